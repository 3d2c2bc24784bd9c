"""A program of blocks behaves as its expansion, and its text reads back."""

import random
from itertools import islice

import pytest
from block_programs import random_text, read

import bnlkit
from bnlkit import InputError, paper
from bnlkit.model.execution import memory
from bnlkit.model.io.program_text import write
from bnlkit.model.io.vcd import Probe, waveform
from bnlkit.model.run_sequences import output_sequence

ADDER = """\
.feedforward
.block half a:1 b:1 -> y:2
y.0 :- a.0 & b.0
y.1 :- a.0 ^ b.0
.end
p = input 1
q = input 1
sum = half(p, q)
.print sum
"""
TOGGLE = ".block not a:1 -> y:1\ny.0 :- !a.0\n.end\nr = 1 then n\nn = not(r)\n"


def outputs(model, seed, **options):
    rng = random.Random(seed)
    input = [rng.getrandbits(1) for _ in model.input_names]
    stream = [[rng.getrandbits(1) for _ in model.stream_names] for _ in range(70)] if model.stream_names else None
    return bnlkit.run(model, input, stream=stream, outputs=5, **options).outputs


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(120))
def test_a_program_behaves_as_its_expansion_in_each_logic(seed):
    program = read(random_text(seed))
    expansion = program.expansion
    ports = ("input_names", "stream_names", "output_names", "output_rounds")
    assert [getattr(program, name) for name in ports] == [getattr(expansion, name) for name in ports]
    shared = program.measures().keys() & expansion.measures().keys()
    assert {key: program.measures()[key] for key in shared} == {key: expansion.measures()[key] for key in shared}
    others = [bnlkit.translate_model(program, kind, blocks=True).model for kind in ("sc", "sfc")]
    assert [other.expansion.kind for other in others] == ["sc", "sfc"]
    copies = [read(b"".join(write(model)).decode()) for model in (program, expansion)]
    for sample in range(3):
        wanted = outputs(expansion, sample)
        for model in (program, *others, *(other.expansion for other in others), *copies):
            assert outputs(model, sample) == wanted


@pytest.mark.parametrize("seed", range(40))
def test_rounds_of_the_users_choice_show_what_the_expansion_holds(seed):
    program = read(random_text(seed))
    for model in (program, bnlkit.translate_model(program, "sc", blocks=True).model):
        found, wanted = (outputs(each, 0, attention=lambda _: [0, 1, 2, 21, 40]) for each in (model, model.expansion))
        assert found == wanted


def test_a_waveform_shows_no_value_before_a_word_has_settled():
    program = read(ADDER.replace(".feedforward", ".period 3\n.rounds 2 every 3"))
    lines = waveform({"run": Probe(program, (1, 1), (), 4)}).decode().partition("$enddefinitions")[2].split()
    assert [line for line in lines if line.endswith("v3") or line[0] == "#"] == [
        "#0",
        "xv3",
        "#1",
        "1v3",
        "#2",
        "#3",
        "xv3",
        "#4",
    ]


@pytest.mark.parametrize("when", [".attention r", ".rounds 9999999 every 20000000"])
def test_a_long_period_is_not_walked_through(when):
    program = read(f"{TOGGLE}.period 10000000\n.print n\n{when}")
    assert [output.round for output in bnlkit.run(program, outputs=2, timeout=5).outputs] == [9_999_999, 29_999_999]


