"""`attractors`: count the cycles, list the first, check those by simulation, and measure their basins."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ...model import limits
from ...model.base import Model
from ...model.errors import InputError, InternalError, OutOfBudget, quote
from ...model.execution.budget import Budget
from ...model.networks import Network
from ...model.networks.caveats import described
from ...model.networks.choosing import literally
from ...model.numbers.processor import with_standard_floats
from ...model.numbers.values import Number
from ..engines.names import BACK_ENDS
from ..results import with_caveats
from .census import Census, CycleSearch
from .listing import first_cycles
from .logic import State
from .portfolio import measure_basins, take_census
from .results import Attractor, Attractors
from .resynthesis import shortened
from .spaces import StateSpace, state_space

_LEAST_SEEDS = 200  # sorting this many cycles is cheaper than asking a solver for the first few
_WRAPPING_UP = 0.3  # seconds that a search leaves, and always gets, for listing what it found


class _Listing(NamedTuple):
    cycles: list[list[State]]
    attractors: list[Attractor]  # the same, as users see them
    reason: str | None = None  # if time ran out


@with_standard_floats
def attractors(
    model: Model,
    *,
    inputs: int | None = None,
    set: Mapping[str, Number] | None = None,
    fixed_points: bool = False,
    basins: bool = False,
    all_states: bool = False,
    limit: int = 20,
    engine: str = "auto",
    timeout: float | None = None,
    arithmetic: str | None = None,
) -> Attractors:
    """The work of `bnlkit.attractors`, which describes the options, once its models are loaded."""
    budget, model = Budget.of(timeout), literally(model, arithmetic, "a search for attractors")
    _check_options(inputs, limit, engine)
    space = state_space(model, inputs, set or {}, all_states)
    if isinstance(model, Network):
        space.assumed["arithmetic"] = described(model)
    if fixed_points:
        space.assumed["only"] = "fixed points"
    dynamics = space.dynamics if isinstance(model, Network) else shortened(space.dynamics, budget)
    start = None if space.starts_anywhere else space.start
    seeds = max(limit, _LEAST_SEEDS) if limit and start is None else limit
    search = CycleSearch(dynamics, start, fixed_points, seeds)
    census = take_census(search, engine, Budget(budget.deadline - min(_WRAPPING_UP, (timeout or 0) / 10)))
    listing = _listed(space, search, census, limit, budget)
    result = Attractors(
        complete=not census.reason,
        count=census.count,
        lengths=dict(sorted(census.lengths.items())),
        variables=space.variables,
        attractors=tuple(listing.attractors),
        engine="+".join(sorted(census.engines)),
        reason=census.reason or listing.reason,
        assumed=space.assumed,
        fixed_points_only=fixed_points,
        arithmetic=model.arithmetic.name if isinstance(model, Network) else None,
        held=space.held or None,
    )
    if basins and result.complete:
        result = _with_basins(result, replace(search, start=space.start), listing.cycles, engine, budget)
    return with_caveats(replace(result, seconds=round(budget.elapsed, 4)), space.caveats)


def _check_options(inputs: int | None, limit: int, engine: str) -> None:
    if inputs not in (None, 0, 1):
        raise InputError(f"inputs is {quote(inputs)}; give 0, 1, or nothing to leave them free")
    if limit < 0:
        raise InputError(f"the limit is {limit}; give 0 or more")
    if engine not in BACK_ENDS:
        raise InputError(f"attractors has no engine {quote(engine)}; use {', '.join(BACK_ENDS)}")


def _listed(space: StateSpace, search: CycleSearch, census: Census, limit: int, budget: Budget) -> _Listing:
    """The first cycles, each replayed. A list that would be too long stops with a caveat."""
    budget = Budget(max(budget.deadline, Budget.of(_WRAPPING_UP).deadline))
    cycles, listed = [], list[Attractor]()
    try:
        for cycle in first_cycles(search, census, limit, limits.LISTED_VALUES // len(space.variables), budget):
            budget.check()
            if (states := space.replayed(cycle)) is None:
                raise InternalError(f"attractor {len(listed) + 1}, of length {len(cycle)}, does not replay")
            cycles.append(cycle)
            listed.append(Attractor(len(cycle), states))
    except OutOfBudget as spent:
        if not budget.remaining:
            return _Listing(cycles, listed, "time limit while listing")
        space.caveats["list"] = f"the list stops after {len(listed):,} attractors: {spent}"
    return _Listing(cycles, listed)


def _with_basins(
    result: Attractors, search: CycleSearch, cycles: list[list[State]], engine: str, budget: Budget
) -> Attractors:
    try:
        basins = measure_basins(search, cycles, engine, budget)
    except OutOfBudget as spent:
        return replace(result, reason=f"{spent} while measuring basins")
    if len(cycles) == result.count and not search.fixed_only and sum(basins.sizes) != basins.starts:
        raise InternalError(f"the basins add up to {sum(basins.sizes)}, but there are {basins.starts} initial states")
    listed = tuple(replace(each, basin=size) for each, size in zip(result.attractors, basins.sizes, strict=True))
    return replace(result, attractors=listed, max_transient=basins.longest_transient, initial_states=basins.starts)
