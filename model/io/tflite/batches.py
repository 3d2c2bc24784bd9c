"""Whether a verdict about the stored shapes also holds where a program resizes the batch.

It does if every step keeps the rows one after another along the first axis, and works on each alone. These rules are
enough for that. A model that fails them is still read at its stored shapes, with a caveat.
"""

from .call import Call, Wires
from .schema import FileTensor, Step

_ELEMENTWISE = ("ADD", "MAXIMUM", "MINIMUM", "MUL")
_ALONG_OPERAND = ("ARG_MAX", "REDUCE_MAX")  # their second input lists axes
_OTHER_AXES = ("AVERAGE_POOL_2D", "CONV_2D", "DEPTHWISE_CONV_2D", "MAX_POOL_2D")
_ONE_BY_ONE = (
    "DEQUANTIZE",
    "ELU",
    "GELU",
    "HARD_SWISH",
    "LOGISTIC",
    "QUANTIZE",
    "RELU",
    "RELU6",
    "RELU_N1_TO_1",
    "TANH",
)
_OF_SHAPES = ("PACK", "SHAPE", "STRIDED_SLICE")  # their results are checked where they are read


def keeps_rows_apart(call: Call, makers: dict[FileTensor, Step]) -> bool:
    """For a step that has been read. `makers` has the step that gives each tensor."""
    operator, rank = call.step.operator, len(call.tensor(0).shape)
    if operator in _OF_SHAPES:
        return True
    if operator == "RESHAPE":
        return _has_fixed_row(call, makers)
    if any(call.tensor(k).data is None and not isinstance(call.value(k), Wires) for k in _given(call)):
        return False  # it computes with a size
    if operator in _ELEMENTWISE:
        return all(_lies_along_rows(call, position) for position in (0, 1))
    if operator in _ALONG_OPERAND:
        return all(axis % rank for axis in call.indices(1))
    if operator == "EXPAND_DIMS":
        return all(axis % (rank + 1) for axis in call.indices(1))
    if operator == "SQUEEZE":  # without axes it also removes a batch of one
        return all(axis % rank for axis in call.option("SqueezeDims") or (0,)) if rank else False
    if operator in ("FULLY_CONNECTED", "SOFTMAX"):
        return rank > 1
    return operator in (*_OTHER_AXES, *_ONE_BY_ONE)


def _given(call: Call) -> list[int]:
    return [position for position in range(len(call.step.inputs)) if call.has(position)]


def _lies_along_rows(call: Call, position: int) -> bool:
    """Whether an operand has the rows of the result, or is a constant that is the same for each."""
    shape, result = call.tensor(position).shape, call.step.output.shape
    if isinstance(call.value(position), Wires):
        return len(shape) == len(result) and shape[:1] == result[:1]
    return len(shape) < len(result) or shape[:1] == (1,)


def _has_fixed_row(call: Call, makers: dict[FileTensor, Step]) -> bool:
    """Whether only the first length of a new shape can follow the batch."""
    if not call.has(1) or not call.tensor(1).shape:
        return -1 not in (call.option("NewShape") or ())[1:]
    maker = makers.get(call.tensor(1))
    if maker and maker.operator == "PACK":
        return all(length and length.data is not None and length.data.item() != -1 for length in maker.inputs[1:])
    if maker:
        return maker.operator == "SHAPE"
    return -1 not in call.indices(1)[1:]
