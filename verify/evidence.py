"""The files that go with a verdict. A worker makes their content, and only its parent writes them."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..model.errors import InputError, OutOfBudget
from ..model.execution.budget import Budget, notice
from ..model.io.files import Where, require_distinct, write_file
from ..model.io.outputs import files_read, require_folder, require_outputs
from ..model.logic.aig import Aig
from . import input_files
from .certificates import folder as certificate_folder
from .results import Check, Equivalence
from .workers import isolated, limited

if TYPE_CHECKING:
    from .engines.problems import Problem, Record, Trace

Result = TypeVar("Result", Equivalence, Check)

_OURS = re.compile(r"obligation-\d+\.cnf|miter\.aig|counterexample\.(aiw|vcd)|index\.json")
_LIMITS = (
    "The obligations check the solver calls of this proof, and are no certificate: nothing in this folder shows that "
    "they were made from the models, or that together they imply the verdict."
)


@dataclass(frozen=True)
class Destinations:
    emit: Where = None
    vcd: Where = None
    witness: Where = None
    others: tuple[Where, ...] = ()  # what the caller will write itself
    inputs: tuple[object, ...] = ()  # all that the question is read from; no output may replace a file among them
    certificate: Where = None
    save_input: Where = None


@dataclass
class Evidence:
    """What was asked for, and what has been made."""

    wants_proof: bool = False
    wants_vcd: bool = False
    wants_witness: bool = False
    wants_certificate: bool = False
    certificate: dict[str, bytes] = field(default_factory=dict)
    obligations: list[tuple[str, bytes]] = field(default_factory=list)
    miter: bytes | None = None
    miter_witness: bytes | None = None
    witness: bytes | None = None  # of the user's own file, where there is one
    vcd: bytes | None = None

    @property
    def record(self) -> "Record | None":
        return self._add_obligation if self.wants_proof else None

    def add_problem(self, problem: "Problem", trace: "Trace | None") -> None:
        if self.wants_proof or (self.wants_witness and trace):
            from .engines.export import as_aiger

            self.miter, self.miter_witness = as_aiger(problem, trace)

    def _add_obligation(self, name: str, aig: Aig, goal: int) -> None:
        from .engines.export import as_dimacs

        self.obligations.append((name, as_dimacs(aig, int(goal))))


def answered(
    work: Callable[[Evidence], Result],
    unknown: Callable[[str], Result],
    budget: Budget,
    destinations: Destinations,
    interruptible: bool = False,
) -> Result:
    """Do some work within the time limit, and write its files. If `interruptible`, it always gets a worker."""
    emit, vcd, witness = destinations.emit, destinations.vcd, destinations.witness
    _require_places(destinations)

    def task(_: object) -> tuple[Result, Evidence]:
        evidence = Evidence(emit is not None, vcd is not None or emit is not None, witness is not None)
        evidence.wants_certificate = destinations.certificate is not None
        return work(evidence), evidence

    try:
        result, evidence = (isolated if interruptible else limited)(task, budget)
    except OutOfBudget as spent:
        result, evidence = unknown(str(spent)), Evidence()
    for path, content in ((vcd, evidence.vcd), (witness, evidence.witness or evidence.miter_witness)):
        if path is not None and content is not None:
            write_file(path, content)
        elif path is not None:
            notice(f"{path} was not written, as there is no trace to put in it")
    input_files.save(destinations.save_input, result.counterexample, destinations.inputs[:2])
    if emit is not None:
        _emit(Path(emit), result, evidence)
    if destinations.certificate is not None:
        certificate_folder.write(destinations.certificate, evidence.certificate, destinations.inputs)
    return result


def _require_places(destinations: Destinations) -> None:
    """Fail before the work, not after it."""
    input_files.require_place(destinations.save_input, destinations.inputs)
    named = destinations.vcd, destinations.witness, destinations.save_input, *destinations.others
    files = [path for path in named if path is not None]
    require_outputs(files, destinations.inputs)
    if destinations.certificate is not None:
        certificate_folder.require_place(destinations.certificate, destinations.inputs)
    if destinations.emit is None:
        return
    folder = Path(destinations.emit).absolute()
    require_folder(destinations.emit)
    replaced = _ours(folder)
    if replaced and not _is_our_index(folder / "index.json"):
        raise InputError(f"{destinations.emit}: {replaced[0].name} would be replaced; name another folder")
    # Of the files that are yet to be made, only those that share a name with another output can be that output.
    names = {Path(os.path.realpath(path)).name for path in files}
    made = [folder, *folder.parents, *(folder / name for name in names if _OURS.fullmatch(name))]
    inputs = files_read(destinations.inputs)
    for path in {*replaced, *made}:
        require_distinct([path, *files], inputs)


def _ours(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _OURS.fullmatch(path.name))


def _is_our_index(path: Path) -> bool:
    try:
        return bool(json.loads(path.read_bytes())["bnlkit"] == "evidence")
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _emit(folder: Path, result: Equivalence | Check, evidence: Evidence) -> None:
    """The index says `unknown` until every file is there."""
    obligations = evidence.obligations if result.verdict == "proved" else []
    names = [f"obligation-{number:04d}.cnf" for number in range(len(obligations))]
    extras = {"miter": "miter.aig", "witness": "counterexample.aiw", "waveform": "counterexample.vcd"}
    files = dict(zip(extras.values(), (evidence.miter, evidence.miter_witness, evidence.vcd), strict=True))
    files |= {name: content for name, (_, content) in zip(names, obligations, strict=True)}
    index: dict[str, object] = {"bnlkit": "evidence", "version": 1, "verdict": "unknown"}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_file(folder / "index.json", json.dumps(index).encode())
        for stale in _ours(folder):
            if stale.name != "index.json":
                stale.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot write the folder: {error.strerror or error}") from None
    for name, content in files.items():
        if content is not None:
            write_file(folder / name, content)
    index |= {"verdict": result.verdict, "method": result.method, "assumed": dict(result.assumed)}
    index |= {key: name for key, name in extras.items() if files[name] is not None}
    index["limits"] = _LIMITS
    index["obligations"] = [
        {"file": name, "claim": claim, "expect": "unsatisfiable"}
        for name, (claim, _) in zip(names, obligations, strict=True)
    ]
    write_file(folder / "index.json", json.dumps(index, indent=1).encode() + b"\n")
