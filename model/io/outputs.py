"""What is checked of a command's output files before its work begins, so that neither the work nor an input is lost."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from .files import Where, extension, read_bytes, require_distinct

_LOCATION_KEY = b"\x0a\x08location"  # in each ONNX file that has external data; the others need no parsing


def require_outputs(outputs: Iterable[Where], inputs: Iterable[object]) -> None:
    """Refuse an output that has no folder, or that is an input or another output."""
    paths = [path for path in outputs if path is not None]
    for path in paths:
        place = Path(path).absolute()
        if os.path.isdir(place) or not os.path.isdir(place.parent):
            cause = "it is a folder" if os.path.isdir(place) else "its folder does not exist"
            raise InputError(f"{path}: cannot write the file, as {cause}; name a file in a folder that exists")
    if paths:
        require_distinct(paths, files_read(inputs))


def require_folder(path: str | os.PathLike[str]) -> None:
    """Refuse a name at which no folder can be made."""
    folder = Path(path).absolute()
    if not next(place for place in (folder, *folder.parents) if os.path.exists(place)).is_dir():
        raise InputError(f"{path}: this is a file or lies under one; name a folder")


def files_read(inputs: Iterable[object]) -> list[Path]:
    """The inputs that name files, as a domain or property may or may not, and the external data of ONNX models."""
    files = [Path(given) for given in inputs if isinstance(given, str | os.PathLike) and os.path.isfile(given)]
    return files + [data for file in files if extension(file) == ".onnx" for data in _external_data(file)]


def _external_data(model: Path) -> list[Path]:
    with suppress(InputError):  # loading the model will report it
        if _LOCATION_KEY in (content := read_bytes(model)):
            from .onnx.schema import parse_model

            return [model.parent / location for location in sorted(set(_locations(parse_model(content))))]
    return []


def _locations(model: Any) -> Iterator[str]:
    """Tensors also lie in nodes, subgraphs and functions, so every message is visited."""
    pending = [model]
    while pending:
        message = pending.pop()
        if message.DESCRIPTOR.name == "TensorProto":
            yield from (os.fsdecode(entry.value) for entry in message.external_data if entry.key == "location")
            continue
        for field, value in message.ListFields():
            if field.message_type is not None:
                pending += [value] if hasattr(value, "DESCRIPTOR") else value
