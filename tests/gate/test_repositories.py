"""Revisions in submodules, in other repositories and in the checkouts that CI makes."""

import os
import shutil
import tomllib

import pytest
from gate_suites import AND, OR, SAME, commit_all, equiv, git, write_suite

from bnlkit import InputError, run_gate
from bnlkit.testing import CaveatWarning, assert_different, assert_equivalent

LOCAL = ("-c", "protocol.file.allow=always")
needs_lfs = pytest.mark.skipif(not shutil.which("git-lfs"), reason="git-lfs is not on the PATH")


@pytest.fixture(autouse=True)
def no_settings_of_the_user(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path))


def repository(folder, content=AND):
    """With the model m.bnl."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "m.bnl").write_text(content)
    commit_all(folder)
    return folder


def add_submodule(outer, inner, path):
    outer.mkdir(exist_ok=True)
    git(outer, "init")
    git(outer, *LOCAL, "submodule", "add", inner.as_uri(), path)
    git(outer, *LOCAL, "submodule", "update", "--init", "--recursive")
    commit_all(outer)
    return outer


def ci_checkout(origin, branch, *options, submodules=()):
    """Detached, with the remote's branches, but with no local branch and no origin/HEAD."""
    folder = origin.with_name("ci")
    folder.mkdir()
    git(folder, "init")
    git(folder, "remote", "add", "origin", origin.as_uri())
    wanted = branch if "--depth=1" in options else "*"
    git(folder, "fetch", *options, "origin", f"+refs/heads/{wanted}:refs/remotes/origin/{wanted}")
    git(folder, "checkout", "--detach", f"origin/{branch}")
    git(folder, *LOCAL, "submodule", "update", "--init", "--recursive", *submodules)
    return folder


def compared(folder, old, new):
    (check,) = run_gate(write_suite(folder, equiv("past", old, new)), cache=False).checks
    return check


@pytest.fixture
def project(tmp_path):
    """Its branch `change` moves the submodule models/ from AND to OR, which is the submodule's own main."""
    models = repository(tmp_path / "models")
    git(models, "tag", "v1")
    outer = add_submodule(tmp_path / "project", models, "models")
    (outer / "current.bnl").symlink_to("models/m.bnl")
    (outer / "linked").symlink_to("models")
    commit_all(outer)
    repository(models, OR)
    git(outer, "checkout", "-b", "change")
    git(outer / "models", *LOCAL, "pull")
    commit_all(outer)
    return outer


@pytest.mark.slow
@pytest.mark.parametrize("path", ["models/m.bnl", "current.bnl", "linked/m.bnl", "linked/../models/m.bnl"])
def test_a_revision_of_a_file_in_a_submodule_is_that_of_the_suite(project, path):
    folder = ci_checkout(project, "change")
    for revision in ("origin/main", "main", "HEAD~1"):
        check = compared(folder, f"{path}@{revision}", path)
        assert (check.verdict, check.caveats) == ("refuted", ())
        assert check.files[0].commit == git(project, "rev-parse", "main")


def test_so_it_is_for_assertions_from_anywhere(project, tmp_path, monkeypatch):
    folder = ci_checkout(project, "change")
    (tmp_path / "link").symlink_to(folder)
    for here, path in (
        (folder, "models/m.bnl"),
        (tmp_path, "ci/models/m.bnl"),
        (folder, f"{tmp_path}/link/current.bnl"),
    ):
        monkeypatch.chdir(here)
        assert_different(f"{path}@origin/main", path)


def test_a_submodule_of_a_submodule(project, tmp_path):
    git(project, "checkout", "main")
    top = add_submodule(tmp_path / "top", project, "vendor/project")
    git(top / "vendor/project", "checkout", "origin/change")
    git(top / "vendor/project", *LOCAL, "submodule", "update")
    path = "../vendor/project/models/m.bnl"
    assert compared(top / "suite", f"{path}@main", path).verdict == "refuted"


def test_a_submodule_that_has_been_removed(project):
    git(project, "rm", "models")
    repository(project, SAME)
    assert compared(project, "models/m.bnl@main", "m.bnl").verdict == "proved"
    assert compared(project, "models/m.bnl@HEAD~1", "m.bnl").verdict == "refuted"


def test_a_missing_revision_is_never_taken_from_the_submodule(project):
    folder = ci_checkout(project, "change", "--depth=1")
    assert git(folder / "models", "rev-parse", "origin/main")
    for revision in ("origin/main", "main", "origin/HEAD", "HEAD~1"):
        with pytest.raises(InputError, match="knows no revision"):
            compared(folder, f"models/m.bnl@{revision}", "models/m.bnl")
    with pytest.raises(InputError, match="fetch-depth: 0"):
        compared(folder, "models/m.bnl@origin/main", "models/m.bnl")


