"""From the bytes of a .tflite file to a network."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, located, quote
from ...execution.budget import notice
from ...execution.kernels import Array
from ...networks import Network, SoftmaxGroup
from ...networks.arithmetics.quantised import FP32, port_format
from ...networks.arithmetics.tflite_micro import TFLITE_MICRO
from ...networks.tensors import Tensor
from .. import Source
from . import elementwise, extremes, shapes, sums
from .batches import keeps_rows_apart
from .call import Call, Value, Wires, quantiser_of
from .layers import Layers
from .schema import AGAIN, File, FileTensor, parse_file
from .signatures import port_names


class _Operator(NamedTuple):
    apply: Callable[[Call], Value]
    most_inputs: int
    options_table: str | None


_OPERATORS = {
    "FULLY_CONNECTED": _Operator(sums.fully_connected, 3, "FullyConnectedOptions"),
    "CONV_2D": _Operator(sums.convolution, 3, "Conv2DOptions"),
    "DEPTHWISE_CONV_2D": _Operator(sums.depthwise, 3, "DepthwiseConv2DOptions"),
    "AVERAGE_POOL_2D": _Operator(sums.pool, 1, "Pool2DOptions"),
    "MAX_POOL_2D": _Operator(sums.pool, 1, "Pool2DOptions"),
    "ADD": _Operator(elementwise.add, 2, "AddOptions"),
    "MUL": _Operator(elementwise.multiply, 2, "MulOptions"),
    "MAXIMUM": _Operator(extremes.of_two, 2, "MaximumMinimumOptions"),
    "MINIMUM": _Operator(extremes.of_two, 2, "MaximumMinimumOptions"),
    "REDUCE_MAX": _Operator(extremes.reduce_max, 2, "ReducerOptions"),
    "ARG_MAX": _Operator(extremes.arg_max, 2, "ArgMaxOptions"),
    "LOGISTIC": _Operator(elementwise.smooth, 1, None),
    "TANH": _Operator(elementwise.smooth, 1, None),
    "ELU": _Operator(elementwise.smooth, 1, None),
    "GELU": _Operator(elementwise.smooth, 1, "GeluOptions"),
    "HARD_SWISH": _Operator(elementwise.smooth, 1, "HardSwishOptions"),
    "RELU": _Operator(elementwise.activation, 1, None),
    "RELU6": _Operator(elementwise.activation, 1, None),
    "RELU_N1_TO_1": _Operator(elementwise.activation, 1, None),
    "QUANTIZE": _Operator(elementwise.quantise, 1, "QuantizeOptions"),
    "DEQUANTIZE": _Operator(elementwise.dequantise, 1, "DequantizeOptions"),
    "SOFTMAX": _Operator(elementwise.softmax, 1, "SoftmaxOptions"),
    "RESHAPE": _Operator(shapes.reshape, 2, "ReshapeOptions"),
    "SQUEEZE": _Operator(shapes.squeeze, 1, "SqueezeOptions"),
    "EXPAND_DIMS": _Operator(shapes.expand_dims, 2, "ExpandDimsOptions"),
    "SHAPE": _Operator(shapes.shape_of, 1, "ShapeOptions"),
    "STRIDED_SLICE": _Operator(shapes.strided_slice, 4, "StridedSliceOptions"),
    "PACK": _Operator(shapes.pack, 32, "PackOptions"),
}


def read(data: bytes, source: Source) -> Network:
    file = parse_file(data, _OPERATORS)
    _account_for_metadata(file, source)
    layers = Layers(source.format or FP32)
    values = _given(file, layers)
    inputs = np.concatenate([_wires(values, port).nodes.ravel() for port in file.inputs])
    _run(file, values, layers, source)
    results = [_wires(values, port) for port in file.outputs]
    input_names, output_names = port_names(file, source)
    network = replace(
        layers.network(inputs, _outputs(results, layers, len(inputs)), results[0].integer),
        input_tensors=tuple(
            Tensor(name, port.shape, _element_type(port), inner_name=port.name)
            for name, port in zip(input_names, file.inputs, strict=True)
        ),
        output_tensors=tuple(
            Tensor(name, port.shape, inner_name=port.name)
            for name, port in zip(output_names, file.outputs, strict=True)
        ),
        softmax=_softmax_groups(results),
        arithmetic=TFLITE_MICRO,
        overflowed=layers.rounder.overflowed,
    )
    if network.softmax:
        notice(f"{source.name}: the final Softmax is left off; the outputs are the scores that go into it")
    _account_for_activations(network, source)
    if network.quantisation is None:
        source.account_for(layers.rounder)
        return network
    if source.format is not None:
        raise InputError("the file is quantised, and so has its own number formats; leave --format out")
    if layers.rounder.saturated:
        raise InputError(f"a scale is so large that a weight stands for no finite float; calibrate and {AGAIN}")
    return replace(network, format=port_format(quantiser_of(file.inputs[0]), raw=False))


def _account_for_metadata(file: File, source: Source) -> None:
    if "COMPRESSION_METADATA" in file.metadata:
        raise InputError("the weights are compressed for TFLite Micro; use the file from before its compression")
    if "reduced_precision_support" in file.metadata:
        source.caveat("types", "the file lets a runtime compute in 16-bit floats, which is left out")


def _account_for_activations(network: Network, source: Source) -> None:
    """A correctly rounded function is what the format means by it. A fitted one is not."""
    if smooth := [activation for activation in network.activations if activation.error is not None]:
        from ...numbers.smooth import describe_error, is_correctly_rounded

        text = "; ".join(map(describe_error, smooth))
        if is_correctly_rounded(smooth[0].floats):
            notice(f"{source.name}: {text}")
        else:
            source.caveat("activations", text)


def _given(file: File, layers: Layers) -> dict[FileTensor, Value]:
    if not file.inputs or not file.outputs:
        raise InputError(f"the model has no inputs or no outputs; {AGAIN}")
    values: dict[FileTensor, Value] = {}
    for port in file.inputs:
        with located(f"input {quote(port.name)}"):
            if port in values or port.data is not None:
                raise InputError(f"it is listed twice, or is also a constant; {AGAIN}")
            if (quantiser := quantiser_of(port)) != quantiser_of(file.inputs[0]):
                raise InputError("the inputs differ in type, scale or zero point; convert the model with float inputs")
            values[port] = Wires(layers.given(port.shape, quantiser), quantiser, quantiser is not None)
    return values


def _run(file: File, values: dict[FileTensor, Value], layers: Layers, source: Source) -> None:
    """Add each step's result to `values`, and say where other sizes than the stored ones are not covered."""
    makers, rows_are_apart = {step.output: step for step in file.steps}, True
    for step in file.steps:
        with located(step.place):
            values[step.output] = _result(call := Call(step, values, layers, source))
            rows_are_apart = rows_are_apart and keeps_rows_apart(call, makers)
    for port in file.inputs:
        is_one_row = port.open_axes == (0,) and port.shape[:1] == (1,) and rows_are_apart
        if port.open_axes and not is_one_row:
            source.caveat("sizes", f"the input {quote(port.name)} can be resized, and is taken as {list(port.shape)}")


