"""Programs of Boolean network logic (BNL) and of substitution calculus (SC)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base import Machine
from ..errors import InputError, quote
from ..execution.kernels import Array
from ..numbers.values import Values
from ..rounds import Rounds
from .boolean import INPUT, BooleanModel, InitialisedModel
from .formulas import FALSE, TRUE, Formulas
from .graphs import layering
from .machines import FeedforwardMachine, ProgramMachine

_PROPOSITION = "p."  # how the name of a proposition starts that stands for a BNL program's input


def former_names(name: str) -> list[str]:
    """What an input may have been called before some translations to SC, the shortest last.

    Each put a prefix before it, with as many underscores as made that fresh. Later translations keep the name.
    """
    former = []
    while name.startswith(_PROPOSITION):
        rest = name.removeprefix(_PROPOSITION)
        name = rest.lstrip("_")
        former += [rest[start:] for start in range(len(rest) - len(name) + 1)]
    return former


@dataclass(frozen=True, eq=False)
class Program(InitialisedModel):
    """A BNL program: `initial` holds the base rules, and `rules[k]` is the induction rule of predicate k.

    A feedforward program is evaluated as a circuit: inputs keep their values, base rules do not matter, and it prints
    once, in the round that is its skeleton's depth.
    """

    rules: Formulas
    feedforward: bool = False

    @property
    def kind(self) -> str:
        return "bnl"

    @cached_property
    def layers(self) -> tuple[Array, Array]:
        """A feedforward program's predicates in topological order, and the height of each."""
        order, heights, on_cycle = layering(self.rules.code, self.rules.starts)
        if on_cycle >= 0:
            raise InputError(
                f"the program is feedforward, but {quote(self.names[on_cycle])} depends on itself; "
                "break the cycle or remove .feedforward"
            )
        for reader in self.inputs[heights[self.inputs] > 0]:
            raise InputError(
                f"{quote(self.names[reader])} has no base rule, so it is an input, and a feedforward input cannot "
                "read other predicates; give it a base rule"
            )
        return order, heights

    @property
    def output_rounds(self) -> Rounds | None:
        return Rounds.of([int(self.layers[1].max())]) if self.feedforward else super().output_rounds

    def holding(self) -> "Program":
        """An ordinary program with the same output in the same round: the inputs hold and the rest settles."""
        if not self.feedforward:
            return self
        rounds, inputs = self.output_rounds, self.inputs
        assert rounds is not None
        constants = np.flatnonzero((self.layers[1] == 0) & (self.initial != INPUT))
        initial = self.initial.copy()
        initial[constants] = self.rules.pick(constants).evaluate(np.zeros(0))
        rules = self.rules.replaced(inputs, Formulas.atoms(inputs))
        return Program(self.names, replace(self.ports, rounds=rounds), initial, rules)

    def with_propositions(self) -> "SCProgram":
        """The same rules in SC, where each input gets a proposition as its base rule. It must not be feedforward."""
        assert not self.feedforward
        inputs, prefix = self.inputs, self.names.fresh_prefix(_PROPOSITION)
        base = np.where(self.initial == 1, np.int32(TRUE), np.int32(FALSE))
        base[inputs] = len(base) + np.arange(len(inputs))
        propositions = tuple(prefix + name for name in self.input_names)
        ports = replace(self.ports, by_name=False)  # the inputs have new names, in the old order
        return SCProgram(self.names, ports, propositions, Formulas.atoms(base), self.rules)

    def start(self, input: Values) -> Machine:
        if self.feedforward:
            order = self.layers[0]
            return FeedforwardMachine(self.rules, self.ports, self.first_state(input), order[self.initial[order] >= 0])
        return ProgramMachine(self.rules, self.ports, self.first_state(input))

    def measures(self) -> dict[str, int | str | float]:
        size, depth = self.rules.size_and_depth()
        true, false = int((self.initial == 1).sum()), int((self.initial == 0).sum())
        measures: dict[str, int | str | float] = {
            "predicates": len(self.rules),
            "size": size + len(self.rules) + 2 * true + 3 * false,  # the head of each rule counts
            "depth": max(depth, int(false > 0)),
        }
        if self.feedforward:
            measures["layers"] = int(self.layers[1].max()) + 1
        return measures


@dataclass(frozen=True, eq=False)
class SCProgram(BooleanModel):
    """An SC program. In its formulas, variable `len(names) + j` is proposition j; base rules read only those."""

    propositions: tuple[str, ...]
    base: Formulas
    rules: Formulas

    @property
    def kind(self) -> str:
        return "sc"

    @property
    def input_names(self) -> Sequence[str]:
        return self.propositions

    def start(self, input: Values) -> Machine:
        values = np.concatenate((np.zeros(len(self.rules), np.uint8), np.array(list(map(bool, input)), np.uint8)))
        values[: len(self.rules)] = self.base.evaluate(values)
        return ProgramMachine(self.rules, self.ports, values)

    def measures(self) -> dict[str, int | str | float]:
        (base_size, base_depth), (size, depth) = self.base.size_and_depth(), self.rules.size_and_depth()
        return {
            "predicates": len(self.rules),
            "size": base_size + size + 2 * len(self.rules),
            "depth": max(base_depth, depth),
        }
