"""Finding the way to read two models in which their ports have the same widths, or saying why there is none."""

from collections.abc import Iterator
from dataclasses import replace

from ....model.base import Model
from ....model.errors import InputError, quote
from ....model.execution.budget import Budget
from ....model.logic.blocks import BlockProgram
from ....model.logic.boolean import BooleanModel
from ....model.logic.hardware import Hardware
from ....model.networks import Network
from ....model.numbers.encodings import ENCODINGS, Encoding
from ....model.numbers.fixed import FixedFormat
from ...lowering.two_valued import two_valued_program
from .names import with_pins_of
from .sides import Side
from .wiring import Wired, wired_like, without_clock

_PORTS = ("input", "stream input", "output")


def fitted(left: Model, right: Model, encoding: str | None, budget: Budget) -> tuple[Side, Side]:
    ours, theirs = (with_logic(_with_reads(side, budget), budget) for side in _first_fit(left, right, encoding))
    if not ours.ports.outputs:
        raise InputError("neither model has an output, so there is nothing to compare; mark the bits or nodes to print")
    return ours, theirs


def as_numbers(left: Model, right: Model) -> bool:
    """Whether these are two networks whose values are compared as they are, rather than as bits that they stand for."""
    if not isinstance(left, Network) or not isinstance(right, Network):
        return False
    if left.bits and right.bits and (left.format, left.bits) != (right.format, right.bits):
        return False
    return not (left.bits or right.bits) or Side(left).ports == Side(right).ports


def claimed_words(model: Model) -> Encoding | None:
    """How the model says that its bits spell numbers. That is a hint."""
    return model.ports.encoding if isinstance(model, BooleanModel | BlockProgram) else getattr(model, "encoding", None)


def described_words(words: Encoding) -> str:
    return f"{words.name} words of {words.formats}"


def _first_fit(left: Model, right: Model, encoding: str | None) -> tuple[Side, Side]:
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
    if wired and other.words and isinstance(other.model, Network):
        from .bit_names import in_export_order

        wired = in_export_order(wired, other.model, other.words)
    elif wired:
        wired = with_pins_of(wired, other.model)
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


def _mismatch(left: Side, right: Side, advice: str, first: int = 0) -> InputError:
    def described(side: Side, kind: int) -> str:
        names = (side.model.input_names, side.model.stream_names, side.model.output_names)[kind]
        listed = f" ({', '.join(quote(name, 20) for name in names[:4])}{', ...' * (len(names) > 4)})" if names else ""
        spelled = (
            f", which take {side.ports[kind]} bits as {described_words(side.words)}" if side.words and names else ""
        )
        return f"{len(names)} {_PORTS[kind]}{'s' * (len(names) != 1)}{listed}{spelled}"

    kinds = [kind for kind in range(first, 3) if left.ports[kind] != right.ports[kind]]
    facts = "; ".join(f"the left has {described(left, k)} and the right has {described(right, k)}" for k in kinds)
    return InputError(f"the models' ports do not match: {facts}; {advice or 'compare models with the same ports'}")


def _width_advice(tried: list[tuple[Side, Side]]) -> str:
    left, right = tried[0]
    if any(isinstance(side.model, Hardware) for side in (left, right)):
        pins = "an AIGER circuit needs a pin for each input and stream bit, and may add only clk, valid and ready"
        return f"give the --format that the circuit was translated in; {pins}" if left.words or right.words else pins
    if not (left.words or right.words):
        return ""
    if claim := claimed_words((right if left.words else left).model):
        has = f"the translation has {described_words(claim)}"
        if claim.output_format or (isinstance(claim.format, FixedFormat) and not claim.format.wraps):
            return f"{has}, so compare it with a quantised network that has such ports"
        return f"{has}, so try --format '{claim.format}' --encoding {claim.name}"
    return "check --format and --encoding"
