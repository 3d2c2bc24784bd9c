"""The cache of compiled kernels, and when a kernel is compiled."""

import errno
import itertools
import os
import random
import runpy
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from numba.core import codegen, event

from bnlkit.model.execution import kernel_cache, kernel_files, kernels
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.verify.workers import running

SOURCE = """
import constants
from bnlkit.model.execution.kernels import helper, interpretable_kernel, kernel
from constants import OFFSET

@helper
def shifted(x):
    return x + OFFSET + constants.MORE

@kernel
def scaled(x):
    return {} * shifted(x)

@kernel
def first(pair):
    return pair.a

@interpretable_kernel
def add_up(values, times):
    for _ in range(times):
        values[0] += values[1]
    return values[0]
"""


@pytest.fixture
def constants(monkeypatch):
    module = ModuleType("constants")
    module.OFFSET = module.MORE = 0
    monkeypatch.setitem(sys.modules, "constants", module)
    return module


@pytest.fixture
def call(tmp_path, monkeypatch, constants):
    """Calls a kernel as a new process would, and tells its result and whether it had to be compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernels, "_lost_trials", 0)
    monkeypatch.setattr(kernels, "_is_large_job", False)
    monkeypatch.delenv("BNLKIT_COMPILE", raising=False)
    (tmp_path / "loops.py").write_text(SOURCE.format(3))

    def called(*arguments, name="scaled", folder=tmp_path):
        loop = runpy.run_path(folder / "loops.py", run_name="runpy")[name]
        with event.install_recorder("numba:compile") as compiles:
            return loop(*arguments or (2,)), bool(compiles.buffer)

    return called


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: random.Random(0).randbytes(len(data)),
    "one bit": lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_mended(damage, call, tmp_path):
    assert call() == (6, True)
    (file,) = tmp_path.rglob("*.code")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [call(), call()] == [(6, True), (6, False)]


def test_a_full_disk_costs_only_time_and_revives_no_old_code(call, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert call() == (6, True)
    (tmp_path / "loops.py").write_text(SOURCE.format(50))
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [call(), call()] == [(100, True), (100, True)]


def test_code_for_other_argument_types_is_not_run(call, tmp_path):
    assert call(2) == (6, True)
    (whole,) = tmp_path.rglob("*.code")
    assert call(0.5) == (1.5, True)
    (real,) = set(tmp_path.rglob("*.code")) - {whole}
    real.write_bytes(whole.read_bytes())
    assert call(0.5) == (1.5, True)


@pytest.mark.parametrize("name", ["OFFSET", "MORE"])
def test_code_with_an_old_constant_of_another_file_is_not_run(name, call, constants):
    assert call() == (6, True)
    setattr(constants, name, 10)
    assert call() == (36, True)


def test_code_for_another_order_of_fields_is_not_run(call):
    for fields, expected in (("ab", 1), ("ba", 2)):
        pair = NamedTuple("Pair", [(field, int) for field in fields])
        assert call(pair(1, 2), name="first") == (expected, True)


def test_the_cache_serves_another_install_but_no_other_processor_or_numba(call, tmp_path, monkeypatch):
    assert call() == (6, True)
    shutil.copytree(tmp_path / "cache", tmp_path / "restored", copy_function=shutil.copyfile)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "restored"))
    (tmp_path / "venv").mkdir()
    os.utime(shutil.copy(tmp_path / "loops.py", tmp_path / "venv"), (0, 0))
    assert call(folder=tmp_path / "venv") == (6, False)
    monkeypatch.setattr(codegen.CPUCodegen, "magic_tuple", lambda _: ("another", "processor", "+features"))
    assert call() == (6, True)
    monkeypatch.setattr("numba.__version__", "99")
    assert call() == (6, True)


def test_of_two_processes_one_compiles(call, monkeypatch):
    save = kernel_cache.KernelCache.save_overload
    monkeypatch.setattr(kernel_cache.KernelCache, "save_overload", lambda *given: (time.sleep(0.5), save(*given)))
    with running([lambda _: call()] * 2, UNLIMITED) as messages:
        assert sorted(message.result() for message in messages) == [(6, False), (6, True)]


def test_small_work_is_interpreted_until_that_has_cost_as_much_as_compiling(call, monkeypatch):
    seconds = iter([0, 12, 0, 12])
    monkeypatch.setattr(kernels, "time", SimpleNamespace(thread_time=lambda: next(seconds)))
    monkeypatch.setattr(kernels, "_LEAST_COMPILING", 20)
    monkeypatch.setattr(kernels, "_LONGEST_TRIAL", 20)
    compiled = [call(np.array([0, 1]), 3, name="add_up") for _ in range(4)]
    assert compiled == [(3, False), (3, False), (3, True), (3, False)]


def test_workers_share_their_allowance(call, tmp_path, monkeypatch):
    seconds = itertools.cycle([0, 6])
    monkeypatch.setattr(kernels, "time", SimpleNamespace(thread_time=lambda: next(seconds)))
    monkeypatch.setattr(kernels, "_LEAST_COMPILING", 1000)
    monkeypatch.setattr(kernels, "_LONGEST_TRIAL", 15)
    one, other = (runpy.run_path(tmp_path / "loops.py", run_name="runpy")["add_up"] for _ in range(2))
    for loop in (one, other, one):
        assert loop(np.array([0, 1]), 3) == 3
    assert not list(tmp_path.rglob("*.code"))
    assert one(np.array([0, 1]), 3) == 3 and list(tmp_path.rglob("*.code"))


def test_a_folder_that_cannot_be_written_is_still_read(call, tmp_path, monkeypatch):
    assert call() == (6, True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(kernel_files.os, "access", lambda folder, _: tmp_path / "user" in folder.parents)
    assert [call(), call(0.5), call(0.5)] == [(6, False), (1.5, True), (1.5, False)]
    assert len(list((tmp_path / "user").rglob("*.code"))) == 1


FRESH = """
import sys
import numpy as np
from bnlkit.model.execution import kernels

kernels._LEAST_COMPILING = kernels._LONGEST_TRIAL = 1000

@kernels.interpretable_kernel
def total(count):
    return np.ones(count, np.int64).sum()

print(total(5), "numba" in sys.modules, "numba.np.linalg" in sys.modules)
"""


def test_numba_is_loaded_only_for_machine_code_and_its_tables_only_to_compile(tmp_path):
    (tmp_path / "fresh.py").write_text(FRESH)

    def printed(compiling):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "BNLKIT_COMPILE": compiling}
        return subprocess.check_output([sys.executable, tmp_path / "fresh.py"], env=environment, text=True).strip()

    assert [printed(""), printed("always"), printed("")] == ["5 False False", "5 True True", "5 True False"]


def test_a_slow_attempt_leaves_no_trace(call):
    assert call(np.array([0, 1]), 10**8, name="add_up") == (10**8, True)


def test_an_overflow_is_left_to_the_compiled_form(call):
    assert call(np.array([0, 100], np.uint8), 3, name="add_up") == (44, True)


def test_a_large_job_compiles_at_once(call):
    kernels.expect_large_job()
    assert call(np.array([0, 1]), 3, name="add_up") == (3, True)


def test_compiling_can_be_asked_for(call, monkeypatch):
    monkeypatch.setenv("BNLKIT_COMPILE", "always")
    assert call(np.array([0, 1]), 3, name="add_up") == (3, True)
