"""The result file of VNN-COMP, the competition of neural-network verifiers."""

from decimal import Decimal, localcontext
from fractions import Fraction

from ..results import Check

_DIGITS = 5_000  # enough for every value of a binary or decimal format
_REPEATING_DIGITS = 40


def result_file(check: Check) -> bytes:
    """`unsat`, `timeout` or `unknown`; or `sat`, and the witness as ((X_0 value) ... (Y_0 value) ...)."""
    if check.verdict == "proved":
        return b"unsat\n"
    if (witness := check.counterexample) is None:
        return b"timeout\n" if "time limit" in (check.reason or "") else b"unknown\n"
    pairs = [
        f"({kind}_{index} {_decimal(value)})"
        for kind, values in (("X", witness.input), ("Y", witness.probabilities or witness.output))
        for index, value in enumerate(values)
    ]
    return ("sat\n(" + "\n ".join(pairs) + ")\n").encode()


def _decimal(value: Fraction) -> str:
    """Exact wherever the decimal ends: the competition's checker reads no ratios."""
    with localcontext(prec=_DIGITS if 10**_DIGITS % value.denominator == 0 else _REPEATING_DIGITS):
        return f"{Decimal(value.numerator) / value.denominator:f}"
