"""The word proof for a translation that was slowed down again, as by its fully-open form or a network made of it."""

from dataclasses import replace

from ...model.execution.budget import Budget
from ...model.logic.boolean import BooleanModel
from ...model.logic.programs import Program
from ...model.networks import Network
from ...model.numbers.encodings import Encoding
from ..engines.problems import Record
from ..findings import Finding
from ..words.lemmas import Lemma
from ..words.proof import prove_words
from .timing.rings import without_outer_clock


def prove_words_at_any_pace(
    network: Network,
    program: BooleanModel,
    encoding: Encoding,
    engine: str,
    budget: Budget,
    record: Record | None = None,
    proved: set[Lemma] | None = None,
) -> Finding:
    """As `prove_words`. For a recurrent network, a ring is folded only if the translation's own clock is left."""
    clocked_once = network.feedforward and isinstance(program, Program) and not program.feedforward
    fast = without_outer_clock(program, budget) if clocked_once else None
    if fast is None:
        finding = prove_words(network, program, encoding, engine, budget, record, proved)
        fast = (
            without_outer_clock(program, budget) if finding.verdict == "unknown" and not network.feedforward else None
        )
        if fast is None or not fast.clocked:
            return finding
    finding = prove_words_at_any_pace(network, fast.circuit, encoding, engine, budget, record, proved)
    if finding.delay is None or finding.precomputation is None:
        return finding
    return replace(
        finding,
        delay=fast.period * finding.delay,
        precomputation=fast.period * finding.precomputation + fast.printing,
        method=f"every {fast.period} rounds folded into one; {finding.method}",
    )
