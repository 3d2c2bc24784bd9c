"""RNN, GRU and LSTM. One step is made, which reads nodes that stand for the step before."""

from fractions import Fraction

import numpy as np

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


class _Cell:
    """What the three operators share. A tensor here is one row at one step, so it has a single axis."""

    def __init__(self, call: Call, gates: int, functions: list[str]) -> None:
        if call.opset < 7:
            raise InputError("before operator set 7 it is unclear whether R is transposed; export with a later set")
        self.call, self.layers, self.functions = call, call.layers, _functions(call, functions)
        sequence = call.nodes(0).swapaxes(0, 1) if call.attribute("layout", int, 0) else call.nodes(0)
        (steps, rows, width), size = sequence.shape, call.constant(2).shape[-1]
        shapes = call.constant(1).shape, call.constant(2).shape
        fitting = (1, gates * size, width), (1, gates * size, size)
        if shapes != fitting or call.attribute("hidden_size", int, size) != size:
            raise ValueError(f"weights of shapes {shapes} do not suit {width} inputs and hidden_size")
        if (steps, rows) != (1, 1):
            raise InputError(NOT_THE_INPUTS_SEQUENCE)
        if call.has(4) and (call.varies(4) or (call.constant(4) != 1).any()):
            raise InputError("sequence_lens is not supported, since a stream has no end; export the model without it")
        self.features, self.size = sequence[0, 0], size
        self.of_features, self.of_state = (call.rounded(call.constant(k)[0]).reshape(gates, size, -1) for k in (1, 2))
        self.biases = exact(call.constant(3) if call.has(3) else np.zeros(2 * gates * size)).reshape(2, gates, size)

    def sum(self, terms: list[tuple[Array, Array]], biases: Array) -> Array:
        """A sum for each unit. A term is sources and weights, of which one at least has a row for each unit.

        The rows of `biases` are added up exactly, and rounded once. A runtime may add them one at a time.
        """
        pairs = [np.broadcast_arrays(*term) for term in terms]
        sources, weights = (np.concatenate(parts, axis=1) for parts in zip(*pairs, strict=True))
        made = self.layers.weighted(sources, weights, self.call.rounded(biases.sum(axis=0)))
        several = (biases != 0).sum(axis=0) > 1
        self.layers.nodes["folded"][made[several]] = list(map(to_double, abs(biases).sum(axis=0)[several]))
        return made

    def gate(self, number: int, state: Array, *more: tuple[Array, Array]) -> Array:
        """The sum of the step's features, and then of the state."""
        terms = [(self.features, self.of_features[number]), (state, self.of_state[number]), *more]
        return self.sum(terms, self.biases[:, number])

    def activated(self, nodes: Array, function: int) -> Array:
        call, name = self.call, self.functions[function]
        if name != "HardSigmoid":
            return self.layers.activated(nodes, [built_in(name.lower(), call.format)])
        slope, shift = (
            call.rounded(np.array(call.attribute(key, list, [default])[0], np.float32))
            for key, default in (("activation_alpha", 0.2), ("activation_beta", 0.5))
        )
        line = self.layers.of_kind(self.layers.scaled(nodes, slope, shift), SumKind.UNORDERED)
        return self.layers.activated(line, [clip(call.format, Fraction(0), Fraction(1))])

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

    def remember(self, before: Array, after: Array, position: int) -> Wires:
        """Tie a state's nodes to their new values, and to its operand. Returns it as the output of the last step."""
        call = self.call
        initial: Array = call.array(position).reshape(self.size) if call.has(position) else np.zeros(self.size)
        if not (is_input := call.varies(position)):
            initial = call.rounded(initial)
        elif (initial == ZERO).any() or not self.layers.nodes["given"][initial].all():
            raise InputError("its initial state is computed; make it a constant, or an input of the model")
        for memory, node, start in zip(before.tolist(), after.tolist(), initial.tolist(), strict=True):
            self.layers.memories[memory] = Memory(node, input=start) if is_input else Memory(node, start)
        return Wires(after[None, None])


def _rnn(call: Call) -> list[Tensor]:
    cell = _Cell(call, 1, ["Tanh"])
    before = call.layers.given([cell.size])
    return _outputs(cell.remember(before, cell.activated(cell.gate(0, before), 0), STATES[0]))


def _gru(call: Call) -> list[Tensor]:
    cell, layers = _Cell(call, 3, ["Sigmoid", "Tanh"]), call.layers
    before = layers.given([cell.size])
    update, reset = (cell.activated(cell.gate(number, before), 0) for number in (0, 1))
    if call.attribute("linear_before_reset", int, 0):
        carried = layers.product(reset, cell.sum([(before, cell.of_state[2])], cell.biases[1:, 2]))
        terms = [(cell.features, cell.of_features[2]), (carried[:, None], np.array(layers.one))]
        total = cell.sum(terms, cell.biases[:1, 2])
    else:
        total = cell.gate(2, layers.product(reset, before))
    candidate = cell.activated(layers.of_kind(total, SumKind.INEXACT), 1)  # it sums products, which may be fused
    after = cell.two_products((cell.complement(update), candidate), (update, before))
    return _outputs(cell.remember(before, after, STATES[0]))


def _lstm(call: Call) -> list[Tensor]:
    cell, layers = _Cell(call, 4, ["Sigmoid", "Tanh", "Tanh"]), call.layers
    before, stored = layers.given([cell.size]), layers.given([cell.size])
    peepholes = call.rounded(call.constant(_PEEPHOLES)).reshape(3, cell.size, 1) if call.has(_PEEPHOLES) else None

    def gate(number: int, seen: Array) -> Array:
        peephole = [] if peepholes is None else [(seen[:, None], peepholes[number])]
        return cell.activated(cell.gate(number, before, *peephole), 0)

    input_gate = gate(0, stored)
    forget_gate = cell.complement(input_gate) if call.attribute("input_forget", int, 0) else gate(2, stored)
    kept = cell.two_products((forget_gate, stored), (input_gate, cell.activated(cell.gate(3, before), 1)))
    after = layers.product(gate(1, kept), cell.activated(kept, 2))
    return [*_outputs(cell.remember(before, after, STATES[0])), cell.remember(stored, kept, STATES[1])]


def _outputs(state: Wires) -> list[Tensor]:
    """Y and Y_h."""
    return [Wires(state.nodes[None]), state]


def _functions(call: Call, defaults: list[str]) -> list[str]:
    """A HardSigmoid may only come first: runtimes differ on which parameters a later function takes."""
    call.ignore("output_sequence", "activation_alpha", "activation_beta")  # the others have no parameters
    if (direction := call.attribute("direction", str, "forward")) != "forward":
        raise InputError(f"the direction is {quote(direction)}, but a stream is read forward; use a forward layer")
    names = [str(name) for name in call.attribute("activations", list, defaults)]
    if len(defaults) > 1 and len(names) != len(defaults):
        raise ValueError(f"it takes {len(defaults)} activations")
    functions = []
    for number in range(len(defaults)):
        allowed = _FUNCTIONS + ("HardSigmoid",) * (number == 0 and len(defaults) > 1)
        if (name := next((known for known in allowed if known.lower() == names[number].lower()), None)) is None:
            raise InputError(
                f"the activation {quote(names[number])} is not supported in this place; use {', '.join(allowed)}"
            )
        functions.append(name)
    return functions


OPERATORS: Table = {"GRU": (_gru, 6), "LSTM": (_lstm, 8), "RNN": (_rnn, 6)}
RECURRENT = tuple(OPERATORS)
