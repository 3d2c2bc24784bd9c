"""What has changed between a baseline and a complete search."""

from collections import Counter
from collections.abc import Sequence

from ...report.blocks import Data
from ...report.suites.results import Changes

Cycle = tuple[tuple[str, ...], ...]


def changes(baseline: Data, found: Data, counts_only: bool) -> Changes:
    """The order of variables, and a cycle's rotation, make no difference."""
    old, new = baseline["variables"], found["variables"]
    differences = [*_changed_counts(baseline["lengths"], found["lengths"])]
    if counts_only:
        return Changes(tuple(differences))
    for what, names in [("New", _without(new, old)), ("Removed", _without(old, new))]:
        if names:
            differences.append(f"{what} variables: {', '.join(names)}. Attractors are matched on the others.")
    shared = None if old == new else sorted(set(old) & set(new))
    if shared is not None and (len(set(old)) < len(old) or len(set(new)) < len(new)):
        differences.append("The variables have changed, and their names repeat.")
    before, after = _cycles(baseline, shared), _cycles(found, shared)
    gained, lost = _unmatched(after, before, baseline), _unmatched(before, after, found)
    if gained or lost:
        differences.insert(0, f"Attractors gained: {len(gained):,}. Attractors lost: {len(lost):,}.")
    if "max_transient" in found and not differences:
        differences += _changed_basins(baseline, found, dict(before), after)
    return Changes(tuple(differences), gained, lost, tuple(old) if lost else ())


def _changed_counts(old: Data, new: Data) -> list[str]:
    return [
        f"{'Fixed points' if length == '1' else f'Cycles of length {length}'}: "
        f"{old.get(length, 0):,} in the baseline, {new.get(length, 0):,} now."
        for length in sorted({*old, *new}, key=int)
        if old.get(length, 0) != new.get(length, 0)
    ]


def _without(names: Sequence[str], others: Sequence[str]) -> list[str]:
    return sorted(set(names) - set(others))


def _cycles(side: Data, names: Sequence[str] | None) -> list[tuple[Cycle, Data]]:
    """Each listed attractor, after its states on these variables (None for all), in the least rotation."""
    positions = {name: column for column, name in enumerate(side["variables"])}
    columns = range(len(side["variables"])) if names is None else [positions[name] for name in names]
    cycles = []
    for each in side["attractors"]:
        states = tuple(tuple(state[column] for column in columns) for state in each["states"])
        least = min(states)
        cycles.append((min(states[k:] + states[:k] for k, state in enumerate(states) if state == least), each))
    return cycles


def _unmatched(ours: list[tuple[Cycle, Data]], theirs: list[tuple[Cycle, Data]], other: Data) -> tuple[Data, ...]:
    """Ours that the other side lacks. Of a length that it does not list in full, nothing can be said."""
    spare, listed = Counter(cycle for cycle, _ in theirs), Counter(len(cycle) for cycle, _ in theirs)
    missing = []
    for cycle, each in ours:
        spare[cycle] -= 1
        if spare[cycle] < 0 and listed[len(cycle)] == other["lengths"].get(str(len(cycle)), 0):
            missing.append(each)
    return tuple(missing)


def _changed_basins(baseline: Data, found: Data, before: dict[Cycle, Data], now: list[tuple[Cycle, Data]]) -> list[str]:
    sizes = [("The longest transient", baseline["max_transient"], found["max_transient"])]
    for number, (cycle, each) in enumerate(now, 1):
        sizes.append((f"The basin of attractor {number}", before.get(cycle, {}).get("basin"), each["basin"]))
    return [f"{what}: {old} in the baseline, {new} now." for what, old, new in sizes if old != new]
