"""Whether a variable activates or inhibits the rule that reads it."""

from enum import IntFlag

from ...model.logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR

_MOST_TABULATED = 20  # variables
_MOST_WORK = 2**31  # operations on one bit of a truth table


class Sign(IntFlag):
    NONE = 0
    POSITIVE = 1
    NEGATIVE = 2
    BOTH = 3


def signs_in(code: list[int]) -> dict[int, Sign]:
    """For each variable of a postfix formula, whether raising it can raise the formula, and whether it can lower it.

    Where the truth table is too large, the signs are those with which the variable is written. These include the true
    ones.
    """
    variables = sorted({token for token in code if token >= 0})
    if len(variables) > _MOST_TABULATED or len(code) << len(variables) > _MOST_WORK:
        return _written(code)
    columns: dict[int, int] = {}
    rows = 1
    for variable in variables:  # bit r of a column is the variable's value in row r
        columns = {other: column | column << rows for other, column in columns.items()}
        columns[variable] = ((1 << rows) - 1) << rows
        rows *= 2
    table, signs = _truth_table(code, columns, (1 << rows) - 1), {}
    for place, (variable, column) in enumerate(columns.items()):
        on, off = (table & column) >> (1 << place), table & ~column
        signs[variable] = Sign(Sign.POSITIVE * bool(on & ~off) | Sign.NEGATIVE * bool(off & ~on))
    return signs


def _truth_table(code: list[int], columns: dict[int, int], ones: int) -> int:
    atoms, stack = {**columns, TRUE: ones, FALSE: 0}, []
    for token in code:
        if token in atoms:
            stack.append(atoms[token])
        elif token == NOT:
            stack[-1] ^= ones
        else:
            right, left = stack.pop(), stack.pop()
            left ^= ones if token in (IMPLIES, IFF) else 0
            stack.append(left & right if token == AND else left | right if token in (OR, IMPLIES) else left ^ right)
    return stack[0]


def _written(code: list[int]) -> dict[int, Sign]:
    """Read backwards, postfix code gives each operator before its operands, the right one first."""
    signs: dict[int, Sign] = {}
    pending = [Sign.POSITIVE]
    for token in reversed(code):
        sign = pending.pop()
        opposite = sign if sign == Sign.BOTH else sign ^ Sign.BOTH
        if token >= 0:
            signs[token] = signs.get(token, Sign.NONE) | sign
        elif token == NOT:
            pending.append(opposite)
        elif token in (XOR, IFF):
            pending += [Sign.BOTH, Sign.BOTH]
        elif token not in (TRUE, FALSE):
            pending += [opposite if token == IMPLIES else sign, sign]
    return signs
