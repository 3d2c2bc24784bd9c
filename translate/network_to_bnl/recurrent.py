"""A recurrent network as a clocked program.

Each node's word holds its value for a period. The arithmetic runs freely and has settled by the period's last round,
in which a one-hot counter loads all the words at once. An instant node is only arithmetic, and has no such word.
"""

import numpy as np

from ...model.logic.boolean import INPUT, Ports
from ...model.logic.formulas import AND, OR, Formulas
from ...model.logic.graphs import layering
from ...model.logic.names import Names, numbered
from ...model.logic.programs import Program
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ..rows import conditional_rules
from ..translation import Translation
from .assembly import Assembly, bits_of
from .operations import place_operations


def recurrent_program(network: Network, assembly: Assembly) -> Translation[Program]:
    encoding = assembly.encoding
    state = {node: assembly.declare(f"n{node}", network.format) for node in network.given.tolist()}
    stream = bits_of([assembly.declare(f"n{node}.in", network.format) for node in network.stream])
    flow = Dataflow(network.graph)
    values = place_operations(assembly, flow, state)
    following = bits_of(assembly.word(values[flow.results[node]]) for node in network.held)
    met = bits_of(assembly.word(values[operation]) for operation in flow.met)
    rules, names = assembly.rules(), assembly.names()

    settled = layering(rules.code, rules.starts)[1] + 1  # constants and stream words take a round themselves
    printing = int(settled[met].max()) + 1 if len(met) else int(len(stream) > 0)
    period = max(int(settled[following].max(initial=0)), printing) + 1
    clock = len(rules) + np.arange(period)
    held, sampled = bits_of(state[node] for node in network.held), bits_of(state[node] for node in network.stream)
    registers, loads = np.concatenate((held, sampled)), np.repeat(clock[[-1, 0]], [len(held), len(sampled)])
    loading = conditional_rules(len(registers), loads, np.concatenate((following, stream)), registers)
    parts = [rules.replaced(registers, loading), Formulas.atoms(np.roll(clock, 1))]
    names += numbered("clock", period)
    if len(met):
        any_met = [met[0], *(token for bit in met[1:] for token in (bit, OR))]
        parts.append(Formulas.of([[clock[printing - 1], *any_met, AND]]))
        names += Names.of(["attention"])

    initial = np.zeros(len(names), np.int8)
    initial[bits_of(state.values())] = encoding.encode_array(network.initial[network.given]).reshape(-1)
    initial[bits_of(state[node] for node in network.inputs)] = INPUT
    initial[clock[0]] = 1
    ports = Ports(
        printed=bits_of(state[node] for node in network.outputs),
        attention=np.arange(clock[-1] + 1, len(names)),
        rounds=network.rounds.delayed(period, printing),
        stream=stream,
        reads=network.reads.delayed(period),
        encoding=encoding,
    )
    return Translation(Program(names, ports, initial, Formulas.join(parts)), period, printing)
