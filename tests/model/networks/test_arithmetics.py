"""Each arithmetic against a referee that knows nothing of the operator graph."""

from fractions import Fraction

import numpy as np
import pytest
from onnx import helper, numpy_helper
from random_models import random_network
from runtimes import as_onnx, in_c, in_onnxruntime, in_xnnpack, random_layers, saved

import bnlkit
from bnlkit.model.numbers.polynomials import pairwise_sum

WIDTHS = [(4, 25, 3), (130, 300, 5), (256, 257, 2), (600, 33, 1)]


def inputs_for(widths, rows=40):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(rows, widths[0])) * 10.0 ** rng.choice([0, 0, 3, -3, -39], (rows, 1))
    return values.astype(np.float32)


def ours(model, arithmetic, inputs, tmp_path):
    """By `--batch`, which must agree with the exact simulator and with the compiled loop."""
    network = bnlkit.load(saved(model, tmp_path / "dense.onnx"), arithmetic=arithmetic)
    batch = bnlkit.run(network, batch=inputs).batch
    assert bnlkit.run(network, inputs[0].tolist()).outputs[0].values == batch[0]
    compiled = network.batch.on_doubles(inputs.T.astype(float), network.graph.printed)[0].T
    assert np.array_equal(compiled, np.array(batch, float))
    return compiled


@pytest.mark.slow
@pytest.mark.parametrize("optimised", [True, False])
@pytest.mark.parametrize(("style", "rank"), [("gemm", 2), ("matmul", 2), ("matmul", 3)])
@pytest.mark.parametrize("widths", WIDTHS, ids=str)
def test_onnxruntime_bit_for_bit(widths, style, rank, optimised, tmp_path):
    model, inputs = as_onnx(random_layers(0, widths), style, rank), inputs_for(widths)
    expected = ours(model, "onnxruntime" if optimised else "onnxruntime-unfused", inputs, tmp_path)
    assert np.array_equal(in_onnxruntime(model, inputs, optimised), expected)
    assert np.array_equal(in_onnxruntime(model, inputs[:1], optimised), expected[:1])


def test_terms_are_summed_in_the_order_of_the_file(tmp_path):
    model, inputs = as_onnx(random_layers(0, (40, 6))), inputs_for([40])
    model.graph.initializer.append(numpy_helper.from_array(np.random.default_rng(0).permutation(40), "order"))
    model.graph.node[0].input[0] = "shuffled"
    model.graph.node.insert(0, helper.make_node("Gather", ["x", "order"], ["shuffled"], axis=1))
    assert np.array_equal(in_onnxruntime(model, inputs), ours(model, "onnxruntime", inputs, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("style", ["gemm", "matmul"])
@pytest.mark.parametrize("widths", WIDTHS, ids=str)
def test_xnnpack_bit_for_bit(widths, style, tmp_path):
    layers, inputs = random_layers(0, widths), inputs_for(widths)
    assert np.array_equal(in_xnnpack(layers, inputs), ours(as_onnx(layers, style), "xnnpack", inputs, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("style", ["gemm", "matmul"])
@pytest.mark.parametrize("widths", WIDTHS, ids=str)
def test_a_c_loop_bit_for_bit(widths, style, tmp_path):
    layers, inputs = random_layers(0, widths), inputs_for(widths)
    assert np.array_equal(in_c(layers, inputs, tmp_path), ours(as_onnx(layers, style), "sequential", inputs, tmp_path))


@pytest.mark.slow
def test_the_referees_can_tell_the_arithmetics_apart(tmp_path):
    widths = WIDTHS[1]
    model, inputs = as_onnx(random_layers(0, widths), "matmul"), inputs_for(widths)
    names = ["paper", "sequential", "onnxruntime", "onnxruntime-unfused", "xnnpack"]
    assert len({ours(model, name, inputs, tmp_path).tobytes() for name in names}) == len(names)


@pytest.mark.parametrize("name", ["F(2,1,2)", "Fn(2,1,3)", "F(2,1,10)", "e4m3", "fp16"])
def test_the_paper_is_its_formula_in_fractions(name):
    for seed in range(20):
        network = random_network(seed, name, inputs=2, hidden=5)
        fmt, rng = network.format, np.random.default_rng(seed)
        state = [fmt.round(Fraction(x)) for x in rng.normal(0, 2, len(network.names))]
        for node in network.computed:
            products = [fmt.multiply(state[source], fmt.value(weight)) for source, weight in network.edges(node)]
            total = fmt.add(fmt.value(network.biases[node]), pairwise_sum(products or [Fraction(0)], fmt.add))
            assert network.next_value(node, state) == network.activation(node)(total)
