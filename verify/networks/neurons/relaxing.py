"""From what one pass of bounds knows about the words over a box, to a relaxed network for some comparisons."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks.graph import Operator
from ..goals import Clauses
from ..joint import Joint
from .network import Layer, Relaxed
from .staircases import as_clamp

_LARGEST = 1e30  # of any number in a relaxed network
_MOST_WEIGHTS = 10_000_000
_MOST_MEMBERS = 20_000_000  # clauses times comparisons


class _Sum(NamedTuple):
    """Σ weight × word + constant, give or take `error`, and float64's error on numbers that add up to `reach`."""

    words: Array
    weights: Array
    constant: float
    error: float
    reach: float = 0.0

    def mapped(self, slope: float, shift: float, error: float = 0.0, reach: float = 0.0) -> "_Sum":
        reach += abs(slope) * (self.reach + abs(self.constant)) + abs(shift)
        return _Sum(
            self.words, slope * self.weights, slope * self.constant + shift, abs(slope) * self.error + error, reach
        )


class _Unit(NamedTuple):
    sum: _Sum
    low: float
    high: float
    is_hinge: bool = False
    word: int = -1  # of which its value is a part
    sign: int = 1  # with which it is
    atom: int = -1
    summed: int = -1  # the word that its sum is


def members_of(goal: Clauses) -> Array | None:
    """A row for each clause, which marks its atoms. None if that is too large, or a clause has none to rule out."""
    sizes = np.diff(goal.starts)
    if not len(sizes) or not sizes.all() or len(sizes) * len(goal.atoms) > _MOST_MEMBERS:
        return None
    members = np.zeros((len(sizes), len(goal.atoms)), bool)
    members[np.repeat(np.arange(len(sizes)), sizes), goal.members] = True
    return members


def relaxed(joint: Joint, states: Array, goal: Clauses, atoms: Array) -> Relaxed | None:
    """With a unit for the margin of each of the `atoms`. None if that is too large, or its numbers are."""
    builder = _Builder(joint, states)
    for atom in atoms.tolist():
        builder.add_margin(goal, atom)
    for word in range(len(states) - 1, joint.inputs - 1, -1):
        if builder.readers[word]:
            builder.add_word(word)
    return builder.network()


