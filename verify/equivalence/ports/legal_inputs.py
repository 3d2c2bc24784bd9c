"""From free bits, which engines may choose as they like, to the words that the models take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....model.aig import Aig, Builder, mapped, source_literals
from ....model.errors import InputError
from ....model.kernels import Array
from ....model.numbers.encodings import Encoding
from ....model.numbers.floats import FloatFormat
from ....model.sequential import SequentialBuilder
from ...reference.arithmetic import Reference
from ...reference.circuits import any_word

Bounds = Sequence[tuple[int, int]]  # for each word, its least and greatest ordinal

_LISTED_VALUES = 2**17


@dataclass(frozen=True, eq=False)
class LegalInputs:
    """A circuit from the free bits to the bits of some ports. It gives every allowed value, and nothing else."""

    aig: Aig
    bits: Array

    def __call__(self, builder: Builder, free: Array) -> Array:
        return mapped(builder.embed(self.aig, free), self.bits)

    def of(self, free: Array) -> list[int]:
        """The bits for one assignment."""
        return list(self(Builder(0), free).tolist())

    def reordered(self, order: Array) -> "LegalInputs":
        return LegalInputs(self.aig, self.bits[order])


def any_bits(count: int) -> LegalInputs:
    return LegalInputs(Builder(count).graph(), source_literals(0, count))


def any_words(encoding: Encoding, bounds: Bounds) -> LegalInputs:
    """Free bits that spell a value outside its bounds give the allowed value nearest to zero."""
    fmt, reference = encoding.format, Reference(encoding)
    width = Encoding(fmt, "binary").width
    builder, bits = SequentialBuilder(width * len(bounds), 0), []
    for number, (low, high) in enumerate(bounds):
        word = any_word(encoding)(builder, source_literals(number * width, width)).tolist()
        inside = [reference.at_most(builder, reference.constant(low), word)] if low > -fmt.top else []
        inside += [reference.at_most(builder, word, reference.constant(high))] if high < fmt.top else []
        bits += builder.choose(builder.all_(inside), word, reference.constant(min(max(0, low), high))).tolist()
    return LegalInputs(builder.graph(), np.array(bits, np.int32))


def smaller_format(left: FloatFormat, right: FloatFormat) -> FloatFormat:
    fmt = min(left, right, key=lambda candidate: candidate.count)
    if fmt.count > _LISTED_VALUES:
        raise InputError(
            f"{left} and {right} both have more than {_LISTED_VALUES:,} values, which is too many to compare "
            "recurrent networks across formats; give both networks one format"
        )
    return fmt


def common_words(left: Encoding, right: Encoding, bounds: Bounds) -> tuple[LegalInputs, LegalInputs]:
    """The values that both formats hold, looked up in a table. The bounds are ordinals of the smaller format."""
    fmt = smaller_format(left.format, right.format)
    ordinals = []
    for ordinal in range(-fmt.top, fmt.top + 1) if bounds else ():
        value = fmt.value(ordinal)
        if left.format.round(value) == right.format.round(value) == value:
            ordinals.append((ordinal, left.format.ordinal(value), right.format.ordinal(value)))
    tables = [np.array([row for row in ordinals if low <= row[0] <= high]) for low, high in bounds]
    if not all(map(len, tables)):
        raise InputError(f"the domain holds no value that both {left.format} and {right.format} have; widen it")
    widths = [(len(table) - 1).bit_length() for table in tables]
    legal_inputs = []
    for column, encoding in enumerate((left, right), 1):
        builder, bits = SequentialBuilder(sum(widths), 0), []
        for number, table in enumerate(tables):
            words = encoding.encode_array(np.resize(table[:, column], 1 << widths[number])).astype(np.int32)
            for select in source_literals(sum(widths[:number]), widths[number]).tolist():
                words = builder.choose(select, words[1::2].ravel(), words[::2].ravel()).reshape(-1, encoding.width)
            bits += words[0].tolist()
        legal_inputs.append(LegalInputs(builder.graph(), np.array(bits, np.int32)))
    return legal_inputs[0], legal_inputs[1]
