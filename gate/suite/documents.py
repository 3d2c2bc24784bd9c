"""Finding a suite's TOML, and places in it."""

import os
import re
import tomllib
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...model.errors import InputError, located
from ...model.io.files import read_text

_HEADER = re.compile(r"\s*\[\[\s*(tool\.bnl\.)?check\s*\]\]")
_OUR_TABLE = re.compile(r"^\s*\[\[?\s*tool\.bnl\b", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    table: dict[str, Any]

    def place(self, number: int, key: str = "") -> str:
        """Where check `number`, counted from 1, or one of its keys stands. tomllib keeps no lines, so this looks."""
        if len(self._sections) != len(self.table["check"]):
            return f"check {number}"
        section, assignment = self._sections[number - 1], re.compile(rf"""\s*["']?{re.escape(key[:200])}["']?\s*=""")
        line = next((line for line, text in section if assignment.match(text)), section[0][0])
        return f"line {line}, check {number}"

    @cached_property
    def _sections(self) -> list[list[tuple[int, str]]]:
        lines = list(enumerate(self.text.split("\n"), 1))
        starts = [line - 1 for line, text in lines if _HEADER.match(text)]
        return [lines[start:end] for start, end in pairwise([*starts, len(lines)])]


def read_document(path: Path) -> Document:
    with located(path):
        text = read_text(path)
        try:
            table = tomllib.loads(text)
        except ValueError as error:
            hint = "; write paths with /" if re.search(r"Unescaped|hex value", str(error)) else ""
            raise InputError(f"this is not valid TOML: {error}{hint}") from None
        except RecursionError:
            raise InputError("the TOML is nested hundreds of levels deep; a suite needs three") from None
        if "check" not in table and ("tool" in table or path.name == "pyproject.toml"):
            tools = table.get("tool")
            if not isinstance(tools, dict) or not isinstance(tools.get("bnl"), dict):
                raise InputError("there is no [tool.bnl] table; add a [[tool.bnl.check]], or run `bnl gate --init`")
            stray = [key for key in ("checks", "timeout", "memory") if key in table]
            for key in stray + ["tool.bnlkit"] * ("bnlkit" in tools):
                raise InputError(f"{key} stands outside [tool.bnl], where it would not be read; move it there")
            table = tools["bnl"]
    return Document(path, text, table)


def find_suite(given: str | os.PathLike[str] | None) -> list[Path]:
    """The file given, or the suites in the folder given, or the nearest from here up to the repository's top."""
    if given is not None and not os.path.isdir(given):
        return [Path(given)]
    for folder in [Path(given)] if given is not None else [Path.cwd(), *Path.cwd().parents]:
        if found := suites_in(folder):
            return found if given is not None else [Path(os.path.relpath(path)) for path in found]
        if os.path.exists(folder / ".git"):
            break
    raise InputError(
        f"found no bnl.toml, and no [tool.bnl] in a pyproject.toml, {'here' if given is None else f'in {given}'}; "
        "`bnl gate --init` writes a starter file"
    )


def suites_in(folder: Path) -> list[Path]:
    own, project = folder / "bnl.toml", folder / "pyproject.toml"
    with located(project):
        shared = os.path.isfile(project) and _has_our_table(read_text(project))
    return [own] * os.path.lexists(own) + [project] * bool(shared)


def _has_our_table(text: str) -> bool:
    """TOML has many ways to spell a table. If one were missed, the suite of a folder above would run instead."""
    try:
        tools = tomllib.loads(text).get("tool")
    except (ValueError, RecursionError):
        return bool(_OUR_TABLE.search(text))  # reading it will report the fault
    return isinstance(tools, dict) and "bnl" in tools
