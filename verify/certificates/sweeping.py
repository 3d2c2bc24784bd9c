"""A DRAT proof of one of the checker's formulas, by SAT sweeping.

A solver alone does not finish on two wide multipliers. So the gates are taken in order, and each is merged into an
earlier one that it is proved to equal. Every step follows by unit propagation, the solver's and those written here.
"""

import os
import re
from itertools import groupby

import numpy as np
from pysat.solvers import Glucose4

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ..checker.gates import FALSE, TRUE, Bits, Circuit, clause_line, dimacs, gate_clauses
from ..checker.lemmas import Miter

_CONFLICTS = 3_000  # for one merge
_SLICE = 20_000  # conflicts between looks at the clock
_PATTERNS = 2**14

Gate = tuple[str, int, int]


def proof_of(miter: Miter, budget: Budget, sweep: bool) -> bytes | None:
    """None if the lemma is false. Without `sweep`, the solver gets the formula as it is."""
    gates = {literal: gate for gate, literal in miter.circuit.gates.items()}
    needed = _cone(gates, [miter.valid, miter.differs], set())
    with Glucose4(with_proof=True) as solver:
        proof = _Proof(solver, miter.valid, gates if not sweep else _cone(gates, [miter.valid], set()), budget)
        for literal in sorted(gates.keys() - needed.keys()):
            proof.forget(literal, gates[literal])
        differs = _swept(miter, dict(sorted(needed.items())), proof) if sweep else miter.differs
        return proof.text() if proof.excludes([differs], None) else None


class _Proof:
    """A solver, and our steps beside its own. It is given only the gates that it is asked about."""

    def __init__(self, solver: Glucose4, valid: int, gates: dict[int, Gate], budget: Budget) -> None:
        self.solver, self.gates, self.budget = solver, gates, budget
        self._loaded: set[int] = set()
        self._steps: list[tuple[int, str]] = []  # each with the length of the solver's log before it
        self._logged = 0
        self._load([valid])
        solver.append_formula([[dimacs(TRUE)], [dimacs(valid)]])

    def excludes(self, literals: Bits, conflicts: int | None) -> bool | None:
        """Whether they cannot all hold, which is then a step. None if the conflicts ran out."""
        self._load(literals)
        while True:
            self.budget.check()
            self.solver.conf_budget(conflicts or _SLICE)
            possible = self.solver.solve_limited([dimacs(literal) for literal in literals])
            if possible is not None or conflicts:
                break
        self._logged = os.fstat(self.solver.prfile.fileno()).st_size  # it writes whole lines at once
        if possible is False:
            self.step([literal ^ 1 for literal in literals])
            self.solver.add_clause([dimacs(literal ^ 1) for literal in literals])
        return None if possible is None else not possible

    def step(self, clause: Bits) -> None:
        self._steps.append((self._logged, clause_line(clause)))

    def forget(self, literal: int, gate: Gate) -> None:
        """Delete a gate's clauses, which makes checking faster."""
        kind, a, b = gate
        self._steps += [(self._logged, f"d {clause_line(clause)}") for clause in gate_clauses(kind, literal, a, b)]

    def text(self) -> bytes:
        """The solver logs the empty clause whenever its assumptions fail, but it follows only at the end."""
        log, parts, done = os.pread(self.solver.prfile.fileno(), self._logged, 0), [], 0
        for length, steps in groupby(self._steps, lambda step: step[0]):
            parts += [log[done:length], "".join(line for _, line in steps).encode()]
            done = length
        return re.sub(rb"(?m)^0\n", b"", b"".join(parts)) + b"0\n"

    def _load(self, literals: Bits) -> None:
        for literal, (kind, a, b) in _cone(self.gates, literals, self._loaded).items():
            self._loaded.add(literal)
            for clause in gate_clauses(kind, literal, a, b):
                self.solver.add_clause([dimacs(each) for each in clause])


def _swept(miter: Miter, gates: dict[int, Gate], proof: _Proof) -> int:
    """The literal that `differs` has become. The solver's gates read only literals that were not merged."""
    classes, image = _Classes(miter), {literal: literal for literal in (FALSE, *miter.circuit.inputs, *proof.gates)}
    seen = {gate: literal for literal, gate in proof.gates.items()}
    for literal in image:
        classes.leader(literal)
    for literal, (kind, a, b) in gates.items():
        if literal in image:
            continue
        left, right = image[a & ~1] ^ a & 1, image[b & ~1] ^ b & 1
        if (equal := _known(seen, kind, left, right)) is None:
            proof.gates[literal] = kind, left, right
            equal, (key, negated) = _merged(literal, classes, proof), _normal(kind, left, right)
            seen[key] = equal ^ negated
        else:
            for clause in ([literal ^ 1, equal], [literal, equal ^ 1]):
                if kind == "xor":  # nothing propagates through one until an operand is known
                    proof.step([*clause, a])
                proof.step(clause)
            proof.forget(literal, (kind, a, b))
        image[literal] = equal
    return image[miter.differs & ~1] ^ miter.differs & 1


