"""Pairing two models' ports. Whatever is assumed on the way is written down, and a mismatch is refused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ....model.base import Model
from ....model.errors import InputError, quote
from ....model.execution.budget import Budget, notice
from ....model.execution.kernels import Array
from ....model.logic.aig import Builder, source_literals
from ....model.logic.blocks import BlockProgram
from ....model.logic.boolean import BooleanModel
from ....model.logic.hardware import Hardware
from ....model.networks import Network
from ....model.networks.choosing import is_raw, real_words
from ....model.numbers.encodings import ENCODINGS, Encoding
from ....model.numbers.fixed import FixedFormat
from ....model.numbers.formats import NumberFormat
from ....model.numbers.values import Values
from ....model.questions.domains import EVERYWHERE, Domain
from ....model.rounds import EVERY_ROUND
from ...lowering.two_valued import two_valued_program
from ...networks.coverage import Coverage, cover, input_formats, notice_nearest, only_of_the_left
from ...networks.grid import input_grid
from .circuits import with_latches_and_roles
from .legal_inputs import Bounds, LegalInputs, any_bits, any_words, common_words, converted_words, require_listable
from .names import UNPAIRED, PortOrders, port_orders
from .sides import Side
from .wiring import Wired, wired_like, without_clock

_PORTS = ("input", "stream input", "output")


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
        else:
            given, fresh = any_bits(self.shared), any_bits(self.left.ports[1])
        unpaired = self.orders[0] == UNPAIRED
        spare = [self.left.ports[0] - self.shared, int(unpaired.sum())]
        builder = Builder(given.aig.sources + sum(spare))
        bits = given(builder, source_literals(0, given.aig.sources))
        own = np.split(source_literals(given.aig.sources, sum(spare)), spare[:1])
        theirs = np.empty(len(unpaired), np.int32)
        theirs[~unpaired], theirs[unpaired] = bits[self.orders[0][~unpaired]], own[1]
        return (
            (LegalInputs(builder.graph(), np.concatenate((bits, own[0]))), fresh),
            (LegalInputs(builder.graph(), theirs), fresh.reordered(self.orders[1])),
        )

    @property
    def right_is_wider(self) -> bool:
        """Whether the inputs reach past the left's format, which then has only their saturated values."""
        left, right = self.left.words, self.right.words
        return bool(left and right and not self.converts and right.format.largest > left.format.largest)

    def free_latches(self, input: Values) -> Values:
        """From the right's input, the first values of its uninitialised latches, unless the left's input tells all."""
        held = self.right.model.held if isinstance(self.right.model, Wired) else 0
        return input[held:] if UNPAIRED in self.orders[0] else ()

    def carried(self, values: Values, kind: int) -> Values:
        """The left side's input (kind 0) or row of streams (kind 1) as the right takes it; unpaired latches get 0."""
        if self.left.words and self.right.words:
            return tuple(map(self.right.words.format.round, values))
        bits = self.left.spelled(values)
        return self.right.values([0 if k == UNPAIRED else bits[k] for k in self.orders[kind].tolist()])

    def is_same_row(self, ours: Values, theirs: Values) -> bool:
        """Whether both sides are given one row of streams. A narrower format gets it saturated."""
        if self.left.words and self.right_is_wider:
            return ours == tuple(map(self.left.words.format.round, theirs))
        return self.carried(ours, 1) == theirs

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
                values = self.words.decode_values(left.spelled(values or ())) if self.words else ()
            if values is None or not all(map(self._within, values, self.bounds)):
                return False
        return True

    def _within(self, value: Fraction, bounds: tuple[int, int]) -> bool:
        formats = [words.format for words in (self.left.words, self.right.words, self.words) if words]
        formats = formats[:1] if self.converts else formats
        grid = input_grid(*formats)
        index = grid.index_up_to(grid.formats[0].nearest(value))
        return all(each.round(value) == value for each in formats) and bounds[0] <= index <= bounds[1]


def as_numbers(left: Model, right: Model) -> bool:
    """Whether these are two networks whose values are compared as they are, rather than as bits that they stand for."""
    if not isinstance(left, Network) or not isinstance(right, Network):
        return False
    if left.bits and right.bits and (left.format, left.bits) != (right.format, right.bits):
        return False
    return not (left.bits or right.bits) or Side(left).ports == Side(right).ports


