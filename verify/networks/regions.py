"""Where a check looks: a property's boxes, cut to the domain, and what the verdict has to say about that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...model.execution.budget import notice
from ...model.networks import Network
from ...model.questions.domains import EVERYWHERE, Domain, Interval
from ...model.questions.properties import Clause, Property, require_numbers
from .coverage import Coverage, cover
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


def regions_of(network: Network, stated: Property, domain: Domain) -> Regions:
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
            possible = not all(is_impossible(clause, coverage.taken.intervals, fmt, printed) for clause in clauses)
            regions.append(Region(cut, coverage, clauses if possible else ()))
            caveats = coverage.caveats | caveats
    if not regions:
        of_proof.pop("boxes cut", None)
        of_proof[_VACUOUS] = (
            "the domain misses the property's boxes, so the outcome is impossible whatever the network does"
        )
    elif not any(region.clauses for region in regions):
        of_proof[_VACUOUS] = f"the outcome is impossible in {printed}, whatever the network does"
    return Regions(regions, caveats, of_proof)


def described(regions: Sequence[Region], otherwise: Domain) -> str:
    domains = dict.fromkeys(region.domain for region in regions) or [otherwise]
    return " or ".join("all values" if domain == EVERYWHERE else str(domain) for domain in domains)


def _is_empty(box: Sequence[Interval]) -> bool:
    return any(interval.is_empty for interval in box)
