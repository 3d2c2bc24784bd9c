"""Translation from any kind of model to any other: the paper's corollaries. Every route leads through BNL."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from ..model.base import Model
from ..model.errors import InputError, quote, suggestion
from ..model.execution.budget import progress
from ..model.logic.blocks import BlockProgram, flat
from ..model.logic.boolean import BooleanModel
from ..model.logic.circuits import Circuit
from ..model.logic.hardware import Hardware
from ..model.logic.programs import Program, SCProgram
from ..model.networks import Network
from ..model.networks.choosing import require_single, under
from ..model.numbers.activations import activation_named
from ..model.numbers.floats import FloatFormat, parse_format
from ..model.numbers.formats import parse_number_format
from ..model.numbers.polynomials import Activation
from ..model.numbers.processor import with_standard_floats
from ..model.rtl import Rtl, refuse_rtl
from .arithmetic.blocks import OperatorsFactory
from .arithmetic.compact.operators import CompactOperators
from .axiom import activation_in, regularity
from .bnl_to_network import bnl_to_network, opened, require_few_additions
from .feedforward.balanced import balanced, pure
from .feedforward.fully_open import fully_open_feedforward
from .feedforward.synchronous import synchronous
from .logic.circuits import bnl_to_sfc, sfc_to_bnl
from .logic.fully_open import fully_open
from .logic.hardware import hardware_to_sfc
from .logic.sc import bnl_to_sc, sc_to_bnl
from .logic.shallow import bnl_to_shallow_sfc
from .network_to_bnl import network_to_bnl
from .translation import Translation

if TYPE_CHECKING:
    from .halting.integers import IntegerArithmetic

Choice: TypeAlias = "str | IntegerArithmetic | None"
"""Of an arithmetic or of circuits: a name, a plug-in, or None for the default."""

KINDS = ("bnl", "sc", "sfc", "network", "aiger")
BLOCK_KINDS = ("bnl", "sc", "sfc")
FORMS = ("fully-open", "pure", "balanced", "synchronous", "shallow")
CIRCUITS = ("compact", "paper", "ripple")

_LAYERED: dict[str | None, Callable[[Program], Translation[Program]]] = {
    "pure": pure,
    "balanced": balanced,
    "synchronous": synchronous,
}


@with_standard_floats
def translate_model(
    model: Model,
    to: str,
    *,
    encoding: str | None = None,
    format: str | FloatFormat | None = None,
    activation: str | Activation | None = None,
    form: str | None = None,
    arithmetic: Choice = None,
    circuits: Choice = None,
    raw: bool = False,
    blocks: bool = False,
    pipeline: bool = False,
) -> Translation[Model]:
    """The work of `bnlkit.translate_model`, which describes the options, once its models are loaded."""
    if isinstance(model, Rtl):
        refuse_rtl()
    if blocks or to == "rtl":
        circuits = circuits_of_blocks(arithmetic, circuits)
    model, circuits = source_and_circuits(under(model, None, raw), arithmetic, circuits)
    _check_names(to, form, circuits)
    if to == "rtl":
        _check_rtl(model, encoding, form, blocks)
    elif pipeline:
        raise InputError(f"only RTL is pipelined, and the target is {to}; write a .sv file, or leave out --pipeline")
    model = model if blocks else flat(model)
    _check_route(model, to, activation, form)
    if isinstance(model, Hardware) and not blocks and (to != "aiger" or form is not None):
        first = hardware_to_sfc(model)
        return first.then(translate_model(first.model, to, format=format, activation=activation, form=form))
    # A network that is made from rules gets `format`. Otherwise that can only be the source's own.
    from_rules = to == "network" and (activation is not None or form is not None or model.kind != "network")
    if format is not None and not from_rules and model.number_format not in (None, parse_number_format(format)):
        raise InputError(f"the network is in {model.number_format}, not in {format}; give the format when loading it")
    if to == "rtl":
        return _to_rtl(model, pipeline, circuits)
    if blocks:
        return _per_layer(model, _by_blocks(model, to, encoding, circuits, form))
    if form is None and to == model.kind and not from_rules:
        return Translation(model)
    if form is None and to == "aiger" and isinstance(model, BooleanModel):
        return _to_aiger(model)
    chosen = _target_activation(model, activation or "relu", format) if from_rules else None
    step = _to_bnl(model, encoding, circuits, for_network=from_rules)
    last = _to_network(step.model, chosen, form) if chosen else _from_bnl(step.model, to, form)
    return _per_layer(model, step.then(last))


def source_and_circuits(model: Model, arithmetic: Choice, circuits: Choice) -> tuple[Model, Choice]:
    """The model under its arithmetic, and the circuits to build it from.

    `arithmetic` may name circuits too, unless `circuits` does. `paper` is a name of both.
    """
    if isinstance(arithmetic, str) and arithmetic not in CIRCUITS:
        model = under(model, arithmetic)
    elif arithmetic is not None:
        if arithmetic == "paper" and isinstance(model, Network):
            model = under(model, "paper")
        circuits = arithmetic if circuits is None else circuits
    require_single(model, "a translation")
    return model, circuits


def circuits_of_blocks(arithmetic: Choice, circuits: Choice) -> Choice:
    """For blocks, the arithmetic `paper` does not choose the paper's circuits, which are too large at scale."""
    return "compact" if circuits is None and arithmetic == "paper" else circuits


