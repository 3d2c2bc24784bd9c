"""A graph is spelled out once, and no holder of its dataflow can change another's."""

import gc
import weakref

import pytest
from random_models import random_network

from bnlkit.model.networks import dataflow
from bnlkit.model.networks.dataflow import Dataflow


@pytest.fixture
def spelled(monkeypatch):
    """A weak reference to the operations of each spelling so far."""
    made, spelling = [], dataflow._Speller.spelling

    def recording(speller):
        made.append(weakref.ref((found := spelling(speller)).made))
        return found

    monkeypatch.setattr(dataflow._Speller, "spelling", recording)
    return made


def contents(flow):
    return list(flow.table), list(flow.table.labels), [*flow.of_word], {**flow.results}, [*flow.met], flow.attention


def test_a_spoilt_dataflow_does_not_reach_the_next_reader(spelled):
    graph = random_network(0, "e4m3", inputs=2, hidden=5).graph
    first = Dataflow(graph)
    before = contents(first)
    for array in (first.table.shape_of, first.table.starts, first.table.operands, first.table.ordinals):
        array[:] = 0
    first.table.labels.text = b""
    first.of_word.reverse()
    first.met.append(0)
    assert contents(Dataflow(graph)) == before and len(spelled) == 1


def test_a_spelling_goes_with_its_graph(spelled):
    network = random_network(0, "e4m3", inputs=2, hidden=5)
    Dataflow(network.graph)
    assert spelled[0]() is not None
    del network
    gc.collect()
    assert spelled[0]() is None


def test_a_large_spelling_is_not_kept(spelled, monkeypatch):
    monkeypatch.setattr(dataflow, "_MOST_KEPT", 3)
    graph = random_network(0, "e4m3", inputs=2, hidden=5).graph
    first = Dataflow(graph)
    assert spelled[0]() is None
    assert contents(Dataflow(graph)) == contents(first) and len(spelled) == 2
