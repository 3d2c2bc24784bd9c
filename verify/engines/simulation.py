"""Bit-parallel runs: on random inputs, which can only refute, and on all inputs, each until its states repeat."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import count
from operator import or_

import numpy as np

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array, kernel_with
from ...model.logic.aig import FALSE
from .integer_tapes import IntegerTape, as_integers, store
from .patterns import ONES, counting_patterns, first_lane, lane_bits, random_patterns, repeated
from .problems import Job, Outcome, Problem, Trace, Unrolling
from .tapes import SCATTER, WORK_PER_CALL, Tape, play

_RUNNING, _BAD, _STUCK, _REPEATED = range(4)
_STREAM_WORDS = 2**19  # drawn at once
_LONGEST_RUN = 2**12  # rounds, and one for each of so many batches, when no time limit ends the sampling
_BATCHES = 64
_SHORTENING_SECONDS = 0.5  # spent on other inputs after a hit, in the hope of an earlier one
_ENUMERATED_INPUTS = 40

Streams = Callable[[int, int], Array]
"""From a first round and a number of rounds, patterns of the shape rounds × streams × words."""


class Runner:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.start, self.step = problem, Tape(*problem.start), Tape(*problem.step)
        self.work = 0  # gate-words so far
        self.rounds = 0  # of the last run

    def run(self, inputs: Array, streams: Streams | None, limit: float, budget: Budget) -> Trace | bool:
        """The earliest failure in the lanes within `limit` rounds, or else whether each lane met all its states."""
        problem, words = self.problem, inputs.shape[1]
        values, state = self.step.room(words), self.start(inputs)
        values[1 : 1 + problem.inputs] = inputs
        values[1 + problem.inputs + problem.streams : 1 + self.step.sources] = state
        lanes = np.zeros((2 + len(problem.stuck), words), np.uint64)  # failed, repeated, and stuck since the anchor
        lanes[2:] = ONES
        clock, event, history = np.array([0, 0, 1], np.int64), _RUNNING, []  # the round, the anchor's, and patience
        cost = words * (len(self.step.steps) + 4 * problem.latches + 8 * problem.streams + 8)
        while event == _RUNNING and clock[0] < limit:
            budget.check()
            most = min(WORK_PER_CALL // cost, _STREAM_WORDS // (1 + words * problem.streams))
            rounds = int(min(limit - clock[0], max(1, most), 16 + clock[0] if streams else math.inf))
            fresh = streams(int(clock[0]), rounds) if streams else np.zeros((rounds, 0, words), np.uint64)
            history.append(fresh)
            event = _run(self.step.steps, self.step.results, values, 1 + problem.inputs, fresh, state, lanes, clock)
        self.rounds = int(clock[0])
        self.work += self.rounds * cost + words * len(self.start.steps)
        if (lane := first_lane(lanes[0])) is None:
            return event == _REPEATED
        stream = np.concatenate([lane_bits(fresh, lane) for fresh in history])[: self.rounds]
        return Trace(lane_bits(inputs, lane), stream, int(clock[1]) if event == _STUCK else None)


def first_bad(problem: Problem, trace: Trace) -> int | None:
    """The first bad round of a run, if it has one."""
    safety = Problem(
        problem.aig, problem.inputs, problem.streams, problem.initial, problem.next, problem.bad, problem.stuck[:0]
    )

    def streams(first: int, rounds: int) -> Array:
        return repeated(trace.stream[first : first + rounds])

    found = Runner(safety).run(repeated(trace.input), streams, len(trace), Budget())
    return len(found) - 1 if isinstance(found, Trace) else None


def simulate(problem: Problem, job: Job, work: float = math.inf, seed: int = 0) -> Outcome:
    """Random runs, short and long in turn. `work` bounds the effort in gate-words."""
    runner, random = Runner(problem), np.random.default_rng(seed)
    best: Trace | None = None
    for batch in count() if job.budget.deadline < math.inf or work < math.inf else range(_BATCHES):
        level = (batch + 1 & -batch - 1).bit_length() - 1  # 0, 1, 0, 2, 0, 1, 0, 3, ...
        words = max(2, runner.step.words >> level) if best is None else runner.step.words
        limit = min(64 << 2 * level, _LONGEST_RUN << max(0, level - 6)) if problem.latches else 1

        def streams(first: int, rounds: int, words: int = words) -> Array:
            return _random_streams(random, rounds, problem.streams, words)

        inputs = random_patterns(random, problem.inputs, words)
        try:
            found = runner.run(
                inputs, streams if problem.streams else None, len(best) - 1 if best else limit, job.budget
            )
        except OutOfBudget:
            if best:
                break
            raise
        if isinstance(found, Trace):
            best, work = found, min(work, 2 * runner.work + WORK_PER_CALL)
        if runner.work >= work or (best and len(best) == 1) or (work < math.inf and batch >= _BATCHES // 4):
            break
    if best:
        return Outcome("refuted", "simulation", trace=best)
    return Outcome(
        "unknown", "simulation", "random simulation found no difference, and cannot prove that there is none"
    )


def _random_streams(random: np.random.Generator, rounds: int, streams: int, words: int) -> Array:
    """In every other word, each stream leans to one value for the whole stretch, as enables and resets must."""
    fresh = random.integers(0, ONES, (3, rounds, streams, words), np.uint64, endpoint=True)
    leaning: Array = random_patterns(random, streams, words) ^ (fresh[0] & fresh[1] & fresh[2])
    leaning[:, :, 1::4] = random_patterns(random, streams, words)[:, 1::4][:, ::-1]
    leaning[:, :, ::2] = fresh[0, :, :, ::2]
    return leaning


def enumeration_work(problem: Problem) -> float:
    """Gate-words for one round on every input; infinite where `enumerate_inputs` does not apply."""
    if problem.streams or problem.inputs > _ENUMERATED_INPUTS:
        return math.inf
    return (len(problem.aig.gates) + 4 * problem.latches + 8) << max(0, problem.inputs - 6)


def enumerate_inputs(problem: Problem, job: Job) -> Outcome:
    """Without streams each input has one run, and that is known in full once a state comes round again."""
    if enumeration_work(problem) == math.inf:
        return Outcome("unknown", "enumeration", f"{problem.inputs} input bits are too many to enumerate")
    runner, budget, longest = Runner(problem), job.budget, 0
    best: Trace | None = None
    try:
        for inputs in input_blocks(problem.inputs, runner.step.words):
            found = runner.run(inputs, None, len(best) - 1 if best else math.inf, budget)
            longest = max(longest, runner.rounds)
            if isinstance(found, Trace):
                best, budget = found, budget if best else budget.within(_SHORTENING_SECONDS)
                if len(best) == 1:
                    break
    except OutOfBudget:
        if not best:
            raise
    if best:
        return Outcome("refuted", "enumeration", trace=best)
    if job.record:
        _record_recurrence(problem, longest, job)
    method = f"all {2**problem.inputs:,} assignments of the input bits were run until their states repeated"
    return Outcome("proved", "enumeration", method, statistics={"rounds": longest})


def input_blocks(bits: int, words: int) -> Iterator[Array]:
    """Every assignment once or more, in blocks of at most `words`."""
    words = min(words, 1 << max(0, bits - 6))
    patterns, low = counting_patterns(bits, words), 5 + words.bit_length()
    high = max(0, bits - low)
    for done in range(1 << high):
        if done % 64 == 63:
            progress(f"enumerating: {done / (1 << high):.0%} of the inputs")
        block = done * SCATTER % (1 << high)
        patterns[low:] = repeated(block >> np.arange(high) & 1, words)
        yield patterns


def _record_recurrence(problem: Problem, rounds: int, job: Job) -> None:
    """Within `rounds` nothing is bad, and the last state is an earlier one, with no wait all the way round."""
    assert job.record
    unrolled, (aig, literals) = Unrolling(problem, rounds), problem.step
    builder, stuck = unrolled.builder, []
    for _ in range(rounds):
        job.budget.check()
        image = builder.embed(aig, unrolled.sources())
        stuck.append([image[literal >> 1] ^ literal & 1 for literal in literals[problem.latches + 1 :]])
        unrolled.extend(image)
    closes, ended = FALSE, [FALSE] * len(problem.stuck)
    for state, now in zip(unrolled.states[-2::-1], stuck[::-1], strict=True):
        ended = [builder.or_(so_far, literal ^ 1) for so_far, literal in zip(ended, now, strict=True)]
        closes = builder.or_(closes, builder.all_([builder.differ(state, unrolled.states[-1]) ^ 1, *ended]))
    bad = builder.any_(unrolled.bad)
    job.record(f"no fault in {rounds} rounds", builder.graph(), bad)
    job.record(f"states repeat within {rounds} rounds", builder.graph(), closes ^ 1)


def _run_on_integers(
    steps: Array, results: Array, values: Array, first: int, streams: Array, anchor: Array, lanes: Array, clock: Array
) -> int:
    tape, anchored, (failed, repeating, *stuck) = (
        IntegerTape(steps, results, values),
        as_integers(anchor),
        as_integers(lanes),
    )
    latches, first_latch, event = len(anchor), first + streams.shape[1], _RUNNING
    for fresh in streams:
        tape.rows[first:first_latch] = as_integers(fresh)
        out = tape.play()
        state, failed, waiting = out[:latches], out[latches], out[latches + 1 :]
        clock[0] += 1
        if failed:
            event = _BAD
            break
        from_anchor = from_last = 0
        for row, (new, old) in enumerate(zip(state, anchored, strict=True), first_latch):
            from_anchor |= new ^ old
            from_last |= new ^ tape.rows[row]
            tape.rows[row] = new
        stuck = [so_far & now for so_far, now in zip(stuck, waiting, strict=True)]
        failed = reduce(or_, stuck, 0) & ~from_anchor
        if not failed and (failed := reduce(or_, waiting, 0) & ~from_last):
            clock[1] = clock[0] - 1
        if failed:
            event = _STUCK
            break
        repeating |= (from_anchor & from_last) ^ tape.ones
        if repeating == tape.ones and not len(fresh):
            event = _REPEATED
            break
        if clock[0] - clock[1] >= clock[2]:
            clock[1], clock[2] = clock[0], clock[2] + clock[2] // 2 + 1
            anchored, stuck = state, [tape.ones] * len(stuck)
    store(tape.rows, values)
    store(anchored, anchor)
    store([failed, repeating, *stuck], lanes)
    return event


@kernel_with(_run_on_integers)
def _run(
    steps: Array, results: Array, values: Array, first: int, streams: Array, anchor: Array, lanes: Array, clock: Array
) -> int:
    """Run a round for each row of `streams`. Cycles are found by Brent's method, and fixed points at once."""
    words, latches, first_latch = values.shape[1], len(anchor), first + streams.shape[1]
    out, moved = np.empty((len(results), words), np.uint64), np.empty((2, words), np.uint64)
    for fresh in streams:
        for stream in range(len(fresh)):
            for word in range(words):
                values[first + stream, word] = fresh[stream, word]
        play(steps, results, values, out)
        clock[0] += 1
        failed = np.uint64(0)
        for word in range(words):
            lanes[0, word] = out[latches, word]
            failed |= out[latches, word]
            moved[0, word] = moved[1, word] = 0  # from the anchor, and from the last round
        if failed:
            return _BAD
        for latch in range(latches):
            for word in range(words):
                moved[0, word] |= out[latch, word] ^ anchor[latch, word]
                moved[1, word] |= out[latch, word] ^ values[first_latch + latch, word]
                values[first_latch + latch, word] = out[latch, word]
        for since in range(2):
            for k in range(len(lanes) - 2):
                for word in range(words):
                    lanes[2 + k, word] &= out[latches + 1 + k, word]
                    lanes[0, word] |= (out[latches + 1 + k, word] if since else lanes[2 + k, word]) & ~moved[
                        since, word
                    ]
                    failed |= lanes[0, word]
            if failed:
                if since:
                    clock[1] = clock[0] - 1
                return _STUCK
        unfinished = np.uint64(len(fresh))
        for word in range(words):
            lanes[1, word] |= ~(moved[0, word] & moved[1, word])
            unfinished |= ~lanes[1, word]
        if not unfinished:
            return _REPEATED
        if clock[0] - clock[1] >= clock[2]:
            clock[1], clock[2] = clock[0], clock[2] + clock[2] // 2 + 1
            for word in range(words):
                for latch in range(latches):
                    anchor[latch, word] = out[latch, word]
                for k in range(2, len(lanes)):
                    lanes[k, word] = ~np.uint64(0)
    return _RUNNING
