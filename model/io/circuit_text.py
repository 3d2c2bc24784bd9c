"""`.sfc` files: a position is `X :- GATE`, and a gate is `G = A & B & C`, `G = A | B`, `G = !A`, true or false."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError, quote
from ..execution.kernels import Array, linear_kernel
from ..logic.circuits import Circuit
from ..logic.formulas import AND, FALSE, NOT, OR, TRUE, Formulas, offsets
from ..logic.graphs import layering
from ..logic.names import numbered
from . import Source
from .rules.base_rules import initial_values
from .rules.directives import Directives, port_lines
from .rules.document import Document
from .rules.printer import ARROW, EQUALS, initial_lines, legal_names, rule_lines
from .rules.scanner import GATE, INDUCTION


def read(data: bytes, source: Source) -> Circuit:
    document = Document(data)
    directives = Directives(document, source)
    positions, gates = document.statements(INDUCTION), document.statements(GATE)
    if not len(positions):
        raise InputError("the circuit has no position; write at least one, such as 'X :- G' with 'G = !X'")
    names = document.heads(positions)
    document.declare(names + document.heads(gates), np.concatenate((positions[:, 1], gates[:, 1])))
    feeds = document.bodies(positions)
    for row in np.flatnonzero((feeds.lengths != 1) | (feeds.code[feeds.starts[:-1]] < 0))[:1]:
        raise document.error(
            positions[row, 1], "a position is fed by one name; define a gate with '=' and name it here"
        )
    bodies = document.bodies(gates)
    labels, fan_in = np.empty(len(gates), np.int8), np.zeros(len(gates), np.int64)
    if (row := _label(bodies.code, bodies.starts, labels, fan_in)) >= 0:
        raise document.error(gates[row, 1], "a gate is one !, & or | applied to names; split this one into several")
    wires = Formulas(bodies.code[bodies.code >= 0], offsets(fan_in))

    order, _, on_cycle = layering(wires.code, np.concatenate((np.zeros(len(names), np.int64), wires.starts)))
    if on_cycle >= 0:
        message = f"gate {quote(document.names[on_cycle])} depends on itself; feed it back through a position"
        raise document.error(gates[on_cycle - len(names), 1], message)
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    order = order[len(names) :] - len(names)
    wires = wires.pick(order).renamed(place)
    initial = initial_values(document, len(names))
    return Circuit(names, directives.ports(names), initial, labels[order], wires.code, wires.starts, place[feeds.code])


def write(circuit: Circuit) -> Iterator[bytes]:
    names, positions, gates = legal_names(circuit.names), len(circuit.outputs), len(circuit.labels)
    names += numbered(names.fresh_prefix("g"), gates)
    yield "".join(port_lines(circuit.ports, names)).encode()
    yield from initial_lines(names, circuit.initial)
    yield from rule_lines(names, np.arange(positions), ARROW, Formulas.atoms(circuit.outputs))
    starts = offsets(np.maximum(1, 2 * np.diff(circuit.starts) - 1) + (circuit.labels == NOT))
    bodies = Formulas(_as_formulas(circuit.labels, circuit.operands, circuit.starts, int(starts[-1])), starts)
    yield from rule_lines(names, positions + np.arange(gates), EQUALS, bodies)


@linear_kernel
def _label(code: Array, starts: Array, labels: Array, fan_in: Array) -> int:
    """Fill in each formula's label and fan-in. Returns the first formula that is not one gate, or -1."""
    for gate in range(len(labels)):
        last, length = code[starts[gate + 1] - 1], starts[gate + 1] - starts[gate]
        if length == 1:
            labels[gate], fan_in[gate] = AND if last == TRUE else OR, int(last >= 0)
            continue
        if last < OR or (last == NOT and length != 2):
            return gate
        labels[gate] = last
        for at in range(starts[gate], starts[gate + 1]):
            if code[at] >= 0:
                fan_in[gate] += 1
            elif code[at] != last:
                return gate
    return -1


@linear_kernel
def _as_formulas(labels: Array, operands: Array, starts: Array, size: int) -> Array:
    code, used = np.empty(size, np.int32), 0
    for gate in range(len(labels)):
        if starts[gate] == starts[gate + 1]:
            code[used] = TRUE if labels[gate] == AND else FALSE
            used += 1
        for at in range(starts[gate], starts[gate + 1]):
            code[used] = operands[at]
            used += 1
            if at > starts[gate] or labels[gate] == NOT:
                code[used] = labels[gate]
                used += 1
    return code
