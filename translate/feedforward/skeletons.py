"""Skeletons and layers of feedforward models, and the properties that the paper defines by them."""

from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import InputError
from ...model.execution.kernels import Array
from ...model.logic.formulas import FALSE, TRUE, Formulas
from ...model.logic.programs import Program
from ...model.networks import Network
from ..logic.schemata import DEPTH, LEFT, RIGHT, Schemata
from ..translation import Translation

if TYPE_CHECKING:
    import networkx


def skeleton(model: Program | Network) -> "networkx.DiGraph":
    """The graph on the model's names with an edge from each predicate or node to those that read it."""
    import networkx

    names, graph = list(model.names), networkx.DiGraph()
    graph.add_nodes_from(names)
    graph.add_edges_from((names[source], names[reader]) for source, reader in zip(*edges(model), strict=True))
    return graph


def layers(model: Program | Network) -> list[list[str]]:
    """The names in each layer of a feedforward model, in the model's order."""
    height = heights(model)
    found: list[list[str]] = [[] for _ in range(int(height.max()) + 1)]
    for name, layer in zip(model.names, height.tolist(), strict=True):
        found[layer].append(name)
    return found


def edges(model: Program | Network) -> tuple[Array, Array]:
    """The skeleton as flat arrays, for models of any size: what is read, and by whom. An edge may repeat."""
    read, starts = (
        (model.rules.code, model.rules.starts) if isinstance(model, Program) else (model.sources, model.starts)
    )
    readers = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))
    return read[read >= 0], readers[read >= 0]


def heights(model: Program | Network) -> Array:
    """The layer of each predicate or node."""
    if not model.feedforward:
        raise InputError("the model has no layers, since it is not marked as feedforward")
    return model.layers[1]


def is_synchronous(model: Program | Network) -> bool:
    """Whether no edge skips a layer, and all that is printed or unread stands in the last layer."""
    height, (read, readers) = heights(model), edges(model)
    ends = np.ones(len(height), bool)
    ends[read] = False
    ends[model.ports.printed if isinstance(model, Program) else model.outputs] = True
    return bool((height[readers] == height[read] + 1).all() and (height[ends] == height.max()).all())


def is_pure(program: Program) -> bool:
    """Whether constants occur only in layer 0, which holds the inputs and the constant predicates."""
    above = np.repeat(heights(program) > 0, program.rules.lengths)
    return not np.isin(program.rules.code[above], (TRUE, FALSE)).any()


def is_balanced(program: Program) -> bool:
    """Whether the two sides of each conjunction have one depth, and so have the rules of each layer."""
    height, schemata = heights(program), Schemata.of(program.rules)
    depth, conjunctions = schemata.nodes[:, DEPTH], schemata.nodes[schemata.nodes[:, RIGHT] >= 0]
    even = (depth[conjunctions[:, LEFT]] == depth[conjunctions[:, RIGHT]]).all()
    return bool(even and (depth[schemata.roots] == layer_depths(height, schemata)[height]).all())


def layer_depths(height: Array, schemata: Schemata) -> Array:
    """The paper's schema depth of each layer."""
    depths = np.zeros(int(height.max()) + 1, np.int32)
    np.maximum.at(depths, height, schemata.nodes[schemata.roots, DEPTH])
    return depths


def ground_rules(program: Program) -> tuple[Array, Formulas]:
    """The predicates of layer 0, and their rules reduced to true or false. An input's rule is true."""
    ground = np.flatnonzero(heights(program) == 0)
    true = program.rules.pick(ground).evaluate(np.zeros(0)).astype(bool) | np.isin(ground, program.inputs)
    return ground, Formulas.atoms(np.where(true, TRUE, FALSE))


def deepened(source: Program, result: Program) -> Translation[Program]:
    """A feedforward program prints once, so the layers that a form adds count as precomputation."""
    return Translation(result, 1, int(heights(result).max()) - int(heights(source).max()))
