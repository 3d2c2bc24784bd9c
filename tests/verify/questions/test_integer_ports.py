"""A verdict on integer ports says which numbers it is about."""

import pytest
from quantised import fixed_network, float_network, quantised_network, random_layers

import bnlkit

LAYERS = random_layers(0, [1, 2, 2])


def integers(reach=1.0):
    return quantised_network(LAYERS, integer_ports=True, reach=reach)


def fixed(name):
    return fixed_network(LAYERS, name)


def caveats(left, right, **options):
    result = bnlkit.equiv(left, right, compare="within:1000", domain="-1:1", **options)
    assert result.verdict == "proved"
    return " ".join(result.caveats)


@pytest.mark.parametrize(
    ("left", "right", "narrowed"),
    [
        (integers(0.1), integers(), True),
        (integers(), integers(0.1), True),
        (fixed("fixed(8,6)"), fixed("fixed(6,2)"), True),
        (fixed("fixed(32,30)"), float_network(LAYERS), True),
        (fixed("fixed(8,3)"), fixed("fixed(6,2)"), False),
        (float_network(LAYERS), integers(), False),
        (float_network(LAYERS), fixed("fixed(16,6)"), False),
        (integers(), integers(), False),
    ],
)
def test_values_that_the_right_is_never_given_are_a_caveat(left, right, narrowed):
    assert ("the inputs are only the values" in caveats(left, right)) == narrowed


def test_raw_integers_that_stand_for_different_numbers_are_a_caveat():
    for left, right in ((float_network(LAYERS), integers()), (integers(), integers(0.5))):
        assert "stored integers" in caveats(left, right, raw=True)
        assert "stored integers" not in caveats(left, right)
        assert "stored integers" in " ".join(bnlkit.distance(left, right, domain="1:1", raw=True).caveats)
    assert caveats(integers(), integers(), raw=True) == ""


def test_raw_without_an_integer_port_gets_a_notice(caplog):
    bnlkit.info(integers(), raw=True)
    assert "changes nothing" not in caplog.text
    for network in (float_network(LAYERS), fixed("fixed(8,3)"), quantised_network(LAYERS)):
        caplog.clear()
        bnlkit.info(network, raw=True)
        assert "--raw changes nothing" in caplog.text


def test_a_translation_has_the_words_of_its_raw_source():
    program = bnlkit.translate_model(integers(), "bnl").model
    result = bnlkit.equiv(integers(), program, raw=True)
    assert (result.verdict, result.caveats) == ("proved", ())
    assert "says that it has" in " ".join(bnlkit.equiv(integers(0.5), program, raw=True).caveats)


@pytest.mark.parametrize(
    ("high", "term", "narrowed"), [(9, "(- X_0 Y_0)", True), (1, "(- X_0 Y_0)", False), (9, "Y_0", False)]
)
def test_a_clamp_narrows_only_a_property_that_reads_the_input(high, term, narrowed):
    ports = "(declare-const X_0 Real)(declare-const Y_0 Real)"
    result = bnlkit.check(integers(), f"{ports}(assert (>= X_0 0))(assert (<= X_0 {high}))(assert (> {term} 3))")
    assert result.verdict == "proved"
    assert any("covered only as far as" in text for text in result.caveats) == narrowed


def declaring(element_type):
    ports = f"(declare-input X {element_type} [1]) (declare-output Y {element_type} [2])"
    return f"(vnnlib-version <2.0>)(declare-network f {ports})(assert (<= 0 X[0] 1))(assert (> Y[0] 100))"


@pytest.mark.parametrize(
    ("network", "fitting"),
    [(integers(), {"real"}), (fixed("fixed(8,3)"), {"real"}), (quantised_network(LAYERS), {"real", "float32"})],
)
@pytest.mark.parametrize("element_type", ["real", "float32", "float16"])
def test_a_declared_type_must_be_that_of_the_ports(network, fitting, element_type):
    if element_type in fitting:
        assert bnlkit.check(network, declaring(element_type)).verdict == "proved"
        return
    with pytest.raises(bnlkit.InputError, match="declare them as real") as refusal:
        bnlkit.check(network, declaring(element_type))
    assert ("--format" in str(refusal.value)) == (network.quantisation is None)


def test_a_declared_type_never_replaces_a_files_integers(bnl, examples, tmp_path):
    stated = tmp_path / "p.vnnlib"
    stated.write_text(declaring("float16").replace("[1]", "[1,4]").replace("[2]", "[1,3]").replace("[0]", "[0,0]"))
    for model in (["iris_int8.tflite"], ["iris.onnx", "--format=fixed(16,6)"]):
        finished = bnl("check", examples / model[0], stated, *model[1:])
        assert finished.code == 2 and "declared in fp16, but the network computes in" in finished.err
