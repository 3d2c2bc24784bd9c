"""The peers of networks.py and competition.py. Each run prints its verdict and its solver's seconds, as JSON.

python benchmarks/network_peers.py bitwuzla LEFT.onnx RIGHT.onnx DOMAIN SECONDS
python benchmarks/network_peers.py marabou NETWORK.onnx PROPERTY.vnnlib SECONDS [WORKERS]
"""

import json
import sys
import time


def bitwuzla(left_path: str, right_path: str, domain: str, seconds: str) -> dict:
    """The same sums in IEEE 754 fp16, which is our arithmetic wherever nothing overflows. For ReLU networks."""
    from bitwuzla import Bitwuzla, Kind, Option, Options, Result, RoundingMode, TermManager

    from bnlkit.model.io import load
    from bnlkit.model.io.domains import parse_domain
    from bnlkit.model.numbers.encodings import Encoding
    from bnlkit.model.numbers.polynomials import pairwise_sum

    left, right = load(left_path, format="fp16"), load(right_path, format="fp16")
    terms, options = TermManager(), Options()
    options.set(Option.TIME_LIMIT_PER, round(1000 * float(seconds)))
    solver, nearest = Bitwuzla(terms, options), terms.mk_rm_value(RoundingMode.RNE)

    def term(kind, *operands):
        return terms.mk_term(kind, list(operands))

    def add(x, y):
        return term(Kind.FP_ADD, nearest, x, y)

    def number(ordinal):
        bits = "".join(map(str, Encoding(left.format, "binary").encode(ordinal)))
        fields = (terms.mk_bv_value(terms.mk_bv_sort(len(part)), part, 2) for part in (bits[0], bits[1:6], bits[6:]))
        return terms.mk_fp_value(*fields)

    def outputs(network):
        values = dict(zip(network.inputs.tolist(), inputs, strict=True))
        for node in network.computed:
            products = [term(Kind.FP_MUL, nearest, values[u], number(w)) for u, w in network.edges(node)]
            total = add(number(network.biases[node]), pairwise_sum(products, add))
            relu = term(Kind.ITE, term(Kind.FP_LEQ, total, number(0)), number(0), total)
            values[node] = {"relu": relu, "identity": total}[network.activation(node).name]
        return [values[node] for node in network.outputs.tolist()]

    inputs = [terms.mk_const(terms.mk_fp_sort(5, 11)) for _ in left.inputs]
    for x, low, high in zip(inputs, *parse_domain(domain).ordinal_bounds(left.format, left.input_names), strict=True):
        solver.assert_formula(term(Kind.FP_LEQ, number(low), x), term(Kind.FP_LEQ, x, number(high)))
    equal = [term(Kind.FP_EQUAL, y, z) for y, z in zip(outputs(left), outputs(right), strict=True)]
    solver.assert_formula(term(Kind.NOT, term(Kind.AND, terms.mk_true(), *equal)))
    started = time.monotonic()
    verdict = {Result.SAT: "refuted", Result.UNSAT: "proved"}.get(solver.check_sat(), "unknown")
    return {"verdict": verdict, "seconds": time.monotonic() - started}


def marabou(network_path: str, property_path: str, seconds: str, workers: str = "1") -> dict:
    """Over the reals."""
    from maraboupy import Marabou

    started = time.monotonic()
    options = Marabou.createOptions(
        verbosity=0, timeoutInSeconds=int(seconds), numWorkers=int(workers), snc=workers != "1"
    )
    answer = Marabou.read_onnx(network_path).solve(propertyFilename=property_path, verbose=False, options=options)[0]
    verdict = {"sat": "refuted", "unsat": "proved"}.get(answer, "unknown")
    return {"verdict": verdict, "seconds": time.monotonic() - started}


if __name__ == "__main__":
    print(json.dumps({"bitwuzla": bitwuzla, "marabou": marabou}[sys.argv[1]](*sys.argv[2:])))
