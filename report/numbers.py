"""The numbers of a counterexample, each as the shortest decimal that identifies it in its format."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from ..model.errors import InputError
from ..model.numbers.decimals import shortest
from ..model.numbers.floats import FloatFormat
from ..model.numbers.formats import NumberFormat, parse_port_format
from .blocks import Data

Texts = Sequence[str]

_IMMODEST = 100


def shown_input(found: Data, values: Texts) -> Texts:
    """Each side reads the text as it read the value, so it can be typed back for either."""
    formats = tuple(found.get("ports", {}).get("input_formats", ()))
    return [_short(value, formats) for value in values]


def shown_output(found: Data, values: Texts) -> Texts:
    """Of the one model of a check."""
    return [_short(value, _output_formats(found)) for value in values]


def shown_outputs(found: Data, left: Texts | None, right: Texts | None) -> tuple[Texts | None, Texts | None]:
    """Two values look alike just if they are equal, and further apart than a tolerance just if they are."""
    both, tolerance = _output_formats(found), Fraction(found.get("tolerance", 0))

    def seen(a: str, b: str) -> tuple[bool, bool, bool]:
        gap = Fraction(a) - Fraction(b)
        return gap < 0, gap > 0, abs(gap) > tolerance

    ours = None if left is None else [_short(value, both[:1]) for value in left]
    theirs = None if right is None else [_short(value, both[1:]) for value in right]
    for k, (a, b) in enumerate(zip(left or (), right or (), strict=False)):
        if ours and theirs and seen(ours[k], theirs[k]) != seen(a, b):
            longer = _short(a, both), _short(b, both)
            ours[k], theirs[k] = longer if seen(*longer) == seen(a, b) else (a, b)
    return ours, theirs


def is_immodest(found: Data) -> bool:
    """Whether an input of floats has a number so large that few users would mean it."""
    formats = _parsed(tuple(found.get("ports", {}).get("input_formats", ())))
    values = {value for row in (found["input"], *found.get("stream", ())) for value in row}
    return bool(formats) and isinstance(formats[0], FloatFormat) and any(abs(Fraction(x)) > _IMMODEST for x in values)


def _output_formats(found: Data) -> tuple[str, ...]:
    return tuple(found.get("ports", {}).get("output_formats", ()))


@lru_cache(maxsize=4096)
def _short(exact: str, formats: tuple[str, ...]) -> str:
    return shortest(Fraction(exact), _parsed(formats)) if formats else exact


@lru_cache
def _parsed(names: tuple[str, ...]) -> tuple[NumberFormat, ...]:
    """None at all if a program gave a format a name of its own, so that the values stay exact."""
    try:
        return tuple(map(parse_port_format, names))
    except InputError:
        return ()
