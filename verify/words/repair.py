"""What to do when a lemma fails. The cut may have allowed values that never occur, or a hint may be wrong."""

from contextlib import suppress

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ..engines.problems import Record
from .cutting import Cutter
from .lemmas import Lemma
from .search import Difference, Search

_CONFLICTS = 30_000
_WIDEST = 400  # operations in one lemma
_MOST_FAILURES = 48


class Repair:
    """Goes through the claims again, in order. A word that cannot be proved is not cut at, and later cones grow."""

    def __init__(
        self, cutter: Cutter, search: Search, proved: set[Lemma], engine: str, budget: Budget, record: Record | None
    ) -> None:
        self.cutter, self.search, self.proved = cutter, search, proved
        self.engine, self.budget, self.record = engine, budget, record
        self.difference: Difference | None = None
        self._refuted: dict[Lemma, list[int] | None] = {}
        network = search.network
        self._inputs = {cutter.flow.given[node]: node for node in [*network.inputs.tolist(), *network.stream.tolist()]}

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
            pinned = {self._inputs[op]: value for op, value in zip(free, values, strict=True) if op in self._inputs}
            if pinned:
                self.difference = self.search.sample(1, 1, pinned)
            depth, narrower = 2 * depth or 1, lemma
        return False

    def _decide(self, lemma: Lemma, limited: bool) -> None:
        """Enter the lemma as proved, as refuted by some values, or as too hard (None)."""
        self._refuted[lemma] = None
        with suppress(OutOfBudget):
            self._refuted[lemma] = lemma.refutation(
                self.engine, self.budget, _CONFLICTS if limited else None, self.record
            )
            if self._refuted[lemma] is None:
                self.proved.add(lemma)
        self.budget.check()
