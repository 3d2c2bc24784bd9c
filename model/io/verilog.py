"""Synthesisable Verilog-2001: one module `top`, with a one-bit port for each input and output, in order."""

import re
from collections.abc import Iterator

from ..logic.boolean import INPUT
from ..logic.hardware import CLOCK, Hardware
from .legal_names import report_renamed
from .verilog_words import RESERVED

_GATES_PER_CHUNK = 50_000
_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_MODULE = "top"


def write(hardware: Hardware) -> Iterator[bytes]:
    """A circuit with latches gets a first port `clk`. Its rising edge ends a round; resets are initial values."""
    hardware = hardware.with_constant_resets()
    aig, clock = hardware.aig, [CLOCK] * (len(hardware.next) > 0)
    ports = _identifiers(clock + hardware.names("iobc"))
    inputs, outputs = ports[: len(clock) + hardware.pins], ports[len(clock) + hardware.pins :]
    net = "n"
    while any(re.fullmatch(rf"\\?{net}\d+ ?", port) for port in ports):
        net += "n"

    def signal(literal: int) -> str:
        return f"{'~' * (literal & 1)}{net}{literal >> 1}" if literal > 1 else f"1'b{literal}"

    declared = [f"  input wire {port}" for port in inputs] + [f"  output wire {port}" for port in outputs]
    lines = [f"module {_MODULE} (", ",\n".join(declared), ");"]
    lines += [f"  wire {signal(2 + 2 * k)} = {port};" for k, port in enumerate(inputs[len(clock) :])]
    latches = [signal(2 * node) for node in range(1 + hardware.pins, 1 + aig.sources)]
    for latch, reset in zip(latches, hardware.reset.tolist(), strict=True):
        lines.append(f"  reg {latch};" if reset == INPUT else f"  reg {latch} = 1'b{reset};")
    yield "\n".join([*lines, ""]).encode()
    for begin in range(0, len(aig.gates), _GATES_PER_CHUNK):
        gates = enumerate(aig.gates[begin : begin + _GATES_PER_CHUNK].tolist(), 1 + aig.sources + begin)
        yield "".join(f"  wire {net}{node} = {signal(a)} & {signal(b)};\n" for node, (a, b) in gates).encode()
    lines = [f"  assign {port} = {signal(x)};" for port, x in zip(outputs, hardware.shown.tolist(), strict=True)]
    if latches:
        updates = [f"    {latch} <= {signal(x)};" for latch, x in zip(latches, hardware.next.tolist(), strict=True)]
        lines += [f"  always @(posedge {inputs[0]}) begin", *updates, "  end"]
    yield "\n".join([*lines, "endmodule", ""]).encode()


def printable_names(names: list[str]) -> list[str]:
    """Distinct names in printable ASCII without spaces, as Verilog and VCD need them."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names):
        name = re.sub(r"[^!-~]|[`\"\\]|/(?=[/*])|^\$", "_", name) or "_"
        while name in taken:
            name += f"_{number}"
        taken[name] = None
    return list(taken)


def _identifiers(names: list[str]) -> list[str]:
    """Escaping would not save a reserved word: Verilator refuses those of C++, and the name of the module."""
    printable = printable_names(names)
    taken, ports = set(printable), []
    for name in printable:
        port = name
        while port in taken and (name in RESERVED or name == _MODULE):
            port += "_"
        taken.add(port)
        ports.append(port)
    report_renamed(names, ports, "Verilog")
    return [port if _PLAIN.fullmatch(port) else f"\\{port} " for port in ports]
