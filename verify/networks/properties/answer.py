"""From a network, a property and a domain to a verdict, with its witness replayed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ....model.errors import InputError, InternalError, located
from ....model.execution.budget import Budget
from ....model.io.domains import DomainLike, parse_domain
from ....model.io.vnnlib import PropertyLike, parse_property
from ....model.networks import Network
from ....model.networks.choosing import require_finite_weights, under
from ....model.numbers.encodings import Encoding
from ....model.numbers.values import Values, show_value
from ....model.questions.domains import EVERYWHERE, Domain
from ....model.questions.properties import Clause, Property
from ...describing import ports_of
from ...results import Check, Witness, with_caveats
from .. import softmax
from ..boxes import Boxes
from ..cells.coarse import coarsened
from ..coverage import PAST, Coverage, notice_nearest
from ..fitting import require_feedforward, require_fit
from ..overflow import first_overflow
from ..probabilities.allowance import described as described_softmax
from ..probabilities.allowance import output_ranges, softmaxes_of
from ..probabilities.exact import allowed_outputs, holds_within, nearest_outputs, points
from ..probabilities.question import ProbabilityQuestion
from ..question import BoxQuestion
from ..scheduling.cases import Case, decide_all
from .regions import Region, described, regions_of, whole_domain


def check_network(
    network: Network,
    property: PropertyLike | None,
    *,
    domain: DomainLike | None,
    no_saturation: bool,
    engine: str,
    budget: Budget,
    scores: bool = False,
) -> Check:
    """A domain narrows the property's boxes. An overflow in them is bad too, with `no_saturation` or in a runtime."""
    require_feedforward(network, "the network")
    require_finite_weights(network)
    if property is None and not no_saturation:
        raise InputError("there is nothing to check; give a VNN-LIB property, or --no-saturation")
    stated = None if property is None else parse_property(property)
    given = EVERYWHERE if domain is None else parse_domain(domain)
    given.sized(network.input_names)  # a domain of the wrong size is no fault of the property's file
    normalised = stated is not None and not scores and softmax.needs_probabilities(network, stated)
    if stated is None:
        where = whole_domain(network, given)
    else:
        with located(stated.name):
            require_fit(network, stated)
            where = regions_of(network, stated, given, output_ranges(network) if normalised else {})
    notice_nearest(where.caveats)
    in_range = no_saturation or not network.saturates
    result = _decided(network, stated, where.regions, in_range, normalised, engine, budget)
    if no_saturation and network.softmax and not scores and result.verdict == "proved":
        result = _with_softmax_in_range(result, network, where.regions, engine, budget)
    assumed = _assumed(network, stated, described(where.regions, given), no_saturation)
    assumed |= {softmax.TOPIC: described_softmax(network)} if normalised else {}
    about_scores = network.softmax and not normalised and (scores or not network.is_of_floats)
    caveats = where.caveats | (softmax.ABOUT_SCORES if about_scores else {})
    if result.verdict == "refuted":
        caveats.pop(PAST, None)
        assert isinstance(result.counterexample, Witness)
        if (ties := softmax.order_caveats(network)) and stated is not None and not (normalised or about_scores):
            caveats |= ties if _may_tie(network, where.regions, result.counterexample) else {}
    else:
        caveats |= where.proof_caveats | (_overflow_caveats(network, where.regions, given) if no_saturation else {})
        caveats |= softmax.order_caveats(network) if stated is not None and not scores and not normalised else {}
    return with_caveats(replace(result, seconds=budget.elapsed, assumed=assumed), caveats)


def _decided(
    network: Network,
    stated: Property | None,
    regions: list[Region],
    in_range: bool,
    normalised: bool,
    engine: str,
    budget: Budget,
) -> Check:
    """If `normalised`, the property is about the outputs after the final Softmax."""
    goals: list[tuple[Coverage, Sequence[Clause] | None]] = [(r.coverage, r.clauses) for r in regions if r.clauses]
    for coverage in (region.coverage for region in regions if in_range):
        if (input := coverage.overflowing()) is not None:
            return Check("refuted", "bounds", counterexample=_replayed(network, None, coverage, input, None))
        goals.append((coverage, None))
    if not goals:
        return Check("proved", "bounds", method="the conditions contradict each other")
    outcome = decide_all([_case(network, *goal, normalised) for goal in goals], engine, budget, modest=True)
    outcome = outcome.modest or outcome
    if outcome.input is None:
        return outcome.as_result(Check)
    coverage, clauses = goals[outcome.case]
    asked = None if clauses is None else stated
    witness = _replayed(
        network, asked, coverage, outcome.input, outcome.arithmetics[0], clauses if normalised else None
    )
    return replace(outcome.as_result(Check), counterexample=witness)


