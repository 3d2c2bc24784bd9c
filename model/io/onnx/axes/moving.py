"""Rules for operators that rewire. They may move an open axis or make one, but not count places along it."""

from collections import deque

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from ..operators.resampling import resized_axes, scales_of
from ..operators.shapes import TO_THE_END, concat_axis, padded_axes
from .computing import same_layout
from .sizes import Number, OpenAxis, Size, add, at_size_one, declared, divide, product
from .traced import EVERY, Factors, Layout, Rule, Traced, Use, joined, length_of, opened


def _transpose(use: Use) -> list[Traced]:
    layout = use[0].layout
    return use.run(tuple(layout[axis] for axis in use.call.integers("perm", default=[])) or layout[::-1])


def _unsqueeze(use: Use) -> list[Traced]:
    axes, kept = use.call.integers("axes", 1), iter(use[0].layout)
    rank = len(use[0].layout) + len(axes)
    added = normalize_axis_tuple(axes, rank)
    return use.run(tuple(() if axis in added else next(kept) for axis in range(rank)))


def _squeeze(use: Use) -> list[Traced]:
    data = use[0]
    if axes := normalize_axis_tuple(use.call.integers("axes", 1, []), len(data.layout)):
        for axis in axes:
            use.require_equal(data.lengths[axis], 1, "removes the axis along")
        return use.run(tuple(factors for axis, factors in enumerate(data.layout) if axis not in axes))
    # Without axes it also removes an open axis where that has size 1. That size gets a reading of its own.
    for factors, length in zip(data.layout, data.lengths, strict=True):
        if at_size_one(declared(length)) == 1:
            use.reading.special_at_one.update(opened(factors))
    return use.reshaped([factors for factors in data.factors if factors != (1,)])


def _flatten(use: Use) -> list[Traced]:
    factors, axis = use[0].factors, use.call.attribute("axis", int, 1)
    return use.run((joined(factors[:axis]), joined(factors[axis:])))


def _reshape(use: Use) -> list[Traced]:
    lengths = [declared(length) for length in use[0].lengths]
    shape = [declared(length) for length in _lengths(use, "shape", 1)]
    if not use.call.attribute("allowzero", int, 0):
        shape = [length or lengths[axis] for axis, length in enumerate(shape)]
    if shape.count(-1) == 1:
        shape[shape.index(-1)] = divide(product(lengths), product(length for length in shape if length != -1))
    if min(map(at_size_one, shape), default=1) < 1:
        raise ValueError("a length of its shape is not positive")
    use.require_equal(product(lengths), product(shape), "writes a fixed size for")
    waiting = deque(joined(use[0].factors) or (use[0].array.size,))
    return use.reshaped([_taken(waiting, length, use[0]) for length in shape])


