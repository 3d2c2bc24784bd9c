"""The operators that treat each element alone, and the final Softmax."""

import math
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...networks import SumKind
from ...networks.quantisation import Kernel
from ...numbers.activations import built_in
from .call import CLAMPS, Call, Wires, quantiser_of
from .layers import UNCLAMPED, Integers
from .schema import AGAIN

SMOOTH = {"LOGISTIC": "sigmoid", "TANH": "tanh", "ELU": "elu", "GELU": "gelu", "HARD_SWISH": "hardswish"}


def add(call: Call) -> Wires:
    quantiser, layers, shape = call.result_quantiser(0, 1), call.layers, call.broadcast_shape()
    (first, other), integers = call.either_way(), Integers(Kernel.ADD)
    sources, biases = np.broadcast_to(first.nodes, shape)[..., None], np.zeros((), np.int64)
    if isinstance(call.value(other), Wires):
        sources = layers.paired(first.nodes, call.wires(other).nodes, shape, first.quantiser)
    elif (of_constant := quantiser_of(call.tensor(other))) is None:
        biases = layers.rounded(call.constant(other))
    else:
        steps = call.constant(other).astype(np.int64) - of_constant.zero
        biases, integers = layers.rounded(steps * of_constant.scale), Integers(Kernel.ADD, 1, of_constant.scale, steps)
    made = layers.add(
        sources, layers.one, biases, SumKind.ELEMENTWISE, call.fused(), quantiser, integers if quantiser else None
    )
    return Wires(made, quantiser, quantiser is not None)


def multiply(call: Call) -> Wires:
    call.require_floats(0, 1)
    layers, shape, (first, other) = call.layers, call.broadcast_shape(), call.either_way()
    if isinstance(call.value(other), Wires):
        factors = layers.paired(first.nodes, call.wires(other).nodes, shape)
        return Wires(layers.add(factors, layers.one, 0, SumKind.PRODUCT, call.fused(), None), None, False)
    made = layers.scaled(np.broadcast_to(first.nodes, shape), layers.rounded(call.constant(other)), call.fused())
    return Wires(made, None, False)


def smooth(call: Call) -> Wires:
    call.require_floats(0)
    name = "gelu_tanh" if call.option("Approximate") else SMOOTH[call.step.operator]
    layers = call.layers
    return Wires(layers.scaled(call.wires(0).nodes, layers.one, built_in(name, layers.format)), None, False)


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
        return replace(operand, softmax_quantisers=(*operand.softmax_quantisers, quantiser))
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
    if (quantiser := call.result_quantiser(0)) is not None:
        _note_rounded_softmax(call)
    if beta != 1:
        call.source.caveat(
            "softmax beta", f"the final Softmax first multiplies the scores by {beta:g}, which the scores leave out"
        )
    return replace(
        scores, softmax=scores.nodes.shape[-1], beta=beta, softmax_quantisers=(quantiser,) if quantiser else ()
    )


def _note_rounded_softmax(call: Call) -> None:
    if "rounded softmax" not in call.source.caveats:
        call.source.caveat(
            "rounded softmax",
            "a quantised Softmax differs between runtimes, and can tie two outputs whose scores differ",
        )
