"""RTL prints in Icarus what `run` prints, and Verilator and Yosys accept it. BNL_RTL_SEEDS asks for more networks."""

import os
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import tflite_cases
from quantised import fixed_network, quantised_network, random_layers
from random_models import dense_network, random_network
from rtl_simulation import Cycle, needs, silently, simulated, written
from tflite_models import loaded

import bnlkit
from bnlkit.model.io.verilog_words import RESERVED
from bnlkit.model.networks import Network, Node
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.sums import SumKind
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.rounds import Rounds

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("BNL_RTL_SEEDS", "4")))
FORMATS = ["F(2,1,2)", "e4m3", "F(2,1,3)", "F(1,1,2)", "F(2,1,10)", "e5m2", "F(3,2,2)", "fp16"]
E4M3 = parse_format("e4m3")
IDENTITY, RELU, ONE = built_in("identity", E4M3), built_in("relu", E4M3), E4M3.ordinal(Fraction(1))
HOSTILE = [
    *["module", "module_", "int", "top", "clk", "rst", "in_valid", "out_valid", "valid_q", "round_q", "prints"],
    *[
        "unused",
        "a",
        "A",
        "gates",
        "y",
        "t0",
        "n0",
        "n1_q",
        "n1_q_",
        "n42_mul0",
        "u_n42_mul0",
        "top_add",
        "x.y",
        "x_y",
        "x y",
        "7",
    ],
    *["*/ wire", "/* open", "a\nendmodule", "b\rc", "slash\\", "`define x", "verilator lint_off", "αβ", "猫", '"'],
    *["synopsys translate_off", "$finish", "z" * 2000, "z" * 2001, "(* keep *)"],
]


def feedforward(nodes):
    return Network.of(E4M3, nodes, feedforward=True)


def skipping():
    """Skip connections, an unread input, a dead node, and outputs that are an input, a constant and an inner node."""
    return feedforward(
        [
            Node("x", IDENTITY, input=True, output=True),
            Node("ignored", IDENTITY, input=True),
            Node("constant", RELU, bias=ONE + 3, output=True),
            Node("early", RELU, {0: ONE + 1}, -ONE, output=True),
            Node("middle", IDENTITY, {3: -ONE, 2: ONE}),
            Node("late", IDENTITY, {0: ONE - 4, 2: ONE, 3: ONE + 2, 4: ONE + 9}, output=True),
            Node("dead", RELU, {5: ONE, 1: ONE}),
        ]
    )


def gated():
    return Network.of(
        E4M3,
        [
            Node("s", IDENTITY, stream=True, output=True),
            Node("gate", RELU, {0: ONE, 3: ONE - 8}, ONE - 8, instant=True),
            Node("product", IDENTITY, {0: ONE, 1: ONE}, instant=True, kind=SumKind.PRODUCT),
            Node("h", IDENTITY, {2: ONE - 3, 3: -ONE + 8}, input=True, output=True),
            Node("constant", IDENTITY, bias=ONE, initial=-ONE, output=True),
        ],
        Rounds.periodic(2, 3),
    )


def with_hostile_names(is_feedforward):
    count = len(HOSTILE)
    assert f"n{count}_mul0" in HOSTILE
    nodes = [Node(name, IDENTITY, input=True, output=k % 7 == 0) for k, name in enumerate(HOSTILE)]
    nodes += [Node("module_out", replace(RELU, name="*/\n`x"), {1: ONE, 16: ONE + 1, 27: -ONE}, output=True)]
    nodes += [Node("verilator */", IDENTITY, {count: ONE, 4: ONE}, output=True)]
    caveats = {"long": "verilator lint_on nothing " * 20, "lines": "one\nmodule */ `two\\"}
    network = Network.of(E4M3, nodes, Rounds.of([0, 2]), is_feedforward)
    return replace(network, caveats=caveats, origin="/models/a\nendmodule.json")


def lite(seed, ports, *layers):
    return loaded(tflite_cases.chain(np.random.default_rng(seed), layers, ports).bytes(), raw=False)


def small_layers():
    return random_layers(1, [2, 2, 2])


FEEDFORWARD = {
    "skipping": skipping,
    "wire": lambda: feedforward([Node("x", IDENTITY, input=True, output=True)]),
    "no inputs": lambda: feedforward([Node("y", IDENTITY, bias=ONE, output=True)]),
    "hostile": lambda: with_hostile_names(True),
    "fused": lambda: under(dense_network(0, "fp16", [2, 1, 1]), "xnnpack"),
    "fixed": lambda: fixed_network(small_layers(), "fixed(8,3)", pooled=True),
    "one bit": lambda: fixed_network(small_layers(), "fixed(1,1)"),
    "integer ports": lambda: quantised_network(small_layers(), integer_ports=True),
    "float ports": lambda: quantised_network(small_layers(), bits=3),
    "argmax": lambda: lite(0, "int8", tflite_cases.max_pool, tflite_cases.flatten, tflite_cases.arg_max),
}
RECURRENT = {
    "gated": gated,
    "hostile": lambda: with_hostile_names(False),
    "stateless": lambda: Network.of(E4M3, [Node("s", IDENTITY, stream=True, output=True)]),
    "round 0 alone": lambda: replace(gated(), rounds=Rounds.of([0])),
    "from round 1": lambda: replace(gated(), rounds=Rounds.periodic(1, 1)),
}
for _seed in SEEDS:
    _format = FORMATS[_seed % len(FORMATS)]
    FEEDFORWARD[f"seed {_seed}"] = lambda s=_seed, f=_format: random_network(s, f, 2, 4, feedforward=True)
    RECURRENT[f"seed {_seed}"] = lambda s=_seed, f=_format: random_network(s, f, 1, 2, streams=s % 3)


