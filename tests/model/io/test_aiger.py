import random
import tracemalloc

import numpy as np
import pytest
from explicit_search import bit_rows, model, random_hardware

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.io.aiger import ascii as aiger_ascii
from bnlkit.model.io.aiger import binary as aiger
from bnlkit.model.logic.aig import Aig
from bnlkit.model.logic.hardware import Hardware

FULL = b"aag 6 2 3 1 1 1 1\n2\n4\n6 12\n8 7 1\n10 10 10\n12\n13\n3\n12 6 2\ni0 a b\nl2 caf\xc3\xa9\nb0 oops\nc0 calm\n"


def read(data, suffix=".aag"):
    return parse(data, suffix, Source("circuit"))


def written(hardware, module):
    return b"".join(module.write(hardware))


def test_every_section_survives_both_formats():
    hardware = read(FULL)
    assert hardware.reset.tolist() == [0, 1, -1] and hardware.names("ibc") == ["a b", "i1", "oops", "calm"]
    assert written(read(written(hardware, aiger), ".aig"), aiger_ascii) == FULL


@pytest.mark.parametrize("module", [aiger, aiger_ascii])
def test_random_circuits_run_the_same_after_a_round_trip(module):
    for seed in range(20):
        hardware, stream = random_hardware(seed, gates=300), random.Random(seed).choices(bit_rows(2), k=12)
        given = [1] * len(hardware.input_names)
        runs = [bnlkit.run(h, given, stream=stream, outputs=12) for h in (hardware, read(written(hardware, module)))]
        assert runs[0] == runs[1]


def test_differences_take_seven_bits_to_a_byte():
    none = np.zeros(0, np.int32)
    hardware = Hardware(Aig(8300, np.array([[87, 16474]], np.int32)), none, none, none)
    assert written(hardware, aiger) == b"aig 8301 8300 0 0 1\n\x80\x01\x83\x80\x01"
    assert read(written(hardware, aiger), ".aig").aig.gates.tolist() == [[16474, 87]]


def test_ascii_gates_come_in_any_order_with_any_numbers():
    adder = model("aag 70 2 0 2 3; 140; 4; 6; 12; 6 13 15; 12 140 4; 14 141 5; c; any text", ".aag")
    outputs = bnlkit.run(adder, stream=bit_rows(2), outputs=4).outputs
    assert [output.values for output in outputs] == [(0, 0), (1, 0), (1, 0), (0, 1)]


@pytest.mark.parametrize(
    "saved",
    [b"\xef\xbb\xbf" + FULL, FULL.replace(b"\n", b"\r\n"), FULL.decode().encode("utf-16"), FULL[:-1], FULL + b"\n\n"],
)
def test_text_as_people_save_it(saved):
    assert written(read(saved), aiger_ascii) == FULL


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"aag 1 1 0 0 0 0 0 1\n2\n1\n2\n", "line 1: the file has justice properties"),
        (b"aag 1 1 0 0 0 0 0 0 1\n2\n2\n", "line 1: the file has fairness constraints"),
        (b"aag 1 1 0 1\n", "line 1: found 'aag 1 1 0 1'"),
        (b"aag 1 2 0 0 0\n2\n4\n", "M is 1, but it must be at least"),
        (b"aig 3 2 0 0 0\n", "M is 3, but it must equal"),
        (b"aag 1 1 0 1 0\n2\n4\n", "line 3: literal 4 is past"),
        (b"aag 2 1 0 1 0\n2\n5\n", "line 3: literal 5 is no input, latch or gate"),
        (b"aag 2 2 0 0 0\n2\n2\n", "line 3: literal 2 is already defined on line 2"),
        (b"aag 1 1 0 0 0\n3\n", "line 2: 3 cannot be defined"),
        (b"aag 2 0 0 0 2\n2 4 1\n4 2 1\n", "depends on itself"),
        (b"aag 3 1 1 0 0\n2\n4 2 6\n", "line 3: literal 6 is no input, latch or gate"),
        (b"aag 2 1 1 0 0\n2\n4 2 5\n", "line 3: the reset of latch 0 depends on that latch's own first value"),
        (b"aag 5 0 3 0 2\n2 2 8\n4 4 10\n6 6 4\n8 4 1\n10 1 6\n", "line [34]: the reset of latch [12] depends"),
        (b"aig 2 0 2 0 0\n2 4\n4 2\n", "line 2: the reset of latch 0 depends"),
        (b"aag 1 1 0 1 0\n2\n-2\n", "line 3: found '-2'"),
        (b"aag 1 1 0 1 0\n2\n2\n3\n", "line 4: found '3' after the last gate"),
        (b"aag 1 1 0 0 0\n2\ni1 x\n", "line 3: there is no input 1"),
        (b"aag 1 1 0 0 0\n2\ni0 x\ni0 y\n", "line 4: input 0 has a second symbol"),
        (b"aig 2 1 0 0 1\n\x00\x00", "byte 14: gate 0 reads a literal that is not an earlier one"),
        (b"aig 2 1 0 0 1\n\x02\x03", "not an earlier one"),
        (b"aig 2 1 0 0 1\n\x80\x80\x80\x80\x80\x01\x00", "more than 32 bits"),
        (b"aig 2 1 0 0 1\n\x02\x80", "the gates end after 0 of 1"),
    ],
)
def test_faults_are_named_with_their_place(data, message):
    with pytest.raises(bnlkit.InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    "header",
    [b"aig 200000000 0 0 0 200000000", b"aig 200000000 200000000 0 0 0", b"aag 200000000 0 200000000 0 0",
     b"aig 0 0 0 99999999999999999999 0"],
)  # fmt: skip
def test_a_boastful_header_allocates_nothing(header):
    tracemalloc.start()
    try:
        with pytest.raises(bnlkit.InputError, match="the header promises"):
            read(header + b"\n2\n")
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_a_binary_file_cut_anywhere_is_refused():
    data = written(random_hardware(1, gates=200), aiger)
    for size in range(len(data)):
        with pytest.raises(bnlkit.InputError):
            read(data[:size], ".aig")


@pytest.mark.parametrize("module", [aiger, aiger_ascii])
def test_damage_gives_a_circuit_or_an_error(module):
    rng, clean, refused = random.Random(0), written(read(FULL), module), 0
    for _ in range(1500):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(3)] = rng.choices(b"0123456789 \n\rilobc\x00\x80\xff", k=rng.randrange(3))
        try:
            hardware = read(bytes(data))
        except bnlkit.InputError:
            refused += 1
        else:
            assert len(hardware.start((0,) * len(hardware.input_names)).printed()) == len(hardware.output_names)
    assert 0 < refused < 1500
