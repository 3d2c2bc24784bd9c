"""The legal values of some inputs, as a function of free bits."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...model.base import Model
from ...model.logic.aig import TRUE, Builder, source_literals
from ...model.logic.boolean import BooleanModel
from ...model.networks import Network
from ...model.numbers.encodings import Encoding
from ...model.numbers.values import show_value
from .logic import Logic


class LegalValues(NamedTuple):
    logic: Logic  # from a choice: the bits of the values, as binary words for a network; and last, if it is allowed
    assumed: dict[str, str]
    caveats: dict[str, str]


def legal_values(model: Model, names: Sequence[str], fixed: Mapping[str, Fraction], *, claims: bool) -> LegalValues:
    """Exactly one allowed choice of the free bits gives each legal assignment, and the others repeat one of those.

    With `claims`, a translation takes only the values that its file says it is meant for. Nothing checks that
    claim, so it is a caveat.
    """
    free = [name for name in names if name not in fixed]
    if isinstance(model, Network):
        encoding = Encoding(model.format, "binary")
        constants = {name: encoding.encode_values([value]) for name, value in fixed.items()}
        if claims and model.bits:
            low, high = (show_value(model.format.value(ordinal)) for ordinal in model.bits)
            builder, words, allowed = _two_values(encoding, model.bits, len(free))
            assumed = {"input values": f"{low} and {high}"}
        else:
            (builder, words, allowed), assumed = _valid_words(encoding, len(free)), {}
    else:
        claimed = model.ports.encoding if claims and isinstance(model, BooleanModel) else None
        constants = {name: [int(value)] for name, value in fixed.items()}
        if claimed and len(free) == len(names) and len(free) % claimed.width == 0:
            builder, whole, allowed = _valid_words(claimed, len(free) // claimed.width)
            words = [[bit] for word in whole for bit in word]
            assumed = {"input values": f"valid {claimed.name} words of {claimed.format.name}"}
        else:
            builder, allowed, assumed = Builder(len(free)), TRUE, {}
            words = [[2 * choice + 2] for choice in range(len(free))]
    values = constants | dict(zip(free, words, strict=True))
    logic = Logic.of(builder.graph(), [*(int(bit) for name in names for bit in values[name]), allowed])
    narrowed = f"the inputs are only {assumed['input values']}, as the file claims" if assumed and free else None
    return LegalValues(logic, assumed, {"claim": narrowed} if narrowed else {})


def _valid_words(encoding: Encoding, count: int) -> tuple[Builder, list[list[int]], int]:
    from ..reference.arithmetic import reference_of

    binary = Encoding(encoding.format, "binary")
    builder = Builder(count * binary.width)
    choices = source_literals(0, builder.sources).reshape(count, binary.width).tolist()
    words = [list(reference_of(encoding).any_word(builder, bits)) for bits in choices]
    return builder, words, builder.all_(reference_of(binary).valid(builder, bits) for bits in choices)


def _two_values(encoding: Encoding, ordinals: tuple[int, int], count: int) -> tuple[Builder, list[list[int]], int]:
    builder, pairs = Builder(count), list(zip(*map(encoding.encode, ordinals), strict=True))
    return builder, [[builder.mux(2 * k + 2, on, off) for off, on in pairs] for k in range(count)], TRUE
