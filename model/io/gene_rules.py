"""Update rules as `.bnet` and `.aeon` files spell them.

Gene names such as NF-kB are not names of `.bnl`, and operators may be words, so these rules have their own parser.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .. import limits
from ..errors import InputError, quote
from ..logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR
from ..logic.genes import GeneNetwork
from .files import as_utf8

NAME = re.compile(r"[\w.]+(?:[-‐‑–/:]+[\w.]+)*['+]*")
CONSTANTS = {"0": FALSE, "1": TRUE, "false": FALSE, "true": TRUE, "⊥": FALSE, "⊤": TRUE}

_OPEN, _CLOSE, _FOREIGN = IFF - 1, IFF - 2, IFF - 3
_SPELLINGS = {
    NOT: "! ~ ¬ not",
    AND: "& && ∧ and",
    OR: "| || ∨ or",
    XOR: "^ ⊕ xor",
    IMPLIES: "=> -> →",
    IFF: "<=> <-> ↔",
    _OPEN: "(",
    _CLOSE: ")",
}
_SYMBOLS = {word: token for token, words in _SPELLINGS.items() for word in words.split()} | CONSTANTS
_WORD = re.compile(rf" ?([()!]|&&?|\|\|?|{NAME.pattern}|<?[-=]>|\S)")
_BINDING = {_OPEN: 0, IFF: 1, IMPLIES: 2, OR: 3, AND: 4, XOR: 5, NOT: 6}  # AEON's order: ^ binds tighter than &


class Rule(NamedTuple):
    line: int
    target: str
    text: str


def content_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """The number and text of each line that holds more than a comment."""
    for number, line in enumerate(as_utf8(data).decode().split("\n"), 1):
        if text := line.partition("#")[0].replace("\ufeff", "").strip():
            yield number, text


def check_name(name: str, line: int) -> None:
    if name.lower() in CONSTANTS:
        raise InputError(f"line {line}: {quote(name)} is a constant and cannot be a variable; choose another name")
    if not NAME.fullmatch(name):
        raise InputError(f"line {line}: {quote(name)} is not a name; use letters, digits and _ . - / : without spaces")


def network_of(rules: list[Rule], declared: Iterable[str], file: str) -> GeneNetwork:
    """The targets in the order of their rules, then the other names, `declared` or read, in alphabetical order."""
    tokens = _targets(rules)
    words = [_WORD.findall(rule.text) for rule in rules]
    inputs = set(declared) - tokens.keys()
    for word in set().union(*words) - tokens.keys() - inputs:
        if word.lower() in _SYMBOLS or not NAME.fullmatch(word) or word.replace(".", "0").isdecimal():
            tokens[word] = _SYMBOLS.get(word.lower(), _FOREIGN)
        else:
            inputs.add(word)
    ordered = sorted(inputs)
    tokens.update((name, index) for index, name in enumerate(ordered, len(rules)))
    code = {rule.target: _postfix(rule, rule_words, tokens) for rule, rule_words in zip(rules, words, strict=True)}
    return GeneNetwork.of(code, ordered, file)


def _targets(rules: list[Rule]) -> dict[str, int]:
    indices: dict[str, int] = {}
    for index, (line, target, _) in enumerate(rules):
        check_name(target, line)
        if indices.setdefault(target, index) != index:
            earlier = rules[indices[target]].line
            raise InputError(f"line {line}: {quote(target)} has two rules, here and on line {earlier}; keep one")
    return indices


def _postfix(rule: Rule, words: list[str], tokens: dict[str, int]) -> list[int]:
    """Dijkstra's shunting yard, over a bracket that stands for the whole rule."""
    code, pending, wants_operand = [], [_OPEN], True
    for at, word in enumerate(words):
        token = tokens[word]
        if wants_operand:
            if token >= FALSE:
                code.append(token)
                wants_operand = False
            elif token in (_OPEN, NOT):
                pending.append(token)
            else:
                raise _unexpected(rule, words, at, "a name, 0, 1, '!' or '('")
        elif token == _CLOSE:
            while (top := pending.pop()) != _OPEN:
                code.append(top)
            if not pending:
                raise _unexpected(rule, words, at, "no ')', as no bracket is open")
        elif IFF <= token <= AND:
            weakest = _BINDING[token] + (token == IMPLIES)  # an implication groups to the right
            while _BINDING[pending[-1]] >= weakest:
                code.append(pending.pop())
            pending.append(token)
            wants_operand = True
        elif token == _OPEN and tokens[words[at - 1]] >= 0:
            raise InputError(
                f"line {rule.line}: the rule of {quote(rule.target)} calls the unknown function "
                f"{quote(words[at - 1])}; spell it out with ! & |"
            )
        else:
            raise _unexpected(rule, words, at, "an operator such as & or |")
    if wants_operand or pending.count(_OPEN) > 1:
        raise _unexpected(rule, words, len(words), "a name, 0, 1, '!' or '('" if wants_operand else "')'")
    if len(words) > limits.NESTING:
        _check_nesting(rule, words)
    return code + pending[:0:-1]


def _check_nesting(rule: Rule, words: list[str]) -> None:
    depth = 0
    for word in words:
        depth += (word == "(") - (word == ")")
        if depth > limits.NESTING:
            raise InputError(f"line {rule.line}: brackets nest deeper than the limit of {limits.NESTING:,}")


def _unexpected(rule: Rule, words: list[str], at: int, expected: str) -> InputError:
    found = quote(words[at]) if at < len(words) else "the end of the line"
    after = f" after {quote(' '.join(words[max(0, at - 3) : at]))}" if at else ""
    return InputError(
        f"line {rule.line}: in the rule of {quote(rule.target)}, expected {expected}{after}, found {found}"
    )
