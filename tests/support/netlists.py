"""Netlists from Yosys and ABC, faults to put into them, and what exhaustive simulation says of the result."""

import itertools
import shutil
import subprocess
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import bnlkit
from bnlkit.model.io.systemverilog.ports import port_names
from bnlkit.model.logic.aig import Aig, Builder, literal_values, mapped, source_literals
from bnlkit.verify.engines.patterns import counting_patterns, unpacked

needs_tools = pytest.mark.skipif(
    not (shutil.which("yosys") and shutil.which("berkeley-abc")),
    reason="Yosys or ABC is not installed; Debian has the packages yosys and berkeley-abc",
)


@cache
def _from_yosys(network, suffix, pipeline, steps, flags):
    kind = ("rtl", {"pipeline": pipeline}) if suffix == "sv" else ("aiger", {"encoding": "binary"})
    with tempfile.TemporaryDirectory() as folder:
        bnlkit.save(bnlkit.translate_model(network, kind[0], **kind[1]).model, f"{folder}/net.{suffix}")
        script = f"read_verilog -sv net.{suffix}; {steps}; dffunmap; aigmap; write_aiger {flags} net.aig"
        subprocess.run(["yosys", "-q", "-p", script], check=True, cwd=folder, timeout=600)
        return Path(folder, "net.aig").read_bytes()


def synthesised(network, pipeline=False, abc=None, steps="synth -top top; flatten", flags="-symbols", suffix="sv"):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "net.aig").write_bytes(_from_yosys(network, suffix, pipeline, steps, flags))
        if abc:
            script = f"read net.aig; {abc}; write_aiger -s net.aig"
            subprocess.run(["berkeley-abc", "-c", script], check=True, cwd=folder, timeout=600, capture_output=True)
        return bnlkit.load(f"{folder}/net.aig")


def port(hardware, section, name):
    return next(k for k, symbol in enumerate(hardware.names(section)) if name in symbol.split())


def bus(hardware, section, name, width):
    """Its ports, with the word's first bit first."""
    return [port(hardware, section, f"{name}[{bit}]") for bit in reversed(range(width))]


def with_gate_changed(hardware, rng):
    gates, used = hardware.aig.gates.copy(), hardware.aig.cone(np.append(hardware.outputs, hardware.next))
    gate = rng.choice(np.flatnonzero(used[1 + hardware.aig.sources :]).tolist())
    gates[gate, rng.randrange(2)] = rng.choice([gates[gate, 0] ^ 1, 1, 1])
    return replace(hardware, aig=Aig(hardware.aig.sources, gates))


def with_latch_changed(hardware, rng):
    following = hardware.next.copy()
    latch = rng.randrange(len(following))
    following[latch] = rng.choice([following[latch] ^ 1, hardware.latch_literals[latch], rng.choice(following), 0])
    return replace(hardware, next=following)


def grown(hardware, pins=0, latches=0):
    """With more pins, and more latches that start as 0: a builder, the circuit in it, and the new literals."""
    builder = Builder(hardware.aig.sources + pins + latches)
    parts = np.split(source_literals(0, builder.sources), np.cumsum([hardware.pins, pins, len(hardware.next)]))
    image = builder.embed(hardware.aig, np.concatenate(parts[::2]))
    larger = hardware.rebuilt(builder.graph(), image)
    reset = np.append(hardware.reset, np.zeros(latches, np.int8))
    return builder, replace(larger, next=np.append(larger.next, parts[3]), reset=reset), parts[1], parts[3]


def spoiled(builder, hardware, when):
    """The last output is inverted when a literal holds."""
    outputs = np.append(hardware.outputs[:-1], builder.xor(hardware.outputs[-1], when)).astype(np.int32)
    return replace(hardware, aig=builder.graph(), outputs=outputs)


def with_time_bomb(hardware, bits):
    """A counter of all cycles spoils an output once it is full."""
    builder, larger, _, counter = grown(hardware, latches=bits)
    carry = 1
    for k, bit in enumerate(counter):
        larger.next[k - bits], carry = builder.xor(bit, carry), builder.and_(bit, carry)
    return spoiled(builder, larger, carry)


def with_pin_tied(hardware, name, value):
    builder, sources = Builder(hardware.aig.sources), source_literals(0, hardware.aig.sources)
    sources[port(hardware, "i", name)] = value
    image = builder.embed(hardware.aig, sources)
    return hardware.rebuilt(builder.graph(), image)


def with_symbols_swapped(hardware, first, second):
    def swapped(name):
        return name.replace(first, "\0").replace(second, first).replace("\0", second)

    return replace(hardware, symbols={key: swapped(name) for key, name in hardware.symbols.items()})