def pair(left: Model, right: Model, encoding: str | None, domain: Domain | None, budget: Budget) -> Pairing:
    sides = _fitted(left, right, encoding)
    sides = with_logic(_with_reads(sides[0], budget), budget), with_logic(_with_reads(sides[1], budget), budget)
    if not sides[0].ports[2]:
        raise InputError("neither model has an output, so there is nothing to compare; mark the bits or nodes to print")
    both_numeric = all(side.words for side in sides)
    shared = sides[0].ports[0] if both_numeric else _shared_inputs(*sides)
    ports, assumed = _paired_ports(*sides, shared)
    words = sides[0].words or sides[1].words or _domain_words(left, right, sides[0].ports, domain)
    bounds: Bounds = []
    caveats = ports.caveats | _caveats(*sides, words)
    converts = False
    if words:
        formats = covered = [side.words.format for side in sides if side.words] or [words.format]
        if len(set(formats)) > 1:
            assert isinstance(left, Network) and isinstance(right, Network)
            covered = list(input_formats(left, right))
            if converts := len(covered) == 1:
                assumed["input values"] = f"all of {left.format}; the right converts them"
                caveats |= only_of_the_left(left, right)
            else:
                require_listable(*formats)
        coverage = _covered(domain, covered, words, next((side for side in sides if side.words), sides[0]), shared)
        bounds = list(zip(coverage.box[0].tolist(), coverage.box[1].tolist(), strict=True))
        caveats |= coverage.caveats
        notice_nearest(caveats)
        assumed["format"] = " against ".join(dict.fromkeys(map(str, formats)))
        assumed |= {} if both_numeric else {"encoding": words.name}
        if words.output_format and not both_numeric:
            assumed["output_format"] = words.output_format.name
        assumed["domain"] = "all values" if domain is None else str(domain)
    printing = None if ports.outputs is None else np.argsort(ports.outputs)
    inputs = np.arange(shared) if ports.inputs is None else ports.inputs
    if not both_numeric:
        inputs = np.append(inputs, np.full(sides[1].ports[0] - len(inputs), UNPAIRED))
    streams = np.arange(sides[1].ports[1]) if ports.streams is None else ports.streams
    right_side = replace(sides[1], printing=printing)
    orders = inputs, streams
    return Pairing(sides[0], right_side, words, bounds, orders, shared, assumed, caveats, ports.by_name, converts)


def _paired_ports(left: Side, right: Side, shared: int) -> tuple[PortOrders, dict[str, str]]:
    """With what is assumed of them."""
    if isinstance(left.model, Hardware) and isinstance(right.model, Hardware):
        ports, assumed = with_latches_and_roles(port_orders(left, right, 0), left.model, right.model)
    else:
        ports = port_orders(left, right, shared)
        assumed = _assumptions("left", left, shared) | _assumptions("right", right, shared)
    hardware = (side.model.hardware if isinstance(side.model, Wired) else side.model for side in (left, right))
    if any(isinstance(model, Hardware) and len(model.constraints) for model in hardware):
        assumed["constraints"] = "compared like outputs, and not assumed"
    return ports, {"ports": ports.how} | assumed


def _fitted(left: Model, right: Model, encoding: str | None) -> tuple[Side, Side]:
    """The first way to read the two models in which their ports have the same widths."""
    if as_numbers(left, right):
        if Side(left).ports != Side(right).ports:
            raise _mismatch(Side(left), Side(right), "")
        return _numeric(left, "binary"), _numeric(right, "binary")
    if isinstance(left, Hardware) and isinstance(right, Hardware):
        return _two_circuits(left, right)
    tried = [(a, b) for a in _readings(left, encoding) for b in _readings(right, encoding) if not (a.words and b.words)]
    for a, b in tried:
        if isinstance(left, Hardware) and (wired := _wired(left, b)):
            return wired, b
        if isinstance(right, Hardware) and (wired := _wired(right, a)):
            return a, wired
        if a.ports == b.ports:
            return a, b
    raise _mismatch(*tried[0], _width_advice(tried))


def _numeric(network: Model, encoding: str) -> Side:
    assert isinstance(network, Network)
    return Side(network, network.words(encoding))


def _readings(model: Model, encoding: str | None) -> Iterator[Side]:
    if not isinstance(model, Network):
        yield Side(model)
        return
    if model.bits:
        yield Side(model, bits=(model.format.value(model.bits[0]), model.format.value(model.bits[1])))
    names = [encoding] if encoding else ENCODINGS if model.is_of_floats else ["binary"]
    yield from (_numeric(model, name) for name in names)


def _wired(hardware: Hardware, other: Side) -> Side | None:
    rounds = other.model.output_rounds
    wired = wired_like(hardware, *other.ports, once=bool(rounds and rounds.is_single))
    return Side(wired) if wired else None


def _two_circuits(left: Hardware, right: Hardware) -> tuple[Side, Side]:
    left, right = without_clock(left, right.pins + 1), without_clock(right, left.pins + 1)
    if len(left.constraints) != len(right.constraints):
        raise InputError(
            f"the left circuit has {len(left.constraints)} constraints and the right has {len(right.constraints)}; "
            "they are compared like outputs, so give both the same number"
        )
    if Side(left).ports[1:] != Side(right).ports[1:]:
        raise _mismatch(Side(left), Side(right), "", first=1)
    return Side(left), Side(right)


def _shared_inputs(left: Side, right: Side) -> int:
    """Uninitialised latches stand for another kind of model's inputs only if that has as many left."""
    held = [side.model.held for side in (left, right) if isinstance(side.model, Wired)]
    return held[0] if held and left.ports[0] != right.ports[0] else left.ports[0]


def _with_reads(side: Side, budget: Budget) -> Side:
    if not isinstance(side.model, Wired) or not side.model.has_ready:
        return side
    from .ready import ready_rounds

    return replace(side, model=replace(side.model, reads=ready_rounds(side.model.hardware, budget)))


