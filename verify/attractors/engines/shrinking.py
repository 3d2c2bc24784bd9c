"""With BDDs: apply the update to a set of states until only cycles are left, then sort those by length."""

from collections.abc import Sequence
from dataclasses import replace
from math import isqrt

from ....model.execution.budget import Budget, progress
from ...engines.diagrams import Diagram
from ..census import Basins, Census, CycleSearch, Report, follow
from ..logic import Logic, State, members
from .symbolic import Symbolic

_STEPWISE = 64  # longer powers of the update are found by squaring


def by_images(search: CycleSearch, budget: Budget, report: Report) -> Census:
    if search.start is None:
        groups = _strong_components(search.dynamics)
        symbolic = Symbolic(search.dynamics, budget, [variable for group in groups for variable in group])
        periodic = _all_periodic(symbolic, groups)
    else:
        symbolic = Symbolic(search.dynamics, budget)
        periodic, _ = _periodic_from(symbolic, _Start(symbolic, search.start).states)
    return _sorted_by_length(symbolic, periodic, search, report)


def basins_by_images(search: CycleSearch, cycles: Sequence[list[State]], budget: Budget) -> Basins:
    """A cycle's basin is found backwards from it, with the variables that never change fixed as it has them."""
    symbolic = Symbolic(search.dynamics, budget)
    start = _Start(symbolic, search.start)
    _, transient = _periodic_from(symbolic, start.states)
    sizes, held = list[int](), search.dynamics.held()
    for cycle in cycles:
        progress(f"measuring basin {len(sizes) + 1} of {len(cycles)}")
        inputs = {symbolic.now[v]: bool(cycle[0][v]) for v in held}
        rules = {name: symbolic.composed(rule, inputs) for name, rule in zip(symbolic.now, symbolic.rules, strict=True)}
        basin = symbolic.composed(symbolic.set_of(cycle), inputs)
        for _ in range(transient):
            before, basin = basin, symbolic.checked(symbolic.composed(basin, rules))
            if basin == before:
                break
        sizes.append(start.choices_into(basin & symbolic.manager.cube(inputs)))
    return Basins(sizes, transient, start.choices_into(symbolic.true))


class _Start:
    """The initial states. A choice that a variable simply copies shares that variable's name."""

    def __init__(self, symbolic: Symbolic, start: Logic | None) -> None:
        self.symbolic, manager = symbolic, symbolic.manager
        self.size = (start or symbolic.dynamics).size
        self.states = self.allowed = symbolic.true
        self.values: dict[str, Diagram] = {}
        if start is None:
            return
        copies = {literal: name for name, literal in zip(symbolic.now, start.outputs, strict=False)}
        names = [copies.get(2 * choice + 2, f"c{choice}") for choice in range(start.size)]
        manager.declare(*names)
        *values, self.allowed = symbolic.outputs_of(start, [manager.var(name) for name in names])
        self.values = dict(zip(symbolic.now, values, strict=True))
        relation = symbolic.all_((manager.var(name).equiv(value) for name, value in self.values.items()), self.allowed)
        self.states = manager.exist(set(names) - set(symbolic.now), relation)

    def choices_into(self, states: Diagram) -> int:
        return self.symbolic.count(self.symbolic.composed(states, self.values) & self.allowed, self.size)


def _strong_components(dynamics: Logic) -> list[list[int]]:
    """Each comes after those that it reads."""
    import networkx

    graph = networkx.DiGraph({variable: members(support) for variable, support in enumerate(dynamics.supports)})
    condensed = networkx.condensation(graph)
    place = {variable: index for index, variable in enumerate(networkx.dfs_postorder_nodes(graph))}
    groups = [condensed.nodes[node]["members"] for node in networkx.dfs_postorder_nodes(condensed)]
    return [sorted(group, key=place.__getitem__) for group in groups]


def _all_periodic(symbolic: Symbolic, groups: list[list[int]]) -> Diagram:
    """One component at a time, each driven by the cycles of those before it."""
    states, moving = symbolic.true, list[int]()
    for done, group in enumerate(groups):
        progress(f"component {done + 1} of {len(groups)}: {len(states):,} BDD nodes")
        if added := _moving(symbolic, group, states):
            states, _ = _shrunk(symbolic, states, moving + added)
            moving += _moving(symbolic, added, states)
    return states


