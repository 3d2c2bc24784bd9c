"""`.aeon` files: regulations such as `A -> B`, and update functions such as `$B: A & !C`."""

import re

from ...errors import InputError, quote
from ...logic.genes import GeneNetwork
from .. import Source
from .rules import Rule, check_name, content_lines, network_of

_ARROW = re.compile(r"-[>|?]\??")


def read(data: bytes, source: Source) -> GeneNetwork:
    rules: list[Rule] = []
    regulators: set[str] = set()
    regulated: dict[str, int] = {}  # with the line of the first regulation
    for line, text in content_lines(data):
        if text.startswith("$") and ":" in text:
            target, _, function = text[1:].partition(":")
            rules.append(Rule(line, target.strip(), function))
        elif len(ends := [end.strip() for end in _ARROW.split(text)]) == 2:
            for name in ends:
                check_name(name, line)
            regulators.add(ends[0])
            regulated.setdefault(ends[1], line)
        else:
            raise InputError(
                f"line {line}: expected a regulation such as 'A -> B' or a function such as '$B: A & !C', "
                f"found {quote(text)}"
            )
    known = {rule.target for rule in rules}
    for target, line in regulated.items():
        if target not in known:
            raise InputError(
                f"line {line}: {quote(target)} is regulated, but its update function is unknown; "
                f"add a line {quote(f'${target}: ...')}, since only fully specified networks can be read"
            )
    if not rules:
        raise InputError("the file has no update function; write one a line, such as '$B: A & !C'")
    return network_of(rules, regulators, source.name)
