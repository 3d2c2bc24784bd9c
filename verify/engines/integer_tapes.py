"""Tapes played on Python's integers, one for each row. A small job is over before the kernels would be compiled."""

import numpy as np

from ...model.execution.kernels import Array


class IntegerTape:
    """Works on a copy of `values`, in which a row's first word is the least significant."""

    def __init__(self, steps: Array, results: Array, values: Array) -> None:
        self._steps, self._results = steps.tolist(), results.tolist()
        self.ones = (1 << 64 * values.shape[1]) - 1
        self.rows = as_integers(values)

    def play(self) -> list[int]:
        rows, ones = self.rows, self.ones
        for target, left, right in self._steps:
            a, b = rows[left >> 1], rows[right >> 1]
            rows[target] = (a ^ ones if left & 1 else a) & (b ^ ones if right & 1 else b)
        return [rows[result >> 1] ^ ones if result & 1 else rows[result >> 1] for result in self._results]


def as_integers(patterns: Array) -> list[int]:
    data, width = patterns.astype("<u8", copy=False).tobytes(), 8 * patterns.shape[1]
    return [int.from_bytes(data[row * width : (row + 1) * width], "little") for row in range(len(patterns))]


def store(rows: list[int], patterns: Array) -> None:
    """The inverse of `as_integers`."""
    width = 8 * patterns.shape[1]
    data = b"".join([row.to_bytes(width, "little") for row in rows])
    patterns[...] = np.frombuffer(data, "<u8").reshape(patterns.shape)
