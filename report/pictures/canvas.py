"""Figures and their files, without pyplot's global state or a display."""

import io
import os
import textwrap
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ...model.errors import InputError
from ...model.io.files import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, PAPER, ACCENT, WARM = "#1f2937", "#e8ecf1", "#1d5fa8", "#c2571a"

_LABEL_CHARACTERS = 48
_DOTS_PER_INCH, _MOST_DOTS = 130, 25e6  # a larger PNG is drawn more coarsely
_LONGEST_SIDE = 30_000  # dots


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
    if len(name) > _LABEL_CHARACTERS:  # long names tend to differ at their ends
        name = f"{name[: _LABEL_CHARACTERS // 2]}…{name[1 - _LABEL_CHARACTERS // 2 :]}"
    return plain(name)


def plain(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def paragraph(text: str, characters: int) -> str:
    """Plain text in lines of at most so many characters."""
    return "\n".join(map(plain, textwrap.wrap(text, characters, break_on_hyphens=False)))


def text_width(text: str, size: float) -> float:
    """In points."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return float(text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)[0])


def rendered(figure: "Figure", kind: str) -> bytes:
    """The same figure gives the same bytes, and the text of an SVG can be searched."""
    from matplotlib import rc_context

    content, (width, height) = io.BytesIO(), figure.get_size_inches()
    dpi = min(_DOTS_PER_INCH, (_MOST_DOTS / (width * height)) ** 0.5, _LONGEST_SIDE / max(width, height))
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "bnlkit"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"] if kind == "svg" else ["Software"])
        figure.savefig(content, format=kind, dpi=dpi, bbox_inches="tight", pad_inches=0.15, metadata=metadata)
    return content.getvalue()


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    write_file(path, rendered(figure, picture_kind(path)))


def _require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("pictures need matplotlib; install it, or bnlkit with its plots extra: pip install '.[plots]'")
