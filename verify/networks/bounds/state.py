"""What the bounding kernels read and write."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array


class Dominance(IntEnum):
    """What the way in which a divisor is computed says of its size beside the dividend's."""

    NONE = 0
    SIZE = 1  # it is at least the dividend's size
    VALUE = 2  # it is at least the dividend
    SQUARE = 3  # it is the rounded root of at least the dividend's rounded square


_INTEGERS = [
    *("operator", "leeway"),
    *("start", "end"),  # its operands
    "block",  # the first operand, if they are consecutive; else -1
    *("side", "origin", "height"),  # whose word it is, and which
    "type",  # an index into `rules`
    *("first_step", "last_step"),  # a DOT's plan, the last excluded
    "merged_terms",  # of the sums that a runtime may add straight onto this DOT's other terms
    "bias_key",  # the bias's ordinal
    "shape",  # a PIECEWISE's activation, or a STEPS's staircase
    "reader",  # the PIECEWISE or STEPS that is applied to this word; else -1
    "partner",  # an earlier word, of the other side, that seems to play the same part; else -1
    "dominance",  # of a QUOTIENT: a `Dominance`
    "equal",  # an earlier word that is proved to have the same value all over the domain; else -1
]
_FLAGS = [
    "is_relu",
    "lossless",  # a CONVERT that is given only values of its own type, and values past its range
    "is_square",  # a PRODUCT of one word, or of copies of it
    "is_factor",  # it is read by a PRODUCT, a QUOTIENT or a ROOT
    "crossed",  # a hint: a PRODUCT's first operand plays the part of its partner's second
    "suspect",  # a hint: the sides may differ where this word is not zero
]
WORD = np.dtype(
    [
        *((name, np.int64) for name in _INTEGERS),
        *((name, np.float64) for name in ("bias", "slack", "drift")),
        ("limit", np.float64),  # of a PIECEWISE with leeway: the size of an operand past which a runtime may overflow
        *((name, np.bool_) for name in _FLAGS),
    ],
    align=True,
)

_PLANES = [
    *("lower_slope", "lower_second", "lower_offset"),  # in a first and a second variable
    *("upper_slope", "upper_second", "upper_offset"),
    "looseness",  # the gap between them that a smaller box would close
    "reach",  # bounds the sum of the sizes of all that stands in for the word; scales float64's own error
]
_NUMBERS = [
    *("low", "high"),
    "size",  # the larger magnitude of the two
    "offset",  # a DOT is within `error` of offset + bias + Σ weight × operand, taken over the reals
    "error",  # and a curve, a product, a quotient or a root within this of what it is over the reals
    *_PLANES,  # any word but a DOT lies between these
    "peak",  # the greatest size of an exact result within the word's operator
]
STATE = np.dtype(
    [
        *((name, np.float64) for name in _NUMBERS),
        ("number", np.int64),  # words that have one number are equal all over the box
        ("same", np.int64),  # the first word with this value; only `low`, `high` and `size` are set if it is another
        ("through", np.int64),  # the operand that is the first variable of its planes
        ("beside", np.int64),  # the second; or -1, where they are lines
        ("blamed", np.int64),  # the word whose spans say which inputs make it loose
        ("flat", np.bool_),  # the interval says more than the operands do, so substitution stops here
        ("paired", np.bool_),  # it has a PAIR
    ],
    align=True,
)
"""What is known about a word over the current box."""

PAIR = np.dtype([*((name, np.float64) for name in _PLANES), ("ours", np.int64, 2), ("theirs", np.int64, 2)], align=True)
"""A word less its partner lies between two planes. Their variable k is the word `ours[k]` less the word `theirs[k]`."""

ONE, MINUS_ONE = 0, 1  # the keys of the two weights that never round


class Wiring(NamedTuple):
    """One or two operator graphs over the same inputs, which are the first words."""

    words: Array  # of WORD
    operands: Array
    weights: Array  # of a DOT or an ARGMAX; beside any other operand, how steeply the word usually follows it
    keys: Array  # weights with one key are equal, and of one type
    steps: Array
    rules: Array  # for each type, how it rounds
    loose_rules: Array  # and how it may round where there is leeway
    jumps: Array  # for each piece of an activation, the sizes of the jumps before it, added up
    inputs: int
    precision: float  # float64's error in a whole bound, as a share of the sizes that went into it


class Work(NamedTuple):
    """The state of each word, and room to compute."""

    states: Array
    pairs: Array
    multipliers: Array  # of each word in the bound that is being substituted; all zero between bounds
    costs: Array  # for each word, what the relaxations that blame it cost the last bound
    spans: Array  # for each word that was tightened or is blamed, how much each input moves it
    terms: Array  # the registers of a plan, or the terms of a polynomial
    coefficients: Array
    polynomial: Array
    table: Array  # of value numbers
    no_table: Array
    hasty: Array  # one flag: whether `bound_dot_hastily` may be tried
