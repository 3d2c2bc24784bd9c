"""Each way in which a runtime computes a smooth function, as a callable on an array of floats.

tests/model/networks/test_allowances.py holds them to the allowances.
"""

import ctypes
import math
import shutil
import subprocess
import tempfile
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest
from onnx import helper, numpy_helper
from tflite_models import Lite, in_runtime

from bnlkit.model.numbers.activations import built_in, elu

ROOT_2, CUBIC, TANH_SCALE = math.sqrt(2), 0.044715, math.sqrt(2 / math.pi)
ELUS = {"elu 0.3": (0.3, 1, 1), "elu 20": (20, 1, 1), "selu 2 3": (2, 3, 1), "celu 0.1": (0.1, 1, 0.1)}
ELUS |= {"celu 12": (12, 1, 12), "elu -2": (-2, 1, 1)}


class Referee(NamedTuple):
    function: str  # a built-in name, or one of ELUS
    runtime: str
    form: str
    run: object

    def activation(self, fmt):
        if self.function not in ELUS:
            return built_in(self.function, fmt)
        return elu(fmt, *(Fraction(float(np.float32(number))) for number in ELUS[self.function]))


def operands(dtype, stride):
    """All of float16; or every `stride`th float32 from 2^-6 to 32, and a 64th as many of every binade, to the last."""
    if dtype == np.float16:
        sizes = np.arange(0x7C00, dtype=np.uint16).view(dtype)
    else:
        bits = [np.arange(121 << 23, 132 << 23, stride), np.arange(0, 255 << 23, 64 * stride + 1), [(255 << 23) - 1]]
        sizes = np.concatenate(bits).astype(np.uint32).view(dtype)
    return np.concatenate([sizes, -sizes])


def results(referee, x):
    with np.errstate(all="ignore"):
        return np.ravel(referee.run(x)).astype(np.float64)


# A form is a nest of tuples: an operator, its operands, and perhaps a dict of attributes. "x" is the input.
def _cube(power):
    return ("Pow", "x", 3) if power else ("Mul", "x", ("Mul", "x", "x"))


def _gelus(gate):
    return {
        "(x × gate) × 0.5": ("Mul", ("Mul", "x", gate), 0.5),
        "(x × 0.5) × gate": ("Mul", ("Mul", "x", 0.5), gate),
        "x × (gate × 0.5)": ("Mul", "x", ("Mul", gate, 0.5)),
    }


def _tanh_gate(power):
    return ("Add", ("Tanh", ("Mul", ("Add", "x", ("Mul", _cube(power), CUBIC)), TANH_SCALE)), 1)


_RELU6, _SIXTH = ("Clip", ("Add", "x", 3), 0, 6), {"alpha": 1 / 6, "beta": 0.5}
_LOGISTIC = ("Reciprocal", ("Add", ("Exp", ("Neg", "x")), 1))
_OPERATORS = {
    "sigmoid": ("Sigmoid", {}),
    "tanh": ("Tanh", {}),
    "erf": ("Erf", {}),
    "softsign": ("Softsign", {}),
    "hardsigmoid": ("HardSigmoid", _SIXTH),
    "softplus": ("Softplus", {}),
    "gelu": ("Gelu", {}),
    "gelu_tanh": ("Gelu", {"approximate": "tanh"}),
    "mish": ("Mish", {}),
    "hardswish": ("HardSwish", {}),
    "elu": ("Elu", {}),
    "selu": ("Selu", {}),
    "selu 2 3": ("Selu", {"alpha": 2.0, "gamma": 3.0}),
} | {name: (name.split()[0].title(), {"alpha": float(ELUS[name][0])}) for name in ELUS if name[0] != "s"}
_SPELLED = {
    "gaussian": {"Exp": ("Exp", ("Neg", ("Mul", "x", "x")))},
    "hardsigmoid": {"Relu6 / 6": ("Div", _RELU6, 6), "Relu6 × 1/6": ("Mul", _RELU6, 1 / 6)},
    "sigmoid": {"Exp": _LOGISTIC},
    "softsign": {"Abs": ("Div", "x", ("Add", ("Abs", "x"), 1))},
    "softplus": {
        "Where": ("Where", ("Greater", "x", 20), "x", ("Softplus", "x")),
        "Log": ("Add", ("Relu", "x"), ("Log", ("Add", ("Exp", ("Neg", ("Abs", "x"))), 1))),
    },
    "silu": {"x × Sigmoid": ("Mul", "x", ("Sigmoid", "x")), "Exp": ("Mul", "x", _LOGISTIC)},
    "mish": {
        "x × Tanh(Softplus)": ("Mul", "x", ("Tanh", ("Softplus", "x"))),
        "Log": ("Mul", "x", ("Tanh", ("Log", ("Add", ("Exp", "x"), 1)))),
    },
    "elu 20": {"Where": ("Where", ("Greater", "x", 0), "x", ("Mul", ("Add", ("Exp", "x"), -1), 20))},
    "hardswish": {
        "x × HardSigmoid": ("Mul", "x", ("HardSigmoid", "x", _SIXTH)),
        "(x × Relu6) / 6": ("Div", ("Mul", "x", _RELU6), 6),
        "x × (Relu6 / 6)": ("Mul", "x", ("Div", _RELU6, 6)),
    },
    "gelu": _gelus(("Add", ("Erf", ("Div", "x", ROOT_2)), 1))
    | {f"{name}, by Mul": form for name, form in _gelus(("Add", ("Erf", ("Mul", "x", 1 / ROOT_2)), 1)).items()},
    "gelu_tanh": _gelus(_tanh_gate(False))
    | {f"{name}, by Pow": form for name, form in _gelus(_tanh_gate(True)).items()},
}
_IMAGE = np.array([1, 1, -1, 1])
_BEFORE = {  # layers that leave x as it is, and that the optimiser fuses with what follows
    "": "input",
    " after Gemm": ("Gemm", "input", np.ones((1, 1)), np.zeros(1)),
    " after Add": ("Add", ("MatMul", "input", np.ones((1, 1))), np.zeros(1)),
    " after Conv": ("Conv", ("Reshape", "input", _IMAGE), np.ones((1, 1, 1, 1))),
}


