"""A graph of named boxes and signed edges as a figure, with its legend. Lengths are in points, and y runs down."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx
import numpy as np

from .canvas import ACCENT, INK, WARM, label, new_figure, text_width
from .layers import layer_numbers
from .layout import Layout, Route, laid_out
from .signs import Sign

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMED_NODES, _NAMED_EDGES, _HEADS = 400, 20_000, 1_000  # past these, dots; and lines without heads
_WIDEST = 4_000  # past this, a picture is turned sideways if that makes it smaller, as it does with long names
_FONT, _BOX_HEIGHT, _PADDING = 9, 19.0, 7.0
_COLOURS = {Sign.POSITIVE: ACCENT, Sign.NEGATIVE: WARM, Sign.BOTH: "#7b3fa0", Sign.NONE: "#9aa3af"}
_OUTLINES = {  # of the heads, as (back from the box, sideways)
    Sign.POSITIVE: [(0.8, 0), (7, 2.8), (7, -2.8)],
    Sign.NEGATIVE: [(2, 4), (3.8, 4), (3.8, -4), (2, -4)],
    Sign.BOTH: [(0.8, 0), (4.5, 3.2), (8.2, 0), (4.5, -3.2)],
    Sign.NONE: [(2.5, 1), (4.5, 1), (4.5, -1), (2.5, -1)],
}
_SHORT_OF_THE_BOX = 3.0  # where a line ends, inside its head


@dataclass(frozen=True)
class Legend:
    signs: Mapping[Sign, str]
    colours: Mapping[str, str]  # of boxes


def diagram(graph: Any, legend: Legend, sideways: bool) -> "Figure":
    """Nodes have a `name` and a `colour`, and edges a `sign`. Layers run downward, or else to the right."""
    names = [name for _, name in graph.nodes(data="name")]
    heads, layout = graph.size() <= _HEADS, None
    if 0 < len(graph) <= _NAMED_NODES and graph.size() <= _NAMED_EDGES:
        sizes = np.array([(text_width(label(name), _FONT) + 2 * _PADDING, _BOX_HEIGHT) for name in names])
        layout = _laid_out(graph, sizes, heads, sideways)
        if layout is not None and not sideways and _extent(layout)[0] > _WIDEST:
            layout = min(layout, _laid_out(graph, sizes, heads, True) or layout, key=lambda each: _extent(each).max())
    figure = new_figure(1, 1)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    note = f"{len(graph):,} node{'s' * (len(graph) != 1)}, {graph.size():,} edge{'s' * (graph.size() != 1)}"
    if layout is None:
        heads, note = False, f"{note}: too many to name"
        points = _draw_dots(axes, graph)
    else:
        points = _draw_layout(axes, graph, layout, heads)
    (left, top), (right, bottom) = points.min(axis=0) - 4, points.max(axis=0) + 4
    right = max(right, _draw_legend(axes, graph, legend, note, heads, (left + 4, bottom + 20)))
    bottom += 34
    axes.set(xlim=(left, right), ylim=(bottom, top))
    figure.set_size_inches((right - left) / 72, (bottom - top) / 72)
    return figure


def _laid_out(graph: Any, sizes: Any, heads: bool, sideways: bool) -> Layout | None:
    layout = laid_out(graph, sizes[:, ::-1] if sideways else sizes, heads)
    if layout is None or not sideways:
        return layout
    routes = [route._replace(points=route.points[:, ::-1]) for route in layout.routes]
    return Layout(layout.centres[:, ::-1], layout.sizes[:, ::-1], routes)


def _extent(layout: Layout) -> Any:
    return np.ptp(layout.centres, axis=0)


def _draw_layout(axes: "Axes", graph: Any, layout: Layout, heads: bool) -> Any:
    """Returns points that span the drawing."""
    _draw_routes(axes, layout.routes, heads)
    for (_, node), centre, size in zip(graph.nodes(data=True), layout.centres, layout.sizes, strict=True):
        _draw_box(axes, centre, size, node["colour"])
        axes.text(centre[0], centre[1] + 0.35 * _FONT, label(node["name"]), ha="center", size=_FONT, color=INK)
    corners = layout.centres - layout.sizes / 2, layout.centres + layout.sizes / 2
    return np.vstack([*corners, *(route.points for route in layout.routes)])


def _draw_box(axes: "Axes", centre: Any, size: Any, colour: str) -> None:
    from matplotlib.patches import FancyBboxPatch

    corner, (width, height) = tuple(np.subtract(centre, np.divide(size, 2))), size
    axes.add_artist(FancyBboxPatch(corner, width, height, "round,pad=0,rounding_size=4", fc=colour, ec=INK, lw=0.6))


def _draw_routes(axes: "Axes", routes: list[Route], heads: bool, faint: bool = True) -> None:
    """Lines without heads are `faint`, as they are many. Signs are mixed as they come, so no colour hides another."""
    from matplotlib.collections import LineCollection, PolyCollection

    width, alpha = (0.5, min(0.8, max(0.2, 2_000 / len(routes)))) if routes and faint and not heads else (1.0, 1.0)
    style: dict[str, Any] = {"lw": width, "alpha": alpha, "zorder": 0, "snap": False, "capstyle": "round"}
    for dashes, has_effect in (":", False), ("-", True):
        drawn = [route for route in routes if (route.sign != Sign.NONE) == has_effect]
        lines = [_up_to_the_head(route) if heads and route.arrives else route.points for route in drawn]
        colours = [_COLOURS[route.sign] for route in drawn]
        axes.add_collection(LineCollection(lines, colors=colours, ls=dashes, **style), False)
    arriving = [route for route in routes if heads and route.arrives]
    colours = [_COLOURS[route.sign] for route in arriving]
    axes.add_collection(PolyCollection(list(map(_head, arriving)), facecolors=colours, lw=0), False)


def _backward(route: Route) -> Any:
    """The unit vector from a route's end back along it."""
    step = route.points[-2] - route.points[-1]
    return step / np.linalg.norm(step)


