"""What a halting program computes on all inputs at once, and the proof that it halts."""

import numpy as np
from planes import evaluate

from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from bnlkit.verify.engines.combinational import satisfy
from bnlkit.verify.lowering.boolean import lower_boolean


def never(builder, literal):
    return satisfy(builder.graph(), literal, UNLIMITED) is None


def halted(program, builder, inputs):
    """The printed literals and the round of the first output, having proved that it prints exactly at a fixed point."""
    system = lower_boolean(program)
    state = mapped(builder.embed(system.aig, [*inputs, *[FALSE] * system.latches]), system.initial)
    for time in range(1000):
        image = builder.embed(system.aig, np.concatenate((np.array(inputs, np.int32), state)))
        following, now = mapped(image, system.next), int(mapped(image, [system.now])[0])
        changing = state != following
        moves = TRUE if (state == following ^ 1).any() else builder.differ(state[changing], following[changing])
        assert moves == now ^ 1 or never(builder, builder.xor(moves, now) ^ 1)
        if now == TRUE:
            return mapped(image, system.printed).tolist(), time
        state = following
    raise AssertionError("the program did not halt")


def outputs_on(program, rows):
    """The output for each row of input bits."""
    builder = Builder(len(program.inputs))
    printed, _ = halted(program, builder, source_literals(0, builder.sources))
    return evaluate(builder.graph(), printed, np.array(rows, np.uint8)).tolist()


def time_of(program):
    builder = Builder(len(program.inputs))
    return halted(program, builder, source_literals(0, builder.sources))[1]
