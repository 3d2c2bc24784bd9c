"""The variables that a VNN-LIB file declares: numbers such as `X_0` in version 1, and tensors in version 2."""

import math
import re

from ... import limits
from ...errors import InputError, quote
from ...networks.tensors import Tensor
from ...numbers.floats import NAMED, FloatFormat
from ...questions.properties import Variable

ELEMENT_TYPES: dict[str, FloatFormat | None] = {
    "real": None,
    "float64": FloatFormat("fp64", 2, 53, -1021, 1024, 2**53 - 1),  # for constants only: no network computes in it
    "float32": NAMED["fp32"],
    "float16": NAMED["fp16"],
    "bfloat16": NAMED["bf16"],
    "float8e4m3fn": NAMED["e4m3"],
    "float8e5m2": NAMED["e5m2"],
    "float4e2m1": NAMED["e2m1"],
}

_INDEXED = re.compile(r"([^\s\[]*)\s*(?:\[\s*((?:[0-9]{1,9}\s*,\s*)*[0-9]{1,9})?\s*\])?")


class Declarations:
    """X stands for the inputs, and Y for the outputs."""

    def __init__(self) -> None:
        self.widths = {"X": 0, "Y": 0}
        self.tensors: dict[str, list[Tensor]] = {"X": [], "Y": []}
        self._type: str | None = None
        self._names: dict[str, tuple[Variable, tuple[int, ...]]] = {}  # the first element, and the shape
        self._scalars: set[Variable] = set()

    @property
    def format(self) -> FloatFormat | None:
        """The type of all variables and constants, unless that is the real numbers."""
        return ELEMENT_TYPES[self._type or "real"]

    def scalar(self, words: list[str]) -> None:
        match = re.fullmatch(r"([XY])_([0-9]{1,9})", words[0]) if words else None
        if not match or words[1:] != ["Real"]:
            raise InputError(
                f"cannot declare {quote(' '.join(words))}: inputs are 'X_0 Real', 'X_1 Real' and so on, "
                "and outputs 'Y_0 Real'"
            )
        if (variable := (match[1], int(match[2]))) in self._scalars:
            raise InputError(f"'{variable[0]}_{variable[1]}' is declared twice")
        self._scalars.add(variable)
        self._declare(words[0], variable, ())

    def tensor(self, kind: str, words: list[str]) -> None:
        """`words` are a name, a type with its shape, and perhaps an ONNX name in quotes."""
        match = _INDEXED.fullmatch(words[1]) if len(words) > 1 and words[1].endswith("]") else None
        if "initialized" in words[2:]:
            raise InputError(
                f"{quote(words[0])} is declared 'initialized', which is not supported: an input with an initializer "
                "is read as a constant of the network; remove the declaration, or export the input without one"
            )
        if not match or not match[1] or len(words) > 3 or not all(re.fullmatch('".*"', word) for word in words[2:]):
            raise InputError(
                f"cannot declare {quote(' '.join(words))}: give a name, a type, a shape and perhaps an ONNX name in "
                "quotes, as in X float32 [1, 4]"
            )
        self._set_type(words[0], match[1].lower())
        shape, onnx_name = _numbers(match[2]), words[2][1:-1] if len(words) == 3 else None
        self.tensors[kind].append(Tensor(onnx_name, shape, self.format.name if self.format else None))
        self._declare(words[0], (kind, self.widths[kind]), shape)

    def element(self, token: str) -> Variable:
        match = _INDEXED.fullmatch(token)
        if not match or match[1] not in self._names:
            raise InputError(f"{quote(token)} is neither a number nor declared; declare it before it is used")
        ((kind, first), shape), indices = self._names[match[1]], _numbers(match[2])
        if len(indices) != len(shape) or any(index >= size for index, size in zip(indices, shape, strict=True)):
            raise InputError(f"{quote(token)} is not an element of {quote(match[1])}, whose shape is {list(shape)}")
        return kind, first + sum(index * math.prod(shape[axis + 1 :]) for axis, index in enumerate(indices))

    def _set_type(self, name: str, element_type: str) -> None:
        if element_type not in ELEMENT_TYPES:
            raise InputError(f"{quote(name)} has the type {quote(element_type)}; use {', '.join(ELEMENT_TYPES)}")
        if self._type not in (None, element_type):
            raise InputError(
                f"{quote(name)} is {element_type} and an earlier tensor is {self._type}, but a network has one number "
                "format; declare all in that, or as real"
            )
        self._type = element_type

    def _declare(self, name: str, first: Variable, shape: tuple[int, ...]) -> None:
        if name in self._names:
            raise InputError(f"{quote(name)} is declared twice")
        if self._scalars and self._type:
            raise InputError("declare-network and declare-const could name the same port; use only one of them")
        end = first[1] + math.prod(shape[:64])
        if end > limits.NODES or len(shape) > 64:
            raise InputError(f"{quote(name)} is past the limit of {limits.NODES:,} variables")
        self._names[name] = first, shape
        self.widths[first[0]] = max(self.widths[first[0]], end)


def _numbers(listed: str | None) -> tuple[int, ...]:
    return tuple(map(int, listed.split(","))) if listed else ()
