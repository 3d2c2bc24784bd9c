"""Attractors as grids, with a row for each variable and a column for each round."""

import os
from fractions import Fraction
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from ...verify.attractors.results import Attractor, Attractors
from ..attractors import attractors_headline, basin_share
from .canvas import ACCENT, INK, PAPER, WARM, label, new_figure, rendered, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ATTRACTORS, _ROUNDS, _VARIABLES = 24, 48, 400  # the most that are drawn
_TITLE_CHARACTERS = 80  # to a line
_CELL = 0.2  # inches
_LEAST_COLUMNS, _GAP = 3, 0.6  # cells; a fixed point is drawn wide enough for its heading


def plot_attractors(result: Attractors, path: str | os.PathLike[str]) -> None:
    save_figure(_figure(result), path)


def attractors_svg(result: Attractors) -> str:
    """An `<svg>` element, to go inside a page."""
    text = rendered(_figure(result), "svg").decode()
    return text[text.index("<svg") :]


def _figure(result: Attractors) -> "Figure":
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    shown, names = result.attractors[:_ATTRACTORS], result.variables[:_VARIABLES]
    grids = [np.array([[_drawn(v) for v in state[:_VARIABLES]] for state in each.states[:_ROUNDS]]).T for each in shown]
    widths = [max(_LEAST_COLUMNS, grid.shape[1]) for grid in grids]
    total = max(1, sum(widths) + _GAP * (len(widths) - 1))
    figure = new_figure(total * _CELL, (len(names) if shown else 1) * _CELL)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xlim=(0, total), ylim=(len(names), 0), xticks=[], yticks=[])
    largest = max((np.abs(grid).max() for grid in grids), default=0) or 1
    scale, left = Normalize(-largest, largest), 0.0
    colours = LinearSegmentedColormap.from_list("signed", [WARM, PAPER, ACCENT], 255)
    for number, (attractor, grid, width) in enumerate(zip(shown, grids, widths, strict=True), 1):
        edges = np.linspace(left, left + width, grid.shape[1] + 1)
        axes.pcolormesh(edges, np.arange(len(names) + 1), grid, cmap=colours, norm=scale, edgecolors="white", lw=0.5)
        _heading(axes, result, attractor, number, left, width)
        left += width + _GAP
    if shown:
        axes.set_yticks(np.arange(len(names)) + 0.5, map(label, names), fontsize=8, color=INK)
        axes.tick_params(length=0)
    if "format" in result.assumed and shown:
        bar = figure.add_axes((1 + 1 / total, 0, 0.6 / total, 1))
        figure.colorbar(ScalarMappable(scale, colours), bar).ax.tick_params(labelsize=7)
    title = fill(attractors_headline(result), _TITLE_CHARACTERS)  # its caveats may quote users' names
    _note(axes, title, (0, 1), 56 if result.initial_states else 34, fontsize=10, weight="bold", parse_math=False)
    _note(axes, _caption(result), (0, 0), -8, fontsize=7.5, va="top")
    return figure


def _drawn(value: Fraction) -> float:
    return (
        float(value) if abs(value) < 1e300 else 1e300 if value > 0 else -1e300
    )  # a format may hold more than a double


def _heading(axes: "Axes", result: Attractors, attractor: Attractor, number: int, left: float, width: int) -> None:
    lift = 0.3
    if attractor.basin is not None and result.initial_states:
        share = attractor.basin / result.initial_states
        axes.barh(-0.55, [width, width * share], 0.4, left, color=[PAPER, INK], clip_on=False)
        axes.text(left + width / 2, -0.95, basin_share(result, attractor), ha="center", fontsize=7.5, color=INK)
        lift = 1.7
    kind = "fixed" if attractor.length == 1 else f"cycle {attractor.length}"
    axes.text(left + width / 2, -lift, f"#{number}\n{kind}", ha="center", va="bottom", fontsize=7.5, color=INK)


def _note(axes: "Axes", text: str, corner: tuple[int, int], rise: int, **style: object) -> None:
    axes.annotate(text, corner, (0, rise), "axes fraction", "offset points", color=INK, **style)  # type: ignore[arg-type]


def _caption(result: Attractors) -> str:
    lines = ["Rounds run left to right." + ("" if "format" in result.assumed else " Blue is 1 and grey is 0.")]
    if result.initial_states:
        lines.append("Bars show each basin's share of the initial states.")
    if (drawn := min(len(result.attractors), _ATTRACTORS)) < result.count:
        lines.append(f"Only {drawn} of the attractors are drawn.")
    if any(each.length > _ROUNDS for each in result.attractors[:_ATTRACTORS]):
        lines.append(f"Cycles are cut after {_ROUNDS} rounds.")
    if len(result.variables) > _VARIABLES:
        lines.append(f"Only the first {_VARIABLES} variables are drawn.")
    return "\n".join(lines)
