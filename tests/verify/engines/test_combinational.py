import random

import numpy as np
import pytest

from bnlkit.model.errors import OutOfBudget
from bnlkit.model.execution.budget import Budget
from bnlkit.model.logic.aig import FALSE, TRUE, Builder, literal_values, source_literals
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.verify.engines.combinational import satisfy
from bnlkit.verify.engines.patterns import counting_patterns, repeated
from bnlkit.verify.engines.sat.classes import Classes
from bnlkit.verify.engines.sat.sweeping import Sweeper
from bnlkit.verify.reference import naturals
from bnlkit.verify.reference.arithmetic import Reference

ENGINES = ["auto", "sat", "bdd"]


def random_logic(seed, sources, gates):
    """Wide conjunctions make nodes that are nearly constant, and so nearly equal."""
    rng, builder = random.Random(seed), Builder(sources)
    pool = source_literals(0, sources).tolist()
    while builder.counts[0] < gates:
        a, b, c = (rng.choice(pool[-40:] if rng.random() < 0.7 else pool) ^ rng.randrange(2) for _ in range(3))
        made = rng.choice([builder.and_(a, b), builder.all_([a, b, c]), builder.xor(a, b), builder.mux(a, b, c)])
        pool.append(made if made > TRUE else rng.choice(pool))
    return builder, pool


def truth_tables(aig):
    return aig.simulate(counting_patterns(aig.sources, 1 << aig.sources - 6))


@pytest.mark.parametrize("engine", ENGINES)
def test_answers_match_truth_tables(engine):
    answers = set()
    for seed in range(15):
        builder, pool = random_logic(seed, 14, 900)
        goal = builder.all_(literal ^ seed >> k & 1 for k, literal in enumerate(pool[-4:]))
        found = satisfy(builder.graph(), goal, Budget(), engine=engine)
        assert (found is not None) == literal_values(truth_tables(builder.graph()), [goal]).any()
        assert found is None or literal_values(builder.graph().simulate(repeated(found)), [goal]).all()
        answers.add(found is None)
    assert answers == {True, False}


@pytest.mark.parametrize("seed", range(5))
def test_a_sweep_merges_exactly_the_equal_nodes(seed):
    aig = random_logic(seed, 15, 1500)[0].graph()
    tables = truth_tables(aig)
    classes, builder = Classes(aig.simulate(repeated(np.zeros(15, np.uint8)))), Builder(15)

    def separate(solver):
        classes.refine(aig.simulate(repeated(solver.sources())))

    image = Sweeper(builder, Budget(), 10**6).sweep(aig, classes, source_literals(0, 15), separate)
    assert np.array_equal(literal_values(truth_tables(builder.graph()), image), tables)
    functions = {(row ^ -(row[:1] & np.uint64(1))).tobytes() for row in tables}
    assert len(set((image >> 1).tolist())) == len(functions) < aig.nodes


@pytest.mark.parametrize("engine", ENGINES)
def test_constants_and_wires(engine):
    aig = Builder(2).graph()
    assert satisfy(aig, FALSE, Budget(), engine=engine) is None
    assert len(satisfy(aig, TRUE, Budget(), engine=engine)) == 2
    assert satisfy(aig, 4, Budget(), engine=engine)[1] == 1
    assert satisfy(aig, 5, Budget(), engine=engine)[1] == 0


def test_a_fault_on_one_pair_of_valid_operands_is_found():
    encoding = Encoding(parse_format("fp16"), "binary")
    reference, builder = Reference(encoding), Builder(32)
    x, y = source_literals(0, 32).reshape(2, 16).tolist()
    valid = builder.and_(reference.valid(builder, x), reference.valid(builder, y))
    one, other = (
        reference.rounded(builder, reference.sum(builder, x, y)),
        reference.rounded(builder, reference.sum(builder, y, x)),
    )
    goal = builder.and_(valid, builder.differ(one, other))
    assert satisfy(builder.graph(), goal, Budget()) is None
    operands = encoding.encode(12345) + encoding.encode(-777)
    other[9] = builder.xor(other[9], builder.differ(x + y, operands) ^ 1)
    goal = builder.and_(valid, builder.differ(one, other))
    assert satisfy(builder.graph(), goal, Budget()).tolist() == operands


def test_a_spent_budget_is_no_answer():
    builder = Builder(40)
    x, y = source_literals(0, 40).reshape(2, 20).tolist()
    goal = builder.differ(naturals.multiply(builder, x, y), naturals.multiply(builder, y, x))
    with pytest.raises(OutOfBudget, match="conflict limit"):
        satisfy(builder.graph(), goal, Budget(), conflicts=50)
    with pytest.raises(OutOfBudget, match="time limit"):
        satisfy(builder.graph(), goal, Budget.of(0.1))
