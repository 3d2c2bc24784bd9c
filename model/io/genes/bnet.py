"""`.bnet` files, BoolNet's format: one `target, rule` a line."""

import re
from collections.abc import Iterator

import numpy as np

from ...errors import InputError, quote
from ...execution.budget import notice
from ...logic.boolean import INPUT
from ...logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, Formulas
from ...logic.genes import GeneNetwork
from ...logic.names import Names
from ...logic.programs import Program
from ...rounds import EVERY_ROUND
from .. import Source
from ..legal_names import BNET
from .functions import without_double_negation
from .rules import NAME, Dialect, Rule, content_lines, network_of

_FIELDS = re.compile(r'"?([^,;\t"]*)"? *(?:\t[ \t]*[,;]|[,;\t])[ \t]*"?(.*)')
_HEADER = re.compile(
    r'"?((?:target|gene|node|variable|name|component|protein)s?|species)[ ,;\t"]+'
    r"((?:\w+[ _])?(?:(?:factor|function|rule|expression|regulator|equation|update|transition)s?|formula[es]?|logic))"
    r'(?:[ ,;\t"]+probabilit\w+)?[ ,;\t"]*',
    re.IGNORECASE,
)
_BOOLNET_TITLES = (("targets", "factors"), ("targets", "functions"))
_PROBABILITY = re.compile(r'[,;\t][ "]*(\d+(?:[.,]\d*)?|\.\d+)$')
_PADDING = ',;" \t'
_EXPANDED_TOKENS = 2_000_000


def read(data: bytes, source: Source) -> GeneNetwork:
    lines = [(number, text) for number, text in content_lines(data) if text.strip(_PADDING)]
    if lines and _is_header(lines, source):
        lines = _without_header(lines)
    rules = [_rule(number, text) for number, text in lines]
    if not rules:
        raise InputError("the file has no rule; write one a line, such as 'A, B & !C'")
    return network_of(rules, (), source.name, Dialect(has_functions=True))


def write(program: Program) -> Iterator[bytes]:
    from ..rules.printer import ARROW, rule_lines

    _check_fit(program)
    names, size = Names.of(BNET.written(list(program.names))), len(program.names)
    rules = _in_and_or_not(program)
    unregulated = program.unregulated if isinstance(program, GeneNetwork) else ()
    read = np.bincount(rules.code[rules.code >= 0], minlength=size)
    # An input that no other rule reads needs its line, or it would be lost.
    heads = np.setdiff1d(np.arange(size), [v for v in unregulated if read[v] > 1 and rules[v].tolist() == [v]])
    digits = Formulas(np.select([rules.code == FALSE, rules.code == TRUE], [size, size + 1], rules.code), rules.starts)
    lines = rule_lines(names + Names.of("01"), heads, ARROW, digits.pick(heads))
    return iter([b"targets, factors\n", *(chunk.replace(b" :- ", b", ") for chunk in lines)])


def _rule(line: int, text: str) -> Rule:
    fields = _FIELDS.fullmatch(text)
    if not fields:
        raise InputError(
            f"line {line}: expected a target, a comma and a rule, such as 'A, B & !C', found {quote(text)}"
        )
    return Rule(line, fields[1].strip(), _without_probability(line, fields[2].rstrip(_PADDING)))


def _without_probability(line: int, body: str) -> str:
    """A third column holds the rule's probability, which must be 1."""
    if not (body[-1:].isdigit() and (probability := _PROBABILITY.search(body, max(0, len(body) - 40)))):
        return body
    before = body[: probability.start()].rstrip(_PADDING)
    if before[-1:] in "&|!(" or before.count("(") != before.count(")"):  # the number is a part of the rule
        return body
    if float(probability[1].replace(",", ".")) != 1:
        raise InputError(
            f"line {line}: the rule has the probability {probability[1]}, and probabilistic networks are not "
            "supported; keep one rule for each target"
        )
    return before


def _is_header(lines: list[tuple[int, str]], source: Source) -> bool:
    """Whether the first line holds column titles, and is not the rule `gene, factor` of a model with such genes."""
    number, first = lines[0]
    if not (titles := _HEADER.fullmatch(first)):
        return False
    target, factor = titles.groups()
    could_be_rule = _FIELDS.fullmatch(first) and (" " not in factor or factor.lower().startswith("not "))
    if (target.lower(), factor.lower()) in _BOOLNET_TITLES or not could_be_rule:
        return True
    names = [NAME.findall(text) for _, text in lines if text != first]
    if any(row[:1] == [target] for row in names):  # it has a rule of its own
        return True
    if any(target in row or factor.split()[-1] in row for row in names):
        return False
    source.caveat("header", f"line {number}, {quote(first)}, is taken for the header, and not for a rule")
    return True


def _without_header(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Files that were joined repeat their header. Where its words are genes too, a repetition could be a rule."""
    (_, header), *rest = lines
    rules = [(number, text) for number, text in rest if text != header]
    if len(rules) < len(rest) and any(set(NAME.findall(header)) & set(NAME.findall(text)) for _, text in rules):
        again = next(number for number, text in rest if text == header)
        raise InputError(
            f"line {again}: {quote(header)} may be the header again, or a rule; remove it, or put the rule in brackets"
        )
    return rules


def _check_fit(program: Program) -> None:
    ports = program.ports
    if program.feedforward or len(ports.stream):
        raise InputError("a .bnet file cannot hold a feedforward program or stream inputs; write .bnl instead")
    for based in np.flatnonzero(program.initial != INPUT)[:1]:
        raise InputError(
            f"{quote(program.names[based])} has a base rule, which a .bnet file cannot hold; write .bnl instead"
        )
    if len(ports.printed) < len(program.names) or len(ports.attention) or ports.rounds != EVERY_ROUND:
        notice("a .bnet file prints every variable in every round, so the program's own output rules are left out")


def _in_and_or_not(program: Program) -> Formulas:
    """The rules in the three operators that every reader of .bnet knows."""
    rules = program.rules
    negations = rules.code == NOT
    if rules.code.min() >= OR and not (negations[1:] & negations[:-1]).any():
        return rules
    expanded = (_expanded(rules[k].tolist(), name) for k, name in enumerate(program.names))
    return Formulas.of(map(without_double_negation, expanded))  # BoolNet cannot read !!A


def _expanded(postfix: list[int], target: str) -> list[int]:
    code: list[int] = []
    begins: list[int] = []  # of the operands on the stack
    for token in postfix:
        if token >= FALSE:
            begins.append(len(code))
        middle = begins.pop() if token < NOT else 0
        if token in (XOR, IFF):  # (a & !b) | (!a & b)
            left, right = code[begins[-1] : middle], code[middle:]
            code += [NOT, AND, *left, NOT, *right, AND, OR] + [NOT] * (token == IFF)
            if len(code) > len(postfix) + _EXPANDED_TOKENS:
                raise InputError(f"the rule of {quote(target)} is too long without ^ and <->; write .bnl instead")
        else:
            code += [NOT, AND, NOT] if token == IMPLIES else [token]
    return code
