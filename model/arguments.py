"""What each argument of a public function takes. A name means the same in every function, so one table serves all.

Values are brought into the few types that the rest of the library knows, and no number is rounded on the way.
"""

import functools
import inspect
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec, Protocol, TypeAlias, TypeGuard, TypeVar

from .base import Model
from .errors import InputError, located
from .numbers.formats import NumberFormat
from .numbers.values import Number, parse_value

if TYPE_CHECKING:
    import numpy as np

    from .execution.kernels import Array
    from .io.domains import DomainLike
    from .questions.domains import Domain, Interval

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class OnnxModel(Protocol):
    """`onnx.ModelProto`, which is slow to import."""

    def SerializeToString(self) -> bytes: ...


ModelLike = Model | str | os.PathLike[str] | OnnxModel
FormatLike: TypeAlias = "str | NumberFormat | np.dtype[Any] | type[np.generic]"
BoxLike: TypeAlias = "DomainLike | Sequence[Any] | Array"
InputLike: TypeAlias = "Sequence[Number] | Array | np.generic | float"
StreamLike: TypeAlias = "Sequence[InputLike] | Array"


class Parameter(NamedTuple):
    takes: str
    read: Callable[[Any], Any]  # raises WrongType


class WrongType(Exception):
    """Holds the value, or the part of it, that has the wrong type."""


def checks_arguments(**own: Parameter) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """For each public function. `own` has the parameters that the table lacks, or that take something else here."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)
        parameters = {name: own.get(name) or _PARAMETERS[name] for name in signature.parameters}

        @functools.wraps(function)
        def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            try:
                bound = signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            for name, value in bound.arguments.items():
                if value is not signature.parameters[name].default:
                    bound.arguments[name] = argument(name, value, parameters[name])
            return function(*bound.args, **bound.kwargs)

        return call

    return decorate


def argument(name: str, value: object, parameter: Parameter | None = None) -> Any:
    """The value as the library takes it."""
    parameter = parameter or _PARAMETERS[name]
    try:
        return parameter.read(value)
    except WrongType as wrong:
        part = wrong.args[0]
        found = _described(value) + f" that holds {_described(part)}" * (part is not value)
        raise InputError(f"{name} takes {parameter.takes}, but got {found}") from None


def instance_of(takes: str, *types: Any) -> Parameter:
    return Parameter(takes, lambda value: _required(value, isinstance(value, types)))


def is_onnx_model(value: object) -> TypeGuard[OnnxModel]:
    return getattr(getattr(type(value), "DESCRIPTOR", None), "full_name", None) == "onnx.ModelProto"


def _described(value: object) -> str:
    if isinstance(value, type):
        return f"the class {value.__name__}"
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _required(value: Any, fits: bool) -> Any:
    if not fits:
        raise WrongType(value)
    return value


def _is_numpy(value: object, kind: str) -> bool:
    """Whoever has such a value has imported NumPy."""
    return isinstance(value, getattr(sys.modules.get("numpy"), kind, ()))


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str)


def _items(value: Any, ordered: bool = True) -> list[Any]:
    is_scalar = _is_numpy(value, "ndarray") and value.ndim == 0
    has_no_order = isinstance(value, Mapping | Set)
    return list(_required(value, isinstance(value, Iterable) and not is_scalar and not (ordered and has_no_order)))


def _flag(value: Any) -> bool:
    """Text is refused, since "false" would count as true."""
    is_bit = isinstance(value, Integral) and value in (0, 1)
    return bool(_required(value, value is None or is_bit or _is_numpy(value, "bool_")))


def _whole(value: Any) -> int:
    return int(_required(value, isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())))


def _outputs(value: Any) -> int:
    count = sys.maxsize if value is None else _whole(value)
    if count < 0:
        raise InputError(f"outputs is {count}; give 0 or more")
    return min(count, sys.maxsize)


def _seconds(value: Any) -> Any:
    return value if isinstance(value, int) else float(_required(value, isinstance(value, Real | Decimal)))


def _number(value: Any) -> Any:
    if not _is_numpy(value, "generic") or isinstance(value, str):
        is_row = _is_numpy(value, "ndarray") and value.size != 1
        if _is_numpy(value, "ndarray") and not is_row:
            return _number(value.flat[0]) if not hasattr(value, "mask") else _number(value.item())
        return _required(value, isinstance(value, str) or (hasattr(type(value), "__float__") and not is_row))
    if _is_numpy(value, "floating") and math.isfinite(value):
        return Fraction(*value.as_integer_ratio())  # a long double has more digits than a float
    plain = value.item()
    return _required(value, False) if not isinstance(plain, Real) or value.dtype.kind in "mM" else plain


def _numbers(value: Any) -> list[Any]:
    """An array of any shape is read in row-major order, as a model's tensors are."""
    if _is_numpy(value, "ndarray"):
        _required(value, not hasattr(value, "mask") or not value.mask.any())
        return [_number(item) for item in value.flat]
    return [_number(item) for item in (_items(value) if isinstance(value, Iterable) else [value])]


def _batch(value: Any) -> Any:
    if _is_numpy(value, "ndarray") and value.dtype.type.__module__ == "ml_dtypes":
        return value.astype("float64")  # which holds each of their values
    return _required(value, _is_path(value) or isinstance(value, Sequence) or hasattr(value, "__array__"))


def _names(value: Any) -> list[str]:
    _required(value, not isinstance(value, str))
    return [_required(name, isinstance(name, str)) for name in _items(value, ordered=False)]


