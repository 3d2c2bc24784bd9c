"""One pass over the instances, which leaves only a few lemmas about blocks to be proved.

The map says which operation each instance is meant to compute. The argument is an induction along its lines. Suppose
that an instance's operands hold the values of their operations. Its lemma says that its block then gives the value of
its own operation. The lemma is about all values of the operands' formats, so many instances share it.
"""

import re
from typing import NamedTuple

from .functions import Function
from .gates import Circuit
from .network import Constant, Network, Value
from .numbers import Format
from .program import Block, Program, refusal
from .refusal import Refusal
from .timing import Frame

FILE = "map.txt"
_ENTRY = re.compile(r"(\S+) ([0-9]{1,18}|-)")

Meaning = int | str
"""What a word is known to hold: the value of the operation of that number, or those constant bits."""


class Lemma(NamedTuple):
    """For all values of the variables, the block gives on its `taps` what the function gives on its `operands`.

    Most are plain: with two variables, both the taps and the operands are (0, 1). A block that has a weight built in
    has one variable, the taps (0,), and the operands 0 and that constant.
    """

    block: Block
    function: Function
    variables: tuple[Format, ...]
    operands: tuple[Value, ...]  # of the function: each the number of a variable, or a constant
    taps: tuple[Meaning, ...]  # what the block's ports are given: each the number of a variable, or constant bits


def read_map(text: str, program: Program) -> dict[str, int | None]:
    """A line has an instance, and its operation or a dash. Each follows those that it reads, so there is no cycle."""
    claims: dict[str, int | None] = {}
    unlisted = set(program.instances)
    for line, entry in enumerate(text.splitlines(), 1):
        if not entry.strip():
            continue
        if not (match := _ENTRY.fullmatch(" ".join(entry.split()))) or match[1] not in unlisted:
            raise Refusal("map", f"{FILE}, line {line}", "expected a new instance, and its operation or a dash")
        if not unlisted.isdisjoint(program.instances[match[1]].operands):
            raise Refusal("map", f"{FILE}, line {line}", f"{match[1]} is listed before an instance that it reads")
        unlisted.remove(match[1])
        claims[match[1]] = None if match[2] == "-" else int(match[2])
    if unlisted:
        raise Refusal("map", FILE, f"the instance {min(unlisted)} is not listed")
    return claims


def lemmas_of(
    network: Network, program: Program, frame: Frame, claims: dict[str, int | None], encoding: str
) -> dict[Lemma, str]:
    """The goals hold if these lemmas do. Each comes with the first instance that rests on it."""

    def meant(value: Value) -> Meaning:
        return value.format.word(value.ordinal, encoding) if isinstance(value, Constant) else value

    holds: dict[str, Meaning] = {name: word.start for name, word in program.held.items()}
    holds |= frame.given  # these replace all but the constants
    lemmas: dict[Lemma, str] = {}
    copies = {name for name, block in program.blocks.items() if _only_copies(block)}
    for name, claim in claims.items():
        word = program.instances[name]
        taps = [holds[operand] for operand in word.operands if operand in holds]
        if word.block in copies and taps:
            holds[name] = taps[0]
        elif claim is not None:
            if claim >= len(network.operations) or not network.operations[claim].operands:
                raise refusal(word.line, f"{name} is mapped to {claim}, which is no computed operation", "wiring")
            if len(taps) < len(word.operands):
                raise refusal(word.line, f"{name} reads a word that is mapped to no operation", "wiring")
            block, (function, operands) = program.blocks[word.block], network.operations[claim]
            if taps == [meant(operand) for operand in operands]:  # so even a weight may be any value
                places = tuple(range(len(taps)))
                lemma = Lemma(block, function, (function.read,) * len(taps), places, places)
            else:  # the block has constants built in, or takes its operands in another order
                read = [*dict.fromkeys(each for each in (*taps, *operands) if isinstance(each, int))]
                operands = tuple(read.index(each) if isinstance(each, int) else each for each in operands)
                taps = [read.index(each) if isinstance(each, int) else each for each in taps]
                lemma = Lemma(block, function, tuple(map(network.format_of, read)), operands, tuple(taps))
            lemmas.setdefault(lemma, name)
            holds[name] = claim
    for name, value in frame.goals:
        if holds.get(name) != meant(value):
            raise refusal(program.words[name].line, f"{name} is not shown to hold the network's value", "wiring")
    return lemmas


def _only_copies(block: Block) -> bool:
    """Whether its result is its one operand, without a gate. Such an instance needs no operation and no lemma."""
    if block.widths != [len(block.result)]:
        return False
    c = Circuit(len(block.operands))
    return block.gates(c, c.inputs) == c.inputs
