"""The cache of compiled kernels."""

import errno
import random
import runpy

import pytest
from numba.core import caching, config, event

SOURCE = """
from bnlkit.model.execution.kernels import kernel

@kernel
def scaled(x):
    return {} * x
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Calls the kernel as a new process would, and tells its result and whether it had to be compiled."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(SOURCE.format(3))

    def called(x=2):
        scaled = runpy.run_path(tmp_path / "loops.py", run_name="runpy")["scaled"]
        with event.install_recorder("numba:compile") as compiles:
            return scaled(x), bool(compiles.buffer)

    return called


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: random.Random(0).randbytes(len(data)),
    "one bit": lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_mended(suffix, damage, call, tmp_path):
    assert call() == (6, True)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [call(), call()] == [(6, True), (6, False)]


def test_a_full_disk_costs_only_time_and_revives_no_old_code(call, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert call() == (6, True)
    (tmp_path / "loops.py").write_text(SOURCE.format(50))
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert [call(), call()] == [(100, True), (100, True)]


def test_code_for_other_argument_types_is_not_run(call, tmp_path):
    assert [call(2), call(0.5)] == [(6, True), (1.5, True)]
    whole, real = sorted(tmp_path.rglob("*.nbc"))
    real.write_bytes(whole.read_bytes())
    assert call(0.5) == (1.5, True)
