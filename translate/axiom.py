"""Axiomatization A: when nodes with one activation function can act as logic gates."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from itertools import chain, islice, permutations

from ..model.errors import InputError
from ..model.numbers.activations import built_in
from ..model.numbers.floats import FloatFormat, parse_format
from ..model.numbers.polynomials import Activation
from ..model.numbers.values import Number, parse_value

_ALL_VALUES = 4_096  # formats up to this size are searched whole
_STEPS = 300_000  # candidates for case 1 in one search

_Function = Callable[[Fraction], Fraction]


@dataclass(frozen=True)
class Regularity:
    """A witness of the axiomatization: the activation is y0 - h at x0, and y0 + h at x0 + d."""

    case: int
    x0: Fraction
    d: Fraction
    y0: Fraction
    h: Fraction

    @property
    def bits(self) -> tuple[Fraction, Fraction]:
        """The values that stand for 0 and 1."""
        return self.y0 - self.h, self.y0 + self.h


def activation_in(activation: str | Activation, format: str | FloatFormat | None) -> Activation:
    """A built-in activation by name, or the given one, which must belong to the format if one is named."""
    fmt = None if format is None else parse_format(format)
    if isinstance(activation, Activation):
        if fmt not in (None, activation.format):
            raise InputError(f"the activation {activation.name} is defined in {activation.format}, not in {fmt}")
        return activation
    if fmt is None:
        raise InputError("an activation given by name needs a number format, such as fp16 or F(3,2,2)")
    return built_in(activation, fmt)


def regularity_at(
    activation: str | Activation, x0: Number, d: Number, *, format: str | FloatFormat | None = None
) -> Regularity | None:
    """The witness with this x0 and d, or None if they satisfy neither case."""
    alpha = activation_in(activation, format)
    return _witness(alpha, alpha.floats, parse_value(x0), parse_value(d))


@lru_cache(maxsize=16)
def regularity(activation: str | Activation, format: str | FloatFormat | None = None) -> Regularity:
    """Find a witness, with h > 0 where the search meets one. Raises InputError with the reason if it finds none.

    Values with one significant digit are tried first. In a format of up to 4,096 values the rest follow.
    """
    activation = activation_in(activation, format)
    fmt, alpha = activation.floats, cache(activation)
    searches = [_round_values(fmt)]
    if fmt.count <= _ALL_VALUES:
        searches.append([fmt.value(ordinal) for ordinal in sorted(range(-fmt.top, fmt.top + 1), key=abs)])
    for points in searches:
        flat, inverted = _flat_steps(alpha, points), None
        for x0, d in chain(islice(flat, _STEPS), _extreme_steps(fmt, points)):
            if (found := _witness(alpha, fmt, x0, d)) and found.h > 0:
                return found
            inverted = inverted or found
        if inverted:
            return inverted
    complete = len(points) == fmt.count and next(flat, None) is None
    raise InputError(_reason(activation, len(points), len(set(map(alpha, points))), complete))


def _witness(alpha: _Function, fmt: FloatFormat, x0: Fraction, d: Fraction) -> Regularity | None:
    if fmt.round(x0 + d) != x0 + d or fmt.round(x0) != x0 or alpha(x0) == alpha(x0 + d):
        return None
    y0, h = (alpha(x0 + d) + alpha(x0)) / 2, (alpha(x0 + d) - alpha(x0)) / 2
    slope = d / h
    shift = slope * y0
    needed = (x0 - d, slope, slope / 2, shift, x0 + shift, x0 - shift, shift + d, shift - d)
    halves = ((shift + d) / 2, (shift - d) / 2)
    if all(fmt.round(number) == number for number in needed + halves) and alpha(x0 - d) == alpha(x0):
        return Regularity(1, x0, d, y0, h)
    if abs(d) == fmt.largest and y0 == -h and abs(y0) >= Fraction(1, 2):
        return Regularity(2, x0, d, y0, h)
    return None


def _round_values(fmt: FloatFormat) -> list[Fraction]:
    """Zero, the values with one significant digit by their distance from 1, and the two ends of the format."""
    exponents = sorted(range(fmt.min_exponent - fmt.precision, fmt.max_exponent), key=lambda e: (abs(e), -e))
    sizes = [digit * Fraction(fmt.base) ** e for e in exponents for digit in range(1, fmt.base)][:_ALL_VALUES]
    signed = [sign * size for size in [*sizes, fmt.largest] if fmt.round(size) == size for sign in (-1, 1)]
    return list(dict.fromkeys([Fraction(0), *signed]))


def _flat_steps(alpha: _Function, points: Sequence[Fraction]) -> Iterator[tuple[Fraction, Fraction]]:
    """Candidates for case 1: three evenly spaced points, of which just the first two have the same activation."""
    scale = math.lcm(*(x.denominator for x in points))  # the pairs are many, and integers are fast
    levels: dict[Fraction, list[int]] = defaultdict(list)
    for x in points:
        levels[alpha(x)].append(int(x * scale))
    level_of = {x: level for level in levels.values() for x in level}
    for level in levels.values():
        for x0, before in permutations(level, 2):
            if level_of.get(2 * x0 - before, level) is not level:
                yield Fraction(x0, scale), Fraction(x0 - before, scale)


def _extreme_steps(fmt: FloatFormat, points: Sequence[Fraction]) -> Iterator[tuple[Fraction, Fraction]]:
    """Candidates for case 2: d is an end of the format."""
    return ((x0, d) for d in (fmt.largest, -fmt.largest) for x in points for x0 in (x, x - d))


def _reason(activation: Activation, points: int, values: int, complete: bool) -> str:
    name, fmt = activation.name, activation.format
    opening = (
        f"{name} is not regular in {fmt}"
        if complete
        else f"{name} was not found regular in {fmt}, in a partial search over {points:,} values"
    )
    if values == 1:
        return f"{opening}: it is constant there, so it cannot tell 0 from 1; choose another activation"
    first = (
        "it takes no value twice"
        if values == points
        else "no step off a flat stretch has weights and biases that the format holds"
    )
    return (
        f"{opening}: case 1 of Axiomatization A fails because {first}, and case 2 because it does not go from a "
        "magnitude of 1 or more to 0 over a step as long as the format's largest value; choose another activation, "
        "or a format with a wider range"
    )
