"""Recognising a division by a norm. The quotient is then small, however near to zero the norm comes."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ....model.networks.graph import Leeway, Operator
from ....model.numbers.polynomials import Piece
from .state import ONE, Dominance

if TYPE_CHECKING:
    from ..joint import Joint

_ABSOLUTE = (Piece(Fraction(0), (Fraction(0), Fraction(-1))), Piece(None, (Fraction(0), Fraction(1))))


class Divisors:
    def __init__(self, joint: "Joint") -> None:
        self.joint, self.words = joint, joint.words
        self._bounded: dict[int, dict[int, Dominance]] = {}

    def dominance(self, quotient: int) -> Dominance:
        """Under leeway a dividend may come unrounded, while its divisor was computed from it rounded to nothing."""
        dividend, divisor = self._operands(quotient)
        if divisor not in self._bounded:
            self._bounded[divisor] = self._bounded_by(divisor)
        if self.words["leeway"][quotient] != Leeway.NONE and self.words["leeway"][dividend] != Leeway.NONE:
            return Dominance.NONE
        return self._bounded[divisor].get(dividend, Dominance.NONE)

    def _bounded_by(self, divisor: int) -> dict[int, Dominance]:
        words, operator = self.words, self.words["operator"][divisor]
        if operator == Operator.MAXIMUM:
            return self._sizes_among(self._operands(divisor), Dominance.VALUE)
        if operator == Operator.ROOT and words["leeway"][divisor] == Leeway.NONE:
            squares = [term for term in self._terms(*self._operands(divisor)) if words["is_square"][term]]
            return {
                self._operands(term)[0]: Dominance.SQUARE for term in squares if words["leeway"][term] == Leeway.NONE
            }
        return self._sizes_among(self._terms(divisor), Dominance.SIZE)

    def _sizes_among(self, smaller: list[int], dominance: Dominance) -> dict[int, Dominance]:
        sizes = {self._operands(word)[0]: Dominance.SIZE for word in smaller if self._is_absolute(word)}
        return dict.fromkeys(smaller, dominance) | sizes

    def _terms(self, total: int) -> list[int]:
        """Words from 0 to `total`. Rounding is monotone, so in any order a sum of such terms is at least each one."""
        word, span = self.words[total], self.joint.span(total)
        adds = word["operator"] == Operator.DOT and word["leeway"] != Leeway.REWRITTEN and not word["slack"]
        plain = adds and word["bias"] >= 0 and np.all(self.joint.wiring.keys[span] == ONE)
        terms = self._operands(total) if plain else [total]
        return terms if all(self._is_square(term) or self._is_absolute(term) for term in terms) else []

    def _is_square(self, word: int) -> bool:
        about = self.words[word]
        return bool(about["is_square"] and about["leeway"] != Leeway.REWRITTEN and not about["slack"])

    def _is_absolute(self, word: int) -> bool:
        about = self.words[word]
        exact = about["operator"] == Operator.PIECEWISE and not about["slack"] and not about["drift"]
        return bool(exact) and self.joint.activations[about["shape"]].pieces == _ABSOLUTE

    def _operands(self, word: int) -> list[int]:
        return list(self.joint.originals[self.joint.operands[self.joint.span(word)]].tolist())
