"""A scheduler's address is judged by parsing alone."""

import socket

import pytest
from gate_suites import PROVED, write_suite

from bnlkit import InputError, run_gate
from bnlkit.gate.running.cluster.addresses import require_address


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def forbidden(*_, **__):
        pytest.fail("the address reached the network")

    monkeypatch.setattr(socket, "getaddrinfo", forbidden)
    monkeypatch.setattr(socket.socket, "connect", forbidden)
    monkeypatch.setattr("bnlkit.gate.runner._run", forbidden)


@pytest.mark.parametrize(
    ("address", "words"),
    [
        (" ", "empty"),
        ("127.0.0.1", "port is missing"),
        ("tcp://", "port is missing"),
        ("tcp://[::1]", "port is missing"),
        ("tcp://:8786", "host is missing"),
        ("tcp://127.0.0.1:", "not a number"),
        ("tcp://127.0.0.1:port", "not a number"),
        ("tcp://127.0.0.1:0", "not a number"),
        ("tcp://127.0.0.1:65536", "not a number"),
        ("tcp://127.0.0.1:-1", "not a number"),
        ("tcp://127.0.0.1:８７８６", "not a number"),
        ("tcp://127.0.0.1:8786/status", "not a number"),
        ("tcp://127.0.0.1:8786\n", "control characters"),
        ("tcp://127.0.0.1 :8786", "no spaces"),
        ("tpc://127.0.0.1:8786", "no protocol 'tpc'"),
        ("TCP://127.0.0.1:8786", "did you mean 'tcp'"),
        ("http://127.0.0.1:8787", "no protocol 'http'"),
        ("://127.0.0.1:8786", "no protocol ''"),
        ("tcp:/127.0.0.1:8786", "no host name"),
        ("tcp:127.0.0.1:8786", "no host name"),
        ("tcp://tcp://127.0.0.1:8786", "no host name"),
        ("tcp://127.0.0.1:8786:8786", "no host name"),
        ("tcp://127.0.0.256:8786", "no host name"),
        ("tcp://user@127.0.0.1:8786", "no host name"),
        ("tcp://$HOST:8786", "no host name"),
        ("tcp://a..invalid:8786", "no host name"),
        (f"tcp://{'a' * 64}.invalid:8786", "no host name"),
        ("::1:8786", "in brackets"),
        ("tcp://[::1:8786", "in brackets"),
        ("inproc://nothing", "the form is"),
    ],
)
def test_a_malformed_address_is_refused(bnl, tmp_path, address, words):
    done = bnl("gate", write_suite(tmp_path, PROVED), "--scheduler", address)
    assert done.code == 2 and words in done.err and len(done.err.splitlines()) == 1


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1:8786",
        "tcp://localhost:1",
        "tls://[::1]:65535",
        "ws://dask_1.a-b.invalid.:80",
        "inproc://127.0.0.1/7/1",
    ],
)
def test_only_the_port_of_a_well_formed_address_can_spoil_it(address):
    require_address(address)
    with pytest.raises(InputError):
        require_address(address + "x")


def test_it_is_refused_though_the_cache_has_every_answer(tmp_path, monkeypatch):
    monkeypatch.undo()
    suite = write_suite(tmp_path, PROVED)
    assert run_gate(suite).passed
    with pytest.raises(InputError, match="port is missing"):
        run_gate(suite, scheduler="127.0.0.1")
