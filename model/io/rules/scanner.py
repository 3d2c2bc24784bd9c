"""The loops that read rules. The text ends with a newline. Each loop reports a fault as a code and an offset."""

import numpy as np

from ...execution.kernels import Array, helper, linear_kernel
from ...logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR
from ...logic.names import name_slot

INDUCTION, BASE, GATE, DIRECTIVE = range(4)
FINE, NO_HEAD, NO_ARROW, NO_OPERAND, NO_OPERATOR, UNKNOWN_NAME, UNOPENED, UNCLOSED, TOO_DEEP = range(9)

_NEWLINE, _HASH, _DOT, _OPEN, _CLOSE, _ZERO, _ONE, _COLON, _MINUS, _LESS, _EQUALS, _GREATER = b"\n#.()01:-<=>"
_BANG, _TILDE, _AMPERSAND, _BAR, _CARET = b"!~&|^"
_TRUE, _FALSE = np.frombuffer(b"true", np.uint8), np.frombuffer(b"false", np.uint8)
_BRACKET = 0  # on the stack of pending operators


@helper
def _starts_name(c: int) -> bool:
    return 97 <= c <= 122 or 65 <= c <= 90 or c == 95


@helper
def _name_end(text: Array, at: int) -> int:
    while _starts_name(text[at]) or 48 <= text[at] <= 57 or text[at] == _DOT:
        at += 1
    return at


@helper
def _skip_blanks(text: Array, at: int) -> int:
    while text[at] == 32 or text[at] == 9:
        at += 1
    return at


@helper
def _spells(text: Array, begin: int, end: int, word: Array) -> bool:
    same = 0
    while end - begin == len(word) and same < len(word) and text[begin + same] == word[same]:
        same += 1
    return same == len(word)


@helper
def _constant(text: Array, begin: int, end: int) -> int:
    """TRUE or FALSE if the word is one of their spellings, else 0."""
    if _spells(text, begin, end, _TRUE) or (end - begin == 1 and text[begin] == _ONE):
        return TRUE
    if _spells(text, begin, end, _FALSE) or (end - begin == 1 and text[begin] == _ZERO):
        return FALSE
    return 0


@helper
def _binding(operator: int) -> int:
    """Higher binds tighter."""
    if operator == _BRACKET:
        return IFF - 1
    return XOR if operator == OR else OR if operator == XOR else operator


@linear_kernel
def scan_heads(text: Array, lines: Array) -> tuple[int, int, int]:
    """Fill a row of `lines` for each statement: its kind, its head's begin and end, and its body's begin.

    Returns the number of rows, and the fault.
    """
    count = at = 0
    while at < len(text):
        at = begin = _skip_blanks(text, at)
        if text[at] != _NEWLINE and text[at] != _HASH:
            end, kind = _name_end(text, at), DIRECTIVE
            if text[at] != _DOT:
                if not _starts_name(text[at]) or _constant(text, begin, end):
                    return count, NO_HEAD, at
                at, kind = _skip_blanks(text, end), INDUCTION
                if text[at] == _OPEN:
                    zero = _skip_blanks(text, at + 1)
                    if text[zero] != _ZERO or text[_skip_blanks(text, zero + 1)] != _CLOSE:
                        return count, NO_ARROW, at
                    at, kind = _skip_blanks(text, _skip_blanks(text, zero + 1) + 1), BASE
                if text[at] == _EQUALS and kind == INDUCTION:
                    at, kind = at + 1, GATE
                elif text[at] == _COLON and text[at + 1] == _MINUS:
                    at += 2
                else:
                    return count, NO_ARROW, at
            lines[count, 0], lines[count, 1], lines[count, 2], lines[count, 3] = kind, begin, end, at
            count += 1
        while text[at] != _NEWLINE:
            at += 1
        at += 1
    return count, FINE, 0


@linear_kernel
def gather_heads(text: Array, lines: Array, size: int) -> Array:
    names, used = np.empty(size, np.uint8), 0
    for row in range(len(lines)):
        for at in range(lines[row, 1], lines[row, 2]):
            names[used] = text[at]
            used += 1
        names[used] = _NEWLINE
        used += 1
    return names


@linear_kernel
def index_names(names: Array, starts: Array, table: Array) -> tuple[int, int]:
    """Enter the names in a table. Returns the first two equal ones, or -1 twice."""
    for k in range(len(starts) - 1):
        slot = name_slot(table, names, starts, names, starts[k], starts[k + 1] - 1)
        if table[slot] >= 0:
            return int(table[slot]), k
        table[slot] = k
    return -1, -1


@linear_kernel
def look_up_heads(text: Array, lines: Array, names: Array, starts: Array, table: Array) -> Array:
    found = np.empty(len(lines), np.int32)
    for row in range(len(lines)):
        found[row] = table[name_slot(table, names, starts, text, lines[row, 1], lines[row, 2])]
    return found


@linear_kernel
def parse_bodies(
    text: Array, bodies: Array, names: Array, name_starts: Array, table: Array, starts: Array, pending: Array
) -> tuple[Array, int, int]:
    """The postfix code of the formulas at the offsets `bodies`, by the shunting-yard method. Fills `starts`."""
    room = 0
    for at in bodies:
        end = at
        while text[end] != _NEWLINE:
            room += int(text[end] != 32)
            end += 1
    code, used = np.empty(room, np.int32), 0
    for row in range(len(bodies)):
        at, top, wants_operand = int(bodies[row]), 0, True
        while True:
            at = _skip_blanks(text, at)
            c = text[at]
            if top >= len(pending):
                return code, TOO_DEEP, at
            if wants_operand:
                end = _name_end(text, at)
                if c in (_OPEN, _BANG, _TILDE):
                    pending[top] = _BRACKET if c == _OPEN else NOT
                    top, at = top + 1, at + 1
                    continue
                token = _constant(text, at, end)
                if not token:
                    if not _starts_name(c):
                        return code, NO_OPERAND, at
                    token = int(table[name_slot(table, names, name_starts, text, at, end)])
                    if token < 0:
                        return code, UNKNOWN_NAME, at
                code[used] = token
                used, at, wants_operand = used + 1, end, False
                continue
            operator, width = _binary_operator(text, at)
            if not operator and c not in (_CLOSE, _NEWLINE, _HASH):
                return code, NO_OPERATOR, at
            least = _binding(operator) + int(operator in (_BRACKET, IMPLIES))  # -> groups to the right
            while top and _binding(pending[top - 1]) >= least:
                code[used] = pending[top - 1]
                used, top = used + 1, top - 1
            if operator:
                pending[top] = operator
                top, at, wants_operand = top + 1, at + width, True
            elif c == _CLOSE and top:
                top, at = top - 1, at + 1
            elif c == _CLOSE or top:
                return code, UNOPENED if c == _CLOSE else UNCLOSED, at
            else:
                break
        starts[row + 1] = used
    return code[:used].copy(), FINE, 0


@helper
def _binary_operator(text: Array, at: int) -> tuple[int, int]:
    """The operator that stands here and its length, or 0 twice."""
    c = text[at]
    if c in (_AMPERSAND, _BAR, _CARET):
        return AND if c == _AMPERSAND else OR if c == _BAR else XOR, 1
    if c == _MINUS and text[at + 1] == _GREATER:
        return IMPLIES, 2
    if c == _LESS and text[at + 1] == _MINUS and text[at + 2] == _GREATER:
        return IFF, 3
    return 0, 0
