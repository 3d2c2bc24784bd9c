"""Random programs of blocks as text, and single faults in any program of blocks."""

import random
from dataclasses import replace

import numpy as np

from bnlkit.model.io import Source, parse
from bnlkit.model.logic.blocks import Role
from bnlkit.model.logic.formulas import AND, OR, XOR, Formulas


def read(text):
    return parse(text.encode(), ".bnl", Source("test.bnl"))


def random_text(seed):
    """Blocks may use earlier ones, and a period may be too short for the words to settle."""
    rng = random.Random(seed)
    clocked, blocks, lines = rng.random() < 0.6, {}, []
    for number in range(rng.randint(1, 3)):
        lines += _block(rng, f"b{number}", blocks)
    words, later = {"x": 1, "y": 2}, []
    lines += ["x = input 1", "y = input 2"]
    for number in range(rng.randint(2, 9)):
        name, width, kind = f"w{number}", rng.randint(1, 2), rng.random()
        if kind < 0.15:
            lines.append(f"{name} = {_bits(rng, width)}")
        elif clocked and kind < 0.25:
            lines.append(f"{name} = stream {width}")
        elif clocked and kind < 0.5:
            later.append((len(lines), width))
            lines.append(f"{name} = {rng.choice([_bits(rng, width), f'input {width}'])} then ")
        else:
            call, width = _instance(rng, blocks, words)
            lines.append(f"{name} = {call}")
        words[name] = width
    for line, width in later:
        lines[line] += rng.choice([name for name, own in words.items() if own == width])
    lines.append(f".print {' '.join(rng.sample(list(words), 2))}")
    if not clocked:
        return "\n".join([".feedforward", *lines])
    period = rng.choice([2, 3, 5, 12, 20])
    when = [f".attention {rng.choice(list(words))}", f".rounds {rng.choice([0, 1, period - 1])} every {period}", ""]
    return "\n".join([f".period {period}", rng.choice(when), *lines])


def _bits(rng, width):
    return "".join(rng.choices("01", k=width))


def _instance(rng, blocks, words):
    name = rng.choice(list(blocks))
    taken, given = blocks[name]
    return f"{name}({', '.join(rng.choice([w for w in words if words[w] == width]) for width in taken)})", given


def _block(rng, name, blocks):
    taken, given = [1, 2, *rng.choices([1, 2], k=rng.randint(0, 1))], rng.randint(1, 2)
    words, body = {f"p{k}": width for k, width in enumerate(taken)}, []
    header = f".block {name} {' '.join(f'{port}:{width}' for port, width in words.items())} -> r:{given}"
    if blocks and rng.random() < 0.5:
        body.append(f"k = {_bits(rng, 2)}")
        call, words["inner"] = _instance(rng, blocks, words | {"k": 2})
        body.append(f"inner = {call}")
    atoms = [f"{word}.{bit}" for word, width in words.items() for bit in range(width)]
    heads = [f"t{k}" for k in range(rng.randint(0, 3))] + [f"r.{bit}" for bit in range(given)]
    for head in rng.sample(heads, len(heads)):
        body.append(f"{head} :- {_formula(rng, atoms, rng.randint(0, 2))}")
        atoms.append(head)
    blocks[name] = taken, given
    return [header, *rng.sample(body, len(body)), ".end"]


def _formula(rng, atoms, depth):
    if not depth:
        return rng.choice(["", "!"]) + (rng.choice(atoms) if rng.random() < 0.9 else rng.choice(["true", "false"]))
    left, right = (_formula(rng, atoms, rng.randrange(depth)) for _ in range(2))
    return f"{rng.choice(['', '!'])}({left} {rng.choice(['&', '|', '^', '->', '<->'])} {right})"


def with_wrong_gate(program, rng):
    number = rng.choice([k for k, block in enumerate(program.blocks) if (block.rules.code <= AND).any()])
    block = program.blocks[number]
    code = block.rules.code.copy()
    at = rng.choice(np.flatnonzero(code <= AND).tolist())
    code[at] = rng.choice([token for token in (AND, OR, XOR) if token != code[at]])
    changed = replace(block, rules=Formulas(code, block.rules.starts))
    return replace(program, blocks=(*program.blocks[:number], changed, *program.blocks[number + 1 :]))


def with_wrong_wire(program, rng):
    """An operand becomes another word of its width, from a lower level so that there is no cycle."""
    words = program.words
    edge, levels = rng.randrange(len(words.operands)), words.layering[1]
    reader, operands = words.readers[edge], words.operands.copy()
    lower = (levels < levels[reader]) | (words.roles[reader] == Role.REGISTER)
    fitting = np.flatnonzero(lower & (words.widths == words.widths[operands[edge]]))
    operands[edge] = fitting[rng.randrange(len(fitting))]
    return replace(program, words=replace(words, operands=operands))


def with_wrong_constant(program, rng):
    """One bit of a constant, or of a register's first value."""
    initial = program.words.initial.copy()
    roles = np.repeat(program.words.roles, np.diff(program.words.initial_starts))
    places = np.flatnonzero((initial >= 0) & (roles != Role.STREAM))
    if len(places):
        initial[places[rng.randrange(len(places))]] ^= 1
    return replace(program, words=replace(program.words, initial=initial))


FAULTS = (with_wrong_gate, with_wrong_wire, with_wrong_constant)
