"""What a check's report tells its reader to run."""

import pytest
from gate_suites import scaler, write_suite

import bnlkit
from bnlkit.gate.commands import command_for
from bnlkit.gate.suite.config import read_suite
from bnlkit.model.results import to_json
from bnlkit.report.counterexamples import domain_hint


@pytest.mark.parametrize(("blocks", "flag"), [(True, "--blocks"), (False, "--flat")])
def test_the_command_of_a_proof_keeps_its_choice_of_blocks(tmp_path, blocks, flag):
    suite = read_suite(write_suite(tmp_path, {"kind": "prove", "model": "double.json", "blocks": blocks}))
    assert flag in command_for(suite, suite.entries[0]).split()


def test_a_domain_is_suggested_only_where_the_question_has_no_bounds(tmp_path):
    (model := tmp_path / "double.json").write_text(scaler("2", "fp32"))
    (other := tmp_path / "triple.json").write_text(scaler("3", "fp32"))
    results = [
        bnlkit.check(model, "(declare-const X_0 Real)(declare-const Y_0 Real)(assert (>= X_0 1e30))(assert (> Y_0 0))"),
        bnlkit.check(model, no_saturation=True),
        bnlkit.check(model, no_saturation=True, domain="0:inf"),
        bnlkit.equiv(model, other, compare="within:1e30"),
        bnlkit.equiv(model, other, compare="within:1e30", domain="0:inf"),
    ]
    assert {result.verdict for result in results} == {"refuted"}
    assert [len(list(domain_hint(to_json(result)))) for result in results] == [0, 1, 0, 1, 0]
