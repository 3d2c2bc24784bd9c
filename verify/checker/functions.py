"""The kinds of operation, and the exact value of each. This is the definition that all lemmas are about."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from .numbers import Floats, Format, Integers
from .refusal import uncovered


@dataclass(frozen=True, eq=False)
class Function:
    """From operands of the format `read` to one of the format `result`."""

    kind: str
    result: Format
    read: Format
    bounds: tuple[int, ...] = ()  # of `select` and `steps`: ascending ordinals, each the last of its step
    levels: tuple[int, ...] = ()  # of `steps`: the result on each step
    factor: Fraction = Fraction(1)  # of `scale`

    def __call__(self, ordinals: Sequence[int]) -> int:
        result, x = self.result, ordinals[0]
        match self.kind:
            case "select":
                return ordinals[1 + bisect_left(self.bounds, x)]
            case "steps":
                return self.levels[bisect_left(self.bounds, x)]
            case "max":
                return max(ordinals)
            case "pick":
                return ordinals[2] if x >= ordinals[1] else ordinals[3]
            case "at_least":
                return int(x >= ordinals[1])
            case "scale" if isinstance(result, Integers):
                return result.wrapped(math.floor(x * self.factor))
            case "add" if isinstance(result, Integers):
                return result.wrapped(x + ordinals[1])
        return result.rounded(self._unrounded([self.read.value(ordinal) for ordinal in ordinals]))

    def _unrounded(self, values: list[Fraction]) -> Fraction:
        match self.kind, values:
            case "convert", [x]:
                return x
            case "add", [x, y]:
                return x + y
            case "multiply", [x, y]:
                return x * y
            case "fuse", [x, y, z]:
                return x * y + z
            case "divide", [x, y]:
                return x / (y or 1)
            case "root", [x] if isinstance(self.result, Floats):
                # Every value and every tie is a multiple of `step`, so all numbers between two multiples round alike.
                step, radicand = self.result.unit(self.result.min_exponent) / 2, max(x, Fraction(0))
                below = math.isqrt(radicand // step**2) * step
                return below if below**2 == radicand else below + step / 2
        raise uncovered(f"the operation {self.kind}")
