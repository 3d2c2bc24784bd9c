"""No output replaces an input or another output, and a failed write loses nothing."""

import errno
import os
import resource
import shutil
import subprocess
from pathlib import Path

import onnx
import pytest
from processes import run_bnl

import bnlkit
from bnlkit.model.io.files import write_file

BOX = "".join(f"(declare-const X_{i} Real)(assert (>= X_{i} 0))(assert (<= X_{i} 1))" for i in range(2))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, examples):
    monkeypatch.chdir(tmp_path)
    Path("keep.bnet").write_text("a, a\n")
    Path("flip.bnet").write_text("a, !a\n")
    Path("box.vnnlib").write_text(BOX + "(declare-const Y_0 Real)(assert (>= Y_0 9))")
    shutil.copy(examples / "paper" / "relu.json", "net.json")
    onnx.save(
        onnx.load(examples / "iris.onnx"), "split.onnx", save_as_external_data=True, location="w", size_threshold=0
    )
    os.symlink("flip.bnet", "soft.svg")
    os.link("flip.bnet", "hard.svg")
    os.symlink("new.svg", "dangling")
    os.symlink(".", "here")
    os.symlink("w", "w.json")


def contents():
    return {path: path.read_bytes() for path in [*Path().glob("*"), *Path().glob("proof/*")] if path.is_file()}


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("attractors flip.bnet --csv flip.bnet", "input flip.bnet"),
        ("attractors flip.bnet --csv here/flip.bnet", "input flip.bnet"),
        ("attractors flip.bnet --plot soft.svg", "input flip.bnet"),
        ("info flip.bnet --plot hard.svg", "input flip.bnet"),
        ("distance net.json flip.bnet --plot soft.svg", "input flip.bnet"),
        ("translate flip.bnet -o ./flip.bnet", "input flip.bnet"),
        ("translate split.onnx -o w.json", "input w"),
        ("equiv keep.bnet flip.bnet --vcd keep.bnet", "input keep.bnet"),
        ("equiv keep.bnet flip.bnet --witness hard.svg", "input flip.bnet"),
        ("equiv net.json net.json --domain box.vnnlib --vcd box.vnnlib", "input box.vnnlib"),
        ("equiv net.json split.onnx --vcd w", "input w"),
        ("check net.json box.vnnlib --result box.vnnlib", "input box.vnnlib"),
        ("check net.json --no-saturation --domain box.vnnlib --result box.vnnlib", "input box.vnnlib"),
        ("check split.onnx --no-saturation --timeout 1e-9 --result w", "input w"),
        ("check flip.bnet --never a --vcd flip.bnet", "input flip.bnet"),
        ("check flip.bnet --never a --witness out --result here/out", "output out"),
        ("attractors flip.bnet --plot new.svg --csv dangling", "output new.svg"),
        ("equiv keep.bnet flip.bnet --vcd out --witness out", "output out"),
        ("equiv keep.bnet flip.bnet --vcd out --emit out/proof", "output"),
        ("equiv keep.bnet flip.bnet --vcd index.json --emit here", "output"),
    ],
)
def test_an_output_that_is_another_file_of_the_command_is_refused(line, victim, bnl):
    before = contents()
    finished = bnl(*line.split())
    assert (finished.code, finished.out) == (2, "")
    assert f"would write over the {victim}" in finished.err
    assert contents() == before


def test_emit_spares_the_inputs_in_its_folder(bnl):
    assert bnl("equiv", "keep.bnet", "keep.bnet", "--emit", "proof").code == 0
    before, miter = contents(), bnlkit.load("proof/miter.aig")
    assert "would write over the input" in bnl("check", "proof/miter.aig", "--emit", "proof").err
    with pytest.raises(bnlkit.InputError, match="would write over the input"):
        bnlkit.check(miter, emit="here/proof")
    with pytest.raises(bnlkit.InputError, match="would write over the input"):
        bnlkit.equiv(miter, miter, emit="proof")
    assert contents() == before


def test_what_loses_nothing_is_allowed(bnl):
    assert bnl("equiv", "keep.bnet", "flip.bnet", "--vcd", os.devnull, "--witness", os.devnull).code == 1
    assert bnl("equiv", "keep.bnet", "flip.bnet", "--vcd", "mine.vcd", "--emit", ".").code == 1
    assert Path("mine.vcd").read_bytes() == Path("counterexample.vcd").read_bytes()
    bnlkit.save(bnlkit.load("net.json", format="fp16"), "net.json")
    assert bnlkit.load("net.json").number_format.precision == 11


def test_files_are_written_before_anything_is_printed(bnl, monkeypatch):
    seen = []
    monkeypatch.setattr("click.secho", lambda *_, **__: seen.append(os.path.exists("out")))
    for line in ("attractors flip.bnet --csv", "equiv keep.bnet flip.bnet --vcd", "check flip.bnet --never a --result"):
        seen.clear()
        bnl(*line.split(), "out")
        assert set(seen) == {True}, line
        os.remove("out")


def test_stdout_as_an_output_keeps_the_file_that_it_is_appended_to():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        assert run_bnl("check", "flip.bnet", "--never", "a", "--result", "/dev/stdout", stdout=log).returncode == 1
    text = Path("log").read_text()
    assert text.startswith("earlier\nsat") and "refuted" in text


def test_stdout_as_an_output_may_be_a_closed_pipe():
    with subprocess.Popen(["true"], stdin=subprocess.PIPE) as reader:
        reader.wait()
        assert run_bnl("attractors", "flip.bnet", "--csv", "/dev/stdout", stdout=reader.stdin).returncode == 0


def test_a_file_that_cannot_grow_is_exit_2_and_keeps_its_old_content():
    Path("old.bnl").write_text("old")
    before = contents()
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8))  # noqa: E731
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    finished = run_bnl("translate", "flip.bnet", "-o", "old.bnl", preexec_fn=limit, env=environment)
    assert (finished.returncode, finished.stderr) == (2, "error: old.bnl: cannot write the file: File too large\n")
    assert contents() == before


@pytest.mark.parametrize("line", ["info flip.bnet", "equiv flip.bnet flip.bnet"], ids=["here", "in a worker"])
def test_a_full_disk_anywhere_is_exit_2(line, bnl, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "scratch")

    monkeypatch.setattr("bnlkit.model.io.read_bytes", full)
    finished = bnl(*line.split())
    assert finished.code == 2 and finished.err.startswith("error: cannot write scratch: No space left")


def test_a_replaced_file_keeps_its_permissions():
    os.chmod("keep.bnet", 0o600)
    write_file("keep.bnet", b"new")
    assert (os.stat("keep.bnet").st_mode & 0o777, Path("keep.bnet").read_bytes()) == (0o600, b"new")
