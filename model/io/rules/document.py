"""A text of rules, split into statements. Every error names its line."""

from collections.abc import Iterator

import numpy as np

from ... import limits
from ...errors import InputError, quote, suggestion
from ...execution.kernels import Array
from ...logic.formulas import Formulas
from ...logic.names import Names, name_table
from ..files import as_utf8
from ..legal_names import RULES
from . import scanner

NAME = RULES.legal

_SYMBOLS = {"¬": "!", "∧": "&", "∨": "|", "⊕": "^", "→": "->", "↔": "<->", "⊤": "1", "⊥": "0", "−": "-", "\xa0": " "}
_EXPECTED = {
    scanner.NO_HEAD: "a rule such as 'X :- A & !B', a directive or a # comment",
    scanner.NO_ARROW: "':-' or '(0) :-' after the name",
    scanner.NO_OPERAND: "a name, true, false, '!' or '('",
    scanner.NO_OPERATOR: "an operator (& ^ | -> <->), ')' or the end of the line",
    scanner.UNOPENED: "no ')' here, as no bracket is open",
    scanner.UNCLOSED: "')'",
    scanner.TOO_DEEP: f"at most {limits.NESTING:,} levels of nesting",
}
_SUGGEST_AMONG = 5000


class Document:
    """A statement is a row of four numbers, as `scanner.scan_heads` gives them."""

    def __init__(self, data: bytes) -> None:
        data = as_utf8(data)
        if not data.isascii():
            for symbol, spelling in _SYMBOLS.items():
                data = data.replace(symbol.encode(), spelling.encode())
        self.data = data if data.endswith(b"\n") else data + b"\n"
        self.text = np.frombuffer(self.data, np.uint8)
        lines = np.empty((min(self.data.count(b"\n"), len(self.data) // 2), 4), np.int32)
        count, fault, at = scanner.scan_heads(self.text, lines)
        self._check(fault, at)
        self.lines = lines[:count]
        self.names, self.table = Names(b""), name_table(0)

    def statements(self, kind: int) -> Array:
        chosen: Array = self.lines[self.lines[:, 0] == kind]
        return chosen

    def directives(self) -> Iterator[tuple[str, list[str], int]]:
        """The name, words and offset of each directive."""
        for begin in self.statements(scanner.DIRECTIVE)[:, 1].tolist():
            name, *words = self.rest_of_line(begin).split("#")[0].split()
            yield name, words, begin

    def heads(self, statements: Array) -> Names:
        size = int((statements[:, 2] - statements[:, 1] + 1).sum(dtype=np.int64))
        return Names(scanner.gather_heads(self.text, statements, size).tobytes())

    def declare(self, names: Names, offsets: Array) -> None:
        """Say which names formulas may use, and where each was introduced."""
        self.names, self.table = names, name_table(len(names))
        first, second = scanner.index_names(names.characters, names.starts, self.table)
        if first >= 0:
            raise self.duplicate(names[first], "is defined", offsets[first], offsets[second])

    def head_indices(self, statements: Array) -> Array:
        """The index of each statement's head among the declared names, or -1."""
        return scanner.look_up_heads(self.text, statements, self.names.characters, self.names.starts, self.table)

    def bodies(self, statements: Array) -> Formulas:
        starts = np.zeros(len(statements) + 1, np.int64)
        pending = np.zeros(min(len(self.data), limits.NESTING), np.int32)
        code, fault, at = scanner.parse_bodies(
            self.text, statements[:, 3].copy(), self.names.characters, self.names.starts, self.table, starts, pending
        )
        self._check(fault, at)
        return Formulas(code, starts)

    def line(self, offset: int) -> int:
        return self.data.count(b"\n", 0, int(offset)) + 1

    def line_numbers(self, offsets: Array) -> Array:
        return 1 + np.searchsorted(np.flatnonzero(self.text == 10), offsets)

    def place(self, at: int) -> str:
        column = at - self.data.rfind(b"\n", 0, at)
        return f"line {self.line(at)}, column {column}"

    def error(self, offset: int, message: str) -> InputError:
        return InputError(f"line {self.line(offset)}: {message}")

    def duplicate(self, name: str, what: str, *offsets: int) -> InputError:
        earlier = self.line(min(offsets))
        return self.error(max(offsets), f"{quote(name)} {what} twice, here and on line {earlier}; keep one")

    def unknown(self, name: str, offset: int) -> InputError:
        near = suggestion(name, [*self.names[:_SUGGEST_AMONG], "true", "false"]) if len(name) < 100 else ""
        remedy = f"give it an induction rule, such as {quote(f'{name} :- {name}')} for an input that keeps its value"
        return self.error(offset, f"unknown name {quote(name)}{near}; {remedy}")

    def rest_of_line(self, offset: int) -> str:
        return self.data[offset : self.data.index(b"\n", offset)].decode(errors="replace")

    def _check(self, fault: int, at: int) -> None:
        if fault == scanner.FINE:
            return
        rest = self.rest_of_line(at)
        if fault == scanner.UNKNOWN_NAME and (name := NAME.match(rest)):
            raise self.unknown(name[0], at)
        found = quote(rest, 20) if rest else "the end of the line"
        raise InputError(f"{self.place(at)}: expected {_EXPECTED[fault]}, but found {found}")
