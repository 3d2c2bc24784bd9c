"""The checker takes no program that bnlkit's reader refuses, and no number in a file makes it allocate or fail."""

import json
from dataclasses import replace
from functools import cache

import pytest
from block_programs import read
from certificates import INDEX, MAP, PROGRAM, certificate_of, edited, refusal_of
from quantised import quantised_network, random_layers
from random_models import random_network

from bnlkit.model.errors import InputError
from bnlkit.model.rounds import Rounds
from bnlkit.verify.certificates.plain_graph import plain_graph
from bnlkit.verify.checker import lemmas
from bnlkit.verify.checker.gates import TRUE, Circuit
from bnlkit.verify.checker.network import Network
from bnlkit.verify.checker.refusal import Refusal


@cache
def subject():
    network = replace(random_network(2, "F(2,1,2)", 0, 2, streams=1), thresholds={}, rounds=Rounds.periodic(0, 20))
    files = certificate_of(network)
    assert refusal_of(network, files) is None
    return network, files


def with_lines(lines):
    network, files = subject()
    return network, files | {PROGRAM: files[PROGRAM] + lines.encode()}


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"\Z", "true = 01\n"),
        (r"\Z", ".attention ,\n"),
        (r"\Z", f"wide = {'0' * 65_537}\n"),
        (r"\Z", ".block wide a:65537 -> y:1\ny.0 :- a.0\n.end\n"),
        (r"^\.end", "y.999 :- true\n.end"),
        (r"^\.blocks 1", ".blocks 1,"),
        (r"^(\S+) = stream", r"\1.in = 0\n\g<0>"),
    ],
    ids=range(7),
)
def test_a_program_that_bnlkit_cannot_read_is_refused(pattern, replacement):
    network, files = subject()
    files = edited(files, PROGRAM, pattern, replacement)
    with pytest.raises(InputError):
        read(files[PROGRAM].decode())
    assert refusal_of(network, files).step == "program"


@pytest.mark.parametrize("claim", ["binary F(21,2)", "binary F(2 1 2)", "bin ary F(2,1,2)", "binary"])
def test_the_encoding_must_be_spelled_as_the_networks(claim):
    network, files = subject()
    assert refusal_of(network, edited(files, PROGRAM, r"^\.encoding .*", ".encoding binary F(2, 1, 2)")) is None
    assert refusal_of(network, edited(files, PROGRAM, r"^\.encoding .*", f".encoding {claim}")).step == "ports"


def test_a_short_file_cannot_declare_bits_without_end():
    ports = " ".join(f"a{k}:65536" for k in range(5))
    block = f".block wide {ports} -> y:1\ny.0 :- true\n.end\n"
    many_ports = " ".join(f"a{k}:65536" for k in range(60))
    assert "too wide" in refusal_of(*with_lines(f"{block}.block wider {many_ports} -> y:1\n")).reason
    instances = "".join(f"w{k} = wide(z, z, z, z, z)\n" for k in range(200))
    assert "too many bits" in refusal_of(*with_lines(f"{block}z = {'0' * 65_536}\n{instances}")).reason


def test_long_runs_of_spaces_and_brackets_are_read():
    many = 100_000
    assert refusal_of(*with_lines(f"w = add({' ' * many}x!\n")).step == "program"
    deep = f".block deep a:1 -> y:1\ny.0 :- {'(' * many}a.0{')' * many}\n.end\n"
    assert refusal_of(*with_lines(deep + "# no-break\xa0space\n")) is None


def test_a_period_of_thousands_of_digits_is_refused():
    network, files = subject()
    index = json.loads(files[INDEX])
    index["timing"]["period"] = 10**4299
    assert refusal_of(network, files | {INDEX: json.dumps(index).encode()}).step == "timing"


def test_the_map_may_have_any_spacing():
    network, files = subject()
    assert refusal_of(network, files | {MAP: files[MAP].replace(b" ", b"\t ").replace(b"\n", b" \r\n\r\n")}) is None


def test_a_large_circuit_is_simulated_on_every_input_in_smaller_batches():
    c = Circuit(17)
    chain = c.inputs[0]
    for k in range(2**14):
        chain = c.xor(chain, c.inputs[1 + k % 16])
    all_set = c.any(bit ^ 1 for bit in c.inputs) ^ 1
    assert lemmas._bits_at_once(c) < 16
    assert lemmas.enumeration_fault(lemmas.Miter(c, TRUE, all_set))
    assert not lemmas.enumeration_fault(lemmas.Miter(c, c.inputs[16] ^ 1, all_set))


def test_a_staircase_for_another_format_is_not_covered():
    graph = plain_graph(quantised_network(random_layers(0, [2, 1]), bits=3, integer_ports=True))
    Network(graph)
    graph["formats"].append({"low": 0, "high": 1, "unit": "1/2", "zero": 0, "wraps": False})
    for staircase in graph["staircases"]:
        staircase["from"] = len(graph["formats"]) - 1
    with pytest.raises(Refusal, match="other formats"):
        Network(graph)
