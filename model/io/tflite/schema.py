"""From the flatbuffer to plain records. Nothing after this module follows an offset of the file."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import tflite
from flatbuffers.number_types import Int32Flags

from ... import limits
from ...errors import InputError, located, quote
from ...execution.kernels import Array

AGAIN = "convert the model again"

_WINDOW = "Padding StrideW StrideH"
_DILATED = "FusedActivationFunction DilationWFactor DilationHFactor"
# For each table of options, all the fields that we know. One that the file has beyond them could change a result.
_OPTIONS = {
    "AddOptions": "FusedActivationFunction PotScaleInt16",
    "ArgMaxOptions": "OutputType",
    "Conv2DOptions": f"{_WINDOW} {_DILATED} QuantizedBiasType",
    "DepthwiseConv2DOptions": f"{_WINDOW} DepthMultiplier {_DILATED}",
    "DequantizeOptions": "",
    "ExpandDimsOptions": "",
    "FullyConnectedOptions": "FusedActivationFunction WeightsFormat KeepNumDims AsymmetricQuantizeInputs "
    "QuantizedBiasType",
    "GeluOptions": "Approximate",
    "HardSwishOptions": "",
    "MaximumMinimumOptions": "",
    "MulOptions": "FusedActivationFunction",
    "PackOptions": "ValuesCount Axis",
    "Pool2DOptions": f"{_WINDOW} FilterWidth FilterHeight FusedActivationFunction",
    "QuantizeOptions": "",
    "ReducerOptions": "KeepDims",
    "ReshapeOptions": "NewShape",
    "ShapeOptions": "OutType",
    "SoftmaxOptions": "Beta",
    "SqueezeOptions": "SqueezeDims",
    "StridedSliceOptions": "BeginMask EndMask EllipsisMask NewAxisMask ShrinkAxisMask Offset",
}
_TENSOR_FIELDS, _QUANTISATION_FIELDS, _OPERATOR_FIELDS, _BUFFER_FIELDS = 10, 7, 14, 3
_AXES = 6  # XNNPACK has no more, and LiteRT's own kernels, which take over, round differently
PLAIN_INTEGERS = ("int32", "int64")  # of shapes, biases and labels
_TYPES = ("float32", "int8", "uint8", *PLAIN_INTEGERS)


@dataclass(frozen=True, eq=False)
class FileTensor:
    name: str
    shape: tuple[int, ...]
    open_axes: tuple[int, ...]  # those that a program may resize
    type: str  # one of _TYPES
    scales: Array  # none, one, or one for each index along `axis`
    zeros: Array
    axis: int
    data: Array | None  # of a constant


@dataclass(frozen=True)
class Step:
    place: str
    operator: str
    inputs: tuple[FileTensor | None, ...]  # None where an optional one is left out
    output: FileTensor
    options_table: str | None
    options: Mapping[str, Any]


NamedPorts = tuple[tuple[str, FileTensor], ...]


@dataclass(frozen=True)
class Signature:
    """The names by which a program may give the inputs and fetch the results."""

    inputs: NamedPorts
    outputs: NamedPorts


@dataclass(frozen=True)
class File:
    inputs: tuple[FileTensor, ...]
    outputs: tuple[FileTensor, ...]
    steps: tuple[Step, ...]
    metadata: frozenset[str]  # the names of its entries
    signatures: tuple[Signature, ...]


def parse_file(data: bytes, supported: Mapping[str, object]) -> File:
    """`supported` is keyed by the operators that may occur."""
    if data[4:8] != b"TFL3":
        raise InputError("this is no TensorFlow Lite model, which has TFL3 from its fifth byte; check the extension")
    return _Parser(data, supported).file()


class _Parser:
    def __init__(self, data: bytes, supported: Mapping[str, object]) -> None:
        self._data, self._supported = data, supported
        self._tensors: dict[int, FileTensor] = {}
        self._part = "its header"

    def file(self) -> File:
        try:
            return self._file()
        except (struct.error, TypeError, ValueError, IndexError, OverflowError):  # how flatbuffers meets a bad offset
            raise InputError(f"the file is cut short or damaged at {self._part}; copy or {AGAIN}") from None

    def _file(self) -> File:
        model = self._model = tflite.Model.GetRootAs(self._data, 0)
        if model.Version() != 3:
            raise InputError(f"the file has schema version {model.Version()}, and only 3 is known; {AGAIN}")
        if model.SubgraphsLength() != 1:
            raise InputError(
                f"the file has {model.SubgraphsLength():,} subgraphs; convert one signature, without loops or branches"
            )
        graph = self._graph = model.Subgraphs(0)
        lists = graph.OperatorsLength(), graph.InputsLength(), graph.OutputsLength(), model.MetadataLength()
        if max(lists) > limits.TFLITE_OPERATORS:
            raise InputError(f"the file is past the limit of {limits.TFLITE_OPERATORS:,} operators or ports; {AGAIN}")
        metadata = frozenset(_text(model.Metadata(k).Name()) for k in range(model.MetadataLength()))
        steps = tuple(map(self._step, range(graph.OperatorsLength())))
        self._part = "its inputs and outputs"
        inputs, outputs = (tuple(map(self._tensor, _vector(graph, port).tolist())) for port in ("Inputs", "Outputs"))
        self._part = "its signatures"
        return File(inputs, outputs, steps, metadata, self._signatures())

    def _signatures(self) -> tuple[Signature, ...]:
        signatures, room = [], limits.TFLITE_OPERATORS
        for table in map(self._model.SignatureDefs, range(self._model.SignatureDefsLength())):
            _checked(table.SubgraphIndex(), 1, "subgraph")
            if (room := room - 1 - table.InputsLength() - table.OutputsLength()) < 0:
                raise InputError(f"its signatures are past the limit of {limits.TFLITE_OPERATORS:,} ports; {AGAIN}")
            signatures.append(Signature(self._named(table, "Inputs"), self._named(table, "Outputs")))
        return tuple(signatures)

    def _named(self, signature: Any, side: str) -> NamedPorts:
        entries = map(getattr(signature, side), range(getattr(signature, f"{side}Length")()))
        return tuple((_text(entry.Name()), self._tensor(entry.TensorIndex())) for entry in entries)

    def _step(self, number: int) -> Step:
        self._part = place = f"node {number}"
        table = self._graph.Operators(number)
        with located(place):
            operator = self._operator(table.OpcodeIndex())
        self._part = place = f"{place} ({operator})"
        with located(place):
            if operator not in self._supported:
                raise InputError(
                    f"this operator is not supported; convert the model up to it, or use {', '.join(self._supported)}"
                )
            _require_known(table, _OPERATOR_FIELDS, "it")
            if table.OutputsLength() != 1 or table.InputsLength() > limits.TENSOR_RANK:
                raise InputError(f"it has {table.InputsLength()} inputs and {table.OutputsLength()} outputs; {AGAIN}")
            if table.BuiltinOptions2Type() or table.IntermediatesLength() or table.CustomOptionsLength():
                raise InputError(f"it has options that are not this operator's; {AGAIN}")
            inputs = tuple(None if k == -1 else self._tensor(k) for k in _vector(table, "Inputs").tolist())
            output = self._tensor(table.Outputs(0))
            return Step(f"node {number} ({operator} {quote(output.name)})", operator, inputs, output, *_options(table))

    def _operator(self, index: int) -> str:
        entry = self._model.OperatorCodes(_checked(index, self._model.OperatorCodesLength(), "operator code"))
        # A runtime takes the greater of the two fields, while the package's own getter prefers the old one.
        code = max(entry.DeprecatedBuiltinCode(), entry._tab.GetSlot(10, 0, Int32Flags))
        if code == tflite.BuiltinOperator.CUSTOM:
            return f"custom {quote(_text(entry.CustomCode()))}"
        return _names(tflite.BuiltinOperator).get(code, f"operator {code}")

    def _tensor(self, index: int) -> FileTensor:
        if index not in self._tensors:
            table = self._graph.Tensors(_checked(index, self._graph.TensorsLength(), "tensor"))
            name = _text(table.Name())
            with located(f"tensor {quote(name) if name else index}"):
                self._tensors[index] = self._new_tensor(name, table)
        return self._tensors[index]

    def _new_tensor(self, name: str, table: Any) -> FileTensor:
        _require_known(table, _TENSOR_FIELDS, "it has its data in another file, or it")
        element = _names(tflite.TensorType).get(table.Type(), f"type {table.Type()}").lower()
        if element not in _TYPES:
            raise InputError(f"it holds {element}; convert the model to float32, or with full int8 quantisation")
        if table.IsVariable():
            raise InputError("it is a variable, which keeps its value between runs; make it an input and an output")
        if table.Sparsity() is not None:
            raise InputError(f"it is stored as a sparse tensor; {AGAIN} without the sparsity optimisation")
        if len(shape := _short(table, "Shape")) > _AXES:
            raise InputError(f"it has {len(shape)} axes, and at most {_AXES} are supported; merge some and {AGAIN}")
        if min(shape, default=1) < 1 or math.prod(shape) > limits.EDGES:
            raise InputError(
                f"its shape {list(shape)} is empty, or past {limits.EDGES:,} elements; use a smaller model"
            )
        open_axes = tuple(axis for axis, size in enumerate(_short(table, "ShapeSignature")) if size < 0)
        scales, zeros, axis = _quantisation(table.Quantization() if element != "float32" else None)
        return FileTensor(name, shape, open_axes, element, scales, zeros, axis, self._content(table, element, shape))

    def _content(self, tensor: Any, element: str, shape: tuple[int, ...]) -> Array | None:
        buffer = self._model.Buffers(_checked(tensor.Buffer(), self._model.BuffersLength(), "buffer"))
        _require_known(buffer, _BUFFER_FIELDS, "its buffer")
        if buffer.Offset() > 1:
            raise InputError(f"its data lies outside the flatbuffer; {AGAIN} without buffer offsets")
        content, dtype = _vector(buffer, "Data"), np.dtype(element).newbyteorder("<")
        if not len(content):
            return None
        if len(content) != (needed := math.prod(shape) * dtype.itemsize) or not tensor.Buffer():
            raise InputError(
                f"its shape {list(shape)} needs {needed:,} bytes, but buffer {tensor.Buffer()} has {len(content):,}; "
                f"{AGAIN}, without compression"
            )
        return content.view(dtype).reshape(shape)


def _quantisation(table: Any) -> tuple[Array, Array, int]:
    if table is None:
        return np.zeros(0, np.float32), np.zeros(0, np.int64), 0
    _require_known(table, _QUANTISATION_FIELDS, "its quantisation")
    if table.DetailsType():
        raise InputError(f"it has a custom or blockwise quantisation; {AGAIN} with full int8 quantisation")
    scales, zeros = _vector(table, "Scale"), _vector(table, "ZeroPoint")
    if len(scales) != len(zeros):
        raise InputError(f"it has {len(scales):,} scales but {len(zeros):,} zero points; {AGAIN}")
    for scale in scales[~(np.isfinite(scales) & (scales >= np.finfo(np.float32).tiny))][:1]:
        raise InputError(f"its scale is {scale}, but must be a positive, normal, finite float; calibrate and {AGAIN}")
    return scales, zeros, table.QuantizedDimension()


def _options(operator: Any) -> tuple[str | None, dict[str, Any]]:
    kind, found = operator.BuiltinOptionsType(), operator.BuiltinOptions()
    if not kind or found is None:
        return None, {}
    name = _names(tflite.BuiltinOptions).get(kind, f"options {kind}")
    if name not in _OPTIONS:
        return name, {}
    table, fields = getattr(tflite, name)(), _OPTIONS[name].split()
    table.Init(found.Bytes, found.Pos)
    _require_known(table, len(fields), "its table of options")
    return name, {f: _short(table, f) if hasattr(table, f"{f}Length") else getattr(table, f)() for f in fields}


def _require_known(table: Any, fields: int, what: str) -> None:
    """A table's vtable has its own size and the table's, and then two bytes for each field: 0 if that is absent."""
    content, position = table._tab.Bytes, table._tab.Pos
    vtable = position - table._tab.Get(Int32Flags, position)
    (size,) = struct.unpack_from("<H", content, vtable)
    if any(content[vtable + 4 + 2 * fields : vtable + size]):
        raise InputError(f"{what} has a field that this reader does not know; {AGAIN} with the default settings")


def _vector(table: Any, field: str) -> Array:
    """A view of the file, so a length that lies allocates nothing."""
    return getattr(table, f"{field}AsNumpy")() if getattr(table, f"{field}Length")() else np.zeros(0, np.int64)


def _short(table: Any, field: str) -> tuple[int, ...]:
    if len(axes := _vector(table, field)) > limits.TENSOR_RANK:
        raise InputError(f"it is past the limit of {limits.TENSOR_RANK} axes; {AGAIN}")
    return tuple(axes.tolist())


def _checked(index: int, count: int, what: str) -> int:
    if not 0 <= index < count:
        raise InputError(f"it refers to {what} {index}, but the file has {count:,}; {AGAIN}")
    return index


def _text(stored: bytes | None) -> str:
    return (stored or b"")[:1000].decode(errors="replace")


@cache
def _names(enumeration: type) -> dict[int, str]:
    return {code: name for name, code in vars(enumeration).items() if isinstance(code, int) and name[0] != "_"}
