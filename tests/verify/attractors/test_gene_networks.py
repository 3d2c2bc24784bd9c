import random
import sys
import time
from itertools import product
from math import comb

import pytest
from brute_attractors import assert_matches, bnet, explore_program, random_genes

import bnlkit
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.verify.attractors import portfolio, resynthesis, search, spaces
from bnlkit.verify.attractors.census import Census
from bnlkit.verify.attractors.engines import clauses, unrolling
from bnlkit.verify.attractors.logic import Logic, counting_columns

ENGINES = ["auto", "sat", "bdd"]


def ring(name, size, twist=""):
    return "".join(f"{name}{k}, {twist * (k == 0)}{name}{(k - 1) % size}\n" for k in range(size))


def counter(bits):
    carries = [" & ".join(["1", *(f"b{j}" for j in range(k))]) for k in range(bits)]
    return "".join(f"b{k}, b{k} ^ ({carry})\n" for k, carry in enumerate(carries))


@pytest.fixture
def small_tables(monkeypatch):
    """So that `auto` reduces and splits networks that brute force can check."""
    for name in ("_WHOLE_BITS", "_PART_BITS"):
        monkeypatch.setattr(portfolio, name, 3)
    monkeypatch.setattr(portfolio, "_SECONDS_PER_ROW", 1)


@pytest.mark.parametrize("seed", range(40))
def test_engines_agree_with_brute_force(seed, small_tables):
    model = random_genes(seed, genes=4 + seed % 4, inputs=seed % 5)
    cycles, longest = explore_program(model)
    fixed = [each for each in cycles if len(each[0]) == 1]
    for engine in ENGINES:
        assert_matches(bnlkit.attractors(model, engine=engine, basins=True, limit=40), (cycles, longest), 40)
        assert_matches(bnlkit.attractors(model, engine=engine, fixed_points=True, limit=5), (fixed, 0), 5)


@pytest.mark.parametrize("seed", range(40, 55))
def test_inputs_and_knock_outs(seed):
    model, bit = random_genes(seed), seed % 2
    expected = explore_program(model, pins=dict.fromkeys(model.unregulated, bit) | {2: 1 - bit})
    for engine in ENGINES:
        result = bnlkit.attractors(model, inputs=bit, set={"g2": 1 - bit}, engine=engine, basins=True, limit=999)
        assert_matches(result, expected)


@pytest.mark.parametrize("seed", range(60, 85))
def test_the_list_is_the_same_when_a_solver_must_sort_it(seed, monkeypatch):
    monkeypatch.setattr(search, "_LEAST_SEEDS", 1)
    model = random_genes(seed, genes=6, inputs=2)
    expected = explore_program(model)
    for limit in (1, 3, len(expected[0]) - 1):
        assert_matches(bnlkit.attractors(model, engine="sat", limit=limit), expected, limit)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("regulators", [0, 14], ids=["gates", "covers"])
def test_lemmas_lose_no_cycle(seed, regulators, monkeypatch):
    def learn_first(self):
        self._learn()
        return self.runs.solve()

    monkeypatch.setattr(unrolling._Lemmas, "solve", learn_first)
    monkeypatch.setattr(unrolling, "_BLOCKED_ALWAYS", seed % 5 * 3)
    monkeypatch.setattr(clauses, "_REGULATORS", regulators)
    model = random_genes(100 + seed, genes=12, inputs=1)
    found, table = (bnlkit.attractors(model, engine=engine) for engine in ("sat", "auto"))
    assert (found.engine, found.lengths, found.attractors) == ("sat", table.lengths, table.attractors)


@pytest.mark.parametrize("seed", range(4))
def test_without_cudd(seed, monkeypatch):
    monkeypatch.delattr(pytest.importorskip("dd"), "cudd", raising=False)
    monkeypatch.setitem(sys.modules, "dd.cudd", None)
    model = random_genes(seed)
    cycles, longest = explore_program(model)
    assert_matches(bnlkit.attractors(model, engine="bdd", basins=True), (cycles, longest), 20)
    assert bnlkit.attractors(model, engine="bdd", fixed_points=True).count == sum(len(c) == 1 for c, _ in cycles)


@pytest.mark.parametrize("engine", ENGINES)
def test_counts_are_exact_past_floats(engine):
    model = bnet("".join(f"a{k}, b{k} & a{k}\n" for k in range(36)) + "t, !t\n")
    result = bnlkit.attractors(model, engine=engine, limit=2)
    assert result.lengths == {2: 3**36} and float(3**36) != 3**36
    assert [sum(each.states[0]) for each in result.attractors] == [0, 1]


