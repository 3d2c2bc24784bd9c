"""`gate --init` writes the checks that fit the files it finds."""

import shutil

from gate_suites import at_least, commit_all, scaler

import bnlkit
from bnlkit.gate.suite.config import read_suite


def written(folder):
    return {(e.kind, *(file.path.name for file in e.files.values())): e for e in read_suite(folder).entries}


def test_twins_and_properties(bnl, examples, tmp_path):
    for name in "iris.onnx", "iris_int8.tflite", "changed/iris_pruned.onnx", "changed/setosa.vnnlib":
        shutil.copy(examples / name, tmp_path)
    (tmp_path / "other.vnnlib").write_text("(declare-const X_0 Real)(declare-const Y_0 Real)(assert (>= Y_0 1))")
    (tmp_path / "broken.onnx").write_text("no model")
    (tmp_path / "requirements.txt").write_text("numpy, scipy\n")
    done = bnl("gate", "--init", tmp_path, "--json").json
    models = ["iris.onnx", "iris_int8.tflite", "iris_pruned.onnx"]
    twins = {("equiv", "iris.onnx", twin) for twin in models[1:]}
    assert set(written(tmp_path)) == twins | {("check", model, "setosa.vnnlib") for model in models}
    assert all("domain" not in written(tmp_path)[twin].options for twin in twins)
    assert (tmp_path / "bnl.toml").read_text().count('# arithmetic = "onnxruntime"') == 1  # not for the .tflite
    assert ["fill in the domain" in task for task in done["to_do"]] == [True, True]
    assert [gap.split()[0] for gap in done["caveats"]] == ["broken.onnx", "other.vnnlib"]

    bounds = "".join(f"(declare-const X_{k} Real)(assert (>= X_{k} 1))(assert (<= X_{k} 2))" for k in range(4))
    (tmp_path / "box.vnnlib").write_text(bounds)
    (tmp_path / "bnl.toml").unlink()
    bnl("gate", "--init", tmp_path)
    assert ("equiv", "iris.onnx", "iris_int8.tflite", "box.vnnlib") in written(tmp_path)


def test_a_translation_and_gene_networks_are_guarded(bnl, examples, tmp_path):
    shutil.copy(examples / "paper/relu.json", tmp_path)
    assert bnl("translate", tmp_path / "relu.json", "-o", tmp_path / "relu.bnl").code == 0
    shutil.copy(examples / "paper/swap.bnl", tmp_path)
    assert bnl("translate", tmp_path / "swap.bnl", "-o", tmp_path / "swap.aig").code == 0
    (tmp_path / "cell.txt").write_text("A* = not B\nB* = not A\n")
    (tmp_path / "cell.bnet").write_text("A, !A\n")
    assert "to do: run `bnl gate --update`" in bnl("gate", "--init", tmp_path).out
    checks = written(tmp_path)
    assert checks.pop(("equiv", "swap.bnl", "swap.aig"))
    assert set(checks) == {("equiv", "relu.json", "relu.bnl"), ("attractors", "cell.txt"), ("attractors", "cell.bnet")}
    assert checks["equiv", "relu.json", "relu.bnl"].options["format"] == bnlkit.load(tmp_path / "relu.json").format.name
    assert bnl("gate", tmp_path, "--update").code == bnl("gate", tmp_path).code == 0
    (tmp_path / "cell.txt").write_text("A* = B\nB* = not A\n")
    assert bnl("gate", tmp_path).code == 1


def test_a_twin_belongs_to_the_longest_name_and_shares_its_properties(bnl, tmp_path):
    for name in "net", "net_v2", "net_v2_pruned", "net_pruned_by_size", "other":
        (tmp_path / f"{name}.json").write_text(scaler("2"))
    (tmp_path / "net_high.vnnlib").write_text(at_least(9))
    bnl("gate", "--init", tmp_path)
    assert set(written(tmp_path)) == {
        ("equiv", "net.json", "net_pruned_by_size.json"),
        ("equiv", "net_v2.json", "net_v2_pruned.json"),
        ("check", "net.json", "net_high.vnnlib"),
        ("check", "net_pruned_by_size.json", "net_high.vnnlib"),
        ("prove", "other.json"),
    }


def test_the_outputs_of_a_netlist_are_not_taken_for_bad_states(bnl, tmp_path):
    two_outputs = "aag 1 1 0 2 0\n2\n2\n3\n"
    files = {"a.aag": two_outputs, "a.opt.aag": two_outputs, "lone.aag": two_outputs}
    files |= {"safe.aag": "aag 2 1 0 0 1 1\n2\n4\n4 2 3\n", "old.aag": "aag 2 1 0 1 1\n2\n4\n4 2 3\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done = bnl("gate", "--init", tmp_path, "--json").json
    assert set(written(tmp_path)) == {("equiv", "a.aag", "a.opt.aag"), ("check", "safe.aag"), ("check", "old.aag")}
    assert [gap.split()[0] for gap in done["caveats"]] == ["lone.aag"] and "old.aag" in done["to_do"][0]
    assert bnl("gate", tmp_path).code == 0
    (tmp_path / "a.opt.aag").write_text("aag 1 1 0 2 0\n2\n2\n2\n")
    assert bnl("gate", tmp_path).code == 1

    (tmp_path / "bnl.toml").unlink()
    commit_all(tmp_path)
    bnl("gate", "--init", tmp_path)
    assert {("check", "safe.aag"), ("equiv", "safe.aag", "safe.aag")} < set(written(tmp_path))
