"""The final values of a program's words, on many samples at once, without expanding it.

A bit of a word is a row of bytes, which hold eight samples each. The rows of many instances of one block are laid side
by side, so that one pass over the block's rules serves them all.
"""

from typing import NamedTuple

import numpy as np

from ...execution.kernels import Array, helper, kernel, linear_kernel
from ..formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, offsets, spans
from .program import BlockProgram, Role, Words

_ROW_BYTES = 256  # of the table in which a block is evaluated: enough for vector units, and few enough for the cache


class _Rules(NamedTuple):
    code: Array
    starts: Array
    order: Array
    widths: Array  # of the operands
    result: int  # its width


class Evaluation:
    """Computes the words `wanted` from the words `given`, and from constants. They must depend on nothing else."""

    def __init__(self, program: BlockProgram, given: Array, wanted: Array) -> None:
        words = program.words
        stops = words.roles != Role.INSTANCE
        stops[given] = True
        needed = needed_words(words, wanted, stops)
        needed[given] = False
        constants = np.flatnonzero(needed & stops)
        assert (words.roles[constants] == Role.CONSTANT).all(), "a wanted word depends on one that is not given"
        self.instances = np.flatnonzero(needed & ~stops)
        placed = np.concatenate((given, constants, self.instances)).astype(np.int64)
        ends, first = offsets(words.widths[placed]), np.zeros(len(words), np.int64)
        first[placed] = ends[:-1]
        self.rows = int(ends[-1])
        self._constants = words.initial_bits(constants).astype(np.uint8) * np.uint8(255)
        self._wanted = spans(first[wanted], words.widths[wanted])
        self._groups = [
            (program.blocks[words.blocks[group[0]]], first[words.read_by(group)], first[group])
            for group in words.groups(self.instances)
        ]
        blocks = {id(block): block for block, _, _ in self._groups}.values()
        self._variables = max((len(block.rules) for block in blocks), default=0)
        self._stack = max((len(block.rules.stack(np.uint8)) for block in blocks), default=0)

    def __call__(self, bits: Array) -> Array:
        """From a row of uint8 for each given bit, one for each wanted bit."""
        size = bits.shape[1]
        values = np.empty((self.rows, size), np.uint8)
        values[: len(bits)] = bits
        values[len(bits) : len(bits) + len(self._constants)] = self._constants[:, None]
        table = np.empty((self._variables + self._stack, -(-max(size, _ROW_BYTES) // 8)), np.uint64)
        for block, read, written in self._groups:
            rules = _Rules(block.rules.code, block.rules.starts, block.order, block.widths, block.result.width)
            _instances(rules, read, written, values, table, table.view(np.uint8))
        wanted: Array = values[self._wanted]
        return wanted


def needed_words(words: Words, wanted: Array, stops: Array) -> Array:
    """For each word, whether a wanted one is it or depends on it, without looking past the words marked in `stops`."""
    needed = np.zeros(len(words), np.bool_)
    needed[wanted] = True
    _mark_operands(words.layering[0], words.starts, words.operands, stops, needed)
    return needed


@linear_kernel
def _mark_operands(order: Array, starts: Array, operands: Array, stops: Array, needed: Array) -> None:
    for word in order[::-1]:
        if needed[word] and not stops[word]:
            for at in range(starts[word], starts[word + 1]):
                needed[operands[at]] = True


@kernel
def _instances(rules: _Rules, read: Array, written: Array, values: Array, table: Array, as_bytes: Array) -> None:
    """`read` and `written` hold the first rows of each instance's operands and result. `as_bytes` is the table."""
    size, variables = values.shape[1], len(rules.starts) - 1
    step, stack = as_bytes.shape[1] // size, np.empty(len(table) - variables, np.int64)
    for first in range(0, len(written), step):
        count = min(step, len(written) - first)
        for k in range(count):
            variable = 0
            for operand in range(len(rules.widths)):
                for row in range(read[first + k, operand], read[first + k, operand] + rules.widths[operand]):
                    for byte in range(size):
                        as_bytes[variable, k * size + byte] = values[row, byte]
                    variable += 1
        for variable in rules.order:
            _rule(rules, variable, table, stack, (count * size + 7) // 8)
        for k in range(count):
            for bit in range(rules.result):
                for byte in range(size):
                    values[written[first + k] + bit, byte] = as_bytes[variables - rules.result + bit, k * size + byte]


@helper
def _rule(rules: _Rules, variable: int, table: Array, stack: Array, lanes: int) -> None:
    """`stack` holds rows of the table. Those past the variables take the values of subformulas."""
    top, last = -1, rules.starts[variable + 1] - 1
    for at in range(rules.starts[variable], last + 1):
        token = rules.code[at]
        top += 1 if token >= FALSE else 0 if token == NOT else -1
        if token >= 0 and at < last:
            stack[top] = token
            continue
        row = variable if at == last else len(rules.starts) - 1 + top
        left = token if token >= 0 else stack[top] if token <= NOT else row
        _operate(token, table[left], table[stack[top + 1] if token < NOT else left], table[row], lanes)
        stack[top] = row


@helper
def _operate(token: int, x: Array, y: Array, result: Array, lanes: int) -> None:
    if token == AND:
        for lane in range(lanes):
            result[lane] = x[lane] & y[lane]
    elif token == OR:
        for lane in range(lanes):
            result[lane] = x[lane] | y[lane]
    elif token == XOR:
        for lane in range(lanes):
            result[lane] = x[lane] ^ y[lane]
    elif token == NOT:
        for lane in range(lanes):
            result[lane] = ~x[lane]
    else:
        for lane in range(lanes):
            result[lane] = _rare(token, x[lane], y[lane])


@helper
def _rare(token: int, x: np.uint64, y: np.uint64) -> np.uint64:
    if token >= 0:
        return x
    if token == IMPLIES:
        return ~x | y
    if token == IFF:
        return ~(x ^ y)
    if token in (TRUE, FALSE):
        return ~np.uint64(0) if token == TRUE else np.uint64(0)
    raise NotImplementedError("a token has no value")
