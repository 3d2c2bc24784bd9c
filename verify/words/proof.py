"""The proof that scales: collapse time, cut at words, and prove each shape once."""

from collections.abc import Sequence
from dataclasses import replace

from ...model.execution.budget import Budget, progress
from ...model.logic.boolean import BooleanModel
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ..findings import Finding
from .collapse import NoCorrespondence, Step, collapse
from .cutting import Cutter
from .hints import named_words
from .lemmas import Lemma
from .prover import Prover, first_failing
from .repair import Repair
from .search import StepSearch
from .signatures import simulated_words

_ENUMERABLE = 2**16  # inputs; for a faulty program this small, trying them all gives the shortest counterexample


def prove_words(network: Network, program: BooleanModel, encoding: Encoding, prover: Prover) -> Finding:
    """`unknown` means that the general engines should try."""
    name, budget, flow = prover.name, prover.budget, Dataflow(network.graph)
    try:
        hints = named_words(program.names, flow, encoding.name) or simulated_words(
            network, flow, program, encoding, budget
        )
        step = collapse(network, flow, program, encoding, hints, budget)
    except NoCorrespondence as mismatch:
        return Finding("unknown", name, str(mismatch))
    if not step.hinted:
        return Finding("unknown", name, "none of the network's inner words was found in the program")
    lemmas = _distinct_lemmas(Cutter(step, flow, encoding), budget)
    success = _success(network, step, name, lemmas)
    if first_failing(lemmas, prover) is None:
        return success

    failure = Finding("unknown", name, "a word of the program differs from the network's, but no output was seen to")
    is_small = not len(network.stream) and network.format.count ** len(network.inputs) <= _ENUMERABLE
    if prover.engine == "auto" and is_small:
        return failure
    search = StepSearch(network, program, encoding, flow, step, budget)
    difference = search.sample(4, 16)
    if not difference:
        repair = Repair(Cutter(step, flow, encoding), search, prover)
        if repair.proves():
            return replace(success, method=f"{success.method}, some of them widened")
        difference = repair.difference or search.sample(32 if network.feedforward else 1, 256)
    return Finding("refuted", "simulation", input=difference.input, stream=difference.stream) if difference else failure


def _distinct_lemmas(cutter: Cutter, budget: Budget) -> list[Lemma]:
    """Each claim's lemma, supposing that the claims before it hold. If all the lemmas hold, they do."""
    lemmas: dict[Lemma, None] = {}
    for number, (operation, literals, _) in enumerate(cutter.claims()):
        if number % 256 == 0:
            budget.check()
            progress(f"cutting at word {number:,} of {len(cutter.step.hinted):,}")
        lemmas[cutter.lemma(operation, literals)[0]] = None
        cutter.accept(operation, literals)
    return list(lemmas)


def _success(network: Network, step: Step, engine: str, lemmas: Sequence[Lemma]) -> Finding:
    time = "one pass from the inputs to the output" if network.feedforward else f"induction over {step.delay} rounds"
    return Finding(
        "proved",
        engine,
        delay=step.delay,
        precomputation=step.precomputation,
        method=f"{time}, cut at {len(step.hinted):,} words, by {len(lemmas):,} lemmas against the reference arithmetic",
        statistics={"gates": len(step.aig.gates), "words": len(step.hinted), "lemmas": len(lemmas)},
    )
