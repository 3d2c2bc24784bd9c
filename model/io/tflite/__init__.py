"""TensorFlow Lite files, in int8 and float32. docs/formats.md lists what is read."""

from .reader import read

__all__ = ["read"]
