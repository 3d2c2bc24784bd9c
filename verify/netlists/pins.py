"""Which pin of a netlist is which port of a network. That is part of the question, so each guess is written down.

Names decide wherever there are any, and are never overruled by what the netlist computes.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError, listed
from ...model.execution.kernels import Array
from ...model.logic.aig import TRUE, Builder, literal_values, mapped, source_literals
from ...model.logic.hardware import Hardware, aliases
from ...model.networks import Network
from ...model.numbers.encodings import Encoding
from ..engines.cones import influence
from ..engines.patterns import packed, unpacked
from ..equivalence.ports.bit_names import bus_names
from ..equivalence.ports.wiring import CLOCKS, unread_clock
from ..words.samples import draw

_RESET, _IN_VALID, _OUT_VALID = "rst", "in_valid", "out_valid"
_POWER_UP = "init:"  # how Yosys's -zinit names the pin that gives a latch its first value
_SAMPLES = 256
_CLEAR_LEAD = 0.25
_LOW_BIT_FIRST = "in the network's order, each word with its least significant bit first"


class Control(NamedTuple):
    reset: int  # a pin
    in_valid: int  # a pin
    out_valid: int  # an output


@dataclass(frozen=True, eq=False)
class Pins:
    """Pins that are not listed are the clock, which nothing reads, and the first values of latches."""

    words: Encoding
    given: Array  # the pin of each bit of the network's inputs, and then of its streams
    printed: Array  # the output of each bit that the network prints
    control: Control | None  # None in a combinational netlist
    guess: str | None  # what no name decided


class Netlist(NamedTuple):
    """A circuit, as it is compared with a network."""

    network: Network
    hardware: Hardware
    network_is_left: bool
    pins: Pins
    has_outputs: bool  # or else the file's bad states stand for them

    @staticmethod
    def of(network: Network, hardware: Hardware, network_is_left: bool, encoding: str | None) -> "Netlist | None":
        """None unless it has the ports of the RTL."""
        has_outputs = len(hardware.outputs) > 0
        if not has_outputs and len(hardware.next):  # ABC writes them so as soon as a latch does not start as 0
            symbols = {(section.replace("b", "o"), k): name for (section, k), name in hardware.symbols.items()}
            hardware = replace(hardware, outputs=hardware.bad, bad=hardware.outputs, symbols=symbols)
        pins = _pins_of(network, hardware, encoding)
        return None if pins is None else Netlist(network, hardware, network_is_left, pins, has_outputs)


def _pins_of(network: Network, hardware: Hardware, encoding: str | None) -> Pins | None:
    if hardware.size("b") or hardware.size("c"):
        if _has_symbol(hardware, _IN_VALID) and _has_symbol(hardware, _OUT_VALID):
            raise InputError("the netlist has bad states or constraints, and a network has none; write it without them")
        return None
    is_combinational = network.feedforward and not len(hardware.next)
    if is_combinational and _has_export_names(network, hardware):
        return None
    if encoding == "onehot" and network.is_of_floats:
        return None
    words = network.words("binary")
    clocked = _clocked(network, hardware, words)
    return clocked or (_combinational(network, hardware, words) if is_combinational else None)


def _clocked(network: Network, hardware: Hardware, words: Encoding) -> Pins | None:
    given, printed = bus_names(network, words)
    pins = _data_pins(hardware, 2 + len(given))
    if pins is None or len(hardware.outputs) != 1 + len(printed):
        if _has_symbol(hardware, _IN_VALID) and _has_symbol(hardware, _OUT_VALID):
            raise _misfit(hardware, words, [_RESET, _IN_VALID, *given], [_OUT_VALID, *printed])
        return None
    taken, some = _assigned(hardware, "i", pins, [_RESET, _IN_VALID, *given], _low_bit_first(len(given), words, 2))
    shown, others = _assigned(
        hardware, "o", range(1 + len(printed)), [_OUT_VALID, *printed], _low_bit_first(len(printed), words.printed, 1)
    )
    guess = _guess(some + others, len(taken) + len(shown), "rst and in_valid first, out_valid first, and the words ")
    return Pins(words, taken[2:], shown[1:], Control(int(taken[0]), int(taken[1]), int(shown[0])), guess)


def _combinational(network: Network, hardware: Hardware, words: Encoding) -> Pins | None:
    given, printed = bus_names(network, words)
    if (pins := _data_pins(hardware, len(given))) is None or len(hardware.outputs) != len(printed):
        return None
    taken, some = _assigned(hardware, "i", pins, given, _low_bit_first(len(given), words))
    shown, others = _assigned(hardware, "o", range(len(printed)), printed, _low_bit_first(len(printed), words.printed))
    found = Pins(words, taken, shown, None, _guess(some + others, len(taken) + len(shown), ""))
    if len(some + others) < len(taken) + len(shown):
        return found
    # Without any name, the order of a flat export stands unless the other one is plainly meant.
    export, buses = _agreement(network, hardware, [Pins(words, np.sort(taken), np.sort(shown), None, None), found])
    return found if export < buses == 1 or buses > export + _CLEAR_LEAD else None


def _has_export_names(network: Network, hardware: Hardware) -> bool:
    return any(_has_symbol(hardware, f"n{node}.0") for node in [*network.inputs[:1], *network.outputs[:1]])


def _has_symbol(hardware: Hardware, name: str) -> bool:
    return any(name in aliases(symbol) for (section, _), symbol in hardware.symbols.items() if section in "io")


def _low_bit_first(bits: int, words: Encoding, before: int = 0) -> Array:
    """The order in which synthesis lists some single ports and then the bits of some buses."""
    return np.append(np.arange(before), before + np.arange(bits).reshape(-1, words.width)[:, ::-1])


def _assigned(
    hardware: Hardware, section: str, ports: Sequence[int], names: list[str], order: Array
) -> tuple[Array, list[str]]:
    """The port for each name, and the names that no port bears. Those take the other ports, in this order."""
    wanted = set(names)
    borne = [(wanted.intersection(aliases(hardware.symbols.get((section, port), ""))), port) for port in ports]
    uses = Counter(name for own, _ in borne for name in own)
    if doubtful := sorted(name for own, _ in borne for name in own if len(own) > 1 or uses[name] > 1):
        raise InputError(f"the netlist's symbols do not say which port is {listed(doubtful[:1])}; name each port once")
    found = {name: port for own, port in borne for name in own}
    unnamed = [names[k] for k in order.tolist() if names[k] not in found]
    found |= zip(unnamed, (port for own, port in borne if not own), strict=True)
    return np.array([found[name] for name in names], np.int64), unnamed


def _guess(unnamed: list[str], ports: int, control: str) -> str | None:
    if len(unnamed) == ports:
        return f"the netlist's ports are told by position: {control}{_LOW_BIT_FIRST}"
    buses = list(dict.fromkeys(name.rpartition("[")[0] or name for name in unnamed))
    return (
        f"the netlist does not name {listed(buses)}, so its other ports are taken {_LOW_BIT_FIRST}" if buses else None
    )


def _data_pins(hardware: Hardware, count: int) -> list[int] | None:
    """So many pins, if the others are a clock that nothing reads, and last pins that count only at power-up."""
    pins = list(range(hardware.pins))
    if len(pins) > count:
        clock = unread_clock(hardware)
        pins = [pin for pin in pins if pin != clock]
    if len(pins) > count and not _count_only_at_power_up(hardware, pins[count:]):
        return None
    return pins[:count] if len(pins) >= count else None


def _count_only_at_power_up(hardware: Hardware, pins: list[int]) -> bool:
    """Whether they are the pins of Yosys's -zinit. The proofs leave them free, so a wrong guess cannot give one."""
    used = np.concatenate((hardware.outputs, hardware.next, hardware.reset_functions))
    is_read, is_read_later = influence(hardware.aig, hardware.next, used)[1:], _read_after_power_up(hardware)

    def looks_like_one(pin: int) -> bool:
        symbol = hardware.symbols.get(("i", pin))
        return bool(is_read[pin]) if symbol is None else symbol.lower().startswith(_POWER_UP)

    return all(looks_like_one(pin) and not is_read_later[pin] for pin in pins)


