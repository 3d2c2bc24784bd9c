"""What `--compare` asks of two networks' outputs: equal, equal in their argmax, or within a tolerance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Context
from fractions import Fraction
from itertools import permutations

import numpy as np

from ...model import limits
from ...model.base import Model
from ...model.errors import InputError, located, quote, suggestion
from ...model.networks import Network
from ...model.networks.graph import Operator
from ...model.networks.labels import label_outputs
from ...model.networks.sameness import numbered
from ...model.numbers.decimals import roughly
from ...model.numbers.values import Values, parse_value, show_value
from ...model.questions.properties import Clause, Comparison
from ..side_names import BY_POSITION

_ONE = Fraction(1)
_FEWEST_DIGITS, _MOST_DIGITS = 3, 40


@dataclass(frozen=True)
class Agreement:
    """A tolerance of None compares the argmax, wherever the left's largest output leads by at least `margin`.

    That asks for the same class. So outputs that are `labels` must then be equal, and take no part in the maximum.
    """

    tolerance: Fraction | None
    margin: Fraction = Fraction(0)
    labels: tuple[int, ...] = ()
    labels_follow: bool = False  # labels differ only where the first largest of the other outputs' scores does

    @staticmethod
    def of(text: str) -> "Agreement":
        name, colon, number = (part.strip() for part in text.lower().partition(":"))
        if not colon and name in ("exact", "argmax"):
            return Agreement(Fraction(0) if name == "exact" else None)
        if name not in ("within", "argmax") or not number:
            raise InputError(
                f"unknown comparison {quote(text)}{suggestion(name, ['exact', 'argmax'])}; "
                "use exact, argmax, argmax:MARGIN or within:EPS, as in within:0.01"
            )
        with located("within:EPS" if name == "within" else "argmax:MARGIN"):
            if (bound := parse_value(number)) < 0:
                raise InputError(
                    f"{quote(number)} is negative; give a {'tolerance' if name == 'within' else 'margin'} of 0 or more"
                )
        return Agreement(bound) if name == "within" else Agreement(None, bound)

    def between(self, left: Model, right: Model) -> "Agreement":
        """With the labels of two networks. Refuses an argmax that would compare nothing, or a label with a score."""
        if self.tolerance is not None or not isinstance(left, Network) or not isinstance(right, Network):
            return self
        if (ours := label_outputs(left)) != (theirs := label_outputs(right)):
            k = min(set(ours) ^ set(theirs))
            side, other, network = ("left", "right", left) if k in ours else ("right", "left", right)
            raise InputError(
                f"output {k} of the {side} network, {quote(network.output_names[k])}, is the label of an ArgMax, "
                f"and the {other} has none there; export both with the ArgMax or both without it"
            )
        found = replace(self, labels=ours)
        if (scores := len(found.ranked(len(left.outputs)))) < 2 and not ours:
            raise InputError(f"argmax compares 2 or more outputs, but there is {scores}; use exact or within:EPS")
        if scores < 2 and self.margin:
            raise InputError("a margin is a lead among scores, and these networks return only labels; use plain argmax")
        if not (ours and self.margin):
            return found
        return replace(found, labels_follow=_follow_scores(left, right, ours, found.ranked(len(left.outputs))))

    def ranked(self, width: int) -> tuple[int, ...]:
        """The outputs that the maximum is taken over."""
        return tuple(k for k in range(width) if k not in self.labels)

    @property
    def name(self) -> str:
        return "argmax" if self.tolerance is None else "within" if self.tolerance else "exact"

    @property
    def bound(self) -> Fraction | None:
        """The number that goes with the name."""
        return self.tolerance or self.margin or None

    def __str__(self) -> str:
        return self.name + (f":{show_value(self.bound)}" if self.bound else "")

    def violations(self, width: int) -> list[Clause]:
        """For an argmax, first one for each permutation of two ranked outputs, which are the winners of the sides."""
        if self.tolerance is not None:
            return [(apart,) for apart in _apart(range(width), self.tolerance)]
        ranked = self.ranked(width)
        if (len(ranked) < 2 and not self.labels) or 2 * len(ranked) ** 3 > limits.PROPERTY_COMPARISONS:
            raise InputError(
                f"argmax compares from 2 to 100 outputs, but there are {len(ranked)}; use exact or within:EPS"
            )
        ours = {i: wins("Y", i, ranked, self.margin) for i in ranked}
        theirs = {j: wins("Z", j, ranked, Fraction(0)) for j in ranked}
        crossed = [(_crossing(i, j, self.margin), *ours[i], *theirs[j]) for i, j in permutations(ranked, 2)]
        leads = list(ours.values()) if self.margin else [[]]
        return crossed + [(apart, *lead) for apart in self.unequal_labels for lead in leads if not self.labels_follow]

    @property
    def unequal_labels(self) -> list[Comparison]:
        """One of these holds where a label differs."""
        return _apart(self.labels, Fraction(0))

    def difference(
        self, left: Values, right: Values, names: Sequence[str], sides: tuple[str, str] = BY_POSITION
    ) -> str | None:
        """How two outputs disagree, if they do. `sides` is as from `side_phrases`."""
        if self.tolerance is not None:
            gaps = [abs(a - b) for a, b in zip(left, right, strict=True)]
            if (worst := max(gaps)) <= self.tolerance:
                return None
            return f"{names[gaps.index(worst)]} differs by {_briefly(worst, self.tolerance)}"
        ranked, by = self.ranked(len(left)), ""
        if self.margin:
            second_best, best = sorted(left[k] for k in ranked)[-2:]
            if best - second_best < self.margin:
                return None
            by = f", by {_briefly(best - second_best, self.margin)}"
        for k in (k for k in self.labels if left[k] != right[k]):
            return f"the label {names[k]} is {show_value(left[k])} {sides[0]}{by}, {show_value(right[k])} {sides[1]}"
        first, second = (max(ranked, key=side.__getitem__, default=0) for side in (left, right))
        return None if first == second else f"the maximum is {names[first]} {sides[0]}{by}, {names[second]} {sides[1]}"


def _briefly(value: Fraction, limit: Fraction) -> str:
    """In three digits, or in as many as it takes to show that the value is past the limit."""
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        rounded = Context(digits).divide(value.numerator, value.denominator)
        if Fraction(rounded) > limit:
            text = f"{rounded.normalize(Context(digits)):{'f' if -5 <= rounded.adjusted() < 10 else 'e'}}"
            return "about " * (Fraction(rounded) != value) + text.replace("e+", "e")
    return roughly(value)


def _apart(outputs: Iterable[int], tolerance: Fraction) -> list[Comparison]:
    return [
        Comparison(((("Y", k), sign), (("Z", k), -sign)), -tolerance, True) for k in outputs for sign in (_ONE, -_ONE)
    ]


def wins(kind: str, winner: int, ranked: Sequence[int], margin: Fraction) -> list[Comparison]:
    """The first maximum wins."""
    return [
        Comparison((((kind, winner), _ONE), ((kind, other), -_ONE)), -margin, other < winner and not margin)
        for other in ranked
        if other != winner
    ]


def _crossing(i: int, j: int, margin: Fraction) -> Comparison:
    """What follows if i wins on the left and j on the right. Its bound is sharp, as what both sides share cancels."""
    return Comparison(((("Y", i), _ONE), (("Z", i), -_ONE), (("Y", j), -_ONE), (("Z", j), _ONE)), -margin, not margin)


def _follow_scores(left: Network, right: Network, labels: Sequence[int], ranked: Sequence[int]) -> bool:
    """Whether each label names the first largest of the ranked outputs, by one table on both sides."""
    ours = _label_tables(left, labels, ranked)
    return ours is not None and ours == _label_tables(right, labels, ranked)


def _label_tables(network: Network, labels: Sequence[int], ranked: Sequence[int]) -> list[list[Fraction]] | None:
    """None unless each is an ArgMax of just the ranked outputs. With leeway it may read others than are printed."""
    graph = network.graph
    if not network.feedforward or graph.has_leeway:
        return None
    numbers, tables = numbered(graph, {}), []
    for word in graph.printed[list(labels)].tolist():
        edges = slice(graph.starts[word], graph.starts[word + 1])
        reads_them = np.array_equal(numbers[graph.operands[edges]], numbers[graph.printed[list(ranked)]])
        if graph.words["operator"][word] != Operator.ARGMAX or not reads_them:
            return None
        tables.append([graph.type(word).value(label) for label in graph.weights[edges].tolist()])
    return tables
