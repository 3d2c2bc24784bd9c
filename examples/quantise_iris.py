"""Write iris_int8.tflite: the classifier of iris.onnx in int8, for a microcontroller. Needs ai-edge-litert.

It follows TensorFlow Lite's int8 specification: symmetric weights with a scale for each neuron, int32 biases, and for
each layer's values a scale and a zero point that cover what the layer gives on BOX. The ports are int8 too.
"""

from pathlib import Path

import flatbuffers
import numpy as np
import onnx
from ai_edge_litert import schema_py_generated as schema
from onnx import numpy_helper

BOX = [(4, 8), (2, 4.5), (1, 7), (0, 2.5)]  # in centimetres; it holds every flower of the data


def table(kind, **fields):
    made = kind()
    vars(made).update(fields)
    return made


def covering(values):
    """The scale and zero point with which int8 spans these values and 0."""
    low, high = min(values.min(), 0), max(values.max(), 0)
    scale = np.float32((high - low) / 255)
    return scale, round(-128 - low / scale)


def main() -> None:
    stored = onnx.load(Path(__file__).with_name("iris.onnx")).graph.initializer
    parameters = {tensor.name: numpy_helper.to_array(tensor) for tensor in stored}
    buffers, tensors, operators = [schema.BufferT()], [], []

    def tensor(name, shape, scales, zero=0, data=None):
        scales = np.atleast_1d(scales).tolist()
        quantisation = table(schema.QuantizationParametersT, scale=scales, zeroPoint=[zero] * len(scales))
        made = table(schema.TensorT, name=name, shape=shape, type=schema.TensorType.INT8, quantization=quantisation)
        if data is not None:
            made.buffer, made.type = len(buffers), getattr(schema.TensorType, data.dtype.name.upper())
            buffers.append(table(schema.BufferT, data=np.frombuffer(data.tobytes(), np.uint8)))
        tensors.append(made)
        return len(tensors) - 1

    values = np.stack(np.meshgrid(*BOX), axis=-1).reshape(-1, 4)
    values = np.concatenate([values, np.random.default_rng(0).uniform(*np.transpose(BOX), (10_000, 4))])
    scale, zero = covering(values)
    previous = tensor("measurements", [1, 4], scale, zero)
    for layer, name, relu in ((1, "features", True), (2, "scores", False)):
        weights, biases = parameters[f"W{layer}"].T, parameters[f"b{layer}"]
        steps = np.maximum(np.abs(weights).max(axis=1), 1e-3) / np.float32(127)  # a dead neuron needs a scale too
        whole_weights = np.rint(weights / steps[:, None]).astype(np.int8)
        whole_biases = np.rint(biases / (scale * steps)).astype(np.int32)
        inputs = [
            previous,
            tensor(f"W{layer}", weights.shape, steps, data=whole_weights),
            tensor(f"b{layer}", biases.shape, scale * steps, data=whole_biases),
        ]
        values = np.maximum(values @ weights.T + biases, 0 if relu else -np.inf)
        scale, zero = covering(values)
        previous = tensor(name, [1, len(biases)], scale, zero)
        operator = table(schema.OperatorT, inputs=inputs, outputs=[previous])
        operator.builtinOptionsType = schema.BuiltinOptions.FullyConnectedOptions
        operator.builtinOptions = table(schema.FullyConnectedOptionsT, fusedActivationFunction=int(relu))
        operators.append(operator)

    dense = schema.BuiltinOperator.FULLY_CONNECTED
    code = table(schema.OperatorCodeT, builtinCode=dense, deprecatedBuiltinCode=dense, version=4)
    graph = table(schema.SubGraphT, tensors=tensors, inputs=[0], outputs=[previous], operators=operators)
    model = table(schema.ModelT, version=3, operatorCodes=[code], subgraphs=[graph], buffers=buffers)
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    Path(__file__).with_name("iris_int8.tflite").write_bytes(builder.Output())


if __name__ == "__main__":
    main()
