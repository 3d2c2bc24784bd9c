"""Value change dumps (IEEE 1364) of runs, for waveform viewers. One time unit is one round."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, count, zip_longest
from sys import float_info

from ..base import Model
from ..numbers.values import BITS, Values
from .verilog import printable_names


@dataclass(frozen=True)
class Probe:
    """A model's run of `rounds` rounds. `stream` has a row for each, unless the model has no streams.

    `inner` is a model with the same inputs and streams, whose outputs are shown as well.
    """

    model: Model
    input: Values
    stream: Sequence[Values]
    rounds: int
    inner: Model | None = None
    shown_inputs: int | None = None  # only the first so many


def waveform(probes: Mapping[str, Probe]) -> bytes:
    """A scope for each run, with its inputs, streams, printed values, and `printing`, which is 1 in output rounds.

    A printed bit is `x` in a round in which a program of blocks is still computing it.
    """
    lines, codes = ["$timescale 1 ns $end"], count()
    signals: list[list[tuple[str, bool]]] = []
    for scope, probe in probes.items():
        model = probe.model
        ports = [*model.input_names[: probe.shown_inputs], *model.stream_names, *model.output_names]
        names = printable_names(["printing", *ports, *(probe.inner.output_names if probe.inner else ())])
        signals.append([(f"v{next(codes)}", k > 0 and model.number_format is not None) for k in range(len(names))])
        lines.append(f"$scope module {scope} $end")
        for name, (code, real) in zip(names, signals[-1], strict=True):
            lines.append(f"$var {'real 64' if real else 'wire 1'} {code} {name} $end")
        lines.append("$upscope $end")
    lines.append("$enddefinitions $end")
    shown: dict[str, Fraction | None] = {}
    for round_, rows in enumerate(zip_longest(*map(_rows, probes.values()), fillvalue=())):
        lines.append(f"#{round_}")
        for scope_signals, row in zip(signals, rows, strict=True):
            for (code, real), value in zip(scope_signals, row, strict=False):
                if code not in shown or shown[code] != value:
                    shown[code] = value
                    lines.append(
                        f"x{code}" if value is None else f"r{_double(value)!r} {code}" if real else f"{value}{code}"
                    )
    return "\n".join([*lines, f"#{max(probe.rounds for probe in probes.values())}", ""]).encode()


def _double(value: Fraction) -> float:
    largest = Fraction(float_info.max)
    return float(max(-largest, min(largest, value)))


def _rows(probe: Probe) -> Iterator[tuple[Fraction | None, ...]]:
    machines = [model.start(probe.input) for model in (probe.model, probe.inner) if model]
    unknown = (None,) * len(probe.model.output_names)
    given, rounds = probe.input[: probe.shown_inputs], probe.model.output_rounds
    for round_ in range(probe.rounds):
        fresh = probe.stream[round_] if probe.stream else ()
        for machine in machines if fresh else ():
            machine.feed(fresh)
        printing = machines[0].attends() if rounds is None else round_ in rounds
        printed = [machine.printed() if machine.knows_printed else unknown for machine in machines]
        yield (BITS[printing], *given, *fresh, *chain.from_iterable(printed))
        for machine in machines:
            machine.advance(1)
