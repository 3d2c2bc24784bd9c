"""The Python original of each interpretable kernel gives the bits that the compiled form gives, on real calls."""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import bnlkit
from bnlkit.model.execution import kernels
from bnlkit.model.execution.interpreting import GivenUp
from bnlkit.model.logic import formulas, graphs, names
from bnlkit.model.networks.batch import Batch
from bnlkit.verify.engines import simulation, tapes
from bnlkit.verify.words import unrolling

CALLS = int(os.environ.get("BNLKIT_COMPARED_CALLS", 4))  # of each kernel, in each process of each command
MARKED = r"@(?:interpretable_kernel|\w*kernel_with\(\w+\))\ndef (\w+)"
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
        compiled = loop._dispatcher(loop._prepare(arguments))
        calls[loop] += 1
        if loop._in_python is None or calls[loop] > CALLS:
            return compiled(*arguments)
        copy = copied(arguments)
        result = compiled(*arguments)
        try:
            same = bits((loop._in_python(copy, 0.5), copy)) == bits((result, arguments))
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
        yield from (f"{module}.{name}" for name in re.findall(MARKED, path.read_text()))


@pytest.mark.slow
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


def both_ways(kernel, *arguments):
    """The result of a kernel, which its stand-in must match, as it must all that the kernel writes."""
    loop, copy = kernel.kernel, copied(arguments)
    result = loop._dispatcher(loop._prepare(arguments))(*arguments)
    assert bits((loop._in_python(copy, 600), copy)) == bits((result, arguments))
    return result


def random_gates(random, sources, count):
    return random.integers(0, 2 * (1 + sources + np.arange(count))[:, None], (count, 2)).astype(np.int32)


def random_tape(random, sources, results):
    """With few different lanes, so that all of them often agree."""
    gates = random_gates(random, sources, 12)
    literals = random.integers(0, 2 * (1 + sources + len(gates)), results).astype(np.int32)
    steps, literals, rows = tapes._allocate(gates, 1 + sources, literals)
    values = np.zeros((rows, random.integers(1, 4)), np.uint64)
    values[1 : 1 + sources] = random.choice(np.array([0, 2**63, 2**64 - 1], np.uint64), (sources, values.shape[1]))
    return steps, literals, values


def test_tapes_on_integers_give_the_same_bits():
    random = np.random.default_rng(0)
    for _ in range(300):
        steps, goal, values = random_tape(random, 5, 1)
        out = both_ways(tapes._results, steps, goal, values)
        both_ways(tapes._try_blocks, steps, goal, values, out, 3, 3, int(random.integers(4)), int(random.integers(9)))


def test_runs_on_integers_end_in_the_same_way():
    random, events = np.random.default_rng(0), Counter()
    for case in range(1500):
        streams, latches, waits = map(int, random.integers(0, (2, 5, 3)))
        steps, results, values = random_tape(random, 1 + streams + latches, latches + 1 + waits)
        results[latches] *= case % 4 == 0
        lanes, clock = np.zeros((2 + waits, values.shape[1]), np.uint64), np.array([0, 0, 1])
        lanes[2:] = 2**64 - 1
        anchor = values[2 + streams : 2 + streams + latches].copy()
        for rounds in (1, 9):
            fresh = random.integers(0, 2**64, (rounds, streams, values.shape[1]), np.uint64)
            events[both_ways(simulation._run, steps, results, values, 2, fresh, anchor, lanes, clock)] += 1
    assert len(events) == 4


def test_propagating_by_heap_makes_the_same_gates():
    random, ends = np.random.default_rng(0), set()
    for room in range(60, 160):
        gates, latches = random_gates(random, 40, 300), random.integers(0, 341, 30).astype(np.int32)
        starts = np.concatenate((np.arange(0, 600, 2), np.arange(600, 631))).astype(np.int32)
        readers = graphs.readers(np.concatenate((gates.ravel() >> 1, latches)), starts, 341)
        values = np.concatenate(([0], random.integers(-1, 20, 40), np.full(300, -1))).astype(np.int32)
        store = np.zeros((room, 2), np.int32), np.full(512, -1, np.int32), np.array([0, 10])
        flags = random.random(330) < room / 150, np.ones(6, np.bool_)
        ends.add(both_ways(unrolling._propagate, *store, gates, values, *readers, *flags, np.zeros(30, np.int32))[1])
    assert ends == {False, True}


def test_the_stand_ins_for_linear_kernels_give_the_same_bits():
    random = np.random.default_rng(0)
    for rows in range(40):
        starts = np.concatenate(([0], np.cumsum(random.integers(0, 4, rows))))
        code, picked = random.integers(-3, 12, starts[-1]).astype(np.int32), random.integers(0, rows or 1, rows)
        both_ways(graphs.readers, code, starts, rows // 4)
        both_ways(formulas._gather, code, starts, picked, np.concatenate(([0], np.cumsum(np.diff(starts)[picked]))))
        known, wanted = (names.Names.of(random.choice(["", "a", "é", "a1", "a10", "b\r"], k)) for k in (rows % 7, rows))
        both_ways(names._find, known.characters, known.starts, wanted.characters, wanted.starts, 128)
