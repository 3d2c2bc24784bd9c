"""Questions about stream networks that are put to their files' whole sequences, so that bounds can answer them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeGuard, TypeVar

import numpy as np

from ..model.base import Model
from ..model.errors import InputError
from ..model.execution.budget import Budget, progress
from ..model.networks import Network
from ..model.networks.unrolling import input_places, length_for, output_places, unrolled
from ..model.questions.domains import Domain
from .evidence import Evidence
from .networks.softmax import NeedsBounds
from .results import Check, Distance, Equivalence, with_caveats

if TYPE_CHECKING:
    from .equivalence.options import EquivOptions

Result = TypeVar("Result", Check, Distance, Equivalence)

_FEW_VALUES = 2**8  # in a format this small, a proof for every length may come from exploring the states
_PATIENCE_FOR_FEW, _PATIENCE = 60, 5  # seconds; in a wider format only likeness or simulation decides


@dataclass(frozen=True)
class Unrolled:
    """The models of a question, now all feedforward, and its domain for their inputs."""

    models: tuple[Network, ...]
    domain: Domain | None
    length: int
    narrows: bool  # the question, or a file, is about other lengths too
    caveats: Mapping[str, str]

    def qualified(self, result: Result) -> Result:
        result = with_caveats(result, self.caveats)
        steps = f"sequences of {self.length:,} step{'s' * (self.length != 1)}"
        if self.narrows and result.verdict != "refuted":
            text = f"this is only about {steps}, and not about every length"
            return with_caveats(replace(result, caveats=(text, *result.caveats)), {"length": text})  # it leads them
        return replace(result, assumed={**result.assumed, "length": f"{steps}, as whole tensors"})


def takes_sequences(model: Model) -> TypeGuard[Network]:
    return isinstance(model, Network) and model.steps is not None


def unroll(models: Sequence[Model], domain: Domain | None, declared: int | None = None) -> Unrolled | None:
    """None unless there is a network of sequences, and all others are feedforward networks.

    `declared` is the number of inputs of a property.
    """
    streams = list(filter(takes_sequences, models))
    others = [model for model in models if isinstance(model, Network) and model.feedforward]
    if not streams or len(streams) + len(others) < len(models):
        return None
    width = len(others[0].inputs) if others else declared
    length = _length(streams, width, domain)
    if not _laid_out_alike(streams, length):
        raise InputError("the two files lay out their sequences or their outputs differently; export them alike")
    in_file_order = _is_of_whole_tensors(domain, streams[0]) or (length == 1 and width is not None)
    networks = (unrolled(model, length) if takes_sequences(model) else model for model in models)
    return Unrolled(
        tuple(network for network in networks if isinstance(network, Network)),
        domain if in_file_order else domain and _whole_domain(domain, streams[0], length, by_steps=width is None),
        length,
        narrows=width is None or not _fixed_lengths(streams),
        caveats=_order_caveats(domain, streams[0], length, in_file_order),
    )


def compared(
    left: Model,
    right: Model,
    question: "EquivOptions",
    budget: Budget,
    evidence: Evidence,
    answer: Callable[[Model, Model, "EquivOptions", Budget], Equivalence],
) -> Equivalence:
    """`answer`, for every length if both models are streams and that can be had, or else for one length."""
    started, streams = budget.elapsed, list(filter(takes_sequences, (left, right)))

    def for_every_length(budget: Budget) -> Equivalence:
        result = answer(left, right, question, budget)
        for network in streams:
            length = network.steps and network.steps.length
            result = with_caveats(result, _order_caveats(question.domain, network, length, in_file_order=False))
        return result

    if len(streams) == 2 and not _is_of_whole_tensors(question.domain, streams[0]):
        if not _may_fall_back(streams, question, evidence):
            return for_every_length(budget)
        if not any(network.arithmetic.members for network in streams):  # only bounds cover such an arithmetic
            few = all(network.format.count <= _FEW_VALUES for network in streams)
            patience = min(_PATIENCE_FOR_FEW if few else _PATIENCE, budget.remaining / 2)
            with suppress(NeedsBounds):
                if (result := for_every_length(budget.within(patience))).verdict != "unknown":
                    return result
            progress("no verdict for every length; trying the files' own")
    if question.strong or (whole := unroll((left, right), question.domain)) is None:
        return for_every_length(budget)
    result = answer(whole.models[0], whole.models[1], replace(question, domain=whole.domain), budget)
    return replace(whole.qualified(result), seconds=round(budget.elapsed - started, 3))


def _may_fall_back(streams: Sequence[Network], question: "EquivOptions", evidence: Evidence) -> bool:
    """Whether bounds may take over from the engines. A user who names an engine, or wants a circuit, gets that."""
    if question.compare == "exact" or question.engine != "auto" or evidence.wants_proof or evidence.wants_witness:
        return False
    lengths = _fixed_lengths(streams)
    return len(lengths) == 1 and _laid_out_alike(streams, lengths[0])


def _fixed_lengths(streams: Sequence[Network]) -> list[int]:
    return sorted({network.steps.length for network in streams if network.steps and network.steps.length})


def _length(streams: Sequence[Network], width: int | None, domain: Domain | None) -> int:
    """That of the files; or where they leave it open, the one that suits `width` inputs or else the domain."""
    network, lengths = streams[0], _fixed_lengths(streams)
    if len(lengths) > 1:
        raise InputError(f"the files take {lengths[0]:,} and {lengths[1]:,} steps; export them with one length")
    if width is None and domain is not None and not domain.repeats and _is_of_whole_tensors(domain, network):
        width = len(domain.intervals)
    if width is None and lengths:
        return lengths[0]
    if width is None:
        raise InputError(
            "the sequence may have any length, but bounds need one; export the model with a fixed length, "
            "or give a domain with a range for every input of every step"
        )
    if (length := length_for(network, width)) is None or lengths not in ([], [length]):
        steps = f"{lengths[0]:,} steps" if lengths else "steps"
        state = f", and an initial state of {len(network.inputs):,}" * bool(len(network.inputs))
        raise InputError(
            f"the question has {width:,} input{'s' * (width != 1)}, but the recurrent network takes {steps} of "
            f"{len(network.stream):,} each{state}; state it for the whole sequence"
        )
    return length


def _laid_out_alike(streams: Sequence[Network], length: int) -> bool:
    """Whether pairing the files' elements in order pairs the same ports of the same steps."""
    first, last = streams[0], streams[-1]
    return len(first.inputs) == len(last.inputs) and all(
        np.array_equal(places(first, length), places(last, length)) for places in (input_places, output_places)
    )


