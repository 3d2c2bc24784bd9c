"""`bnlkit.check`: that a network meets a property, or that a program or circuit never reaches a bad state."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..model.arguments import BoxLike, FormatLike, ModelLike, argument, checks_arguments
from ..model.base import Model
from ..model.errors import InputError, OutOfBudget
from ..model.execution.budget import Budget
from ..model.io.domains import parse_domain
from ..model.io.files import Where, write_file
from ..model.io.given import as_model
from ..model.io.vnnlib import parse_property
from ..model.networks import Network
from ..model.networks.choosing import under
from ..model.numbers.processor import with_standard_floats
from ..model.questions.domains import Domain
from .arithmetics import with_arithmetics
from .engines.names import BACK_ENDS, require_engine
from .evidence import Destinations, Evidence, answered
from .networks.fitting import in_declared_format, require_domain_fit, with_domain_file
from .results import Check, Claim, with_caveats
from .sequences import takes_sequences, unroll

if TYPE_CHECKING:
    from ..model.questions.properties import Property


@dataclass(frozen=True)
class CheckOptions:
    property: "Property | str | os.PathLike[str] | None" = None
    never: str | None = None
    no_saturation: bool = False
    domain: Domain | None = None
    engine: str = "auto"
    scores: bool = False


@with_standard_floats
@checks_arguments()
def check(
    model: ModelLike,
    property: "Property | str | os.PathLike[str] | None" = None,
    *,
    never: str | None = None,
    no_saturation: bool = False,
    format: "FormatLike | None" = None,
    domain: "BoxLike | None" = None,
    engine: str = "auto",
    timeout: float | None = None,
    emit: Where = None,
    vcd: Where = None,
    witness: Where = None,
    save_input: Where = None,
    result: Where = None,
    scores: bool = False,
    arithmetic: str | None = None,
    raw: bool = False,
) -> Check:
    """Prove that no input reaches the bad outcome, or find one that does.

    For a network the outcome is a VNN-LIB `property`, or with `no_saturation` an overflow. For a program or circuit it
    is a round in which the formula `never` holds, and for an AIGER circuit by default one of its bad states.
    With `scores`, a network's outputs are the scores before its final Softmax. `arithmetic` is how it computes.
    With `raw`, the values of an integer port are its integers. `vcd` and `witness` name files for a counterexample,
    and `result` one for the verdict in the form of VNN-COMP.
    `save_input` names a .npy or .npz file for the input that is found.
    """
    model, stated = model_and_property(model, format, property)
    budget, model = Budget.of(timeout), under(model, arithmetic, raw)
    box = None if domain is None else parse_domain(argument("domain", domain))
    question = CheckOptions(stated, never, no_saturation, box, engine, scores)

    def unknown(reason: str) -> Check:
        return with_arithmetics(Check("unknown", engine, round(budget.elapsed, 3), reason), model, by_bounds=True)

    destinations = Destinations(
        emit, vcd, witness, others=(result,), inputs=(model.origin, property, domain), save_input=save_input
    )
    checked = answered(lambda evidence: answer(model, question, budget, evidence), unknown, budget, destinations)
    if result is not None:
        from .networks.competition import result_file

        write_file(result, result_file(checked))
    return checked


def model_and_property(
    given: ModelLike, format: "FormatLike | None", property: "Property | str | os.PathLike[str] | None"
) -> "tuple[Model, Property | str | os.PathLike[str] | None]":
    """A network that is yet to be read, and is given no format, is read in the type that its property declares."""
    model = as_model(given, format)
    if isinstance(given, Model) or format is not None or property is None or not model.number_format:
        return model, property
    stated = parse_property(property)
    return in_declared_format(model, stated, lambda name: as_model(given, name)), stated


def answer(model: Model, question: CheckOptions, budget: Budget, evidence: Evidence | None = None) -> Check:
    """`check` in this process. `evidence` is filled with the files that it asks for."""
    if takes_sequences(model) and question.never is None:
        return _check_sequences(model, question, budget, evidence)
    started, evidence = budget.elapsed, evidence or Evidence()
    require_engine(question.engine)
    require_domain_fit(question.domain, model)
    try:
        if isinstance(model, Network):
            result = _check_network(model, question, budget, evidence)
        elif question.property is not None or question.no_saturation:
            raise InputError("a property and --no-saturation are for networks; for a program or circuit use --never")
        else:
            from .networks.coverage import NEAREST, PAST
            from .safety import Safety

            safety = Safety(model, question.never, question.domain)
            of_domain = {topic: text for topic, text in safety.pairing.caveats.items() if topic in (NEAREST, PAST)}
            result = with_caveats(safety.check(question.engine, budget, evidence), of_domain)
    except OutOfBudget as spent:
        result = Check("unknown", question.engine, reason=str(spent))
    if result.verdict == "proved" and result.claim is None:
        bounded = question.domain is not None or question.property is not None
        result = replace(result, claim=Claim("domain" if bounded else "all"))
    result = with_arithmetics(result, model, by_bounds=True)
    if question.domain is not None or question.property is None:  # else the property has the bounds
        result = with_domain_file(result, question.domain)
    return with_caveats(replace(result, seconds=round(budget.elapsed - started, 3)), model.caveats)


def _check_sequences(network: Network, question: CheckOptions, budget: Budget, evidence: Evidence | None) -> Check:
    stated = None if question.property is None else parse_property(question.property)
    whole = unroll([network], question.domain, stated.inputs if stated else None)
    assert whole is not None
    question = replace(question, property=stated, domain=whole.domain)
    return whole.qualified(answer(whole.models[0], question, budget, evidence))


def _check_network(network: Network, question: CheckOptions, budget: Budget, evidence: Evidence) -> Check:
    if question.never is not None:
        raise InputError("--never is for programs and circuits; for a network give a .vnnlib property")
    if evidence.wants_proof or evidence.wants_vcd or evidence.wants_witness:
        raise InputError("a network's check rests on bounds, not on one circuit; leave out --emit, --vcd and --witness")
    if question.engine not in BACK_ENDS:
        raise InputError(f"the {question.engine} engine is for programs and circuits; use {', '.join(BACK_ENDS)}")
    from .networks.properties import check_network

    return check_network(
        network,
        question.property,
        domain=question.domain,
        no_saturation=question.no_saturation,
        engine=question.engine,
        budget=budget,
        scores=question.scores,
    )
