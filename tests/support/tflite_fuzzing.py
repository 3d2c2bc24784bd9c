"""Damaged .tflite files. Each must be refused, or else give what the runtime gives."""

import struct

import numpy as np
import tflite_cases as cases
from tflite_models import in_bnlkit, in_runtime, loaded

from bnlkit import InputError

_NUMBERS = [0, 1, 2, 3, -1, 4, 9, 127, 300, 2**15, 2**31 - 1, -(2**31)]


def _with_bytes_changed(rng, model):
    content = bytearray(model.bytes())
    if rng.random() < 0.15:
        return bytes(content[: rng.integers(8, len(content))])
    for place in rng.choice(np.flatnonzero(content) if rng.random() < 0.7 else len(content), rng.integers(1, 3)):
        content[place] = rng.choice([0, 1, 255, rng.integers(256), content[place] ^ (1 << rng.integers(8))])
    return bytes(content)


def _with_a_field_changed(rng, model):
    tables = [*model.tensors, *model.operators, *model.codes]
    tables += [inner for table in tables for inner in table.values() if isinstance(inner, dict)]
    fields = [(table, name) for table in tables for name in table if name not in ("table", "Name")]
    table, name = fields[rng.integers(len(fields))]
    if rng.random() < 0.2 or isinstance(table[name], dict):
        del table[name]
    elif not isinstance(table[name], np.ndarray):
        table[name] = int(rng.choice([0, 1, 2, 3, 4, 5, 9, 17, 127]))
    elif rng.random() < 0.3 or not table[name].size:
        table[name] = np.resize(table[name], rng.integers(6))
    else:
        choices = [0, -1, np.nan, np.inf, 1e-44, 1e-30, 1e-6, 1, 300, 1e30] if name == "Scale" else _NUMBERS
        table[name][rng.integers(table[name].size)] = rng.choice(choices)
    return model.bytes()


def outcome(seed, arithmetic):
    """One of: refused, agrees, differs, and unchecked for a file that only the runtime refuses."""
    rng = np.random.default_rng(seed)
    model = cases.mixture(rng, str(rng.choice(["int8", "int8", "uint8", "float32", "floats"])))
    content = (_with_bytes_changed if seed % 2 else _with_a_field_changed)(rng, model)
    try:
        network = loaded(content, arithmetic)
        fmt, shape = network.format, (5, len(network.inputs))
        floats = fmt.name == "fp32"
        rows = rng.normal(0, 2, shape).astype(np.float32) if floats else rng.integers(fmt.low, fmt.high + 1, shape)
        ours = in_bnlkit(network, rows)
    except InputError:
        return "refused"
    try:
        theirs = in_runtime(arithmetic, content, rows)
    except (RuntimeError, ValueError, TypeError, struct.error):  # the last two from the Python part of tflite-micro
        return "unchecked"
    tolerance = 1e-4 * np.abs(ours).max() * network.graph.has_leeway
    return "agrees" if np.allclose(ours, theirs, 0, tolerance) else "differs"
