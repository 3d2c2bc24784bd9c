"""Tensors and tables of other libraries as arguments."""

import numpy as np
import pytest

from bnlkit import InputError
from bnlkit.model.arguments import argument


class Frame:
    """Like a data frame, it iterates over the labels of its columns."""

    def __init__(self, rows):
        self.rows = np.array(rows)

    def __array__(self, dtype=None, copy=None):
        return self.rows

    def __iter__(self):
        return iter(range(self.rows.shape[-1]))


class WithGradient(Frame):
    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("it has a gradient")

    def tolist(self):
        return self.rows.tolist()


@pytest.mark.parametrize("kind", [Frame, WithGradient])
def test_they_are_read_as_their_arrays(kind):
    assert argument("input", kind([[5.0, 7.5]])) == [5, 7.5]
    assert argument("input", kind(5.0)) == [5]
    assert argument("stream", kind([[5, 7], [6, 8]])) == [[5, 7], [6, 8]]
    assert argument("batch", kind([[5, 7]])).tolist() == [[5, 7]]
    assert str(argument("domain", kind([[5, 7], [0, np.inf]]))) == "5:7,0:inf"
    assert str(argument("domain", [(kind(0.5), kind(2))])) == "0.5:2"


@pytest.mark.parametrize("kind", [Frame, WithGradient])
def test_lows_and_highs_are_not_taken_for_two_ranges(kind):
    with pytest.raises(InputError, match="the lower bounds and then the upper ones"):
        argument("domain", [kind([0, 1]), kind([2, 3])])
