"""Bounds on int8 convolutions, pools and Add, with zero points at the ends of their range and sums that wrap."""

import numpy as np
import pytest
from tflite_models import SAME, VALID, Lite, loaded

from bnlkit.model.networks.batch import Batch
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint

SLIDING = {"Padding": SAME, "StrideW": 1, "StrideH": 1, "DilationWFactor": 1, "DilationHFactor": 1}
POOLING = {"Padding": VALID, "StrideW": 1, "StrideH": 1, "FilterWidth": 2, "FilterHeight": 1}


def residual_block(random, pool, wrapping):
    def q():
        return random.uniform(0.01, 0.1), random.choice([-128, 127, random.integers(-128, 128)])

    def numbers(*shape, offset=0):
        biases = offset + random.integers(-500, 500, 2)
        return (
            random.integers(-127, 128, shape).astype(np.int8),
            biases.astype(np.int32),
            random.uniform(0.002, 0.01, 2),
        )

    model, shape = Lite(), [1, 2, 2, 2]
    x = model.input([1, 2, 2, 1], q())
    y = model.weighted("CONV_2D", x, *numbers(2, 2, 2, 1, offset=wrapping * (2**31 - 600)), shape, q(), **SLIDING)
    z = model.weighted("DEPTHWISE_CONV_2D", y, *numbers(1, 2, 2, 2), shape, q(), DepthMultiplier=1, **SLIDING)
    y = model.apply("ADD", [y, z], q=q(), FusedActivationFunction=int(random.integers(4)))
    model.dense(model.apply(pool, [y], [1, 2, 1, 2], model.q(y), **POOLING), *numbers(2, 4), q())
    return model.bytes()


def bounded_boxes(networks, random):
    """Hold every word to its interval and its lines at points of random boxes. Returns how many could be bounded."""
    fmt, count, bounded = networks[0].format, len(networks[0].inputs), 0
    grid = grid_of(fmt)
    joint = Joint([network.graph for network in networks], grid)
    for thorough in (False, True):
        bounder = Bounder(joint, numbered=True, thorough=thorough)
        for width in (1, 2, 3, 8, 40, 256):
            low = random.integers(fmt.bottom, fmt.top + 1, count)
            high = np.minimum(low + random.integers(0, width, count), fmt.top)
            if not bounder.bound_words(grid.doubles(low), grid.doubles(high)):
                continue
            points = np.clip(random.integers(low - width // 2, high + 1 + width // 2, (300, count)), low, high).T.copy()
            values = np.zeros((len(joint.words), points.shape[1]))
            for graph, places in zip(joint.graphs, joint.places, strict=True):
                batch, words = Batch(graph), np.arange(len(graph))
                values[places] = batch.doubles(words, batch.run(points, words)[0])
            states, bounded = bounder.states, bounded + 1
            assert (states["low"] <= values.min(axis=1)).all() and (values.max(axis=1) <= states["high"]).all()
            assert (values == values[states["same"]]).all()
            lines = bounder.lines(np.arange(len(values)))
            above = np.einsum("wsi,ip->swp", lines[:, :, :-1], grid.doubles(points)) + lines[:, :, -1].T[:, :, None]
            assert (values <= above[0]).all() and (-values <= above[1]).all()
    return bounded


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("wrapping", [False, True])
@pytest.mark.parametrize("pool", ["MAX_POOL_2D", "AVERAGE_POOL_2D"])
def test_every_word_of_two_runtimes_lies_within_its_bounds(pool, wrapping, raw):
    random = np.random.default_rng(0)
    for _ in range(2):
        content = residual_block(random, pool, wrapping)
        assert bounded_boxes([loaded(content, name, raw=raw) for name in ("tflite-micro", "xnnpack")], random)
