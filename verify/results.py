"""What `equiv`, `check`, `distance` and `recheck` answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, ClassVar, Literal, Protocol, TypeVar

from ..model.display import Shown
from ..model.numbers.values import Values
from ..model.results import NULLABLE

Verdict = Literal["proved", "refuted", "unknown"]


class TrueIfProved(Shown):
    """Lets `assert result` fail on `refuted` and on `unknown`. So test an optional result with `is None`."""

    verdict: Verdict

    def __bool__(self) -> bool:
        return self.verdict == "proved"


@dataclass(frozen=True)
class Claim:
    """What was to be proved, as the facts that a headline is built from."""

    inputs: Literal["all", "domain"]
    compare: str | None = None  # how two models' outputs must agree: exact, argmax or within
    bound: Fraction | None = None  # the number in `--compare NAME:NUMBER`
    as_bits: bool = False  # both models are networks, given only the two values that stand for bits


@dataclass(frozen=True)
class TraceRow(Shown):
    """One output of each side, as numbers wherever the bits are words. A side that never prints it has None."""

    index: int
    left_round: int | None
    right_round: int | None
    left: Values | None = field(metadata=NULLABLE)
    right: Values | None = field(metadata=NULLABLE)


@dataclass(frozen=True)
class InputTensor:
    name: str | None
    shape: tuple[int, ...]
    element_type: str | None = None  # such as fp32 or int8


@dataclass(frozen=True)
class Ports:
    """The formats of a counterexample's numbers, by name, and the tensors that its input fills."""

    input_formats: tuple[str, ...]  # of each network that reads the input; first that in whose terms it is
    output_formats: tuple[str, ...]  # one for each side
    input_tensors: tuple[InputTensor, ...] = ()
    right_input_tensors: tuple[InputTensor, ...] | None = None  # if there is a second network


@dataclass(frozen=True)
class Counterexample(Shown):
    """An input, in the left model's terms, on which output number `output_index` differs. It has been replayed."""

    input: Values
    output_index: int
    left: Values | None = field(metadata=NULLABLE)
    right: Values | None = field(metadata=NULLABLE)
    stream: tuple[Values, ...] | None = None
    trace: tuple[TraceRow, ...] = ()  # the last few outputs, ending with the one that differs
    input_names: tuple[str, ...] = ()
    output_names: tuple[str, ...] = ()
    note: str | None = None
    overflow: str | None = None  # where a runtime overflows on this input; any values shown are then saturated ones
    arithmetic: str | None = None  # under `any`: that in which the left shows the difference
    right_arithmetic: str | None = None
    left_probabilities: Values | None = None  # if those were compared: the outputs after the final Softmax
    right_probabilities: Values | None = None
    ports: Ports | None = field(default=None, compare=False, repr=False)  # if there is a network
    differing: tuple[str, ...] | None = field(default=None, compare=False)  # the outputs that break the comparison
    tolerance: Fraction | None = field(default=None, compare=False)  # of `within`
    argmax: bool | None = field(default=None, compare=False)  # whether it is the largest output that differs
    unbounded: bool | None = field(default=None, compare=False, repr=False)  # whether the question bounds no input
    picked: tuple[int, int] | None = field(default=None, compare=False)  # under argmax: where each side's largest is


@dataclass(frozen=True)
class Equivalence(TrueIfProved):
    _report = "equiv"

    verdict: Verdict
    engine: str
    seconds: float = 0.0
    reason: str | None = None  # why the verdict is unknown
    counterexample: Counterexample | None = None
    delay: int | None = None
    precomputation: int | None = None
    assumed: Mapping[str, str] = field(default_factory=dict)  # format, domain, encoding, pairing of ports
    method: str | None = None  # how it was proved, in a sentence
    proved_share: float | None = None  # of the domain, when the verdict is unknown
    statistics: Mapping[str, int | float] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()  # those of `assumed` that make the verdict say less than was asked
    claim: Claim | None = None  # every proved result has one
    arithmetic: str | None = None  # of the networks, if there are any
    right_arithmetic: str | None = None  # if it is another
    best_bound: float | None = None  # when the verdict is unknown: no input is bad by a wider margin
    certificate: Literal["made", "rechecked"] | None = None  # of a proof for which one was asked


