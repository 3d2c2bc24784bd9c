"""Whether two networks are the same operations. They then agree even where a runtime overflows, or has leeway."""

from collections.abc import Callable, Hashable

import numpy as np

from ..numbers.floats import FloatFormat
from .graph import Graph, Leeway, Operator, entry
from .network import Network


def _function(graph: Graph, word: int) -> Hashable:
    activation = graph.activation(word)
    return activation.polynomial if graph.words["leeway"][word] == Leeway.NONE else activation


_DETAILS: dict[Operator, Callable[[Graph, int], Hashable]] = {
    Operator.DOT: lambda graph, word: graph.plan(word) if isinstance(graph.type(word), FloatFormat) else None,
    Operator.PIECEWISE: _function,
    Operator.CONVERT: Graph.type,
    Operator.STEPS: Graph.staircase,
    Operator.MAXIMUM: Graph.type,
    Operator.PRODUCT: Graph.type,
    Operator.ARGMAX: Graph.type,
    Operator.QUOTIENT: Graph.type,
    Operator.ROOT: Graph.type,
}


def same_operations(left: Network, right: Network) -> bool:
    """Nothing is simplified but plain copies: after an overflow, even a weight of zero makes a difference."""
    if left.feedforward != right.feedforward or left.saturates != right.saturates or left.format != right.format:
        return False
    if (left.graph.has_leeway or right.graph.has_leeway) and not _run_alike(left, right):
        return False
    known: dict[Hashable, int] = {}
    ours, theirs = numbered(left.graph, known), numbered(right.graph, known)
    if not np.array_equal(ours[left.graph.printed], theirs[right.graph.printed]):
        return False
    return left.feedforward or (
        np.array_equal(ours[left.graph.results[left.given]], theirs[right.graph.results[right.given]])
        and _state(left) == _state(right)
        and (left.rounds, left.reads) == (right.rounds, right.reads)
    )


def _run_alike(left: Network, right: Network) -> bool:
    """Whether both may be taken to use their leeway in one way. A Softplus and its spelled-out form do not."""
    same_kernels = left.kernels is None or right.kernels is None or left.kernels == right.kernels
    return same_kernels and left.arithmetic == right.arithmetic and not left.arithmetic.members


def _state(network: Network) -> tuple[object, ...]:
    """How a recurrent network starts, is fed and attends, by its INPUT words: instant nodes may stand anywhere."""
    ports = (np.searchsorted(network.given, nodes).tolist() for nodes in (network.inputs, network.stream))
    return network.initial[network.given].tolist(), *ports, network.graph.thresholds


def numbered(graph: Graph, known: dict[Hashable, int]) -> np.ndarray:
    """A number for each word, which it shares with just the words that are computed alike from the same inputs."""
    numbers = -1 - np.arange(len(graph))
    for word in range(graph.inputs, len(graph)):
        about, operator, fmt = graph.words[word], graph.operator(word), graph.type(word)
        operands, weights = numbers[graph.operands[graph.span(word)]], graph.weights[graph.span(word)]
        is_plain = operator == Operator.DOT and not about["bias"] and not about["leeway"]
        is_copy = is_plain and len(weights) == 1 and fmt.value(weights[0]) == 1
        if is_copy and graph.type(graph.operands[graph.starts[word]]) == fmt:
            numbers[word] = operands[0]
            continue
        detail = entry(_DETAILS, operator, "identity")(graph, word)
        key = (
            operator,
            fmt,
            detail,
            *about[["bias", "leeway", "slack", "drift"]].item(),
            operands.tobytes(),
            weights.tobytes(),
        )
        numbers[word] = known.setdefault(key, len(known))
    return numbers
