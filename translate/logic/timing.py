"""Clocks, and the ports of a model that takes several rounds for each round of its source."""

import numpy as np

from ...model.errors import InputError, quote
from ...model.execution.kernels import Array
from ...model.logic.boolean import BooleanModel, Ports
from ...model.logic.formulas import FALSE, OR, Formulas


def clock(first: int, states: int, stops: bool = False) -> tuple[Array, Formulas]:
    """Base rules and induction rules of a one-hot counter whose predicates are numbered from `first`.

    After its last state it starts again, or if it `stops` stays there.
    """
    ticks, last = np.arange(states), first + states - 1
    rules = Formulas.atoms(first + np.roll(ticks, 1))
    if stops and states > 1:
        rules = rules.replaced(ticks[[0, -1]], Formulas.of([[FALSE], [last - 1, last, OR]]))
    return (ticks == 0).astype(np.int8), rules


def slowed_ports(source: BooleanModel, delay: int, precomputation: int = 0) -> Ports:
    """The source's ports, with its output rounds and the rounds that read its stream moved to the new pace."""
    for position in np.intersect1d(source.ports.attention, source.ports.stream):
        raise InputError(
            f"{quote(source.names[position])} is both a stream and an attention predicate, so it would cause outputs "
            "in the rounds that this translation adds; attend to a predicate that copies it"
        )
    return source.ports.delayed(delay, precomputation)
