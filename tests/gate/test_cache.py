import json
import os
import pickle
import random
import subprocess
import sys
from pathlib import Path

import pytest
from gate_suites import BNL, ENDLESS, FATES, OR, PROVED, REFUTED, SAME, at_least, equiv, scaler, verdicts, write_suite

import bnlkit
from bnlkit import run_gate
from bnlkit.gate import cache
from bnlkit.gate.running.jobs import build


def only(suite):
    (check,) = run_gate(suite).checks
    return check


def answers(folder):
    return sorted(folder.glob(".bnl-cache/*/answer-*"))


def test_a_cached_answer_is_the_same_answer(tmp_path):
    suite = write_suite(tmp_path, PROVED, REFUTED)
    first, second = run_gate(suite), run_gate(suite)
    assert [check.cached for check in first.checks + second.checks] == [False, False, True, True]
    assert [check.result for check in first.checks] == [check.result for check in second.checks]
    assert not second.passed
    assert not any(check.cached for check in run_gate(suite, cache=False).checks)


def test_content_decides_and_not_names_or_times(tmp_path):
    suite = write_suite(tmp_path, PROVED)
    before = only(suite), (tmp_path / "same.bnl").stat()
    (tmp_path / "same.bnl").write_text(OR.ljust(len(SAME)))
    os.utime(tmp_path / "same.bnl", ns=(before[1].st_atime_ns, before[1].st_mtime_ns))
    assert (before[0].verdict, only(suite).verdict) == ("proved", "refuted")
    (tmp_path / "moved.bnl").write_text(SAME)
    moved = only(write_suite(tmp_path, equiv("renamed", "and.bnl", "moved.bnl", timeout=9, expect="refuted")))
    assert (moved.cached, moved.verdict, moved.passed) == (True, "proved", False)


def test_a_cached_answer_speaks_of_the_files_by_their_present_names(tmp_path):
    for name in ("old", "new"):
        (tmp_path / f"{name}.json").write_text(scaler("0.3"))
        (tmp_path / f"{name}.vnnlib").write_text(at_least(9))
        check = only(write_suite(tmp_path, {"kind": "check", "model": f"{name}.json", "property": f"{name}.vnnlib"}))
    assert check.cached and check.notices[0].startswith("new.json: ")
    assert check.result["assumed"]["property"] == "new.vnnlib"


def test_every_option_and_file_is_part_of_the_key(tmp_path, monkeypatch):
    near = equiv("near", "double.json", "triple.json", domain="box.vnnlib", compare="within:4")
    (tmp_path / "box.vnnlib").write_text(at_least(0))
    assert only(write_suite(tmp_path, near)).verdict == "proved"
    changes = [{"compare": "within:1"}, {"format": "e5m2"}, {"right-format": "e5m2"}, {"domain": "0:1"}]
    for change in [*changes, {"models": ["triple.json", "double.json"]}]:
        assert not only(write_suite(tmp_path, near | change)).cached
    suite = write_suite(tmp_path, near)
    assert only(suite).cached
    with monkeypatch.context() as patch:
        patch.setattr(cache, "build", lambda: "a later release")
        assert not only(suite).cached
    (tmp_path / "box.vnnlib").write_text(at_least(0).replace("4", "40"))
    assert only(suite).verdict == "refuted"


def test_unknown_and_errors_are_never_stored(tmp_path):
    (tmp_path / "broken.bnl").write_text("A :- &")
    suite = write_suite(tmp_path, ENDLESS | {"timeout": 0.3}, equiv("broken", "and.bnl", "broken.bnl"))
    assert verdicts(run_gate(suite)) == {"endless": "unknown", "broken": "error"}
    assert not answers(tmp_path)


def test_a_damaged_entry_is_a_miss(tmp_path):
    run_gate(write_suite(tmp_path, PROVED))
    (other,) = answers(tmp_path)
    suite = write_suite(tmp_path, REFUTED)
    run_gate(suite)
    (entry,) = set(answers(tmp_path)) - {other}
    good, rng = entry.read_bytes(), random.Random(1)
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in rng.sample(range(len(good)), 3)]
    forged = [good.replace(b'"refuted"', b'"proved"'), other.read_bytes(), pickle.dumps({"verdict": "proved"})]
    for damaged in [b"", good[:-1], *flipped, *forged]:
        for path in (entry, *entry.parent.glob("counterexamples-*")):
            path.write_bytes(damaged)
        check = only(suite)
        assert (check.cached, check.verdict) == (False, "refuted")
    assert only(suite).cached


def test_a_cache_that_cannot_be_written_costs_only_a_notice(bnl, tmp_path):
    done = bnl("gate", write_suite(tmp_path, PROVED), "--cache-dir", tmp_path / "and.bnl")
    assert done.code == 0 and "nothing more is cached" in done.err


