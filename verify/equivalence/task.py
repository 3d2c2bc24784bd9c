"""Two paired models, with all that a method needs to compare them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget
from ...model.logic.blocks import BlockProgram
from ..evidence import Evidence
from ..networks.softmax import ScorePlan
from .options import EquivOptions
from .ports.relations import Relation

if TYPE_CHECKING:
    from ..netlists.link import Translator
    from ..words.lemmas import Lemma
    from ..words.prover import Prover


@dataclass(frozen=True, eq=False)
class Task:
    relation: Relation
    question: EquivOptions
    plan: ScorePlan
    budget: Budget
    evidence: Evidence
    proved: "set[Lemma] | None" = None  # word lemmas that earlier proofs have shown
    translator: "Translator | None" = None

    def prover(self) -> "Prover":
        """For one attempt. If that fails its obligations are dropped, so the next must not build on its lemmas."""
        from ..words.prover import Prover

        proved = set() if self.proved is None else self.proved
        return Prover(self.question.engine, self.budget, self.evidence.record, proved)


def add_miter(relation: Relation, budget: Budget, evidence: Evidence, whole: bool = False) -> None:
    """The miter beside a verdict that did without it, if that was asked for. With `whole`, it is the one obligation."""
    models = relation.pairing.left.model, relation.pairing.right.model
    if not evidence.record or any(isinstance(m, BlockProgram) and not m.is_worth_expanding for m in models):
        return
    from .general import Comparison

    with suppress(OutOfBudget):
        miter = Comparison(relation, budget).miter()
        evidence.add_problem(miter, None)
        if whole:
            evidence.record("the outputs never differ", miter.aig, miter.bad)
