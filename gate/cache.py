"""Answers and counterexamples of earlier runs.

An entry is a file of its own, which appears whole or not at all, so a kill or a second gate can do no harm. Its first
line is a digest of its name and of the JSON that follows: a damaged or misplaced entry is a miss.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.execution.budget import notice
from ..model.io.files import write_file
from ..report.blocks import Data
from .running.jobs import Answer, CheckInputs, build

VERSION = 1
_KEPT_COUNTEREXAMPLES = 8
_READERS = ("defusedxml", "flatbuffers", "onnx", "protobuf", "tflite")
_TRUSTED_LIBRARIES = (*_READERS, "dd", "dratify", "llvmlite", "ml_dtypes", "numba", "numpy", "python-sat")


class Cache:
    """With no folder, it remembers nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and folder / f"v{VERSION}"
        self._writable = True

    def answer(self, inputs: CheckInputs, timeout: float) -> Answer | None:
        match self._read(_answer_entry(inputs)):
            case {"result": dict(result), "notices": list(notices), "names": dict(names), "timeout": float(had)}:
                if had < timeout and _may_say_more_with_time(inputs.kind, result):
                    return None
                answer = _under_present_names(result, notices, names, inputs)
                return answer if answer.is_final else None
        return None

    def counterexamples(self, name: str) -> tuple[Data, ...]:
        """What refuted the check of this name before, the latest first. They are guesses until they are replayed."""
        match self._read(_counterexample_entry(name)):
            case {"counterexamples": list(found)}:
                return tuple(each for each in found if isinstance(each, dict))
        return ()

    def keep(self, name: str, inputs: CheckInputs, answer: Answer, timeout: float) -> None:
        if answer.result is None or not answer.is_final:
            return
        names = {role: file.name for role, file in inputs.files.items()}
        entry = {"result": answer.result, "notices": answer.notices, "names": names, "timeout": float(timeout)}
        self._write(_answer_entry(inputs), entry)
        if inputs.kind in ("equiv", "check") and (found := answer.result.get("counterexample")):
            latest = {key: found[key] for key in ("input", "stream", "output_index", "round") if key in found}
            kept = [latest, *(each for each in self.counterexamples(name) if each != latest)]
            self._write(_counterexample_entry(name), {"counterexamples": kept[:_KEPT_COUNTEREXAMPLES]})

    def _read(self, entry: str) -> Any:
        if self._folder is None or not os.path.isfile(self._folder / entry):
            return None
        with suppress(OSError, ValueError, RecursionError):
            seal, _, body = (self._folder / entry).read_bytes().partition(b"\n")
            if seal == _seal(entry, body):
                return json.loads(body)
        return None

    def _write(self, entry: str, content: Data) -> None:
        if self._folder is None or not self._writable:
            return
        try:
            body = json.dumps(content).encode()
            self._folder.mkdir(parents=True, exist_ok=True)
            if not os.path.exists(self._folder / ".gitignore"):
                write_file(self._folder / ".gitignore", b"*\n")
            write_file(self._folder / entry, _seal(entry, body) + b"\n" + body)
        except (OSError, ValueError, InputError) as error:
            self._writable = False
            notice(f"nothing more is cached in this run: {error}")


def _may_say_more_with_time(kind: str, result: Data) -> bool:
    """A proof for one length may stand in for a search of every length that ran out, and that could still refute."""
    return kind == "equiv" and result.get("verdict") == "proved" and "length" in result.get("assumed", {})


def _answer_entry(inputs: CheckInputs) -> str:
    """The key. It is sound because a worker is given `inputs` and nothing else but limits."""
    contents = {role: file.digest for role, file in inputs.files.items()}
    return f"answer-{_digest([build(), _libraries(), inputs.kind, contents, inputs.options])}"


@cache
def _libraries() -> dict[str, str]:
    """A release of one of these may mend a fault that an answer rests on."""
    found = {}
    for name in _TRUSTED_LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def _counterexample_entry(name: str) -> str:
    return f"counterexamples-{_digest(name)}"


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _seal(entry: str, body: bytes) -> bytes:
    return hashlib.sha256(entry.encode() + body).hexdigest().encode()


def _under_present_names(
    result: dict[str, Any], notices: list[str], names: Mapping[str, str], inputs: CheckInputs
) -> Answer:
    """The files had these `names`, by role, when the answer was stored. The same content may have another by now."""
    present = {name: inputs.files[role].name for role, name in names.items()}
    if "property" in names and "property" in (assumed := result.get("assumed", {})):
        assumed["property"] = inputs.files["property"].name + assumed["property"].removeprefix(names["property"])

    def renamed(text: str) -> str:  # a notice begins with its file's name
        return next((new + text[len(old) :] for old, new in present.items() if text.startswith(f"{old}: ")), text)

    return Answer(result, notices=tuple(map(renamed, notices)))
