"""The compact arithmetic behind the `Operators` interface."""

from collections.abc import Callable
from dataclasses import replace

from ....model.errors import InternalError
from ....model.logic.blocks import Block
from ....model.networks.dataflow import Kind
from ....model.networks.graph import entry
from ....model.numbers.encodings import Encoding
from ....model.numbers.fixed import FixedFormat
from ..blocks import BlockRequest, block_of
from .integers import IntegerUnit
from .netlist import HIGH, LOW, Bus, Netlist
from .rules import Stencil
from .staircases import staircase
from .unit import FloatUnit

# A circuit with its weight built in is smaller, but it is a lemma of its own. Up to this many values, trying them
# all proves it in a millisecond; in wider formats, all weights share one multiplier and so one lemma.
_FOLDED_VALUES = 2**16


class CompactOperators:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self._stencils: dict[BlockRequest, Stencil] = {}

    def folds(self, operator: BlockRequest) -> bool:
        if isinstance(self.encoding.format, FixedFormat):  # all adders share one lemma, whatever their bias
            return operator.kind != "add"
        if operator.kind == "fuse":  # two words are too many to try, so each weight would need a solver
            return self.encoding.format.count**2 <= _FOLDED_VALUES
        return operator.kind in ("select", "at_least") or self.encoding.format.count <= _FOLDED_VALUES

    def block(self, operator: BlockRequest) -> Block:
        key = replace(operator, operands=(None,) * len(operator.operands))
        if key not in self._stencils:
            self._stencils[key] = self._stencil(operator)
        ties: list[int | None] = []
        for operand in operator.operands:
            ties += [None] * self.encoding.width if operand is None else self.encoding.encode(operand)
        return block_of(operator, self.encoding, self._stencils[key].rules(ties))

    def _stencil(self, operator: BlockRequest) -> Stencil:
        width = self.encoding.width
        net = Netlist(width * len(operator.operands))
        words = [net.inputs[start : start + width] for start in range(0, len(net.inputs), width)]
        if isinstance(fmt := self.encoding.format, FixedFormat):
            on_integers = entry(INTEGER_CIRCUITS, operator.kind, "translation")
            return Stencil(net, on_integers(IntegerUnit(net, fmt, self.encoding.name), operator, words))
        on_floats = entry(FLOAT_CIRCUITS, operator.kind, "translation")
        return Stencil(net, on_floats(FloatUnit(net, self.encoding), operator, words))


Unit = FloatUnit | IntegerUnit


def _select(unit: Unit, operator: BlockRequest, words: list[Bus]) -> Bus:
    net, bounds = unit.net, map(unit.encoding.encode, operator.numbers)
    past = [HIGH, *(unit.below(bound, words[0]) for bound in bounds), LOW]
    rows = [net.gated(net.both(past[k], 1 ^ past[k + 1]), word) for k, word in enumerate(words[1:])]
    return [net.some(column) for column in zip(*rows, strict=True)]


def _steps(unit: Unit, operator: BlockRequest, words: list[Bus]) -> Bus:
    count, target = len(operator.numbers) // 2, _target(unit, operator)
    keys = (unit.key(unit.encoding.encode(bound)) for bound in operator.numbers[:count])
    bounds = [sum(bit << place for place, bit in enumerate(key)) for key in keys]
    return staircase(unit.net, unit.key(words[0]), bounds, list(map(target.encode, operator.numbers[count:])))


def _target(unit: Unit, operator: BlockRequest) -> Encoding:
    return Encoding(operator.target or unit.format, unit.encoding.name)


def _from_float(unit: FloatUnit, operator: BlockRequest, words: list[Bus]) -> Bus:
    if isinstance(operator.target, FixedFormat):
        raise InternalError("a float becomes an integer by a staircase; the operator 'convert' has no such translation")
    target = FloatUnit(unit.net, _target(unit, operator))
    return target.codec.write(target.convert(unit.codec.read(words[0]), unit.format))


def _from_integer(unit: IntegerUnit, operator: BlockRequest, words: list[Bus]) -> Bus:
    if isinstance(fmt := operator.target or unit.format, FixedFormat):
        return unit.convert(words[0], fmt)
    target = FloatUnit(unit.net, _target(unit, operator))
    return target.codec.write(target.from_integer(*unit.exactly(words[0])))


def _scale(unit: IntegerUnit, operator: BlockRequest, words: list[Bus]) -> Bus:
    weight, dropped = operator.numbers
    return unit.scale(words[0], weight, dropped, _target(unit, operator).width)


_ORDERING: dict[Kind, Callable[[Unit, BlockRequest, list[Bus]], Bus]] = {
    "select": _select,
    "steps": _steps,
    "max": lambda unit, _, words: unit.net.switch(unit.below(*words), words[1], words[0]),
    "pick": lambda unit, _, words: unit.net.switch(unit.below(words[0], words[1]), words[3], words[2]),
    "at_least": lambda unit, _, words: [1 ^ unit.below(*words)],
}
FLOAT_CIRCUITS: dict[Kind, Callable[[FloatUnit, BlockRequest, list[Bus]], Bus]] = {
    **_ORDERING,
    "add": lambda unit, _, words: unit.codec.write(unit.add(*map(unit.codec.read, words))),
    "multiply": lambda unit, _, words: unit.codec.write(unit.multiply(*map(unit.codec.read, words))),
    "fuse": lambda unit, _, words: unit.codec.write(unit.fuse(*map(unit.codec.read, words))),
    "divide": lambda unit, _, words: unit.codec.write(unit.divide(*map(unit.codec.read, words))),
    "root": lambda unit, _, words: unit.codec.write(unit.root(unit.codec.read(words[0]))),
    "convert": _from_float,
}
INTEGER_CIRCUITS: dict[Kind, Callable[[IntegerUnit, BlockRequest, list[Bus]], Bus]] = {
    **_ORDERING,
    "add": lambda unit, _, words: unit.add(*words),
    "scale": _scale,
    "convert": _from_integer,
}
