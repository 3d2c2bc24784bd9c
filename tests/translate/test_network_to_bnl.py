import random

import pytest
from plain_semantics import run_text
from random_models import dense_network, random_network

import bnlkit
from bnlkit.model.execution import memory
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.translate.network_to_bnl import network_to_bnl

FORMATS = ["F(2,1,2)", "Fn(3,2,2)", "F(1,1,3)", "e2m1", "e3m2", "F(1,1,10)"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_file_runs_on_a_simulator_that_knows_only_the_paper(seed, tmp_path):
    rng = random.Random(seed)
    network = random_network(seed, FORMATS[seed % 5], feedforward=seed % 2 == 1)
    encoding = Encoding(network.format, rng.choice(["onehot", "binary"]))
    translation = network_to_bnl(network, encoding.name)
    bnlkit.save(translation.model, tmp_path / "net.bnl")
    input = [network.format.value(rng.randint(-network.format.top, network.format.top))]

    expected = [
        (translation.delay * output.round + translation.precomputation, encoding.encode_values(output.values))
        for output in bnlkit.run(network, input, outputs=4).outputs
        if output.round < 4
    ]
    last = 4 * translation.delay + translation.precomputation - 1
    assert run_text((tmp_path / "net.bnl").read_text(), encoding.encode_values(input), last) == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_streams_are_read_once_a_period(seed):
    rng = random.Random(seed)
    network = random_network(seed, FORMATS[seed % 6], inputs=seed % 2, streams=1)
    fmt, encoding, translation = network.format, Encoding(network.format), network_to_bnl(network)

    def row(count=1):
        return [fmt.value(rng.randint(-fmt.top, fmt.top)) for _ in range(count)]

    input, stream = row(seed % 2), [row() for _ in range(5)]
    noisy = [encoding.encode_values(row() if k else read) for read in stream for k in range(translation.delay)]
    printed = bnlkit.run(translation.model, encoding.encode_values(input), outputs=9, stream=noisy).outputs
    assert [(o.round, encoding.decode_values(o.values)) for o in printed] == [
        (translation.delay * o.round + translation.precomputation, o.values)
        for o in bnlkit.run(network, input, outputs=9, stream=stream).outputs
    ]


def test_size_grows_linearly_with_the_weights():
    small, large = (network_to_bnl(dense_network(0, "e4m3", [8, width, 8])).size for width in (4, 40))
    assert 8 * small < large < 11 * small


def test_a_program_too_large_for_memory_is_refused_from_an_estimate(monkeypatch):
    monkeypatch.setattr(memory, "memory", lambda: 2**24)
    with pytest.raises(bnlkit.InputError, match="too large: an estimated"):
        network_to_bnl(dense_network(0, "fp16", [40, 80, 40]))
