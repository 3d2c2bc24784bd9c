import pytest
from gate_suites import OR, commit_all, write_suite

from bnlkit import InputError, load
from bnlkit.testing import (
    CaveatWarning,
    assert_attractors,
    assert_different,
    assert_equivalent,
    assert_safe,
    assert_translates,
)


@pytest.fixture(autouse=True)
def among_models(tmp_path, monkeypatch):
    write_suite(tmp_path)
    monkeypatch.chdir(tmp_path)


def test_equivalence_of_paths_models_and_revisions(tmp_path):
    assert_equivalent(load("and.bnl"), tmp_path / "same.bnl")
    assert_equivalent("double.json", "triple.json", domain="0:1", compare="within:1", format="e5m2", timeout=300)
    commit_all(tmp_path)
    (tmp_path / "and.bnl").write_text(OR)
    assert_different("and.bnl@HEAD", "and.bnl")
    with pytest.raises(AssertionError, match="proved, expected refuted"):
        assert_different("and.bnl", "or.bnl")


def test_the_counterexample_is_in_the_message():
    with pytest.raises(AssertionError, match=r"(?s)refuted, expected proved.*input: x = 1\n.*y +2 +3 +<- differs"):
        assert_equivalent("double.json", "triple.json", domain="1:1")
    assert_safe("double.json", "nine.vnnlib")
    with pytest.raises(AssertionError, match=r"(?s)input: x = 4\n.*output: 12"):
        assert_safe("triple.json", "nine.vnnlib", domain="4:4")
    with pytest.raises(AssertionError, match="reached in round 1"):
        assert_safe("and.bnl", never="Y")


@pytest.mark.parametrize("assertion", [assert_equivalent, assert_different])
def test_unknown_fails_either_way(assertion):
    with pytest.raises(AssertionError, match=r"(?s)unknown, expected .*time limit"):
        assertion("late.bnl", "never.bnl", timeout=0.2)


def test_translations():
    assert_translates("double.json", to=["bnl"])
    with pytest.raises(AssertionError, match="unknown"):
        assert_translates("double.json", timeout=1e-9)


def test_attractors():
    assert_attractors("toggle.bnet", "toggle.json", update=True)
    assert_attractors("toggle.bnet", "toggle.json")
    with pytest.raises(AssertionError, match="Attractors lost: 2"):
        assert_attractors("toggle.bnet", "toggle.json", set={"A": 1})
    with pytest.raises(AssertionError, match="only 1 of 3"):
        assert_attractors("toggle.bnet", "toggle.json", limit=1)
    with pytest.raises(InputError, match="no option 'halting'"):  # its verdict says nothing about the baseline
        assert_attractors("toggle.bnet", "toggle.json", halting=True)
    with pytest.raises(InputError, match="not a baseline"):
        assert_attractors("toggle.bnet", "double.json", update=True)


def test_bad_input_is_no_failed_assertion():
    with pytest.raises(InputError, match=r"gone\.bnl"):
        assert_different("and.bnl", "gone.bnl")
    with pytest.raises(InputError, match="did you mean 'domain'"):
        assert_equivalent("double.json", "triple.json", domian="0:0")
    with pytest.raises(InputError, match="give the format when loading it"):
        assert_equivalent(load("double.json"), "double.json", format="fp16")


def test_a_pass_that_shows_nothing_is_a_warning():
    model = load("and.bnl")
    with pytest.warns(CaveatWarning, match="compared with itself"):
        assert_equivalent(model, model)
    assert_attractors("toggle.bnet", "toggle.json", update=True)
    with pytest.warns(CaveatWarning, match="updated: .* differ from those that it held"):
        assert_attractors("toggle.bnet", "toggle.json", update=True, set={"A": 1})


def test_an_empty_right_format_is_refused():
    for model in ("double.json", load("double.json")):
        with pytest.raises(InputError, match="unknown number format"):
            assert_equivalent(model, model, right_format="")
