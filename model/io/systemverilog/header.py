"""The comment at the head of the file: all that an engineer needs in order to use the module."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import PurePath

from ...networks import Network
from ...networks.caveats import literal_caveats
from ...numbers.encodings import Encoding
from ...numbers.fixed import FixedFormat
from ...numbers.floats import FloatFormat
from ...rounds import Rounds
from ...rtl import Rtl
from .ports import Bus, Buses
from .text import WIDTH, bus, commented, counted, decimal, quoted

_LABEL = 10


def header(rtl: Rtl, ports: Buses) -> Iterator[str]:
    """A colon precedes the text of every line, so that no word of the user's can be taken for a directive."""
    network, encoding = rtl.network, rtl.network.words("binary")
    source = "a network" if network.origin is None else f"the network {quoted(PurePath(network.origin).name)}"
    formats = [("Numbers", _layout(encoding))]
    if encoding.output_format is not None:
        formats = [("Inputs", _layout(encoding)), ("Outputs", _layout(encoding.printed))]
    sections = [
        *formats,
        ("Arithmetic", _arithmetic(network)),
        ("Caveats", list(_caveats(network, ports))),
        ("Latency", _timing(rtl)),
        ("Ports", list(_ports(rtl, ports))),
    ]
    yield f"// Module top computes {source}. Written by bnlkit."
    for label, paragraphs in sections:
        lines = [line for text in paragraphs for line in _wrapped(text)]
        yield from ["//"] * bool(lines)
        yield from (f"// {'' if number else label:{_LABEL}} : {line}" for number, line in enumerate(lines))


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH - _LABEL - 3, break_on_hyphens=False)


def _layout(encoding: Encoding) -> list[str]:
    fmt = encoding.format
    return _evenly_spaced(fmt) if isinstance(fmt, FixedFormat) else _floats(fmt, encoding)


def _floats(fmt: FloatFormat, encoding: Encoding) -> list[str]:
    top, rest = encoding.width - 1, encoding.width - 1 - encoding.exponent_bits
    fields = f"{commented(fmt.name)}, {counted(encoding.width, 'bit')}: [{top}] sign s, [{top - 1}:{rest}] exponent e"
    if fmt.base == 2:
        fields += f", [{rest - 1}:0] fraction f" * (rest > 0)
        small = f"(-1)^s * 0.f * 2^({fmt.min_exponent - 1})" if fmt.subnormals and rest else "0"
        value = f"(-1)^s * 1{'.f' * (rest > 0)} * 2^({_plus('e', fmt.min_exponent - 2)}), or {small} where e is 0"
    else:
        fields += f", [{rest - 1}:0] digits d, {fmt.precision} of {counted(encoding.digit_bits, 'bit')} each"
        value = (
            f"(-1)^s * 0.d * {fmt.base}^({_plus('e', fmt.min_exponent)}), with d in base {fmt.base}; "
            f"its first digit is 0 only {'where e is 0' if fmt.subnormals else 'in zero'}"
        )
    return [
        f"{fields}.",
        f"The value is {value}. The largest is {decimal(fmt.largest)}.",
        "Zero has all bits 0. There is no -0, infinity or NaN: no output has such a pattern, and no input may.",
    ]


def _evenly_spaced(fmt: FixedFormat) -> list[str]:
    integer = "a two's complement" if fmt.low < 0 else "an unsigned"
    stored = f"{fmt}, {counted(fmt.bits, 'bit')}: {integer} integer q from {fmt.low} to {fmt.high}."
    if fmt.wraps:
        return [stored, f"The value is q / 2^{fmt.shift}. A number x becomes floor(x * 2^{fmt.shift}), wrapped."]
    if fmt.unit == 1 and fmt.zero == 0:
        return [stored, "The value is q."]
    return [
        stored,
        f"The value is (q - zero_point) * scale, with scale = {float(fmt.unit)!r} and zero_point = {fmt.zero}.",
        "A number x becomes round(x / scale) + zero_point, clamped: divide in fp32, and round ties to even.",
    ]


def _plus(name: str, number: int) -> str:
    return f"{name} {'+-'[number < 0]} {abs(number)}" if number else name


