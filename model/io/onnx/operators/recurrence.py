"""RNN, GRU and LSTM. A stream gets one step, which reads nodes that stand for the step before. Others get all steps."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .... import limits
from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ....numbers.activations import built_in, clip
from ....numbers.doubles import to_double
from ..layers import COMPLETE, ZERO, Memory, Wires
from ..weights import exact
from .call import Call, Table, Tensor

NOT_THE_INPUTS_SEQUENCE = "its sequence and batch are not those of the model's input; feed it one step for each step"
STATES = (5, 6)  # the operands that are initial states
_PEEPHOLES = 7
_FUNCTIONS = ("Relu", "Sigmoid", "Tanh")
_BACKWARDS = {"forward": (False,), "reverse": (True,), "bidirectional": (False, True)}
_BOTH, _OF_FEATURES, _OF_STATE = (0, 1), (0,), (1,)  # a gate's two biases


class _Cell:
    """What the three operators share, for one direction. A tensor here is one row at one step: it has a single axis."""

    def __init__(self, call: Call, direction: int, gates: int, functions: list[str]) -> None:
        self.call, self.layers, self.functions = call, call.layers, functions
        self.size = size = call.constant(2).shape[-1]
        self.of_features, self.of_state = (
            call.rounded(call.constant(k)[direction]).reshape(gates, size, -1) for k in (1, 2)
        )
        directions = len(call.constant(1))
        biases = call.constant(3) if call.has(3) else np.zeros(directions * 2 * gates * size)
        self._biases = exact(biases.reshape(directions, 2, gates, size)[direction])
        self._added: dict[tuple[int, tuple[int, ...]], tuple[Array, Array]] = {}
        self.peepholes = None
        if call.has(_PEEPHOLES):
            self.peepholes = call.rounded(call.constant(_PEEPHOLES).reshape(directions, 3, size, 1)[direction])

    def sum(self, terms: list[tuple[Array, Array]], gate: int, biases: tuple[int, ...]) -> Array:
        """A sum for each unit. A term is sources and weights, of which one at least has a row for each unit.

        These biases of the gate are added up exactly, and rounded once. A runtime may add them one at a time.
        """
        if (gate, biases) not in self._added:
            rows = self._biases[list(biases), gate]
            sizes = np.array(list(map(to_double, abs(rows).sum(axis=0))))
            self._added[gate, biases] = self.call.rounded(rows.sum(axis=0)), np.where((rows != 0).sum(0) > 1, sizes, 0)
        bias, folded = self._added[gate, biases]
        pairs = [np.broadcast_arrays(*term) for term in terms]
        sources, weights = (np.concatenate(parts, axis=1) for parts in zip(*pairs, strict=True))
        made = self.layers.weighted(sources, weights, bias)
        self.layers.nodes["folded"][made] = folded
        return made

    def gate(self, number: int, features: Array, state: Array, *more: tuple[Array, Array]) -> Array:
        """The sum of the step's features, and then of the state."""
        return self.sum([(features, self.of_features[number]), (state, self.of_state[number]), *more], number, _BOTH)

    def activated(self, nodes: Array, function: int) -> Array:
        call, name = self.call, self.functions[function]
        if name != "HardSigmoid":
            return self.layers.activated(nodes, [built_in(name.lower(), call.format)])
        line = self.layers.of_kind(self.layers.scaled(nodes, *self._slope_and_shift), SumKind.UNORDERED)
        return self.layers.activated(line, [clip(call.format, Fraction(0), Fraction(1))])

    @cached_property
    def _slope_and_shift(self) -> list[Array]:
        return [
            self.call.rounded(np.array(self.call.attribute(key, list, [default])[0], np.float32))
            for key, default in (("activation_alpha", 0.2), ("activation_beta", 0.5))
        ]

    def complement(self, gate: Array) -> Array:
        """1 − z. A runtime may compute (1 − z) × a + z × b as a + z × (b − a), whose error is a share of a even where
        z is 1. So the 1 counts as a folded bias, which gives this node an absolute error of that share."""
        made = self.layers.scaled(gate, -self.layers.one, self.layers.one)
        self.layers.nodes["folded"][made] = 1
        return self.layers.of_kind(made, SumKind.INEXACT)

    def two_products(self, first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
        """Their sum. It is INEXACT, since a runtime may fuse either product with it, and so never round that."""
        products = np.stack([self.layers.product(*first), self.layers.product(*second)], axis=1)
        return self.layers.of_kind(self.layers.weighted(products, self.layers.one, stage=COMPLETE), SumKind.INEXACT)


def _rnn(cell: _Cell, features: Array, before: Array) -> list[Array]:
    return [cell.activated(cell.gate(0, features, before), 0)]


def _gru(cell: _Cell, features: Array, before: Array) -> list[Array]:
    layers = cell.layers
    update, reset = (cell.activated(cell.gate(number, features, before), 0) for number in (0, 1))
    if cell.call.attribute("linear_before_reset", int, 0):
        carried = layers.product(reset, cell.sum([(before, cell.of_state[2])], 2, _OF_STATE))
        total = cell.sum([(features, cell.of_features[2]), (carried[:, None], np.array(layers.one))], 2, _OF_FEATURES)
    else:
        total = cell.gate(2, features, layers.product(reset, before))
    candidate = cell.activated(layers.of_kind(total, SumKind.INEXACT), 1)  # it sums products, which may be fused
    return [cell.two_products((cell.complement(update), candidate), (update, before))]


def _lstm(cell: _Cell, features: Array, before: Array, stored: Array) -> list[Array]:
    def gate(number: int, seen: Array) -> Array:
        peephole = [] if cell.peepholes is None else [(seen[:, None], cell.peepholes[number])]
        return cell.activated(cell.gate(number, features, before, *peephole), 0)

    input_gate = gate(0, stored)
    forget_gate = cell.complement(input_gate) if cell.call.attribute("input_forget", int, 0) else gate(2, stored)
    kept = cell.two_products((forget_gate, stored), (input_gate, cell.activated(cell.gate(3, features, before), 1)))
    return [cell.layers.product(gate(1, kept), cell.activated(kept, 2)), kept]


class _Kind(NamedTuple):
    step: Callable[..., list[Array]]  # from the cell, the features and each state, to the next states
    gates: int
    functions: list[str]
    states: tuple[int, ...] = STATES[:1]


def _recur(call: Call, kind: _Kind) -> list[Tensor]:
    if call.opset < 7:
        raise InputError("before operator set 7 it is unclear whether R is transposed; export with a later set")
    backwards = directions_of(call)
    functions = _functions(call, kind.functions, len(backwards))
    sequence = _time_first(call, call.nodes(0))
    (steps, _, width), size = sequence.shape, call.constant(2).shape[-1]
    shapes = call.constant(1).shape, call.constant(2).shape
    fitting = (len(backwards), kind.gates * size, width), (len(backwards), kind.gates * size, size)
    if shapes != fitting or call.attribute("hidden_size", int, size) != size or not sequence.size:
        raise ValueError(f"weights of shapes {shapes} do not suit {width} inputs and hidden_size")
    if call.has(4) and (call.varies(4) or (call.constant(4) != steps).any()):
        raise InputError("sequence_lens is not supported, unless it is the whole length; export the model without it")
    cells = [_Cell(call, number, kind.gates, names) for number, names in enumerate(functions)]
    return _one_step(cells[0], kind, sequence) if call.reading.recurrent else _all_steps(cells, kind, sequence)


def _one_step(cell: _Cell, kind: _Kind, sequence: Array) -> list[Tensor]:
    if sequence.shape[:2] != (1, 1):
        raise InputError(NOT_THE_INPUTS_SEQUENCE)
    before = [cell.layers.given([cell.size]) for _ in kind.states]
    after = kind.step(cell, sequence[0, 0], *before)
    for state in zip(before, after, kind.states, strict=True):
        _remember(cell.call, *state)
    return [Wires(after[0][None, None, None]), *(Wires(state[None, None]) for state in after)]


def _remember(call: Call, before: Array, after: Array, position: int) -> None:
    """Tie a state's nodes to their new values, and to its operand."""
    initial: Array = call.array(position).reshape(len(before)) if call.has(position) else np.zeros(len(before))
    if not (is_input := call.varies(position)):
        initial = call.rounded(initial)
    elif (initial == ZERO).any() or not call.layers.nodes["given"][initial].all():
        raise InputError("its initial state is computed; make it a constant, or an input of the model")
    for memory, node, start in zip(before.tolist(), after.tolist(), initial.tolist(), strict=True):
        call.layers.memories[memory] = Memory(node, input=start) if is_input else Memory(node, start)


def _all_steps(cells: list[_Cell], kind: _Kind, sequence: Array) -> list[Tensor]:
    call, (steps, rows, width) = cells[0].call, sequence.shape
    shape = len(cells), rows, cells[0].size
    call.layers.afford([steps, *shape, kind.gates], limits.NODES)
    call.layers.afford([steps, *shape, kind.gates, width + cells[0].size])
    states = np.stack([_initial(call, position, shape) for position in kind.states])
    every = np.zeros((steps, *shape), np.int32)
    for direction, (cell, backwards) in enumerate(zip(cells, directions_of(call), strict=True)):
        for step in reversed(range(steps)) if backwards else range(steps):
            for row in range(rows):
                states[:, direction, row] = kind.step(cell, sequence[step, row], *states[:, direction, row])
            every[step, direction] = states[0, direction]
    every = np.moveaxis(every, 2, 0) if call.attribute("layout", int, 0) else every
    return [Wires(every), *(Wires(_time_first(call, state)) for state in states)]


def _initial(call: Call, position: int, shape: tuple[int, ...]) -> Array:
    """New nodes, which a sum therefore takes after the features, as it does in a stream."""
    if not call.has(position):
        return call.layers.constants(np.zeros(shape, np.int64))
    if (nodes := _time_first(call, call.nodes(position))).shape != shape:
        raise ValueError(f"an initial state has the shape {call.array(position).shape}")
    return call.layers.relayed(nodes) if call.varies(position) else nodes


def _time_first(call: Call, array: Array) -> Array:
    """With `layout`, the rows are the first axis of the sequence and of the states. This also swaps them back."""
    return array.swapaxes(0, 1) if call.attribute("layout", int, 0) else array


def directions_of(call: Call) -> tuple[bool, ...]:
    """For each direction, whether it runs backwards."""
    if (direction := call.attribute("direction", str, "forward")) not in _BACKWARDS:
        raise InputError(f"the direction is {quote(direction)}; use {', '.join(_BACKWARDS)}")
    if direction != "forward" and call.reading.recurrent:
        raise InputError(
            f"the direction is {quote(direction)}, but a stream is read forward; "
            "export the model with a fixed number of steps"
        )
    return _BACKWARDS[direction]


def _functions(call: Call, defaults: list[str], directions: int) -> list[list[str]]:
    """For each direction. A HardSigmoid may only come first: runtimes differ on the parameters of a later function."""
    call.ignore("output_sequence", "activation_alpha", "activation_beta")  # the others have no parameters
    each, count = len(defaults), len(defaults) * directions
    names = [str(name) for name in call.attribute("activations", list, defaults * directions)]
    if count > 1 and len(names) != count:
        raise ValueError(f"it takes {count} activations")
    functions = []
    for number in range(count):
        allowed = _FUNCTIONS + ("HardSigmoid",) * (number == 0 and each > 1)
        if (name := next((known for known in allowed if known.lower() == names[number].lower()), None)) is None:
            raise InputError(
                f"the activation {quote(names[number])} is not supported in this place; use {', '.join(allowed)}"
            )
        functions.append(name)
    return [functions[first : first + each] for first in range(0, count, each)]


OPERATORS: Table = {
    "GRU": (partial(_recur, kind=_Kind(_gru, 3, ["Sigmoid", "Tanh"])), 6),
    "LSTM": (partial(_recur, kind=_Kind(_lstm, 4, ["Sigmoid", "Tanh", "Tanh"], STATES)), 8),
    "RNN": (partial(_recur, kind=_Kind(_rnn, 1, ["Tanh"])), 6),
}
RECURRENT = tuple(OPERATORS)
