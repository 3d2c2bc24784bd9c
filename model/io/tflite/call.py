"""One operator of the file, with its operands looked up and checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, quote
from ...execution.kernels import Array
from ...networks.quantisation import Quantiser
from .. import Source
from .layers import UNCLAMPED, Clamp, Layers
from .schema import AGAIN, PLAIN_INTEGERS, FileTensor, Step

CLAMPS: dict[str, Clamp] = {"NONE": UNCLAMPED, "RELU": (0, math.inf), "RELU_N1_TO_1": (-1, 1), "RELU6": (0, 6)}
"""In the order of their codes as fused activations."""


@dataclass(frozen=True)
class Wires:
    """A tensor that depends on the input."""

    nodes: Array
    quantiser: Quantiser | None  # of the nodes
    integer: bool  # it holds their stored integers, and not the floats that those stand for
    softmax: int = 0  # if not 0, the file has normalised each run of so many values, and the nodes are their scores
    beta: float = 1.0  # of that Softmax
    softmax_quantisers: tuple[Quantiser, ...] = ()  # those that its results have been stored in


Value = Wires | Array


def quantiser_of(tensor: FileTensor) -> Quantiser | None:
    """None for a tensor of floats."""
    if tensor.type == "float32":
        return None
    if tensor.type in PLAIN_INTEGERS or len(tensor.scales) != 1:
        raise InputError(
            f"the {tensor.type} tensor {quote(tensor.name)} has {len(tensor.scales):,} scales, but a value must be "
            f"float32, or int8 or uint8 with one scale; {AGAIN} with full int8 quantisation"
        )
    if tensor.axis:  # XNNPACK then leaves the node to a kernel that rounds differently
        raise InputError(
            f"{quote(tensor.name)} has one scale, but names axis {tensor.axis} for it, which changes how LiteRT "
            "rounds; set its quantized_dimension to 0"
        )
    ends, zero = np.iinfo(tensor.type), int(tensor.zeros[0])
    if not ends.min <= zero <= ends.max:
        raise InputError(f"the zero point of {quote(tensor.name)} is {zero}, which is no {tensor.type}; {AGAIN}")
    return Quantiser(float(tensor.scales[0]), zero, int(ends.min), int(ends.max))


@dataclass(frozen=True)
class Call:
    step: Step
    values: dict[FileTensor, Value]
    layers: Layers
    source: Source

    def has(self, position: int) -> bool:
        return position < len(self.step.inputs) and self.step.inputs[position] is not None

    def tensor(self, position: int) -> FileTensor:
        if position >= len(self.step.inputs) or (tensor := self.step.inputs[position]) is None:
            raise InputError(f"its input {position} is missing; {AGAIN}")
        return tensor

    def value(self, position: int) -> Value:
        tensor = self.tensor(position)
        if tensor.data is not None:
            return tensor.data
        if tensor not in self.values:
            raise InputError(f"it reads {quote(tensor.name)}, which has no data and no earlier node computes; {AGAIN}")
        return self.values[tensor]

    def constant(self, position: int) -> Array:
        if isinstance(value := self.value(position), Wires):
            raise InputError(f"its input {quote(self.tensor(position).name)} depends on the data; make it a constant")
        return value

    def indices(self, position: int) -> list[int]:
        """A constant that holds a shape, or places in one."""
        if self.tensor(position).type != "int32" or self.constant(position).ndim > 1:
            raise InputError(f"its input {quote(self.tensor(position).name)} is no list of int32; {AGAIN}")
        return list(self.constant(position).ravel()[:1000].tolist())

    def moved(self, position: int) -> Wires:
        """An operand that may come from a Softmax."""
        if not isinstance(value := self.value(position), Wires):
            raise InputError(
                f"it computes with the constant {quote(self.tensor(position).name)} alone, as float16 and dynamic "
                "quantisation do; convert the model to float32, or with full int8 quantisation"
            )
        if self.tensor(position).type in PLAIN_INTEGERS:
            raise InputError(
                "it reads the labels of an ARG_MAX, which can only be an output; convert the model up to it"
            )
        return value

    def wires(self, position: int) -> Wires:
        if (value := self.moved(position)).softmax:
            raise InputError("it reads a SOFTMAX, and only a final one can be left off; convert the model up to that")
        return value

    def result_quantiser(self, *positions: int) -> Quantiser | None:
        """For an operator that computes in one type: that of its result, and of these operands."""
        types = {self.step.output.type, *(self.tensor(position).type for position in positions)}
        if types not in ({"float32"}, {"int8"}):
            what = "is dynamic quantisation" if types == {"float32", "int8"} else "is not supported"
            raise InputError(
                f"it computes with {' and '.join(sorted(types))}, which {what}; "
                "convert the model to float32, or to int8 with a representative dataset"
            )
        return quantiser_of(self.step.output)

    def require_floats(self, *positions: int) -> None:
        if self.result_quantiser(*positions) is not None:
            raise InputError(
                f"no exact recipe is known for {self.step.operator} in int8; convert the model to float32, or keep "
                "this operator out of the quantisation"
            )

    def broadcast_shape(self) -> tuple[int, ...]:
        """That of the result of an elementwise operator with two inputs."""
        try:
            shape = np.broadcast_shapes(self.tensor(0).shape, self.tensor(1).shape)
        except ValueError:
            raise InputError(f"the shapes of its two inputs do not broadcast; {AGAIN}") from None
        self.require_shape(shape)
        self.layers.afford(shape, 2)
        return shape

    def either_way(self) -> tuple[Wires, int]:
        """For two inputs whose order does not matter: one that depends on the data, and the position of the other."""
        varying = 0 if isinstance(self.value(0), Wires) else 1
        return self.wires(varying), 1 - varying

    def require_same_numbers(self) -> None:
        """For an operator that does not rescale. Runtimes would disagree on whether it should."""
        first, result = self.tensor(0), self.step.output
        if first.type != result.type or quantiser_of(first) != quantiser_of(result):
            raise InputError(f"its input and its result differ in type, scale or zero point; {AGAIN}")

    def require_shape(self, shape: Sequence[int]) -> None:
        """LiteRT works a shape out and TFLite Micro takes the stated one, so the two must agree."""
        if tuple(shape) != self.step.output.shape:
            raise InputError(
                f"its result has the shape {list(shape)}, but the file says {list(self.step.output.shape)}; {AGAIN}"
            )

    def option(self, name: str) -> Any:
        """Without a table of options, a runtime takes each for 0."""
        return self.step.options.get(name, 0)

    def positive(self, name: str) -> int:
        if not 0 < (number := int(self.option(name))) < 2**15:  # a runtime keeps it in 16 bits
            raise InputError(f"its option {name} is {number}, but must be from 1 to {2**15 - 1}; {AGAIN}")
        return number

    def fused(self) -> Clamp:
        if not 0 <= (code := self.option("FusedActivationFunction")) < len(CLAMPS):
            raise InputError(f"its fused activation {code} is not supported; use one of {', '.join(CLAMPS)}")
        return list(CLAMPS.values())[int(code)]
