"""The skeleton: an arrow from each node or predicate to those that read it."""

import os
from typing import TYPE_CHECKING, Any

import networkx
import numpy as np

from ...model.base import Model
from ...model.errors import InputError
from ...model.execution.kernels import Array
from ...model.logic.blocks import BlockProgram, flat
from ...model.logic.circuits import Circuit
from ...model.logic.formulas import AND, NOT, OR
from ...model.logic.genes import GeneNetwork
from ...model.logic.programs import Program, SCProgram
from ...model.networks import Network
from .canvas import ACCENT, INK, PAPER, WARM, label, new_figure, picture_kind, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES, _MOST_EDGES = 5_000, 100_000
_NAMED_NODES, _ARROWS = 400, 1_000  # past these, dots and plain lines
_SPRING_NODES = 499  # networkx needs SciPy for more
_GATES = {AND: "∧", OR: "∨", NOT: "¬"}
_INPUT, _OUTPUT = "#f6d3b8", "#c5dbf3"


def plot_skeleton(model: Model, path: str | os.PathLike[str]) -> None:
    picture_kind(path)
    graph = skeleton(model)
    places, (width, height) = _layout(graph)
    figure = new_figure(width, height)
    axes = figure.add_axes((0, 0, 1, 1))
    _draw(axes, graph, places)
    axes.set_axis_off()
    axes.margins(0.5 / width, 0.4 / height)
    key = "Orange: inputs." + ("" if isinstance(model, GeneNetwork) else " Blue: printed.")
    figure.text(0, 0, f"{len(graph):,} nodes, {graph.size():,} edges. {key}", fontsize=8, color=INK, va="top")
    save_figure(figure, path)


def skeleton(model: Model) -> Any:
    """A networkx graph whose nodes have a `name` and a `colour`."""
    if isinstance(model, BlockProgram):  # before gigabytes are spent on its expansion
        _check_size(int(model.measures()["predicates"]), _MOST_NODES, "nodes")
    names, operands, starts, first = _arrays(flat(model))
    _check_size(len(names), _MOST_NODES, "nodes")
    targets = first + np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    edges = np.unique(np.stack((operands, targets), axis=1)[operands >= 0], axis=0).tolist()
    _check_size(len(edges), _MOST_EDGES, "edges")
    if isinstance(model, Circuit):
        edges += [[gate, position] for position, gate in enumerate(model.outputs.tolist())]
    inputs, outputs = {*model.input_names, *model.stream_names}, set(model.output_names)
    if isinstance(model, GeneNetwork):
        inputs, outputs = set(model.names.pick(model.unregulated)), set()
        edges = [edge for edge in edges if names[edge[1]] not in inputs]
    graph = networkx.DiGraph()
    for node, name in enumerate(names):
        graph.add_node(node, name=name, colour=_INPUT if name in inputs else _OUTPUT if name in outputs else PAPER)
    graph.add_edges_from(edges)
    return graph


def _arrays(model: Model) -> tuple[list[str], Array, Array, int]:
    """The nodes' names, what each row reads, and the node that the first row stands for."""
    if isinstance(model, Network):
        return list(model.names), model.sources, model.starts, 0
    if isinstance(model, Circuit):
        gates = [_GATES[gate] for gate in model.labels.tolist()]
        return [*model.names, *gates], model.operands, model.starts, len(model.names)
    if isinstance(model, Program | SCProgram):
        propositions = model.propositions if isinstance(model, SCProgram) else ()
        return [*model.names, *propositions], model.rules.code, model.rules.starts, 0
    raise InputError(f"a model of kind {model.kind} has no skeleton to draw; leave --plot out")


def _check_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(f"the skeleton has {size:,} {what}, and more than {most:,} cannot be drawn; leave --plot out")


def _layout(graph: Any) -> tuple[dict[int, Any], tuple[float, float]]:
    """Left to right in layers where there are no cycles, and otherwise by springs. Also the size in inches."""
    plain = graph.copy()
    plain.remove_edges_from(list(networkx.selfloop_edges(graph)))
    if not networkx.is_directed_acyclic_graph(plain) and len(graph) <= _SPRING_NODES:
        side = 2 + 1.1 * len(graph) ** 0.5
        return _spaced(networkx.spring_layout(plain.to_undirected(), iterations=200, seed=0)), (1.25 * side, side)
    condensed = networkx.condensation(plain)
    layers = [
        sorted(node for group in generation for node in condensed.nodes[group]["members"])
        for generation in networkx.topological_generations(condensed)
    ]
    places = {node: (x, 0.5 - (y + 0.5) / len(layer)) for x, layer in enumerate(layers) for y, node in enumerate(layer)}
    return places, (min(30, 1 + 1.4 * len(layers)), min(24, 1 + 0.4 * max(map(len, layers))))


def _spaced(places: dict[int, Any]) -> dict[int, Any]:
    """Springs leave hubs in a knot; push apart the nodes whose names would overlap."""
    points = np.array(list(places.values()))
    least = 1.5 / len(points) ** 0.5
    for _ in range(100):
        offsets = points[:, None] - points
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        points = points + 0.3 * (offsets / distances * np.maximum(0, least - distances)).sum(axis=1)
    return dict(zip(places, points, strict=True))


def _draw(axes: "Axes", graph: Any, places: dict[int, Any]) -> None:
    colours = [colour for _, colour in graph.nodes(data="colour")]
    boxes = {}
    if len(graph) <= _NAMED_NODES:
        for (node, name), colour in zip(graph.nodes(data="name"), colours, strict=True):
            style = {"boxstyle": "round,pad=0.3", "facecolor": colour, "edgecolor": INK, "linewidth": 0.5}
            shown = label(name) + " ↺" * graph.has_edge(node, node)
            x, y = places[node]
            # Arrows can end at a box only if it is drawn before them, and they must not cover the name.
            for layer in (5, 1):
                boxes[node] = axes.text(x, y, shown, ha="center", va="center", size=8, c=INK, bbox=style, zorder=layer)
    dots = [{_INPUT: WARM, _OUTPUT: ACCENT}.get(colour, INK) for colour in colours]
    networkx.draw_networkx_nodes(graph, places, ax=axes, node_size=0 if boxes else 10, node_color=dots)
    edges = [(source, target) for source, target in graph.edges if source != target]
    if not boxes or len(edges) > _ARROWS:
        networkx.draw_networkx_edges(graph, places, edges, 0.3, ACCENT, alpha=0.25, ax=axes, arrows=False)
        return
    for source, target in edges:
        arrow = {"arrowstyle": "-|>", "color": ACCENT, "linewidth": 0.7, "alpha": 0.7}
        arrow |= {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
        arrow |= {"connectionstyle": f"arc3,rad={0.15 if graph.has_edge(target, source) else 0.04}"}
        axes.annotate("", places[target], places[source], arrowprops=arrow, fontsize=9, zorder=4)
