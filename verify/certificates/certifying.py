"""Which questions have a certificate, and adding one to a proof."""

from dataclasses import replace

from ...model.base import Model
from ...model.execution.budget import Budget, progress
from ...model.io.blocks.writer import write_blocks
from ...model.logic.blocks import BlockProgram
from ...model.networks import Network
from ..checker.certificate import check
from ..checker.refusal import Refusal
from ..equivalence.options import EquivOptions
from ..equivalence.ports.pairing import pair
from ..results import Equivalence, with_caveats
from ..words.collapse import NoCorrespondence
from . import no_certificate
from .folder import in_memory
from .making import files_of
from .plain_graph import plain_graph, require_every_read

_REWRITTEN = {"rewritten": "the certificate is for the program as bnlkit writes it out, which the checker can read"}


def certifiable(left: Model, right: Model, question: EquivOptions) -> tuple[Network, BlockProgram]:
    """The two in this order, or else an InputError."""
    network, program = (left, right) if isinstance(left, Network) else (right, left)
    if not isinstance(network, Network) or program.kind != "bnl":
        kinds = "two networks" if left.kind == right.kind == "network" else f"{left.kind} against {right.kind}"
        raise no_certificate(kinds, "it is for a network against a BNL program of blocks")
    if not isinstance(program, BlockProgram):
        raise no_certificate("a flat program", "translate the network with --blocks")
    if question.strong:
        raise no_certificate("strong equivalence")
    require_every_read(network)
    return network, program


def certified(
    result: Equivalence,
    network: Network,
    program: BlockProgram,
    question: EquivOptions,
    recheck: bool,
    budget: Budget,
    is_ours: bool = False,
) -> tuple[Equivalence, dict[str, bytes]]:
    """The result with its certificate's files. With `recheck`, it stays proved only if the checker accepts those.

    `is_ours` says that the program is as the translator wrote it, which allows the short cut of `excerpt.py`.
    """
    if result.verdict != "proved":
        return result, {}
    started = budget.elapsed
    try:
        files, caveats = _files(network, program, question, budget, is_ours)
        if "blocks" not in result.statistics:  # a proof by other means does not say that the checker's lemmas hold
            check(plain_graph(network), in_memory(files))
    except (Refusal, NoCorrespondence) as cause:
        raise no_certificate(f"this proof, as {cause}") from None
    result = replace(with_caveats(result, caveats), certificate="made")
    if recheck:
        progress("rechecking the certificate")
        try:
            check(plain_graph(network), in_memory(files))
            result = replace(result, certificate="rechecked")
        except Refusal as refusal:
            reason = f"the checker refuses the proof's certificate: {refusal}"
            result, files = replace(result, verdict="unknown", reason=reason, claim=None, certificate=None), {}
    return replace(result, seconds=round(result.seconds + budget.elapsed - started, 3)), files


def _files(
    network: Network, program: BlockProgram, question: EquivOptions, budget: Budget, is_ours: bool
) -> tuple[dict[str, bytes], dict[str, str]]:
    """With the program's own text if the checker can parse it, and else with a caveat."""
    encoding = pair(network, program, question.encoding, None, budget).left.words
    assert encoding is not None
    text = program.text or b"".join(write_blocks(program))
    try:
        return files_of(network, program, text, encoding, budget, is_ours), {}
    except Refusal as refusal:
        if refusal.step != "program":
            raise
    return files_of(network, program, b"".join(write_blocks(program)), encoding, budget), _REWRITTEN
