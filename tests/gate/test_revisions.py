"""`PATH@REV`, and the files that a model or an option refers to."""

import gzip
import shutil

import onnx
import pytest
from gate_suites import AND, OR, PROVED, commit_all, equiv, git, verdicts, write_suite

from bnlkit import InputError, run_gate
from bnlkit.gate.suite.references import parse_reference
from bnlkit.gate.suite.snapshots import Snapshots


def taken(folder, text):
    return Snapshots(folder).take(parse_reference(text, folder))


def test_a_model_is_compared_with_its_past(tmp_path):
    suite = write_suite(tmp_path / "sub dir", equiv("past", "and.bnl@main", "and.bnl"))
    first = commit_all(tmp_path)
    assert run_gate(suite).passed
    (suite.parent / "and.bnl").write_text(OR)
    (check,) = run_gate(suite).checks
    assert (check.verdict, check.files[0].commit) == ("refuted", first)
    commit_all(tmp_path)
    assert run_gate(suite).passed
    for revision in ("HEAD~1", "HEAD@{1}", first[:8]):
        assert taken(suite.parent, f"and.bnl@{revision}").content == AND.encode()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("and.bnl@nowhere", "knows no revision 'nowhere'"),
        ("and.bnl@HEAD~5", "shallow clone"),
        ("and.bnl@", "no revision after the @"),
        ("gone.bnl@HEAD", "has no file 'gone.bnl'"),
        ("and.bnl@--output=made", "knows no revision"),
        ("and.bnl@HEAD; touch made", "knows no revision"),
        ("$(touch made).bnl@HEAD", "has no file"),
        ("and.bnl@^HEAD", "knows no revision"),
    ],
)
def test_a_bad_revision_is_reported_before_any_check_runs(bnl, tmp_path, monkeypatch, model, words):
    monkeypatch.chdir(tmp_path)
    write_suite(tmp_path, PROVED, equiv("past", model, "and.bnl"))
    commit_all(tmp_path)
    done = bnl("gate")
    assert done.code == 2 and words in done.err and "check 2" in done.err
    assert not list(tmp_path.glob("made*")) and not (tmp_path / ".bnl-cache").exists()


def test_outside_a_repository_and_without_git(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    with pytest.raises(InputError, match="in no git repository"):
        taken(tmp_path, "and.bnl@HEAD")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="cannot run git"):
        taken(tmp_path, "and.bnl@HEAD")


def test_links_compression_and_removed_folders_are_as_they_were(tmp_path):
    for folder, content in (("v1", AND), ("v2", OR)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "m.bnl.gz").write_bytes(gzip.compress(content.encode()))
    (tmp_path / "current").symlink_to("v1")
    commit_all(tmp_path)
    (tmp_path / "current").unlink()
    (tmp_path / "current").symlink_to("v2")
    shutil.rmtree(tmp_path / "v1")
    assert taken(tmp_path, "current/m.bnl.gz").content == OR.encode()
    assert (
        taken(tmp_path, "current/m.bnl.gz@HEAD").content == taken(tmp_path, "v1/m.bnl.gz@HEAD").content == AND.encode()
    )


def test_an_at_sign_may_be_part_of_a_name(tmp_path):
    (tmp_path / "m.v2@small.bnl").write_text(AND)
    (tmp_path / "m@small.bnl").write_text(OR)
    commit_all(tmp_path)
    assert taken(tmp_path, "m.v2@small.bnl").content == AND.encode()
    assert taken(tmp_path, "m@small.bnl@HEAD").content == OR.encode()


def test_the_variables_of_a_git_hook_do_not_move_paths(tmp_path, monkeypatch):
    write_suite(tmp_path / "sub")
    (tmp_path / "and.bnl").write_text(OR)
    commit_all(tmp_path)
    monkeypatch.setenv("GIT_DIR", str(tmp_path / ".git"))
    assert taken(tmp_path / "sub", "and.bnl@HEAD").content == AND.encode()


def test_an_lfs_pointer_goes_through_the_filter_or_is_refused(tmp_path):
    (tmp_path / "m.bnl").write_text("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n")
    (tmp_path / ".gitattributes").write_text("*.bnl filter=store\n")
    (tmp_path / "stored").write_text(AND)
    commit_all(tmp_path)
    for text in ("m.bnl", "m.bnl@HEAD"):
        with pytest.raises(InputError, match="Git LFS pointer"):
            taken(tmp_path, text)
    git(tmp_path, "config", "filter.store.smudge", "cat stored")
    assert taken(tmp_path, "m.bnl@HEAD").content == AND.encode()


def test_external_data_is_part_of_a_model(tmp_path, examples):
    suite = write_suite(tmp_path, equiv("past", "net.onnx@HEAD", "net.onnx", format="e4m3", domain="1:1,..."))
    external = {"save_as_external_data": True, "location": "net.data", "size_threshold": 0}
    onnx.save(onnx.load(examples / "iris.onnx"), tmp_path / "net.onnx", **external)
    commit_all(tmp_path)
    assert verdicts(run_gate(suite)) == {"past": "proved"}
    (tmp_path / "net.data").write_bytes(b"\x1f\x8b".ljust((tmp_path / "net.data").stat().st_size, b"\0"))
    assert verdicts(run_gate(suite)) == {"past": "refuted"}
    (tmp_path / "net.data").unlink()
    with pytest.raises(InputError, match=r"external data 'net\.data': it is missing"):
        run_gate(suite)


@pytest.mark.parametrize("location", ["../weights", "a/../../weights", "{outside}", "link"])
def test_external_data_stays_in_the_folder(tmp_path, examples, location):
    (tmp_path / "weights").write_bytes(bytes(1000))
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "link").symlink_to("../weights")
    model = onnx.load(examples / "iris.onnx")
    onnx.external_data_helper.set_external_data(
        model.graph.initializer[0], location.format(outside=tmp_path / "weights")
    )
    (tmp_path / "inner" / "net.onnx").write_bytes(model.SerializeToString())
    with pytest.raises(InputError, match="outside the model's folder"):
        taken(tmp_path / "inner", "net.onnx")


POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12345\n"


@pytest.mark.parametrize("name", ["m.onnx", "m.json", "m.bnl.gz", "m.aig", "m.sbml", "p.vnnlib", "net.data"])
def test_a_pointer_is_named_as_one_by_the_gate_and_by_the_commands(bnl, tmp_path, examples, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    external = {"save_as_external_data": True, "location": "net.data", "size_threshold": 0}
    onnx.save(onnx.load(examples / "iris.onnx"), "net.onnx", **external)
    (tmp_path / name).write_text(POINTER)
    models = {"p.vnnlib": ["double.json", name], "net.data": ["net.onnx"]}.get(name, [name])
    suite = write_suite(tmp_path, {"kind": "check", "models": models})
    for done in (bnl("gate", suite), bnl("check", *models)):
        assert done.code == 2 and name in done.err and "Git LFS pointer" in done.err


def test_the_reason_of_git_holds_no_password(tmp_path):
    (tmp_path / "m.bnl").write_text(POINTER)
    (tmp_path / ".gitattributes").write_text("*.bnl filter=store\n")
    (tmp_path / "reason").write_text("Downloading m.bnl\nno access to https://ci:secret@example.invalid/lfs\n")
    commit_all(tmp_path)
    git(tmp_path, "config", "filter.store.smudge", "cat reason >&2; false")
    git(tmp_path, "config", "filter.store.required", "true")
    with pytest.raises(InputError, match=r"git says: no access to https://example\.invalid/lfs"):
        taken(tmp_path, "m.bnl@HEAD")
