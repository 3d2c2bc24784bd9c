"""A block: a piece of program without cycles, from some words to one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InternalError
from ...execution.kernels import Array
from ..formulas import FALSE, Formulas
from ..graphs import layering


class Port(NamedTuple):
    name: str
    width: int


@dataclass(frozen=True, eq=False)
class Block:
    """Rule k defines variable k. The first variables are the operands' bits, and the last are the result's.

    The operands' rules are placeholders. In a block of a circuit, some variables are gates: they follow the gates that
    they read, take no round, and are an `&`, `|` or `!` of variables. Each predicate then only names one variable.
    """

    name: str
    operands: tuple[Port, ...]
    result: Port
    rules: Formulas
    is_predicate: Array  # for each variable; False for a gate

    @staticmethod
    def of(name: str, operands: Sequence[Port], result: Port, own: Formulas, gates: int = 0) -> "Block":
        """From the rules that follow the operands. The first `gates` of them are gates."""
        inputs = sum(port.width for port in operands)
        is_predicate = np.ones(inputs + len(own), np.bool_)
        assert gates + result.width <= len(own)
        is_predicate[inputs : inputs + gates] = False
        rules = Formulas.join([Formulas.atoms(np.full(inputs, FALSE)), own])
        return Block(name, tuple(operands), result, rules, is_predicate)

    @cached_property
    def inputs(self) -> int:
        return sum(port.width for port in self.operands)

    @cached_property
    def widths(self) -> Array:
        return np.array([port.width for port in self.operands], np.int64)

    @cached_property
    def own(self) -> Formulas:
        """The rules that an instance adds to a program."""
        starts = self.rules.starts[self.inputs :]
        return Formulas(self.rules.code[starts[0] :], starts - starts[0])

    @cached_property
    def order(self) -> Array:
        """Its own variables, each after those that it reads."""
        order, _, on_cycle = layering(self.rules.code, self.rules.starts)
        if on_cycle >= 0:
            raise InternalError(f"the block {self.name} has a cycle")
        own: Array = order[order >= self.inputs]
        return own
