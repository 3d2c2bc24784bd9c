"""The layout, the public API and the built package."""

import ast
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bnlkit

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "model": {"model"},
    "translate": {"model", "translate"},
    "verify": {"model", "verify"},
    "report": {"model", "verify", "report", "__version__"},
    "gate": {"model", "verify", "prove", "chains", "report", "gate", "__version__"},
    "cli": {"model", "translate", "verify", "prove", "chains", "api", "report", "gate", "cli", "paper", "__version__"},
}
SOURCES = sorted([*ROOT.glob("*.py"), *(path for layer in MAY_IMPORT for path in (ROOT / layer).rglob("*.py"))])


def layers_imported(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("bnlkit"))
        elif isinstance(node, ast.ImportFrom) and node.level:
            parts = [*package[: len(package) - node.level + 1], *(node.module.split(".") if node.module else [])]
            yield from parts[:1] or [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("bnlkit"):
            yield node.module


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    found = {(path.name, imported) for path in (ROOT / layer).rglob("*.py") for imported in layers_imported(path)}
    assert layer in {imported for _, imported in found}
    assert {(name, imported) for name, imported in found if imported not in MAY_IMPORT[layer]} == set()


@pytest.mark.parametrize("module", ["prove.py", "chains.py"])
def test_two_modules_join_the_translators_and_the_verifier(module):
    assert set(layers_imported(ROOT / module)) == {"model", "translate", "verify"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "first",
    [
        "import bnlkit.prove",
        "from bnlkit.prove import Proof",
        "from bnlkit import prove",
        "import importlib; importlib.import_module('bnlkit.prove')",
        "import pickle; pickle.loads(b'cbnlkit.prove\\nProof\\n.')",
    ],
)
def test_prove_is_the_function_whatever_was_imported_first(first):
    script = (
        f"{first}; import bnlkit, sys; from bnlkit import prove; "
        "assert bnlkit.prove is prove is sys.modules['bnlkit.prove'].prove"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.slow
def test_only_the_command_line_prints_or_exits():
    for path in SOURCES:
        calls = {ast.unparse(n.func) for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Call)}
        assert path.parent.name == "cli" or not calls & {"print", "sys.exit", "exit", "click.echo"}, path


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in bnlkit.__all__:
        assert getattr(bnlkit, name).__doc__, name
        assert f"`{name}" in manual, name


@pytest.mark.slow
def test_the_wheel_is_whole_and_works_read_only_without_cudd(tmp_path):
    tree, site, work = tmp_path / "tree", tmp_path / "site", tmp_path / "a user's földer"
    shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info"))
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=tree, check=True, capture_output=True
    )
    with zipfile.ZipFile(next((tree / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)
        modules = {name for name in wheel.namelist() if name.endswith(".py")}
    assert modules == {f"bnlkit/{path.relative_to(ROOT).as_posix()}" for path in SOURCES}

    # Permissions do not bind root, so a file stands where each cache folder would have to be made.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    work.mkdir()
    (work / "model.py").write_text("raise SystemExit('the user has a model.py of their own')")
    (work / "no-cache").touch()
    shutil.copy(ROOT / "examples" / "oscillator.json", work)
    script = (
        "import sys; sys.modules['dd.cudd'] = None; import bnlkit, bnlkit.cli.main as cli; "
        f"assert bnlkit.__file__.startswith({str(site)!r}); cli.main()"
    )
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(work / "no-cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    arguments = ["prove", "oscillator.json", "--format", "e2m1", "--to", "bnl", "--engine", "bdd", "--json"]
    finished = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=work, env=environment, capture_output=True, text=True
    )
    assert (finished.returncode, json.loads(finished.stdout)["verdict"]) == (0, "proved"), finished.stderr
