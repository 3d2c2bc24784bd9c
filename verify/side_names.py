"""What a note on a counterexample calls the two models."""

from pathlib import PurePath

from ..model.base import Model
from ..model.networks import Network

BY_POSITION = "on the left", "on the right"


def side_names(left: Model, right: Model) -> tuple[str, str]:
    """Their files, or else their formats, where that tells them apart; otherwise "the left" and "the right"."""
    if files := _files(left, right):
        return files
    if isinstance(left, Network) and isinstance(right, Network) and left.format != right.format:
        return f"the {left.format} network", f"the {right.format} network"
    return "the left", "the right"


def side_phrases(left: Network, right: Network) -> tuple[str, str]:
    """The same as words that follow a value: "in a.onnx", "in fp16" or "under xnnpack"."""
    ours, theirs = _files(left, right) or (left.format.name, right.format.name)
    if ours != theirs:
        return f"in {ours}", f"in {theirs}"
    if left.arithmetic.name != right.arithmetic.name and not (left.arithmetic.members or right.arithmetic.members):
        return f"under {left.arithmetic.name}", f"under {right.arithmetic.name}"
    return BY_POSITION


def _files(left: Model, right: Model) -> tuple[str, str] | None:
    """The gate's models have no `origin`, so a result that it keeps by content never names a file."""
    ours, theirs = (PurePath(model.origin or "").name for model in (left, right))
    return (ours, theirs) if ours and theirs and ours != theirs else None
