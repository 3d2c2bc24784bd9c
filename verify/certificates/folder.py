"""A certificate's folder. It is made in memory, and written only once it is whole."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from errno import ENOENT
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...model import limits
from ...model.errors import InputError
from ...model.execution.budget import notice
from ...model.io.files import require_distinct, write_file
from ...model.io.outputs import files_read, require_folder

if TYPE_CHECKING:
    from ...model.networks import Network
    from ..checker.certificate import Files

_INDEX, _PROGRAM = "certificate.json", "program.bnl"
_KEPT = "own_program"  # in the index: the program was in the folder before, and may be the user's only copy
_OURS = re.compile(r"certificate\.json|program\.bnl|map\.txt|lemma-\d+\.drat")


def options_of(network: "Network") -> dict[str, Any]:
    """What the index notes of how the network was read. It is for people, and the checker ignores it."""
    return {"format": network.words("binary").formats, "arithmetic": network.arithmetic.name}


def in_memory(files: Mapping[str, bytes]) -> "Files":
    def read(name: str) -> bytes:
        if name not in files:
            raise OSError(ENOENT, os.strerror(ENOENT))
        return files[name]

    return read


def on_disk(folder: Path) -> "Files":
    def read(name: str) -> bytes:
        if os.path.exists(folder / name) and not os.path.isfile(folder / name):  # a pipe might never end
            raise OSError(0, "It is no regular file")
        if os.path.getsize(folder / name) > limits.FILE_BYTES:
            raise OSError(0, "It is larger than the limit of 2 GiB")
        return (folder / name).read_bytes()

    return read


def index_in(folder: Path) -> dict[str, Any]:
    """Empty unless the folder holds a certificate."""
    with suppress(OSError, ValueError, RecursionError):
        index = json.loads(on_disk(folder)(_INDEX))
        if isinstance(index, dict) and index.get("bnlkit") == "certificate":
            return index
    return {}


def require_place(folder: str | os.PathLike[str], inputs: Iterable[object]) -> None:
    """Only an earlier certificate is replaced. Its program may be the one to certify, and then it stays."""
    if not os.fspath(folder):
        raise InputError("the certificate's folder has an empty name; write . for the current one")
    require_folder(folder)
    read = files_read(inputs)
    replaced = [path for path in _ours(Path(folder)) if not _is_the_program(path, read)]
    index = index_in(Path(folder))
    if lost := [path for path in replaced if not index or (path.name == _PROGRAM and index.get(_KEPT))]:
        raise InputError(f"{folder}: {lost[0].name} would be replaced; name another folder")
    require_distinct(replaced, read)


def write(folder: str | os.PathLike[str], files: Mapping[str, bytes], inputs: Iterable[object]) -> None:
    """The index comes first, so that a folder whose writing was cut short is still known as ours."""
    if not files:
        notice(f"no certificate was written to {folder}, as nothing was proved")
        return
    folder, read = Path(folder), files_read(inputs)
    kept = _is_the_program(folder / _PROGRAM, read)
    if kept and (folder / _PROGRAM).read_bytes() != files[_PROGRAM]:
        raise InputError(f"{folder / _PROGRAM}: the certificate needs this written anew; name another folder")
    if kept:
        files = {**files, _INDEX: json.dumps(json.loads(files[_INDEX]) | {_KEPT: True}, indent=1).encode() + b"\n"}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for stale in _ours(folder):
            if stale.name not in files:
                stale.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot write the folder: {error.strerror or error}") from None
    for name in sorted(files.keys() - ({_PROGRAM} if kept else set())):
        write_file(folder / name, files[name])


def _ours(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _OURS.fullmatch(path.name))


def _is_the_program(path: Path, inputs: list[Path]) -> bool:
    return path.name == _PROGRAM and path.is_file() and any(map(path.samefile, inputs))
