"""Rounding whole tensors into a format, exactly and once."""

from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...execution.kernels import Array
from ...numbers.floats import FloatFormat
from ...numbers.rounder import Rounder


def finite(numbers: Array) -> Array:
    """A tensor as doubles, which hold every ONNX float exactly."""
    doubles = np.asarray(numbers).astype(np.float64)
    if not np.isfinite(doubles).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(doubles)))[0]
        found = "NaN" if np.isnan(np.atleast_1d(doubles)[tuple(index)]) else "infinite"
        raise InputError(
            f"the weight at {index.tolist()} is {found}, which no number format here holds; "
            "train or export the model again"
        )
    return doubles


def exact(numbers: Array) -> Array:
    """A tensor as fractions, for weights that are computed from others before they are rounded."""
    doubles = finite(numbers)
    return np.array([Fraction(number) for number in doubles.ravel().tolist()], object).reshape(doubles.shape)


class TensorRounder(Rounder[FloatFormat]):
    def tensor(self, numbers: Array) -> Array:
        """The ordinals of a tensor of floats or fractions."""
        numbers = np.asarray(numbers)
        if numbers.dtype != object and self.format.base == 2:
            return self.doubles(finite(numbers).ravel()).reshape(numbers.shape)
        fractions = numbers if numbers.dtype == object else exact(numbers)
        return np.array([self(Fraction(number)) for number in fractions.flat], np.int64).reshape(numbers.shape)
