"""The other ways in which a program calls LiteRT: by a signature's names, and with a resized batch."""

import numpy as np
import pytest
import tflite_cases as cases
from tflite_models import Lite, in_bnlkit, integers, litert, loaded

import bnlkit


def two_by_two(inputs="ab", outputs="pq"):
    """relu(first) and relu6(second), under these names."""
    model = Lite()
    given = [model.input([1, 1]), model.input([1, 1])]
    model.outputs = [model.apply("RELU", given[:1]), model.apply("RELU6", given[1:])]
    model.sign(dict(sorted(zip(inputs, given, strict=True))), dict(sorted(zip(outputs, model.outputs, strict=True))))
    return model


def by_signature(model, **values):
    runner = litert(model.bytes()).get_signature_runner("signature0")
    results = runner(**{name: np.full((1, 1), value, np.float32) for name, value in values.items()})
    return {name: result.item() for name, result in results.items()}


@pytest.mark.parametrize(
    ("names", "caveats"), [(("ab", "pq"), []), (("ba", "pq"), ["inputs"]), (("ab", "qp"), ["outputs"])]
)
def test_ports_have_the_names_of_the_signature(names, caveats):
    left, right, values = two_by_two(), two_by_two(*names), {"a": 7, "b": 9}
    network, expected = loaded(right.bytes()), by_signature(right, **values)
    (ours,) = in_bnlkit(network, np.array([[values[tensor.name] for tensor in network.input_tensors]]))
    assert dict(zip((tensor.name for tensor in network.output_tensors), ours, strict=True)) == expected
    assert (by_signature(left, **values) != expected) == bool(caveats)
    assert list(bnlkit.equiv(loaded(left.bytes()), network).caveats) == [
        f"the {side} are paired by position, though the files name their tensors in another order" for side in caveats
    ]


def test_a_tensor_that_is_two_outputs_has_both_names():
    model = Lite()
    model.outputs = [y := model.apply("RELU", [x := model.input([1])]), y]
    model.sign({"x": x}, {"p": y, "q": y})
    network = loaded(model.bytes())
    assert ([tensor.name for tensor in network.output_tensors], network.caveats) == (["p", "q"], {})


def test_a_signature_that_returns_another_tensor_is_a_caveat():
    model = Lite()
    model.apply("RELU6", [inner := model.apply("RELU", [x := model.input([1, 1])])])
    model.sign({"x": x}, {"y": inner})
    assert "other outputs than the graph" in loaded(model.bytes()).caveats["signatures"]


def test_signatures_that_disagree_are_a_caveat():
    model = two_by_two()
    model.signatures *= 2
    assert not loaded(model.bytes()).caveats
    model.signatures += two_by_two("ba").signatures
    assert "name the inputs differently" in loaded(model.bytes()).caveats["signatures"]


@pytest.mark.parametrize("ports", ["int8", "float32", "floats"])
def test_a_resized_batch_without_a_caveat_gives_what_its_rows_give(ports):
    compared = 0
    for seed in range(20):
        model = cases.mixture(rng := np.random.default_rng(seed), ports)
        row = model.shape(given := model.inputs[0])[1:]
        model.tensors[given]["ShapeSignature"] = integers([-1, *row])
        if "sizes" in (network := loaded(model.bytes(), "xnnpack")).caveats:
            continue
        interpreter, rows = litert(model.bytes()), cases.random_rows(rng, model, 5)
        interpreter.resize_tensor_input(given, [5, *row], strict=True)
        interpreter.allocate_tensors()
        interpreter.set_tensor(given, rows.reshape(5, *row).astype(np.int8 if ports == "int8" else np.float32))
        interpreter.invoke()
        ours, theirs = in_bnlkit(network, rows), interpreter.get_tensor(model.outputs[0]).reshape(5, -1)
        assert np.allclose(ours, theirs, 0, 1e-4 * np.abs(ours).max() * network.graph.has_leeway)
        compared += 1
    assert compared > 10


@pytest.mark.parametrize("other", [None, "cd"], ids=["no signature", "another signature"])
@pytest.mark.parametrize("crossed", [False, True])
def test_the_tensors_names_decide_where_the_signatures_cannot(other, crossed):
    left, right = two_by_two(), two_by_two(other or "ab")
    if other is None:
        right.signatures.clear()
    if crossed:
        first, second = (right.tensors[port] for port in right.inputs)
        first["Name"], second["Name"] = second["Name"], first["Name"]
    caveats = bnlkit.equiv(loaded(left.bytes()), loaded(right.bytes())).caveats
    assert ["inputs are paired by position" in text for text in caveats] == [True] * crossed
