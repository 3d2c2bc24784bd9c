"""The command line that reproduces a check."""

import math
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .suite.config import Entry, Suite


def command_for(suite: Suite, entry: Entry) -> str:
    """The check's own command; or the gate's, where the check needs git or a baseline, which only the gate reads."""
    if entry.baseline or any(file.revision for file in entry.files.values()):
        return shlex.join(["bnl", "gate", _argument(suite.path), *_option("only", entry.name), "--no-cache"])
    words = ["bnl", entry.kind]
    for role, file in entry.files.items():
        words += _option(role, _argument(file.path)) if role == "domain" else [_argument(file.path)]
    for key, value in entry.options.items():
        words += _option(key, value)
    if math.isfinite(entry.timeout):
        words += _option("timeout", f"{entry.timeout:g}")
    return shlex.join(words)


def _argument(path: Path) -> str:
    relative = os.path.relpath(path)
    if relative.startswith(os.path.join("..", "..")):
        return os.path.abspath(path)
    return f"./{relative}" if relative.startswith("-") else relative


def _option(key: str, value: Any) -> Iterator[str]:
    flag = "--" + key.replace("_", "-")
    if key == "blocks":  # whose default is neither
        yield flag if value else "--flat"
    elif isinstance(value, bool):
        yield from [flag] * value
    else:
        text = ",".join(value) if isinstance(value, list) else str(value)
        yield from [f"{flag}={text}"] if text.startswith("-") else [flag, text]
