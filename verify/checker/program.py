"""The parser of a program of blocks, as docs/blocks.md defines it.

It takes what bnlkit writes, with any comments and spacing. All else is refused, such as a block that uses another.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from .gates import FALSE, TRUE, Bits, Circuit
from .refusal import Refusal

FILE = "program.bnl"
_NAME = r"[A-Za-z_][A-Za-z0-9_.]*"
_PORT = rf"{_NAME}:[1-9][0-9]{{0,4}}"
_HEADER = re.compile(rf"\.block ({_NAME})((?: {_PORT})*) ?-> ?({_PORT})")
_RULE = re.compile(rf"({_NAME}) ?:-(.*)")
_TOKEN = re.compile(rf"{_NAME}|[^ ]")
_INSTANCE = re.compile(rf"({_NAME}) ?= ?({_NAME}) ?\( ?((?:{_NAME}(?: ?, ?{_NAME})*)?) ?\)")
_HELD = re.compile(rf"({_NAME}) ?= ?(?:([01]+)|(input|stream) ([1-9][0-9]{{0,4}}))(?: then ({_NAME}))?")
_BINDING = {"(": 0, "|": 1, "^": 2, "&": 3, "!": 4}
_CONSTANTS = {"false": FALSE, "true": TRUE}
_LISTS = (".period", ".print", ".attention", ".rounds", ".reads")  # in which a comma counts as a space
_DIRECTIVES = (*_LISTS, ".blocks", ".feedforward", ".encoding")
# A few characters declare many bits, so these limits keep the memory in proportion to the file.
_WORD_BITS, _ALL_PORT_BITS, _ALL_INSTANCE_BITS, _INSTANCE_BITS_PER_BYTE = 2**16, 4 * 10**6, 50 * 10**6, 100


@dataclass(frozen=True, eq=False)
class Block:
    name: str
    widths: list[int]  # of its operands
    operands: list[str]  # the names of their bits
    result: list[str]
    rules: dict[str, list[str]]  # in postfix, each after those that it reads

    def gates(self, c: Circuit, operands: Bits) -> Bits:
        """Its result, once every rule has settled."""
        known = _CONSTANTS | dict(zip(self.operands, operands, strict=True))
        binary = {"&": c.both, "|": c.either, "^": c.xor}
        for head, body in self.rules.items():
            stack: Bits = []
            for token in body:
                if token in binary:
                    stack.append(binary[token](stack.pop(), stack.pop()))
                else:
                    stack.append(stack.pop() ^ 1 if token == "!" else known[token])
            known[head] = stack.pop()
        return [known[name] for name in self.result]


class Instance(NamedTuple):
    block: str
    operands: list[str]
    line: int


class Held(NamedTuple):
    """Any other word. If it `loads` one, it is a register, and `start` is how it starts."""

    start: str  # its bits, or "input" or "stream"
    width: int
    loads: str | None
    line: int


def refusal(line: int | None, reason: str, step: str = "program") -> Refusal:
    return Refusal(step, FILE if line is None else f"{FILE}, line {line}", reason)


class Program:
    """Its blocks, words and directives. Every name is defined once, and every operand fits its port."""

    def __init__(self, text: str) -> None:
        self.blocks: dict[str, Block] = {}
        self.words: dict[str, Instance | Held] = {}  # in the order of their definitions
        self.directives: dict[str, list[str]] = {}
        lines, port_bits = _statements(text), 0
        for line, statement in lines:
            name, _, rest = statement.partition(" ")
            arguments = (rest.replace(",", " ") if name in _LISTS else rest).split()
            if match := _INSTANCE.fullmatch(statement):
                self._define(match[1], Instance(match[2], match[3].replace(",", " ").split(), line))
            elif (match := _HELD.fullmatch(statement)) and not (match[3] == "stream" and match[5]):
                self._define(match[1], Held(match[2] or match[3], int(match[4] or len(match[2])), match[5], line))
            elif (match := _HEADER.fullmatch(statement)) and match[1] not in self.blocks:
                ports = [(port, int(width)) for port, width in re.findall(r"(\S+):(\d+)", f"{match[2]} {match[3]}")]
                port_bits += sum(width for _, width in ports)
                if port_bits > _ALL_PORT_BITS or any(width > _WORD_BITS for _, width in ports):
                    raise refusal(line, "the ports are too wide")
                self.blocks[match[1]] = _block(match[1], ports, line, lines)
            elif name in _DIRECTIVES and bool(arguments) != (name == ".feedforward"):
                self.directives.setdefault(name, []).extend(arguments)
            else:
                raise refusal(line, "expected a word, a new block or a directive")
        if self.directives.get(".blocks") != ["1"]:
            raise refusal(None, "expected the line .blocks 1")
        self.instances = {name: word for name, word in self.words.items() if isinstance(word, Instance)}
        self.held = {name: word for name, word in self.words.items() if isinstance(word, Held)}
        self._check_held()
        self._check_ports(max(_ALL_INSTANCE_BITS, _INSTANCE_BITS_PER_BYTE * len(text)))

    def listed(self, directive: str) -> list[str]:
        """The words of `.print` or `.attention`, which count in the order of their definitions."""
        names = set(self.directives.get(directive, ()))
        if not names <= self.words.keys():
            raise refusal(None, f"{directive} lists {min(names - self.words.keys())}, which is no word")
        return [name for name in self.words if name in names]

    def _define(self, name: str, word: Instance | Held) -> None:
        if name in self.words or name in _CONSTANTS:
            raise refusal(word.line, f"{name} is defined already")
        self.words[name] = word

    def _check_held(self) -> None:
        for name, word in self.held.items():
            if word.width > _WORD_BITS:
                raise refusal(word.line, f"{name} is too wide")
            if word.start == "stream" and f"{name}.in" in self.words:
                raise refusal(word.line, f"{name}.in names both a word and the bits of this stream")

    def _check_ports(self, bits_left: int) -> None:
        widths = {name: word.width for name, word in self.held.items()}
        for name, instance in self.instances.items():
            if (block := self.blocks.get(instance.block)) is None:
                raise refusal(instance.line, f"there is no block {instance.block}")
            widths[name] = len(block.result)
            bits_left -= len(block.operands) + len(block.result)
            if bits_left < 0:
                raise refusal(instance.line, "the instances have too many bits for a file of this size")
        for instance in self.instances.values():
            if [widths.get(operand) for operand in instance.operands] != self.blocks[instance.block].widths:
                raise refusal(instance.line, f"the operands are not words that fit the ports of {instance.block}")
        for word in self.held.values():
            if word.loads and widths.get(word.loads) != word.width:
                raise refusal(word.line, f"{word.loads} is not a word as wide as the register")


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each line's number, and what it has before a comment, with single spaces.

    Another reader might end a line, and so a comment, at a control character. So there may be none.
    """
    for line, written in enumerate(text.replace("\r\n", "\n").replace("\t", " ").replace("\xa0", " ").split("\n"), 1):
        if not written.isprintable():
            raise refusal(line, "the line has a character that cannot be printed")
        if statement := " ".join(written.partition("#")[0].split()):
            yield line, statement


