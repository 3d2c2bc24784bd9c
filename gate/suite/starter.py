"""`bnl gate --init`: a first suite, with the checks that fit the files nearby."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError
from ...model.io.files import extension, write_file
from .documents import suites_in
from .history import History
from .history.git import Repository
from .history.revisions import base_branches
from .nearby import MOST_FOLDERS, Found, examined, files_below
from .proposals import Proposal, proposals

_MOST_FILES = 20  # of models, and as many of properties

_HEAD = """\
# Checks for `bnl gate`. Paths are relative to this file, and PATH@REV is a file as it was at a git revision.
# In CI, compare with the branch that changes are merged into: there, HEAD already holds the change.
version = 1
timeout = 600  # seconds for each check; one that needs more is unknown, which fails the gate
"""
_EXAMPLES = """
# [[check]]
# name = "pruning changed nothing"
# kind = "equiv"
# models = ["net.onnx@origin/main", "net.onnx"]
# format = "fp16"
# domain = "-1:1,-1:1"
# expect = "proved"

# [[check]]
# name = "how far fp16 is off"
# kind = "distance"
# models = ["net.onnx", "net.onnx"]
# right-format = "fp16"
# domain = "-1:1,-1:1"
# gap = 10

# [[check]]
# name = "the translations are right"
# kind = "prove"
# model = "net.onnx"
# format = "fp16"

# [[check]]
# name = "no input is unsafe"
# kind = "check"
# model = "net.onnx"
# property = "unsafe.vnnlib"

# [[check]]
# name = "the same cell fates"
# kind = "attractors"
# model = "cell.bnet"
# baseline = "cell.attractors.json"  # `bnl gate --update` writes it
"""


@dataclass(frozen=True)
class Starter:
    path: Path
    checks: int
    gaps: tuple[str, ...]  # why some files nearby may have no check
    to_do: tuple[str, ...]


def write_starter(given: str | os.PathLike[str] | None = None) -> Starter:
    path = Path(given or ".")
    path = path / "bnl.toml" if os.path.isdir(path) else path
    for taken in [path] * os.path.lexists(path) + (suites_in(path.parent) if path.name == "bnl.toml" else []):
        raise InputError(f"{taken} exists already; add checks to it, or give --init another name")
    if path.name == "pyproject.toml":
        raise InputError("--init writes a file of its own, such as bnl.toml; copy its checks as [[tool.bnl.check]]")
    folder = Path(os.path.realpath(path.parent))
    files, gaps = _readable_files(folder)
    checks = list(proposals(files))
    used = {file for check in checks for file in check.files}
    history, branches = History(folder), _branches(folder)
    for file in files:
        if file.role in ("property", "domain"):
            gaps += [] if file in used else [f"{file.name} fits no model here, and has no check"]
        elif past := _against_its_past(file, history, branches):
            checks.append(past)
        elif file not in used:
            checks.append(_on_its_own(file))
    notes = (_comment(f"Incomplete: {gap}.") for gap in gaps)
    write_file(path, "".join([_HEAD, *notes, *map(_table, checks), _EXAMPLES]).encode())
    return Starter(path, len(checks), tuple(gaps), tuple(check.to_do for check in checks if check.to_do))


def _readable_files(folder: Path) -> tuple[list[Found], list[str]]:
    """The files to write checks for, and what was left out."""
    found, searched_all = files_below(folder)
    files, gaps = list[Found](), list[str]()
    for plural, are_properties in ("models", False), ("properties", True):
        group = [file for file in found if (file.role == "property") == are_properties]
        files += map(examined, group[:_MOST_FILES])
        if rest := group[_MOST_FILES:]:
            gaps.append(f"{len(rest):,} more {plural} have no check, such as {rest[0].name}")
    gaps += [f"{file.name} cannot be read, and has no check: {file.problem}" for file in files if file.problem]
    gaps += [] if searched_all else [f"only the first {MOST_FOLDERS:,} folders were searched for models"]
    return [file for file in files if not file.problem], gaps


def _branches(folder: Path) -> list[str]:
    with suppress(InputError):  # without git, no model has a past
        if repository := Repository.around(folder):
            return base_branches(repository)
    return []


def _against_its_past(model: Found, history: History, branches: list[str]) -> Proposal | None:
    for branch in branches:
        with suppress(InputError):
            history.version(model.path, branch)
            models = [f"{model.name}@{branch}", model.name]
            return Proposal((model,), {"name": f"{model.name} behaves as before", "kind": "equiv", "models": models})
    return None


def _on_its_own(model: Found) -> Proposal:
    name, suffix = model.name, extension(model.path)
    if model.role == "netlist":
        return Proposal((model,), {"name": f"{name} reaches no bad state", "kind": "check", "model": name})
    target = "sc" if suffix == ".bnl" else "bnl"  # a program is its own translation to bnl
    keys: dict[str, object] = {"name": f"{name} translates correctly", "kind": "prove", "model": name, "to": target}
    if model.of_floats and suffix in (".onnx", ".nnet"):
        keys["format"] = "fp16"
    return Proposal((model,), keys)


def _table(check: Proposal) -> str:
    keys = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in check.keys.items())
    to_do = _comment(f"To do: {check.to_do}.") if check.to_do else ""
    return "".join(["\n", to_do, "[[check]]\n", *keys, *map(_comment, check.hints)])


def _comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text) + "\n"
