"""onnxruntime's integer kernels."""

import numpy as np

from ...execution.kernels import Array
from ..quantisation import Kernel
from .quantised import QuantisedGraph, Recipes


def scaled_in_floats(graph: QuantisedGraph, node: int, total: int) -> int:
    """From an accumulator to the stored result: both it and the multiplier are floats, and their product is rounded."""
    result = graph.quantiser(node)
    product = np.float32(graph.source_quantiser(node).scale) * graph.quantisation.nodes["weight_scale"][node]
    multiplier = product / np.float32(result.scale)

    def requantise(totals: Array) -> Array:
        stored: Array = np.rint(totals.astype(np.float32) * multiplier).astype(np.float64) + result.zero
        return stored

    return graph.table(total, graph.type(node), ("in floats", multiplier, result.zero), requantise)


def _dense(graph: QuantisedGraph, node: int) -> int:
    return scaled_in_floats(graph, node, graph.accumulator(node))


PLAIN = Recipes("onnx", {Kernel.DENSE: _dense})
LITERAL = Recipes("onnx", PLAIN.kernels, optimises=False)
