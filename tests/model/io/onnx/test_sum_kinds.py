"""The order of a node's terms and the kind of its sum, with onnxruntime as the referee of every bit.

ONNX_GRAPHS sets how many random graphs are tried.
"""

import logging
import os
import random
from collections import Counter
from functools import cache

import numpy as np
import pytest
from onnx import helper
from onnx_models import Sketch, in_runtime, random_inputs, read

from bnlkit.model.networks import SumKind
from bnlkit.model.numbers.doubles import to_doubles

DENSE, MATMUL_ADD, FUSABLE, ELEMENTWISE, UNORDERED, INEXACT, *_ = SumKind
WIDE = 300  # past one block


def kinds_of(network):
    kinds = np.zeros(len(network.names), int) if network.sum_kinds is None else network.sum_kinds
    return [SumKind(kind) for kind in kinds]


def in_order(network, node):
    edges = np.arange(network.starts[node], network.starts[node + 1])
    return edges if network.term_order is None else network.term_order[edges]


def fused(x, weight, total):
    """The product is exact in a double. Rounding the sum to odd there keeps the second rounding right."""
    product, total = x.astype(float) * weight, total.astype(float)
    rough = product + total
    part = rough - product
    error = (product - (rough - part)) + (total - part)
    odd = np.where((error != 0) & (rough.view(np.int64) % 2 == 0), np.nextafter(rough, error * 1e300), rough)
    return odd.astype(np.float32)


