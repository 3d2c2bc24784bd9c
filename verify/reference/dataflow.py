"""One round of a network, or the whole run of a feedforward one, as a list of rounded operations."""

from collections.abc import Sequence
from itertools import count
from typing import Literal, NamedTuple

from ...model.networks import Network
from ...model.numbers.polynomials import Activation, pairwise_sum, powers


class Operation(NamedTuple):
    """Operands are indices of earlier operations. `numbers` holds ordinals. A result is a word unless noted.

    free:      a value that is given
    free bit:  one bit that is given
    constant:  numbers[0]
    select:    of operands[1:], the first choice k with operands[0] <= numbers[k], or else the last
    at_least:  one bit: whether operands[0] >= operands[1]
    any:       one bit: whether one of the operands, all bits, is set
    always:    one bit, set
    """

    kind: Literal["free", "free bit", "constant", "add", "multiply", "select", "at_least", "any", "always"]
    operands: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()

    @property
    def is_bit(self) -> bool:
        return self.kind in ("free bit", "at_least", "any", "always")


FREE = Operation("free")


class Dataflow:
    """`given` and `results` map nodes to operations: their values before the round, and after it.

    A label is the name under which a translation may keep that operation's result. docs/proofs.md lists them.
    """

    def __init__(self, network: Network) -> None:
        self.format = network.format
        self.operations: list[Operation] = []
        self.labels: list[str] = []
        self._constants: dict[int, int] = {}
        free = network.inputs.tolist() if network.feedforward else range(len(network.names))
        self.given = {node: self._emit(f"n{node}", FREE) for node in free}
        self.results = dict(self.given) if network.feedforward else {}
        self.totals: dict[int, int] = {}  # by node: what its activation is applied to
        read = self.results if network.feedforward else self.given
        for node in network.computed:
            edges = [(read[source], self._constant(weight)) for source, weight in network.edges(node)]
            self.totals[node] = self._aggregate(f"n{node}", edges, int(network.biases[node]))
            self.results[node] = self._activate(f"n{node}", network.activation(node), self.totals[node])
        self.printed = [read[node] for node in network.outputs.tolist()]
        met = [
            self._emit(f"n{node}.met", Operation("at_least", (read[node], self._constant(threshold))))
            for node, threshold in network.thresholds.items()
        ]
        self.attention = self._emit("attends", Operation("any" if met else "always", tuple(met)))

    def _emit(self, label: str, operation: Operation) -> int:
        self.operations.append(operation)
        self.labels.append(label)
        return len(self.operations) - 1

    def _constant(self, ordinal: int) -> int:
        if ordinal not in self._constants:
            label = f"k{ordinal}".replace("-", "_")
            self._constants[ordinal] = self._emit(label, Operation("constant", (), (ordinal,)))
        return self._constants[ordinal]

    def _sum(self, label: str, terms: Sequence[int]) -> int:
        numbers = count()
        return pairwise_sum(terms, lambda x, y: self._emit(f"{label}{next(numbers)}", Operation("add", (x, y))))

    def _aggregate(self, label: str, edges: Sequence[tuple[int, int]], bias: int) -> int:
        if not edges:
            return self._constant(bias)
        products = [self._emit(f"{label}.mul{k}", Operation("multiply", edge)) for k, edge in enumerate(edges)]
        total = self._sum(f"{label}.sum", products)
        return self._emit(f"{label}.biased", Operation("add", (total, self._constant(bias)))) if bias else total

    def _activate(self, label: str, activation: Activation, x: int) -> int:
        """The pieces of one order share a polynomial, whose coefficients are selected by x."""
        ordinal = self.format.ordinal
        bounds = [self.format.top if piece.upto is None else ordinal(piece.upto) for piece in activation.pieces]
        numbers = count(2)
        power = powers(
            x, activation.order, lambda u, v: self._emit(f"{label}.pow{next(numbers)}", Operation("multiply", (u, v)))
        )
        choices = [x] * len(bounds)
        by_order: dict[int, list[int]] = {}
        for k, piece in enumerate(activation.pieces):
            if piece.order == 0:
                choices[k] = self._constant(ordinal(piece.coefficients[0]))
            elif not piece.is_identity:
                by_order.setdefault(piece.order, []).append(k)
        for order, members in by_order.items():
            terms = []
            for i in range(order, -1, -1):
                options = [self._constant(ordinal(activation.pieces[k].coefficients[i])) for k in members]
                factor = self._select(f"{label}.coef{order}_{i}", x, [bounds[k] for k in members], options)
                term = Operation("multiply", (power[i], factor)) if i else None
                terms.append(self._emit(f"{label}.term{order}_{i}", term) if term else factor)
            value = self._sum(f"{label}.poly{order}_", terms)
            for k in members:
                choices[k] = value
        return self._select(f"{label}.act", x, bounds, choices)

    def _select(self, label: str, x: int, bounds: Sequence[int], choices: Sequence[int]) -> int:
        changes = [k for k in range(len(choices) - 1) if choices[k] != choices[k + 1]]
        if not changes:
            return choices[0]
        operands = (x, *(choices[k] for k in changes), choices[-1])
        return self._emit(label, Operation("select", operands, tuple(bounds[k] for k in changes)))
