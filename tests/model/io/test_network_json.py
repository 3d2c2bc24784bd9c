"""Version 2 of `.json` networks: instant nodes, and nodes that are no sums."""

import json
from fractions import Fraction

import pytest

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.io.network_json.kinds import FORMS
from bnlkit.model.networks.graph import NO_SUMS

NODES = [
    {"name": "a", "stream": True},
    {"name": "b", "stream": True},
    {"name": "p", "instant": True, "kind": "product", "from": {"a": "1", "b": "1"}},
    {"name": "most", "kind": "maximum", "from": {"p": "1", "most": "1"}, "output": True},
    {"name": "which", "kind": "argmax", "from": {"a": "7", "b": "9"}, "output": True},
]


def read(nodes=NODES, **top):
    document = {"bnlkit": "network", "version": 2, "format": "e4m3", "nodes": nodes} | top
    return parse(json.dumps({k: v for k, v in document.items() if v is not None}).encode(), ".json", Source("m.json"))


def test_each_kind_has_its_meaning_and_is_saved_as_it_was_read(tmp_path):
    bnlkit.save(read(), tmp_path / "m.json")
    saved = json.loads((tmp_path / "m.json").read_text())
    assert (saved["version"], saved["nodes"]) == (2, NODES)
    found = bnlkit.run(bnlkit.load(tmp_path / "m.json"), stream=[[2, 3], [1, 1], [4, 2], [0, 0]], outputs=4).outputs
    assert [output.values for output in found] == [(0, 0), (6, 9), (6, 7), (8, 7)]


def test_every_kind_that_is_no_sum_can_be_saved():
    assert FORMS.keys() == NO_SUMS.keys()


def test_version_1_is_written_where_it_is_enough(tmp_path):
    bnlkit.save(read([{"name": "y", "kind": "sum", "instant": False, "output": True}]), tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 1


@pytest.mark.parametrize("version", [1, None])
@pytest.mark.parametrize("key", [{"instant": False}, {"kind": "sum"}])
def test_version_1_has_none_of_the_new_keys(version, key):
    with pytest.raises(bnlkit.InputError, match=r"node 'y'.*no key of version 1"):
        read([{"name": "y", "output": True} | key], version=version)


@pytest.mark.parametrize(
    ("node", "change", "message"),
    [
        (2, {"from": {"a": 1}}, "names 1 of its sources.*takes 2"),
        (2, {"from": {"a": 1, "b": "1.0001"}}, "has no weights"),
        (2, {"bias": "1e-9"}, 'no "bias"'),
        (2, {"kind": "products"}, "unknown kind.*product"),
        (2, {"from": {"a": 1, "p": 1}}, "within one round"),
        (2, {"threshold": 1}, "holds no value"),
        (3, {"from": {}}, "at least 1"),
        (4, {"from": {"a": 16, "b": 17}}, "lacks one of its labels"),
    ],
)
def test_a_node_that_says_what_its_kind_ignores_is_refused(node, change, message):
    with pytest.raises(bnlkit.InputError, match=f"node '{NODES[node]['name']}'.*{message}"):
        read([entry | change if number == node else entry for number, entry in enumerate(NODES)])


def test_a_feedforward_product_stays_one_in_onnx(tmp_path):
    nodes = [{"name": "a", "input": True}, {"name": "b", "input": True}, NODES[2] | {"output": True}]
    with pytest.raises(bnlkit.InputError, match='remove "instant"'):
        read(nodes, feedforward=True)
    network = read([node | {"instant": False} for node in nodes], feedforward=True)
    bnlkit.save(network, tmp_path / "m.onnx")
    assert bnlkit.run(bnlkit.load(tmp_path / "m.onnx"), [3, 0.5]).outputs[0].values == (Fraction(3, 2),)


@pytest.mark.parametrize("change", [{"kind": "maximum"}, {"instant": True}])
def test_a_claim_of_bits_hides_neither_kinds_nor_timing(change):
    nodes = [*NODES[:2], *(NODES[2] | {"instant": False, "name": name} for name in "pq")]
    nodes += [{"name": f"y{source}", "from": {source: 1}, "output": True} for source in "pq"]
    changed = [node | change if node["name"] == "q" else node for node in nodes]
    rules = [f"{head}(0) :- false\n{head} :- {body}" for head, body in (("P", "A & B"), ("Y", "P"), ("Z", "P"))]
    program = parse("\n".join(["A :- A", "B :- B", *rules, ".stream A B", ".print Y Z"]).encode(), ".bnl", Source("p"))
    assert bnlkit.equiv(read(changed, bits=[0, 1]), program).verdict == "refuted"
