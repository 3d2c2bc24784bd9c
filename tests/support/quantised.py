"""Small random quantised and fixed-point networks, and all their inputs."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import numpy as np

from bnlkit.model.networks import Network, Node
from bnlkit.model.networks.arithmetics import ARITHMETICS
from bnlkit.model.networks.arithmetics.quantised import port_format
from bnlkit.model.networks.fixing import in_fixed_point
from bnlkit.model.networks.quantisation import QUANTISED_NODE, Kernel, Quantisation, Quantiser
from bnlkit.model.networks.sums import SumKind
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import NAMED
from bnlkit.model.numbers.formats import parse_number_format

FP32 = NAMED["fp32"]


def single(x):
    return FP32.ordinal(Fraction(float(x)))


def random_layers(seed, widths):
    """For each layer, its weights[target, source] and its biases."""
    random = np.random.default_rng(seed)
    return [(random.normal(0, 1 / np.sqrt(a), (b, a)), random.normal(0, 0.3, b)) for a, b in pairwise(widths)]


def float_network(layers, pooled=False):
    """ReLU between the layers. If `pooled`, the one output is the largest of the last layer."""
    identity, relu = built_in("identity", FP32), built_in("relu", FP32)
    nodes = [Node(f"X_{k}", identity, input=True) for k in range(layers[0][0].shape[1])]
    for depth, (weights, biases) in enumerate(layers, 1):
        first, last = len(nodes) - weights.shape[1], depth == len(layers)
        for k, (row, bias) in enumerate(zip(weights, biases, strict=True)):
            edges = {first + j: single(weight) for j, weight in enumerate(row)}
            nodes.append(Node(f"n{depth}_{k}", identity if last else relu, edges, single(bias), output=last > pooled))
    if pooled:
        edges = {len(nodes) - 1 - k: single(1) for k in range(len(layers[-1][1]))}
        nodes.append(Node("largest", identity, edges, output=True))
    kinds = np.full(len(nodes), SumKind.DENSE, np.int8)
    kinds[-1] = SumKind.MAXIMUM if pooled else SumKind.DENSE
    return replace(Network.of(FP32, nodes, feedforward=True), sum_kinds=kinds)


def fixed_network(layers, name, pooled=False):
    return in_fixed_point(float_network(layers, pooled), parse_number_format(name))[0]


def quantised_network(layers, bits=4, arithmetic="onnxruntime", integer_ports=False, reach=1.0):
    """As a QDQ graph of the layers, for inputs up to `reach` in size, with a scale for each neuron's weights."""
    low, high, inputs = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1, layers[0][0].shape[1]
    identity, rows, stored = built_in("identity", FP32), [], []

    def quantiser(size, zero):
        return Quantiser(float(np.float32(size / (high - zero))), zero, low, high)

    quantisers = [quantiser(reach, -1), *[quantiser(1.5, low)] * (len(layers) - 1), quantiser(1.5, 1)]
    nodes = [Node(f"X_{k}", identity, input=True) for k in range(inputs)]
    if not integer_ports:
        rows += [(-1, Kernel.NONE, False, 0, 0, 0, 0)] * inputs
        nodes += [Node(f"q{k}", identity, {k: single(1)}) for k in range(inputs)]
        stored += [0] * inputs
    rows += [(0, Kernel.NONE, False, 0, 0, 0, 0)] * inputs
    kinds = [SumKind.ELEMENTWISE] * len(nodes)
    for depth, (weights, biases) in enumerate(layers, 1):
        first = len(nodes) - weights.shape[1]
        for k, (row, bias) in enumerate(zip(weights, biases, strict=True)):
            scale = np.float32(np.abs(row).max() / 127)
            unit = scale * np.float32(quantisers[depth - 1].scale)
            whole, whole_bias = np.rint(row / scale).astype(int), round(bias / unit)
            edges = {first + j: single(np.float32(weight) * scale) for j, weight in enumerate(whole)}
            real_bias = single(np.float32(whole_bias) * unit)
            nodes.append(Node(f"n{depth}_{k}", identity, edges, real_bias, output=depth == len(layers)))
            rows.append((depth, Kernel.DENSE, True, scale, 0, whole_bias, 0))
            stored += whole.tolist()
            kinds.append(SumKind.DENSE)
    about = Quantisation("onnx", tuple(quantisers), np.array(rows, QUANTISED_NODE), np.array(stored), integer_ports)
    return replace(
        Network.of(FP32, nodes, feedforward=True),
        format=port_format(quantisers[0] if integer_ports else None, raw=False),
        sum_kinds=np.array(kinds, np.int8),
        quantisation=about,
        arithmetic=ARITHMETICS[arithmetic],
    )


def every_input(network):
    """Of a network whose inputs have few values."""
    fmt = network.format
    return list(product(map(fmt.value, range(fmt.bottom, fmt.top + 1)), repeat=len(network.inputs)))