def _check_names(to: str, form: str | None, circuits: object) -> None:
    for what, name, known in [("kind", to, (*KINDS, "rtl")), ("form", form, FORMS), ("circuits", circuits, CIRCUITS)]:
        if isinstance(name, str) and name not in known:
            raise InputError(f"unknown {what} {quote(name)}{suggestion(name, list(known))}; use {', '.join(known)}")


def _check_route(model: Model, to: str, activation: object, form: str | None) -> None:
    if activation is not None and to != "network":
        raise InputError(f"only a network has an activation, and the target is {to}; leave the activation out")
    if form == "shallow" and to != "sfc":
        raise InputError(f"shallow is a form of self-feeding circuits, and the target is {to}; translate to sfc")
    if form in _LAYERED and not (isinstance(model, Program | Network) and model.feedforward):
        raise InputError(
            f"{form} is a form of feedforward models, and this one is not marked as feedforward; "
            "the forms for any model are fully-open and shallow"
        )


def _check_rtl(model: Model, encoding: str | None, form: str | None, blocks: bool) -> None:
    if not isinstance(model, Network):
        raise InputError(
            f"only a network becomes RTL, and this model is of kind {model.kind}; "
            "translate the network that it came from, or write its gates as Verilog to a .v file"
        )
    if model.words(encoding or "binary").name != "binary":
        raise InputError("RTL is always in the binary encoding; leave out --encoding, or write a .v file")
    if form is not None or blocks:
        raise InputError(f"RTL has one form, with a module for each block; leave out --{'form' if form else 'blocks'}")


def _target_activation(model: Model, activation: str | Activation, format: str | FloatFormat | None) -> Activation:
    """A name may also be that of an activation which the source defines."""
    if isinstance(activation, str):
        own_format = model.number_format if isinstance(model.number_format, FloatFormat) else None
        format = parse_format(format or own_format or "fp16")
        own = model.activations if isinstance(model, Network) else ()
        activation = activation_named(activation, {a.name: a for a in reversed(own) if a.format == format}, format)
    chosen = activation_in(activation, format)
    regularity(chosen)  # refuses before the long work
    return chosen


def _to_bnl(model: Model, encoding: str | None, circuits: Choice, for_network: bool) -> Translation[Program]:
    if isinstance(model, Program):
        return Translation(model)
    if isinstance(model, SCProgram):
        return sc_to_bnl(model)
    if isinstance(model, Circuit):
        return sfc_to_bnl(model)
    assert isinstance(model, Network)
    words, operators = model.words(encoding), _operators(model, circuits)
    if for_network and model.quantisation is None:
        require_few_additions(model, operators(words))
    return replace(network_to_bnl(model, words.name, operators), encoding=words)


def _operators(network: Network, circuits: Choice) -> OperatorsFactory:
    if circuits is None or circuits == "compact":
        return CompactOperators
    from .halting.operators import halting_operators

    network.float_format("any choice of circuits but compact")
    return halting_operators(circuits)


def _by_blocks(model: Model, to: str, encoding: str | None, circuits: Choice, form: str | None) -> Translation[Model]:
    from .logic.by_blocks import blocks_to_sc, blocks_to_sfc
    from .network_to_bnl.by_blocks import network_to_blocks

    if to not in BLOCK_KINDS or form is not None:
        raise InputError(f"{f'the {form} form' if form else f'a model of kind {to}'} has no blocks; leave out --blocks")
    if isinstance(model, Network):
        step = network_to_blocks(model, encoding, _operators(model, circuits))
    elif isinstance(model, BlockProgram) and model.kind == "bnl":
        step = Translation(model)
    else:
        raise InputError("only a network is translated into blocks; leave out --blocks")
    return step if to == "bnl" else step.then((blocks_to_sc if to == "sc" else blocks_to_sfc)(step.model))


def _in_form(program: Program, form: str | None) -> Translation[Program]:
    if form is None or form == "shallow":
        return Translation(program)
    progress(f"building the {form} form")
    if form == "fully-open":
        return fully_open_feedforward(program) if program.feedforward else fully_open(program)
    return _LAYERED[form](program)


def _to_network(program: Program, activation: Activation, form: str | None) -> Translation[Network]:
    """A program is opened before it is synchronised, since opening rules of unequal depth would undo that."""
    progress("building the network")
    step = opened(program) if form == "synchronous" else Translation(program)
    step = step.then(_in_form(step.model, form))
    return step.then(bnl_to_network(step.model, activation))


def _from_bnl(program: Program, to: str, form: str | None) -> Translation[Model]:
    step = _in_form(program, form)
    if to == "sc":
        return step.then(bnl_to_sc(step.model))
    if to == "sfc":
        return step.then(bnl_to_shallow_sfc(step.model) if form == "shallow" else bnl_to_sfc(step.model))
    return step.then(_to_aiger(step.model)) if to == "aiger" else step


def _per_layer(source: Model, translation: Translation[Model]) -> Translation[Model]:
    """A feedforward network prints once, so its delay is a convention: the whole rounds spent on each layer."""
    layers = int(source.layers[1].max()) if isinstance(source, Network) and source.feedforward else 0
    if not layers:
        return translation
    delay, rest = divmod(translation.delay * layers + translation.precomputation, layers)
    return replace(translation, delay=delay, precomputation=rest) if delay else translation


def _to_aiger(model: BooleanModel) -> Translation[Model]:
    from .to_aiger import to_aiger

    return to_aiger(model)


def _to_rtl(model: Model, pipeline: bool, circuits: Choice) -> Translation[Model]:
    from .rtl import network_to_rtl

    assert isinstance(model, Network)
    return network_to_rtl(model, pipeline, _operators(model, circuits))
