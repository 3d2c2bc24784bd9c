"""Writing small .tflite files, and running them in the two runtimes and in bnlkit.

A table of the schema is a dict of its fields, with its name under "table". A test may change any before writing.
"""

import warnings

import flatbuffers
import numpy as np
import pytest
import tflite
from runtimes import require_fused_multiply_add

from bnlkit.model.io import Source, parse_in
from bnlkit.model.networks.choosing import under
from bnlkit.model.numbers.doubles import to_doubles
from bnlkit.model.numbers.floats import NAMED
from bnlkit.model.numbers.rounder import Rounder

NONE, RELU, RELU_N1_TO_1, RELU6 = range(4)
SAME, VALID = range(2)
OPTIONS = {
    "FULLY_CONNECTED": "FullyConnectedOptions",
    "CONV_2D": "Conv2DOptions",
    "DEPTHWISE_CONV_2D": "DepthwiseConv2DOptions",
    "AVERAGE_POOL_2D": "Pool2DOptions",
    "MAX_POOL_2D": "Pool2DOptions",
    "ADD": "AddOptions",
    "MUL": "MulOptions",
    "GELU": "GeluOptions",
    "REDUCE_MAX": "ReducerOptions",
    "ARG_MAX": "ArgMaxOptions",
    "SOFTMAX": "SoftmaxOptions",
    "RESHAPE": "ReshapeOptions",
    "SQUEEZE": "SqueezeOptions",
    "SHAPE": "ShapeOptions",
    "STRIDED_SLICE": "StridedSliceOptions",
    "PACK": "PackOptions",
}


def integers(numbers):
    return np.array(numbers, np.int32)


