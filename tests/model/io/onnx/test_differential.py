"""The reader against onnxruntime on random graphs: each is refused, or agrees on every row and step at every size.

ONNX_GRAPHS sets how many graphs are tried, and ONNX_FIRST_SEED the seed of the first.
"""

import logging
import os
from collections import Counter

import numpy as np
import onnx
import pytest
from onnx.reference import ReferenceEvaluator
from onnx_models import read, session
from onnx_moves import random_graph
from onnx_moves.exported import FOREIGN
from onnx_simulation import agrees

from bnlkit import InputError
from bnlkit.model.io.onnx import evaluation
from bnlkit.model.io.onnx.axes.traced import Use
from bnlkit.model.io.onnx.graph import graph_of
from bnlkit.model.io.onnx.layers import Layers
from bnlkit.model.io.onnx.operators import FOLDED, OPERATORS, key_of, quantisers

pytestmark = pytest.mark.slow

GRAPHS, FIRST_SEED = int(os.environ.get("ONNX_GRAPHS", 1000)), int(os.environ.get("ONNX_FIRST_SEED", 0))
RUNTIME_OPSET = 26
MISREAD_BY_THE_REFERENCE = ("AveragePool", "GRU", "LSTM", "MaxPool", "Pad", "RNN", "Slice")
SIZES = [{"batch": rows, "time": steps} for rows, steps in ((1, 1), (1, 6), (2, 2), (3, 1), (7, 5), (5, 9))]


def test_each_graph_is_refused_or_agrees_with_the_runtime(caplog):
    caplog.set_level(logging.ERROR, "bnlkit")
    outcomes, covered, wrong = Counter(), Counter(), {}
    wanted = {*OPERATORS, *FOLDED, *FOREIGN} - {*quantisers.OPERATORS}  # those have tests of their own
    for seed in range(FIRST_SEED, FIRST_SEED + GRAPHS + 5000):
        model, drawn = random_graph(seed)
        if seed >= FIRST_SEED + GRAPHS:  # further graphs are tried only for the operators that were missed
            if wanted <= set(covered):
                break
            missed = {name.rpartition(".")[2] for name in wanted - set(covered)}
            if missed.isdisjoint(name for node in model.graph.node for name in (node.op_type, node.domain)):
                continue
        outcomes[result := outcome(model, drawn, seed)] += 1
        if result == "differs":
            wrong[seed] = onnx.printer.to_text(model)
        if result.startswith("agrees"):
            covered.update({key_of(step) for step in graph_of(model, None).steps})
    print(dict(outcomes), "least covered:", covered.most_common()[:-4:-1])
    assert not wrong, f"seeds {list(wrong)}; the first is\n{min(wrong.items())[1]}"
    assert set(covered) == wanted
    assert outcomes["agrees, feedforward"] > 0.35 * GRAPHS
    assert outcomes["agrees, recurrent"] > 0.05 * GRAPHS
    assert outcomes["refused"] > 0.1 * GRAPHS


def test_a_reader_that_trusts_size_one_is_caught(monkeypatch):
    monkeypatch.setattr(Use, "require_closed", lambda *_: None)
    assert any(outcome(*random_graph(seed), seed) == "differs" for seed in range(300))


def test_a_reader_that_breaks_ties_otherwise_is_caught(monkeypatch):
    right = Layers.label_of_greatest
    monkeypatch.setattr(Layers, "label_of_greatest", lambda self, x, labels: right(self, x[..., ::-1], labels[::-1]))
    assert any(outcome(*random_graph(seed), seed) == "differs" for seed in range(300))


def test_every_operator_with_operands_has_a_rule_for_open_axes():
    assert set(evaluation.RULES) == {*OPERATORS, *FOLDED} - {"Constant", "Range"}  # no size may go into a Range


def outcome(model, drawn, seed):
    try:
        network = read(model)
    except InputError:
        return "refused"
    run, random, compared = _referee(model), np.random.default_rng(seed), False
    declared = {x.name: x.type.tensor_type.shape.dim for x in model.graph.input}
    for sizes in {str(each): each for each in (_open_sizes(declared, sizes) for sizes in (drawn, *SIZES))}.values():
        shapes = {name: [dim.dim_value or sizes[dim.dim_param] for dim in dims] for name, dims in declared.items()}
        inputs = {name: random.uniform(-2, 2, shape).astype(np.float32) for name, shape in shapes.items()}
        if (outputs := run(inputs)) is None:
            continue
        if not agrees(network, inputs, outputs):
            return "differs"
        compared = True
    return f"agrees, {'feedforward' if network.feedforward else 'recurrent'}" if compared else "runs in no runtime"


def _open_sizes(declared, sizes):
    return {dim.dim_param: sizes[dim.dim_param] for dims in declared.values() for dim in dims if dim.dim_param}


def _referee(model):
    """A function from inputs to outputs, or to None at sizes where the model does not run.

    onnxruntime lags behind the newest operator sets, which only admit more operands. So it runs their graphs as an
    older set, and ONNX's reference evaluator runs those that need the new one.
    """
    older = onnx.ModelProto.FromString(model.SerializeToString())
    older.opset_import[0].version = min(opset := model.opset_import[0].version, RUNTIME_OPSET)
    try:
        runtime = session(older)
    except Exception:  # onnxruntime's errors have no base class of their own
        if opset <= RUNTIME_OPSET or any(node.op_type in MISREAD_BY_THE_REFERENCE for node in model.graph.node):
            return lambda inputs: None
        runtime = ReferenceEvaluator(model)

    def run(inputs):
        try:
            return runtime.run(None, inputs)
        except Exception:
            return None

    return run
