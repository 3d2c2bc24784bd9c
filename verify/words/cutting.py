"""Cutting the collapsed step at words, so that each word is proved from the words before it.

The argument is an induction over the claims. A claim says that some literals of the program equal an operation's
result. Its lemma follows those literals back through the gates until it meets bits of words that are already accepted,
the *taps*. It says that this cone, fed with the taps' operations, gives the claimed one, for all valid values of the
operations that it takes as free. The accepted words do equal their operations, and all results are valid words, so
the claim follows, and its word is accepted in turn. Taking more operations as free only makes a lemma harder to prove.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ...model.execution.kernels import Array, interpretable_kernel
from ...model.logic.aig import TRUE, source_literals
from ...model.networks.dataflow import Dataflow, Operation
from ...model.numbers.encodings import Encoding, width_of
from .collapse import Step
from .lemmas import Lemma


class Cutter:
    """An *accepted* word equals its operation's result, so cones stop there and take it as any valid word."""

    def __init__(self, step: Step, flow: Dataflow, encoding: Encoding) -> None:
        self.step, self.flow, self.encoding = step, flow, encoding
        nodes = step.aig.nodes
        self._stride = max(width_of(fmt, encoding.name) for fmt in flow.graph.types)
        self._accepted: dict[int, Array] = {}
        self._tap_of = np.full(nodes, -1, np.int32)
        """For each node, the accepted bit that it is, as a literal. Bit b of operation k is numbered k × stride + b."""
        self._scratch = (np.full(nodes, -1, np.int32), np.empty(nodes, np.int32), np.empty(nodes, np.int32))
        words = source_literals(0, step.aig.sources).reshape(-1, encoding.width)
        for operation, word in zip(flow.given.values(), words, strict=True):
            self.accept(operation, word)

    def claims(self) -> Iterator[tuple[int, Array, bool]]:
        """In dataflow order, each operation with its hinted literals; then the goals, which are marked True."""
        for operation in sorted(self.step.hinted):
            yield operation, self.step.hinted[operation], False
        for operation, literals in self.step.goals:
            if operation not in self._accepted or not np.array_equal(self._accepted[operation], literals):
                yield operation, literals, True

    def accept(self, operation: int, literals: Array) -> None:
        self._accepted[operation] = literals
        nodes, negated = literals >> 1, literals & 1
        bits = operation * self._stride + np.arange(len(literals))
        self._tap_of[nodes] = 2 * bits + negated

    def lemma(self, operation: int, literals: Array, depth: int = 0) -> tuple[Lemma, list[int]]:
        """The lemma for a claim, and the dataflow's operation behind each of its free ones.

        With a depth, that many levels of accepted words are spelled out by their own operations, which rules out
        combinations of values that never occur.
        """
        stride = self._stride
        gates, results, taps = _cone(self.step.aig.gates, self._tap_of, literals.astype(np.int32), *self._scratch)
        tapped = (taps // stride).tolist()
        read = dict.fromkeys(tapped)
        index, operations, free = self._specification([operation, *read], self._leaves(operation, read, depth))
        local = np.array([index[source] for source in tapped], np.int32) * stride + taps % stride
        parts = (local.tobytes(), gates.tobytes(), results.tobytes())
        return Lemma(self.encoding.name, stride, operations, index[operation], *parts), free

    def _leaves(self, goal: int, read: dict[int, None], depth: int) -> set[int]:
        """The accepted words to take as free. A constant is one only where the cone reads its word."""
        operations, seen, leaves = self.flow.operations, {goal, *read}, set()
        level = deque(seen)
        for remaining in range(depth, -1, -1):
            below: deque[int] = deque()
            while level:
                current = level.popleft()
                kind, operands = operations[current].kind, operations[current].operands
                is_cut = current in self._accepted
                may_be_free = kind != "constant" or (current in read and not depth)
                if kind == "free" or (is_cut and may_be_free and not remaining):
                    leaves.add(current)
                    continue
                # Only passing through an accepted word uses up a level.
                (below if is_cut else level).extend(k for k in dict.fromkeys(operands) if k not in seen)
                seen.update(operands)
            level = below
        return leaves

    def _specification(
        self, roots: list[int], leaves: set[int]
    ) -> tuple[dict[int, int], tuple[Operation, ...], list[int]]:
        """The operations from the leaves to the roots, numbered depth first so that equal shapes come out equal."""
        index: dict[int, int] = {}
        listed: list[Operation] = []
        free, stack = [], roots[::-1]
        while stack:
            current = stack[-1]
            operation = self.flow.operations[current]
            if current in index:
                stack.pop()
            elif current in leaves:
                index[current] = len(listed)
                listed.append(Operation("free", operation.type))
                free.append(current)
            elif missing := [operand for operand in operation.operands if operand not in index]:
                stack.extend(reversed(missing))
            else:
                index[current] = len(listed)
                listed.append(operation._replace(operands=tuple(index[operand] for operand in operation.operands)))
        return index, tuple(listed), free


@interpretable_kernel
def _cone(
    gates: Array, tap_of: Array, literals: Array, image: Array, stack: Array, visited: Array
) -> tuple[Array, Array, Array]:
    """The gates between some literals and the taps, numbered depth first and without buffers; the literals; the taps.

    `image` is -1 everywhere before and after. Every source of the graph is a tap.
    """
    first, count, taps, inner = len(image) - len(gates), 0, 0, 0
    image[0] = 0
    for literal in literals:
        stack[0], top = literal >> 1, 0
        while top >= 0:
            node = stack[top]
            if image[node] < 0 and tap_of[node] < 0:
                left, right = gates[node - first, 0] >> 1, gates[node - first, 1] >> 1
                if image[left] < 0 or image[right] < 0:
                    top += 1
                    stack[top] = left if image[left] < 0 else right
                    continue
            if image[node] < 0:
                image[node], visited[count] = 0, node
                count += 1
                taps += tap_of[node] >= 0
            top -= 1
    tapped, cone = np.empty(taps, np.int32), np.empty((count - taps, 2), np.int32)
    taps = 0
    for node in visited[:count]:
        if tap_of[node] >= 0:
            tapped[taps] = tap_of[node] >> 1
            taps += 1
            image[node] = 2 * taps + (tap_of[node] & 1)
            continue
        left, right = gates[node - first, 0], gates[node - first, 1]
        image[node] = image[left >> 1] ^ left & 1
        if right != TRUE:
            cone[inner, 0], cone[inner, 1] = image[node], image[right >> 1] ^ right & 1
            inner += 1
            image[node] = 2 * (len(tapped) + inner)
    results = np.empty(len(literals), np.int32)
    for k in range(len(literals)):
        results[k] = image[literals[k] >> 1] ^ literals[k] & 1
    for node in visited[:count]:
        image[node] = -1
    image[0] = -1
    return cone[:inner], results, tapped
