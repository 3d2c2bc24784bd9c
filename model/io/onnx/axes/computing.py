"""Rules for operators that compute. An open axis may pass through them, but nothing may run along it."""

from functools import partial

from ..graph import OUR_DOMAIN
from ..operators import activations, dense, elementwise, folding, labels, norms, quantisers, reductions, smooth
from .traced import EVERY, Rule, Traced, Use


def same_layout(use: Use) -> list[Traced]:
    return use.run(use[0].layout)


def elementwise_rule(use: Use) -> list[Traced]:
    layouts = {position: use[position].layout for position in use.positions}
    if list(layouts) == [0, 1]:
        layouts[1] += ((),) * folding.trailing_axes(use.call, len(layouts[0]), len(layouts[1]))
    return use.run(use.broadcast(layouts))


def _prelu(use: Use) -> list[Traced]:
    slopes = use[1].layout + ((),) * activations.axes_after_slopes(use.call)
    return use.run(use.broadcast({0: use[0].layout, 1: slopes}))


def _clip(use: Use) -> list[Traced]:
    """The bounds are broadcast to the operand. One of a higher rank is a single number."""
    own, deed = use[0].layout, "pairs places one by one along"
    layouts = {position: use[position].layout for position in use.positions}
    for position in use.positions:
        if len(layouts[position]) > len(own):
            use.require_closed(position, range(len(layouts.pop(position))), deed)
        else:
            use.require_closed(position, (-k for k in range(1, len(layouts[position]) + 1) if not own[-k]), deed)
    return use.run(use.broadcast(layouts))


def _linear_quantiser(use: Use) -> list[Traced]:
    if use.call.constant(1).size > 1:
        use.require_closed(0, [use.call.attribute("axis", int, 1)], "has its scales along")
    return same_layout(use)


def _softmax(use: Use) -> list[Traced]:
    use.require_closed(0, activations.normalised_axes(use.call, len(use[0].layout)), "normalises along")
    return same_layout(use)


def _normalise(use: Use) -> list[Traced]:
    use.require_closed(0, [norms.normalised_axis(use.call)], "normalises along")
    return same_layout(use)


def _require_closed_sum(use: Use, left_axis: int, right_axis: int) -> None:
    use.require_equal(use[0].lengths[left_axis], use[1].lengths[right_axis], "sums along")
    use.require_closed(0, [left_axis], "sums along")
    use.require_closed(1, [right_axis], "sums along")


def _matmul(use: Use) -> list[Traced]:
    left, right = use[0].layout, use[1].layout
    _require_closed_sum(use, -1, -2 if len(right) > 1 else 0)
    stack = use.broadcast({0: left[:-2], 1: right[:-2]})
    return use.run(stack + left[-2:-1] + (right[-1:] if len(right) > 1 else ()))


def _gemm(use: Use) -> list[Traced]:
    left, right = use[0].layout, use[1].layout
    turn_left, turn_right = (use.call.attribute(name, int, 0) for name in ("transA", "transB"))
    if dense.flattens(use.call):
        use.require_closed(0, range(1 if len(left) > 2 and not turn_left else 0, len(left)), "sums along")
        use.require_closed(1, [1 if turn_right else 0], "sums along")
        rows = left[:1] if len(left) > 2 else ((),)
    else:
        summed = len(left) - (2 if turn_left and len(left) > 1 else 1)
        _require_closed_sum(use, summed, 1 if turn_right else 0)
        rows = left[:summed] + left[summed + 1 :]
    layout = (*rows, right[0 if turn_right else 1])
    if use.call.has(2):
        addend = use[2]
        use.require_closed(2, range(len(addend.layout) - len(layout)), "adds along")
        for back in range(1, min(len(layout), len(addend.layout)) + 1):
            if not layout[-back]:
                use.require_closed(2, [-back], "pairs places one by one along")
            elif addend.lengths[-back] != 1:
                if addend.layout[-back] not in ((), layout[-back]):
                    use.require_closed(2, [-back], "pairs places one by one along")
                use.fit(2, -back, layout[-back])
    return use.run(layout)


