"""Values as people type and paste them: plain lists, arrays as Python prints them, and our own `X_0 = 5, X_1 = 3`.

The numbers stay text, so that whoever takes them rounds each of them once.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..base import Model
from ..errors import InputError, listed, located, quote, suggestion

_SWITCHES = {"on": "1", "true": "1", "off": "0", "false": "0"}
_KEYWORDS = r",\s*\w+=(?:[^][()]|\([^][()]*\))*"  # as in dtype=float32, shape=(2,); never past the call's own bracket
_ARRAY = re.compile(rf"(?:\w+\.)?(?:array|tensor)\(\s*(\[.*\])\s*(?:{_KEYWORDS})?\)", re.DOTALL | re.IGNORECASE)
_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:float|u?int)\d+\(([^()]*)\)")
_TOKEN = re.compile(r"[][(),]|[^][(),\s]+")
_SETTING = re.compile(r"([^=]+)=\s*([^\s,=]+)\s*,?")
_CLOSING = {"[": "]", "(": ")"}
_MOST_AXES = 32


class _Entry(NamedTuple):
    place: tuple[int, ...]  # its index in each of the brackets around it, outermost first
    text: str


def switched(text: str) -> str:
    """`1` for on and true, `0` for off and false, and any other text as it is."""
    return _SWITCHES.get(text.strip().lower(), text)


def input_values(text: str, model: Model) -> list[str]:
    """What `--input` gives, in the order of the model's inputs."""
    names = model.input_names
    if getattr(model, "steps", None) is not None and text.count("=") > len(names):  # a whole sequence, as in its file
        names = [f"X_{number}" for number in range(text.count("="))]
    with located("input"):
        return _values(text, names, model.number_format is None)


def stream_rows(text: str, model: Model) -> list[list[str]]:
    """What `--stream` gives: rounds with `;` between them, or one array whose first axis is the rounds."""
    names, array = model.stream_names, _unwrapped(text)
    if ";" not in text and "=" not in array and array.startswith(tuple(_CLOSING)):
        with located("stream"):
            return _rounds(_entries(array), len(names))
    rows = []
    for number, row in enumerate(text.removesuffix(";").split(";")):
        with located(f"stream round {number}"):
            rows.append(_values(row, names, model.number_format is None))
    return rows


def _values(text: str, names: Sequence[str], are_bits: bool) -> list[str]:
    text = _unwrapped(text)
    if "=" in text:
        return _by_name(text, names)
    if are_bits and re.fullmatch(r"[01 ]+", text):
        return list(text.replace(" ", ""))
    return [entry.text for entry in _entries(text)]


def _unwrapped(text: str) -> str:
    """Without the calls that NumPy and PyTorch print around arrays and their elements."""
    text = _SCALAR.sub(r"\1", text.strip())
    return array[1] if (array := _ARRAY.fullmatch(text)) else text


def _entries(text: str) -> list[_Entry]:
    entries, place, closing, previous = list[_Entry](), [0], list[str](), ","
    for token in _TOKEN.findall(text):
        if token in _CLOSING:
            if len(closing) == _MOST_AXES:
                raise InputError(f"brackets nest deeper than the limit of {_MOST_AXES}")
            closing.append(_CLOSING[token])
            place.append(0)
        elif token in _CLOSING.values():
            if not closing or closing.pop() != token:
                raise InputError(f"the {quote(token)} after {len(entries)} values closes no bracket of its kind")
            place.pop()
            place[-1] += 1
        elif token in ("...", "…"):
            raise InputError("'...' stands for values that were not printed; give all, or a .npy file with --batch")
        elif token != ",":
            entries.append(_Entry(tuple(place), switched(token)))
            place[-1] += 1
        elif previous in (",", *_CLOSING):
            raise InputError(f"value {len(entries) + 1} is missing before a comma")
        previous = token
    if closing:
        raise InputError(f"a {quote(closing[-1])} is missing at the end")
    return entries


def _rounds(entries: list[_Entry], width: int) -> list[list[str]]:
    """The parts along the first axis that has several, unless all the values together are one round."""
    if len(entries) > width:
        for axis in range(min(len(entry.place) for entry in entries)):
            if entries[0].place[axis] != entries[-1].place[axis]:
                rows: dict[int, list[str]] = {}
                for entry in entries:
                    rows.setdefault(entry.place[axis], []).append(entry.text)
                return [rows.get(number, []) for number in range(max(rows) + 1)]
    return [[entry.text for entry in entries]]


def _by_name(text: str, names: Sequence[str]) -> list[str]:
    given, known, at = dict[str, str](), set(names), 0
    if len(known) < len(names):
        raise InputError("some inputs of the model have the same name; give the values in order, without names")
    while at < len(text):
        if not (setting := _SETTING.match(text, at)):
            raise InputError(f"expected NAME = VALUE, found {quote(text[at:].strip())}; name every value or none")
        name, at = setting[1].strip(), setting.end()
        if name not in known:
            hint = suggestion(name, list(names)[:5000]) or f"; it has {listed(names) if names else 'none'}"
            raise InputError(f"the model has no such input as {quote(name)}{hint}")
        if name in given:
            raise InputError(f"{quote(name)} is given twice; keep one")
        given[name] = switched(setting[2])
    if missing := [name for name in names if name not in given]:
        raise InputError(f"no value is given for {listed(missing)}")
    return [given[name] for name in names]
