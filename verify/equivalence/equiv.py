"""`bnlkit.equiv`."""

import os

from ...model.base import Model
from ...model.errors import InputError, quote
from ...model.execution.budget import Budget
from ...model.io.domains import DomainLike, parse_domain
from ...model.networks.choosing import both_under
from ...model.numbers.encodings import ENCODINGS
from ..arithmetics import with_arithmetics
from ..engines.names import require_engine
from ..evidence import Destinations, answered
from ..results import Equivalence
from .dispatch import answer
from .question import EquivOptions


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
    arithmetic: str | None = None,
    right_arithmetic: str | None = None,
    raw: bool = False,
) -> Equivalence:
    """Prove or refute that two models print the same output sequence on every input and every stream.

    `encoding` says how a network's numbers become bits, where the ports' widths should not decide that. `domain` is
    a box of inputs, and `compare` is exact, argmax, argmax:MARGIN or within:EPS. `emit` names a folder for the proof's
    obligations. With `scores`, a network's outputs are the scores before its final Softmax. `arithmetic` is how the
    networks compute, unless the right has a `right_arithmetic`. With `raw`, an integer port's values are its integers.
    """
    left, right = both_under(left, right, arithmetic, right_arithmetic, raw)
    question, budget = checked_question(encoding, engine, domain, compare, strong, scores), Budget.of(timeout)

    def unknown(reason: str) -> Equivalence:
        result = Equivalence("unknown", engine, round(budget.elapsed, 3), reason)
        return with_arithmetics(result, left, right, by_bounds=True)

    return answered(
        lambda evidence: answer(left, right, question, budget, evidence),
        unknown,
        budget,
        Destinations(emit, inputs=(left.origin, right.origin, domain)),
    )


def checked_question(
    encoding: str | None, engine: str, domain: DomainLike | None, compare: str, strong: bool, scores: bool = False
) -> EquivOptions:
    require_engine(engine)
    if encoding is not None and encoding not in ENCODINGS:
        raise InputError(f"unknown encoding {quote(encoding)}; use onehot or binary")
    if strong and compare != "exact":
        raise InputError("strong equivalence compares exactly; leave out --compare or --strong")
    return EquivOptions(encoding, engine, None if domain is None else parse_domain(domain), compare, strong, scores)
