"""The steps that random ONNX graphs are made of. To cover another operator, add a function with `@move`."""

import math

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from onnx_graphs import FLOAT, Drawing, Unfit, Value

from bnlkit.model.io.onnx import piecewise
from bnlkit.model.io.onnx.writer import node_of

MOVES = []
END = 2**63 - 1


def move(function):
    """The function takes a `Drawing` and a tensor, and gives a new tensor, or raises `Unfit`."""
    MOVES.append(function)
    return function


def random_graph(seed):
    """A model, and the sizes of its open axes at which it was drawn."""
    d = Drawing(seed)
    x, sizes = _start_stream(d) if d.chance(0.3) else _start_feedforward(d)
    for _ in range(d.random.randint(1, 5)):
        x = _moved(d, x if d.chance(0.9) else d.pick(*d.values))
    outputs = [x, d.pick(*d.values)] if d.chance(0.15) else [x]
    if d.chance(0.2):
        outputs[0] = _moved(d, outputs[0], [softmax])
        if d.chance(0.4):
            outputs[0] = _moved(d, outputs[0], [transpose, reshape, concat, gather, tile, slice_])
    return d.model(dict.fromkeys(outputs)), sizes


def _moved(d, x, moves=MOVES):
    for _ in range(10):
        before = len(d.nodes)
        try:
            d.values.append(d.pick(*moves)(d, x))
            return d.values[-1]
        except Unfit:
            del d.nodes[before:]
    return x


def _start_feedforward(d):
    name = d.pick("batch", "batch", None)
    rows = d.pick(5, 5, 5, 2, 1) if name else d.pick(1, 1, 2, 3, 5, 8)
    shape = [d.pick(1, 2, 3, 4) for _ in range(d.pick(0, 1, 1, 1, 2, 2, 2, 3))]
    axis = d.random.randint(0, len(shape)) if d.chance(0.1) else 0
    d.values.append(d.input([*shape[:axis], rows, *shape[axis:]], {axis: name}))
    if d.chance(0.15):
        d.values.append(d.input([rows, *shape], {0: name}) if d.chance(0.7) else d.input([1, *shape], {}))
    return d.values[0], {"batch": rows}


def _start_stream(d):
    time, batch = d.pick("time", "time", None), d.pick("batch", "batch", None)
    steps, rows = 7 if time else d.pick(1, 2, 7), d.pick(5, 5, 1) if batch else d.pick(1, 1, 2, 5)
    order = d.pick((0, 1, 2), (0, 1, 2), (1, 0, 2), (1, 2, 0))
    shape = [(steps, rows, d.pick(1, 2, 3))[role] for role in order]
    x = d.input(shape, {order.index(0): time, order.index(1): batch})
    d.values.append(x := d.Transpose(x, perm=np.argsort(order).tolist()) if order != (0, 1, 2) else x)
    if d.chance(0.3):
        x = _moved(d, x, [activation, arithmetic, matmul, slice_, gather, reshape, concat])
    for _ in range(d.pick(1, 1, 1, 2)):
        x = _moved(d, x, [lambda d, x: rnn(d, x, batch)])
    return x, {"time": steps, "batch": rows}


def rnn(d, x, batch):
    if x.rank != 3:
        raise Unfit
    (steps, rows, width), size = x.shape, d.pick(1, 2, 3)
    lengths = state = None
    if d.chance(0.08) and d.opset >= 8:
        lengths = d.Cast(d.Expand(d.integers([steps]), d.integers([rows])), to=TensorProto.INT32)
    if d.chance(0.15):
        state = d.input([1, rows, size], {1: batch})
    elif d.chance(0.3):
        state = d.Tile(d.uniform(1, 1, size) * d.pick(0, 1), d.integers([1, rows, 1]))
    elif d.chance(0.1):
        state = weights(d, 1, rows, size)
    operands = d.uniform(1, size, width), d.uniform(1, size, size), d.uniform(1, 2 * size) if d.chance(0.7) else None
    activations = [d.pick("Relu", "Tanh", "Tanh", "Sigmoid")]
    every, last = d.RNN(x, *operands, lengths, state, hidden_size=size, activations=activations, outputs=2)
    d.values.append(last)
    return last if d.chance(0.15) else d.with_lists("Squeeze", every, 13, {"axes": [1]})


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
        lambda: d.Mul(_counted(d, shape, math.prod(shape), np.array(shape, np.int64)), 0.1),
    )()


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