def _settings(value: Any) -> dict[str, Any]:
    if isinstance(value, list | tuple) and not value:
        return {}
    from .io.typed_values import switched

    pairs = _required(value, hasattr(value, "items") and not isinstance(value, type)).items()
    return {_required(key, isinstance(key, str)): switched(x) if isinstance(x, str) else _number(x) for key, x in pairs}


def _format(value: Any) -> Any:
    if _is_numpy(value, "dtype"):
        return value.name
    if isinstance(value, type) and issubclass(value, getattr(sys.modules.get("numpy"), "generic", ())):
        return value.__name__
    return _required(value, isinstance(value, str | NumberFormat))


def _activation(value: Any) -> Any:
    from .numbers.polynomials import Activation

    return _required(value, isinstance(value, str | Activation))


def _property(value: Any) -> Any:
    from .questions.properties import Property

    return _required(value, _is_path(value) or isinstance(value, Property))


def _domain(value: Any) -> Any:
    from .questions.domains import Domain

    if _is_path(value) or isinstance(value, Domain):
        return value
    pairs = _items(value.tolist() if _is_numpy(value, "ndarray") and value.ndim else value)
    repeats = len(pairs) > 1 and pairs[-1] is ...
    if not pairs:
        raise InputError("domain is empty; give a (low, high) pair for each input, or None for all inputs")
    box = Domain(tuple(_interval(n, pair) for n, pair in enumerate(pairs[:-1] if repeats else pairs, 1)), repeats)
    if len(pairs) == 2 and not repeats and not (isinstance(value, list) and isinstance(pairs[0], tuple)):
        _mind_corners(box, looks_like_them=isinstance(value, tuple) or _is_numpy(pairs[0], "ndarray"))
    return box


def _mind_corners(box: "Domain", looks_like_them: bool) -> None:
    """With two inputs, `(lows, highs)` has the shape of two pairs, and reading it so would ask about another box."""
    from .execution.budget import notice
    from .io.domains import may_be_corners

    if not may_be_corners(*box.intervals):
        return
    if looks_like_them:
        raise InputError(
            "domain may be a range for each input, or the lower bounds and then the upper ones; "
            "give a list of (low, high) tuples, such as list(zip(lows, highs))"
        )
    notice(f"domain: each row is the range of one input, which gives {box}")


def _interval(number: int, pair: Any) -> "Interval":
    from .questions.domains import Interval

    ends = _items(_required(pair, not isinstance(pair, str | bytes)))
    with located(f"domain, range {number}"):
        if len(ends) != 2:
            raise InputError(f"found {len(ends)} numbers; give a (low, high) pair for each input, in shape (n, 2)")
        low, high = _bound(ends[0], -math.inf), _bound(ends[1], math.inf)
        if low is not None and high is not None and low > high:
            raise InputError("it is empty, so it holds no value; put the lower bound first")
    return Interval(low, high)


def _bound(end: Any, absent: float) -> Fraction | None:
    return None if end is None or (number := _number(end)) == absent else parse_value(number)


_TEXT = instance_of("a string", str)
_FLAG = Parameter("True or False", _flag)
_WHOLE = Parameter("a whole number", _whole)
_PATH = Parameter("a path", lambda value: _required(value, _is_path(value)))
_FORMAT = Parameter("a number format: a name such as 'fp16', or a NumPy dtype", _format)
_NAMES = Parameter("a name or a list of names", lambda value: value if isinstance(value, str) else _names(value))
_MODEL = Parameter(
    "a model, a path or an onnx.ModelProto",
    lambda value: _required(value, isinstance(value, Model) or _is_path(value) or is_onnx_model(value)),
)
MODEL_SOURCE = Parameter(
    "a path or an onnx.ModelProto", lambda value: _required(value, _is_path(value) or is_onnx_model(value))
)

_PARAMETERS: dict[str, Parameter] = {
    **dict.fromkeys(["model", "left", "right"], _MODEL),
    **dict.fromkeys(["format", "right_format"], _FORMAT),
    **dict.fromkeys(["arithmetic", "right_arithmetic", "circuits", "compare", "encoding", "engine"], _TEXT),
    **dict.fromkeys(["form", "never", "scheduler"], _TEXT),
    **dict.fromkeys(["all_states", "basins", "blocks", "certify", "fixed_points", "no_saturation"], _FLAG),
    **dict.fromkeys(["pipeline", "raw", "scores", "strong", "update"], _FLAG),
    **dict.fromkeys(["inputs", "jobs", "limit"], _WHOLE),
    **dict.fromkeys(["baseline", "certificate", "csv", "emit", "html", "junit", "markdown", "path", "plot"], _PATH),
    **dict.fromkeys(["result", "save_input", "vcd", "witness"], _PATH),
    **dict.fromkeys(["only", "to"], _NAMES),
    "activation": Parameter("a name such as 'relu'", _activation),
    "attention": Parameter("a function from an input to its rounds", lambda value: _required(value, callable(value))),
    "batch": Parameter("a path, an array or a list of rows", _batch),
    "cache": Parameter("a path, True or False", lambda x: _required(x, isinstance(x, bool) or _is_path(x))),
    "domain": Parameter("(low, high) pairs, an array of shape (n, 2), text such as '0:1,0:2' or a path", _domain),
    "gap": Parameter("a number", _number),
    "input": Parameter("a list or an array of numbers", _numbers),
    "one_hot": Parameter("a list of lists of names", lambda value: [_names(group) for group in _items(value, False)]),
    "outputs": Parameter("a whole number", _outputs),
    "property": Parameter("the path or the text of a VNN-LIB property", _property),
    "set": Parameter("a dict from names to numbers", _settings),
    "stream": Parameter("a row of numbers for each round", lambda value: [_numbers(row) for row in _items(value)]),
    "timeout": Parameter("a number of seconds", _seconds),
}