def onnx_model(form, dtype=np.float32, before="input", output=0):
    """It takes a column."""
    nodes, constants, names = [], [], {}

    def name_of(part):
        if isinstance(part, str):
            return name_of(before) if part == "x" else part
        if id(part) in names:
            return names[id(part)]
        if isinstance(part, tuple):
            attributes = part[-1] if isinstance(part[-1], dict) else {}
            inputs = [name_of(operand) for operand in part[1:] if operand is not attributes]
            name, skipped = f"t{len(nodes)}", [""] * output * (part is form)
            nodes.append(helper.make_node(part[0], inputs, [*skipped, name], **attributes))
        else:
            name, is_shape = f"c{len(constants)}", isinstance(part, np.ndarray) and part.dtype == np.int64
            constants.append(numpy_helper.from_array(part if is_shape else np.asarray(part, dtype), name))
        return names.setdefault(id(part), name)

    kind, result = helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), name_of(form)
    ports = (
        [helper.make_tensor_value_info("input", kind, ["n", 1])],
        [helper.make_tensor_value_info(result, kind, None)],
    )
    graph = helper.make_graph(nodes, "smooth", *ports, constants)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=9)


def _in_onnxruntime(form, before, optimised, x, output=0):
    runtime = pytest.importorskip("onnxruntime")
    options, levels = runtime.SessionOptions(), runtime.GraphOptimizationLevel
    options.graph_optimization_level = levels.ORT_ENABLE_ALL if optimised else levels.ORT_DISABLE_ALL
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = runtime.InferenceSession(onnx_model(form, x.dtype, before, output).SerializeToString(), options)
    return session.run(None, {"input": x[:, None]})[0]


_IN_NUMPY = {
    **{"Add": np.add, "Mul": np.multiply, "Div": np.divide, "Pow": np.power, "Neg": np.negative, "Clip": np.clip},
    **{"Exp": np.exp, "Tanh": np.tanh, "Where": np.where, "Greater": np.greater, "Erf": np.vectorize(math.erf)},
    **{"Reciprocal": np.reciprocal, "Log": np.log, "Abs": np.abs, "Relu": lambda x: np.maximum(x, 0)},
    "Sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "Softplus": lambda x: np.logaddexp(0, x),
    "HardSigmoid": lambda x: np.clip(x / 6 + 0.5, 0, 1),
}


def _step_by_step(form, x):
    """As hardware of x's type would, where onnxruntime keeps float32 between the nodes."""
    if not isinstance(form, tuple):
        return x if form == "x" else x.dtype.type(form)
    given = [np.float64(_step_by_step(part, x)) for part in form[1:] if not isinstance(part, dict)]
    return _IN_NUMPY[form[0]](*given).astype(x.dtype)


def _cells():
    """One step of one cell, whose other gates are held at 0 or 1, and the number of the output that shows x's gate."""
    steps = ("Reshape", "x", np.array([1, -1, 1]))
    ones = ("Add", ("Mul", steps, 0), 1)

    def cell(operator, gates, *initial, recurrent=None, **attributes):
        weights = np.array([float(gate == "x") for gate in gates]).reshape(1, -1, 1)
        biases = np.array([[0.0 if gate == "x" else gate for gate in gates] + [0.0] * len(gates)])
        back = np.reshape(recurrent or [0.0] * len(gates), (1, -1, 1))
        return (operator, steps, weights, back, biases, "", *initial, {"hidden_size": 1, **attributes})

    yield "tanh", "RNN", cell("RNN", ["x"]), 1
    yield "sigmoid", "RNN", cell("RNN", ["x"], activations=["Sigmoid"]), 1
    yield "sigmoid", "GRU's update", cell("GRU", ["x", 0, 0], ones), 1
    for late in (0, 1):
        reset = cell(
            "GRU", [-99, "x", 0], ones, recurrent=[0, 0, 1.0], activations=["Sigmoid", "Relu"], linear_before_reset=late
        )
        yield "sigmoid", f"GRU's reset {late}", reset, 1
    yield "tanh", "GRU", cell("GRU", [-99, 0, "x"]), 1
    yield "sigmoid", "LSTM's forgetting", cell("LSTM", [0, 0, "x", 0], "", ones), 2
    yield "sigmoid", "LSTM's output", cell("LSTM", [0, "x", 99, 0], "", ("Mul", ones, 99)), 1
    yield "tanh", "LSTM's candidate", cell("LSTM", [99, 0, 0, "x"]), 2
    yield "tanh", "LSTM's output", cell("LSTM", [0, 99, 99, 0], "", steps), 1


