"""Networks and what they mean: layers, an arithmetic that turns them into an operator graph, and ways to run that."""

from .network import Network, Node, SoftmaxGroup
from .sums import SumKind

__all__ = ["Network", "Node", "SoftmaxGroup", "SumKind"]
