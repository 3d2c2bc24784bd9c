"""Reading and writing models. The extension picks the format, and only that format's module is loaded.

A reader is `read(data: bytes, source: Source) -> Model`. A writer is `write(model) -> bytes`, or chunks of bytes.
"""

import os
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..arguments import MODEL_SOURCE, FormatLike, ModelLike, OnnxModel, argument, checks_arguments
from ..base import Model
from ..errors import InputError, located, quote
from ..execution.budget import notice
from ..numbers.fixed import FixedFormat
from ..numbers.floats import FloatFormat
from ..numbers.formats import NumberFormat, parse_number_format
from ..numbers.processor import with_standard_floats
from .files import extension, read_bytes, write_file

if TYPE_CHECKING:
    from ..numbers.rounder import Rounder


class _Format(NamedTuple):
    module: str
    writes: str | None = None  # the kind of model that can be saved in it
    reader: str | None = "read"  # the module's function


_FORMATS = {
    ".json": _Format("network_json", writes="network"),
    ".onnx": _Format("onnx", writes="network"),
    ".tflite": _Format("tflite"),
    ".nnet": _Format("nnet"),
    ".bnl": _Format("program_text", writes="bnl"),
    ".sc": _Format("program_text", writes="sc", reader="read_sc"),
    ".sfc": _Format("circuit_text", writes="sfc"),
    ".bnet": _Format("genes.bnet", writes="bnl"),
    ".booleannet": _Format("genes.booleannet"),
    ".txt": _Format("genes.text"),
    ".aeon": _Format("genes.aeon"),
    ".sbml": _Format("genes.sbml"),
    ".xml": _Format("genes.sbml"),
    ".aig": _Format("aiger.binary", writes="aiger"),
    ".aag": _Format("aiger.ascii", writes="aiger"),
    ".v": _Format("verilog", writes="aiger", reader=None),
    ".sv": _Format("systemverilog", writes="rtl", reader=None),
}
_EXPORTS = {
    **dict.fromkeys([".pt", ".pth", ".pt2", ".ckpt"], "make an .onnx file of a PyTorch model with torch.onnx.export"),
    **dict.fromkeys([".h5", ".keras"], "export a Keras model as .onnx, or convert it to .tflite"),
    **dict.fromkeys([".pkl", ".joblib"], "make an .onnx file of a scikit-learn model with skl2onnx"),
}
_VIA_YOSYS = (
    'give the AIGER file from yosys -p "read_verilog -sv FILE; synth -flatten; dffunmap; aigmap; '
    'write_aiger -symbols FILE.aig"'
)


@dataclass(frozen=True)
class Source:
    """What a reader knows besides the content."""

    name: str  # for notices; errors get it from `parse`
    format: FloatFormat | None = None  # the user's choice for a network
    folder: Path | None = None  # where files that the model refers to may lie
    caveats: dict[str, str] = field(default_factory=dict)
    recast: bool = False  # `format` only stands in for fixed point, so rounding into it is nothing to report

    def caveat(self, topic: str, text: str) -> None:
        """Something of the file was left out or assumed, which every verdict about the model has to say."""
        notice(f"{self.name}: {text}")
        self.caveats[topic] = f"{self.caveats[topic]}; {text}" if topic in self.caveats else text

    def account_for(self, rounder: "Rounder[FloatFormat]") -> None:
        """Say what rounding the file's numbers changed. Only those that were lost are a caveat."""
        if not self.recast:
            rounder.report(self.name)
        fates = (rounder.saturated, "saturated"), (rounder.vanished, "became zero")
        if lost := " and ".join(f"{count:,} {fate}" for count, fate in fates if count):  # the notice has said so
            self.caveats["weights"] = f"of the file's numbers, {lost} in {rounder.format}"


@with_standard_floats
@checks_arguments(path=MODEL_SOURCE)
def load(
    path: str | os.PathLike[str] | OnnxModel,
    *,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
    raw: bool = False,
) -> Model:
    """Read a file or an `onnx.ModelProto`. `format` rounds a network into that number format instead of its own.

    `arithmetic` says how the network computes, in every function that is not given another. With `raw`, the values of
    an integer port are its integers, and not the real numbers that those stand for.
    """
    fmt = None if format is None else parse_number_format(argument("format", format))
    if isinstance(path, str | os.PathLike):
        with located(path):
            _format_of(path)
            data = read_bytes(path)
        model = parse_in(fmt, data, extension(path), Source(str(path), folder=Path(path).parent))
        model = replace(model, origin=str(Path(path).absolute()))
    else:
        model = parse_in(fmt, _serialised(path), ".onnx", Source("the onnx.ModelProto"))
    if arithmetic is None and not raw:
        return model
    from ..networks.choosing import under

    return under(model, arithmetic, raw)