def _reduce(use: Use, deed: str) -> list[Traced]:
    layout, call, summed = use[0].layout, use.call, reductions.reduced_axes(use.call)
    use.require_closed(0, summed, deed)
    keep = call.attribute("keepdims", int, 1)
    return use.run(tuple(factors for axis, factors in enumerate(layout) if keep or axis not in summed))


def _choose(use: Use) -> list[Traced]:
    layout, axis = use[0].layout, labels.chosen_axis(use.call)
    use.require_closed(0, [axis], "compares along")
    return use.run(layout if use.call.attribute("keepdims", int, 1) else layout[:axis] + layout[axis + 1 :])


def _global_pool(use: Use, deed: str) -> list[Traced]:
    use.require_closed(0, range(2, len(use[0].layout)), deed)
    return same_layout(use)


def _windows(use: Use, convolution: bool) -> list[Traced]:
    """A window of one place, with a stride of 1 and no padding, leaves its axis as it is."""
    call, rank = use.call, len(use[0].layout) - 2
    if convolution:
        use.require_closed(0, [1], "sums along")
    size = call.constant(1).shape[2:] if convolution else call.integers("kernel_shape")
    strides, pads = call.integers("strides", default=[1] * rank), call.integers("pads", default=[0] * 2 * rank)
    moving = [2 + k for k in range(rank) if (size[k], strides[k], pads[k], pads[rank + k]) != (1, 1, 0, 0)]
    use.require_closed(0, moving, "slides a window along")
    return same_layout(use)


def _only_rows_open(use: Use) -> list[Traced]:
    use.require_closed(0, range(1, len(use[0].layout)), "spreads values along")
    return same_layout(use)


def _batch_normalization(use: Use) -> list[Traced]:
    rank, statistics = len(use[0].layout), use.call.constant(1)
    first = elementwise.channel_axis(use[0].array.shape, statistics.shape)
    use.require_closed(0, range(first, min(rank, first + statistics.ndim)), "has its channels along")
    use.require_closed(0, range(1, min(rank, 2)), "has its channels along")
    return same_layout(use)


_ONE_OPERAND = ("Abs", "Ceil", "Floor", "HardSigmoid", "LeakyRelu", "Neg", "Not", "Reciprocal", "Sqrt")
RULES = {
    **dict.fromkeys((*_ONE_OPERAND, *activations.STANDARD, *smooth.OPERATORS, OUR_DOMAIN), Rule(same_layout)),
    **dict.fromkeys(("Greater", "Less", "Max", "Min", "Mod", "Pow", "Sum"), Rule(elementwise_rule, EVERY)),
    **dict.fromkeys(quantisers.QONNX, Rule(elementwise_rule)),
    **dict.fromkeys(quantisers.LINEAR, Rule(_linear_quantiser)),
    **dict.fromkeys(("LogSoftmax", "Softmax"), Rule(_softmax)),
    **dict.fromkeys((*reductions.NORMS, "ReduceMean", "ReduceSum"), Rule(partial(_reduce, deed="sums along"))),
    **dict.fromkeys(("ReduceMax", "ReduceMin"), Rule(partial(_reduce, deed="compares along"))),
    **dict.fromkeys(labels.CHOOSING, Rule(_choose)),
    **dict.fromkeys(norms.OPERATORS, Rule(_normalise)),
    "AveragePool": Rule(partial(_windows, convolution=False)),
    "BatchNormalization": Rule(_batch_normalization),
    "Clip": Rule(_clip, EVERY),
    "Conv": Rule(partial(_windows, convolution=True)),
    "ConvTranspose": Rule(_only_rows_open),
    "DepthToSpace": Rule(_only_rows_open),
    "Gemm": Rule(_gemm, EVERY),
    "GlobalAveragePool": Rule(partial(_global_pool, deed="sums along")),
    "GlobalMaxPool": Rule(partial(_global_pool, deed="compares along")),
    "MaxPool": Rule(partial(_windows, convolution=False)),
    "MatMul": Rule(_matmul, EVERY),
    "PRelu": Rule(_prelu, EVERY),
}
