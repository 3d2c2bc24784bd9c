"""An operator graph's exact values, and checks of the other tables against them."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from planes import evaluate, evaluate_rules

from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.networks.batch import Batch
from bnlkit.model.networks.dataflow import Dataflow
from bnlkit.model.networks.exact import Evaluator
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.translate.arithmetic.compact.operators import CompactOperators
from bnlkit.translate.network_to_bnl.assembly import Assembly, bits_of
from bnlkit.translate.network_to_bnl.operations import place_operations
from bnlkit.verify.reference.circuits import instantiate, overflow

MOST_POINTS = 700


def points_of(fmt, operands):
    """All tuples of ordinals if they are few; else a sample with the format's ends, and with sums that cancel."""
    if fmt.count**operands <= max(MOST_POINTS, 15**3):
        return np.array(list(product(range(-fmt.top, fmt.top + 1), repeat=operands))).T
    rng, shape = np.random.default_rng(0), (operands, MOST_POINTS)
    one, ends = fmt.ordinal(Fraction(1)), rng.choice([0, 1, fmt.lead, fmt.top], shape)
    near_one = one + rng.integers(-4 * fmt.lead, 4 * fmt.lead, shape)
    sparse = near_one - near_one % fmt.base ** rng.integers(0, fmt.precision, shape)
    sizes = np.choose(rng.integers(0, 4, shape), [rng.integers(0, fmt.top + 1, shape), near_one, sparse, ends])
    return np.clip(sizes, 0, fmt.top) * rng.choice([-1, 1], shape)


def exactly(graph, points):
    """The ordinals of every word, and whether each point overflows."""
    words, overflowed = [], []
    ordinal = cache(lambda fmt, x: fmt.ordinal(x))
    for point in points.T.tolist():
        evaluator = Evaluator(graph)
        values = evaluator.values([graph.type(k).value(x) for k, x in enumerate(point)])
        words.append([ordinal(graph.type(word), x) for word, x in enumerate(values)])
        overflowed.append(evaluator.overflow is not None)
    return np.array(words).T, np.array(overflowed)


def spelled(graph, words, ordinals, style):
    return np.hstack([Encoding(graph.type(word), style).encode_array(ordinals[word]) for word in words])


def check_runs(graph, points, expected, overflowed):
    batch, every = Batch(graph), np.arange(len(graph))
    ordinals, flags = batch.on_ordinals(points, every)
    assert np.array_equal(ordinals, expected) and np.array_equal(flags, overflowed)
    if batch.fits_double:
        values, peaks = batch.on_doubles(batch.doubles(every[: graph.inputs], points), every)
        assert np.array_equal(batch.ordinals(every, values), expected) and np.array_equal(peaks > 1, overflowed)


def check_gates(graph, expected, overflowed, style):
    flow, given = Dataflow(graph), spelled(graph, range(graph.inputs), expected, style)
    builder = Builder(given.shape[1])
    results = instantiate(builder, style, flow.operations, np.split(source_literals(0, builder.sources), graph.inputs))
    literals = [*np.concatenate([results[k] for k in flow.of_word]), overflow(builder, style, flow, results)]
    wanted = np.column_stack([spelled(graph, range(len(graph)), expected, style), overflowed])
    assert np.array_equal(evaluate(builder.graph(), literals, given), wanted)


def check_translation(graph, expected, style):
    flow, assembly = Dataflow(graph), Assembly(Encoding(graph.type(0), style), CompactOperators)
    inputs = {node: assembly.declare(f"n{node}", graph.type(0)) for node in flow.given}
    values = place_operations(assembly, flow, inputs)
    bits, given = bits_of(assembly.word(values[k]) for k in flow.of_word), bits_of(inputs.values())
    rules = assembly.rules().pick(np.arange(len(given), assembly.size))
    every = evaluate_rules(len(given), rules, assembly.size, spelled(graph, range(graph.inputs), expected, style))
    assert np.array_equal(every[:, bits], spelled(graph, range(len(graph)), expected, style))
