"""Integers of either sign, in two's complement with the least significant bit first. Results are wide enough."""

from functools import lru_cache

from ...model.logic.aig import FALSE, TRUE, Builder
from . import naturals
from .naturals import Bits
from .templates import Template


def constant(number: int) -> Bits:
    return naturals.constant(number, 1 + max(number, -number - 1).bit_length())


def fit(x: Bits, width: int) -> Bits:
    """With the sign repeated, or cut to the remainder by 2^width."""
    return (x + x[-1:] * width)[:width]


def add(b: Builder, x: Bits, y: Bits) -> Bits:
    width = max(len(x), len(y)) + 1
    return naturals.add(b, fit(x, width), fit(y, width))[:width]


def plus(b: Builder, x: Bits, number: int) -> Bits:
    return add(b, x, constant(number)) if number else x


def negated_if(b: Builder, condition: int, x: Bits) -> Bits:
    wider = fit(x, len(x) + 1)
    return naturals.add(b, [b.xor(condition, bit) for bit in wider], [], condition)[: len(wider)]


def less(b: Builder, x: Bits, y: Bits) -> int:
    """Adding half the range to both, which inverts their signs, makes natural numbers of them."""
    (*left, left_sign), (*right, right_sign) = (fit(z, max(len(x), len(y))) for z in (x, y))
    return naturals.less(b, [*left, left_sign ^ 1], [*right, right_sign ^ 1])


def within(b: Builder, x: Bits, least: int, most: int) -> int:
    return b.or_(less(b, x, constant(least)), less(b, constant(most), x)) ^ 1


def times(b: Builder, x: Bits, factor: int) -> Bits:
    size = naturals.constant(abs(factor)) or [FALSE]
    return list(_multiplier(len(x), len(size), factor < 0)(b, x, size).tolist())


def floor_shifted(x: Bits, places: int) -> Bits:
    """The floor of x / 2^places."""
    return x[places:] or x[-1:]


@lru_cache(maxsize=256)
def _multiplier(bits: int, factor_bits: int, negated: bool) -> Template:
    """An integer times a natural number. A network has thousands of weights, and they share these few."""

    def build(b: Builder, words: list[Bits]) -> Bits:
        width = bits + factor_bits
        product = naturals.multiply(b, fit(words[0], width), words[1])[:width]
        return negated_if(b, TRUE, product) if negated else product

    return Template.of([bits, factor_bits], build)
