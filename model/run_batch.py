"""The first output of a model on each of many inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .base import Model
from .display import Shown
from .errors import InputError, OutOfBudget, located, quote
from .execution.budget import Budget
from .execution.kernels import Array
from .io.batches import Rows
from .networks import Network
from .numbers.doubles import to_double
from .numbers.formats import NumberFormat
from .numbers.rounder import Rounder
from .numbers.values import BITS, Values, parse_value

_PRODUCTS_AT_ONCE = 50_000_000


@dataclass(frozen=True)
class BatchRun(Shown):
    """A row is None where the model prints nothing, or overflows under a runtime's arithmetic.

    `overflows` numbers the latter from 0. `reason` says what went wrong there, or why `batch` ends early.
    """

    batch: tuple[Values | None, ...]
    overflows: tuple[int, ...] | None = None
    reason: str | None = None
    assumed: dict[str, str] | None = None  # as in a `Run`


FirstOutput = Callable[[Values], tuple[Values | None, str | None]]
"""From an input that the model takes, its first output and its overflow, if it has either."""


def run_batch(model: Model, rows: Rows, first_output: FirstOutput, budget: Budget) -> BatchRun:
    inputs = _bits(rows) if model.number_format is None else _ordinals(rows, model.number_format, model.saturates)
    value = cache(parse_value if model.number_format is None else model.number_format.value)
    batch: list[Values | None] = []
    overflows: list[int] = []
    reasons: list[str] = []
    try:
        if isinstance(model, Network) and model.feedforward:
            step, output_value = max(1, _PRODUCTS_AT_ONCE // (1 + len(model.sources))), cache(model.output_format.value)
            for first in range(0, len(inputs), step):
                budget.check()
                outputs, overflowed = model.batch.run(inputs[first : first + step].T, model.graph.printed)
                void = overflowed & (not model.saturates)
                overflows += (first + np.flatnonzero(void)).tolist()
                printed = zip(outputs.T.tolist(), void.tolist(), strict=True)
                batch += [None if is_void else tuple(map(output_value, row)) for row, is_void in printed]
        else:
            for row in inputs.tolist():
                output, overflow = first_output(tuple(map(value, row)))
                overflows += [len(batch)] * (overflow is not None)
                batch.append(output)
        if overflows:
            _, overflow = first_output(tuple(map(value, inputs[overflows[0]].tolist())))
            more = f", and so do {len(overflows) - 1:,} more rows" * (len(overflows) > 1)
            reasons.append(f"{rows.place(overflows[0])}: {overflow}{more}")
    except OutOfBudget as spent:
        reasons.append(str(spent))
    return BatchRun(tuple(batch), tuple(overflows) or None, "; ".join(reasons) or None)


def _ordinals(rows: Rows, fmt: NumberFormat, saturates: bool) -> Array:
    for row, column in () if saturates else np.argwhere(np.abs(rows.doubles) >= min(to_double(fmt.largest), 1e308)):
        if fmt.overflows(parse_value(rows.cells[row, column])):
            raise InputError(
                f"{rows.place(row)}, column {column + 1}: {quote(rows.cells[row, column])} overflows {fmt}, "
                "and this arithmetic does not saturate"
            )
    rounder = Rounder(fmt)
    ordinals = rounder.decimals(rows.doubles, lambda place: parse_value(rows.cells[place]))
    rounder.report("batch")
    return ordinals


def _bits(rows: Rows) -> Array:
    for row, cells in enumerate(rows.cells.tolist()):
        for column, cell in enumerate(cells, 1):
            with located(f"{rows.place(row)}, column {column}"):
                if parse_value(cell) not in BITS:
                    raise InputError(f"{quote(cell)} is not a bit; give 0 or 1")
    return rows.doubles.astype(np.int64)
