"""Circuits of AND and XOR gates, with schoolbook arithmetic.

A literal is twice a node, plus 1 if it is negated. Node 0 is false; then come the inputs, and then the gates. A number
is a list of literals, with its least significant bit first.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import zip_longest

FALSE, TRUE = 0, 1
Bits = list[int]


def constant(number: int, width: int) -> Bits:
    return [number >> place & 1 for place in range(width)]


def literals(word: str) -> Bits:
    """Of a constant word, in the word's own order."""
    return [int(digit) for digit in word]


def fit(x: Bits, width: int, filler: int = FALSE) -> Bits:
    """Cut or filled up at its significant end."""
    return (x + [filler] * width)[:width]


def dimacs(literal: int) -> int:
    return (literal // 2 + 1) * (-1 if literal & 1 else 1)


def clause_line(clause: Bits) -> str:
    return "".join(f"{dimacs(literal)} " for literal in clause) + "0\n"


def gate_clauses(kind: str, y: int, a: int, b: int) -> list[Bits]:
    """They say that y is that gate of a and b."""
    if kind == "and":
        return [[y ^ 1, a], [y ^ 1, b], [y, a ^ 1, b ^ 1]]
    return [[y ^ 1, a, b], [y ^ 1, a ^ 1, b ^ 1], [y, a ^ 1, b], [y, a, b ^ 1]]


class Circuit:
    def __init__(self, inputs: int) -> None:
        self.inputs = [2 * node for node in range(1, inputs + 1)]
        self.gates: dict[tuple[str, int, int], int] = {}  # each gate's literal, in the order of the nodes

    def both(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        if a == FALSE or a == b ^ 1:
            return FALSE
        return b if a in (TRUE, b) else self._gate("and", a, b)

    def xor(self, a: int, b: int) -> int:
        negated, a, b = (a ^ b) & 1, min(a, b) & ~1, max(a, b) & ~1
        return negated ^ (FALSE if a == b else b if a == FALSE else self._gate("xor", a, b))

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def any(self, bits: Iterable[int]) -> int:
        return reduce(self.either, bits, FALSE)

    def masked(self, kept: int, x: Bits) -> Bits:
        return [self.both(kept, bit) for bit in x]

    def flipped(self, flip: int, x: Bits) -> Bits:
        return [self.xor(flip, bit) for bit in x]

    def choose(self, condition: int, then: Bits, otherwise: Bits) -> Bits:
        pairs = zip(then, otherwise, strict=True)
        return [a if a == b else self.either(self.both(condition, a), self.both(condition ^ 1, b)) for a, b in pairs]

    def add(self, x: Bits, y: Bits, carry: int = FALSE) -> Bits:
        """Modulo 2 to the width of x."""
        total = []
        for a, b in zip(x, fit(y, len(x)), strict=True):
            total.append(self.xor(self.xor(a, b), carry))
            carry = self.either(self.both(a, b), self.both(self.xor(a, b), carry))
        return total

    def subtract(self, x: Bits, y: Bits) -> Bits:
        return self.add(x, self.flipped(TRUE, fit(y, len(x))), TRUE)

    def negated(self, condition: int, x: Bits) -> Bits:
        return self.add(self.flipped(condition, x), [], condition)

    def multiply(self, x: Bits, y: Bits, width: int) -> Bits:
        """Modulo 2 to that width."""
        total = constant(0, width)
        for place, bit in enumerate(y[:width]):
            if bit != FALSE:
                total[place:] = self.add(total[place:], self.masked(bit, x))
        return total

    def less(self, x: Bits, y: Bits) -> int:
        """Of natural numbers: the most significant place in which they differ decides."""
        below = FALSE
        for a, b in zip_longest(x, y, fillvalue=FALSE):
            below = self.either(self.both(a ^ 1, b), self.both(self.either(a ^ 1, b), below))
        return below

    def simulate(self, inputs: Sequence[int], ones: int) -> list[int]:
        """The value of every literal in many cases at once. Each case is one bit of `ones`."""
        values = [value for row in (0, *inputs) for value in (row, row ^ ones)]
        for kind, a, b in self.gates:
            row = values[a] & values[b] if kind == "and" else values[a] ^ values[b]
            values += row, row ^ ones
        return values

    def formula(self, facts: Bits) -> str:
        """In DIMACS. It can be satisfied just if some input makes all the facts true."""
        clauses = [[TRUE], *([fact] for fact in facts)]
        clauses += [clause for (kind, a, b), y in self.gates.items() for clause in gate_clauses(kind, y, a, b)]
        return f"p cnf {1 + len(self.inputs) + len(self.gates)} {len(clauses)}\n" + "".join(map(clause_line, clauses))

    def _gate(self, kind: str, a: int, b: int) -> int:
        return self.gates.setdefault((kind, a, b), 2 * (1 + len(self.inputs) + len(self.gates)))
