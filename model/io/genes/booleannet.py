"""BooleanNet's files: initial values such as `A = B = True`, and rules such as `1: A* = B and not C`."""

import re

from ...errors import InputError, listed, quote
from ...logic.genes import GeneNetwork
from .. import Source
from .rules import Dialect, Rule, check_name, content_lines, network_of

RULE = re.compile(r"(?:(\d{1,18})\s*:\s*)?([^\s*=:]+)\s*\*\s*=(.*)")

_DIALECT = Dialect(re.compile(r"[\w.][\w.+/-]*"))  # a sign may stand inside a name, as in Ca2+c
_RANDOM = re.compile(r"(?<![\w.+/-])random(?![\w.+/-])", re.IGNORECASE)
_TRIPLE = re.compile(r"\(\s*[-+.\d]+\s*(?:,\s*[-+.\d]+\s*){2}\)")  # concentration, decay and threshold


def read(data: bytes, source: Source) -> GeneNetwork:
    rules: list[Rule] = []
    ranks: set[int] = set()
    is_free: dict[str, bool] = {}  # for each name with an initial value; the last one counts
    for line, text in content_lines(data):
        if rule := RULE.fullmatch(text):
            ranks.add(int(rule[1] or 1))
            rules.append(Rule(line, rule[2], rule[3]))
            if _RANDOM.search(rule[2] + " " + rule[3]):
                raise InputError(
                    f"line {line}: the rule has Random in it, and probabilistic networks are not supported; "
                    "put an input in its place"
                )
        else:
            names, value = _initial(line, text)
            is_free |= dict.fromkeys(names, value == "random" and len(names) == 1)  # A = B = Random draws once
    if not rules:
        raise InputError("the file has no rule; write one a line, such as 'A* = B and not C'")
    network = network_of(rules, is_free, source.name, _DIALECT)
    if given := [name for name, free in is_free.items() if not free]:
        source.caveat("initial values", f"the initial values of {listed(given)} are ignored, so every state is a start")
    if len(ranks) > 1:
        source.caveat("ranks", "the ranks are ignored: all rules apply at once, as in BooleanNet's sync mode")
    return network


def _initial(line: int, text: str) -> tuple[list[str], str]:
    *names, value = (part.strip() for part in text.split("="))
    if not names or not (value.lower() in ("true", "false", "random", "0", "1") or _TRIPLE.fullmatch(value)):
        raise InputError(
            f"line {line}: expected a rule such as 'A* = B and not C', with its star, or initial values such as "
            f"'A = B = True', found {quote(text)}"
        )
    for name in names:
        check_name(name, line, _DIALECT)
    return names, value.lower()
