"""All arithmetics at once. Every word has leeway, so the plan serves only to guide a search."""

from .rules import Arithmetic
from .sequential import in_sequence

ANY = Arithmetic(
    "any",
    "every order and grouping of each sum, fused or not, in the format or a wider one",
    in_sequence,
    fuses=True,
    members=("onnxruntime", "sequential", "xnnpack", "paper"),
)
