"""A batch size or a length may go into shapes, and nowhere else."""

import numpy as np
import onnx
import pytest
from onnx import TensorProto
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, random_inputs, read

import bnlkit


def size(s, axis=0):
    return s.Shape(s.x, start=axis, end=axis + 1)


def late_mask(s, rank, start):
    """1 from this place of axis 0 on, which no small size shows."""
    late = s.Greater(s.Range(0, s.Squeeze(size(s)), 1), start - 1)
    return s.Reshape(s.Cast(late, to=TensorProto.FLOAT), [-1] + [1] * (rank - 1))


def table(s):
    return s.Slice(np.array([[1.0]] * 6 + [[0.5]] * 20, np.float32), [0], size(s))


def states(s, *rest):
    return s.Squeeze(s.RNN(s.x, s.w(1, 2, 2), s.w(1, 2, 2), *rest, hidden_size=2), [1])


NO_BATCH = {
    "ReduceSum.*sums along": lambda s: s.ReduceSum(s.x, [0]),
    "ReduceMean.*sums along": lambda s: s.Sub(s.x, s.ReduceMean(s.x)),
    "Softmax.*normalises along": lambda s: s.Softmax(s.x, axis=0),
    "Gather.*picks places along": lambda s: s.Gather(s.x, [-1]),
    "Slice.*picks places along": lambda s: s.Slice(s.x, [0], [1000]),
    "Slice.*picks places by the size": lambda s: s.Mul(s.x, table(s)),
    "Range.*computes with the size": lambda s: s.Mul(s.x, late_mask(s, 2, 6)),
    "Div.*computes with the size": lambda s: s.Div(s.x, s.Cast(size(s), to=TensorProto.FLOAT)),
    "Min.*computes with the size": lambda s: s.Reshape(s.x, s.Concat(s.Min(size(s), [50]), [-1], axis=0)),
    "Equal.*computes with the size": lambda s: s.Mul(s.x, s.Where(s.Equal(size(s), [40]), 2.0, 1.0)),
    "Cast.*computes with the size": lambda s: s.Tile(s.x, s.Cast(s.Shape(s.x), to=TensorProto.INT8)),
    "Pad.*pads along": lambda s: s.Pad(s.x, [1, 0, -1, 0]),
    "Concat.*joins tensors along": lambda s: s.Concat(s.x, s.x, axis=0),
    "Reshape.*mixes the places": lambda s: s.Reshape(s.Transpose(s.x), s.Shape(s.x)),
    "Add.*every place with every other": lambda s: s.Add(s.x, s.Unsqueeze(s.x, [1])),
    "Add.*one by one": lambda s: s.Add(s.x, s.w(3, 2)),
    "Conv.*slides a window": lambda s: s.Conv(s.Unsqueeze(s.Transpose(s.x), [0]), s.w(1, 2, 1), strides=[9]),
    "output.*interleaves": lambda s: s.Reshape(s.Transpose(s.x), [-1]),
    "output.*row after row": lambda s: s.Transpose(s.x),
    "Squeeze.*where axis 0 of input 'x0' has size 1": lambda s: s.Softmax(s.Unsqueeze(s.Squeeze(s.x), [1])),
}


@pytest.mark.parametrize("message", NO_BATCH)
def test_an_open_axis_that_is_no_batch_is_refused(message):
    s = Sketch("n", 2)
    y = NO_BATCH[message](s)
    if message.startswith("Squeeze"):  # [2, 1] with one row, and else [n, 1, 2]
        assert in_runtime(s.model(y), np.zeros((1, 2), np.float32))[0].tolist() == [[1], [1]]
    with pytest.raises(bnlkit.InputError, match=f"{message}.*; export"):
        read(s.model(y))


