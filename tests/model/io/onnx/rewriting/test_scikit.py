"""The operators of ai.onnx.ml, in the graphs that skl2onnx writes."""

import numpy as np
import pytest
from onnx import TensorProto, helper
from onnx_exports import ML, agreement, samples, with_domains
from onnx_models import Sketch, in_bnlkit, in_runtime, normalised, read

import bnlkit
from bnlkit.model.networks import SumKind

FLOWERS = ["setosa", "versicolor", "virginica"]


def numbers(s, count):
    return s.w(count).tolist()


def classifier(s, features, rows, labels, transform="NONE"):
    named = {"classlabels_strings" if isinstance(labels[0], str) else "classlabels_ints": labels}
    weights = {"coefficients": numbers(s, rows * features), "intercepts": numbers(s, rows)}
    return s.LinearClassifier(s.x, outputs=2, post_transform=transform, **weights, **named, **ML)


def looked_up(s, labels):
    """The head of an MLPClassifier."""
    probabilities = s.Softmax(s.dense(s.x, 4, len(labels)))
    label = s.ArrayFeatureExtractor(np.array(labels), s.ArgMax(probabilities, axis=1), **ML)
    keys = {"classlabels_strings" if isinstance(labels[0], str) else "classlabels_int64s": labels}
    return [s.Reshape(label, [-1]), s.ZipMap(probabilities, **keys, **ML)]


def multinomial(s, labels):
    label, probabilities = classifier(s, 4, len(labels), labels, "SOFTMAX")
    return [label, s.Normalizer(probabilities, norm="L1", **ML)]


@pytest.mark.parametrize(("features", "values"), [(1, 1), (4, 1), (4, 4), (300, 300)])
def test_scaler_bit_for_bit(features, values):
    s = Sketch("N", features)
    scaled = s.Scaler(s.x, offset=numbers(s, values), scale=numbers(s, values), **ML)
    model = with_domains(s, s.MatMul(scaled, s.w(features, 3)))
    assert agreement(model, samples(20, features)) == "exact"
    assert not read(model).graph.has_leeway and SumKind.INEXACT not in read(model).kinds


@pytest.mark.parametrize(
    ("features", "targets", "transform"), [(4, 1, "NONE"), (300, 3, "NONE"), (130, 70, "NONE"), (4, 2, "LOGISTIC")]
)
def test_a_regressor_sums_in_no_one_order(features, targets, transform):
    s = Sketch("N", features)
    weights = {"coefficients": numbers(s, targets * features), "intercepts": numbers(s, targets)}
    model = with_domains(s, s.LinearRegressor(s.x, targets=targets, post_transform=transform, **weights, **ML))
    assert agreement(model, samples(12, features)) == "within leeway"


@pytest.mark.parametrize("transform", ["NONE", "LOGISTIC"])
@pytest.mark.parametrize(("rows", "labels"), [(1, [7, -3]), (2, [0, 1]), (4, [9, 2, 5, 2])])
def test_classifier(rows, labels, transform):
    s = Sketch("N", 4)
    model = with_domains(s, classifier(s, 4, rows, labels, transform))
    assert agreement(model, samples(30, 4)) == "within leeway"
    assert ("operators" in read(model).caveats) == (rows == 1 and transform == "NONE")


@pytest.mark.parametrize(("rows", "intercepts"), [(1, [0.0]), (2, [0.0, 0.0])])
def test_a_tie_goes_to_the_first_label(rows, intercepts):
    s = Sketch("N", 1)
    weights = {"coefficients": [1.0] * rows, "intercepts": intercepts, "classlabels_ints": [5, 3]}
    model = with_domains(s, s.LinearClassifier(s.x, outputs=2, **weights, **ML)[0])
    assert in_bnlkit(read(model), [0]) == in_runtime(model, np.zeros((1, 1), np.float32))[0].tolist() == [5]


@pytest.mark.parametrize("head", [looked_up, multinomial])
@pytest.mark.parametrize("labels", [[0, 1, 2], [8, -1, 3], FLOWERS])
def test_labels_and_probabilities(head, labels):
    s = Sketch("N", 4)
    model, inputs = with_domains(s, head(s, labels)), samples(30, 4)
    network, (theirs, probabilities) = read(model), in_runtime(model, inputs)
    if head is looked_up:
        probabilities = [[row[label] for label in labels] for row in probabilities]
    ours = normalised(network, [in_bnlkit(network, row) for row in inputs.tolist()])
    assert ours[:, 0].tolist() == [FLOWERS.index(label) if labels is FLOWERS else label for label in theirs]
    assert len(set(ours[:, 0])) == 3
    assert ours[:, 1:] == pytest.approx(np.array(probabilities), abs=1e-5)
    assert ("labels" in network.caveats) == (labels is FLOWERS or (head is looked_up and labels[0] == 8))
    assert ("normalizer" in network.caveats) == (head is multinomial)


