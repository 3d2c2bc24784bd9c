"""What `--compare` asks of two networks' outputs: equal, equal in their argmax, or within a tolerance."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations

from ...model import limits
from ...model.errors import InputError, located, quote, suggestion
from ...model.numbers.values import Values, parse_value, show_value
from ...model.questions.properties import Clause, Comparison

_ONE = Fraction(1)


@dataclass(frozen=True)
class Agreement:
    """A tolerance of None compares the argmax, wherever the left's largest output leads by at least `margin`."""

    tolerance: Fraction | None
    margin: Fraction = Fraction(0)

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
        if self.tolerance is not None:
            return [
                (Comparison(((("Y", k), sign), (("Z", k), -sign)), -self.tolerance, True),)
                for k in range(width)
                for sign in (_ONE, -_ONE)
            ]
        if width < 2 or 2 * width**3 > limits.PROPERTY_COMPARISONS:
            raise InputError(f"argmax compares from 2 to 100 outputs, but there are {width}; use exact or within:EPS")
        ours = [_wins("Y", i, width, self.margin) for i in range(width)]
        theirs = [_wins("Z", j, width, Fraction(0)) for j in range(width)]
        return [(_crossing(i, j, self.margin), *ours[i], *theirs[j]) for i, j in permutations(range(width), 2)]

    def difference(self, left: Values, right: Values, names: tuple[str, ...]) -> str | None:
        """How two outputs disagree, if they do."""
        if self.tolerance is None:
            first, second = left.index(max(left)), right.index(max(right))
            lead = left[first] - sorted(left)[-2]
            if first == second or lead < self.margin:
                return None
            by = f", by {show_value(lead)}" if self.margin else ""
            return f"the maximum is {names[first]} on the left{by}, {names[second]} on the right"
        gaps = [abs(a - b) for a, b in zip(left, right, strict=True)]
        worst = max(gaps)
        return f"{names[gaps.index(worst)]} differs by {show_value(worst)}" if worst > self.tolerance else None


def _wins(kind: str, winner: int, width: int, margin: Fraction) -> list[Comparison]:
    """The first maximum wins."""
    return [
        Comparison((((kind, winner), _ONE), ((kind, other), -_ONE)), -margin, other < winner and not margin)
        for other in range(width)
        if other != winner
    ]


def _crossing(i: int, j: int, margin: Fraction) -> Comparison:
    """What follows if i wins on the left and j on the right. Its bound is sharp, as what both sides share cancels."""
    return Comparison(((("Y", i), _ONE), (("Z", i), -_ONE), (("Y", j), -_ONE), (("Z", j), _ONE)), -margin, not margin)
