"""What every construction returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Generic, TypeVar

from ..model.base import Model
from ..model.display import Shown, brief
from ..model.errors import InputError
from ..model.logic.boolean import BooleanModel
from ..model.networks import Network
from ..model.numbers.encodings import Encoding
from ..model.numbers.values import BITS, Number, Values, parse_value, show_value
from ..model.results import HIDDEN
from ..model.run_sequences import AttentionFunction

M = TypeVar("M", bound=Model, covariant=True)
N = TypeVar("N", bound=Model)


@dataclass(frozen=True)
class Translation(Generic[M], Shown):
    """The source's output round n is round delay × n + precomputation of `model`.

    `encoding` and `bits` are the paper's similarity: the source's numbers are spelled as words of `encoding`, and
    then 0 and 1 are replaced by the two values of `bits`. A step that is None is left out.
    """

    model: M = field(metadata=HIDDEN)
    delay: int = 1
    precomputation: int = 0
    encoding: Encoding | None = field(default=None, metadata=HIDDEN)
    bits: tuple[Fraction, Fraction] | None = None

    @property
    def size(self) -> int:
        """The paper's size of a program or circuit, or the nodes of a network."""
        if isinstance(self.model, Network):
            return len(self.model.names)
        measures = self.model.measures()
        return int(measures["size" if isinstance(self.model, BooleanModel) or "size" in measures else "gates"])

    def _facts(self, items: int) -> list[tuple[str, str]]:
        words = self.encoding and f"{self.encoding.name} words of {self.encoding.format}"
        facts = {"model": self.model, "delay": self.delay, "precomputation": self.precomputation}
        facts |= {"encoding": words, "bits": self.bits}
        return [(name, brief(value, items)) for name, value in facts.items() if value is not None]

    def then(self, later: "Translation[N]") -> "Translation[N]":
        """This translation followed by a translation of its model."""
        return Translation(
            later.model,
            self.delay * later.delay,
            self.precomputation * later.delay + later.precomputation,
            self.encoding or later.encoding,
            self.bits or later.bits,
        )

    def encode(self, numbers: Sequence[Number], output: bool = False) -> Values:
        """An input, stream row or output of the source, as the translation has it.

        `output` says which it is. That matters only for a quantised network whose outputs are of another type.
        """
        values = tuple(parse_value(number) for number in numbers)
        if self.encoding:
            words = self.encoding.printed if output else self.encoding
            values = tuple(BITS[bit] for bit in words.encode_values(map(words.format.round, values)))
        return _replaced(values, BITS, self.bits) if self.bits else values

    def decode(self, numbers: Sequence[Number], output: bool = True) -> Values:
        """An output or input of the translation, as the source has it. `output` is as for `encode`."""
        values = tuple(parse_value(number) for number in numbers)
        if self.bits:
            values = _replaced(values, self.bits, BITS)
        if not self.encoding:
            return values
        words = self.encoding.printed if output else self.encoding
        whole = len(values) % words.width == 0 and set(values) <= set(BITS)
        decoded = words.decode_values([int(bit) for bit in values]) if whole else None
        if decoded is None:
            raise InputError(f"the bits are not {words.name} words of {words.format}")
        return decoded

    def attention(self, function: AttentionFunction) -> AttentionFunction:
        """The translation's attention function, from one for a source that is not feedforward."""

        def translated(input: Values) -> Iterator[int]:
            return (self.delay * round_ + self.precomputation for round_ in function(self.decode(input, output=False)))

        return translated


def _replaced(values: Values, old: Sequence[Fraction], new: Sequence[Fraction]) -> Values:
    for value in values:
        if value not in old:
            raise InputError(f"{show_value(value)} stands for no bit; give {' or '.join(map(show_value, old))}")
    return tuple(new[value == old[1]] for value in values)
