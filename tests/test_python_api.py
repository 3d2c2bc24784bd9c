"""What the public functions take, and how their results show themselves."""

import inspect
import math
import pickle
import sys
from dataclasses import replace
from fractions import Fraction
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import click
import ml_dtypes
import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

import bnlkit
from bnlkit import InputError, paper, testing
from bnlkit.cli.main import bnl
from bnlkit.gate.suite.keys import OPTIONS
from bnlkit.model.arguments import argument
from bnlkit.model.questions.domains import Interval

FUNCTIONS = [name for name in bnlkit.__all__ if name.islower()]
COMMANDS = {"translate_model": "translate", "run_gate": "gate"} | {
    name: name for name in FUNCTIONS if name not in ("load", "save", "halting", "translate_model", "run_gate")
}
NO_KEYWORD = {
    "json",  # a result is data already
    "output",  # `save`
    "halting",  # a function of its own
    "init",  # it runs no gate
    "cache_dir",  # this and the next are `cache`
    "no_cache",
}
ABOVE_FIVE = (
    "(declare-const X_0 Real) (declare-const Y_0 Real) (assert (>= X_0 0)) (assert (<= X_0 2)) (assert (> Y_0 5))"
)


def dense(weight, inputs=1):
    nodes = [helper.make_node("MatMul", ["x", "w"], ["y"])]
    x, y = (
        helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, n]) for name, n in (("x", inputs), ("y", 1))
    )
    weights = numpy_helper.from_array(np.full((inputs, 1), weight, np.float32), "w")
    return helper.make_model(helper.make_graph(nodes, "dense", [x], [y], [weights]))


@pytest.fixture(autouse=True)
def among_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    onnx.save(dense(2), "double.onnx")
    Path("swap.bnet").write_text("A, B\nB, A\n")
    Path("on.aag").write_text("aag 1 1 0 1 0\n2\n2\no0 <script>y\n")
    Path("off.aag").write_text("aag 1 1 0 1 0\n2\n3\no0 <script>y\n")
    Path("bnl.toml").write_text('[[check]]\nname = "<b>"\nkind = "equiv"\nmodels = ["on.aag", "off.aag"]\n')


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_a_keyword(name):
    command = bnl.get_command(click.Context(bnl), COMMANDS[name])
    flags = [max(each.opts, key=len) for each in command.params if isinstance(each, click.Option)]
    keywords = {flag.removeprefix("--").replace("-", "_") for flag in flags} - NO_KEYWORD
    assert keywords and keywords - inspect.signature(getattr(bnlkit, name)).parameters.keys() == set()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_names_its_argument(name):
    function = getattr(bnlkit, name)
    parameters = inspect.signature(function).parameters
    required = {key: "text" for key, each in parameters.items() if each.default is each.empty}
    for key in parameters:
        for wrong in [object(), 1j, *[None] * (key in required)]:
            with pytest.raises(InputError, match=f"^{key} takes .*, but got "):
                function(**required | {key: wrong})


@pytest.mark.parametrize("name", [name for name in paper.__all__ if name.islower()])
def test_a_wrong_type_in_a_construction_of_the_paper(name):
    function = getattr(paper, name)
    parameters = inspect.signature(function).parameters
    right = dict.fromkeys(["program", "main", "model"], "swap.bnet")
    right |= dict.fromkeys(["bits", "exponent", "states", "terms"], 1)
    named = [key for key, each in parameters.items() if each.kind != each.VAR_POSITIONAL]
    required = {key: right.get(key, "text") for key in named if parameters[key].default is inspect.Parameter.empty}
    for key in named:
        with pytest.raises(InputError, match=f"^{key} takes .*, but got "):
            function(**required | {key: object()})
    assert pickle.loads(pickle.dumps(function)) is function


def test_the_constructions_take_paths_and_dtypes():
    assert sorted(paper.skeleton("swap.bnet").edges) == [("A", "B"), ("B", "A")]
    assert paper.layers(dense(2)) == paper.layers("double.onnx")
    assert list(paper.side_by_side(paper.one_hot_counter(np.int64(1)), "swap.bnet").names) == ["T0", "A", "B"]
    assert paper.regularity("relu", np.float16) == paper.regularity("relu", "fp16")
    with pytest.raises(InputError, match="takes a BNL program, but got a model of kind network"):
        paper.is_pure("double.onnx")


