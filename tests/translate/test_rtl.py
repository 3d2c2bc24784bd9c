"""What a `.sv` file says to its reader, and what cannot become one."""

import gzip
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from quantised import fixed_network, quantised_network, random_layers
from random_models import dense_network, random_network
from rtl_simulation import written

import bnlkit
from bnlkit.model.errors import InputError
from bnlkit.model.io.systemverilog.ports import port_names
from bnlkit.model.io.systemverilog.text import decimal
from bnlkit.model.networks.network import SoftmaxGroup


@pytest.fixture
def text_of(tmp_path):
    def text(network, **options):
        written(network, tmp_path / "net.sv", **options)
        return (tmp_path / "net.sv").read_text(encoding="ascii")

    return text


def header_of(text):
    return " ".join(line.partition(" : ")[2] for line in text.partition("\n\n")[0].splitlines())


def test_the_command_and_the_function_write_the_same(bnl, examples, tmp_path, text_of):
    done = bnl("translate", examples / "iris.onnx", "--format=e4m3", "--pipeline", "--json", "-o", tmp_path / "a.sv.gz")
    text = text_of(bnlkit.load(examples / "iris.onnx", format="e4m3"), pipeline=True)
    assert gzip.decompress((tmp_path / "a.sv.gz").read_bytes()).decode() == text
    assert (done.json["latency"], done.json["register_bits"]) == (2, (8 + 3) * 8 + 2)
    assert done.json["modules"] == text.count("\nmodule ") == 4
    assert done.json["instances"] == text.count(" u_n") == 120
    assert "'iris.onnx'" in text and str(examples) not in text
    assert "2 cycles" in header_of(text) and "X_3,  // 'measurements'[0, 3]" in text


@pytest.mark.parametrize("name", ["e4m3", "e5m2", "F(3,2,2)", "F(1,1,2)", "F(2,1,3)", "F(2,1,10)"])
def test_the_layout_in_the_header_gives_every_value(name, text_of):
    network = dense_network(0, name, [1, 1])
    fmt, encoding, header = network.format, network.words("binary"), header_of(text_of(network))
    low = int(re.search(r"\[\d+:(\d+)\] exponent", header)[1])
    base, offset = re.search(r"(\d+)\^\(e( [-+] \d+)?\)", header).groups("0")
    small = re.search(r"0\.f \* 2\^\((-?\d+)\)", header)
    for ordinal in range(fmt.bottom, fmt.top + 1):
        bits = "".join(map(str, encoding.encode(ordinal)))
        e, rest = int(bits[1 : len(bits) - low], 2), bits[len(bits) - low :]
        each = 1 if base == "2" else int(re.search(r"of (\d+) bits? each", header)[1])
        digits = [int(rest[k : k + each], 2) for k in range(0, low, each)]
        fraction = sum(Fraction(digit, int(base) ** place) for place, digit in enumerate(digits, 1))
        size = ((base == "2") + fraction) * Fraction(base) ** (e + int(offset.replace(" ", "")))
        if base == "2" and e == 0:
            size = fraction * Fraction(2) ** int(small[1]) if small else 0
        assert (-1) ** int(bits[0]) * size == fmt.value(ordinal)


def test_integer_ports_say_how_to_convert(text_of):
    network = quantised_network(random_layers(0, [2, 2]), integer_ports=True)
    stated = re.findall(r"scale = (\S+) and zero_point = (-?\d+)", header_of(text_of(network)))
    ports = network.format, network.output_format
    assert [(Fraction(float(scale)), int(zero)) for scale, zero in stated] == [(fmt.unit, fmt.zero) for fmt in ports]
    fixed = header_of(text_of(fixed_network(random_layers(0, [1, 1]), "fixed(8,3)")))
    assert "The value is q / 2^5" in fixed and "wraps" in fixed


def test_each_weight_has_its_value_beside_it(text_of):
    network = dense_network(0, "e4m3", [3, 2])
    found = re.findall(r"u_n\d_mul\d .*\.b\(8'h(..)\).*// b = (\S+)", text_of(network))
    assert [Fraction(value) for _, value in found] == [network.format.value(weight) for weight in network.weights]
    assert [network.words("binary").decode(f"{int(bits, 16):08b}") for bits, _ in found] == list(network.weights)
    assert [decimal(Fraction(x)) for x in ("-1/8", "1/3", 10**12)] == ["-0.125", "~0.333333333", "1000000000000"]


def test_the_header_has_the_caveats(text_of):
    network = replace(
        dense_network(0, "fp16", [1, 2]), softmax=(SoftmaxGroup((0, 1), False),), caveats={"a": "it is so"}
    )
    header = header_of(text_of(network, arithmetic="sequential"))
    assert "Softmax is left off, so these outputs are the scores before it: h1_0, h1_1" in header
    assert "It is so." in header and "sequential: " in header and "the runtime would overflow" in header


def test_the_header_says_when_a_step_of_a_sequence_shows(examples, text_of):
    network = bnlkit.load(examples / "power_meter.onnx", format="e4m3")
    first = bnlkit.run(network, stream=[[0, 0]] * 5).outputs[0].round
    header = header_of(text_of(network))
    assert f"shows in round k + {first}." in header and f"every round from round {first} on" in header


def test_legal_names_are_kept_and_others_stay_distinct():
    network = dense_network(0, "e4m3", [5, 2])
    network = replace(network, names=("a.b", "a_b", "wire", "n5_mul0", "n0", "clk", "a_b_out"), outputs=[1, 5, 6])
    assert port_names(network) == ["a_b_", "a_b", "wire_", "n5_mul0_", "n0", "a_b_out_5", "clk_", "a_b_out"]


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        ("iris.onnx", "-o x.sv --encoding onehot", "always in the binary encoding"),
        ("iris.onnx", "-o x.sv --form pure", "leave out --form"),
        ("iris.onnx", "-o x.sv --blocks", "leave out --blocks"),
        ("iris.onnx", "-o x.sv --activation relu", "leave the activation out"),
        ("iris.onnx", "-o x.sv --arithmetic any", "a translation"),
        ("iris.onnx", "-o x.v --pipeline", "write a .sv file"),
        ("oscillator.json", "-o x.sv --pipeline", "a recurrent network cannot be pipelined"),
        ("stress_response.bnet", "-o x.sv", "to a .v file"),
    ],
)
def test_what_makes_no_sense_is_refused(source, arguments, message, bnl, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = bnl("translate", examples / source, *arguments.split())
    assert done.code == 2 and message in done.err and not list(tmp_path.iterdir())


def test_rtl_is_only_saved(tmp_path):
    """Nothing reads the text, so no verdict may seem to be about it."""
    network = random_network(0)
    rtl = written(network, tmp_path / "net.sv").model
    for refused in (
        lambda: bnlkit.equiv(network, rtl),
        lambda: bnlkit.equiv(rtl, rtl),
        lambda: bnlkit.run(rtl, [0]),
        lambda: bnlkit.translate_model(rtl, "bnl"),
        lambda: bnlkit.prove(network, to="rtl"),
        lambda: bnlkit.load(tmp_path / "net.sv"),
        lambda: bnlkit.save(rtl, tmp_path / "net.v"),
        lambda: bnlkit.save(network, tmp_path / "net.sv"),
    ):
        with pytest.raises(InputError):
            refused()
