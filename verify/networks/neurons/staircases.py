"""A staircase as a line with a band for its rounding, which is then clamped."""

from typing import NamedTuple

import numpy as np

from ....model.networks.flat_tables import Stairs

_WORTH_A_HINGE = 0.25  # the share by which the band would widen without it


class Clamp(NamedTuple):
    """The value is slope × operand + d, for some d from `under` to `over`, clamped to the first or the last step's."""

    under: float
    over: float
    has_floor: bool
    has_ceiling: bool


def as_clamp(stairs: Stairs, staircase: int, low: float, high: float, slope: float) -> Clamp | None:
    """For operands from `low` to `high`. Any positive slope is sound, as the band is found by looking at every step.

    On the first step, a floor mends a line that is too low, so there the band need only reach down far enough.
    Likewise, on the last step under a ceiling, it need only reach up.
    """
    steps = slice(stairs.first_step[staircase], stairs.first_step[staircase + 1])
    met = (stairs.starts[steps] <= high) & (stairs.ends[steps] >= low)
    values = stairs.values[steps][met]
    if len(values) < 2 or not slope > 0:
        return None
    unders = values - slope * np.minimum(stairs.ends[steps][met], high)
    overs = values - slope * np.maximum(stairs.starts[steps][met], low)
    under, over = sorted([float(unders[:-1].min()), float(overs[1:].max())])
    spare = _WORTH_A_HINGE * (over - under)
    has_floor, has_ceiling = bool(overs[0] > over + spare), bool(unders[-1] < under - spare)
    return Clamp(
        under if has_ceiling else min(under, unders[-1]),
        over if has_floor else max(over, overs[0]),
        has_floor,
        has_ceiling,
    )
