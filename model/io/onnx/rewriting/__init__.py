"""What exporters write besides standard operators, as passes from graph to graph. docs/exports.md lists them.

A step that a pass makes has the `place` of the one that it stands for, so an error still names the user's node.
"""

from dataclasses import replace

from ....numbers.floats import FloatFormat
from ..graph import Graph
from ..precision import own_format
from ..quantised.expansion import is_quantised
from ..quantised.types import integer_inputs
from .activations import with_whole_activations
from .fused import without_fusions
from .kernels import kernels_of
from .known import without_cast_like
from .normalising import with_normalizers, without_renormalising
from .scikit import without_scikit_learn


def rewritten(graph: Graph, chosen: FloatFormat | None) -> Graph:
    """`chosen` is the user's format, if any."""
    for rewrite in (without_fusions, without_cast_like, without_scikit_learn, without_renormalising, with_normalizers):
        graph = rewrite(graph)
    graph = replace(graph, kernels=kernels_of(graph))
    if is_quantised(graph) or integer_inputs(graph):  # which steps become integer kernels depends on every reader
        return graph
    return with_whole_activations(graph, chosen or own_format(graph))