@pytest.mark.parametrize("head", [looked_up, multinomial])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (FLOWERS, FLOWERS[::-1]),
        ([*"abcdefghijkl"], [*"abcdefghijlk"]),
        (["a" * 99 + "b", "c"], ["a" * 99 + "d", "c"]),
        (["a', 'b", "c"], ["a", "b', 'c"]),
    ],
)
def test_different_lists_of_strings_are_never_equal_in_silence(head, ours, theirs):
    left, right = (read(with_domains(s := Sketch("N", 4), head(s, labels))) for labels in (ours, theirs))
    assert left.caveats["labels"] != right.caveats["labels"]
    for compare in ("exact", "argmax", "within:0.5"):
        with pytest.raises(bnlkit.InputError, match="name their classes differently: in output 0"):
            bnlkit.equiv(left, right, compare=compare, scores=True)
    with pytest.raises(bnlkit.InputError, match="name their classes differently"):
        bnlkit.distance(left, right)
    assert bnlkit.equiv(left, left).verdict == "proved"


@pytest.mark.parametrize("theirs", [[1, 0], [0, 2], ["0", "1"]])
def test_maps_with_other_keys_are_refused(theirs):
    def mapped(keys):
        s, kind = Sketch("N", 2), "strings" if isinstance(keys[0], str) else "int64s"
        return read(with_domains(s, s.ZipMap(s.Relu(s.x), **{f"classlabels_{kind}": keys}, **ML)))

    with pytest.raises(bnlkit.InputError, match="name their classes differently"):
        bnlkit.equiv(mapped([0, 1]), mapped(theirs))


def test_two_heads_may_not_trade_their_lists():
    def heads(*lists):
        s = Sketch("N", 2)
        best = s.ArgMax(s.x, axis=1)
        return read(with_domains(s, [s.Identity(s.Gather(np.array(names), best)) for names in lists]))

    with pytest.raises(bnlkit.InputError, match="in output 0, 'a' on the left has the place of 'c' on the right"):
        bnlkit.equiv(heads(["a", "b"], ["c", "d"]), heads(["c", "d"], ["a", "b"]))


@pytest.mark.parametrize("name", ["saved.json", "saved.onnx"])
def test_a_saved_classifier_equals_its_file_by_the_places_of_classes(name, tmp_path, caplog):
    network = read(with_domains(s := Sketch("N", 4), classifier(s, 4, 3, FLOWERS)[0]))
    bnlkit.save(network, tmp_path / name)
    assert "names" in caplog.records[-1].message
    result = bnlkit.equiv(network, bnlkit.load(tmp_path / name))
    assert result.verdict == "proved" and "setosa" in result.assumed["left labels"]


def test_different_integer_labels_are_refuted():
    left, same, right = (
        read(with_domains(s := Sketch("N", 4), classifier(s, 4, 2, labels)[0])) for labels in ([1, 2], [1, 2], [1, 3])
    )
    assert [bnlkit.equiv(left, other).verdict for other in (same, right)] == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("shape", "indices"), [((2, 4), [3, 0, 0]), ((2, 4), 1), ((4,), [[2, 1], [0, 1]]), ((1, 2, 4), [1])]
)
def test_a_column_selector_has_the_shape_that_onnxruntime_gives(shape, indices):
    s = Sketch(*shape)
    picked = s.ArrayFeatureExtractor(s.x, np.array(indices), **ML)
    model, inputs = with_domains(s, s.Flatten(s.Transpose(picked), axis=0)), samples(*shape)
    network, (theirs,) = read(model), in_runtime(model, inputs)
    assert in_bnlkit(network, inputs.ravel().tolist()) == theirs.ravel().tolist()
    assert (
        read(with_domains(s, picked)).output_tensors[0].shape[1:]
        == in_runtime(with_domains(s, picked), inputs)[0].shape[1:]
    )


@pytest.mark.parametrize(
    ("build", "said"),
    [
        (lambda s: s.Scaler(s.x, offset=[1.0], scale=[3.0], **ML), "computes in fp64"),
        (lambda s: classifier(s, 4, 2, [0, 1]), "takes fp64 inputs"),
    ],
)
def test_doubles_have_a_caveat(build, said):
    s = Sketch("N", 4, element_type=TensorProto.DOUBLE)
    assert said in read(with_domains(s, build(s))).caveats["types"]


