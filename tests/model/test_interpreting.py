"""The Python original of each interpretable kernel gives the bits that the compiled form gives, on real calls."""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import bnlkit
from bnlkit.model.execution import kernels
from bnlkit.model.execution.interpreting import GivenUp, interpreted
from bnlkit.model.networks.batch import Batch

CALLS = int(os.environ.get("BNLKIT_COMPARED_CALLS", 4))  # of each kernel, in each process of each command
BOX = "--domain 4:8,2:4.5,1:7,0:2.5"
COMMANDS = [
    "prove gate/alarm_pruned.json",
    "equiv gate/alarm.json gate/alarm_pruned.json",
    "check iris.onnx gate/setosa.vnnlib --format fp16",
    "check iris.onnx gate/setosa.vnnlib --arithmetic any",
    f"check iris.onnx --no-saturation --format fixed(16,6) {BOX}",
    f"equiv iris.onnx iris.onnx --format fp16 --right-format fp32 {BOX} --compare within:0.1",
    f"distance iris.onnx iris_int8.tflite {BOX} --gap 8",
]


def bits(value):
    """Field by field, since the padding of a record is arbitrary."""
    if isinstance(value, tuple):
        return [bits(part) for part in value]
    if not isinstance(value, np.ndarray):
        return type(value), repr(value)
    if value.dtype.names:
        return [bits(value[name]) for name in value.dtype.names]
    return value.dtype, value.shape, value.tobytes()


def copied(value):
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(copied, value))
    return value.copy() if isinstance(value, np.ndarray) else value


@pytest.fixture
def compared(monkeypatch, tmp_path):
    """Runs both forms at each call, also in workers. Gives the names of the kernels that agreed and that did not."""
    calls, log = Counter(), tmp_path / "log"

    def both(loop, *arguments):
        loop._prepare(arguments)
        calls[loop] += 1
        if not loop._interpretable or calls[loop] > CALLS:
            return loop._compiled(*arguments)
        copy = copied(arguments)
        result = loop._compiled(*arguments)
        try:
            same = bits((interpreted(loop._function, copy, 0.5), copy)) == bits((result, arguments))
        except GivenUp:
            return result
        with log.open("a") as file:
            print(same, f"{loop._function.__module__}.{loop._function.__name__}", file=file)
        return result

    monkeypatch.setattr(kernels, "_INTERPRETED_ELEMENTS", -1)
    monkeypatch.setattr(kernels._Kernel, "run", property(lambda loop: both.__get__(loop), lambda *_: None), False)

    def names(same):
        return {line.split()[1] for line in log.read_text().splitlines() if line.startswith(str(same))}

    return lambda: (calls.clear(), names(True), names(False))[1:]


def marked_interpretable():
    root = Path(bnlkit.__file__).parent
    for path in (path for package in ("model", "translate", "verify") for path in (root / package).rglob("*.py")):
        module = ".".join(["bnlkit", *path.relative_to(root).with_suffix("").parts])
        yield from (f"{module}.{name}" for name in re.findall(r"@interpretable_kernel\ndef (\w+)", path.read_text()))


def test_both_forms_agree(compared, bnl, examples, monkeypatch):
    monkeypatch.chdir(examples)
    for command in COMMANDS:
        assert bnl(*command.split()).code == 0, command
        agreeing, differing = compared()
        assert not differing, command
    assert not set(marked_interpretable()) - agreeing


@pytest.mark.parametrize(
    ("file", "format"),
    [("iris.onnx", "e2m1"), ("iris.onnx", "fp16"), ("iris.onnx", "fixed(8,4)"), ("iris_int8.tflite", None)],
)
def test_the_stand_in_for_lanes_gives_their_values_and_overflows(file, format, examples, monkeypatch):
    graph = bnlkit.load(examples / file, format=format).graph
    batch, fmt = Batch(graph), graph.type(0)
    ordinals = np.random.default_rng(0).integers(fmt.bottom, fmt.top + 1, (graph.inputs, 300))
    given = batch.doubles(np.arange(graph.inputs), ordinals // np.arange(1, 301))
    monkeypatch.setattr("bnlkit.model.networks.batch.instead_of", lambda *_: None)
    values, peaks = batch.on_doubles(given, graph.printed)
    other_values, other_peaks = batch._without_lanes(given, graph.printed)
    assert np.array_equal(values, other_values) and np.array_equal(peaks > 1, other_peaks > 1)
