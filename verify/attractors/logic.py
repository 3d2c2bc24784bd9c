"""And-inverter graphs as tuples. A search simplifies thousands of small ones, where arrays cost more than they save."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, TRUE, Aig, literal_values
from ..engines.patterns import packed, unpacked

State = bytes
"""One byte, 0 or 1, for each variable, so that states compare in the canonical order."""

_COMPILED_GATES = 5_000  # from here on, simulation is worth loading Numba for
_SIMULATED_BYTES = 2**24  # near the size of the cache


@dataclass(frozen=True)
class Logic:
    """A function from `size` bits to one bit for each output, with the literals of `Aig`.

    With as many outputs as variables, it is the update function of a Boolean network: its dynamics.
    """

    size: int
    gates: tuple[tuple[int, int], ...]
    outputs: tuple[int, ...]

    @staticmethod
    def of(aig: Aig, outputs: Sequence[int]) -> "Logic":
        left, right = aig.gates.T.tolist()
        return Logic(aig.sources, tuple(zip(left, right, strict=True)), tuple(outputs))

    @cached_property
    def aig(self) -> Aig:
        return Aig(self.size, np.array(self.gates, np.int32).reshape(-1, 2))

    @cached_property
    def supports(self) -> list[int]:
        """For each output, the variables that it reads, as a bit mask."""
        masks = [0, *(1 << variable for variable in range(self.size))]
        for left, right in self.gates:
            masks.append(masks[left >> 1] | masks[right >> 1])
        return [masks[literal >> 1] for literal in self.outputs]

    def held(self) -> list[int]:
        """The variables that keep their values."""
        return [variable for variable, literal in enumerate(self.outputs) if literal == 2 * variable + 2]

    def literal_lanes(self, columns: Sequence[int], ones: int) -> list[int]:
        """Every literal in many states at once: bit k of a number belongs to state k, and `ones` has them all set."""
        values = [0, ones]
        for column in columns:
            values += (column, column ^ ones)
        for left, right in self.gates:
            both = values[left] & values[right]
            values += (both, both ^ ones)
        return values

    def on_lanes(self, columns: Sequence[int], ones: int) -> list[int]:
        values = self.literal_lanes(columns, ones)
        return [values[literal] for literal in self.outputs]

    def on_rows(self, rows: Array) -> Array:
        """From a row of uint8 bits for each state, a row of outputs."""
        if len(self.gates) < _COMPILED_GATES:
            return to_rows(self.on_lanes(to_columns(rows), (1 << len(rows)) - 1), len(rows))
        batch, results = 64 * max(1, _SIMULATED_BYTES // (8 * self.aig.nodes)), []
        for first in range(0, len(rows), batch):
            chunk = rows[first : first + batch]
            values = self.aig.simulate(packed(np.pad(chunk.T, ((0, 0), (0, -len(chunk) % 64)))))
            results.append(unpacked(literal_values(values, self.outputs)).T[: len(chunk)])
        return np.concatenate(results)

    def step(self, state: State) -> State:
        if len(self.gates) < _COMPILED_GATES:
            return bytes(self.on_lanes(state, 1))
        return self.on_rows(np.frombuffer(state, np.uint8)[None]).tobytes()

    def substituted(self, kept: Sequence[int], literals: dict[int, int]) -> "Logic":
        """The dynamics of the kept variables. Each other one is false, or its literal, which reads only kept ones."""
        image = [FALSE, TRUE] * (1 + self.size)
        for new, old in enumerate(kept):
            image[2 * old + 2], image[2 * old + 3] = 2 * new + 2, 2 * new + 3
        gates: dict[tuple[int, int], int] = {}
        reads_gates = max(literals.values(), default=0) >= len(image)
        known = self._copy(image[:], gates, len(kept)) if reads_gates else image
        for variable, literal in literals.items():
            image[2 * variable + 2], image[2 * variable + 3] = known[literal], known[literal ^ 1]
        self._copy(image, gates, len(kept))
        return Logic(len(kept), tuple(gates), tuple([image[self.outputs[variable]] for variable in kept]))

    def cone(self, literals: Sequence[int], most: int = -1) -> tuple[list[int], list[int]]:
        """The nodes of the variables and of the gates that the literals read, in order. It stops at `most` gates."""
        pending, sources, needed, first = [literal >> 1 for literal in literals], set(), set[int](), 1 + self.size
        for node in pending:
            if node < first:
                sources.add(node)
            elif node not in needed and len(needed) != most:
                needed.add(node)
                left, right = self.gates[node - first]
                pending += (left >> 1, right >> 1)
        return sorted(sources - {0}), sorted(needed)

    def part(self, variables: Sequence[int]) -> "Logic":
        """The dynamics of variables that read no others, without the gates that they do not need."""
        order, gates, first = self.cone([self.outputs[v] for v in variables])[1], self.gates, 1 + self.size
        new = {node: 2 * index for index, node in enumerate([0, *(v + 1 for v in variables), *order])}
        return Logic(
            len(variables),
            tuple([(new[a >> 1] | a & 1, new[b >> 1] | b & 1) for a, b in [gates[node - first] for node in order]]),
            tuple([new[self.outputs[v] >> 1] | self.outputs[v] & 1 for v in variables]),
        )

    def _copy(self, image: list[int], gates: dict[tuple[int, int], int], size: int) -> list[int]:
        """Extend a map of the variables' literals to the gates', folding constants and sharing equal gates."""
        for left, right in self.gates:
            low, high = image[left], image[right]
            if low > high:
                low, high = high, low
            if low in (TRUE, high):
                image += (high, high ^ 1)
            elif low in (FALSE, high ^ 1):
                image += (FALSE, TRUE)
            else:
                literal = gates.setdefault((low, high), 2 * (1 + size + len(gates)))
                image += (literal, literal ^ 1)
        return image


def members(mask: int) -> list[int]:
    """The variables in a bit mask, in ascending order."""
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found


def as_rows(states: Sequence[State]) -> Array:
    return np.frombuffer(b"".join(states), np.uint8).reshape(len(states), len(states[0]))


def counting_rows(numbers: Array, size: int) -> Array:
    """The states that spell these numbers, with the first variable most significant."""
    return (numbers[:, None] >> np.arange(size - 1, -1, -1) & 1).astype(np.uint8)


@cache
def counting_columns(size: int) -> list[int]:
    """All states as lanes, in order: the variables' truth tables."""
    return to_columns(counting_rows(np.arange(1 << size), size))


def to_columns(rows: Array) -> list[int]:
    if len(rows) == 1:
        return list(rows.tobytes())
    data, width = np.packbits(rows.T, axis=1, bitorder="little").tobytes(), (len(rows) + 7) // 8
    return [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]


def to_rows(columns: Sequence[int], count: int) -> Array:
    width = (count + 7) // 8
    data = bytes(columns) if width == 1 else b"".join([column.to_bytes(width, "little") for column in columns])
    return np.unpackbits(np.frombuffer(data, np.uint8).reshape(len(columns), width), 1, count, "little").T
