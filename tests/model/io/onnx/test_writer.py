"""Networks written as ONNX."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import onnx
import pytest
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, read

import bnlkit
from bnlkit.model.io.onnx import write
from bnlkit.model.io.onnx.operators.activations import leaky_relu
from bnlkit.model.networks import Network, Node, SumKind
from bnlkit.model.numbers.activations import SMOOTH, built_in, clip, elu
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.polynomials import Piece, piecewise

NAMES = ("identity", "relu", "heaviside", "sigmoid", "tanh", "gaussian", "hardswish", "selu")


def tangled(name, seed):
    """Sparse, with skip edges, constants, every kind of activation, and nodes in no topological order."""
    fmt, generator, half = parse_format(name), random.Random(seed), Fraction(1, 2)
    cubic = [Piece(-half, (half,)), Piece(half, (half, -half, half, half)), Piece(None, (half, half))]
    activations = [built_in(name, fmt) for name in NAMES] + [built_in("identity", fmt)] * 4
    activations += [leaky_relu(fmt, fmt.round(half / 3)), clip(fmt, -fmt.round(half), Fraction(1))]
    activations += [piecewise("cubic", fmt, cubic), piecewise("line", fmt, [Piece(None, (half, -half))])]

    def number():
        return fmt.ordinal(Fraction(generator.choice([0, *range(-20, 20)]), 17))

    places = generator.sample(range(20), 20)
    nodes = {place: Node(f"n{place}", activations[0], input=True, output=k == 0) for k, place in enumerate(places[:4])}
    for k, place in enumerate(places[4:], 4):
        weights = {source: number() for source in generator.sample(places[:k], generator.randint(0, min(k, 7)))}
        nodes[place] = Node(f"n{place}", generator.choice(activations), weights, number(), output=k % 3 != 0)
    return Network.of(fmt, [nodes[place] for place in range(20)], feedforward=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["e4m3", "fp16", "bf16", "fp32", "F(2,1,10)", "Fn(2,2,3)", "F(30,4,2)"])
def test_reads_back_with_the_same_outputs(name):
    for seed in range(3):
        network = tangled(name, seed)
        data = write(network)
        onnx.checker.check_model(data, full_check=True)
        again = read(data)
        assert again.format == network.format
        for values in np.random.default_rng(seed).uniform(-3, 3, (4, 4)).tolist():
            assert bnlkit.run(again, values).outputs[0].values == bnlkit.run(network, values).outputs[0].values


@pytest.mark.parametrize(("name", "dtype", "tolerance"), [("fp32", np.float32, 1e-5), ("fp16", np.float16, 3e-2)])
@pytest.mark.parametrize("seed", range(4))
def test_a_runtime_agrees_within_a_tolerance(name, dtype, tolerance, seed):
    network, batch = tangled(name, seed), np.random.default_rng(seed).uniform(-2, 2, (3, 4)).astype(dtype)
    found = flat(in_runtime(onnx.load_from_string(write(network)), batch))
    assert found == pytest.approx(flat([in_bnlkit(network, row) for row in batch.tolist()]), abs=tolerance)


def assert_read_back(network, inputs):
    data = write(network)
    onnx.checker.check_model(data, full_check=True)
    again, ours = read(data), [in_bnlkit(network, row) for row in inputs.tolist()]
    assert [in_bnlkit(again, row) for row in inputs.tolist()] == ours
    assert flat(in_runtime(onnx.load_from_string(data), inputs)) == pytest.approx(flat(ours), abs=1e-4)
    return again


def test_every_smooth_function_is_read_back():
    fmt = parse_format("fp32")
    activations = [*(built_in(name, fmt) for name in SMOOTH), elu(fmt, Fraction(1, 2))]
    nodes = [Node(f"y{k}", each, {0: fmt.ordinal(Fraction(1))}, output=True) for k, each in enumerate(activations)]
    network = Network.of(fmt, [Node("x", built_in("identity", fmt), input=True), *nodes], feedforward=True)
    again = assert_read_back(network, np.linspace(-6, 6, 9, dtype=np.float32)[:, None])
    # The file of an ELU with its own constants holds just the polynomial.
    assert set(again.activations) == {built_in("identity", fmt), *activations[:-1], activations[-1].polynomial}


def test_maxima_products_and_labels_are_read_back():
    s = Sketch("N", 4)
    hidden = s.dense(s.x, 4, 4)
    pooled = s.Flatten(s.MaxPool(s.Reshape(hidden, [0, 1, 4]), kernel_shape=[2]))
    ties = s.ArgMax(s.Relu(s.x), axis=1, select_last_index=1)
    labels = [s.Gather(table, s.ArgMax(hidden, axis=1)) for table in ([0.5, -1.0, 2.0, 7.0], [1.0, 2.0, 3.0, 5.0])]
    results = [s.Tanh(pooled), s.Mul(s.Sigmoid(hidden), s.x), s.Mul(s.x, s.x), s.Min(s.x, hidden), ties, s.Add(*labels)]
    network = read(s.model(results))
    again = assert_read_back(network, np.random.default_rng(0).uniform(-2, 2, (12, 4)).astype(np.float32))
    assert {SumKind.MAXIMUM, SumKind.PRODUCT, SumKind.ARGMAX} <= set(again.kinds.tolist())


@pytest.mark.parametrize(("kind", "sources"), [(SumKind.QUOTIENT, 2), (SumKind.ROOT, 1)])
def test_a_node_that_onnx_lacks_is_not_written_as_a_sum(kind, sources):
    fmt = parse_format("fp32")
    identity, weights = built_in("identity", fmt), dict.fromkeys(range(sources), fmt.ordinal(Fraction(1)))
    nodes = [*(Node(name, identity, input=True) for name in "ab"), Node("y", identity, weights, output=True)]
    network = replace(Network.of(fmt, nodes, feedforward=True), sum_kinds=np.array([0, 0, kind], np.int8))
    with pytest.raises(bnlkit.InputError, match=f"node 'y' is a {kind.name.lower()}"):
        write(network)


def test_dense_layers_stay_dense(examples, tmp_path, caplog):
    network = bnlkit.load(examples / "iris.onnx", format="e4m3")
    bnlkit.save(network, tmp_path / "iris.onnx")
    assert "a runtime computes in fp32 and not in e4m3; may add in another order" in caplog.text
    operators = [node.op_type for node in onnx.load(tmp_path / "iris.onnx").graph.node]
    assert operators == ["Gemm", "Relu", "Gemm", "Identity"]
    again = bnlkit.load(tmp_path / "iris.onnx")
    assert (again.format, again.names, again.weights.tolist()) == (
        network.format,
        network.names,
        network.weights.tolist(),
    )


def test_the_claims_of_a_network_that_runs_a_program_are_kept(caplog):
    network = tangled("e4m3", 0)
    network = replace(network, bits=(-network.format.top, 0), encoding=Encoding(parse_format("F(2,2,2)"), "binary"))
    again = read(write(network))
    assert (again.bits, again.encoding) == (network.bits, network.encoding)
    assert "may rely on rounding or saturation" in caplog.text


def test_a_softmax_that_is_not_written_whole_gets_a_notice(caplog):
    s = Sketch(1, 2)
    network = read(s.model(s.Softmax(s.x)))
    write(network)
    assert "without the factor" not in caplog.text
    write(replace(network, softmax=(network.softmax[0]._replace(beta=2),)))
    assert "without the factor" in caplog.text


def test_an_edited_activation_function_is_not_believed():
    fmt = parse_format("fp32")
    nodes = [
        Node("x", built_in("identity", fmt), input=True),
        Node("y", built_in("heaviside", fmt), {0: 1}, output=True),
    ]
    model = onnx.load_from_string(write(Network.of(fmt, nodes, feedforward=True)))
    assert read(model).activation(1).name == "heaviside"
    next(node for node in model.functions[0].node if node.op_type == "Greater").op_type = "GreaterOrEqual"
    with pytest.raises(bnlkit.InputError, match="not one that bnlkit wrote"):
        read(model)


def test_an_activation_function_counts_only_where_its_body_means_it():
    model = onnx.load_from_string(write(tangled("fp32", 0)))
    model.functions.append(model.functions[0])
    with pytest.raises(bnlkit.InputError, match="second meaning"):
        read(model)
    del model.functions[-1]
    step = next(node for node in model.graph.node if node.domain == "bnlkit")
    model.graph.node.append(onnx.helper.make_node("Constant", [], ["first"], value_ints=[0]))
    model.graph.node.append(onnx.helper.make_node("Unsqueeze", [step.input[0], "first"], ["cube"]))
    step.input[0] = "cube"
    with pytest.raises(bnlkit.InputError, match="written for a matrix"):
        read(model)


@pytest.mark.parametrize(
    ("name", "feedforward", "input", "message"),
    [
        ("fp16", False, True, "only a feedforward network"),
        ("fp16", True, False, "no inputs"),
        ("F(3,11,2)", True, True, "do not fit a double"),
        ("F(55,2,2)", True, True, "do not fit a double"),
    ],
)
def test_refused_with_the_reason_and_no_file(tmp_path, name, feedforward, input, message):
    fmt = parse_format(name)
    identity = built_in("identity", fmt)
    nodes = [Node("x", identity, input=input), Node("y", identity, {0: fmt.top - 1}, output=True)]
    with pytest.raises(bnlkit.InputError, match=message):
        bnlkit.save(Network.of(fmt, nodes, feedforward=feedforward), tmp_path / "m.onnx")
    assert not list(tmp_path.iterdir())
