"""`.bnl` and `.sc` files."""

import re
from collections.abc import Iterator

import numpy as np

from ..base import Model
from ..errors import InputError, quote
from ..execution.kernels import Array
from ..logic.formulas import FALSE, Formulas
from ..logic.graphs import layering
from ..logic.names import Names
from ..logic.programs import Program, SCProgram
from . import Source
from .rules.base_rules import base_rules, initial_values
from .rules.directives import Directives, listing, port_lines
from .rules.document import NAME, Document
from .rules.printer import ARROW, BASE_ARROW, initial_lines, legal_names, rule_lines
from .rules.scanner import GATE, INDUCTION


def read(data: bytes, source: Source) -> Model:
    document = Document(data)
    if any(name in (".blocks", ".block") for name, _, _ in document.directives()):
        from .blocks.reader import read_blocks

        return read_blocks(document, source)
    directives = Directives(document, source, [".feedforward"])
    statements = _induction_rules(document)
    names = document.heads(statements)
    document.declare(names, statements[:, 1])
    rules, initial = document.bodies(statements), initial_values(document, len(names))
    if ".feedforward" not in directives:
        return Program(names, directives.ports(names), initial, rules)

    unread = np.ones(len(names), bool)
    unread[rules.code[rules.code >= 0]] = False
    program = Program(names, directives.ports(names, np.flatnonzero(unread)), initial, rules, feedforward=True)
    try:
        rounds = program.output_rounds
    except InputError as error:
        _, heights, on_cycle = layering(rules.code, rules.starts)
        culprit = on_cycle if on_cycle >= 0 else program.inputs[heights[program.inputs] > 0][0]
        raise document.error(statements[culprit, 1], str(error)) from None
    for name in (".attention", ".stream", ".rounds"):
        if name in directives and (name != ".rounds" or program.ports.rounds != rounds):
            raise directives.error(name, f"a feedforward program runs once and prints in round {rounds}; remove {name}")
    return program


def read_sc(data: bytes, source: Source) -> SCProgram:
    document = Document(data)
    directives = Directives(document, source, [".props"])
    statements = _induction_rules(document)
    names = document.heads(statements)
    declared = directives.words[".props"] if ".props" in directives else _numbered_propositions(document, names)
    for name, offset in declared:
        if not NAME.fullmatch(name) or name in ("true", "false"):
            raise document.error(offset, f"{quote(name)} is not a name; use letters, digits, _ and .")
    propositions = tuple(name for name, _ in declared)
    document.declare(names + Names.of(propositions), np.append(statements[:, 1], [offset for _, offset in declared]))
    ports = directives.ports(names)
    heads, bodies = base_rules(document, len(names), "it may read only propositions", readable=len(names))
    based = np.zeros(len(names), bool)
    based[heads] = based[ports.stream] = True
    for bare in np.flatnonzero(~based)[:1]:
        example = quote(f"{names[bare]}(0) :- false")
        raise document.error(statements[bare, 1], f"in SC every predicate needs a base rule; add one such as {example}")
    base = Formulas.atoms(np.full(len(names), FALSE)).replaced(heads, bodies)
    return SCProgram(names, ports, propositions, base, document.bodies(statements))


def write(program: Model) -> Iterator[bytes]:
    if not isinstance(program, Program | SCProgram):
        from .blocks.writer import write_blocks

        yield from write_blocks(program)
        return
    everyone = np.arange(len(program.names))
    if isinstance(program, SCProgram):
        names = legal_names(program.names + Names.of(program.propositions))
        yield ("".join(listing(".props", names[len(everyone) :])) or ".props\n").encode()
        base = rule_lines(names, everyone, BASE_ARROW, program.base)
    else:
        names = legal_names(program.names)
        yield b".feedforward\n" if program.feedforward else b""
        base = initial_lines(names, program.initial)
    yield "".join(port_lines(program.ports, names)).encode()
    yield from base
    yield from rule_lines(names, everyone, ARROW, program.rules)


def _induction_rules(document: Document) -> Array:
    for gate in document.statements(GATE)[:1]:
        raise document.error(gate[1], "found '=' after the name; write rules with ':-'")
    statements = document.statements(INDUCTION)
    if not len(statements):
        raise InputError("the program has no induction rule; write at least one, such as 'X :- !X'")
    return statements


def _numbered_propositions(document: Document, predicates: Names) -> list[tuple[str, int]]:
    """Without `.props`, the propositions are the paper's p0, p1, ... that occur, in numeric order."""
    found = re.findall(rb"#.*|(?<![\w.])(p_?\d{1,9})(?![\w.])", document.data)
    names = sorted({name.decode() for name in found if name}, key=lambda name: (int(name.lstrip("p_")), name))
    return [(name, 0) for name, index in zip(names, predicates.find(Names.of(names)), strict=True) if index < 0]
