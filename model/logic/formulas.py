"""Lists of Boolean formulas as one flat array of postfix code. A token of 0 or more is a variable's index."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..execution.kernels import Array, helper, linear_kernel, linear_kernel_with

TRUE, FALSE, NOT, AND, OR, XOR, IMPLIES, IFF = -1, -2, -3, -4, -5, -6, -7, -8


@dataclass(frozen=True, eq=False)
class Formulas:
    """Formula k is `code[starts[k]:starts[k + 1]]`: `A & !B` is `[0, 1, NOT, AND]`."""

    code: Array  # int32
    starts: Array  # int64

    @staticmethod
    def of(formulas: Iterable[Sequence[int]]) -> "Formulas":
        listed = list(formulas)
        return Formulas(np.fromiter(chain.from_iterable(listed), np.int32), offsets([len(f) for f in listed]))

    @staticmethod
    def atoms(tokens: Array) -> "Formulas":
        """One formula for each variable or constant."""
        return Formulas(np.asarray(tokens, np.int32), np.arange(len(tokens) + 1, dtype=np.int64))

    @staticmethod
    def join(parts: Sequence["Formulas"]) -> "Formulas":
        return Formulas(np.concatenate([p.code for p in parts]), offsets(np.concatenate([p.lengths for p in parts])))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Array:
        return self.code[self.starts[index] : self.starts[index + 1]]

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def stack(self, dtype: type) -> Array:
        """Room to evaluate the longest formula."""
        return np.zeros(int(self.lengths.max(initial=0)) // 2 + 2, dtype)

    def renamed(self, tokens: Array) -> "Formulas":
        """With each variable v replaced by `tokens[v]`, a variable or a constant."""
        return Formulas(np.concatenate((tokens, np.arange(IFF, 0))).astype(np.int32)[self.code], self.starts)

    def replaced(self, indices: Array, formulas: "Formulas") -> "Formulas":
        """With formula `indices[k]` replaced by `formulas[k]`."""
        order = np.arange(len(self))
        order[indices] = len(self) + np.arange(len(formulas))
        return Formulas.join([self, formulas]).pick(order)

    def pick(self, indices: Array) -> "Formulas":
        starts = offsets(self.lengths[indices])
        return Formulas(_gather(self.code, self.starts, np.asarray(indices, np.int64), starts), starts)

    def evaluate(self, values: Array) -> Array:
        """The truth value of each formula, as uint8."""
        return _evaluate_all(self.code, self.starts, np.asarray(values, np.uint8), self.stack(np.uint8))

    def size_and_depth(self) -> tuple[int, int]:
        """The total size and the greatest depth, with every formula spelled out in not, and, true."""
        sizes, depths = np.zeros(len(self), np.float64), self.stack(np.int64)
        with np.errstate(over="ignore"):
            depth = _measure(self.code, self.starts, sizes, self.stack(np.float64), depths)
        if not sizes.sum() < 2.0**53:  # spelling out a chain of ^ doubles it at each link
            sizes = np.zeros(len(self), object)
            _measure.__wrapped__(self.code, self.starts, sizes, self.stack(object), depths)  # type: ignore[attr-defined]
        return int(sizes.sum()), int(depth)


def offsets(lengths: "Sequence[int] | Array") -> Array:
    """Where consecutive runs of these lengths start, and last where they end."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(np.asarray(lengths, np.int64), out=starts[1:])
    return starts


def spans(firsts: Array, lengths: Array) -> Array:
    """The runs of consecutive numbers that start at `firsts`, one after another."""
    ends = offsets(lengths)
    numbers: Array = np.arange(ends[-1]) + np.repeat(firsts - ends[:-1], lengths)
    return numbers


@helper
def truth(code: Array, begin: int, end: int, values: Array, stack: Array) -> int:
    """The value of one formula."""
    top = -1
    for at in range(begin, end):
        token = code[at]
        if token >= FALSE:
            top += 1
            stack[top] = values[token] if token >= 0 else int(token == TRUE)
        elif token == NOT:
            stack[top] ^= 1
        else:
            top -= 1
            left, right = stack[top], stack[top + 1]
            if token == AND:
                stack[top] = left & right
            elif token == OR:
                stack[top] = left | right
            elif token == XOR:
                stack[top] = left ^ right
            elif token == IMPLIES:
                stack[top] = (left ^ 1) | right
            else:
                stack[top] = left ^ right ^ 1
    return int(stack[0])


@linear_kernel
def _evaluate_all(code: Array, starts: Array, values: Array, stack: Array) -> Array:
    results = np.empty(len(starts) - 1, np.uint8)
    for k in range(len(results)):
        results[k] = truth(code, starts[k], starts[k + 1], values, stack)
    return results


def _gather_at_once(code: Array, starts: Array, indices: Array, new_starts: Array) -> Array:
    shifts = np.repeat(starts[indices] - new_starts[:-1], np.diff(new_starts))
    picked: Array = code[shifts + np.arange(len(shifts))].astype(np.int32, copy=False)
    return picked


@linear_kernel_with(_gather_at_once)
def _gather(code: Array, starts: Array, indices: Array, new_starts: Array) -> Array:
    picked = np.empty(new_starts[-1], np.int32)
    for k in range(len(indices)):
        for step in range(new_starts[k + 1] - new_starts[k]):
            picked[new_starts[k] + step] = code[starts[indices[k]] + step]
    return picked


@linear_kernel
def _measure(code: Array, starts: Array, totals: Array, sizes: Array, depths: Array) -> int:
    """false is !true, a|b is !(!a&!b), a->b is !(a&!b), a<->b is (a->b)&(b->a), and a^b is !(a<->b)."""
    deepest = 0
    for k in range(len(totals)):
        top = -1
        for at in range(starts[k], starts[k + 1]):
            token = code[at]
            if token >= FALSE:
                top += 1
                sizes[top], depths[top] = 1 + int(token == FALSE), int(token == FALSE)
            elif token == NOT:
                sizes[top] += 1
                depths[top] += 1
            else:
                top -= 1
                both, deeper = sizes[top] + sizes[top + 1], max(depths[top], depths[top + 1])
                if token == AND:
                    sizes[top], depths[top] = both + 1, deeper + 1
                elif token == OR:
                    sizes[top], depths[top] = both + 4, deeper + 3
                elif token == IMPLIES:
                    sizes[top], depths[top] = both + 3, max(depths[top] + 2, depths[top + 1] + 3)
                else:
                    sizes[top], depths[top] = 2 * both + 7 + int(token == XOR), deeper + 4 + int(token == XOR)
        totals[k] = sizes[0]
        deepest = max(deepest, depths[0])
    return deepest
