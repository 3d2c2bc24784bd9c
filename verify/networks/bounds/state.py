"""What the bounding kernels read and write."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array

_INTEGERS = [
    *("operator", "leeway"),
    *("start", "end"),  # its operands
    "block",  # the first operand, if they are consecutive; else -1
    *("side", "origin", "height"),  # whose word it is, and which
    "type",  # an index into `rules`
    *("first_step", "last_step"),  # a DOT's plan, the last excluded
    "bias_key",  # the bias's ordinal
    "shape",  # a PIECEWISE's activation, or a STEPS's staircase
    "reader",  # the PIECEWISE or STEPS that is applied to this word; else -1
    "partner",  # an earlier word, of the other side, that seems to play the same part; else -1
    "equal",  # an earlier word that is proved to have the same value all over the domain; else -1
]
_FLAGS = [
    "is_relu",
    "lossless",  # a CONVERT that is given only values of its own type, and values past its range
    "suspect",  # a hint: the sides may differ where this word is not zero
]
WORD = np.dtype(
    [
        *((name, np.int64) for name in _INTEGERS),
        *((name, np.float64) for name in ("bias", "slack", "drift")),
        *((name, np.bool_) for name in _FLAGS),
    ],
    align=True,
)

_NUMBERS = [
    *("low", "high"),
    "size",  # the larger magnitude of the two
    *("offset", "error"),  # a DOT is within `error` of offset + bias + Σ weight × operand, taken over the reals
    *("lower_slope", "lower_offset", "upper_slope", "upper_offset"),  # any other word lies between these lines
    "looseness",  # the gap between those lines that a smaller box would close
    *("gap_low", "gap_high"),  # the operand less the partner's operand, if `paired`
    "peak",  # the greatest size of an exact result within the word's operator
    "reach",  # bounds the sum of the sizes of all that stands in for the word; scales float64's own error
]
STATE = np.dtype(
    [
        *((name, np.float64) for name in _NUMBERS),
        ("number", np.int64),  # words that have one number are equal all over the box
        ("same", np.int64),  # the first word with this value; only `low`, `high` and `size` are set if it is another
        ("through", np.int64),  # the operand that its lines are in
        ("flat", np.bool_),  # the interval says more than the operands do, so substitution stops here
        ("paired", np.bool_),
    ],
    align=True,
)
"""What is known about a word over the current box."""

ONE, MINUS_ONE = 0, 1  # the keys of the two weights that never round


class Wiring(NamedTuple):
    """One or two operator graphs over the same inputs, which are the first words."""

    words: Array  # of WORD
    operands: Array
    weights: Array  # beside the operand of any word but a DOT, how steeply the word usually follows it
    keys: Array  # weights with one key are equal, and of one type
    steps: Array
    rules: Array  # for each type, how it rounds
    loose_rules: Array  # and how it may round where there is leeway
    inputs: int
    precision: float  # float64's error in a whole bound, as a share of the sizes that went into it


class Work(NamedTuple):
    """The state of each word, and room to compute."""

    states: Array
    multipliers: Array  # of each word in the bound that is being substituted; all zero between bounds
    costs: Array  # for each sum, what relaxing its activation cost the last bound
    spans: Array  # for each sum that was tightened, how much each input moves it
    terms: Array  # the registers of a plan, or the terms of a polynomial
    coefficients: Array
    table: Array  # of value numbers
    no_table: Array
