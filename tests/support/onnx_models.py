"""Building ONNX models in tests, and running them in bnlkit and in onnxruntime."""

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.numbers.floats import parse_format


class Sketch:
    """`s.Relu(s.x)` adds a node and gives its output. Arrays, lists and numbers among the operands become constants."""

    def __init__(self, *shape, opset=17, element_type=TensorProto.FLOAT):
        self.opset, self.element_type = opset, element_type
        self.nodes, self.constants, self.inputs = [], [], []
        self.random = np.random.default_rng(0)
        self.x = self.input(*shape)

    def input(self, *shape):
        self.inputs.append(helper.make_tensor_value_info(f"x{len(self.inputs)}", self.element_type, shape))
        return self.inputs[-1].name

    def w(self, *shape):
        return self.random.uniform(-1, 1, shape).astype(helper.tensor_dtype_to_np_dtype(self.element_type))

    def dense(self, x, inputs, outputs):
        return self.Add(self.MatMul(x, self.w(inputs, outputs)), self.w(outputs))

    def __getattr__(self, operator):
        def add(*operands, outputs=1, **attributes):
            name = f"{operator.lower()}{len(self.nodes)}"
            made = [f"{name}:{k}" for k in range(outputs)]
            self.nodes.append(helper.make_node(operator, list(map(self._name, operands)), made, name, **attributes))
            return made[0] if outputs == 1 else made

        return add

    def _name(self, operand):
        if isinstance(operand, str):
            return operand
        array = np.asarray(operand)
        if array.dtype == np.float64 and not isinstance(operand, np.ndarray):
            array = array.astype(helper.tensor_dtype_to_np_dtype(self.element_type))
        self.constants.append(numpy_helper.from_array(array, f"c{len(self.constants)}"))
        return self.constants[-1].name

    def model(self, outputs):
        outputs = [helper.make_empty_tensor_value_info(y) for y in ([outputs] if isinstance(outputs, str) else outputs)]
        graph = helper.make_graph(self.nodes, "test", self.inputs, outputs, self.constants)
        return helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", self.opset)])


def read(model, format=None):
    data = model if isinstance(model, bytes) else model.SerializeToString()
    return parse(data, ".onnx", Source("m.onnx", format and parse_format(format)))


def session(model, optimised=False):
    options = onnxruntime.SessionOptions()
    if not optimised:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    return onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"], enable_fallback=0)


def in_runtime(model, *inputs, optimised=False):
    runtime = session(model, optimised)
    return runtime.run(None, {port.name: value for port, value in zip(runtime.get_inputs(), inputs, strict=True)})


def flat(arrays):
    return np.concatenate([np.ravel(array) for array in arrays]).tolist()


def in_bnlkit(network, values):
    return [float(value) for value in bnlkit.run(network, values).outputs[0].values]


def random_inputs(model, seed=1, **sizes):
    random = np.random.default_rng(seed)
    shapes = [
        [d.dim_value or sizes.get(d.dim_param, 1) for d in x.type.tensor_type.shape.dim] for x in model.graph.input
    ]
    return [random.uniform(-2, 2, shape).astype(np.float32) for shape in shapes]


def normalised(network, scores):
    """What the file returns for these outputs of the network, which lie along the last axis."""
    results = np.array(scores, float)
    for group in network.softmax:
        members = results[..., group.outputs]
        logarithms = members - np.logaddexp.reduce(members, axis=-1, keepdims=True)
        results[..., group.outputs] = logarithms if group.log else np.exp(logarithms)
    return results
