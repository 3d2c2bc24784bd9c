import sys
from fractions import Fraction
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import bnlkit
from bnlkit.model.io.domains import parse_domain
from bnlkit.report.pictures.attractors import attractors_figure
from bnlkit.report.pictures.distance import plot_distance
from bnlkit.verify.attractors.results import Attractors
from bnlkit.verify.networks.distance.sampling import landscape
from bnlkit.verify.results import Distance, Gap


def words(svg):
    return " ".join(each.text or "" for each in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text"))


def test_the_title_names_what_was_set(bnl, examples, tmp_path):
    settings = ["--set", "Mdm2=0", "--set", "Akt=1", "--set", "Rb=0"]
    assert bnl("attractors", examples / "stress_response.bnet", *settings, "--plot", tmp_path / "a.svg").code == 0
    assert "Knock-out of Mdm2, Rb; over-expression of Akt" in words(tmp_path / "a.svg")


@pytest.mark.parametrize("basins", [False, True])
def test_many_attractors_are_wrapped_into_rows(basins, tmp_path):
    (tmp_path / "m.bnet").write_text("".join(f"g{k}, g{k}\n" for k in range(6)))
    figure = attractors_figure(bnlkit.attractors(bnlkit.load(tmp_path / "m.bnet"), limit=64, basins=basins))
    renderer, [axes] = FigureCanvasAgg(figure).get_renderer(), figure.axes
    grids = [mesh.get_datalim(axes.transData).transformed(axes.transData) for mesh in axes.collections]
    texts = [text.get_window_extent(renderer) for text in [*axes.texts, *axes.get_yticklabels()]]
    rows = len({round(grid.y0) for grid in grids})
    assert len(grids) == 64 and rows > 2 and len(axes.get_yticklabels()) == 6 * rows
    assert not any(a.overlaps(b) for a, b in combinations(grids + texts, 2))


def outputs(network, input):
    return network.start(tuple(network.format.round(Fraction(x)) for x in input)).printed()


def witness_at(*input):
    return Gap(tuple(map(Fraction, input)), None, None)


@pytest.mark.parametrize(
    ("files", "domain", "dimensions"),
    [
        (("iris.onnx", "iris_int8.tflite"), "5:5,3:3,1:7,1:1", 1),
        (("iris.onnx", "changed/iris_pruned.onnx"), "5:5,3:3,1:7,0:2.5", 2),
        (("iris_int8.tflite", "iris.onnx"), "4:8,2:4.5,1:7,0:2.5", 2),
    ],
)
def test_samples_are_what_the_exact_simulator_gives(files, domain, dimensions, examples):
    left, right = (bnlkit.load(examples / name) for name in files)
    witness = witness_at(*(left.format.round(Fraction(x)) for x in (5, 3, 4, 1)))
    found, rng = landscape(left, right, parse_domain(domain), witness, False), np.random.default_rng(0)
    assert found.differences.ndim == dimensions and found.differences.max() > 0
    for place in rng.integers(found.differences.shape, size=(20, dimensions)):
        input = list(witness.input)
        for axis, k in zip(found.axes, place, strict=True):
            input[left.input_names.index(axis.name)] = left.format.round(Fraction(axis.values[k]))
        exact = max(abs(y - z) for y, z in zip(outputs(left, input), outputs(right, input), strict=True))
        assert found.differences[tuple(place)] == pytest.approx(float(exact))


def linear(path, weights, softmax=False):
    from onnx import TensorProto, helper, numpy_helper, save

    weights = np.array(weights, np.float32).T
    nodes = [
        helper.make_node("MatMul", ["x", "w"], ["s"]),
        helper.make_node("Softmax" if softmax else "Identity", ["s"], ["y"]),
    ]
    x, y = (
        helper.make_tensor_value_info(n, TensorProto.FLOAT, [1, k]) for n, k in zip("xy", weights.shape, strict=True)
    )
    save(helper.make_model(helper.make_graph(nodes, "g", [x], [y], [numpy_helper.from_array(weights, "w")])), path)
    return bnlkit.load(path)


def test_the_map_is_over_the_inputs_that_matter(tmp_path):
    left, right = linear(tmp_path / "a.onnx", [[9, 1, 9, 1, 1]]), linear(tmp_path / "b.onnx", [[9, 3, 9, 1.5, 5]])
    found = landscape(left, right, parse_domain("0:1,..."), witness_at(1, 1, 1, 1, 1), False)
    assert [axis.name for axis in found.axes] == ["X_1", "X_4"] and found.differences.max() == 6.5
    axis, greatest = found.profiles[0]
    assert axis.name == "X_4" and (greatest <= 4 * axis.values + 2.501).all() and (greatest > 4 * axis.values + 2).all()


@pytest.mark.parametrize(("scores", "expected"), [(True, 2), (False, 1 / (1 + np.exp(-2)) - 0.5)])
def test_samples_are_of_probabilities_unless_scores_are_asked_for(scores, expected, tmp_path):
    left, right = (linear(tmp_path / f"{w}.onnx", [[w], [0]], softmax=True) for w in (0, 2))
    found = landscape(left, right, parse_domain("0:1"), witness_at(1), scores)
    assert found.differences[-1] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("domain", "phrase"),
    [
        ("0:1,1:1,1:1", "is sampled"),
        ("0:1,0:1,1:1", "is sampled"),
        ("0:1,...", "Through the witness"),
        ("1:1,...", "one input"),
    ],
)
def test_the_command_draws_and_answers_as_without(domain, phrase, bnl, tmp_path):
    linear(tmp_path / "a.onnx", [[1, 1, 1]]), linear(tmp_path / "b.onnx", [[1, 2, 3]])
    files = tmp_path / "a.onnx", tmp_path / "b.onnx"
    done = bnl("distance", *files, "--domain", domain, "--json", "--plot", tmp_path / "d.svg")
    assert (done.code, done.json["verdict"]) == (0, "proved")
    assert phrase in words(tmp_path / "d.svg") and "at most 3" in words(tmp_path / "d.svg")
    assert ("proved upper bound: 3" in words(tmp_path / "d.svg")) == (phrase != "one input")


def test_without_bounds_the_picture_says_why(tmp_path):
    plot_distance(Distance("unknown", "bounds", reason="$x^$ <b>"), pytest.fail, tmp_path / "d.svg")
    assert "unknown: $x^$ <b> There is no distance to draw." in words(tmp_path / "d.svg")


@pytest.mark.parametrize(("name", "message"), [("d.pdf", ".svg or .png"), ("no/d.png", "folder does not exist")])
def test_a_bad_name_is_refused_before_the_files_are_read(name, message, bnl, tmp_path):
    done = bnl("distance", "missing.onnx", "missing.onnx", "--plot", tmp_path / name)
    assert done.code == 2 and message in done.err


def test_without_matplotlib_the_error_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(bnlkit.InputError, match="pip install"):
        plot_distance(Distance("unknown", "bounds"), pytest.fail, tmp_path / "d.svg")


def test_the_title_does_not_take_a_name_apart():
    held = {"a=1, b": Fraction(0), "c": Fraction(1)}
    figure = attractors_figure(Attractors(True, 0, {}, tuple(held), (), held=held))
    assert figure.axes[0].texts[0].get_text().startswith("Knock-out of a=1, b; over-expression of c\n")