@pytest.mark.slow
def test_two_gates_at_once_and_then_a_run_that_loads_nothing_heavy(tmp_path, examples):
    iris = equiv("iris", *[str(examples / "iris.onnx")] * 2, format="e4m3")
    suite = write_suite(tmp_path, FATES, iris, PROVED, REFUTED | {"expect": "refuted"})
    gates = [subprocess.Popen([*BNL, "gate", suite, "--update"], stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [gate.wait() for gate in gates] == [0, 0]
    script = "import sys, bnlkit.cli.main as m; m.execute(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script, "gate", suite, "--json"], capture_output=True, text=True)
    assert [check["cached"] for check in json.loads(done.stdout)["checks"]] == [True] * 4
    assert not {"numba", "onnx", "pysat", "dd", "distributed", "matplotlib", "networkx"} & set(done.stderr.split())


STREAMED = "S :- S\nL(0) :- false\nL :- S\nY(0) :- false\nY :- {}\n.stream S\n.print Y\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "file", "faulty", "still_faulty", "mended"),
    [
        (equiv("c", "and.bnl", "m.bnl"), "m.bnl", OR, OR + "# edited\n", SAME),
        (equiv("c", "double.json", "m.json", domain="1:2"), "m.json", scaler("3"), scaler("4"), scaler("2.0")),
        (
            equiv("c", "double.json", "m.json", domain="1:2", format="fp32", right_format="bf16", compare="within:0.5"),
            "m.json",
            *map(scaler, "342"),
        ),
        ({"kind": "check", "models": ["m.json", "nine.vnnlib"]}, "m.json", scaler("3"), scaler("4"), scaler("2")),
        ({"kind": "check", "model": "m.bnl", "never": "Y"}, "m.bnl", *map(STREAMED.format, ["L & S", "L", "L & !L"])),
    ],
)
def test_earlier_counterexamples_are_tried_first(tmp_path, check, file, faulty, still_faulty, mended):
    suite, found = write_suite(tmp_path, check), []
    for content in (faulty, still_faulty, mended):
        (tmp_path / file).write_text(content)
        found.append(only(suite))
    assert [(each.verdict, each.result["engine"] == "replay") for each in found] == [
        ("refuted", False),
        ("refuted", True),
        ("proved", False),
    ]
    assert found[0].result["counterexample"]["input"] == found[1].result["counterexample"]["input"]


@pytest.mark.parametrize(
    ("check", "narrowed"),
    [
        (equiv("c", "double.json", "triple.json"), {"domain": "-4:0"}),
        (equiv("c", "double.json", "triple.json", domain="1:2"), {"compare": "within:2"}),
        (equiv("c", "double.json", "triple.json"), {"models": ["and.bnl", "same.bnl"]}),
        (equiv("c", "double.json", "triple.json", domain="1.125:1.125"), {"domain": "0:0.2", "format": "e2m1"}),
        ({"name": "c", "kind": "check", "models": ["triple.json", "nine.vnnlib"]}, {"domain": "0:2"}),
    ],
)
def test_an_earlier_counterexample_outside_the_question_refutes_nothing(tmp_path, check, narrowed):
    assert only(write_suite(tmp_path, check)).verdict == "refuted"
    assert only(write_suite(tmp_path, check | narrowed)).verdict == "proved"


def test_an_earlier_counterexample_is_not_rounded_out_of_the_domain(tmp_path):
    """The second format lacks 1.125. Its nearest value, 1, is bad too, but the domain holds only 1.5."""
    nodes = [{"name": "x", "input": True}, {"name": "y", "activation": "identity", "from": {"x": "1"}, "output": True}]
    (tmp_path / "x.json").write_text(json.dumps(json.loads(scaler("1")) | {"nodes": nodes}))
    (tmp_path / "low.vnnlib").write_text(at_least(0).replace("(>= Y_0 0)", "(<= Y_0 1.25)"))
    check = {"name": "c", "kind": "check", "model": "x.json", "property": "low.vnnlib"}
    assert only(write_suite(tmp_path, check | {"domain": "1.125:1.125"})).verdict == "refuted"
    assert only(write_suite(tmp_path, check | {"domain": "1.125:1.5", "format": "e2m1"})).verdict == "proved"


def test_the_key_covers_all_of_our_code_and_the_libraries(tmp_path, monkeypatch):
    suite = write_suite(tmp_path, PROVED)
    assert [only(suite).cached, only(suite).cached] == [False, True]
    with monkeypatch.context() as patch:
        patch.setattr(cache, "_libraries", lambda held=cache._libraries: held() | {"python-sat": "a later release"})
        assert not only(suite).cached
    root, read = Path(bnlkit.__file__).parent, Path.read_bytes
    for name in ("prove.py", "model/base.py", "translate/routes.py", "verify/results.py", "gate/running/questions.py"):
        monkeypatch.setattr(Path, "read_bytes", lambda path, name=name: read(path) + b"#" * (path == root / name))
        assert build.__wrapped__() != build(), name


def test_an_earlier_counterexample_outside_the_property_refutes_nothing(tmp_path):
    check = {"name": "c", "kind": "check", "models": ["triple.json", "nine.vnnlib"], "expect": "refuted"}
    assert only(suite := write_suite(tmp_path, check)).passed
    (tmp_path / "nine.vnnlib").write_text(at_least(9).replace("4", "2"))
    assert only(suite).verdict == "proved"


def test_an_earlier_counterexample_does_not_hide_a_domain_for_another_network(tmp_path, examples):
    models = str(examples / "iris.onnx"), str(examples / "changed/iris_pruned.onnx")
    check = equiv("c", *models, domain="box.vnnlib", expect="refuted")
    for shape, verdict in ((1, 4), "refuted"), ((2, 2), "error"):
        places = [f"X[{row}, {column}]" for row in range(shape[0]) for column in range(shape[1])]
        (tmp_path / "box.vnnlib").write_text(
            f"(vnnlib-version <2.0>)(declare-network n (declare-input X real {list(shape)})"
            "(declare-output Y real [1, 3]))" + "".join(f"(assert (>= {x} 1))(assert (<= {x} 7))" for x in places)
        )
        assert only(write_suite(tmp_path, check)).verdict == verdict
