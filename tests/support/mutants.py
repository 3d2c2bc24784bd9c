"""Faults put into programs on purpose, and the verdict of trying every input."""

import itertools
from dataclasses import replace

import numpy as np

from bnlkit.model.logic.boolean import INPUT
from bnlkit.model.logic.formulas import AND, FALSE, NOT, OR, TRUE, XOR, Formulas
from bnlkit.model.logic.names import Names

_LONGEST_RUN = 20_000


def with_rule(program, name, body):
    """`body` is postfix, with names for predicates and None for the old rule."""
    index = {predicate: k for k, predicate in enumerate(program.names)}
    old = program.rules[index[name]].tolist()
    code = [token for item in body for token in (old if item is None else [index.get(item, item)])]
    return replace(program, rules=program.rules.replaced(np.array([index[name]]), Formulas.of([code])))


def with_predicates(program, rules):
    """More predicates, false at first. A body is postfix, with names for predicates."""
    names = program.names + Names.of(rules)
    index = {predicate: k for k, predicate in enumerate(names)}
    added = Formulas.of([index.get(item, item) for item in body] for body in rules.values())
    initial = np.append(program.initial, np.zeros(len(rules), np.int8))
    return replace(program, names=names, initial=initial, rules=Formulas.join([program.rules, added]))


def spells(label, bits):
    """The formula that a word has these bits."""
    literals = [[f"{label}.{k}"] + [NOT] * (not bit) for k, bit in enumerate(bits)]
    return [*itertools.chain(*literals), *[AND] * (len(bits) - 1)]


def mutate_rule(rng, program):
    name = rng.choice([name for name, first in zip(program.names, program.initial, strict=True) if first != INPUT])
    code = program.rules[list(program.names).index(name)].tolist()
    at = rng.randrange(len(code))
    if code[at] < NOT:
        code[at] = rng.choice([operator for operator in (AND, OR, XOR) if operator != code[at]])
    else:
        code[at : at + 1] = [] if code[at] == NOT else rng.choice([[code[at], NOT], [TRUE], [FALSE]])
    return with_rule(program, name, code)


def mutate_base(rng, program):
    based = [k for k in range(len(program.names)) if program.initial[k] != INPUT]
    special = [k for k in based if not program.names[k].startswith("t")]
    initial = program.initial.copy()
    initial[rng.choice(rng.choice([based, special, based[:20], based[-3:]]))] ^= 1
    return replace(program, initial=initial)


def mutate_clock(rng, program):
    ticks = [name for name in program.names if name.startswith("clock")]
    at = rng.choice([0, rng.randrange(len(ticks))])
    return with_rule(program, ticks[at], rng.choice([[FALSE], [ticks[at - 2]], [ticks[at - len(ticks) * 3 // 4]]]))


def mutate_attention(rng, program):
    if not len(program.ports.attention):
        return replace(
            program, ports=replace(program.ports, rounds=program.ports.rounds.delayed(1, rng.choice([1, 400])))
        )
    return with_rule(program, "attention", rng.choice([[FALSE], ["clock0"], [None, "clock0", OR], [None, "n0.1", AND]]))


def mutate_hints(rng, program):
    """Names exchanged or lost. The behaviour is as before."""
    names = list(program.names)
    first, second = rng.sample(sorted({name.rpartition(".")[0] for name in names if "." in name}), 2)
    swap = rng.choice([{first: second, second: first}, {first: "lost"}])
    parts = [name.rpartition(".") for name in names]
    return replace(program, names=Names.of(swap.get(label, label) + dot + bit for label, dot, bit in parts))


def whole_output(model, input):
    """The outputs until the state repeats, and the index from which they then repeat."""
    machine, rounds, seen, outputs = model.start(input), model.output_rounds, {}, []
    for round_ in range(_LONGEST_RUN):
        following = 0 if rounds is None else rounds.next_from(round_)
        if following is None:
            return outputs, len(outputs)
        key = (machine.state(), following - round_ if rounds else 0)
        if key in seen and (rounds is None or rounds.every) and (rounds is None or round_ > rounds.first):
            return outputs, seen[key]
        seen[key] = len(outputs)
        if machine.attends() if rounds is None else following == round_:
            outputs.append(machine.printed())
        machine.advance(1)
    raise TimeoutError("the state has not repeated yet")


def first_difference(network, program, encoding):
    """The least index of an output that differs on some input, or None."""
    fmt, indices = network.format, []
    for ordinals in itertools.product(range(-fmt.top, fmt.top + 1), repeat=len(network.inputs)):
        input = tuple(map(fmt.value, ordinals))
        left, left_loop = whole_output(network, input)
        right, right_loop = whole_output(program, tuple(encoding.encode_values(input)))
        left = [tuple(encoding.encode_values(values)) for values in left]
        streams = [
            itertools.chain(outputs, itertools.cycle(outputs[loop:] or [None]))
            for outputs, loop in ((left, left_loop), (right, right_loop))
        ]
        pairs = itertools.islice(zip(*streams, strict=True), 2 * (len(left) + len(right)) + 1)
        indices += itertools.islice((k for k, (a, b) in enumerate(pairs) if a != b), 1)
    return min(indices, default=None)
