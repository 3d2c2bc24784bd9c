"""The words of a joint graph as words of one circuit, built on demand from the reference operations."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.logic.aig import Builder, source_literals
from ....model.networks.dataflow import Dataflow, Operation
from ....model.numbers.doubles import unit_of
from ....model.numbers.encodings import Encoding
from ...reference.circuits import Signature, any_word, apply, chosen_ordinal, instantiate, overflow
from ..joint import Joint

Key = tuple[int, int]
"""A side, and one of its dataflow's operations."""


class Lowering:
    """The circuit's sources are the `free` words, in order.

    `states`, the bounds for a box, lets it skip words that are zero or repeat another; it is then right only there.
    """

    def __init__(
        self, joint: Joint, flows: Sequence[Dataflow], free: Sequence[int], states: Array | None, budget: Budget
    ) -> None:
        self.joint, self.flows, self.states, self.budget = joint, flows, states, budget
        self._word_of = {
            (side, operation): int(joint.places[side][word])
            for side, flow in enumerate(flows)
            for word, operation in reversed(list(enumerate(flow.of_word)))  # the first wins, where two share one
        }
        starts = np.cumsum([0, *(self.encoding(word).width for word in free)]).tolist()
        self.builder = Builder(starts[-1])
        self._sources = {word: slice(start, end) for word, start, end in zip(free, starts, starts[1:], strict=False)}
        self._free = {
            word: any_word(self.encoding(word))(self.builder, source_literals(span.start, span.stop - span.start))
            for word, span in self._sources.items()
        }
        self._built: dict[Key, Array] = {}

    def encoding(self, word: int) -> Encoding:
        return Encoding(self.joint.type(word), "binary")

    def bits(self, word: int) -> list[int]:
        """A word of the joint graph. A free one is just its sources, whatever the bounds know of it."""
        if word in self._free:
            return list(self._free[word].tolist())
        goal = self._key(word)
        pending = [goal]
        while pending:
            if pending[-1] in self._built:
                pending.pop()
            else:
                pending.extend(self._build(pending[-1]))
        return list(self._built[goal].tolist())

    def overflows(self) -> int:
        """Whether any operation of the first side overflows, whether or not an output reads it."""
        flow, inputs = self.flows[0], [self._free[word] for word in range(self.joint.inputs)]
        return overflow(self.builder, "binary", flow, instantiate(self.builder, "binary", flow.operations, inputs))

    def ordinal(self, word: int, sources: Array) -> int:
        """A free word under an assignment to the sources."""
        return chosen_ordinal(self.joint.type(word), sources[self._sources[word]])

    def _key(self, word: int) -> Key:
        side = int(self.joint.words["side"][word])
        return side, self.flows[side].of_word[int(self.joint.words["origin"][word])]

    def _build(self, key: Key) -> list[Key]:
        """Make the operation's literals, or say which others it waits for."""
        side, index = key
        operations, word = self.flows[side].operations, self._word_of.get(key)
        operation = operations[index]
        if word in self._free:
            self._built[key] = self._free[word]
            return []
        needed, copied = [(side, k) for k in operation.operands], False
        no_product = operation.kind in ("multiply", "fuse") and any(map(self._is_zero, needed[:2]))
        if self._is_zero(key) or (no_product and operation.kind == "multiply"):
            self._built[key] = apply(self.builder, Signature.of("binary", (), self._zero(key)), [])
            return []
        if no_product:
            needed, copied = needed[2:], True
        if word is not None and self.states is not None and operation.operands:
            first = int(self.states["same"][word])
            if self._key(first) != key and self.joint.type(first) == operation.type:
                needed, copied = [self._key(first)], True
            elif self.states["low"][word] == self.states["high"][word] and first != word:  # a constant, in another type
                fmt = self.joint.type(word)
                ordinal = fmt.nearest(Fraction(self.states["low"][word]) * unit_of(fmt))
                operation, needed, copied = Operation("constant", fmt, (), (ordinal,)), [], False
        if waiting := [other for other in needed if other not in self._built]:
            return waiting
        words = [self._built[other] for other in needed]
        if operation.kind == "add" and not copied:
            words = sorted(words, key=lambda bits: bits.tolist(), reverse=True)  # so that x + y and y + x share gates
            copied = not words[1].any()
        self.budget.check()
        self._built[key] = (
            words[0] if copied else apply(self.builder, Signature.of("binary", operations, operation), words)
        )
        return []

    def _zero(self, key: Key) -> Operation:
        return Operation("constant", self.flows[key[0]].operations[key[1]].type, (), (0,))

    def _is_zero(self, key: Key) -> bool:
        if self.states is not None and (word := self._word_of.get(key)) is not None:
            return bool(self.states["size"][word] == 0)
        return self.flows[key[0]].operations[key[1]] == self._zero(key)
