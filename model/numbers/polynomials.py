"""The paper's SUM, powers and piecewise polynomial functions over a floating-point format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from .floats import FloatFormat
from .formats import NumberFormat
from .values import Values

T = TypeVar("T")


def pairwise_sum(terms: Sequence[T], add: Callable[[T, T], T]) -> T:
    """SUM of one or more terms: neighbours are added level by level. Padding with zeros would change nothing."""
    level = list(terms)
    while len(level) > 1:
        odd = level[-1:] if len(level) % 2 else []
        level = [add(level[i], level[i + 1]) for i in range(0, len(level) - 1, 2)] + odd
    return level[0]


def powers(x: T, order: int, multiply: Callable[[T, T], T]) -> dict[int, T]:
    """x^1 to x^order, where x^i is x^k times x^(i-k) for the greatest power of two k below i."""
    power = {1: x}
    for i in range(2, order + 1):
        k = 1 << ((i - 1).bit_length() - 1)
        power[i] = multiply(power[k], power[i - k])
    return power


@dataclass(frozen=True)
class Piece:
    """A polynomial, constant term first, that applies up to and including `upto`. The last piece has no bound."""

    upto: Fraction | None
    coefficients: Values

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def is_identity(self) -> bool:
        return self.coefficients == (Fraction(0), Fraction(1))


@dataclass(frozen=True)
class Activation:
    """A piecewise polynomial whose numbers all belong to its format; in fixed point, ReLU or the identity.

    Two that stand for different smooth functions are unequal even if a small format gives them the same pieces, since
    a runtime computes the functions.
    """

    name: str = field(compare=False)
    format: NumberFormat
    pieces: tuple[Piece, ...]
    error: float | None = field(default=None, compare=False)  # measured distance from the function approximated
    function: str = ""  # the name of that function
    parameters: Values = ()  # its constants

    @cached_property
    def polynomial(self) -> "Activation":
        """Just the pieces, which are all that it means where no runtime's own function takes its place."""
        return Activation(self.name, self.format, self.pieces) if self.function else self

    @property
    def floats(self) -> FloatFormat:
        """The format, for what only floats have."""
        assert isinstance(self.format, FloatFormat)
        return self.format

    @property
    def order(self) -> int:
        return max(piece.order for piece in self.pieces)

    @property
    def is_identity(self) -> bool:
        return len(self.pieces) == 1 and self.pieces[0].is_identity and not self.function

    def __call__(self, x: Fraction) -> Fraction:
        return self.evaluate(x, self.format.round)

    def evaluate(self, x: Fraction, round_: Callable[[Fraction], Fraction]) -> Fraction:
        piece = next(piece for piece in self.pieces if piece.upto is None or x <= piece.upto)
        power = powers(x, piece.order, lambda u, v: round_(u * v))
        terms = [round_(piece.coefficients[i] * power[i]) for i in range(piece.order, 0, -1)]
        return pairwise_sum([*terms, piece.coefficients[0]], lambda u, v: round_(u + v))


def piecewise(name: str, fmt: FloatFormat, pieces: Sequence[Piece], error: float | None = None) -> Activation:
    """An activation with its numbers rounded into the format, less empty pieces and leading zero coefficients."""
    kept: list[Piece] = []
    for piece in pieces:
        coefficients = [fmt.round(c) for c in piece.coefficients]
        while len(coefficients) > 1 and not coefficients[-1]:
            coefficients.pop()
        upto = None if piece.upto is None else fmt.round(piece.upto)
        if upto is None or upto == fmt.largest:
            return Activation(name, fmt, (*kept, Piece(None, tuple(coefficients))), error)
        if not kept or (kept[-1].upto is not None and upto > kept[-1].upto):
            kept.append(Piece(upto, tuple(coefficients)))
    raise AssertionError("the last piece has no bound")
