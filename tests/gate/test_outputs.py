"""The gate's files are written whatever becomes of its stdout, and never over anything that it reads."""

import os
import subprocess

import onnx
import pytest
from gate_suites import BNL, FATES, PROVED, REFUTED, TOGGLE, equiv, write_suite

from bnlkit import InputError
from bnlkit.testing import assert_attractors

HALTS = {"name": "halts", "kind": "attractors", "model": "or.bnl", "halting": True}
REPORTS = ["--junit=out.xml", "--markdown=out.md", "--html=out.html"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize(("expect", "code", "more"), [("proved", 0, []), ("refuted", 1, []), ("proved", 0, ["--json"])])
def test_a_closed_pipe_costs_neither_a_report_nor_the_exit_code(tmp_path, expect, code, more):
    write_suite(tmp_path, HALTS | {"expect": expect})
    reading, writing = os.pipe()
    os.close(reading)
    finished = subprocess.run([*BNL, "gate", *REPORTS, *more], cwd=tmp_path, stdout=writing, stderr=writing)
    os.close(writing)
    assert finished.returncode == code
    assert f'failures="{code}"' in (tmp_path / "out.xml").read_text()
    assert all("halts" in (tmp_path / name).read_text() for name in ("out.md", "out.html"))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_a_report_that_does_not_fit_costs_no_other(bnl, tmp_path):
    done = bnl("gate", write_suite(tmp_path, REFUTED), "--junit=/dev/full", "--html", tmp_path / "out.html")
    assert done.code == 2 and "No space left" in done.err and "gate failed" in done.out
    assert "gate failed" in (tmp_path / "out.html").read_text()


@pytest.mark.parametrize(
    "target", ["net.data", "nine.vnnlib", "toggle.json", "old.bnl", "hard", "soft", "x/../and.bnl"]
)
def test_no_report_replaces_a_file_of_the_suite(bnl, tmp_path, examples, target):
    """Not even one of a check that this run leaves out, or a baseline that is yet to be written."""
    bounded = {"kind": "check", "model": "net.onnx", "property": "nine.vnnlib"}
    suite = write_suite(tmp_path, PROVED, bounded, FATES, equiv("past", "old.bnl@HEAD", "or.bnl"))
    external = {"save_as_external_data": True, "location": "net.data", "size_threshold": 0}
    onnx.save(onnx.load(examples / "iris.onnx"), tmp_path / "net.onnx", **external)
    (tmp_path / "hard").hardlink_to(tmp_path / "and.bnl")
    (tmp_path / "soft").symlink_to("bnl.toml")
    before = contents(tmp_path)
    done = bnl("gate", suite, "--only", "same", "--markdown", tmp_path / target)
    assert done.code == 2 and "would write over the input" in done.err and contents(tmp_path) == before


@pytest.mark.parametrize("name", ["toggle.bnet", "and.bnl", "nine.vnnlib"])
def test_no_baseline_replaces_a_file_of_another_kind(bnl, tmp_path, name):
    suite = write_suite(tmp_path, FATES | {"baseline": name})
    before = contents(tmp_path)
    assert bnl("gate", suite, "--update").code == 2
    with pytest.raises(InputError, match="name another file"):
        assert_attractors(tmp_path / "toggle.bnet", tmp_path / name, update=True)
    assert contents(tmp_path) == before and (tmp_path / "toggle.bnet").read_text() == TOGGLE
