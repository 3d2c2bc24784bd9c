"""Equivalence and safety by plain search over the models' own simulators, and small models to try them on."""

import itertools
import random
from dataclasses import replace

import numpy as np

from bnlkit.model.io import Source, parse
from bnlkit.model.logic.aig import Aig
from bnlkit.model.logic.boolean import INPUT
from bnlkit.model.logic.formulas import AND, FALSE, NOT, OR, TRUE, XOR, Formulas
from bnlkit.model.logic.hardware import Hardware
from bnlkit.model.numbers.values import BITS
from bnlkit.model.run_sequences import output_sequence

PROVERS = ("auto", "sat", "bdd", "enumeration", "induction", "pdr")


def model(text, suffix=".bnl"):
    """A model from its text, in which `;` may stand for a line break."""
    lines = [line.strip() for line in text.replace(";", "\n").strip().splitlines()]
    return parse("\n".join([*lines, ""]).encode(), suffix, Source("test"))


def bit_rows(width):
    return list(itertools.product(BITS, repeat=width))


def _outputs_with_states(subject, values):
    """Each output, with all that the later ones depend on."""
    machine, rounds, now = subject.start(values), subject.output_rounds, 0
    for output in output_sequence(subject, values):
        machine.advance(output.round - now)
        now = output.round
        yield output.values, (machine.state(), None if rounds is None or rounds.every else now)


def first_differing_output(left, right, inputs=None, encode=tuple):
    """The least number of an output that differs on some input, or None. `encode` turns left values into right ones."""
    least = None
    for values in bit_rows(len(left.input_names)) if inputs is None else inputs:
        seen = set()
        pairs = itertools.zip_longest(_outputs_with_states(left, values), _outputs_with_states(right, encode(values)))
        for index, (ours, theirs) in enumerate(itertools.islice(pairs, least)):
            if ours is None or theirs is None or tuple(encode(ours[0])) != theirs[0]:
                least = index
                break
            if (ours[1], theirs[1]) in seen:
                break
            seen.add((ours[1], theirs[1]))
    return least


def hardware_step(hardware, state, pins):
    values = [0, *map(int, pins), *state]
    for a, b in hardware.aig.gates.tolist():
        values.append((values[a >> 1] ^ a & 1) & (values[b >> 1] ^ b & 1))

    def read(literals):
        return tuple(values[literal >> 1] ^ literal & 1 for literal in literals.tolist())

    return read(hardware.next), read(hardware.bad), read(hardware.constraints)


def first_bad_round(hardware):
    level = set(itertools.product(*((0, 1) if reset == INPUT else (reset,) for reset in hardware.reset.tolist())))
    seen = set(level)
    for round_ in itertools.count():
        steps = [hardware_step(hardware, state, pins) for state in level for pins in bit_rows(hardware.pins)]
        if any(any(bad) for _, bad, constraints in steps if all(constraints)):
            return round_
        level = {state for state, _, constraints in steps if all(constraints)} - seen
        if not level:
            return None
        seen |= level


def random_hardware(seed, pins=2, latches=6, gates=24):
    """Its bad states are conjunctions of latches, so that they are reached late or never."""
    rng, sources = random.Random(seed), pins + latches
    rows = [[rng.randrange(2, 2 * (1 + sources + gate)) for _ in range(2)] for gate in range(gates)]

    def literals(count):
        return np.array([rng.randrange(2 * (1 + sources + gates)) for _ in range(count)], np.int32)

    bad = []
    for _ in range(rng.randint(1, 2)):
        last, *others = (2 * (1 + pins + k) + rng.randrange(2) for k in rng.sample(range(latches), 4))
        for other in others:
            rows.append([last, other])
            last = 2 * (sources + len(rows))
        bad.append(last)
    reset = np.array([rng.choice([0, 0, 0, 1, 1, INPUT]) for _ in range(latches)], np.int8)
    aig, constraints = Aig(sources, np.array(rows, np.int32)), literals(int(rng.random() < 0.3))
    return Hardware(aig, literals(latches), reset, literals(2), np.array(bad, np.int32), constraints)


def mutated(program, rng):
    """With one rule, or one base rule, changed."""
    k = rng.randrange(len(program.names))
    if rng.random() < 0.15 and program.initial[k] != INPUT:
        initial = program.initial.copy()
        initial[k] ^= 1
        return replace(program, initial=initial)
    code = program.rules[k].tolist()
    at = rng.randrange(len(code))
    if code[at] == NOT:
        del code[at]
    elif code[at] >= FALSE:
        code[at : at + 1] = rng.choice([[TRUE], [FALSE], [code[at], NOT]])
    else:
        code[at] = rng.choice([operator for operator in (AND, OR, XOR) if operator != code[at]])
    return replace(program, rules=program.rules.replaced(np.array([k]), Formulas.of([code])))


def counter(bits, name="C"):
    """The rules of a binary counter that starts at 0."""
    rules = []
    for place in range(bits):
        carry = " & ".join(f"{name}{lower}" for lower in range(place)) or "true"
        rules += [f"{name}{place}(0) :- false", f"{name}{place} :- {name}{place} ^ ({carry})"]
    return ";".join(rules)


def counts(number, bits, name="C"):
    return " & ".join(f"{'' if number >> place & 1 else '!'}{name}{place}" for place in range(bits))
