"""The proof for a program of blocks, which is never expanded."""

from ...model.execution.budget import progress
from ...model.logic.blocks import BlockProgram
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ..equivalence.ports.legal_inputs import Bounds
from ..findings import Finding
from ..words.collapse import NoCorrespondence
from ..words.prover import Prover, first_failing
from .frame import frame_of
from .wiring import Wiring

_MOST_IRREGULAR = 2_000  # instances; each is a lemma of its own


def prove_blocks(
    network: Network, program: BlockProgram, encoding: Encoding, prover: Prover, bounds: Bounds = ()
) -> Finding:
    """`unknown` means that the expansion should be tried. A counterexample is looked for within `bounds`."""
    name, budget = prover.name, prover.budget
    progress(f"checking the wiring of {len(program.words):,} words")
    flow = Dataflow(network.graph)
    try:
        frame = frame_of(network, flow, program, encoding)
    except NoCorrespondence as mismatch:
        return Finding("unknown", name, str(mismatch))
    wiring = Wiring(program, flow.table, frame, encoding.name)
    budget.check()

    def failure(suspects: list[int]) -> Finding:
        from .search import BlockSearch

        found = BlockSearch(network, encoding, flow, frame, wiring, suspects, bounds, budget).difference(prover.engine)
        if found:
            return Finding("refuted", "simulation", input=found.input, stream=found.stream)
        line = "" if program.lines is None else f" on line {program.lines[suspects[0]]:,}"
        word = f"the word {program.words.names[suspects[0]]}{line}"
        return Finding("unknown", name, f"{word} is not shown to be the network's, but no output was seen to differ")

    if doubted := [*wiring.unexplained.tolist(), *wiring.irregular.tolist()]:
        finding = failure(doubted)
        if finding.verdict == "refuted" or len(wiring.unexplained) or len(doubted) > _MOST_IRREGULAR:
            return finding
    resting = {wiring.lemma(statement): instances for statement, instances in wiring.statements().items()}
    if (failed := first_failing(list(resting), prover)) is not None:
        return finding if doubted and resting[failed][0] in doubted else failure(resting[failed])
    instances, lemmas = len(wiring.instances), len(resting)
    time = "one pass from the inputs to the output" if network.feedforward else f"induction over {frame.delay} rounds"
    return Finding(
        "proved",
        name,
        delay=frame.delay,
        precomputation=frame.precomputation,
        method=f"{time}, by {lemmas:,} lemmas about blocks against the reference arithmetic, "
        f"and the wiring of {instances:,} instances",
        statistics={"blocks": len(program.blocks), "words": instances, "lemmas": lemmas},
    )
