import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from gate_suites import FATES, PROVED, REFUTED, commit_all, equiv, scaler, write_suite
from junitparser import Error, Failure, JUnitXml
from markdown_it import MarkdownIt

from bnlkit import run_gate
from bnlkit.report.blocks import printable
from bnlkit.report.suites import html, junit, markdown

MARKUP = "</pre><script>document.title='run'</script> | **b** _i_ `c` [l](x) &amp; $m$ ]]> \\ {title}"
NAME = f"{MARKUP}\x1b[31m\n# h"
SHOWN = f"{MARKUP}\\x1b[31m\\n# h"
NODE, FILE, GENE = "<img src=x>|*y*", "<u>'a\"|&.json", "<b>$g$"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Every kind of outcome, with markup wherever a user can write it."""
    folder = tmp_path_factory.mktemp("suite")
    for name, weight in ((FILE, "2"), ("triple.json", "3")):
        (folder / name).write_text(scaler(weight).replace('"y"', f'"{NODE}"'))
    genes = '{"bnlkit": "network", "format": "e2m1", "nodes": [{"name": "%s", "bias": "%s", "output": true}]}'
    (folder / "genes.json").write_text(genes % (GENE, "1"))
    commit_all(folder)
    checks = [
        PROVED,
        equiv(NAME, f"{FILE}@HEAD", "triple.json", domain="1:1"),
        REFUTED,
        equiv("late", "late.bnl", "never.bnl", timeout=0.1),
        equiv("broken", "and.bnl", FILE),
        FATES | {"model": "genes.json"},
    ]
    suite = write_suite(folder, *checks)
    run_gate(suite, only="fates", update=True)
    (folder / "genes.json").write_text(genes % (GENE, "2"))
    return run_gate(suite)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_junit_is_read_by_junitparser(result):
    (suite,) = JUnitXml.fromstring(junit.render(result))
    cases = list(suite)
    assert (suite.tests, suite.failures, suite.errors, suite.skipped) == (6, 3, 2, 0)
    assert [[type(each) for each in case.result] for case in cases] == [
        [kind] * bool(kind) for kind in (None, Failure, Failure, Error, Error, Failure)
    ]
    assert cases[1].name == SHOWN and NODE in cases[1].result[0].text and "<- differs" in cases[1].result[0].text
    assert "time limit" in cases[3].result[0].message


def test_markdown_keeps_names_as_text(result):
    page = Page(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown.render(result).decode()))
    assert set(page.tags) == {"h2", "h3", "p", "strong", "pre", "table", "thead", "tbody", "tr", "th", "td"}
    assert page.texts.count(SHOWN) == 2 and {NODE, GENE, f"{FILE}@HEAD"} <= set(page.texts)


def test_the_terminal_gets_no_control_characters(bnl, result):
    done = bnl("gate", result.suite)
    assert done.code == 2 and done.out.count(SHOWN) == 2 and "\x1b" not in done.out + done.err


def require_a_complete_page(source, result, pictures):
    page = Page(source)
    assert not {"script", "img", "b", "u", "link", "iframe"} & set(page.tags)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert page.texts.count(SHOWN) == 2 and {NODE, GENE, "bnl gate failed"} <= set(page.texts)
    assert {printable(check.command) for check in result.checks} <= set(page.texts)
    assert page.tags.count("svg") == pictures and page.tags.count("figure") == 2


def test_without_matplotlib_the_page_has_tables_of_states(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    require_a_complete_page(html.render(result).decode(), result, pictures=0)


def test_the_page_in_chromium(result, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    (tmp_path / "page.html").write_bytes(html.render(result))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"]
    no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [browser, *(f"--{flag}" for flag in flags.split()), *places, no_hosts, (tmp_path / "page.html").as_uri()]
    document = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    require_a_complete_page(document, result, pictures=2)
    assert "<title>bnl gate failed</title>" in document

    from matplotlib.image import imread

    pixels = (imread(tmp_path / "page.png")[..., :3] * 255).round()
    assert (pixels == [0xB4, 0x23, 0x18]).all(axis=-1).any()  # the red of a failure: the policy let the style apply


def test_all_reports_come_from_one_run(bnl, tmp_path):
    suite, out = write_suite(tmp_path, REFUTED), tmp_path / "new" / "folder"
    done = bnl("gate", suite, "--json", *(f"--{kind}={out / kind}" for kind in ("junit", "markdown", "html")))
    found = done.json["checks"][0]["result"]["counterexample"]["input"]
    assert done.code == 1
    assert all(f"A = {found[0]}, B = {found[1]}" in path.read_text() for path in out.iterdir())
    assert len(list(out.iterdir())) == 3


@pytest.mark.parametrize("target", ["and.bnl", "bnl.toml", "and.bnl/below", ".", "twice"])
def test_a_report_that_cannot_be_written_is_refused_first(bnl, tmp_path, target):
    suite = write_suite(tmp_path, PROVED)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert bnl("gate", suite, "--junit", tmp_path / "twice", "--html", tmp_path / target).code == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