BATCHES = {
    "merged with an axis and parted": lambda s: s.Reshape(
        s.Gemm(s.Reshape(s.x, [-1, 1]), s.w(1, 3)), s.Concat(size(s), [-1], axis=0)
    ),
    "a constant of its size": lambda s: s.Concat(s.x, s.Expand(s.w(1, 2), s.Shape(s.x)), axis=1),
    "sliced whole": lambda s: s.Slice(s.x, [0, 1], s.Shape(s.x)),
    "as columns": lambda s: s.Transpose(s.MatMul(s.w(3, 2), s.Transpose(s.x))),
    "squeezed at the end": lambda s: s.Relu(s.Squeeze(s.dense(s.x, 2, 1))),
    "a size that is divided": lambda s: s.Reshape(s.x, s.Concat(s.Div(s.Unsqueeze(s.Size(s.x), [0]), 2), [2], axis=0)),
}


@pytest.mark.parametrize("case", BATCHES)
@pytest.mark.parametrize("declared", ["n", 7])
def test_a_size_that_goes_into_shapes_is_a_batch(case, declared):
    s = Sketch(declared, 2)
    model = s.model(BATCHES[case](s))
    network, (x,) = read(model), random_inputs(model, n=7)
    assert flat(in_bnlkit(network, row) for row in x.tolist()) == pytest.approx(flat(in_runtime(model, x)), abs=5e-6)


def test_a_graph_that_runs_with_one_row_alone_is_that_row():
    s = Sketch("n", 2)
    model = s.model(s.ReduceSum(s.Reshape(s.x, [2, 1]), [0]))
    assert in_bnlkit(read(model), [1, 2]) == [3]
    with pytest.raises(Exception, match="cannot be reshaped"):
        in_runtime(model, np.ones((2, 2), np.float32))


def test_one_inputs_single_row_says_nothing_of_anothers():
    s = Sketch("n", 2)
    with pytest.raises(bnlkit.InputError, match="writes a fixed size"):
        read(s.model(s.Add(s.Reshape(s.x, [1, 2]), s.ReduceSum(s.input("m", 2), [0]))))


@pytest.mark.parametrize("scale", [table, lambda s: late_mask(s, 2, 6)])
def test_a_fixed_first_axis_whose_late_rows_differ_is_read_whole(scale):
    s = Sketch(9, 1)
    model = s.model(s.Mul(s.x, scale(s)))
    assert in_bnlkit(read(model), [1] * 9) == flat(in_runtime(model, np.ones((9, 1), np.float32)))


@pytest.mark.parametrize(
    "build",
    [
        lambda s: s.Mul(states(s), late_mask(s, 3, 20)),
        lambda s: s.Sub(y := states(s), s.Gather(y, -1)),
        lambda s: s.Gather(states(s), s.Min(s.Sub(size(s), 1), [20])),
    ],
)
def test_steps_that_differ_late_are_no_stream(build):
    s = Sketch("time", 1, 2)
    with pytest.raises(bnlkit.InputError, match="treats the steps of its sequence differently"):
        read(s.model(build(s)))
    s = Sketch(30, 1, 2)
    model, x = s.model(build(s)), np.random.default_rng(0).random((30, 1, 2), np.float32)
    assert in_bnlkit(read(model), flat([x])) == pytest.approx(flat(in_runtime(model, x)), abs=1e-4)


@pytest.mark.parametrize("length", ["time", 100_000])
def test_the_length_may_name_the_last_step_and_fill_sequence_lens(length):
    plain, s = Sketch("time", 1, 2), Sketch(length, "batch", 2)
    lengths = s.Cast(s.Expand(size(s), size(s, 1)), to=TensorProto.INT32)
    network = read(s.model(s.Gather(states(s, "", lengths), s.Sub(size(s), 1))))
    assert network.weights.tolist() == read(plain.model(states(plain))).weights.tolist()


def test_the_command_refuses_with_the_cause_and_the_remedy(bnl, tmp_path):
    s = Sketch("n", 2)
    onnx.save(s.model(s.ReduceMean(s.x, axes=[0])), tmp_path / "m.onnx")
    done = bnl("equiv", tmp_path / "m.onnx", tmp_path / "m.onnx")
    assert done.code == 2
    assert "it sums along axis 0 of input 'x0', which is open" in done.err
    assert "export the model with a fixed size" in done.err
