"""The nodes of a joint graph as words of one circuit, built on demand from the reference operations."""

from collections.abc import Sequence

import numpy as np

from ....model.aig import FALSE, Builder, source_literals
from ....model.budget import Budget
from ....model.errors import InternalError
from ....model.kernels import Array
from ....model.numbers.encodings import Encoding
from ....model.numbers.overflow import widened
from ...reference.circuits import any_word, instantiate
from ...reference.dataflow import FREE, Dataflow, Operation
from ..joint import Joint
from .comparisons import between

Key = tuple[int, int]
"""A network's number, and one of its operations."""


class Lowering:
    """The circuit's sources are the words of the `free` nodes, for each format in turn.

    `states`, the bounds for a box, lets it skip nodes that are zero or repeat another; it is then right only there.
    """

    def __init__(
        self,
        joint: Joint,
        flows: Sequence[Dataflow],
        free: Sequence[int],
        states: Array | None,
        budget: Budget,
        wide: bool = False,
    ) -> None:
        self.joint, self.flows, self.states, self.budget = joint, flows, states, budget
        self.encodings = [Encoding(widened(flow.format) if wide else flow.format, "binary") for flow in flows]
        distinct = list(dict.fromkeys(self.encodings))
        self.builder = Builder(len(free) * sum(encoding.width for encoding in distinct))
        self._node_of = {
            (n, operation): int(joint.places[n][node])
            for n, flow in enumerate(flows)
            for node, operation in reversed(flow.results.items())  # the first node wins where two share an operation
        }
        self._free: dict[tuple[Encoding, int], Array] = {}
        used = 0
        for encoding in distinct:
            for node in free:
                self._free[encoding, node] = any_word(encoding)(self.builder, source_literals(used, encoding.width))
                used += encoding.width
        self._words: dict[Key, Array] = {}

    def word(self, network: int, node: int) -> list[int]:
        """A node of the joint graph, in that network's format. An input is a node of both."""
        goal = self._key(network, node)
        pending = [goal]
        while pending:
            if pending[-1] in self._words:
                pending.pop()
            else:
                pending.extend(self._build(pending[-1]))
        return list(self._words[goal].tolist())

    def free_word(self, network: int, node: int) -> list[int]:
        """A free node's word, whatever the bounds know of it."""
        return list(self._free[self.encodings[network], node].tolist())

    def overflows(self) -> int:
        """Whether an operation of the first network overflows. Needs `wide`, and no `states`.

        Every node's sum counts by itself, since a constant activation does not read it.
        """
        b, flow, encoding = self.builder, self.flows[0], self.encodings[0]
        flags: list[int] = []
        for index, operation in enumerate(flow.operations):
            if operation.is_bit:
                flags.append(FALSE)
                continue
            if operation.kind not in ("free", "constant", "add", "multiply", "select"):
                raise InternalError(f"no rule says when the operation {operation.kind} overflows")
            self._build((0, index), shortcuts=False)
            inherited = [flags[k] for k in operation.operands]
            if operation.kind == "select":  # only the chosen piece is computed
                choices = [np.full(encoding.width, flag, np.int32) for flag in inherited[1:]]
                inherited[1:] = self._apply(0, operation, [self._words[0, operation.operands[0]], *choices])[:1]
            elif operation.operands:
                word = self._words[0, index].tolist()
                inherited.append(between(b, encoding, word, -flow.format.top, flow.format.top) ^ 1)
            flags.append(b.any_(inherited))
        return b.any_(flags[index] for index in (*flow.totals.values(), *flow.results.values()))

    def decoded(self, sources: Array) -> list[int]:
        """The ordinals of the free nodes in the first format, under an assignment to the sources."""
        encoding = self.encodings[0]
        count = sum(key[0] == encoding for key in self._free)
        words = sources[: count * encoding.width].reshape(count, encoding.width)
        return [encoding.decode(word) or 0 for word in words.tolist()]

    def _key(self, network: int, node: int) -> Key:
        if node < self.joint.inputs:
            return network, self.flows[network].given[int(self.joint.networks[network].inputs[node])]
        owner = int(self.joint.nodes["network"][node])
        return owner, self.flows[owner].results[int(self.joint.nodes["origin"][node])]

    def _build(self, key: Key, shortcuts: bool = True) -> list[Key]:
        """Make the word, or say which others it waits for."""
        network, index = key
        encoding, operation, node = (
            self.encodings[network],
            self.flows[network].operations[index],
            self._node_of.get(key),
        )
        if node is not None and (encoding, node) in self._free:
            self._words[key] = self._free[encoding, node]
            return []
        needed, copied = [(network, k) for k in operation.operands], False
        if shortcuts and (self._is_zero(key) or (operation.kind == "multiply" and any(map(self._is_zero, needed)))):
            self._words[key] = np.array(encoding.encode(0), np.int32)
            return []
        if node is not None and self.states is not None and self.joint.may_share:
            first = self._key(network, int(self.states["same"][node]))
            if first != key and operation.operands:
                needed, copied = [first], True
        if waiting := [other for other in needed if other not in self._words]:
            return waiting
        words = [self._words[other] for other in needed]
        if shortcuts and operation.kind == "add" and not copied and not all(word.any() for word in words):
            words, copied = [max(words, key=lambda word: bool(word.any()))], True
        self._words[key] = words[0] if copied else self._apply(network, operation, words)
        return []

    def _is_zero(self, key: Key) -> bool:
        if self.states is not None and (node := self._node_of.get(key)) is not None:
            return bool(self.states["low"][node] == self.states["high"][node] == 0)
        return self.flows[key[0]].operations[key[1]] == Operation("constant", (), (0,))

    def _apply(self, network: int, operation: Operation, words: list[Array]) -> Array:
        self.budget.check()
        if operation.kind == "add":  # so that x + y and y + x share their gates
            words = sorted(words, key=lambda word: word.tolist())
        alone = [*[FREE] * len(words), operation._replace(operands=tuple(range(len(words))))]
        return instantiate(self.builder, self.encodings[network], alone, words)[-1]
