"""Constant tensors. Nothing is allocated before the file is known to hold it."""

import math
import os
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, located, quote
from ...execution.kernels import Array
from ..files import no_lfs_pointer
from .schema import Message

# ONNX's code of an element type: its name in NumPy or ml_dtypes, and the field that lists such elements
_TYPES = {
    1: ("float32", "float_data"),
    2: ("uint8", "int32_data"),
    3: ("int8", "int32_data"),
    4: ("uint16", "int32_data"),
    5: ("int16", "int32_data"),
    6: ("int32", "int32_data"),
    7: ("int64", "int64_data"),
    9: ("bool", "int32_data"),
    10: ("float16", "int32_data"),
    11: ("float64", "double_data"),
    12: ("uint32", "uint64_data"),
    13: ("uint64", "uint64_data"),
    16: ("bfloat16", "int32_data"),
    17: ("float8_e4m3fn", "int32_data"),
    19: ("float8_e5m2", "int32_data"),
}
FLOAT32, INT64 = 1, 7
FLOAT_TYPES = {1: "fp32", 10: "fp16", 11: "fp64", 16: "bf16", 17: "e4m3", 19: "e5m2"}
STORED_TYPES = {2: "uint8", 3: "int8", 4: "uint16", 5: "int16"}  # of a quantised value that depends on the input
_EXTERNAL = 1


def is_known(code: int) -> bool:
    return code in _TYPES


def element_type(code: int) -> np.dtype[Any]:
    if code not in _TYPES:
        raise InputError(
            f"ONNX element type {code} is not supported; export the model with float32 tensors, or 8-bit integers"
        )
    name = _TYPES[code][0]
    if not hasattr(np, name):
        import_module("ml_dtypes")  # which teaches NumPy the name
    return np.dtype(name)


def decode(tensor: Message, folder: Path | None) -> Array:
    dtype, shape = element_type(tensor.data_type), list(tensor.dims)
    if len(shape) > limits.TENSOR_RANK or min(shape, default=0) < 0 or math.prod(filter(None, shape)) > limits.EDGES:
        raise InputError(
            f"the shape {quote(shape)} is damaged, or past the limit of {limits.EDGES:,} elements; "
            "export the model again, or a smaller one"
        )
    size = math.prod(shape) * dtype.itemsize
    field = _TYPES[tensor.data_type][1]
    if tensor.data_location == _EXTERNAL:
        raw = _external({entry.key: entry.value for entry in tensor.external_data}, size, folder)
    elif tensor.HasField("raw_data"):
        raw = tensor.raw_data
    elif field == "int32_data":  # it holds the bit patterns of narrow floats
        raw = np.array(tensor.int32_data, np.int32).astype(f"<u{dtype.itemsize}").tobytes()
    else:
        raw = np.array(getattr(tensor, field)).astype(dtype.newbyteorder("<")).tobytes()
    if len(raw) != size:
        raise InputError(f"the shape {shape} needs {size:,} bytes, but the file has {len(raw):,}; export it again")
    bits = np.frombuffer(raw, f"<u{dtype.itemsize}").astype(f"u{dtype.itemsize}", copy=False)
    return bits.view(dtype).reshape(shape)


def _external(entries: dict[str, str], size: int, folder: Path | None) -> bytes:
    location = entries.get("location", "")
    try:
        path = None if folder is None else Path(os.path.realpath(folder / location))
        if folder is None or path is None or not path.is_relative_to(os.path.realpath(folder)):
            raise InputError(
                f"the external data {quote(location)} lies outside the model's folder; "
                "save the model with its data inside or beside it"
            )
        if not path.is_file():
            raise InputError(f"the external data {quote(location)} is missing; put that file beside the model")
        with open(path, "rb") as file, located(f"external data {quote(location)}"):
            no_lfs_pointer(file.read(64))
        offset, length = int(entries.get("offset", 0)), int(entries.get("length", size))
        if length != size or not 0 <= offset <= path.stat().st_size - size:
            raise InputError(
                f"the external data {quote(location)} does not hold {size:,} bytes at offset {quote(offset)}; "
                "export the model again"
            )
        with open(path, "rb") as file:
            file.seek(offset)
            return file.read(size)
    except (OSError, ValueError, TypeError) as error:
        reason = getattr(error, "strerror", None) or "its entry is damaged"
        raise InputError(f"cannot read the external data {quote(location)}: {reason}; export the model again") from None
