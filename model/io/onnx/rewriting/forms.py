"""Formulas of one variable in a normal form, in which the order and grouping of sums and products no longer show.

A form is a sum of terms, each a coefficient times factors. A factor is x, or a function of other forms. Its *shape* is
a text without numbers, and its numbers are listed beside that, so two forms can be compared within a tolerance.

Terms of one shape are never merged. (x + 1e8) - 1e8 is x only over the reals, and so has no form at all. What remains
cannot cancel more than the formula that it is compared with does.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

_MOST_TERMS, _LONGEST_SHAPE = 4, 200
_LARGEST_COEFFICIENT = 128  # and its reciprocal is the least: scaling down and up again would lose small values


class NoForm(Exception):
    """A formula is none that we look for."""


class Factor(NamedTuple):
    shape: str
    numbers: tuple[float, ...] = ()


class Term(NamedTuple):
    factors: tuple[Factor, ...]  # sorted; none in a constant
    coefficient: float

    @property
    def shape(self) -> str:
        return "*".join(factor.shape for factor in self.factors) or "1"


@dataclass(frozen=True)
class Form:
    terms: tuple[Term, ...]  # sorted by shape, so a constant comes first; none in 0

    @staticmethod
    def of(terms: list[Term]) -> "Form":
        form = Form(tuple(sorted(terms, key=lambda term: term.shape)))
        if len({term.shape for term in terms}) < len(terms) or len(terms) > _MOST_TERMS:
            raise NoForm
        sizes = [abs(term.coefficient) for term in terms if term.factors]
        if len(form.shape) > _LONGEST_SHAPE or not all(
            1 / _LARGEST_COEFFICIENT <= s <= _LARGEST_COEFFICIENT for s in sizes
        ):
            raise NoForm
        return form

    @property
    def shape(self) -> str:
        return "+".join(term.shape for term in self.terms)

    @property
    def numbers(self) -> tuple[float, ...]:
        return tuple(
            n for term in self.terms for n in (term.coefficient, *(n for f in term.factors for n in f.numbers))
        )

    @property
    def constant(self) -> float | None:
        return None if any(term.factors for term in self.terms) else sum(term.coefficient for term in self.terms)

    @property
    def falls(self) -> bool:
        """Whether its last term is negative. Exactly one of a form and its negative falls."""
        return bool(self.terms) and self.terms[-1].coefficient < 0

    def resembles(self, other: "Form", tolerance: float) -> bool:
        pairs = zip(self.numbers, other.numbers, strict=True)
        return self.shape == other.shape and all(math.isclose(a, b, rel_tol=tolerance) for a, b in pairs)

    def __add__(self, other: "Form | float") -> "Form":
        return Form.of([*self.terms, *as_form(other).terms])

    def __mul__(self, other: "Form | float") -> "Form":
        pairs = [(a, b) for a in self.terms for b in as_form(other).terms]
        if not pairs:  # 0 times a factor that overflows is not 0
            raise NoForm
        return Form.of([Term(tuple(sorted(a.factors + b.factors)), a.coefficient * b.coefficient) for a, b in pairs])

    def __neg__(self) -> "Form":
        return Form(tuple(term._replace(coefficient=-term.coefficient) for term in self.terms))

    def __sub__(self, other: "Form | float") -> "Form":
        return self + -as_form(other)

    def __truediv__(self, other: "Form | float") -> "Form":
        divisor = as_form(other)
        if divisor.constant == 0:
            raise NoForm
        return self * (function("Reciprocal", divisor) if divisor.constant is None else 1 / divisor.constant)

    def __pow__(self, other: "Form | float") -> "Form":
        if (exponent := as_form(other).constant) not in (2, 3):
            raise NoForm
        return self * self if exponent == 2 else self * self * self

    __radd__, __rmul__ = __add__, __mul__


X = Form((Term((Factor("x"),), 1.0),))


def as_form(value: Form | float) -> Form:
    return value if isinstance(value, Form) else Form((Term((), float(value)),) if value else ())


def function(name: str, *arguments: Form) -> Form:
    shape = f"{name}({','.join(argument.shape for argument in arguments)})"
    return Form.of([Term((Factor(shape, tuple(n for argument in arguments for n in argument.numbers)),), 1.0)])


def odd(name: str, argument: Form) -> Form:
    """A function with f(-x) = -f(x)."""
    return -function(name, -argument) if argument.falls else function(name, argument)


def clip(argument: Form, low: float = -math.inf, high: float = math.inf) -> Form:
    """A clip of a clip is one clip."""
    factor, coefficient = argument.terms[0] if len(argument.terms) == 1 else ((), 0)
    if len(factor) == 1 and factor[0].shape.startswith("Clip(") and coefficient == 1:
        shape, (*numbers, inner_low, inner_high) = factor[0]
        low, high = max(low, inner_low), min(high, inner_high)
    else:
        shape, numbers = f"Clip({argument.shape})", list(argument.numbers)
    if not low < high:
        raise NoForm
    return Form.of([Term((Factor(shape, (*numbers, low, high)),), 1.0)])


def where(positive: Form, chosen: Form, other: Form) -> Form:
    """`chosen` where `positive` is, and else `other`. Which of them holds at 0 is lost, so they must meet there."""
    return function("Where", -positive, other, chosen) if positive.falls else function("Where", positive, chosen, other)
