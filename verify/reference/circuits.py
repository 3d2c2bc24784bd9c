"""Operations as gates. Each kind is built once, as a template, and then copied."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model.errors import InternalError
from ...model.execution.kernels import Array
from ...model.logic.aig import TRUE, Aig, Builder, mapped, source_literals
from ...model.networks.dataflow import Dataflow, Kind, Operation
from ...model.networks.graph import entry
from ...model.numbers.encodings import Encoding
from . import naturals
from .arithmetic import Reference
from .layout import Parts, Word
from .rounding import overflows


class Signature(NamedTuple):
    """All that an operation's gates depend on. Its operands are of one type. An encoding of None is a single bit."""

    kind: Kind
    operands: int
    read: Encoding | None
    result: Encoding | None
    numbers: tuple[int, ...]

    @staticmethod
    def of(encoding: str, operations: Sequence[Operation], operation: Operation) -> "Signature":
        read = operations[operation.operands[0]].type if operation.operands else None
        types = (None if fmt is None else Encoding(fmt, encoding) for fmt in (read, operation.type))
        return Signature(operation.kind, len(operation.operands), next(types), next(types), operation.numbers)

    @property
    def reference(self) -> Reference:
        encoding = self.result or self.read
        assert encoding is not None
        return Reference(encoding)


@dataclass(frozen=True, eq=False)
class Template:
    aig: Aig
    needed: Array
    results: Array

    @staticmethod
    def of(operands: int, width: int, build: Callable[[Builder, list[Word]], Word]) -> "Template":
        builder = Builder(operands * width)
        results = build(builder, [source_literals(k * width, width).tolist() for k in range(operands)])
        return Template(builder.graph(), builder.graph().cone(results), np.array(results, np.int32))

    def __call__(self, builder: Builder, *operands: Array) -> Array:
        return mapped(builder.embed(self.aig, np.concatenate(operands), self.needed), self.results)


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
    return _template(signature)(builder, *operands)


def overflow(builder: Builder, encoding: str, flow: Dataflow, results: Sequence[Array]) -> int:
    """Whether any word of the graph overflows, given what `instantiate` made of its dataflow.

    The dataflow computes every piece of an activation, but only the piece that is selected counts.
    """
    flags: list[int] = []
    for operation in flow.operations:
        signature = Signature.of(encoding, flow.operations, operation)
        inherited, operands = [flags[k] for k in operation.operands], [results[k] for k in operation.operands]
        if operation.kind == "select":
            choices = [np.full(len(operands[0]), flag, np.int32) for flag in inherited[1:]]
            inherited[1:] = apply(builder, signature, [operands[0], *choices])[:1]
        elif operation.kind in _ROUNDED:
            inherited += _template(signature, overflow=True)(builder, *operands).tolist()
        elif operation.kind not in _NEVER_ROUNDED:
            raise InternalError(f"it is not known whether the operation {operation.kind!r} can overflow")
        flags.append(builder.any_(inherited))
    return builder.any_(flags[operation] for operation in flow.of_word)


@lru_cache(maxsize=64)
def any_word(encoding: Encoding) -> Template:
    """`Reference.any_word`."""
    width = Encoding(encoding.format, "binary").width
    return Template.of(1, width, lambda b, words: Reference(encoding).any_word(b, words[0]))


@lru_cache(maxsize=64)
def difference(width: int) -> Template:
    """One bit: whether two words differ."""
    return Template.of(2, width, lambda b, words: [b.differ(*words)])


@lru_cache(maxsize=256)
def _template(signature: Signature, overflow: bool = False) -> Template:
    def flag(b: Builder, words: list[Word]) -> Word:
        return [overflows(b, signature.reference.encoding.floats, _ROUNDED[signature.kind](b, signature, words))]

    def value(b: Builder, words: list[Word]) -> Word:
        return entry(GATES, signature.kind, "reference gates")(b, signature, words)

    return Template.of(signature.operands, signature.read.width if signature.read else 1, flag if overflow else value)


def _rounded(b: Builder, signature: Signature, words: list[Word]) -> Word:
    return signature.reference.rounded(b, _ROUNDED[signature.kind](b, signature, words))


def _converted(b: Builder, signature: Signature, words: list[Word]) -> Parts:
    assert signature.read is not None
    return signature.reference.converted(b, signature.read, words[0])


def _select(b: Builder, signature: Signature, words: list[Word]) -> Word:
    reference, (x, *choices, chosen) = signature.reference, words
    for bound, choice in zip(signature.numbers[::-1], choices[::-1], strict=True):
        chosen = naturals.choose(b, reference.at_most(b, x, reference.constant(bound)), choice, chosen)
    return chosen


_ROUNDED: dict[Kind, Callable[[Builder, Signature, list[Word]], Parts]] = {
    "add": lambda b, signature, words: signature.reference.sum(b, *words),
    "multiply": lambda b, signature, words: signature.reference.product(b, *words),
    "fuse": lambda b, signature, words: signature.reference.fused(b, *words),
    "convert": _converted,
}
_NEVER_ROUNDED = ("free", "constant", "at_least", "any", "always")

GATES: dict[Kind, Callable[[Builder, Signature, list[Word]], Word]] = {
    **dict.fromkeys(_ROUNDED, _rounded),
    "constant": lambda b, signature, words: signature.reference.constant(signature.numbers[0]),
    "select": _select,
    "at_least": lambda b, signature, words: [signature.reference.at_most(b, words[1], words[0])],
    "any": lambda b, signature, words: [b.any_(bit for (bit,) in words)],
    "always": lambda b, signature, words: [TRUE],
}
