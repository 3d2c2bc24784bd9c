"""Stanford's .nnet files."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.networks import SumKind
from bnlkit.model.numbers.floats import parse_format

SMALL = [
    "// a header",
    "2,2,1,2,",
    "2,2,1,",
    "0,",
    "-1,-2,",
    "1,2,",
    "0,0,0,",
    "1,1,1,",
    "1,2,",
    "3,4,",
    "5,",
    "6,",
    "7,8,",
    "9,",
]


def read(lines, format=None, encoding="utf-8"):
    return parse("\n".join(lines).encode(encoding), ".nnet", Source("m.nnet", format and parse_format(format)))


def edited(**lines):
    return [lines.get(f"line{number}", line) for number, line in enumerate(SMALL, 1)]


def outputs(network, values):
    return bnlkit.run(network, values).outputs[0].values


@pytest.mark.parametrize("sizes", [(1, 1), (3, 1, 2), (5, 7, 4, 5)])
def test_a_random_file_computes_what_the_format_describes(sizes, caplog):
    random = np.random.default_rng(len(sizes))
    low, high = -random.uniform(1, 9, sizes[0]), random.uniform(1, 9, sizes[0])
    means, ranges = random.normal(size=sizes[0] + 1), random.uniform(1, 9, sizes[0] + 1)
    layers = [(random.normal(size=(b, a)), random.normal(size=(b, 1))) for a, b in pairwise(sizes)]
    rows = [[len(layers), sizes[0], sizes[-1], max(sizes)], sizes, [0], low, high, means, ranges]
    rows += [row for layer in layers for matrix in layer for row in matrix]
    network = read(["".join(f"{value}," for value in row) for row in rows])
    assert "includes the file's normalisation" in caplog.text and list(network.caveats) == ["units"]
    for given in random.uniform(-12, 12, (20, sizes[0])):
        values = (np.clip(given, low, high) - means[:-1]) / ranges[:-1]
        for number, (weights, biases) in enumerate(layers):
            values = weights @ (np.maximum(values, 0) if number else values) + biases.ravel()
        ours = list(map(float, outputs(network, given.tolist())))
        assert ours == pytest.approx(values * ranges[-1] + means[-1], rel=1e-4, abs=1e-4)


def test_a_normalisation_that_changes_nothing_has_no_nodes(caplog):
    network = read(edited(line5="-inf,-3.5e38,", line6="Infinity,1e999"))
    assert network.names == ("X_0", "X_1", "L1_0", "L1_1", "Y_0") and not caplog.text
    assert outputs(network, [10, 1]) == (7 * 17 + 8 * 40 + 9,)


def test_only_what_every_reader_computes_alike_is_claimed_exact():
    network = read(edited(line7="1,1,1", line8="4,3,2"))
    exact, inexact, unordered = SumKind.ELEMENTWISE, SumKind.INEXACT, SumKind.UNORDERED
    assert network.kinds[2:].tolist() == [*[exact] * 5, inexact, *[unordered] * 4]


def test_decimals_are_rounded_once_and_losses_are_caveats():
    above_a_tie = "1.00048828125" + "0" * 30 + "1"
    network = read(edited(line9=f"{above_a_tie},1e-999,", line10="-1e999,1.00048828125"), "fp16")
    weights = [network.format.value(weight) for weight in network.weights[2:6].tolist()]
    assert weights == [1 + Fraction(1, 1024), 0, -65504, 1]
    assert "1 saturated and 1 became zero" in network.caveats["weights"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_text_as_people_save_it(encoding):
    lines = ["// café\r", "", *(f" {line.replace(',', ' , ')}\r" for line in SMALL[1:]), ",,,", "// the end"]
    assert outputs(read(lines, encoding=encoding), [3, 1]) == outputs(read(SMALL), [3, 1]) == (7 * 8 + 8 * 13 + 9,)


def test_the_old_flag_is_a_caveat():
    assert "flag" in read(edited(line4="1,")).caveats


def test_a_file_is_proved_equal_to_its_onnx_and_not_to_one_with_other_limits(tmp_path):
    network = read(SMALL, "e4m3")
    bnlkit.save(network, tmp_path / "m.onnx")
    others = bnlkit.load(tmp_path / "m.onnx"), read(edited(line6="1.5,2"), "e4m3")
    assert [bnlkit.equiv(network, other).verdict for other in others] == ["proved", "refuted"]
    assert bnlkit.prove(network, to="bnl").verdict == "proved"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (SMALL[:1], "ends after line 1, before the numbers of layers"),
        (SMALL[:-1], "ends after line 13, before the bias of layer 2, node 1"),
        ([*SMALL, "1,"], "line 15: '1' follows the last bias"),
        (edited(line2="2;2;1;2"), "line 2: .* 4 values parted by commas, but found 1"),
        (edited(line3="2,0,1"), "line 3: '0' is no size"),
        (edited(line3="3,2,1"), "line 3: the sizes begin with 3"),
        (edited(line3="2,999999999,1"), "line 3: .* limit of 2,000,000 nodes"),
        (edited(line2="2,5000,1,2", line3="5000,5000,1"), "line 3: .* limit of 20,000,000 edges"),
        (edited(line2="999999999,2,1,2"), "line 3: .* but found 3"),
        (edited(line5="2,0"), "line 6: the greatest value of input 1 is below"),
        (edited(line5="inf,0"), "line 5: 'inf' is not a finite number"),
        (edited(line7="0,0"), "line 7: expected the mean of each input, and one for all outputs"),
        (edited(line8="1,0,1"), "line 8: input 2 is divided by its range, which is 0"),
        (edited(line10="3,4,5"), "line 10: expected the weights of layer 1, node 2"),
        (edited(line10="3,nan"), "line 10: 'nan' is not a finite number"),
        (edited(line10=",4"), "line 10: '' is not a finite number"),
    ],
)
def test_errors_give_the_line(lines, message):
    with pytest.raises(bnlkit.InputError, match=f"m.nnet: .*{message}"):
        read(lines)
