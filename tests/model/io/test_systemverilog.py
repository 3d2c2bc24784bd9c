"""The writer of `.sv` files knows every operation. tests/translate has the tests of whole designs."""

import json
from fractions import Fraction
from itertools import product
from typing import get_args

from rtl_simulation import Cycle, needs, simulated, written

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.io.systemverilog.modules import _FORMULAS
from bnlkit.model.networks.operation_table import Kind


def root_of_a_quotient():
    nodes = [
        {"name": "a", "input": True},
        {"name": "b", "input": True},
        {"name": "q", "kind": "quotient", "from": {"a": 1, "b": 1}},
        {"name": "r", "kind": "root", "from": {"q": 1}, "output": True},
    ]
    document = {"bnlkit": "network", "version": 2, "format": "e4m3", "feedforward": True, "nodes": nodes}
    return parse(json.dumps(document).encode(), ".json", Source("net"))


def test_each_operation_that_becomes_a_module_has_a_description(tmp_path):
    assert set(_FORMULAS) == set(get_args(Kind)) - {"free", "constant", "any", "always"}
    written(root_of_a_quotient(), tmp_path / "net.sv")
    text = (tmp_path / "net.sv").read_text()
    assert "'q': the quotient of 2 values" in text and "'r': the root of 1 value" in text


@needs("iverilog")
def test_a_quotient_and_a_root_compute_what_run_does(tmp_path):
    network, inputs = root_of_a_quotient(), list(product(map(Fraction, (-3, 0, "1/8", 7, 448)), repeat=2))
    found = simulated(tmp_path / "net.sv", written(network, tmp_path / "net.sv"), [Cycle(pair) for pair in inputs])
    assert list(map(tuple, found)) == [bnlkit.run(network, pair).outputs[0].values for pair in inputs]
