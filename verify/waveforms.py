"""What a waveform shows of a model besides its ports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.base import Model
from ..model.io.vcd import Probe
from ..model.logic.hardware import Hardware
from ..model.numbers.values import Values
from .equivalence.ports.wiring import Wired


def probe(model: Model, input: Values, stream: Sequence[Values], rounds: int) -> Probe:
    """A circuit also shows its latches, under each of their names that no port already shows."""
    if not isinstance(model, Hardware | Wired):
        return Probe(model, input, stream, rounds)
    hardware, held = (model.hardware, model.held) if isinstance(model, Wired) else (model, 0)
    ports = set(zip(model.output_names, hardware.shown.tolist(), strict=False))
    latches = [signal for signal in hardware.signals("l") if signal not in ports]
    watched = replace(
        hardware,
        outputs=np.array([literal for _, literal in latches], np.int32),
        bad=hardware.bad[:0],
        constraints=hardware.bad[:0],
        symbols={("o", k): name for k, (name, _) in enumerate(latches)},
    )
    return Probe(model, input, stream, rounds, Wired(watched, held, len(latches)), shown_inputs=held)
