"""The list of moves, and the constants and other tensors that a move combines its tensor with."""

import math

import numpy as np
from onnx import TensorProto, numpy_helper
from onnx_graphs import FLOAT, Unfit

MOVES = []


def move(function):
    """The function takes a `Drawing` and a tensor, and gives a new tensor, or raises `Unfit`."""
    MOVES.append(function)
    return function


def moved(d, x, moves=MOVES):
    for _ in range(10):
        before = len(d.nodes)
        try:
            d.values.append(d.pick(*moves)(d, x))
            return d.values[-1]
        except Unfit:
            del d.nodes[before:]
    return x


def weights(d, *shape):
    """A constant: stored, or folded from others, or made from the size of the batch or the sequence."""
    if any(map(d.is_sized, shape)) and d.opset >= 11 and d.chance(0.8):
        return _sized_weights(d, shape)
    if d.chance(0.02):
        return d.Mul(d.uniform(*shape), d.Cast(d.Gather(d.length(*d.pick(*d.sized)), 0), to=FLOAT))
    if d.chance(0.6):
        return d.stored(d.uniform(*shape))
    a, b = d.uniform(*shape) * 2, d.uniform(*shape) + 2
    whole = np.rint(a * 3).astype(np.int64)
    return d.pick(
        lambda: getattr(d, d.pick("Abs", "Ceil", "Floor", "Neg", "Relu"))(a),
        lambda: getattr(d, d.pick("Reciprocal", "Sqrt"))(b),
        lambda: d.Pow(b, d.pick(0.5, 2.0)),
        lambda: getattr(d, d.pick("Add", "Div", "Max", "Min", "Mul", "Sub"))(a, b),
        lambda: d.Where(d.Not(getattr(d, d.pick("Greater", "Less"))(a, d.uniform())), a, b),
        lambda: d.Cast(getattr(d, d.pick("Div", "Equal", "Mod"))(whole, d.pick(-2, 3)), to=FLOAT),
        lambda: d.Cast(d.Cast(a, to=d.pick(TensorProto.INT32, TensorProto.FLOAT16)), to=FLOAT),
        lambda: d.Constant(value=numpy_helper.from_array(np.asarray(a))),
        lambda: _filled(d, shape),
        lambda: _summed(d, shape),
        lambda: _summed(d, shape),
        lambda: d.Mul(_counted(d, shape, math.prod(shape), np.array(shape, np.int64)), 0.1),
    )()


def _summed(d, shape):
    """Low-rank factors, weight normalisation, and the like."""
    size, longer = math.prod(shape), d.uniform(*shape, 3)
    operator, since = d.pick(("ReduceSum", 13), *((f"Reduce{name}", 18) for name in ("L2", "Max", "Mean", "Min")))
    made = d.pick(
        lambda: d.MatMul(longer, d.uniform(3)),
        lambda: d.Gemm(d.uniform(2, size), d.uniform(2, 1), d.uniform(1), transA=1, alpha=0.5, beta=-2.0),
        lambda: d.Conv(d.uniform(1, 2, size), d.uniform(1, 2, 2), d.uniform(1), pads=[1, 0]),
        lambda: d.with_lists(operator, longer, since, {"axes": [len(shape)]}),
        lambda: d.Cast(getattr(d, d.pick("ArgMax", "ArgMin"))(longer, axis=len(shape)), to=FLOAT),
    )()
    return d.Reshape(made, np.array(shape, np.int64))


def _filled(d, shape):
    return d.ConstantOfShape(d.integers(shape), value=numpy_helper.from_array(d.uniform(1)))


def _counted(d, shape, count, target):
    places = d.Range(0, d.scalar(count), 1)
    if d.chance(0.5):  # the same at the first few places, which is all that a small size would show
        places = d.Greater(places, d.pick(1, 2, 4))
    return d.Reshape(d.Cast(places, to=FLOAT), target)


def _sized_weights(d, shape):
    axis = next(axis for axis, length in enumerate(shape) if d.is_sized(length))
    one = [1 if k == axis else length for k, length in enumerate(shape)]
    column = [-1 if k == axis else 1 for k in range(len(shape))]
    table = np.concatenate([np.repeat(d.uniform(*one), d.pick(1, 3, 6), axis) for _ in range(12)], axis)
    return d.pick(
        lambda: _filled(d, shape),
        lambda: d.Expand(d.uniform(*one), d.integers(shape)),
        lambda: d.Tile(d.uniform(*one), d.integers([length // part for length, part in zip(shape, one, strict=True)])),
        lambda: d.stored(np.broadcast_to(d.uniform(*one), shape)),
        lambda: d.Slice(table, [0], d.integers([shape[axis]]), [axis]),
        lambda: _counted(d, shape, shape[axis], column),
        lambda: d.Pad(d.uniform(*one), d.integers([0] * len(shape) + [a - b for a, b in zip(shape, one, strict=True)])),
    )()


def broadcast_weights(d, x):
    shape = [length if d.chance(0.25 if d.is_sized(length) else 0.7) else 1 for length in x.shape]
    return weights(d, *shape[d.random.randint(0, x.rank) :])


def partner(d, x):
    """Another tensor, mostly of the same shape."""
    same = [y for y in d.values if y.shape == x.shape and y.name != x.name]
    return d.pick(*same) if same and d.chance(0.7) else d.pick(*d.values) if d.chance(0.4) else d.Relu(x)
