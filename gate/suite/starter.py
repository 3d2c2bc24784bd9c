"""`bnl gate --init`: a first suite, with the checks that fit the files nearby."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError
from ...model.io.files import write_file
from .documents import suites_in
from .history import History
from .history.git import Repository
from .history.revisions import base_branches
from .nearby import MOST_FOLDERS, Found, examined, files_below
from .proposals import Proposal, on_its_own, proposals

_MOST_FILES = 20  # of models, and as many of properties
_WHY_UNUSED = {
    "property": "fits no model here",
    "domain": "fits no pair of models here",
    "netlist": "has no bad states and nothing to be compared with",
}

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
# gap = 10  # this only measures; to fail past a bound, use equiv with compare = "within:0.1"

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
    path = _free_path(Path(given or "."))
    folder = Path(os.path.realpath(path.parent))
    files, gaps = _readable_files(folder)
    checks = _checks(files, folder)
    used = {file for check in checks for file in check.files}
    gaps += [f"{file.name} {_WHY_UNUSED[file.role]}, and has no check" for file in files if file not in used]
    notes = (_comment(f"Incomplete: {gap}.") for gap in gaps)
    write_file(path, "".join([_HEAD, *notes, *map(_table, checks), _EXAMPLES]).encode())
    return Starter(path, len(checks), tuple(gaps), tuple(check.to_do for check in checks if check.to_do))


def _free_path(given: Path) -> Path:
    """Where the suite goes. A new bnl.toml must not hide the checks of a pyproject.toml beside it."""
    path = given / "bnl.toml" if os.path.isdir(given) else given
    taken = [path] if os.path.lexists(path) else suites_in(path.parent) if path.name == "bnl.toml" else []
    if taken:
        raise InputError(f"{taken[0]} exists already; add checks to it, or give --init another name")
    if path.name == "pyproject.toml":
        raise InputError("--init writes a file of its own, such as bnl.toml; copy its checks as [[tool.bnl.check]]")
    return path


def _checks(files: list[Found], folder: Path) -> list[Proposal]:
    """Those that the files suggest; then each model against its past, or on its own if it is in no check yet."""
    checks, history, branches = list(proposals(files)), History(folder), _branches(folder)
    used = {file for check in checks for file in check.files}
    for model in (file for file in files if file.role not in ("property", "domain")):
        if check := _against_its_past(model, history, branches) or (model not in used and on_its_own(model)):
            checks.append(check)
    return checks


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


def _table(check: Proposal) -> str:
    keys = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in check.keys.items())
    to_do = _comment(f"To do: {check.to_do}.") if check.to_do else ""
    return "".join(["\n", to_do, "[[check]]\n", *keys, *map(_comment, check.hints)])


def _comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text) + "\n"
