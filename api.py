"""The public functions that need more than their own layer: to draw, to write a table or to keep a time limit.

Each reads its arguments, calls the function that does the work, and writes the files that were asked for.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .model.arguments import TEXT, BoxLike, FormatLike, ModelLike, argument, checks_arguments
from .model.base import Model
from .model.execution.budget import Budget
from .model.io.files import Where, write_file
from .model.io.given import as_model, as_pair, as_source
from .model.io.outputs import require_outputs
from .model.numbers.processor import with_standard_floats
from .model.numbers.values import Number
from .translate.plug_ins import ARITHMETIC_OR_CIRCUITS

if TYPE_CHECKING:
    from .model.numbers.polynomials import Activation
    from .translate.halting.integers import IntegerArithmetic
    from .translate.translation import Translation
    from .verify.attractors.results import Attractors
    from .verify.results import Distance, Recheck


@with_standard_floats
@checks_arguments()
def info(
    model: ModelLike,
    *,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
    raw: bool = False,
    plot: Where = None,
) -> dict[str, int | str | float]:
    """The kind, the ports, when the model prints, and the paper's measures of its kind. `plot` draws its skeleton."""
    from .model.networks.choosing import under

    require_places([model.origin if isinstance(model, Model) else model], plot=plot)
    model = under(as_model(model, format), arithmetic, raw)
    if plot is not None:
        from .report.pictures.skeleton import plot_skeleton

        plot_skeleton(model, plot)
    return {
        "kind": model.kind,
        "inputs": len(model.input_names),
        **({"streams": len(model.stream_names)} if model.stream_names else {}),
        "outputs": len(model.output_names),
        "rounds": "attention" if model.output_rounds is None else str(model.output_rounds),
        **model.measures(),
    }


@with_standard_floats
@checks_arguments(to=TEXT, arithmetic=ARITHMETIC_OR_CIRCUITS, circuits=ARITHMETIC_OR_CIRCUITS)
def translate_model(
    model: ModelLike,
    to: str,
    *,
    encoding: str | None = None,
    format: "FormatLike | None" = None,
    activation: "str | Activation | None" = None,
    form: str | None = None,
    arithmetic: "str | IntegerArithmetic | None" = None,
    circuits: "str | IntegerArithmetic | None" = None,
    raw: bool = False,
    blocks: bool = False,
    pipeline: bool = False,
    timeout: float | None = None,
) -> "Translation[Model]":
    """An equivalent model of the kind `to`: bnl, sc, sfc, network, aiger or rtl.

    `arithmetic` is how a network computes. `encoding` (onehot or binary) and `circuits` (compact, paper, ripple or a
    plug-in) say how its numbers become rules; an `arithmetic` that names circuits chooses those too. `activation`
    (default relu) and `format` (default the source's, or fp16) are those of a network that is made from rules. `form`
    is fully-open, pure, balanced, synchronous or shallow. With `raw`, an integer port's values are its integers.
    With `blocks`, a network becomes a program of blocks and instances; without, such a program is expanded.
    With `pipeline`, the RTL of a feedforward network has registers after each layer.
    A translation has no verdict that could be unknown, so at the `timeout` it raises a BnlError.
    """
    from .translate.routes import translate_model

    source = as_source(model, format)
    options: dict[str, Any] = {"encoding": encoding, "format": format, "activation": activation, "form": form}
    options |= {"arithmetic": arithmetic, "circuits": circuits, "raw": raw, "blocks": blocks, "pipeline": pipeline}
    if timeout is None:
        return translate_model(source, to, **options)
    from .verify.workers import limited

    return limited(lambda _: translate_model(source, to, **options), Budget.of(timeout))


