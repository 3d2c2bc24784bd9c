"""Where an answer about two paired models says less than it seems to."""

from dataclasses import replace

from ...model.execution.budget import Budget, notice
from ...model.logic.hardware import Hardware
from ..results import Counterexample, Equivalence, with_caveats
from .ports.pairing import Pairing


def with_pairing_caveats(result: Equivalence, pairing: Pairing, strong: bool, budget: Budget) -> Equivalence:
    caveats = dict(pairing.caveats)
    if result.verdict == "proved":
        from ..vacuity import silence

        if text := silence(pairing, budget):
            notice(text)
            caveats["printing"] = text
        if not strong and not _reads_in_step(result, pairing):
            left, right = pairing.left.model.stream_rounds, pairing.right.model.stream_rounds
            caveats["reads"] = (
                f"the streams are not the same in time: the left's values of rounds {left} "
                f"go to the right in rounds {right}"
            )
    elif result.counterexample and _breaks_constraints(result.counterexample, pairing):
        caveats["constraints"] = "this run breaks the constraints, which are compared like outputs and not assumed"
    return with_caveats(result, caveats)


def _reads_in_step(result: Equivalence, pairing: Pairing) -> bool:
    """Whether both read in the same rounds, or the slower model's reads are as late as its outputs were proved to be.

    A claim about reads is never trusted, since streams are free in the other rounds. But it decides which values meet.
    """
    fast, slow = pairing.left.model.stream_rounds, pairing.right.model.stream_rounds
    if not pairing.left.model.stream_names or fast == slow:
        return True
    if result.delay is None or result.precomputation is None:
        return False
    if "delay of" in result.assumed:
        fast, slow = slow, fast
    lag = slow.first - result.delay * fast.first
    return slow.every == result.delay * fast.every and 0 <= lag < result.precomputation + result.delay


def _breaks_constraints(found: Counterexample, pairing: Pairing) -> bool:
    """Whether both circuits do. Before the round that differs, the left's constraints speak for both."""
    left = pairing.left.model
    if not isinstance(left, Hardware) or not len(left.constraints) or found.right is None:
        return False
    machine = replace(left, outputs=left.outputs[:0], bad=left.bad[:0]).start(found.input)
    for round_ in range(found.output_index + 1):
        if found.stream:
            machine.feed(found.stream[round_])
        if not all(machine.printed()):
            return round_ < found.output_index or not all(found.right[-len(left.constraints) :])
        machine.advance(1)
    return False
