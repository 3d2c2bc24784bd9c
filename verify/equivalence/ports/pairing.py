"""Pairing two models' ports. Whatever is assumed on the way is written down, and a mismatch is refused."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ....model.base import Model
from ....model.errors import InputError
from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.logic.aig import Builder, source_literals
from ....model.logic.hardware import Hardware
from ....model.networks import Network
from ....model.numbers.encodings import Encoding
from ....model.numbers.formats import NumberFormat
from ....model.numbers.values import Values
from ....model.questions.domains import EVERYWHERE, Domain
from ...networks.coverage import Coverage, cover, input_formats, notice_nearest, only_of_the_left
from ...networks.grid import input_grid
from .assumptions import reading_caveats, side_assumptions
from .circuits import with_latches_and_roles
from .fitting import claimed_words, fitted
from .legal_inputs import Bounds, LegalInputs, any_bits, any_words, common_words, converted_words, require_listable
from .names import UNPAIRED, PortKind, PortOrders, port_orders
from .sides import Side
from .wiring import Wired


@dataclass(frozen=True, eq=False)
class Pairing:
    """`words` is set where the shared bits are taken to be valid words; `bounds` covers inputs, then streams.

    Its numbers are indices of the formats' `input_grid`, which for one format are its ordinals.
    """

    left: Side
    right: Side
    words: Encoding | None
    bounds: Bounds
    orders: tuple[Array, Array]  # for each input bit and each stream bit of the right side, which of the left's it is
    shared: int  # the left's input bits that the right may take; `orders` has UNPAIRED for a latch of the right's own
    assumed: dict[str, str]
    caveats: dict[str, str] = field(default_factory=dict)
    by_name: bool = False
    converts: bool = False  # the inputs are all of the left's values, which the right rounds into another format
    right_spells: bool = False  # `words` is the claim of the right alone, so their bits come in its order

    def legal_inputs(self) -> tuple[tuple[LegalInputs, LegalInputs], tuple[LegalInputs, LegalInputs]]:
        """For each side, that of its inputs and that of its streams. Both sides take the same free bits."""
        count = self.shared // self.words.width if self.words else 0
        left, right = self.left.words, self.right.words
        if left and right and self.converts:
            given, fresh = any_words(left, self.bounds[:count]), any_words(left, self.bounds[count:])
            return (given, fresh), (converted_words(given, left, right), converted_words(fresh, left, right))
        if left and right and left.format != right.format:
            inputs, streams = (common_words(left, right, part) for part in (self.bounds[:count], self.bounds[count:]))
            return (inputs[0], streams[0]), (inputs[1], streams[1])
        if self.words:
            given, fresh = any_words(self.words, self.bounds[:count]), any_words(self.words, self.bounds[count:])
            if self.right_spells:
                given = given.reordered(np.argsort(self.orders[0][: self.shared]))
                fresh = fresh.reordered(np.argsort(self.orders[1]))
        else:
            given, fresh = any_bits(self.shared), any_bits(self.left.ports.streams)
        unpaired = self.orders[0] == UNPAIRED
        spare = [self.left.ports.inputs - self.shared, int(unpaired.sum())]
        builder = Builder(given.aig.sources + sum(spare))
        bits = given(builder, source_literals(0, given.aig.sources))
        own = np.split(source_literals(given.aig.sources, sum(spare)), spare[:1])
        theirs = np.empty(len(unpaired), np.int32)
        theirs[~unpaired], theirs[unpaired] = bits[self.orders[0][~unpaired]], own[1]
        return (
            (LegalInputs(builder.graph(), np.concatenate((bits, own[0]))), fresh),
            (LegalInputs(builder.graph(), theirs), fresh.reordered(self.orders[1])),
        )

    def as_in_words(self, bits: Sequence[int], kind: PortKind) -> list[int]:
        """The left's shared input bits, a row of its streams or its printed bits, as they spell words."""
        printing = self.right.printing
        order = (*self.orders, None if printing is None else np.argsort(printing))[kind]
        return [bits[k] for k in order[: len(bits)].tolist()] if self.right_spells and order is not None else list(bits)

    @property
    def numeric_first(self) -> tuple[Side, Side]:
        """The two sides, beginning with one whose values are numbers, if either's are."""
        return (self.left, self.right) if self.left.words else (self.right, self.left)

    @property
    def right_is_wider(self) -> bool:
        """Whether the inputs reach past the left's format, which then has only their saturated values."""
        left, right = self.left.words, self.right.words
        return bool(left and right and not self.converts and right.format.largest > left.format.largest)

    def free_latches(self, input: Values) -> Values:
        """From the right's input, the first values of its uninitialised latches, unless the left's input tells all."""
        held = self.right.model.held if isinstance(self.right.model, Wired) else 0
        return input[held:] if UNPAIRED in self.orders[0] else ()

    def carried(self, values: Values, kind: PortKind) -> Values:
        """The left side's input or row of streams as the right takes it; unpaired latches get 0."""
        if self.left.words and self.right.words:
            return tuple(map(self.right.words.format.round, values))
        bits = self.left.spelled(values)
        return self.right.values([0 if k == UNPAIRED else bits[k] for k in self.orders[kind].tolist()])

    def is_same_row(self, ours: Values, theirs: Values) -> bool:
        """Whether both sides are given one row of streams. A narrower format gets it saturated."""
        if self.left.words and self.right_is_wider:
            return ours == tuple(map(self.left.words.format.round, theirs))
        return self.carried(ours, PortKind.STREAMS) == theirs

    def allows(self, input: Values, stream: Sequence[Values]) -> bool:
        """Whether these are values of the left model that the question covers."""
        left = self.left
        if len(input) != len(left.model.input_names) or bool(stream) != bool(left.model.stream_names):
            return False
        if any(len(row) != len(left.model.stream_names) for row in stream):
            return False
        for row in stream or [()]:
            values: Values | None = (*(input if left.words else input[: self.shared]), *row)
            if not left.words:
                if not {*input, *row} <= set(left.bits):
                    return False
                bits = self.as_in_words(left.spelled(input[: self.shared]), PortKind.INPUTS)
                bits += self.as_in_words(left.spelled(row), PortKind.STREAMS)
                values = self.words.decode_values(bits) if self.words else ()
            if values is None or not all(map(self._within, values, self.bounds)):
                return False
        return True

    def _within(self, value: Fraction, bounds: tuple[int, int]) -> bool:
        formats = [words.format for words in (self.left.words, self.right.words, self.words) if words]
        formats = formats[:1] if self.converts else formats
        grid = input_grid(*formats)
        index = grid.index_up_to(grid.formats[0].nearest(value))
        return all(each.round(value) == value for each in formats) and bounds[0] <= index <= bounds[1]


