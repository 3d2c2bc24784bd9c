"""TensorFlow Lite for Microcontrollers: plain loops in floats, and integer kernels that scale by 31-bit multipliers."""

from .quantised import Recipes
from .rules import Arithmetic
from .sequential import in_sequence

TFLITE_MICRO = Arithmetic(
    "tflite-micro",
    "integers scaled by 31-bit multipliers, and floats summed from left to right",
    in_sequence,
    runs_in="fp32",
    recipes=Recipes("tflite", {}),
)
