"""The first row of a `.csv` batch is never lost, and its titles are never passed over."""

import pytest

from bnlkit import InputError
from bnlkit.model.io.batches import rows_of


@pytest.fixture
def rows(tmp_path):
    def read(text, names="AB"):
        (tmp_path / "rows.csv").write_text(text)
        return rows_of(tmp_path / "rows.csv", list(names)).doubles.tolist()

    return read


@pytest.mark.parametrize("text", ["True,False\n0,1\n", "B,A\nOFF,on\ntrue,false\n", "a,other\n1,0\n0,1\n"])
def test_true_and_false_are_values(text, rows):
    assert rows(text) == [[1, 0], [0, 1]]


def test_inputs_may_be_called_on_and_off(rows):
    assert rows("off,on\n1,0\n", ["on", "off"]) == [[0, 1]]


@pytest.mark.parametrize("header", ["b,a", "B,typo", "A,A", ",B,a"])
def test_a_title_that_names_another_input_is_refused(header, rows):
    with pytest.raises(InputError, match=r"line 1: column \d is headed"):
        rows(f"{header}\n{','.join('1' * len(header.split(',')))}\n")
