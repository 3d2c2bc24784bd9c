"""Whether one formula can be true, for readers, which cannot call the engines of `verify`."""

from collections.abc import Sequence

from .formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR

_CONFLICTS = 1_000_000
# Each operator's result on 00, 01, 10 and 11.
_TABLES = {AND: (0, 0, 0, 1), OR: (0, 1, 1, 1), XOR: (0, 1, 1, 0), IMPLIES: (1, 1, 0, 1), IFF: (1, 0, 0, 1)}


def satisfiable(postfix: Sequence[int]) -> bool | None:
    """None if the solver gives up."""
    from pysat.solvers import Glucose4

    true = 1  # the solver's variables are this one, then the formula's, then one for each operator
    result, stack = max(*postfix, 0) + 2, list[int]()
    with Glucose4(bootstrap_with=[[true]]) as solver:
        for token in postfix:
            if token >= FALSE:
                stack.append(token + 2 if token >= 0 else true if token == TRUE else -true)
            elif token == NOT:
                stack[-1] = -stack[-1]
            else:
                right, left, result = stack.pop(), stack.pop(), result + 1
                for row, value in enumerate(_TABLES[token]):
                    other_row = [-left if row & 2 else left, -right if row & 1 else right]
                    solver.add_clause([*other_row, result if value else -result])
                stack.append(result)
        solver.conf_budget(_CONFLICTS)
        answer: bool | None = solver.solve_limited(stack)
    return answer
