"""Following a path through a commit as the file system would have followed it then: through links and submodules."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ....model.errors import InputError, quote
from .git import Repository

_FOLDER, _LINK, _SUBMODULE = "040000", "120000", "160000"  # git's modes
_MOST_LINKS = 40


@dataclass(frozen=True)
class Stored:
    """A file or folder of a commit."""

    repository: Repository  # the innermost one, which holds the object
    commit: str  # of that repository
    name: PurePosixPath  # within it
    object: str


class Trees:
    """Lists each folder of a commit once."""

    def __init__(self) -> None:
        self._listings: dict[str, dict[str, tuple[str, str]]] = {}

    def find(self, repository: Repository, commit: str, parts: Sequence[str]) -> Stored | None:
        """The file at this path from the repository's top, if the commit has one."""
        folders, ahead, links = [_root(repository, commit)], list(parts)[::-1], 0
        while ahead:
            part, here = ahead.pop(), folders[-1]
            if part == "..":
                if len(folders) == 1:
                    raise InputError("at that revision the path leads out of the repository; name the file itself")
                folders.pop()
                continue
            if part not in (listing := self._listing(here)):
                return None
            mode, object_ = listing[part]
            found = Stored(here.repository, here.commit, here.name / part, object_)
            if mode == _FOLDER:
                folders.append(found)
            elif mode == _SUBMODULE:
                folders.append(_root(_submodule(found), object_))
            elif mode == _LINK:
                if (links := links + 1) > _MOST_LINKS:
                    raise InputError("at that revision the path is a loop of links; name the file itself")
                target = Path(os.fsdecode(here.repository.output("cat-file", "blob", object_)))
                if target.is_absolute():
                    del folders[1:]
                    target = Path(os.path.relpath(target, repository.top))
                ahead += target.parts[::-1]
            else:
                return None if ahead else found
        return None

    def _listing(self, folder: Stored) -> dict[str, tuple[str, str]]:
        if folder.object not in self._listings:
            lines = os.fsdecode(folder.repository.output("ls-tree", "-z", "--full-tree", folder.object)).split("\0")
            entries = ((head.split(), name) for head, _, name in (line.partition("\t") for line in lines if line))
            self._listings[folder.object] = {name: (mode, object_) for (mode, _, object_), name in entries}
        return self._listings[folder.object]


def _root(repository: Repository, commit: str) -> Stored:
    return Stored(repository, commit, PurePosixPath(), commit)


def _submodule(link: Stored) -> Repository:
    """A repository with the commit that the superproject records: the checkout, or git's copy of one that is gone."""
    outer, folder = link.repository, link.repository.top / link.name
    if os.path.exists(folder / ".git") and Repository(folder).commit(link.object):
        return Repository(folder)
    paths = outer.text("config", "-z", "--blob", f"{link.commit}:.gitmodules", "--get-regexp", r"^submodule\..*\.path$")
    for key, _, path in (entry.partition("\n") for entry in paths.split("\0")):
        if path == str(link.name):
            name = key.removeprefix("submodule.").removesuffix(".path")
            kept = Repository(outer.top, outer.top / outer.text("rev-parse", "--git-path", f"modules/{name}"))
            if kept.commit(link.object):
                return kept
    remedy = "run `git submodule update --init --recursive`"
    if os.path.exists(folder / ".git"):
        remedy = f"run `git fetch origin {link.object}` in it; in GitHub Actions, set `fetch-depth: 0`"
    raise InputError(
        f"at that revision the submodule {quote(link.name, 200)} is at the commit {link.object[:10]}, "
        f"which this checkout lacks; {remedy}"
    )
