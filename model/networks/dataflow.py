"""An operator graph spelled out as single roundings, which is the form that becomes gates."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ..errors import InternalError
from ..execution.kernels import expect_large_job
from ..numbers.fixed import FixedFormat
from ..numbers.formats import NumberFormat
from ..numbers.polynomials import Piece, pairwise_sum, powers
from .graph import Graph, Operator, entry
from .operation_table import Kind, Operation, TableBuilder
from .plans import Move

__all__ = ["Dataflow", "Kind", "Operation"]

_LARGE = 500  # operands; whatever makes gates of more has work for every kernel that it uses
_MOST_KEPT = 1_000_000  # operations, of about 30 bytes each; a larger graph is spelled out anew to spare the memory


class Dataflow:
    """The operations of a graph, in `table`. Every other field holds indices into that.

    A label is the name under which a translation may keep that operation's result. docs/proofs.md lists them.

    A command asks for the dataflow of one graph several times, so the spelling is kept for as long as the graph lives.
    Each `Dataflow` is a copy of it: a translator is not trusted, and must not be able to change what the prover reads.
    """

    def __init__(self, graph: Graph) -> None:
        if len(graph.operands) > _LARGE:
            expect_large_job()
        spelling = _kept.get(graph) or _Speller(graph).spelling()
        self.graph, self.table = graph, spelling.made.table()
        if len(self.table) <= _MOST_KEPT:
            _kept[graph] = spelling
        self.of_word = list(spelling.of_word)
        """For each word of the graph, the operation that gives its value."""
        self.given = dict(zip(graph.words["node"][: graph.inputs].tolist(), self.of_word, strict=False))
        """By node, its value before the round."""
        self.results = {node: self.of_word[word] for node, word in enumerate(graph.results.tolist())}
        """By node, its value after the round."""
        self.printed = [self.of_word[word] for word in graph.printed.tolist()]
        self.met = list(spelling.met)
        """For each threshold, whether it is met."""
        self.attention = spelling.attention
        """Whether the network attends. It is the last operation."""

    @cached_property
    def operations(self) -> list[Operation]:
        """An object for each, which suits the passes that build gates for each anyway."""
        return list(self.table)

    @cached_property
    def labels(self) -> list[str]:
        return list(self.table.labels)


class _Spelling(NamedTuple):
    """What is slow to make of a `Dataflow`. It does not refer to its graph, which would keep that alive."""

    made: TableBuilder
    of_word: list[int]
    met: list[int]
    attention: int


_kept: WeakKeyDictionary[Graph, _Spelling] = WeakKeyDictionary()


class _Speller:
    """Goes through a graph once. The entries of `_SPELLINGS` add their operations through it."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._made = TableBuilder()
        self._of_word: list[int] = []
        self._constants: list[dict[int, int]] = [{} for _ in graph.types]

    def spelling(self) -> _Spelling:
        graph, of_word, nodes = self.graph, self._of_word, self.graph.words["node"].tolist()
        earlier: Counter[tuple[int, Operator]] = Counter()
        for word, node in enumerate(nodes):
            operator = graph.operator(word)
            label = f"n{node}_{earlier[node, operator]}" if earlier[node, operator] else f"n{node}"
            earlier[node, operator] += 1
            of_word.append(entry(_SPELLINGS, operator, "spelling")(self, word, label))
        met = [
            self.emit(f"n{nodes[word]}.met", "at_least", None, of_word[word], self.constant(graph.type(word), at))
            for word, at in graph.thresholds.items()
        ]
        return _Spelling(self._made, of_word, met, self.emit("attends", "any" if met else "always", None, *met))

    def emit(
        self, label: str, kind: Kind, fmt: NumberFormat | None, *operands: int, numbers: Sequence[int] = ()
    ) -> int:
        return self._made.add(label, kind, fmt, operands, tuple(numbers))

    def constant(self, type: NumberFormat, ordinal: int) -> int:
        known = self._constants[which := self.graph.types.index(type)]
        if ordinal not in known:
            label = f"k{ordinal}".replace("-", "_") + f"t{which}" * (which > 0)
            known[ordinal] = self._made.add(label, "constant", type, (), (), ordinal)
        return known[ordinal]

    def operands(self, word: int) -> list[int]:
        return [self._of_word[operand] for operand in self.graph.operands[self.graph.span(word)].tolist()]


def _input(flow: _Speller, word: int, label: str) -> int:
    return flow.emit(label, "free", flow.graph.type(word))


def _dot(flow: _Speller, word: int, label: str) -> int:
    graph, fmt = flow.graph, flow.graph.type(word)
    if isinstance(fmt, FixedFormat):
        return _fixed_dot(flow, word, label, fmt)
    weights = [flow.constant(fmt, weight) for weight in graph.weights[graph.span(word)].tolist()]
    terms, bias = list(zip(flow.operands(word), weights, strict=True)), int(graph.words["bias"][word])
    registers, sums = dict[int, int](), count()
    for move, target, other in graph.plan(word).steps:
        if move == Move.PRODUCT:
            registers[target] = flow.emit(f"{label}.mul{other}", "multiply", fmt, *terms[other])
        elif move == Move.FUSE:
            registers[target] = flow.emit(f"{label}.fma{other}", "fuse", fmt, *terms[other], registers[target])
        elif move == Move.ADD:
            registers[target] = flow.emit(f"{label}.sum{next(sums)}", "add", fmt, registers[target], registers[other])
        elif move == Move.LOAD_BIAS:
            registers[target] = flow.constant(fmt, bias)
        elif move == Move.ADD_BIAS:
            registers[target] = flow.emit(f"{label}.biased", "add", fmt, registers[target], flow.constant(fmt, bias))
        else:
            raise InternalError(f"the move {move!r} has no spelling")
    return registers[0]