def _normal(kind: str, a: int, b: int) -> tuple[Gate, int]:
    """One spelling for equal gates, and whether it is their negation."""
    if kind == "xor":
        return (kind, min(a, b) & ~1, max(a, b) & ~1), (a ^ b) & 1
    return (kind, min(a, b), max(a, b)), 0


def _known(table: dict[Gate, int], kind: str, a: int, b: int) -> int | None:
    """The literal of a gate that is trivial or has been seen."""
    if min(a, b) <= TRUE or a >> 1 == b >> 1:
        return Circuit(0).xor(a, b) if kind == "xor" else Circuit(0).both(a, b)
    key, negated = _normal(kind, a, b)
    return table[key] ^ negated if key in table else None


def _merged(literal: int, classes: "_Classes", proof: _Proof) -> int:
    """An earlier literal that it is proved to equal, or else itself."""
    while (other := classes.leader(literal)) != literal:
        equal = proof.excludes([literal, other ^ 1], _CONFLICTS) and proof.excludes([literal ^ 1, other], _CONFLICTS)
        if equal is not False:
            return other if equal else literal
        classes.refine(proof.solver.get_model())
    return literal


class _Classes:
    """Literals that agree on all the valid inputs that were tried."""

    def __init__(self, miter: Miter) -> None:
        self._miter, self._random = miter, np.random.default_rng(0)
        self._leaders: dict[tuple[int, int], int] = {}
        values = self._simulated(_patterns(len(miter.circuit.inputs), self._random))
        numbers: dict[int, int] = {}
        self._first = [numbers.setdefault(value, len(numbers)) for value in values]
        self._later = [0] * len(values)

    def leader(self, literal: int) -> int:
        """The first of its class that was asked about, which may be itself."""
        self._leaders.setdefault((self._first[literal ^ 1], self._later[literal ^ 1]), literal ^ 1)
        return self._leaders.setdefault((self._first[literal], self._later[literal]), literal)

    def refine(self, model: list[int]) -> None:
        """By the solver's input, and by others near it."""
        count = len(self._miter.circuit.inputs)
        point = np.array([*model[1 : 1 + count], *[0] * count][:count]) > 0
        flips = np.hstack([np.eye(count, count + 1, 1), self._random.random((count, 3 * count)) < 2 / count]) > 0
        values, numbers = self._simulated(point[:, None] ^ flips), dict[tuple[int, int], int]()
        self._later = [numbers.setdefault(both, len(numbers)) for both in zip(self._later, values, strict=True)]
        self._leaders = {(self._first[each], self._later[each]): each for each in self._leaders.values()}

    def _simulated(self, patterns: Array) -> list[int]:
        rows = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(patterns, axis=1, bitorder="little")]
        values = self._miter.circuit.simulate(rows, 2 ** patterns.shape[1] - 1)
        valid = values[self._miter.valid]
        return [value & valid for value in values]


def _patterns(count: int, random: np.random.Generator) -> Array:
    """A column for each input. Long runs of equal bits, and operands that are alike, reach the rare paths."""
    sparse = random.random((count, _PATTERNS)) < random.choice([0.5, 0.25, 0.1, 0.04], _PATTERNS)
    bits: Array = np.where(random.random(_PATTERNS) < 0.6, np.logical_xor.accumulate(sparse), sparse)
    bits ^= random.random(_PATTERNS) < 0.3
    half, alike = count // 2, slice(0, _PATTERNS // 4)
    bits[half : 2 * half, alike] = bits[:half, alike] ^ (random.random((half, _PATTERNS // 4)) < 0.12)
    return bits


def _cone(gates: dict[int, Gate], literals: Bits, known: set[int]) -> dict[int, Gate]:
    """The gates that these literals depend on, up to those that are `known`."""
    found: dict[int, Gate] = {}
    pending = list(literals)
    while pending:
        literal = pending.pop() & ~1
        if literal in gates and literal not in found and literal not in known:
            found[literal] = gates[literal]
            pending += gates[literal][1:]
    return found