def promised(network, rows, optimised):
    """The outputs as the kinds describe them, for a feedforward network of lines. Like nodes are run together."""
    fmt, kinds, values = network.format, kinds_of(network), np.zeros((len(network.names), len(rows)), np.float32)
    weights, biases = to_doubles(fmt, network.weights), to_doubles(fmt, network.biases).astype(np.float32)
    values[network.inputs], groups = rows.T, {}
    for node in network.computed:
        key = network.layers[1][node], len(in_order(network, node)), kinds[node], network.activation_of[node]
        groups.setdefault(key, []).append(node)
    for (_, degree, kind, activation), nodes in sorted(groups.items()):
        edges, bias = np.array([in_order(network, node) for node in nodes]), biases[nodes, None]
        blocks = np.zeros((degree // 256 + 1, len(nodes), len(rows)), np.float32)
        for k in range(degree):
            blocks[k // 256] = fused(values[network.sources[edges[:, k]]], weights[edges[:, k], None], blocks[k // 256])
        total = sum(blocks, bias) if kind == DENSE or (kind == FUSABLE and optimised) else sum(blocks) + bias
        for piece in reversed(network.activations[activation].pieces):
            constant, slope = np.array([*piece.coefficients, 0][:2], np.float32)
            applies = total <= (np.inf if piece.upto is None else float(piece.upto))
            values[nodes] = np.where(applies, slope * total + constant, values[nodes])
    return values[network.outputs].T


def agrees(model, network):
    (x,) = random_inputs(model, n=3)
    count = x.size // len(network.inputs)
    return all(
        np.array_equal(
            promised(network, x.reshape(count, -1), optimised),
            np.concatenate([y.reshape(count, -1) for y in in_runtime(model, x, optimised=optimised)], axis=1),
        )
        for optimised in (False, True)
    )


@cache
def cpu_follows_the_recipe():
    s = Sketch("n", WIDE)
    weights, (x,) = s.w(WIDE, 8), random_inputs(s.model(s.x), n=3)
    blocks = np.zeros((2, 3, 8), np.float32)
    for k in range(WIDE):
        blocks[k // 256] = fused(x[:, k, None], weights[k], blocks[k // 256])
    return np.array_equal(sum(blocks), in_runtime(s.model(s.Gemm(s.x, weights)), x)[0])


def require_the_recipe():
    if not cpu_follows_the_recipe():
        pytest.skip("on this CPU onnxruntime's Gemm is not fused multiply-adds in blocks of 256")


def product(s, x=None):
    return s.MatMul(x or s.x, s.w(WIDE, 8))


def replaceable(s):
    y = product(s)
    s.inputs.append(helper.make_tensor_value_info(s.constants[-1].name, s.element_type, [WIDE, 8]))
    return y


def conv(s, *bias):
    return s.Conv(s.x, s.w(2, 2, 3), *bias, pads=[1, 1])


ROW, CUBE, IMAGE = ("n", WIDE), (1, 2, WIDE), (1, 2, 4)
CASES = {  # the input's shape, the graph, and the kinds of its computed nodes
    "gemm": (ROW, lambda s: s.Relu(s.Gemm(s.x, s.w(8, WIDE), s.w(8), transB=1)), {DENSE}),
    "gemm, then its bias": (ROW, lambda s: s.Add(s.Gemm(s.x, s.w(WIDE, 8)), s.w(8)), {MATMUL_ADD}),
    "gemm, transposed": (CUBE[1:], lambda s: s.Transpose(s.Gemm(s.x, s.w(WIDE, 8))), {UNORDERED}),
    "gemm with a factor": (ROW, lambda s: s.Gemm(s.x, s.w(WIDE, 8), alpha=0.3), {INEXACT}),
    "gemm onto a branch": (ROW, lambda s: s.Gemm(s.x, s.w(WIDE, WIDE), s.x), {INEXACT}),
    "matmul": (ROW, product, {MATMUL_ADD}),
    "matmul and add": (ROW, lambda s: s.Add(s.w(1, 8), product(s)), {FUSABLE}),
    "a fixed stack": (CUBE, lambda s: s.Add(product(s), s.w(8)), {FUSABLE}),
    "an open stack": (("n", 2, WIDE), lambda s: s.Add(product(s), s.w(8)), {MATMUL_ADD}),
    "a step between": (ROW, lambda s: s.Add(s.Identity(product(s)), s.w(8)), {UNORDERED}),
    "a step between, in one block": (
        ("n", 9),
        lambda s: s.Add(s.Identity(s.MatMul(s.x, s.w(9, 8))), 0.5),
        {MATMUL_ADD},
    ),
    "a layer between that a runtime removes": (
        ROW,
        lambda s: s.Add(s.Sub(product(s), 0.0), s.w(8)),
        {INEXACT},
    ),
    "a wide residual": (ROW, lambda s: s.Add(s.MatMul(s.x, s.w(WIDE, WIDE)), s.x), {INEXACT}),
    "a narrow residual": (("n", 9), lambda s: s.Add(s.MatMul(s.x, s.w(9, 9)), s.x), {MATMUL_ADD, ELEMENTWISE}),
    "transposed terms": (
        ("n", 20, 15),
        lambda s: product(s, s.Flatten(s.Transpose(s.x, perm=[0, 2, 1]))),
        {MATMUL_ADD},
    ),
    "repeated terms": (
        ("n", 7),
        lambda s: product(s, s.Tile(s.Gather(s.x, [6, 2, 2], axis=1), [1, 100])),
        {MATMUL_ADD, ELEMENTWISE},
    ),
    "padded terms": (("n", WIDE - 9), lambda s: product(s, s.Pad(s.x, [0, 9, 0, 0])), {INEXACT}),
    "weights on the left": ((WIDE, 1), lambda s: s.MatMul(s.w(8, WIDE), s.x), {UNORDERED}),
    "weights that are computed": (ROW, lambda s: s.MatMul(s.x, s.Transpose(s.w(8, WIDE))), {UNORDERED}),
    "weights that are inputs": (ROW, replaceable, {UNORDERED}),
    "weights that are roots": (ROW, lambda s: s.PRelu(product(s), s.Sqrt(0.3)), {INEXACT}),
    "a factor of 1 / c": (ROW, lambda s: s.Mul(s.Div(1.0, s.w(WIDE)), s.x), {INEXACT}),
    "a factor of 2 / c": (ROW, lambda s: s.Mul(s.Div(2.0, s.w(WIDE)), s.x), {ELEMENTWISE}),
    "scaled before": (ROW, lambda s: product(s, s.Mul(s.x, 0.3)), {INEXACT}),
    "scaled after": (ROW, lambda s: s.Mul(product(s), 0.3), {INEXACT}),
    "scaled by a vector": (ROW, lambda s: s.Mul(product(s), s.w(8)), {MATMUL_ADD, ELEMENTWISE}),
    "arithmetic": (("n", 9), lambda s: s.Sub(s.Add(s.Mul(s.x, s.w(9)), s.w(9)), s.Neg(s.x)), {ELEMENTWISE}),
    "activations": (
        ("n", 99),
        lambda s: [
            s.LeakyRelu(s.x),
            s.PRelu(s.x, s.w(99)),
            s.Abs(s.x),
            s.Clip(s.x, -0.3, 0.7),
            s.Min(s.Max(s.x, 0.1), 1.1),
        ],
        {ELEMENTWISE},
    ),
    "sums": (
        IMAGE,
        lambda s: [s.ReduceSum(s.x, [2]), s.Sum(s.x, s.x, s.x), s.HardSigmoid(s.x)],
        {UNORDERED, ELEMENTWISE},
    ),
    "quotients": (IMAGE, lambda s: [s.Div(s.x, 3.0), s.ReduceMean(s.x, axes=[2]), s.GlobalAveragePool(s.x)], {INEXACT}),
    "conv": (IMAGE, lambda s: s.Relu(conv(s, s.w(2))), {UNORDERED}),
    "conv, then its bias": (IMAGE, lambda s: s.Add(conv(s), s.w(2, 1)), {UNORDERED}),
    "conv, then a second bias": (IMAGE, lambda s: s.Add(conv(s, s.w(2)), s.w(2, 1)), {INEXACT}),
    "conv, scaled": (IMAGE, lambda s: s.Mul(s.Identity(conv(s)), s.w(2, 1)), {INEXACT}),
    "conv, normalised": (IMAGE, lambda s: s.BatchNormalization(conv(s), *[[1.0, 2.0]] * 4), {INEXACT}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_kinds_and_what_they_promise(case):
    shape, build, wanted = CASES[case]
    s = Sketch(*shape)
    model = s.model(build(s))
    network = read(model)
    kinds = kinds_of(network)
    assert {kinds[node] for node in network.computed} == wanted
    if max(wanted) < UNORDERED:
        require_the_recipe()
        assert agrees(model, network)


def test_a_plain_dense_network_needs_neither_field():
    s = Sketch(1, 3)
    network = read(s.model(s.Gemm(s.Relu(s.Gemm(s.x, s.w(3, 4), s.w(4))), s.w(4, 2))))
    assert (network.term_order, network.sum_kinds) == (None, None)


@pytest.mark.parametrize(("second_bias", "kind"), [(0.0, UNORDERED), (0.5, INEXACT)])
def test_a_stream_keeps_its_order_and_its_kinds(second_bias, kind):
    s = Sketch("time", 1, 3)
    features = s.Gather(s.Relu(s.x), [2, 0, 1], axis=2)
    states = s.RNN(features, [[[1.0, 2, 3]]], [[[4.0]]], [[0.25, second_bias]], hidden_size=1, activations=["Relu"])
    network = read(s.model(s.MatMul(s.Concat(s.Squeeze(states, [1]), s.x, axis=2), [[5.0], [6], [7], [8]])))
    weights, kinds = to_doubles(network.format, network.weights), kinds_of(network)
    sums = [(weights[in_order(network, v)].tolist(), kinds[v]) for v in network.computed if kinds[v] != ELEMENTWISE]
    assert sums == [([1, 2, 3, 4, -0.25 - second_bias], kind), ([5, 6, 7, 8], MATMUL_ADD)]


def test_an_rnn_that_names_only_its_last_state_has_its_kind():
    s = Sketch("time", 1, 2)
    last = s.RNN(s.x, s.w(1, 2, 2), s.w(1, 2, 2), outputs=2)[1]
    s.nodes[0].output[0] = ""
    network = read(s.model(last))
    assert {kinds_of(network)[node] for node in network.computed} == {UNORDERED}


def random_chain(seed):
    """Wide and narrow products among the steps that onnxruntime's optimiser removes, moves or fuses."""
    pick = random.Random(seed).choice
    width, stack = pick([WIDE, WIDE, 520, 9]), pick([[], [], [], [1], [2]])
    s = Sketch(pick(["n", 1, 3]), *stack, width, opset=pick([13, 17, 21]))
    turn = [0, 2, 1] if stack else [1, 0]

    def between(x):
        return pick(
            [lambda: x] * 12
            + [
                lambda: s.Identity(x),
                lambda: s.Dropout(x),
                lambda: s.Cast(x, to=s.element_type),
                lambda: s.Reshape(x, pick([[-1, *stack, width], s.Shape(x)])),
                lambda: s.Transpose(s.Transpose(x, perm=turn), perm=turn),
                lambda: s.Transpose(s.Add(s.Transpose(x, perm=turn), s.w(width, 1)), perm=turn),
                lambda: s.Gather(x, s.random.permutation(width), axis=-1),
                lambda: s.Sum(x, *[s.w(width)] * pick([0, 1, 2])),
                lambda: pick([s.Add, s.Sub, s.Mul])(x, pick([0.0, 1.0, 0.3, s.w(width)])),
                lambda: pick([s.Add, s.Sum])(x, pick([s.Relu, s.Neg])(x)),
                lambda: pick([s.Relu, s.LeakyRelu, s.Abs])(x),
            ]
        )()

    x, outputs = between(s.x), []
    for _ in range(pick([1, 1, 2])):
        given, weights = x, s.w(width, narrowed := pick([1, 8, 9, 9]))
        width, bias = narrowed, s.w(*pick([[narrowed]] * 4 + [[1, narrowed], [1] * len(stack) + [1, narrowed], []]))
        x = s.MatMul(x, weights) if stack or pick([0, 1]) else s.Gemm(x, weights, *pick([[], [bias]]))
        outputs += [x] * pick([0] * 9 + [1])
        branch = s.Relu(s.MatMul(given, weights + 1))
        x = between(pick([lambda y: y, lambda y: s.Add(y, branch), *[lambda y, b=bias: s.Add(y, b)] * 4])(between(x)))  # noqa: B023
    return s.model(list(dict.fromkeys([x, *outputs])))


def test_every_exact_kind_in_random_graphs_is_right_to_the_bit(caplog):
    require_the_recipe()
    caplog.set_level(logging.ERROR, "bnlkit")
    graphs, seen, wrong = int(os.environ.get("ONNX_GRAPHS", 80)), Counter(), []
    for seed in range(graphs):
        model = random_chain(seed)
        network = read(model)
        kinds = set(kinds_of(network)[len(network.inputs) :])
        if max(kinds) < UNORDERED:
            seen.update(["exact", *(kind.name for kind in kinds)])
            wrong += [] if agrees(model, network) else [seed]
    print(dict(seen))
    assert not wrong
    assert len(seen) == 5
    assert seen["exact"] > graphs / 2