def test_one_connected_network_with_a_huge_count():
    inputs = [f"i{k}" for k in range(70)]
    model = bnet(f"a, a & ({' | '.join(inputs)})\n")
    for engine in ENGINES:
        assert bnlkit.attractors(model, engine=engine).lengths == {1: 2**71 - 1}
        assert bnlkit.attractors(model, engine=engine, fixed_points=True).count == 2**71 - 1
    first = bnlkit.attractors(model, basins=True, limit=2)
    assert ([each.basin for each in first.attractors], first.initial_states) == ([2, 1], 2**71)


def test_necklaces():
    assert bnlkit.attractors(bnet(ring("r", 23)), engine="bdd").lengths == {1: 2, 23: (2**23 - 2) // 23}
    assert bnlkit.attractors(bnet(ring("r", 23) + ring("s", 2)), limit=0).lengths[46] == (2**23 - 2) // 23


def test_long_cycles_by_squaring():
    model = bnet(counter(7) + "x, x ^ (b0 & b1 & b2 & b3 & b4 & b5 & b6 & on)\n")
    for engine in ENGINES:
        assert bnlkit.attractors(model, engine=engine, limit=1).lengths == {128: 2, 256: 1}


def test_a_cycle_too_long_to_list_is_still_counted(monkeypatch):
    monkeypatch.setattr(search.limits, "LISTED_VALUES", 1000)
    result = bnlkit.attractors(bnet(counter(8)))
    assert (result.complete, result.lengths, result.attractors) == (True, {256: 1}, ())
    assert "the list stops after 0 attractors" in result.caveats[0]


def test_a_self_loop_is_no_input():
    result = bnlkit.attractors(bnet("A, A\nB, A & C\nK, 1\n"), inputs=0)
    assert [each.states for each in result.attractors] == [((0, 0, 1, 0),), ((1, 0, 1, 0),)]


@pytest.mark.parametrize("engine", ENGINES)
def test_everything_pinned(engine):
    result = bnlkit.attractors(bnet("A, !A\n"), set={"A": 1}, engine=engine, basins=True)
    assert_matches(result, ([(((1,),), 1)], 0))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_time_out_gives_real_attractors_marked_incomplete(engine):
    rng, size = random.Random(1), 150
    votes = [rng.sample(range(size), 3) for _ in range(size)]
    model = bnet("".join(f"g{k}, g{a} & g{b} | g{c} & (g{a} | g{b})\n" for k, (a, b, c) in enumerate(votes)))
    started = time.monotonic()
    result = bnlkit.attractors(model, engine=engine, timeout=0.4)
    assert (result.complete, result.reason) == (False, "time limit")
    assert result.count >= len(result.attractors) >= 1
    assert time.monotonic() - started < 20


@pytest.mark.parametrize(("second", "complete"), [(Census({1: 2}), False), (Census(), True)])
def test_an_unfinished_part_is_settled_only_by_one_with_no_fixed_point(second, complete, monkeypatch):
    answers = iter([Census(reason="out of memory"), second])
    monkeypatch.setattr(portfolio, "_of_part", lambda *_: next(answers))
    result = bnlkit.attractors(bnet(ring("r", 2) + ring("s", 3)), fixed_points=True, engine="sat")
    assert (result.complete, result.count) == (complete, 0)


def test_a_wrong_cycle_is_our_fault(monkeypatch):
    lower = spaces.lower_boolean
    monkeypatch.setattr(spaces, "lower_boolean", lambda _: lower(bnet("A, B\nB, A\n")))
    with pytest.raises(bnlkit.InternalError, match="does not replay"):
        bnlkit.attractors(bnet("A, B\nB, !A\n"))


def test_a_count_that_is_too_high_is_our_fault(monkeypatch):
    monkeypatch.setattr(search, "take_census", lambda *_: Census({1: 3}))
    with pytest.raises(bnlkit.InternalError, match="only 2 can be found"):
        bnlkit.attractors(bnet("A, B\nB, A\n"))


def test_shortening_keeps_the_function(monkeypatch):
    monkeypatch.setattr(resynthesis, "_GATES_IN_ALL", 0)
    rows = [row for row in product(["!", ""], repeat=7) if row.count("") >= 4]
    assert len(rows) == sum(comb(7, k) for k in range(4, 8))
    rule = " | ".join(" & ".join(f"{sign}g{k}" for k, sign in enumerate(row)) for row in rows)
    long: Logic = spaces.state_space(bnet(f"g3, {rule}\n"), None, {}, False).dynamics
    short = resynthesis.shortened(long, UNLIMITED)
    assert len(short.gates) < len(long.gates) / 3
    assert short.on_lanes(counting_columns(7), 2**128 - 1) == long.on_lanes(counting_columns(7), 2**128 - 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"p35": 0}}, "cannot set 'p35'"),
        ({"set": {"p53": 2}}, "not a bit"),
        ({"inputs": 2}, "give 0, 1"),
        ({"limit": -1}, "0 or more"),
        ({"engine": "pdr"}, "use auto, sat, bdd"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(bnlkit.InputError, match=message):
        bnlkit.attractors(bnet("p53, !p53\n"), **options)
