"""Moves with norms, and with the operators of scikit-learn and of onnxruntime's optimiser."""

import numpy as np
from onnx import helper
from onnx_graphs import Unfit, Value

from .operands import move

ML, MICROSOFT = "ai.onnx.ml", "com.microsoft"
FOREIGN = (
    *(f"{ML}.{name}" for name in ("ArrayFeatureExtractor", "LinearClassifier", "LinearRegressor", "Scaler")),
    *(f"{MICROSOFT}.{name}" for name in ("FusedConv", "FusedGemm")),
)
_RUNTIME_OPSET = 26  # only onnxruntime runs these


def _foreign(d, domain, operator, operands, shape, results=1, **attributes):
    """The last result of a node whose shape ONNX does not infer."""
    if d.opset > _RUNTIME_OPSET:
        raise Unfit
    inputs = [(each if isinstance(each, Value) else d.stored(each)).name for each in operands]
    names = [f"t{len(d.nodes)}_{k}" for k in range(results)]
    d.nodes.append(helper.make_node(operator, inputs, names, domain=domain, **attributes))
    return Value(names[-1], shape)


def _matrix(d, x):
    return x if x.rank == 2 else d.Reshape(x, [-1, x.shape[-1] if x.rank else 1])


@move
def norm(d, x):
    """Of values that stay away from 0, where a rounding would change the whole row."""
    if not x.rank:
        raise Unfit
    apart = d.Mul(d.Add(d.Abs(x), 0.5), np.where(d.uniform(x.shape[-1]) > 0, 1.0, -1.0))
    if x.rank > 2 or d.chance(0.5):
        return d.LpNormalization(apart, axis=d.axis(x), p=d.pick(1, 2))
    return _foreign(d, ML, "Normalizer", [apart], x.shape, norm=d.pick("MAX", "L1", "L2"))


@move
def scikit_learn(d, x):
    x = _matrix(d, x)
    (rows, width), count, kind = x.shape, d.pick(2, 3), d.pick("scale", "pick", "regress", "classify")
    if kind == "scale":
        offset, scale = d.uniform(2, d.pick(1, width)).tolist()
        return _foreign(d, ML, "Scaler", [x], x.shape, offset=offset, scale=scale)
    if kind == "pick":
        return _foreign(d, ML, "ArrayFeatureExtractor", [x, d.numbers.integers(0, width, count)], (rows, count))
    linear = {"coefficients": d.uniform(count * width).tolist(), "intercepts": d.uniform(count).tolist()}
    linear["post_transform"] = d.pick("NONE", "LOGISTIC")
    if kind == "regress":
        return _foreign(d, ML, "LinearRegressor", [x], (rows, count), targets=count, **linear)
    return _foreign(d, ML, "LinearClassifier", [x], (rows, count), 2, classlabels_ints=[*range(count)], **linear)


@move
def fused(d, x):
    activation, count = d.pick("Relu", "Sigmoid", "Tanh"), d.pick(1, 2, 3)
    if x.rank > 2:
        operands = [x, d.uniform(count, x.shape[1], *[1] * (x.rank - 2)), d.uniform(count)]
        return _foreign(d, MICROSOFT, "FusedConv", operands, (x.shape[0], count, *x.shape[2:]), activation=activation)
    x = _matrix(d, x)
    operands = [x, d.uniform(count, x.shape[1]), d.uniform(count)]
    return _foreign(d, MICROSOFT, "FusedGemm", operands, (x.shape[0], count), activation=activation, transB=1)
