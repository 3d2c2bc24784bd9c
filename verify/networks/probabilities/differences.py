"""The differences of scores that are bounded over a box, and the tables that are filled from those bounds."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from ..bounds.rounding import WIDENING
from ..goals import ATOM, TERM, Clauses

_MOST_DIFFERENCES = 1_000  # of one group; past this, fewer of its scores are compared with all the others
_UNKNOWN = 1e250


class Differences(NamedTuple):
    """Each member of a group less each anchor, and the reverse. The first anchor links any other two."""

    anchors: Array
    firsts: Array
    seconds: Array
    start: int  # among all the sums that are bounded

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.firsts))

    def table(self, bounds: Array, size: int) -> Array:
        """At [:, i, j], a bound on member j less member i, from the bounds on all sums in each box."""
        table = np.tile(np.where(np.eye(size, dtype=bool), 0.0, _UNKNOWN), (len(bounds), 1, 1))
        table[:, self.firsts, self.seconds] = np.clip(bounds[:, self.span], -_UNKNOWN, _UNKNOWN)
        link = int(self.anchors[0])
        linked: Array = np.minimum(table, plus(table[:, :, link, None], table[:, None, link]))
        return linked


class Sums:
    """Collects sums of words, to be bounded from above as comparisons are."""

    def __init__(self) -> None:
        self._terms: list[Array] = []
        self._lengths: list[int] = []

    def add(self, terms: Array) -> int:
        """A row of TERM for each sum. Returns the place of the first."""
        self._terms.append(terms.ravel())
        self._lengths += [terms.shape[1]] * len(terms)
        return len(self._lengths) - len(terms)

    def add_differences(self, words: Array, scales: list[float], named: Array) -> Differences:
        """A member is the sum of its column of words, each times its row's scale. Anchors are among those `named`."""
        size = words.shape[1]
        anchors = named if size * size <= _MOST_DIFFERENCES else named[: max(1, _MOST_DIFFERENCES // (2 * size))]
        is_anchor = np.isin(np.arange(size), anchors)
        firsts, seconds = np.nonzero((is_anchor[:, None] | is_anchor) & ~np.eye(size, dtype=bool))
        terms = np.zeros((len(firsts), 2 * len(scales)), TERM)
        terms["word"] = np.concatenate([words[:, seconds], words[:, firsts]]).T
        terms["coefficient"] = [*scales, *(-scale for scale in scales)]
        terms["doubt"] = np.abs(terms["coefficient"]) * WIDENING
        return Differences(anchors, firsts, seconds, self.add(terms))

    def in_arrays(self) -> Clauses:
        atoms = np.zeros(len(self._lengths), ATOM)
        atoms["end"] = np.cumsum(self._lengths)
        atoms["start"] = atoms["end"] - self._lengths
        terms = np.concatenate([np.zeros(0, TERM), *self._terms])
        return Clauses(atoms, terms, np.zeros(0, np.int64), np.zeros(1, np.int64))


def plus(first: Array, second: Array) -> Array:
    """At least their exact sum."""
    total: Array = first + second + (np.abs(first) + np.abs(second)) * WIDENING
    return total
