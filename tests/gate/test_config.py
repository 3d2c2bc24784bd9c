import html
import random
import shlex

import click
import pytest
from gate_suites import FATES, PROVED, REFUTED, commit_all, equiv, write_suite

from bnlkit import InputError, run_gate
from bnlkit.cli.main import bnl as group
from bnlkit.gate.suite.config import read_suite
from bnlkit.gate.suite.keys import OPTIONS


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (REFUTED | {"timeuot": 5}, ["line 10, check 2 ('changed')", "'timeuot'", "did you mean 'timeout'"]),
        (REFUTED | {"right_fromat": "fp16"}, ["did you mean 'right-format'"]),
        (REFUTED | {"kind": "equivalent"}, ["line 8", "did you mean 'equiv'"]),
        (REFUTED | {"basins": True}, ["is a key of attractors"]),
        ({"models": ["and.bnl"], "format": "fp16"}, ["there is no kind"]),
        ({"knid": "equiv"}, ["did you mean 'kind'"]),
        (REFUTED | {"models": ["and.bnl"]}, ["takes two models"]),
        (REFUTED | {"model": "and.bnl"}, ["both model and models"]),
        (REFUTED | {"models": ["and.bnl", "gone.bnl"]}, ["check 2", "gone.bnl", "No such file"]),
        (REFUTED | {"models": ["and.bnl", 3]}, ["expected text"]),
        (REFUTED | {"expect": "unknown"}, ["use proved, refuted"]),
        (REFUTED | {"timeout": 0}, ["positive number of seconds"]),
        (REFUTED | {"timeout": "60"}, ["found the text '60'"]),
        (REFUTED | {"strong": "false"}, ["true or false"]),
        (REFUTED | {"format": "fp61"}, ["did you mean 'fp16'"]),
        (REFUTED | {"right-format": "fp16", "right_format": "bf16"}, ["stands twice"]),
        (REFUTED | {"engine": "sta"}, ["unknown engine"]),
        (REFUTED | {"domain": "1:0"}, ["is empty"]),
        (REFUTED | {"domain": "gone.vnnlib"}, ["gone.vnnlib", "No such file"]),
        (REFUTED | {"name": "same"}, ["check 1 has the same name"]),
        ({"kind": "prove", "model": "and.bnl", "to": []}, ["nothing would be proved"]),
        (FATES, ["there is no baseline toggle.json", "--update"]),
        (FATES | {"halting": True}, ["remove baseline"]),
        (FATES | {"set": ["A=0", "A=1"]}, ["'A' is set twice"]),
    ],
)
def test_a_bad_check_is_reported_before_any_runs(bnl, tmp_path, check, words):
    done = bnl("gate", write_suite(tmp_path, PROVED, check), "--junit", tmp_path / "out.xml")
    assert (done.code, done.out) == (2, "")
    assert all(word in done.err for word in ["bnl.toml", *words]), done.err
    assert not (tmp_path / ".bnl-cache").exists() and not (tmp_path / "out.xml").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "has no checks"),
        ("check = []", "has no checks"),
        ("[check]\nkind = 'equiv'", "double brackets"),
        ("[[checks]]\nkind = 'equiv'", "did you mean 'check'"),
        ("format = 'fp16'\n[[check]]", "move it into a [[check]]"),
        ("version = 2\nnovel = 1", "upgrade bnlkit"),
        ("[[check]]\nkind = equiv", "line 2"),
        ('[[check]]\nmodel = "models\\old.bnl"', "write paths with /"),
        ("a = " + "[" * 5000, "nested"),
        ("[tool.ruff]", "no [tool.bnl]"),
    ],
)
def test_a_bad_suite_is_an_error(bnl, tmp_path, text, words):
    (tmp_path / "bnl.toml").write_text(text)
    done = bnl("gate", tmp_path, "--json")
    assert done.code == 2 and words in done.json["error"]


