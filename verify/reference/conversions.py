"""A word as a number of another type, before that is rounded, wrapped or clamped."""

from fractions import Fraction

from ...model.errors import InputError
from ...model.logic.aig import FALSE, Builder
from ...model.numbers.encodings import Encoding
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.floats import FloatFormat
from ...model.numbers.formats import NumberFormat
from . import integers
from .arithmetic import Reference, reference_of
from .layout import Parts, Word
from .naturals import Bits


def converts(source: NumberFormat, target: NumberFormat) -> bool:
    """Whether there is a circuit. A conversion that divides by a scale has none: it is a staircase."""
    if isinstance(target, FixedFormat) and not target.wraps:
        return isinstance(source, FixedFormat) and source.unit == target.unit == 1
    return _base(source) == _base(target)


def as_float(b: Builder, source: Encoding, word: Word, target: Encoding) -> Parts:
    _require(source.format, target.format)
    if isinstance(source.format, FloatFormat):
        return Reference(target).converted(b, source, word)
    unit = source.format.unit
    negative, size = reference_of(source).multiple(b, word, unit.numerator)
    return Reference(target).from_binary(b, negative, size, -_places(unit))


def as_ordinal(b: Builder, source: Encoding, word: Word, target: FixedFormat) -> Bits:
    """Rounded down."""
    _require(source.format, target)
    reference = reference_of(source)
    ratio = reference.unit / target.unit
    negative, size = reference.multiple(b, word, ratio.numerator)
    return integers.floor_shifted(integers.negated_if(b, negative, [*size, FALSE]), _places(ratio))


def _require(source: NumberFormat, target: NumberFormat) -> None:
    if not converts(source, target):
        raise InputError(f"no circuit converts {source} to {target}; use formats of one base")


def _base(fmt: NumberFormat) -> int:
    return fmt.base if isinstance(fmt, FloatFormat) else 2


def _places(ratio: Fraction) -> int:
    """The bits after its point. A unit is a power of two or a float, so they are finitely many."""
    assert ratio.denominator.bit_count() == 1
    return ratio.denominator.bit_length() - 1
