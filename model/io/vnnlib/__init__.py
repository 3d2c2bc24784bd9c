"""VNN-LIB properties of one network: version 1.0 (`X_0`), and 2.0 (`declare-network`, `X[0]`)."""

from .reader import PropertyLike, load_property, parse_property, read_property

__all__ = ["PropertyLike", "load_property", "parse_property", "read_property"]
