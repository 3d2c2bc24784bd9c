"""Circuits that are built once, and then copied. Constant operands fold as they are copied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import Aig, Builder, literal_values, mapped, source_literals
from .layout import Word


@dataclass(frozen=True, eq=False)
class Template:
    aig: Aig
    needed: Array
    results: Array

    @staticmethod
    def of(widths: Sequence[int], build: Callable[[Builder, list[Word]], Word]) -> "Template":
        builder = Builder(sum(widths))
        results = build(builder, [source_literals(sum(widths[:k]), width).tolist() for k, width in enumerate(widths)])
        return Template(builder.graph(), builder.graph().cone(results), np.array(results, np.int32))

    def __call__(self, builder: Builder, *operands: Array | Word) -> Array:
        return mapped(builder.embed(self.aig, np.concatenate(operands), self.needed), self.results)

    def simulate(self, *operands: Array) -> Array:
        """From a row of patterns for each bit of the operands, a row for each bit of the result."""
        return literal_values(self.aig.simulate(np.concatenate(operands)), self.results)
