"""The files of a certificate, for a network and a program of blocks that has been proved equivalent to it."""

import json
from typing import Any, NamedTuple

import numpy as np

from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.blocks import BlockProgram, Role
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ..blocks.claims import NONE, claims_of
from ..blocks.frame import Frame, frame_of
from ..checker import certificate, timing, wiring
from ..checker import program as program_file
from ..checker.gates import FALSE
from ..checker.lemmas import has_few_cases, is_wide, miter_of
from ..spreading import spread
from . import no_certificate
from .excerpt import first_of_each_kind, lemmas_for
from .folder import in_memory, options_of
from .plain_graph import plain_graph
from .sweeping import proof_of

_QUICK_AT_ONCE = 16  # lemmas; a constant multiplier or a table is too quick to be worth a process of its own
NumberedLemmas = list[tuple[int, wiring.Lemma]]


class _Part(NamedTuple):
    lemmas: NumberedLemmas
    encoding: str


def files_of(
    network: Network, program: BlockProgram, text: bytes, encoding: Encoding, budget: Budget, is_ours: bool = False
) -> dict[str, bytes]:
    """`text` is the program's file. Raises NoCorrespondence, or the checker's Refusal.

    The checker's own first steps say which lemmas there are, and its own formulas are the ones that get proofs. If the
    program `is_ours`, as the translator wrote it, those steps are taken on an excerpt.
    """
    progress("making the certificate")
    flow = Dataflow(network.graph)
    frame = frame_of(network, flow, program, encoding)
    index = {"bnlkit": "certificate", "version": certificate.VERSION} | options_of(network)
    index |= {"encoding": encoding.name, "timing": _timing(program, frame)}
    words, table, claims = program.words, flow.table, claims_of(program, flow.table, frame)
    instances = words.layering[0][words.roles[words.layering[0]] == Role.INSTANCE]
    # The checker spells out the same operations in the same order, but does not count the constants among them.
    numbers = np.cumsum(~table.is_constant)[claims] - 1
    is_mapped = (claims != NONE) & ~table.of_kind("constant", "free", "any", "always")[claims]
    files = {
        timing.FILE: json.dumps(index, indent=1).encode() + b"\n",
        program_file.FILE: text,
        wiring.FILE: _map(program, instances, np.where(is_mapped, numbers, NONE)),
    }
    if is_ours:
        some = first_of_each_kind(program, table, instances[is_mapped[instances]], claims)
        lemmas = lemmas_for(plain_graph(network), program, text, some, numbers, encoding.name)
    else:
        lemmas = list(certificate.reduced(plain_graph(network), in_memory(files)).lemmas)
    wide = [(number, lemma) for number, lemma in enumerate(lemmas, 1) if not has_few_cases(lemma) and is_wide(lemma)]
    for _, proofs in spread(_proofs, _parts(wide, encoding.name), budget) if wide else ():
        files |= proofs
    return files


def _timing(program: BlockProgram, frame: Frame) -> dict[str, Any]:
    if program.feedforward:
        return {}
    words = np.unique(frame.goal_words)
    final = dict(zip(program.words.names.pick(words), program.timing.final[words].tolist(), strict=True))
    return {"period": frame.delay, "printing": frame.precomputation, "final": final}


def _map(program: BlockProgram, instances: Array, numbers: Array) -> bytes:
    names, entries = list(program.words.names), zip(instances.tolist(), numbers[instances].tolist(), strict=True)
    return "".join([f"{names[word]} {'-' if number == NONE else number}\n" for word, number in entries]).encode()


def _parts(lemmas: NumberedLemmas, encoding: str) -> list[_Part]:
    """Each operation on floats alone, the longest first; then the rest in bulk."""
    alone, rest = NumberedLemmas(), NumberedLemmas()
    for number, lemma in sorted(lemmas, key=lambda each: -len(each[1].block.rules)):
        (alone if lemma.function.kind in ("add", "multiply", "fuse", "divide") else rest).append((number, lemma))
    bulk = [rest[at : at + _QUICK_AT_ONCE] for at in range(0, len(rest), _QUICK_AT_ONCE)]
    return [_Part(some, encoding) for some in (*([each] for each in alone), *bulk)]


def _proofs(part: _Part, budget: Budget) -> dict[str, bytes]:
    proofs = {}
    for number, lemma in part.lemmas:
        if (miter := miter_of(lemma, part.encoding)).differs != FALSE:
            # A table and its reference share no inner signal, so sweeping would only spend time.
            if (proof := proof_of(miter, budget, sweep=lemma.function.kind != "steps")) is None:
                raise no_certificate(f"this proof, as the block {lemma.block.name} is not always its operation")
            proofs[certificate.proof_file(number)] = proof
    return proofs