class _Builder:
    """Each word that is read is its `base`, plus the value of at most one variable, less that of at most one."""

    def __init__(self, joint: Joint, states: Array) -> None:
        self.joint, self.words, self.states = joint, joint.words, states
        self.same, self.varies = states["same"].copy(), states["low"] < states["high"]
        self.base = np.where(self.varies, 0.0, states["low"])
        self.readers = np.zeros(len(states), np.int64)
        self.units: list[_Unit] = []  # each before those that it reads

    def add_margin(self, goal: Clauses, atom: int) -> None:
        comparison = goal.atoms[atom]
        terms, constant = goal.terms[comparison["start"] : comparison["end"]], float(comparison["constant"])
        read, weights = self.states[terms["word"]], terms["coefficient"]
        total = _Sum(terms["word"], weights, constant, float(terms["doubt"] @ read["size"]))
        ends = np.sort([weights * read["low"], weights * read["high"]], axis=0).sum(axis=1) + constant
        room = total.error + (abs(constant) + total.error + np.abs(weights) @ read["size"]) * self._precision
        self._add(_Unit(total, ends[0] - room, ends[1] + room, atom=atom))

    def add_word(self, word: int) -> None:
        state, operator = self.states[word], self.words["operator"][word]
        if state["flat"] or operator == Operator.DOT:
            self._add(_Unit(self._sum_of(word), state["low"], state["high"], word=word, summed=word))
        elif self.words["is_relu"][word]:
            read, operand = int(self.same[state["through"]]), self.states[state["through"]]
            self._add(_Unit(self._sum_of(read), operand["low"], operand["high"], True, word, summed=read))
        elif not (operator == Operator.STEPS and self._added_as_clamp(word)):
            self._add(_Unit(self._between_planes(word), state["low"], state["high"], word=word, summed=word))

    @property
    def _precision(self) -> float:
        return self.joint.wiring.precision

    def _add(self, unit: _Unit) -> None:
        read = unit.sum.weights != 0
        words = self.same[unit.sum.words[read]]
        self.readers[words[self.varies[words]]] += 1
        self.units.append(unit._replace(sum=unit.sum._replace(words=words, weights=unit.sum.weights[read])))

    def _sum_of(self, word: int) -> _Sum:
        """A word in terms of its operands if it is a DOT, and else in terms of itself."""
        word = self.same[word]
        state, own = self.states[word], self.words[word]
        if state["flat"] and word >= self.joint.inputs:
            middle, radius = (state["low"] + state["high"]) / 2, (state["high"] - state["low"]) / 2
            return _Sum(np.zeros(0, np.int64), np.zeros(0), middle, radius, state["size"])
        if own["operator"] != Operator.DOT:
            return _Sum(np.array([word]), np.ones(1), 0.0, 0.0)
        span, constant = self.joint.span(word), own["bias"] + state["offset"]
        reach = state["reach"] + state["size"] + abs(own["bias"]) + abs(state["offset"])
        return _Sum(self.joint.operands[span], self.joint.weights[span], constant, state["error"], reach)

    def _between_planes(self, word: int) -> _Sum:
        """The plane midway between a word's two, with an error that holds both over the operands' intervals."""
        state = self.states[word]
        count = 2 if state["beside"] >= 0 else 1
        operands = np.array([state["through"], state["beside"]])[:count]
        lower, upper = (np.array([state[f"{end}_slope"], state[f"{end}_second"]])[:count] for end in ("lower", "upper"))
        slopes, ends = (lower + upper) / 2, np.array([self.states[end][operands] for end in ("low", "high")])
        under = state["lower_offset"] + ((lower - slopes) * ends).min(axis=0).sum()
        over = state["upper_offset"] + ((upper - slopes) * ends).max(axis=0).sum()
        return _Sum(operands, slopes, (under + over) / 2, abs(over - under) / 2, state["reach"] + state["size"])

    def _added_as_clamp(self, word: int) -> bool:
        """A clamp of z from a to b is a + max(z - a, 0) - max(z - b, 0). With no a, it is b - max(b - z, 0)."""
        state, slope = self.states[word], float(self.joint.weights[self.words["start"][word]])
        operand = self.states[state["through"]]
        clamp = as_clamp(self.joint.stairs, self.words["shape"][word], operand["low"], operand["high"], slope)
        if clamp is None or clamp.over - clamp.under > 2.5 * self._between_planes(word).error:
            return False
        reach = slope * operand["size"] + state["size"] + abs(clamp.under) + abs(clamp.over)
        middle, band = (clamp.under + clamp.over) / 2, (clamp.over - clamp.under) / 2
        line = self._sum_of(state["through"]).mapped(slope, middle, band, reach)
        low = slope * operand["low"] + clamp.under - reach * self._precision
        high = slope * operand["high"] + clamp.over + reach * self._precision
        bottom, top = state["low"], state["high"]
        if clamp.has_floor:
            self.base[word] = bottom
            self._add(_Unit(line.mapped(1, -bottom), low - bottom, high - bottom, True, word))
            if clamp.has_ceiling:
                self._add(_Unit(line.mapped(1, -top), low - top, high - top, True, word, -1))
        elif clamp.has_ceiling:
            self.base[word] = top
            self._add(_Unit(line.mapped(-1, top), top - high, top - low, True, word, -1))
        else:
            self._add(_Unit(line, bottom, top, word=word, summed=word))
        return True

    def network(self) -> Relaxed | None:
        free, inputs, units = self._free_variables()
        levels = self._levels(units)
        units = [units[k] for k in np.argsort(levels, kind="stable").tolist()]
        low, high = np.array([(unit.low, unit.high) for unit in units]).T
        free_low, free_high = self.states["low"][free], self.states["high"][free]
        sizes = np.concatenate([np.maximum(-free_low, free_high), np.maximum(-low, high)])
        parts = np.full((2, len(self.states)), -1)  # for each word, the variable that it adds and the one it takes off
        parts[0, free] = np.arange(len(free))
        for variable, unit in enumerate(units, len(free)):
            if unit.word >= 0:
                parts[int(unit.sign < 0), unit.word] = variable
        rows = [self._row(unit.sum, parts, sizes) for unit in units]
        constant, error = np.array([(row.constant, row.error) for row in rows]).T
        layers = _layers(rows, np.cumsum([0, *np.unique(levels, return_counts=True)[1]]).tolist())
        if layers is None:
            return None
        if not all((np.abs(part) < _LARGEST).all() for part in (sizes, constant, error, *(k.weights for k in layers))):
            return None
        is_hinge, atoms, words = np.array([(unit.is_hinge, unit.atom, unit.summed) for unit in units]).T
        is_float = ~self.joint.wiring.rules["whole"][self.words["type"][words]]
        is_dot = (words >= 0) & (self.words["operator"][words] == Operator.DOT) & ~self.states["flat"][words]
        rounding = np.where(is_dot & is_float, self.states["error"][words], 0.0)
        return Relaxed(
            free_low=free_low,
            free_high=free_high,
            inputs=inputs,
            free_words=free,
            layers=layers,
            constant=constant,
            error=error,
            rounding=rounding,
            low=low,
            high=high,
            is_hinge=is_hinge > 0,
            atoms=atoms,
            words=words,
        )

    def _free_variables(self) -> tuple[Array, Array, list[_Unit]]:
        """The words that are free, their inputs, and the other units, each after those that it reads.

        A word that alone reads an input, as its quantiser does, takes that input's place: its interval says it all.
        """
        stand_ins, units = np.arange(self.joint.inputs), []
        for unit in reversed(self.units):
            read = unit.sum.words
            is_alone = len(read) == 1 and read[0] < self.joint.inputs and self.readers[read[0]] == 1
            if is_alone and unit.word >= 0 and not unit.is_hinge and unit.sum.weights[0] > 0:
                stand_ins[read[0]] = unit.word
            else:
                units.append(unit)
        inputs = np.flatnonzero(self.readers[: self.joint.inputs])
        return stand_ins[inputs], inputs, units

    def _levels(self, units: list[_Unit]) -> Array:
        """Above those of all that a unit reads. The margins share the last."""
        of_words, levels = np.zeros(len(self.states), np.int64), np.full(len(units), len(units) + 1)
        for k, unit in enumerate(units):
            if unit.word >= 0:
                levels[k] = of_words[unit.word] = 1 + of_words[unit.sum.words].max(initial=0)
        return levels

    def _row(self, total: _Sum, parts: Array, sizes: Array) -> _Sum:
        """The same sum, of variables in the place of words. Its error takes in float64's, here and in `_layers`."""
        variables, weights = parts[:, total.words].ravel(), np.concatenate([total.weights, -total.weights])
        variables, weights, bases = variables[variables >= 0], weights[variables >= 0], self.base[total.words]
        reach = total.reach + abs(total.constant) + total.error
        reach += np.abs(total.weights) @ np.abs(bases) + np.abs(weights) @ sizes[variables]
        error = total.error + 4 * reach * self._precision + 1e-200
        return _Sum(variables, weights, total.constant + total.weights @ bases, error)


def _layers(rows: list[_Sum], starts: list[int]) -> tuple[Layer, ...] | None:
    layers, room = [], _MOST_WEIGHTS
    for start, end in pairwise(starts):
        own = rows[start:end]
        variables = np.concatenate([row.words for row in own])
        first, last = (int(variables.min()), int(variables.max()) + 1) if len(variables) else (0, 0)
        if (room := room - len(own) * (last - first)) < 0:
            return None
        places = np.repeat(np.arange(len(own)) * (last - first), [len(row.words) for row in own]) + variables - first
        weights = np.bincount(places, np.concatenate([row.weights for row in own]), len(own) * (last - first))
        layers.append(
            Layer(slice(start, end), slice(first, last), weights.astype(float).reshape(len(own), last - first))
        )
    return tuple(layers)
