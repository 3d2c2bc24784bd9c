"""BoolNet's functions `all`, `any`, `maj`, `sumgt`, `sumlt` and `sumis`, spelled out in postfix code."""

from ...errors import InputError
from ...logic.formulas import AND, FALSE, NOT, OR, TRUE

Code = list[int]

WITH_NUMBER = ("sumgt", "sumlt", "sumis")  # their last argument is what the count is compared with
COUNTS = ("maj", *WITH_NUMBER)
FUNCTIONS = ("all", "any", *COUNTS)
TEMPORAL = ("timeis", "timegt", "timelt")

_MOST_TOKENS = 20_000_000


class Speller:
    """Spells out the calls of one file. A formula shares nothing, so counts grow fast, and all have one limit."""

    def __init__(self) -> None:
        self._room = _MOST_TOKENS

    def call(self, name: str, arguments: list[Code], number: int | None, is_counted: bool) -> Code:
        """`is_counted` says that the call stands within an argument of one of the COUNTS."""
        self._spend(sum(map(len, arguments)))
        if name in COUNTS or is_counted:
            _refuse_repeats(name, arguments, number)
        if name in ("all", "any"):
            return _joined(arguments, AND if name == "all" else OR)
        if name in WITH_NUMBER and number is None:
            raise InputError(f"the last argument of {name} must be a whole number, as in {name}(A, B, C, 1)")
        if (name, number) == ("sumlt", 0):
            raise InputError(
                "no count is below 0, yet BoolNet makes sumlt(..., 0) true where no argument is; "
                "write sumlt(..., 1) for that, or 0"
            )
        bound = len(arguments) // 2 if number is None else number  # a tie is no majority
        if name in ("maj", "sumgt"):
            return self._at_least(bound + 1, arguments)
        if name == "sumlt":
            return [*self._at_least(bound, arguments), NOT]
        assert name == "sumis"
        return [*self._at_least(bound, arguments), *self._at_least(bound + 1, arguments), NOT, AND]

    def _at_least(self, count: int, arguments: list[Code]) -> Code:
        """Groups are joined pairwise. Entry k of a group says that more than k of its arguments are true."""
        if not 0 < count <= len(arguments):  # a constant, which keeps its arguments so as to pass for no other one
            return _joined([*arguments, [FALSE]], AND) if count else _joined([*arguments, [TRUE]], OR)
        groups = [[argument] for argument in arguments]
        while len(groups) > 2:
            pairs = zip(groups[::2], groups[1::2], strict=False)
            joined = [[self._of_both(k + 1, a, b) for k in range(min(count, len(a) + len(b)))] for a, b in pairs]
            groups = joined + groups[2 * len(joined) :]
        return self._of_both(count, groups[0], groups[1] if groups[1:] else [])

    def _of_both(self, count: int, left: list[Code], right: list[Code]) -> Code:
        """At least `count` in two groups: for some share, so many on the left and the rest on the right."""
        code: Code = []
        for share in range(max(0, count - len(right)), min(count, len(left)) + 1):
            parts = [group[wanted - 1] for group, wanted in ((left, share), (right, count - share)) if wanted]
            self._spend(sum(map(len, parts)) + 2)
            code += _joined(parts, AND) + [OR] * bool(code)
        return code

    def _spend(self, tokens: int) -> None:
        self._room -= tokens
        if self._room < 0:
            raise InputError(
                f"spelled out with ! & |, the file's functions pass the limit of {_MOST_TOKENS:,} symbols; "
                "count fewer arguments"
            )


def _joined(parts: list[Code], operator: int) -> Code:
    return parts[0] + [token for part in parts[1:] for token in (*part, operator)]


def _refuse_repeats(name: str, arguments: list[Code], number: int | None) -> None:
    """BoolNet's parser drops an argument that it has seen, even the final number, though its manual counts each.

    That is harmless in `all` and `any`, unless a count around them is then left with two arguments that are the same.
    """
    seen = [tuple(without_double_negation(argument)) for argument in arguments]
    seen += [(TRUE if number else FALSE,)] if number in (0, 1) else []
    if len(set(seen)) < len(seen):
        raise InputError(
            f"{name} has the same argument twice, which BoolNet counts once though its manual counts both; "
            "leave one out, or spell the rule out with ! & |"
        )


def without_double_negation(postfix: Code) -> Code:
    code: Code = []
    for token in postfix:
        if token == NOT and code[-1] == NOT:
            code.pop()
        else:
            code.append(token)
    return code
