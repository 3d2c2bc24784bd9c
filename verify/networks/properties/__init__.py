"""Whether a feedforward network can reach a VNN-LIB property's bad outcome, or overflow, on a domain."""

from .answer import check_network

__all__ = ["check_network"]
