import json
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest

from bnlkit.cli.main import execute


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, which the processes that tests interrupt would inherit."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def bnl(capfd):
    """Run a `bnl` command line in this process."""

    def run(*arguments):
        capfd.readouterr()
        code = execute([str(argument) for argument in arguments])
        return Finished(code, *capfd.readouterr())

    return run


@pytest.fixture
def no_word_search(monkeypatch):
    """Leaves a renamed translation to the general engines."""
    monkeypatch.setattr("bnlkit.verify.words.proof.simulated_words", lambda *_: {})


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"
