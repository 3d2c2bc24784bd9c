"""The image of a set of states under one round, with BDDs. Reachability and attractor search both rest on it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .diagrams import Diagram, and_exists

_CLUSTER_NODES = 1_000

Check = Callable[[Diagram], Diagram]  # hands a diagram back, unless time or memory is spent


class Image:
    """One round, as a relation that is kept in clusters. A variable is quantified as soon as no later cluster reads it.

    `rules` gives each next-round variable its value, and `renaming` the variable that it then becomes. `inputs` are
    free in every round. All other variables stay as they are.
    """

    def __init__(
        self,
        manager: Any,
        rules: Mapping[str, Diagram],
        renaming: dict[str, str],
        check: Check,
        inputs: Iterable[str] = (),
    ) -> None:
        self.manager, self.renaming, self.check = manager, renaming, check
        old = {*renaming.values(), *inputs}
        parts = [check(manager.var(name).equiv(rule)) for name, rule in rules.items()]
        self.steps: list[tuple[Diagram, set[str]]] = []  # each cluster, and the variables that no later one reads
        for cluster in reversed(_clustered(_scheduled(parts, old, check), check)):
            self.steps.append((cluster, old & cluster.support))
            old -= cluster.support
        self.steps = [(manager.true, old), *reversed(self.steps)]

    def __call__(self, states: Diagram) -> Diagram:
        for cluster, finished in self.steps:
            states = self.check(and_exists(self.manager, states, cluster, finished))
        return self.manager.let(self.renaming, states) if self.renaming else states


def _clustered(parts: list[Diagram], check: Check) -> list[Diagram]:
    clusters: list[Diagram] = []
    for part in parts:
        small = clusters and max(len(clusters[-1]), len(part)) <= _CLUSTER_NODES
        if small and len(merged := check(clusters[-1] & part)) <= _CLUSTER_NODES:
            clusters[-1] = merged
        else:
            clusters.append(part)
    return clusters


def _scheduled(parts: list[Diagram], quantified: set[str], check: Check) -> list[Diagram]:
    """Greedily, the part that comes nearest to finishing variables, and brings in the fewest."""
    supports = {index: sorted(part.support & quantified) for index, part in enumerate(parts)}
    readers = Counter(name for support in supports.values() for name in support)
    order, seen = [], set[str]()
    while supports:
        best = max(supports, key=lambda i: sum(1 / readers[name] - 0.5 * (name not in seen) for name in supports[i]))
        for name in supports.pop(best):
            readers[name] -= 1
            seen.add(name)
        order.append(check(parts[best]))
    return order