def pair(left: Model, right: Model, encoding: str | None, domain: Domain | None, budget: Budget) -> Pairing:
    ours, theirs = fitted(left, right, encoding, budget)
    words = ours.words or theirs.words or _domain_words(ours, theirs, domain)
    pairing = _with_ports_paired(ours, theirs, words)
    if words and not (ours.words or theirs.words or claimed_words(left)):
        pairing = replace(pairing, right_spells=True)
    return pairing if words is None else _with_numbers_bounded(pairing, words, domain)


def _with_ports_paired(left: Side, right: Side, words: Encoding | None) -> Pairing:
    both_numeric = bool(left.words and right.words)
    shared = left.ports.inputs if both_numeric else _shared_inputs(left, right)
    ports, assumed = _paired_ports(left, right, shared)
    inputs = np.arange(shared) if ports.inputs is None else ports.inputs
    if not both_numeric:
        inputs = np.append(inputs, np.full(right.ports.inputs - len(inputs), UNPAIRED))
    streams = np.arange(right.ports.streams) if ports.streams is None else ports.streams
    return Pairing(
        left,
        replace(right, printing=None if ports.outputs is None else np.argsort(ports.outputs)),
        words,
        bounds=[],
        orders=(inputs, streams),
        shared=shared,
        assumed=assumed,
        caveats=ports.caveats | reading_caveats(left, right, words),
        by_name=ports.by_name,
    )