def random_cycles(network, count=30):
    """They start with a reset, and have stalls and further resets, with and without `in_valid`."""
    rng, fmt = random.Random(0), network.format

    def value():
        anywhere = network.saturates and rng.random() < 0.3
        return fmt.value(rng.randint(fmt.bottom, fmt.top) if anywhere else fmt.ordinal(Fraction(rng.uniform(-2, 2))))

    given = range(len(network.inputs) + len(network.stream))
    return [Cycle(tuple(value() for _ in given), rng.random() < 0.8, k in (0, 14, 20, 21)) for k in range(count)]


def result(network, cycle):
    return bnlkit.run(network, cycle.values).outputs[0].values


@needs("iverilog")
@pytest.mark.parametrize("name", FEEDFORWARD)
def test_feedforward_rtl_prints_what_run_prints(name, tmp_path):
    network, path = FEEDFORWARD[name](), tmp_path / "net.sv"
    cycles = random_cycles(network)
    results = [result(network, cycle) for cycle in cycles]
    assert simulated(path, written(network, path), cycles) == results

    translation = written(network, path, pipeline=True)
    latency = translation.model.measures()["latency"]
    arrives = [cycle.in_valid and not any(c.rst for c in cycles[k : k + latency]) for k, cycle in enumerate(cycles)]
    expected = [None] * latency + [values if ok else None for values, ok in zip(results, arrives, strict=True)]
    assert any(arrives) and simulated(path, translation, cycles) == expected[: len(cycles)]


@needs("iverilog")
@pytest.mark.parametrize("name", RECURRENT)
def test_recurrent_rtl_prints_what_run_prints(name, tmp_path):
    network, path = RECURRENT[name](), tmp_path / "net.sv"
    cycles, held = random_cycles(network), len(network.inputs)
    expected, resets = [None] * len(cycles), [k for k, cycle in enumerate(cycles) if cycle.rst]
    for reset, end in zip(resets, [*resets[1:], len(cycles)], strict=True):
        rounds = [k for k in range(reset + 1, end) if cycles[k].in_valid]
        stream = [cycles[k].values[held:] for k in rounds] if len(network.stream) else None
        run = rounds and bnlkit.run(network, cycles[reset].values[:held], stream=stream, outputs=len(rounds))
        for output in run.outputs if run else ():
            if output.round < len(rounds):
                expected[rounds[output.round]] = output.values
    assert simulated(path, written(network, path), cycles) == expected


@needs("iverilog")
def test_the_papers_circuits_make_modules_too(tmp_path):
    network, path = dense_network(0, "F(2,1,2)", [2, 1]), tmp_path / "net.sv"
    cycles = random_cycles(network)
    translation = written(network, path, circuits="ripple")
    assert simulated(path, translation, cycles) == [result(network, cycle) for cycle in cycles]


DESIGNS = [pytest.param(make, True, id=name) for name, make in FEEDFORWARD.items()]
DESIGNS += [pytest.param(make, False, id=f"recurrent {name}") for name, make in RECURRENT.items()]
DESIGNS += [pytest.param(FEEDFORWARD[name], False, id=f"combinational {name}") for name in ("skipping", "hostile")]


@needs("verilator")
@pytest.mark.parametrize(("make", "pipeline"), DESIGNS)
def test_verilator_has_no_warning(make, pipeline, tmp_path):
    written(make(), tmp_path / "any-name.v2.sv", pipeline=pipeline)
    assert "%Warning" not in silently("verilator", "--lint-only", "-Wall", tmp_path / "any-name.v2.sv")


@needs("yosys")
@pytest.mark.parametrize(("make", "pipeline"), [design for design in DESIGNS if "seed" not in design.id])
def test_yosys_reads_it_without_a_warning(make, pipeline, tmp_path):
    written(make(), tmp_path / "net.sv", pipeline=pipeline)
    assert silently("yosys", "-q", "-p", "hierarchy -check -top top; proc; check -assert", tmp_path / "net.sv") == ""


@needs("verilator")
@needs("iverilog")
def test_every_reserved_word_can_name_a_port(tmp_path):
    written(
        feedforward([Node(name, IDENTITY, input=True, output=True) for name in sorted(RESERVED)]), tmp_path / "n.sv"
    )
    assert "%Warning" not in silently("verilator", "--lint-only", "-Wall", tmp_path / "n.sv")
    assert silently("iverilog", "-g2012", "-o", tmp_path / "n.vvp", tmp_path / "n.sv") == ""