def test_a_submodule_that_lacks_the_commit_is_refused(project):
    folder = ci_checkout(project, "change", submodules=["--depth=1"])
    with pytest.raises(InputError, match=r"submodule 'models' is at the commit .*git fetch origin"):
        compared(folder, "models/m.bnl@origin/main", "or.bnl")
    git(folder, "submodule", "deinit", "models")
    with pytest.raises(InputError, match="git submodule update --init"):
        compared(folder, "models/m.bnl@origin/main", "or.bnl")


def test_a_submodule_that_was_not_updated_is_a_caveat(project):
    git(project / "models", "checkout", "v1")
    check = compared(project, "models/m.bnl@main", "models/m.bnl")
    assert check.verdict == "proved" and "not as the checked-out commit has it" in check.headline


def test_a_tag_or_hash_of_the_submodule_is_taken_there_and_says_so(project):
    for revision in ("v1", git(project / "models", "rev-parse", "--short", "v1")):
        check = compared(project, f"models/m.bnl@{revision}", "models/m.bnl")
        assert (check.verdict, check.caveats) == ("refuted", ("the revision is that of another repository, models",))


def test_a_clone_inside_the_repository_is_refused_and_one_beside_it_is_a_caveat(tmp_path):
    outer, beside = repository(tmp_path / "outer"), repository(tmp_path / "beside")
    git(outer, "clone", beside.as_uri(), "inside")
    with pytest.raises(InputError, match="inside is a repository of its own"):
        compared(outer, "inside/m.bnl@main", "inside/m.bnl")
    assert compared(outer, "../beside/m.bnl@main", "m.bnl").headline.endswith("another repository, ../beside")
    assert compared(tmp_path / "no repository", "../beside/m.bnl@main", "and.bnl").caveats == ()


def test_links_lead_where_they_led_then(tmp_path):
    outer = repository(tmp_path / "outer")
    repository(tmp_path / "beside")
    (outer / "a" / "b").mkdir(parents=True)
    for name in ("a/m.bnl", "a/b/m.bnl"):
        (outer / name).write_text(OR)
    links = {"deep": "a/b", "whole.bnl": outer / "a/m.bnl", "out.bnl": "../beside/m.bnl", "loop.bnl": "loop.bnl"}
    for name, target in links.items():
        (outer / name).symlink_to(target)
    commit_all(outer)
    for path in ("deep/../m.bnl", "whole.bnl", "../outer/a/m.bnl"):
        assert compared(outer, f"{path}@HEAD", "or.bnl").verdict == "proved"
    for path, words in (("out.bnl", "leads out of the repository"), ("loop.bnl", "loop of links")):
        with pytest.raises(InputError, match=words):
            compared(outer, f"{path}@HEAD", "or.bnl")


@pytest.mark.parametrize("stray", [("tag", "main"), ("branch", "origin/main")])
def test_a_name_with_two_meanings_is_refused(tmp_path, stray):
    git(tmp_path, "clone", repository(tmp_path / "origin").as_uri(), "clone")
    git(tmp_path / "clone", "checkout", "-b", "change")
    git(repository(tmp_path / "clone", OR), *stray)
    with pytest.raises(InputError, match="names both"):
        compared(tmp_path / "clone", f"m.bnl@{stray[1]}", "m.bnl")


@pytest.mark.parametrize(
    ("branch", "remote"), [("main", None), ("trunk", None), ("main", "origin"), ("dev", "upstream")]
)
def test_the_suite_that_init_writes_works_in_ci(bnl, tmp_path, branch, remote):
    folder = repository(tmp_path / "first")
    git(folder, "branch", "-M", branch)
    if remote:
        git(tmp_path, "clone", "--origin", remote, folder.as_uri(), "clone")
        folder = tmp_path / "clone"
    assert bnl("gate", "--init", folder).code == bnl("gate", folder).code == 0
    (check,) = tomllib.loads((folder / "bnl.toml").read_text())["check"]
    assert check["models"][0] == f"m.bnl@{'origin/' * (remote == 'origin')}{branch}"
    git(folder, "checkout", "-b", "change")
    done = bnl("gate", ci_checkout(repository(folder, OR), "change"))
    assert done.code == 1 and "refuted: Y differs in round 1" in done.out


def test_init_never_compares_a_new_model_with_head(bnl, tmp_path):
    folder = repository(tmp_path / "first")
    git(folder, "checkout", "-b", "change")
    (folder / "new.bnl").write_text(OR)
    commit_all(folder)
    bnl("gate", "--init", folder)
    found = run_gate(folder).checks[1]
    assert (found.kind, found.verdict, found.caveats) == ("prove", "proved", ())


