"""Which checks fit a set of files. What belongs together is guessed from names and sizes, for the user to review."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import filterfalse

from ...model.errors import InputError
from ...model.io.files import extension
from ...model.numbers.formats import parse_number_format
from .nearby import Found, Role

_ORIGINAL = re.compile(r"float|float32|fp32|f32|orig|original|base|baseline|dense")
_CHANGED = re.compile(
    r"q?u?int\d+|[iq]8|quant|quanti[sz]ed|qdq|qat|ptq|static|dynamic|b?float16|fp16|bf16|f16|half|fp8|pruned?|sparse"
)
_BUILT = re.compile(r"opt|optimi[sz]ed|synth|synthesi[sz]ed|netlist|mapped|flat")
_MOST_CLASSES = 100


@dataclass(frozen=True)
class Proposal:
    files: tuple[Found, ...]
    keys: dict[str, object]
    hints: tuple[str, ...] = ()  # comments after the keys
    to_do: str | None = None  # what the user has to supply


def proposals(files: Sequence[Found]) -> Iterator[Proposal]:
    """The checks that the files suggest, in the files' order."""
    networks = [file for file in files if file.role == "network"]
    for file in files:
        if file.role == "genes":
            yield _attractors(file)
        elif file.role == "network":
            yield from (_twins(original, file, files) for original in _originals(file, networks))
        elif file.role == "property":
            yield from (_safety(network, file) for network in _subjects(file, networks))
        elif file.role in ("program", "netlist"):
            yield from (_built(source, file) for source in _sources(file, files)[:1])
        if file.bad_states:
            yield _bad_states(file)


def on_its_own(model: Found) -> Proposal | None:
    """For a model that has nothing to be compared with. None if there is nothing to ask of it."""
    if model.role == "netlist":
        # Before AIGER had a section for bad states, a file's one output stood for them.
        to_do = f"remove the check of {model.name}, unless its output means that a state is bad"
        return replace(_bad_states(model), to_do=to_do) if model.outputs == 1 else None
    name, suffix = model.name, extension(model.path)
    target = "sc" if suffix == ".bnl" else "bnl"  # a program is its own translation to bnl
    keys: dict[str, object] = {"name": f"{name} translates correctly", "kind": "prove", "model": name, "to": target}
    if model.of_floats and suffix in (".onnx", ".nnet"):
        keys["format"] = "fp16"
    return Proposal((model,), keys)


def _originals(changed: Found, networks: list[Found]) -> list[Found]:
    """The networks that this one was quantised or pruned from. Its name may go on, as in net_qdq_per_channel."""
    core = _core(changed)
    alike = [
        net
        for net in networks
        if _is_changed(changed) and not _is_changed(net) and _same_sizes(net, changed) and _begins(core, _core(net))
    ]
    longest = max((len(_core(net)) for net in alike), default=0)  # net_v2_int8 is of net_v2, and not of net
    return _nearest(changed, [net for net in alike if len(_core(net)) == longest])


def _subjects(stated: Found, networks: list[Found]) -> list[Found]:
    """The networks that a property's name mentions, and their twins; or else all that it fits."""
    fitting = [net for net in networks if _same_sizes(net, stated)]
    named = {net for net in fitting if _core(net) and set(_core(net)) <= set(stated.words)}
    related = [net for net in fitting if named.intersection([net, *_originals(net, networks)])]
    return _nearest(stated, related or fitting)


def _sources(built: Found, files: Sequence[Found]) -> list[Found]:
    """What a program or netlist was made from: the first there is of net.onnx, net.bnl and net.aig for net.opt.aig."""

    def named(role: Role, words: Iterable[str]) -> list[Found]:
        wanted = role, tuple(words)
        return _nearest(built, [file for file in files if (file.role, file.words) == wanted])

    plain = [word for word in built.words if not _BUILT.fullmatch(word)]
    if networks := named("network", built.words) or named("network", filterfalse(_is_format, plain)):
        return networks
    if built.role == "netlist" and (programs := named("program", plain)):
        return programs
    return named(built.role, plain) if len(plain) < len(built.words) else []


