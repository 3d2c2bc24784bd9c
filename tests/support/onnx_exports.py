"""Graphs with operators of other domains, and holding a network to onnxruntime's results."""

import numpy as np
from onnx import helper
from onnx_models import read, session
from onnx_quantised import compared
from runtimes import require_fused_multiply_add

from bnlkit.model.networks.choosing import under

ML, MICROSOFT = {"domain": "ai.onnx.ml"}, {"domain": "com.microsoft"}


def with_domains(sketch, outputs):
    model = sketch.model(outputs)
    model.opset_import.extend(helper.make_opsetid(domain, 1) for domain in ("ai.onnx.ml", "com.microsoft"))
    return model


def samples(*shape, seed=0):
    """Of many sizes."""
    random = np.random.default_rng(seed)
    scales = 2.0 ** random.integers(-3, 4, (shape[0], *[1] * (len(shape) - 1)))
    return (random.normal(size=shape) * scales).astype(np.float32)


def agreement(model, inputs):
    """`exact`, `within leeway` or `differs`: the worst of optimised and not, in one batch and row by row."""
    require_fused_multiply_add()
    found, network = set(), read(model)
    assert not network.softmax
    for optimised, arithmetic in ((True, "onnxruntime"), (False, "onnxruntime-unfused")):
        runtime = session(model, optimised)
        singly = [runtime.run(None, {"x0": row[None]}) for row in inputs]
        for outputs in (runtime.run(None, {"x0": inputs}), map(np.concatenate, zip(*singly, strict=True))):
            found.add(compared(under(network, arithmetic), inputs, outputs))
    return max(found, key=["exact", "within leeway", "differs"].index)
