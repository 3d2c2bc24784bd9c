"""What `attractors` and `halting` answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ...model.display import Shown
from ...model.numbers.values import Values
from ..results import TrueIfProved, Verdict


@dataclass(frozen=True)
class Attractor(Shown):
    """A cycle, starting at its least state. It has been checked by simulation."""

    length: int
    states: tuple[Values, ...]
    basin: int | None = None  # how many of the initial states lead here


@dataclass(frozen=True)
class Attractors(Shown):
    """`count` and `lengths` cover all attractors if `complete`, and are lower bounds if not.

    `attractors` lists the first few: shorter ones first, then by their least state. `reason` says what is missing.
    """

    _report = "attractors"

    complete: bool
    count: int
    lengths: Mapping[int, int]
    variables: tuple[str, ...]
    attractors: tuple[Attractor, ...]
    max_transient: int | None = None
    initial_states: int | None = None  # what the basins of all attractors add up to
    engine: str = ""
    seconds: float = 0.0
    reason: str | None = None
    assumed: Mapping[str, str] = field(default_factory=dict)
    fixed_points_only: bool = False  # longer cycles were not searched for
    caveats: tuple[str, ...] = ()  # those of `assumed` that make the result say less than was asked
    arithmetic: str | None = None  # if the model is a network
    held: Mapping[str, Fraction] | None = None  # the variables that `set` names, with their values


@dataclass(frozen=True)
class HaltingWitness(Shown):
    """An input on which the model does not halt, and the round that shows it. It has been replayed."""

    input: Values
    cause: Literal["cycle", "early output", "no output"]
    round: int  # where the cycle is entered, the output is given or the fixed point is silent
    period: int | None = None


@dataclass(frozen=True)
class Halting(TrueIfProved):
    _report = "halting"

    verdict: Verdict
    computation_time: int | None = None  # the most rounds that an input takes to reach its fixed point
    slowest_input: Values | None = None
    counterexample: HaltingWitness | None = None
    input_names: tuple[str, ...] = ()
    engine: str = ""
    seconds: float = 0.0
    reason: str | None = None
    assumed: Mapping[str, str] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()
    arithmetic: str | None = None  # if the model is a network
