"""One result, rendered as text, JUnit, Markdown and HTML. Each file format's module has `render(result) -> bytes`."""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from ...model.errors import InputError
from ...model.io.files import write_file
from .results import GateResult


def prepare_reports(paths: Mapping[str, str], inputs: set[str]) -> None:
    """Refuse, before the long work, a report that could not be written or would replace another file of the run."""
    taken = set(inputs)
    for kind, path in paths.items():
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            continue  # a pipe or device, such as /dev/stdout
        real = Path(os.path.realpath(path))
        if str(real) in taken:
            raise InputError(f"{path}: --{kind} would write over a file that this run uses; name another")
        taken.add(str(real))
        try:
            real.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot make the folder: {error.strerror}") from None
        if os.path.isdir(real) or not os.access(real.parent, os.W_OK):
            raise InputError(f"{path}: --{kind} cannot write there; name a file in a writable folder")


def write_reports(result: GateResult, paths: Mapping[str, str]) -> None:
    for kind, path in paths.items():
        write_file(path, import_module(f".{kind}", __name__).render(result))
