"""Reading AIGER 1.9, with reset functions. The header, and not the extension, says whether a file is binary."""

import numpy as np

from ...errors import InputError
from ...execution.kernels import Array
from ...logic.aig import Aig, mapped, source_literals
from ...logic.hardware import COMPUTED, Hardware, in_order
from .. import Source
from ..files import as_utf8
from .sections import DIFFERENCE_BYTES, Header, Reader, reset_kinds


def read(data: bytes, source: Source) -> Hardware:
    hardware, first_latch_line = _binary(data) if data.startswith(b"aig") else _ascii(data)
    if (latch := hardware.circular_reset()) is not None:
        raise InputError(
            f"line {first_latch_line + latch}: the reset of latch {latch} depends on that latch's own first value; "
            "break the cycle, or give the latch its own literal to leave it free"
        )
    return hardware


def _binary(data: bytes) -> tuple[Hardware, int]:
    """The circuit, and the line of its first latch."""
    reader = Reader(data)
    header = reader.header()
    if data[: reader.at].endswith(b"\r\n") and header.gates:
        raise reader.error("the line ends of this binary file were converted, which damages it; copy it again as it is")
    latches = reader.literals(header, header.latches, "latch", optional=1)
    resets = reset_kinds(source_literals(header.inputs, header.latches), latches[:, 1])
    outputs, bad, constraints = reader.properties(header)
    if reader.at > len(data):  # the last number may have lost digits
        raise reader.error("the file ends in the middle of a line; it is truncated")
    aig = Aig(header.inputs + header.latches, _gates(reader, header))
    following, functions = latches[:, 0].copy(), latches[resets == COMPUTED, 1]
    return Hardware(aig, following, resets, outputs, bad, constraints, reader.symbols(header), functions), 2


def _gates(reader: Reader, header: Header) -> Array:
    count = 2 * header.gates
    raw = np.frombuffer(reader.data, np.uint8)[reader.at : reader.at + DIFFERENCE_BYTES * count]
    ends = np.flatnonzero(raw < 128)[:count] + 1
    lengths = np.diff(ends, prepend=0)
    starts = ends - lengths

    def error(number: int, text: str) -> InputError:
        return InputError(f"byte {reader.at + starts[number]}: gate {number // 2} {text}; the file is damaged")

    for number in np.flatnonzero(lengths > DIFFERENCE_BYTES)[:1].tolist():
        raise error(number, "holds a number of more than 32 bits")
    if len(ends) < count:
        raise InputError(
            f"byte {reader.at + len(raw)}: the gates end after {len(ends) // 2} of {header.gates}; "
            "the file is truncated, or the header is wrong"
        )
    differences = np.zeros(count, np.int64)
    for place in range(DIFFERENCE_BYTES):
        longer = np.flatnonzero(lengths > place)
        differences[longer] |= (raw[starts[longer] + place] & 127).astype(np.int64) << 7 * place
    own = source_literals(header.inputs + header.latches, header.gates)[:, None]
    gates: Array = own - differences.reshape(-1, 2).cumsum(axis=1)
    for number in np.flatnonzero((gates < 0) | (gates >= own))[:1].tolist():
        raise error(number, "reads a literal that is not an earlier one")
    size = int(lengths.sum())
    reader.line += reader.data.count(b"\n", reader.at, reader.at + size)
    reader.at += size
    return gates.astype(np.int32)


def _ascii(data: bytes) -> tuple[Hardware, int]:
    """As `_binary`. Variables may be numbered freely, and gates may come in any order."""
    reader = Reader(as_utf8(data).lstrip(b" \t"))
    header = reader.header()
    if not reader.data.startswith(b"aag"):
        raise reader.error("this binary AIGER file has been saved as text, which damages it; copy it again as it is")
    inputs = reader.literals(header, header.inputs, "input")[:, 0]
    latches = reader.literals(header, header.latches, "latch", 2, optional=1)
    resets = reset_kinds(latches[:, 0], latches[:, 2])
    properties = reader.properties(header)
    first_gate = reader.line + 1
    gates = reader.literals(header, header.gates, "gate", 3)
    symbols = reader.symbols(header)

    sources, gate_lines = header.inputs + header.latches, first_gate + np.arange(header.gates)
    defined = np.concatenate(([0], inputs, latches[:, 0], gates[:, 0]))
    defined_on = np.concatenate((1 + np.arange(sources + 1), gate_lines))
    for k in (np.flatnonzero((defined[1:] < 2) | (defined[1:] & 1 == 1))[:1] + 1).tolist():
        raise reader.error(f"{defined[k]} cannot be defined; use an even literal from 2 up", defined_on[k])
    order = np.argsort(defined, kind="stable")
    for k in np.flatnonzero(np.diff(defined[order]) == 0)[:1].tolist():
        text = f"literal {defined[order[k]]} is already defined on line {defined_on[order[k]]}; keep one definition"
        raise reader.error(text, defined_on[order[k + 1]])

    computed, first_latch = np.flatnonzero(resets == COMPUTED), 2 + header.inputs
    used = np.concatenate((latches[:, 1], *properties, latches[computed, 2], gates[:, 1:].ravel()))
    used_on = np.concatenate((np.arange(first_latch, first_gate), first_latch + computed, np.repeat(gate_lines, 2)))
    nodes = order[np.minimum(np.searchsorted(defined[order], used & ~1), len(order) - 1)]
    for k in np.flatnonzero(defined[nodes] != used & ~1)[:1].tolist():
        raise reader.error(f"literal {used[k]} is no input, latch or gate; define {used[k] & ~1}", used_on[k])
    dense = (2 * nodes + (used & 1)).astype(np.int32)
    *lists, operands = np.split(dense, np.cumsum([header.latches, *map(len, properties), len(computed)]))

    ordered = in_order(sources, operands.reshape(-1, 2))
    if isinstance(ordered, int):
        text = f"gate {gates[ordered, 0]} depends on itself; put a latch in the cycle"
        raise reader.error(text, gate_lines[ordered])
    following, outputs, bad, constraints, functions = (mapped(ordered[1], literals) for literals in lists)
    return Hardware(ordered[0], following, resets, outputs, bad, constraints, symbols, functions), first_latch
