"""Operations as gates. Each kind is built once, as a template, and then copied."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model.errors import InternalError
from ...model.execution.kernels import Array
from ...model.logic.aig import TRUE, Builder
from ...model.networks.dataflow import Dataflow, Kind, Operation
from ...model.networks.graph import entry
from ...model.numbers.encodings import Encoding
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.formats import NumberFormat
from . import integers, naturals
from .arithmetic import Reference, reference_of
from .conversions import as_float, as_ordinal
from .fixed import FixedReference
from .layout import Parts, Word
from .naturals import Bits
from .rounding import overflows
from .templates import Template


class Signature(NamedTuple):
    """All that an operation's gates depend on. Its operands are of one type. An encoding of None is a single bit."""

    kind: Kind
    operands: int  # how many
    read: Encoding | None
    result: Encoding | None
    numbers: tuple[int, ...]

    @staticmethod
    def of(encoding: str, operations: Sequence[Operation], operation: Operation) -> "Signature":
        read = operations[operation.operands[0]].type if operation.operands else None
        operand, result = (None if fmt is None else Encoding(fmt, encoding) for fmt in (read, operation.type))
        return Signature(operation.kind, len(operation.operands), operand, result, operation.numbers)

    @property
    def operand_encoding(self) -> Encoding:
        """`read`, where that is a number."""
        assert self.read is not None
        return self.read

    @property
    def result_encoding(self) -> Encoding:
        """`result`, where that is a number."""
        assert self.result is not None
        return self.result


def instantiate(builder: Builder, encoding: str, operations: Sequence[Operation], free: Iterable[Array]) -> list[Array]:
    """The literals of each operation's result, given those of the free ones in order."""
    given = iter(free)
    results: list[Array] = []
    for operation in operations:
        if operation.kind == "free":
            results.append(next(given))
        else:
            operands = [results[index] for index in operation.operands]
            results.append(apply(builder, Signature.of(encoding, operations, operation), operands))
    return results


def apply(builder: Builder, signature: Signature, operands: Sequence[Array]) -> Array:
    """The literals of one operation's result."""
    if not operands:
        return np.array(entry(GATES, signature.kind, "reference gates")(builder, signature, []), np.int32)
    return template(signature)(builder, *operands)


def overflow(builder: Builder, encoding: str, flow: Dataflow, results: Sequence[Array]) -> int:
    """Whether any word of the graph overflows, given what `instantiate` made of its dataflow.

    The dataflow computes every piece of an activation, but only the piece that is selected counts.
    """
    flags: list[int] = []
    for operation in flow.operations:
        signature = Signature.of(encoding, flow.operations, operation)
        inherited, operands = [flags[k] for k in operation.operands], [results[k] for k in operation.operands]
        if operation.kind == "select":  # its own gates choose among the flags, each repeated to fill a word
            choices = [np.full(len(operands[0]), flag, np.int32) for flag in inherited[1:]]
            inherited[1:] = apply(builder, signature, [operands[0], *choices])[:1]
        elif operation.kind in _ROUNDING:
            inherited += template(signature, overflow=True)(builder, *operands).tolist()
        elif operation.kind not in _NEVER_ROUNDING:
            raise InternalError(f"it is not known whether the operation {operation.kind!r} can overflow")
        flags.append(builder.any_(inherited))
    return builder.any_(flags[operation] for operation in flow.of_word)


@lru_cache(maxsize=64)
def any_word(encoding: Encoding) -> Template:
    """`Reference.any_word`."""
    width = Encoding(encoding.format, "binary").width
    return Template.of([width], lambda b, words: reference_of(encoding).any_word(b, words[0]))


def chosen_ordinal(fmt: NumberFormat, free: Array) -> int:
    """The value that `any_word` makes of these bits."""
    spelled = Encoding(fmt, "binary").decode(free.tolist())
    return fmt.nearest(Fraction(0)) if spelled is None else spelled


@lru_cache(maxsize=64)
def difference(width: int) -> Template:
    """One bit: whether two words differ."""
    return Template.of([width, width], lambda b, words: [b.differ(*words)])


@lru_cache(maxsize=4096)
def template(signature: Signature, overflow: bool = False) -> Template:
    """Of an operation that has operands: its result, or one bit that says whether it overflows."""

    def build(b: Builder, words: list[Word]) -> Word:
        return (_overflows if overflow else entry(GATES, signature.kind, "reference gates"))(b, signature, words)

    return Template.of([signature.read.width if signature.read else 1] * signature.operands, build)


def _rounded(b: Builder, signature: Signature, words: list[Word]) -> Word:
    reference = reference_of(signature.result_encoding)
    if isinstance(reference, Reference):
        return reference.rounded(b, entry(_EXACT_FLOATS, signature.kind, "float gates")(b, signature, words))
    ordinal = entry(_EXACT_ORDINALS, signature.kind, "integer gates")(b, signature, words)
    clamps = signature.kind == "convert" and not reference.format.wraps
    return reference.clamped(b, ordinal) if clamps else reference.wrapped(b, ordinal)


