"""Which inputs a question about a domain covers. No part of the domain is left out in silence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...model.errors import InternalError, quote
from ...model.execution.budget import notice
from ...model.networks import Network
from ...model.numbers.decimals import roughly
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.formats import NumberFormat
from ...model.numbers.values import Values
from ...model.questions.domains import Domain, Interval
from .grid import Box, Grid, input_grid

NEAREST, PAST = "nearest values", "past the format"  # topics of caveats


@dataclass(frozen=True)
class Coverage:
    """`taken` is `asked`, but that each range without a value is replaced by the values nearest to it."""

    asked: Domain
    taken: Domain
    grid: Grid
    box: Box
    caveats: dict[str, str]

    def allows(self, input: Values) -> bool:
        """Whether an input is covered. For replays, so it does not rest on the grid's numbering."""
        widest, *others = self.grid.formats
        return all(
            x in interval and widest.round(x) == x and all(fmt.round(x) == x or abs(x) > fmt.largest for fmt in others)
            for x, interval in zip(input, self.taken.intervals, strict=True)
        )

    def asks_for(self, input: Values) -> bool:
        """Whether each number lies in its range, or is among the values that stand for that."""
        ranges = zip(self.asked.intervals, self.taken.intervals, strict=True)
        return all(x in asked or x in taken for x, (asked, taken) in zip(input, ranges, strict=True))

    def meant(self, input: Values) -> Values:
        """A point of the domain that was asked for, which a covered input stands for."""
        return tuple(x if x in asked else _inside(asked) for x, asked in zip(input, self.asked.intervals, strict=True))

    def overflowing(self) -> Values | None:
        """An input with a number that the domain's bounds ask for and that is too large for the format, if any is."""
        for place, interval in enumerate(self.asked.intervals):
            if (number := interval.overflowing(self.grid.formats[0])) is not None:
                others = self.grid.values(np.clip(0, *self.box))
                return (*others[:place], number, *others[place + 1 :])
        return None


def cover(domain: Domain, formats: Sequence[NumberFormat], names: Sequence[str]) -> Coverage:
    """The inputs for networks in one format or two. Each range of the domain must hold a real number."""
    grid, asked = input_grid(*formats), domain.sized(names)
    if any(interval.is_empty for interval in asked):
        raise InternalError(f"the empty domain {domain} was not refused")
    low, high = grid.box(domain, names)
    taken, valueless = list(asked), np.flatnonzero(low > high).tolist()
    for k in valueless:
        low[k], high[k] = _nearest(asked[k], grid, int(high[k]), int(low[k]))
        least, greatest = grid.values(np.array([low[k], high[k]]))
        taken[k] = Interval(least, greatest)

    def ranges(places: list[int]) -> str:
        more = f", like {len(places) - 1:,} more," if len(places) > 1 else ""
        return f"the range {asked[places[0]]} of input {quote(names[places[0]])}{more}"

    widest, caveats = grid.formats[0], {}
    if len(grid.formats) > 1:
        caveats["input values"] = _between_formats(grid, bool(np.any(np.maximum(-low, high) > grid.shared_top)))
    if valueless:
        held = f"of {widest}" if len(grid.formats) == 1 else "that both formats hold"
        caveats[NEAREST] = f"{ranges(valueless)} holds no value {held}, so the nearest is taken"
    if past := [k for k, interval in enumerate(asked) if interval.overflowing(widest) is not None]:
        caveats[PAST] = (
            f"{ranges(past)} reaches past {widest}, and is covered only up to a size of {roughly(widest.largest)}"
        )
    return Coverage(Domain(asked), Domain(tuple(taken)), grid, (low, high), caveats)


def input_formats(left: Network, right: Network) -> tuple[NumberFormat, ...]:
    """Whose values two networks are compared on. Against a quantised or fixed-point one, they are all the left's."""
    return (left.format, right.format) if left.is_of_floats and right.is_of_floats else (left.format,)


def only_of_the_left(left: Network, right: Network) -> dict[str, str]:
    """The caveat where the inputs are the left's values, and some of the right's are then never given to it."""
    if (left.is_of_floats and right.is_of_floats) or _reaches_all(left.format, right.format):
        return {}
    return {"input values": f"the inputs are only the values of {left.format}; swap the two for all of {right.format}"}


def _reaches_all(given: NumberFormat, taken: NumberFormat) -> bool:
    """Whether the given values go as far as the others, and lie as close together."""
    if not isinstance(taken, FixedFormat):
        return not isinstance(given, FixedFormat) and given.count >= taken.count
    if given.value(given.bottom) > taken.value(taken.bottom) or given.value(given.top) < taken.value(taken.top):
        return False
    if isinstance(given, FixedFormat):
        return given.unit <= taken.unit
    end = given.ordinal(taken.largest)  # floats lie furthest apart there
    return given.value(end) - given.value(end - 1) <= taken.unit


def notice_nearest(caveats: Mapping[str, str]) -> None:
    if NEAREST in caveats:
        notice(caveats[NEAREST])


def saturation_note(numbers: Values, left: NumberFormat, right: NumberFormat) -> str | None:
    """What a reader of a counterexample has to know if one format cannot take all its numbers."""
    for fmt in (left, right):
        for number in (x for x in numbers if not fmt.value(fmt.bottom) <= x <= fmt.value(fmt.top)):
            return f"{fmt} reads {roughly(number)} as {roughly(fmt.round(number))}, since it is out of range"
    return None


def _nearest(interval: Interval, grid: Grid, before: int, after: int) -> tuple[int, int]:
    """Of the indices on either side of a range, those that some number in it is nearest to."""
    if len(grid.formats) == 1:
        return interval.nearest(grid.formats[0])
    if before < -grid.top or after > grid.top:
        return (after, after) if before < -grid.top else (before, before)
    middle = sum(grid.values(np.array([before, after])), Fraction(0)) / 2
    lower, upper = interval.below(middle, False), interval.above(middle, False)
    return after if lower.is_empty else before, before if upper.is_empty else after


def _inside(interval: Interval) -> Fraction:
    low, high = interval.low, interval.high
    if low is not None:
        return low + 1 if high is None else (low + high) / 2
    return Fraction(0) if high is None else high - 1


def _between_formats(grid: Grid, reaches_past: bool) -> str:
    wide, narrow = grid.formats
    past = f", and those of {wide} past a size of {roughly(narrow.largest)}, which {narrow} saturates" * reaches_past
    return f"the inputs are only the values that both {wide} and {narrow} hold{past}"