def _may_tie(network: Network, regions: list[Region], found: Witness) -> bool:
    """Whether a runtime's probabilities may avoid the outcome that these scores reach."""
    if found.overflow:
        return False
    try:
        allowed = allowed_outputs(softmaxes_of(network), points(found.output))
    except InputError:  # the error of this Softmax is not known
        return True
    clauses = [c for region in regions if region.coverage.allows(found.input) for c in region.clauses]
    return allowed is None or not holds_within(clauses, {"X": points(found.input), "Y": allowed}, throughout=True)


def _case(network: Network, coverage: Coverage, clauses: Sequence[Clause] | None, normalised: bool = False) -> Case:
    """Without clauses, it asks for an overflow."""
    reads_inputs = any(kind == "X" for clause in clauses or () for each in clause for (kind, _), _ in each.terms)
    grid, box = (coverage.grid, coverage.box) if reads_inputs else coarsened([network], coverage.grid, coverage.box)
    kind = ProbabilityQuestion if normalised and clauses is not None else BoxQuestion
    return Case(partial(kind, [network], grid, box, clauses), Boxes.of(box))


def _with_softmax_in_range(proof: Check, network: Network, regions: list[Region], engine: str, budget: Budget) -> Check:
    """A proof that nothing up to the scores overflows, once the Softmax is known not to either."""
    cases = [_case(network, region.coverage, softmax.may_overflow(network)) for region in regions]
    if not cases or (outcome := decide_all(cases, engine, budget)).verdict == "proved":
        return proof
    if outcome.verdict == "unknown":
        return outcome.as_result(Check)
    raise softmax.too_near_the_end(network)


def _overflow_caveats(network: Network, regions: list[Region], given: Domain) -> dict[str, str]:
    asked = given.sized(network.input_names)
    if given != EVERYWHERE and all(region.coverage.asked.intervals != asked for region in regions):
        return {"overflow": "overflow is ruled out only where the domain meets the property's boxes"}
    return {}


def _assumed(network: Network, stated: Property | None, domain: str, no_saturation: bool) -> dict[str, str]:
    claims = ([stated.name] if stated else []) + ["no operation overflows"] * no_saturation
    assumed = {
        "property": ", and ".join(claims),
        "format": network.format.name,
        "domain": domain,
    }
    if network.softmax:
        reasons = ["only the order of outputs that it normalises together is asked about"] * (stated is not None)
        reasons += ["it adds no overflow while the scores are within a quarter of the range"] * no_saturation
        assumed[softmax.TOPIC] = "left off, as " + ", and ".join(reasons)
    return assumed


def _replayed(
    network: Network,
    stated: Property | None,
    coverage: Coverage,
    input: Values,
    arithmetic: str | None,
    after_softmax: Sequence[Clause] | None = None,
) -> Witness:
    """Without a property, the witness is one of an overflow. Only then may it have a number past the format.

    `arithmetic` is the one in which the search saw it, which matters only under `any`. For a property about
    probabilities, one of the clauses `after_softmax` must hold for every value within their error.
    """
    member = (arithmetic or "sequential") if network.arithmetic.members else None
    values = tuple(map(network.format.round, input))
    output = under(network, member).start(values).printed()
    overflow = first_overflow(under(network, member), input) if stated is None or not network.saturates else None
    probabilities = None if after_softmax is None else nearest_outputs(softmaxes_of(network), output)
    if stated is None:
        holds = overflow is not None and coverage.asks_for(input)
    else:
        holds = coverage.allows(input) and stated.is_reached(input, probabilities or output, coverage.meant(input))
    if after_softmax is not None:
        allowed = allowed_outputs(softmaxes_of(network), points(output))
        holds &= allowed is not None and holds_within(
            after_softmax, {"X": points(input), "Y": allowed}, throughout=True
        )
    if not holds:
        raise InternalError(f"the witness {', '.join(map(show_value, input))} does not replay")
    words = (Encoding(network.format, "binary").encode_values([x]) for x in values)
    bits = tuple("".join(map(str, word)) for word in words)
    return Witness(
        input,
        output,
        input_bits=bits,
        note=overflow,
        overflow=None if network.saturates else overflow,
        arithmetic=member,
        probabilities=probabilities,
        ports=ports_of([network], network.input_names),
        input_names=tuple(network.input_names),
    )
