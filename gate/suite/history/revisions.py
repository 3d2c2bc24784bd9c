"""From the name of a revision to a commit, in a developer's clone and in the detached checkout that CI makes.

That checkout has the remote's branches, such as origin/main, but neither a local main nor origin/HEAD.
"""

import re
from dataclasses import dataclass

from ....model.errors import InputError, quote
from .git import Repository

_NAME_AND_STEPS = re.compile(r"(.*?)((?:[~^]|@\{).*)?", re.DOTALL)  # as in main~2
_USUAL_BRANCHES = ("main", "master")


@dataclass(frozen=True)
class Resolved:
    commit: str
    caveat: str | None = None


def resolve(repository: Repository, revision: str) -> Resolved | None:
    name, steps = _parts(revision)
    if commit := repository.commit(revision):
        _require_one_meaning(repository, name)
        return Resolved(commit)
    if name == "origin/HEAD":
        usual = [branch for branch in _USUAL_BRANCHES if repository.commit(f"refs/remotes/origin/{branch}")]
        if len(usual) == 1 and not repository.commit(name):
            commit = repository.commit(f"refs/remotes/origin/{usual[0]}{steps}")
            guess = f"this checkout has no origin/HEAD, so origin/{usual[0]} is taken for it"
            return Resolved(commit, guess) if commit else None
    elif name and not repository.commit(name):  # as `git checkout main` does, where only origin has that branch
        commit = repository.commit(f"refs/remotes/origin/{revision}")
        return Resolved(commit) if commit else None
    return None


def resolve_fixed(repository: Repository, revision: str) -> Resolved | None:
    """Only a tag or a hash. Unlike HEAD and the names of branches, those do not turn up in every repository."""
    name, steps = _parts(revision)
    commit = repository.commit(f"refs/tags/{name.removeprefix('refs/tags/')}{steps}")
    if not commit and re.fullmatch(r"[0-9a-f]{4,}", name) and (repository.commit(name) or "").startswith(name):
        commit = repository.commit(revision)
    return Resolved(commit) if commit else None


def unknown_revision(repository: Repository, revision: str) -> InputError:
    remedy = "check its spelling, or fetch it: a shallow clone, as CI makes by default, has one commit only"
    if _parts(revision)[0] == "origin/HEAD":
        remedy = "CI's checkout does not set that name, so name the branch, as in origin/main"
    elif repository.text("rev-parse", "--is-shallow-repository") == "true":
        remedy = "this is a shallow clone, so fetch the revision first; in GitHub Actions, set `fetch-depth: 0`"
    return InputError(f"git knows no revision {quote(revision)} in {repository.top}; {remedy}")


def base_branches(repository: Repository) -> list[str]:
    """Names for the branch that changes are merged into, which CI's checkout will know too; the best first."""
    remotes = sorted(repository.text("remote").split(), key=lambda remote: remote != "origin")
    heads = {remote: repository.text("symbolic-ref", "--quiet", f"refs/remotes/{remote}/HEAD") for remote in remotes}
    branches = [head.removeprefix(f"refs/remotes/{remote}/") for remote, head in heads.items()]
    branches += [*_USUAL_BRANCHES, repository.text("branch", "--show-current")]
    for branch in filter(None, branches):
        full_names = {f"origin/{branch}": f"refs/remotes/origin/{branch}", branch: f"refs/heads/{branch}"}
        if known := [name for name, full_name in full_names.items() if repository.commit(full_name)]:
            return known
    return []


def _parts(revision: str) -> tuple[str, str]:
    match = _NAME_AND_STEPS.fullmatch(revision)
    assert match is not None
    return match[1], match[2] or ""


def _require_one_meaning(repository: Repository, name: str) -> None:
    """Git would take a stray tag `main`, or a local branch `origin/main`, before the branch that was meant."""
    full_names = [f"refs/{room}/{name}" for room in ("tags", "heads", "remotes")]
    listed = repository.text("for-each-ref", "--format=%(refname)", *full_names).split("\n")
    found = [full_name for full_name in full_names if full_name in listed]
    if len(found) > 1 and len(set(map(repository.commit, found))) > 1:
        raise InputError(f"{quote(name)} names both {' and '.join(found)}, which differ; write the one that you mean")
