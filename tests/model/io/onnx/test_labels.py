"""ArgMax and ArgMin heads, and the labels that they look up."""

import itertools

import numpy as np
import pytest
from onnx import TensorProto
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, read

from bnlkit import InputError
from bnlkit.model.networks.labels import label_outputs


def best(s, x=None, **attributes):
    return s.ArgMax(x or s.x, axis=1, **attributes)


def as_integers(s, x):
    return s.Cast(x, to=TensorProto.INT64)


def quantised(s):
    return s.QuantizeLinear(s.x, 0.75, np.uint8(3))


HEADS = {
    "first": best,
    "last": lambda s: best(s, select_last_index=1, keepdims=0),
    "least": lambda s: [s.ArgMin(s.x, axis=-1), s.ArgMin(s.x, axis=-1, select_last_index=1)],
    "out of node order": lambda s: best(s, s.Gather(s.x, [2, 0, 0, 1], axis=1)),
    "padding": lambda s: best(s, s.Pad(s.x, [0, 1, 0, 1])),
    "cast": lambda s: s.Reshape(s.Cast(best(s), to=TensorProto.INT32), [-1]),
    "computed on as floats": lambda s: s.Relu(s.Sub(s.Cast(best(s), to=TensorProto.FLOAT), 0.5)),
    "cast to floats and back": lambda s: as_integers(s, s.Flatten(s.Gather([4.0, -1.0, 0.0], best(s)))),
    "labels": lambda s: s.Gather([7, -3, 7], best(s, select_last_index=1)),
    "two tables": lambda s: s.Gather([0.5, 1.5, 4.0], s.Gather([-1, 0, 1], best(s))),
    "rows of a table": lambda s: s.Gather(s.w(2, 3, 2), s.Concat(best(s), s.ArgMin(s.x, axis=1), axis=1), axis=1),
    "of a softmax": lambda s: best(s, s.Gather(s.Softmax(s.x), [1, 2, 0], axis=1)),
    "dequantised": lambda s: best(s, s.DequantizeLinear(quantised(s), 0.75, np.uint8(3))),
    "of integers": lambda s: s.ArgMin(quantised(s), axis=1),
}


@pytest.mark.parametrize("head", HEADS)
def test_every_tie_goes_as_in_the_runtime(head):
    s = Sketch(1 if head == "rows of a table" else "N", 3)
    model = s.model(HEADS[head](s))
    network = read(model)
    assert label_outputs(network) == tuple(range(len(network.outputs)))
    assert ("ties" in network.caveats) == (head == "of a softmax")
    for row in itertools.product([-1.0, 0.0, 2.0], repeat=3):
        assert in_bnlkit(network, row) == flat(in_runtime(model, np.array([row], np.float32)))


def test_scores_beside_a_label_are_no_labels():
    s = Sketch(1, 2)
    probabilities = s.Softmax(s.dense(s.x, 2, 3))
    mixed = s.Add(s.Cast(best(s), to=TensorProto.FLOAT), s.x)
    network = read(s.model([probabilities, best(s, probabilities), mixed]))
    assert label_outputs(network) == (3,)
    assert [group.outputs for group in network.softmax] == [(0, 1, 2)]


REFUSED = {
    "add1.*computes with the integers": lambda s: s.Add(best(s), 1),
    "div2.*computes with the integers": lambda s: s.Div(s.Gather([3, 4, 5], best(s)), 2),
    "neg2.*computes with the integers": lambda s: s.Neg(s.Cast(best(s), to=TensorProto.INT32)),
    "concat1.*computes with the integers": lambda s: s.Concat(best(s), [[1]], axis=1),
    "label 2049 is no value of fp16": lambda s: s.Gather([0, 1, 2049], best(s)),
    r"label 0\.1000\d+ is no value of fp16": lambda s: s.Gather([0.1, 0.099999, 3.0], best(s)),
    "label -1 is no value of uint8": lambda s: s.Cast(s.Gather([0, -1, 2], best(s)), to=TensorProto.UINT8),
    "label 2 is no value of bool": lambda s: s.Cast(best(s), to=TensorProto.BOOL),
    r"label 2\.9999\d* is no value": lambda s: as_integers(s, s.Gather([0.0, 1.0, 2.99999], best(s))),
    "cast2.*only to a float": lambda s: as_integers(s, s.Gather([0.0, 1.0, 2.5], best(s))),
    "cast3.*only to a float": lambda s: as_integers(s, s.Softmax(s.Gather([0.0, 1.0, 2.0], best(s)))),
    "neg3.*computes with the integers": lambda s: s.Neg(as_integers(s, s.Gather([0.0, 1.0, 2.0], best(s)))),
    "table has 2 entries": lambda s: s.Gather([0, 1], best(s)),
    "only a constant table": lambda s: s.Gather(s.x, best(s), axis=1),
    "how a runtime rounds": lambda s: s.Gather(s.Sqrt([1.0, 2.0, 3.0]), best(s)),
    "compares along axis 0": lambda s: s.ArgMax(s.x),
    "exactly the scores": lambda s: best(s, s.Concat(s.Softmax(s.x), s.x, axis=1)),
    "not along exactly": lambda s: best(s, s.Concat(s.Softmax(s.x), s.Softmax(s.Neg(s.x)), axis=1)),
    "reads a Softmax": lambda s: best(s, s.Gather(s.Softmax(s.x), [0, 1, 1], axis=1)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    s = Sketch("N", 3)
    with pytest.raises(InputError, match=message):
        read(s.model(REFUSED[message](s)), "fp16")


def test_an_index_that_the_format_lacks_is_refused():
    s = Sketch(1, 18)
    with pytest.raises(InputError, match="label 17 is no value of e4m3"):
        read(s.model(best(s)), "e4m3")


def test_computing_in_the_type_of_a_table_is_stated():
    s = Sketch(1, 2)
    assert "fp16" in read(s.model(s.Neg(s.Gather(np.array([1, 2], np.float16), best(s))))).caveats["types"]
