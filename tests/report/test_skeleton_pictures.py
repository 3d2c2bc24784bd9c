"""The geometry is read back from the figure, so it is that of what is drawn."""

import random
from itertools import combinations, groupby, product

import networkx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.path import Path

import bnlkit
from bnlkit.model.logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, Formulas
from bnlkit.report.pictures import signs
from bnlkit.report.pictures.canvas import ACCENT, PAPER, WARM, label
from bnlkit.report.pictures.diagram import Legend, diagram
from bnlkit.report.pictures.signs import Sign, signs_in
from bnlkit.report.pictures.skeleton import skeleton, skeleton_figure


def random_graph(seed):
    """With long names, self-loops, two-way edges, a hub and a node on its own."""
    rng, graph = random.Random(seed), networkx.DiGraph()
    size = rng.choice([3, 8, 20, 34])
    for node in range(size + 1):
        graph.add_node(
            node, name="".join(rng.choices("Wil_m$", k=rng.choice([0, 5, 30, 70]))) + str(node), colour=PAPER
        )
    edges = [(rng.randrange(size), rng.randrange(size)) for _ in range(3 * size // 2)]
    edges += [(1, 1), *((v, u) for u, v in edges[::4]), *((node, 0) for node in range(0, size, 2))]
    for source, target in edges:
        graph.add_edge(source, target, sign=rng.choice([Sign.NONE, Sign.POSITIVE, Sign.NEGATIVE, Sign.BOTH]))
    return graph


def drawn(figure, kind):
    """Each line or head, in dots, with its colour."""
    [axes] = figure.axes
    for each in (each for each in axes.collections if isinstance(each, kind)):
        colours = each.get_edgecolor() if kind is LineCollection else each.get_facecolor()
        for path, colour in zip(each.get_paths(), colours, strict=False):
            yield axes.transData.transform(path.vertices), to_hex(colour)


def require_clear(figure, graph):
    renderer, [axes] = FigureCanvasAgg(figure).get_renderer(), figure.axes
    boxes = [patch.get_window_extent(renderer) for patch in axes.patches][: len(graph)]
    names = [text.get_window_extent(renderer) for text in axes.texts]
    assert len(boxes) == len(graph)
    assert not any(a.overlaps(b) for each in (boxes, names) for a, b in combinations(each, 2))
    assert all(box.contains(*name.min) and box.contains(*name.max) for box, name in zip(boxes, names, strict=False))
    lines, heads = ([points for points, _ in drawn(figure, kind)] for kind in (LineCollection, PolyCollection))
    for box in boxes:
        inside = box.padded(-0.1)
        assert not any(Path(points).intersects_bbox(inside, filled=False) for points in lines + heads)

    def box_at(point):
        return next((node for node, box in enumerate(boxes) if box.padded(4.5).contains(*point)), None)

    ending = {tuple(points[-1].round(3)): points for points in lines}
    followed = []
    for points in (points for points in lines if box_at(points[-1]) is not None):
        target = box_at(points[-1])
        while (before := ending.get(tuple(points[0].round(3)))) is not None:
            points = before
        followed.append((box_at(points[0]), target))
    assert sorted(followed) == sorted(graph.edges)


@pytest.mark.parametrize("sideways", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_every_edge_is_drawn_and_nothing_is_covered(seed, sideways):
    graph = random_graph(seed)
    require_clear(diagram(graph, Legend({}, {}), sideways), graph)


@pytest.mark.parametrize("name", ["stress_response.bnet", "iris.onnx", "oscillator.json", "paper/parity.sfc"])
def test_the_examples_are_clear(name, examples):
    model = bnlkit.load(examples / name)
    require_clear(skeleton_figure(model), skeleton(model))


@pytest.mark.parametrize(
    ("rule", "meaning", "colour", "is_bar"), [("A", "activates", ACCENT, False), ("!A", "inhibits", WARM, True)]
)
def test_inhibition_is_a_bar_and_activation_an_arrow(rule, meaning, colour, is_bar, tmp_path):
    (tmp_path / "m.bnet").write_text(f"B, {rule}\n")
    figure = skeleton_figure(bnlkit.load(tmp_path / "m.bnet"))
    (head, shown), _in_the_legend = drawn(figure, PolyCollection)
    width, length = np.ptp(head, axis=0)
    assert shown == colour and (width > 3 * length) == is_bar
    assert [text.get_text() for text in figure.axes[0].texts] == ["B", "A", meaning, "input", "2 nodes, 1 edge"]


def test_the_sign_of_a_weight(examples):
    model = bnlkit.load(examples / "iris.onnx")
    negative = [edge for *edge, sign in skeleton(model).edges(data="sign") if sign == Sign.NEGATIVE]
    targets = np.repeat(np.arange(len(model.names)), np.diff(model.starts))
    assert negative and sorted(negative) == sorted(np.stack((model.sources, targets), 1)[model.weights < 0].tolist())


def test_signs_against_every_assignment(monkeypatch):
    rng, seen = random.Random(0), set()
    for _ in range(150):
        code = [0]
        for _ in range(rng.randrange(6)):
            code += [rng.choice([0, 1, 2, 3, TRUE, FALSE]), *[NOT] * rng.randrange(2)]
            code += [rng.choice([AND, OR, AND, OR, XOR, IMPLIES, IFF]), *[NOT] * rng.randrange(2)]
        table = {row: int(Formulas.of([code]).evaluate(np.array(row))[0]) for row in product((0, 1), repeat=4)}
        expected = {}
        for v in {token for token in code if token >= 0}:
            changes = {table[(*row[:v], 1, *row[v + 1 :])] - table[(*row[:v], 0, *row[v + 1 :])] for row in table}
            expected[v] = Sign((1 in changes) + 2 * (-1 in changes))
        assert signs_in(code) == expected
        with monkeypatch.context() as patched:
            patched.setattr(signs, "_MOST_TABULATED", 0)
            assert all(expected[v] & written == expected[v] for v, written in signs_in(code).items())
        seen |= set(expected.values())
    assert len(seen) == 4


def test_a_wide_rule_has_the_signs_that_it_is_written_with():
    code = [0, *(token for v in range(1, 30) for token in (v, AND)), 30, IMPLIES]
    assert signs_in(code) == dict.fromkeys(range(30), Sign.NEGATIVE) | {30: Sign.POSITIVE}


def test_long_names_keep_their_ends():
    assert label("x" * 90 + "_RNA").endswith("_RNA") and len(label("x" * 90)) == 48


def test_a_large_graph_is_an_overview(tmp_path):
    (tmp_path / "m.bnet").write_text("".join(f"g{k}, !g{(k + 1) % 401}\n" for k in range(401)))
    figure = skeleton_figure(bnlkit.load(tmp_path / "m.bnet"))
    assert [text.get_text() for text in figure.axes[0].texts] == ["inhibits", "401 nodes, 401 edges: too many to name"]


def test_neither_sign_is_drawn_over_all_of_the_other(examples):
    colours = [colour for _, colour in drawn(skeleton_figure(bnlkit.load(examples / "iris.onnx")), LineCollection)]
    assert len(list(groupby(colours))) > 10


def test_a_wide_layer_of_long_names_is_turned_sideways(tmp_path):
    (tmp_path / "m.bnet").write_text("".join(f"{'gene_' * 8}{k}, hub\n" for k in range(25)))
    model = bnlkit.load(tmp_path / "m.bnet")
    require_clear(figure := skeleton_figure(model), skeleton(model))
    assert max(figure.get_size_inches()) < 20
