"""What a quantised file says beyond the floats that it stands for."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from ..execution.kernels import Array


class Quantiser(NamedTuple):
    """A value is stored as an integer from `low` to `high`, and stands for (stored - zero) × scale.

    linear:   clamp(round(x / scale) + zero), in the runtime's way of rounding
    qonnx:    round(clamp(x / scale + zero)), by `rounding`
    bipolar:  1 from 0 up, and -1 below
    """

    scale: float  # a positive float32
    zero: int
    low: int
    high: int
    style: Literal["linear", "qonnx", "bipolar"] = "linear"
    rounding: str = "ROUND"  # QONNX's rounding_mode, or SIGN for its one signed bit, which is 1 or -1


class Kernel(IntEnum):
    """Which of a runtime's integer kernels computes a node. All its sources are then quantised."""

    NONE = 0  # it is computed in floats from its sources' real values, and quantised afterwards if it has a quantiser
    DENSE = 1
    CONVOLUTION = 2
    DEPTHWISE = 3
    ADD = 4
    AVERAGE = 5
    MAXIMUM = 6
    REQUANTISE = 7  # its one source, in another quantiser
    DENSE_TO_FLOAT = 8  # its accumulator is scaled to a float, which is activated and quantised as any other
    FLOAT_PRODUCT = 9  # an optimiser leaves it in floats, with weights that are dequantised as it runs
    MULTIPLY = 10  # its two sources, or its source and a constant


class Filter(NamedTuple):
    """All the stored weights of a node, with those that lie over padding."""

    weights: Array  # [channels, taps], which is the order of the file's terms
    unsigned_by: int | None  # added to a stored source, this gives a uint8. None unless it multiplies those by int8


class Pool(NamedTuple):
    """The window of a mean."""

    shape: tuple[int, ...]
    divisor: int  # what the sum is divided by
    is_whole: bool  # it is the whole image, with no padding
    is_fused: bool = True  # there is an integer kernel for it, if only once the graph is optimised
    shift: int = 0  # what the optimiser adds to its stored result, in turning int8 into uint8


class Addition(NamedTuple):
    """An ADD of two addends, which are its sources or else its source and a constant."""

    firsts: tuple[int, ...]  # the addend that the kernel takes first; both, if that depends on the size of the batch
    shifts: tuple[int, ...]  # as in `Pool`, for each addend and then the result


QUANTISED_NODE = np.dtype(
    [
        ("quantiser", np.int32),  # of its value, after its activation; -1 if that is a float
        ("kernel", np.int8),
        ("by_optimiser", np.bool_),  # the file spells the kernel out in floats, and only an optimiser makes it one
        ("weight_scale", np.float32),
        ("weight_zero", np.int64),
        ("bias", np.int64),  # in units of the source's scale times `weight_scale`
        ("detail", np.int64),  # whatever else a kernel's recipe needs; its reader and the recipe agree on it
    ]
)


@dataclass(frozen=True, eq=False)
class Quantisation:
    """The network's own weights and biases are the real numbers that these stand for, in fp32.

    An input node with a quantiser is an integer port. Outputs are integer ports too if `integer_outputs`.
    """

    origin: Literal["onnx", "tflite"]
    quantisers: tuple[Quantiser, ...]
    nodes: Array  # of QUANTISED_NODE
    weights: Array  # the stored integer on each edge of a node that has a kernel
    integer_outputs: bool = False
    raw: bool = False  # an integer port's values are its stored integers, and not the numbers that those stand for
    details: tuple[Filter | Pool | Addition, ...] = ()  # of an ONNX file, by a node's `detail`
    terms: Array | None = None  # of an ONNX file: each edge's place in the filter or window of its node
    unpredictable: str | None = None  # the place and the reason, if what an optimiser makes of the file is not known

    def quantiser(self, node: int) -> Quantiser | None:
        index = int(self.nodes["quantiser"][node])
        return None if index < 0 else self.quantisers[index]