@pytest.mark.parametrize(
    ("assertion", "kind", "given"),
    [
        (testing.assert_equivalent, "equiv", ["left", "right"]),
        (testing.assert_different, "equiv", ["left", "right"]),
        (testing.assert_safe, "check", ["model"]),
        (testing.assert_translates, "prove", ["model"]),
        (testing.assert_attractors, "attractors", ["model", "baseline"]),
    ],
)
def test_a_wrong_type_in_an_assertion(assertion, kind, given):
    for key in {*given, *OPTIONS[kind], "timeout"} - ({"compare", "halting"} if kind == "attractors" else set()):
        with pytest.raises(InputError, match=f"^{key} takes "):
            assertion(**dict.fromkeys(given, "swap.bnet") | {key: object()})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("strong", "false"),
        ("one_hot", ["a", "b"]),
        ("input", {0, 1}),
        ("input", np.array([1j])),
        ("input", np.ma.array([1, 2], mask=[0, 1])),
        ("format", float),
        ("limit", 1.5),
        ("outputs", -1),
        ("domain", (0, 1)),
        ("domain", ["01"]),
        ("domain", [{0, 1}]),
        ("domain", []),
        ("domain", ([0, 0], [1, 1])),
        ("domain", [np.zeros(2), np.ones(2)]),
        ("domain", [(1, 0)]),
        ("domain", [(math.nan, 1)]),
        ("domain", [(math.inf, math.inf)]),
        ("domain", np.zeros((2, 3))),
        ("domain", np.zeros((1, 2, 2))),
    ],
)
def test_what_could_be_misread_is_refused(name, value):
    with pytest.raises(InputError, match=f"^{name}"):
        argument(name, value)


def test_pairs_are_read_exactly():
    box = argument("domain", [(0.1, "0.3"), (-math.inf, 2**60 + 1), (np.float32(0.1), None), ...])
    single = Fraction(13421773, 2**27)
    assert box.repeats
    assert box.intervals == (Interval(Fraction(0.1), Fraction(3, 10)), Interval(None, 2**60 + 1), Interval(single))
    assert argument("domain", np.array([[0.1, np.inf]], np.float32)).intervals == (Interval(single),)
    third = np.longdouble(1) / 3
    assert argument("domain", np.array([[0, third]])).intervals[0].high == Fraction(*third.as_integer_ratio())


def test_two_rows_that_could_be_corners_are_pairs_and_say_so(caplog):
    assert str(argument("domain", [(0, 1), (2, 3)])) == "0:1,2:3" and not caplog.text
    assert str(argument("domain", np.array([[0, 1], [2, 3]]))) == "0:1,2:3" and "0:1,2:3" in caplog.text


def test_the_corners_of_a_square_are_not_read_as_one_point_in_silence(caplog):
    for corners in ([[-1, -1], [1, 1]], np.array([[0, 0], [1, 1]])):
        with pytest.raises(InputError, match="the lower bounds and then the upper ones"):
            argument("domain", corners)
    assert str(argument("domain", [(-1, -1), (1, 1)])) == "-1:-1,1:1" and "-1:-1,1:1" in caplog.text


def test_pairs_bound_the_question():
    asked = {"format": "e4m3", "compare": "within:1"}
    assert bnlkit.equiv("double.onnx", dense(3), domain=[(0, 1)], **asked).verdict == "proved"
    assert bnlkit.equiv("double.onnx", dense(3), domain=np.array([[0, 2]]), **asked).verdict == "refuted"
    assert bnlkit.distance("double.onnx", dense(3), format="e4m3", domain=[(2, 2)]).lower == 2
    with pytest.raises(InputError, match="2 ranges"):
        bnlkit.equiv("double.onnx", dense(3), domain=[(0, 1)] * 2, **asked)


