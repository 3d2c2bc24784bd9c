"""Whether a feedforward network can reach a VNN-LIB property's bad outcome, or overflow, on a domain."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...model.budget import Budget, notice
from ...model.domains import EVERYWHERE, Domain, DomainLike, parse_domain
from ...model.errors import InputError, InternalError, located
from ...model.io.vnnlib import PropertyLike, parse_property
from ...model.networks import Network
from ...model.numbers.encodings import Encoding
from ...model.numbers.values import Values, show_value
from ...model.properties import Clause, Property
from ..results import Check, Claim, Witness
from .boxes import Boxes
from .deciding import Decision, decide, method_of, proved_share
from .grid import Box, grid_of
from .overflow import first_overflow
from .question import Question
from .scope import ARITHMETIC, require_feedforward

_FIRST_LOOK = 1.0  # seconds for each of several cases, so that a hard one does not hide an easy witness in another


@dataclass(frozen=True)
class _Case:
    domain: Domain
    box: Box
    clauses: Sequence[Clause] | None  # None asks for an overflow


def check_network(
    network: Network,
    property: PropertyLike | None,
    *,
    domain: DomainLike | None,
    no_saturation: bool,
    engine: str,
    budget: Budget,
) -> Check:
    """A domain narrows the property's boxes. With `no_saturation`, an overflow in them is a bad outcome too."""
    require_feedforward(network, "the network")
    if property is None and not no_saturation:
        raise InputError("there is nothing to check; give a VNN-LIB property, or --no-saturation")
    stated = None if property is None else parse_property(property)
    region = EVERYWHERE if domain is None else parse_domain(domain)
    cases = _cases(network, stated, region)
    if stated is not None and no_saturation:
        cases += [_Case(case.domain, case.box, None) for case in cases]
    decisions = _decide_all(network, cases, engine, budget)
    counts = sum((decision.counts for decision in decisions), Counter[str]())
    assumed = _assumed(network, stated, cases, no_saturation)
    for case, decision in zip(cases, decisions, strict=True):
        if decision.point is not None:
            input = grid_of(network.format).values(decision.point)
            witness = _replayed(network, None if case.clauses is None else stated, region, input)
            return Check("refuted", decision.engine, budget.elapsed, None, witness, assumed, statistics=dict(counts))
    if reasons := [decision.reason for decision in decisions if decision.verdict == "unknown"]:
        sizes = np.concatenate([Boxes.of(case.box).bits for case in cases])
        shares = [decision.open.share_of(case.box) for case, decision in zip(cases, decisions, strict=True)]
        share = proved_share(float(np.average(shares, weights=np.exp2(sizes - sizes.max()))))
        return Check(
            "unknown", decisions[0].engine, budget.elapsed, reasons[0], None, assumed, None, share, dict(counts)
        )
    claim = Claim("all" if any(case.domain == EVERYWHERE for case in cases) else "domain")
    engine, method = decisions[0].engine, method_of(counts)
    return Check("proved", engine, budget.elapsed, assumed=assumed, method=method, statistics=dict(counts), claim=claim)


def _cases(network: Network, stated: Property | None, region: Domain) -> list[_Case]:
    grid, names = grid_of(network.format), network.input_names
    whole = grid.box(region, names)
    if stated is None:
        return [_Case(region, whole, None)]
    cases, empty = [], []
    with located(stated.name):
        _require_fit(network, stated)
        for domain, clauses in stated.cases(region.sized(names)):
            try:
                cases.append(_Case(domain, grid.box(domain, names), clauses))
            except InputError as error:
                empty.append(error)
        if not cases:
            raise empty[0]
    if empty:
        notice(f"{stated.name}: {len(empty)} of its {len(empty) + len(cases)} boxes say nothing: {empty[0]}")
    return cases


def _require_fit(network: Network, stated: Property) -> None:
    for kind, what, declared, width in (
        ("X", "input", stated.inputs, len(network.inputs)),
        ("Y", "output", stated.outputs, len(network.outputs)),
    ):
        has = f"the network has {width} {what}{'s' * (width != 1)}"
        if declared > width:
            raise InputError(f"the property declares {kind}_{declared - 1}, but {has}; is it for another network?")
        if declared < width and stated.whole:
            raise InputError(
                f"{has}, but the property's tensors hold {declared}; "
                f"declare each of the model's {what} tensors, in its order"
            )
        if declared < width and kind == "X":
            notice(f"{stated.name}: {has}, but the property declares {declared}; the others take any value")


def _decide_all(network: Network, cases: list[_Case], engine: str, budget: Budget) -> list[Decision]:
    """Stops at the first case that is refuted."""
    decisions = [Decision(Boxes.of(case.box), reason="time limit") for case in cases]
    for patience in (_FIRST_LOOK, np.inf) if len(cases) > 1 and engine == "auto" else (np.inf,):
        waiting = [k for k, decision in enumerate(decisions) if decision.verdict == "unknown"]
        for k in waiting:
            question = Question.of([network], cases[k].box, cases[k].clauses)
            decisions[k] = decide(question, engine, budget.within(patience), decisions[k])
            if decisions[k].verdict == "refuted" or not budget.remaining:
                return decisions
    return decisions


def _assumed(network: Network, stated: Property | None, cases: list[_Case], no_saturation: bool) -> dict[str, str]:
    domains = [
        "all values" if domain == EVERYWHERE else str(domain) for domain in dict.fromkeys(c.domain for c in cases)
    ]
    claims = ([stated.name] if stated else []) + ["no operation overflows"] * no_saturation
    return {
        "property": ", and ".join(claims),
        "format": network.format.name,
        "domain": " or ".join(domains),
        "arithmetic": ARITHMETIC,
    }


def _replayed(network: Network, stated: Property | None, region: Domain, input: Values) -> Witness:
    output = network.start(input).printed()
    note = None if stated else first_overflow(network, input)
    if not region.holds(input, network.input_names) or not (stated.is_reached(input, output) if stated else note):
        raise InternalError(f"the witness {', '.join(map(show_value, input))} does not replay")
    return Witness(input, output, input_bits=tuple(_bits(network, x) for x in input), note=note)


def _bits(network: Network, value: Fraction) -> str:
    return "".join(map(str, Encoding(network.format, "binary").encode_values([value])))
