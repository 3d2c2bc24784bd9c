"""What stands below a headline: the counterexample, how the verdict was reached, and what it assumes."""

from collections.abc import Callable, Iterator

from .assumptions import assumptions
from .blocks import Block, Data, Fact, Facts, Table
from .counterexamples import Sides, difference, domain_hint, gap, given, witness

_TIMING = ("delay", "precomputation")


def body(kind: str, result: Data, sides: Sides) -> Iterator[Block]:
    """`kind` is as for `headline`."""
    return _BODIES[kind](result, sides)


def _equivalence(result: Data, sides: Sides) -> Iterator[Block]:
    if "counterexample" in result:
        yield from difference(result["counterexample"], sides.told_apart(result))
        yield from domain_hint(result)
    yield _details(result, sides)


def _safety(result: Data, _: Sides) -> Iterator[Block]:
    if "counterexample" in result:
        yield from witness(result["counterexample"])
        yield from domain_hint(result)
    yield _details(result)


def _distance(result: Data, sides: Sides) -> Iterator[Block]:
    if "witness" in result:
        yield from gap(result["witness"], sides.told_apart(result))
        yield from domain_hint(result)
    yield _details(result, sides)


def _translations(result: Data, _: Sides) -> Iterator[Block]:
    checks = result["checks"]
    yield Table(["to", "verdict", *_TIMING, "seconds"], [_translation_row(check) for check in checks])
    details: list[Fact] = [("method", check["method"]) for check in checks if check.get("method")][:1]
    if in_blocks := [check["to"] for check in checks if check.get("blocks")]:
        details.append(("as blocks", ", ".join(in_blocks)))
    details += _certificate(checks[0])
    details += [assumption for check in checks for assumption in check["assumed"].items()]
    if details:
        yield Facts(list(dict.fromkeys(details)))


def _translation_row(check: Data) -> list[str]:
    timing = [f"{check[key]:,}" if key in check else "-" for key in _TIMING]
    return [check["to"], check["verdict"], *timing, f"{check['seconds']:.2f}"]


def _halting(result: Data, _: Sides) -> Iterator[Block]:
    if "counterexample" in result:
        yield Facts(given(result["counterexample"]["input"], result["input_names"]))
    yield _details(result)


def _details_alone(result: Data, _: Sides) -> Iterator[Block]:
    yield _details(result)


def _details(result: Data, sides: Sides | None = None) -> Facts:
    rows = [("method", result["method"])] if result.get("method") else []
    if "proved_share" in result:
        rows.append(("proved for", f"{int(result['proved_share'] * 10_000) / 100}% of the domain"))  # never rounded up
    if "best_bound" in result:
        rows.append(("best bound", f"no input is bad by a margin of more than {result['best_bound']}"))
    rows += [(key, f"{result[key]:,}") for key in _TIMING if key in result]
    rows += _certificate(result)
    engine = [("engine", f"{result['engine']}, {result['seconds']:.2f} s")] if result.get("engine") else []
    return Facts([*rows, *assumptions(result, sides), *engine])


def _certificate(result: Data) -> list[tuple[str, str]]:
    states = {"made": "written; `bnl recheck` checks it", "rechecked": "accepted by the checker"}
    return [("certificate", states[result["certificate"]])] if "certificate" in result else []


_BODIES: dict[str, Callable[[Data, Sides], Iterator[Block]]] = {
    "equiv": _equivalence,
    "check": _safety,
    "distance": _distance,
    "prove": _translations,
    "recheck": _details_alone,
    "halting": _halting,
    "attractors": _details_alone,
    "baseline": _details_alone,
}
