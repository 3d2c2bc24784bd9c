"""The RNN operator. One step is made, which reads nodes that stand for the step before."""

import numpy as np

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....numbers.activations import built_in
from ..layers import ZERO, Memory, Wires
from ..weights import exact
from .activations import STANDARD
from .call import Call, Table, Tensor

NOT_THE_INPUTS_SEQUENCE = "its sequence and batch are not those of the model's input; feed it one step for each step"


def _rnn(call: Call) -> list[Tensor]:
    if call.opset < 7:
        raise InputError("before operator set 7 it is unclear whether R is transposed; export with a later set")
    layers, batch_first = call.layers, call.attribute("layout", int, 0)
    name = _activation(call)
    sequence = call.nodes(0).swapaxes(0, 1) if batch_first else call.nodes(0)
    (steps, rows, width), size = sequence.shape, call.constant(2).shape[-1]
    shapes = call.constant(1).shape, call.constant(2).shape
    if shapes != ((1, size, width), (1, size, size)) or call.attribute("hidden_size", int, size) != size:
        raise ValueError(f"weights of shapes {shapes} do not suit {width} inputs and hidden_size")
    if (steps, rows) != (1, 1):
        raise InputError(NOT_THE_INPUTS_SEQUENCE)
    if call.has(4) and (call.varies(4) or (call.constant(4) != 1).any()):
        raise InputError("sequence_lens is not supported, since a stream has no end; export the model without it")
    weights = np.concatenate([call.rounded(call.constant(1)[0]), call.rounded(call.constant(2)[0])], axis=1)
    biases = call.rounded(exact(call.constant(3)).reshape(2, size).sum(axis=0)) if call.has(3) else 0
    initial = _initial(call, size)
    before = layers.given((1, 1, size))
    sums = layers.weighted(np.concatenate([sequence, before], axis=2)[:, :, None, :], weights, biases)
    after = layers.activated(sums, [built_in(name, call.format)])
    for memory, node, start in zip(before.flat, after.flat, np.broadcast_to(initial, after.shape).flat, strict=True):
        layers.memories[int(memory)] = (
            Memory(int(node), input=int(start)) if call.varies(5) else Memory(int(node), int(start))
        )
    return [Wires(after[None]), Wires(after)]


def _activation(call: Call) -> str:
    call.ignore("output_sequence", "activation_alpha", "activation_beta")  # Relu, Sigmoid and Tanh have no parameters
    if (direction := call.attribute("direction", str, "forward")) != "forward":
        raise InputError(f"the direction is {quote(direction)}, but a stream is read forward; use a forward RNN")
    name = str(call.attribute("activations", list, ["Tanh"])[0]).capitalize()
    if name not in STANDARD:
        raise InputError(f"the activation {quote(name)} is not supported in an RNN; use Relu or Tanh")
    return STANDARD[name]


def _initial(call: Call, size: int) -> Array:
    """The state before the first step: ordinals, or input nodes."""
    if not call.has(5):
        return np.array(0)
    state = call.array(5).reshape(size)
    if call.varies(5):
        if (state == ZERO).any() or not call.layers.nodes["given"][state].all():
            raise InputError("its initial state is computed; make it a constant, or an input of the model")
        return state
    return call.rounded(state)


OPERATORS: Table = {"RNN": (_rnn, 6)}
RECURRENT = tuple(OPERATORS)