@dataclass(frozen=True)
class Witness(Shown):
    """An input that reaches the bad outcome. It has been replayed."""

    input: Values
    output: Values
    stream: tuple[Values, ...] | None = None
    round: int | None = None
    input_bits: tuple[str, ...] | None = None
    note: str | None = None
    overflow: str | None = None  # where a runtime overflows on this input; `output` is then the saturated one
    arithmetic: str | None = None  # under `any`: that in which the outcome is reached
    probabilities: Values | None = None  # if the property is about those: the outputs after the final Softmax
    ports: Ports | None = field(default=None, compare=False, repr=False)  # if there is a network
    input_names: tuple[str, ...] | None = field(default=None, compare=False)  # of a network
    unbounded: bool | None = field(default=None, compare=False, repr=False)  # whether the question bounds no input


@dataclass(frozen=True)
class Check(TrueIfProved):
    _report = "check"

    verdict: Verdict
    engine: str
    seconds: float = 0.0
    reason: str | None = None
    counterexample: Witness | None = None
    assumed: Mapping[str, str] = field(default_factory=dict)
    method: str | None = None
    proved_share: float | None = None
    statistics: Mapping[str, int | float] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()  # those of `assumed` that make the verdict say less than was asked
    claim: Claim | None = None  # every proved result has one
    arithmetic: str | None = None  # if the model is a network
    best_bound: float | None = None  # when the verdict is unknown: no input is bad by a wider margin


class _Qualified(Protocol):
    """A result that says what it assumed."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def assumed(self) -> Mapping[str, str]: ...
    @property
    def caveats(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class Gap(Shown):
    """An input, and the outputs of two networks on it; or none, and where one overflows. It has been replayed."""

    input: Values
    left: Values | None
    right: Values | None
    input_names: tuple[str, ...] = ()
    output_names: tuple[str, ...] = ()
    arithmetic: str | None = None
    right_arithmetic: str | None = None
    overflow: str | None = None
    left_scores: Values | None = None  # if `left` and `right` are the outputs after a final Softmax: those before it
    right_scores: Values | None = None
    ports: Ports | None = field(default=None, compare=False, repr=False)  # if there is a network
    unbounded: bool | None = field(default=None, compare=False, repr=False)  # whether the question bounds no input


@dataclass(frozen=True)
class Distance(TrueIfProved):
    """The largest difference between two outputs is at least `lower`, which `witness` attains, and at most `upper`.

    Both hold whenever they are given. `proved` says that they are within the gap, and `refuted` that a side overflows.
    """

    _report = "distance"

    verdict: Verdict
    engine: str
    lower: Fraction | None = None
    upper: Fraction | None = None
    witness: Gap | None = None
    seconds: float = 0.0
    reason: str | None = None
    assumed: Mapping[str, str] = field(default_factory=dict)
    method: str | None = None
    statistics: Mapping[str, int | float] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()
    arithmetic: str | None = None
    right_arithmetic: str | None = None


@dataclass(frozen=True)
class Recheck(Shown):
    """A certificate that is `refused` shows nothing, and so not that the models differ."""

    _report = "recheck"

    verdict: Literal["proved", "refused", "unknown"]
    seconds: float = 0.0
    step: str | None = None  # the one that fails: index, program, ports, map, timing, wiring, or a lemma by its number
    place: str | None = None  # the file, and perhaps the line
    reason: str | None = None
    assumed: Mapping[str, str] = field(default_factory=dict)
    method: str | None = None
    caveats: tuple[str, ...] = ()
    arithmetic: str | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved"


Result = TypeVar("Result", bound=_Qualified)


def with_caveats(result: Result, caveats: Mapping[str, str]) -> Result:
    """The result with these caveats, by topic, in `assumed` and in its headline."""
    texts = tuple(dict.fromkeys([*result.caveats, *caveats.values()]))
    return replace(result, assumed={**result.assumed, **caveats}, caveats=texts)
