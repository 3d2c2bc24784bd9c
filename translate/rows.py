"""Rules and names for millions of predicates at once, put together column by column."""

import numpy as np

from ..model.execution.kernels import Array, linear_kernel
from ..model.logic.formulas import AND, NOT, OR, Formulas, offsets
from ..model.logic.names import Names

Column = Formulas | Array | int
"""For each row a formula, or for each row a token, or one token for all rows."""

_Ragged = tuple[Array, Array, Array]  # data, and for each row where its part begins and how long it is


def spliced(rows: int, *columns: Column) -> Formulas:
    """Formula k is the postfix code of row k of each column in turn."""
    parts: list[_Ragged] = []
    for column in columns:
        if isinstance(column, Formulas):
            parts.append((column.code, column.starts[:-1], column.lengths))
        else:
            tokens = np.asarray(column, np.int32).reshape(-1)
            begins = np.arange(rows) if np.ndim(column) else np.zeros(rows, np.int64)
            parts.append((tokens, begins, np.ones(rows, np.int64)))
    return Formulas(*_joined(parts))


def conditional_rules(rows: int, condition: Column, then: Column, otherwise: Column) -> Formulas:
    """The paper's conditional rule, (then & condition) | (otherwise & !condition), for each row."""
    return spliced(rows, then, condition, AND, otherwise, condition, NOT, AND, OR)


def copies(names: Names, originals: Array, numbers: Array, mark: str) -> Names:
    """Name k is that of `originals[k]`, followed by the mark and `numbers[k]` unless that is negative."""
    while mark.encode() in names.text:
        mark += "_"
    count, marked = len(originals), numbers >= 0
    stem = (names.characters, names.starts[originals], np.diff(names.starts)[originals] - 1)
    suffix = [(data, begins, lengths * marked) for data, begins, lengths in (_repeated(mark, count), _decimal(numbers))]
    return Names(_joined([stem, *suffix, _repeated("\n", count)])[0].tobytes())


def _repeated(text: str, rows: int) -> _Ragged:
    data = np.frombuffer(text.encode(), np.uint8)
    return data, np.zeros(rows, np.int64), np.full(rows, len(data))


def _decimal(numbers: Array) -> _Ragged:
    width = len(str(int(numbers.max(initial=0))))
    digits, lengths = np.empty((len(numbers), width), np.uint8), np.ones(len(numbers), np.int64)
    for place in range(width):
        digits[:, width - 1 - place] = ord("0") + numbers // 10**place % 10
        lengths += numbers >= 10 ** (place + 1)
    return digits.reshape(-1), np.arange(1, len(numbers) + 1) * width - lengths, lengths


def _joined(parts: list[_Ragged]) -> tuple[Array, Array]:
    starts = offsets(np.add.reduce([lengths for _, _, lengths in parts]))
    joined, cursors = np.empty(starts[-1], parts[0][0].dtype), starts[:-1].copy()
    for data, begins, lengths in parts:
        _append(joined, cursors, np.array(data), np.array(begins, np.int64), np.array(lengths, np.int64))
    return joined, starts


@linear_kernel
def _append(joined: Array, cursors: Array, data: Array, begins: Array, lengths: Array) -> None:
    for row in range(len(cursors)):
        for step in range(lengths[row]):
            joined[cursors[row] + step] = data[begins[row] + step]
        cursors[row] += lengths[row]
