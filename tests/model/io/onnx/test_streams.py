"""RNN graphs as recurrent networks with stream inputs."""

import numpy as np
import onnx
import pytest
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, random_inputs, read

import bnlkit


def rnn(s, x, inputs=2, *state, activation="Relu", **attributes):
    """Every step's state as [time, batch, 3], and the last as [1, batch, 3]."""
    weights = s.w(1, 3, inputs), s.w(1, 3, 3), s.w(1, 6) + 0.5
    rest = ("", *state) if state else ()
    every, last = s.RNN(x, *weights, *rest, hidden_size=3, activations=[activation], outputs=2, **attributes)
    return s.Squeeze(every, [1]), last


def torch_zeros(s):
    batch = s.Unsqueeze(s.Gather(s.Shape(s.x), 1), [0])
    return s.dense(rnn(s, s.x, 2, s.ConstantOfShape(s.Concat([1], batch, [3], axis=0)), activation="Tanh")[0], 3, 2)


def skipping(s):
    return s.dense(s.Concat(s.Relu(s.dense(rnn(s, s.x)[0], 3, 2)), s.x, axis=2), 4, 1)


def along_time(s, taps, **attributes):
    convolved = s.Conv(s.Transpose(s.x, perm=[1, 2, 0]), s.w(2, 2, taps), **attributes)
    return rnn(s, s.Transpose(convolved, perm=[2, 0, 1]))[0]


def streamed(network, steps, state=()):
    rows = steps.tolist() + [[0] * steps.shape[1]] * network.rounds.first
    return np.array([output.values for output in bnlkit.run(network, state, stream=rows, outputs=99).outputs], float)


EVERY_STEP = {
    "read-out": lambda s: s.dense(rnn(s, s.x)[0], 3, 2),
    "no read-out": lambda s: rnn(s, s.x)[0],
    "zeros as PyTorch makes them": torch_zeros,
    "initial state": lambda s: s.Sigmoid(s.dense(rnn(s, s.x, 2, s.w(1, 1, 3))[0], 3, 1)),
    "stacked": lambda s: s.dense(rnn(s, rnn(s, rnn(s, s.x)[0], 3, activation="Tanh")[0], 3)[0], 3, 2),
    "layers before": lambda s: rnn(s, s.Relu(s.dense(s.Sub(s.x, s.w(2)), 2, 4)), 4)[0],
    "a convolution of one step": lambda s: along_time(s, 1),
    "a later initial state": lambda s: rnn(s, s.Neg(s.x), 2, s.w(1, 1, 3))[0],
    "an activation that is not 0 at 0": lambda s: rnn(s, s.Sigmoid(s.Neg(s.Neg(s.x))))[0],
    "products and an ArgMax": lambda s: s.ArgMax(rnn(s, s.Mul(s.x, s.Tanh(s.x)))[0], axis=2),
    "skip edges": skipping,
    "rearranged outputs": lambda s: s.Gather(s.Concat(rnn(s, s.x)[0], s.x, axis=2), [4, 2, 2, 0], axis=2),
}


@pytest.mark.parametrize("case", EVERY_STEP)
@pytest.mark.parametrize("length", ["time", 6])
def test_output_k_is_the_read_out_of_step_k(case, length):
    s = Sketch(length, "batch", 2)
    model = s.model(EVERY_STEP[case](s))
    (steps,) = random_inputs(model, time=6)
    assert streamed(read(model), steps[:, 0]) == pytest.approx(in_runtime(model, steps)[0][:, 0], abs=1e-5)


@pytest.mark.parametrize(
    "last",
    [lambda s, y, h: s.Squeeze(h, [0]), lambda s, y, h: s.Gather(y, -1), lambda s, y, h: s.Slice(y, [-1], [2**62])],
)
def test_a_read_out_of_the_last_step_is_printed_for_every_prefix(last):
    s = Sketch("batch", "time", 2)
    model = s.model(s.dense(last(s, *rnn(s, s.Transpose(s.x, perm=[1, 0, 2]))), 3, 2))
    (steps,) = random_inputs(model, time=4)
    wanted = [flat(in_runtime(model, steps[:, :length])) for length in range(1, 5)]
    assert streamed(read(model), steps[0]) == pytest.approx(np.array(wanted), abs=1e-5)


@pytest.mark.parametrize("shape", [(4, 5, 2), (2, 2, 2), (1, 5, 2), (4, 1, 2), (1, "time", 2)])
def test_batch_first_with_fixed_sizes(shape):
    s = Sketch(*shape)
    states = rnn(s, s.Transpose(s.x, perm=[1, 0, 2]), 2, np.zeros((1, shape[0], 3), np.float32))[0]
    model = s.model(s.dense(s.Transpose(states, perm=[1, 0, 2]), 3, 1))
    (steps,) = random_inputs(model, time=4)
    assert streamed(read(model), steps[-1]) == pytest.approx(in_runtime(model, steps)[0][-1], abs=1e-5)


