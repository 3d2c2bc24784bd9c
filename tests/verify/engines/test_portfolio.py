import os

import numpy as np
import pytest
from explicit_search import PROVERS, first_bad_round, hardware_step, model, random_hardware

import bnlkit
from bnlkit.model.logic.boolean import INPUT
from bnlkit.verify.engines import portfolio
from bnlkit.verify.engines.problems import Outcome, Trace

SEEDS = range(int(os.environ.get("BNL_SEEDS", "24")))
TOGGLE = "aag 5 1 1 0 3 1; 2; 4 10 0; 4; 6 5 3; 8 4 2; 10 9 7"


def assert_reaches_bad_state(hardware, witness):
    given = iter(witness.input)
    state = [int(next(given)) if reset == INPUT else reset for reset in hardware.reset.tolist()]
    for pins in witness.stream:
        state, bad, constraints = hardware_step(hardware, state, pins)
        assert all(constraints)
    assert any(bad)


@pytest.mark.slow
@pytest.mark.parametrize("engine", [*PROVERS, "sweep", "bmc", "simulation"])
def test_verdicts_match_explicit_search(engine, monkeypatch):
    monkeypatch.setattr("bnlkit.verify.engines.bounded._ROUNDS", 70)
    monkeypatch.setattr("bnlkit.verify.engines.simulation._BATCHES", 4)
    verdicts = set()
    for seed in SEEDS:
        hardware = random_hardware(seed)
        expected, result = first_bad_round(hardware), bnlkit.check(hardware, engine=engine)
        verdicts.add(result.verdict)
        if engine == "sweep" and result.verdict == "unknown":
            continue
        if expected is None:
            assert result.verdict == ("unknown" if engine in ("bmc", "simulation") else "proved")
            continue
        assert_reaches_bad_state(hardware, result.counterexample)
        if engine in ("bdd", "bmc", "enumeration", "induction"):
            assert result.counterexample.round == expected
    assert len(verdicts) > 1


def test_bdds_work_without_cudd(monkeypatch):
    from dd import autoref

    monkeypatch.setattr("bnlkit.verify.engines.reachability.new_manager", autoref.BDD)
    for seed in range(12):
        hardware = random_hardware(seed)
        assert (bnlkit.check(hardware, engine="bdd").verdict == "proved") == (first_bad_round(hardware) is None)


def test_a_proof_that_simulation_refutes_is_our_fault(monkeypatch):
    monkeypatch.setitem(portfolio._ENGINES, "pdr", lambda problem, job: Outcome("proved", "pdr"))
    with pytest.raises(bnlkit.InternalError, match="two engines disagree"):
        bnlkit.check(model(TOGGLE, ".aag"), engine="pdr")


def test_a_trace_without_a_fault_is_our_fault(monkeypatch, bnl, tmp_path):
    harmless = Trace(np.zeros(0, np.uint8), np.zeros((3, 1), np.uint8))
    monkeypatch.setitem(portfolio._ENGINES, "bmc", lambda problem, job: Outcome("refuted", "bmc", trace=harmless))
    bnlkit.save(model(TOGGLE, ".aag"), tmp_path / "toggle.aig")
    finished = bnl("check", tmp_path / "toggle.aig", "--engine", "bmc")
    assert finished.code == 4 and "two engines disagree" in finished.err


def test_a_fault_in_rounds_that_were_cleared_is_our_fault(monkeypatch):
    def hasty(problem, job):
        job.cleared(5)
        return Outcome("refuted", "bmc", trace=Trace(np.zeros(0, np.uint8), np.ones((2, 1), np.uint8)))

    monkeypatch.setitem(portfolio._ENGINES, "bmc", hasty)
    with pytest.raises(bnlkit.InternalError, match="had cleared"):
        bnlkit.check(model(TOGGLE, ".aag"), engine="bmc")