def _broadcast_weights(d, x):
    shape = [length if d.chance(0.25 if d.is_sized(length) else 0.7) else 1 for length in x.shape]
    return weights(d, *shape[d.random.randint(0, x.rank) :])


def _partner(d, x):
    """Another tensor, mostly of the same shape."""
    same = [y for y in d.values if y.shape == x.shape and y.name != x.name]
    return d.pick(*same) if same and d.chance(0.7) else d.pick(*d.values) if d.chance(0.4) else d.Relu(x)


@move
def activation(d, x):
    return getattr(d, d.pick("Abs", "Neg", "Relu", "Sigmoid", "Tanh"))(x)


@move
def activation_with_numbers(d, x):
    low, high = (float(number) for number in d.uniform(2))
    bounds = {name: value for name, value in (("min", low - 0.5), ("max", high + 0.5)) if d.chance(0.8)}
    return d.pick(
        lambda: d.LeakyRelu(x, **({"alpha": low} if d.chance(0.7) else {})),
        lambda: d.HardSigmoid(x, **({"alpha": low, "beta": high} if d.chance(0.7) else {})),
        lambda: d.Clip(x, **bounds) if d.opset < 11 else d.Clip(x, bounds.get("min"), bounds.get("max")),
        lambda: getattr(d, d.pick("Max", "Min"))(*d.random.sample([x, weights(d, *[1] * d.pick(0, 1, 4))], 2)),
        lambda: d.PRelu(x, _broadcast_weights(d, x)),
    )()


@move
def own_function(d, x):
    if x.rank != 2 or not 13 <= d.opset <= 17:
        raise Unfit
    name, (a, b, c) = f"piecewise_{len(d.nodes)}", d.uniform(3)
    body = piecewise.body(np.zeros(1, np.float32), np.array([[a, a], [b, c]], np.float32))
    opsets = [helper.make_opsetid("", piecewise.OPSET)]
    d.functions[name] = helper.make_function("bnlkit", name, ["x"], ["y"], list(map(node_of, body)), opsets)
    d.nodes.append(helper.make_node(name, [x.name], [name], domain="bnlkit"))
    return Value(name, x.shape)


@move
def arithmetic(d, x):
    operator, constant = d.pick("Add", "Sub", "Mul", "Div"), _broadcast_weights(d, x)
    if operator == "Div":
        return d.Div(x, d.Add(d.Abs(constant), 0.5))
    return getattr(d, operator)(*d.random.sample([x, constant], 2))


@move
def branches(d, x):
    if d.chance(0.6):
        return getattr(d, d.pick("Add", "Sub"))(x, _partner(d, x))
    return d.Sum(x, *(d.pick(x, _partner(d, x), _broadcast_weights(d, x)) for _ in range(d.pick(0, 1, 2, 3))))


@move
def matmul(d, x):
    if not x.rank:
        raise Unfit
    stack = [d.pick(1, length) for length in x.shape[:-2]][d.pick(0, 1, 3, 3, 3) :]
    if d.chance(0.8):
        return d.MatMul(
            x, weights(d, *stack, x.shape[-1], d.pick(1, 2, 3)) if d.chance(0.9) else d.uniform(x.shape[-1])
        )
    return d.MatMul(weights(d, *stack, d.pick(1, 2, 3), x.shape[-2:][0]), x)