def _periodic_from(symbolic: Symbolic, initial: Diagram) -> tuple[Diagram, int]:
    """The states on reachable cycles, and the longest transient."""
    moving = _moving(symbolic, range(symbolic.dynamics.size), symbolic.true)
    image, reached, frontier = symbolic.image(moving, symbolic.true), initial, initial
    while frontier != symbolic.false and reached != symbolic.true:
        progress(f"reachable states: {len(reached):,} BDD nodes")
        frontier = image(frontier) & ~reached
        reached |= frontier
    return _shrunk(symbolic, reached, moving)


def _shrunk(symbolic: Symbolic, states: Diagram, moving: list[int]) -> tuple[Diagram, int]:
    """The cycles in a set that the update never leaves, and how many rounds it takes to reach them."""
    rounds = 0
    while True:
        if rounds & rounds - 1 == 0:  # ever less often, simplify the rules to the states that are left
            moving = _moving(symbolic, moving, states)
            image = symbolic.image(moving, states)
        if (smaller := image(states)) == states:
            return states, rounds
        states, rounds = smaller, rounds + 1


def _moving(symbolic: Symbolic, variables: Sequence[int], states: Diagram) -> list[int]:
    """Those that change in some of the states."""
    return [v for v in variables if not states <= symbolic.rules[v].equiv(symbolic.variables[v])]


def _sorted_by_length(symbolic: Symbolic, periodic: Diagram, search: CycleSearch, report: Report) -> Census:
    """Simulation gives the length of some cycle that is left. All cycles whose lengths divide it are then removed."""
    census = Census(engines=frozenset(["bdd"]), leading=search.start is not None)
    powers, tried, size = _Powers(symbolic, periodic), set[int](), symbolic.dynamics.size

    def record(length: int, states: Diagram) -> None:
        if count := symbolic.count(states, size) // length:
            census.lengths[length] = count
            report(replace(census, reason="time limit"))
            if count <= search.seeds or census.leading:
                census.seeds[length] = _least_cycles(symbolic, states, min(count, search.seeds))

    length = 1
    while True:
        for divisor in sorted(_divisors(length) - tried):
            progress(f"counting cycles of length {divisor}")
            tried.add(divisor)
            returning = powers.returning(divisor, periodic)
            record(divisor, returning)
            periodic &= ~returning
        if periodic == symbolic.false or search.fixed_only:
            return census
        length = len(follow(symbolic.dynamics, symbolic.least(periodic), symbolic.budget)[1])
        if length > _STEPWISE and symbolic.count(periodic, size) == length:
            record(length, periodic)
            return census


def _least_cycles(symbolic: Symbolic, states: Diagram, count: int) -> list[State]:
    """The least state of each of the first cycles in a set of whole cycles."""
    seeds: list[State] = []
    for _ in range(count):
        if seeds:
            states &= ~symbolic.set_of(follow(symbolic.dynamics, seeds[-1], symbolic.budget)[1])
        seeds.append(symbolic.least(states))
    return seeds


def _divisors(number: int) -> set[int]:
    return {d for low in range(1, isqrt(number) + 1) if number % low == 0 for d in (low, number // low)}


class _Powers:
    """The update applied many times. Each power holds only on the set that it was asked for, which may only shrink."""

    def __init__(self, symbolic: Symbolic, periodic: Diagram) -> None:
        self.symbolic = symbolic
        moving = _moving(symbolic, range(symbolic.dynamics.size), periodic)
        self.known = {1: {symbolic.now[v]: symbolic.simplified(symbolic.rules[v], periodic) for v in moving}}

    def returning(self, rounds: int, states: Diagram) -> Diagram:
        """The states that come back to themselves after that many rounds."""
        power, variable = self._power(rounds, states), self.symbolic.manager.var
        return self.symbolic.all_((variable(name).equiv(value) for name, value in power.items()), states)

    def _power(self, rounds: int, care: Diagram) -> dict[str, Diagram]:
        if rounds not in self.known:
            last = 1 if rounds <= _STEPWISE or rounds % 2 else rounds // 2
            first, symbolic = self._power(rounds - last, care), self.symbolic
            self.known[rounds] = {
                name: symbolic.simplified(symbolic.composed(value, first), care)
                for name, value in self.known[last].items()
            }
        return self.known[rounds]
