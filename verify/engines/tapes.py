"""Graphs compiled for repeated simulation. A gate's row is reused after its last reader, so the rows stay in cache."""

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array, helper, interpretable_kernel, kernel_with
from ...model.logic.aig import Aig
from .integer_tapes import IntegerTape, store
from .patterns import counting_patterns, first_lane, lane_bits

WORK_PER_CALL = 50_000_000  # gate-words between looks at the clock
SCATTER = 0x9E3779B1  # odd, so that multiplying by it permutes the blocks of inputs; faults are then met early

_CACHE_BYTES = 2**20
_WIDEST = 64


class Tape:
    """Row 0 is false and the next rows are the sources. `results` are literals over rows."""

    def __init__(self, aig: Aig, literals: Array) -> None:
        self.sources = aig.sources
        self.steps, self.results, self.rows = _allocate(aig.gates, 1 + aig.sources, np.asarray(literals, np.int32))

    @property
    def words(self) -> int:
        """How many words to run at once: a power of two."""
        least = 16 if self.rows < 200_000 else 2
        return min(_WIDEST, max(least, 1 << max(0, (_CACHE_BYTES // (8 * self.rows)).bit_length() - 1)))

    def room(self, words: int) -> Array:
        """Zeroed rows that start on a cache line; vector loads across two lines are slow."""
        block = np.zeros(self.rows * words + 8, np.uint64)
        skip = -block.ctypes.data % 64 // 8
        return block[skip : skip + self.rows * words].reshape(self.rows, words)

    def __call__(self, patterns: Array) -> Array:
        """The results' patterns, from those of the first sources. Any other sources are false."""
        values = self.room(patterns.shape[1])
        values[1 : 1 + len(patterns)] = patterns
        return _results(self.steps, self.results, values)


def first_assignment(aig: Aig, goal: int, budget: Budget) -> Array | None:
    """Try all assignments of the sources. Returns one that makes the literal true, if there is one."""
    tape = Tape(aig, np.array([goal]))
    words = min(tape.words, 1 << max(0, aig.sources - 6))
    values, low = tape.room(words), min(aig.sources, 5 + words.bit_length())
    values[1 : 1 + low] = counting_patterns(low, words)
    out, stride = np.zeros((1, words), np.uint64), 1 + WORK_PER_CALL // (words * (len(aig.gates) + 1))
    for begin in range(0, blocks := 1 << aig.sources - low, stride):
        budget.check()
        _try_blocks(
            tape.steps, tape.results, values, out, 1 + low, aig.sources - low, begin, min(blocks, begin + stride)
        )
        if (lane := first_lane(out[0])) is not None:
            return lane_bits(values[1 : 1 + aig.sources], lane)
    return None


@helper
def _take_steps(steps: Array, values: Array, words: int) -> None:
    for step in range(len(steps)):
        target, left, right = np.uint32(steps[step, 0]), steps[step, 1], steps[step, 2]
        a, b = np.uint32(left >> 1), np.uint32(right >> 1)
        flip_left, flip_right = np.uint64(-np.int64(left & 1)), np.uint64(-np.int64(right & 1))
        for word in range(words):
            values[target, word] = (values[a, word] ^ flip_left) & (values[b, word] ^ flip_right)


@helper
def play(steps: Array, results: Array, values: Array, out: Array) -> None:
    words = values.shape[1]
    if words == 1:  # a width that the compiler knows spares each step the setting up of a loop
        _take_steps(steps, values, 1)
    elif words == _WIDEST:
        _take_steps(steps, values, _WIDEST)
    else:
        _take_steps(steps, values, words)
    for k in range(len(results)):
        a, flip_left = np.uint32(results[k] >> 1), np.uint64(-np.int64(results[k] & 1))
        for word in range(words):
            out[k, word] = values[a, word] ^ flip_left


def _try_blocks_on_integers(
    steps: Array, goal: Array, values: Array, out: Array, row: int, rows: int, begin: int, end: int
) -> None:
    tape = IntegerTape(steps, goal, values)
    for done in range(begin, end):
        tape.rows[row : row + rows] = [tape.ones * (done * SCATTER >> place & 1) for place in range(rows)]
        results = tape.play()
        if any(results) or done == end - 1:
            store(results, out)
            break
    store(tape.rows, values)


@kernel_with(_try_blocks_on_integers)
def _try_blocks(
    steps: Array, goal: Array, values: Array, out: Array, row: int, rows: int, begin: int, end: int
) -> None:
    """Some source rows spell each block's number in turn. Stops at a block in which the goal is met."""
    for done in range(begin, end):
        for place in range(rows):
            values[row + place] = np.uint64(-((done * SCATTER) >> place & 1))
        play(steps, goal, values, out)
        if out.any():
            return


def _results_on_integers(steps: Array, results: Array, values: Array) -> Array:
    tape, out = IntegerTape(steps, results, values), np.empty((len(results), values.shape[1]), np.uint64)
    store(tape.play(), out)
    store(tape.rows, values)
    return out


@kernel_with(_results_on_integers)
def _results(steps: Array, results: Array, values: Array) -> Array:
    out = np.empty((len(results), values.shape[1]), np.uint64)
    play(steps, results, values, out)
    return out


@interpretable_kernel
def _allocate(gates: Array, first: int, literals: Array) -> tuple[Array, Array, int]:
    last_reader = np.full(first + len(gates), -1, np.int32)
    for gate in range(len(gates)):
        last_reader[gates[gate, 0] >> 1] = last_reader[gates[gate, 1] >> 1] = gate
    for literal in literals:
        last_reader[literal >> 1] = -1
    row = np.empty(first + len(gates), np.int32)
    for source in range(first):
        row[source] = source
    steps, free = np.empty((len(gates), 3), np.int32), np.empty(len(gates), np.int32)
    rows, freed = first, 0
    for gate in range(len(gates)):
        if freed:
            freed -= 1
            row[first + gate] = free[freed]
        else:
            row[first + gate] = rows
            rows += 1
        steps[gate, 0] = row[first + gate]
        for side in range(2):
            node = gates[gate, side] >> 1
            steps[gate, 1 + side] = 2 * row[node] + (gates[gate, side] & 1)
            if node >= first and last_reader[node] == gate:
                last_reader[node], free[freed] = -1, row[node]
                freed += 1
    results = np.empty(len(literals), np.int32)
    for k in range(len(literals)):
        results[k] = 2 * row[literals[k] >> 1] + (literals[k] & 1)
    return steps, results, rows
