"""Properties of feedforward networks: the bad outcome, as and/or of linear comparisons over inputs and outputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..errors import InputError
from ..networks.tensors import Tensor
from ..numbers.values import Values
from .domains import Domain, DomainFile, Interval

Variable = tuple[str, int]
"""("X", i) is input i, and ("Y", j) is output j."""


@dataclass(frozen=True)
class Comparison:
    """The exact sum of coefficient × variable, plus the constant, is at least zero; above zero if `strict`."""

    terms: tuple[tuple[Variable, Fraction], ...]
    constant: Fraction
    strict: bool

    @property
    def is_input_bound(self) -> bool:
        return len(self.terms) == 1 and self.terms[0][0][0] == "X"

    def narrowed(self, interval: Interval) -> Interval:
        """The part of an interval in which this holds. It must have one variable."""
        ((_, coefficient),) = self.terms
        return (interval.above if coefficient > 0 else interval.below)(-self.constant / coefficient, self.strict)

    def holds(self, values: Mapping[str, Sequence[Fraction]]) -> bool:
        total = sum((c * values[kind][index] for (kind, index), c in self.terms), self.constant)
        return total > 0 if self.strict else total >= 0


Clause = tuple[Comparison, ...]
"""Comparisons that all hold."""


@dataclass(frozen=True)
class Property:
    """The bad outcome is reached where `common` holds, and so does one of `clauses`."""

    name: str
    inputs: int  # one more than the highest index declared
    outputs: int
    common: Clause
    clauses: tuple[Clause, ...]
    input_tensors: tuple[Tensor, ...] = ()  # VNN-LIB 2 declares them
    output_tensors: tuple[Tensor, ...] = ()
    caveats: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def element_type(self) -> str | None:
        """The name of the format that all its tensors are declared in, unless they are real."""
        return next((tensor.element_type for tensor in (*self.input_tensors, *self.output_tensors)), None)

    @property
    def comparisons(self) -> list[Comparison]:
        return list(dict.fromkeys(c for clause in (self.common, *self.clauses) for c in clause))

    def is_reached(self, input: Values, output: Values, meant: Values | None = None) -> bool:
        """`meant` is a point that the input is the nearest value to. Bounds on one input are then judged at that."""
        values, bounded = {"X": input, "Y": output}, {"X": input if meant is None else meant}

        def all_hold(clause: Clause) -> bool:
            return all(c.holds(bounded if c.is_input_bound else values) for c in clause)

        return all_hold(self.common) and any(map(all_hold, self.clauses))

    def cases(self, inputs: int) -> list[tuple[Domain, list[Clause]]]:
        """Each box of so many inputs, with what is left of the clauses that apply in it."""
        outer = _narrowed([Interval()] * inputs, self.common)
        shared = tuple(c for c in self.common if not c.is_input_bound)
        by_bounds: dict[frozenset[Comparison], list[Clause]] = {}
        for clause in self.clauses:
            bounds = frozenset(c for c in clause if c.is_input_bound)
            by_bounds.setdefault(bounds, []).append(shared + tuple(c for c in clause if not c.is_input_bound))
        return [(Domain(_narrowed(outer, bounds)), clauses) for bounds, clauses in by_bounds.items()]

    def domain(self) -> Domain:
        """The one box of inputs. Leaving aside what the property says of outputs can only add inputs."""
        cases = self.cases(self.inputs)
        if len(boxes := {box for box, _ in cases}) != 1:
            raise InputError(f"a domain is one box, but the file has {len(boxes)}; give each box a run of its own")
        for comparison in (c for _, clauses in cases for clause in clauses for c in clause):
            if comparison.terms and all(kind == "X" for (kind, _), _ in comparison.terms):
                names = " and ".join(f"X_{index}" for (_, index), _ in comparison.terms[:3])
                raise InputError(f"a domain is a box, but the file relates {names}; bound each input on its own")
        box = boxes.pop()
        require_numbers(box)
        reads_outputs = any(kind == "Y" for comparison in self.comparisons for (kind, _), _ in comparison.terms)
        return replace(box, file=DomainFile(self.name, self.input_tensors, reads_outputs, self.caveats))


def require_numbers(box: Domain) -> None:
    """Refuse a property's box whose bounds leave no room."""
    for index, interval in enumerate(box.intervals):
        if interval.is_empty:
            cause = "lower bound is above its upper bound" if interval.low != interval.high else "number is excluded"
            raise InputError(f"the domain holds no value: X_{index} has the range {interval}, whose {cause}; mend that")


def _narrowed(intervals: Sequence[Interval], comparisons: Iterable[Comparison]) -> tuple[Interval, ...]:
    box = list(intervals)
    for comparison in comparisons:
        if comparison.is_input_bound:
            index = comparison.terms[0][0][1]
            box[index] = comparison.narrowed(box[index])
    return tuple(box)
