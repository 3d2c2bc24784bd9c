"""The baseline file. In memory, a baseline has the fields that it shares with the result of `attractors`."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from ...model.errors import InputError, located, quote
from ...model.io.files import write_file
from ...model.io.json_fields import Fields, exact_number, parse_json, whole_number
from ...model.numbers.values import show_value
from ...report.blocks import Data

VERSION = 1

_KEYS = ("bnlkit", "version", "count", "lengths", "max_transient", "variables", "attractors")


def read_baseline(content: bytes, counts_only: bool, basins: bool, remedy: str) -> Data:
    """A baseline that holds all that the check compares. `remedy` tells the user how to write it again."""
    require_replaceable(content)
    try:
        document = parse_json(content)
        if not document:
            raise InputError("the baseline is empty")
        baseline = _baseline(document)
        listed = baseline["attractors"]
        if not counts_only and len(listed) < baseline["count"]:
            raise InputError(f"the baseline lists {len(listed):,} of its {baseline['count']:,} attractors")
        if basins and ("max_transient" not in baseline or any("basin" not in each for each in listed)):
            raise InputError("the baseline has no basins")
    except InputError as error:
        raise InputError(f"{error}; {remedy}") from None
    return baseline


def require_replaceable(content: bytes) -> None:
    """A damaged baseline may be written over, but not a newer one, nor JSON that is something else."""
    try:
        document = parse_json(content)
    except InputError:
        return
    if document and (not isinstance(document, dict) or document.get("bnlkit") != "attractors"):
        raise InputError('this is not a baseline, which is an object with "bnlkit": "attractors"; name another file')
    with located('"version"'):
        if document and (version := whole_number(document.get("version", VERSION))) > VERSION:
            raise InputError(f"it is {quote(version)}, and this bnlkit reads {VERSION}; upgrade bnlkit")


def write_baseline(path: Path, found: Data, counts_only: bool) -> None:
    """One state to a line, so that a diff can be read."""
    head = {"bnlkit": "attractors", "version": VERSION} | {key: found[key] for key in _KEYS[2:-1] if key in found}
    lines = [f" {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}," for key, value in head.items()]
    blocks = []
    for each in () if counts_only else found["attractors"]:
        fields = "".join(f'"{key}": {each[key]}, ' for key in ("length", "basin") if key in each)
        states = ",\n".join(f"   {json.dumps(state, separators=(',', ':'))}" for state in each["states"])
        blocks.append(f'\n  {{{fields}"states": [\n{states}]}}')
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot make the folder: {error.strerror}") from None
    write_file(path, "\n".join(["{", *lines, f' "attractors": [{",".join(blocks)}]', "}\n"]).encode())


def _baseline(document: dict[str, Any]) -> Data:
    top = Fields(document, _KEYS)
    with located('"lengths"'):
        lengths = {str(whole_number(k)): whole_number(n) for k, n in top.required("lengths", dict).items()}
    variables = top.required("variables", list)
    if not all(isinstance(name, str) for name in variables):
        raise InputError('"variables" must be a list of names')
    listed = []
    for number, entry in enumerate(top.required("attractors", list), 1):
        with located(f"attractor {number}"):
            listed.append(_attractor(Fields(entry, ("length", "basin", "states")), len(variables)))
    shown = Counter(str(each["length"]) for each in listed)
    with located('"count"'):
        count = whole_number(document.get("count"))
    if count != sum(lengths.values()) or any(n > lengths.get(length, 0) for length, n in shown.items()):
        raise InputError('"count", "lengths" and "attractors" disagree')
    transient = {"max_transient": whole_number(document["max_transient"])} if "max_transient" in document else {}
    return {"count": count, "lengths": lengths, "variables": variables, "attractors": listed} | transient


def _attractor(fields: Fields, width: int) -> Data:
    states = fields.required("states", list)
    if not states or not all(isinstance(state, list) and len(state) == width for state in states):
        raise InputError(f'"states" must be lists of {width} values, one for each variable')
    if whole_number(fields.entries.get("length")) != len(states):
        raise InputError(f'"length" must be {len(states)}, the number of its states')
    rows = [[v if v in ("0", "1") else show_value(exact_number(v)) for v in state] for state in states]
    basin = {"basin": whole_number(fields.entries["basin"])} if "basin" in fields.entries else {}
    return {"length": len(rows), "states": rows} | basin
