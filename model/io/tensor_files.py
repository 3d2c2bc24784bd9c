"""One input of a network, from NumPy files that hold its tensors in the shapes that its runtime takes."""

import io

import numpy as np

from ..base import Model
from ..errors import InputError, located, quote
from ..execution.kernels import Array
from ..networks import Network
from .batches import npy_array
from .files import extension, read_bytes


def as_batch(path: str, model: Model) -> str | Array:
    """The rows of a `.npz` file, or of a `.npy` file whose first axis is no batch. Any other file stays a path."""
    tensors = model.input_tensors if isinstance(model, Network) else ()
    if extension(path) == ".npy" and len(tensors) == 1 and tensors[0].shape[:1] != (1,):
        with located(path):
            array = npy_array(read_bytes(path))
        return array.reshape(1, -1) if array.shape == tensors[0].shape else path
    if extension(path) != ".npz":
        return path
    with located(path):
        arrays = _npz_arrays(read_bytes(path))
        if len(arrays) == 1 and not tensors:
            return next(iter(arrays.values()))
        names = [tensor.name or f"input_{number}" for number, tensor in enumerate(tensors)]
        if not tensors or set(names) != set(arrays):
            wanted = ", ".join(map(quote, names)) or "one array"
            raise InputError(f"it holds {', '.join(map(quote, arrays)) or 'nothing'}, but the model takes {wanted}")
        parts = [_rows(name, arrays[name], tensor.shape) for name, tensor in zip(names, tensors, strict=True)]
        if len(set(map(len, parts))) > 1:
            raise InputError("its arrays have different numbers of rows")
        return np.concatenate(parts, axis=1)


def _rows(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{quote(name)} holds {array.dtype}; give integers or floats")
    if array.shape == shape:
        return array.reshape(1, -1)
    if shape[:1] != (1,) or array.ndim != len(shape) or array.shape[1:] != shape[1:] or not array.size:
        raise InputError(f"{quote(name)} has the shape {list(array.shape)}, but the model takes {list(shape)}")
    return array.reshape(len(array), -1)


def _npz_arrays(content: bytes) -> dict[str, Array]:
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except Exception as error:  # NumPy's and zipfile's parsers raise many kinds
        raise InputError(f"this is no whole .npz file of numbers ({error}); write it with numpy.savez") from None
