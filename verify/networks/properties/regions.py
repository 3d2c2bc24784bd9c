"""Where a check looks: a property's boxes, cut to the domain, and what the verdict has to say about that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ....model.errors import quote
from ....model.execution.budget import notice
from ....model.networks import Network
from ....model.numbers.fixed import FixedFormat
from ....model.questions.domains import EVERYWHERE, Domain, Interval
from ....model.questions.properties import Clause, Property, require_numbers
from ..coverage import Coverage, cover
from .impossibility import is_impossible

_VACUOUS = "nothing claimed"


@dataclass(frozen=True)
class Region:
    domain: Domain
    coverage: Coverage
    clauses: Sequence[Clause] = ()  # the bad outcome there; none if it cannot happen


@dataclass(frozen=True)
class Regions:
    regions: list[Region]
    caveats: dict[str, str]
    proof_caveats: dict[str, str] = field(default_factory=dict)  # those that take nothing from a refutation


def whole_domain(network: Network, domain: Domain) -> Regions:
    coverage = cover(domain, [network.format], network.input_names)
    return Regions([Region(domain, coverage)], coverage.caveats)


def regions_of(network: Network, stated: Property, domain: Domain, normalised: Mapping[int, Interval]) -> Regions:
    """`normalised` has the range of each output that the property takes from a final Softmax."""
    names, fmt, printed = network.input_names, network.format, network.output_format
    allowed, written = domain.sized(names), stated.cases(len(names))
    boxes = [(box, clauses) for box, clauses in written if not _is_empty(box.intervals)]
    if not boxes:
        require_numbers(written[0][0])
    regions, caveats, of_proof = [], dict(stated.caveats), {}
    if empty := len(written) - len(boxes):
        of_proof["empty boxes"] = f"{empty} of the property's {len(written)} boxes {'are' if empty > 1 else 'is'} empty"
    if stated.inputs < len(names):
        caveats["undeclared inputs"] = (
            f"the property declares {stated.inputs} of the network's {len(names)} inputs, and leaves the others free"
        )
        notice(f"{stated.name}: {caveats['undeclared inputs']}")
    for box, clauses in boxes:
        cut = Domain(tuple(own & given for own, given in zip(box.intervals, allowed, strict=True)))
        if any(own not in (kept, Interval()) for own, kept in zip(box.intervals, cut.intervals, strict=True)):
            of_proof["boxes cut"] = "the domain leaves out inputs that the property's bounds allow"
        if not _is_empty(cut.intervals):
            coverage = cover(cut, [fmt], names)
            taken = coverage.taken.intervals
            possible = not all(is_impossible(clause, taken, fmt, printed, normalised) for clause in clauses)
            regions.append(Region(cut, coverage, clauses if possible else ()))
            caveats = coverage.caveats | caveats
            of_proof = _clamped_caveats(network, cut, clauses) | of_proof
    if not regions:
        of_proof.pop("boxes cut", None)
        of_proof[_VACUOUS] = (
            "the domain misses the property's boxes, so the outcome is impossible whatever the network does"
        )
    elif not any(region.clauses for region in regions):
        where = "after a Softmax" if normalised else f"in {printed}"
        of_proof[_VACUOUS] = f"the outcome is impossible {where}, whatever the network does"
    return Regions(regions, caveats, of_proof)


def _clamped_caveats(network: Network, box: Domain, clauses: Sequence[Clause]) -> dict[str, str]:
    """An integer port takes a number past its end as that end. The outputs are then the same, but a condition that
    reads the input itself is never tried on that number."""
    fmt = network.format
    if not isinstance(fmt, FixedFormat) or fmt.wraps:
        return {}
    read = {k for clause in clauses for comparison in clause for (kind, k), _ in comparison.terms if kind == "X"}
    for k in sorted(read):
        asked = box.intervals[k]
        ends = (end for end in (asked.low, asked.high) if end is not None)
        if any(not fmt.value(fmt.bottom - 1) <= end <= fmt.value(fmt.top + 1) for end in ends):
            name = quote(network.input_names[k])
            return {"clamped input": f"the range {asked} of input {name} is covered only as far as {fmt} reaches"}
    return {}


def described(regions: Sequence[Region], otherwise: Domain) -> str:
    domains = dict.fromkeys(region.domain for region in regions) or [otherwise]
    return " or ".join("all values" if domain == EVERYWHERE else str(domain) for domain in domains)


def _is_empty(box: Sequence[Interval]) -> bool:
    return any(interval.is_empty for interval in box)
