"""Restatements of a problem. Each comes with the way back for a trace."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from ...model.logic.sequential import SequentialBuilder
from .cones import influence
from .problems import Problem, Trace
from .simulation import first_bad

Restated = tuple[Problem, Callable[[Trace], Trace]]


def cut_down(problem: Problem) -> Restated:
    """Without the latches, inputs and streams that can never matter."""
    aig, free = problem.aig, problem.inputs + problem.streams
    needed = influence(aig, problem.next, [problem.bad, *problem.stuck])
    latches = np.flatnonzero(needed[1 + free : 1 + aig.sources])
    needed |= aig.cone(problem.initial[latches])
    kept = np.flatnonzero(needed[1 : 1 + aig.sources])
    inputs, streams = kept[kept < problem.inputs], kept[(kept >= problem.inputs) & (kept < free)] - problem.inputs
    sources = np.zeros(aig.sources, np.int32)
    sources[kept] = source_literals(0, len(kept))
    builder = Builder(len(kept))
    image = builder.embed(aig, sources, needed)
    initial, following = mapped(image, problem.initial[latches]), mapped(image, problem.next[latches])
    bad, stuck = int(mapped(image, [problem.bad])[0]), mapped(image, problem.stuck)

    def back(trace: Trace) -> Trace:
        whole = Trace(np.zeros(problem.inputs, np.uint8), np.zeros((len(trace), problem.streams), np.uint8), trace.loop)
        whole.input[inputs], whole.stream[:, streams] = trace.input, trace.stream
        return whole

    return Problem(builder.graph(), len(inputs), len(streams), initial, following, bad, stuck[stuck != FALSE]), back


def without_liveness(problem: Problem) -> Restated:
    """Being stuck for ever as a bad state, after Biere, Artho and Schuppan.

    A last stream says when to remember the state. Meeting that state again, stuck all the while, is bad.
    """
    if not len(problem.stuck):
        return problem, lambda trace: trace
    free = problem.inputs + problem.streams
    builder = SequentialBuilder(free + 1, 2 * problem.latches + len(problem.stuck) + 1)
    state = builder.latches(np.zeros(problem.latches, np.int32))
    image = builder.embed(problem.aig, np.concatenate((source_literals(0, free), state)))
    builder.initial[: problem.latches] = mapped(image, problem.initial)
    builder.connect(state, mapped(image, problem.next))
    watched = state[influence(problem.aig, problem.next, problem.stuck)[1 + free : 1 + problem.aig.sources]]
    saved, copy = builder.flag(), builder.latches(np.zeros(len(watched), np.int32))
    saving = builder.and_(source_literals(free, 1)[0], saved ^ 1)
    builder.connect([saved], [TRUE], saving)
    builder.connect(copy, watched, saving)
    throughout = builder.latches(np.zeros(len(problem.stuck), np.int32))
    still = zip(throughout, mapped(image, problem.stuck), strict=True)
    builder.connect(throughout, [builder.and_(builder.or_(saving, so_far), now) for so_far, now in still])
    closed = builder.and_(builder.any_(throughout), builder.differ(watched, copy) ^ 1)

    def back(trace: Trace) -> Trace:
        plain = replace(trace, stream=trace.stream[:, :-1])
        if (bad := first_bad(problem, plain)) is not None:
            return replace(plain, stream=plain.stream[: bad + 1])
        return Trace(trace.input, plain.stream[:-1], int(np.argmax(trace.stream[:, -1])))

    return Problem.built(builder, problem.inputs, builder.or_(mapped(image, [problem.bad])[0], closed)), back


def closed_loop(trace: Trace) -> Trace:
    """A trace of a problem that can be stuck, as one of the same problem `without_liveness`."""
    stream = trace.stream if trace.loop is None else np.vstack((trace.stream, trace.stream[trace.loop]))
    saving = np.arange(len(stream))[:, None] == trace.loop
    return Trace(trace.input, np.hstack((stream, saving.astype(np.uint8))))


def zero_started(problem: Problem) -> Restated:
    """With no inputs and every latch false at first. The first streams are the inputs, and count only in round 0."""
    assert not len(problem.stuck)
    free = problem.inputs + problem.streams
    builder = SequentialBuilder(free, problem.latches + problem.inputs + 1)
    stored, started = builder.latches(np.zeros(problem.latches, np.int32)), builder.flag()
    builder.connect([started], [TRUE])
    initial = problem.first_state(builder, problem.input_literals)
    flipped = (initial == TRUE).astype(np.int32)
    state = np.where(initial <= TRUE, stored ^ flipped, builder.choose(started, stored, initial))
    aig, literals = problem.step
    inputs = builder.sampled(problem.input_literals, started)
    results = mapped(builder.embed(aig, np.concatenate((inputs, problem.stream_literals, state))), literals)
    builder.connect(stored, results[:-1] ^ flipped)
    whole = Problem.built(builder, 0, results[-1])
    return _without_idle_latches(whole), lambda trace: Trace(
        trace.stream[0, : problem.inputs], trace.stream[:, problem.inputs :]
    )


def _without_idle_latches(problem: Problem) -> Problem:
    needed = influence(problem.aig, problem.next, [problem.bad])
    kept = needed[1 + problem.streams : 1 + problem.aig.sources]
    builder = SequentialBuilder(problem.streams, int(kept.sum()))
    state = np.zeros(problem.latches, np.int32)
    state[kept] = builder.latches(problem.initial[kept])
    image = builder.embed(problem.aig, np.concatenate((problem.stream_literals, state)), needed)
    builder.connect(state[kept], mapped(image, problem.next[kept]))
    return Problem.built(builder, 0, mapped(image, [problem.bad])[0])
