"""A network's operator graph as the plain data that the checker takes. It is copied, and nothing is worked out."""

from typing import Any

from ...model.networks import Network
from ...model.networks.graph import Graph, Operator, entry
from ...model.networks.plans import Move
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.formats import NumberFormat
from ...model.numbers.polynomials import Piece
from ...model.rounds import EVERY_ROUND
from . import no_certificate

_OPERATORS = {
    Operator.INPUT: "given",
    Operator.DOT: "dot",
    Operator.PIECEWISE: "piecewise",
    Operator.CONVERT: "convert",
    Operator.STEPS: "steps",
    Operator.MAXIMUM: "maximum",
    Operator.PRODUCT: "multiply",
    Operator.ARGMAX: "argmax",
    Operator.QUOTIENT: "divide",
    Operator.ROOT: "root",
}
_MOVES = {move: move.name.lower() for move in Move}


def plain_graph(network: Network) -> dict[str, Any]:
    """It holds nothing that JSON could not."""
    require_every_read(network)
    graph = network.graph
    ends = [each for staircase in graph.staircases for each in (staircase.source, staircase.type)]
    formats = list(dict.fromkeys([*graph.types, *ends]))
    return {
        "formats": [_format(each) for each in formats],
        "words": [_word(graph, word, formats.index(graph.type(word))) for word in range(len(graph))],
        "plans": [[(_MOVES[move], target, other) for move, target, other in plan.steps] for plan in graph.plans],
        "activations": [[_piece(piece) for piece in activation.pieces] for activation in graph.activations],
        "staircases": [
            {
                "from": formats.index(each.source),
                "to": formats.index(each.type),
                "bounds": each.bounds,
                "levels": each.values,
            }
            for each in graph.staircases
        ],
        "given": _given(network),
        "printed": graph.printed.tolist(),
        "thresholds": [(int(word), int(least)) for word, least in graph.thresholds.items()],
        "feedforward": network.feedforward,
        "rounds": network.rounds.listed,
        "every": network.rounds.every,
        "ports": network.words("binary").formats,
    }


def require_every_read(network: Network) -> None:
    """The checker gives the program the stream's value of every round. `equiv` would give it only those of `reads`."""
    if len(network.stream) and network.reads != EVERY_ROUND:
        raise no_certificate(f"a network that reads its stream only in the rounds {network.reads}")


def _format(fmt: NumberFormat) -> dict[str, Any]:
    if isinstance(fmt, FixedFormat):
        return {"low": fmt.low, "high": fmt.high, "unit": str(fmt.unit), "zero": fmt.zero, "wraps": fmt.wraps}
    fields = ("base", "precision", "min_exponent", "max_exponent", "max_significand", "subnormals")
    return {name: getattr(fmt, name) for name in fields}


def _word(graph: Graph, word: int, format: int) -> dict[str, Any]:
    return {
        "operator": entry(_OPERATORS, graph.operator(word), "name in certificates"),
        "format": format,
        "operands": graph.operands[graph.span(word)].tolist(),
        "weights": graph.weights[graph.span(word)].tolist(),
        "bias": int(graph.words["bias"][word]),
        "detail": int(graph.words["detail"][word]),
    }


def _piece(piece: Piece) -> dict[str, Any]:
    return {"upto": None if piece.upto is None else str(piece.upto), "terms": [*map(str, piece.coefficients)]}


def _given(network: Network) -> list[dict[str, Any]]:
    """The inputs, streams and registers. The checker takes the inputs, and the streams, to be in this order."""
    graph, held = network.graph, set(network.held)
    nodes: list[int] = graph.words["node"][: graph.inputs].tolist()
    roles = {"input": network.inputs.tolist(), "stream": network.stream.tolist()}
    starts = {node: role for role, members in roles.items() for node in members}
    if any([node for node in nodes if starts.get(node) == role] != members for role, members in roles.items()):
        raise no_certificate("a network whose inputs are not in the order of its nodes")
    return [
        {
            "word": word,
            "start": starts.get(node, int(network.initial[node])),
            "next": int(graph.results[node]) if node in held else None,
        }
        for word, node in enumerate(nodes)
    ]