def _with_numbers_bounded(pairing: Pairing, words: Encoding, domain: Domain | None) -> Pairing:
    """With the values that each input and stream may take, in whichever formats the two sides have."""
    left, right, sides = pairing.left.model, pairing.right.model, (pairing.left, pairing.right)
    assumed, caveats, converts = dict(pairing.assumed), dict(pairing.caveats), False
    formats = covered = [side.words.format for side in sides if side.words] or [words.format]
    if len(set(formats)) > 1:
        assert isinstance(left, Network) and isinstance(right, Network)
        covered = list(input_formats(left, right))
        if converts := len(covered) == 1:
            assumed["input values"] = f"all of {left.format}; the right converts them"
            caveats |= only_of_the_left(left, right)
        else:
            require_listable(*formats)
    spelling = next((side for side in sides if side.words), sides[pairing.right_spells])
    coverage = _covered(domain, covered, words, spelling, pairing.shared)
    caveats |= coverage.caveats
    notice_nearest(caveats)
    assumed["format"] = " against ".join(dict.fromkeys(map(str, formats)))
    if not all(side.words for side in sides):
        assumed["encoding"] = words.name
        assumed |= {"output_format": words.output_format.name} if words.output_format else {}
    assumed["domain"] = "all values" if domain is None else str(domain)
    bounds = list(zip(coverage.box[0].tolist(), coverage.box[1].tolist(), strict=True))
    return replace(pairing, bounds=bounds, assumed=assumed, caveats=caveats, converts=converts)


def _paired_ports(left: Side, right: Side, shared: int) -> tuple[PortOrders, dict[str, str]]:
    """With what is assumed of them."""
    if isinstance(left.model, Hardware) and isinstance(right.model, Hardware):
        ports, assumed = with_latches_and_roles(port_orders(left, right, 0), left.model, right.model)
    else:
        ports = port_orders(left, right, shared)
        assumed = side_assumptions("left", left, shared) | side_assumptions("right", right, shared)
    hardware = (side.model.hardware if isinstance(side.model, Wired) else side.model for side in (left, right))
    if any(isinstance(model, Hardware) and len(model.constraints) for model in hardware):
        assumed["constraints"] = "compared like outputs, and not assumed"
    is_reordered = any(isinstance(side.model, Wired) and side.model.by_name for side in (left, right))
    return ports, {"ports": "paired by name" if is_reordered else ports.how} | assumed


def _shared_inputs(left: Side, right: Side) -> int:
    """Uninitialised latches stand for another kind of model's inputs only if that has as many left."""
    held = [side.model.held for side in (left, right) if isinstance(side.model, Wired)]
    return held[0] if held and left.ports.inputs != right.ports.inputs else left.ports.inputs


def _domain_words(left: Side, right: Side, domain: Domain | None) -> Encoding | None:
    """Two Boolean models are compared on all bits, whatever they claim, unless a domain asks for numbers."""
    if domain is None:
        return None
    side = left if claimed_words(left.model) else right
    words, ports = claimed_words(side.model), side.ports
    if words is None:
        raise InputError("a domain bounds numbers, but both models take plain bits; leave it out")
    if ports.inputs % words.width or ports.streams % words.width:
        raise InputError(
            f"a domain bounds numbers, but the ports do not divide into the words of {words.width} bits that the "
            "model's .encoding names; correct that line, or leave the domain out"
        )
    return words


def _covered(domain: Domain | None, formats: list[NumberFormat], words: Encoding, side: Side, shared: int) -> Coverage:
    step = 1 if side.words else words.width
    inputs = side.model.input_names if side.words else side.model.input_names[:shared:step]
    streams = side.model.stream_names[::step]
    return cover(with_free_streams(domain, len(inputs), len(streams)), formats, [*inputs, *streams])


def with_free_streams(domain: Domain | None, inputs: int, streams: int) -> Domain:
    """A domain has a range for each input, and then perhaps for each stream. Streams without one take any value."""
    if domain is not None and len(domain.intervals) == inputs and not domain.repeats:
        return Domain(domain.intervals + EVERYWHERE.intervals * streams)
    return domain or EVERYWHERE
