"""The theorems that take BNL to self-feeding circuits and back."""

import numpy as np

from ...model.execution.kernels import Array, helper, linear_kernel
from ...model.execution.memory import require_room
from ...model.logic.circuits import Circuit
from ...model.logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, Formulas, offsets
from ...model.logic.names import numbered
from ...model.logic.programs import Program
from ..rows import conditional_rules, spliced
from ..translation import Translation
from .timing import clock, slowed_ports

_MOST_GATES = {NOT: 1, AND: 1, OR: 1, IMPLIES: 2, XOR: 5, IFF: 5}


def bnl_to_sfc(program: Program) -> Translation[Circuit]:
    """Strongly equivalent, with fan-in at most 2, linear size, and no more depth than the program has."""
    program = program.holding()
    rules, positions = program.rules, len(program.rules)
    most = 2 + sum(gates * int(np.count_nonzero(rules.code == token)) for token, gates in _MOST_GATES.items())
    require_room("the circuit", positions, most)
    labels, operands, starts = np.empty(most, np.int8), np.empty(2 * most, np.int32), np.zeros(most + 1, np.int64)
    outputs = np.empty(positions, np.int32)
    gates = _wire(rules.code, rules.starts, rules.stack(np.int64), labels, operands, starts, outputs)
    used = labels[:gates], operands[: starts[gates]], starts[: gates + 1]
    return Translation(Circuit(program.names, program.ports, program.initial, *used, outputs))


def sfc_to_bnl(circuit: Circuit) -> Translation[Program]:
    """A predicate for each gate, which a clock updates in the round of the gate's height and which holds otherwise.

    The positions keep their names and stand one level above the deepest gate, so the delay is the depth plus 2. They
    are false in the rounds between.
    """
    positions, heights = len(circuit.outputs), circuit.heights()
    nodes, delay = len(heights), int(heights.max()) + 2
    require_room("the BNL program", positions + nodes + delay, 2 * len(circuit.operands) + 8 * nodes + 3 * positions)
    first_tick = positions + nodes
    ticks, tick_rules = clock(first_tick, delay)
    gates = Formulas.join([Formulas.atoms(np.arange(positions)), gate_formulas(circuit, positions)])
    rules = [
        spliced(positions, first_tick + delay - 1, positions + circuit.outputs, AND),
        conditional_rules(nodes, first_tick + heights, gates, positions + np.arange(nodes)),
        tick_rules,
    ]
    names = circuit.names + numbered(circuit.names.fresh_prefix("gate."), nodes)
    names += numbered(circuit.names.fresh_prefix("level."), delay)
    initial = np.concatenate((circuit.initial, np.zeros(nodes, np.int8), ticks))
    return Translation(Program(names, slowed_ports(circuit, delay), initial, Formulas.join(rules)), delay)


def gate_formulas(circuit: Circuit, first: int) -> Formulas:
    """Each labelled gate as a formula over the predicates that hold the nodes, numbered from `first`."""
    fan_in = np.diff(circuit.starts)
    counts = np.where((circuit.labels == NOT) | (fan_in == 0), 1, fan_in - 1)
    closing = np.where(fan_in > 0, circuit.labels, np.where(circuit.labels == AND, TRUE, FALSE)).astype(np.int32)
    operands = Formulas(circuit.operands + np.int32(first), circuit.starts)
    return spliced(len(fan_in), operands, Formulas(np.repeat(closing, counts), offsets(counts)))


@helper
def _gate(labels: Array, operands: Array, starts: Array, counts: Array, label: int, left: int, right: int) -> int:
    """The node of a new gate; an operand of -1 is absent. `counts` holds the gates so far and the input gates."""
    gate = int(counts[0])
    at = starts[gate]
    labels[gate], operands[at], operands[at + 1] = label, left, right
    starts[gate + 1] = at + int(left >= 0) + int(right >= 0)
    counts[0] += 1
    return int(counts[1]) + gate


@helper
def _not(labels: Array, operands: Array, starts: Array, counts: Array, negations: Array, node: int) -> int:
    """An input gate is negated once, however many rules want that."""
    if node >= len(negations):
        return _gate(labels, operands, starts, counts, NOT, node, -1)
    if negations[node] < 0:
        negations[node] = _gate(labels, operands, starts, counts, NOT, node, -1)
    return int(negations[node])


@linear_kernel
def _wire(
    code: Array, rules: Array, stack: Array, labels: Array, operands: Array, starts: Array, outputs: Array
) -> int:
    counts, negations = np.array([0, len(outputs)], np.int64), np.full(len(outputs), -1, np.int32)
    constants = np.full(2, -1, np.int64)
    for rule in range(len(outputs)):
        top = -1
        for at in range(rules[rule], rules[rule + 1]):
            token = int(code[at])
            if token >= 0:
                top, node = top + 1, token
            elif token >= FALSE:
                true = int(token == TRUE)
                if constants[true] < 0:
                    constants[true] = _gate(labels, operands, starts, counts, AND if true else OR, -1, -1)
                top, node = top + 1, int(constants[true])
            elif token == NOT:
                node = _not(labels, operands, starts, counts, negations, int(stack[top]))
            else:
                top -= 1
                left, right = int(stack[top]), int(stack[top + 1])
                if token == IMPLIES:
                    left = _not(labels, operands, starts, counts, negations, left)
                elif token <= XOR:
                    not_left = _not(labels, operands, starts, counts, negations, left)
                    not_right = _not(labels, operands, starts, counts, negations, right)
                    if token == IFF:
                        right, not_right = not_right, right
                    left = _gate(labels, operands, starts, counts, AND, left, not_right)
                    right = _gate(labels, operands, starts, counts, AND, not_left, right)
                node = _gate(labels, operands, starts, counts, AND if token == AND else OR, left, right)
            stack[top] = node
        outputs[rule] = stack[0]
    return int(counts[0])
