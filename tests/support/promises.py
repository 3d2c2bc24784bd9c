"""What a release promises, as plain data, and whether today's code still keeps it.

tests/promises/record.py takes the data from the release, and the tests take it again from this tree, by the same code.
"""

import dataclasses
import gzip
import inspect
import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

import click

import bnlkit
from bnlkit import paper, testing
from bnlkit.cli.main import bnl

HOME = Path(__file__).parent.parent / "promises"
RELEASED = HOME / "released"
COMMANDS = [line for line in (HOME / "commands.txt").read_text().splitlines() if line and not line.startswith("#")]

# Only the types of these fields are promised: they hold prose, times, or one right answer out of several.
_FREE = {"seconds", "engine", "method", "reason", "error", "assumed", "counterexample", "slowest_input"}
_FREE |= {"command", "suite", "differences", "updated"}
# These may come and go with the engine that wins.
_OPTIONAL = {"statistics", "notices", "proved_share", "best_bound", "note"}
_WORD_BIT = re.compile(r"^(n\d+(?:\.[a-z]\w*)?|k_?\d+)\.\d+\b", re.MULTILINE)


def lay_out(folder):
    for source in (HOME / "models", RELEASED / "files"):
        shutil.copytree(source, folder, dirs_exist_ok=True)


def lost(promised, found):
    """The promised entries that are gone or changed. New ones break no promise."""
    return {key: (value, found.get(key, "missing")) for key, value in promised.items() if found.get(key, ...) != value}


def flattened(data, path="", free=False):
    """JSON as {path: value}. In a free field a value is its type, and the items of a list share one path."""
    if isinstance(data, dict):
        kept = [(f"{path}.{key}".lstrip("."), key) for key in data if key not in _OPTIONAL]
        parts = [flattened(data[key], inner, free or key in _FREE) for inner, key in kept]
    elif isinstance(data, list) and (free or any(isinstance(item, dict) for item in data)):
        parts = [flattened(item, f"{path}[{'' if free else number}]", free) for number, item in enumerate(data)]
        parts += [] if free else [{f"{path} length": len(data)}]
    else:
        return {path: {int: "number", float: "number"}.get(type(data), type(data).__name__) if free else data}
    return {key: value for part in parts for key, value in part.items()}


def answer(line, code, printed):
    """What is promised of a command that has just run in the current folder."""
    data = json.loads(printed)
    facts = {"exit code": code, **flattened(data)}
    if code == 3:  # how far the work got before its time ran out is a matter of chance
        return {key: value for key, value in facts.items() if not re.search(r"assumed|result\.|delay|precomp", key)}
    if words := data.get("checks", [data])[0].get("statistics", {}).get("words"):
        facts["words that the proof cut at"] = words
    if re.match(r"translate \w+\.json -o new\.bnl", line):
        facts["word names"] = word_names("new.bnl")
    return facts


def word_names(path):
    content = Path(path).read_bytes()
    text = (gzip.decompress(content) if str(path).endswith(".gz") else content).decode()
    return " ".join(sorted(set(_WORD_BIT.findall(text))))


def signatures():
    """Each public name, with each of its parameters and public members."""
    facts = {}
    for module in (bnlkit, paper, testing):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value) and issubclass(value, Exception):
                facts |= {f"{path} is a {base.__name__}": True for base in value.__mro__}
                continue
            facts |= signature(path, value)
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    facts |= signature(f"{path}.{member}", getattr(value, member))
    return facts


def signature(path, value):
    facts = {path: True}
    if not callable(value):
        return facts
    for position, each in enumerate(inspect.signature(value).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts[f"{path}({each.kind.description})"] = True
            continue
        if each.kind != each.KEYWORD_ONLY:
            facts[f"{path}({each.name}) position"] = position
        if each.kind != each.POSITIONAL_ONLY:
            facts[f"{path}({each.name}) by keyword"] = True
        if each.default is each.empty:
            facts[f"{path}({each.name}) required"] = True
        else:
            facts[f"{path}({each.name}) default"] = repr(each.default)
    return facts


def commands(command=bnl, path="bnl"):
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def options(promised=(), root=bnl):
    """Each command, argument, flag and choice. A promised choice is tried, as its flag may now take any text."""
    facts = {}
    for path, command in commands(root):
        facts[path] = True
        parameters = command.get_params(click.Context(command, help_option_names=["-h", "--help"]))
        arguments = [each for each in parameters if isinstance(each, click.Argument)]
        for each in parameters:
            for name in [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts:
                facts |= _option(f"{path}({name})", each, promised)
    return facts


def _option(path, parameter, promised):
    facts = {f"{path} takes a value": not getattr(parameter, "is_flag", False)}
    facts |= {f"{path} required": True} if parameter.required else {}
    facts |= {f"{path} repeats": True} if parameter.multiple else {}
    facts |= {f"{path} default": parameter.default} if type(parameter.default) in (str, int) else {}
    earlier = [key.removeprefix(f"{path} accepts ") for key in promised if key.startswith(f"{path} accepts ")]
    for choice in [*getattr(parameter.type, "choices", ()), *earlier]:
        try:
            facts[f"{path} accepts {choice}"] = parameter.type.convert(choice, parameter, None) is not None
        except click.BadParameter:
            facts[f"{path} accepts {choice}"] = False
    return facts


def broken_calls(promised, found):
    """As `lost`, but a required parameter may become optional, and no old function or command may require a new one."""
    kept = {key: value for key, value in promised.items() if not key.endswith(" required")}
    demands = [key for key in found.keys() - promised.keys() if key.endswith(" required")]
    return lost(kept, found) | {key: "new" for key in demands if key.partition("(")[0] in promised}


def result_fields():
    """The attributes of each kind of result, and of all that it holds. It runs in a folder that `lay_out` filled."""
    network, swap, slow, cell = map(bnlkit.load, ["layered.json", "swap.bnl", "slow_swap.bnl", "cell.bnet"])
    translation = bnlkit.translate_model(swap, "network", activation="relu", format="e4m3")
    results = {
        "run": bnlkit.run(swap, [0, 1]),
        "translate_model": translation,
        "prove": bnlkit.prove(swap, to="sc"),
        "equiv": bnlkit.equiv(swap, slow),
        "check": bnlkit.check(network, "low.vnnlib"),
        "attractors": bnlkit.attractors(cell, basins=True),
        "halting": bnlkit.halting(swap),
        "run_gate": bnlkit.run_gate("failing.toml", only=["changed"], cache=False),
        "regularity": paper.regularity("relu", "e4m3"),
    }
    facts = {key: value for name, result in results.items() for key, value in _attributes(name, result)}
    for method in ("encode", "decode", "attention"):
        facts |= signature(f"translate_model.{method}", getattr(translation, method))
    return facts


def _attributes(path, value):
    yield path, True
    if isinstance(value, tuple):
        yield f"{path} is a tuple", True
        yield from (fact for item in value[:1] for fact in _attributes(f"{path}[]", item))
    elif isinstance(value, Mapping):
        yield f"{path} is a mapping", True
    elif dataclasses.is_dataclass(value) and not path.endswith((".model", ".encoding")):
        yield f"{path} is frozen", value.__dataclass_params__.frozen
        for name in dir(value):
            if not name.startswith("_") and name != "of" and not callable(getattr(value, name)):
                yield from _attributes(f"{path}.{name}", getattr(value, name))
    elif value is not None and not dataclasses.is_dataclass(value):
        yield f"{path} is a", "number" if type(value) in (int, float) else type(value).__name__
