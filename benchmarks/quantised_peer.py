"""Bitwuzla on whether two quantised networks differ by more than a tolerance. It prints one JSON object.

python benchmarks/quantised_peer.py MODEL ARITHMETIC RIGHT_ARITHMETIC DOMAIN TOLERANCE SECONDS

Integers are bit-vectors as wide as they can get, a staircase is a tree of comparisons, and what the file computes in
floats is IEEE 754. It gets the same help as bnlkit: an input is the number of its quantiser's cell.
"""

import json
import math
import sys
import time
from fractions import Fraction

from bitwuzla import Bitwuzla, Kind, Option, Options, Result, RoundingMode, TermManager

import bnlkit
from bnlkit.model.io.domains import parse_domain
from bnlkit.model.networks.dataflow import Dataflow
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.fixed import FixedFormat
from bnlkit.model.questions.domains import EVERYWHERE
from bnlkit.verify.networks.cells.coarse import coarsened
from bnlkit.verify.networks.coverage import cover

OUTPUT_BITS, OUTPUT_UNIT = 80, Fraction(1, 2**56)
terms = TermManager()
NEAREST = terms.mk_rm_value(RoundingMode.RNE)


def term(kind, *operands, indices=()):
    return terms.mk_term(kind, list(operands), list(indices))


def vector(number, bits):
    return terms.mk_bv_value(terms.mk_bv_sort(bits), format(number % 2**bits, f"0{bits}b"), 2)


def width(fmt):
    """Of an ordinal, in two's complement."""
    return 1 + max(fmt.top, -fmt.bottom - 1).bit_length()


def constant(fmt, ordinal):
    if isinstance(fmt, FixedFormat):
        return vector(ordinal, width(fmt))
    bits = int("".join(map(str, Encoding(fmt, "binary").encode(ordinal))), 2)
    return terms.mk_fp_value(vector(bits >> 31, 1), vector(bits >> 23, 8), vector(bits, 23))


def resized(x, bits):
    more = bits - x.sort().bv_size()
    return (
        term(Kind.BV_SIGN_EXTEND, x, indices=[more]) if more >= 0 else term(Kind.BV_EXTRACT, x, indices=[bits - 1, 0])
    )


def chosen(x, source, bounds, choices):
    """The first choice with x up to its bound, or else the last."""
    if not bounds:
        return choices[0]
    k, at_most = len(bounds) // 2, Kind.BV_SLE if isinstance(source, FixedFormat) else Kind.FP_LEQ
    lower, upper = chosen(x, source, bounds[:k], choices[: k + 1]), chosen(x, source, bounds[k + 1 :], choices[k + 1 :])
    return term(Kind.ITE, term(at_most, x, constant(source, bounds[k])), lower, upper)


def encoded(operation, operands, source):
    kind, fmt, numbers = operation.kind, operation.type, operation.numbers
    if kind == "constant":
        return constant(fmt, numbers[0])
    if kind == "steps":
        bounds, values = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
        return chosen(operands[0], source, bounds, [constant(fmt, value) for value in values])
    if kind == "select":
        return chosen(operands[0], source, numbers, operands[1:])
    if not isinstance(fmt, FixedFormat):
        return term({"add": Kind.FP_ADD, "multiply": Kind.FP_MUL, "fuse": Kind.FP_FMA}[kind], NEAREST, *operands)
    if kind == "scale" and not numbers[1]:
        return term(Kind.BV_MUL, resized(operands[0], width(fmt)), constant(fmt, numbers[0]))
    if kind == "convert" and not fmt.wraps:
        choices = constant(fmt, fmt.bottom), resized(operands[0], width(fmt)), constant(fmt, fmt.top)
        return chosen(operands[0], source, [fmt.bottom, fmt.top], choices)
    return term({"add": Kind.BV_ADD}[kind], *operands)


def outputs(graph, inputs):
    """In whole multiples of OUTPUT_UNIT."""
    flow, values, given, printed = Dataflow(graph), [], iter(inputs), []
    operations = flow.operations
    for operation in operations:
        source = operations[operation.operands[0]].type if operation.operands else None
        operands = [values[k] for k in operation.operands]
        if operation.kind == "free" or operation.is_bit:
            values.append(None if operation.is_bit else next(given))
        else:
            values.append(encoded(operation, operands, source))
    for index in flow.printed:
        fmt, (operand, *_), numbers = operations[index][1:]
        counts = [fmt.value(ordinal) / OUTPUT_UNIT for ordinal in numbers[len(numbers) // 2 :]]
        assert operations[index].kind == "steps" and all(count.denominator == 1 for count in counts)
        choices = [vector(int(count), OUTPUT_BITS) for count in counts]
        printed.append(chosen(values[operand], operations[operand].type, numbers[: len(numbers) // 2], choices))
    return printed


def main(path, arithmetic, right_arithmetic, domain, tolerance, seconds):
    networks = [bnlkit.load(path, arithmetic=name) for name in (arithmetic, right_arithmetic)]
    coverage = cover(parse_domain(domain) if domain else EVERYWHERE, [networks[0].format], networks[0].input_names)
    grid, (low, high) = coarsened(networks, coverage.grid, coverage.box)
    options, fmt = Options(), grid.formats[0]
    options.set(Option.TIME_LIMIT_PER, round(1000 * float(seconds)))
    solver, inputs = Bitwuzla(terms, options), [terms.mk_const(terms.mk_bv_sort(width(fmt))) for _ in low]
    for x, first, last in zip(inputs, low.tolist(), high.tolist(), strict=True):
        solver.assert_formula(term(Kind.BV_SLE, constant(fmt, first), x), term(Kind.BV_SLE, x, constant(fmt, last)))
    pairs = list(zip(*(outputs(grid.feeding(network.graph), inputs) for network in networks), strict=True))
    most = vector(math.floor(Fraction(tolerance) / OUTPUT_UNIT), OUTPUT_BITS)
    apart = [term(Kind.BV_SGT, term(Kind.BV_SUB, *pair[::step]), most) for pair in pairs for step in (1, -1)]
    solver.assert_formula(term(Kind.OR, *apart))
    started = time.monotonic()
    verdict = {Result.SAT: "refuted", Result.UNSAT: "proved"}.get(solver.check_sat(), "unknown")
    print(json.dumps({"verdict": verdict, "seconds": time.monotonic() - started}))


if __name__ == "__main__":
    main(*sys.argv[1:])
