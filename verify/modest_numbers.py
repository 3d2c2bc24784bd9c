"""Numbers that a person can read, in place of the 3.4e38 that an engine for bits is as likely to find as any other.

Each try is one replay, so there are few. Two feedforward networks have a wider search, in `networks/search/modest.py`.
"""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import TypeVar

from ..model.errors import OutOfBudget
from ..model.execution.budget import Budget
from ..model.numbers.floats import FloatFormat
from ..model.numbers.formats import NumberFormat
from ..model.numbers.values import Values

Found = TypeVar("Found")

_SMALLEST, _LARGEST = Fraction(1, 1000), 100  # the sizes that are modest already
_SCALES = ((Fraction(1, 4), 4), (Fraction(1), 10))  # a step, and the most steps that a number may take
_DRAWS = 3  # of random sizes, at each scale
_SECONDS = 2.0  # for all tries together, unless finding the fault took longer
_MOST_NUMBERS = 50_000


def is_extreme(fmt: NumberFormat, numbers: Iterable[Fraction]) -> bool:
    """Evenly spaced numbers never are."""
    return isinstance(fmt, FloatFormat) and any(x and not _SMALLEST <= abs(x) <= _LARGEST for x in numbers)


def first_modest(
    fmt: NumberFormat, numbers: Values, replay: Callable[[Values, Budget], Found | None], budget: Budget
) -> Found | None:
    """What `replay` makes of the first modest numbers, in place of these, that it does not answer with None."""
    seconds = max(_SECONDS, budget.elapsed)
    if len(numbers) > _MOST_NUMBERS or budget.remaining < 3 * seconds:
        return None  # the verdict in hand must not be lost to the time limit
    allowed = budget.within(seconds)
    with suppress(OutOfBudget):
        for candidate in _candidates(fmt, numbers):
            allowed.check()
            if (found := replay(candidate, allowed)) is not None:
                return found
    return None


def _candidates(fmt: NumberFormat, numbers: Values) -> Iterator[Values]:
    """The plainest first. Signs stay as they are, since a domain may allow only one."""
    rng, rounded, signs = random.Random(0), cache(fmt.round), [(x > 0) - (x < 0) for x in numbers]
    for step, most in _SCALES:
        cut_off = tuple(
            rounded(sign * step * min(most, round(abs(x) / step))) for sign, x in zip(signs, numbers, strict=True)
        )
        yield cut_off
        for _ in range(_DRAWS):
            yield tuple(rounded(sign * step * rng.randint(1, most)) for sign in signs)
        yield tuple(x if _SMALLEST <= abs(x) <= _LARGEST else cut for x, cut in zip(numbers, cut_off, strict=True))
