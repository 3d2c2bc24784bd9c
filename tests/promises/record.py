"""Fills released/ from a release: `PYTHONPATH=FOLDER python tests/promises/record.py`.

FOLDER holds a checkout of the released commit, named bnlkit. Never record from the working tree: a test of it would
then pass whatever has changed.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "support"))

import promises
from promises import HOME, RELEASED

import bnlkit
from bnlkit.cli.main import execute
from bnlkit.gate.suite.keys import OPTIONS

WRITING = """
translate layered.json -o layered.bnl --encoding binary
translate layered.json -o layered.sc --encoding binary
translate layered.json -o layered.sfc --encoding binary
translate layered.json -o layered.aig --encoding binary
translate layered.json -o layered.onnx
translate curved.json -o curved.bnl.gz --encoding binary
translate looped.json -o looped.bnl
translate looped.json -o looped.sc.gz
translate looped.json -o looped.sfc.gz
translate looped.json -o looped-copy.json
translate streamed.json -o streamed-copy.json
translate streamed.json -o streamed.bnl --encoding binary
translate slow_swap.bnl -o slow_swap.sc
translate slow_swap.bnl -o slow_swap.sfc
translate slow_swap.bnl -o slow_swap-net.json --activation relu --format e4m3
translate cell.bnet -o cell-copy.bnet
paper build parity 4 -o parity.sfc
equiv slow_swap.bnl slow_swap.sfc --emit proof --engine pdr
gate suite.toml --update --no-cache
translate swap.bnl -o starter/swap.bnl
gate starter/bnl.toml --init
"""

# For each key of a check, the values that it takes: all of them, where they are a choice.
KEY_VALUES = {
    "format": ["fp16", "F(3,2,2)", "Fn(2,1,10)"],
    "right_format": ["e4m3"],
    "domain": ["0:1,...", "low.vnnlib"],
    "compare": ["exact", "argmax", "within:0.5"],
    "encoding": ["onehot", "binary"],
    "engine": ["auto", "sat", "bdd"],
    "to": ["bnl,sc", ["bnl", "sc", "sfc", "network", "aiger"]],
    "activation": ["relu"],
    "form": ["fully-open", "pure", "balanced", "synchronous", "shallow"],
    "arithmetic": ["compact", "paper", "ripple"],
    "property": ["low.vnnlib"],
    "never": ["X & Y"],
    "baseline": ["fates.json"],
    "inputs": ["free", 0, 1, "1"],
    "set": ["stop=0", ["stop=0", "food=1"]],
    "limit": [3],
    **{flag: [True, False] for flag in ("strong", "no_saturation", "fixed_points", "basins", "all_states", "halting")},
}


def bnl(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        return execute([*line.split(), "--json"]), printed.getvalue()


def write_files(folder):
    shutil.copytree(HOME / "models", folder, dirs_exist_ok=True)
    (folder / "starter").mkdir()
    for line in WRITING.strip().splitlines():
        assert bnl(line)[0] == 0, line
    shutil.copytree(folder, RELEASED / "files", ignore=lambda at, _: _models() if Path(at) == folder else ())


def _models():
    return [path.name for path in (HOME / "models").iterdir()]


def gate_keys():
    """A line of TOML for each key, spelling and value, by the kind of check."""
    lines = {}
    for kind, keys in OPTIONS.items():
        values = KEY_VALUES | ({"compare": ["states", "counts"]} if kind == "attractors" else {})
        spelled = [(name, key) for key in keys for name in sorted({key, key.replace("_", "-")})]
        lines[kind] = [f"{name} = {json.dumps(value)}" for name, key in spelled for value in values[key]]
    return lines


def answer(line):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        promises.lay_out(folder)
        return promises.answer(line, *bnl(line))


def main():
    assert Path(bnlkit.__file__).resolve().parent != HOME.resolve().parent.parent, "this is not the release"
    shutil.rmtree(RELEASED, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_files(Path(folder))
        interface = {"signatures": promises.signatures(), "options": promises.options()}
        interface |= {"result fields": promises.result_fields(), "gate keys": gate_keys()}
    (RELEASED / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    answers = [f" {json.dumps(line)}:\n  {json.dumps(answer(line))}" for line in promises.COMMANDS]
    (RELEASED / "answers.json").write_text("{\n" + ",\n".join(answers) + "\n}\n")


if __name__ == "__main__":
    main()
