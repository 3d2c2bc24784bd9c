"""LiteRT flushes subnormal operands and results to zero, while its arithmetic here keeps them."""

from fractions import Fraction

import numpy as np

from ..numbers.floats import NAMED
from .graph import NO_SUMS
from .network import Network

FLUSHED = "subnormal numbers are taken to be kept, while LiteRT flushes them to zero"
_FP32 = NAMED["fp32"]
_TINY, _HUGE = Fraction(1, 2**90), Fraction(2**30)  # a bias that may not absorb a subnormal term; a weight likewise


def is_flushed(network: Network) -> bool:
    return network.arithmetic.name == "xnnpack" and network.is_of_floats and network.format == _FP32


def shows_subnormals(network: Network) -> bool:
    """Whether tiny numbers can reach an output with no bias to absorb them, or a huge weight magnifies them.

    False is no guarantee: a sum can still cancel down to a subnormal, or be a tie that one decides.
    """
    weights, biases = np.abs(network.weights), np.abs(network.biases)
    tiny, huge = _FP32.ordinal(_TINY), _FP32.ordinal(_HUGE)
    if (weights > huge).any():
        return True
    readers = np.repeat(np.arange(len(biases)), np.diff(network.starts))
    passes = ((biases < tiny) | np.isin(network.kinds, list(NO_SUMS)))[readers]
    reached = np.isin(np.arange(len(biases)), [*network.inputs, *network.stream]) | ((biases > 0) & (biases < tiny))
    reached[readers[passes & (weights > 0) & (weights < tiny)]] = True
    while (fresh := passes & reached[network.sources] & ~reached[readers]).any():
        reached[readers[fresh]] = True
    return bool(reached[network.outputs].any())
