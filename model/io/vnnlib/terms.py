"""The meaning of VNN-LIB's operators: linear sums, and conditions as an "or" of "and"s.

Numbers are real, unless VNN-LIB 2 declares a floating-point type: then constants and operations round to that.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import chain, combinations, pairwise, product

from ... import limits
from ...errors import InputError
from ...numbers.floats import FloatFormat
from ...questions.properties import Clause, Comparison, Variable

ARITHMETIC = ("+", "-", "*", "/")
RELATIONS = ("<=", "<", ">=", ">", "=", "==", "!=", "distinct")
CONNECTIVES = ("and", "or", "not", "=>")

_NUMBER_BITS = 8 * (limits.DECIMAL_EXPONENT + limits.NUMBER_CHARACTERS)


@dataclass(frozen=True)
class Sum:
    terms: dict[Variable, Fraction]
    constant: Fraction = Fraction(0)
    roundings: int = 0  # operations on variables that the declared type rounds, and that this sum takes exactly

    @property
    def is_constant(self) -> bool:
        return not self.terms and not self.roundings


Condition = list[Clause]
Term = Sum | Condition


def constant(number: Fraction, fmt: FloatFormat | None) -> Sum:
    """A number that overflows its type stays as it is, since it compares with every value as infinity does."""
    return Sum({}, number if fmt is None or fmt.overflows(number) else fmt.round(number))


def apply(operator: str, operands: Sequence[Term], negated: bool, fmt: FloatFormat | None) -> Term:
    """With `negated`, a condition's negation. Its operands must then come negated as `negates` says."""
    needed = 2 if operator in (*RELATIONS, "/", "=>") else 1
    if len(operands) < needed or (operator in ("not", "=>") and len(operands) > needed):
        raise InputError(f"'{operator}' takes {needed} operand{'s' * (needed - 1)}, but has {len(operands)}")
    sums = [operand for operand in operands if isinstance(operand, Sum)]
    if operator in CONNECTIVES:
        if sums:
            raise InputError(f"'{operator}' joins comparisons, but has a number or variable among its operands")
        conditions = [operand for operand in operands if not isinstance(operand, Sum)]
        return all_of(conditions) if (operator == "and") != negated else _any_of(conditions)
    if len(sums) < len(operands):
        raise InputError(f"'{operator}' works on numbers and variables, but has a comparison among its operands")
    if operator in ARITHMETIC:
        return _calculate(operator, sums) if fmt is None else _calculate_in(fmt, operator, sums)
    _require_room(len(sums) ** 2 if operator in ("distinct", "!=") else len(sums))
    related = [_relate(operator, left, right, negated, fmt) for left, right in _pairs(operator, sums)]
    return (_any_of if negated else all_of)(related)


def ignores_rounding(operator: str, operands: Sequence[Term]) -> bool:
    """Whether `apply` took this comparison exactly, though the declared type would round something in it."""
    sums = [operand for operand in operands if isinstance(operand, Sum)]
    return operator in RELATIONS and any(
        left.roundings + right.roundings and not _rounds_once(left, right) for left, right in _pairs(operator, sums)
    )


def negates(operator: str, position: int) -> bool:
    """Whether the operand in this position stands under one more negation than the operator does."""
    return operator in ("not", "=>") and position == 0


def all_of(conditions: Sequence[Condition]) -> Condition:
    count, longest = 1, 1
    for condition in conditions:
        count, longest = count * len(condition), longest + max(map(len, condition), default=0)
        _require_room(count * longest)
    return [tuple(chain.from_iterable(choice)) for choice in product(*conditions)]


def _any_of(conditions: Sequence[Condition]) -> Condition:
    _require_room(sum(len(clause) for condition in conditions for clause in condition))
    return list(chain.from_iterable(conditions))


def _require_room(comparisons: int) -> None:
    if comparisons > limits.PROPERTY_COMPARISONS:
        raise InputError(
            f"multiplied out, the property passes the limit of {limits.PROPERTY_COMPARISONS:,} comparisons; "
            "split it into several files"
        )


