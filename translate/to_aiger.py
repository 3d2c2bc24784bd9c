"""Programs and circuits as hardware.

The primary inputs are the model's inputs, which are sampled in round 0, and then its streams. After the printed bits
come `valid`, which is 1 in output rounds, and `ready`, which is 1 when the stream is read; each only where it says
something. A feedforward program becomes a combinational circuit.
"""

from dataclasses import replace

import numpy as np

from ..model.execution.kernels import Array, linear_kernel
from ..model.logic.aig import TRUE, Aig, Builder, conjoin, mapped, source_literals
from ..model.logic.boolean import BooleanModel
from ..model.logic.circuits import Circuit
from ..model.logic.formulas import NOT, OR
from ..model.logic.hardware import READY, VALID, Hardware, in_order
from ..model.logic.programs import Program, SCProgram
from ..model.logic.sequential import COUNTER_BITS, SequentialBuilder
from ..model.rounds import EVERY_ROUND
from .logic.circuits import bnl_to_sfc
from .logic.sc import sc_to_bnl
from .translation import Translation


def to_aiger(model: BooleanModel) -> Translation[Hardware]:
    if isinstance(model, SCProgram):
        step = sc_to_bnl(model)
        return step.then(to_aiger(step.model))
    if isinstance(model, Program) and model.feedforward:
        return Translation(_combinational(model))
    circuit = bnl_to_sfc(model).model if isinstance(model, Program) else model
    assert isinstance(circuit, Circuit)
    return Translation(_sequential(circuit))


def _sequential(circuit: Circuit) -> Hardware:
    ports, inputs, positions = circuit.ports, circuit.inputs, len(circuit.outputs)
    held = np.setdiff1d(np.arange(positions), ports.stream)
    builder = SequentialBuilder(len(inputs) + len(ports.stream), len(held) + 1 + 2 * COUNTER_BITS)
    values = np.zeros(positions, np.int32)
    values[ports.stream] = source_literals(len(inputs), len(ports.stream))
    latches = values[held] = builder.latches(circuit.initial[held] == 1)
    if len(inputs):
        started = builder.flag()
        builder.connect([started], [TRUE])
        values[inputs] = builder.choose(started, values[inputs], source_literals(0, len(inputs)))
    builder.connect(latches, _next_values(builder, circuit, values)[held])

    valid = builder.any_(values[ports.attention]) if len(ports.attention) else builder.schedule(ports.rounds)
    extras = {VALID: valid} if len(ports.attention) or valid != TRUE else {}
    if len(ports.stream) and ports.reads != EVERY_ROUND:
        extras = {VALID: valid, READY: builder.schedule(ports.reads)}
    aig, initial, following = builder.finish()
    outputs = builder.final(np.concatenate((values[ports.printed], list(extras.values()))))
    symbols = _port_symbols(circuit, list(extras)) | _symbols("l", [f"{name}$q" for name in circuit.names.pick(held)])
    return Hardware(aig, following, initial.astype(np.int8), outputs, symbols=symbols)


def _combinational(program: Program) -> Hardware:
    """Every predicate but the inputs becomes a wire from its own rule."""
    inputs, count = program.inputs, len(program.names)
    circuit = bnl_to_sfc(replace(program, feedforward=False)).model
    assert len(circuit.outputs) == count
    rules = Builder(count)
    drivers = _next_values(rules, circuit, source_literals(0, count))
    looped = np.concatenate((np.stack((drivers, np.ones_like(drivers)), axis=1), rules.graph().gates))
    shifted = np.where(looped > TRUE, looped + 2 * len(inputs), looped)
    shifted[inputs, 0] = source_literals(0, len(inputs))
    ordered = in_order(len(inputs), shifted.astype(np.int32))
    assert not isinstance(ordered, int), "a feedforward program has no cycle"
    printed = mapped(ordered[1], source_literals(len(inputs), count)[program.ports.printed])
    aig, outputs = _simplified(*_simplified(ordered[0], printed))  # the second pass drops what the first left unread
    none = np.zeros(0, np.int32)
    return Hardware(aig, none, none.astype(np.int8), outputs, symbols=_port_symbols(program, []))


def _simplified(aig: Aig, literals: Array) -> tuple[Aig, Array]:
    builder = Builder(aig.sources)
    image = builder.embed(aig, source_literals(0, aig.sources), aig.cone(literals))
    return builder.graph(), mapped(image, literals)


def _port_symbols(model: BooleanModel, extras: list[str]) -> dict[tuple[str, int], str]:
    inputs = [*model.input_names, *model.stream_names]
    taken, printed = {*inputs, *extras}, set(model.output_names)
    outputs = []
    for name in model.output_names:
        port = name
        while port in taken or (port != name and port in printed):
            port += "_out"
        taken.add(port)
        outputs.append(port)
    inputs = [f"{name}$in" if name in extras else name for name in inputs]
    return _symbols("i", inputs) | _symbols("o", outputs + extras)


def _symbols(section: str, names: list[str]) -> dict[tuple[str, int], str]:
    return {(section, position): name for position, name in enumerate(names)}


def _next_values(builder: Builder, circuit: Circuit, values: Array) -> Array:
    builder.reserve(len(circuit.operands))
    nodes = np.concatenate((values, np.zeros(len(circuit.labels), np.int32)))
    _wire(*builder.store, circuit.labels, circuit.operands, circuit.starts, nodes)
    following: Array = nodes[circuit.outputs]
    return following


@linear_kernel
def _wire(
    gates: Array, table: Array, counts: Array, labels: Array, operands: Array, starts: Array, nodes: Array
) -> None:
    for gate in range(len(labels)):
        conjunction, dual = TRUE, int(labels[gate] == OR)
        for operand in operands[starts[gate] : starts[gate + 1]]:
            conjunction = conjoin(gates, table, counts, conjunction, int(nodes[operand]) ^ dual)
        nodes[len(nodes) - len(labels) + gate] = conjunction ^ dual ^ int(labels[gate] == NOT)
