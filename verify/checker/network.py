"""A network's operator graph, spelled out as operations that round at most once each.

The graph comes as plain data, which docs/certificates.md describes. Whoever read it from the file is trusted.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from .functions import Function
from .numbers import BIT, Floats, Format, Integers
from .refusal import uncovered

Data = dict[str, Any]


class Constant(NamedTuple):
    format: Format
    ordinal: int


Value = int | Constant
"""The number of an operation, or a constant."""


class Operation(NamedTuple):
    function: Function
    operands: tuple[Value, ...]


class Piece(NamedTuple):
    """A polynomial with its constant term first, which applies up to and including `upto`."""

    upto: Fraction | None
    coefficients: list[Fraction]


class Network:
    """One round of a network, or the whole run of a feedforward one. The given words are its first operations."""

    def __init__(self, graph: Data) -> None:
        self.graph, self._function = graph, cache(Function)
        self.formats = [_format(fields) for fields in graph["formats"]]
        self.operations: list[Operation] = []
        self.values: list[Value] = []  # of the graph's words
        self._ranges: dict[Value, tuple[int, int]] = {}  # of some values that do not reach the ends of their formats
        for word in graph["words"]:
            format = self.formats[word["format"]]
            self.values.append(self._spelled(word, format))
            if self.format_of(self.values[-1]) is not format:
                raise uncovered(f"the operator {word['operator']} from one format to another")
        self.printed = [self.values[word] for word in graph["printed"]]
        self.met = [  # for each threshold, the bit that says whether it is met
            self._emit("at_least", BIT, self.values[word], Constant(self.format_of(self.values[word]), least))
            for word, least in graph["thresholds"]
        ]

    def format_of(self, value: Value) -> Format:
        return value.format if isinstance(value, Constant) else self.operations[value].function.result

    def _emit(self, kind: str, result: Format, *operands: Value, **details: Any) -> int:
        read = self.format_of(operands[0]) if operands else result
        if any(self.format_of(operand) is not read for operand in operands[1:]):
            raise uncovered(f"the operation {kind} on two formats")
        if read is not result and kind not in ("convert", "steps", "scale", "at_least"):
            raise uncovered(f"the operation {kind} from one format to another")
        self.operations.append(Operation(self._function(kind, result, read, **details), operands))
        return len(self.operations) - 1

    def _spelled(self, word: Data, format: Format) -> Value:
        operands = [self.values[operand] for operand in word["operands"]]
        match word["operator"], format:
            case "given", _:
                return self._emit("given", format)
            case "dot", Floats():
                return self._float_dot(word, format, operands)
            case "dot", Integers() if all(isinstance(self.format_of(x), Integers) for x in operands):
                return self._integer_dot(word, format, operands)
            case "piecewise", _:
                return self._piecewise(self.graph["activations"][word["detail"]], format, operands[0])
            case "steps", _:
                return self._steps(self.graph["staircases"][word["detail"]], format, operands[0])
            case "maximum", _:
                return _pairwise(operands, lambda x, y: self._emit("max", format, x, y))
            case "argmax", _:
                return self._argmax([Constant(format, label) for label in word["weights"]], format, operands)
            case ("convert", _) | ("multiply" | "divide" | "root", Floats()):
                return self._emit(word["operator"], format, *operands)
        raise uncovered(f"the operator {word['operator']}")

    def _float_dot(self, word: Data, format: Floats, operands: list[Value]) -> Value:
        """A plan gives the order of the sum, as moves on registers. The sum ends in register 0."""
        terms = [(x, Constant(format, weight)) for x, weight in zip(operands, word["weights"], strict=True)]
        bias, held = Constant(format, word["bias"]), dict[int, Value]()
        for move, target, other in self.graph["plans"][word["detail"]]:
            match move:
                case "product":
                    held[target] = self._emit("multiply", format, *terms[other])
                case "fuse":
                    held[target] = self._emit("fuse", format, *terms[other], held[target])
                case "add":
                    held[target] = self._emit("add", format, held[target], held[other])
                case "load_bias":
                    held[target] = bias
                case "add_bias":
                    held[target] = self._emit("add", format, held[target], bias)
                case _:
                    raise uncovered(f"the move {move}")
        return held[0]

    def _integer_dot(self, word: Data, format: Integers, operands: list[Value]) -> Value:
        """The bias, and then each operand's ordinal times its weight's value, rounded down.

        These operations wrap. So a sum that is not meant to must have room for every product and partial sum.
        """
        bias, ends = word["bias"], list[list[int]]()
        total: Value | None = Constant(format, bias) if bias else None
        for x, weight in zip(operands, word["weights"], strict=True):
            if weight:
                product = self._emit("scale", format, x, factor=format.value(weight))
                total = product if total is None else self._emit("add", format, total, product)
                ends.append(sorted(weight * end for end in self._range(x)))
        lows, highs = [bias, *(low for low, _ in ends)], [bias, *(high for _, high in ends)]
        total = Constant(format, 0) if total is None else total
        if not format.wraps:
            least, most = sum(min(0, low) for low in lows), sum(max(0, high) for high in highs)
            if format.unit != 1 or least not in format.ordinals or most not in format.ordinals:
                raise uncovered("a sum of integers that may be clamped")
            self._ranges[total] = sum(lows), sum(highs)
        return total

    def _range(self, value: Value) -> tuple[int, int]:
        """Ordinals that it never leaves."""
        return self._ranges.get(value) or (self.format_of(value).ordinals[0], self.format_of(value).ordinals[-1])

    def _steps(self, staircase: Data, format: Format, x: Value) -> Value:
        """One that only clamps whole numbers is a conversion, which needs no table."""
        bounds, levels, read = tuple(staircase["bounds"]), tuple(staircase["levels"]), self.format_of(x)
        if self.formats[staircase["from"]] is not read or self.formats[staircase["to"]] is not format:
            raise uncovered("a staircase that is meant for other formats")
        first, last = max(read.ordinals[0], format.ordinals[0]), min(read.ordinals[-1], format.ordinals[-1])
        are_whole = all(isinstance(each, Integers) and each.unit == 1 for each in (read, format))
        # From `first` to `last`, which both formats have, each ordinal must be a step of its own, at its own level.
        clamps = are_whole and last - first == len(bounds) and levels == (*bounds, last) == (*range(first, last), last)
        if clamps and isinstance(format, Integers) and not format.wraps:
            value = self._emit("convert", format, x)
        else:
            value = self._emit("steps", format, x, bounds=bounds, levels=levels)
        low, high = (bisect_left(bounds, end) for end in self._range(x))
        self._ranges[value] = min(levels[low : high + 1]), max(levels[low : high + 1])
        return value

    def _argmax(self, labels: list[Constant], format: Format, scores: list[Value]) -> Value:
        """A running maximum and its label. A tie keeps the earlier one."""
        best: Value = scores[0]
        label: Value = labels[0]
        for k in range(1, len(scores)):
            label = self._emit("pick", format, best, scores[k], label, labels[k])
            best = self._emit("max", format, best, scores[k]) if k + 1 < len(scores) else best
        return label

    def _piecewise(self, activation: list[Data], format: Format, x: Value) -> Value:
        """The pieces of one order share their arithmetic: x selects the coefficients first, and the result last."""
        pieces = [
            Piece(each["upto"] and Fraction(each["upto"]), [*map(Fraction, each["terms"])]) for each in activation
        ]
        curved = [piece for piece in pieces if len(piece.coefficients) > 1 and piece.coefficients != [0, 1]]
        lengths = sorted({len(piece.coefficients) for piece in curved})
        if curved and not isinstance(format, Floats):
            raise uncovered("a polynomial of integers")
        power = {1: x}
        for i in range(2, max(lengths, default=0)):
            half = 2 ** ((i - 1).bit_length() - 1)  # the greatest power of two below i
            power[i] = self._emit("multiply", format, power[half], power[i - half])
        by_length: dict[int, Value] = {}
        for length in lengths:
            alike = [piece for piece in curved if len(piece.coefficients) == length]
            columns = zip(*(piece.coefficients for piece in alike), strict=True)
            factors = [self._select(x, alike, [_constant(format, each) for each in column]) for column in columns]
            terms = [self._emit("multiply", format, power[i], factors[i]) for i in range(length - 1, 0, -1)]
            by_length[length] = _pairwise([*terms, factors[0]], lambda u, v: self._emit("add", format, u, v))
        results = [
            x if terms == [0, 1] else by_length[len(terms)] if len(terms) > 1 else _constant(format, terms[0])
            for _, terms in pieces
        ]
        return self._select(x, pieces, results)

    def _select(self, x: Value, pieces: list[Piece], choices: Sequence[Value]) -> Value:
        """The choice beside the first piece that applies, or else the last. Equal neighbours need no bound."""
        format, changes = self.format_of(x), [k for k in range(len(choices) - 1) if choices[k] != choices[k + 1]]
        if not changes:
            return choices[0]
        bounds = tuple(_constant(format, pieces[k].upto).ordinal for k in changes)
        return self._emit("select", format, x, *(choices[k] for k in changes), choices[-1], bounds=bounds)


def _format(fields: Data) -> Format:
    if "base" in fields:
        return Floats(**fields)
    return Integers(fields["low"], fields["high"], Fraction(fields["unit"]), fields["zero"], fields["wraps"])


def _constant(format: Format, number: Fraction | None) -> Constant:
    if number is None or format.value(ordinal := format.rounded(number)) != number:
        raise uncovered("an activation with a number that its format lacks")
    return Constant(format, ordinal)


def _pairwise(level: list[Value], join: Callable[[Value, Value], Value]) -> Value:
    """Neighbours are joined, level by level."""
    while len(level) > 1:
        level = [join(level[k], level[k + 1]) if k + 1 < len(level) else level[k] for k in range(0, len(level), 2)]
    return level[0]
