import pytest

from bnlkit import load


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".bnl", ".sc", ".sfc", ".sfc.gz", ".json", ".aig"])
@pytest.mark.parametrize("name", ["slow_swap.bnl", "majority.bnl", "relu.json", "parity.sfc"])
def test_each_example_is_proved_against_each_translation(bnl, examples, tmp_path, name, suffix):
    source, target = examples / "paper" / name, tmp_path / f"out{suffix}"
    report = bnl("translate", source, "-o", target, "--json").json
    assert set(report) - {"bits"} == {"delay", "precomputation", "size"}
    assert ("bits" in report) == (suffix == ".json" and name != "relu.json")
    assert report["size"] == next(
        value for key, value in load(target).measures().items() if key in ("size", "nodes", "gates")
    )
    assert bnl("equiv", source, target).code == 0


def test_the_text_report(bnl, examples, tmp_path):
    finished = bnl("translate", examples / "paper/swap.bnl", "-o", tmp_path / "s.json", "--activation", "identity")
    assert finished.code == 0 and "-65504 stands for 0, and 0 for 1" in finished.out and "delay" in finished.out


def test_a_feedforward_program_goes_to_onnx_with_a_word_on_arithmetic(bnl, examples, tmp_path):
    finished = bnl("translate", examples / "paper/majority.bnl", "-o", tmp_path / "m.onnx")
    assert finished.code == 0 and "runtime" in finished.err
    assert bnl("run", tmp_path / "m.onnx", "--input", "1,0,1", "--json").json["outputs"][0]["values"] == ["1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o out.json --activation sigmoid --format F(2,1,2)", "not regular"),
        ("-o out.json --activation rleu", "did you mean 'relu'"),
        ("-o out.bnl --form pure", "not marked as feedforward"),
        ("-o out.sc --form shallow", "self-feeding circuits"),
        ("-o out.doc", "unknown extension"),
        ("-o out.txt", "read but not written"),
        ("-o out.onnx", "feedforward"),
        ("-o missing/out.sc", "cannot write"),
    ],
)
def test_a_refusal_gives_the_reason_and_writes_nothing(bnl, examples, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    finished = bnl("translate", examples / "paper/swap.bnl", *arguments.split())
    assert finished.code == 2 and message in finished.err and not list(tmp_path.iterdir())
