"""Simulators of programs and circuits. A rule or gate is evaluated again only when something that it reads changed."""

from collections.abc import Hashable

import numpy as np

from ..base import Machine
from ..execution.kernels import Array, linear_kernel
from ..numbers.values import BITS, Values
from .boolean import Ports
from .formulas import AND, NOT, Formulas, truth
from .graphs import readers


class _BitMachine(Machine):
    def __init__(self, ports: Ports, values: Array) -> None:
        self.ports, self.values = ports, values

    def feed(self, values: Values) -> None:
        self.values[self.ports.stream] = [bool(bit) for bit in values]

    def attends(self) -> bool:
        return bool(self.values[self.ports.attention].any())

    def printed(self) -> Values:
        return tuple(BITS[bit] for bit in self.values[self.ports.printed].tolist())

    def state(self) -> Hashable:
        return self.values.tobytes()


class FeedforwardMachine(_BitMachine):
    """Holds the final value of every predicate, which is all that the one output round shows."""

    def __init__(self, rules: Formulas, ports: Ports, values: Array, order: Array) -> None:
        super().__init__(ports, values)
        _evaluate_in_order(rules.code, rules.starts, order, values, rules.stack(np.uint8))

    def advance(self, rounds: int) -> None:
        """Nothing changes once every layer has been computed."""


class _SteppingMachine(_BitMachine):
    """`seen` holds the values as the last round read them; 2 stands for never."""

    def __init__(self, operands: Array, starts: Array, nodes: int, ports: Ports, values: Array) -> None:
        super().__init__(ports, values)
        self.readers, self.reader_starts = readers(operands, starts, nodes)
        self.seen = np.full(nodes, 2, np.uint8)
        self.stale = np.ones(len(starts) - 1, np.uint8)

    def advance(self, rounds: int) -> None:
        stream = self.values[self.ports.stream]
        for _ in range(rounds):
            self._step()
            self.values[self.ports.stream] = stream

    def _step(self) -> None:
        raise NotImplementedError


class ProgramMachine(_SteppingMachine):
    """Runs BNL and SC. `values` holds the predicates, then any propositions."""

    def __init__(self, rules: Formulas, ports: Ports, values: Array) -> None:
        super().__init__(rules.code, rules.starts, len(values), ports, values)
        self.rules, self.stack = rules, rules.stack(np.uint8)

    def _step(self) -> None:
        _note_changes(self.values, self.seen, self.readers, self.reader_starts, self.stale)
        _apply_rules(self.rules.code, self.rules.starts, self.stale, self.seen, self.values, self.stack)


class CircuitMachine(_SteppingMachine):
    def __init__(
        self, labels: Array, operands: Array, starts: Array, outputs: Array, ports: Ports, values: Array
    ) -> None:
        super().__init__(operands, starts, len(values) + len(labels), ports, values)
        self.gates, self.outputs = (labels, operands, starts), outputs

    def _step(self) -> None:
        _note_changes(self.values, self.seen, self.readers, self.reader_starts, self.stale)
        _apply_gates(*self.gates, self.readers, self.reader_starts, self.stale, self.seen)
        self.values = self.seen[self.outputs]


@linear_kernel
def _evaluate_in_order(code: Array, starts: Array, order: Array, values: Array, stack: Array) -> None:
    for k in order:
        values[k] = truth(code, starts[k], starts[k + 1], values, stack)


@linear_kernel
def _note_changes(values: Array, seen: Array, reading: Array, starts: Array, stale: Array) -> None:
    for node in range(len(values)):
        if values[node] != seen[node]:
            seen[node] = values[node]
            for at in range(starts[node], starts[node + 1]):
                stale[reading[at]] = 1


@linear_kernel
def _apply_rules(code: Array, starts: Array, stale: Array, seen: Array, values: Array, stack: Array) -> None:
    for k in range(len(stale)):
        if stale[k]:
            stale[k] = 0
            values[k] = truth(code, starts[k], starts[k + 1], seen, stack)


@linear_kernel
def _apply_gates(
    labels: Array, operands: Array, starts: Array, reading: Array, reader_starts: Array, stale: Array, seen: Array
) -> None:
    for gate in range(len(labels)):
        if not stale[gate]:
            continue
        stale[gate] = 0
        ones = 0
        for at in range(starts[gate], starts[gate + 1]):
            ones += int(seen[operands[at]])
        if labels[gate] == AND:
            value = int(ones == starts[gate + 1] - starts[gate])
        else:
            value = int(ones == 0) if labels[gate] == NOT else int(ones > 0)
        node = len(seen) - len(labels) + gate
        if seen[node] != value:
            seen[node] = value
            for at in range(reader_starts[node], reader_starts[node + 1]):
                stale[reading[at]] = 1
