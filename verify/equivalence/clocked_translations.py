"""The word proof for a translation that was slowed down again, as by its fully-open form or a network made of it."""

from dataclasses import replace

from ...model.logic.boolean import BooleanModel
from ...model.logic.programs import Program
from ...model.networks import Network
from ...model.numbers.encodings import Encoding
from ..findings import Finding
from ..words.proof import prove_words
from ..words.prover import Prover
from .timing.rings import without_outer_clock


def prove_words_at_any_pace(network: Network, program: BooleanModel, encoding: Encoding, prover: Prover) -> Finding:
    """As `prove_words`. For a recurrent network, a ring is folded only if the translation's own clock is left."""
    clocked_once = network.feedforward and isinstance(program, Program) and not program.feedforward
    fast = without_outer_clock(program, prover.budget) if clocked_once else None
    if fast is None:
        finding = prove_words(network, program, encoding, prover)
        if finding.verdict != "unknown" or network.feedforward:
            return finding
        fast = without_outer_clock(program, prover.budget)
        if fast is None or not fast.clocked:
            return finding
    finding = prove_words_at_any_pace(network, fast.circuit, encoding, prover)
    if finding.delay is None or finding.precomputation is None:
        return finding
    return replace(
        finding,
        delay=fast.period * finding.delay,
        precomputation=fast.period * finding.precomputation + fast.printing,
        method=f"every {fast.period} rounds folded into one; {finding.method}",
    )