def _core(file: Found) -> tuple[str, ...]:
    """The words of a name that say which model it is, and not which version."""
    return tuple(word for word in file.words if not _ORIGINAL.fullmatch(word) and not _CHANGED.fullmatch(word))


def _begins(words: tuple[str, ...], start: tuple[str, ...]) -> bool:
    return words[: len(start)] == start if start else not words


def _is_changed(network: Found) -> bool:
    return not network.of_floats or any(map(_CHANGED.fullmatch, network.words))


def _same_sizes(one: Found, other: Found) -> bool:
    return (one.inputs, one.outputs) == (other.inputs, other.outputs)


def _is_format(name: str) -> bool:
    with suppress(InputError):
        return bool(parse_number_format(name))
    return False


def _nearest(file: Found, others: list[Found]) -> list[Found]:
    return [other for other in others if other.path.parent == file.path.parent] or others


def _attractors(genes: Found) -> Proposal:
    # A new baseline keeps the model's extension, or else cell.bnet and cell.sbml would write the same one.
    short, full = (genes.path.with_name(f"{name}.attractors.json") for name in (genes.stem, genes.path.name))
    path = short if short.exists() else full
    baseline = genes.name.removesuffix(genes.path.name) + path.name
    return Proposal(
        (genes,),
        {"name": f"{genes.name} keeps its attractors", "kind": "attractors", "model": genes.name, "baseline": baseline},
        to_do=None if path.exists() else f"run `bnl gate --update` to write {baseline}, and commit it",
    )


def _safety(network: Found, stated: Found) -> Proposal:
    name = f"{network.name} is safe from {stated.name}"
    return Proposal((network, stated), {"name": name, "kind": "check", "model": network.name, "property": stated.name})


def _bad_states(netlist: Found) -> Proposal:
    name = f"{netlist.name} reaches no bad state"
    return Proposal((netlist,), {"name": name, "kind": "check", "model": netlist.name})


def _twins(original: Found, changed: Found, files: Sequence[Found]) -> Proposal:
    name = f"{changed.name} agrees with {original.name}"
    keys: dict[str, object] = {"name": name, "kind": "equiv", "models": [original.name, changed.name]}
    if not (original.feedforward and changed.feedforward):
        return Proposal(
            (original, changed), keys, to_do=f"add a domain and a tolerance to '{name}', unless it is exact"
        )
    keys["compare"] = "argmax:0.5" if 2 <= original.outputs <= _MOST_CLASSES else "within:0.1"
    hints = ["argmax:M is the same class wherever the first model's leads by M; within:E is outputs at most E apart"]
    if original.of_floats and extension(original.path) == extension(changed.path) == ".onnx":
        hints += ['arithmetic = "onnxruntime"  # if that runs them; without it, floats round as in the paper']
    boxes = _nearest(changed, [file for file in files if (file.role, file.inputs) == ("domain", original.inputs)])
    if len(boxes) == 1:
        keys |= {"name": f"{name} on {boxes[0].name}", "domain": boxes[0].name}
        to_do = f"choose the tolerance of '{keys['name']}', which is a guess"
        return Proposal((original, changed, boxes[0]), keys, tuple(hints), to_do)
    hints += [f'domain = "0:1,..."  # LO:HI for each of the {original.inputs} inputs; without it, every number counts']
    return Proposal((original, changed), keys, tuple(hints), f"fill in the domain and the tolerance of '{name}'")


def _built(source: Found, built: Found) -> Proposal:
    name = f"{built.name} computes {source.name}"
    keys: dict[str, object] = {"name": name, "kind": "equiv", "models": [source.name, built.name]}
    formats = [text for text in (built.format or "", *built.words) if _is_format(text)]
    if source.of_floats and formats:
        keys["format"] = formats[0]
    elif source.of_floats and source.path.suffix != ".json":  # a .json network is already in the format meant
        to_do = f"fill in the format of '{name}', unless that is the network's own"
        return Proposal((source, built), keys, ('format = "fp16"  # the one that it was translated in',), to_do)
    return Proposal((source, built), keys)
