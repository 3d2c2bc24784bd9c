"""Files as they were at a revision.

A revision is one of the suite's repository, also for a file in a submodule. The submodule has an origin/main of its
own, which is often just what is checked out, so a model would be compared with itself.
"""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ....model.errors import InputError, quote
from .git import Repository
from .revisions import resolve, resolve_fixed, unknown_revision
from .trees import Stored, Trees


@dataclass(frozen=True)
class Version:
    """Where `PATH@REV` led. `commit` is the revision's, in `repository`."""

    repository: Repository
    commit: str
    file: Stored
    caveat: str | None


class History:
    """Each revision is resolved once, so that a whole run sees one commit even if a branch moves."""

    def __init__(self, home: Path) -> None:
        self._home, self._trees = home, Trees()
        self._around, self._resolve = cache(Repository.around), cache(resolve)

    def version(self, path: Path, revision: str) -> Version:
        repository, parts, caveat = self._place(path)
        resolved = self._resolve(repository, revision)
        if resolved is None and (inner := self._holder(path)) and inner != repository:
            fixed, inner_parts = resolve_fixed(inner, revision), _parts_within(inner.top, path)
            if fixed and inner_parts:
                repository, resolved, parts, caveat = inner, fixed, inner_parts, _elsewhere(inner, self._home)
        if resolved is None:
            raise unknown_revision(repository, revision)
        file = self._trees.find(repository, resolved.commit, parts)
        if file is None:
            remedy = "check the path, or commit the file there first"
            if (inner := self._holder(path)) and inner.outermost() != repository.outermost():
                remedy = (
                    f"{inner.top} is a repository of its own, so add it as a submodule, name one of its tags or "
                    "hashes, or put the suite into it"
                )
            raise InputError(
                f"the revision {quote(revision)} ({resolved.commit[:10]}) has no file "
                f"{quote('/'.join(parts), 200)}; {remedy}"
            )
        caveat = "; and ".join(filter(None, [caveat, resolved.caveat]))
        return Version(repository, resolved.commit, file, caveat or None)

    def checked_out(self, path: Path, like: Version) -> Version | None:
        """The file as HEAD has it, in the repository of that other version."""
        head, parts = self._resolve(like.repository, "HEAD"), _parts_within(like.repository.top, path)
        file = self._trees.find(like.repository, head.commit, parts) if head and parts else None
        return Version(like.repository, head.commit, file, None) if head and file else None

    def _place(self, path: Path) -> tuple[Repository, tuple[str, ...], str | None]:
        """The repository whose revisions count for a path, the way from its top, and a caveat if it is not ours."""
        ours = self._around(self._home)
        if ours is not None and (parts := _parts_within(ours.top, path)) is not None:
            return ours, parts, None
        holder = self._holder(path)
        other = None if holder is None else holder.outermost()
        if other is None or (parts := _parts_within(other.top, path)) is None:
            raise InputError("the file is in no git repository, so it has no revisions")
        return other, parts, None if ours is None else _elsewhere(other, self._home)

    def _holder(self, path: Path) -> Repository | None:
        """The innermost repository around a file, whose folder may be gone by now."""
        return self._around(Path(os.path.realpath(next(folder for folder in path.parents if os.path.isdir(folder)))))


def _elsewhere(repository: Repository, home: Path) -> str:
    return f"the revision is that of another repository, {os.path.relpath(repository.top, home)}"


def _parts_within(top: Path, path: Path) -> tuple[str, ...] | None:
    """The way from a work tree's top to a path, or None if it lies outside.

    Links are followed only up to where the path enters the work tree. Those inside may once have led elsewhere.
    """
    here, within = Path(), None
    for number, part in enumerate(parts := _without_detours(path).parts):
        here = Path(os.path.realpath(here / part))
        if within is None and here.is_relative_to(top):
            within = (*here.relative_to(top).parts, *parts[number + 1 :])
        elif within is not None and not here.is_relative_to(top):
            if part != "..":
                break
            within = None
    return within


def _without_detours(path: Path) -> Path:
    """`suite/../m.bnl` is `m.bnl`, even at a revision that has no folder `suite`. After a link, `..` must stay."""
    short = Path()
    for part in path.parts:
        short = short.parent if part == ".." and short.name != ".." and not os.path.islink(short) else short / part
    return short
