"""Moves that compare values: extremes, and the labels of an ArgMax."""

import numpy as np
from onnx import TensorProto
from onnx_graphs import FLOAT

from .moving import gather, reshape, tile, transpose
from .operands import broadcast_weights, move, moved, partner


@move
def extremum(d, x):
    def bound():
        return np.where(d.uniform(*x.shape[-1:]) > 0, d.uniform(*x.shape[-1:]), np.float32(d.pick(-np.inf, np.inf)))

    def scalar():
        return d.with_lists("ReduceMean", partner(d, x), 18, {"axes": []}, keepdims=0)

    if d.opset >= 11 and d.chance(0.2):
        return d.Clip(x, *(d.pick(scalar, d.uniform)() for _ in range(2)))
    kinds = lambda: x, lambda: partner(d, x), lambda: partner(d, x), lambda: broadcast_weights(d, x), bound
    operands = [x, *(d.pick(*kinds)() for _ in range(d.pick(0, 1, 1, 1, 2, 3)))]
    return getattr(d, d.pick("Max", "Min"))(*d.random.sample(operands, len(operands)))


def label(d, x):
    """Integers, or entries of a table. Copies of one value make sure that there are ties."""
    axis = d.axis(x)
    if d.chance(0.3):
        x = d.Gather(x, d.numbers.integers(0, x.shape[axis], 4), axis=axis)
    last = {"select_last_index": d.pick(0, 1)} if d.opset >= 12 else {}
    y = getattr(d, d.pick("ArgMax", "ArgMax", "ArgMin"))(x, axis=axis, keepdims=d.pick(0, 1), **last)
    values = d.values[:]
    if d.chance(0.3):
        y = moved(d, y, [transpose, reshape, gather, tile, lambda d, y: d.Cast(y, to=TensorProto.INT32)])
    d.values[:] = values  # other moves take floats
    if d.chance(0.5):
        return y
    shape, along = d.pick(([x.shape[axis]], 0), ([x.shape[axis] + 1, 2], 0), ([2, x.shape[axis]], 1))
    return d.Gather(d.pick(d.uniform(*shape), d.numbers.integers(-9, 9, shape)), y, axis=along)


@move
def label_as_float(d, x):
    return d.Cast(label(d, x), to=FLOAT)
