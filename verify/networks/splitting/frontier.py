"""The boxes that wait to be bounded, as a heap."""

import heapq
from itertools import count

import numpy as np

from ..boxes import Boxes

_ROOM = 2**26  # bytes; past this, the smallest boxes go first, so that their number stops growing


class Frontier:
    """The most urgent come out first; or the fullest, of those put in while `fullest_first`. `share` is of the room."""

    def __init__(self, inputs: int, share: float) -> None:
        self.fullest_first = False
        self._inputs, self._room = inputs, share * _ROOM / (16 * inputs + 64)
        self._heap: list[tuple[float, int, float, bytes]] = []
        self._ticket = count()

    def __len__(self) -> int:
        return len(self._heap)

    def push(self, boxes: Boxes) -> None:
        ranks = boxes.bits if self.fullest_first else boxes.urgency
        if len(self._heap) + len(boxes) > self._room:
            ranks = 1e9 - boxes.bits
        rows = np.hstack([boxes.low, boxes.high])
        for rank, urgency, row in zip(ranks.tolist(), boxes.urgency.tolist(), rows, strict=True):
            heapq.heappush(self._heap, (-rank, -next(self._ticket), urgency, row.tobytes()))

    def pop(self, most: int) -> Boxes:
        if most >= len(self._heap):
            entries, self._heap = self._heap, []
        else:
            entries = [heapq.heappop(self._heap) for _ in range(most)]
        rows = np.frombuffer(b"".join(entry[3] for entry in entries), np.int64)
        ends = rows.reshape(len(entries), 2, self._inputs)
        return Boxes(ends[:, 0].copy(), ends[:, 1].copy(), np.array([entry[2] for entry in entries]))
