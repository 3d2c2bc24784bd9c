"""`gate --init` writes the checks that fit the files it finds."""

import shutil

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
    (tmp_path / "cell.txt").write_text("A* = not B\nB* = not A\n")
    (tmp_path / "cell.bnet").write_text("A, !A\n")
    assert "to do: run `bnl gate --update`" in bnl("gate", "--init", tmp_path).out
    checks = written(tmp_path)
    assert set(checks) == {("equiv", "relu.json", "relu.bnl"), ("attractors", "cell.txt"), ("attractors", "cell.bnet")}
    assert checks["equiv", "relu.json", "relu.bnl"].options["format"] == bnlkit.load(tmp_path / "relu.json").format.name
    assert bnl("gate", tmp_path, "--update").code == bnl("gate", tmp_path).code == 0
    (tmp_path / "cell.txt").write_text("A* = B\nB* = not A\n")
    assert bnl("gate", tmp_path).code == 1
