"""Settling a lemma: against exact arithmetic if it has few cases, and otherwise against the reference gates."""

import math
import random
from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

import dratify

from .gates import Bits, Circuit, literals
from .network import Constant
from .numbers import Floats, width
from .reference import encoded, result_bits, valid, value_bits
from .refusal import uncovered
from .wiring import Lemma

_FEW_CASES, _MOST_CASES = 2**12, 2**21  # for exact arithmetic; the second in formats that have no gates
_SAMPLES = 200
_ENUMERATED_BITS = 22


class Miter(NamedTuple):
    """The lemma holds if no input makes both literals true."""

    circuit: Circuit
    valid: int  # the inputs are the binary words of values
    differs: int

    def formula(self) -> str:
        return self.circuit.formula([self.valid, self.differs])


def has_few_cases(lemma: Lemma) -> bool:
    """Whether exact arithmetic is to settle it. Only binary formats have gates."""
    formats = (*lemma.variables, lemma.function.read, lemma.function.result)
    cases = math.prod(format.ordinals.stop - format.ordinals.start for format in lemma.variables)
    if all(format.base == 2 for format in formats if isinstance(format, Floats)):
        return cases <= _FEW_CASES
    if cases > _MOST_CASES:
        raise uncovered(f"an operation with more than {_MOST_CASES:,} cases in a format whose base is not 2")
    return True


def is_wide(lemma: Lemma) -> bool:
    """Whether it has too many cases to simulate the gates on all."""
    return sum(_widths(lemma, "binary")) > _ENUMERATED_BITS


def exact_fault(lemma: Lemma, encoding: str) -> str | None:
    """A case in which the block departs from exact arithmetic. Of many cases, only some are tried."""
    ranges, draw = [format.ordinals for format in lemma.variables], random.Random(0).randrange
    some = ([draw(each.start, each.stop) for each in ranges] for _ in range(_SAMPLES))
    cases = product(*ranges) if has_few_cases(lemma) else some
    c = Circuit(sum(_widths(lemma, encoding)))
    result = _block_result(c, lemma, _split(c.inputs, _widths(lemma, encoding)))
    while batch := list(islice(cases, 2 ** _bits_at_once(c))):
        given = ["".join(f.word(x, encoding) for f, x in zip(lemma.variables, case, strict=True)) for case in batch]
        # Each input bit becomes one integer that has its value in all these cases, and the result's bits likewise.
        values = c.simulate([int("".join(column), 2) for column in zip(*given, strict=True)], 2 ** len(batch) - 1)
        found = zip(*(format(values[bit], f"0{len(batch)}b") for bit in result), strict=True)
        for case, bits in zip(batch, map("".join, found), strict=True):
            operands = [each.ordinal if isinstance(each, Constant) else case[each] for each in lemma.operands]
            if bits != (exact := lemma.function.result.word(lemma.function(operands), encoding)):
                shown = ", ".join(str(lemma.function.read.value(ordinal)) for ordinal in operands[:4])
                return f"{lemma.function.kind}({shown}) is {exact}, but the block gives {bits}"
    return None


def miter_of(lemma: Lemma, encoding: str) -> Miter:
    """The block beside the reference gates, on the same operands."""
    c, function = Circuit(sum(_widths(lemma, "binary"))), lemma.function
    words = _split(c.inputs, _widths(lemma, "binary"))
    variables = list(zip(lemma.variables, words, strict=True))
    are_valid = c.any(valid(c, format, word) ^ 1 for format, word in variables) ^ 1
    operands = [value_bits(*each) if isinstance(each, Constant) else words[each] for each in lemma.operands]
    wanted = encoded(c, function.result, result_bits(c, function, operands), encoding)
    found = _block_result(c, lemma, [encoded(c, format, word, encoding) for format, word in variables])
    return Miter(c, are_valid, c.any(c.xor(a, b) for a, b in zip(wanted, found, strict=True)))


def enumeration_fault(miter: Miter) -> str | None:
    """Every input is simulated. The low bits take all their values at once, and the high bits theirs in turn."""
    low = min(len(miter.circuit.inputs), _bits_at_once(miter.circuit))
    ones, rows = 1, list[int]()
    for count in (2**place for place in range(low)):  # the cases so far, again with one more bit set
        rows, ones = [row | row << count for row in rows] + [ones << count], ones | ones << count
    for high in product((0, ones), repeat=len(miter.circuit.inputs) - low):
        values = miter.circuit.simulate([*rows, *high], ones)
        if values[miter.valid] & values[miter.differs]:
            return "the block differs from the reference gates on some operands"
    return None


def proof_fault(miter: Miter, proof: str) -> str | None:
    """Each added clause must follow by unit propagation. So it is implied by the formula, whatever was deleted."""
    formula = dratify.parse_dimacs(miter.formula())
    try:
        steps = dratify.parse_proof(proof)
    except ValueError as error:
        return f"the proof is malformed: {error!s:.200}"
    for number, (_, clause) in enumerate(steps, 1):  # dratify would make room for every variable up to a new one
        if max(clause, default=0) >= 2 * formula.nvars:
            return f"step {number} of the proof has a variable that the formula lacks"
    checked = dratify.check_proof(formula, steps, check_rat=False)
    if checked.ok:
        return None
    if checked.failed_step > 0:
        return f"step {checked.failed_step} of the proof does not follow by unit propagation"
    return f"the proof ends after step {checked.steps}, without the empty clause"


def _bits_at_once(c: Circuit) -> int:
    """2 to this power is how many cases are simulated together: 65,536, or as many as fit into 256 MB."""
    return max(0, min(16, 30 - len(c.gates).bit_length()))


def _widths(lemma: Lemma, encoding: str) -> list[int]:
    return [width(format, encoding) for format in lemma.variables]


def _split(bits: Bits, widths: Sequence[int]) -> list[Bits]:
    rest = iter(bits)
    return [list(islice(rest, count)) for count in widths]


def _block_result(c: Circuit, lemma: Lemma, words: list[Bits]) -> Bits:
    taps = [literals(tap) if isinstance(tap, str) else words[tap] for tap in lemma.taps]
    return lemma.block.gates(c, [bit for tap in taps for bit in tap])
