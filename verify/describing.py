"""What a reader of a counterexample needs to know of the models: their formats, tensors and names."""

from collections.abc import Sequence
from dataclasses import replace

from ..model.base import Model
from ..model.networks import Network
from ..model.networks.labels import label_outputs
from ..model.numbers.values import Values
from .networks.agreement import Agreement
from .results import Counterexample, InputTensor, Ports


def ports_of(models: Sequence[Model], input_names: Sequence[str]) -> Ports | None:
    """None without a network. A program's or circuit's words are shown in the format of the network beside it."""
    networks = [model for model in models if isinstance(model, Network)]
    if not networks:
        return None
    outputs = tuple((model if isinstance(model, Network) else networks[0]).output_format.name for model in models)
    if models[0] is not networks[0] and tuple(networks[0].input_names) != tuple(input_names):
        return Ports((), outputs)  # the input is the left's bits
    return Ports(tuple(dict.fromkeys(network.format.name for network in networks)), outputs, *map(_tensors, networks))


def _tensors(network: Network) -> tuple[InputTensor, ...]:
    return tuple(InputTensor(each.name, each.shape, each.element_type) for each in network.input_tensors)


def described(found: Counterexample, left: Model, right: Model, compare: str) -> Counterexample:
    """With its ports, and with the outputs that break the comparison."""
    found = replace(found, ports=ports_of((left, right), found.input_names))
    ours, theirs = (found.trace[-1].left, found.trace[-1].right) if found.trace else (found.left, found.right)
    ours, theirs = found.left_probabilities or ours, found.right_probabilities or theirs
    if found.overflow or ours is None or theirs is None or not len(ours) == len(theirs) == len(found.output_names):
        return found
    if (tolerance := Agreement.of(compare).tolerance) is None:
        return _with_classes(found, ours, theirs, label_outputs(left) if isinstance(left, Network) else ())
    rows = zip(found.output_names, ours, theirs, strict=True)
    return replace(
        found, tolerance=tolerance or None, differing=tuple(name for name, a, b in rows if abs(a - b) > tolerance)
    )


def _with_classes(found: Counterexample, ours: Values, theirs: Values, labels: Sequence[int]) -> Counterexample:
    """With the labels that differ, or else the first largest score of each side."""
    if differing := tuple(found.output_names[k] for k in labels if ours[k] != theirs[k]):
        return replace(found, argmax=True, differing=differing)
    ranked = [k for k in range(len(ours)) if k not in labels]
    first, second = (max(ranked, key=side.__getitem__, default=0) for side in (ours, theirs))
    return replace(found, argmax=True, picked=(first, second) if first != second else None)
