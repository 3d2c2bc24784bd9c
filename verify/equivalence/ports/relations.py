"""When two outputs count as the same: stated once for values, and once in gates."""

import math
from dataclasses import dataclass
from fractions import Fraction

from ....model.errors import InputError
from ....model.execution.kernels import Array
from ....model.logic.aig import TRUE, Builder
from ....model.numbers.encodings import Encoding
from ....model.numbers.values import Values
from ...networks.agreement import Agreement
from ...networks.circuits.comparisons import exceeds
from ...reference import naturals
from ...reference.arithmetic import reference_of
from .pairing import Pairing


@dataclass(frozen=True, eq=False)
class Relation:
    pairing: Pairing
    agreement: Agreement

    @staticmethod
    def of(pairing: Pairing, compare: str) -> "Relation":
        agreement, name = Agreement.of(compare), compare.partition(":")[0].strip().lower()
        if name != "exact" and not (pairing.left.words and pairing.right.words):
            raise InputError(f"--compare {name} needs two networks; a program or circuit is compared bit for bit")
        return Relation(pairing, agreement.between(pairing.left.model, pairing.right.model))

    def differ(self, left: Values, right: Values) -> bool:
        """For what the two models printed."""
        ours, theirs = self.pairing.left.output(left), self.pairing.right.output(right)
        if ours is None or theirs is None:
            return True
        if self.agreement.name != "exact":
            return self.agreement.difference(ours, theirs, self.pairing.left.model.output_names) is not None
        words = self._printed_words
        if all(words) or not any(words):
            return ours != theirs
        return (words[0].encode_values(ours) if words[0] else list(ours)) != (
            words[1].encode_values(theirs) if words[1] else list(theirs)
        )

    def gates(self, builder: Builder, left: Array, right: Array) -> int:
        """For the printed literals of two lowered sides."""
        meaningless = builder.and_(left[-1], right[-1]) ^ 1
        ours, theirs = self._printed_words
        if not (ours and theirs) or (ours == theirs and self.agreement.name == "exact"):
            return builder.or_(meaningless, builder.differ(left[:-1], right[:-1]))
        xs, ys = left[:-1].reshape(-1, ours.width).tolist(), right[:-1].reshape(-1, theirs.width).tolist()
        pairs, agreement = list(zip(xs, ys, strict=True)), self.agreement
        if agreement.tolerance is not None:
            return _any_apart(builder, (ours, theirs), pairs, agreement.tolerance)
        unlike = _any_apart(builder, (ours, theirs), [pairs[k] for k in agreement.labels], Fraction(0))
        if xs := [xs[k] for k in agreement.ranked(len(pairs))]:
            ys = [ys[k] for k in agreement.ranked(len(pairs))]
            unlike = builder.or_(unlike, builder.differ(_winner(builder, ours, xs), _winner(builder, theirs, ys)))
        return builder.and_(unlike, _has_lead(builder, ours, xs, agreement.margin) if agreement.margin else TRUE)

    @property
    def _printed_words(self) -> tuple[Encoding | None, Encoding | None]:
        left, right = self.pairing.left.words, self.pairing.right.words
        return left and left.printed, right and right.printed


def _any_apart(
    builder: Builder,
    encodings: tuple[Encoding, Encoding],
    pairs: list[tuple[list[int], list[int]]],
    tolerance: Fraction,
) -> int:
    """Whether the two words of some pair differ by more than the tolerance."""
    scale = math.lcm(*(reference_of(words).unit.denominator for words in encodings))
    allowed, faults = naturals.constant(math.floor(tolerance * scale)), []
    for x, y in pairs:
        (x_sign, a), (y_sign, b) = _scaled(builder, encodings[0], x, scale), _scaled(builder, encodings[1], y, scale)
        opposite = builder.xor(x_sign, y_sign)
        gap = naturals.choose(builder, opposite, naturals.add(builder, a, b), naturals.distance(builder, a, b)[0])
        faults.append(naturals.less(builder, allowed, gap))
    return builder.any_(faults)


def _winner(builder: Builder, encoding: Encoding, words: list[list[int]]) -> list[int]:
    """One bit for each word: whether it is the first maximum."""
    best, wins = words[0], [TRUE]
    for word in words[1:]:
        stays = reference_of(encoding).at_most(builder, word, best)
        best = naturals.choose(builder, stays, best, word)
        wins = [*(builder.and_(win, stays) for win in wins), stays ^ 1]
    return wins


def _has_lead(builder: Builder, encoding: Encoding, words: list[list[int]], margin: Fraction) -> int:
    """Whether one word is greater than each other by at least the margin."""

    def leads(i: int, j: int) -> int:
        terms = [(encoding, words[i], Fraction(1)), (encoding, words[j], Fraction(-1))]
        return exceeds(builder, terms, -margin, strict=False)

    places = range(len(words))
    return builder.any_(builder.all_(leads(i, j) for j in places if j != i) for i in places)


def _scaled(builder: Builder, encoding: Encoding, word: list[int], scale: int) -> tuple[int, list[int]]:
    """A word's sign, and its magnitude times `scale` as a natural number."""
    reference = reference_of(encoding)
    return reference.multiple(builder, word, int(reference.unit * scale))
