"""One result, rendered as text, JUnit, Markdown and HTML. Each file format's module has `render(result) -> bytes`."""

import os
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path

from ...model.errors import InputError
from ...model.io.files import require_distinct, write_file
from .results import GateResult


def prepare_reports(paths: Mapping[str, str], inputs: Iterable[Path]) -> None:
    """Refuse, before the long work, a report that could not be written or would replace another file of the run."""
    require_distinct(paths.values(), inputs)
    for kind, path in paths.items():
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            continue  # a pipe or device, such as /dev/stdout
        real = Path(os.path.realpath(path))
        try:
            real.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot make the folder: {error.strerror}") from None
        if os.path.isdir(real) or not os.access(real.parent, os.W_OK):
            raise InputError(f"{path}: --{kind} cannot write there; name a file in a writable folder")


def write_reports(result: GateResult, paths: Mapping[str, str]) -> list[InputError]:
    """The errors of those that could not be written. One of them does not hold back the others."""
    errors = []
    for kind, path in paths.items():
        try:
            write_file(path, import_module(f".{kind}", __name__).render(result))
        except InputError as error:
            errors.append(error)
    return errors
