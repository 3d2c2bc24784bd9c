"""`bnlkit.equiv`."""

import os

from ...model.base import Model
from ...model.budget import Budget
from ...model.errors import InputError, quote
from ...model.io.domains import DomainLike, parse_domain
from ...model.numbers.encodings import ENCODINGS
from ..engines.names import require_engine
from ..evidence import Destinations, answered
from ..results import Equivalence
from .dispatch import answer
from .question import Question


def equiv(
    left: Model,
    right: Model,
    *,
    encoding: str | None = None,
    engine: str = "auto",
    timeout: float | None = None,
    domain: DomainLike | None = None,
    compare: str = "exact",
    strong: bool = False,
    emit: str | os.PathLike[str] | None = None,
    scores: bool = False,
) -> Equivalence:
    """Prove or refute that two models print the same output sequence on every input and every stream.

    `encoding` says how a network's numbers become bits, where the ports' widths should not decide that. `domain` is
    a box of inputs, and `compare` is exact, argmax or within:EPS. `emit` names a folder for the proof's obligations.
    With `scores`, a network's outputs are the scores before its final Softmax.
    """
    question, budget = checked_question(encoding, engine, domain, compare, strong, scores), Budget.of(timeout)
    return answered(
        lambda evidence: answer(left, right, question, budget, evidence),
        lambda reason: Equivalence("unknown", engine, round(budget.elapsed, 3), reason),
        budget,
        Destinations(emit, inputs=(left.origin, right.origin, domain)),
    )


def checked_question(
    encoding: str | None, engine: str, domain: DomainLike | None, compare: str, strong: bool, scores: bool = False
) -> Question:
    require_engine(engine)
    if encoding is not None and encoding not in ENCODINGS:
        raise InputError(f"unknown encoding {quote(encoding)}; use onehot or binary")
    if strong and compare != "exact":
        raise InputError("strong equivalence compares exactly; leave out --compare or --strong")
    return Question(encoding, engine, None if domain is None else parse_domain(domain), compare, strong, scores)