def test_pyproject_is_found_from_a_folder_below_and_paths_follow_it(bnl, tmp_path, monkeypatch):
    own = write_suite(tmp_path, PROVED)
    text = own.read_text().replace("[[check]]", "[[tool.bnl.check]]")
    (tmp_path / "pyproject.toml").write_text(f"[project]\nname = 'x'\n[tool.bnl]\ntimeout = 77\n{text}")
    (tmp_path / "deep").mkdir()
    monkeypatch.chdir(tmp_path / "deep")
    assert "pyproject.toml do not run" in bnl("gate").err
    own.unlink()
    assert read_suite().entries[0].timeout == 77
    assert bnl("gate").code == 0
    (tmp_path / "deep" / ".git").mkdir()
    assert "--init" in bnl("gate").err


def test_only_names_existing_checks(bnl, tmp_path):
    suite = write_suite(tmp_path, PROVED, REFUTED)
    assert [check["name"] for check in bnl("gate", suite, "--only", "same", "--json").json["checks"]] == ["same"]
    done = bnl("gate", suite, "--only", "sane")
    assert done.code == 2 and "did you mean 'same'" in done.err


@pytest.mark.parametrize("kind", OPTIONS)
def test_keys_mirror_the_options_of_the_commands(kind):
    options = group.get_command(None, kind).params
    flags = {option.opts[-1][2:].replace("-", "_") for option in options if isinstance(option, click.Option)}
    outputs = {"json", "timeout", "emit", "vcd", "witness", "result", "plot", "csv", "certificate", "save_input"}
    own = {"check": {"property"}, "attractors": {"baseline", "compare"}}.get(kind, set())
    assert set(OPTIONS[kind]) == flags - outputs | own


