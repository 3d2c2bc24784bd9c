"""A counterexample's input as a NumPy file, in the shapes and types that the model's runtime takes."""

import io
import math
import os
import zipfile
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from ..model.errors import InputError
from ..model.execution.budget import notice
from ..model.execution.kernels import Array
from ..model.io.files import Where, extension, write_file
from ..model.io.outputs import require_outputs
from ..model.numbers.doubles import to_double
from ..model.numbers.fixed import FixedFormat
from ..model.numbers.formats import NumberFormat, parse_port_format
from .results import Counterexample, Gap, InputTensor, Ports, Witness

_FLOATS = {"fp16": "float16", "fp32": "float32", "fp64": "float64"}  # NumPy has no others
_INTEGERS = ("int8", "uint8", "int16", "uint16")
_LISTED_INTEGERS = 32


class _Unfit(Exception):
    """Says why there is no such file."""


def require_place(path: Where, inputs: Iterable[object]) -> None:
    """Fail before the work, not after it."""
    if path is not None and extension(path) not in (".npy", ".npz"):
        raise InputError(f"{path}: an input is saved as .npy, or as .npz with its tensors' names; name such a file")
    require_outputs([path], inputs)


def save(path: Where, found: Counterexample | Witness | Gap | None, models: Sequence[object] = ()) -> None:
    """Where it cannot be written, a notice says why, so that the verdict is not lost. `models` may be their paths."""
    if path is None:
        return
    try:
        arrays = _arrays(found)
        if extension(path) == ".npy" and len(arrays) > 1:
            raise _Unfit(f"the model takes {len(arrays)} tensors; name a .npz file")
    except _Unfit as unfit:
        notice(f"{path} was not written, as {unfit}")
        return
    write_file(path, _npy(*arrays.values()) if extension(path) == ".npy" else _npz(arrays))
    if found is not None and found.ports is not None and found.ports.right_input_tensors:
        _say_whom_it_fits(path, found.input, found.ports, models)


def _say_whom_it_fits(path: Where, values: Sequence[Fraction], ports: Ports, models: Sequence[object]) -> None:
    """A runtime refuses an array of another type, and silently misreads integers of another scale."""
    tensors, fmt = ports.right_input_tensors or (), parse_port_format(ports.input_formats[-1])
    ours, theirs = _taken(ports.input_tensors, parse_port_format(ports.input_formats[0])), _taken(tensors, fmt)
    if ours == theirs or not ours:
        return
    names = [str(model) for model in models if isinstance(model, str | os.PathLike)]
    first, second = names if len(set(names)) == 2 else ("the first model", "the second")
    text = f"{path} fits {first}, which takes {ours}; {second} takes {theirs}"
    kind, shape = tensors[0].element_type, tensors[0].shape
    if len(values) == math.prod(shape) <= _LISTED_INTEGERS and isinstance(fmt, FixedFormat) and kind in _INTEGERS:
        text += f", so give it {_elements(values, kind, fmt).reshape(shape).tolist()}"
    notice(text)


def _taken(tensors: Sequence[InputTensor], fmt: NumberFormat) -> str:
    def described(tensor: InputTensor) -> str:
        kind = tensor.element_type or "fp32"
        text = f"{_FLOATS.get(kind, kind)} of shape {tensor.shape}"
        if kind in _INTEGERS and isinstance(fmt, FixedFormat) and (fmt.unit != 1 or fmt.zero):
            return f"{text} with scale {float(fmt.unit):.9g} and zero point {fmt.zero}"
        return text

    return " and ".join(map(described, tensors))


def _arrays(found: Counterexample | Witness | Gap | None) -> dict[str, Array]:
    if found is None or (not found.input and not getattr(found, "stream", None)):
        raise _Unfit("there is no input to put in it")
    if getattr(found, "stream", None):
        raise _Unfit("the counterexample has a stream; --json gives its rounds, and `bnl run --stream` takes them")
    if found.ports is None or not found.ports.input_formats:
        return {"input": np.array([list(map(int, found.input))], np.uint8)}
    fmt, arrays, start = parse_port_format(found.ports.input_formats[0]), {}, 0
    for number, tensor in enumerate(found.ports.input_tensors or [InputTensor("input", (1, len(found.input)))]):
        values = found.input[start : (start := start + math.prod(tensor.shape))]
        name = tensor.name if tensor.name and tensor.name not in arrays else f"input_{number}"
        arrays[name] = _elements(values, tensor.element_type, fmt).reshape(tensor.shape)
    return arrays


def _elements(values: Sequence[Fraction], element_type: str | None, fmt: NumberFormat) -> Array:
    if element_type in _INTEGERS and isinstance(fmt, FixedFormat):
        return np.array([fmt.nearest(value) + fmt.zero for value in values], element_type)
    wanted, doubles = _FLOATS.get(element_type or "", "float32"), np.array(list(map(to_double, values)))
    for dtype in dict.fromkeys([wanted, "float32", "float64"]):
        with np.errstate(over="ignore"):
            array = doubles.astype(dtype)
        stored = set(zip(array.tolist(), values, strict=True))
        if np.isfinite(array).all() and all(_stands_for(Fraction(x), value, fmt) for x, value in stored):
            if element_type is not None and _FLOATS.get(element_type) != dtype:
                notice(f"the input is saved as {dtype}, though the model's file takes {element_type}")
            return array
    raise _Unfit(f"float64 cannot hold the input's values of {fmt}")


def _stands_for(stored: Fraction, value: Fraction, fmt: NumberFormat) -> bool:
    """A value past the format must stay as it is: it shows an overflow, or the other side reads it."""
    if fmt.round(value) != value:
        return stored == Fraction(to_double(value))
    return fmt.round(stored) == value


def _npy(array: Array) -> bytes:
    content = io.BytesIO()
    np.save(content, array, allow_pickle=False)
    return content.getvalue()


def _npz(arrays: dict[str, Array]) -> bytes:
    """`numpy.savez` takes names as keywords, and so would refuse a tensor named `file`."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), _npy(array))
    return content.getvalue()
