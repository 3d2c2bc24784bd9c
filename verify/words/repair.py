"""What to do when a lemma fails. The cut may have allowed values that never occur, or a hint may be wrong."""

from contextlib import suppress

from ...model.errors import OutOfBudget
from ...model.execution.budget import progress
from ...model.execution.kernels import Array
from .cutting import Cutter
from .lemmas import Lemma
from .prover import Prover
from .search import FailingInput, Search

_CONFLICTS = 30_000
_WIDEST = 400  # operations in one lemma
_MOST_FAILURES = 48


class Repair:
    """Goes through the claims again, in order. A word that cannot be proved is not cut at, and later cones grow."""

    def __init__(self, cutter: Cutter, search: Search, prover: Prover) -> None:
        self.cutter, self.search, self.prover = cutter, search, prover
        self.proved, self.budget = prover.proved, prover.budget
        self.difference: FailingInput | None = None
        self._refuted: dict[Lemma, list[int] | None] = {}

    def proves(self) -> bool:
        """Whether every goal holds after all. If not, `difference` may say why."""
        failures = 0
        for operation, literals, is_goal in self.cutter.claims():
            if self._holds(operation, literals):
                self.cutter.accept(operation, literals)
                continue
            failures += 1
            if is_goal or self.difference or failures > _MOST_FAILURES:
                return False
        return True

    def _holds(self, operation: int, literals: Array) -> bool:
        """Widen the cone towards the inputs until the lemma holds, gives a real input, or grows too hard."""
        depth, narrower = 0, None
        while not self.difference:
            self.budget.check()
            lemma, free = self.cutter.lemma(operation, literals, depth)
            if lemma in self.proved:
                return True
            if lemma == narrower or len(lemma.operations) > _WIDEST:
                break
            progress(f"proving {self.cutter.flow.labels[operation]} from {len(lemma.operations)} operations")
            if lemma not in self._refuted:
                self._decide(lemma, limited=depth > 0 or len(lemma.operations) > 3)
            if lemma in self.proved:
                return True
            if (values := self._refuted[lemma]) is None:
                break
            self.difference = self.search.with_operands(dict(zip(free, values, strict=True)))
            depth, narrower = 2 * depth or 1, lemma
        return False

    def _decide(self, lemma: Lemma, limited: bool) -> None:
        """Enter the lemma as proved, as refuted by some values, or as too hard (None)."""
        self._refuted[lemma] = None
        with suppress(OutOfBudget):
            self._refuted[lemma] = lemma.refutation(
                self.prover.engine, self.budget, _CONFLICTS if limited else None, self.prover.record
            )
            if self._refuted[lemma] is None:
                self.proved.add(lemma)
        self.budget.check()
