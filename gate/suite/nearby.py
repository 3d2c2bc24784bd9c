"""The models and properties below a folder, with just enough about each to tell which belong together."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal

from ...model.errors import InputError
from ...model.execution.budget import without_notices
from ...model.io import load
from ...model.io.files import extension
from ...model.io.genes.text import reader_of
from ...model.io.vnnlib import load_property
from ...model.logic.hardware import Hardware
from ...model.networks import Network

MOST_FOLDERS = 2_000

Role = Literal["network", "program", "netlist", "genes", "property", "domain"]
"""A `domain` is a property that reads no output."""

_ROLES: dict[str, Role] = {
    **dict.fromkeys([".onnx", ".tflite", ".nnet", ".json"], "network"),
    **dict.fromkeys([".bnl", ".sc", ".sfc"], "program"),
    **dict.fromkeys([".aig", ".aag"], "netlist"),
    **dict.fromkeys([".bnet", ".booleannet", ".txt", ".aeon", ".sbml"], "genes"),
    ".vnnlib": "property",
}
_NETWORK_MARK = re.compile(rb'"bnlkit"\s*:\s*"network"')
_ENCODING = re.compile(rb"^\.encoding[ \t]+\w+[ \t]+([^\r\n#]+)", re.MULTILINE)
_SKIPPED = ("node_modules", "site-packages", "build", "dist")
_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Found:
    path: Path
    name: str  # as the suite writes it
    role: Role
    inputs: int = 0
    outputs: int = 0
    feedforward: bool = False
    of_floats: bool = False
    bad_states: int = 0  # of a netlist
    format: str | None = None  # of a program's words, if it names one
    problem: str | None = None  # why the file cannot be read

    @property
    def stem(self) -> str:
        return Path(self.path.name.removesuffix(".gz")).stem

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(re.findall(r"[^\W_]+", self.stem.lower()))


def files_below(folder: Path) -> tuple[list[Found], bool]:
    """The files, not yet `examined`, and whether every folder was searched."""
    found, walk = [], os.walk(folder)
    for parent, folders, names in islice(walk, MOST_FOLDERS):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _SKIPPED)
        for path in (Path(parent, name) for name in sorted(names)):
            if str(path).isprintable() and extension(path) in _ROLES and os.path.isfile(path) and _is_ours(path):
                found.append(Found(path, path.relative_to(folder).as_posix(), _ROLES[extension(path)]))
    return found, next(walk, None) is None


def examined(file: Found) -> Found:
    """With what the file's content says. Its notices are left to the gate, which gives them when it runs the check."""
    try:
        with without_notices():
            return _with_content(file)
    except InputError as error:
        return replace(file, problem=str(error).removeprefix(f"{file.path}: "))


def _with_content(file: Found) -> Found:
    if file.role == "network":
        network = load(file.path)
        assert isinstance(network, Network)
        sized = replace(file, inputs=len(network.input_names), outputs=len(network.output_names))
        return replace(sized, feedforward=network.feedforward, of_floats=network.is_of_floats)
    if file.role == "netlist":
        netlist = load(file.path)
        assert isinstance(netlist, Hardware)
        return replace(file, outputs=len(netlist.outputs), bad_states=len(netlist.bad))
    if file.role == "property":
        stated = load_property(file.path)
        reads_outputs = any(kind == "Y" for compared in stated.comparisons for (kind, _), _ in compared.terms)
        role: Role = "property" if reads_outputs else "domain"
        return replace(file, role=role, inputs=stated.inputs, outputs=stated.outputs)
    if file.role == "program" and (encoding := _ENCODING.search(_head(file.path))):  # a program may be huge
        return replace(file, format=encoding[1].decode(errors="replace").strip())
    return file


def _is_ours(path: Path) -> bool:
    """Most .json and .txt files hold something else."""
    if extension(path) == ".json":
        return bool(_NETWORK_MARK.search(_head(path)))
    if extension(path) == ".txt":
        with suppress(InputError), without_notices():
            return reader_of(_head(path)) is not None
        return False
    return True


def _head(path: Path) -> bytes:
    with suppress(OSError), open(path, "rb") as file:
        return file.read(_HEAD_BYTES)
    return b""
