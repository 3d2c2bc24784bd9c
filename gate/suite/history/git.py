"""Running git. It is run directly, and users' text never reaches it as an option."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ....model.errors import InputError

Finished = subprocess.CompletedProcess[bytes]

# A hook inherits these, and with them git would take any folder for the top of the work tree.
_HOOK_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX", "GIT_COMMON_DIR")
_SETTINGS = {"LC_ALL": "C", "GIT_LFS_SKIP_SMUDGE": "0"}  # we read git's messages, and need the content of LFS files
_CHATTER = ("Downloading ", "Errors logged to", "Use `git lfs logs", "hint:")
_PASSWORD = re.compile(r"(?<=://)[^/@\s]+@")
_COMPLAINT_CHARACTERS = 700


@dataclass(frozen=True)
class Repository:
    top: Path  # of the work tree
    git_dir: Path | None = None  # given only for a submodule that is not checked out

    @staticmethod
    def around(folder: Path) -> "Repository | None":
        """A repository that git finds but will not open is an error: some other one must not answer in its place."""
        found = Repository(folder).run("rev-parse", "--show-toplevel")
        if b"not a git repository (or any" in found.stderr:
            return None
        if found.returncode:
            raise InputError(f"git cannot open the repository around {folder}{complaint(found)}")
        return Repository(Path(os.fsdecode(found.stdout.removesuffix(b"\n"))))

    def outermost(self) -> "Repository":
        """The superproject, if this is a submodule; and so on."""
        above = self.text("rev-parse", "--show-superproject-working-tree")
        return Repository(Path(above)).outermost() if above else self

    def commit(self, revision: str) -> str | None:
        found = self.text("rev-parse", "--quiet", "--verify", "--end-of-options", revision + "^{commit}")
        return found if found.isalnum() else None

    def text(self, *arguments: str) -> str:
        """What the command prints, or nothing if it fails."""
        finished = self.run(*arguments)
        return "" if finished.returncode else os.fsdecode(finished.stdout.removesuffix(b"\n"))

    def output(self, *arguments: str) -> bytes:
        finished = self.run(*arguments)
        if finished.returncode:
            raise InputError(f"git cannot read the history in {self.git_dir or self.top}{complaint(finished)}")
        return finished.stdout

    def run(self, *arguments: str, given: bytes = b"") -> Finished:
        environment = {name: value for name, value in os.environ.items() if name not in _HOOK_VARIABLES} | _SETTINGS
        place = [f"--git-dir={self.git_dir}", f"--work-tree={self.top}"] if self.git_dir else []
        try:
            command = ["git", *place, *arguments]
            return subprocess.run(command, cwd=self.top, env=environment, input=given, capture_output=True)
        except OSError as error:
            raise InputError(f"cannot run git ({error.strerror}); install it, or name the file without @") from None


def complaint(finished: Finished) -> str:
    """Git's reason, as the tail of a message. Reports get published, so a password in a URL is left out."""
    lines = [line.strip() for line in finished.stderr.decode(errors="replace").splitlines()]
    said = _PASSWORD.sub("", "; ".join(line for line in lines if line and not line.startswith(_CHATTER)))
    return f" (git says: {said[:_COMPLAINT_CHARACTERS]})" if said else ""
