"""Running the RTL of a network in Icarus Verilog, and showing it to Verilator and Yosys."""

import shutil
import subprocess
from typing import NamedTuple

import pytest

import bnlkit


class Cycle(NamedTuple):
    values: tuple  # of the inputs, then the streams
    in_valid: bool = True
    rst: bool = False


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not installed; Debian has a package of it")


def silently(*command):
    """What the tool prints, once it has succeeded without a warning."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout[-2000:] + done.stderr[:2000]
    return done.stdout


def written(network, path, **options):
    translation = bnlkit.translate_model(network, "rtl", **options)
    bnlkit.save(translation.model, path)
    return translation


def simulated(path, translation, cycles):
    """The outputs just before each rising edge, or None where `out_valid` is low. Ports are connected by position."""
    rtl, encoding = translation.model, translation.encoding
    given, printed = len(cycles[0].values), len(rtl.network.outputs)
    pins = ["clk", "rst", "in_valid"] * rtl.is_clocked + [*_slices("x", given, encoding.width)]
    pins += ["out_valid"] * rtl.is_clocked + [*_slices("y", printed, encoding.printed.width)]
    steps = [
        f"x = 'b0{''.join(str(bit) for bit in translation.encode(cycle.values))}; "
        f"rst = {cycle.rst:d}; in_valid = {cycle.in_valid:d}; "
        '#1 $display("%b %b", out_valid, y); clk = 1; #1 clk = 0;'
        for cycle in cycles
    ]
    bench = path.with_name("bench.sv")
    bench.write_text(
        f"module bench; reg clk = 0, rst, in_valid; wire out_valid{'' if rtl.is_clocked else ' = 1'};\n"
        f"reg [{max(1, given * encoding.width) - 1}:0] x; wire [{printed * encoding.printed.width - 1}:0] y;\n"
        f"top dut({', '.join(pins)});\ninitial begin\n" + "\n".join(steps) + "\nend endmodule\n"
    )
    silently("iverilog", "-g2012", "-Wall", "-o", bench.with_suffix(".vvp"), path, bench)
    rows = [line.split() for line in silently("vvp", "-n", bench.with_suffix(".vvp")).splitlines()]
    assert len(rows) == len(cycles) and all(valid in "01" for valid, _ in rows[1:])  # none is known before a reset
    return [translation.decode([int(bit) for bit in bits]) if valid == "1" else None for valid, bits in rows]


def _slices(name, count, width):
    return (f"{name}[{k * width} +: {width}]" for k in reversed(range(count)))
