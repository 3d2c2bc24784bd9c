"""GRU and LSTM against onnxruntime, as streams and unrolled. ONNX_CELLS=2000 lengthens the random test."""

import os

import numpy as np
import pytest
from onnx.reference import ReferenceEvaluator
from onnx_cells import cell, random_cells
from onnx_models import Sketch, flat, random_inputs, read, session

import bnlkit
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.unrolling import unrolled
from bnlkit.model.numbers.doubles import to_doubles, to_ordinals

SEEDS = range(int(os.environ.get("ONNX_CELLS", 30)))


def one_row(arrays, tensors, row):
    """Each array's part for one row of the batch."""
    axes = [next(place.axis for place in tensor.open_axes if place.role == "batch") for tensor in tensors]
    return [np.take(array, [row], axis) for array, axis in zip(arrays, axes, strict=True)]


def as_a_stream(network, given):
    """The file's outputs, from rounds of the stream network. `given` has one row, by name."""
    *states, sequence = (given[tensor.name].astype(float) for tensor in network.input_tensors)
    steps = sequence.reshape(-1, len(network.stream))
    state, printed = network.initial[None].copy(), []
    state[0, network.inputs] = to_ordinals(network.format, np.array(flat(states) if states else []))
    for row in [*steps, *[steps[0]] * (network.rounds.first - 1)]:
        state[0, network.stream] = to_ordinals(network.format, row)
        state = network.next_states(state)
        printed.append(to_doubles(network.format, state[0, network.outputs]))
    ends = np.cumsum([np.prod(tensor.shape) for tensor in network.output_tensors])
    parts = zip(np.split(np.array(printed[-len(steps) :]), ends[:-1], axis=1), network.output_tensors, strict=True)
    return flat([part if "time" in (place.role for place in tensor.open_axes) else part[-1] for part, tensor in parts])


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_random_cells_agree_with_the_runtime_and_unroll_exactly(seed):
    model = random_cells(seed)
    network, runtime = under(read(model), ("paper", "xnnpack")[seed % 2]), session(model)
    for length, rows in ((1, 3), (2, 1), (5, 2)):
        whole, inputs = unrolled(network, length), random_inputs(model, seed, time=length, batch=rows)
        names = [tensor.name for tensor in whole.input_tensors]
        outputs = runtime.run(None, {port.name: x for port, x in zip(model.graph.input, inputs, strict=True)})
        given, wanted = one_row(inputs, whole.input_tensors, rows - 1), one_row(outputs, whole.output_tensors, rows - 1)
        shapes = [tensor.shape for tensor in whole.input_tensors + whole.output_tensors]
        assert shapes == [array.shape for array in given + wanted]
        found = as_a_stream(network, dict(zip(names, given, strict=True)))
        assert found == pytest.approx(flat(wanted), abs=2e-5, rel=2e-5)
        assert list(map(float, bnlkit.run(whole, batch=[flat(given)]).batch[0])) == found


@pytest.mark.parametrize("operator", ["GRU", "LSTM"])
def test_the_layout_attribute(operator):
    s = Sketch("batch", 4, 2)
    states = [s.input("batch", 1, 3) for _ in range(2 if operator == "LSTM" else 1)]
    model = s.model(cell(s, operator, s.x, 2, 3, states, layout=1)[:2])
    inputs = random_inputs(model)
    wanted = ReferenceEvaluator(model).run(None, {x.name: v for x, v in zip(model.graph.input, inputs, strict=True)})
    assert list(map(float, bnlkit.run(read(model), flat(inputs)).outputs[0].values)) == pytest.approx(
        flat(wanted), abs=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize("operator", ["GRU", "LSTM"])
def test_a_translation_is_proved_for_every_length_and_that_of_another_cell_is_refuted(operator, tmp_path):
    s = Sketch(3, 1, 1)
    network, other = (read(s.model(cell(s, operator, s.x, 1, 1)[0]), "e3m2") for _ in range(2))
    assert network.rounds.first == 1
    assert bnlkit.prove(network, to=["bnl", "sc", "sfc"], encoding="binary").verdict == "proved"
    assert bnlkit.equiv(network, bnlkit.translate_model(other, to="bnl", encoding="binary").model).verdict == "refuted"
    bnlkit.save(network, tmp_path / "cell.json")
    assert bnlkit.equiv(network, bnlkit.load(tmp_path / "cell.json"), strong=True).verdict == "proved"
    assert bnlkit.equiv(network, other, strong=True).verdict == "refuted"


def test_biases_that_cancel_keep_their_sizes():
    s = Sketch(3, 1, 1)
    network = read(s.model(s.RNN(s.x, [[[1.0]]], [[[0.5]]], [[1000.0, -1000.0]], hidden_size=1)))
    assert network.folded.max() == unrolled(network, 3).folded.max() == 2000


@pytest.mark.parametrize("operator", ["GRU", "LSTM"])
@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"direction": "reverse"}, "'reverse'"),
        ({"clip": 1.0}, "attribute 'clip'"),
        ({"activations": ["Sigmoid", "HardSigmoid", "Tanh"]}, "'HardSigmoid' is not supported in this place|takes 2"),
        ({"activations": ["Softsign", "Tanh"]}, "'Softsign'|takes 3"),
    ],
)
def test_refused(operator, attributes, message):
    s = Sketch("time", 1, 1)
    with pytest.raises(bnlkit.InputError, match=f"{operator.lower()}0.*({message})"):
        read(s.model(cell(s, operator, s.x, 1, 2, **attributes)[0]))


def test_one_input_cannot_start_two_states_of_a_stream():
    s = Sketch("time", 1, 1)
    with pytest.raises(bnlkit.InputError, match="just the initial state"):
        read(s.model(cell(s, "LSTM", s.x, 1, 2, [s.input(1, 1, 2)] * 2)[0]))


@pytest.mark.slow
def test_two_exports_of_one_cell_are_proved_alike_without_a_circuit():
    def exported(batch_first, start=0.5):
        s = Sketch(*((1, 4) if batch_first else (4, 1)), 2)
        x = s.Transpose(s.x, perm=[1, 0, 2]) if batch_first else s.x
        return read(s.model(cell(s, "LSTM", x, 2, 2, ["", [[[0.25, start]]]])[0]), "e4m3")

    result = bnlkit.equiv(exported(True), exported(False), strong=True)
    assert (result.verdict, result.engine, result.assumed["equivalence"]) == ("proved", "structure", "strong")
    assert bnlkit.equiv(exported(True), exported(False, start=1.0)).verdict == "refuted"
