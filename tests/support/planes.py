"""Evaluating graphs and blocks on many words at once."""

import numpy as np

from bnlkit.model.logic.aig import Builder, literal_values, source_literals
from bnlkit.model.logic.formulas import Formulas
from bnlkit.verify.lowering.boolean import lower_formulas


def evaluate(aig, literals, rows):
    """The literals' values for each row of source bits."""
    padded = np.resize(rows, (-(-len(rows) // 64) * 64, rows.shape[1]))
    patterns = np.ascontiguousarray(np.packbits(padded.T, axis=1, bitorder="little")).view(np.uint64)
    planes = literal_values(aig.simulate(patterns), literals)
    return np.unpackbits(planes.view(np.uint8), axis=1, bitorder="little").T[: len(rows)]


def evaluate_rules(inputs, rules, width, rows):
    """The last `width` variables. The first `inputs` are a row's bits, and each rule defines the next."""
    builder = Builder(inputs)
    variables = np.concatenate((source_literals(0, inputs), np.zeros(len(rules), np.int32)))
    rules = Formulas.join([Formulas.atoms(np.arange(inputs)), rules])
    lower_formulas(builder, rules, variables, np.zeros(len(rules), bool), np.arange(len(rules), dtype=np.int32))
    return evaluate(builder.graph(), variables[-width:], rows)


def evaluate_block(block, width, rows):
    return evaluate_rules(block.inputs, block.own, width, rows)


def operand_pairs(fmt, most=5000, seed=0):
    """All pairs of ordinals, or a sample rich in edges, near-cancellations and close exponents."""
    if fmt.count**2 <= most:
        every = np.arange(-fmt.top, fmt.top + 1)
        return np.repeat(every, len(every)), np.tile(every, len(every))
    rng = np.random.default_rng(seed)
    binade = fmt.lead * (fmt.base - 1)

    def draw():
        anywhere = rng.integers(0, fmt.top + 1, most)
        near_power = fmt.lead + anywhere // binade * binade + rng.integers(-2, 3, most)
        sparse = anywhere - anywhere % fmt.base ** rng.integers(0, fmt.precision, most)
        ends = rng.choice([0, 1, 2, fmt.lead, fmt.top - 1, fmt.top], most)
        return np.choose(rng.choice(4, most, p=[0.45, 0.2, 0.25, 0.1]), [anywhere, near_power, sparse, ends])

    x, y = draw(), draw()
    close = y % binade + (x // binade + rng.integers(-fmt.precision - 3, fmt.precision + 4, most)) * binade
    y = np.choose(rng.integers(0, 5, most), [y, y, close, close, x + rng.integers(-3, 4, most)])
    return tuple(np.clip(v, 0, fmt.top) * rng.choice([-1, 1], most) for v in (x, y))
