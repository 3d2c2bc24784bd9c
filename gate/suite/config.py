"""A suite's configuration: `bnl.toml`, or `[tool.bnl]` in pyproject.toml."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...model.errors import InputError, located, quote, suggestion
from ...model.execution.budget import notice
from ...model.io.domains import is_bracketed
from ...model.io.files import extension
from ...model.io.outputs import files_read
from . import keys
from .documents import Document, find_suite, read_document
from .references import Reference, parse_reference

VERSION = 1
DEFAULT_TIMEOUT = 600.0  # so that a check that hangs cannot hold back the reports for ever
COMPARED_ATTRACTORS = 10_000
_SHOWN_ATTRACTORS = 20

_LIMITS = {"timeout": keys.positive("seconds"), "memory": keys.positive("GiB")}
_READERS = _LIMITS | {
    "name": keys.text,
    "kind": keys.text,
    "models": keys.texts,
    "model": keys.texts,
    "expect": keys.one_of("proved", "refuted"),
}


@dataclass(frozen=True)
class Entry:
    """One `[[check]]`. `files` go by role: left, right, model, property and domain."""

    name: str
    place: str
    kind: str
    files: Mapping[str, Reference]
    options: Mapping[str, Any]  # all else that the answer depends on
    expect: str
    timeout: float
    memory: float
    baseline: Reference | None = None
    counts_only: bool = False


@dataclass(frozen=True)
class Suite:
    path: Path
    entries: tuple[Entry, ...]
    caveats: tuple[str, ...] = ()

    @property
    def folder(self) -> Path:
        """What paths are relative to, and whose repository gives revisions their meaning."""
        return _folder_of(self.path)

    def selected(self, names: Sequence[str]) -> tuple[Entry, ...]:
        """The checks of these names, or all if none is named."""
        known = [entry.name for entry in self.entries]
        for name in names:
            if name not in known:
                raise InputError(f"{self.path}: no check is named {quote(name)}{suggestion(name, known)}")
        return tuple(entry for entry in self.entries if not names or entry.name in names)

    def own_files(self, baselines: bool = True) -> list[Path]:
        """The files that a run must not write over, whichever checks it selects. Some may not exist yet."""
        named = [file for e in self.entries for file in (*e.files.values(), e.baseline if baselines else None) if file]
        paths = list(dict.fromkeys(file.path for file in named))
        return [self.path, *paths, *files_read(paths)]


def read_suite(given: str | os.PathLike[str] | None = None) -> Suite:
    """The suite in a file or folder. The files that it names are not opened yet."""
    path, *passed_over = find_suite(given)
    document = read_document(path)
    with located(document.path):
        defaults = _top_level(document.table)
        entries = tuple(_entry(document, number, defaults) for number in range(1, len(document.table["check"]) + 1))
        numbers: dict[str, int] = {}
        for number, entry in enumerate(entries, 1):
            if (first := numbers.setdefault(entry.name, number)) != number:
                raise InputError(f"{entry.place}: check {first} has the same name; give each a name of its own")
    caveats = tuple(f"{path} is used, so the checks in {other} do not run" for other in passed_over)
    for text in caveats:
        notice(text)
    return Suite(path, entries, caveats)


def _folder_of(suite: Path) -> Path:
    return Path(os.path.realpath(suite.parent))


def _top_level(table: dict[str, Any]) -> dict[str, float]:
    """The limits of checks that set none."""
    version = table.get("version", VERSION)
    if type(version) is not int or version != VERSION:
        remedy = "upgrade bnlkit" if type(version) is int and version > VERSION else f"write version = {VERSION}"
        raise InputError(f"the version is {keys.described(version)}, and this bnlkit reads {VERSION}; {remedy}")
    known = ["check", "version", *_LIMITS]
    for key in table:
        if key not in known:
            inner = key in keys.COMMON or any(key in options for options in keys.OPTIONS.values())
            remedy = "; move it into a [[check]]" if inner else f"{suggestion(key, known)}; use {', '.join(known)}"
            raise InputError(f"unknown key {quote(key)} at the top level{remedy}")
    checks = table.get("check", [])
    if not isinstance(checks, list) or not all(isinstance(check, dict) for check in checks):
        raise InputError("begin each check with [[check]], in double brackets")
    if not checks:
        raise InputError("the suite has no checks, so it would pass whatever changes; add a [[check]]")
    defaults = {"timeout": DEFAULT_TIMEOUT, "memory": math.inf}
    for key in _LIMITS.keys() & table.keys():
        with located(key):
            defaults[key] = _LIMITS[key](table[key])
    return defaults


def _entry(document: Document, number: int, defaults: dict[str, float]) -> Entry:
    table = document.table["check"][number - 1]
    named = f" ({quote(table['name'])})" if isinstance(table.get("name"), str) else ""
    kind, values = table.get("kind"), {}
    for key in sorted(table, key=lambda key: key != "kind"):
        with located(document.place(number, key) + named):
            reader = keys.one_of(*keys.OPTIONS) if key == "kind" else _reader(key, kind)
            if key.replace("-", "_") in values:
                raise InputError(f"{quote(key)} stands twice, with - and with _; keep one")
            with located(key):
                values[key.replace("-", "_")] = reader(table[key])
    place = document.place(number) + named
    with located(place):
        return _assembled(defaults | values, place, _folder_of(document.path))


def _reader(key: str, kind: str | None) -> keys.Reader:
    owners = [name for name, options in keys.OPTIONS.items() if key.replace("-", "_") in options]
    readers = _READERS | (keys.OPTIONS[kind] if kind else {})
    if key.replace("-", "_") in readers:
        return readers[key.replace("-", "_")]
    if owners and kind is None:
        return lambda value: value  # the missing kind is the error to report
    if owners:
        raise InputError(f"{quote(key)} is a key of {' and '.join(owners)}, and the kind is {kind}; remove it")
    known = [name.replace("_", "-") for name in readers]
    raise InputError(f"unknown key {quote(key)}{suggestion(key.lower(), known)}; use {', '.join(known)}")


def _assembled(values: dict[str, Any], place: str, folder: Path) -> Entry:
    if "kind" not in values:
        raise InputError(f"there is no kind; add one of {', '.join(keys.OPTIONS)}")
    kind = values["kind"]
    named = _named_files(kind, values, folder)
    name = values.get("name") or " ".join([kind, *named.values()])
    options = {key: values[key] for key in keys.OPTIONS[kind] if key in values and key not in named}
    baseline, counts_only = None, False
    if options.get("halting"):
        for key in sorted(options.keys() - {"halting", "format", "arithmetic", "engine"}):
            raise InputError(f"halting asks about every legal input and has no baseline; remove {key}")
    elif kind == "attractors":
        options.pop("halting", None)
        slug = re.sub(r"\W+", "-", name.lower()).strip("-")[:60]
        baseline = parse_reference(options.pop("baseline", f"baselines/{slug}.json"), folder)
        counts_only = options.pop("compare", "states") == "counts"
        if counts_only and options.get("basins"):
            raise InputError('compare = "counts" looks at no basins; remove one of the two keys')
        options.setdefault("limit", _SHOWN_ATTRACTORS if counts_only else COMPARED_ATTRACTORS)
    files = {role: parse_reference(text, folder) for role, text in named.items()}
    expect = values.get("expect", "proved")
    if options.get("certify") and expect != "proved":
        raise InputError(f'only a proof has a certificate, and the check expects "{expect}"; remove certify or expect')
    return Entry(name, place, kind, files, options, expect, values["timeout"], values["memory"], baseline, counts_only)


def _named_files(kind: str, values: dict[str, Any], folder: Path) -> dict[str, str]:
    if "model" in values and "models" in values:
        raise InputError("there are both model and models; keep one")
    models = values.get("models", values.get("model", []))
    roles = ["left", "right"] if kind in keys.PAIRS else ["model"]
    if kind == "check" and len(models) == 2 and "property" not in values and _is_vnnlib(models[1], folder):
        roles.append("property")  # as on the command line
    if len(models) != len(roles):
        wanted = 'two models, as in models = ["old.onnx", "new.onnx"]' if kind in keys.PAIRS else "one model"
        raise InputError(f"{kind} takes {wanted}, but the check names {len(models)}")
    named = dict(zip(roles, models, strict=True))
    if "property" in values:
        named["property"] = values["property"]
    if "domain" in values and _names_a_file(values["domain"], folder):
        named["domain"] = values["domain"]
    return named


def _names_a_file(domain: str, folder: Path) -> bool:
    if ":" in domain or (is_bracketed(domain) and not os.path.isfile(folder / domain)):
        return _is_vnnlib(domain, folder)
    return True


def _is_vnnlib(text: str, folder: Path) -> bool:
    return "\n" not in text and extension(parse_reference(text, folder).path) == ".vnnlib"
