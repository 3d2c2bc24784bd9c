"""Proving many lemmas, on all the cores."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...model.execution.budget import Budget, progress
from ..engines.problems import Record
from ..spreading import spread
from .lemmas import Lemma

_ENUMERATED_BITS = 20
_LIGHT_PER_BATCH, _ALIKE_PER_BATCH = 400, 16


@dataclass(frozen=True)
class Prover:
    """How the queries of a proof are to be decided."""

    engine: str  # one of BACK_ENDS
    budget: Budget
    record: Record | None = None
    proved: set[Lemma] = field(default_factory=set)  # it grows, and may be handed on to the next proof

    @property
    def name(self) -> str:
        """The engine, as a result gives it."""
        return "bdd" if self.engine == "bdd" else "sat"


def first_failing(lemmas: Sequence[Lemma], prover: Prover) -> Lemma | None:
    """A lemma that does not hold, or None if all do."""
    proved, before = prover.proved, len(prover.proved)
    lemmas = [lemma for lemma in lemmas if lemma not in proved]
    progress(f"proving {len(lemmas):,} lemmas")
    if prover.record:  # which only this process can call
        for lemma in lemmas:
            if lemma.refutation(prover.engine, prover.budget, record=prover.record) is not None:
                return lemma
            proved.add(lemma)
    elif parts := _batches(lemmas, prover.engine):
        for number, count in spread(holding, parts, prover.budget):
            proved.update(parts[number].lemmas[:count])
            if count < len(parts[number].lemmas):
                return parts[number].lemmas[count]
            progress(f"proved {len(proved) - before:,} of {len(lemmas):,} lemmas")
    return next((lemma for lemma in lemmas if lemma not in proved), None)


@dataclass(frozen=True)
class Batch:
    """Lemmas that are together worth a process."""

    lemmas: Sequence[Lemma]
    engine: str


def _batches(lemmas: Sequence[Lemma], engine: str) -> list[Batch]:
    """Each lemma that needs a solver alone, longest first; then the rest in bulk.

    Wide staircases and constant multipliers need a solver too, but they are quick and come in hundreds.
    """
    heavy, alike, light = list[Lemma](), list[Lemma](), list[Lemma]()
    for lemma in lemmas:
        is_quick = lemma.operations[lemma.goal].kind in ("steps", "scale")
        (light if sum(lemma.free_widths) <= _ENUMERATED_BITS else alike if is_quick else heavy).append(lemma)
    heavy.sort(key=lambda lemma: -len(lemma.gates))
    return [
        Batch(group[at : at + size], engine)
        for group, size in ((heavy, 1), (alike, _ALIKE_PER_BATCH), (light, _LIGHT_PER_BATCH))
        for at in range(0, len(group), size)
    ]


def holding(batch: Batch, budget: Budget) -> int:
    """How many of a batch's lemmas hold, before the first that does not."""
    for count, lemma in enumerate(batch.lemmas):
        if lemma.refutation(batch.engine, budget) is not None:
            return count
    return len(batch.lemmas)