def test_the_layout_attribute():
    s = Sketch("batch", "time", 1)
    model = s.model(s.RNN(s.x, [[[1.0]]], [[[2.0]]], hidden_size=1, activations=["Relu"], layout=1))
    assert streamed(read(model), np.array([[1], [1], [1]])).ravel().tolist() == [1, 3, 7]


def test_an_initial_state_that_is_an_input_and_a_final_state_that_is_an_output():
    s = Sketch(4, 1, 2)
    every, last = rnn(s, s.x, 2, s.input(1, 1, 3))
    model = s.model([s.dense(every, 3, 1), last])
    network, (steps, state) = read(model), random_inputs(model)
    assert (network.input_names, network.stream_names) == (["H_0", "H_1", "H_2"], ["X_0", "X_1"])
    read_outs, final = in_runtime(model, steps, state)
    assert streamed(network, steps[:, 0], flat(state))[-1] == pytest.approx(flat([read_outs[-1], final]), abs=1e-5)


def test_waiting_changes_no_rounding():
    first, second, both = (Sketch("time", 1, 2), Sketch("time", 1, 3), Sketch("time", 1, 2))
    second.random = first.random
    stages = read(first.model(rnn(first, first.x)[0]), "e4m3"), read(second.model(rnn(second, second.x, 3)[0]), "e4m3")
    stacked = read(both.model(rnn(both, rnn(both, both.x)[0], 3)[0]), "e4m3")
    steps = np.random.default_rng(0).uniform(-2, 2, (30, 2))
    assert streamed(stacked, steps).tolist() == streamed(stages[1], streamed(stages[0], steps)).tolist()


REFUSED = [
    (r"rnn0.*'bidirectional'", lambda s: rnn(s, s.x, direction="bidirectional")[0]),
    (r"rnn0.*'reverse'", lambda s: rnn(s, s.x, direction="reverse")[0]),
    (r"rnn0.*'Softsign'", lambda s: rnn(s, s.x, activation="Softsign")[0]),
    (r"rnn0.*attribute 'clip'", lambda s: rnn(s, s.x, clip=1.0)[0]),
    (r"rnn0.*sequence_lens", lambda s: s.RNN(s.x, s.w(1, 3, 2), s.w(1, 3, 3), "", np.array([1], np.int32))),
    (r"steps of its sequence", lambda s: s.ReduceMean(rnn(s, s.x)[0], axes=[0])),
    (r"steps of its sequence", lambda s: s.Gather(rnn(s, s.x)[0], 0)),
    (r"steps of its sequence", lambda s: s.Gather(rnn(s, s.x)[0], 1)),
    (r"steps of its sequence", lambda s: s.Gather(s.Slice(rnn(s, s.x)[0], [0], [7]), -1)),
    (r"steps of its sequence", lambda s: rnn(s, s.Slice(s.x, [-1], [-(2**62)], [0], [-1]))[0]),
    (r"steps of its sequence", lambda s: along_time(s, 2, dilations=[8], pads=[8, 0])),
    (r"initial state is computed", lambda s: rnn(s, s.x, 2, s.Neg(s.input(1, 1, 3)))[0]),
]


@pytest.mark.parametrize(("message", "build"), REFUSED)
def test_refused(message, build):
    s = Sketch("time", 1, 2)
    with pytest.raises(bnlkit.InputError, match=message):
        read(s.model(build(s)))


@pytest.mark.parametrize(("message", "build"), REFUSED[2:5])
def test_refused_at_a_fixed_length_too(message, build):
    s = Sketch(9, 1, 2)
    with pytest.raises(bnlkit.InputError, match=message):
        read(s.model(build(s)))


@pytest.mark.parametrize(
    "build", [*(build for _, build in REFUSED[1:2] + REFUSED[5:]), lambda s: s.Add(rnn(s, s.x)[0], s.w(9, 1, 3))]
)
def test_what_is_no_stream_is_read_whole_at_a_fixed_length(build):
    s = Sketch(9, 1, 2)
    model = s.model(build(s))
    network, inputs = read(model), random_inputs(model)
    assert network.feedforward
    assert in_bnlkit(network, flat(inputs)) == pytest.approx(flat(in_runtime(model, *inputs)), rel=1e-4, abs=1e-5)


def test_time_is_not_mistaken_for_an_open_batch():
    s = Sketch(1, "time", 2)
    with pytest.raises(bnlkit.InputError, match="combines them outside the RNN"):
        read(s.model(s.ReduceMean(rnn(s, s.Transpose(s.x, perm=[1, 0, 2]))[0], axes=[0])))


def test_the_example_agrees_with_the_runtime_and_survives_saving(examples, tmp_path, caplog):
    model = onnx.load(examples / "power_meter.onnx")
    steps = np.random.default_rng(0).random((20, 1, 2), np.float32)
    bnlkit.save(read(model), tmp_path / "meter.json")
    assert "printed in round k + 2; to run n steps, give n + 2 stream rows" in caplog.text
    found = streamed(bnlkit.load(tmp_path / "meter.json"), steps[:, 0])
    assert found == pytest.approx(in_runtime(model, steps)[0][:, 0], abs=1e-5)
