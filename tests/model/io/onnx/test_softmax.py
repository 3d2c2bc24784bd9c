"""Which outputs a final Softmax normalises together."""

import onnx
import pytest
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, normalised, random_inputs, read

import bnlkit
from bnlkit.model.io.onnx import write
from bnlkit.model.networks import SoftmaxGroup


def interleaved(s):
    heads = s.Softmax(s.dense(s.x, 2, 2)), s.LogSoftmax(s.dense(s.x, 2, 2)), s.x
    return s.Transpose(s.Concat(*(s.Unsqueeze(head, [1]) for head in heads), axis=1), perm=[0, 2, 1])


CASES = {  # the input's shape, the operator set, the graph, and the groups
    "last axis": ((1, 2, 2), 13, lambda s: s.Softmax(s.x), [(0, 1), (2, 3)]),
    "middle axis": ((1, 2, 2), 13, lambda s: s.Softmax(s.x, axis=1), [(0, 2), (1, 3)]),
    "coerced to a matrix": ((1, 2, 2), 12, lambda s: s.Softmax(s.x), [(0, 1, 2, 3)]),
    "an axis of one": ((1, 2), 13, lambda s: s.Softmax(s.x, axis=0), [(0,), (1,)]),
    "across a fixed first axis": ((2, 2), 13, lambda s: s.Softmax(s.x, axis=0), [(0, 2), (1, 3)]),
    "two heads and plain outputs": ((1, 2), 13, interleaved, [(0, 3), (1, 4)]),
    "scores beside probabilities": ((1, 2), 13, lambda s: [s.x, s.LogSoftmax(s.x)], [(2, 3)]),
    "returned twice": ((1, 2), 13, lambda s: s.Gather(s.Softmax(s.x), [0, 0, 1, 1], axis=1), [(0, 2), (1, 3)]),
    "padding": ((1, 2), 13, lambda s: s.Softmax(s.Pad(s.x, [0, 1, 0, 1])), [(0, 1, 2, 3)]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_groups_give_the_runtimes_outputs_and_are_written_back(case):
    shape, opset, build, groups = CASES[case]
    s = Sketch(*shape, opset=opset)
    model = s.model(build(s))
    network, (x,) = read(model), random_inputs(model)
    assert [group.outputs for group in network.softmax] == groups
    wanted = pytest.approx(flat(in_runtime(model, x)), abs=5e-6)
    assert normalised(network, in_bnlkit(network, flat([x]))).tolist() == wanted
    assert flat(in_runtime(onnx.load_from_string(write(network)), x.reshape(1, -1))) == wanted
    assert read(write(network)).softmax == network.softmax


def test_a_stream_keeps_the_groups_of_one_step():
    s = Sketch("time", 1, 2)
    states = s.RNN(s.x, s.w(1, 3, 2), s.w(1, 3, 3), hidden_size=3)
    assert read(s.model(s.LogSoftmax(states))).softmax == (SoftmaxGroup((0, 1, 2), log=True),)
    with pytest.raises(bnlkit.InputError, match="steps of its sequence"):
        read(s.model(s.Softmax(states, axis=0)))
