"""The skeleton: an edge from each node or predicate to those that read it, with the sign of its effect."""

import os
from itertools import pairwise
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
from .canvas import PAPER, picture_kind, save_figure
from .diagram import Legend, diagram
from .signs import Sign, signs_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NODES, _MOST_EDGES = 5_000, 100_000
_GATES = {AND: "∧", OR: "∨", NOT: "¬"}
_INPUT, _OUTPUT = "#fbe7b2", "#c5dbf3"
_OF_RULES = {Sign.POSITIVE: "activates", Sign.NEGATIVE: "inhibits", Sign.BOTH: "does either", Sign.NONE: "no effect"}
_OF_WEIGHTS = {Sign.POSITIVE: "positive weight", Sign.NEGATIVE: "negative weight", Sign.NONE: "zero weight"}


def plot_skeleton(model: Model, path: str | os.PathLike[str]) -> None:
    picture_kind(path)
    save_figure(skeleton_figure(model), path)


def skeleton_figure(model: Model) -> "Figure":
    signs = _OF_WEIGHTS if isinstance(model, Network) else {} if isinstance(model, Circuit) else _OF_RULES
    legend = Legend(signs, {_INPUT: "input", _OUTPUT: "output"})
    return diagram(skeleton(model), legend, sideways=isinstance(model, Network))


def skeleton(model: Model) -> Any:
    """A networkx graph whose nodes have a `name` and a `colour`, and whose edges have a `sign`."""
    if isinstance(model, BlockProgram):  # before gigabytes are spent on its expansion
        _check_size(int(model.measures()["predicates"]), _MOST_NODES, "nodes")
    names, operands, starts, first = _arrays(expanded := flat(model))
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
    signs = _signs(expanded)
    for source, target in edges:
        graph.add_edge(source, target, sign=Sign.POSITIVE if signs is None else signs[target][source])
    return graph


def _signs(model: Model) -> list[dict[int, Sign]] | None:
    """By target and source. A circuit has none, as its negations are gates."""
    if isinstance(model, Program | SCProgram):
        return [signs_in(model.rules[rule].tolist()) for rule in range(len(model.rules))]
    if not isinstance(model, Network):
        return None
    kinds = [Sign.POSITIVE if w > 0 else Sign.NEGATIVE if w < 0 else Sign.NONE for w in model.weights.tolist()]
    edges = list(zip(model.sources.tolist(), kinds, strict=True))
    return [dict(edges[first:end]) for first, end in pairwise(model.starts.tolist())]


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
