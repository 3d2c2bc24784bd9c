"""Stanford's .nnet files: dense ReLU networks with the normalisation of their inputs and outputs.

The format is by Kyle Julian and others, and is described at https://github.com/sisl/NNet.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from io import BytesIO
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError, located, quote
from ..execution.kernels import Array
from ..logic.formulas import offsets
from ..networks import Network, SumKind
from ..numbers.activations import built_in, clip
from ..numbers.floats import NAMED, FloatFormat
from ..numbers.polynomials import Activation
from ..numbers.rounder import Rounder
from ..numbers.values import parse_value
from . import Source
from .files import as_utf8

_DECIMAL = re.compile(
    r"[-+]?(?:[0-9]{1,40}(?:\.[0-9]{0,80})?|\.[0-9]{1,80})(?:[eE][-+]?0?[0-9]{1,2})?"
)  # fits a double
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_NORMALISED = "values are in the original units, as the network includes the file's normalisation and clips its inputs"
_FLAG = "the header's flag is not 0; it once meant a symmetric network, and is ignored"


class _Layer(NamedTuple):
    """It reads the layer before it: every node where `weights` is a matrix, and else only the one in its own place."""

    weights: Array
    biases: Array
    kinds: Array | SumKind
    activations: list[Activation]  # one for all nodes, or one each


@dataclass
class _Lines:
    """The lines that hold numbers, each as its fields."""

    lines: Iterator[tuple[int, bytes]]
    number: int = 0  # of the last that was read

    def next_text(self) -> str | None:
        for number, line in self.lines:
            self.number = number
            if (text := line.decode().strip().rstrip(", \t")) and not text.startswith("//"):
                return text
        return None

    def fields(self, count: int, what: str) -> list[str]:
        if (text := self.next_text()) is None:
            raise InputError(f"the file ends after line {self.number}, before {what}; write or download it again")
        if (found := text.count(",") + 1) != count:
            raise InputError(
                f"line {self.number}: expected {what}, which is {count:,} value{'s' * (count != 1)} parted by commas, "
                f"but found {found:,}: {quote(text)}"
            )
        return [field.strip() for field in text.split(",")]

    def sizes(self, count: int, what: str) -> list[int]:
        fields = self.fields(count, what)
        for field in (field for field in fields if not re.fullmatch(r"0*[1-9][0-9]{0,8}", field)):
            raise InputError(f"line {self.number}: {quote(field)} is no size; expected {what}, as whole numbers from 1")
        return list(map(int, fields))

    def values(self, count: int, what: str, infinite: Fraction | None = None) -> list[Fraction]:
        """`infinite` stands for an infinity of its own sign, if one is allowed."""
        fields = self.fields(count, what)
        with located(f"line {self.number}"):
            return [
                infinite
                if infinite is not None and _INFINITY.fullmatch(field) and field.startswith("-") == (infinite < 0)
                else parse_value(field)
                for field in fields
            ]

    def ordinals(self, rows: int, count: int, what: str, rounder: Rounder[FloatFormat]) -> Array:
        """A matrix with a line for each row."""
        texts, doubles = [], []
        for row in range(rows):
            fields = self.fields(count, f"{what} {row + 1}")
            with located(f"line {self.number}"):
                doubles.append(np.array([float(f) if _DECIMAL.fullmatch(f) else _nearest(f) for f in fields]))
            texts.append(",".join(fields))
        fields_of = lru_cache(1)(lambda row: texts[row].split(","))
        return rounder.decimals(np.stack(doubles), lambda place: parse_value(fields_of(place[0])[place[1]]))


def _nearest(text: str) -> float:
    """The nearest double that is finite, and is 0 only for 0."""
    value = parse_value(text)
    return (
        math.copysign(max(float(min(abs(value), Fraction(10**308))), math.ulp(0)), (value > 0) - 0.5) if value else 0.0
    )


def read(data: bytes, source: Source) -> Network:
    rounder = Rounder(source.format or NAMED["fp32"])
    lines = _Lines(enumerate(BytesIO(as_utf8(data)), 1))
    sizes = _sizes(lines)
    if lines.values(1, "the header's flag")[0]:
        source.caveat("flag", _FLAG)
    before, after = _normalisation(lines, sizes, rounder)
    layers = [*before, *_dense_layers(lines, sizes, rounder), *after]
    if (text := lines.next_text()) is not None:
        raise InputError(f"line {lines.number}: {quote(text)} follows the last bias; correct the sizes in the header")
    if before or after:
        source.caveat("units", _NORMALISED)
    source.account_for(rounder)
    return _network(sizes[0], layers, rounder)


def _sizes(lines: _Lines) -> list[int]:
    """The widths of the inputs and of each layer."""
    depth, inputs, outputs, _ = lines.sizes(4, "the numbers of layers, inputs and outputs, and the widest layer's size")
    sizes = lines.sizes(depth + 1, "the sizes of the inputs and of each layer")
    if (sizes[0], sizes[-1]) != (inputs, outputs):
        raise InputError(
            f"line {lines.number}: the sizes begin with {sizes[0]} and end with {sizes[-1]}, "
            f"but the line before gives {inputs} inputs and {outputs} outputs; correct one of them"
        )
    extra = 3 * inputs + outputs  # nodes and edges of the normalisation
    for count, limit, what in (
        (sum(sizes) + extra, limits.NODES, "nodes"),
        (sum(a * b for a, b in pairwise(sizes)) + extra, limits.EDGES, "edges"),
    ):
        if count > limit:
            raise InputError(
                f"line {lines.number}: the network is past the limit of {limit:,} {what}; use a smaller one"
            )
    return sizes


def _normalisation(lines: _Lines, sizes: list[int], rounder: Rounder[FloatFormat]) -> tuple[list[_Layer], list[_Layer]]:
    """The layers before and after the dense ones, but for those that would change nothing."""
    fmt, inputs, outputs = rounder.format, sizes[0], sizes[-1]
    identity, one = [built_in("identity", fmt)], np.full(inputs, fmt.ordinal(Fraction(1)))
    clips = _clips(lines, inputs, rounder)
    *means, mean = lines.values(inputs + 1, "the mean of each input, and one for all outputs")
    *ranges, scale = lines.values(inputs + 1, "the range of each input, and one for all outputs")
    if 0 in ranges:
        raise InputError(
            f"line {lines.number}: input {ranges.index(Fraction(0)) + 1} is divided by its range, which is 0; write 1"
        )
    before, after = [], []
    if not all(each.is_identity for each in clips):
        before.append(_Layer(one, 0 * one, SumKind.ELEMENTWISE, clips))
    if any(means):
        before.append(_Layer(one, np.array([rounder(-each) for each in means]), SumKind.ELEMENTWISE, identity))
    if set(ranges) != {1}:
        exact = [fmt.round(each) * fmt.round(1 / each) == 1 for each in ranges]  # so the product is the quotient
        kinds = np.where(exact, SumKind.ELEMENTWISE, SumKind.INEXACT)
        before.append(_Layer(np.array([rounder(1 / each) for each in ranges]), 0 * one, kinds, identity))
    if mean or scale != 1:  # a compiler may fuse the product and the sum
        after.append(
            _Layer(np.full(outputs, rounder(scale)), np.full(outputs, rounder(mean)), SumKind.UNORDERED, identity)
        )
    return before, after


def _clips(lines: _Lines, inputs: int, rounder: Rounder[FloatFormat]) -> list[Activation]:
    """A limit past the format's range never applies, so it is no number that saturates."""
    fmt = rounder.format
    lows = lines.values(inputs, "the least value of each input", -fmt.largest)
    highs = lines.values(inputs, "the greatest value of each input", fmt.largest)
    for place in (place for place in range(inputs) if lows[place] > highs[place]):
        raise InputError(f"line {lines.number}: the greatest value of input {place + 1} is below its least; swap them")
    ends = [
        (fmt.value(rounder(max(low, -fmt.largest))), fmt.value(rounder(min(high, fmt.largest))))
        for low, high in zip(lows, highs, strict=True)
    ]
    clips = {pair: clip(fmt, *pair, name=f"clip_{number}") for number, pair in enumerate(dict.fromkeys(ends))}
    return [built_in("identity", fmt) if clips[pair].is_identity else clips[pair] for pair in ends]


