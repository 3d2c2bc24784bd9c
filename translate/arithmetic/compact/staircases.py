"""A staircase as a decision diagram, with the most significant bit at its root."""

from bisect import bisect_left
from collections.abc import Sequence

from .netlist import Bus, Netlist, fixed


def staircase(net: Netlist, key: Bus, bounds: Sequence[int], words: Sequence[Bus]) -> Bus:
    """`words[k]` for the first k with key <= `bounds[k]`, or else the last. The words are constants.

    The range is halved until a part holds at most one step. The low bits then decide by one comparison, and equal
    ends of bounds share its gates. That takes about ten gates a step.
    """

    def part(least: int, bits: int) -> Bus:
        """For the keys from `least` that differ only in so many low bits."""
        first, last = bisect_left(bounds, least), bisect_left(bounds, least + 2**bits - 1)
        if first == last:
            return words[first]
        if first + 1 == last:
            return net.switch(net.exceeds(key[:bits], fixed(bounds[first], bits)), words[last], words[first])
        return net.switch(key[bits - 1], part(least + 2 ** (bits - 1), bits - 1), part(least, bits - 1))

    return part(0, len(key))
