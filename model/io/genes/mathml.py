"""The conditions of SBML-qual function terms, from MathML to postfix code."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...errors import InputError, quote
from ...logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR

_CONNECTIVES = {"and": (AND, TRUE), "or": (OR, FALSE), "xor": (XOR, FALSE)}  # each with its value on no operands
_RELATIONS: dict[str, Callable[[float, float], bool]] = {
    "eq": operator.eq,
    "equivalent": operator.eq,
    "neq": operator.ne,
    "lt": operator.lt,
    "leq": operator.le,
    "gt": operator.gt,
    "geq": operator.ge,
}
# What follows the codes of two bits, by the relation.
_BETWEEN_BITS = {
    "eq": [IFF],
    "equivalent": [IFF],
    "neq": [XOR],
    "lt": [NOT, OR, NOT],
    "leq": [IMPLIES],
    "gt": [NOT, AND],
    "geq": [NOT, OR],
}
_TOKENS = 5_000_000  # a chain such as a = b = c repeats b, so nested chains double at each level

_Pending = list[Element | int]  # postfix code, in which conditions still stand as elements


class Species(NamedTuple):
    key: str
    variable: int
    bounded: bool  # whether it states a maxLevel


class Input(NamedTuple):
    """An input of a transition. Its id stands for its threshold."""

    key: str
    species: Species
    threshold: int | None


_Operand = Species | Input | Element | float  # an element is a condition


def local(tag: str) -> str:
    """A tag or attribute name without its namespace, which exporters declare in many ways."""
    return tag.rpartition("}")[2]


@dataclass(frozen=True)
class Conditions:
    """Reads the conditions of one transition. `bare_inputs` collects the ids of inputs that stood for a condition."""

    species: Mapping[str, Species]
    inputs: Mapping[str, Input]
    bare_inputs: list[str] = field(default_factory=list)

    def code(self, root: Element) -> list[int]:
        code: list[int] = []
        todo: _Pending = [root]
        while todo:
            item = todo.pop()
            if isinstance(item, int):
                code.append(item)
            else:
                todo += self._truth(self._operand(item))[::-1]
            if len(code) > _TOKENS:
                raise InputError(f"a condition passes the limit of {_TOKENS:,} operations; simplify it")
        return code

    def _truth(self, operand: _Operand) -> _Pending:
        """The standard wants a comparison here. Tools also write a bare species, or a bare input for its species."""
        if isinstance(operand, Element):
            return self._application(local(operand[0].tag), operand[1:])
        if isinstance(operand, Input):
            self.bare_inputs.append(operand.key)
            return _compare("geq", operand.species, 1 if operand.threshold is None else operand.threshold)
        return [operand.variable if isinstance(operand, Species) else TRUE if operand else FALSE]

    def _application(self, name: str, operands: list[Element]) -> _Pending:
        if name in _CONNECTIVES:
            token, empty = _CONNECTIVES[name]
            return [operands[0], *(item for more in operands[1:] for item in (more, token))] if operands else [empty]
        if (name, len(operands)) in (("not", 1), ("implies", 2)):
            return [*operands, NOT if name == "not" else IMPLIES]
        if name in _RELATIONS and (len(operands) == 2 or (len(operands) > 2 and name != "neq")):
            first, *rest = (_compare(name, *_levels(*pair)) for pair in pairwise(map(self._operand, operands)))
            return [*first, *(token for more in rest for token in (*more, AND))]
        raise InputError(
            f"found <{name}> with {len(operands)} operands; "
            "conditions may use and, or, xor, not, implies and comparisons"
        )

    def _operand(self, element: Element) -> _Operand:
        while (local(element.tag), min(len(element), 2)) in (("math", 1), ("semantics", 1), ("semantics", 2)):
            element = element[0]
        tag, text = local(element.tag), (element.text or "").strip()
        if tag == "apply" and len(element):
            return element
        if tag in ("true", "false"):
            return tag == "true"
        if tag == "ci":
            if (named := self.species.get(text) or self.inputs.get(text)) is None:
                raise InputError(f"{quote(text)} is neither a species nor an input of the transition; declare it")
            return named
        if tag != "cn" or len(element):
            raise InputError(f"found <{tag}> where one species, number or condition is due")
        return _number(text)


def _number(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"<cn> holds {quote(text)}; write a level such as 0 or 1")


def _levels(left: _Operand, right: _Operand) -> tuple[Species | Element | float, Species | Element | float]:
    return _level(left, right), _level(right, left)


def _level(operand: _Operand, other: _Operand) -> Species | Element | float:
    """An input's id is its threshold. Against anything but a species, its writer may well have meant the species."""
    if not isinstance(operand, Input):
        return operand
    if operand.threshold is None or not isinstance(other, Species):
        fault = "has none" if operand.threshold is None else "is compared with no species"
        raise InputError(
            f"the input {quote(operand.key)} stands for its thresholdLevel, but {fault}; "
            f"for the level of its species write {quote(operand.species.key)}"
        )
    return operand.threshold


def _compare(name: str, left: Species | Element | float, right: Species | Element | float) -> _Pending:
    """A condition counts as the level 0 or 1."""
    bits: _Pending = [
        side.variable if isinstance(side, Species) else side
        for side in (left, right)
        if isinstance(side, Species | Element)
    ]
    if len(bits) == 2:
        return [*bits, *_BETWEEN_BITS[name]]
    for species, level in ((left, right), (right, left)):
        if isinstance(species, Species) and not species.bounded and isinstance(level, int | float) and level > 1:
            raise InputError(
                f"{quote(species.key)} has no maxLevel and is compared with {level:g}, so the model is multi-valued; "
                "convert it to a Boolean one first"
            )
    low, high = (
        _RELATIONS[name](*(bit if isinstance(side, Species | Element) else side for side in (left, right)))
        for bit in (0, 1)
    )
    if low == high:
        # A condition is read even where it cannot matter, so that a fault in it is not passed over.
        unused = [token for bit in bits if isinstance(bit, Element) for token in (bit, OR if low else AND)]
        return [TRUE if low else FALSE, *unused]
    return [*bits, NOT] if low else bits
