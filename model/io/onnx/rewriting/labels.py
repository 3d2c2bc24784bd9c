"""The names of classes. A network prints numbers, so a string is printed as its place in the file's list.

The list goes into a caveat, and stays with the output's tensor, so that a comparison can refuse two that differ.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks.tensors import Classes
from ..graph import Graph
from .drafts import Draft, Replacement

TOPIC = "labels"
_MOST_SHOWN, _MOST_CHARACTERS = 10, 40
_KEEPING = ("Flatten", "Identity", "Reshape", "Squeeze", "Unsqueeze")
Labels = Sequence[int] | Sequence[str]


def listed_labels(new: Replacement, integers: str) -> Labels:
    """`integers` is the name of the attribute that lists them if they are no strings."""
    numbers, strings = new.listed(integers, int, []), new.listed("classlabels_strings", str, [])
    if bool(numbers) == bool(strings):
        raise InputError("its labels must be either integers or strings; export the model again")
    return numbers or strings


def numbered(draft: Draft, labels: Labels, tensor: str) -> Array:
    """The numbers that stand for the labels from which this tensor's values are picked."""
    if not any(isinstance(label, str) for label in labels):
        return np.array(labels, np.int64)
    name_classes(draft, labels, _holders(draft, tensor), are_keys=False)
    first: dict[object, int] = {}
    return np.array([first.setdefault(label, place) for place, label in enumerate(labels)], np.int64)


def with_texts_numbered(graph: Graph) -> Graph:
    """With numbers in place of each list of strings in which a step looks a label up."""
    if not graph.texts:
        return graph
    draft = Draft(graph)
    for name, labels in graph.texts.items():
        for lookup in draft.known.readers[name]:
            draft.constants[name] = numbered(draft, labels, lookup.outputs[0])
    return replace(graph, constants=draft.constants, texts={}, caveats=tuple(draft.caveats), classes=draft.classes)


def name_classes(draft: Draft, labels: Labels, tensors: Sequence[str], are_keys: bool) -> None:
    """Note which class each place stands for. It is a caveat, unless that is its own number."""
    draft.classes |= dict.fromkeys(tensors, Classes(tuple(labels), are_keys))
    if list(labels) == list(range(len(labels))):
        return
    shown = [quote(label, _MOST_CHARACTERS) if isinstance(label, str) else str(label) for label in labels[:_MOST_SHOWN]]
    text = f"classes go by their place, from 0, in the list {', '.join(shown)}"
    if len(labels) > _MOST_SHOWN or any(len(str(label)) > _MOST_CHARACTERS for label in labels):
        digest = hashlib.sha256(ascii(list(labels)).encode()).hexdigest()[:16]
        text += f"{', ...' * (len(labels) > _MOST_SHOWN)} ({len(labels):,} labels, with the digest {digest})"
    draft.caveats.append((TOPIC, text))


def _holders(draft: Draft, tensor: str) -> list[str]:
    """A tensor of strings, and those that it is moved into.

    Any other step, such as a Cast of "7" to 7, would mean something else for the number than for the string.
    """
    holders = [tensor]
    for name in holders:
        for step in draft.known.readers.get(name, ()):
            if step.operator not in _KEEPING or name in step.inputs[1:]:
                raise InputError(
                    f"{step.place} computes with a label that is a string; export the model up to the label"
                )
            holders += step.outputs
    return holders
