"""`bnlkit.distance`."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ..model.base import Model
from ..model.errors import InputError, OutOfBudget, located, quote
from ..model.execution.budget import Budget
from ..model.io.domains import DomainLike, parse_domain
from ..model.networks import Network
from ..model.networks.choosing import both_under
from ..model.numbers.processor import with_standard_floats
from ..model.numbers.values import Number, parse_value
from .arithmetics import with_arithmetics
from .equivalence.question import caveats_of
from .networks.fitting import require_comparable, tensor_caveats, with_domain_file
from .results import Distance, with_caveats
from .sequences import unroll
from .workers import Report, isolated, limited

DEFAULT_GAP = "0.1"


@with_standard_floats
def distance(
    left: Model,
    right: Model,
    *,
    domain: DomainLike | None = None,
    gap: Number = DEFAULT_GAP,
    arithmetic: str | None = None,
    right_arithmetic: str | None = None,
    scores: bool = False,
    timeout: float | None = None,
    raw: bool = False,
) -> Distance:
    """The work of `bnlkit.distance`, which describes the options, once its models are loaded."""
    models = both_under(left, right, arithmetic, right_arithmetic, raw)
    return distance_of_loaded(lambda: models, domain, gap, scores, Budget.of(timeout))


def distance_of_loaded(
    load: Callable[[], tuple[Model, Model]],
    domain: DomainLike | None,
    gap: Number,
    scores: bool,
    budget: Budget,
    interruptible: bool = False,
) -> Distance:
    """`distance`, with the loading inside the time limit. If the work is stopped, its last estimate stands."""
    allowed = checked_gap(gap)

    def measure(report: Report) -> Distance:
        from .networks.distance.answer import measure_distance

        box, (left, right) = None if domain is None else parse_domain(domain), load()
        if not isinstance(left, Network) or not isinstance(right, Network):
            raise InputError("a distance is between two networks; compare a program or circuit with equiv")
        if whole := unroll((left, right), box):
            (left, right), box = whole.models, whole.domain
        require_comparable(left, right, box)

        def qualified(result: Distance) -> Distance:
            result = with_domain_file(with_arithmetics(result, left, right, by_bounds=True), box)
            result = with_caveats(result, tensor_caveats(left, right) | caveats_of(left, right))
            return whole.qualified(result) if whole else result

        return qualified(measure_distance(left, right, box, allowed, scores, budget, lambda r: report(qualified(r))))

    seen = [Distance("unknown", "bounds")]
    try:
        return (isolated if interruptible else limited)(measure, budget, seen.append)
    except OutOfBudget as spent:
        return replace(seen[-1], verdict="unknown", reason=str(spent), seconds=round(budget.elapsed, 3))
    except KeyboardInterrupt:
        if not interruptible or len(seen) == 1:
            raise
        return replace(seen[-1], verdict="unknown", reason="interrupted", seconds=round(budget.elapsed, 3))


def checked_gap(gap: Number) -> Fraction:
    with located("gap"):
        if (allowed := parse_value(repr(gap) if type(gap) is float else gap)) < 0:
            raise InputError(f"{quote(gap)} is negative; give 0 for the exact distance, or a share such as 0.1")
    return allowed
