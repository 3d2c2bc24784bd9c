"""The equal nodes of a small graph: by trying all values of its sources if they are few, and otherwise by sweeping."""

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.aig import Aig, Builder, source_literals
from ..engines.patterns import neighbours, random_patterns
from ..engines.problems import Record
from ..engines.sat.classes import Classes
from ..engines.sat.solver import Solver
from ..engines.sat.sweeping import Sweeper, speculate
from ..engines.simulation import input_blocks

_ENUMERATED = 2**23  # gate-words
_WORDS = 32


def equal_nodes(aig: Aig, likely: Array, asked: Array, conflicts: int, budget: Budget, record: Record | None) -> Array:
    """For each node, a literal that it is proved to equal: its own, or an earlier one.

    `likely` has patterns of the sources that occur in practice. A solver is only called for the nodes marked `asked`.
    """
    random = np.random.default_rng(0)
    classes = Classes(aig.simulate(np.hstack((likely, random_patterns(random, aig.sources, _WORDS)))))
    sources = source_literals(0, aig.sources)

    def separate(solver: Solver) -> None:
        model = solver.sources(random.integers(0, 2, aig.sources, np.uint8))
        classes.refine(aig.simulate(neighbours(random, model, 2)))

    if len(aig.gates) << max(0, aig.sources - 6) <= _ENUMERATED:
        for patterns in input_blocks(aig.sources, _WORDS):
            values = aig.simulate(patterns)
            while classes.refine(values):  # it splits by a hash, so only a pass that moves nothing shows equality
                budget.check()
    else:
        flips = random_patterns(random, aig.sources, likely.shape[1])
        flips &= random_patterns(random, aig.sources, likely.shape[1]) & np.roll(flips, 1, axis=0)
        classes.refine(aig.simulate(likely ^ flips))
        image = Sweeper(Builder(aig.sources), budget, conflicts).sweep(aig, classes, sources, separate, asked)
        # Nodes with one image are equal, also where each was given up on against the leader of its class.
        _, firsts, copies = np.unique(image >> 1, return_index=True, return_inverse=True)
        classes.leader[:] = 2 * firsts[copies] + ((image ^ image[firsts[copies]]) & 1)
    if record:
        claims = Builder(aig.sources)
        broken = claims.differ(*speculate(claims, aig, classes.leader, sources)[1])
        record("the signals that are merged in a window are equal", claims.graph(), broken)
    leader: Array = classes.leader
    return leader
