"""The keys of a check. Each reader takes a TOML value and gives what the Python function's option takes."""

import math
from collections.abc import Callable
from typing import Any

from ...model.errors import InputError, quote, suggestion
from ...model.io.typed_values import switched
from ...model.networks.arithmetics import arithmetic_named
from ...model.numbers.formats import parse_number_format
from ...model.numbers.values import parse_value, show_value

Reader = Callable[[Any], Any]


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected text in quotes, but found {described(value)}")
    return value


def texts(value: Any) -> list[str]:
    return [text(item) for item in (value if isinstance(value, list) else [value])]


def one_of(*choices: str) -> Reader:
    def read(value: Any) -> str:
        if text(value) not in choices:
            raise InputError(f"found {quote(value)}{suggestion(value, list(choices))}; use {', '.join(choices)}")
        return str(value)

    return read


def positive(unit: str) -> Reader:
    def read(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
            raise InputError(f"expected a positive number of {unit}, or inf, but found {described(value)}")
        return float(value) if value < 1e9 else math.inf

    return read


def described(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if isinstance(value, int) and abs(value) >= 2**63:
        return "a number past TOML's 64 bits"
    return f"the text {quote(value)}" if isinstance(value, str) else str(value).lower()


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"expected true or false, but found {described(value)}")
    return value


def _count(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < 2**63:
        raise InputError(f"expected a whole number, 0 or more, but found {described(value)}")
    return value


def _format(value: Any) -> str:
    return parse_number_format(text(value)).name


def _targets(value: Any) -> list[str]:
    known = one_of("bnl", "sc", "sfc", "network", "aiger")
    kinds = [known(kind.strip()) for item in texts(value) for kind in item.split(",")]
    if not kinds:
        raise InputError("the list is empty, so nothing would be proved; use bnl, sc or sfc")
    return kinds


def _inputs(value: Any) -> int | None:
    choice = one_of("free", "0", "1")(described(value) if type(value) is int else value)
    return None if choice == "free" else int(choice)


def _held(value: Any) -> dict[str, str]:
    """A table of names and values, or NAME=VALUE as on the command line."""
    if isinstance(value, dict):
        pairs = list(value.items())
    else:
        pairs = [part.rpartition("=")[::2] for item in texts(value) for part in item.split(",")]
    held: dict[str, str] = {}
    for name, number in pairs:
        if not name.strip() or not isinstance(number, str | int | float):
            raise InputError('write { p53 = 0, "NF-kB" = 1 }, with quotes around a name that has a dot')
        if name.strip() in held:
            raise InputError(f"{quote(name.strip())} is set twice; keep one")
        held[name.strip()] = show_value(parse_value(number if isinstance(number, int) else switched(str(number))))
    return held


def _arithmetic(value: Any) -> str:
    return arithmetic_named(text(value)).name


def _arithmetic_or_circuits(value: Any) -> str:
    return str(value) if text(value) in _CIRCUITS else _arithmetic(value)


def _share(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or parse_value(str(value)) < 0:
        raise InputError(f"expected a number, 0 or more, but found {described(value)}")
    return show_value(parse_value(str(value)))


_ENCODING = one_of("onehot", "binary")
_CIRCUITS = ("compact", "paper", "ripple")
PAIRS = ("equiv", "distance")
"""The kinds of check that take two models."""

COMMON = ("name", "kind", "models", "model", "expect", "timeout", "memory")
OPTIONS: dict[str, dict[str, Reader]] = {
    "equiv": {
        "format": _format,
        "right_format": _format,
        "arithmetic": _arithmetic,
        "right_arithmetic": _arithmetic,
        "domain": text,
        "compare": text,
        "strong": _flag,
        "scores": _flag,
        "raw": _flag,
        "encoding": _ENCODING,
        "certify": _flag,
        "engine": text,
    },
    "distance": {
        "format": _format,
        "right_format": _format,
        "arithmetic": _arithmetic,
        "right_arithmetic": _arithmetic,
        "domain": text,
        "gap": _share,
        "scores": _flag,
        "raw": _flag,
    },
    "prove": {
        "format": _format,
        "to": _targets,
        "encoding": _ENCODING,
        "activation": text,
        "form": one_of("fully-open", "pure", "balanced", "synchronous", "shallow"),
        "arithmetic": _arithmetic_or_circuits,
        "circuits": one_of(*_CIRCUITS),
        "blocks": _flag,
        "certify": _flag,
        "raw": _flag,
        "engine": text,
    },
    "check": {
        "format": _format,
        "arithmetic": _arithmetic,
        "property": text,
        "never": text,
        "no_saturation": _flag,
        "scores": _flag,
        "raw": _flag,
        "domain": text,
        "engine": text,
    },
    "attractors": {
        "format": _format,
        "arithmetic": _arithmetic,
        "baseline": text,
        "compare": one_of("states", "counts"),
        "inputs": _inputs,
        "set": _held,
        "fixed_points": _flag,
        "basins": _flag,
        "all_states": _flag,
        "limit": _count,
        "halting": _flag,
        "engine": text,
    },
}
