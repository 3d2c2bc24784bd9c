"""Dense ReLU networks, and the real runtimes that referee our arithmetics. A layer is (weights[out, in], biases)."""

import ctypes
import platform
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

C_LOOP = """
void dense(int rows, int ins, int outs, const float *x, const float *w, const float *b, int relu, float *y) {
    for (int r = 0; r < rows; r++)
        for (int o = 0; o < outs; o++) {
            float t = 0;
            for (int i = 0; i < ins; i++) t += x[r * ins + i] * w[o * ins + i];
            t += b[o];
            y[r * outs + o] = relu && t < 0 ? 0 : t;
        }
}
"""


def require_fused_multiply_add():
    info = Path("/proc/cpuinfo")
    flags = set(info.read_text().split()) if info.exists() else set()
    if not ({"avx2", "fma"} <= flags or platform.machine() in ("aarch64", "arm64")):
        pytest.skip("the recipe is that of x86-64 with AVX2 and FMA, and of 64-bit ARM; this CPU is neither")


def random_layers(seed, widths):
    rng = np.random.default_rng(seed)
    return [
        (rng.normal(0, ins**-0.5, (outs, ins)).astype(np.float32), rng.normal(0, 0.5, outs).astype(np.float32))
        for ins, outs in pairwise(widths)
    ]


def as_onnx(layers, style="gemm", rank=2):
    """`style` is gemm, or matmul for a MatMul and an Add. With rank 3 the rows have an axis of their own."""
    nodes, constants, value = [], [], "x"
    for k, (weights, biases) in enumerate(layers):
        constants += [numpy_helper.from_array(weights.T.copy(), f"w{k}"), numpy_helper.from_array(biases, f"b{k}")]
        if style == "gemm":
            nodes.append(helper.make_node("Gemm", [value, f"w{k}", f"b{k}"], [f"s{k}"]))
        else:
            nodes.append(helper.make_node("MatMul", [value, f"w{k}"], [f"p{k}"]))
            nodes.append(helper.make_node("Add", [f"p{k}", f"b{k}"], [f"s{k}"]))
        value = f"s{k}"
        if k < len(layers) - 1:
            nodes.append(helper.make_node("Relu", [value], [value := f"r{k}"]))
    ports = [
        helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch", *[1] * (rank - 2), width])
        for name, width in (("x", layers[0][0].shape[1]), (value, len(layers[-1][1])))
    ]
    graph = helper.make_graph(nodes, "dense", ports[:1], ports[1:], constants)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)


def saved(model, path):
    onnx.save(model, path)
    return path


def in_onnxruntime(model, inputs, optimised=True):
    import onnxruntime

    require_fused_multiply_add()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    if not optimised:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    session = onnxruntime.InferenceSession(model.SerializeToString(), options, providers=["CPUExecutionProvider"])
    port = session.get_inputs()[0]
    rows = np.asarray(inputs, np.float32).reshape(-1, *port.shape[1:])
    return session.run(None, {port.name: rows})[0].reshape(len(rows), -1)


def in_c(layers, inputs, folder, flags=("-O2", "-ffp-contract=off")):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    library = folder / f"dense{''.join(flags)}.so"
    subprocess.run(
        ["gcc", *flags, "-shared", "-fPIC", "-x", "c", "-", "-o", library], input=C_LOOP.encode(), check=True
    )
    dense, values = ctypes.CDLL(str(library)).dense, np.ascontiguousarray(inputs, np.float32)
    for k, (weights, biases) in enumerate(layers):
        result = np.empty((len(values), len(biases)), np.float32)
        pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in (values, weights, biases, result)]
        dense(len(values), *weights.shape[::-1], *pointers[:3], k < len(layers) - 1, pointers[3])
        values = result
    return values


def in_xnnpack(layers, inputs):
    """LiteRT's default interpreter, which hands dense layers to XNNPACK."""
    require_fused_multiply_add()
    runtime = pytest.importorskip("ai_edge_litert.interpreter", reason="LiteRT is in the extra `referees`")
    interpreter = runtime.Interpreter(model_content=_as_tflite(layers, len(inputs)), num_threads=1)
    interpreter.allocate_tensors()
    interpreter.set_tensor(interpreter.get_input_details()[0]["index"], np.asarray(inputs, np.float32))
    interpreter.invoke()
    return interpreter.get_tensor(interpreter.get_output_details()[0]["index"])


def _as_tflite(layers, rows):
    import flatbuffers
    from ai_edge_litert import schema_py_generated as schema

    def made(kind, **fields):
        table = kind()
        vars(table).update(fields)
        return table

    buffers, tensors, operators = [schema.BufferT()], [], []

    def tensor(shape, data=None):
        buffers.append(made(schema.BufferT, data=None if data is None else np.frombuffer(data.tobytes(), np.uint8)))
        tensors.append(made(schema.TensorT, shape=list(shape), buffer=len(buffers) - 1, name=f"t{len(tensors)}"))
        return len(tensors) - 1

    value = tensor([rows, layers[0][0].shape[1]])
    for k, (weights, biases) in enumerate(layers):
        options = made(schema.FullyConnectedOptionsT, fusedActivationFunction=int(k < len(layers) - 1))
        inputs = [value, tensor(weights.shape, weights), tensor(biases.shape, biases)]
        value = tensor([rows, len(biases)])
        kind = schema.BuiltinOptions.FullyConnectedOptions
        operators.append(
            made(schema.OperatorT, inputs=inputs, outputs=[value], builtinOptionsType=kind, builtinOptions=options)
        )
    code = schema.BuiltinOperator.FULLY_CONNECTED
    model = made(
        schema.ModelT,
        version=3,
        operatorCodes=[made(schema.OperatorCodeT, builtinCode=code, deprecatedBuiltinCode=code)],
        subgraphs=[made(schema.SubGraphT, tensors=tensors, inputs=[0], outputs=[value], operators=operators)],
        buffers=buffers,
    )
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())
