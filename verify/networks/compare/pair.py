"""What is asked of two networks, and the cases that it falls into."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....model.networks import Network
from ..agreement import Agreement
from ..boxes import Boxes
from ..cells.coarse import coarsened
from ..coverage import Coverage
from ..grid import Box, Grid, grid_of
from ..partners.pairing import mark_suspects, pair_words
from ..probabilities import agreement as of_probabilities
from ..probabilities.question import ProbabilityQuestion
from ..question import BoxQuestion
from ..scheduling.cases import Case
from ..softmax import AfterSoftmax


@dataclass(frozen=True)
class NetworkPair:
    left: Network
    right: Network
    coverage: Coverage
    agreement: Agreement
    after_softmax: AfterSoftmax | None
    normalised: bool = False  # the agreement is of the outputs after the final Softmax, and not of the scores

    @property
    def has_leeway(self) -> bool:
        return self.left.graph.has_leeway or self.right.graph.has_leeway


def difference_cases(pair: NetworkPair, engine: str) -> Iterator[Case]:
    """First the inputs that both formats hold, and then those in which a number lies past the narrower format."""
    networks, coverage, agreement = (pair.left, pair.right), pair.coverage, pair.agreement
    if pair.normalised:
        violations = of_probabilities.violations(agreement, *networks)
    else:
        violations = agreement.violations(len(pair.left.outputs))

    def question(box: Box, grid: Grid) -> BoxQuestion:
        made = (ProbabilityQuestion if pair.normalised else BoxQuestion)(networks, grid, box, violations)
        if engine == "auto":
            pair_words(made)
            if agreement.tolerance == 0 and made.joint.may_share and not pair.normalised:
                mark_suspects(made)
        return made

    (low, high), top = coverage.box, coverage.grid.shared_top
    shared = np.maximum(low, -top), np.minimum(high, top)
    if np.all(shared[0] <= shared[1]):
        grid, box = coarsened(networks, grid_of(*coverage.grid.formats), shared)
        yield Case(partial(question, box, grid), Boxes.of(box))
    if past := list(_outside(coverage.box, top)):
        yield Case(partial(question, coverage.box, coverage.grid), Boxes.joined(past))


def _outside(box: Box, top: int) -> Iterator[Boxes]:
    """The part of a box in which some index is past ±top, in pieces: by the first such input, and by its sign."""
    low, high = box[0].copy(), box[1].copy()
    for k in np.flatnonzero((low < -top) | (high > top)).tolist():
        for first, last in ((low[k], min(high[k], -top - 1)), (max(low[k], top + 1), high[k])):
            if first <= last:
                piece = low.copy(), high.copy()
                piece[0][k], piece[1][k] = first, last
                yield Boxes.of(piece)
        low[k], high[k] = max(low[k], -top), min(high[k], top)
        if low[k] > high[k]:
            return
