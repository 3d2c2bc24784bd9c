"""What the index of `emit` says."""

import json

import bnlkit


def weighted_sum(folder, first, second):
    nodes = [{"name": "x", "input": True}, {"name": "z", "input": True}]
    nodes.append({"name": "y", "from": {"x": first, "z": second}, "output": True})
    network = {"bnlkit": "network", "version": 1, "format": "e4m3", "feedforward": True, "nodes": nodes}
    (folder / "sum.json").write_text(json.dumps(network))
    return bnlkit.load(folder / "sum.json")


def emitted(left, right, folder, **options):
    """Each claim's formula, and the miter."""
    assert bnlkit.equiv(left, right, emit=folder, **options)
    index = json.loads((folder / "index.json").read_text())
    assert index["version"] == 1 and "no certificate" in index["limits"]
    formulas = {each["claim"]: (folder / each["file"]).read_bytes() for each in index["obligations"]}
    return formulas, (folder / index["miter"]).read_bytes()


def test_lemmas_say_what_they_state_and_only_the_miter_holds_the_wiring(tmp_path):
    networks = weighted_sum(tmp_path, "3", "5"), weighted_sum(tmp_path, "5", "3")
    (lemmas, miter), (swapped_lemmas, swapped_miter) = (
        emitted(network, bnlkit.translate_model(network, "bnl", encoding="binary").model, tmp_path / "proof")
        for network in networks
    )
    assert {claim.removeprefix("a cone of the program computes v2, where v0 = any value; ") for claim in lemmas} == {
        "v1 = 3; v2 = multiply(v0, v1)",
        "v1 = 5; v2 = multiply(v0, v1)",
        "v1 = any value; v2 = add(v0, v1)",
    }
    assert lemmas == swapped_lemmas and miter != swapped_miter


def test_a_claim_after_a_sweep_names_the_merges_that_it_rests_on(tmp_path):
    network = weighted_sum(tmp_path, "3", "5")
    formulas, _ = emitted(network, bnlkit.translate_model(network, "bnl").model, tmp_path / "proof", engine="sat")
    assert sum(claim.startswith("the signals that a sweep merges") for claim in formulas) == 1
    assert sum(claim.startswith("given the merges just before, a cone") for claim in formulas) == 3
