"""Finding the words of a program that does not name them: runs of predicates that take a word's values on samples."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.aig import literal_values
from ...model.logic.boolean import BooleanModel
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.networks.graph import entry
from ...model.numbers.encodings import Encoding
from ...model.numbers.vector import arithmetic
from ..engines.patterns import packed
from .collapse import Hints, collapse
from .samples import draw

_SAMPLES = 256
_MIX = np.uint64(0x9E3779B97F4A7C15)


def simulated_words(
    network: Network, flow: Dataflow, program: BooleanModel, encoding: Encoding, budget: Budget
) -> Hints:
    """Guesses, like all hints. A recurrent network's state is taken to be the program's first words."""
    width = encoding.width
    state = {} if network.feedforward else {op: node * width + np.arange(width) for node, op in flow.given.items()}
    if len(program.names) < max(1, len(state)) * width:
        return {}
    step = collapse(network, flow, program, encoding, state, budget)
    given = draw(network.format, np.random.default_rng(0), _SAMPLES, len(flow.given))
    values = step.aig.simulate(packed(encoding.encode_array(given).reshape(_SAMPLES, step.aig.sources).T))
    windows = _signatures(literal_values(values, np.maximum(step.rules, 0)), width)
    windows[: len(state) * width] = 0  # the state's rules repeat the words that they load
    ordinals = _evaluate(flow, given)
    planes = packed(encoding.encode_array(np.array(list(ordinals.values()))).transpose(0, 2, 1).reshape(-1, _SAMPLES))
    wanted = dict(zip(ordinals, _signatures(planes, width)[::width].tolist(), strict=True))
    return state | {op: first + np.arange(width) for op, first in _matched(flow, wanted, windows, width).items()}


def _evaluate(flow: Dataflow, given: Array) -> dict[int, Array]:
    """The ordinals of each operation whose result is a word, for each sample."""
    results = dict(zip(flow.given.values(), given.T, strict=True))
    for index, (kind, fmt, indices, numbers) in enumerate(flow.operations):
        if fmt is None or kind == "free":
            continue
        twin, operands = arithmetic(fmt), [results[operand] for operand in indices]
        if kind == "constant":
            results[index] = np.full(len(given), numbers[0])
        elif kind == "select":
            results[index] = np.array(operands[1:])[np.searchsorted(numbers, operands[0]), range(len(given))]
        else:
            rounded: dict[str, Callable[..., Array]] = {"add": twin.add, "multiply": twin.multiply, "fuse": twin.fuse}
            results[index] = entry(rounded, kind, "vectorised value")(*operands)
    return results


def _signatures(planes: Array, width: int) -> Array:
    """A hash of each run of `width` rows."""
    rows = np.zeros(len(planes), np.uint64)
    for column in planes.T:
        rows = (rows ^ column) * _MIX
        rows ^= rows >> np.uint64(29)
    runs = np.zeros(len(rows) - width + 1, np.uint64)
    for offset in range(width):
        runs = runs * _MIX + rows[offset : offset + len(runs)]
    return runs


def _matched(flow: Dataflow, wanted: dict[int, int], windows: Array, width: int) -> dict[int, int]:
    """Where each word starts. Of equal words, an operation gets the first unclaimed one after its operands'."""
    candidates: dict[int, list[int]] = defaultdict(list)
    for first in np.flatnonzero(np.isin(windows, np.array(list(wanted.values()), np.uint64))).tolist():
        candidates[int(windows[first])].append(first)
    found: dict[int, int] = {}
    claimed = np.zeros(len(windows) + width, np.bool_)
    for index in sorted(wanted, key=lambda index: flow.operations[index].kind == "constant"):
        after = max((found.get(operand, -1) for operand in flow.operations[index].operands), default=-1)
        starts = candidates[wanted[index]]
        for start in starts[bisect_right(starts, after) :]:
            if not claimed[start : start + width].any():
                found[index], claimed[start : start + width] = start, True
                break
    return {index: start for index, start in found.items() if index not in flow.given.values()}
