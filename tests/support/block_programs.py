"""Random programs of blocks as text, and single faults in any program of blocks."""

import copy
import itertools
import random
from dataclasses import replace
from functools import cache

import numpy as np
from mutants import whole_output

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


@cache
def _whole_outputs(network, encoding):
    """Each input's bits, with the network's outputs as bits and the index from which they repeat."""
    fmt, runs = network.format, []
    for ordinals in itertools.product(range(-fmt.top, fmt.top + 1), repeat=len(network.inputs)):
        outputs, loop = whole_output(network, input := tuple(map(fmt.value, ordinals)))
        runs.append((encoding.encode_values(input), [tuple(encoding.encode_values(each)) for each in outputs], loop))
    return runs


def behaves_alike(network, program, encoding):
    """Whether a flat program without streams prints what the network does, on every input and for ever."""
    for input, *wanted in _whole_outputs(network, encoding):
        runs = wanted, whole_output(program, input)
        endless = [itertools.chain(outputs, itertools.cycle(outputs[loop:] or [None])) for outputs, loop in runs]
        if any(
            a != b for a, b in itertools.islice(zip(*endless, strict=True), 2 * sum(len(run[0]) for run in runs) + 1)
        ):
            return False
    return True


def in_step(network, program, encoding, most_states=300):
    """Whether each period of a flat program prints what that round of a network does, for all inputs and streams.

    False if they first part by printing different values; None if by when they print, or if there are too many states.
    The program's stream has other bits in the rounds in which it claims not to read.
    """
    fmt, period, rounds = network.format, program.stream_rounds.every, network.output_rounds
    values = [fmt.value(ordinal) for ordinal in range(-fmt.top, fmt.top + 1)]
    inputs, rows = (list(itertools.product(values, repeat=len(ports))) for ports in (network.inputs, network.stream))
    todo = [(0, network.start(input), program.start(encoding.encode_values(input))) for input in inputs]
    stops = sorted({0, 1, period - 1 if rounds is None else program.output_rounds.first % period, period})
    seen, answer = set(), True
    for now, *machines in todo:
        for row in rows:
            ours, theirs = map(_forked, machines)
            ours.feed(row)
            prints = ours.attends() if rounds is None else now in rounds
            wanted, found = [tuple(encoding.encode_values(ours.printed()))] * prints, []
            ours.advance(1)
            for phase, following in itertools.pairwise(stops):
                if phase < 2:
                    theirs.feed([bit ^ phase for bit in encoding.encode_values(row)])
                if theirs.attends() if rounds is None else now * period + phase in program.output_rounds:
                    found.append(theirs.printed())
                theirs.advance(following - phase)
            if wanted != found and len(wanted) == len(found):
                return False
            ours.feed(rows[0])
            theirs.feed(encoding.encode_values(rows[0]))
            ahead = rounds and rounds.next_from(now + 1)
            key = ours.state(), theirs.state(), ahead and (ahead - now, 0 if rounds.every else ahead)
            if len(seen) > most_states:
                return None
            if wanted != found:
                answer = None
            elif key not in seen and (rounds is None or ahead is not None):
                seen.add(key)
                todo.append((now + 1, ours, theirs))
    return answer


def _forked(machine):
    fork = copy.copy(machine)
    vars(fork).update({name: own.copy() for name, own in vars(machine).items() if isinstance(own, np.ndarray | list)})
    return fork


FAULTS = (with_wrong_gate, with_wrong_wire, with_wrong_constant)
