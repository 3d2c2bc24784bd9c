"""What every kind of model offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from .display import Shown, brief
from .numbers.formats import NumberFormat
from .numbers.values import Values
from .rounds import EVERY_ROUND, Rounds


class Machine(ABC):
    """A model running on one input, standing in some round."""

    @property
    def overflow(self) -> str | None:
        """Where a number first went past the end of its format, if one has."""
        return None

    @property
    def knows_printed(self) -> bool:
        """Whether `printed` can be asked. That holds in every output round, and for most models in all rounds."""
        return True

    @property
    def stride(self) -> int:
        """A number of rounds to advance by, such that it attends in none that is passed over."""
        return 1

    @abstractmethod
    def feed(self, values: Values) -> None:
        """Set this round's stream inputs."""

    @abstractmethod
    def advance(self, rounds: int) -> None:
        """Move on by some rounds. Stream inputs keep their values."""

    @abstractmethod
    def attends(self) -> bool:
        """Whether an attention predicate or threshold is met in this round."""

    @abstractmethod
    def printed(self) -> Values:
        """The values in the print positions."""

    @abstractmethod
    def state(self) -> Hashable:
        """A snapshot of all that later rounds depend on, for finding cycles."""


@dataclass(frozen=True, eq=False)
class Model(Shown, ABC):
    """A network, program or circuit. Its values are numbers of `number_format`, or bits where that is None.

    `caveats` says, by topic, where the model is less than its file. Every verdict about the model repeats them.
    """

    caveats: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    origin: str | None = field(default=None, kw_only=True)  # the file that it was loaded from, which `emit` must spare

    @property
    @abstractmethod
    def kind(self) -> str:
        """`network`, `bnl`, `sc`, `sfc` or `aiger`."""

    @property
    def number_format(self) -> NumberFormat | None:
        return None

    @property
    def saturates(self) -> bool:
        """Whether a number past the end of the format saturates or wraps. If not, it voids the run."""
        return True

    @property
    @abstractmethod
    def input_names(self) -> Sequence[str]:
        """The inputs that are given once, before round 0."""

    @property
    @abstractmethod
    def stream_names(self) -> Sequence[str]:
        """The inputs that are fresh in every round."""

    @property
    @abstractmethod
    def output_names(self) -> Sequence[str]: ...

    @property
    @abstractmethod
    def output_rounds(self) -> Rounds | None:
        """When the model prints, or None if its attention decides."""

    @property
    def stream_rounds(self) -> Rounds:
        """The rounds in which the model claims to read its stream: once a period, for a translation with a delay."""
        return EVERY_ROUND

    @abstractmethod
    def start(self, input: Values) -> Machine:
        """Round 0 on an input whose values belong to the model's format."""

    def start_for_any_round(self, input: Values) -> Machine:
        """As `start`, for a caller that asks what is printed outside the output rounds too."""
        return self.start(input)

    @abstractmethod
    def measures(self) -> dict[str, int | str | float]:
        """The paper's measures of this kind of model."""

    def _summary(self) -> str:
        counts = {"input": self.input_names, "stream": self.stream_names, "output": self.output_names}
        parts = [self.kind + f" in {self.number_format}" * bool(self.number_format)]
        for noun, items in (*counts.items(), ("caveat", self.caveats)):
            parts += [f"{len(items):,} {noun}{'s' * (len(items) > 1)}"] * bool(len(items))
        return ", ".join(parts)

    def _facts(self, items: int) -> list[tuple[str, str]]:
        ports = {"inputs": self.input_names, "streams": self.stream_names, "outputs": self.output_names}
        facts = [
            ("kind", self.kind),
            *((side, brief(list(names), items)) for side, names in ports.items() if len(names)),
        ]
        facts += [(name.replace("_", " "), str(value)) for name, value in self.measures().items()]
        return facts + [("caveat", text) for text in ["; ".join(self.caveats.values())] if text]