def _arithmetic(network: Network) -> list[str]:
    arithmetic = network.arithmetic
    lines = [f"{arithmetic.name}: {commented(arithmetic.summary.replace('×', '*'))}."]
    if any(isinstance(fmt, FloatFormat) for fmt in network.graph.types):
        differs = "" if network.saturates else ", where the runtime would overflow to infinity"
        lines.append(f"Floats round to nearest, ties to even, and saturate at the largest value{differs}.")
    if network.quantisation is not None:
        lines.append("Each quantised value is clamped to its range.")
    elif isinstance(network.format, FixedFormat):
        lines.append("Products are rounded down, and a result that is out of range wraps; nothing saturates.")
    return lines


def _caveats(network: Network, ports: Buses) -> Iterator[str]:
    for group in network.softmax:
        names = _few([ports.outputs[k].name for k in group.outputs])
        yield f"- The final {'Log' * group.log}Softmax is left off, so these outputs are the scores before it: {names}."
    for text in {**network.caveats, **literal_caveats(network)}.values():
        yield f"- {commented(text[:1].upper() + text[1:])}."


def _few(items: list[str], most: int = 4) -> str:
    return ", ".join(items if len(items) <= most else [*items[: most - 2], "...", items[-1]])


def _timing(rtl: Rtl) -> list[str]:
    if rtl.latency:
        return [
            f"{counted(rtl.latency, 'cycle')}, with registers after each layer. It takes an input in every cycle.",
            f"out_valid is in_valid of {counted(rtl.latency, 'cycle')} before. rst drops all inputs under way.",
            "Only the valid bits are reset, so the outputs mean nothing while out_valid is low.",
        ]
    if rtl.network.feedforward:
        return ["0 cycles. The module is combinational."]
    rounds = rtl.network.output_rounds
    lines = [
        "One round a cycle, whose outputs show in that same cycle. A cycle with rst high loads the state of round 0.",
        "Each cycle with in_valid high and rst low is one round: the streams are read, the outputs show that round's "
        "values, and the state moves on at the clock edge. In other cycles the state holds, and out_valid is low.",
        f"out_valid is high in {_printing(rounds)}.",
    ]
    if rtl.network.steps is not None and rounds is not None and rounds.every == 1:
        lines.append(f"Step k of the sequence is read in round k, and its output shows in round k + {rounds.first}.")
    return lines


def _printing(rounds: Rounds | None) -> str:
    if rounds is None:
        return "the rounds in which a node is at or above its threshold"
    if rounds.every == 1:
        return "every round" + f" from round {rounds.first} on" * (rounds.first > 0)
    if rounds.every:
        return f"round {rounds.first}, and then once every {rounds.every} rounds"
    return f"round{'s' * (not rounds.is_single)} {_few([str(round_) for round_ in rounds.listed], 12)}"


def _ports(rtl: Rtl, ports: Buses) -> Iterator[str]:
    rows = []
    if rtl.is_clocked:
        rows += [("input", "clk", "rising edge"), ("input", "rst", "synchronous, active high")]
        rows += [("input", "in_valid", "this cycle has an input" if rtl.latency else "this cycle is a round")]
    rows += _runs("input", ports.inputs, "" if rtl.network.feedforward else "initial value, read while rst is high")
    rows += _runs("input", ports.streams, "stream, read in each round")
    rows += [("output", "out_valid", "this cycle has an output")] * rtl.is_clocked
    rows += _runs("output", ports.outputs, "")
    widest = min(40, max((len(names) for _, names, _ in rows), default=0))
    yield from (f"{direction:6} {names:{widest}}  {meaning}" for direction, names, meaning in rows)


def _runs(direction: str, buses: list[Bus], meaning: str) -> list[tuple[str, str, str]]:
    """A row for the buses of each tensor."""
    rows = []
    for tensor, run in groupby(buses, lambda port: port.tensor):
        alike = list(run)
        named = [] if tensor is None or tensor.name is None else [f"tensor {quoted(tensor.name)} {list(tensor.shape)}"]
        names = f"{bus(alike[0].width)} {_few([port.name for port in alike])}"
        rows.append((direction, names, "; ".join(named + [meaning] * bool(meaning))))
    return rows
