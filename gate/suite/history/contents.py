"""The content of a file in git's history, which Git LFS may keep elsewhere."""

import hashlib
import re

from ....model.errors import InputError
from ....model.io.files import is_lfs_pointer
from .git import complaint
from .trees import Stored

_PLAIN_POINTER = re.compile(rb"version \S+\noid sha256:([0-9a-f]{64})\n")  # with no extension that rewrites the file


def content_of(file: Stored) -> bytes:
    stored = file.repository.output("cat-file", "blob", file.object)
    if not is_lfs_pointer(stored):
        return stored
    # Git picks the filter by today's attributes and settings, which may no longer send this file to LFS.
    fetched = file.repository.run("cat-file", "--filters", f"--path={file.name}", file.object)
    if not fetched.returncode and is_lfs_pointer(fetched.stdout):
        unfiltered = ["-c", "lfs.fetchinclude=", "-c", "lfs.fetchexclude=", "-c", "lfs.skipdownloaderrors=false"]
        fetched = file.repository.run(*unfiltered, "lfs", "smudge", "--", str(file.name), given=stored)
    if fetched.returncode or is_lfs_pointer(fetched.stdout):
        raise InputError(
            f"this is a Git LFS pointer, and the file behind it cannot be fetched{complaint(fetched)}; "
            f"see that git-lfs is installed, and that `git lfs fetch origin {file.commit[:10]}` works"
        )
    if (pointer := _PLAIN_POINTER.match(stored)) and hashlib.sha256(fetched.stdout).hexdigest() != pointer[1].decode():
        raise InputError("Git LFS gave a file that is not the one of its pointer; run `git lfs fsck`, and fetch again")
    return fetched.stdout
