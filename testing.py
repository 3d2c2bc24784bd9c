"""Assertions for pytest and unittest. A failure's message holds the counterexample, and `unknown` is a failure too.

A model is a loaded one, an `onnx.ModelProto`, a path, or `PATH@REV`. The keywords are `timeout` and the keys of a
check in a suite, with values as the function that answers it takes them. A bad model or option raises InputError,
never AssertionError.
"""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .gate import baselines
from .gate.judging import checked
from .gate.running.jobs import Answer
from .gate.running.questions import ask, loaded, overtime
from .gate.suite.caveats import SAME_MODEL, file_caveats, read_differently
from .gate.suite.config import COMPARED_ATTRACTORS
from .gate.suite.keys import OPTIONS
from .gate.suite.references import Reference, parse_reference
from .gate.suite.snapshots import Snapshots
from .model.arguments import ModelLike, argument, is_onnx_model
from .model.base import Model
from .model.errors import InputError, OutOfBudget, located, quote, suggestion
from .model.execution.budget import Budget
from .model.io import load
from .model.io.outputs import files_read
from .model.numbers.processor import with_standard_floats
from .model.results import to_json
from .report.blocks import printable
from .report.suites.results import CheckResult, FileUsed
from .report.suites.text import details
from .translate.plug_ins import ARITHMETIC_OR_CIRCUITS
from .verify.workers import limited

if TYPE_CHECKING:
    from .model.io.vnnlib import PropertyLike

__all__ = [
    "CaveatWarning",
    "assert_attractors",
    "assert_different",
    "assert_equivalent",
    "assert_safe",
    "assert_translates",
]

_SUITE_ONLY = ("baseline", "compare", "halting")  # keys of an `attractors` check that the function lacks
__unittest = __tracebackhide__ = True  # both frameworks then show the user's line, and not ours


class CaveatWarning(UserWarning):
    """An assertion passed, but its verdict says less than it seems to ask."""


def assert_equivalent(left: ModelLike, right: ModelLike, **options: Any) -> None:
    """`equiv` proves that the two print the same outputs on every input."""
    _require("proved", *_checked("equiv", {"left": left, "right": right}, options))


def assert_different(left: ModelLike, right: ModelLike, **options: Any) -> None:
    """`equiv` finds an input on which the two differ."""
    _require("refuted", *_checked("equiv", {"left": left, "right": right}, options))


def assert_safe(model: ModelLike, property: "PropertyLike | None" = None, **options: Any) -> None:
    """`check` proves that no input reaches the bad outcome."""
    _require("proved", *_checked("check", {"model": model}, options | {"property": property}))


def assert_translates(model: ModelLike, **options: Any) -> None:
    """`prove` proves the model equivalent to its translations."""
    _require("proved", *_checked("prove", {"model": model}, options))


def assert_attractors(
    model: ModelLike, baseline: str | os.PathLike[str], *, update: bool = False, **options: Any
) -> None:
    """The model has exactly the attractors of a baseline file. `update` writes that file instead."""
    model, update = argument("model", model), argument("update", update)
    options = _read("attractors", options)
    file, known = _reference(argument("baseline", baseline)), None
    if update and file.revision:
        raise InputError(f"{file.text} is in git's history, so it cannot be updated; leave out the revision")
    snapshots, counts_only = Snapshots(Path.cwd()), False
    content = snapshots.take(file).content if not update or os.path.exists(file.path) else b""
    if update:
        inputs = files_read([_reference(model).path]) if isinstance(model, str | os.PathLike) else []
        baselines.require_writable(file, content, inputs)
    with located(file.text), suppress(*[InputError] * update):  # a damaged baseline is what an update mends
        known = baselines.read_baseline(content, counts_only, options.get("basins", False), "update=True writes it")
    check, caveats = _checked("attractors", {"model": model}, {"limit": COMPARED_ATTRACTORS} | options)
    if check.result is not None and update:
        check = baselines.updated(check, known, counts_only, file)
        caveats |= {"baseline": "they differ from those that it held"} if check.changes else {}
    elif check.result is not None and known is not None:
        check = baselines.compared(check, known, counts_only)
    _require("proved", check, caveats | file_caveats({"baseline": file}, {}, snapshots))


def _reference(path: str | os.PathLike[str]) -> Reference:
    return parse_reference(os.fspath(path), Path.cwd())


@with_standard_floats
def _checked(kind: str, given: dict[str, ModelLike], options: dict[str, Any]) -> tuple[CheckResult, dict[str, str]]:
    """The check with its answer, and the caveats that come from which models were named."""
    options, given = _read(kind, options), {role: argument(role, each) for role, each in given.items()}
    in_memory = {
        role: _in_memory(role, each, options) for role, each in given.items() if not isinstance(each, str | os.PathLike)
    }
    budget, snapshots = Budget.of(options.pop("timeout", None)), Snapshots(Path.cwd())
    named = {role: _reference(each) for role, each in given.items() if isinstance(each, str | os.PathLike)}
    taken = {role: snapshots.take(file) for role, file in named.items()}
    sources = {role: in_memory[role] if role in in_memory else taken[role] for role in given}
    caveats = file_caveats(named, options, snapshots)
    if kind == "equiv" and not named and given["left"] is given["right"] and not read_differently(options):
        caveats["sides"] = SAME_MODEL
    try:
        answer = Answer(limited(lambda _: to_json(ask(kind, *loaded(sources, options), budget)), overtime(budget)))
    except OutOfBudget as spent:
        answer = Answer.failed(spent)
    files = tuple(FileUsed(role, file.name, file.commit) for role, file in taken.items())
    return checked(kind, kind, "proved", answer, files), caveats


def _read(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options as the library takes them. None stands for the default."""
    known = [*(key for key in OPTIONS[kind] if kind != "attractors" or key not in _SUITE_ONLY), "timeout"]
    for key in sorted(options.keys() - known):
        raise InputError(f"{kind} has no option {quote(key)}{suggestion(key, known)}; use {', '.join(known)}")
    own = dict.fromkeys(["arithmetic", "circuits"], ARITHMETIC_OR_CIRCUITS) if kind == "prove" else {}
    return {key: argument(key, value, own.get(key)) for key, value in options.items() if value is not None}


def _in_memory(role: str, given: Any, options: dict[str, Any]) -> Model:
    if not is_onnx_model(given):
        assert isinstance(given, Model)
        return given
    if "property" in options:
        from .verify.checking import model_and_property

        return model_and_property(given, options.get("format"), options["property"])[0]
    common = options.get("format")
    return load(given, format=options.get("right_format", common) if role == "right" else common)


def _require(expected: str, check: CheckResult, caveats: dict[str, str]) -> None:
    check = replace(check, expect=expected).concluded(caveats)
    if not check.passed:
        raise AssertionError(f"{check.kind}: {check.verdict}, expected {expected}\n{details(check)}")
    if check.caveats:
        warnings.warn(printable(check.headline), CaveatWarning, stacklevel=3)