def _is_of_whole_tensors(domain: Domain | None, network: Network) -> bool:
    """Where the file has one step, the number of ranges does not tell. VNN-LIB numbers inputs as that file does."""
    if domain is None:
        return False
    if domain.file and _fixed_lengths([network]) == [1] and _order_matters(domain, network):
        return True
    return len(domain.intervals) > len(network.inputs) + len(network.stream)


def _order_matters(domain: Domain, network: Network) -> bool:
    """Whether these are one step's ranges, and give another box in the file's order than with the states first."""
    names = [*network.input_names, *network.stream_names]
    if len(domain.intervals) > len(names) or (len(domain.intervals) < len(names) and not domain.repeats):
        return False
    ranges = domain.sized(names)
    return ranges != tuple(ranges[port] for port in input_places(network, 1)[1].tolist())


def _order_caveats(domain: Domain | None, network: Network, length: int | None, in_file_order: bool) -> dict[str, str]:
    """Where the user may have meant the other order. Text is taken to be of a step unless the sequence is one too."""
    if domain is None or not _order_matters(domain, network):
        return {}
    if in_file_order if domain.file else length != 1:
        return {}
    orders = ["in the order of the file's inputs", "with the initial states first"]
    taken, other = orders if in_file_order else orders[::-1]
    return {"domain order": f"the domain's ranges are read {taken}, and not {other}"}


def _whole_domain(domain: Domain, network: Network, length: int, by_steps: bool) -> Domain:
    """A domain of the initial state and one step holds for every step. `by_steps` says that ',...' is meant so."""
    names = [*network.input_names, *network.stream_names]
    if domain.repeats and len(set(domain.intervals)) == 1:
        return domain
    if domain.repeats and not by_steps:
        raise InputError(
            f"the domain could be that of one step or of the whole sequence; give one step's {len(names):,} ranges "
            "without ',...', or a range for each input of the sequence"
        )
    ranges = domain.sized(names)
    whole = tuple(ranges[port] for port in input_places(network, length)[1].tolist())
    return Domain(whole, file=domain.file and replace(domain.file, tensors=()))
