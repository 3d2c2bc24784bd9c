"""Synthesisable SystemVerilog for people to read: a header, a module for each block, and last the module `top`."""

from collections.abc import Iterator
from itertools import islice

from ...rtl import Rtl
from .header import header
from .modules import LOCAL_NAME, module
from .ports import ports_of
from .top import Top

_LINES_PER_CHUNK = 20_000


def write(rtl: Rtl) -> Iterator[bytes]:
    lines = _lines(rtl)
    while chunk := list(islice(lines, _LINES_PER_CHUNK)):
        yield "\n".join([*chunk, ""]).encode("ascii")


def _lines(rtl: Rtl) -> Iterator[str]:
    ports = ports_of(rtl.network)
    yield from header(rtl, ports)
    yield ""
    yield "// All the modules share this file, so they cannot each have its name."
    yield "// verilator lint_off DECLFILENAME"
    if hides := any(LOCAL_NAME.fullmatch(port.name) for side in ports for port in side):
        yield "// A port of top shares its name with a function's variable, though the two never meet."
        yield "// verilator lint_off VARHIDDEN"
    for number, purpose in rtl.purposes.items():
        yield ""
        yield from module(rtl.program.blocks[number], purpose)
    yield from ["// verilator lint_on VARHIDDEN"] * hides
    yield ""
    yield from Top(rtl, ports).lines()
    yield "// verilator lint_on DECLFILENAME"
