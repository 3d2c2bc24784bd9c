"""Small models as exporters write them: each is loaded, held to onnxruntime's outputs, and proved against its BNL.

    python benchmarks/exports.py DATA_DIR [--only models,collins] [--no-proofs] [--name 'torch_*']

A network agrees `exactly`, or `within bounds` where its arithmetic has no recipe for some node or a Softmax follows.
Times are for whole commands.
"""

import json
import logging
import statistics
import sys
from dataclasses import replace
from fnmatch import fnmatch
from typing import NamedTuple

import numpy as np
from harness import arguments_for, command, run_parts, target, warm
from networks import EXAMPLES

import bnlkit
from bnlkit.model.networks.caveats import format_caveats
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.quantisation import Kernel
from bnlkit.model.networks.sums import SumKind
from bnlkit.model.numbers.doubles import to_doubles, unit_of
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint

LEAST_LOADED, PROOF_SECONDS, COLLINS_SECONDS = 73, 60, 3
SOFTMAX_ERROR = 2.0**-17  # relative, for the steps of onnxruntime's own Softmax
AGREEING = ("exactly", "within bounds")


class Row(NamedTuple):
    name: str
    agreement: str  # or "refused", "DIFFERS", or "no cases"
    apart: float = 0.0  # the most that a run is from onnxruntime
    proof: str = ""
    seconds: float = 0.0
    refusal: str = ""


def models(data, options):
    expected = json.loads((data / "exports" / "expected.json").read_text())
    names = [name for name in expected if fnmatch(name, f"*{options.name}*")]
    print(f"{'file':48}{'agrees':15}{'apart':>8}  proof")
    rows = []
    for name in names:
        rows.append(row := examined(data / "exports" / name, expected[name]["cases"], not options.no_proofs))
        apart = f"{row.apart:.1e}" if row.apart else ""
        proof = f"{row.proof}, {row.seconds:.1f} s" if row.proof else ""
        print(f"{row.name:48}{row.agreement:15}{apart:>8}  {proof}".rstrip(), flush=True)
    print("", *(row.refusal for row in rows if row.refusal), "", sep="\n")
    yield from totals(rows, LEAST_LOADED if len(names) == len(expected) else len(names))


def totals(rows, least):
    loaded = [row for row in rows if not row.refusal]
    kinds = [row.agreement for row in loaded]
    yield target(f"{least} of {len(rows)} load", str(len(loaded)), len(loaded) >= least)
    counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys([*AGREEING, *kinds]))
    yield target("all that load agree with onnxruntime", counts, "DIFFERS" not in kinds)
    if tried := [row for row in loaded if row.proof]:
        failed = [row.name for row in tried if row.proof != "proved"]
        slowest = max(tried, key=lambda row: row.seconds)
        shown = f"{len(tried) - len(failed)} of {len(tried)}; the slowest is {slowest.name}, {slowest.seconds:.1f} s"
        yield target(f"each is proved against its BNL in {PROOF_SECONDS} s", shown, not failed)


def examined(path, cases, with_proof):
    try:
        network = as_recorded(bnlkit.load(path), path.name)
    except bnlkit.InputError as error:
        return Row(path.stem, "refused", refusal=str(error).removeprefix(f"{path.parent}/"))
    found = [compared(network, case) for case in cases]
    if "dequantised weights" in format_caveats(network) and any(kind == "DIFFERS" for kind, _ in found):
        found = [compared(in_any_order(network), case) for case in cases]
    worst = max((kind for kind, _ in found), key=[*AGREEING, "DIFFERS"].index, default="no cases")
    row = Row(path.stem, worst, max((apart for _, apart in found), default=0))
    if not with_proof:
        return row
    run = command(path.stem, "prove", path, "--to=bnl", *["--format=fp16"] * network.is_of_floats, limit=PROOF_SECONDS)
    return row._replace(proof=run.verdict, seconds=run.seconds)


def as_recorded(network, name):
    """In the arithmetic of onnxruntime with its optimiser off, on a CPU without VNNI."""
    if network.arithmetic.name == "qonnx":
        return network
    recorded = under(network, "onnxruntime-avx2" if "qoperator" in name else "onnxruntime-unfused")
    return under(network, "any") if "runtime format" in format_caveats(recorded) else recorded  # it runs fp16 in fp32


def in_any_order(network):
    """onnxruntime has no one order for a sum over weights that it dequantises as it runs, as the caveat says."""
    layers = (network.quantisation.nodes["kernel"] != Kernel.NONE) & (network.kinds < SumKind.ELEMENTWISE)
    return replace(network, sum_kinds=np.where(layers, SumKind.UNORDERED, network.kinds).astype(np.int8))


