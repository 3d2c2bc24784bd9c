"""Caveats that come from which files a check names. They do not follow from the contents, so they are never cached."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...model.errors import InputError
from .references import Reference
from .snapshots import Snapshots

SAME_MODEL = "both sides are the same model, so it is compared with itself"


def file_caveats(files: Mapping[str, Reference], options: Mapping[str, Any], snapshots: Snapshots) -> dict[str, str]:
    """By topic. `files` go by role."""
    versions = {role: snapshots.version(file) for role, file in files.items() if file.revision}
    caveats = {f"{role} revision": version.caveat for role, version in versions.items() if version.caveat}
    if {"left", "right"} <= files.keys() and not read_differently(options):
        left, right = files["left"], files["right"]
        if snapshots.take(left).digest == snapshots.take(right).digest and (why := _sameness(left, right, snapshots)):
            caveats["sides"] = why
    return caveats


def read_differently(options: Mapping[str, Any]) -> bool:
    """Whether an option such as `right_format` makes two models of one file."""
    own = {key.removeprefix("right_"): value for key, value in options.items() if key.startswith("right_")}
    return any(value not in (None, options.get(key)) for key, value in own.items())


def _sameness(left: Reference, right: Reference, snapshots: Snapshots) -> str | None:
    """Why two equal contents show nothing. A copy, or a file that a change left alone, is a comparison like any."""
    if left.revision and right.revision:
        old, new = snapshots.version(left), snapshots.version(right)
        return SAME_MODEL if (old.commit, old.file) == (new.commit, new.file) else None
    if not left.revision and not right.revision:
        with suppress(OSError):
            return SAME_MODEL if os.path.samefile(left.path, right.path) else None
        return None
    past, present = (left, right) if left.revision else (right, left)
    old = snapshots.version(past)
    try:
        head = snapshots.history.checked_out(present.path, old)
        if head is not None and (head.commit, head.file) == (old.commit, old.file):
            return f"{past.revision} is the commit that is checked out, so the model is compared with itself"
        if head is None or head.file.object == old.file.object:
            return None
        if snapshots.take(replace(present, revision=head.commit)).digest == snapshots.take(present).digest:
            return None
    except InputError:  # as when a submodule was not updated, and lacks the commit that HEAD records
        pass
    return f"{present.text} is on disk as it is at {past.revision}, and not as the checked-out commit has it"
