"""A plain loop: t = 0; t = t + x × w, with both operations rounded; and the bias last."""

from ..plans import Move, Plan, Step
from .rules import Arithmetic, Sum


def in_sequence(of: Sum) -> Plan:
    products = [Step(Move.PRODUCT, k, k) for k in range(of.terms)]
    sums = [Step(Move.ADD, 0, k) for k in range(1, of.terms)]
    return Plan((*products, *sums, *[Step(Move.ADD_BIAS, 0)] * of.biased))


SEQUENTIAL = Arithmetic("sequential", "sums from left to right, every operation rounded, bias last", in_sequence)