def with_logic(side: Side, budget: Budget) -> Side:
    """A network of two values gets the program that it runs, if that can be proved."""
    if isinstance(side.model, Network) and not side.words:
        return replace(side, logic=two_valued_program(side.model, budget))
    return side


def _claim(model: Model) -> Encoding | None:
    return model.ports.encoding if isinstance(model, BooleanModel | BlockProgram) else getattr(model, "encoding", None)


def _caveats(left: Side, right: Side, words: Encoding | None) -> dict[str, str]:
    caveats = {}
    if all(isinstance(side.model, Network) and not side.words for side in (left, right)):
        caveats["values"] = 'the networks are compared by what their "bits" spell, on those two values alone'
        notice(caveats["values"])
    for name, side, other in (("left", left, right), ("right", right, left)):
        model = side.model
        if words and not side.words and (claim := _claim(model)) and not _means(claim, words, other.model):
            caveats[f"{name} encoding"] = f"the {name} says that it has {_named(claim)}, and is read as {_named(words)}"
        if isinstance(model, Wired) and model.guessed_ports:
            caveats[f"{name} outputs"] = (
                f"the {name} has more outputs than the other model, and the last, without a symbol, "
                f"stand for {' and '.join(model.guessed_ports)}"
            )
    return caveats


def _means(claim: Encoding, words: Encoding, network: Model) -> bool:
    """Raw ports have the same bits as those that they were made from."""
    return claim == words or (isinstance(network, Network) and is_raw(network) and claim == real_words(network))


def _named(words: Encoding) -> str:
    return f"{words.name} words of {words.formats}"


def _domain_words(left: Model, right: Model, ports: Sequence[int], domain: Domain | None) -> Encoding | None:
    """Two Boolean models are compared on all bits, whatever they claim, unless a domain asks for numbers."""
    if domain is None:
        return None
    words = _claim(left) or _claim(right)
    if words is None or ports[0] % words.width or ports[1] % words.width:
        raise InputError("a domain bounds numbers, but both models take plain bits; leave it out")
    return words


def _covered(domain: Domain | None, formats: list[NumberFormat], words: Encoding, side: Side, shared: int) -> Coverage:
    """A domain has a range for each input, and then perhaps for each stream."""
    step = 1 if side.words else words.width
    inputs = side.model.input_names if side.words else side.model.input_names[:shared:step]
    names = [*inputs, *side.model.stream_names[::step]]
    if domain is not None and len(domain.intervals) == len(inputs) and not domain.repeats:
        domain = Domain(domain.intervals + EVERYWHERE.intervals * (len(names) - len(inputs)))
    return cover(domain or EVERYWHERE, formats, names)


def _assumptions(name: str, side: Side, shared: int) -> dict[str, str]:
    model, assumed = side.model, {}
    if isinstance(model, Network) and not side.words:
        assumed[f"{name} bits"] = "the network is given only {} for 0 and {} for 1".format(*side.bits)
    if isinstance(model, Wired) and str(model):
        assumed[f"{name} circuit"] = str(model)
    elif model.stream_names and model.stream_rounds != EVERY_ROUND:
        assumed[f"{name} stream"] = f"its values are those of rounds {model.stream_rounds}; the rest are free"
    if isinstance(model, Wired) and (free := len(model.hardware.uninitialised)):
        spare = side.ports[0] > shared
        how = "each with any value" if spare else "with any values, paired in order with those of the other side"
        assumed[f"{name} latches"] = f"{free} start uninitialised, {how}"
    return assumed


def _mismatch(left: Side, right: Side, advice: str, first: int = 0) -> InputError:
    def described(side: Side, kind: int) -> str:
        names = (side.model.input_names, side.model.stream_names, side.model.output_names)[kind]
        listed = f" ({', '.join(quote(name, 20) for name in names[:4])}{', ...' * (len(names) > 4)})" if names else ""
        spelled = f", which take {side.ports[kind]} bits as {_named(side.words)}" if side.words and names else ""
        return f"{len(names)} {_PORTS[kind]}{'s' * (len(names) != 1)}{listed}{spelled}"

    kinds = [kind for kind in range(first, 3) if left.ports[kind] != right.ports[kind]]
    facts = "; ".join(f"the left has {described(left, k)} and the right has {described(right, k)}" for k in kinds)
    return InputError(f"the models' ports do not match: {facts}; {advice or 'compare models with the same ports'}")


def _width_advice(tried: list[tuple[Side, Side]]) -> str:
    left, right = tried[0]
    if any(isinstance(side.model, Hardware) for side in (left, right)):
        return "an AIGER circuit needs a pin for each input and stream bit, and may add only clk, valid and ready"
    if claim := _claim((right if left.words else left).model) if left.words or right.words else None:
        if claim.output_format or (isinstance(claim.format, FixedFormat) and not claim.format.wraps):
            return f"the translation has {_named(claim)}, so compare it with a quantised network that has such ports"
        return f"the translation has {_named(claim)}, so try --format '{claim.format}' --encoding {claim.name}"
    return "check --format and --encoding" if left.words or right.words else ""
