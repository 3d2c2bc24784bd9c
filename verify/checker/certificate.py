"""The files of a certificate, and the steps of checking it. Each step raises a `Refusal` if it fails."""

import json
from collections.abc import Callable
from typing import NamedTuple

from . import program, timing, wiring
from .gates import FALSE
from .lemmas import Miter, enumeration_fault, exact_fault, has_few_cases, is_wide, miter_of, proof_fault
from .network import Data, Network
from .numbers import width
from .refusal import Refusal

VERSION = 1
Files = Callable[[str], bytes]
"""The content of the certificate's file of that name, or an OSError."""


class Reduction(NamedTuple):
    """What is left of the claim once the ports, the time and the wiring are checked."""

    encoding: str
    timing: Data
    instances: int
    lemmas: dict[wiring.Lemma, str]


def check(graph: Data, files: Files, show: Callable[[str, Miter], None] = lambda *_: None) -> Reduction:
    """It returns only if the certificate's program prints what the network prints. `show` gets each proof's formula."""
    reduction = reduced(graph, files)
    for number, (lemma, instance) in enumerate(reduction.lemmas.items(), 1):
        step, file = f"lemma {number}", program.FILE
        fault = exact_fault(lemma, reduction.encoding)
        if not fault and not has_few_cases(lemma):  # then that was only a sample
            miter = miter_of(lemma, reduction.encoding)
            if miter.differs == FALSE:
                continue  # both sides are the same gates
            if is_wide(lemma):
                file = proof_file(number)
                show(file, miter)
                fault = proof_fault(miter, _read(files, file, step))
            else:
                fault = enumeration_fault(miter)
        if fault:
            raise Refusal(step, file, f"for the block {lemma.block.name}, as {instance} uses it: {fault}")
    return reduction


def proof_file(lemma: int) -> str:
    return f"lemma-{lemma}.drat"


def reduced(graph: Data, files: Files) -> Reduction:
    index = _index(_read(files, timing.FILE, "index"))
    network, encoding = Network(graph), index["encoding"]
    parsed = program.Program(_read(files, program.FILE, "program"))
    frame = timing.frame_of(network, parsed, encoding)
    claims = wiring.read_map(_read(files, wiring.FILE, "map"), parsed)
    timing.check_time(network, parsed, list(claims), index["timing"])
    lemmas = wiring.lemmas_of(network, parsed, frame, claims, encoding)
    for lemma, instance in lemmas.items():  # so every word that holds a value is as wide as that value's word
        if len(lemma.block.result) != width(lemma.function.result, encoding):
            raise program.refusal(parsed.words[instance].line, f"{instance} is not as wide as its operation", "wiring")
    return Reduction(encoding, index["timing"], len(claims), lemmas)


def _index(text: str) -> Data:
    try:
        index = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Refusal("index", timing.FILE, f"it is not JSON: {error}") from None
    match index:
        case {"bnlkit": "certificate", "version": version} if version != VERSION:
            raise Refusal("index", timing.FILE, f"it is not of version {VERSION}, which this checker reads")
        case {"bnlkit": "certificate", "version": _, "encoding": "onehot" | "binary", "timing": dict()}:
            return dict(index)
    raise Refusal("index", timing.FILE, "expected a certificate with its version, encoding and timing")


def _read(files: Files, name: str, step: str) -> str:
    try:
        return files(name).decode("utf-8-sig")
    except OSError as error:
        raise Refusal(step, name, f"the file cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise Refusal(step, name, f"byte {error.start} is not UTF-8; save the file as that") from None