def _dense_layers(lines: _Lines, sizes: list[int], rounder: Rounder[FloatFormat]) -> Iterator[_Layer]:
    """No runtime defines the format, and its readers sum in orders of their own."""
    for number, (fan_in, width) in enumerate(pairwise(sizes), 1):
        weights = lines.ordinals(width, fan_in, f"the weights of layer {number}, node", rounder)
        biases = lines.ordinals(width, 1, f"the bias of layer {number}, node", rounder)
        activation = built_in("relu" if number < len(sizes) - 1 else "identity", rounder.format)
        yield _Layer(weights, biases.ravel(), SumKind.UNORDERED, [activation])


def _network(inputs: int, layers: list[_Layer], rounder: Rounder[FloatFormat]) -> Network:
    """With the names that an ONNX file's nodes get."""
    widths = [inputs, *(len(layer.biases) for layer in layers)]
    firsts, nothing = offsets(widths), np.zeros(inputs, np.int64)
    index = {built_in("identity", rounder.format): 0}
    degrees, sources, kinds, activation_of = [nothing], [], [np.full(inputs, SumKind.DENSE)], [nothing]
    for number, layer in enumerate(layers):
        read, width = np.arange(firsts[number], firsts[number + 1], dtype=np.int32), widths[number + 1]
        sources.append(np.broadcast_to(read, layer.weights.shape).ravel())
        degrees.append(np.full(width, layer.weights.size // width))
        kinds.append(np.broadcast_to(layer.kinds, width))
        activation_of.append(np.broadcast_to([index.setdefault(each, len(index)) for each in layer.activations], width))
    stems = ["X", *(f"L{number}" for number in range(1, len(layers))), "Y"]
    return Network(
        format=rounder.format,
        names=tuple(f"{stem}_{place}" for stem, width in zip(stems, widths, strict=True) for place in range(width)),
        starts=offsets(np.concatenate(degrees)),
        sources=np.concatenate(sources),
        weights=np.concatenate([layer.weights.ravel() for layer in layers]),
        biases=np.concatenate([nothing, *(layer.biases for layer in layers)]),
        initial=np.zeros(firsts[-1], np.int64),
        activations=tuple(index),
        activation_of=np.concatenate(activation_of).astype(np.int32),
        inputs=np.arange(inputs, dtype=np.int32),
        outputs=np.arange(firsts[-2], firsts[-1], dtype=np.int32),
        stream=np.zeros(0, np.int32),
        thresholds={},
        feedforward=True,
        sum_kinds=np.concatenate(kinds).astype(np.int8),
        overflowed=rounder.overflowed,
    )
