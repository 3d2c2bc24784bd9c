"""What a reader leaves out stands in every report, also of a check that passes."""

import html
from dataclasses import replace

import pytest
from gate_suites import AND, FATES, OR, PROVED, REFUTED, equiv, write_suite
from junitparser import JUnitXml
from markdown_it import MarkdownIt

from bnlkit import run_gate
from bnlkit.model import io
from bnlkit.report.suites import markdown
from bnlkit.testing import CaveatWarning, assert_different, assert_equivalent

CAVEAT = "the <last> rule is left out"


@pytest.fixture(autouse=True)
def a_reader_that_leaves_something_out(tmp_path, monkeypatch):
    """Of each file with the comment `partial`. Forked workers inherit it."""

    def parse(data, *rest, whole=io.parse):
        model = whole(data, *rest)
        return replace(model, caveats={"rules": CAVEAT}) if b"# partial" in data else model

    monkeypatch.setattr(io, "parse", parse)
    monkeypatch.chdir(write_suite(tmp_path).parent)
    (tmp_path / "part.bnl").write_text(AND + "# partial\n")


def as_read(document):
    return html.unescape(MarkdownIt("commonmark").enable("table").render(document))


@pytest.mark.parametrize(
    "check",
    [
        equiv("c", "part.bnl", "same.bnl"),
        equiv("c", "or.bnl", "part.bnl", expect="refuted"),
        {"kind": "check", "model": "part.bnl", "never": "Y & !A"},
        {"kind": "prove", "model": "part.bnl", "to": "sc"},
    ],
)
def test_every_report_of_a_passing_check_has_its_caveats(bnl, tmp_path, check):
    suite = write_suite(tmp_path, check, PROVED)
    for cached in (False, True):
        done = bnl("gate", suite, "--junit=out.xml", "--markdown=out.md", "--html=out.html")
        assert done.code == 0 and ("2 from the cache" in done.out) == cached and "1 with caveats" in done.out
        found, plain = bnl("gate", suite, "--json").json["checks"]
        assert found["headline"].endswith(CAVEAT) and found["caveats"][0].endswith(CAVEAT) and plain["caveats"] == []
        ((case, _),) = JUnitXml.fromfile("out.xml")
        page, summary = (tmp_path / "out.html").read_text(), (tmp_path / "out.md").read_text()
        for report in (done.out, case.system_out, as_read(summary), html.unescape(page)):
            assert found["headline"] in report
        assert '<details id="check-1" open>' in page and "<last>" not in page


def test_the_headline_of_prove_has_each_caveat_once(bnl):
    first_line = bnl("prove", "part.bnl").out.splitlines()[0]
    assert first_line.endswith(f"in every round; but {CAVEAT}")
    assert bnl("prove", "part.bnl", "--json").json["caveats"] == [CAVEAT]


@pytest.mark.parametrize("check", [equiv("c", "and.bnl", "m.bnl"), {"kind": "check", "model": "m.bnl", "never": "Y"}])
def test_a_replayed_counterexample_keeps_the_caveats(tmp_path, check):
    suite = write_suite(tmp_path, check | {"expect": "refuted"})
    for content in (OR, OR + "# partial\n"):
        (tmp_path / "m.bnl").write_text(content)
        (found,) = run_gate(suite).checks
    assert found.passed and found.result["engine"] == "replay" and found.headline.endswith(CAVEAT)


def test_an_assertion_that_passes_warns_of_them():
    with pytest.warns(CaveatWarning, match=f"proved: .*{CAVEAT}") as warned:
        assert_equivalent("part.bnl", "same.bnl")
    assert warned[0].filename == __file__
    with pytest.warns(CaveatWarning, match=f"refuted: .*{CAVEAT}"):
        assert_different("part.bnl", "or.bnl")


def test_a_baseline_says_how_much_it_compares(tmp_path):
    checks = [FATES, FATES | {"name": "counts", "compare": "counts"}]
    suite = write_suite(tmp_path, *checks, FATES | {"name": "fixed", "baseline": "fixed.json", "fixed-points": True})
    assert run_gate(suite, update=True).checks[0].headline == "updated: the baseline now holds the attractors"
    assert [check.headline for check in run_gate(suite).checks] == [
        "proved: the attractors are those of the baseline",
        "proved: the numbers of attractors of each length are those of the baseline",
        "proved: the fixed points are those of the baseline",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("passing", "failing", "name", "reason"),
    [(30_000, 1, "n", None), (1, 4_000, "n", None), (300, 300, "é<|" * 3_000, None), (1, 1, "n", "&\n" * 300_000)],
    ids=["many passes", "many failures", "long names", "a long reason"],
)
def test_a_long_summary_fits_and_keeps_what_matters(tmp_path, passing, failing, name, reason):
    result = run_gate(write_suite(tmp_path, PROVED, REFUTED, equiv("partial", "part.bnl", "same.bnl")))
    good, bad, partial = result.checks
    assert b"shortened" not in markdown.render(result)
    bad = replace(bad, reason=reason)
    checks = [replace(good, name=name)] * passing + [replace(bad, name="the first failure")]
    checks += [replace(bad, name=name)] * (failing - 1) + [partial]
    document = markdown.render(replace(result, checks=tuple(checks))).decode()
    assert len(document.encode()) < 2**20
    assert document.startswith(f"## bnl gate failed\n\n{passing + 1} passed, {failing} failed, 1 with caveats")
    assert "This report is shortened" in document
    assert "### the first failure\n\n**refuted, expected proved**\n\nrefuted: Y differs in round 1" in document
    assert ("Reproduce it with" in document) == (reason is None)
    assert "rule is left out" in document


def test_attractors_and_halting_keep_the_caveats_too(tmp_path):
    halts = {"name": "halts", "kind": "attractors", "model": "part.bnl", "halting": True}
    suite = write_suite(tmp_path, FATES | {"model": "part.bnl"}, halts)
    for result in (run_gate(suite, update=True), run_gate(suite)):
        assert result.passed and all(check.headline.endswith(f"; but {CAVEAT}") for check in result.checks)
