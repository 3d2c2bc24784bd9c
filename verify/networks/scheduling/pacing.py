"""How the time for a question is shared between splitting its inputs and branching on its neurons."""

from collections import Counter

from ....model.execution.budget import Budget
from ..boxes import Boxes

RESERVE = 0.5  # seconds kept for handing in the account of a time-out
_FEW_INPUTS = 8  # halving each of them takes 256 boxes
_HEAD_START = 10.0  # seconds, for splitting a few inputs
_PAYING = 0.3  # the share of the boxes that are closed; a finished tree has a half
_MOST, _EVEN, _LEAST = 0.92, 0.5, 0.15
_SHORTEST_PASS = 1.0  # seconds


def deadline_for_work(budget: Budget) -> float:
    return budget.deadline - min(RESERVE, budget.remaining / 8)


def share_for_neurons(boxes: Boxes, counts: Counter[str], is_stuck: bool, budget: Budget) -> float:
    """Splitting pays while few inputs vary, or while it closes many of the boxes that it makes."""
    low, high = boxes.hull
    is_paying = counts["boxes"] - len(boxes) >= 2 * _PAYING * counts["boxes"] > 0
    if (low < high).sum() <= _FEW_INPUTS:
        return 0.0 if budget.elapsed < _HEAD_START else _LEAST if is_paying or is_stuck else _EVEN
    return _LEAST if is_stuck else _EVEN if is_paying else _MOST


def length_of_pass(share: float, budget: Budget) -> float:
    """Seconds for both methods. A pass grows its trees anew, so it is longer than all before it together."""
    length = max(_SHORTEST_PASS, (1 + share) * budget.elapsed)
    return length if budget.remaining > (1 + 1.5 * share) * length else budget.remaining
