from dataclasses import replace

import numpy as np
import pytest

from bnlkit.model.numbers.doubles import fits_double, round_unsaturated, rounding, to_doubles, to_ordinals
from bnlkit.model.numbers.floats import NAMED, parse_format
from bnlkit.model.numbers.vector import vectorised

SHAPES = ["1,1,2", "1,2,2", "3,2,2", "26,5,2", "40,9,2", "1,1,3", "2,1,3", "5,2,3", "1,1,10", "3,1,10", "12,2,10"]
FORMATS = [*NAMED, *(f"{kind}({shape})" for shape in SHAPES for kind in ("F", "Fn"))]


def operands(fmt):
    """All pairs of a small format; otherwise random ones, ends, near cancellations and operands a tie apart."""
    if fmt.count < 40:
        return np.mgrid[-fmt.top : fmt.top + 1, -fmt.top : fmt.top + 1].reshape(2, -1)
    rng = np.random.default_rng(1)
    binade = fmt.lead * (fmt.base - 1)
    x = rng.integers(-fmt.top, fmt.top + 1, 120)
    ends = rng.choice([0, 1, -1, 2, fmt.lead, -fmt.lead, fmt.top, -fmt.top, fmt.top - 1], 120)
    round_ones = x // binade * binade + (fmt.lead if fmt.subnormals else 1)
    below = np.abs(round_ones) - binade * (fmt.precision + rng.integers(-1, 4, 120)) + rng.integers(-1, 2, 120)
    left = np.concatenate([x, x, x, ends, round_ones, round_ones + 1])
    right = np.concatenate([x[::-1], -x + rng.integers(-3, 4, 120), ends, ends[::-1], -below, below])
    return np.clip([left, right], -fmt.top, fmt.top)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_sums_products_and_overflows_are_the_exact_arithmetics(name):
    fmt = parse_format(name)
    wider = replace(fmt, max_exponent=fmt.max_exponent + 1, max_significand=fmt.base**fmt.precision - 1)
    twin = vectorised(fmt)
    left, right = operands(fmt)
    for operate, saturating, unsaturated in [
        (np.add, twin.add, twin.unsaturated_sum),
        (np.multiply, twin.multiply, twin.unsaturated_product),
    ]:
        exact = [operate(fmt.value(a), fmt.value(b)) for a, b in zip(left.tolist(), right.tolist(), strict=True)]
        expected = [fmt.ordinal(value) for value in exact]
        assert saturating(left, right).tolist() == expected
        overflows = [abs(wider.round(value)) > fmt.largest for value in exact]
        assert (np.abs(unsaturated(left, right)) > fmt.top).tolist() == overflows
        if fits_double(fmt):
            *rule, largest = rounding(fmt)
            rounded = [round_unsaturated(x, *rule) for x in operate(to_doubles(fmt, left), to_doubles(fmt, right))]
            assert to_ordinals(fmt, np.clip(rounded, -largest, largest)).tolist() == expected
            assert (np.abs(rounded) > largest).tolist() == overflows
