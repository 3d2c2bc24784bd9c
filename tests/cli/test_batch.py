"""`bnl run --batch`."""

from fractions import Fraction

import numpy as np
import pytest
from feedforward import build

import bnlkit

ROWS = [["0.5", "-2"], ["0.25", "1000"]]


@pytest.fixture
def copying(tmp_path):
    bnlkit.save(build("fp32", 2, [("identity", 0, {0: 1}), ("identity", 0, {1: 1})], 2), tmp_path / "copy.json")
    return tmp_path / "copy.json"


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-2\n0.25,1000\n",
        "\ufeff1/2, −2\r\n\r\n2.5e-1, 1e3",
        "a,b\n0.5,-2\n0.25,1000,\n,\n",
        "x1,x0\n-2,0.5\n1000,0.25\n",
        "x0,label,x1\n0.5,cat,-2\n0.25,dog,1000\n",
        ",0,1\n0,0.5,-2\n1,0.25,1000\n",
        '"","a","b"\n"1",0.5,-2\n"2",0.25,1000\n',
        "0,5;-2\n0,25;1000\n",
        'sep=,\n"0,5",-2\n"0,25",1000\n',
        "0.5\t-2\n0.25\t1000\n",
        "# saved by numpy\n5.0e-01  -2.0e+00\n2.5e-01 1.0e+03\n",
    ],
)
def test_a_table_as_people_save_it(text, copying, bnl, tmp_path):
    (tmp_path / "rows.csv").write_bytes(text.encode())
    assert bnl("run", copying, "--batch", tmp_path / "rows.csv", "--json").json == {"batch": ROWS}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n3\n", "line 2: got 1 values, but the model takes 2"),
        ("1,2\n\n3,x\n", "line 3, column 2: 'x' is not a finite number"),
        ("x,2\n3,4\n", "line 1, column 1"),
        ("nan,nan\n3,4\n", "line 1, column 1"),
        ("NA,NA\n3,4\n", "line 1, column 1"),
        ("1,2\n#N/A,3\n", "line 2, column 1"),
        ("#DIV/0!;2\n3;4\n", "line 1, column 1"),
        ("1,\n", "line 1, column 2"),
        ("a,b\n", "no row of numbers"),
        ("1,234;2\n", "decimal comma or group thousands"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(text, words, copying, bnl, tmp_path):
    (tmp_path / "rows.csv").write_text(text)
    finished = bnl("run", copying, "--batch", tmp_path / "rows.csv")
    assert finished.code == 2 and words in finished.err and "rows.csv" in finished.err


def test_arrays(copying, bnl, tmp_path):
    rows, path = np.array(ROWS, float), tmp_path / "rows.npy"
    for array in (rows, rows.astype(np.float16), np.asfortranarray(rows.astype(">f4")), rows.reshape(2, 1, 2)):
        np.save(path, array)
        assert bnl("run", copying, "--batch", path).out == "0.5, -2\n0.25, 1000\n"
    for array in (rows[:, :1], rows.astype(complex), rows * np.inf, rows.astype(object), rows[:0]):
        np.save(path, array)
        assert bnl("run", copying, "--batch", path).code == 2
    np.save(path, rows)
    path.write_bytes(path.read_bytes()[:-3])
    assert "no whole .npy file" in bnl("run", copying, "--batch", path).err


def test_text_is_rounded_once(copying):
    """The nearest float64 of each is a tie of fp32, which would then go to the even side."""
    texts = [f"{tie}{tail}" for tie in ("16777217", "16777218.99999999999999999") for tail in ("", "0")]
    texts[0] += ".00000000000000001"
    model = bnlkit.load(copying)
    rows = [[text, "1e-400"] for text in texts]
    assert bnlkit.run(model, batch=rows).batch == tuple(bnlkit.run(model, row).outputs[0].values for row in rows)
    assert bnlkit.run(model, batch=rows).batch[0][0] == 16777218


def test_a_row_that_overflows_has_no_output(bnl, tmp_path):
    bnlkit.save(build("fp16", 1, [("relu", 0, {0: 1000})]), tmp_path / "net.json")
    (tmp_path / "rows.csv").write_text("1\n100\n-100\n")
    line = "run", tmp_path / "net.json", "--batch", tmp_path / "rows.csv"
    assert bnl(*line, "--json").json == {"batch": [["1000"], ["65504"], ["0"]]}
    finished = bnl(*line, "--arithmetic", "sequential", "--json")
    assert (finished.code, finished.json["batch"], finished.json["overflows"]) == (3, [["1000"], None, None], [1, 2])
    assert "line 2: node 'n0' overflows" in finished.json["reason"]
    single = bnl("run", tmp_path / "net.json", "--input", "100", "--arithmetic", "sequential")
    assert single.code == 3 and "overflows" in single.out and "round" not in single.out


def test_programs_and_recurrent_networks(examples):
    for name, rows in (("oscillator.json", [[1, 0], [Fraction(1, 2), 1]]), ("paper/swap.bnl", [[0, 1], [1, 1]])):
        model = bnlkit.load(examples / name)
        assert bnlkit.run(model, batch=rows).batch == tuple(bnlkit.run(model, row).outputs[0].values for row in rows)
    with pytest.raises(bnlkit.InputError, match="row 1, column 2: '2' is not a bit"):
        bnlkit.run(model, batch=[[0, 2]])
