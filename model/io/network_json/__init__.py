"""`.json` network files. docs/formats.md describes them."""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
