"""Under the arithmetic onnxruntime, a float graph gives that runtime's bits, or bounds that hold them.

The optimiser is on and off, since it merges products into kernels of its own. ONNX_GRAPHS sets how many random graphs
are tried.
"""

import logging
import os
from collections import Counter

import numpy as np
import pytest
from onnx_models import Sketch, in_runtime, random_inputs, read
from onnx_moves import random_graph
from onnx_quantised import compared

from bnlkit import InputError
from bnlkit.model.networks.choosing import under

pytestmark = pytest.mark.slow


def outcomes(model, network, seeds):
    network = under(network, "onnxruntime")
    for seed in range(seeds):
        inputs = random_inputs(model, seed)
        row = np.concatenate([x.reshape(1, -1) for x in inputs], axis=1)
        for optimised in (False, True):
            yield compared(network, row, in_runtime(model, *inputs, optimised=optimised))


def gate(s, slope):
    return s.Mul(s.x, s.Sigmoid(s.Mul(s.x, slope)))


CASES = {  # the graph, and whether every bit is the runtime's
    "product": (lambda s: s.Mul(s.x, s.Transpose(s.x, perm=[0, 2, 1])), True),
    "product and sum": (lambda s: s.Add(s.Mul(s.x, s.Relu(s.x)), s.x), True),
    "scaled product": (lambda s: s.Mul(s.Mul(s.Mul(s.x, 0.3), s.x), 1.7), True),
    "extremes": (lambda s: s.ArgMin(s.Min(s.x, s.ReduceMax(s.Neg(s.x), axes=[1]), s.w(8)), axis=2), True),
    "gate": (lambda s: gate(s, 1.702), False),
    "cube": (lambda s: s.Pow(s.x, np.full((1, 8, 8), 3, np.float32)), False),
    "computed matrices": (lambda s: s.Add(s.Mul(s.MatMul(s.x, s.Mul(s.x, 0.3)), 1.7), s.w(8)), False),
}


@pytest.mark.parametrize("case", CASES)
def test_products_and_extremes(case):
    build, exact = CASES[case]
    s = Sketch(1, 8, 8)
    model = s.model(build(s))
    network = read(model)
    assert under(network, "onnxruntime").graph.has_leeway != exact
    assert "differs" not in set(outcomes(model, network, 5))


def test_random_graphs(caplog):
    caplog.set_level(logging.ERROR, "bnlkit")
    graphs, seen, wrong = int(os.environ.get("ONNX_GRAPHS", 150)), Counter(), []
    for seed in range(graphs):
        model, _ = random_graph(seed)
        try:
            network = read(model)
        except InputError:
            continue
        is_one_row = sum(x.size for x in random_inputs(model)) == len(network.inputs)
        if not network.feedforward or not is_one_row or network.softmax or {"constants", "ties"} & set(network.caveats):
            continue
        if not runs(model):
            continue
        seen.update(found := set(outcomes(model, network, 2)))
        wrong += [seed] * ("differs" in found)
    print(dict(seen))
    assert not wrong
    assert min(seen["exact"], seen["within leeway"]) > graphs / 50


def runs(model):
    try:
        return all(in_runtime(model, *random_inputs(model), optimised=each) for each in (False, True))
    except Exception:  # onnxruntime's errors have no base class of their own
        return False
