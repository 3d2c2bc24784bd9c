"""The boxes that are still open, and what share of a domain they make up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.execution.kernels import Array
from .grid import Box, Grid


@dataclass(frozen=True)
class Boxes:
    """A row for each box, in indices of the grid. The most urgent is bounded first."""

    low: Array
    high: Array
    urgency: Array

    @staticmethod
    def of(box: Box) -> "Boxes":
        return Boxes(box[0][None], box[1][None], np.zeros(1))

    @staticmethod
    def joined(groups: Sequence["Boxes"]) -> "Boxes":
        return Boxes(*(np.concatenate([getattr(g, name) for g in groups]) for name in ("low", "high", "urgency")))

    def __len__(self) -> int:
        return len(self.urgency)

    def __getitem__(self, chosen: Array | slice) -> "Boxes":
        return Boxes(self.low[chosen], self.high[chosen], self.urgency[chosen])

    @property
    def bits(self) -> Array:
        """For each box, the logarithm of its number of inputs."""
        bits: Array = np.log2(self.high - self.low + 1.0).sum(axis=1)
        return bits

    @property
    def hull(self) -> Box:
        return self.low.min(axis=0), self.high.max(axis=0)

    def clipped(self, grid: Grid, least: Array, most: Array) -> "Boxes":
        """Less the values that are, for certain, below the `least` or above the `most`. Ends may come out crossed."""
        low, high = np.clip(grid.near(least), self.low, self.high), np.clip(grid.near(most), self.low, self.high)
        low = np.where(grid.enclosure(np.maximum(low - 1, self.low), True) < least, low, self.low)
        high = np.where(grid.enclosure(np.minimum(high + 1, self.high), False) > most, high, self.high)
        return Boxes(low, high, self.urgency)

    def by_urgency(self) -> "Boxes":
        return self[np.argsort(-self.urgency, kind="stable")]

    def share_of(self, box: Box) -> float:
        return float(np.exp2(self.bits - Boxes.of(box).bits).sum())
