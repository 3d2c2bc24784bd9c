"""`bnl gate --init`: a first suite, with a check for each model that lies nearby."""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...model.errors import InputError
from ...model.io.files import extension, write_file
from .documents import suites_in
from .history import History
from .history.git import Repository
from .history.revisions import base_branches

_MODELS = (".onnx", ".tflite", ".nnet", ".bnl", ".sc", ".sfc", ".bnet", ".aeon", ".sbml", ".aig", ".aag")
_NETWORK_MARK = re.compile(rb'"bnlkit"\s*:\s*"network"')
_SKIPPED = ("node_modules", "site-packages", "build", "dist")
_MOST_MODELS, _MOST_FOLDERS = 20, 2_000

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
    gaps: tuple[str, ...]  # why some models nearby may have no check


def write_starter(given: str | os.PathLike[str] | None = None) -> Starter:
    path = Path(given or ".")
    path = path / "bnl.toml" if os.path.isdir(path) else path
    for taken in [path] * os.path.lexists(path) + (suites_in(path.parent) if path.name == "bnl.toml" else []):
        raise InputError(f"{taken} exists already; add checks to it, or give --init another name")
    if path.name == "pyproject.toml":
        raise InputError("--init writes a file of its own, such as bnl.toml; copy its checks as [[tool.bnl.check]]")
    folder = Path(os.path.realpath(path.parent))
    history, branches = History(folder), _branches(folder)
    models, searched_all = _models(folder)
    checks = [_check(model, folder, history, branches) for model in models[:_MOST_MODELS]]
    left_out = [model.relative_to(folder).as_posix() for model in models[_MOST_MODELS:]]
    gaps = [f"{len(left_out):,} more models have no check, such as {left_out[0]}"] if left_out else []
    gaps += [] if searched_all else [f"only the first {_MOST_FOLDERS:,} folders were searched for models"]
    write_file(path, "".join([_HEAD, *(f"# Incomplete: {gap}.\n" for gap in gaps), *checks, _EXAMPLES]).encode())
    return Starter(path, len(checks), tuple(gaps))


def _branches(folder: Path) -> list[str]:
    with suppress(InputError):  # without git, no model has a past
        if repository := Repository.around(folder):
            return base_branches(repository)
    return []


def _models(folder: Path) -> tuple[list[Path], bool]:
    """The models below a folder, and whether that is all of them."""
    found, walk = [], os.walk(folder)
    for parent, folders, names in islice(walk, _MOST_FOLDERS):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _SKIPPED)
        for path in (Path(parent, name) for name in sorted(names)):
            if str(path).isprintable() and os.path.isfile(path) and (extension(path) in _MODELS or _is_network(path)):
                found.append(path)
    return found, next(walk, None) is None


def _is_network(path: Path) -> bool:
    if path.suffix.lower() == ".json":
        with suppress(OSError), open(path, "rb") as file:
            return bool(_NETWORK_MARK.search(file.read(2**16)))
    return False


def _check(model: Path, folder: Path, history: History, branches: list[str]) -> str:
    """A model that the base branch has is compared with its past; any other, with its translation."""
    name = model.relative_to(folder).as_posix()
    target = "sc" if extension(model) == ".bnl" else "bnl"  # a program is its own translation to bnl
    keys: dict[str, object] = {"name": f"{name} translates correctly", "kind": "prove", "model": name, "to": target}
    if extension(model) in (".onnx", ".nnet"):
        keys["format"] = "fp16"
    elif extension(model) in (".aig", ".aag"):
        keys = {"name": f"{name} reaches no bad state", "kind": "check", "model": name}
    for branch in branches:
        with suppress(InputError):
            history.version(model, branch)
            keys = {"name": f"{name} behaves as before", "kind": "equiv", "models": [f"{name}@{branch}", name]}
            break
    return "\n[[check]]\n" + "".join(f"{key} = {json.dumps(keys[key], ensure_ascii=False)}\n" for key in keys)
