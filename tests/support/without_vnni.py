"""onnxruntime as it runs on an x86 CPU with AVX2 and without VNNI: the referee of `onnxruntime-avx2`.

On any other x86 CPU it runs under valgrind, whose emulated CPU has AVX2 and nothing newer. That takes some 20 s to
start, so give all the cases in one call. Only NumPy and onnxruntime are needed, so a benchmark can use this too.
"""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path


def cpu_flags():
    info = Path("/proc/cpuinfo")
    return set(info.read_text().split()) if info.exists() else set()


def has_vnni():
    return bool({"avx512_vnni", "avx_vnni"} & cpu_flags())


def obstacle():
    """Why `run_without_vnni` cannot work here, or None."""
    if not {"avx2", "fma"} <= cpu_flags():
        return "this CPU is no x86-64 with AVX2 and FMA"
    return "this CPU has VNNI, and valgrind is missing" if has_vnni() and not shutil.which("valgrind") else None


def run_without_vnni(cases):
    """For each (the bytes of a model, its inputs by name), its outputs with default settings; None if it won't run."""
    emulator = ["valgrind", "--tool=none", "-q"] if has_vnni() else []
    given = pickle.dumps(list(cases))
    done = subprocess.run([*emulator, sys.executable, __file__], input=given, stdout=subprocess.PIPE, check=True)
    return pickle.loads(done.stdout)


def run_here(model, inputs, optimised=True, settings=None):
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    if not optimised:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    for entry in (settings or {}).items():
        options.add_session_config_entry(*entry)
    try:
        session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"], enable_fallback=0)
        return session.run(None, inputs)
    except Exception:  # onnxruntime's errors have no base class of their own
        return None


if __name__ == "__main__":
    pickle.dump([run_here(*case) for case in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