def without_pin(hardware, name):
    gone, builder = port(hardware, "i", name), Builder(hardware.aig.sources - 1)
    image = builder.embed(hardware.aig, np.insert(source_literals(0, builder.sources), gone, 0))
    symbols = {(s, k - (s == "i" and k > gone)): n for (s, k), n in hardware.symbols.items() if (s, k) != ("i", gone)}
    return replace(hardware.rebuilt(builder.graph(), image), symbols=symbols)


def with_fault_inside(network, hardware, node, values):
    """A gate is inverted on just one input."""
    words, sources = network.words("binary"), source_literals(0, hardware.aig.sources)
    pins = [pin for name in network.input_names for pin in bus(hardware, "i", name, words.width)]
    builder, first = Builder(len(sources)), 1 + len(sources)
    when = builder.all_(sources[pins] ^ 1 ^ np.array(words.encode_values(values)))
    image = builder.embed(Aig(len(sources), hardware.aig.gates[: node + 1 - first]), sources)
    image[node] = builder.xor(image[node], when)
    image = builder.embed(Aig(node, hardware.aig.gates[node + 1 - first :]), image[1:])
    return replace(hardware, aig=builder.graph(), outputs=mapped(image, hardware.outputs))


def is_right(network, hardware, latency=0):
    """Whether no run breaks what the manual promises, by trying all pins in all states that can be reached."""
    words, names = network.words("binary"), port_names(network)
    inputs, given, pins = len(network.inputs), len(network.inputs) + len(network.stream), hardware.pins
    values = hardware.aig.simulate(counting_patterns(hardware.aig.sources, 2 ** max(0, hardware.aig.sources - 6)))

    def numbers(literals):
        return (unpacked(literal_values(values, literals)).astype(np.int64) << np.arange(len(literals))[:, None]).sum(0)

    buses, decoded = {name: bus(hardware, "i", name, words.width) for name in names[:given]}, cache(words.decode_values)

    def taken(row, chosen):
        parts = [decoded(tuple(row >> pin & 1 for pin in buses[name])) for name in chosen]
        return None if None in parts else sum(parts, ())

    @cache
    def spelled(printed):
        return sum(bit << place for place, bit in enumerate(words.printed.encode_values(printed)))

    outputs = [k for name in names[given:] for k in bus(hardware, "o", name, words.printed.width)]
    shown = numbers(hardware.outputs[outputs])
    rows = [(row, taken(row, names[:inputs]), taken(row, names[inputs:given])) for row in range(2**pins)]
    if "out_valid" not in hardware.names("o"):
        return all(x is None or shown[row] == spelled(_printed(network, x)) for row, x, _ in rows)
    shown = np.where(numbers(hardware.outputs[[port(hardware, "o", "out_valid")]]), shown, -1).tolist()
    following, reset, in_valid = numbers(hardware.next).tolist(), *(port(hardware, "i", n) for n in ("rst", "in_valid"))
    step = cache(_pipeline(network, latency) if network.feedforward else _rounds(network))
    moves = cache(
        lambda ours: [
            (row, *move) for row, x, fed in rows if (move := step(ours, row >> reset & 1, row >> in_valid & 1, x, fed))
        ]
    )
    firsts = itertools.product(*([0, 1] if bit < 0 else [bit] for bit in hardware.reset.tolist()))
    pending = [(sum(bit << place for place, bit in enumerate(first)), None) for first in firsts]
    seen = set(pending)
    for state, ours in pending:
        for row, printed, after in moves(ours):
            if ours is not None and shown[state << pins | row] != (-1 if printed is None else spelled(printed)):
                return False
            if (both := (following[state << pins | row], after)) not in seen:
                seen.add(both)
                pending.append(both)
    return True


@cache
def _printed(network, input):
    return network.start(input).printed()


def _pipeline(network, latency):
    def step(waiting, reset, valid, input, _):
        valid = valid and waiting is not None and not reset
        if valid and input is None:
            return None
        line = waiting and (*waiting, _printed(network, input) if valid else None)
        return line and line[0], (None,) * latency if reset else line and line[1:]

    return step


def _rounds(network):
    rounds, held = network.output_rounds, network.held
    last = 0 if rounds is None else rounds.first + rounds.every - 1 if rounds.every else rounds.listed[-1] + 1

    def step(ours, reset, valid, input, fed):
        if reset:
            return input is not None and (None, (tuple(network.start(input).values[k] for k in held), 0))
        if not valid or ours is None:
            return None, ours
        if fed is None:
            return None
        machine, (state, count) = network.start(network.format.value(0) for _ in network.inputs), ours
        for node, value in zip(held, state, strict=True):
            machine.values[node] = value
        machine.feed(fed)
        printed = machine.printed() if (machine.attends() if rounds is None else count in rounds) else None
        machine.advance(1)
        count = count + 1 if count < last else rounds.first if rounds and rounds.every else last
        return printed, (tuple(machine.values[k] for k in held), count)

    return step
