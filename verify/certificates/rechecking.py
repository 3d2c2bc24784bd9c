"""What `recheck` answers: the checker's verdict on a certificate, with all that reading the network assumed."""

import os
from dataclasses import replace
from pathlib import Path

from ...model.base import Model
from ...model.errors import InputError, OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.io.files import write_file
from ...model.io.outputs import require_folder
from ...model.networks import Network
from ...model.networks.caveats import overflow_caveats
from ...model.networks.choosing import require_single
from ..arithmetics import with_arithmetics
from ..checker.certificate import Reduction, check
from ..checker.lemmas import Miter
from ..checker.refusal import Refusal
from ..networks.softmax import ABOUT_SCORES
from ..results import Recheck, with_caveats
from ..workers import isolated, limited
from . import no_certificate
from .folder import index_in, on_disk, options_of
from .plain_graph import plain_graph

_FORMULA = b"c a formula of bnlkit's checker, which is unsatisfiable if its lemma holds\n"


def rechecked(
    model: Model, folder: Path, emit: str | os.PathLike[str] | None, budget: Budget, interruptible: bool = False
) -> Recheck:
    if not isinstance(model, Network):
        raise InputError(f"a certificate is about a network, and this model is of kind {model.kind}; give the network")
    require_single(model, "a certificate")
    if emit is not None:
        require_folder(emit)
    try:
        result = (isolated if interruptible else limited)(lambda _: _checked(model, folder, emit, budget), budget)
    except OutOfBudget as spent:
        result = Recheck("unknown", reason=str(spent))
    return replace(result, seconds=round(budget.elapsed, 3))


def _checked(network: Network, folder: Path, emit: str | os.PathLike[str] | None, budget: Budget) -> Recheck:
    def show(proof: str, miter: Miter) -> None:
        progress(f"checking {proof}")
        if emit is not None:
            _write_formula(Path(emit, proof).with_suffix(".cnf"), miter)

    try:
        reduction = check(plain_graph(network), on_disk(folder), show)
    except Refusal as refusal:
        if not refusal.place:
            raise no_certificate(f"this network, as {refusal}", "use prove or equiv") from None
        reason = refusal.reason + _other_options(network, folder)
        return Recheck("refused", step=refusal.step, place=os.path.join(folder, refusal.place), reason=reason)
    assumed = {"format": network.words("binary").formats, "encoding": reduction.encoding}
    result = with_arithmetics(Recheck("proved", method=_method(reduction), assumed=assumed), network, by_bounds=False)
    about_scores = ABOUT_SCORES if network.softmax else {}
    return with_caveats(
        result, {**overflow_caveats(network), **_silence(network, budget), **about_scores, **network.caveats}
    )


def _silence(network: Network, budget: Budget) -> dict[str, str]:
    """The prover looks for a round in which a network with thresholds prints. That can only add a caveat."""
    if network.output_rounds is not None:
        return {}
    from ..equivalence.ports.pairing import pair
    from ..vacuity import silence

    text = silence(pair(network, network, None, None, budget), budget)
    return {"printing": text} if text else {}


def _method(reduction: Reduction) -> str:
    period = reduction.timing.get("period")
    time = f"induction over {period:,} rounds" if period else "one pass from the inputs to the output"
    return (
        f"{time}, by {len(reduction.lemmas):,} lemmas about blocks, and the wiring of {reduction.instances:,} instances"
    )


def _other_options(network: Network, folder: Path) -> str:
    """The likeliest cause of a refusal."""
    index = index_in(folder)
    differing = [(key, index[key], own) for key, own in options_of(network).items() if index.get(key, own) != own]
    return "".join(
        f"; the certificate was made for the {key} {noted:.80}, not {own}"
        for key, noted, own in differing
        if isinstance(noted, str) and noted.isprintable()
    )


def _write_formula(path: Path, miter: Miter) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and not path.read_bytes().startswith(_FORMULA):
            raise InputError(f"{path} would be replaced; name another folder")
    except OSError as error:
        raise InputError(f"{path.parent}: cannot write the folder: {error.strerror or error}") from None
    write_file(path, _FORMULA + miter.formula().encode())
