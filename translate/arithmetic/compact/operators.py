"""The compact arithmetic behind the `Operators` interface."""

from collections.abc import Callable
from dataclasses import replace

from ....model.networks.dataflow import Kind
from ....model.networks.graph import entry
from ....model.numbers.encodings import Encoding
from ..blocks import Block, Operator
from .netlist import HIGH, LOW, Bus, Netlist
from .rules import Stencil
from .unit import FloatUnit

# A circuit with its weight built in is smaller, but it is a lemma of its own. Up to this many values, trying them
# all proves it in a millisecond; in wider formats, all weights share one multiplier and so one lemma.
_FOLDED_VALUES = 2**16


class CompactOperators:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self._stencils: dict[Operator, Stencil] = {}

    def folds(self, operator: Operator) -> bool:
        if operator.kind == "fuse":  # two words are too many to try, so each weight would need a solver
            return self.encoding.format.count**2 <= _FOLDED_VALUES
        return operator.kind in ("select", "at_least") or self.encoding.format.count <= _FOLDED_VALUES

    def block(self, operator: Operator) -> Block:
        key = replace(operator, operands=(None,) * len(operator.operands))
        if key not in self._stencils:
            self._stencils[key] = self._stencil(operator)
        ties: list[int | None] = []
        for operand in operator.operands:
            ties += [None] * self.encoding.width if operand is None else self.encoding.encode(operand)
        return self._stencils[key].block(ties)

    def _stencil(self, operator: Operator) -> Stencil:
        width = self.encoding.width
        net = Netlist(width * len(operator.operands))
        words = [net.inputs[start : start + width] for start in range(0, len(net.inputs), width)]
        circuit = entry(CIRCUITS, operator.kind, "translation")
        return Stencil(net, circuit(FloatUnit(net, self.encoding), operator, words))


def _select(unit: FloatUnit, operator: Operator, words: list[Bus]) -> Bus:
    net, codec, x = unit.net, unit.codec, unit.codec.read(words[0])
    past = [HIGH, *(unit.greater(x, codec.read(codec.encoding.encode(bound))) for bound in operator.bounds), LOW]
    rows = [net.gated(net.both(past[k], 1 ^ past[k + 1]), word) for k, word in enumerate(words[1:])]
    return [net.some(column) for column in zip(*rows, strict=True)]


def _at_least(unit: FloatUnit, operator: Operator, words: list[Bus]) -> Bus:
    x, y = map(unit.codec.read, words)
    return [1 ^ unit.greater(y, x)]


def _convert(unit: FloatUnit, operator: Operator, words: list[Bus]) -> Bus:
    assert operator.target is not None
    target = FloatUnit(unit.net, Encoding(operator.target, unit.codec.encoding.name))
    return target.codec.write(target.convert(unit.codec.read(words[0]), unit.format))


CIRCUITS: dict[Kind, Callable[[FloatUnit, Operator, list[Bus]], Bus]] = {
    "add": lambda unit, _, words: unit.codec.write(unit.add(*map(unit.codec.read, words))),
    "multiply": lambda unit, _, words: unit.codec.write(unit.multiply(*map(unit.codec.read, words))),
    "fuse": lambda unit, _, words: unit.codec.write(unit.fuse(*map(unit.codec.read, words))),
    "convert": _convert,
    "select": _select,
    "at_least": _at_least,
}
