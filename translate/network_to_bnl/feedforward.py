"""A feedforward network as a feedforward program."""

import numpy as np

from ...model.logic.boolean import INPUT, Ports
from ...model.logic.formulas import TRUE, Formulas
from ...model.logic.programs import Program
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.rounds import single_output_timing
from ..translation import Translation
from .assembly import Assembly, bits_of
from .operations import place_operations


def feedforward_program(network: Network, assembly: Assembly) -> Translation[Program]:
    flow, inputs, outputs = Dataflow(network.graph), network.inputs.tolist(), network.outputs.tolist()
    ports = {
        node: assembly.declare(f"n{node}", network.format if node in flow.given else network.output_format)
        for node in sorted({*inputs, *outputs})
    }
    copied = {node: value for node, value in zip(outputs, flow.printed, strict=True) if value != flow.given.get(node)}
    shown = ports | {  # an integer input that is printed as a float needs a second word
        node: assembly.declare(f"n{node}.out", network.output_format) for node in copied if node in flow.given
    }
    values = place_operations(assembly, flow, ports)
    copies = Formulas.atoms(bits_of(assembly.word(values[operation]) for operation in copied.values()))

    rules = assembly.rules().replaced(bits_of(shown[node] for node in copied), copies)
    # A constant has height 0, so the paper reads its value from its base rule.
    initial = ((rules.lengths == 1) & (rules.code[rules.starts[:-1]] == TRUE)).astype(np.int8)
    initial[bits_of(ports[node] for node in inputs)] = INPUT
    printed = Ports(bits_of(shown[node] for node in outputs), encoding=assembly.encoding)
    program = Program(assembly.names(), printed, initial, rules, feedforward=True)

    layers, rounds = int(network.layers[1].max()), int(program.layers[1].max())
    return Translation(program, *single_output_timing(layers, rounds))
