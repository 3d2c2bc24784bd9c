"""Damaging one node of an ONNX model at random."""

import numpy as np
from onnx import helper, numpy_helper

from bnlkit import InputError

_VALUES = (0, -1, 2**40, 0.5, float("nan"), "L1", ["a"], [1, 2], [0.5], numpy_helper.from_array(np.ones(2)))


def refusals(models, read):
    """How many of the models `read` refuses once each is damaged. Any other error is the caller's failure."""
    random, refused = np.random.default_rng(0), 0
    for model in models:
        _damage(model, random)
        try:
            read(model)
        except InputError:
            refused += 1
    return refused


def _damage(model, random):
    node, other = (model.graph.node[k] for k in random.integers(len(model.graph.node), size=2))
    place, way = random.integers(len(node.input)), random.integers(5)
    if way == 0:
        node.op_type, node.domain = other.op_type, other.domain
    elif way == 1:
        del node.input[place]
    elif way == 2 and node.attribute:
        attribute = node.attribute[random.integers(len(node.attribute))]
        attribute.CopyFrom(helper.make_attribute(attribute.name, _VALUES[random.integers(len(_VALUES))]))
    elif way == 3:
        node.output.insert(random.integers(2), random.choice(["", "extra"]))
    else:
        node.input[place] = random.choice([*other.input, ""])
