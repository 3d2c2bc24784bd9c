"""Small classifiers that end in a Softmax, and what they return on every input of a box."""

from dataclasses import replace
from itertools import product

import numpy as np
from onnx_models import Sketch, normalised, read

from bnlkit.model.networks.choosing import under
from bnlkit.model.numbers.doubles import to_doubles, unit_of

ENDINGS = [("Softmax",), ("LogSoftmax",), ("Softmax", "Softmax"), ("Softmax", "Identity"), ("LogSoftmax", "Softmax")]


def classifier(seed, ends, gain=1.0, noise=0.0, outputs=4):
    """Two inputs, five ReLUs, and the outputs split evenly among the `ends`. `noise` moves each weight a little."""
    random, moved, s, size = np.random.default_rng(seed), np.random.default_rng(1), Sketch(1, 2), outputs // len(ends)

    def drawn(*shape):
        return np.float32(random.normal(size=shape) + noise * moved.normal(size=shape))

    hidden = s.Relu(s.Gemm(s.x, drawn(2, 5), drawn(5)))
    weights, biases = drawn(5, outputs) * np.float32(gain), drawn(outputs)
    heads = [s.Gemm(hidden, weights[:, k : k + size], biases[k : k + size]) for k in range(0, outputs, size)]
    return s.model([getattr(s, end)(head) for end, head in zip(ends, heads, strict=True)])


def loaded(model, fmt="fp16", arithmetic=None):
    return replace(under(read(model, fmt), arithmetic), caveats={})


def every_input(low, high):
    """Ordinals, a row for each input."""
    return np.array(list(product(*map(range, low, np.add(high, 1)))))


def returned(network, inputs):
    """The true outputs of the file, in float64, for rows of ordinals."""
    scores = network.batch.run(inputs.T.copy(), network.graph.printed)[0].T
    values = to_doubles(network.output_format, scores) * float(unit_of(network.output_format))
    for group in network.softmax:
        values[:, group.outputs] *= group.beta
    return normalised(network, values)


def domain_of(fmt, low, high):
    return ",".join(f"{fmt.value(a)}:{fmt.value(b)}" for a, b in zip(low, high, strict=True))
