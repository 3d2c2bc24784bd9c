"""`bnlkit.run`: a model's first outputs on the values that a user gives."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, cast, overload

from .arguments import FormatLike, InputLike, ModelLike, StreamLike, checks_arguments
from .base import Model
from .display import Shown
from .errors import InputError, OutOfBudget
from .execution.budget import Budget, notice
from .io.given import as_model
from .numbers.processor import with_standard_floats
from .numbers.rounder import Rounder
from .numbers.values import BITS, Number, Values, parse_value, show_value
from .run_sequences import AttentionFunction, Output, outputs_of, started

if TYPE_CHECKING:
    from .io.batches import BatchLike
    from .run_batch import BatchRun


@dataclass(frozen=True)
class Run(Shown):
    """`outputs` is shorter than asked where the model prints no more, or where `reason` says why the run stopped.

    Under a runtime's arithmetic an overflow stops the run, and is then both the `reason` and the `overflow`.
    `assumed` says, by topic, where the outputs may not be that runtime's to the last bit.
    """

    outputs: tuple[Output, ...]
    reason: str | None = None
    overflow: str | None = None
    assumed: dict[str, str] | None = field(default=None, compare=False)


@overload
def run(
    model: ModelLike,
    input: "InputLike" = (),
    *,
    outputs: int = 1,
    stream: "StreamLike | None" = None,
    attention: AttentionFunction | None = None,
    timeout: float | None = None,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
    batch: None = None,
    raw: bool = False,
) -> Run: ...
@overload
def run(model: ModelLike, *, batch: "BatchLike", **options: Any) -> "BatchRun": ...
@with_standard_floats  # type: ignore[misc]
@checks_arguments()
def run(
    model: ModelLike,
    input: "InputLike" = (),
    *,
    outputs: int = 1,
    stream: "StreamLike | None" = None,
    attention: AttentionFunction | None = None,
    timeout: float | None = None,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
    batch: "BatchLike | None" = None,
    raw: bool = False,
) -> "Run | BatchRun":
    """The first outputs of a model. `stream` has a row for each round; `attention` overrides the output rounds.

    `batch` is a .csv, .npy or .npz file, an array or a list, with one input a row. It gives each one's first output.
    Without `stream`, the input of a recurrent ONNX network is its file's whole sequence.
    With `raw`, the values of an integer port are its integers.
    """
    model, budget, assumed = as_model(model, format), Budget.of(timeout), None
    input, stream = cast("Sequence[Number]", input), cast("Sequence[Sequence[Number]] | None", stream)
    if arithmetic is not None or model.number_format:
        model, assumed = _in_one_arithmetic(model, arithmetic, raw)
    if isinstance(batch, str | os.PathLike):
        from .io.tensor_files import as_batch

        batch = as_batch(os.fspath(batch), model)
    if model.number_format and model.stream_names and not stream:
        model = _on_whole_sequences(model, None if batch is not None else len(input))
    if batch is None:
        values = accepted(model, input, model.input_names, "input")
        return replace(_run(model, values, _stream_rows(model, stream), outputs, attention, budget), assumed=assumed)
    if len(input):
        raise InputError("give one input or a batch of them, not both")
    if outputs != 1:
        notice("outputs has no effect on a batch, which gives the first output of each row")
    from .io.batches import rows_of
    from .run_batch import run_batch

    rows = _stream_rows(model, stream)

    def first_output(values: Values) -> tuple[Values | None, str | None]:
        result = _run(model, values, rows, 1, attention, budget)
        if result.reason and not result.overflow:
            raise OutOfBudget(result.reason)
        return result.outputs[0].values if result.outputs else None, result.overflow

    return replace(run_batch(model, rows_of(batch, model.input_names), first_output, budget), assumed=assumed)


def _in_one_arithmetic(model: Model, name: str | None, raw: bool) -> tuple[Model, dict[str, str] | None]:
    """Also returns where the run may not be the runtime's."""
    from .networks.caveats import literal_caveats
    from .networks.choosing import require_single, under

    model = under(model, name, raw)
    require_single(model, "a run")
    assumed = literal_caveats(model)
    for text in assumed.values():
        notice(text)
    return model, assumed or None


def _on_whole_sequences(model: Model, inputs: int | None) -> Model:
    """A stream network as its file, if that has a length, or these inputs give it one."""
    from .networks import Network
    from .networks.unrolling import length_for, unrolled

    if not isinstance(model, Network) or model.steps is None or (inputs is not None and inputs <= len(model.inputs)):
        return model
    length = model.steps.length or length_for(model, inputs or 0)
    return unrolled(model, length) if length else model


def _stream_rows(model: Model, stream: Sequence[Sequence[Number]] | None) -> list[Values]:
    if bool(model.stream_names) != bool(stream):
        raise InputError(
            "the model has no stream inputs; leave the stream out"
            if stream
            else "the model has stream inputs; give their values for each round with --stream"
        )
    return [accepted(model, row, model.stream_names, f"stream round {n}") for n, row in enumerate(stream or ())]


def _run(
    model: Model, input: Values, stream: list[Values], outputs: int, attention: AttentionFunction | None, budget: Budget
) -> Run:
    machine, found = started(model, input, attention), list[Output]()
    try:
        for output in islice(outputs_of(machine, model, input, stream, budget, attention), outputs):
            if machine.overflow and not model.saturates:
                break
            found.append(output)
    except OutOfBudget as spent:
        return Run(tuple(found), str(spent))
    overflow = None if model.saturates else machine.overflow
    return Run(tuple(found), overflow, overflow)


def accepted(model: Model, given: Sequence[Number], names: Sequence[str], what: str) -> Values:
    """A user's values as the model takes them: one for each name, as bits or rounded into the format."""
    values = [parse_value(number) for number in given]
    if len(values) != len(names):
        listed = f" ({', '.join(names[:6])}{', ...' if len(names) > 6 else ''})" if names else ""
        raise InputError(f"{what}: got {len(values)} values, but the model takes {len(names)}{listed}")
    if (fmt := model.number_format) is None:
        for value in values:
            if value not in BITS:
                raise InputError(f"{what}: {show_value(value)} is not a bit; give 0 or 1")
        return tuple(values)
    if not model.saturates and (large := next((x for x in values if fmt.overflows(x)), None)) is not None:
        raise InputError(f"{what}: {show_value(large)} overflows {fmt}, and this arithmetic does not saturate")
    rounder = Rounder(fmt)
    rounded = tuple(fmt.value(rounder(value)) for value in values)
    rounder.report(what)
    return rounded
