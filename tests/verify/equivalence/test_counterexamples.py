"""What a counterexample shows: modest numbers, and the names of the two sides."""

from dataclasses import replace

import pytest
from explicit_search import model

import bnlkit

CELL = """{"bnlkit": "network", "version": 1, "format": "fp16", "nodes": [
  {"name": "u", "stream": true},
  {"name": "x", "input": true, "from": {"x": "1"}},
  {"name": "s", "output": true, "activation": "relu", "bias": "BIAS",
   "from": {"u": "WEIGHT", "x": "1", "s": "0.5"}}]}"""


def cell(weight, bias="0"):
    return model(CELL.replace("WEIGHT", weight).replace("BIAS", bias), ".json")


def numbers(found):
    return [*found.input, *(x for row in found.stream for x in row)]


def assert_replays(found, left, right):
    for network, printed in ((left, found.left), (right, found.right)):
        outputs = bnlkit.run(network, input=found.input, stream=found.stream, outputs=found.output_index + 1).outputs
        assert outputs[-1].values == printed
    assert found.left != found.right


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr("bnlkit.verify.modest_numbers._SECONDS", 600)


@pytest.mark.parametrize("kind", ["network", "bnl", "aiger"])
def test_modest_numbers_are_preferred(kind, monkeypatch):
    monkeypatch.setattr("bnlkit.verify.equivalence.verdicts.is_extreme", lambda *_: True)
    left, right = cell("1", bias="4"), cell("2", bias="4")
    other = right if kind == "network" else bnlkit.translate_model(right, kind, encoding="binary").model
    found = bnlkit.equiv(left, other, engine="simulation").counterexample
    assert all(abs(x) <= 1 and (4 * x).denominator == 1 for x in numbers(found))
    assert_replays(found, left, right)
    swapped = bnlkit.equiv(other, left, engine="simulation").counterexample
    assert all((4 * x).denominator == 1 for x in swapped.right)


def test_extreme_numbers_stay_where_only_they_show_the_fault():
    left, right = cell("1", bias="-1000"), cell("2", bias="-1000")
    found = bnlkit.equiv(left, right, engine="simulation").counterexample
    assert max(numbers(found)) > 100
    assert_replays(found, left, right)


def test_modest_numbers_keep_to_the_domain():
    found = bnlkit.equiv(cell("1"), cell("2"), engine="simulation", domain="200:300,200:300").counterexample
    assert all(200 <= x <= 300 for x in numbers(found))


def test_a_note_names_the_file(tmp_path):
    (tmp_path / "always.bnl").write_text("A :- A\n.print A")
    (tmp_path / "once.bnl").write_text("A :- A\n.print A\n.rounds 0")
    always, once = bnlkit.load(tmp_path / "always.bnl"), bnlkit.load(tmp_path / "once.bnl")
    assert bnlkit.equiv(always, once).counterexample.note == "once.bnl never prints this output"
    assert bnlkit.equiv(always, replace(once, origin=None)).counterexample.note == "the right never prints this output"


def test_a_stream_without_a_range_may_overflow():
    idle = CELL.replace("]}", ', {"name": "idle", "from": {"x": "1"}}]}')
    twin = model(idle.replace("WEIGHT", "2").replace("BIAS", "0"), ".json")
    found = bnlkit.equiv(cell("2"), twin, arithmetic="sequential", domain="0:1").counterexample
    assert found.overflow.startswith("for the left, after round") and 0 <= found.input[0] <= 1
