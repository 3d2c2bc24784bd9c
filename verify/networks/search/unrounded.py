"""A joint graph over the reals, in float64, with its derivatives. It only guides: nothing is proved by it."""

import numpy as np

from ....model.execution.kernels import Array, helper, interpretable_kernel
from ....model.networks.flat_tables import Shapes, Stairs, step_of
from ....model.networks.graph import Operator
from ..bounds.pieces import polynomial_at
from ..bounds.state import Wiring

_LEAK = 0.02  # a ReLU that is off still points the way


@helper
def forward(wiring: Wiring, shapes: Shapes, stairs: Stairs, values: Array, slopes: Array) -> None:
    """Unrounded, a conversion is a sum of its one operand; an activation is applied to that. Steps do round."""
    for v in range(wiring.inputs, len(wiring.words)):
        word = wiring.words[v]
        total = word["bias"]
        for edge in range(word["start"], word["end"]):
            total += wiring.weights[edge] * values[wiring.operands[edge]]
        values[v], slopes[v] = total, 1.0
        if word["is_relu"]:
            if total < 0:
                values[v], slopes[v] = 0.0, _LEAK
        elif word["operator"] == Operator.PIECEWISE:
            values[v], slopes[v] = polynomial_at(shapes, word["shape"], total)
        elif word["operator"] == Operator.STEPS:
            step = step_of(stairs, word["shape"], values[wiring.operands[word["start"]]])
            is_inner = stairs.first_step[word["shape"]] < step < stairs.first_step[word["shape"] + 1] - 1
            values[v], slopes[v] = stairs.values[step], 1.0 if is_inner else _LEAK
        elif word["operator"] == Operator.MAXIMUM:
            values[v] = values[wiring.operands[_largest(wiring, v, values)]]
        elif word["operator"] == Operator.ARGMAX:
            values[v], slopes[v] = wiring.weights[_largest(wiring, v, values)], 0.0
        elif word["operator"] == Operator.PRODUCT:
            values[v] = values[wiring.operands[word["start"]]] * values[wiring.operands[word["start"] + 1]]
        elif word["operator"] == Operator.QUOTIENT:
            divisor = values[wiring.operands[word["start"] + 1]]
            slopes[v] = 1 / divisor if divisor != 0 else 1.0
            values[v] = values[wiring.operands[word["start"]]] * slopes[v]
        elif word["operator"] == Operator.ROOT:
            values[v] = np.sqrt(max(total, 0.0))
            slopes[v] = 0.5 / values[v] if values[v] > 0 else 1.0


@helper
def _largest(wiring: Wiring, v: int, values: Array) -> int:
    best = wiring.words[v]["start"]
    for edge in range(best + 1, wiring.words[v]["end"]):
        best = edge if values[wiring.operands[edge]] > values[wiring.operands[best]] else best
    return int(best)


@helper
def backward(wiring: Wiring, values: Array, slopes: Array, pulls: Array) -> None:
    """After `forward`: pass the `pulls` on the words down to the inputs."""
    for v in range(len(wiring.words) - 1, wiring.inputs - 1, -1):
        word = wiring.words[v]
        pull, pulls[v] = pulls[v] * slopes[v], 0.0
        if pull == 0:
            continue
        if word["operator"] == Operator.PRODUCT or word["operator"] == Operator.QUOTIENT:
            a, b = wiring.operands[word["start"]], wiring.operands[word["start"] + 1]
            pulls[a] += pull * (values[b] if word["operator"] == Operator.PRODUCT else 1.0)
            pulls[b] += pull * (values[a] if word["operator"] == Operator.PRODUCT else -values[v])
        elif word["operator"] == Operator.MAXIMUM:
            pulls[wiring.operands[_largest(wiring, v, values)]] += pull
        else:
            for edge in range(word["start"], word["end"]):
                pulls[wiring.operands[edge]] += pull * wiring.weights[edge]


@interpretable_kernel
def unrounded(wiring: Wiring, shapes: Shapes, stairs: Stairs, points: Array) -> Array:
    """Each word's value at each point, in float64."""
    values, slopes = np.zeros((len(points), len(wiring.words))), np.zeros(len(wiring.words))
    for k in range(len(points)):
        for i in range(wiring.inputs):
            values[k, i] = points[k, i]
        forward(wiring, shapes, stairs, values[k], slopes)
    return values