def test_a_model_in_memory_has_the_caveats_of_its_file():
    onnx.save(dense(1e6), "large.onnx")
    caveats = bnlkit.load("large.onnx", format="e4m3").caveats
    assert caveats and bnlkit.load(dense(1e6), format="e4m3").caveats == caveats
    assert set(caveats.values()) <= set(bnlkit.prove(dense(1e6), format="e4m3", to="network").caveats)


def test_each_function_takes_a_model_in_memory_or_a_path():
    assert bnlkit.info(dense(2)) == bnlkit.info(Path("double.onnx"))
    assert bnlkit.check(dense(2), ABOVE_FIVE, format="e4m3").verdict == "proved"
    assert bnlkit.check(dense(3), ABOVE_FIVE, format="e4m3", result="result.txt").verdict == "refuted"
    assert Path("result.txt").read_text().startswith("sat")
    assert bnlkit.translate_model("swap.bnet", "sc", timeout=600).model.kind == "sc"
    assert bnlkit.attractors("swap.bnet", set={"A": "off"}).attractors[0].states == ((0, 0),)
    assert bnlkit.halting("swap.bnet").verdict == "refuted"
    bnlkit.save(dense(2), "double.json")
    testing.assert_equivalent("double.json", dense(2), format="e4m3", domain=[(0, 1)])
    with pytest.warns(testing.CaveatWarning, match="both e5m2 and e4m3"):
        testing.assert_different(dense(1.1), dense(1.1), format="e4m3", right_format="e5m2", compare="within:0.01")
    testing.assert_safe(dense(2), ABOVE_FIVE, format="e4m3")
    with pytest.raises(InputError, match="give the network"):
        bnlkit.recheck("swap.bnet", "folder")


@pytest.mark.parametrize(
    ("dtype", "name"),
    [(np.float16, "fp16"), (np.dtype(">f4"), "fp32"), (ml_dtypes.bfloat16, "bf16"), (ml_dtypes.float8_e4m3fn, "e4m3")],
)
def test_dtypes_are_formats(dtype, name):
    assert bnlkit.load(dense(2), format=dtype).number_format == bnlkit.load(dense(2), format=name).number_format


def test_arrays_and_scalars_are_inputs():
    for given in (np.float32(1.5), 1.5, np.array(1.5), np.array([[1.5]]), np.array([1.5], ml_dtypes.bfloat16)):
        assert bnlkit.run("double.onnx", given).outputs[0].values == (3,)
    assert bnlkit.run(dense(2), batch=np.array([[1.5], [2]], ml_dtypes.bfloat16)).batch == ((3,), (4,))
    streamed = bnlkit.run("off.aag", stream=np.array([[True], [False]]), outputs=np.int64(2))
    assert [output.values for output in streamed.outputs] == [(0,), (1,)]


def test_a_format_is_never_ignored(caplog):
    network = bnlkit.load("double.onnx")
    calls = [(name, [network]) for name in ("info", "run", "check", "prove", "attractors", "halting")]
    calls += [("translate_model", [network, "bnl"]), ("recheck", [network, "folder"])]
    calls += [(name, ["double.onnx", network]) for name in ("equiv", "distance")]
    for name, arguments in calls:
        with pytest.raises(InputError, match="give the format when loading it"):
            getattr(bnlkit, name)(*arguments, format="e4m3")
    with pytest.raises(InputError, match="give the format when loading it"):
        bnlkit.equiv(network, network, right_format="e4m3")
    with pytest.raises(InputError, match="two networks"):
        bnlkit.equiv(network, "swap.bnet", right_format="e4m3")
    bnlkit.info("swap.bnet", format="e4m3")
    assert "format has no effect" in caplog.text


def test_keywords_write_their_files():
    assert not bnlkit.equiv("on.aag", "off.aag", vcd="a.vcd", witness="a.aiw")
    assert not bnlkit.check("on.aag", vcd="b.vcd", witness="b.aiw")
    assert bnlkit.attractors("swap.bnet", csv="a.csv", plot="a.svg").count == 3
    bnlkit.info("swap.bnet", plot="b.svg")
    bnlkit.distance("double.onnx", dense(3), format="e4m3", domain=[(0, 2)], plot="c.svg")
    assert Path("c.svg").stat().st_size
    gate = bnlkit.run_gate(junit="a.xml", markdown=Path("a.md"), html="a.html", cache=False, jobs=1)
    for name in ["a.vcd", "a.aiw", "b.vcd", "b.aiw", "a.csv", "a.svg", "b.svg", "a.xml", "a.md", "a.html"]:
        assert Path(name).stat().st_size, name
    for shown in (gate, gate.checks[0]):
        assert "fail" in repr(shown).lower() and "&lt;b&gt;" in shown._repr_html_() and "<b>" not in shown._repr_html_()


