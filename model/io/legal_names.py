"""Names as the writers change them for formats that do not allow them. `equiv` knows a port by these too."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import quote
from ..execution.budget import notice

_NOTICES = 10


@dataclass(frozen=True)
class Naming:
    """A format's rule: names match `legal`, and not `reserved`. Each match of `illegal` becomes an underscore."""

    format: str
    legal: re.Pattern[str]
    illegal: re.Pattern[str]
    reserved: re.Pattern[str]
    spells_greek: bool = False

    def legalised(self, names: Sequence[str]) -> list[str]:
        """Distinct names stay distinct, and a legal one stays as it is."""
        listed, taken = list(names), set(names)
        for index, name in enumerate(listed):
            if not self.legal.fullmatch(name) or self.reserved.fullmatch(name):
                legal = self.illegal.sub("_", _greek_spelled(name) if self.spells_greek else name)
                while legal in taken or self.reserved.fullmatch(legal):
                    legal += "_"
                taken.add(legal)
                listed[index] = legal
        return listed

    def written(self, names: Sequence[str]) -> list[str]:
        """As `legalised`, with a notice of the changes."""
        listed = self.legalised(names)
        report_renamed(names, listed, self.format)
        return listed


def report_renamed(names: Sequence[str], written: Sequence[str], format: str) -> None:
    changed = [(name, legal) for name, legal in zip(names, written, strict=True) if name != legal]
    for name, legal in changed[:_NOTICES]:
        notice(f"{quote(name)} is written as {legal}, since {format} does not allow that name")
    if len(changed) > _NOTICES:
        notice(f"{len(changed) - _NOTICES:,} more names are changed likewise")


def _greek_spelled(name: str) -> str:
    """TNFα and TNFβ would otherwise differ only in their underscores."""
    return re.sub("[Α-ΡΣ-Ωα-ω]", lambda letter: unicodedata.name(letter[0]).split()[-1].lower(), name)


RULES = Naming(
    "the format",
    legal=re.compile(r"[A-Za-z_][A-Za-z0-9_.]*"),
    illegal=re.compile(r"[^A-Za-z0-9_.]|^(?=[0-9.]|$)"),
    reserved=re.compile("true|false"),
)
# What BoolNet, AEON and our own reader all take for a gene: not a constant, an operator, a function or the header.
BNET = Naming(
    ".bnet",
    legal=re.compile(r"[A-Za-z_][A-Za-z0-9_]*"),
    illegal=re.compile(r"[^A-Za-z0-9_]|^(?=[0-9]|$)"),
    reserved=re.compile("true|false|not|and|or|xor|all|any|maj|(sum|time)(is|lt|gt)|targets", re.IGNORECASE),
    spells_greek=True,
)
