"""Rules as text, in chunks. Brackets keep each formula's tree, so that its size and depth read back the same."""

from collections.abc import Iterator

import numpy as np

from ...execution.kernels import Array, helper, linear_kernel
from ...logic.boolean import INPUT
from ...logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, Formulas
from ...logic.names import Names
from ..legal_names import RULES

_CHUNK = 100_000
_LEGAL = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.\n"
# Fixed text is numbered like tokens, from the end of the table of spellings.
_OPEN, _CLOSE, _NEWLINE, ARROW, BASE_ARROW, EQUALS = range(XOR - 1, XOR - 7, -1)
_SPELLING = {TRUE: "true", FALSE: "false", NOT: "!", AND: " & ", OR: " | ", XOR: " ^ ", _OPEN: "(", _CLOSE: ")"}
_SPELLING |= {_NEWLINE: "", ARROW: " :- ", BASE_ARROW: "(0) :- ", EQUALS: " = "}


def legal_names(names: Names) -> Names:
    """The names, changed where the format could not read them back."""
    firsts = names.characters[names.starts[:-1]]
    reserved = Names.of(["true", "false"])
    if not names.text.translate(None, _LEGAL) and (firsts >= ord("A")).all() and (names.find(reserved) < 0).all():
        return names
    return Names.of(RULES.written(list(names)))


def initial_lines(names: Names, initial: Array) -> Iterator[bytes]:
    heads = np.flatnonzero(initial != INPUT)
    return rule_lines(names, heads, BASE_ARROW, Formulas.atoms(np.where(initial[heads] == 1, TRUE, FALSE)))


def rule_lines(names: Names, heads: Array, arrow: int, bodies: Formulas) -> Iterator[bytes]:
    spellings = names + Names.of(_SPELLING[token] for token in sorted(_SPELLING))
    text, starts = spellings.characters, spellings.starts
    for first in range(0, len(heads), _CHUNK):
        chunk = _without_arrows(bodies.pick(np.arange(first, min(first + _CHUNK, len(heads)))))
        longest = int(chunk.lengths.max())
        chunk_heads = heads[first : first + _CHUNK].astype(np.int32)
        tokens = _infix(chunk.code, chunk.starts, chunk_heads, arrow, np.empty((3, 3 * longest + 3), np.int64))
        yield _spell(tokens, text, starts).tobytes()


def _without_arrows(formulas: Formulas) -> Formulas:
    """a -> b as !(a & !b), and a <-> b as !(a ^ b)."""
    if formulas.code.min() > IMPLIES:
        return formulas
    spelled = {IMPLIES: [NOT, AND, NOT], IFF: [XOR, NOT]}
    return Formulas.of(
        [t for token in formulas[k].tolist() for t in spelled.get(token, [token])] for k in range(len(formulas))
    )


@helper
def _push_operand(todo: Array, top: int, code: Array, operand: int, bare: int) -> int:
    """Queue a subformula, in brackets unless it is an atom, a negation or has the operator `bare`."""
    if code[operand] >= NOT or code[operand] == bare:
        todo[top] = operand
        return top + 1
    todo[top], todo[top + 1], todo[top + 2] = _CLOSE, operand, _OPEN
    return top + 3


@linear_kernel
def _infix(code: Array, starts: Array, heads: Array, arrow: int, scratch: Array) -> Array:
    """The tokens of whole lines. In `todo`, 0 and up is a subformula's last position, and less is a token."""
    tokens, used = np.empty(3 * len(code) + 3 * len(heads), np.int32), 0
    roots, left, todo = scratch[0], scratch[1], scratch[2]
    for k in range(len(heads)):
        begin, top = starts[k], 0
        for at in range(begin, starts[k + 1]):
            top -= 2 if code[at] < NOT else int(code[at] == NOT)
            left[at - begin], roots[top] = roots[top], at
            top += 1
        tokens[used], tokens[used + 1] = heads[k], arrow
        used += 2
        todo[0], todo[1], top = _NEWLINE, starts[k + 1] - 1, 2
        while top:
            top -= 1
            item = int(todo[top])
            token = item if item < 0 else code[item]
            if item >= 0 and token <= NOT:
                top = _push_operand(todo, top, code, item - 1, 0)
                if token != NOT:
                    todo[top] = token
                    top = _push_operand(todo, top + 1, code, left[item - begin], token)
                    continue
            tokens[used] = token
            used += 1
    return tokens[:used]


@linear_kernel
def _spell(tokens: Array, text: Array, starts: Array) -> Array:
    size = 0
    for token in tokens:
        entry = token if token >= 0 else len(starts) - 1 + token
        size += int(starts[entry + 1] - starts[entry]) - int(token != _NEWLINE)
    spelled, used = np.empty(size, np.uint8), 0
    for token in tokens:
        entry = token if token >= 0 else len(starts) - 1 + token
        for at in range(starts[entry], starts[entry + 1] - int(token != _NEWLINE)):
            spelled[used] = text[at]
            used += 1
    return spelled
