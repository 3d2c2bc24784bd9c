"""That a recurrent network never overflows, by a box of states that one round cannot leave."""

import numpy as np

from ...model.execution.budget import Budget
from ...model.networks import Network
from .bounds.bounder import Bounder
from .grid import Box, grid_of
from .joint import Joint

_EXACT_ROUNDS, _WIDENED_ROUNDS = 30, 200
_WIDENING = 0.25  # of its size, for an end that has moved again


def stays_in_range(network: Network, given: Box, budget: Budget) -> bool:
    """`given` has the ordinals of the inputs' ends, and then of the streams'. False means that this way fails.

    The box starts as the first states, and grows by what a round makes of it. Once it has stopped growing, it holds
    every state that is ever reached, by induction, and the bounds of that last round cover every operation.
    """
    graph, grid = network.graph, grid_of(network.format)
    joint = Joint([graph], grid)
    bounder, nodes = Bounder(joint, thorough=True), graph.words["node"][: graph.inputs]
    low, high = network.initial.copy(), network.initial.copy()
    ports = np.concatenate([network.inputs, network.stream])
    low[ports], high[ports] = given
    low, high = grid.enclosure(low[nodes], False), grid.enclosure(high[nodes], True)
    for round_ in range(_EXACT_ROUNDS + _WIDENED_ROUNDS):
        budget.check()
        if not bounder.bound(None, low[None], high[None]).excess[0] < 0:
            return False
        after = bounder.states[joint.places[0][graph.results[nodes]]]
        if (after["low"] >= low).all() and (after["high"] <= high).all():
            return True
        spare = _WIDENING * after["size"] * (round_ >= _EXACT_ROUNDS)
        low = np.where(after["low"] < low, after["low"] - spare, low)
        high = np.where(after["high"] > high, after["high"] + spare, high)
    return False
