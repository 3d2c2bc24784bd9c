"""Overflow where two networks were compared as circuits, whose words saturate. A runtime's do not."""

from dataclasses import replace

import numpy as np

from ...model.errors import InternalError
from ...model.execution.budget import Budget
from ...model.logic.aig import mapped, source_literals
from ...model.logic.sequential import SequentialBuilder
from ...model.networks import Network
from ...model.networks.caveats import overflow_caveats
from ...model.networks.choosing import require_finite_weights
from ...model.networks.sameness import same_operations
from ...model.numbers.values import Values
from ...model.questions.domains import Domain
from ..engines.portfolio import decide
from ..engines.problems import Problem
from ..lowering.network import lower_network
from ..networks.coverage import Coverage, cover, input_formats
from ..networks.overflow import past_the_format
from ..networks.ranges import stays_in_range
from ..results import Counterexample, Equivalence, with_caveats
from ..side_names import side_names
from .ports.legal_inputs import LegalInputs
from .ports.pairing import Pairing, with_free_streams


def with_overflow_settled(
    result: Equivalence, pairing: Pairing, domain: Domain | None, engine: str, budget: Budget
) -> Equivalence:
    """A proof stands once no side can overflow in any round. A counterexample says so if one does on the way."""
    left, right = pairing.left.model, pairing.right.model
    if result.verdict == "unknown":
        return result
    if not (pairing.left.words and pairing.right.words):
        return with_caveats(result, overflow_caveats(left) | overflow_caveats(right))
    assert isinstance(left, Network) and isinstance(right, Network)
    require_finite_weights(left, right)
    if (found := result.counterexample) is not None:
        rounds = max((row.left_round or 0 for row in found.trace), default=0)
        seen = _first_overflow(left, right, found.input, found.stream or (), rounds)
        return replace(result, counterexample=replace(found, overflow=seen))
    if same_operations(left, right):
        return result
    domain = with_free_streams(domain, len(left.input_names), len(left.stream_names))
    coverage = cover(domain, input_formats(left, right), [*left.input_names, *left.stream_names])
    if (row := past_the_format((left, right), coverage)) is not None:
        count = len(left.inputs)
        return _refuted(left, right, row[:count], (row[count:],) * bool(left.stream_names), 0, "bounds")
    for network, side, legal in zip((left, right), (pairing.left, pairing.right), pairing.legal_inputs(), strict=True):
        if not overflow_caveats(network) or _bounded(network, coverage, budget):
            continue
        outcome = decide(_problem(network, *legal), engine, budget)
        if (trace := outcome.trace) is not None:
            giver, (inputs, streams) = (pairing.left, pairing.legal_inputs()[0]) if pairing.converts else (side, legal)
            input = giver.values(inputs.of(trace.input))
            stream = tuple(giver.values(streams.of(row)) for row in trace.stream) if network.stream_names else ()
            return _refuted(left, right, input, stream, len(trace), outcome.engine)
        if outcome.verdict != "proved":
            reason = f"the outputs agree unless an operation overflows, which was not ruled out: {outcome.method}"
            return Equivalence("unknown", outcome.engine, reason=reason)
    return replace(result, method=f"{result.method}; and no operation overflows")


def _bounded(network: Network, coverage: Coverage, budget: Budget) -> bool:
    """Whether bounds rule out an overflow. They are tried only where the network takes the inputs as they are."""
    grid = coverage.grid
    if network.format not in grid.formats:
        return False
    low, high = (grid.ordinals(grid.formats.index(network.format), end) for end in coverage.box)
    return stays_in_range(network, (low, high), budget)


def _refuted(
    left: Network, right: Network, input: Values, stream: tuple[Values, ...], rounds: int, engine: str
) -> Equivalence:
    if (seen := _first_overflow(left, right, input, stream, rounds)) is None:
        raise InternalError(f"an overflow from the {engine} engine does not replay on the models")
    found = Counterexample(input, 0, None, None, stream or None, input_names=tuple(left.input_names), overflow=seen)
    return Equivalence("refuted", engine, counterexample=found)


def _problem(network: Network, inputs: LegalInputs, streams: LegalInputs) -> Problem:
    system = lower_network(network, network.words("binary"), watch_overflow=True)
    free = inputs.aig.sources + streams.aig.sources
    builder = SequentialBuilder(free, system.latches)
    state = builder.latches(np.zeros(system.latches, np.int32))
    bits = np.split(source_literals(0, free), [inputs.aig.sources])
    image = builder.embed(system.aig, np.concatenate((inputs(builder, bits[0]), streams(builder, bits[1]), state)))
    builder.initial[: system.latches] = mapped(image, system.initial)
    builder.connect(state, mapped(image, system.next))
    return Problem.built(builder, inputs.aig.sources, int(mapped(image, [system.now])[0]))


def _first_overflow(
    left: Network, right: Network, input: Values, stream: tuple[Values, ...], rounds: int
) -> str | None:
    """Within so many rounds, on a side that does not saturate."""
    for name, network in zip(side_names(left, right), (left, right), strict=True):
        if network.saturates:
            continue
        if any(network.format.overflows(x) for row in (input, *stream) for x in row):
            return f"for {name}, an input overflows {network.format}"
        machine = network.start(tuple(map(network.format.round, input)))
        for round_ in range(min(rounds, len(stream)) if stream else rounds):
            if machine.overflow is None:
                if stream:
                    machine.feed(tuple(map(network.format.round, stream[round_])))
                machine.advance(1)
                if machine.overflow is not None:
                    return f"for {name}, after round {round_}, {machine.overflow}"
        if machine.overflow is not None:
            return f"for {name}, {machine.overflow}"
    return None