@move
def gemm(d, x):
    if x.rank != 2 and (d.opset < 29 or not x.rank):
        x = d.Reshape(x, [-1, x.shape[-1] if x.rank else 1])
    turn_left, turn_right, width = d.chance(0.2), d.chance(0.5), d.pick(1, 2, 3)
    attributes = {name: float(d.uniform()) for name in ("alpha", "beta") if d.chance(0.3)}
    if d.chance(0.85) or x.rank != 2:
        inner = x.shape[-2:][0] if turn_left else x.shape[-1]
        operands = x, weights(d, *((width, inner) if turn_right else (inner, width)))
    else:
        inner = x.shape[turn_right]
        operands = weights(d, *((inner, width) if turn_left else (width, inner))), x
    attributes |= {"transA": int(turn_left), "transB": int(turn_right)}
    product = d.Gemm(*operands, 0.0 if d.opset < 11 else None, **attributes)
    if d.chance(0.2):
        return product
    return d.Gemm(*operands, product if d.chance(0.15) else _broadcast_weights(d, product), **attributes)


@move
def reduce(d, x):
    operator, since = d.pick(("ReduceMean", 18), ("ReduceSum", 13))
    axes = list({axis % x.rank: axis for axis in [d.axis(x) for _ in range(d.pick(0, 1, 1, 1, 2))]}.values())
    attributes = {"noop_with_empty_axes": 1} if d.opset >= since and d.chance(0.3) else {}
    return d.with_lists(operator, x, since, {"axes": axes}, keepdims=d.pick(0, 1), **attributes)


def _window(d, x, dilated):
    """An image, and the attributes of a window over it."""
    while x.rank < 3:
        x = d.with_lists("Unsqueeze", x, 13, {"axes": [min(1, x.rank)]})
    still = [d.is_sized(length) and d.chance(0.7) for length in x.shape[2:]]

    def each(*options):
        return [options[0] if unmoved else d.pick(*options) for unmoved in still]

    attributes = {"kernel_shape": each(1, 2, 2, 3), "strides": each(1, 1, 2, 3, 4, 5)}
    if dilated and d.chance(0.3):
        attributes["dilations"] = each(1, 2, 3)
    if d.chance(0.5):
        return x, attributes | {"auto_pad": d.pick("SAME_UPPER", "SAME_LOWER", "VALID")}
    return x, attributes | {"pads": each(0, 0, 1, 2) + each(0, 0, 1, 2)}


@move
def convolution(d, x):
    x, attributes = _window(d, x, dilated=True)
    groups = d.pick(1, x.shape[1])
    filters = groups * d.pick(1, 2)
    kernel = weights(d, filters, x.shape[1] // groups, *attributes["kernel_shape"])
    return d.Conv(x, kernel, weights(d, filters) if d.chance(0.6) else None, group=groups, **attributes)


@move
def pooling(d, x):
    x, attributes = _window(d, x, dilated=d.opset >= 19)
    if d.chance(0.25):
        return d.GlobalAveragePool(x)
    if d.opset >= 10 and d.chance(0.1):
        attributes["ceil_mode"] = d.pick(0, 1)
    if d.chance(0.4):
        return d.MaxPool(x, **attributes)
    return d.AveragePool(x, count_include_pad=d.pick(0, 1), **attributes)


@move
def normalisation(d, x):
    by_place = d.opset < 9 and x.rank > 2 and d.chance(0.5)
    shape = x.shape[1 : None if by_place else 2] or (1,)
    statistics = weights(d, *shape), d.uniform(*shape), d.uniform(*shape), d.uniform(*shape) + 1.5
    return d.BatchNormalization(x, *statistics, **({"spatial": 0} if by_place else {"epsilon": d.pick(1e-5, 0.3)}))


def softmax(d, x):
    return getattr(d, d.pick("Softmax", "LogSoftmax"))(x, **({"axis": d.axis(x)} if d.chance(0.7) else {}))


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
    others = [
        d.pick(lambda: x, lambda: _partner(d, x), lambda: weights(d, *shape))() for _ in range(d.pick(0, 1, 1, 2))
    ]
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
