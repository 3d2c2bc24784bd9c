"""When each word of a program of blocks has its final value, exactly as the heights of its expansion say.

A predicate's height is 0 if its rule reads no predicate, and else one more than the greatest that it reads. Inputs,
constants and registers have height 0, and a stream's word has height 1. By induction on the height, a predicate has its
final value from that many rounds into each period on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...execution.kernels import Array, linear_kernel
from .block import Block
from .program import Role, Words


class Timing(NamedTuple):
    final: Array  # for each word, the greatest height of its bits
    depth: int  # the greatest height of all predicates


def timing_of(blocks: Sequence[Block], words: Words) -> Timing:
    """The heights of a word's bits are a run in one store. Instances that read the same runs share their result's."""
    widest = int(words.widths.max(initial=0))
    store, used = np.repeat(np.array([0, 1], np.int32), widest), 2 * widest
    final = (words.roles == Role.STREAM).astype(np.int64)
    first, depth = final * widest, int(final.max(initial=0))
    for group in words.groups(words.having(Role.INSTANCE)):
        block = blocks[words.blocks[group[0]]]
        cases, which = _distinct_rows(first[words.read_by(group)])
        width, rules = block.result.width, block.rules
        if used + len(cases) * width > len(store):
            store = np.resize(store, 2 * used + len(cases) * width)
        results = store[used : used + len(cases) * width].reshape(-1, width)
        inner = _heights(rules.code, rules.starts, block.order, block.is_predicate, block.widths, cases, store, results)
        first[group], final[group] = used + which * width, results.max(axis=1)[which]
        used, depth = used + results.size, max(depth, inner)
    return Timing(final, depth)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows, and which of them each row is."""
    order = np.lexsort(rows.T) if rows.shape[1] else np.arange(len(rows))
    fresh = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    which = np.empty(len(rows), np.int64)
    which[order] = np.cumsum(fresh) - 1
    return rows[order[fresh]], which


@linear_kernel
def _heights(
    code: Array, starts: Array, order: Array, is_predicate: Array, widths: Array, cases: Array, store: Array, out: Array
) -> int:
    """Fill a row of `out` for each row of `cases`, which says where in `store` each operand's heights are."""
    heights, deepest = np.empty(len(starts) - 1, np.int32), 0
    for case in range(len(cases)):
        variable = 0
        for operand in range(len(widths)):
            for bit in range(widths[operand]):
                heights[variable] = store[cases[case, operand] + bit]
                variable += 1
        for variable in order:
            highest = -1
            for at in range(starts[variable], starts[variable + 1]):
                if code[at] >= 0:
                    highest = max(highest, int(heights[code[at]]))
            heights[variable] = highest + int(is_predicate[variable])
            deepest = max(deepest, int(heights[variable]))
        for bit in range(out.shape[1]):
            out[case, bit] = heights[len(heights) - out.shape[1] + bit]
    return deepest
