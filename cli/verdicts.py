"""Printing what `equiv`, `check`, `distance`, `prove` and `recheck` answer."""

import os
from typing import TYPE_CHECKING

from ..model.results import to_json
from ..report.blocks import Data
from ..report.counterexamples import Sides
from ..report.headlines import headline
from ..report.text import spaced_lines
from ..report.verdicts import body
from .terminal import say

if TYPE_CHECKING:
    from ..prove import Proof
    from ..verify.results import Check, Distance, Equivalence, Recheck


def say_equivalence(result: "Equivalence", left: str, right: str) -> None:
    _say_verdict("equiv", to_json(result), _named(left, right))


def say_check(result: "Check") -> None:
    _say_verdict("check", to_json(result))


def say_distance(result: "Distance", left: str, right: str) -> None:
    _say_verdict("distance", to_json(result), _named(left, right))


def say_recheck(result: "Recheck") -> None:
    _say_verdict("recheck", to_json(result))


def say_proof(proof: "Proof", path: str) -> None:
    _say_verdict("prove", to_json(proof))
    for check in [check for check in proof.checks if check.verdict == "refuted"][:1]:
        say(f"\nThe source against its {check.to} translation:")
        say_equivalence(check, path, f"as {check.to}")


def _named(left: str, right: str) -> Sides:
    """Without their folders, unless only those tell the files apart."""
    names = os.path.basename(left), os.path.basename(right)
    return Sides(*names) if names[0] != names[1] else Sides(left, right)


def _say_verdict(kind: str, result: Data, sides: Sides | None = None) -> None:
    say(headline(kind, result), result["verdict"])
    for line in spaced_lines(body(kind, result, sides or Sides())):
        say(line)
