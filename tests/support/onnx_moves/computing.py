"""Moves that compute."""

import numpy as np
from onnx import helper
from onnx_graphs import Unfit, Value

from bnlkit.model.io.onnx import piecewise
from bnlkit.model.io.onnx.writer import node_of

from .operands import broadcast_weights, move, partner, weights

NORMS = ("ReduceL1", "ReduceL2", "ReduceSumSquare")


@move
def activation(d, x):
    return getattr(d, d.pick("Abs", "Neg", "Relu", "Sigmoid", "Tanh"))(x)


@move
def smooth_activation(d, x):
    """Each function is fitted once for each choice of its constants, so there are few."""
    operator, attributes = d.pick(
        *((name, {}) for name in ("Elu", "Erf", "Gelu", "HardSwish", "Mish", "Selu", "Softplus", "Softsign", "Swish")),
        ("Celu", {"alpha": 0.5}),
        ("Gelu", {"approximate": "tanh"}),
        ("Swish", {"alpha": 1.5}),
    )
    return getattr(d, operator)(x, **attributes)


@move
def activation_with_numbers(d, x):
    low, high = (float(number) for number in d.uniform(2))
    bounds = {name: value for name, value in (("min", low - 0.5), ("max", high + 0.5)) if d.chance(0.8)}
    return d.pick(
        lambda: d.LeakyRelu(x, **({"alpha": low} if d.chance(0.7) else {})),
        lambda: d.HardSigmoid(x, **({"alpha": low, "beta": high} if d.chance(0.7) else {})),
        lambda: d.Clip(x, **bounds) if d.opset < 11 else d.Clip(x, bounds.get("min"), bounds.get("max")),
        lambda: getattr(d, d.pick("Max", "Min"))(*d.random.sample([x, weights(d, *[1] * d.pick(0, 1, 4))], 2)),
        lambda: d.PRelu(x, broadcast_weights(d, x)),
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
    operator, constant = d.pick("Add", "Sub", "Mul", "Div"), broadcast_weights(d, x)
    if operator == "Div":
        return d.Div(x, d.Add(d.Abs(constant), 0.5))
    return getattr(d, operator)(*d.random.sample([x, constant], 2))


@move
def branches(d, x):
    if d.chance(0.6):
        return getattr(d, d.pick("Add", "Sub"))(x, partner(d, x))
    return d.Sum(x, *(d.pick(x, partner(d, x), broadcast_weights(d, x)) for _ in range(d.pick(0, 1, 2, 3))))


@move
def product(d, x):
    swapped = [*range(x.rank - 2), x.rank - 1, x.rank - 2] if x.rank > 1 else None
    return d.pick(
        lambda: d.Mul(x, d.pick(x, partner(d, x))),
        lambda: d.Mul(partner(d, x), x),
        lambda: d.Pow(x, np.full([1] * d.pick(0, 0, 1, 3), d.pick(2.0, 3.0, 3.0, 4.0))),
        lambda: d.MatMul(x, d.Transpose(partner(d, x), perm=swapped) if swapped else x),
        lambda: d.Gemm(x, partner(d, x), d.uniform(1), alpha=0.5, **{d.pick("transA", "transB"): 1}),
    )()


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
    return d.Gemm(*operands, product if d.chance(0.15) else broadcast_weights(d, product), **attributes)


@move
def reduce(d, x):
    operator = d.pick("ReduceMean", "ReduceSum", "ReduceMax", "ReduceMin", d.pick(*NORMS))
    since = 13 if operator == "ReduceSum" else 18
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
def transposed_convolution(d, x):
    x, attributes = _window(d, x, dilated=True)
    groups, each = d.pick(1, x.shape[1]), d.pick(1, 2)
    attributes["output_padding"] = [d.pick(0, stride - 1) for stride in attributes["strides"]]
    kernel = weights(d, x.shape[1], each, *attributes["kernel_shape"])
    return d.ConvTranspose(x, kernel, weights(d, groups * each) if d.chance(0.6) else None, group=groups, **attributes)


@move
def convolution(d, x):
    x, attributes = _window(d, x, dilated=True)
    groups = d.pick(1, x.shape[1])
    filters = groups * d.pick(1, 2)
    kernel = weights(d, filters, x.shape[1] // groups, *attributes["kernel_shape"])
    return d.Conv(x, kernel, weights(d, filters) if d.chance(0.6) else None, group=groups, **attributes)


@move
@move
def pooling(d, x):
    x, attributes = _window(d, x, dilated=d.opset >= 19)
    if d.chance(0.25):
        return getattr(d, d.pick("GlobalAveragePool", "GlobalMaxPool"))(x)
    if d.opset >= 10 and d.chance(0.5):
        attributes["ceil_mode"] = d.pick(0, 1, 1, 1)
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
