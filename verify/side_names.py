"""What a note on a counterexample calls the two models."""

from pathlib import PurePath

from ..model.base import Model
from ..model.networks import Network


def side_names(left: Model, right: Model) -> tuple[str, str]:
    """Their files, or else their formats, where that tells them apart; otherwise "the left" and "the right"."""
    if left.origin and right.origin and PurePath(left.origin).name != PurePath(right.origin).name:
        return PurePath(left.origin).name, PurePath(right.origin).name
    if isinstance(left, Network) and isinstance(right, Network) and left.format != right.format:
        return f"the {left.format} network", f"the {right.format} network"
    return "the left", "the right"