def test_origin_head_is_guessed_only_if_one_usual_branch_exists(tmp_path):
    origin = repository(tmp_path / "origin")
    git(origin, "checkout", "-b", "change")
    folder = ci_checkout(repository(origin, SAME), "change")
    assert compared(folder, "m.bnl@origin/HEAD", "m.bnl").headline.endswith("so origin/main is taken for it")
    git(folder, "update-ref", "refs/remotes/origin/master", "HEAD")
    with pytest.raises(InputError, match="name the branch"):
        compared(folder, "m.bnl@origin/HEAD", "m.bnl")


@pytest.mark.parametrize(
    ("old", "new", "itself"),
    [
        ("m.bnl", "./m.bnl", True),
        ("m.bnl", "link.bnl", True),
        ("m.bnl@HEAD", "m.bnl", True),
        ("link.bnl", "m.bnl@main", True),
        ("m.bnl@main", "link.bnl@HEAD", True),
        ("m.bnl@HEAD~1", "m.bnl", False),  # a change that left the model alone
        ("m.bnl", "and.bnl", False),  # a copy
        ("m.bnl@HEAD", "and.bnl", False),
    ],
)
def test_a_comparison_of_a_file_with_itself_says_so(tmp_path, old, new, itself):
    folder = repository(tmp_path / "origin")
    (folder / "link.bnl").symlink_to("m.bnl")
    commit_all(write_suite(folder).parent)
    check = compared(folder, old, new)
    assert check.passed and check.headline.endswith("compared with itself") == itself
    assert ("sides" in check.result["assumed"], len(check.caveats)) == (itself, itself)


def test_that_caveat_follows_the_names_and_not_the_cache(tmp_path, monkeypatch):
    monkeypatch.chdir(write_suite(tmp_path).parent)
    shutil.copy("double.json", "copy.json")
    found = [
        run_gate(write_suite(tmp_path, equiv("c", "double.json", name))).checks[0]
        for name in ("copy.json", "double.json", "copy.json")
    ]
    assert [(check.cached, len(check.caveats)) for check in found] == [(False, 0), (True, 1), (True, 0)]
    two_formats = equiv("c", "double.json", "double.json", right_format="fp16", domain="0:1")
    assert not any("itself" in text for text in run_gate(write_suite(tmp_path, two_formats)).checks[0].caveats)
    with pytest.warns(CaveatWarning, match="compared with itself"):
        assert_equivalent("and.bnl", tmp_path / "and.bnl")


@pytest.fixture
def lfs_clone(tmp_path):
    """It has fetched today's m.bnl, OR, but not the one before, AND. The server is a folder."""
    origin = tmp_path / "origin"
    origin.mkdir()
    git(origin, "init")
    git(origin, "lfs", "install", "--local")
    git(origin, "lfs", "track", "m.bnl")
    repository(repository(origin), OR)
    git(tmp_path, "clone", origin.as_uri(), "clone")
    git(tmp_path / "clone", "lfs", "install", "--local")
    git(tmp_path / "clone", "lfs", "pull")
    return tmp_path / "clone"


@needs_lfs
@pytest.mark.parametrize("state", ["as cloned", "smudging is skipped", "excluded", "no longer tracked"])
def test_an_old_lfs_file_is_fetched(lfs_clone, monkeypatch, state):
    if state == "smudging is skipped":
        monkeypatch.setenv("GIT_LFS_SKIP_SMUDGE", "1")
        git(lfs_clone, "lfs", "install", "--local", "--skip-smudge")
    elif state == "excluded":
        git(lfs_clone, "config", "lfs.fetchexclude", "*.bnl")
    elif state == "no longer tracked":
        (lfs_clone / ".gitattributes").write_text("")
    assert compared(lfs_clone, "m.bnl@HEAD~1", "m.bnl").verdict == "refuted"


@needs_lfs
def test_a_failed_download_gives_the_reason_of_git(lfs_clone, tmp_path):
    shutil.rmtree(tmp_path / "origin" / ".git" / "lfs")
    with pytest.raises(InputError, match=r"m\.bnl@HEAD~1: this is a Git LFS pointer.*git says: .*object.*missing"):
        compared(lfs_clone, "m.bnl@HEAD~1", "m.bnl")


@needs_lfs
def test_a_damaged_lfs_object_is_refused(lfs_clone):
    (stored,) = (path for path in (lfs_clone / ".git/lfs/objects").rglob("*") if path.is_file())
    stored.unlink()
    stored.write_text(AND)
    with pytest.raises(InputError, match="not the one of its pointer"):
        compared(lfs_clone, "m.bnl@HEAD", "and.bnl")
