"""Lemmas: a cone of the program computes the same word as a few reference operations, for all valid operands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.execution.budget import Budget
from ...model.logic.aig import Aig, Builder, mapped, source_literals
from ...model.networks.dataflow import Operation
from ...model.numbers.encodings import Encoding, width_of
from ...model.numbers.formats import NumberFormat
from ...model.numbers.values import show_value
from ..engines.combinational import satisfy
from ..engines.problems import Record
from ..reference.circuits import any_word, chosen_ordinal, difference, instantiate


@dataclass(frozen=True)
class Lemma:
    """Equal lemmas are the same statement, gate for gate, so one proof serves all of them.

    The cone must equal the result of operation `goal`. Each of its sources is one bit of an operation's result.
    """

    encoding: str
    stride: int  # at least the width of every word
    operations: tuple[Operation, ...]
    goal: int
    taps: bytes  # int32: for each source, operation × stride + bit
    gates: bytes  # int32 pairs
    results: bytes  # int32 literals

    @cached_property
    def free_widths(self) -> list[int]:
        """How many unconstrained bits choose each free operation's value."""
        return [width_of(fmt, "binary") for fmt in self._free_types]

    @property
    def is_table(self) -> bool:
        """Whether it is about a staircase of a free word."""
        return [operation.kind for operation in self.operations] == ["free", "steps"]

    @property
    def _free_types(self) -> list[NumberFormat | None]:
        return [operation.type for operation in self.operations if operation.kind == "free"]

    def miter(self) -> tuple[Aig, int]:
        """A graph, and its literal that says that the lemma fails."""
        builder = Builder(sum(self.free_widths))
        free = np.split(source_literals(0, builder.sources), np.cumsum(self.free_widths))[:-1]
        words = (
            bits if fmt is None else any_word(Encoding(fmt, self.encoding))(builder, bits)
            for fmt, bits in zip(self._free_types, free, strict=True)
        )
        values = instantiate(builder, self.encoding, self.operations, words)
        table = np.zeros((len(values), self.stride), np.int32)
        for row, word in zip(table, values, strict=True):
            row[: len(word)] = word
        taps = np.frombuffer(self.taps, np.int32)
        cone = Aig(len(taps), np.frombuffer(self.gates, np.int32).reshape(-1, 2).copy())
        results = mapped(builder.embed(cone, table.reshape(-1)[taps]), np.frombuffer(self.results, np.int32))
        (fails,) = difference(len(results))(builder, results, values[self.goal])
        return builder.graph(), int(fails)

    @property
    def claim(self) -> str:
        """The statement in words, such as: ... computes v2, where v0 = any value; v1 = 3; v2 = multiply(v0, v1)."""
        steps = "; ".join(f"v{number} = {self._spelled(each)}" for number, each in enumerate(self.operations))
        return f"a cone of the program computes v{self.goal}, where {steps}"

    def _spelled(self, operation: Operation) -> str:
        call = f"{operation.kind}({', '.join(f'v{operand}' for operand in operation.operands)})"
        if operation.kind == "free":
            return "any value" if operation.type else "any bit"
        if operation.kind == "scale":
            return "{} by {} / 2^{}".format(call, *operation.numbers)
        if operation.kind == "steps":
            return f"{call} with {len(operation.numbers) // 2} bounds"
        if operation.type is None or not operation.numbers:
            return call
        numbers = ", ".join(show_value(operation.type.value(ordinal)) for ordinal in operation.numbers)
        return numbers if operation.kind == "constant" else f"{call} with the bounds {numbers}"

    def refutation(
        self, engine: str, budget: Budget, conflicts: int | None = None, record: Record | None = None
    ) -> list[int] | None:
        """Values of the free operations on which the lemma fails, as ordinals or bits; None if it holds."""
        claim = self.claim if record else ""
        # A table and its reference share no inner signal, so sweeping would only spend time.
        found = satisfy(
            *self.miter(),
            budget,
            engine=engine,
            conflicts=conflicts,
            record=record,
            claim=claim,
            sweep=not self.is_table,
        )
        if found is None:
            return None
        spelled = np.split(found, np.cumsum(self.free_widths))[:-1]
        return [
            int(bits[0]) if fmt is None else chosen_ordinal(fmt, bits)
            for fmt, bits in zip(self._free_types, spelled, strict=True)
        ]
