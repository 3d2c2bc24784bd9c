"""A process whose floats are not IEEE 754's gets the same answers, and keeps its mode."""

import platform
import shutil
import subprocess
import sys

import pytest
from feedforward import build

import bnlkit

SCRIPT = """
import ctypes, sys, bnlkit
from fractions import Fraction
library = ctypes.CDLL(sys.argv[1])
mode = library.change()
network, nothing = bnlkit.load(sys.argv[2]), bnlkit.load(sys.argv[3])
assert bnlkit.run(network, batch=[[1]]).batch[0][0] == Fraction(1, 2**140)
assert bnlkit.equiv(network, nothing, domain="0:1").verdict == "refuted"
assert bnlkit.distance(network, nothing, domain="0:1").lower > 0
assert library.mode() == mode
sys.platform = "elsewhere"
try:
    bnlkit.info(network)
except bnlkit.InputError as error:
    print(error)
"""
SOURCE = """
#include <xmmintrin.h>
int mode(void) {{ return _mm_getcsr() & ~0x3f; }}
int change(void) {{ _mm_setcsr(_mm_getcsr() | {bits}); return mode(); }}
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("gcc") or platform.machine() != "x86_64", reason="needs gcc on x86-64")
@pytest.mark.parametrize("bits", [0x8000, 0x40, 0x4000], ids=["flushing", "reading as zero", "rounding up"])
def test_a_subnormal_weight_is_not_lost(tmp_path, bits):
    files = [tmp_path / name for name in ("mode.so", "tiny.onnx", "zero.onnx")]
    compiling = ["gcc", "-shared", "-fPIC", "-xc", "-", "-o", files[0]]
    subprocess.run(compiling, input=SOURCE.format(bits=bits), text=True, check=True)
    for weight, path in zip((2.0**-140, 0), files[1:], strict=True):
        bnlkit.save(build("fp32", 1, [("identity", 0, {0: weight})]), path)
    finished = subprocess.run([sys.executable, "-c", SCRIPT, *files], capture_output=True, text=True)
    assert finished.stdout.startswith("this process flushes"), finished.stderr


def test_every_public_function_sets_the_mode():
    functions = [getattr(bnlkit, name) for name in bnlkit.__all__ if name.islower()]
    assert {function.__code__.co_qualname for function in functions} == {"with_standard_floats.<locals>.call"}
