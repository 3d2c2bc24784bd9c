"""Formats, values, domains and activations as people type them."""

import json
from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest

import bnlkit
from bnlkit.gate.suite.config import read_suite
from bnlkit.model.io import Source, parse
from bnlkit.model.io.domains import parse_domain
from bnlkit.model.io.typed_values import input_values, stream_rows
from bnlkit.model.numbers.formats import parse_number_format


def network(*nodes, **top):
    document = {"bnlkit": "network", "format": "float16", "nodes": nodes, **top}
    return parse(json.dumps(document).encode(), ".json", Source("net"))


def taking(count, port="input"):
    return network(*({"name": f"X_{k}", port: True, "output": True} for k in range(count)))


def test_a_type_of_ml_dtypes_is_taken_only_for_a_format_with_exactly_its_values():
    taken = set()
    for name in (name for name in dir(ml_dtypes) if name.startswith(("float4", "float6", "float8"))):
        try:
            fmt = parse_number_format(f"ml_dtypes.{name}")
        except bnlkit.InputError:
            continue
        dtype = getattr(ml_dtypes, name)
        values = np.arange(2 ** ml_dtypes.finfo(dtype).bits, dtype=np.uint8).view(dtype).astype(np.float32)
        ours = {fmt.value(k) for k in range(fmt.bottom, fmt.top + 1)}
        assert ours == {Fraction(float(x)) for x in values[np.isfinite(values)]}
        taken.add(fmt.name)
    assert taken == {"e2m1", "e2m3", "e3m2", "e4m3", "e5m2"}


@pytest.mark.parametrize(
    ("ours", "names"),
    [("fp16", "float16 HALF np.half"), ("fp32", "numpy.float32 single float torch.float"), ("bf16", "torch.bfloat16")],
)
def test_the_names_of_libraries(ours, names):
    assert {parse_number_format(name).name for name in names.split()} == {ours}


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        ("float64 np.float torch.double", "64 bits"),
        ("float8_e4m3", "ends at 240"),
        ("float8_e4m3fnuz torch.float8_e5m2fnuz float8_e4m3b11fnuz", "exponent bias"),
        ("int8 np.uint8 torch.qint8 quint8", "quantize_static"),
        ("np.fp16x", "unknown number format"),
    ],
)
def test_near_names_are_refused_with_the_reason(names, reason):
    for name in names.split():
        with pytest.raises(bnlkit.InputError, match=reason):
            parse_number_format(name)


@pytest.mark.parametrize(
    "text",
    [
        *("5.1,-3", "5.1 -3", "[5.1, -3]", "(5.1, -3,)", "[[ 5.1]\n [-3. ]]", "[ 5.1e+00 -3.0e+00]"),
        *("array([[ 5.1, -3. ]], dtype=float32)", "tensor([ 5.1000, -3.0000])", "[np.float32(5.1), np.int64(-3)]"),
        *("array([5.1, -3], shape=(2,), dtype=float32)", "tensor([5.1, -3], grad_fn=<AddBackward0>)"),
        *("X_0 = 5.1, X_1 = -3", "X_1=-3 X_0=51/10"),
    ],
)
def test_inputs(text):
    assert list(map(Fraction, input_values(text, taking(2)))) == [Fraction("5.1"), -3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X_0 = 1", "no value is given for .*X_1"),
        ("X_0 = 1, X_1 = 2, X_0 = 1", "'X_0' is given twice"),
        ("X_0 = 1, X_2 = 2", "no such input as 'X_2'"),
        ("X_0 = 1, 2", "name every value or none"),
        ("np.array([1, 2], dtype=np.float32).clip(0, 1)", "no such input"),
        ("[1, 2", "missing at the end"),
        ("[1, 2)", "closes no bracket"),
        ("1,,2", "value 2 is missing"),
        ("[1 ... 2]", "not printed"),
    ],
)
def test_bad_inputs(text, message):
    with pytest.raises(bnlkit.InputError, match=message):
        input_values(text, taking(2))


def test_streams():
    two = taking(2, "stream")
    for text in "1,2;3,4;", "[1,2];[3,4]", "[[1,2],[3,4]]", "[[[1 2]\n [3 4]]]", "X_1=2, X_0=1; X_0=3, X_1=4":
        assert stream_rows(text, two) == [["1", "2"], ["3", "4"]]
    assert stream_rows("[1,2]", two) == [["1", "2"]] and stream_rows("[1,2]", taking(1, "stream")) == [["1"], ["2"]]
    for text in "[1,2,3,4]", "[[1,2,3],[4]]", "[[1,2],[],[3,4]]", "[[[1,2],[3,4]],[[1,2],[3,4]]]":
        with pytest.raises(bnlkit.InputError, match="but the model takes 2"):
            bnlkit.run(two, stream=stream_rows(text, two))


def test_domains():
    for text in "[[-1, 1], [0, 0.5]]", "[(-1,1), (0,0.5)]", "[-1,1],[0,0.5]", "[[-1.  1.]\n [ 0.  0.5]]":
        assert parse_domain(text) == parse_domain("-1:1,0:0.5")
    assert parse_domain("[0,inf],...") == parse_domain("0:inf,...")
    assert parse_domain("[[0,1],[0,1]]") == parse_domain("0:1,0:1")
    for text in "[[0,0],[1,1]]", "[0,1)", "(0,1)", "[[0,0,0],[1,1,1]]", "[]", "[[0,1]", "[0,1] 2":
        with pytest.raises(bnlkit.InputError, match="LO:HI"):
            parse_domain(text)


def test_an_activation_in_another_case_is_the_files_own_first():
    def value(name, *defined):
        nodes = {"name": "x", "input": True}, {"name": "y", "from": {"x": 1}, "activation": name, "output": True}
        model = network(*nodes, feedforward=True, activations={own: [{"coefficients": [7]}] for own in defined})
        return bnlkit.run(model, [-1]).outputs[0].values[0]

    assert [value("RELU"), value("RELU", "RELU"), value("RELU", "relu"), value("relu", "RELU")] == [0, 7, 7, 0]
    with pytest.raises(bnlkit.InputError, match="may be 'Own' or 'own'"):
        value("OWN", "Own", "own")


def test_switches_and_the_gate(bnl, tmp_path):
    (model := tmp_path / "m.bnet").write_text("A, A\nB, B\n")
    found = [bnl("attractors", model, "--set", text, "--json").json for text in ("A=off,B=True", "A=0,B=1", "A=1,B=1")]
    assert found[0]["attractors"] == found[1]["attractors"] != found[2]["attractors"]
    (tmp_path / "bnl.toml").write_text(
        '[[check]]\nkind = "attractors"\nmodel = "m.bnet"\nset = { A = "OFF", B = true }\n'
        '[[check]]\nkind = "equiv"\nmodels = ["a.json", "b.json"]\nformat = "half"\ndomain = "[[0, 1]]"\n'
    )
    first, second = read_suite(tmp_path).entries
    assert first.options["set"] == {"A": "0", "B": "1"} and second.options == {"format": "fp16", "domain": "[[0, 1]]"}
