"""hls4ml's fixed point, with one type for everything: the bias, each product and each partial sum are cast into it."""

from .rules import Arithmetic
from .sequential import in_sequence

HLS4ML = Arithmetic(
    "hls4ml",
    "each weight and product rounded down, sums wrapping",
    in_sequence,  # of floats, and so never used
    is_runtime=False,
    takes="fixed point",
)
