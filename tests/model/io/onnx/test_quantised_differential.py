"""Random quantised graphs: each is refused, or agrees with onnxruntime bit for bit, or lies within its leeway.

QUANTISED_GRAPHS sets how many graphs are tried, and ONNX_FIRST_SEED the seed of the first.
"""

import logging
import os
from collections import Counter
from dataclasses import replace

import onnx
import pytest
from onnx_damage import refusals
from onnx_models import read
from onnx_quantised import Drawing, compared
from without_vnni import has_vnni, obstacle, run_here, run_without_vnni

from bnlkit import InputError
from bnlkit.model.networks.caveats import format_caveats
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.quantisation import Kernel
from bnlkit.model.networks.sums import SumKind

pytestmark = pytest.mark.slow

GRAPHS, FIRST_SEED = int(os.environ.get("QUANTISED_GRAPHS", 200)), int(os.environ.get("ONNX_FIRST_SEED", 0))
ROWS = 200


@pytest.fixture(scope="module")
def cases():
    drawings = {seed: Drawing(seed) for seed in range(FIRST_SEED, FIRST_SEED + GRAPHS)}
    return {seed: (drawing.model().SerializeToString(), drawing.inputs(ROWS)) for seed, drawing in drawings.items()}


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.ERROR, "bnlkit")


def outcome(model, inputs, outputs, arithmetic):
    try:
        network = under(read(model), arithmetic, raw=True)
        assert len(network.graph)
    except InputError:
        return "refused"
    if outputs is None:
        return "runs in no runtime"
    if "dequantised weights" in format_caveats(network):  # it gives up the order of these sums, and nothing else
        kinds = network.kinds.copy()
        kinds[(network.quantisation.nodes["kernel"] != Kernel.NONE) & (kinds < SumKind.ELEMENTWISE)] = SumKind.UNORDERED
        network = replace(network, sum_kinds=kinds)
    return compared(network, inputs, outputs)


def require_agreement(cases, results, arithmetic, exact):
    outcomes = {seed: outcome(*cases[seed], outputs, arithmetic) for seed, outputs in results.items()}
    print(arithmetic, dict(counts := Counter(outcomes.values())))
    wrong = [seed for seed, result in outcomes.items() if result == "differs"]
    assert not wrong, f"seeds {wrong}; the first is\n{onnx.printer.to_text(onnx.load_from_string(cases[wrong[0]][0]))}"
    assert counts["exact"] > exact * len(results)


def test_a_damaged_file_is_read_or_refused(cases):
    models = (onnx.load_from_string(model) for model, _ in cases.values())
    refused = refusals(models, lambda model: under(read(model), "onnxruntime-avx2").graph)
    assert len(cases) / 2 < refused < len(cases)


@pytest.mark.skipif(not has_vnni(), reason="without VNNI, the setting that stops saturation also changes what is fused")
def test_default_optimisations(cases):
    results = {seed: run_here(model, {"x0": x}) for seed, (model, x) in cases.items()}
    require_agreement(cases, results, "onnxruntime", 0.5)


@pytest.mark.skipif(bool(obstacle()), reason=str(obstacle()))
def test_optimisations_off(cases):
    fused = () if has_vnni() else (b"QGemm", b"QLinearConv", b"QLinearMatMul")  # those would saturate
    kept = {seed: case for seed, case in cases.items() if not any(name in case[0] for name in fused)}
    results = {seed: run_here(model, {"x0": x}, optimised=False) for seed, (model, x) in kept.items()}
    require_agreement(cases, results, "onnxruntime-unfused", 0.5)


@pytest.mark.skipif(bool(obstacle()), reason=str(obstacle()))
def test_avx2_without_vnni(cases):
    results = dict(zip(cases, run_without_vnni((model, {"x0": x}) for model, x in cases.values()), strict=True))
    require_agreement(cases, results, "onnxruntime-avx2", 0.5)
    assert any(outcome(*cases[seed], outputs, "onnxruntime") == "differs" for seed, outputs in results.items())