@with_standard_floats
@checks_arguments()
def distance(
    left: ModelLike,
    right: ModelLike,
    *,
    format: "FormatLike | None" = None,
    right_format: "FormatLike | None" = None,
    domain: "BoxLike | None" = None,
    gap: Number = "0.1",
    arithmetic: str | None = None,
    right_arithmetic: str | None = None,
    scores: bool = False,
    timeout: float | None = None,
    raw: bool = False,
    plot: Where = None,
    save_input: Where = None,
) -> "Distance":
    """How far any output of two networks can differ: at least `lower`, and provably at most `upper`.

    The inputs are all values of the left's format in the domain, which the right rounds into its own. The verdict is
    `proved` once upper ≤ (1 + gap) × lower. With `raw`, the values of an integer port are its integers.
    A recurrent network is taken over the length of its file's sequence. `plot` draws where the two differ.
    `save_input` names a .npy or .npz file for the input that is found.
    """
    from .model.networks.choosing import both_under
    from .verify import input_files
    from .verify.distance import distance_of_loaded

    box = None if domain is None else argument("domain", domain)
    models = both_under(*as_pair(left, right, format, right_format), arithmetic, right_arithmetic, raw)
    require_places([*(model.origin for model in models), box], plot=plot, save_input=save_input)
    result = distance_of_loaded(lambda: models, box, gap, scores, Budget.of(timeout))
    input_files.save(save_input, result.witness, (left, right))
    if plot is not None:
        from .report.pictures.distance import plot_distance

        plot_distance(result, lambda: models, plot, domain=box, scores=scores)
    return result


@with_standard_floats
@checks_arguments()
def attractors(
    model: ModelLike,
    *,
    inputs: int | None = None,
    set: Mapping[str, Number] | None = None,
    fixed_points: bool = False,
    basins: bool = False,
    all_states: bool = False,
    limit: int = 20,
    engine: str = "auto",
    timeout: float | None = None,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
    plot: Where = None,
    csv: Where = None,
) -> "Attractors":
    """The fixed points and cycles that a model can reach under synchronous update.

    `inputs` gives all inputs the value 0 or 1; by default they are free. `set` holds variables at a value in every
    round. `all_states` starts from every state, not only the legal initial ones. `limit` shortens the list, and never
    the counts. `arithmetic` is how a network computes. `plot` and `csv` name files for the listed attractors.
    """
    from .verify.attractors.search import attractors

    model = as_model(model, format)
    require_places([model.origin], plot=plot, csv=csv)
    asked: dict[str, Any] = {"inputs": inputs, "set": set, "fixed_points": fixed_points, "all_states": all_states}
    result = attractors(
        model, basins=basins, limit=limit, engine=engine, timeout=timeout, arithmetic=arithmetic, **asked
    )
    write_attractors(result, plot, csv)
    return result


@with_standard_floats
@checks_arguments()
def recheck(
    model: ModelLike,
    certificate: str | os.PathLike[str],
    *,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
    raw: bool = False,
    emit: Where = None,
    timeout: float | None = None,
) -> "Recheck":
    """Check, without the prover, that the program in a certificate's folder is equivalent to a network.

    `format`, `arithmetic` and `raw` must be those that it was made with. `emit` names a folder for the formula of each
    DRAT proof, so that another proof checker can be run on the two.
    """
    from .model.networks.choosing import under
    from .verify.certificates.rechecking import rechecked

    return rechecked(under(as_model(model, format), arithmetic, raw), Path(certificate), emit, Budget.of(timeout))


def require_places(inputs: list[object], *, plot: Where = None, csv: Where = None, save_input: Where = None) -> None:
    """Refuse files that could not be written, or that would replace an input, before the work and not after it."""
    if plot is not None:
        from .report.pictures.canvas import picture_kind

        picture_kind(plot)
    if save_input is not None:
        from .verify.input_files import require_place

        require_place(save_input, inputs)
    require_outputs([plot, csv, save_input], inputs)


def write_attractors(result: "Attractors", plot: Where, csv: Where) -> None:
    if csv is not None:
        from .report.attractors import attractors_csv

        write_file(csv, attractors_csv(result))
    if plot is not None:
        from .report.pictures.attractors import plot_attractors

        plot_attractors(result, plot)
