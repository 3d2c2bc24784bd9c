"""The two promises: programs written against the release keep working, and files that it wrote keep their meaning.

released/ was recorded from commit a41931d. A failure here is a broken promise, so mend the code and not the record,
unless the release's answer was wrong.
"""

import json
from pathlib import Path

import click
import promises
import pytest
from promises import RELEASED, broken_calls, flattened, lost

import bnlkit

INTERFACE = json.loads((RELEASED / "interface.json").read_text())
ANSWERS = json.loads((RELEASED / "answers.json").read_text())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    promises.lay_out(tmp_path)
    monkeypatch.chdir(tmp_path)


def test_public_names_and_signatures():
    assert broken_calls(INTERFACE["signatures"], promises.signatures()) == {}


def test_commands_flags_and_choices():
    assert broken_calls(INTERFACE["options"], promises.options(INTERFACE["options"])) == {}


def test_result_fields(folder):
    assert broken_calls(INTERFACE["result fields"], promises.result_fields()) == {}


@pytest.mark.parametrize("line", promises.COMMANDS)
def test_exit_codes_json_and_files(line, bnl, folder, no_word_search):
    """Without the search, a translation is proved word by word only if its names still mean what they did."""
    finished = bnl(*line.split(), "--json")
    assert lost(ANSWERS[line], promises.answer(line, finished.code, finished.out)) == {}, finished.err


def test_the_record_covers_each_exit_code_and_the_word_proofs():
    assert list(ANSWERS) == promises.COMMANDS
    assert {answer["exit code"] for answer in ANSWERS.values()} == {0, 1, 2, 3}
    for pair in ("layered.json layered.bnl", "curved.json curved.bnl.gz", "looped.json looped.bnl"):
        assert ANSWERS[f"equiv {pair}"]["words that the proof cut at"] > 3
    assert ".pow2 " in ANSWERS["translate looped.json -o new.bnl"]["word names"]


@pytest.mark.parametrize("kind", INTERFACE["gate keys"])
def test_gate_keys(kind, folder):
    """The whole suite is read before any check runs, so running one shows that all keys and values are taken."""
    models = json.dumps(["swap.bnl"] * (2 if kind == "equiv" else 1))
    checks = [
        f'[[check]]\nname = "{number}"\nkind = "{kind}"\nmodels = {models}\n{line}\n'
        for number, line in enumerate(INTERFACE["gate keys"][kind])
    ]
    Path("keys.toml").write_text(Path("suite.toml").read_text() + "".join(checks))
    assert bnlkit.run_gate("keys.toml", only=["same"], cache=False).passed


def test_an_emitted_folder_is_still_ours_and_its_index_keeps_its_fields(bnl, folder):
    released = json.loads(Path("proof/index.json").read_text())
    assert bnl("equiv", "slow_swap.bnl", "slow_swap.sfc", "--emit", "proof", "--engine", "pdr").code == 0
    index = json.loads(Path("proof/index.json").read_text())
    assert lost(flattened(released, free=True), flattened(index, free=True)) == {}
    assert lost({key: released[key] for key in ("bnlkit", "version", "verdict", "miter")}, index) == {}
    assert index["obligations"][0] | {"claim": ""} == released["obligations"][0] | {"claim": ""}


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        (lambda a, b=1, c=0, *, d=2, e=3: None, True),
        (lambda a=0, b=1, d=2: None, True),
        (lambda a, *, b=1, d=2: None, False),
        (lambda a, c=0, b=1, *, d=2: None, False),
        (lambda x, b=1, *, d=2: None, False),
        (lambda a, b=1: None, False),
        (lambda a, b=5, *, d=2: None, False),
        (lambda a, b=1, *, d=2, e: None, False),
    ],
)
def test_a_signature_may_only_grow(today, kept):
    released = promises.signature("f", lambda a, b=1, *, d=2: None)
    assert (broken_calls(released, promises.signature("f", today)) == {}) == kept


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        ([click.Option(["--to"], type=click.Choice(["a", "b", "c"])), click.Option(["--new"])], True),
        ([click.Option(["--to"])], True),
        ([click.Option(["--to"], type=click.Choice(["a"]))], False),
        ([click.Option(["--to"], is_flag=True)], False),
        ([click.Option(["--into"])], False),
        ([click.Option(["--to"]), click.Argument(["new"])], False),
    ],
)
def test_a_command_may_only_grow(today, kept):
    released = promises.options(root=click.Command("", params=[click.Option(["--to"], type=click.Choice(["a", "b"]))]))
    assert (broken_calls(released, promises.options(released, click.Command("", params=today))) == {}) == kept


def test_json_may_only_grow():
    def kept(**today):
        return not lost(flattened({"delay": 3, "seconds": 0.5}), flattened(today))

    assert kept(delay=3, seconds=2.0, new=1)
    assert not kept(delay=4, seconds=0.5) and not kept(delay=3) and not kept(delay=3, seconds="0.5")
