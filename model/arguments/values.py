"""Python's and NumPy's values as the few types that the library knows. No number is rounded on the way."""

import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from ..errors import InputError


class WrongType(Exception):
    """Holds the value, or the part of it, that has the wrong type."""


def required(value: Any, fits: bool) -> Any:
    if not fits:
        raise WrongType(value)
    return value


def is_numpy(value: object, kind: str) -> bool:
    """Whoever has such a value has imported NumPy."""
    return isinstance(value, getattr(sys.modules.get("numpy"), kind, ()))


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str)


def as_array(value: Any) -> Any:
    """Another library's tensor or table as NumPy's array, and any other value as it is.

    Iterating over a data frame would give the labels of its columns, which may well be numbers.
    """
    if not hasattr(type(value), "__array__") or is_numpy(value, "ndarray") or is_numpy(value, "generic"):
        return value
    import numpy as np

    try:
        return np.asarray(value)
    except (TypeError, RuntimeError):  # a tensor with a gradient, on another device, or of a type that NumPy lacks
        return np.array(required(value, hasattr(value, "tolist")).tolist())


def items_of(value: Any, ordered: bool = True) -> list[Any]:
    value = as_array(value)
    is_scalar = is_numpy(value, "ndarray") and value.ndim == 0
    has_no_order = isinstance(value, Mapping | Set)
    return list(required(value, isinstance(value, Iterable) and not is_scalar and not (ordered and has_no_order)))


def as_flag(value: Any) -> bool:
    """Text is refused, since "false" would count as true."""
    is_bit = isinstance(value, Integral) and value in (0, 1)
    return bool(required(value, value is None or is_bit or is_numpy(value, "bool_")))


def as_whole(value: Any) -> int:
    return int(required(value, isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())))


def as_count(value: Any) -> int:
    count = sys.maxsize if value is None else as_whole(value)
    if count < 0:
        raise InputError(f"outputs is {count}; give 0 or more")
    return min(count, sys.maxsize)


def as_seconds(value: Any) -> Any:
    return value if isinstance(value, int) else float(required(value, isinstance(value, Real | Decimal)))


def as_number(value: Any) -> Any:
    value = as_array(value)
    if not is_numpy(value, "generic") or isinstance(value, str):
        is_row = is_numpy(value, "ndarray") and value.size != 1
        if is_numpy(value, "ndarray") and not is_row:
            return as_number(value.flat[0]) if not hasattr(value, "mask") else as_number(value.item())
        return required(value, isinstance(value, str) or (hasattr(type(value), "__float__") and not is_row))
    if is_numpy(value, "floating") and math.isfinite(value):
        return Fraction(*value.as_integer_ratio())  # a long double has more digits than a float
    plain = value.item()
    return required(value, False) if not isinstance(plain, Real) or value.dtype.kind in "mM" else plain


def as_numbers(value: Any) -> list[Any]:
    """An array of any shape is read in row-major order, as a model's tensors are."""
    value = as_array(value)
    if is_numpy(value, "ndarray"):
        required(value, not hasattr(value, "mask") or not value.mask.any())
        return [as_number(item) for item in value.flat]
    return [as_number(item) for item in (items_of(value) if isinstance(value, Iterable) else [value])]


def as_batch(value: Any) -> Any:
    value = as_array(value)
    if is_numpy(value, "ndarray") and value.dtype.type.__module__ == "ml_dtypes":
        return value.astype("float64")  # which holds each of their values
    return required(value, is_path(value) or isinstance(value, Sequence) or hasattr(value, "__array__"))


def as_names(value: Any) -> list[str]:
    required(value, not isinstance(value, str))
    return [required(name, isinstance(name, str)) for name in items_of(value, ordered=False)]


def as_settings(value: Any) -> dict[str, Any]:
    if isinstance(value, list | tuple) and not value:
        return {}
    from ..io.typed_values import switched

    pairs = required(value, hasattr(value, "items") and not isinstance(value, type)).items()
    return {
        required(key, isinstance(key, str)): switched(x) if isinstance(x, str) else as_number(x) for key, x in pairs
    }