def _up_to_the_head(route: Route) -> Any:
    return np.vstack((route.points[:-1], route.points[-1] + _SHORT_OF_THE_BOX * _backward(route)))


def _head(route: Route) -> Any:
    back = _backward(route)
    return route.points[-1] + np.array(_OUTLINES[route.sign]) @ [back, (-back[1], back[0])]


def _draw_dots(axes: "Axes", graph: Any) -> Any:
    """An overview, left to right, in which each feedback loop lies in one layer. Returns points that span it."""
    condensed = networkx.condensation(graph)
    numbers = layer_numbers(condensed)
    layers: dict[int, list[int]] = {}
    for node in graph:
        layers.setdefault(numbers[condensed.graph["mapping"][node]], []).append(node)
    width = min(2000, 100 * len(layers))
    height = min(1200, 20 * max(map(len, layers.values()), default=1))
    places = np.zeros((len(graph), 2))
    for number, nodes in layers.items():
        places[nodes, 0] = number * width / len(layers)
        places[nodes, 1] = (np.arange(len(nodes)) + 0.5) * height / len(nodes)
    _draw_routes(axes, [Route(places[[u, v]], sign, False) for u, v, sign in graph.edges(data="sign")], heads=False)
    colours = [colour for _, colour in graph.nodes(data="colour")]
    axes.scatter(places[:, 0], places[:, 1], s=14, c=colours, edgecolors=INK, lw=0.4)
    return np.vstack((places, (0, 0)))


def _draw_legend(axes: "Axes", graph: Any, legend: Legend, note: str, heads: bool, start: tuple[float, float]) -> float:
    """One line, of only what the graph has. Returns where it ends."""
    x, y = start

    def after(text: str, at: float) -> float:
        axes.text(at, y + 0.35 * _FONT, text, size=_FONT, color=INK)
        return at + text_width(text, _FONT) + 16

    signs = {sign for _, _, sign in graph.edges(data="sign")}
    colours = {colour for _, colour in graph.nodes(data="colour")}
    for sign, meaning in legend.signs.items():
        if sign in signs:
            _draw_routes(axes, [Route(np.array([(x, y), (x + 26, y)]), sign, True)], heads, faint=False)
            x = after(meaning, x + 30)
    for colour, meaning in legend.colours.items():
        if colour in colours:
            _draw_box(axes, (x + 9, y), (18, 12), colour)
            x = after(meaning, x + 23)
    return after(note, x)