def _block(title: str, ports: list[tuple[str, int]], start: int, lines: Iterator[tuple[int, str]]) -> Block:
    """It takes the lines up to `.end`. The last port is the result."""
    if len(dict(ports)) < len(ports):
        raise refusal(start, "two ports have one name")
    *operands, result = ([f"{name}.{bit}" for bit in range(width)] for name, width in ports)
    bits = [name for port in operands for name in port]
    given, rules = {*bits, *_CONSTANTS}, dict[str, list[str]]()
    for line, statement in lines:
        if statement == ".end":
            break
        if not (match := _RULE.fullmatch(statement)) or match[1] in rules or match[1] in given:
            raise refusal(line, "expected .end, or the rule of a new predicate")
        rules[match[1]] = _postfix(match[2], line)
    else:
        raise refusal(start, "the block never ends")
    reads = {
        head: [name for name in body if name not in _BINDING and name not in given] for head, body in rules.items()
    }
    if missing := set(result).union(*reads.values()) - rules.keys():
        raise refusal(start, f"the block has no rule for {min(missing)}")
    result_bit = re.compile(re.escape(ports[-1][0]) + r"\.[0-9]+")
    if sum(1 for head in rules if result_bit.fullmatch(head)) > len(result):
        raise refusal(start, "the block defines more bits of its result than it declares")
    try:
        ordered = {head: rules[head] for head in TopologicalSorter(reads).static_order()}
    except CycleError:
        raise refusal(start, "the block has a cycle") from None
    return Block(title, [len(port) for port in operands], bits, result, ordered)


def _postfix(formula: str, line: int) -> list[str]:
    """By the shunting-yard method. The whole formula is put in brackets, so nothing waits once it has ended."""
    done: list[str] = []
    waiting, wants_operand = ["("], True
    for token in [*_TOKEN.findall(formula), ")"]:
        if waiting and wants_operand and token in ("(", "!"):
            waiting.append(token)
        elif waiting and wants_operand and re.fullmatch(_NAME, token):
            done.append(token)
            wants_operand = False
        elif waiting and not wants_operand and token in ("&", "^", "|"):
            while _BINDING[waiting[-1]] >= _BINDING[token]:
                done.append(waiting.pop())
            waiting.append(token)
            wants_operand = True
        elif waiting and not wants_operand and token == ")":
            while (operator := waiting.pop()) != "(":
                done.append(operator)
        else:
            raise refusal(line, f"the formula cannot go on with {token}")
    if waiting:
        raise refusal(line, "a bracket is never closed")
    return done