def _pairs(operator: str, sums: list[Sum]) -> Iterable[tuple[Sum, Sum]]:
    return combinations(sums, 2) if operator in ("distinct", "!=") else pairwise(sums)


def _rounds_once(left: Sum, right: Sum) -> bool:
    """Whether the result of one operation is compared with a constant."""
    return left.roundings + right.roundings == 1 and (left.is_constant or right.is_constant)


def _before_rounding(comparison: Comparison, bound: Fraction, fmt: FloatFormat) -> Comparison:
    """From "the exact result reaches the bound", "the rounded result does". That starts at a tie next to the bound."""
    if abs(bound) > fmt.largest or (not bound and all(abs(c) == 1 for _, c in comparison.terms)):
        return comparison  # no value is near the bound; or this is the sign of a sum, which rounding keeps
    wide = fmt.widened
    reached = wide.ordinal(bound) + comparison.strict
    tie = (wide.value(reached - 1) + wide.value(reached)) / 2
    return Comparison(comparison.terms, comparison.constant + bound - tie, wide.ordinal(tie) < reached)


def _relate(operator: str, left: Sum, right: Sum, negated: bool, fmt: FloatFormat | None) -> Condition:
    def exceeds(sign: int, strict: bool) -> Comparison:
        difference = _weighted([(left, Fraction(sign)), (right, Fraction(-sign))])
        exact = Comparison(tuple(sorted(difference.terms.items())), difference.constant, strict)
        if fmt is None or not _rounds_once(left, right):
            return exact
        return _before_rounding(exact, sign * (right.constant if right.is_constant else -left.constant), fmt)

    if operator[0] in "<>":
        return [(exceeds(1 if (operator[0] == ">") != negated else -1, (len(operator) == 1) != negated),)]
    if (operator[0] == "=") != negated:
        return [(exceeds(1, False), exceeds(-1, False))]
    return [(exceeds(1, True),), (exceeds(-1, True),)]


def _calculate_in(fmt: FloatFormat, operator: str, operands: list[Sum]) -> Sum:
    if len(operands) > 1 and all(operand.is_constant for operand in operands):
        return reduce(lambda left, right: constant(_calculate(operator, [left, right]).constant, fmt), operands)
    signs = sum(x.is_constant and abs(x.constant) == 1 for x in operands) if operator == "*" else 0  # these are exact
    roundings = sum(operand.roundings for operand in operands) + len(operands) - 1 - signs
    return replace(_calculate(operator, operands), roundings=0 if len(operands) == signs else roundings)


def _calculate(operator: str, operands: list[Sum]) -> Sum:
    if operator in "+-":
        sign = Fraction(1 if operator == "+" else -1)
        return _weighted([(x, sign if k or len(operands) == 1 else Fraction(1)) for k, x in enumerate(operands)])
    result = operands[0]
    for operand in operands[1:]:
        if operand.terms and (result.terms or operator == "/"):
            raise InputError(f"this '{operator}' is not linear; multiply or divide variables only by numbers")
        if operator == "/" and not operand.constant:
            raise InputError("this '/' divides by zero")
        scaled, factor = (operand, result.constant) if operand.terms else (result, operand.constant)
        result = _weighted([(scaled, factor if operator == "*" else 1 / factor)])
    return result


def _weighted(parts: Sequence[tuple[Sum, Fraction]]) -> Sum:
    terms: dict[Variable, Fraction] = {}
    constant = Fraction(0)
    for part, weight in parts:
        constant = _bounded(constant + weight * part.constant)
        for variable, coefficient in part.terms.items():
            terms[variable] = _bounded(terms.get(variable, 0) + weight * coefficient)
    return Sum({variable: c for variable, c in terms.items() if c}, constant)


def _bounded(number: Fraction) -> Fraction:
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > _NUMBER_BITS:
        raise InputError(f"a number here grows past the limit of {_NUMBER_BITS:,} bits")
    return number
