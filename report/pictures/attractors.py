"""Attractors as grids, with a row for each variable and a column for each round."""

import math
import os
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...model.execution.kernels import Array
from ...model.numbers.values import show_value
from ...verify.attractors.results import Attractors
from ..attractors import attractors_headline, basin_share
from .canvas import ACCENT, INK, PAPER, WARM, label, new_figure, paragraph, rendered, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ATTRACTORS, _ROUNDS, _VARIABLES = 100, 48, 400  # the most that are drawn
_CELLS = 200_000  # past these, no further attractor is drawn
_ROW, _SHAPE = 48, 1.6  # the cells of a row that is never wrapped, and the width over the height that wrapping aims at
_TITLE_CHARACTERS = 80  # to a line
_CELL = 0.2  # inches
_LEAST_COLUMNS, _GAP = 3, 0.6  # cells; a fixed point is drawn wide enough for its heading


def plot_attractors(result: Attractors, path: str | os.PathLike[str]) -> None:
    save_figure(attractors_figure(result), path)


def attractors_svg(result: Attractors) -> str:
    """An `<svg>` element, to go inside a page."""
    text = rendered(attractors_figure(result), "svg").decode()
    return text[text.index("<svg") :]


def attractors_figure(result: Attractors) -> "Figure":
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    names, grids, of_numbers = result.variables[:_VARIABLES], _grids(result), _is_of_numbers(result)
    widths = [max(_LEAST_COLUMNS, grid.shape[1]) for grid in grids]
    heading = 4.5 if result.initial_states else 3  # cells above each row
    pitch = len(names) + heading
    places = _wrapped(widths, pitch)
    rows = places[-1][0] + 1 if places else 0
    total = max((left + width for (_, left), width in zip(places, widths, strict=True)), default=1)
    height = rows * pitch or 0.5
    figure = new_figure(total * _CELL, height * _CELL)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xlim=(0, total), ylim=(height, 0), xticks=[], yticks=[])
    largest = max((np.abs(grid).max(initial=0) for grid in grids), default=0) or 1
    scale = Normalize(-largest, largest)
    colours = LinearSegmentedColormap.from_list("signed", [WARM, PAPER, ACCENT], 255)
    for number, (grid, width, (row, left)) in enumerate(zip(grids, widths, places, strict=True), 1):
        top = row * pitch + heading
        edges = np.linspace(left, left + width, grid.shape[1] + 1), top + np.arange(len(names) + 1)
        axes.pcolormesh(*edges, grid, cmap=colours, norm=scale, edgecolors="white", lw=0.5)
        _heading(axes, result, number, left, top, width)
    _name_rows(axes, result, [row * pitch + heading for row in range(rows)])
    if of_numbers and grids:
        bar = figure.add_axes((1 + 1 / total, 1 - pitch / height, 0.6 / total, len(names) / height))
        figure.colorbar(ScalarMappable(scale, colours), bar).ax.tick_params(labelsize=7)
    lines = [*_conditions(result, of_numbers), attractors_headline(result)]
    title = "\n".join(paragraph(line, max(_TITLE_CHARACTERS, int(2 * total))) for line in lines)
    _note(axes, title, (0, 1), 2, fontsize=10, weight="bold", va="bottom")
    _note(axes, _caption(result, len(grids), of_numbers), (0, 0), -8, fontsize=7.5, va="top")
    return figure


def _grids(result: Attractors) -> list[Array]:
    grids, cells = [], 0
    for each in result.attractors[:_ATTRACTORS]:
        if cells > _CELLS:
            break
        grids.append(np.array([[_drawn(v) for v in state[:_VARIABLES]] for state in each.states[:_ROUNDS]]).T)
        cells += grids[-1].size
    return grids


def _wrapped(widths: list[int], pitch: float) -> list[tuple[int, float]]:
    """The row and the left edge of each grid. Rows are about equally long, and the whole is shaped like a slide."""
    total = sum(widths) + _GAP * len(widths)
    rows = max(1, min(math.ceil(total / _ROW), round((total / pitch / _SHAPE) ** 0.5 + 0.3)))
    places, row, left = [], 0, 0.0
    for width in widths:
        if left and left + width / 2 > total / rows + _GAP:
            row, left = row + 1, 0.0
        places.append((row, left))
        left += width + _GAP
    return places


def _is_of_numbers(result: Attractors) -> bool:
    """Whether the cells need a colour scale. A baseline's attractors come without an arithmetic."""
    values = (value for each in result.attractors for state in each.states for value in state)
    return result.arithmetic is not None or any(value not in (0, 1) for value in values)


def _conditions(result: Attractors, of_numbers: bool) -> list[str]:
    """What was held fixed, as a line of the title."""
    held, parts = result.held or {}, []
    if held and of_numbers:
        parts.append("held at " + ", ".join(f"{name}={show_value(value)}" for name, value in held.items()))
    else:
        for value, kind in enumerate(("knock-out", "over-expression")):
            if names := [name for name in held if held[name] == value]:
                parts.append(f"{kind} of {', '.join(names)}")
    if "inputs" in result.assumed:
        parts.append(f"inputs at {result.assumed['inputs']}" + " unless set" * bool(held))
    line = "; ".join(parts)
    return [line[0].upper() + line[1:]] if line else []


def _name_rows(axes: "Axes", result: Attractors, tops: list[float]) -> None:
    names, held = result.variables[:_VARIABLES], result.held or {}
    ticks = [top + place + 0.5 for top in tops for place in range(len(names))]
    axes.set_yticks(ticks, [label(name) for name in names] * len(tops), fontsize=8, color=INK)
    axes.tick_params(length=0)
    for text, name in zip(axes.get_yticklabels(), names * len(tops), strict=True):
        if name in held:
            text.set(color=WARM, weight="bold")


def _drawn(value: Fraction) -> float:
    """A format may hold more than a double."""
    return float(value) if abs(value) < 1e300 else 1e300 if value > 0 else -1e300


def _heading(axes: "Axes", result: Attractors, number: int, left: float, top: float, width: int) -> None:
    attractor, middle, lift = result.attractors[number - 1], left + width / 2, 0.3
    if attractor.basin is not None and result.initial_states:
        share = attractor.basin / result.initial_states
        axes.barh(top - 0.55, [width, width * share], 0.4, left, color=[PAPER, INK], clip_on=False)
        axes.text(middle, top - 0.95, basin_share(result, attractor), ha="center", fontsize=7.5, color=INK)
        lift = 1.7
    kind = "fixed" if attractor.length == 1 else f"cycle {attractor.length}"
    axes.text(middle, top - lift, f"#{number}\n{kind}", ha="center", va="bottom", fontsize=7.5, color=INK)


def _note(axes: "Axes", text: str, corner: tuple[int, int], rise: int, **style: object) -> None:
    axes.annotate(text, corner, (0, rise), "axes fraction", "offset points", color=INK, **style)  # type: ignore[arg-type]


def _caption(result: Attractors, drawn: int, of_numbers: bool) -> str:
    lines = ["Rounds run left to right." + ("" if of_numbers else " Blue is 1 and grey is 0.")]
    if result.initial_states:
        lines.append("Bars show each basin's share of the initial states.")
    if drawn < result.count:
        lines.append(f"Only {drawn} of the attractors are drawn.")
    if any(each.length > _ROUNDS for each in result.attractors[:drawn]):
        lines.append(f"Cycles are cut after {_ROUNDS} rounds.")
    if len(result.variables) > _VARIABLES:
        lines.append(f"Only the first {_VARIABLES} variables are drawn.")
    return "\n".join(lines)
