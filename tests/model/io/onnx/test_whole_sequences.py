"""Cells that are no stream are laid out over the file's fixed number of steps."""

import numpy as np
import pytest
from onnx_cells import GATES
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, random_inputs, read
from onnx_quantised import compared
from onnx_simulation import agrees

import bnlkit
from bnlkit.model.networks.choosing import under


def two_way(s, operator, x, states=(), **attributes):
    """A bidirectional cell of 2 features and 3 units."""
    rows = GATES[operator] * 3
    operands = [s.w(2, rows, 2), s.w(2, rows, 3), s.w(2, 2 * rows), "", *states]
    operands += [s.w(2, 9)] * (len(states) == 2)
    count = 3 if operator == "LSTM" else 2
    return getattr(s, operator)(x, *operands, hidden_size=3, direction="bidirectional", outputs=count, **attributes)


CELLS = [
    ("RNN", {"activations": ["Relu", "Tanh"]}),
    ("GRU", {}),
    ("GRU", {"linear_before_reset": 1}),
    ("LSTM", {}),
    ("LSTM", {"activations": ["HardSigmoid", "Tanh", "Relu", "Sigmoid", "Relu", "Tanh"]}),
]


@pytest.mark.parametrize(("operator", "attributes"), CELLS)
@pytest.mark.parametrize("rows", [1, 2, "batch"])
def test_both_directions_agree_with_the_runtime(operator, attributes, rows):
    s = Sketch(4, rows, 2)
    states = [s.Neg(s.input(2, rows, 3)), *[s.input(2, rows, 3) for _ in range(operator == "LSTM")]]
    model = s.model(two_way(s, operator, s.x, states, **attributes))
    network = read(model)
    assert network.feedforward
    for batch in (1, 3):
        inputs = random_inputs(model, batch=batch)
        assert agrees(network, {f"x{k}": x for k, x in enumerate(inputs)}, in_runtime(model, *inputs))


@pytest.mark.slow
@pytest.mark.parametrize("operator", GATES)
def test_the_bounds_hold_the_runtime(operator):
    s = Sketch(3, 1, 2)
    model = s.model(s.ReduceMean(two_way(s, operator, s.x)[0], axes=[0]))
    network = under(read(model), "onnxruntime")
    for seed in range(4):
        (x,) = random_inputs(model, seed)
        assert compared(network, x[None], in_runtime(model, x, optimised=True)) != "differs"


def test_rows_first_is_the_same_cell_transposed():
    """onnxruntime has no `layout`, so it runs the twin."""
    ours, twin = Sketch(2, 4, 2), Sketch(2, 4, 2)
    start = np.random.default_rng(0).random((2, 2, 3), np.float32)
    network = read(ours.model(two_way(ours, "GRU", ours.x, [start], layout=1)))
    every, last = two_way(twin, "GRU", twin.Transpose(twin.x, perm=[1, 0, 2]), [start.swapaxes(0, 1)])
    model = twin.model([twin.Transpose(every, perm=[2, 0, 1, 3]), twin.Transpose(last, perm=[1, 0, 2])])
    inputs = random_inputs(model)
    assert in_bnlkit(network, flat(inputs)) == pytest.approx(flat(in_runtime(model, *inputs)), abs=1e-5)


@pytest.mark.parametrize("shape", [("time", 1, 2), ("batch", 1, 2), ("time", "batch", 2)])
def test_an_open_length_is_never_taken_for_a_batch(shape):
    s = Sketch(*shape)
    with pytest.raises(bnlkit.InputError, match="fixed number of steps"):
        read(s.model(two_way(s, "GRU", s.x)))


@pytest.mark.slow
def test_a_reverse_cell_is_a_forward_one_on_the_reversed_sequence():
    def exported(direction, flipped):
        s = Sketch(3, 1, 1)
        x = s.Gather(s.x, [2, 1, 0]) if flipped else s.x
        _, last = s.RNN(x, s.w(1, 2, 1) + 1, s.w(1, 2, 2), activations=["Relu"], direction=direction, outputs=2)
        return read(s.model(last), "e4m3")

    backwards = exported("reverse", flipped=False)
    assert bnlkit.equiv(backwards, exported("forward", flipped=True)).verdict == "proved"
    assert bnlkit.equiv(backwards, exported("forward", flipped=False)).verdict == "refuted"