def one_against_the_rest(s, divisor):
    columns = [s.Slice(classifier(s, 4, 2, [0, 1], "LOGISTIC")[1], [1], [2], [1]) for _ in range(3)]
    probabilities = s.Concat(*columns, axis=1)
    return with_domains(s, [s.ArgMax(probabilities, axis=1), s.Div(probabilities, divisor(probabilities))])


def test_probabilities_divided_by_their_sum():
    for absolute in (False, True):
        s = Sketch("N", 4)
        model = one_against_the_rest(s, lambda p: s.ReduceSum(s.Abs(p) if absolute else p, [1]))  # noqa: B023
        network = read(model)
        assert agreement(model, samples(20, 4) / 4) == "within leeway"
        assert "normalizer" in network.caveats and SumKind.MATMUL_ADD not in network.kinds


@pytest.mark.parametrize(
    "divisor",
    [
        lambda s, p: s.ReduceSum(p, [0]),
        lambda s, p: s.ReduceSum(p),
        lambda s, p: s.ReduceSum(p, [1], keepdims=0),
        lambda s, p: s.ReduceSum(s.Neg(p), [1]),
    ],
)
def test_no_other_quotient_is_taken_for_that(divisor):
    s = Sketch(3, 4)
    with pytest.raises(bnlkit.InputError, match=r"\(Div\)"):
        read(one_against_the_rest(s, lambda p: divisor(s, p)))


def test_only_a_normalizer_that_changes_nothing_is_left_out():
    for norm, axis in (("L2", 1), ("MAX", 1), ("L1", 0)):
        s = Sketch(2, 4)
        with pytest.raises(bnlkit.InputError, match="Normalizer"):
            read(with_domains(s, s.Normalizer(s.Softmax(s.x, axis=axis), norm=norm, **ML)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda s: classifier(s, 4, 3, [0, 1, 2], "PROBIT"), "'PROBIT' is not supported"),
        (lambda s: classifier(s, 4, 3, [0, 1, 2], "SOFTMAX_ZERO"), "'SOFTMAX_ZERO' is not supported"),
        (lambda s: classifier(s, 4, 1, [0, 1], "SOFTMAX"), "runtimes differ"),
        (lambda s: classifier(s, 4, 3, [0, 1]), "2 labels for 3 intercepts"),
        (lambda s: classifier(s, 5, 2, [0, 1]), "do not fit"),
        (lambda s: classifier(s, 4, 2, [0, 2**24 + 1]), "no value of fp32"),
        (lambda s: s.Cast(classifier(s, 4, 2, ["7", "5"])[0], to=TensorProto.FLOAT), "a label that is a string"),
        (lambda s: s.LinearRegressor(s.x, coefficients=numbers(s, 4), post_transform="LOGISTIC", **ML), "differ"),
        (lambda s: s.LinearRegressor(s.x, coefficients=numbers(s, 4), intercepts=[1.0, 2.0], **ML), "1 rows"),
        (lambda s: s.LinearRegressor(s.x, coefficients=numbers(s, 4), shift=1, **ML), "'shift' is not supported"),
        (lambda s: s.Scaler(s.Unsqueeze(s.x, [2]), offset=numbers(s, 4), scale=numbers(s, 4), **ML), ""),
        (lambda s: s.Scaler(s.x, offset=[1.0], **ML), "scale is missing"),
        (lambda s: s.ArrayFeatureExtractor(s.x, [-1], **ML), "negative"),
        (lambda s: s.ZipMap(s.x, classlabels_int64s=[0, 1], **ML), ""),
        (lambda s: s.ZipMap(s.x, classlabels_int64s=[0, 1, 2, 1], **ML), "listed twice"),
        (lambda s: s.Relu(s.ZipMap(s.x, classlabels_int64s=[0, 1, 2, 3], **ML)), "only be an output"),
    ],
)
def test_refusals_name_the_users_node(build, message):
    s = Sketch("N", 4)
    with pytest.raises(bnlkit.InputError, match=rf"\(ai\.onnx\.ml\.\w+\): .*{message}"):
        read(with_domains(s, build(s)))


def test_another_meaning_of_an_operator_is_refused():
    s = Sketch("N", 4)
    model = with_domains(s, s.Scaler(s.x, offset=[1.0], scale=[2.0], **ML))
    model.opset_import[1].version = 6
    with pytest.raises(bnlkit.InputError, match="only up to 5"):
        read(model)
    model.opset_import[1].version = 5
    body = [helper.make_node("Relu", ["x"], ["y"])]
    model.functions.append(helper.make_function("ai.onnx.ml", "Scaler", ["x"], ["y"], body, model.opset_import))
    with pytest.raises(bnlkit.InputError, match="second meaning"):
        read(model)
