"""Where in the domain two networks differ: a curve over one input, or a map over two."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.base import Model
from ...model.execution.budget import without_notices
from ...model.execution.kernels import Array
from ...model.io.domains import DomainLike, parse_domain
from ...model.networks import Network
from ...model.numbers.doubles import to_double
from ...model.numbers.values import shortened
from ...model.results import to_json
from ...verify.networks.distance.sampling import HUGE, Axis, Landscape, landscape
from ...verify.results import Distance
from ...verify.sequences import unroll
from ..headlines import headline
from .canvas import ACCENT, INK, WARM, label, new_figure, paragraph, picture_kind, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_QUANTITY = "largest difference of an output"
_STAR: dict[str, Any] = {"marker": "*", "ms": 16, "mfc": WARM, "mec": "white", "ls": "", "clip_on": False, "zorder": 5}
_BOUND: dict[str, Any] = {"color": INK, "ls": "--", "lw": 1}
_FARTHEST_BOUND = 3  # times the greatest difference; a line higher up would flatten the curve


def plot_distance(
    result: Distance,
    load: Callable[[], tuple[Model, Model]],
    path: str | os.PathLike[str],
    *,
    domain: DomainLike | None = None,
    scores: bool = False,
) -> None:
    """`load`, `domain` and `scores` are those that gave the result. Without bounds, the picture only says why."""
    picture_kind(path)
    sampled = None
    if result.witness is not None and result.lower is not None:
        with without_notices():  # they were given when the files were first read
            models, box = load(), None if domain is None else parse_domain(domain)
        whole = unroll(models, box)
        (left, right), box = (whole.models, whole.domain) if whole else (models, box)
        assert isinstance(left, Network) and isinstance(right, Network)
        sampled = landscape(left, right, box, result.witness, scores)
    save_figure(distance_figure(result, sampled), path)


def distance_figure(result: Distance, sampled: Landscape | None) -> "Figure":
    width = 11 if sampled and sampled.profiles else 7.5
    figure = new_figure(width, 5 if sampled and sampled.axes else 0.1)
    title = paragraph(headline("distance", to_json(result)), int(10.5 * width))
    figure.text(0.01, 1.02, title, size=11, weight="bold", color=INK, va="bottom")
    figure.text(0.01, -0.02, paragraph(_caption(sampled), int(14.5 * width)), size=9, color=INK, va="top")
    if sampled is None or not sampled.axes:
        return figure
    figure.set_layout_engine("constrained", rect=(0, 0.05, 1, 0.95))
    if sampled.profiles:
        cells = figure.add_gridspec(len(sampled.profiles), 2, width_ratios=(3, 2), wspace=0.06)
        main = figure.add_subplot(cells[:, 0])
        main.set_title("Through the witness", size=10, loc="left")
        _draw_profiles([figure.add_subplot(cells[k, 1]) for k in range(len(sampled.profiles))], result, sampled)
    else:
        main = figure.add_subplot()
    if len(sampled.axes) == 1:
        _draw_curve(main, result, sampled.axes[0], sampled.differences, _greatest(result, sampled.differences))
        main.set_ylabel(_QUANTITY)
    else:
        _draw_map(figure, main, result, sampled)
    _draw_legend(figure, result)
    return figure


def _draw_legend(figure: "Figure", result: Distance) -> None:
    """The upper bound is stated even where its line lies too high to be drawn."""
    from matplotlib.lines import Line2D

    assert result.lower is not None and result.upper is not None
    lower, upper = (to_double(end) for end in (shortened(result.lower, up=False), shortened(result.upper, up=True)))
    drawn = any(line.get_linestyle() == "--" for axes in figure.axes for line in axes.lines)
    marks = Line2D([], [], **_STAR), Line2D([], [], **_BOUND, visible=drawn)
    texts = f"witness, which differs by at least {lower:g}", f"proved upper bound: {upper:g}"
    figure.legend(
        marks,
        texts,
        loc="center left",
        bbox_to_anchor=(0, 0.02),
        bbox_transform=figure.transFigure,
        ncols=2,
        frameon=False,
    )


def _draw_map(figure: "Figure", axes: "Axes", result: Distance, sampled: Landscape) -> None:
    across, up = sampled.axes
    top = _greatest(result, sampled.differences)
    mesh = axes.pcolormesh(_edges(across), _edges(up), sampled.differences.T, cmap="Blues", vmin=0, vmax=top)
    mesh.set_rasterized(True)
    figure.colorbar(mesh, ax=axes, label=_QUANTITY, pad=0.02)
    axes.plot(across.witness, up.witness, **_STAR)
    _name(axes, "x", across)
    _name(axes, "y", up)


def _draw_profiles(panels: list["Axes"], result: Distance, sampled: Landscape) -> None:
    top = _greatest(result, np.concatenate([greatest for _, greatest in sampled.profiles]))
    for axes, (axis, greatest) in zip(panels, sampled.profiles, strict=True):
        seen = ~np.isnan(greatest)
        _draw_curve(axes, result, replace(axis, values=axis.values[seen]), greatest[seen], top)
        axes.tick_params(labelsize=8)
        axes.xaxis.labelpad = 0
    panels[0].set_title("Over the whole domain, along each input", size=10, loc="left")


def _draw_curve(axes: "Axes", result: Distance, axis: Axis, differences: Array, top: float) -> None:
    assert result.lower is not None and result.upper is not None
    axes.fill_between(axis.values, differences, step="mid", color=ACCENT, alpha=0.2, lw=0)
    axes.plot(axis.values, differences, drawstyle="steps-mid", color=ACCENT, lw=0.9)
    axes.plot(axis.witness, min(to_double(result.lower), top), **_STAR)
    if (upper := to_double(shortened(result.upper, up=True))) <= _FARTHEST_BOUND * top:
        axes.axhline(upper, **_BOUND)
        top = max(top, upper)
    axes.set_ylim(0, 1.1 * top)
    axes.spines[["top", "right"]].set_visible(False)
    _name(axes, "x", axis)


def _name(axes: "Axes", which: str, axis: Axis) -> None:
    if axis.stretched:
        step = max(1, int(np.log10(np.abs(axis.values).max(initial=1)) / 2.2))
        axes.set(**{f"{which}scale": "symlog"})
        axes.set(**{f"{which}ticks": [0, *(sign * 10.0 ** (step * k) for sign in (-1, 1) for k in (1, 2))]})
    if axis.values[0] < axis.values[-1]:
        axes.set(**{f"{which}lim": (axis.values[0], axis.values[-1])})
    axes.set(**{f"{which}label": label(axis.name)})


def _edges(axis: Axis) -> Array:
    """Of the cells around the samples."""
    return np.concatenate((axis.values[:1], (axis.values[:-1] + axis.values[1:]) / 2, axis.values[-1:]))


def _greatest(result: Distance, differences: Array) -> float:
    """Where a scale ends."""
    assert result.lower is not None
    return max(float(np.nanmax(differences)), min(to_double(result.lower), HUGE)) or 1.0


def _caption(sampled: Landscape | None) -> str:
    if sampled is None:
        return "There is no distance to draw."
    if not sampled.axes:
        return "The domain holds one input, so there is nothing to draw."
    text = (
        f"The picture is sampled, at {sampled.differences.size + sampled.random_inputs:,} inputs, and proves nothing: "
    )
    text += "between the samples the difference may be larger, up to the proved bound."
    if sampled.profiles:
        among = f"{sampled.varying:,}" if sampled.ranked == sampled.varying else f"{sampled.ranked:,} tried"
        text += (
            f" The map is over the two inputs, of {among}, that change the witness's difference most; the others are as"
            f" in the witness. Each curve is the greatest difference among {sampled.random_inputs:,} random inputs."
        )
    return text
