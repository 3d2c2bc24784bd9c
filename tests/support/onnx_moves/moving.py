"""Moves that rewire."""

import numpy as np
from onnx import TensorProto
from onnx_graphs import FLOAT, Unfit

from .operands import move, partner, weights

END = 2**63 - 1


@move
def copy(d, x):
    return d.pick(
        lambda: d.Identity(x),
        lambda: d.Cast(d.Cast(x, to=TensorProto.DOUBLE), to=FLOAT),
        lambda: d.Dropout(x, ratio=0.5) if d.opset < 12 else d.Dropout(x, 0.5, d.chance(0.2)),
    )()


@move
def transpose(d, x):
    if x.rank < 2:
        raise Unfit
    kept = d.pick(0, 1, 1)
    order = [*range(kept), *d.random.sample(range(kept, x.rank), x.rank - kept)]
    return d.Transpose(x, perm=order) if d.chance(0.9) else d.Transpose(x)


@move
def reshape(d, x):
    primes = []
    for length in x.shape:
        own = [p for p in range(2, length + 1) for k in (1, 2, 3, 4, 5, 6) if _is_prime(p) and length % p**k == 0]
        primes += sorted(own, reverse=d.chance(0.8))
    if d.chance(0.15):
        d.random.shuffle(primes)
    shape = [1]
    for prime in primes:
        shape += [1] * d.pick(0, 1, 1, 1, 2) * (shape != [1])
        shape[-1] *= prime
    shape = [0 if x.shape[k : k + 1] == (length,) and d.chance(0.3) else length for k, length in enumerate(shape)]
    if d.chance(0.5):
        shape[d.random.randrange(len(shape))] = -1
    return d.Reshape(x, d.integers(shape), **({"allowzero": 1} if d.opset >= 14 and d.chance(0.2) else {}))


def _is_prime(number):
    return all(number % divisor for divisor in range(2, number))


@move
def change_rank(d, x):
    ones = [axis for axis, length in enumerate(x.shape) if length == 1 and d.chance(0.7)]
    added = d.random.sample(range(-(x.rank + 2) * (d.opset >= 11), x.rank + 2), d.pick(1, 2))
    return d.pick(
        lambda: d.Flatten(x, axis=d.random.randint(-x.rank * (d.opset >= 11), x.rank)),
        lambda: d.with_lists("Squeeze", x, 13, {"axes": ones}),
        lambda: d.with_lists("Unsqueeze", x, 13, {"axes": added}),
    )()


@move
def concat(d, x):
    axis = d.axis(x)
    shape = [2 if k == axis % x.rank else length for k, length in enumerate(x.shape)]
    others = [d.pick(lambda: x, lambda: partner(d, x), lambda: weights(d, *shape))() for _ in range(d.pick(0, 1, 1, 2))]
    return d.Concat(*d.random.sample([x, *others], len(others) + 1), axis=axis)


@move
def split(d, x):
    axis = d.axis(x)
    first = d.random.randint(1, x.shape[axis])
    sizes = [first, x.shape[axis] - first] if d.chance(0.6) else []
    attributes = {"num_outputs": 2} if d.opset >= 18 and not sizes else {}
    return d.pick(*d.with_lists("Split", x, 13, {"split": sizes}, axis=axis, outputs=2, **attributes))


@move
def slice_(d, x):
    axis = d.axis(x) if d.chance(0.6) else d.random.randrange(x.rank or 1)
    length = x.shape[axis] if x.rank else 0
    start = d.pick(0, 0, 0, -1, -1, length - 1, 1, -2, -length, -9, 9, -END)
    end = d.pick(END, END, 2**31 - 1, length, length, -1, 1, 3, 6, 100, -100, -END)
    lists = {"starts": [start], "ends": [end], "axes": [axis]}
    return d.with_lists("Slice", x, 10, lists | ({"steps": [d.pick(1, 1, 1, 2, -1, -2)]} if d.opset >= 10 else {}))


@move
def gather(d, x):
    axis = d.axis(x) if d.chance(0.7) else d.random.randrange(x.rank or 1)
    length = x.shape[axis] if x.rank else 1
    places = d.pick(
        lambda: d.scalar(d.pick(0, -1, -1, length - 1)),
        lambda: d.numbers.integers(-length, length, d.pick((), (1,), (3,), (2, 2))),
        lambda: d.numbers.permutation(length),
        lambda: d.Range(0, d.scalar(length), d.pick(1, 2)),
    )()
    return d.Gather(x, places, axis=axis)


@move
def expand(d, x):
    sized = [y.shape[axis] for y, axis in d.sized]
    shape = [d.pick(1, 2, 3, *sized) if length == 1 else d.pick(1, length) for length in (1, *x.shape)]
    return d.Expand(x, d.integers(shape[d.pick(0, 1, 1, 1, 2) :]))


@move
def tile(d, x):
    axis, times = d.axis(x) % x.rank, d.pick(2, 2, 3, *(y.shape[axis] for y, axis in d.sized))
    return d.Tile(x, d.integers([times if k == axis else 1 for k in range(x.rank)]))


@move
def pad(d, x):
    axis, mode = d.axis(x), d.pick("constant", "constant", "edge", "reflect", "wrap" if d.opset >= 19 else "edge")
    widths, fill = [d.pick(-2, -1, 0, 1, 1, 2, 4) for _ in range(2)], d.pick(0.0, 0.0, 0.75)
    if d.opset >= 18 and d.chance(0.5):
        return d.Pad(x, d.integers(widths), fill, [axis], mode=mode)
    pads = [width if k == axis % x.rank else 0 for width in widths for k in range(x.rank)]
    return d.Pad(x, pads=pads, value=fill, mode=mode) if d.opset < 11 else d.Pad(x, d.integers(pads), fill, mode=mode)


@move
def mask(d, x):
    shape = [length if d.chance(0.6) else 1 for length in x.shape]
    return d.Where(d.uniform(*shape) > 0, *d.random.sample([x, d.pick(partner(d, x), d.uniform())], 2))


@move
def resize(d, x):
    axis = d.axis(x) % x.rank
    scales = [d.pick(2, 2, 3, 1.5) if k == axis else 1 for k in range(x.rank)]
    if d.opset < 13:
        raise Unfit
    origin, rounding = d.pick(("asymmetric", "floor"), ("half_pixel", "round_prefer_ceil"), ("half_pixel", "floor"))
    attributes = {"coordinate_transformation_mode": origin, "nearest_mode": rounding}
    if d.chance(0.5):
        return d.Resize(x, None, np.array(scales, np.float32), **attributes)
    return d.Resize(x, None, None, d.integers((np.array(scales) * x.shape).astype(int).tolist()), **attributes)


@move
def pixel_shuffle(d, x):
    if x.rank != 4 or d.opset < 11:
        raise Unfit
    channels = d.Concat(x, d.Relu(x), d.Neg(x), d.Abs(x), axis=1)
    return d.DepthToSpace(channels, blocksize=2, mode=d.pick("CRD", "DCR"))