def test_a_far_round_is_reached_through_the_cycle():
    rounds = [10**15, 10**15 + 4, 10**15 + 9]
    found = bnlkit.run(read(f"{TOGGLE}.period 7\n.print r\n.rounds {' '.join(map(str, rounds))}"), outputs=3).outputs
    assert [output.values for output in found] == [(1 - round_ // 7 % 2,) for round_ in rounds]


def test_the_papers_functions_take_the_expansion():
    program = read(ADDER)
    assert paper.layers(program) == [["p.0", "q.0"], ["sum.0", "sum.1"]]
    forms = paper.is_balanced, paper.is_pure, paper.is_synchronous, paper.is_fully_open
    assert [form(program) for form in forms] == [form(program.expansion) for form in forms]
    assert len(paper.side_by_side(paper.one_hot_counter(2), program).names) == 6
    for changed in (
        paper.conditional_rule(program=program, predicate="sum.0", condition="p.0", then="false", otherwise="true"),
        paper.while_loop(program, "!p.0", ["sum.0"]),
    ):
        assert bnlkit.run(changed, [1, 1]).outputs[0].values == (0, 0)


def test_words_of_the_format_may_be_names():
    text = ".period 3\n.block input t0:1 true:1 -> t1:1\nt0 :- t0.0\nt1.0 :- t0 & !true.0\n.end\nthen = input 1\n"
    program = read(f"{text}stream = 0 then clock0\nclock0 = input(then, stream)\n.print stream\n.rounds 0 every 3")
    for model in (program, program.expansion):
        found = bnlkit.run(read(b"".join(write(model)).decode()), [1], outputs=3).outputs
        assert [output.values for output in found] == [(0,), (1,), (0,)]


def test_random_programs_run_both_with_and_without_their_expansion():
    clocked = [program for program in map(read, map(random_text, range(300))) if program.period]
    assert 40 < sum(program.settles for program in clocked) < len(clocked) - 40


def test_the_expansion_of_an_adder():
    assert b"".join(write(read(ADDER).expansion)).decode().splitlines() == [
        ".feedforward",
        ".print sum.0 sum.1",
        "sum.0(0) :- false",
        "sum.1(0) :- false",
        "p.0 :- false",
        "q.0 :- false",
        "sum.0 :- p.0 & q.0",
        "sum.1 :- p.0 ^ q.0",
    ]


def test_running_does_not_expand():
    program = read(ADDER)
    assert next(islice(output_sequence(program, (1, 1)), 1)).values == (1, 0)
    assert "expansion" not in vars(program)


DOUBLING = "".join(f".block b{k + 1} a:1 -> y:1\nm = b{k}(a)\ny = b{k}(m)\n.end\n" for k in range(60))
WIDE_PORTS = " ".join(f"a{k}:65536" for k in range(700))
WIDE_INPUTS = "".join(f"i{k} = input 65536\n" for k in range(4000))
WIDE_WORDS = f".block wide -> y:65536\ny = {'0' * 65536}\n.end\n" + "".join(f"w{k} = wide()\n" for k in range(9000))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("y.1 :- a.0 ^ b.0", "z = half(a, b)", "line 4: the block 'half' uses itself"),
        (
            ".end",
            "z = outer(a)\n.end\n.block outer a:1 -> y:2\ny = half(a, a)\n.end",
            "line [58]: .* uses itself through",
        ),
        ("half(p, q)", "half(p)", "line 8: the block 'half a:1 b:1 -> y:2' takes 2 words, but is given 1"),
        ("q = input 1", "q = input 3", "line 8: 'q' has 3 bits, but the port 'b' of the block .* takes 1"),
        ("half(p, q)", "halve(p, q)", "line 8: unknown block 'halve'.*'half'"),
        ("half(p, q)", "half(p, r)", "line 8: unknown word 'r'"),
        ("half(p, q)", "half(p, q", "line 8, column 6: after '=', found"),
        ("half(p, q)", "half(p, q) q", "line 8, column 6: after '=', found"),
        ("q = input 1", "p = input 1", "line 7: 'p' is defined twice"),
        ("q = input 1", "q = input 0", "line 7: a word has from 1 to"),
        ("q = input 1", "q = 0 then p", "line 7: a feedforward program has no streams or registers"),
        ("q = input 1", "q :- p", "line 7: in a program of blocks, a rule stands between"),
        ("q = input 1", "q = one(q)\n.block one a:1 -> y:1\ny.0 :- a.0\n.end", "line 7: 'q' depends on itself"),
        ("y.1 :- a.0 ^ b.0", "", "line 2: .* has no rule for 'y.1'"),
        ("y.1 :- a.0 ^ b.0", "y.1 :- a.0\ny.2 :- b.0", "line 2: .* more bits of its result"),
        ("y.1 :- a.0 ^ b.0", "y.1 :- y.1", "line 4: 'y.1' depends on itself"),
        ("y.1 :- a.0 ^ b.0", "y.1 :- p.0", "line 4: unknown name 'p.0'"),
        ("y.1 :- a.0 ^ b.0", "y.1 :- a.0\ny.1(0) :- true", "line 5: a block has no base rules"),
        ("y.1 :- a.0 ^ b.0", "y.1 :- a.0\na.0 :- true", "line 5: 'a.0' is defined twice"),
        (".end\n", "", "line 8: the block of line 2 is still open"),
        (".print sum", ".end", "line 9: this .end closes no block"),
        (".print sum", ".print sum.0", "line 9: 'sum.0' is a bit"),
        (".print sum", "", "must say which words it prints"),
        (".feedforward", "", "needs the line .feedforward, or a clock"),
        (".feedforward", ".period 1", "line 1: give the period"),
        (".feedforward", ".blocks 2", "line 1: the file's version of .blocks is '2'"),
        (".feedforward", ".feedforward\n.rounds 7", "line 2: a feedforward program prints in round 1"),
        ("a:1 b:1 ->", "a b ->", "line 2: write the block's name and ports"),
        (".print sum", f".block b0 a:1 -> y:1\ny.0 :- !a.0\n.end\n{DOUBLING}", r"line \d+: the expansion of .* passes"),
        ("y.1 :- a.0 ^ b.0", "y.1 :- a.0\ny.3 :- b.0", "line 2: .* more bits of its result"),
        (".print sum", ".print summ", "line 9: unknown word 'summ'.*'sum'"),
        (".feedforward", ".period 10000001", "line 1: give the period"),
        ("a:1 b:1", WIDE_PORTS, "line 2: the blocks' ports pass the limit"),
        (".print sum", WIDE_INPUTS, "line 39: the inputs pass the limit"),
        (".print sum", WIDE_WORDS, "line 774: the words pass the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read(ADDER.replace(old, new))


def test_an_expansion_that_does_not_fit_names_the_line(bnl, tmp_path, monkeypatch):
    (path := tmp_path / "adders.bnl").write_text(ADDER + "".join(f"s{k} = half(p, q)\n" for k in range(100)))
    monkeypatch.setattr(memory, "memory", lambda: 10_000)
    finished = bnl("translate", path, "-o", tmp_path / "flat.bnl")
    assert finished.code == 2 and "line 32: from the word 's22' on, the expansion is too large" in finished.err
    assert bnl("run", path, "--input", "11").out == "round 1: 10\n"
