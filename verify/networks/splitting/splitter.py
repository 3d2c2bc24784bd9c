"""Drop the boxes that bounds prove, enumerate small ones, and split the rest."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ....model.execution import clock
from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ..bounds.bounder import Bounds
from ..bounds.outcome import BLAME, HIGH, LOW, SLOPES
from ..boxes import Boxes
from ..cells.enumerating import Cells
from ..question import BoxQuestion
from ..search.sampling import spread_points
from .frontier import Frontier
from .halving import Halver

if TYPE_CHECKING:
    from ..descent.descender import Descender
    from ..descent.layout import Layout
    from ..neurons.sharpening import Sharpener

_STEP_SECONDS = 0.05
_MOST_AT_ONCE = 512
IN_DOUBT = -np.inf
"""The urgency of a box that stays open for good: every input was run, none is bad for certain, and one may be."""
_PLAIN_BOXES = 128  # that are bounded or foreseen, before the question counts as hard
_PLAIN_PRODUCTS = 2e6  # such boxes times weights, before descents are worth compiling their kernel
_MANY_WEIGHTS, _FEW_BOXES = 5000, 8  # or sooner, in a network where each plain bound takes milliseconds
_SHARPENING_CREDIT = 0.05  # seconds that it may take before it has saved any
_SHARPENING_DEBT = 0.02  # seconds that it has to earn first, once it has had a fair trial and closed nothing
_FAIR_TRIAL = 256  # boxes
_SHARPENING_SHARE = 0.05  # of the time for plain bounds, which it earns whatever it saves
_SAVED_BOXES = 4  # about how many more a box would have led to


def greatest_excess(question: BoxQuestion, boxes: Boxes) -> float:
    """The greatest bound on the goal that is left in some boxes, read back from their urgency; or infinity.

    A box has at most the bits that it was ranked with, which can only raise the result. One that was never bounded has
    the urgency 0, and where there are suspects the ranks are by those.
    """
    if question.goal is None or question.joint.words["suspect"].any() or np.isin(boxes.urgency, (0, IN_DOUBT)).any():
        return math.inf
    logarithms = boxes.urgency - boxes.bits / (2 * max(1, boxes.low.shape[1]))
    return float(np.exp2(logarithms.max()) * (1 + 1e-9))


class Splitter:
    """Raises Found on meeting a bad input. `share` is its part of the room for open boxes.

    `earlier` has the counts of the splitters before it on this question.
    """

    def __init__(
        self,
        question: BoxQuestion,
        random: np.random.Generator,
        share: float = 1.0,
        earlier: Counter[str] | None = None,
    ) -> None:
        self.question, self.grid, self.random = question, question.grid, random
        self.bounder = question.bounder()
        self.cells = Cells.for_question(question, self.bounder)
        self.unprovable = False  # whether, on some input, leeway or an error keeps the outcome from being ruled out
        self.counts: Counter[str] = Counter()
        self._frontier = Frontier(question.joint.inputs, share)
        self._halver = Halver(self.grid, question.box, self.cells)
        self._in_doubt: list[Boxes] = []
        self._is_plain = True
        self._size = 1  # of the next batch
        self._sharpener: Sharpener | None = None
        self._descender: Descender | None = None
        in_vain = (
            earlier is not None and earlier["boxes"] - earlier["descended"] >= _FAIR_TRIAL and not earlier["sharpened"]
        )
        self._credit = -_SHARPENING_DEBT if in_vain else _SHARPENING_CREDIT
        # Enumerating is worth a few more bounds; or many more, once rounding error is all that is left to bound.
        self._small = math.log2(max(question.affordable(4e5, 2**14), question.affordable(1e7, 256))) + 1e-9
        self._stuck = math.log2(question.affordable(2e8, 2**15)) + 1e-9

    def run(self, boxes: Boxes, budget: Budget) -> Boxes:
        """Work until time is up, and return the boxes that are still open.

        The most urgent go first, to meet a bad input early. Then the fullest do, so that the share proved grows too.
        """
        for fullest_first, portion in ((False, 0.8), (True, 1.0)):
            self._frontier.fullest_first = fullest_first
            boxes = self._drain(boxes, budget.within(portion * budget.remaining))
        return boxes

    def _drain(self, boxes: Boxes, budget: Budget) -> Boxes:
        self._in_doubt = [boxes[boxes.urgency == IN_DOUBT]]
        self.unprovable |= bool(len(self._in_doubt[0]))
        self._frontier.push(boxes[boxes.urgency != IN_DOUBT])
        while self._frontier:
            started = clock.now()
            self._step(self._frontier.pop(self._size), budget)
            if not budget.remaining:
                break
            quick = clock.now() - started < _STEP_SECONDS
            self._size = min(2 * self._size, _MOST_AT_ONCE) if quick else max(1, self._size // 2)
        return Boxes.joined([self._frontier.pop(len(self._frontier)), *self._in_doubt])

    def _step(self, boxes: Boxes, budget: Budget) -> None:
        """Each box is closed, or what may be bad in it goes back on the frontier."""
        foreseen = self._plainly_bounded + len(boxes) + 4 * len(self._frontier)
        weights = len(self.question.joint.operands)
        if foreseen * weights >= _PLAIN_PRODUCTS or (weights >= _MANY_WEIGHTS and foreseen >= _FEW_BOXES):
            self.question.take_up_descents()
        if self.question.layout is not None:
            if not len(boxes := self._descended(self.question.layout, boxes, budget)):
                return
            foreseen = self._plainly_bounded
        if self._is_plain and foreseen >= _PLAIN_BOXES:
            self._is_plain = False
            self.bounder.hurry()
        if not self._is_plain and self._sharpener is None and self._credit >= 0:
            self._take_up_sharpening()
        boxes, bounds = self._bounded(boxes, budget)
        if len(boxes):
            self._enumerate_or_halve(boxes, bounds, budget)

    @property
    def _plainly_bounded(self) -> int:
        return self.counts["boxes"] - self.counts["descended"]

    def _bounded(self, boxes: Boxes, budget: Budget) -> tuple[Boxes, Bounds]:
        """The boxes that bounds leave open, each cut down to where it may be bad; and the bounds on them."""
        started = time.process_time()
        bounds = self._bound(boxes.low, boxes.high)
        seconds_a_box = (time.process_time() - started) / len(boxes)
        self.counts["boxes"] += len(boxes)
        boxes = boxes.clipped(self.grid, bounds.advice[:, LOW], bounds.advice[:, HIGH])
        live = np.flatnonzero(~(bounds.excess < 0) & (boxes.low <= boxes.high).all(axis=1))
        self._credit += _SHARPENING_SHARE * seconds_a_box * len(live)
        if len(live) and self._sharpener and bounds.ends is not None:
            live = live[~self._sharpened(self._sharpener, boxes[live], bounds.ends[:, live], seconds_a_box, budget)]
        boxes, bounds = boxes[live], bounds.of(live)
        return replace(boxes, urgency=self._urgency(boxes, bounds.excess)), bounds

    def _enumerate_or_halve(self, boxes: Boxes, bounds: Bounds, budget: Budget) -> None:
        corners, stuck = self._probe(boxes, bounds.advice[:, SLOPES]), bounds.excess >= bounds.gain
        if (doubt := self.question.take_doubt()) is not None:
            self._cannot_prove(doubt)
        if self.question.joint.has_leeway:
            self._bound_points(corners[stuck | (boxes.bits == 0)])
        left = ~self._enumerated(boxes, stuck, bounds.zero, budget)
        if self.cells is not None:
            left[left] = ~self._closed_by_cells(self.cells, boxes, np.flatnonzero(left), stuck, budget)
        single = boxes.bits == 0
        self._frontier.push(boxes[left & single])
        if (wide := left & ~single).any():
            for half in self._halver.halves(boxes[wide], bounds.advice[wide, BLAME]):
                self._frontier.push(half)

    def _descended(self, layout: "Layout", boxes: Boxes, budget: Budget) -> Boxes:
        """Returns the boxes that are left for the bounds on words. What else stays open goes back on the frontier."""
        from ..descent.descender import Descender

        self._descender = descender = self._descender or Descender(layout, self.grid)
        left, points = [boxes[:0]], []
        for k, bits in enumerate(boxes.bits.tolist()):
            if k and not budget.remaining:
                self._frontier.push(boxes[k:])
                break
            if bits <= self._stuck or not descender.is_due():
                left.append(boxes[k : k + 1])
                continue
            descent = descender.run(boxes.low[k], boxes.high[k])
            self.counts.update(boxes=descent.bounded, descended=descent.bounded)
            self._frontier.push(replace(descent.open, urgency=self._urgency(descent.open, descent.open.urgency)))
            left.append(descent.stuck)
            points.append(descent.point)
        if points:
            self.question.try_points(np.array(points))
        return Boxes.joined(left)

    def _take_up_sharpening(self) -> None:
        self._sharpener = self.question.sharpener
        self.bounder.keeps_ends = self._sharpener is not None

    def _sharpened(self, sharpener: "Sharpener", boxes: Boxes, ends: Array, each: float, budget: Budget) -> Array:
        """Which boxes tuned bounds close. They get a little more time than they save, at `each` second a box."""
        if self._credit < 0:
            return np.zeros(len(boxes), bool)
        started, inputs = time.process_time(), self.question.joint.inputs
        ends[0, :, :inputs], ends[1, :, :inputs] = (
            self.grid.enclosure(boxes.low, False),
            self.grid.enclosure(boxes.high, True),
        )
        closed = sharpener.closed(ends, budget)
        self._credit += _SAVED_BOXES * each * closed.sum() - (time.process_time() - started)
        self.counts["sharpened"] += int(closed.sum())
        return closed

    def _bound(self, low: Array, high: Array) -> Bounds:
        return self.bounder.bound(self.question.goal, self.grid.enclosure(low, False), self.grid.enclosure(high, True))

    def _urgency(self, boxes: Boxes, excess: Array) -> Array:
        urgency: Array = np.log2(excess + 1e-300) + boxes.bits / (2 * max(1, boxes.low.shape[1]))
        return urgency

    def _is_small(self, bits: Array, stuck: Array) -> Array:
        return bits <= np.where(stuck, self._stuck, self._small)

    def _enumerated(self, boxes: Boxes, stuck: Array, zero: Array, budget: Budget) -> Array:
        """Run every input of the boxes that are small enough, and say which those were. With leeway no run proves."""
        bits = boxes.bits
        small = self._is_small(bits, stuck) & (not self.question.joint.has_leeway)
        for k in np.flatnonzero(small):
            if bits[k] and not budget.remaining:
                small[k] = False
                continue
            self.question.try_all(boxes.low[k], boxes.high[k], zero[k])
            self.counts["enumerated"] += round(2 ** bits[k])
            if (doubt := self.question.take_doubt()) is not None:
                self._cannot_prove(doubt)
                self._keep_open(boxes[k : k + 1])
        return small

    def _keep_open(self, boxes: Boxes) -> None:
        """These were enumerated, and that left a doubt."""
        self._in_doubt.append(Boxes(boxes.low, boxes.high, np.full(len(boxes), IN_DOUBT)))

    def _closed_by_cells(self, cells: Cells, boxes: Boxes, rows: Array, stuck: Array, budget: Budget) -> Array:
        """For each of the rows, whether its cells were tried and are all safe. The others may shrink."""
        bits = Boxes(cells.of(boxes.low), cells.of(boxes.high), boxes.urgency).bits
        closed, points = np.zeros(len(boxes), bool), []
        for k in rows[self._is_small(bits, stuck)[rows]]:
            if budget.remaining:
                remains = cells.tried(boxes.low[k], boxes.high[k])
                self.counts["cells"] += round(2 ** bits[k])
                closed[k], boxes.low[k], boxes.high[k] = remains.excess < 0, remains.low, remains.high
                boxes.urgency[k] = self._urgency(boxes[k : k + 1], np.array([max(remains.excess, 0.0)]))[0]
                points.append(remains.point)
        if points:
            self.question.try_points(np.array(points))
        return closed[rows]

    def _bound_points(self, points: Array) -> None:
        """No splitting helps where the bounds fail on a single input."""
        excess = self._bound(points, points).excess
        if not (excess < 0).all():
            self._cannot_prove(float(excess.max()))

    def _cannot_prove(self, excess: float) -> None:
        self.unprovable = True

    def _probe(self, boxes: Boxes, slopes: Array) -> Array:
        """Try a point inside each box, and the corner that its linear bound points to. Returns the corners."""
        inside = spread_points(self.grid, boxes.low, boxes.high, len(boxes), self.random)
        corners = np.where(slopes == 0, inside, np.where(slopes > 0, boxes.high, boxes.low))
        self.question.try_points(np.concatenate([corners, inside]))
        return corners
