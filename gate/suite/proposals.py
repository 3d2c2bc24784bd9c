"""Which checks fit a set of files. What belongs together is guessed from names and sizes, for the user to review."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ...model.errors import InputError
from ...model.numbers.formats import parse_number_format
from .nearby import Found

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
    networks = [file for file in files if file.role == "network"]
    for file in files:
        if file.role == "genes":
            yield _attractors(file)
        elif file.role == "network":
            for original in _nearest(file, [other for other in networks if _is_twin(other, file)]):
                yield _twins(original, file, files)
        elif file.role == "property":
            fitting = [net for net in networks if (net.inputs, net.outputs) == (file.inputs, file.outputs)]
            named = [net for net in fitting if _core(net) and set(_core(net)) <= set(file.words)]
            for network in _nearest(file, named or fitting):
                name = f"{network.name} is safe from {file.name}"
                yield Proposal(
                    (network, file), {"name": name, "kind": "check", "model": network.name, "property": file.name}
                )
        elif file.role in ("program", "netlist"):
            own = tuple(word for word in file.words if not _BUILT.fullmatch(word) and not _is_format(word))
            exact = [net for net in networks if net.words == file.words]
            for network in _nearest(file, exact or [net for net in networks if net.words == own])[:1]:
                yield _built(network, file)


def _core(file: Found) -> tuple[str, ...]:
    """The words of a name that say which model it is, and not which version."""
    return tuple(word for word in file.words if not _ORIGINAL.fullmatch(word) and not _CHANGED.fullmatch(word))


def _is_twin(original: Found, changed: Found) -> bool:
    def is_changed(file: Found) -> bool:
        return not file.of_floats or any(map(_CHANGED.fullmatch, file.words))

    alike = (_core(original), original.inputs, original.outputs) == (_core(changed), changed.inputs, changed.outputs)
    return alike and is_changed(changed) and not is_changed(original)


def _is_format(name: str) -> bool:
    with suppress(InputError):
        return bool(parse_number_format(name))
    return False


def _nearest(file: Found, others: list[Found]) -> list[Found]:
    return [other for other in others if other.path.parent == file.path.parent] or others


def _attractors(genes: Found) -> Proposal:
    beside = f"{genes.stem}.attractors.json"
    exists = genes.path.with_name(beside).exists()
    # Without the extension, two models that differ only in that would write one baseline.
    baseline = genes.name.removesuffix(genes.path.name) + beside if exists else f"{genes.name}.attractors.json"
    is_missing = not exists and not genes.path.with_name(f"{genes.path.name}.attractors.json").exists()
    return Proposal(
        (genes,),
        {"name": f"{genes.name} keeps its attractors", "kind": "attractors", "model": genes.name, "baseline": baseline},
        to_do=f"run `bnl gate --update` to write {baseline}, and commit it" if is_missing else None,
    )


def _twins(original: Found, changed: Found, files: Sequence[Found]) -> Proposal:
    name = f"{changed.name} agrees with {original.name}"
    keys: dict[str, object] = {"name": name, "kind": "equiv", "models": [original.name, changed.name]}
    if not (original.feedforward and changed.feedforward):
        return Proposal((original, changed), keys)
    keys["compare"] = "argmax:0.5" if 2 <= original.outputs <= _MOST_CLASSES else "within:0.1"
    hints = ["argmax:M is the same class wherever the first model's leads by M; within:E is outputs at most E apart"]
    boxes = _nearest(changed, [file for file in files if (file.role, file.inputs) == ("domain", original.inputs)])
    if len(boxes) == 1:
        keys |= {"name": f"{name} on {boxes[0].name}", "domain": boxes[0].name}
        to_do = f"choose the tolerance of '{keys['name']}', which is a guess"
        return Proposal((original, changed, boxes[0]), keys, tuple(hints), to_do)
    hints += [f'domain = "0:1,..."  # LO:HI for each of the {original.inputs} inputs; without it, every number counts']
    return Proposal((original, changed), keys, tuple(hints), f"fill in the domain and the tolerance of '{name}'")


def _built(network: Found, built: Found) -> Proposal:
    name = f"{built.name} computes {network.name}"
    keys: dict[str, object] = {"name": name, "kind": "equiv", "models": [network.name, built.name]}
    formats = [text for text in (built.format or "", *built.words) if _is_format(text)]
    if network.of_floats and formats:
        keys["format"] = formats[0]
    elif network.of_floats and network.path.suffix != ".json":  # a .json network is already in the format meant
        to_do = f"fill in the format of '{name}', unless that is the network's own"
        return Proposal((network, built), keys, ('format = "fp16"  # the one that it was translated in',), to_do)
    return Proposal((network, built), keys)
