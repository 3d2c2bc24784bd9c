"""Whether a quantised network can overflow at all. Its integers are small, so mostly it cannot."""

import numpy as np

from ..numbers.doubles import to_doubles
from ..numbers.fixed import FixedFormat
from .graph import Graph, Operator

_SPARE = 2.0  # the roundings of an fp32 sum of up to so many terms enlarge it by less
_MOST_TERMS = 2**20


def may_wrap(graph: Graph) -> bool:
    return any(isinstance(fmt, FixedFormat) and fmt.wraps for fmt in graph.types)


def may_saturate(graph: Graph) -> bool:
    """False only if no float of a quantised network's graph can pass the end of fp32, on any input."""
    sizes = np.zeros(len(graph))
    for word in range(len(graph)):
        fmt, operator, span = graph.type(word), graph.operator(word), graph.span(word)
        read = sizes[graph.operands[span]]
        if operator == Operator.STEPS:
            ends = graph.staircase(word).values
            sizes[word] = max(-fmt.value(ends[0]), fmt.value(ends[-1]))
        elif operator == Operator.INPUT or isinstance(fmt, FixedFormat):
            sizes[word] = fmt.largest
        elif operator == Operator.MAXIMUM:
            sizes[word] = read.max()
        elif operator == Operator.ARGMAX:
            sizes[word] = np.abs(to_doubles(fmt, graph.weights[span])).max()
        elif operator == Operator.PRODUCT and _SPARE * read.prod() <= float(fmt.largest):
            sizes[word] = _SPARE * read.prod()
        elif operator == Operator.PIECEWISE and _only_clips(graph, word):
            sizes[word] = max(read[0], *(float(abs(piece.coefficients[0])) for piece in graph.activation(word).pieces))
        elif operator in (Operator.DOT, Operator.CONVERT) and len(read) <= _MOST_TERMS:
            weights = np.abs(to_doubles(fmt, graph.weights[span])) if operator == Operator.DOT else np.ones(1)
            sizes[word] = _SPARE * (weights @ read + float(abs(fmt.value(graph.words["bias"][word]))))
            if sizes[word] > float(fmt.largest):
                return True
        else:
            return True
    return False


def _only_clips(graph: Graph, word: int) -> bool:
    return all(piece.is_identity or not piece.order for piece in graph.activation(word).pieces)