def onnx_referees(dtype):
    forms = [(name, operator, (operator, "x", attributes)) for name, (operator, attributes) in _OPERATORS.items()]
    spelled = [(name, label, form) for name, labelled in _SPELLED.items() for label, form in labelled.items()]
    for name, label, form in forms + spelled:
        if dtype == np.float32 or form[0] != "Celu":  # ONNX has it for float32 only
            yield Referee(name, "onnxruntime", f"{label}, unoptimised", partial(_in_onnxruntime, form, "input", False))
            for after, before in _BEFORE.items():
                yield Referee(name, "onnxruntime", label + after, partial(_in_onnxruntime, form, before, True))
    for name, label, form, output in _cells():
        yield Referee(name, "onnxruntime", label, partial(_in_onnxruntime, form, "input", True, output=output))
    if dtype == np.float16:
        yield from (Referee(name, "NumPy", label, partial(_step_by_step, form)) for name, label, form in spelled)


def _in_tflite(runtime, operator, options, gated, x):
    rows = np.resize(x, (-(-len(x) // 2**15), 2**15))
    model = Lite()
    given = model.input([1, 2**15])
    result = model.apply(operator, [given], **options)
    if gated:
        model.apply("MUL", [given, result])
    return in_runtime(runtime, model.bytes(), rows).ravel()[: len(x)]


def tflite_referees():
    for name, operator, options in [
        ("sigmoid", "LOGISTIC", {}),
        ("silu", "LOGISTIC", {}),
        ("tanh", "TANH", {}),
        ("elu", "ELU", {}),
        ("hardswish", "HARD_SWISH", {}),
        ("gelu", "GELU", {}),
        ("gelu_tanh", "GELU", {"Approximate": True}),
    ]:
        for runtime in ["xnnpack", *["tflite-micro"] * (operator != "GELU")]:
            yield Referee(name, runtime, operator, partial(_in_tflite, runtime, operator, options, name == "silu"))


_IN_C = {
    "sigmoid": "1 / (1 + expf(-x))",
    "tanh": "tanhf(x)",
    "gaussian": "expf(-x * x)",
    "erf": "erff(x)",
    "softsign": "x / (1 + fabsf(x))",
    "hardsigmoid": "fminf(fmaxf(x / 6 + 0.5f, 0), 1)",
    "softplus": "x > 20 ? x : log1pf(expf(x))",
    "silu": "x / (1 + expf(-x))",
    "gelu": "0.5f * x * (1 + erff(x * 0.70710678f))",
    "gelu_tanh": "0.5f * x * (1 + tanhf(0.79788456f * (x + 0.044715f * x * x * x)))",
    "mish": "x * tanhf(log1pf(expf(x)))",
    "hardswish": "x * fminf(fmaxf(x + 3, 0), 6) / 6",
    "elu": "x > 0 ? x : expf(x) - 1",
    "selu": "1.05070102f * (x > 0 ? x : 1.67326319f * expm1f(x))",
}


@cache
def _library():
    if not (compiler := shutil.which("gcc")):
        pytest.skip("gcc is not installed")
    loop = "void of_{}(float *a, long n) {{ for (long i = 0; i < n; i++) {{ float x = a[i]; a[i] = {}; }} }}"
    text = "\n".join(["#include <math.h>", *(loop.format(*entry) for entry in _IN_C.items())])
    with tempfile.TemporaryDirectory() as folder:
        command = [compiler, "-O2", "-shared", "-fPIC", "-xc", "-", "-lm", "-o", f"{folder}/smooth.so"]
        subprocess.run(command, input=text.encode(), check=True)
        return ctypes.CDLL(f"{folder}/smooth.so")


def _in_c(name, x):
    results = x.copy()
    getattr(_library(), f"of_{name}")(ctypes.c_void_p(results.ctypes.data), ctypes.c_long(len(x)))
    return results


def referees(dtype):
    in_c = [Referee(name, "libm", text, partial(_in_c, name)) for name, text in _IN_C.items()]
    return [*onnx_referees(dtype), *([*tflite_referees(), *in_c] if dtype == np.float32 else [])]
