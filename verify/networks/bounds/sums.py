"""Single operations on intervals, with value numbering: terms that have one number are equal all over the box."""

import numpy as np

from ....model.execution.kernels import Array, helper
from ....model.numbers.doubles import binade_start, sum_to_odd
from .rounding import WIDENING, Record, result_above, rounding_error

TERM = np.dtype([("low", np.float64), ("high", np.float64), ("number", np.int64)])
ENTRY = np.dtype([("stamp", np.int64), ("left", np.int64), ("right", np.int64), ("word", np.int64)])
"""A slot of the table of operations. Its index is the result's number; `word` is the first that has it, or -1."""

POINT, OWN, BIAS, PRODUCT, ACTIVATION, CONVERSION, STEP, MAXIMUM, LABELLED, CANDIDATES = range(10)
"""What a number stands for. OWN is a word that equals no other; a PRODUCT is known by its operand and its weight."""
SUM, FUSED_SUM, FIXED_SUM, MULTIPLIED, DIVIDED, ROOTED = range(10, 16)
PER_TYPE = 6  # these come once for each type
STAMP_STEP = 2**16  # a stamp is the operation plus a multiple of this that is new for each box


@helper
def number_of(table: Array, stamp: int, operation: int, left: int, right: int) -> int:
    """A table of one slot turns numbering off."""
    if len(table) == 1:
        return 0
    code = ((left ^ left >> 32) & 0x7FFFFFFF) * 0x2C1B3C6D + (right + 977 * operation) * 0x297A2D39
    slot = (code ^ code >> 25) & (len(table) - 1)
    while table[slot]["stamp"] >= stamp:
        entry = table[slot]
        if entry["stamp"] == stamp + operation and entry["left"] == left and entry["right"] == right:
            return slot
        slot = (slot + 1) & (len(table) - 1)
    entry = table[slot]
    entry["stamp"], entry["left"], entry["right"], entry["word"] = stamp + operation, left, right, -1
    return slot


@helper
def number_of_point(table: Array, stamp: int, value: float) -> int:
    return number_of(table, stamp, np.int64(POINT), np.float64(value + 0.0).view(np.int64), np.int64(0))  # type: ignore[arg-type]


@helper
def round_term(term: Record, low: float, high: float, rule: Record) -> float:
    """Set a term to the rounding of an interval of exact results, and return the error."""
    term["low"], term["high"] = -result_above(-low, rule), result_above(high, rule)
    return rounding_error(low, high, rule)


@helper
def _absorbs(large: Record, small: Record, rule: Record) -> bool:
    """Whether adding `small` never changes `large`: it is zero, or less than half the gap to either neighbour."""
    size, least = max(-small["low"], small["high"]), max(large["low"], -large["high"])
    if size == 0:
        return True
    return bool(rule["exact"] and least > 0 and 2 * size < binade_start(least, rule["normal"]) * rule["relative"])


@helper
def add_terms(left: Record, right: Record, rule: Record, table: Array, stamp: int, kind: int) -> tuple[float, float]:
    """Add `right` into `left`. Returns the error, and the size of the exact result."""
    low, high = left["low"] + right["low"], left["high"] + right["high"]
    error = min(max(-left["low"], left["high"]), max(-right["low"], right["high"]))  # either operand is a candidate
    if _absorbs(right, left, rule):
        left["low"], left["high"], left["number"] = right["low"], right["high"], right["number"]
    elif not _absorbs(left, right, rule):
        error = min(error, round_term(left, low, high, rule))
        first, second = min(left["number"], right["number"]), max(left["number"], right["number"])
        if left["low"] == left["high"]:
            left["number"] = number_of_point(table, stamp, left["low"])
        else:
            left["number"] = number_of(table, stamp, SUM + PER_TYPE * kind, first, second)
    return error, max(-low, high) if error else 0.0


@helper
def fuse_term(total: Record, product: Record, rule: Record, table: Array, stamp: int, kind: int) -> tuple[float, float]:
    """As `add_terms`, for a product that is not rounded, and so is no candidate for the result."""
    error = max(-product["low"], product["high"])
    low, high = sum_to_odd(product["low"], total["low"]), sum_to_odd(product["high"], total["high"])
    if _absorbs(total, product, rule):
        return error, 0.0
    doubt = 0.0 if rule["exact"] else error * WIDENING  # float64 may lack the product, and the sum may cancel
    error = min(error, round_term(total, low - doubt, high + doubt, rule)) + doubt
    if total["low"] == total["high"]:
        total["number"] = number_of_point(table, stamp, total["low"])
    else:
        total["number"] = number_of(table, stamp, FUSED_SUM + PER_TYPE * kind, total["number"], product["number"])
    return error, max(-low, high) + doubt
