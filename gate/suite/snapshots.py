"""Files read once. The cache key and the workers both get these bytes, so that they cannot disagree."""

import hashlib
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ...model import limits
from ...model.base import Model
from ...model.errors import InputError, located, quote
from ...model.io import Source, parse_in
from ...model.io.files import extension, no_lfs_pointer, read_bytes
from ...model.numbers.formats import parse_number_format
from .history import History, Version
from .history.contents import content_of
from .references import Reference


@dataclass(frozen=True)
class Snapshot:
    name: str
    suffix: str
    content: bytes = field(repr=False)  # decompressed
    beside: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # ONNX external data, by relative path
    commit: str | None = None

    @cached_property
    def digest(self) -> str:
        """Covers all that a reader sees but the name."""
        parts = [self.suffix.encode(errors="replace"), self.content]
        parts += [part for name, data in sorted(self.beside.items()) for part in (os.fsencode(name), data)]
        return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()

    def model(self, number_format: str | None, scratch: str | None = None) -> Model:
        """The model. External data is laid out under `scratch` while it is read."""
        fmt, source = None if number_format is None else parse_number_format(number_format), Source(self.name)
        if not self.beside:
            return parse_in(fmt, self.content, self.suffix, source)
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            for name, data in self.beside.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(data)
            return parse_in(fmt, self.content, self.suffix, replace(source, folder=Path(folder)))


class Snapshots:
    """Reads files from the disk and from git, each of them once. Revisions are those of the repository at `home`."""

    def __init__(self, home: Path) -> None:
        self.history = History(home)
        self._taken: dict[Reference, Snapshot] = {}

    def take(self, reference: Reference) -> Snapshot:
        if reference not in self._taken:
            with located(reference.text):
                self._taken[reference] = self._read(reference)
        return self._taken[reference]

    def version(self, reference: Reference) -> Version:
        assert reference.revision is not None
        return self.history.version(reference.path, reference.revision)

    def _read(self, reference: Reference) -> Snapshot:
        if reference.revision is None:
            content, commit = read_bytes(reference.path), None
        else:
            version = self.version(reference)
            content, commit = _decompressed(content_of(version.file)), version.commit
        suffix, beside = extension(reference.path), {}
        for location in _external_data(content) if suffix == ".onnx" else ():
            with located(f"external data {quote(location)}"):
                beside[os.path.normpath(location)] = no_lfs_pointer(self._beside(reference, location))
        return Snapshot(reference.text, suffix, content, beside, commit)

    def _beside(self, model: Reference, location: str) -> bytes:
        folder = model.path.parent
        outside = InputError("it lies outside the model's folder; save the model with its data inside or beside it")
        if Path(os.path.normpath(location)).parts[:1] == ("..",) or os.path.isabs(location):
            raise outside
        if any(c in location for c in "\0\n\r"):
            raise InputError("this is not the name of a file; export the model again")
        if model.revision is not None:
            return content_of(self.history.version(folder / location, model.revision).file)
        path = Path(os.path.realpath(folder / location))
        if not path.is_relative_to(os.path.realpath(folder)):
            raise outside
        if not os.path.isfile(path):
            raise InputError("it is missing; put that file beside the model")
        try:
            if path.stat().st_size > limits.FILE_BYTES:
                raise InputError("the file is larger than the limit of 2 GiB")
            return path.read_bytes()  # not `read_bytes`: raw weights may begin as gzip does
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}") from None


def _decompressed(content: bytes) -> bytes:
    """By way of a file, so that the limits of `read_bytes` hold."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "blob").write_bytes(content)
        return read_bytes(Path(folder, "blob"))


def _external_data(content: bytes) -> list[str]:
    """The files that an ONNX model refers to. One missed here is missing for the worker too, which is an error."""
    if b"\x0a\x08location" not in content:  # the key that names such a file; most models need no protobuf here
        return []
    from ...model.io.onnx.schema import parse_model

    tensors = [tensor for tensor in parse_model(content).graph.initializer if tensor.data_location == tensor.EXTERNAL]
    return sorted({str(entry.value) for tensor in tensors for entry in tensor.external_data if entry.key == "location"})