def _fixed_dot(flow: _Speller, word: int, label: str, fmt: FixedFormat) -> int:
    graph = flow.graph
    bias = int(graph.words["bias"][word])
    terms = zip(flow.operands(word), graph.weights[graph.span(word)].tolist(), strict=True)
    total = flow.constant(fmt, bias) if bias else None
    for k, (operand, weight) in enumerate(terms):
        if weight:
            product = flow.emit(f"{label}.mul{k}", "scale", fmt, operand, numbers=[weight, fmt.shift])
            total = product if total is None else flow.emit(f"{label}.sum{k}", "add", fmt, total, product)
    return flow.constant(fmt, 0) if total is None else total


def _steps(flow: _Speller, word: int, label: str) -> int:
    staircase = flow.graph.staircase(word)
    if staircase.only_clamps:  # to 16 bits, that saves a circuit of 65,536 steps
        return flow.emit(f"{label}.steps", "convert", staircase.type, *flow.operands(word))
    numbers = staircase.bounds + staircase.values
    return flow.emit(f"{label}.steps", "steps", staircase.type, *flow.operands(word), numbers=numbers)


def _maximum(flow: _Speller, word: int, label: str) -> int:
    numbers, fmt = count(), flow.graph.type(word)
    return pairwise_sum(flow.operands(word), lambda x, y: flow.emit(f"{label}.max{next(numbers)}", "max", fmt, x, y))


def _single(kind: Kind, name: str) -> Callable[[_Speller, int, str], int]:
    return lambda flow, word, label: flow.emit(f"{label}.{name}", kind, flow.graph.type(word), *flow.operands(word))


def _argmax(flow: _Speller, word: int, label: str) -> int:
    """A running maximum, with its label. A tie keeps the earlier one."""
    graph, fmt, operands = flow.graph, flow.graph.type(word), flow.operands(word)
    labels = [flow.constant(fmt, weight) for weight in graph.weights[graph.span(word)].tolist()]
    best, chosen = operands[0], labels[0]
    for k in range(1, len(operands)):
        chosen = flow.emit(f"{label}.label{k}", "pick", fmt, best, operands[k], chosen, labels[k])
        if k + 1 < len(operands):
            best = flow.emit(f"{label}.best{k}", "max", fmt, best, operands[k])
    return chosen


def _piecewise(flow: _Speller, word: int, label: str) -> int:
    """Where the paper evaluates every piece, this selects the coefficients first: one polynomial for each order."""
    activation, fmt, (x,) = flow.graph.activation(word), flow.graph.type(word), flow.operands(word)

    def numbered(name: str, kind: Kind, first: int) -> Callable[[int, int], int]:
        numbers = count(first)
        return lambda u, v: flow.emit(f"{label}.{name}{next(numbers)}", kind, fmt, u, v)

    def coefficient(piece: Piece, i: int) -> int:
        return flow.constant(fmt, fmt.ordinal(piece.coefficients[i]))

    def select(name: str, pieces: Sequence[Piece], choices: Sequence[int]) -> int:
        changes = [k for k in range(len(choices) - 1) if choices[k] != choices[k + 1]]
        if not changes:
            return choices[0]
        bounds = [fmt.ordinal(upto) for k in changes if (upto := pieces[k].upto) is not None]
        kept = [*(choices[k] for k in changes), choices[-1]]
        return flow.emit(f"{label}.{name}", "select", fmt, x, *kept, numbers=bounds)

    def polynomial(order: int, pieces: Sequence[Piece]) -> int:
        factors = [select(f"coef{order}_{i}", pieces, [coefficient(p, i) for p in pieces]) for i in range(order + 1)]
        falling = range(order, 0, -1)
        terms = [flow.emit(f"{label}.term{order}_{i}", "multiply", fmt, power[i], factors[i]) for i in falling]
        return pairwise_sum([*terms, factors[0]], numbered(f"poly{order}_", "add", 0))

    power = powers(x, activation.order, numbered("pow", "multiply", 2))
    curved = [piece for piece in activation.pieces if piece.order and not piece.is_identity]
    values = {n: polynomial(n, [p for p in curved if p.order == n]) for n in sorted({p.order for p in curved})}
    choices = [x if p.is_identity else values[p.order] if p.order else coefficient(p, 0) for p in activation.pieces]
    return select("act", activation.pieces, choices)


_SPELLINGS: dict[Operator, Callable[[_Speller, int, str], int]] = {
    Operator.INPUT: _input,
    Operator.DOT: _dot,
    Operator.PIECEWISE: _piecewise,
    Operator.CONVERT: _single("convert", "converted"),
    Operator.STEPS: _steps,
    Operator.MAXIMUM: _maximum,
    Operator.PRODUCT: _single("multiply", "product"),
    Operator.ARGMAX: _argmax,
    Operator.QUOTIENT: _single("divide", "quotient"),
    Operator.ROOT: _single("root", "root"),
}