def _read_after_power_up(hardware: Hardware) -> Array:
    """For each source, whether it is read once the latches that load a constant have done so."""
    builder, sources = Builder(hardware.aig.sources), source_literals(0, hardware.aig.sources)
    sources[hardware.pins :] = np.where(hardware.next <= TRUE, hardware.next, hardware.latch_literals)
    image = builder.embed(hardware.aig, sources)
    return builder.graph().cone(mapped(image, np.concatenate((hardware.outputs, hardware.next))))[1:]


def _agreement(network: Network, hardware: Hardware, readings: list[Pins]) -> list[float]:
    """For each reading, the share of the netlist's output words that are the network's, on some samples."""
    words, shares = readings[0].words, []
    ordinals = draw(network.format, np.random.default_rng(0), _SAMPLES, len(network.inputs))
    expected = words.printed.encode_array(network.batch.on_ordinals(ordinals.T, network.graph.printed)[0].T)
    for pins in readings:
        patterns = np.zeros((hardware.pins, _SAMPLES // 64), np.uint64)
        patterns[pins.given] = packed(words.encode_array(ordinals).reshape(_SAMPLES, -1).T)
        shown = unpacked(literal_values(hardware.aig.simulate(patterns), hardware.outputs[pins.printed]))
        shares.append(float((shown.T.reshape(expected.shape) == expected).all(axis=-1).mean()))
    return shares


def _misfit(hardware: Hardware, words: Encoding, given: list[str], printed: list[str]) -> InputError:
    own = [name for name in hardware.names("io") if name.lower() not in CLOCKS and not name.startswith(_POWER_UP)]
    wanted, borne = {*given, *printed}, {alias for name in own for alias in aliases(name)}
    extra = listed([name for name in own if wanted.isdisjoint(aliases(name))]) or "none"
    missing = listed([name for name in [*given, *printed] if name not in borne]) or "none"
    return InputError(
        f"the netlist has {hardware.pins} inputs and {len(hardware.outputs)} outputs, but the network's RTL in "
        f"{words.formats} has {len(given)} besides a clock that no gate reads, and {len(printed)}; "
        f"only the netlist has {extra}, and only the RTL has {missing}; check --format, and add no port"
    )