def _taken(waiting: deque[OpenAxis | int], length: Number, data: Traced) -> Factors:
    """The next factors, in row-major order, that make up this length. Only a fixed length can be cut in two."""
    taken: list[OpenAxis | int] = []
    while length != 1:
        factor, rest = waiting.popleft(), at_size_one(length)
        if isinstance(factor, int) and rest > 1 and factor > rest and factor % rest == 0:
            waiting.appendleft(factor // rest)
            factor = rest
        part = declared(length_of((factor,)))
        missing = isinstance(part, Size) and not (isinstance(length, Size) and part.axes <= length.axes)
        if missing or rest % at_size_one(part):
            raise max(data.open_axes).refusal("mixes the places along")
        taken.append(factor)
        length = divide(length, part)
    return tuple(taken)


def _lengths(use: Use, name: str, position: int) -> list[Number]:
    """A list of lengths. An open size in one is a whole multiple, as N + 1 places are not one for each row."""
    lengths = use.numbers(name, position)
    for length in lengths:
        if isinstance(length, Size) and length.offset:
            raise length.refusal()
    return lengths


def _copies(times: Number, length: int = 1) -> Factors:
    """The factors of an axis that holds so many copies of a closed one."""
    return joined([(*sorted(times.axes, reverse=True), times.factor, length)]) if isinstance(times, Size) else ()


def _constant_of_shape(use: Use) -> list[Traced]:
    shape = _lengths(use, "shape", 0)
    use.call.substitutes["shape"] = list(map(at_size_one, shape))
    use.operands = [Traced.closed(np.array(use.call.substitutes["shape"]))]  # its result holds no size
    return use.run(tuple(map(_copies, shape)))


def _expand(use: Use) -> list[Traced]:
    shape, data = _lengths(use, "shape", 1), use[0]
    missing = len(shape) - len(data.layout)
    shape, own = [1] * -missing + shape, ((1,),) * missing + data.factors
    layout = []
    for axis, (factors, wanted) in enumerate(zip(own, shape, strict=True)):
        if opened(factors):
            if declared(wanted) not in (1, declared(length_of(factors))):
                raise max(opened(factors)).refusal("makes copies along")
            shape[axis] = 1
        elif isinstance(wanted, Size) and factors != (1,):
            raise wanted.refusal("pairs places one by one along")
        layout.append(joined([factors]) or _copies(wanted))
    use.call.substitutes["shape"] = list(map(at_size_one, shape))
    return use.run(tuple(layout))


def _tile(use: Use) -> list[Traced]:
    repeats, data = _lengths(use, "repeats", 1), use[0]
    use.require_closed(0, (axis for axis, times in enumerate(repeats) if times != 1), "makes copies along")
    use.call.substitutes["repeats"] = list(map(at_size_one, repeats))
    each = zip(data.layout, repeats, data.array.shape, strict=True)
    return use.run(tuple(factors or _copies(times, length) for factors, times, length in each))


def _resize(use: Use) -> list[Traced]:
    if use.call.has(3):
        sizes, axes = _lengths(use, "sizes", 3), resized_axes(use.call)
        for number, (size, axis) in enumerate(zip(sizes, axes, strict=True)):
            if not (factors := use[0].layout[axis]):
                _require_plain([size])
            elif declared(size) == declared(length_of(factors)):
                sizes[number] = use[0].array.shape[axis]
            else:
                raise max(opened(factors)).refusal("makes copies along")
        use.call.substitutes["sizes"] = list(map(at_size_one, sizes))
    use.require_closed(0, (axis for axis, scale in scales_of(use.call).items() if scale != 1), "makes copies along")
    return same_layout(use)


def _concat(use: Use) -> list[Traced]:
    rank = len(use[0].layout)
    along = normalize_axis_index(concat_axis(use.call), rank)
    for position in use.positions:
        use.require_closed(position, [along], "joins tensors along")
        if use[position].size_type is not None and any(map(use.call.varies, use.positions)):
            raise next(value for value in use[position].array.flat if isinstance(value, Size)).refusal()
    layout = tuple(next(filter(None, (use[p].layout[axis] for p in use.positions)), ()) for axis in range(rank))
    for axis in (axis for axis in range(rank) if layout[axis]):
        for position in use.positions:
            use.fit(position, axis, layout[axis])
    return use.run(layout)


def _split(use: Use) -> list[Traced]:
    use.require_closed(0, [use.call.attribute("axis", int, 0)], "splits along")
    return use.run(*[use[0].layout] * len(use.call.step.outputs))


def _pad(use: Use) -> list[Traced]:
    use.require_closed(0, (axis for axis, before, after in padded_axes(use.call) if before or after), "pads along")
    return same_layout(use)


def _is_last_step(use: Use, factors: Factors, index: Number) -> bool:
    return factors == (use.reading.time,) and declared(index) in (-1, declared(add(length_of(factors), -1)))


def _gather(use: Use) -> list[Traced]:
    if use.call.varies(1):
        return _look_up(use)
    use.require_closed(1, range(len(use[1].layout)), "has its indices along")
    layout, indices = use[0].layout, use.numbers("indices", 1)
    axis = normalize_axis_index(use.call.attribute("axis", int, 0), len(layout))
    last = bool(layout[axis]) and all(_is_last_step(use, layout[axis], index) for index in indices)
    if last:
        use.call.operands[1] = np.zeros(use[1].array.shape, np.int64)
    else:
        use.require_closed(0, [axis], "picks places along")
        _require_plain(indices)
    return use.run(layout[:axis] + use[1].layout + layout[axis + 1 :], last=[0] if last else [])


def _look_up(use: Use) -> list[Traced]:
    """Each label picks from the same table."""
    layout = use[0].layout
    axis = normalize_axis_index(use.call.attribute("axis", int, 0), len(layout))
    use.require_closed(0, [axis], "picks places along")
    for size in (value for value in use[0].array.flat if isinstance(value, Size)):
        raise size.refusal()
    return use.run(layout[:axis] + use[1].layout + layout[axis + 1 :])


def _slice(use: Use) -> list[Traced]:
    starts, ends, layout = use.numbers("starts", 1), use.numbers("ends", 2), list(use[0].layout)
    axes = use.call.integers("axes", 3, list(range(len(starts))))
    steps = use.call.integers("steps", 4, [1] * len(starts))
    for number, (axis, start, end, step) in enumerate(zip(axes, starts, ends, steps, strict=True)):
        if not (factors := use[0].layout[axis]):
            _require_plain([start, end])
            continue
        length, start, end = declared(length_of(factors)), declared(start), declared(end)
        past = length if isinstance(length, int) else TO_THE_END
        from_the_start = start == 0 or (isinstance(start, int) and start <= -past)
        to_the_end = step == 1 and (end == length or (isinstance(end, int) and end >= past))
        if not to_the_end or not (from_the_start or _is_last_step(use, factors, start)):
            raise max(opened(factors)).refusal("picks places along")
        starts[number], ends[number], layout[axis] = 0, TO_THE_END, factors if from_the_start else ()
    use.call.substitutes |= {"starts": list(map(at_size_one, starts)), "ends": list(map(at_size_one, ends))}
    result: Layout = tuple(layout)
    return use.run(result, last=[] if result == use[0].layout else [0])


def _require_plain(places: list[Number]) -> None:
    for place in places:
        if isinstance(place, Size):
            raise place.refusal("picks places by the size of")


RULES = {
    "Concat": Rule(_concat, EVERY, EVERY),
    "ConstantOfShape": Rule(_constant_of_shape, (), (0,)),
    "Dropout": Rule(same_layout),
    "Expand": Rule(_expand, size_operands=(0, 1)),
    "Flatten": Rule(_flatten, size_operands=(0,)),
    "Gather": Rule(_gather, (0, 1), (0, 1)),
    "Identity": Rule(same_layout, size_operands=(0,)),
    "Pad": Rule(_pad),
    "Reshape": Rule(_reshape, size_operands=(0, 1)),
    "Resize": Rule(_resize, size_operands=(3,)),
    "Slice": Rule(_slice, size_operands=(0, 1, 2)),
    "Split": Rule(_split, size_operands=(0,)),
    "Squeeze": Rule(_squeeze, size_operands=(0,)),
    "Tile": Rule(_tile, size_operands=(0, 1)),
    "Transpose": Rule(_transpose, size_operands=(0,)),
    "Unsqueeze": Rule(_unsqueeze, size_operands=(0,)),
}