def _result(call: Call) -> Value:
    step, operator = call.step, _OPERATORS[call.step.operator]
    if step.options_table not in (None, operator.options_table) or len(step.inputs) > operator.most_inputs:
        raise InputError(f"its options or inputs are those of another operator; {AGAIN}")
    if step.output in call.values or step.output.data is not None:
        raise InputError(f"its result already has a value; {AGAIN}")
    value = operator.apply(call)
    call.require_shape(value.nodes.shape if isinstance(value, Wires) else value.shape)
    return value


def _wires(values: dict[FileTensor, Value], port: FileTensor) -> Wires:
    if not isinstance(value := values.get(port), Wires):
        raise InputError(f"the output {quote(port.name)} is not computed from the inputs; {AGAIN} without it")
    return value


def _outputs(results: list[Wires], layers: Layers, inputs: int) -> Array:
    if len({result.quantiser if result.integer else None for result in results}) > 1:
        raise InputError("the outputs differ in type, scale or zero point; convert the model with float outputs")
    firsts = [inputs - 1, *(int(result.nodes.flat[0]) for result in results)]
    if (np.diff(firsts) > 0).all():
        return np.concatenate([result.nodes.ravel() for result in results])
    # Outputs are printed in node order, and none is an input.
    return np.concatenate([layers.copied(result.nodes, result.quantiser).ravel() for result in results])


def _softmax_groups(results: list[Wires]) -> tuple[SoftmaxGroup, ...]:
    groups, first = [], 0
    for result in results:
        if result.softmax:
            rows = first + np.arange(result.nodes.size).reshape(-1, result.softmax)
            groups += [SoftmaxGroup(tuple(row), False, result.beta, result.softmax_quantisers) for row in rows.tolist()]
        first += result.nodes.size
    return tuple(groups)


def _element_type(port: FileTensor) -> str:
    return "fp32" if port.type == "float32" else port.type
