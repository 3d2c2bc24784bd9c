"""Stdout and stderr that are closed or full."""

import os

import pytest
from processes import run_bnl

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


@pytest.fixture(autouse=True)
def programs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "keep.bnet").write_text("a, a\n")
    (tmp_path / "flip.bnet").write_text("a, !a\n")


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("equiv keep.bnet keep.bnet", 0),
        ("equiv keep.bnet flip.bnet --json", 1),
        ("info missing.bnet --json", 2),
        ("equiv --no-such-option", 2),
        ("equiv --help", 0),
    ],
)
def test_a_closed_pipe_keeps_the_exit_code(line, code, closed_pipe):
    assert run_bnl(*line.split(), stdout=closed_pipe, stderr=closed_pipe).returncode == code


def test_streams_that_are_closed_from_the_start_keep_the_exit_code():
    assert run_bnl("equiv", "keep.bnet", "keep.bnet", preexec_fn=lambda: (os.close(1), os.close(2))).returncode == 0


@needs_full_device
@pytest.mark.parametrize("line", ["equiv keep.bnet keep.bnet", "equiv keep.bnet flip.bnet --json", "--version"])
def test_a_full_stdout_is_exit_2(line):
    with open("/dev/full", "w") as full:
        finished = run_bnl(*line.split(), stdout=full)
    messages = [line for line in finished.stderr.splitlines() if not line.startswith("[")]  # a slow run shows progress
    assert (finished.returncode, messages) == (2, ["error: cannot write to stdout: No space left on device"])


def test_a_character_that_stdout_cannot_spell_is_escaped():
    finished = run_bnl("translate", "keep.bnet", "-o", "β.bnl", env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert (finished.returncode, finished.stdout.splitlines()[0]) == (0, "wrote \\u03b2.bnl")