def _serialised(model: OnnxModel) -> bytes:
    from google.protobuf.message import EncodeError

    try:
        return model.SerializeToString()
    except (EncodeError, ValueError) as error:
        raise InputError(f"the onnx.ModelProto cannot be read ({error}); save it, and give its path") from None


def parse_in(fmt: NumberFormat | None, data: bytes, suffix: str, source: Source) -> Model:
    """As `parse`, with a network in the format `fmt`. Readers know only floats, so fixed point is cast from those."""
    if not isinstance(fmt, FixedFormat):
        return parse(data, suffix, replace(source, format=fmt))
    from ..networks import Network
    from ..networks.fixing import READING_FORMAT, in_fixed_point

    stand_in = replace(READING_FORMAT, name=fmt.name)  # the readers' messages name the format that the user chose
    model = parse(data, suffix, replace(source, format=stand_in, recast=True))
    if not isinstance(model, Network):
        return model
    with located(source.name):
        network, wrapped = in_fixed_point(model, fmt)
    notice(f"{source.name}: the numbers are cast into {fmt} as hls4ml casts them")
    if wrapped:
        numbers = "1 number of the file is" if wrapped == 1 else f"{wrapped:,} numbers of the file are"
        source.caveat("saturated", f"{numbers} too large for {fmt}, and wrapped")
    return replace(network, caveats={**network.caveats, **source.caveats})


def parse(data: bytes, suffix: str, source: Source) -> Model:
    """Read a model from the uncompressed content of a file with the extension `suffix`."""
    source = replace(source, caveats={})
    with located(source.name):
        module, _, reader = _format_of("model" + suffix)
        if reader is None:
            raise InputError(f"{suffix} files can be written but not read; {_VIA_YOSYS}")
        if not data or data.isspace():
            raise InputError("the file is empty")
        model: Model = getattr(import_module(f".{module}", __name__), reader)(data, source)
    return replace(model, caveats={**model.caveats, **source.caveats}) if source.caveats else model


@with_standard_floats
@checks_arguments()
def save(model: ModelLike, path: str | os.PathLike[str]) -> None:
    """Write a model in a format of its own kind. Nothing is left behind if that fails."""
    model = model if isinstance(model, Model) else load(model)
    with located(path):
        module, kind, _ = _format_of(path)
        if model.kind != kind:
            fitting = " or ".join(suffix for suffix, other in _FORMATS.items() if other.writes == model.kind)
            raise InputError(f"a model of kind {model.kind} is saved as {fitting}; translate it first for another kind")
        if kind == "network":
            _require_storable(model)
        elif extension(path) != ".bnl":  # no other file can hold blocks
            from ..logic.blocks import flat

            model = flat(model)
        if not model.saturates:
            notice(f"{path}: a file holds no arithmetic, so name it again wherever the file is read")
        content = import_module(f".{module}", __name__).write(model)
    write_file(path, content)


def kind_written_by(path: str | os.PathLike[str]) -> str:
    """The kind of model that a file of this name would hold."""
    with located(path):
        if (kind := _format_of(path).writes) is None:
            other = ".onnx" if extension(path) in (".tflite", ".nnet") else ".bnet"
            raise InputError(f"{extension(path)} files can be read but not written; use {other}")
    return kind


def _format_of(path: str | os.PathLike[str]) -> _Format:
    if extension(path) not in _FORMATS:
        remedy = _EXPORTS.get(extension(path), f"use one of {', '.join(_FORMATS)}")
        raise InputError(f"unknown extension {quote(extension(path))}; {remedy}")
    return _FORMATS[extension(path)]


def _require_storable(model: Model) -> None:
    from ..networks import Network

    assert isinstance(model, Network)
    if not model.is_of_floats:
        raise InputError(
            "only a network of floats can be saved; keep the original file, or translate this one to .bnl or .aig"
        )
