"""Schoolbook arithmetic on natural numbers, as lists of literals with the least significant bit first."""

from ...model.logic.aig import FALSE, TRUE, Builder

Bits = list[int]


def constant(number: int, width: int = 0) -> Bits:
    return [number >> place & 1 for place in range(width or number.bit_length())]


def fit(x: Bits, width: int) -> Bits:
    """Padded with zeros, or cut to the remainder by 2^width."""
    return (x + [FALSE] * width)[:width]


def choose(b: Builder, condition: int, then: Bits, otherwise: Bits) -> Bits:
    width = max(len(then), len(otherwise))
    return [b.mux(condition, x, y) for x, y in zip(fit(then, width), fit(otherwise, width), strict=True)]


def add(b: Builder, x: Bits, y: Bits, carry: int = FALSE) -> Bits:
    """One bit wider than the wider operand."""
    width, total = max(len(x), len(y)), []
    for left, right in zip(fit(x, width), fit(y, width), strict=True):
        unequal = b.xor(left, right)
        total.append(b.xor(unequal, carry))
        carry = b.mux(unequal, carry, left)
    return [*total, carry]


def subtract(b: Builder, x: Bits, y: Bits) -> tuple[Bits, int]:
    """x - y modulo 2 to the wider operand's width, and whether x < y."""
    width = max(len(x), len(y))
    *difference, carry = add(b, fit(x, width), [bit ^ 1 for bit in fit(y, width)], TRUE)
    return difference, carry ^ 1


def distance(b: Builder, x: Bits, y: Bits) -> tuple[Bits, int]:
    """|x - y|, and whether x < y."""
    difference, below = subtract(b, x, y)
    return choose(b, below, subtract(b, y, x)[0], difference), below


def less(b: Builder, x: Bits, y: Bits) -> int:
    return subtract(b, x, y)[1]


def equal(b: Builder, x: Bits, y: Bits) -> int:
    width = max(len(x), len(y))
    return b.differ(fit(x, width), fit(y, width)) ^ 1


def multiply(b: Builder, x: Bits, y: Bits) -> Bits:
    total: Bits = []
    for place, bit in enumerate(y):
        total = add(b, total, [FALSE] * place + [b.and_(factor, bit) for factor in x])
    return fit(total, len(x) + len(y))


def times(b: Builder, x: Bits, factor: int) -> Bits:
    total: Bits = []
    for place in range(factor.bit_length()):
        if factor >> place & 1:
            total = fit(total, place) + (add(b, total[place:], x) if total[place:] else x)
    return fit(total, len(x) + (factor - 1).bit_length())


def divide(b: Builder, x: Bits, divisor: int) -> tuple[Bits, Bits]:
    """Quotient and remainder by a constant, by long division."""
    width = (divisor - 1).bit_length()
    if divisor == 1 << width:
        return x[width:], fit(x, width)
    quotient: Bits = []
    remainder = constant(0, width)
    for bit in reversed(x):
        reduced, below = subtract(b, [bit, *remainder], constant(divisor))
        remainder = fit(choose(b, below, [bit, *remainder], reduced), width)
        quotient.insert(0, below ^ 1)
    return quotient, remainder


def ratio(b: Builder, x: Bits, y: Bits, places: int) -> tuple[Bits, int]:
    """floor(x × 2^places / y) for x < 2y, by long division; and whether anything remains."""
    quotient: Bits = []
    remainder = [*x, FALSE]
    for _ in range(places + 1):
        reduced, below = subtract(b, remainder, y)
        remainder = [FALSE, *fit(choose(b, below, remainder, reduced), len(y))]
        quotient.insert(0, below ^ 1)
    return quotient, b.any_(remainder)


def root(b: Builder, x: Bits) -> tuple[Bits, int]:
    """The square root of an even number of bits, rounded down; and whether anything remains.

    Each step brings down two bits, and tries to take off (2r + 1)² - (2r)², for the root r so far. At most 2r remains.
    """
    found: Bits = []
    remainder: Bits = []
    for place in range(len(x) - 2, -1, -2):
        remainder = x[place : place + 2] + remainder
        reduced, below = subtract(b, remainder, [TRUE, FALSE, *found])
        found = [below ^ 1, *found]
        remainder = fit(choose(b, below, remainder, reduced), len(found) + 1)
    return found, b.any_(remainder)
