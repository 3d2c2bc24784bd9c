"""Linear comparisons of words, as gates. Nothing rounds: the words become wide integers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ....model.logic.aig import FALSE, TRUE, Builder
from ....model.numbers.encodings import Encoding
from ....model.questions.domains import Interval
from ...reference import naturals
from ...reference.arithmetic import reference_of
from ...reference.layout import Word
from ...reference.templates import Template

Term = tuple[Encoding, Word, Fraction]
"""A valid word, and its coefficient."""


def between(b: Builder, encoding: Encoding, word: Word, first: int, last: int) -> int:
    """Whether a word's ordinal is from `first` to `last`."""
    reference, bottom, top = reference_of(encoding), encoding.format.bottom, encoding.format.top
    if first > last or first > top or last < bottom:
        return FALSE
    above = TRUE if first <= bottom else reference.at_most(b, reference.constant(first), word)
    return b.and_(above, TRUE if last >= top else reference.at_most(b, word, reference.constant(last)))


def exceeds(b: Builder, terms: Sequence[Term], constant: Fraction, strict: bool) -> int:
    """Whether the terms and the constant sum to at least zero, or if `strict` to more."""
    if len(terms) == 1:
        encoding, word, c = terms[0]
        side = Interval().above if c > 0 else Interval().below
        return between(b, encoding, word, *side(-constant / c, strict).ordinals(encoding.format))
    if len(terms) == 2 and not constant and terms[0][0] == terms[1][0] and terms[0][2] == -terms[1][2]:
        (encoding, small, _), (_, large, _) = sorted(terms, key=lambda term: term[2])
        at_most = reference_of(encoding).at_most
        return b.and_(at_most(b, small, large), b.differ(small, large) if strict else TRUE)
    units = [c * reference_of(encoding).unit for encoding, _, c in terms]
    scale = Fraction(math.lcm(*(u.denominator for u in units)), math.gcd(*(u.numerator for u in units)) or 1)
    needed = math.floor(-constant * scale) + 1 if strict else math.ceil(-constant * scale)
    plus, minus = naturals.constant(max(0, -needed)), naturals.constant(max(0, needed))
    for (encoding, word, _), unit in zip(terms, units, strict=True):
        negative, *size = _integer(encoding, int(abs(unit) * scale))(b, np.array(word)).tolist()
        negative ^= unit < 0
        plus = naturals.add(b, plus, naturals.choose(b, negative, [], size))
        minus = naturals.add(b, minus, naturals.choose(b, negative, size, []))
    return naturals.less(b, plus, minus) ^ 1


@lru_cache(maxsize=64)
def _integer(encoding: Encoding, factor: int) -> Template:
    """A word's sign, and then the factor times its size, counted in the format's least unit."""

    def build(b: Builder, words: list[Word]) -> Word:
        negative, size = reference_of(encoding).multiple(b, words[0], factor)
        return [negative, *size]

    return Template.of([encoding.width], build)
