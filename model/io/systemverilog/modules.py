"""A block as a module. Its body is the block's own gates, which is what a proof after synthesis looks for."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ...logic.blocks import Block
from ...logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR
from ...networks.dataflow import Kind
from ...networks.graph import entry
from ...networks.operation_table import Shape
from ...numbers.fixed import FixedFormat
from ...numbers.formats import NumberFormat
from ...rtl import Purpose
from .text import bus, comment, counted, decimal, listing, literal, unused

LOCAL_NAME = re.compile(r"gates|[A-D]|[At]\d+")  # what the function of a module declares
_SYMBOLS = {AND: "&", OR: "|", XOR: "^", IFF: "~^"}
_ATOM = 0  # in place of the operator of an expression that needs no brackets
_SHOWN_PIECES = 8


def module_name(block: Block) -> str:
    return f"top_{block.name}"


def module(block: Block, purpose: Purpose) -> Iterator[str]:
    yield from comment(_described(block, purpose))
    yield f"module {module_name(block)} ("
    yield from (f"  input  logic {bus(port.width)} {port.name}," for port in block.operands)
    yield f"  output logic {bus(block.result.width)} {block.result.name}"
    yield ");"
    yield from _body(block) if block.operands else [f"  assign {block.result.name} = {_constant(block)};"]
    yield "endmodule"


def _body(block: Block) -> Iterator[str]:
    """The gates are in a function, which a simulator runs once for each change of the operands.

    As wires they would pass their glitches on, and those multiply from block to block: Icarus Verilog then needs
    seconds for each input of a tiny network. Synthesis makes the same gates of both.
    """
    count, code = len(block.rules), block.own.code
    first_result = count - block.result.width
    names = [f"{port.name.upper()}[{bit}]" for port in block.operands for bit in reversed(range(port.width))]
    names += [f"t{k}" for k in range(count - block.inputs)]
    is_read = np.bincount(code[code >= 0], minlength=count) > 0
    inner = [variable for variable in block.order.tolist() if variable < first_result or is_read[variable]]
    unread = [names[variable] for variable in np.flatnonzero(~is_read[:first_result])]
    arguments = [f"input logic {bus(port.width)} {port.name.upper()}" for port in block.operands]

    yield from listing(f"  function automatic logic {bus(block.result.width)} gates(", arguments, ");")
    if declared := [names[variable] for variable in sorted(inner)] + ["unused"] * bool(unread):
        yield from listing("    logic ", declared, ";")
    yield from (f"    {names[variable]} = {_expression(block.rules[variable].tolist(), names)};" for variable in inner)
    for variable in range(first_result, count):
        value = names[variable] if is_read[variable] else _expression(block.rules[variable].tolist(), names)
        yield f"    gates[{count - 1 - variable}] = {value};"
    yield from unused("    ", unread)
    yield "  endfunction"
    yield from listing(f"  assign {block.result.name} = gates(", [port.name for port in block.operands], ");")


def _constant(block: Block) -> str:
    """The result of a block that has all its operands built in."""
    values = np.zeros(len(block.rules), np.uint8)
    for variable in block.order.tolist():
        values[variable] = block.rules.pick(np.array([variable])).evaluate(values)[0]
    return literal(values[-block.result.width :].tobytes())


def _expression(code: list[int], names: list[str]) -> str:
    """Brackets are left out only where a chain of one operator groups from the left, so the gates stay as they are."""
    stack: list[tuple[str, int]] = []  # each text with its outermost operator

    def operand(*bare: int) -> str:
        text, operator = stack.pop()
        return text if operator == _ATOM or operator in bare else f"({text})"

    for token in code:
        if token >= FALSE:
            stack.append((names[token] if token >= 0 else f"1'b{int(token == TRUE)}", _ATOM))
        elif token == NOT:
            stack.append((f"~{operand()}", NOT))
        elif token == IMPLIES:
            right = operand(NOT)
            stack.append((f"~{operand()} | {right}", OR))
        else:
            right = operand(NOT)
            stack.append((f"{operand(NOT, token)} {_SYMBOLS[token]} {right}", token))
    return stack[0][0]


def _described(block: Block, purpose: Purpose) -> str:
    shape, ports = purpose.shape, (port.name for port in block.operands)
    operands = [next(ports) if ordinal is None else _value(shape.read, ordinal) for ordinal in purpose.constants]
    types = f"In {shape.read}" if shape.type in (None, shape.read) else f"From {shape.read} to {shape.type}"
    return f"y = {entry(_FORMULAS, shape.kind, 'description')(shape, operands)}. {types}."


def _value(fmt: NumberFormat | None, ordinal: int) -> str:
    assert fmt is not None
    return decimal(fmt.value(ordinal))


def _add(shape: Shape, operands: list[str]) -> str:
    ending = f"modulo 2^{shape.type.bits}" if isinstance(shape.type, FixedFormat) else "rounded"
    return f"{' + '.join(operands)}, {ending}"


def _scale(shape: Shape, operands: list[str]) -> str:
    assert isinstance(shape.type, FixedFormat) and isinstance(shape.read, FixedFormat)
    (weight, dropped), zero = shape.numbers, shape.read.zero
    centred = f"({operands[0]} {'-+'[zero < 0]} {abs(zero)})" if zero else operands[0]
    product = f"{centred} * {weight}"
    if dropped:
        product = (
            f"({product}) >>> {dropped}, which is {centred} * {decimal(Fraction(weight, 2**dropped))} rounded down"
        )
    return f"{product}, on the stored integers and modulo 2^{shape.type.bits}"


def _convert(shape: Shape, operands: list[str]) -> str:
    if not isinstance(shape.type, FixedFormat):
        return f"{operands[0]}, rounded"
    return f"{operands[0]}, {'wrapped' if shape.type.wraps else 'clamped'} to the range of the result"


def _steps(shape: Shape, operands: list[str]) -> str:
    count = len(shape.numbers) // 2
    bounds, values = shape.numbers[:count], shape.numbers[count:]
    if not bounds:
        return _value(shape.type, values[0])
    return (
        f"a table of {operands[0]} with {counted(count, 'step')}: {_value(shape.type, values[0])} for {operands[0]} <= "
        f"{_value(shape.read, bounds[0])}, and so on to {_value(shape.type, values[-1])} for {operands[0]} > "
        f"{_value(shape.read, bounds[-1])}"
    )


def _select(shape: Shape, operands: list[str]) -> str:
    key, *choices, last = operands
    cases = [f"{key} <= {_value(shape.read, at)} ? {x}" for at, x in zip(shape.numbers, choices, strict=True)]
    if len(cases) > _SHOWN_PIECES:
        cases[_SHOWN_PIECES - 1 : -1] = [f"... {len(cases) - _SHOWN_PIECES:,} more ..."]
    return " : ".join([*cases, last])


_FORMULAS: dict[Kind, Callable[[Shape, list[str]], str]] = {
    "add": _add,
    "multiply": lambda _, operands: "{} * {}, rounded".format(*operands),
    "fuse": lambda _, operands: "{} * {} + {}, rounded once".format(*operands),
    "divide": lambda _, operands: "{} / {}, rounded; a divisor of 0 counts as 1".format(*operands),
    "root": lambda _, operands: "sqrt(max({}, 0)), rounded".format(*operands),
    "scale": _scale,
    "convert": _convert,
    "steps": _steps,
    "max": lambda _, operands: "max({}, {})".format(*operands),
    "pick": lambda _, operands: "{} >= {} ? {} : {}".format(*operands),
    "select": _select,
    "at_least": lambda _, operands: "({} >= {})".format(*operands),
}