@pytest.mark.parametrize("file", ["found.npy", "found.npz"])
def test_a_saved_input_runs_as_a_batch(file):
    for ask, point in (
        (lambda **options: bnlkit.equiv("double.onnx", dense(3), **options), 1),
        (lambda **options: bnlkit.distance("double.onnx", dense(3), **options), 1.5),
        (lambda **options: bnlkit.check(dense(3), ABOVE_FIVE, **options), 2),
    ):
        ask(format="e4m3", domain=[(point, point)], save_input=file)
        assert bnlkit.run("double.onnx", batch=Path(file)).batch == ((2 * point,),)


def test_no_keyword_replaces_an_input():
    for call in (
        lambda: bnlkit.equiv("on.aag", "off.aag", vcd="off.aag"),
        lambda: bnlkit.check("on.aag", result="on.aag"),
        lambda: bnlkit.attractors("swap.bnet", csv="swap.bnet"),
        lambda: bnlkit.run_gate(html="on.aag"),
    ):
        before = {path: path.read_bytes() for path in Path().glob("*.*")}
        with pytest.raises(InputError):
            call()
        assert before == {path: path.read_bytes() for path in before}


def test_reprs_are_short_and_tables_are_whole():
    wide = bnlkit.load(dense(1, inputs=784), format="e4m3")
    assert repr(wide) == "<Network: network in e4m3, 784 inputs, 1 output>"
    refuted = bnlkit.equiv("on.aag", "off.aag")
    assert repr(refuted).startswith("<Equivalence: refuted: ")
    proof = bnlkit.prove("swap.bnet", to="sc")
    for shown in (
        *(wide, bnlkit.load("on.aag"), refuted, proof, proof.checks[0]),
        replace(refuted.counterexample, input=(Fraction(1, 3),) * 784),
        bnlkit.run("swap.bnet", [0, 1], outputs=500),
        bnlkit.run(dense(2), batch=np.ones((500, 1))),
        bnlkit.translate_model("double.onnx", "bnl", format="e2m1"),
        bnlkit.translate_model("double.onnx", "bnl", format="e2m1", blocks=True).model,
        bnlkit.translate_model("double.onnx", "rtl", format="e2m1").model,
        bnlkit.check("on.aag"),
        bnlkit.distance("double.onnx", dense(3), format="e4m3", domain=[(2, 2)]),
        bnlkit.attractors("swap.bnet"),
        bnlkit.halting("swap.bnet"),
    ):
        assert len(repr(shown)) <= 240 and "\n" not in repr(shown)
        assert "<table>" in shown._repr_html_() and "<script" not in shown._repr_html_()
    for shown in (replace(refuted, assumed={"<i>": "<script>"}), replace(wide, caveats={"topic": "<script>"})):
        page = shown._repr_html_()
        assert "<script>" in unescape(page) and "<script" not in page and "<i>" not in page
    assert pickle.loads(pickle.dumps(refuted)) == refuted


def test_a_cut_repr_still_shows_that_there_are_caveats():
    proved = replace(bnlkit.equiv("on.aag", "on.aag"), caveats=("a\n" * 300, "the last"))
    assert repr(proved).endswith("... (2 caveats)>") and "the last" in proved._repr_html_()


def test_values_of_pytorch(monkeypatch):
    class Dtype:
        def __str__(self):
            return "torch.bfloat16"

    class Module:
        pass

    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(dtype=Dtype, nn=SimpleNamespace(Module=Module)))
    assert bnlkit.load("double.onnx", format=Dtype()).number_format.name == "bf16"
    with pytest.raises(InputError, match=r"export it with torch\.onnx\.export"):
        bnlkit.info(Module())
