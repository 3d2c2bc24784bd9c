"""The one sentence that states a result: its verdict, what that is about, and its caveats.

It is built from the result's fields alone. The texts in `assumed` are for people, and may be reworded.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction

from ..model.numbers.decimals import roughly
from ..model.numbers.values import shortened
from .blocks import Data, printable


def headline(kind: str, result: Data) -> str:
    """`kind` names the command that gave the result, or is `halting`, or `baseline` for attractors against one."""
    if result.get("verdict") in ("unknown", "error", "fault") and "upper" not in result:
        last_line = str(result.get("reason")).strip().rpartition("\n")[2]  # of a fault's traceback
        return f"{result['verdict']}: {last_line}{_under(result)}"
    found = result.get("counterexample") or result.get("witness") or {}
    statement = "refuted: an operation overflows" if "overflow" in found else _STATEMENTS[kind](result)
    return statement + _under(result) + but(result.get("caveats", ()))


def _under(result: Data) -> str:
    """The arithmetic; and where that stands for many, the one in which a counterexample shows."""
    if "arithmetic" not in result:
        return ""
    found = result.get("counterexample", {})
    return f", under {_arithmetics(result)}" + (f", as {_arithmetics(found)} shows" if "arithmetic" in found else "")


def _arithmetics(named: Data) -> str:
    left, right = named["arithmetic"], named.get("right_arithmetic", named["arithmetic"])
    return f"{left} arithmetic" if left == right else f"{left} arithmetic against {right}"


def but(caveats: Sequence[str]) -> str:
    return "; but " + "; and ".join(caveats) if caveats else ""


_AGREEMENTS = {
    "exact": "the models print the same {printed}",
    "within": "the outputs are within {bound} of each other",
    "argmax": "the same output is the first largest",
}
_NAMED_OUTPUTS = 3
_SCOPES = {"all": "every input", "domain": "every input of the domain"}
_NOT_HALTING = {
    "cycle": "it enters a cycle of length {period} in round {round}",
    "early output": "it outputs in round {round}, which is no fixed point",
    "no output": "it reaches a fixed point in round {round} and does not output there",
}


def _equivalence(result: Data) -> str:
    if result["verdict"] == "refuted":
        return f"refuted: {_what_differs(result['counterexample'])}{_when(result['counterexample'])}"
    claim = result["claim"]
    printed = "bits" if claim["as_bits"] else "outputs"
    margin = f" where the left's leads by {claim['bound']}" if claim["compare"] == "argmax" and "bound" in claim else ""
    return f"proved: {_AGREEMENTS[claim['compare']].format(printed=printed, **claim)} on {_scope(claim)}{margin}"


def _what_differs(found: Data) -> str:
    if found.get("argmax"):
        return "the largest output differs"
    names = [printable(name) for name in found.get("differing", ())]
    if len(names) > _NAMED_OUTPUTS:
        names[_NAMED_OUTPUTS - 1 :] = [f"{len(names) - _NAMED_OUTPUTS + 1:,} more outputs"]
    if len(names) > 1:
        return f"{', '.join(names[:-1])} and {names[-1]} differ"
    return f"{names[0]} differs" if names else "the models differ"


def _when(found: Data) -> str:
    """Nothing for the first printing, which is a feedforward network's only one."""
    if not found["output_index"]:
        return ""
    last = found["trace"][-1] if found["trace"] else {}
    if "left_round" in last and last["left_round"] == last.get("right_round"):
        return f" in round {last['left_round']}"
    return f" in printing {found['output_index']}"


def _distance(result: Data) -> str:
    """Both ends are rounded outwards."""
    ends = (shortened(Fraction(result[end]), up=end == "upper") for end in ("lower", "upper"))
    lower, upper = (roughly(end) if end > 10**9 else f"{Decimal(end.numerator) / end.denominator:g}" for end in ends)
    reached = f"the largest difference between the outputs is at least {lower} and at most {upper}"
    return f"proved: {reached}" if result["verdict"] == "proved" else f"unknown: {result['reason']}; {reached}"


def _safety(result: Data) -> str:
    if result["verdict"] == "refuted":
        round_ = result["counterexample"].get("round")
        return "refuted: the bad outcome is reached" + f" in round {round_}" * (round_ is not None)
    return f"proved: the bad outcome is avoided on {_scope(result['claim'])}"


def _scope(claim: Data) -> str:
    return "every input of bits" if claim["inputs"] == "all" and claim["as_bits"] else _SCOPES[claim["inputs"]]


def _translations(result: Data) -> str:
    translation = "translation" + " into blocks" * all(check.get("blocks") for check in result["checks"])
    if result["verdict"] == "refuted":
        return f"refuted: a {translation} differs from its source"
    return f"proved: each {translation} prints the same outputs as its source, on every input and in every round"


def _recheck(result: Data) -> str:
    if result["verdict"] == "refused":
        return f"refused at the step '{result['step']}': {result['place']}: {result['reason']}"
    return "proved: the certificate's program prints the same outputs as the network, on every input and in every round"


def _halting(result: Data) -> str:
    if result["verdict"] == "refuted":
        witness = result["counterexample"]
        return f"refuted: the model is not halting; {_NOT_HALTING[witness['cause']].format(**witness)}"
    return f"proved: the model is halting, with computation time {result['computation_time']}"


def _attractors(result: Data) -> str:
    counted = f"{result['count']:,} {_noun(result)}{'s' * (result['count'] != 1)} under synchronous update"
    return counted if result["complete"] else f"incomplete: at least {counted}"


def _baseline(result: Data) -> str:
    """`result` is that of `attractors`, with the `verdict`, `counts_only` and `updated` of the comparison."""
    compared = f"the numbers of {_noun(result)}s of each length" if result["counts_only"] else f"the {_noun(result)}s"
    if result["updated"]:
        return f"updated: the baseline now holds {compared}"
    agree = "are those of" if result["verdict"] == "proved" else "differ from"
    return f"{result['verdict']}: {compared} {agree} the baseline"


def _noun(search: Data) -> str:
    return "fixed point" if search["fixed_points_only"] else "attractor"


_STATEMENTS: dict[str, Callable[[Data], str]] = {
    "equiv": _equivalence,
    "check": _safety,
    "distance": _distance,
    "prove": _translations,
    "recheck": _recheck,
    "halting": _halting,
    "attractors": _attractors,
    "baseline": _baseline,
}
