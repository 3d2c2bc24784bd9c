"""Whether two feedforward networks agree on every input of a domain: exactly, in their argmax, or within a bound."""

from .answer import compare_networks

__all__ = ["compare_networks"]
