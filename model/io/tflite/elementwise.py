"""The operators that treat each element alone, and the final Softmax."""

import math
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...networks import SumKind
from ...networks.quantisation import Kernel
from .call import CLAMPS, Call, Wires, quantiser_of
from .layers import UNCLAMPED, Integers
from .schema import AGAIN


def add(call: Call) -> Wires:
    quantiser, layers = call.result_quantiser(0, 1), call.layers
    try:
        shape = np.broadcast_shapes(call.tensor(0).shape, call.tensor(1).shape)
    except ValueError:
        raise InputError(f"the shapes of its two inputs do not broadcast; {AGAIN}") from None
    call.require_shape(shape)
    layers.afford(shape, 2)
    varying, other = (0, 1) if isinstance(call.value(0), Wires) else (1, 0)
    first, integers = call.wires(varying), Integers(Kernel.ADD)
    terms, biases = [first.nodes], np.zeros((), np.int64)
    if isinstance(call.value(other), Wires):
        second = call.wires(other).nodes
        # A node has at most one edge from another, so x + x reads a copy.
        terms.append(layers.copied(second, first.quantiser) if second.flat[0] == first.nodes.flat[0] else second)
    elif (of_constant := quantiser_of(call.tensor(other))) is None:
        biases = layers.rounded(call.constant(other))
    else:
        steps = call.constant(other).astype(np.int64) - of_constant.zero
        biases, integers = layers.rounded(steps * of_constant.scale), Integers(Kernel.ADD, 1, of_constant.scale, steps)
    sources = np.sort(np.stack([np.broadcast_to(term, shape) for term in terms], axis=-1))
    made = layers.add(
        sources, layers.one, biases, SumKind.ELEMENTWISE, call.fused(), quantiser, integers if quantiser else None
    )
    return Wires(made, quantiser, quantiser is not None)


def activation(call: Call) -> Wires:
    quantiser, layers = call.result_quantiser(0), call.layers
    sources, clamp = call.wires(0).nodes[..., None], CLAMPS[call.step.operator]
    integers = Integers(Kernel.REQUANTISE) if quantiser else None
    made = layers.add(sources, layers.one, 0, SumKind.ELEMENTWISE, clamp, quantiser, integers)
    return Wires(made, quantiser, quantiser is not None)


def quantise(call: Call) -> Wires:
    operand, quantiser, layers = call.moved(0), quantiser_of(call.step.output), call.layers
    if quantiser is None:
        raise InputError(f"its result is float32, but must be int8 or uint8; {AGAIN}")
    if operand.softmax:
        _note_rounded_softmax(call)
        return operand
    if not operand.integer:
        call.source.caveat(
            "huge floats",
            f"a float of about ±{2**31 * quantiser.scale:.2g} or more is taken to saturate when it is quantised, where "
            "TFLite Micro overflows",
        )
    integers = Integers(Kernel.REQUANTISE) if operand.integer else None
    made = layers.add(operand.nodes[..., None], layers.one, 0, SumKind.ELEMENTWISE, UNCLAMPED, quantiser, integers)
    return Wires(made, quantiser, True)


def dequantise(call: Call) -> Wires:
    operand = call.moved(0)
    if quantiser_of(call.tensor(0)) is None or call.step.output.type != "float32":
        raise InputError(f"it must turn int8 or uint8 into float32; {AGAIN}")
    return replace(operand, integer=False)


def softmax(call: Call) -> Wires:
    scores, beta = call.wires(0), call.option("Beta")
    if not 0 < beta < math.inf or not scores.nodes.ndim:
        raise InputError(f"it needs an axis and a positive, finite beta, and its beta is {beta}; {AGAIN}")
    if call.result_quantiser(0) is not None:
        _note_rounded_softmax(call)
    if beta != 1:
        call.source.caveat(
            "softmax beta", f"the final Softmax first multiplies the scores by {beta:g}, which is left off"
        )
    return replace(scores, softmax=scores.nodes.shape[-1])


def _note_rounded_softmax(call: Call) -> None:
    if "rounded softmax" not in call.source.caveats:
        call.source.caveat(
            "rounded softmax",
            "a quantised Softmax differs between runtimes, and can tie two outputs whose scores differ",
        )
