"""One model of a pair, with the way between its own values and the bits that both share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....model.base import Model
from ....model.execution.kernels import Array
from ....model.logic.aig import TRUE, mapped, source_literals
from ....model.logic.blocks import flat
from ....model.logic.boolean import BooleanModel
from ....model.logic.hardware import Hardware
from ....model.logic.sequential import SequentialBuilder
from ....model.networks import Network
from ....model.numbers.encodings import Encoding
from ....model.numbers.values import BITS, Values
from ...lowering.boolean import lower_boolean
from ...lowering.hardware import lower_hardware
from ...system import System
from .legal_inputs import LegalInputs
from .wiring import Wired


class Widths(NamedTuple):
    """How many bits each kind of port takes."""

    inputs: int
    streams: int
    outputs: int


@dataclass(frozen=True, eq=False)
class Side:
    """The model's values are numbers spelled as `words`, or else two values, `bits`, that stand for 0 and 1."""

    model: Model
    words: Encoding | None = None
    bits: tuple[Fraction, Fraction] = BITS
    logic: BooleanModel | None = None  # a program that is proved to do what a network of two values does
    printing: Array | None = None  # for each shared printed bit, which of its own that is, if not the same

    @property
    def program(self) -> BooleanModel | None:
        """A program of blocks is expanded only when an engine asks for this."""
        model = flat(self.model)
        return model if isinstance(model, BooleanModel) else self.logic

    @property
    def ports(self) -> Widths:
        model, (given, printed) = self.model, (self.words.width, self.words.printed.width) if self.words else (1, 1)
        return Widths(
            given * len(model.input_names), given * len(model.stream_names), printed * len(model.output_names)
        )

    def values(self, bits: Sequence[int]) -> Values:
        """Its own values, from the bits of an input or of a stream's row."""
        values = self.words.decode_values(bits) if self.words else tuple(self.bits[bit] for bit in bits)
        assert values is not None, "legal inputs are valid words"
        return values

    def spelled(self, values: Values) -> list[int]:
        """The inverse of `values`."""
        return self.words.encode_values(values) if self.words else [int(value == self.bits[1]) for value in values]

    def output(self, printed: Values) -> Values | None:
        """Printed values in the shared order: as numbers, or as bits. None if one stands for no bit."""
        if self.words:
            return printed
        if isinstance(self.model, Network):
            if not set(printed) <= set(self.bits):
                return None
            printed = tuple(BITS[value == self.bits[1]] for value in printed)
        return printed if self.printing is None else tuple(printed[k] for k in self.printing.tolist())

    def lowered(self, inputs: LegalInputs, streams: LegalInputs) -> System:
        """Over the free bits. A last printed bit says whether the others mean anything."""
        system = self._own_system()
        builder = SequentialBuilder(inputs.aig.sources + streams.aig.sources + system.latches, 0)
        free = np.split(source_literals(0, builder.sources), np.cumsum([inputs.aig.sources, streams.aig.sources]))
        given = np.concatenate((inputs(builder, free[0]), streams(builder, free[1])))
        doubtful = self._doubtful_words()
        if doubtful is not None:
            given = np.where(doubtful[0] == doubtful[1], doubtful[0], given[:, None] ^ doubtful[0]).ravel()
        image = builder.embed(system.aig, np.concatenate((given, free[2])))
        printed, meaningful = mapped(image, system.printed), TRUE
        if doubtful is not None:
            words = printed.reshape(-1, doubtful.shape[1])
            zeros, ones = ([builder.differ(word, bit) ^ 1 for word in words] for bit in doubtful)
            printed, meaningful = np.array(ones, np.int32), builder.all_(map(builder.or_, zeros, ones))
        return replace(
            system,
            aig=builder.graph(),
            inputs=inputs.aig.sources,
            streams=streams.aig.sources,
            initial=mapped(image, system.initial),
            next=mapped(image, system.next),
            now=int(mapped(image, [system.now])[0]),
            printed=np.append(printed if self.printing is None else printed[self.printing], np.int32(meaningful)),
        )

    def _own_system(self) -> System:
        if (program := self.program) is not None:
            return lower_boolean(program)
        if isinstance(self.model, Network):
            from ...lowering.network import lower_network

            return lower_network(self.model, self.words or self.model.words("binary"))
        assert isinstance(self.model, Hardware | Wired)
        return self.model.lowered() if isinstance(self.model, Wired) else lower_hardware(self.model)

    def _doubtful_words(self) -> Array | None:
        """The words for 0 and 1, of a network that is given two values but is not known to keep to them."""
        if not isinstance(self.model, Network) or self.words or self.logic is not None:
            return None
        binary = Encoding(self.model.format, "binary")
        return np.array(binary.encode_values(self.bits), np.int32).reshape(2, -1)
