"""Figures and their files, without pyplot's global state or a display."""

import io
import os
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ...model.errors import InputError
from ...model.io.files import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, PAPER, ACCENT, WARM = "#1f2937", "#e8ecf1", "#1d5fa8", "#c2571a"

_LABEL_CHARACTERS = 32


def picture_kind(path: str | os.PathLike[str]) -> str:
    """`svg` or `png`. Call it before long work: it refuses a picture that could not be drawn afterwards."""
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("svg", "png"):
        raise InputError(f"{path}: a picture's name must end in .svg or .png")
    _require_matplotlib()
    return kind


def new_figure(width: float, height: float) -> "Figure":
    _require_matplotlib()
    from matplotlib.figure import Figure

    return Figure((width, height), facecolor="white")


def label(name: str) -> str:
    """A user's name as plain text of a bounded length: no control characters, and no $ that starts mathematics."""
    shown = "".join(c if c.isprintable() else "?" for c in name[:_LABEL_CHARACTERS])
    return shown.replace("$", r"\$") + "…" * (len(name) > _LABEL_CHARACTERS)


def rendered(figure: "Figure", kind: str) -> bytes:
    """The same figure gives the same bytes, and the text of an SVG can be searched."""
    from matplotlib import rc_context

    content = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "bnlkit"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"] if kind == "svg" else ["Software"])
        figure.savefig(content, format=kind, dpi=130, bbox_inches="tight", pad_inches=0.15, metadata=metadata)
    return content.getvalue()


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    write_file(path, rendered(figure, picture_kind(path)))


def _require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("pictures need matplotlib; install it, or bnlkit with its plots extra: pip install '.[plots]'")
