"""The checker stands alone, is short, and keeps reading the certificates of its version."""

import ast
import hashlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
from certificates import certificate_of
from random_models import dense_network

from bnlkit.model.networks.choosing import under
from bnlkit.verify import checker
from bnlkit.verify.certificates.plain_graph import plain_graph
from bnlkit.verify.checker.functions import Function
from bnlkit.verify.checker.gates import Circuit
from bnlkit.verify.checker.lemmas import Miter, proof_fault
from bnlkit.verify.checker.numbers import Floats, Integers, width
from bnlkit.verify.checker.reference import encoded, result_bits, valid

FOLDER = Path(checker.__file__).parent
SOURCES = sorted(FOLDER.rglob("*.py"))


def test_it_is_read_in_one_sitting():
    lines = [line for path in SOURCES for line in path.read_text("utf-8").splitlines()]
    assert 1_000 < len(lines) <= 1_500
    assert all(path.name in checker.__doc__ for path in SOURCES if path.name not in ("__init__.py", "refusal.py"))


def test_it_imports_only_itself_the_standard_library_and_a_proof_checker():
    imported = set()
    for node in (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8")))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level != 1:
            imported.add("." * node.level + (node.module or ""))
    assert {name for name in imported if name.partition(".")[0] not in sys.stdlib_module_names} == {"dratify"}
    assert not imported & {"importlib", "subprocess", "os", "pickle", "hashlib"}


def test_a_copy_of_it_works_where_nothing_else_can_be_imported(tmp_path):
    network = under(dense_network(0, "fp16", [2, 2, 1]), "sequential")
    files = certificate_of(network) | {"graph.json": json.dumps(plain_graph(network)).encode()}
    (tmp_path / "alone").mkdir()
    for name, content in (files | {f"alone/{path.name}": path.read_bytes() for path in SOURCES}).items():
        (tmp_path / name).write_bytes(content)
    script = (
        "import json, pathlib, sys; sys.modules.update(dict.fromkeys(['bnlkit', 'numpy', 'numba', 'pysat', 'dd'])); "
        "from alone.certificate import check; read = lambda name: pathlib.Path(name).read_bytes(); "
        "print(len(check(json.loads(read('graph.json')), read).lemmas))"
    )
    finished = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (finished.stdout, finished.stderr) == ("3\n", "") and "lemma-1.drat" in files


@pytest.mark.parametrize("proof", ["0\n", "d -4 2 0\n-2 0\n0\n", "d 4 0\nd -4 2 0\nd 4 -2 -3 0\n-4 0\n0\n"])
def test_no_proof_refutes_a_formula_that_can_be_satisfied(proof):
    """Once the reason for a unit is deleted, its negation would pass for a RAT step."""
    c = Circuit(2)
    assert "does not follow" in proof_fault(Miter(c, 1, c.both(*c.inputs)), proof)


def test_the_gates_of_version_1_stay_as_they_are():
    """A stored proof names the gates by their numbers. Other gates would need a new version, beside this one."""
    half, byte, wide = Floats(2, 11, -13, 16, 2047, True), Integers(-128, 127, zero=3), Integers(-(2**23), 2**23 - 1)
    arities = {"add": 2, "multiply": 2, "fuse": 3, "divide": 2, "root": 1, "max": 2, "pick": 4}
    functions = [(Function(kind, half, half), arity) for kind, arity in arities.items()]
    functions += [(Function("convert", *pair), 1) for pair in ((half, wide), (byte, wide), (half, half))]
    functions += [(Function("steps", byte, wide, (-5, 900), (1, 2, 3)), 1), (Function("add", wide, wide), 2)]
    digest = hashlib.sha256()
    for function, arity in [*functions, (Function("scale", wide, byte, factor=-77), 1)]:
        bits = width(function.read, "binary")
        c = Circuit(bits * arity)
        words = [c.inputs[at : at + bits] for at in range(0, bits * arity, bits)]
        result = encoded(c, function.result, result_bits(c, function, words), "onehot")
        digest.update(c.formula([valid(c, function.read, words[0]), *result]).encode())
    assert digest.hexdigest()[:16] == "46c127f07d266aa1"