def _overflows(b: Builder, signature: Signature, words: list[Word]) -> Word:
    reference = reference_of(signature.result_encoding)
    if isinstance(reference, Reference):
        exact = entry(_EXACT_FLOATS, signature.kind, "float gates")(b, signature, words)
        return [overflows(b, signature.result_encoding.floats, exact)]
    return [reference.overflows(b, entry(_EXACT_ORDINALS, signature.kind, "integer gates")(b, signature, words))]


def _fixed(encoding: Encoding) -> FixedFormat:
    assert isinstance(encoding.format, FixedFormat)
    return encoding.format


def _integer_sum(b: Builder, signature: Signature, words: list[Word]) -> Bits:
    return integers.add(b, *(FixedReference(_fixed(signature.operand_encoding)).ordinal(b, word) for word in words))


def _scaled(b: Builder, signature: Signature, words: list[Word]) -> Bits:
    (weight, places), ordinal = (
        signature.numbers,
        FixedReference(_fixed(signature.operand_encoding)).ordinal(b, words[0]),
    )
    return integers.floor_shifted(integers.times(b, ordinal, weight), places)


def _select(b: Builder, signature: Signature, words: list[Word]) -> Word:
    reference, (x, *choices, chosen) = reference_of(signature.operand_encoding), words
    for bound, choice in zip(signature.numbers[::-1], choices[::-1], strict=True):
        chosen = naturals.choose(b, reference.at_most(b, x, reference.constant(bound)), choice, chosen)
    return chosen


def _steps(b: Builder, signature: Signature, words: list[Word]) -> Word:
    """As `_select`, among constants. There are hundreds, so each is one copy of a template."""
    source, result = signature.operand_encoding, signature.result_encoding
    bounds, values = np.split(np.array(signature.numbers, np.int64), [len(signature.numbers) // 2])
    step, x, (*choices, chosen) = _step(source, result.width), np.array(words[0]), result.encode_array(values)
    for bound, choice in zip(source.encode_array(bounds)[::-1] if choices else (), choices[::-1], strict=True):
        chosen = step(b, x, bound, choice, chosen)
    return list(chosen.tolist())


@lru_cache(maxsize=64)
def _step(source: Encoding, width: int) -> Template:
    """Of x, a bound and two choices: the first choice if x is at most the bound, and else the second."""

    def build(b: Builder, words: list[Word]) -> Word:
        return naturals.choose(b, reference_of(source).at_most(b, *words[:2]), *words[2:])

    return Template.of([source.width, source.width, width, width], build)


def _larger(b: Builder, signature: Signature, words: list[Word]) -> Word:
    return naturals.choose(b, reference_of(signature.operand_encoding).at_most(b, *words), words[1], words[0])


def _pick(b: Builder, signature: Signature, words: list[Word]) -> Word:
    return naturals.choose(
        b, reference_of(signature.operand_encoding).at_most(b, words[1], words[0]), words[2], words[3]
    )


_EXACT_FLOATS: dict[Kind, Callable[[Builder, Signature, list[Word]], Parts]] = {
    "add": lambda b, signature, words: Reference(signature.result_encoding).sum(b, *words),
    "multiply": lambda b, signature, words: Reference(signature.result_encoding).product(b, *words),
    "fuse": lambda b, signature, words: Reference(signature.result_encoding).fused(b, *words),
    "divide": lambda b, signature, words: Reference(signature.result_encoding).quotient(b, *words),
    "root": lambda b, signature, words: Reference(signature.result_encoding).root(b, *words),
    "convert": lambda b, signature, words: as_float(b, signature.operand_encoding, words[0], signature.result_encoding),
}
_EXACT_ORDINALS: dict[Kind, Callable[[Builder, Signature, list[Word]], Bits]] = {
    "add": _integer_sum,
    "scale": _scaled,
    "convert": lambda b, signature, words: as_ordinal(
        b, signature.operand_encoding, words[0], _fixed(signature.result_encoding)
    ),
}
_ROUNDING = (*_EXACT_FLOATS, *_EXACT_ORDINALS)
_NEVER_ROUNDING = ("free", "constant", "steps", "max", "pick", "at_least", "any", "always")

GATES: dict[Kind, Callable[[Builder, Signature, list[Word]], Word]] = {
    **dict.fromkeys(_ROUNDING, _rounded),
    "constant": lambda b, signature, words: signature.result_encoding.encode(signature.numbers[0]),
    "select": _select,
    "steps": _steps,
    "max": _larger,
    "pick": _pick,
    "at_least": lambda b, signature, words: [reference_of(signature.operand_encoding).at_most(b, words[1], words[0])],
    "any": lambda b, signature, words: [b.any_(bit for (bit,) in words)],
    "always": lambda b, signature, words: [TRUE],
}
