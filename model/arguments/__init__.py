"""What each argument of a public function takes. A name means the same in every function, so one table serves all."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec, Protocol, TypeAlias, TypeGuard, TypeVar

from ..base import Model
from ..errors import InputError
from ..numbers.formats import NumberFormat
from ..numbers.values import Number
from .boxes import as_domain
from .values import WrongType as WrongType
from .values import (
    as_batch,
    as_count,
    as_flag,
    as_names,
    as_number,
    as_numbers,
    as_seconds,
    as_settings,
    as_whole,
    is_numpy,
    is_path,
    items_of,
    required,
)

if TYPE_CHECKING:
    import numpy as np

    from ..execution.kernels import Array
    from ..io.domains import DomainLike
    from ..questions.domains import Domain as Domain
    from ..questions.domains import Interval as Interval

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
        remedy = "; export it with torch.onnx.export" * _is_torch(value, "nn.Module")
        raise InputError(f"{name} takes {parameter.takes}, but got {found}{remedy}") from None


def instance_of(takes: str, *types: Any) -> Parameter:
    return Parameter(takes, lambda value: required(value, isinstance(value, types)))


def is_onnx_model(value: object) -> TypeGuard[OnnxModel]:
    return getattr(getattr(type(value), "DESCRIPTOR", None), "full_name", None) == "onnx.ModelProto"


def _is_torch(value: object, kind: str) -> bool:
    """Whoever has such a value has imported PyTorch."""
    found: Any = sys.modules.get("torch")
    for name in kind.split("."):
        found = getattr(found, name, ())
    return isinstance(value, found)


def _described(value: object) -> str:
    if isinstance(value, type):
        return f"the class {value.__name__}"
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _format(value: Any) -> Any:
    if is_numpy(value, "dtype"):
        return value.name
    if _is_torch(value, "dtype"):
        return str(value).removeprefix("torch.")
    if isinstance(value, type) and issubclass(value, getattr(sys.modules.get("numpy"), "generic", ())):
        return value.__name__
    return required(value, isinstance(value, str | NumberFormat))


def _activation(value: Any) -> Any:
    from ..numbers.polynomials import Activation

    return required(value, isinstance(value, str | Activation))


def _property(value: Any) -> Any:
    from ..questions.properties import Property

    return required(value, is_path(value) or isinstance(value, Property))


TEXT = instance_of("a string", str)
FLAG = Parameter("True or False", as_flag)
WHOLE = Parameter("a whole number", as_whole)
NUMBER = Parameter("a number", as_number)
ACTIVATION = Parameter("a name such as 'relu'", _activation)
_PATH = Parameter("a path", lambda value: required(value, is_path(value)))
FORMAT = Parameter("a number format: a name such as 'fp16', or a NumPy dtype", _format)
_NAMES = Parameter("a name or a list of names", lambda value: value if isinstance(value, str) else as_names(value))
MODEL = Parameter(
    "a model, a path or an onnx.ModelProto",
    lambda value: required(value, isinstance(value, Model) or is_path(value) or is_onnx_model(value)),
)
MODEL_SOURCE = Parameter(
    "a path or an onnx.ModelProto", lambda value: required(value, is_path(value) or is_onnx_model(value))
)

_PARAMETERS: dict[str, Parameter] = {
    **dict.fromkeys(["model", "left", "right"], MODEL),
    **dict.fromkeys(["format", "right_format"], FORMAT),
    **dict.fromkeys(["arithmetic", "right_arithmetic", "circuits", "encoding", "engine"], TEXT),
    **dict.fromkeys(["form", "never", "scheduler"], TEXT),
    **dict.fromkeys(["all_states", "basins", "blocks", "certify", "fixed_points", "no_saturation"], FLAG),
    **dict.fromkeys(["pipeline", "raw", "scores", "strong", "update"], FLAG),
    **dict.fromkeys(["inputs", "jobs", "limit"], WHOLE),
    **dict.fromkeys(["baseline", "certificate", "csv", "emit", "html", "junit", "markdown", "path", "plot"], _PATH),
    **dict.fromkeys(["result", "save_input", "vcd", "witness"], _PATH),
    **dict.fromkeys(["only", "to"], _NAMES),
    "activation": ACTIVATION,
    "attention": Parameter("a function from an input to its rounds", lambda value: required(value, callable(value))),
    "batch": Parameter("a path, an array or a list of rows", as_batch),
    "cache": Parameter("a path, True or False", lambda x: required(x, isinstance(x, bool) or is_path(x))),
    "compare": instance_of("a string such as 'exact', 'argmax', 'argmax:0.5' or 'within:0.01'", str),
    "domain": Parameter("(low, high) pairs, an array of shape (n, 2), text such as '0:1,0:2' or a path", as_domain),
    "gap": NUMBER,
    "input": Parameter("a list or an array of numbers", as_numbers),
    "one_hot": Parameter(
        "a list of lists of names", lambda value: [as_names(group) for group in items_of(value, False)]
    ),
    "outputs": Parameter("a whole number", as_count),
    "property": Parameter("the path or the text of a VNN-LIB property", _property),
    "set": Parameter("a dict from names to numbers", as_settings),
    "stream": Parameter("a row of numbers for each round", lambda value: [as_numbers(row) for row in items_of(value)]),
    "timeout": Parameter("a number of seconds", as_seconds),
}
