"""BNL programs, SC programs and self-feeding circuits as transition systems."""

import numpy as np

from ...model.execution.kernels import Array, helper, linear_kernel
from ...model.logic import formulas
from ...model.logic.aig import FALSE, TRUE, Builder, conjoin, new_gate, source_literals
from ...model.logic.boolean import INPUT, BooleanModel, InitialisedModel
from ...model.logic.circuits import Circuit
from ...model.logic.formulas import AND, IFF, IMPLIES, NOT, OR, XOR, Formulas
from ...model.logic.programs import Program, SCProgram
from ...model.rounds import EVERY_ROUND
from ..system import System


def lower_boolean(model: BooleanModel) -> System:
    """A latch for each position that is no stream, in order. A feedforward program needs none."""
    return lower_marked(model, np.zeros(len(model.names), np.bool_))[0]


def lower_marked(model: BooleanModel, marked: Array) -> tuple[System, Array]:
    """The system, and the literal of each position's rule.

    The rule of a marked position ends in a *buffer*, a gate `x AND true`, so that it has a node of its own.
    """
    if isinstance(model, Program) and model.feedforward:
        return _lower_feedforward(model, marked)
    ports, count = model.ports, len(model.names)
    inputs = len(model.inputs) if isinstance(model, InitialisedModel) else len(model.input_names)
    held = np.ones(count, np.bool_)
    held[ports.stream] = False
    builder = Builder(inputs + count)
    current = np.empty(count, np.int32)
    current[np.concatenate((ports.stream, np.flatnonzero(held)))] = source_literals(inputs, count)

    if isinstance(model, SCProgram):
        variables = np.concatenate((current, source_literals(0, inputs)))
        initial = lower_formulas(builder, model.base, variables, np.zeros_like(marked))
        following = lower_formulas(builder, model.rules, variables, marked)
    else:
        assert isinstance(model, Program | Circuit)
        initial = model.initial.astype(np.int32)
        initial[model.inputs] = source_literals(0, inputs)
        if isinstance(model, Program):
            following = lower_formulas(builder, model.rules, current, marked)
        else:
            following = _lower_circuit(builder, model, current, marked)
    now = builder.any_(current[ports.attention]) if len(ports.attention) else TRUE
    rounds = model.output_rounds or EVERY_ROUND
    printed, streams = current[ports.printed], len(ports.stream)
    system = System(builder.graph(), inputs, streams, initial[held], following[held], now, printed, rounds, ports.reads)
    return system, following


def _lower_feedforward(program: Program, marked: Array) -> tuple[System, Array]:
    inputs, order, rounds = program.inputs, program.layers[0], program.output_rounds
    assert rounds is not None
    builder = Builder(len(inputs))
    values = np.zeros(len(program.names), np.int32)
    values[inputs] = source_literals(0, len(inputs))
    lower_formulas(builder, program.rules, values, marked, order[program.initial[order] != INPUT])
    none = np.zeros(0, np.int32)
    return System(builder.graph(), len(inputs), 0, none, none, TRUE, values[program.ports.printed], rounds), values


def lower_formulas(
    builder: Builder, rules: Formulas, variables: Array, marked: Array, order: Array | None = None
) -> Array:
    """The literal of each formula. With an order, each takes the place of its own variable, as in a circuit."""
    code = rules.code
    binary, parities = np.count_nonzero(code <= AND), np.count_nonzero(code == XOR) + np.count_nonzero(code == IFF)
    builder.reserve(int(binary + 2 * parities + np.count_nonzero(marked)))
    results = np.empty(len(rules), np.int32) if order is None else variables
    order = np.arange(len(rules), dtype=np.int32) if order is None else order
    _formulas(*builder.store, code, rules.starts, order, variables, marked, results, rules.stack(np.int32))
    return results


def _lower_circuit(builder: Builder, circuit: Circuit, current: Array, marked: Array) -> Array:
    builder.reserve(int(np.maximum(np.diff(circuit.starts) - 1, 0).sum() + np.count_nonzero(marked)))
    nodes = np.concatenate((current, np.empty(len(circuit.labels), np.int32)))
    return _gates(*builder.store, circuit.labels, circuit.operands, circuit.starts, nodes, circuit.outputs, marked)


@helper
def _combine(gates: Array, table: Array, counts: Array, operator: int, x: int, y: int) -> int:
    if operator == AND:
        return conjoin(gates, table, counts, x, y)
    if operator == OR:
        return conjoin(gates, table, counts, x ^ 1, y ^ 1) ^ 1
    implies = conjoin(gates, table, counts, x, y ^ 1) ^ 1
    if operator == IMPLIES:
        return implies
    return conjoin(gates, table, counts, implies, conjoin(gates, table, counts, x ^ 1, y) ^ 1) ^ int(operator == XOR)


@linear_kernel
def _formulas(
    gates: Array,
    table: Array,
    counts: Array,
    code: Array,
    starts: Array,
    order: Array,
    variables: Array,
    marked: Array,
    results: Array,
    stack: Array,
) -> None:
    for k in order:
        top = -1
        for at in range(starts[k], starts[k + 1]):
            token = code[at]
            if token >= formulas.FALSE:
                top += 1
                stack[top] = variables[token] if token >= 0 else TRUE if token == formulas.TRUE else FALSE
            elif token == NOT:
                stack[top] ^= 1
            else:
                top -= 1
                stack[top] = _combine(gates, table, counts, token, int(stack[top]), int(stack[top + 1]))
        results[k] = new_gate(gates, counts, stack[0], TRUE) if marked[k] else stack[0]


@linear_kernel
def _gates(
    gates: Array,
    table: Array,
    counts: Array,
    labels: Array,
    operands: Array,
    starts: Array,
    nodes: Array,
    outputs: Array,
    marked: Array,
) -> Array:
    for gate in range(len(labels)):
        operator = OR if labels[gate] == OR else AND
        value = FALSE if operator == OR else TRUE
        for at in range(starts[gate], starts[gate + 1]):
            value = _combine(gates, table, counts, operator, value, int(nodes[operands[at]]))
        nodes[len(outputs) + gate] = value ^ int(labels[gate] == NOT)
    results = np.empty(len(outputs), np.int32)
    for k in range(len(outputs)):
        results[k] = new_gate(gates, counts, nodes[outputs[k]], TRUE) if marked[k] else nodes[outputs[k]]
    return results
