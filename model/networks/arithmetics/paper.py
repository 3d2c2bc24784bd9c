"""The paper's arithmetic: rounded products, its pairwise SUM, and the bias last. Results saturate."""

from ...numbers.polynomials import pairwise_sum
from ..plans import Move, Plan, Step
from .rules import Arithmetic, Sum


def _plan(of: Sum) -> Plan:
    steps = [Step(Move.PRODUCT, k, k) for k in range(of.terms)]

    def add(left: int, right: int) -> int:
        steps.append(Step(Move.ADD, left, right))
        return left

    pairwise_sum(range(of.terms), add)
    return Plan((*steps, *[Step(Move.ADD_BIAS, 0)] * of.biased))


PAPER = Arithmetic("paper", "pairwise sums, every operation rounded, saturating", _plan, is_runtime=False)
