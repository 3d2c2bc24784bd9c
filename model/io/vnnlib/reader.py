"""From the text of a VNN-LIB file to its property.

Numbers are read exactly, since a bound that went through float64 may let a value in or out of the box.
"""

import os
import re
from dataclasses import dataclass, field
from fractions import Fraction

from ... import limits
from ...errors import InputError, located, quote, suggestion
from ...numbers.values import parse_value
from ...questions.properties import Property
from ..files import as_utf8, read_text
from .declarations import Declarations
from .terms import (
    ARITHMETIC,
    CONNECTIVES,
    RELATIONS,
    Condition,
    Sum,
    Term,
    all_of,
    apply,
    constant,
    ignores_rounding,
    negates,
)

PropertyLike = Property | str | os.PathLike[str]

# A comment, a bracket or line end, a string, a word with any index after it, or a stray piece of an index.
_TOKEN = re.compile(r';[^\n]*|[()\n]|"[^"\n]*"|[^\s();\[]+(?:(?:\s|;[^\n]*\n)*\[[^\[\]()]*\])?|[^\s();]+')
_COMMENT = re.compile(r";[^\n]*\n")
_OPERATORS = (*ARITHMETIC, *RELATIONS, *CONNECTIVES)
_IGNORED = ("set-logic", "set-info", "set-option", "check-sat", "get-model", "get-value", "exit", "vnnlib-version")
_COMMANDS = ("assert", "declare-const", "declare-fun", "declare-network", *_IGNORED)


def parse_property(given: PropertyLike) -> Property:
    """A property from its file or its text."""
    if isinstance(given, Property):
        return given
    if isinstance(given, str) and given.lstrip("\ufeff \t\r\n")[:1] in ("(", ";") and not os.path.isfile(given):
        with located("property"):
            return read_property(as_utf8(given.encode(errors="replace")).decode(), "the text given")
    return load_property(given)


def load_property(path: str | os.PathLike[str]) -> Property:
    with located(path):
        return read_property(read_text(path), str(path))


def read_property(text: str, name: str) -> Property:
    reader = _Reader()
    try:
        for match in _TOKEN.finditer(text.replace("\r\n", "\n").replace("\r", "\n")):
            reader.take(_COMMENT.sub(" ", match[0]))
            reader.line += match[0].count("\n")
        if reader.open:
            reader.line = reader.open[0].line
            raise InputError("this '(' is never closed")
    except InputError as error:
        raise InputError(f"line {reader.line}: {error}") from None
    if not reader.asserted:
        raise InputError("the file asserts nothing; state the bad outcome with (assert ...)")
    common = all_of([condition for condition in reader.asserted if len(condition) == 1])[0]
    clauses = all_of([condition for condition in reader.asserted if len(condition) != 1])
    if not clauses:
        raise InputError("the assertions amount to 'false', so nothing would be checked")
    widths, tensors = reader.declared.widths, reader.declared.tensors
    return Property(
        name, widths["X"], widths["Y"], common, tuple(clauses), tuple(tensors["X"]), tuple(tensors["Y"]), reader.caveats
    )


@dataclass
class _Bracket:
    line: int
    negated: bool
    head: str | None = None
    words: list[str] = field(default_factory=list)
    operands: list[Term] = field(default_factory=list)


class _Reader:
    """Evaluates each bracket as it closes. Negations are pushed inwards as brackets open."""

    def __init__(self) -> None:
        self.line = 1
        self.open: list[_Bracket] = []
        self.asserted: list[Condition] = []
        self.declared = Declarations()
        self.caveats: dict[str, str] = {}
        self.commands: set[str] = set()

    def take(self, token: str) -> None:
        if token == "(":
            if len(self.open) >= limits.PROPERTY_NESTING:
                raise InputError(f"brackets nest past the limit of {limits.PROPERTY_NESTING:,}")
            if self.open and self.open[-1].head is None:
                raise InputError("found '((', but a bracket starts with a command or an operator")
            self.open.append(_Bracket(self.line, self._next_is_negated()))
        elif token[0] in ";\n":
            return
        elif not self.open:
            raise InputError(f"found {quote(token)} outside any bracket; a comment starts with ';'")
        elif token == ")":
            self._close()
        elif self.open[-1].head is None:
            self._name_bracket(token)
        elif self.open[0].head == "assert":
            self.open[-1].operands.append(self._leaf(token))
        else:
            self.open[-1].words.append(token)

    def _next_is_negated(self) -> bool:
        parent = self.open[-1] if self.open else None
        return parent is not None and parent.negated != negates(parent.head or "", len(parent.operands))

    def _name_bracket(self, head: str) -> None:
        if len(self.open) == 1 and head not in _COMMANDS:
            raise InputError(f"unknown command {quote(head)}{suggestion(head, list(_COMMANDS))}")
        if self.open[0].head == "assert" and head not in _OPERATORS:
            raise InputError(f"unknown operator {quote(head)}; use {' '.join(_OPERATORS)}, or close the last assert")
        if self.open[0].head in _IGNORED and head in _COMMANDS:
            raise InputError(f"found {quote(head)} inside {quote(self.open[0].head)}; close that bracket first")
        if self.open[0].head == "declare-network" and head not in ("declare-input", "declare-output"):
            raise InputError(f"{quote(head)} is not supported in a network; declare only its inputs and outputs")
        if self.open[0].head in ("declare-const", "declare-fun"):
            raise InputError(f"found {quote(head)} inside a declaration; write (declare-const X_0 Real)")
        if head == "declare-network" and head in self.commands:
            raise InputError("a second network is declared; to compare two networks, use `bnl equiv`")
        if head == "declare-network" and "assert" in self.commands:
            raise InputError("the network is declared after an assertion; declare it first")
        if head == "assert" and self.commands & {"check-sat", "exit"}:
            raise InputError("an assertion after check-sat or exit starts a second question; give each its own file")
        self.commands.add(head)
        self.open[-1].head = head

    def _close(self) -> None:
        bracket = self.open.pop()
        command = self.open[0].head if self.open else bracket.head
        now, self.line = self.line, bracket.line
        if bracket.head is None:
            if command in (None, "assert"):
                raise InputError("found empty brackets")
        elif command == "assert" and self.open:
            fmt = self.declared.format
            self.open[-1].operands.append(apply(bracket.head, bracket.operands, bracket.negated, fmt))
            if ignores_rounding(bracket.head, bracket.operands):
                self.caveats["property arithmetic"] = f"the property's arithmetic is exact, not rounded to {fmt}"
        elif command == "assert":
            if len(bracket.operands) != 1 or isinstance(bracket.operands[0], Sum):
                raise InputError("'assert' takes one condition, as in (assert (<= Y_0 Y_1))")
            self.asserted.append(bracket.operands[0])
        elif command in ("declare-const", "declare-fun"):
            self.declared.scalar(bracket.words)
        elif command == "declare-network" and self.open:
            self.declared.tensor("X" if bracket.head == "declare-input" else "Y", bracket.words)
        elif command == "vnnlib-version":
            _require_version(bracket.words)
        self.line = now

    def _leaf(self, token: str) -> Term:
        if token in ("true", "false"):
            return [()] if (token == "true") != self._next_is_negated() else []
        if token[0] in "0123456789+-.−":
            return constant(parse_value(token), self.declared.format)
        return Sum({self.declared.element(token): Fraction(1)})


def _require_version(words: list[str]) -> None:
    if not re.fullmatch(r"<?\s*[12](\.[0-9]+)*\s*>?", " ".join(words)):
        raise InputError(f"the file is VNN-LIB {quote(' '.join(words))}, and only versions 1 and 2 can be read")
