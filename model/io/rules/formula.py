"""One formula in the syntax of rules, as an option such as `--never` takes it."""

from collections.abc import Callable, Iterable
from itertools import count

import numpy as np

from ...errors import InputError
from ...logic.formulas import Formulas
from ...logic.names import Names
from .document import NAME, Document
from .scanner import INDUCTION

_HEAD = "X :- "


class _LoneRule(Document):
    """The formula as the body of a rule that the user never sees."""

    def place(self, at: int) -> str:
        return f"column {at + 1 - len(_HEAD)}"


def parse_formula(text: str, variable: Callable[[str], int]) -> Formulas:
    """`variable` numbers a name, or refuses it. A name that rules could not spell may stand in double quotes."""
    if not text.strip() or not text.replace("\t", " ").isprintable():
        raise InputError("write one formula on one line, such as 'X & !Y'")
    parts = text.split('"')
    if len(parts) % 2 == 0:
        raise InputError(f"column {text.rindex(chr(34)) + 1}: this double quote is never closed")
    variables = {name: variable(name) for name in _names(parts[::2])}
    stand_ins = (name for name in (f"_{number}" for number in count()) if name not in variables)
    for at in range(1, len(parts), 2):
        stand_in = next(stand_ins)
        variables[stand_in] = variable(parts[at])
        parts[at] = f" {stand_in}".ljust(len(parts[at]) + 2)  # the columns stay as they were
    document = _LoneRule((_HEAD + "".join(parts).replace("#", "?")).encode())
    document.declare(Names.of(variables), np.zeros(len(variables), np.int64))
    return document.bodies(document.statements(INDUCTION)).renamed(np.array(list(variables.values()), np.int32))


def _names(parts: Iterable[str]) -> list[str]:
    return [name for part in parts for name in NAME.findall(part) if name not in ("true", "false")]