def compared(network, case):
    """How the network agrees with one recorded case, and how far a run of it is from that."""
    given, theirs = flat(case["inputs"]), flat(case["outputs"])
    ours, low, high = (
        np.ravel(rows)[-len(theirs) :]  # a file may return only its last step
        for rows in (streamed if len(network.stream) else evaluated)(network, given)
    )
    ours, low, high = (
        after_softmax(network, ours, ours, 0),
        after_softmax(network, low, high, -SOFTMAX_ERROR),
        after_softmax(network, high, low, SOFTMAX_ERROR),
    )
    if len(theirs) % len(network.outputs) or len(ours) != len(theirs):
        return "DIFFERS", np.inf
    apart = float(np.abs(ours - theirs).max())
    if not network.graph.has_leeway and not network.softmax:
        return "DIFFERS" if apart else "exactly", apart
    return "within bounds" if ((low <= theirs) & (theirs <= high)).all() else "DIFFERS", apart


def flat(tensors):
    """A ZipMap's maps count as their values."""
    rows = ([list(row.values()) if isinstance(row, dict) else row for row in tensor] for tensor in tensors.values())
    return np.concatenate([np.ravel(tensor) for tensor in rows]).astype(float)


def evaluated(network, given):
    """The outputs of a run, and the bounds on those of a runtime."""
    ours = np.array(bnlkit.run(network.members[0], given.tolist()).outputs[0].values, float)
    if not network.graph.has_leeway:
        return ours, ours, ours
    joint = Joint([network.graph], grid_of(network.format))
    bounder = Bounder(joint)
    assert bounder.bound_words(given, given), "it may overflow"
    states, unit = bounder.states[joint.outputs(0)], float(unit_of(network.output_format))
    return ours, states["low"] * unit, states["high"] * unit


def streamed(network, given):
    """As `evaluated`, with a row for each step. The bounds are carried from round to round."""
    steps, graph = given.reshape(-1, len(network.stream)), network.graph
    rows = [*steps, *[0 * steps[0]] * network.rounds.first]
    run = bnlkit.run(network, stream=[row.tolist() for row in rows], outputs=len(steps))
    joint = Joint([graph], grid_of(network.format))
    bounder, nodes, places = Bounder(joint), graph.words["node"][: graph.inputs], joint.places[0]
    low, high = (to_doubles(network.format, network.initial) for _ in range(2))
    printed = []
    for row in rows:
        low[network.stream] = high[network.stream] = row
        assert bounder.bound_words(low[nodes], high[nodes]), "it may overflow"
        printed.append(bounder.states[places[graph.printed]])
        after = bounder.states[places[graph.results[nodes]]]
        low[nodes], high[nodes] = after["low"], after["high"]
    bounds = np.stack([printed[output.round] for output in run.outputs])
    return np.array([output.values for output in run.outputs], float), bounds["low"], bounds["high"]


def after_softmax(network, own, others, error):
    """Each output's probability, where its score is as in `own` and its rivals' are as in `others`."""
    results = own.copy()
    for group in network.softmax:
        for k in group.outputs:
            logarithm = own[k] - np.logaddexp.reduce([own[k] if j == k else others[j] for j in group.outputs])
            results[k] = logarithm + error if group.log else np.exp(logarithm) * (1 + error)
    return results


def collins(data, _):
    (path,) = (data / "competition" / "collins_rul_cnn").glob("*.onnx")
    values = ",".join(map(str, np.random.default_rng(0).random(len(bnlkit.load(path).inputs))))
    runs = [command("collins run", "run", path, "--input", values, limit=60) for _ in range(3)]
    seconds = statistics.median(run.seconds for run in runs)
    met = seconds <= COLLINS_SECONDS and all(run.code == 0 for run in runs)
    yield target(f"{path.stem} loads and runs in {COLLINS_SECONDS} s", f"{seconds:.2f} s, the median of three", met)


def main():
    parser = arguments_for(__doc__, (models, collins))
    parser.add_argument("--no-proofs", action="store_true")
    parser.add_argument("--name", default="", help="only the files with this in their name; * and ? are wildcards")
    arguments = parser.parse_args()
    logging.getLogger("bnlkit").setLevel(logging.ERROR)
    warm(
        *[["prove", EXAMPLES / name, "--to=bnl", "--format=fp16"] for name in ("iris.onnx", "power_meter.onnx")]
        * (not arguments.no_proofs)
    )
    return run_parts("exports", arguments.only, arguments.data, arguments)


if __name__ == "__main__":
    sys.exit(main())
