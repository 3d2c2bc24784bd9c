"""An AIGER circuit wired up to stand for a model that has inputs given once and rounds without output."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....model.base import Machine, Model
from ....model.execution.kernels import Array
from ....model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from ....model.logic.hardware import READY, VALID, Hardware
from ....model.numbers.values import BITS, Values
from ....model.rounds import EVERY_ROUND, Rounds
from ...engines.cones import influence
from ...lowering.hardware import lower_hardware
from ...system import System

CLOCKS = ("clk", "clock")


@dataclass(frozen=True, eq=False)
class Wired(Model):
    """The first `held` pins keep one value, and the rest are streams. The output after the first `printed`, if there
    is one, says when the circuit prints. The model's input is the held pins, then the uninitialised latches."""

    hardware: Hardware
    held: int
    printed: int
    rounds: Rounds = EVERY_ROUND
    reads: Rounds = EVERY_ROUND
    by_name: bool = False  # its ports were put in another order, as their names say

    @property
    def kind(self) -> str:
        return "aiger"

    @property
    def input_names(self) -> Sequence[str]:
        return [*self.hardware.stream_names[: self.held], *self.hardware.input_names]

    @property
    def stream_names(self) -> Sequence[str]:
        return self.hardware.stream_names[self.held :]

    @property
    def output_names(self) -> Sequence[str]:
        return self.hardware.output_names[: self.printed]

    @property
    def output_rounds(self) -> Rounds | None:
        return None if len(self.hardware.shown) > self.printed else self.rounds

    @property
    def stream_rounds(self) -> Rounds:
        return self.reads

    @property
    def has_ready(self) -> bool:
        """Whether a last output says when the streams are read. `reads` is then to be found from it."""
        return len(self.hardware.shown) == self.printed + 2

    @property
    def guessed_ports(self) -> list[str]:
        """Those of `valid` and `ready` that were told by their position alone."""
        extras = zip(range(self.printed, len(self.hardware.shown)), (VALID, READY), strict=False)
        return [name for k, name in extras if ("o", k) not in self.hardware.symbols]

    def start(self, input: Values) -> Machine:
        return _WiredMachine(self, input)

    def measures(self) -> dict[str, int | str | float]:
        return self.hardware.measures()

    def reordered(self, pins: Array, outputs: Array) -> "Wired":
        """With these of its pins and outputs, in turn, as their names ask."""
        if (np.diff(pins) > 0).all() and (np.diff(outputs) > 0).all():
            return self
        hardware, moved = self.hardware, {"i": np.argsort(pins).tolist(), "o": np.argsort(outputs).tolist()}
        builder, sources = Builder(hardware.aig.sources), source_literals(0, hardware.aig.sources)
        sources[: hardware.pins] = sources[np.argsort(pins)]
        image = builder.embed(hardware.aig, sources)
        ordered = hardware.rebuilt(builder.graph(), image)
        symbols = {(s, moved[s][k] if s in moved else k): name for (s, k), name in hardware.symbols.items()}
        return replace(self, hardware=replace(ordered, outputs=ordered.outputs[outputs], symbols=symbols), by_name=True)

    def lowered(self) -> System:
        system = lower_hardware(self.hardware)
        sources = source_literals(0, system.aig.sources)
        inputs = self.held + system.inputs
        sources[:inputs] = np.roll(sources[:inputs], system.inputs)
        builder = Builder(system.aig.sources)
        image = builder.embed(system.aig, sources)
        initial, following, shown = (mapped(image, part) for part in (system.initial, system.next, system.printed))
        now = TRUE if self.output_rounds else int(shown[self.printed])
        streams, printed = system.streams - self.held, shown[: self.printed]
        return System(builder.graph(), inputs, streams, initial, following, now, printed, self.rounds, self.reads)

    def __str__(self) -> str:
        names = self.hardware.output_names[self.printed :]
        facts = [f"its first {self.held} inputs keep their values"] * (self.held > 0)
        facts += [f"it prints when {names[0]} is 1"] if names else []
        facts += [f"it reads its streams in rounds {self.reads}"] * (self.reads != EVERY_ROUND)
        facts += ["it prints once"] * (self.rounds != EVERY_ROUND)
        return "; ".join(facts)


class _WiredMachine(Machine):
    def __init__(self, wired: Wired, input: Values) -> None:
        self.count, self.held = wired.printed, input[: wired.held]
        self.inner = wired.hardware.start(input[wired.held :])
        self.feed((BITS[0],) * (wired.hardware.pins - wired.held))

    def feed(self, values: Values) -> None:
        self.inner.feed(self.held + values)

    def advance(self, rounds: int) -> None:
        self.inner.advance(rounds)

    def attends(self) -> bool:
        return any(self.inner.printed()[self.count : self.count + 1])

    def printed(self) -> Values:
        return self.inner.printed()[: self.count]

    def state(self) -> Hashable:
        return self.inner.state()


def wired_like(hardware: Hardware, inputs: int, streams: int, printed: int, once: bool) -> Wired | None:
    """The circuit as a model with these numbers of bits, which prints `once` or more; None if its ports do not fit."""
    if hardware.pins != inputs + streams:
        hardware = without_clock(hardware, inputs + streams + 1, streams + 1)
    held = hardware.pins - streams
    if held != inputs and (held, len(hardware.uninitialised)) != (0, inputs):
        return None
    extras = range(printed, len(hardware.shown))
    if not 0 <= len(hardware.shown) - printed <= 1 + (streams > 0) or (extras and extras[-1] >= len(hardware.outputs)):
        return None
    if any(hardware.symbols.get(("o", k), name) != name for k, name in zip(extras, (VALID, READY), strict=False)):
        return None
    timeless = once and not (extras or streams or len(hardware.next))
    return Wired(hardware, held, printed, Rounds.of([0]) if timeless else EVERY_ROUND, origin=hardware.origin)


def unread_clock(hardware: Hardware) -> int | None:
    """The pin that synthesis leaves where the clock was: it is named like one, or is the first and has no name."""
    used = np.concatenate((hardware.shown, hardware.next, hardware.reset_functions))
    read = influence(hardware.aig, hardware.next, used)
    names = [hardware.symbols.get(("i", k), "" if k else CLOCKS[0]).lower() for k in range(hardware.pins)]
    return next((k for k, name in enumerate(names) if name in CLOCKS and not read[1 + k]), None)


def without_clock(hardware: Hardware, *pins: int) -> Hardware:
    """If it has so many pins, without its `unread_clock`."""
    if hardware.pins not in pins or (clock := unread_clock(hardware)) is None:
        return hardware
    builder = Builder(hardware.aig.sources - 1)
    image = builder.embed(hardware.aig, np.insert(source_literals(0, builder.sources), clock, FALSE))
    symbols = {(s, k - (s == "i" and k > clock)): n for (s, k), n in hardware.symbols.items() if (s, k) != ("i", clock)}
    return replace(hardware.rebuilt(builder.graph(), image), symbols=symbols)
