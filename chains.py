"""`bnlkit.equiv`. A network and a netlist are proved in a chain, through a translation that is made here."""

import os

from .model.arguments import BoxLike, FormatLike, ModelLike, argument, checks_arguments
from .model.base import Model
from .model.execution.budget import Budget
from .model.io.files import Where
from .model.io.given import as_pair
from .model.networks import Network
from .model.networks.choosing import both_under
from .model.numbers.processor import with_standard_floats
from .verify.arithmetics import with_arithmetics
from .verify.equivalence import dispatch
from .verify.equivalence.options import EquivOptions, checked_question
from .verify.evidence import Destinations, Evidence, answered
from .verify.results import Equivalence


@with_standard_floats
@checks_arguments()
def equiv(
    left: ModelLike,
    right: ModelLike,
    *,
    format: "FormatLike | None" = None,
    right_format: "FormatLike | None" = None,
    encoding: str | None = None,
    engine: str = "auto",
    timeout: float | None = None,
    domain: "BoxLike | None" = None,
    compare: str = "exact",
    strong: bool = False,
    emit: str | os.PathLike[str] | None = None,
    vcd: Where = None,
    witness: Where = None,
    save_input: Where = None,
    scores: bool = False,
    arithmetic: str | None = None,
    right_arithmetic: str | None = None,
    raw: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    certify: bool = False,
) -> Equivalence:
    """Prove or refute that two models print the same output sequence on every input and every stream.

    `encoding` says how a network's numbers become bits, where the ports' widths should not decide that. `domain` is
    a box of inputs, and `compare` is exact, argmax, argmax:MARGIN or within:EPS. `emit` names a folder for the proof's
    obligations. With `scores`, a network's outputs are the scores before its final Softmax. `arithmetic` is how the
    networks compute, unless the right has a `right_arithmetic`. With `raw`, an integer port's values are its integers.
    `certificate` names a folder for evidence that `recheck` can check. With `certify`, a proof counts only if it does.
    `format` is that of the networks, unless the right has a `right_format`. `vcd` and `witness` get a counterexample.
    `save_input` names a .npy or .npz file for the input that is found.
    """
    left, right = both_under(*as_pair(left, right, format, right_format), arithmetic, right_arithmetic, raw)
    box = None if domain is None else argument("domain", domain)
    question, budget = checked_question(encoding, engine, box, compare, strong, scores), Budget.of(timeout)

    def unknown(reason: str) -> Equivalence:
        result = Equivalence("unknown", engine, round(budget.elapsed, 3), reason)
        return with_arithmetics(result, left, right, by_bounds=True)

    return answered(
        lambda evidence: answer(left, right, question, budget, evidence, certify),
        unknown,
        budget,
        Destinations(
            emit,
            vcd,
            witness,
            inputs=(left.origin, right.origin, domain),
            certificate=certificate,
            save_input=save_input,
        ),
    )


def answer(
    left: Model,
    right: Model,
    question: EquivOptions,
    budget: Budget,
    evidence: Evidence | None = None,
    certify: bool = False,
) -> Equivalence:
    """`equiv` in this process."""
    evidence = evidence or Evidence()
    if not (certify or evidence.wants_certificate):
        return dispatch.answer(left, right, question, budget, evidence, translator=_translated)
    from .verify.certificates.certifying import certifiable, certified

    network, program = certifiable(left, right, question)
    result = dispatch.answer(left, right, question, budget, evidence)
    result, evidence.certificate = certified(result, network, program, question, certify, budget)
    return result


def _translated(network: Network, encoding: str, blocks: bool) -> Model:
    from .translate.routes import translate_model

    return translate_model(network, "bnl", encoding=encoding, blocks=blocks).model
