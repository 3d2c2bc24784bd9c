"""Finding the words of a program that does not name them: runs of predicates that take a word's values on samples."""

from bisect import bisect_right
from collections import defaultdict

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.aig import Builder, literal_values
from ...model.logic.boolean import BooleanModel
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding, width_of
from ..engines.patterns import packed, repeated
from ..reference.circuits import Signature, apply, template
from .collapse import Hints, collapse
from .samples import draw

_SAMPLES = 256
_MIX = np.uint64(0x9E3779B97F4A7C15)


def simulated_words(
    network: Network, flow: Dataflow, program: BooleanModel, encoding: Encoding, budget: Budget
) -> Hints:
    """Guesses, like all hints. A recurrent network's state is taken to be the program's first words."""
    width = encoding.width
    given_words = () if network.feedforward else flow.given.values()
    state = {operation: place * width + np.arange(width) for place, operation in enumerate(given_words)}
    if len(program.names) < max(1, len(state)) * width:
        return {}
    step = collapse(network, flow, program, encoding, state, budget)
    ordinals = draw(network.format, np.random.default_rng(0), _SAMPLES, len(flow.given))
    given = packed(encoding.encode_array(ordinals).reshape(_SAMPLES, step.aig.sources).T)
    rows = _hashes(literal_values(step.aig.simulate(given), np.maximum(step.rules, 0)))
    words, starts = _evaluate(flow, encoding, given), dict[int, list[int]]()
    for size in {len(planes) for planes in words.values()}:
        alike = [operation for operation, planes in words.items() if len(planes) == size]
        wanted = _runs(_hashes(np.concatenate([words[operation] for operation in alike])), size)[::size]
        runs = _runs(rows, size)
        runs[: len(state) * width] = 0  # the state's rules repeat the words that they load
        candidates: dict[int, list[int]] = defaultdict(list)
        for first in np.flatnonzero(np.isin(runs, wanted)).tolist():
            candidates[int(runs[first])].append(first)
        starts |= {operation: candidates[run] for operation, run in zip(alike, wanted.tolist(), strict=True)}
    return state | _matched(flow, encoding, starts, len(rows))


def _evaluate(flow: Dataflow, encoding: Encoding, given: Array) -> dict[int, Array]:
    """For each operation whose result is a number, a row of patterns for each of its bits."""
    results = dict(zip(flow.given.values(), given.reshape(-1, encoding.width, _SAMPLES // 64), strict=True))
    for index, operation in enumerate(flow.operations):
        if operation.is_bit or operation.kind == "free":
            continue
        signature = Signature.of(encoding.name, flow.operations, operation)
        if operation.operands:
            results[index] = template(signature).simulate(*(results[operand] for operand in operation.operands))
        else:
            results[index] = repeated(apply(Builder(0), signature, []), _SAMPLES // 64)
    return results


def _hashes(planes: Array) -> Array:
    rows = np.zeros(len(planes), np.uint64)
    for column in planes.T:
        rows = (rows ^ column) * _MIX
        rows ^= rows >> np.uint64(29)
    return rows


def _runs(rows: Array, width: int) -> Array:
    """From the hashes of rows, one for each run of `width` rows."""
    runs = np.zeros(max(0, len(rows) - width + 1), np.uint64)
    for offset in range(width):
        runs = runs * _MIX + rows[offset : offset + len(runs)]
    return runs


def _matched(flow: Dataflow, encoding: Encoding, starts: dict[int, list[int]], positions: int) -> dict[int, Array]:
    """Of the places where its word may start, an operation gets the first unclaimed one after its operands'."""
    found: dict[int, Array] = {}
    claimed = np.zeros(positions, np.bool_)
    for index in sorted(starts, key=lambda index: (flow.operations[index].kind == "constant", index)):
        operation = flow.operations[index]
        width = width_of(operation.type, encoding.name)
        after = max((int(found[operand][0]) for operand in operation.operands if operand in found), default=-1)
        for start in starts[index][bisect_right(starts[index], after) :]:
            if not claimed[start : start + width].any():
                found[index], claimed[start : start + width] = start + np.arange(width), True
                break
    return {index: word for index, word in found.items() if flow.operations[index].kind != "free"}
