"""Boxes and routes for a graph, such that no box covers another and no route runs through a box.

Each layer has a band to itself. A route crosses a band only in a straight lane that is kept free for it, and bends
only between bands. The edges of one source and sign share their lanes, and fork from there. Lengths are in points.
Here x runs across a layer, and y from each layer to the next.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import networkx
import numpy as np

from ...model.execution.kernels import Array
from .layers import Rows, layer_numbers
from .signs import Sign

_MOST_LANES = 20_000
_BOX_SPACE, _LANE_SPACE, _PORT_SPACE = 14.0, 7.0, 10.0
_LOOP, _LOOP_OPENING = 22.0, 5.0  # how far a self-loop reaches out, and half the distance between its ends
_STUB = 8.0  # a route is straight this near to a box, so that it keeps off the heads there
_LEAST_GAP, _MOST_GAP = 30.0, 220.0  # between bands
_STEPS = np.linspace(0, 1, 21)[:, None]
_BEZIER = np.hstack([(1 - _STEPS) ** 3, 3 * _STEPS * (1 - _STEPS) ** 2, 3 * _STEPS**2 * (1 - _STEPS), _STEPS**3])


class Route(NamedTuple):
    points: Array
    sign: Sign
    arrives: bool  # at a box, rather than in a lane


@dataclass(frozen=True)
class Layout:
    centres: Array  # a row for each node
    sizes: Array
    routes: list[Route]


class _Link(NamedTuple):
    """A step to a neighbouring layer. Its ends are nodes or, numbered after them, lanes."""

    start: int
    end: int
    sign: Sign


def laid_out(graph: Any, sizes: Array, heads: bool) -> Layout | None:
    """The nodes are 0, 1, …, with these least sizes, and each edge has a `sign`. None if the graph is too tangled.

    With `heads`, a box grows until each edge that arrives has room for one.
    """
    loops = {node: sign for node, _, sign in networkx.selfloop_edges(graph, data="sign")}
    plain = graph.copy()
    plain.remove_edges_from((node, node) for node in loops)
    layers, links = _linked(plain)
    if len(layers) - len(graph) > _MOST_LANES:
        return None
    sides = _sides(links, layers, len(graph)) if heads else {}
    sizes = np.concatenate((sizes, np.zeros((len(layers) - len(graph), 2))))
    for (node, _), ports in sides.items():
        sizes[node, 0] = max(sizes[node, 0], _PORT_SPACE * len(ports) + 4)
    widths = sizes[:, 0] + np.where(sizes[:, 0], _BOX_SPACE, _LANE_SPACE)
    widths[list(loops)] += 2 * _LOOP - _BOX_SPACE
    downward = np.array([sorted(link[:2], key=layers.__getitem__) for link in links], int).reshape(-1, 2)
    rows = Rows(layers, downward)
    across = rows.centres(widths, np.arange(len(layers)) >= len(graph))
    depths = np.array([sizes[row, 1].max(initial=0) for row in rows.rows])
    centres = np.stack((across, _band_middles(rows, across, depths)[layers]), axis=1)
    shifts = _port_shifts(sides, across, sizes)
    routes = [_route(link, centres, sizes, depths[[layers[link.start], layers[link.end]]], shifts) for link in links]
    routes += [Route(_loop(centres[node], sizes[node]), sign, True) for node, sign in loops.items()]
    return Layout(centres[: len(graph)], sizes[: len(graph)], routes)


def _linked(graph: Any) -> tuple[list[int], list[_Link]]:
    """The layer of each node and lane, and the steps that the edges take."""
    numbers = layer_numbers(graph)
    layers, links = [numbers[node] for node in range(len(graph))], []
    lanes: dict[tuple[int, Sign, int], int] = {}
    for source, target, sign in graph.edges(data="sign"):
        at, step = source, 1 if layers[target] > layers[source] else -1
        for layer in range(layers[source] + step, layers[target], step):
            if (lane := lanes.setdefault((source, sign, layer), len(layers))) == len(layers):
                layers.append(layer)
                links.append(_Link(at, lane, sign))
            at = lane
        links.append(_Link(at, target, sign))
    return layers, links


_Sides = dict[tuple[int, int], list[list[_Link]]]
"""By a node and a neighbouring layer: for each port on that side of the box, the links that use it."""


def _sides(links: list[_Link], layers: list[int], nodes: int) -> _Sides:
    """A link arrives at a port of its own. Those that leave with one sign share one."""
    sides: _Sides = defaultdict(list)
    leaving = defaultdict(list)
    for link in links:
        if link.end < nodes:
            sides[link.end, layers[link.start]].append([link])
        if link.start < nodes:
            leaving[link.start, layers[link.end], link.sign].append(link)
    for (node, layer, _), port in leaving.items():
        sides[node, layer].append(port)
    return sides


def _port_shifts(sides: _Sides, across: Array, sizes: Array) -> dict[tuple[_Link, int], float]:
    """By a link and a node at its end, how far from the box's middle they meet. Ports are in their links' order."""
    shifts: dict[tuple[_Link, int], float] = {}
    for (node, _), ports in sides.items():
        far_ends = [np.mean([across[link.start + link.end - node] for link in port]) for port in ports]
        space = min((sizes[node, 0] - 4) / len(ports), 2 * _PORT_SPACE)
        for place, port in enumerate(np.argsort(far_ends, kind="stable")):
            shifts |= {(link, node): (place - (len(ports) - 1) / 2) * space for link in ports[port]}
    return shifts


def _band_middles(rows: Rows, across: Array, depths: Array) -> Array:
    """Bands lie further apart where links go far sideways, and where they are many."""
    middles = [0.0]
    for links, (upper, lower) in zip(rows.below, pairwise(depths), strict=False):
        shifts = np.abs(np.diff(across[links]))
        sideways = shifts.sum() * (0.012 + 0.0006 * (shifts > _PORT_SPACE).sum())
        middles.append(middles[-1] + (upper + lower) / 2 + min(_LEAST_GAP + sideways, _MOST_GAP))
    return np.array(middles)


def _route(link: _Link, centres: Array, sizes: Array, depths: Array, shifts: dict[tuple[_Link, int], float]) -> Route:
    (x0, y0), (x1, y1) = centres[link.start], centres[link.end]
    x0, x1 = x0 + shifts.get((link, link.start), 0), x1 + shifts.get((link, link.end), 0)
    way, arrives = np.sign(y1 - y0), bool(sizes[link.end, 1])
    leaves, enters = (
        y0 + way * (depths[0] / 2 + _STUB * bool(sizes[link.start, 1])),
        y1 - way * (depths[1] / 2 + _STUB * arrives),
    )
    middle = (leaves + enters) / 2
    bend = _BEZIER @ [(x0, leaves), (x0, middle), (x1, middle), (x1, enters)]
    first, last = (x0, y0 + way * sizes[link.start, 1] / 2), (x1, y1 - way * sizes[link.end, 1] / 2)
    return Route(np.vstack((first, bend, last)), link.sign, arrives)


def _loop(centre: Array, size: Array) -> Array:
    turn = np.linspace(0, np.pi, 13)
    arc = np.stack((_LOOP - 2 * _LOOP_OPENING + _LOOP_OPENING * np.sin(turn), -_LOOP_OPENING * np.cos(turn)), axis=1)
    points: Array = np.vstack(((0, -_LOOP_OPENING), arc, (0, _LOOP_OPENING))) + centre + (size[0] / 2, 0)
    return points
