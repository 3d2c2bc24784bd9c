"""Whether networks fit a question: each other, and the ports, shapes and type that a VNN-LIB file declares."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ...model.base import Model
from ...model.errors import InputError, located
from ...model.execution.budget import notice
from ...model.networks import Network
from ...model.networks.choosing import require_finite_weights
from ...model.networks.tensors import Tensor, names_cross, require_same_classes, require_tensors
from ...model.numbers.floats import NAMED
from ...model.questions.domains import Domain
from ...model.questions.properties import Property
from ..results import Result, with_caveats


def require_feedforward(network: Network, role: str) -> None:
    if not network.feedforward or len(network.stream):
        raise InputError(f"{role} is recurrent, but this question is for feedforward networks")
    if not len(network.outputs):
        raise InputError(f'{role} has no outputs, so nothing would be checked; mark one with "output": true')


def require_alike(left: Network, right: Network) -> None:
    require_finite_weights(left, right)
    for side, network in (("left", left), ("right", right)):
        require_feedforward(network, f"the {side} network")
    for what, ours, theirs in (("inputs", left.inputs, right.inputs), ("outputs", left.outputs, right.outputs)):
        if len(ours) != len(theirs):
            raise InputError(
                f"the networks' {what} have different widths: {len(ours)} on the left and {len(theirs)} on the right; "
                f"compare networks with the same number of {what}"
            )


def in_declared_format(model: Model, stated: Property, load_in: Callable[[str], Model]) -> Model:
    """For a model that was read with no format given: the same file in the property's type, where that can be."""
    declared = stated.element_type
    if not isinstance(model, Network) or declared not in NAMED or declared == model.format.name:
        return model
    if model.quantisation is not None:
        return model  # it cannot be read in another format
    if any(tensor.element_type == declared for tensor in model.input_tensors):
        return model  # the type is only that of the file's interface, and taking it would hide how the file rounds
    text = f"the network is read in {declared}, as the property declares, and not in its own {model.format}"
    notice(f"{stated.name}: {text}")
    converted = load_in(declared)
    return replace(converted, caveats={**converted.caveats, "declared type": text})


def require_fit(network: Network, stated: Property) -> None:
    has_tensors = bool(stated.input_tensors or stated.output_tensors)
    for kind, what, declared, width, tensors, actual in (
        ("X", "input", stated.inputs, len(network.inputs), stated.input_tensors, network.input_tensors),
        ("Y", "output", stated.outputs, len(network.outputs), stated.output_tensors, network.output_tensors),
    ):
        if has_tensors:
            require_tensors(what, tensors, actual, width)
        elif declared > width:
            raise InputError(
                f"the property declares {kind}_{declared - 1}, but the network has {width} {what}{'s' * (width != 1)}; "
                "is it for another network?"
            )
    if (element_type := stated.element_type) not in (None, network.format.name):
        can_reread = element_type in NAMED and network.quantisation is None
        reread = f"read the network with --format {element_type} (in Python, format=), or " * can_reread
        raise InputError(
            f"the property's tensors are declared in {element_type}, but the network computes in {network.format}; "
            f"{reread}declare them as real"
        )


def require_comparable(left: Model, right: Model, domain: Domain | None) -> None:
    """What `equiv` and `distance` both need of two files."""
    require_domain_fit(domain, left, right)
    if isinstance(left, Network) and isinstance(right, Network):
        require_same_classes(left.output_tensors, right.output_tensors)


def require_domain_fit(domain: Domain | None, *models: Model) -> None:
    """A domain from a VNN-LIB 2 file has the input shapes of the first feedforward network that has any."""
    shaped = next((m for m in models if isinstance(m, Network) and m.feedforward and m.input_tensors), None)
    if domain is not None and domain.file and domain.file.tensors and shaped:
        with located(domain.file.name):
            require_tensors("input", domain.file.tensors, shaped.input_tensors, len(shaped.inputs))


def _as_unbounded(result: Result) -> Result:
    """The result of a question that bounds no input. What it found says so, for a report to suggest a domain."""
    name = "witness" if hasattr(result, "witness") else "counterexample"
    found = getattr(result, name)
    return result if found is None else replace(result, **{name: replace(found, unbounded=True)})


def with_domain_file(result: Result, domain: Domain | None) -> Result:
    """The result, saying that there is no domain, or what was left of its file, which only adds inputs to a proof."""
    if domain is None:
        return _as_unbounded(result)
    if domain.file is None:
        return result
    aside = {"domain file": "only its bounds on inputs are used, and not what it says of outputs"}
    result = replace(result, assumed={**result.assumed, **(aside if domain.file.reads_outputs else {})})
    return with_caveats(result, domain.file.caveats)


def tensor_caveats(left: Model, right: Model) -> dict[str, str]:
    """Where pairing two networks' ports by position goes against the names or the shapes in their files."""
    if (
        not isinstance(left, Network)
        or not isinstance(right, Network)
        or not (left.input_tensors and right.input_tensors)
    ):
        return {}
    caveats = {}
    for what, sides in (
        ("inputs", (left.input_tensors, right.input_tensors)),
        ("outputs", (left.output_tensors, right.output_tensors)),
    ):
        shapes = [[[size for size in tensor.shape if size != 1] for tensor in side] for side in sides]
        if names_cross(*sides) or _one_name_moves(*sides):
            caveats[what] = f"the {what} are paired by position, though the files name their tensors in another order"
        elif shapes[0] != shapes[1] and left.feedforward and right.feedforward:  # a stream has no one length
            caveats[what] = f"the {what} are paired in row-major order, though their tensors have different shapes"
    return caveats


def _one_name_moves(left: Sequence[Tensor], right: Sequence[Tensor]) -> bool:
    """Whether some name that both files use has two places. A bare number says little, as exporters count those up."""
    ours, theirs = ({each.name: place for place, each in enumerate(side)} for side in (left, right))
    return any(ours[name] != theirs[name] for name in ours.keys() & theirs.keys() if name and not name.isdecimal())