def test_the_command_of_a_failure_reproduces_it(bnl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "my modèls"
    checks = [
        equiv("-it's scaled", "double.json", "triple.json", domain="-1:1", compare="within:0.5", format="e5m2"),
        {"kind": "check", "models": ["triple.json", "nine.vnnlib"], "domain": "nine.vnnlib"},
        {"kind": "check", "model": "and.bnl", "never": "Y & A"},
        {"kind": "attractors", "model": "toggle.bnet", "halting": True},
        equiv("-it's history", "and.bnl@HEAD", "or.bnl"),
    ]
    write_suite(folder, *checks)
    commit_all(folder)
    for check in run_gate(folder).checks:
        again = bnl(*shlex.split(check.command)[1:])
        assert (check.verdict, again.code) == ("refuted", 1), check.command


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_suite_reads_as_people_save_it(tmp_path, encoding):
    suite = write_suite(tmp_path, PROVED | {"name": "café"})
    clean = read_suite(suite)
    suite.write_bytes(suite.read_text().rstrip().replace("\n", "\r\n").replace(" = ", "\t=\t").encode(encoding))
    assert read_suite(suite) == clean


def test_fuzzed_suites_are_read_or_refused(tmp_path):
    rng, refused = random.Random(1), 0
    suite = write_suite(tmp_path, PROVED | {"domain": "0:1", "timeout": 5}, FATES | {"set": ["A=0"], "inputs": 1})
    lines = suite.read_text().splitlines()
    values = ["nan", "-1", "true", '""', "[]", "[[1]]", "{a.b=1}", "{a=nan}", "1979-05-27", '"\\u0000"', '"a.b@"']
    values += ["0x" + "f" * 5000, '["=", "x"]', "[{}]", '"1e999999"']
    for _ in range(800):
        mutant, at = list(lines), rng.randrange(len(lines))
        key = rng.choice([lines[at].partition(" ")[0], rng.choice([*OPTIONS["attractors"], "version", "check"])])
        cut = rng.randrange(len(lines[at]) + 1)
        mutant[at] = rng.choice([f"{key} = {rng.choice(values)}", lines[at][:cut] + lines[at][cut + 1 :], ""])
        suite.write_text("\n".join(mutant))
        try:
            assert read_suite(suite).entries
        except InputError as error:
            assert "bnl.toml" in str(error)
            refused += 1
    assert 200 < refused < 800


def test_init_writes_a_suite_that_guards_the_models_nearby(bnl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old one.bnl").write_text("A :- A\n.print A\n")
    commit_all(tmp_path)
    (tmp_path / "new.bnl").write_text("A :- !A\n.print A\n")
    (tmp_path / "package.json").write_text("{}")
    assert bnl("gate", "--init").code == 0
    assert [(check.kind, check.verdict) for check in run_gate().checks] == [("prove", "proved"), ("equiv", "proved")]
    (tmp_path / "old one.bnl").write_text("A :- !A\n.print A\n")
    assert bnl("gate").code == 1
    written = (tmp_path / "bnl.toml").read_text()
    assert bnl("gate", "--init").code == 2 and (tmp_path / "bnl.toml").read_text() == written


def test_a_starter_without_models_does_not_pass_and_its_examples_are_valid(bnl, tmp_path):
    assert bnl("gate", "--init", tmp_path).code == 0
    assert bnl("gate", tmp_path).code == 2
    text = (tmp_path / "bnl.toml").read_text()
    (tmp_path / "bnl.toml").write_text(text[text.index("\n# [[check]]") :].replace("\n# ", "\n"))
    assert {entry.kind for entry in read_suite(tmp_path).entries} == set(OPTIONS)


def test_a_run_of_some_checks_says_so_in_every_report(bnl, tmp_path):
    suite, said = write_suite(tmp_path, PROVED, REFUTED), "but only 1 of the suite's 2 checks were selected"
    reports = {kind: tmp_path / f"out.{kind}" for kind in ("junit", "markdown", "html")}
    done = bnl("gate", suite, "--only", "same", *(f"--{kind}={path}" for kind, path in reports.items()))
    assert done.code == 0 and said in done.out.splitlines()[-1]
    assert all(said in html.unescape(path.read_text()) for path in reports.values())
    result = run_gate(suite, only=(name for name in ["changed"]))  # which can be read only once
    assert not result and not result.checks[0] and len(result.caveats) == 1
    assert run_gate(suite, only=["same", "changed"]).caveats == ()


@pytest.mark.parametrize("table", ['[[tool."bnl".check]]', "[[ tool . bnl . check ]]", "[tool]\n[[tool.'bnl'.check]]"])
def test_the_nearest_suite_is_found_however_its_table_is_spelled(tmp_path, monkeypatch, table):
    write_suite(tmp_path, PROVED)
    own = write_suite(tmp_path / "inner", REFUTED)
    (own.parent / "pyproject.toml").write_text(own.read_text().replace("[[check]]", table))
    monkeypatch.chdir(own.parent)
    assert run_gate().caveats == ("bnl.toml is used, so the checks in pyproject.toml do not run",)
    own.unlink()
    assert [check.name for check in run_gate().checks] == ["changed"]


@pytest.mark.parametrize("stray", ["timeout = 5", "[[checks]]", "[[tool.bnlkit.check]]"])
def test_keys_beside_the_table_of_the_suite_are_refused(tmp_path, stray):
    suite = write_suite(tmp_path, PROVED)
    suite.write_text(f"{stray}\n" + suite.read_text().replace("[[check]]", "[[tool.bnl.check]]"))
    with pytest.raises(InputError, match=r"stands outside \[tool\.bnl\]"):
        read_suite(suite)


def test_a_key_that_no_model_has_a_use_for_changes_no_verdict_and_is_named(tmp_path):
    keys = {"format": "e2m1", "encoding": "binary"}
    for check in run_gate(write_suite(tmp_path, PROVED | keys, REFUTED | keys | {"expect": "refuted"})).checks:
        assert check.passed and sorted(text.partition(" has no effect")[0] for text in check.notices) == sorted(keys)


def test_init_says_which_models_got_no_check(bnl, tmp_path):
    for number in range(23):
        (tmp_path / f"m{number:02}.bnl").write_text("A :- A\n.print A\n")
    done, said = bnl("gate", "--init", tmp_path, "--junit", tmp_path / "out.xml"), "3 more models have no check"
    assert said in done.out and said in (tmp_path / "bnl.toml").read_text() and "no effect" in done.err
    assert len(read_suite(tmp_path).entries) == 20
