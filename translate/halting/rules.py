"""Programs that settle: the inputs hold, and every other rule reads only predicates that were defined before it.

Such a predicate is right, and stays so, from the round that is its height. No subprogram needs a clock of its own.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ...model.logic.boolean import INPUT, Ports
from ...model.logic.formulas import AND, FALSE, NOT, OR, TRUE, Formulas
from ...model.logic.names import Names
from ...model.logic.programs import Program
from ...model.numbers.encodings import Encoding
from ...model.numbers.polynomials import pairwise_sum
from ..logic.timing import clock

Bit = tuple[int, ...]
"""A schema in postfix code. The functions below fold constants; `Rules.define` makes one cheap to use twice."""

YES: Bit = (TRUE,)
NO: Bit = (FALSE,)


def not_(bit: Bit) -> Bit:
    if bit in (YES, NO):
        return NO if bit == YES else YES
    return bit[:-1] if bit[-1] == NOT else (*bit, NOT)


def all_(bits: Iterable[Bit]) -> Bit:
    return _joined(bits, AND, YES, NO)


def any_(bits: Iterable[Bit]) -> Bit:
    return _joined(bits, OR, NO, YES)


def and_(*bits: Bit) -> Bit:
    return all_(bits)


def or_(*bits: Bit) -> Bit:
    return any_(bits)


def when(condition: Bit, then: Bit, otherwise: Bit) -> Bit:
    """The body of a conditional rule."""
    if then == otherwise:
        return then
    if YES in (then, otherwise):
        return or_(condition, otherwise) if then == YES else or_(not_(condition), then)
    return or_(and_(then, condition), and_(otherwise, not_(condition)))


def differ(left: Bit, right: Bit) -> Bit:
    return when(left, not_(right), right)


def _joined(bits: Iterable[Bit], connective: int, neutral: Bit, absorbing: Bit) -> Bit:
    kept = dict.fromkeys(bits)
    if absorbing in kept:
        return absorbing
    kept.pop(neutral, None)
    return pairwise_sum(list(kept), lambda left, right: (*left, *right, connective)) if kept else neutral


class Rules:
    """A growing program whose first predicates are its inputs. Equal bodies share one predicate."""

    def __init__(self, inputs: int) -> None:
        self.inputs: list[Bit] = [(k,) for k in range(inputs)]
        self._bodies = list(self.inputs)
        self._labels = [""] * inputs
        self._heads: dict[Bit, Bit] = {}

    def define(self, label: str, body: Bit) -> Bit:
        """A predicate with this body. A constant or literal is handed back as it is."""
        if len(body) <= 2:
            return body
        if body not in self._heads:
            self._heads[body] = (len(self._bodies),)
            self._bodies.append(body)
            self._labels.append(label)
        return self._heads[body]

    def ending_in(self, results: Sequence[Bit]) -> Formulas:
        """The rules that follow the inputs, as a block has them."""
        return self._needed_for(results)[0]

    def halting(self, names: Sequence[str], results: Sequence[Bit], encoding: Encoding | None = None) -> Program:
        """A halting program that prints the results; `names` has those of the inputs and then of the results.

        Its attention predicate is the last state of a clock that stops there in the round when the rest has settled,
        so the program prints exactly at its fixed point. A cyclic clock would leave it with no fixed point.
        """
        inputs, (rules, labels) = len(self.inputs), self._needed_for(results)
        heights = [0] * inputs
        for k in range(len(rules)):
            heights.append(1 + max((heights[token] for token in rules[k].tolist() if token >= 0), default=0))
        count, time = len(heights), max(heights)
        ticks, tick_rules = clock(count, time + 1, stops=True)
        scratch = [f"{label}.{k}" for k, label in enumerate(labels)]
        return Program(
            Names.of([*names[:inputs], *scratch, *names[inputs:], *(f"T.{k}" for k in range(time)), "done"]),
            Ports(np.arange(count - len(results), count), np.array([count + time]), encoding=encoding),
            np.concatenate((np.full(inputs, INPUT, np.int8), np.zeros(len(rules), np.int8), ticks)),
            Formulas.join([Formulas.atoms(np.arange(inputs)), rules, tick_rules]),
        )

    def _needed_for(self, results: Sequence[Bit]) -> tuple[Formulas, list[str]]:
        """The rules that the results depend on and then the results, numbered anew, and the labels of the former."""
        inputs, needed = len(self.inputs), {token for body in results for token in body}
        for head in reversed(range(inputs, len(self._bodies))):
            if head in needed:
                needed.update(self._bodies[head])
        kept = sorted(head for head in needed if head >= inputs)
        numbers = np.arange(len(self._bodies))
        numbers[kept] = inputs + np.arange(len(kept))
        rules = Formulas.of([*(self._bodies[head] for head in kept), *results]).renamed(numbers)
        return rules, [self._labels[head] for head in kept]
