"""Lemmas: a cone of the program computes the same word as a few reference operations, for all valid operands."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.execution.budget import Budget
from ...model.logic.aig import Aig, Builder, mapped, source_literals
from ...model.networks.dataflow import Operation
from ...model.numbers.encodings import Encoding
from ...model.numbers.values import show_value
from ..engines.combinational import satisfy
from ..engines.problems import Record
from ..reference.circuits import any_word, difference, instantiate

_ENUMERATED_BITS = 20
_LIGHT_PER_BATCH = 400


@dataclass(frozen=True)
class Lemma:
    """Equal lemmas are the same statement, gate for gate, so one proof serves all of them.

    The cone must equal the result of operation `goal`. Each of its sources is one bit of an operation's result.
    """

    encoding: Encoding
    operations: tuple[Operation, ...]
    goal: int
    taps: bytes  # int32: for each source, operation × width + bit
    gates: bytes  # int32 pairs
    results: bytes  # int32 literals

    @cached_property
    def free_widths(self) -> list[int]:
        """How many unconstrained bits choose each free operation's value."""
        width = Encoding(self.encoding.format, "binary").width
        return [1 if free.is_bit else width for free in self.operations if free.kind == "free"]

    def miter(self) -> tuple[Aig, int]:
        """A graph, and its literal that says that the lemma fails."""
        builder, width = Builder(sum(self.free_widths)), self.encoding.width
        free = np.split(source_literals(0, builder.sources), np.cumsum(self.free_widths))[:-1]
        words = (bits if len(bits) == 1 else any_word(self.encoding)(builder, bits) for bits in free)
        values = instantiate(builder, self.encoding.name, self.operations, words)
        table = np.zeros((len(values), width), np.int32)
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
        numbers = ", ".join(show_value(self.encoding.format.value(ordinal)) for ordinal in operation.numbers)
        if named := {"free": "any value", "free bit": "any bit", "constant": numbers}.get(operation.kind):
            return named
        operands = ", ".join(f"v{operand}" for operand in operation.operands)
        return f"{operation.kind}({operands})" + (f" with the bounds {numbers}" if numbers else "")

    def refutation(
        self, engine: str, budget: Budget, conflicts: int | None = None, record: Record | None = None
    ) -> list[int] | None:
        """Values of the free operations on which the lemma fails, as ordinals or bits; None if it holds."""
        claim = self.claim if record else ""
        found = satisfy(*self.miter(), budget, engine=engine, conflicts=conflicts, record=record, claim=claim)
        if found is None:
            return None
        binary = Encoding(self.encoding.format, "binary")
        spelled = np.split(found, np.cumsum(self.free_widths))[:-1]
        return [int(bits[0]) if len(bits) == 1 else binary.decode(bits.tolist()) or 0 for bits in spelled]


@dataclass(frozen=True)
class Batch:
    """Lemmas that are together worth a process."""

    lemmas: Sequence[Lemma]
    engine: str


def batches(lemmas: Sequence[Lemma], engine: str) -> list[Batch]:
    """Each lemma that needs a solver alone, longest first; then the rest in bulk."""
    heavy = [lemma for lemma in lemmas if sum(lemma.free_widths) > _ENUMERATED_BITS]
    light = [lemma for lemma in lemmas if sum(lemma.free_widths) <= _ENUMERATED_BITS]
    heavy.sort(key=lambda lemma: -len(lemma.gates))
    return [
        *(Batch([lemma], engine) for lemma in heavy),
        *(Batch(light[at : at + _LIGHT_PER_BATCH], engine) for at in range(0, len(light), _LIGHT_PER_BATCH)),
    ]


def holding(batch: Batch, budget: Budget) -> int:
    """How many of a batch's lemmas hold, before the first that does not."""
    for count, lemma in enumerate(batch.lemmas):
        if lemma.refutation(batch.engine, budget) is not None:
            return count
    return len(batch.lemmas)
