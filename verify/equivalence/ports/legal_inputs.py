"""From free bits, which engines may choose as they like, to the words that the models take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....model.errors import InputError
from ....model.execution.kernels import Array
from ....model.logic.aig import Aig, Builder, mapped, source_literals
from ....model.logic.sequential import SequentialBuilder
from ....model.networks.graph import quantising
from ....model.numbers.encodings import Encoding
from ....model.numbers.fixed import FixedFormat
from ....model.numbers.formats import NumberFormat
from ...networks.grid import Grid, input_grid
from ...reference.arithmetic import reference_of
from ...reference.circuits import Signature, any_word, apply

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
    fmt, reference = encoding.format, reference_of(encoding)
    width = Encoding(fmt, "binary").width
    builder, bits = SequentialBuilder(width * len(bounds), 0), []
    for number, (low, high) in enumerate(bounds):
        word = any_word(encoding)(builder, source_literals(number * width, width)).tolist()
        inside = [reference.at_most(builder, reference.constant(low), word)] if low > fmt.bottom else []
        inside += [reference.at_most(builder, word, reference.constant(high))] if high < fmt.top else []
        bits += builder.choose(builder.all_(inside), word, reference.constant(min(max(0, low), high))).tolist()
    return LegalInputs(builder.graph(), np.array(bits, np.int32))


def converted_words(legal: LegalInputs, given: Encoding, taken: Encoding) -> LegalInputs:
    """The same words, as a network of another format takes them."""
    source, target = (Encoding(each.format, each.name) for each in (given, taken))
    signature = Signature("convert", 1, source, target, ())
    if isinstance(target.format, FixedFormat) and not target.format.wraps:
        staircase = quantising(source.format, target.format)
        signature = signature._replace(kind="steps", numbers=staircase.bounds + staircase.values)
    builder = Builder(legal.aig.sources)
    words = legal(builder, source_literals(0, builder.sources)).reshape(-1, source.width)
    bits = np.array([apply(builder, signature, [word]) for word in words], np.int32).reshape(-1)
    return LegalInputs(builder.graph(), bits)


def require_listable(left: NumberFormat, right: NumberFormat) -> None:
    if min(left.count, right.count) > _LISTED_VALUES:
        raise InputError(
            f"{left} and {right} both have more than {_LISTED_VALUES:,} values, which is too many to compare "
            "recurrent networks across formats; give both networks one format"
        )


def common_words(left: Encoding, right: Encoding, bounds: Bounds) -> tuple[LegalInputs, LegalInputs]:
    """The inputs of two formats, as each takes them. The bounds are indices of their `input_grid`."""
    grid = input_grid(left.format, right.format)
    wide, narrow = (left, right) if grid.formats[0] == left.format else (right, left)
    parts = [_parts(grid, wide, narrow, low, high) for low, high in bounds]
    counts = [max(part.aig.sources for part in each) + len(each) - 1 for each in parts]
    builder, words = SequentialBuilder(sum(counts), 0), []
    for number, (first, *others) in enumerate(parts):
        free = source_literals(sum(counts[:number]), counts[number])
        both = first(builder, free[: first.aig.sources])
        for select, other in zip(free[::-1].tolist(), others, strict=False):
            both = builder.choose(select, other(builder, free[: other.aig.sources]), both)
        words.append(both)
    rows = np.array(words, np.int32).reshape(len(parts), wide.width + narrow.width)
    ours, theirs = (LegalInputs(builder.graph(), bits.ravel()) for bits in np.hsplit(rows, [wide.width]))
    return (ours, theirs) if wide == left else (theirs, ours)


def _parts(grid: Grid, wide: Encoding, narrow: Encoding, low: int, high: int) -> list[LegalInputs]:
    """One number's two words, for each part of its range: that which both formats hold, and those past the narrow."""
    top, parts = grid.shared_top, []
    if len(shared := np.arange(max(low, -top), min(high, top) + 1)):
        width = (len(shared) - 1).bit_length()
        builder, listed = SequentialBuilder(width, 0), np.resize(shared, 1 << width)
        table = np.hstack([each.encode_array(grid.ordinals(side, listed)) for side, each in enumerate((wide, narrow))])
        words = table.astype(np.int32)
        for select in source_literals(0, width).tolist():
            words = builder.choose(select, words[1::2].ravel(), words[::2].ravel()).reshape(-1, table.shape[1])
        parts.append(LegalInputs(builder.graph(), words[0]))
    for ends in ((low, min(high, -top - 1)), (max(low, top + 1), high)):
        if ends[0] <= ends[1]:
            (first, last), (saturated, _) = (grid.ordinals(side, np.array(ends)).tolist() for side in (0, 1))
            past = any_words(wide, [(first, last)])
            parts.append(LegalInputs(past.aig, np.append(past.bits, np.array(narrow.encode(saturated), np.int32))))
    return parts