class Lite:
    """A model under construction. A tensor is its index, and `q` is a (scale, zero point), or None for floats."""

    def __init__(self):
        self.tensors, self.operators, self.codes, self.inputs, self.outputs = [], [], [], [], []
        self.buffers, self.metadata, self.subgraphs = [{"table": "Buffer"}], [], 1
        self.signatures = []

    def tensor(self, shape, q=None, type=None, data=None, axis=0):
        kind = getattr(tflite.TensorType, (type or ("int8" if q else "float32")).upper())
        table = {"table": "Tensor", "Name": f"t{len(self.tensors)}", "Shape": integers(shape), "Type": kind}
        if q:
            scales = np.atleast_1d(q[0]).astype(np.float32)
            table["Quantization"] = {
                "table": "QuantizationParameters",
                "Scale": scales,
                "ZeroPoint": np.full(len(scales), q[1], np.int64),
                "QuantizedDimension": axis,
            }
        if data is not None:
            table["Buffer"] = len(self.buffers)
            self.buffers.append({"table": "Buffer", "Data": np.frombuffer(data.tobytes(), np.uint8)})
        self.tensors.append(table)
        return len(self.tensors) - 1

    def input(self, shape, q=None, type=None):
        self.inputs.append(self.tensor(shape, q, type))
        return self.inputs[-1]

    def constant(self, data, q=None, axis=0):
        return self.tensor(data.shape, q, data.dtype.name, data, axis)

    def shape(self, tensor):
        return self.tensors[tensor]["Shape"].tolist()

    def q(self, tensor):
        table = self.tensors[tensor].get("Quantization")
        return table and (table["Scale"][0], int(table["ZeroPoint"][0]))

    def apply(self, operator, inputs, shape=None, q=None, type=None, **options):
        """Its result becomes the model's only output."""
        code = getattr(tflite.BuiltinOperator, operator)
        self.codes.append({"table": "OperatorCode", "BuiltinCode": code, "DeprecatedBuiltinCode": min(code, 127)})
        self.outputs = [self.tensor(self.shape(inputs[0]) if shape is None else shape, q, type)]
        table = {"table": "Operator", "OpcodeIndex": len(self.operators)}
        table |= {"Inputs": integers(inputs), "Outputs": integers(self.outputs)}
        if operator in OPTIONS:
            table["BuiltinOptionsType"] = getattr(tflite.BuiltinOptions, OPTIONS[operator])
            table["BuiltinOptions"] = {"table": OPTIONS[operator], **options}
        self.operators.append(table)
        return self.outputs[0]

    def weighted(self, operator, x, weights, biases, scales, shape, q, **options):
        """`scales` are those of int8 weights."""
        axis = 3 * (operator == "DEPTHWISE_CONV_2D")
        inputs = [x, self.constant(weights, q and (scales, 0), axis)]
        inputs.append(-1 if biases is None else self.constant(biases, q and (np.float32(scales) * self.q(x)[0], 0)))
        return self.apply(operator, inputs, shape, q, **options)

    def dense(self, x, weights, biases=None, scales=None, q=None, activation=NONE):
        shape = [np.prod(self.shape(x)) // weights.shape[1], len(weights)]
        return self.weighted(
            "FULLY_CONNECTED", x, weights, biases, scales, shape, q, FusedActivationFunction=activation
        )

    def slid(self, x, window, strides, padding, dilations=(1, 1)):
        """The batch, height and width of the result of a convolution or pool."""
        batch, *sizes, _ = self.shape(x)
        along = zip(sizes, window, strides, dilations, strict=True)
        return [batch, *(len(range(0, n - (k - 1) * d * (padding == VALID), s)) for n, k, s, d in along)]

    def sign(self, inputs, outputs):
        """Add a signature. Both arguments have tensors by name."""
        table = {"table": "SignatureDef", "SignatureKey": f"signature{len(self.signatures)}"}
        for side, ports in (("Inputs", inputs), ("Outputs", outputs)):
            table[side] = [{"table": "TensorMap", "Name": name, "TensorIndex": k} for name, k in ports.items()]
        self.signatures.append(table)

    def bytes(self):
        ports = {"Inputs": integers(self.inputs), "Outputs": integers(self.outputs)}
        graph = {"table": "SubGraph", "Tensors": self.tensors, "Operators": self.operators, **ports}
        model = {"table": "Model", "Version": 3, "OperatorCodes": self.codes, "Subgraphs": [graph] * self.subgraphs}
        model |= {"SignatureDefs": self.signatures} if self.signatures else {}
        builder = flatbuffers.Builder()
        builder.Finish(_written(builder, model | {"Buffers": self.buffers, "Metadata": self.metadata}), b"TFL3")
        return bytes(builder.Output())


def _written(builder, value):
    if isinstance(value, str):
        return builder.CreateString(value)
    if isinstance(value, np.ndarray):
        builder.Prep(16, value.nbytes)
        return builder.CreateNumpyVector(value)
    if isinstance(value, list):
        members = [_written(builder, member) for member in value]
        builder.StartVector(4, len(members), 4)
        for member in reversed(members):
            builder.PrependUOffsetTRelative(member)
        return builder.EndVector()
    if not isinstance(value, dict):
        return value
    fields = {name: _written(builder, field) for name, field in value.items() if name != "table"}
    builder.StartObject(32)
    for name, field in fields.items():
        if isinstance(name, int):  # a field of a later schema, by its number
            builder.PrependUint32Slot(name, field, 0)
        else:
            getattr(tflite, f"{value['table']}Add{name}")(builder, field)
    return builder.EndObject()


def loaded(content, arithmetic=None, fmt=None, raw=True):
    return under(parse_in(fmt, content, ".tflite", Source("model.tflite")), arithmetic, raw)


def in_bnlkit(network, rows):
    """Rows of stored integers or of floats, as the runtimes take and give them. The ports must be raw."""
    fp32, graph = NAMED["fp32"], network.graph
    ordinals = Rounder(fp32).doubles(rows.astype(np.float64)) if network.format == fp32 else rows.astype(np.int64)
    results = network.batch.run(ordinals.T.copy(), graph.printed)[0].T
    return to_doubles(fp32, results) if network.output_format == fp32 else results


def in_runtime(arithmetic, content, rows):
    return {"tflite-micro": _in_micro, "xnnpack": _in_litert}[arithmetic](content, rows)


def _in_micro(content, rows):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        micro = pytest.importorskip("tflite_micro", reason="tflite-micro is in the extra `referees`")
    interpreter = micro.runtime.Interpreter.from_bytes(content, arena_size=2**22)
    graph = tflite.Model.GetRootAs(content, 0).Subgraphs(0)
    ports, results = [interpreter.get_input_details(k) for k in range(graph.InputsLength())], []
    for row in rows:
        for k, tensor in enumerate(_split(row, ports)):
            interpreter.set_input(tensor, k)
        interpreter.invoke()
        results.append(np.concatenate([interpreter.get_output(k).ravel() for k in range(graph.OutputsLength())]))
    return np.array(results)


def litert(content):
    require_fused_multiply_add()
    runtime = pytest.importorskip("ai_edge_litert.interpreter", reason="LiteRT is in the extra `referees`")
    return runtime.Interpreter(model_content=content, num_threads=1)


def _in_litert(content, rows):
    interpreter = litert(content)
    interpreter.allocate_tensors()
    ports, outputs, results = interpreter.get_input_details(), interpreter.get_output_details(), []
    for row in rows:
        for port, tensor in zip(ports, _split(row, ports), strict=True):
            interpreter.set_tensor(port["index"], tensor)
        interpreter.invoke()
        results.append(np.concatenate([interpreter.get_tensor(port["index"]).ravel() for port in outputs]))
    return np.array(results)


def _split(row, ports):
    parts = np.split(row, np.cumsum([np.prod(port["shape"], dtype=int) for port in ports])[:-1])
    return [part.astype(port["dtype"]).reshape(port["shape"]) for part, port in zip(parts, ports, strict=True)]
