"""Update rules as the files of BoolNet, BooleanNet and AEON spell them.

Gene names such as NF-kB are not names of `.bnl`, and operators may be words, so these rules have their own parser.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ... import limits
from ...errors import InputError, located, quote
from ...logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR
from ...logic.genes import GeneNetwork
from ..files import as_utf8
from .functions import COUNTS, FUNCTIONS, TEMPORAL, WITH_NUMBER, Speller

NAME = re.compile(r"[\w.]+(?:[-‐‑–/:]+[\w.]+)*['+]*")
CONSTANTS = {"0": FALSE, "1": TRUE, "false": FALSE, "true": TRUE, "⊥": FALSE, "⊤": TRUE}

_OPEN, _CLOSE, _FOREIGN, _CALL = IFF - 1, IFF - 2, IFF - 3, IFF - 4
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
_CALLED = rf"(?i:{'|'.join(FUNCTIONS)})\s*\("  # one word with its bracket, so that a gene may have the name too
_TEMPORAL = re.compile(rf"\b(?:{'|'.join(TEMPORAL)})(?=\s*\()|\b\w+\s*\[[^][]*\]", re.IGNORECASE)
_BINDING = {_OPEN: 0, IFF: 1, IMPLIES: 2, OR: 3, AND: 4, XOR: 5, NOT: 6}  # AEON's order: ^ binds tighter than &


class Rule(NamedTuple):
    line: int
    target: str
    text: str


class Dialect(NamedTuple):
    name: re.Pattern[str] = NAME
    has_functions: bool = False  # BoolNet's; to AEON, maj(A, B) is a function that is not known


_PLAIN = Dialect()


@dataclass
class _Call:
    """A function whose bracket is open."""

    name: str
    depth: int  # how many operators and brackets are pending, with its own
    starts: list[int]  # where its arguments begin in the code
    is_counted: bool  # it stands within a function that counts
    number: int | None = None


def content_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """The number and text of each line that holds more than a comment."""
    for number, line in enumerate(as_utf8(data).decode().split("\n"), 1):
        if text := line.partition("#")[0].replace("\ufeff", "").strip():
            yield number, text


def check_name(name: str, line: int, dialect: Dialect = _PLAIN) -> None:
    if name.lower() in CONSTANTS:
        raise InputError(f"line {line}: {quote(name)} is a constant and cannot be a variable; choose another name")
    if not dialect.name.fullmatch(name):
        raise InputError(f"line {line}: {quote(name)} is not a name; use letters, digits and _ . - / : without spaces")


def network_of(rules: list[Rule], declared: Iterable[str], file: str, dialect: Dialect = _PLAIN) -> GeneNetwork:
    """The targets in the order of their rules, then the other names, `declared` or read, in alphabetical order."""
    tokens = _targets(rules, dialect)
    words = [_words(rule, dialect) for rule in rules]
    inputs = set(declared) - tokens.keys()
    for word in set().union(*words) - tokens.keys() - inputs:
        if word.endswith("(") and word != "(":
            tokens[word] = _CALL
        elif word.lower() in _SYMBOLS or not dialect.name.fullmatch(word) or word.replace(".", "0").isdecimal():
            tokens[word] = _SYMBOLS.get(word.lower(), _FOREIGN)
        else:
            inputs.add(word)
    ordered = sorted(inputs)
    tokens.update((name, index) for index, name in enumerate(ordered, len(rules)))
    speller = Speller()
    code = {rule.target: _postfix(rule, own, tokens, speller) for rule, own in zip(rules, words, strict=True)}
    return GeneNetwork.of(code, ordered, file)


def _words(rule: Rule, dialect: Dialect) -> list[str]:
    may_be_temporal = dialect.has_functions and ("[" in rule.text or "time" in rule.text.lower())
    if may_be_temporal and (temporal := _TEMPORAL.search(rule.text)):
        raise InputError(
            f"line {rule.line}: the rule of {quote(rule.target)} has {quote(temporal[0])}, and time delays and "
            "temporal operators are not supported; add a variable for each earlier step that a rule reads"
        )
    called = f"{_CALLED}|" if dialect.has_functions else ""
    return re.findall(rf" ?([()!]|&&?|\|\|?|{called}{dialect.name.pattern}|<?[-=]>|\S)", rule.text)


def _targets(rules: list[Rule], dialect: Dialect) -> dict[str, int]:
    indices: dict[str, int] = {}
    for index, (line, target, _) in enumerate(rules):
        check_name(target, line, dialect)
        if indices.setdefault(target, index) != index:
            earlier = rules[indices[target]].line
            raise InputError(f"line {line}: {quote(target)} has two rules, here and on line {earlier}; keep one")
    return indices


def _postfix(rule: Rule, words: list[str], tokens: dict[str, int], speller: Speller) -> list[int]:
    """Dijkstra's shunting yard, over a bracket that stands for the whole rule."""
    code, pending, calls, wants_operand = list[int](), [_OPEN], list[_Call](), True
    for at, word in enumerate(words):
        token = tokens[word]
        if wants_operand:
            if calls and _is_number_of(calls[-1], words, at, len(pending)):
                calls[-1].number, wants_operand = int(word), False
            elif token >= FALSE:
                code.append(token)
                wants_operand = False
            elif token in (_OPEN, NOT):
                pending.append(token)
            elif token == _CALL:
                pending.append(_OPEN)
                is_counted = bool(calls) and (calls[-1].is_counted or calls[-1].name in COUNTS)
                calls.append(_Call(word[:-1].strip().lower(), len(pending), [len(code)], is_counted))
            else:
                raise _unexpected(rule, words, at, "a name, 0, 1, '!' or '('")
        elif token == _CLOSE:
            while (top := pending.pop()) != _OPEN:
                code.append(top)
            if not pending:
                raise _unexpected(rule, words, at, "no ')', as no bracket is open")
            if calls and calls[-1].depth > len(pending):
                _spell_out(calls.pop(), code, rule, speller)
        elif word == "," and calls and _OPEN not in pending[calls[-1].depth :]:
            while pending[-1] != _OPEN:
                code.append(pending.pop())
            calls[-1].starts.append(len(code))
            wants_operand = True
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


def _is_number_of(call: _Call, words: list[str], at: int, depth: int) -> bool:
    is_last = depth == call.depth and words[at - 1] == "," and words[at + 1 : at + 2] == [")"]
    return is_last and call.name in WITH_NUMBER and words[at].isdecimal() and len(words[at]) < 19


def _spell_out(call: _Call, code: list[int], rule: Rule, speller: Speller) -> None:
    """Replace a call's arguments, with which the code ends, by its value."""
    ends = call.starts + [len(code)] * (call.number is None)
    with located(f"line {rule.line}: in the rule of {quote(rule.target)}"):
        arguments = [code[start:end] for start, end in pairwise(ends)]
        code[ends[0] :] = speller.call(call.name, arguments, call.number, call.is_counted)


def _check_nesting(rule: Rule, words: list[str]) -> None:
    depth = 0
    for word in words:
        depth += word.endswith("(") - (word == ")")
        if depth > limits.NESTING:
            raise InputError(f"line {rule.line}: brackets nest deeper than the limit of {limits.NESTING:,}")


def _unexpected(rule: Rule, words: list[str], at: int, expected: str) -> InputError:
    found = quote(words[at]) if at < len(words) else "the end of the line"
    after = f" after {quote(' '.join(words[max(0, at - 3) : at]))}" if at else ""
    return InputError(
        f"line {rule.line}: in the rule of {quote(rule.target)}, expected {expected}{after}, found {found}"
    )
