"""Putting a model under the arithmetic that a user names, and what a verdict then has to say about it."""

from dataclasses import replace
from typing import TypeVar

from ..base import Model
from ..errors import InputError, quote
from ..execution.budget import notice
from ..numbers.encodings import Encoding
from ..numbers.fixed import FixedFormat
from .arithmetics import arithmetic_named, names_for
from .arithmetics.onnxruntime_integers import sums_as_if_stored
from .arithmetics.quantised import port_format
from .headroom import may_saturate, may_wrap
from .network import Network
from .sums import SumKind

M = TypeVar("M", bound=Model)

_SATURATED = "a result that overflows is taken to saturate, where the runtime gives an infinity"
_WRAPPED = "an accumulator that overflows is taken to wrap"
_AS_IF_STORED = {
    "dequantised weights": "dequantised weights are summed in the order of stored ones, "
    "while onnxruntime's order for them depends on the shapes and the batch"
}


def under(model: M, name: str | None, raw: bool = False) -> M:
    """The network in the arithmetic of that name, and with raw ports if asked. None leaves its arithmetic as it is."""
    model = _with_raw_ports(model) if raw else model
    if raw and isinstance(model, Network) and not _has_stored_ports(model):
        notice(f"--raw changes nothing for a network with ports of {model.format}: its values stay real numbers")
    if name is None:
        return model
    arithmetic = arithmetic_named(name, model if isinstance(model, Network) else None)
    if not isinstance(model, Network):
        raise InputError(f"an arithmetic says how a network computes, and none applies to a model of kind {model.kind}")
    return model if arithmetic is model.arithmetic else replace(model, arithmetic=arithmetic)


def _with_raw_ports(model: M) -> M:
    """The same network, whose integer ports take and give their stored integers. Any other model is left as it is."""
    if not isinstance(model, Network) or model.quantisation is None or model.quantisation.raw:
        return model
    given = port_format(model.quantisation.quantiser(model.inputs[0]), raw=True)
    return replace(model, format=given, quantisation=replace(model.quantisation, raw=True))


def is_raw(model: Model) -> bool:
    return isinstance(model, Network) and model.quantisation is not None and model.quantisation.raw


def _has_stored_ports(network: Network) -> bool:
    """It leaves the graph unbuilt, since the arithmetic that is about to be replaced may refuse the network."""
    about = network.quantisation
    return about is not None and (isinstance(network.format, FixedFormat) or about.integer_outputs)


def real_words(network: Network) -> Encoding:
    """Its ports as the real numbers that they stand for, even if they are raw."""
    if network.quantisation is not None and network.quantisation.raw:
        given = port_format(network.quantisation.quantiser(network.inputs[0]), raw=False)
        network = replace(network, format=given, quantisation=replace(network.quantisation, raw=False))
    return network.words("binary")


def raw_caveats(left: Model, right: Model) -> dict[str, str]:
    """Equal stored integers are equal numbers only if both sides have the same scales and zero points."""
    if not isinstance(left, Network) or not isinstance(right, Network) or not (is_raw(left) or is_raw(right)):
        return {}
    real, read = (real_words(left), real_words(right)), (left.words("binary"), right.words("binary"))
    for what, meant, taken in (
        ("inputs", [words.format for words in real], [words.format for words in read]),
        ("outputs", [words.printed.format for words in real], [words.printed.format for words in read]),
    ):
        if meant != taken and (meant[0] != meant[1] or taken[0] != taken[1]):
            return {"raw": f"stored integers are taken unscaled, though the {what} are {meant[0]} against {meant[1]}"}
    return {}


def both_under(
    left: Model, right: Model, name: str | None, right_name: str | None, raw: bool = False
) -> tuple[Model, Model]:
    """`name` is for each side that is a network, unless the right has a name of its own."""
    right_takes_it = right_name is None and isinstance(right, Network)
    left_takes_it = isinstance(left, Network) or not right_takes_it
    return under(left, name if left_takes_it else None, raw), under(right, name if right_takes_it else right_name, raw)


def require_single(model: Model, purpose: str) -> None:
    """Refuse an arithmetic that stands for many, where one result is needed."""
    if isinstance(model, Network) and model.arithmetic.members:
        raise InputError(
            f"the arithmetic {model.arithmetic.name} allows many results, and {purpose} needs one; use "
            f"{names_for(model, single=True)}. It applies to feedforward networks in check, distance, and equiv "
            "with --compare within:EPS or argmax"
        )


def require_finite_weights(*networks: Network) -> None:
    """For a question that has to rule out every overflow. A runtime holds an infinity where the reader saturated."""
    for network in networks:
        if network.overflowed and not network.saturates:
            raise InputError(
                f"{network.overflowed:,} of the network's numbers overflowed {network.format} as it was read, and a "
                "runtime holds an infinity there; use a wider format, or the arithmetic paper, which saturates"
            )


def overflow_caveats(model: Model) -> dict[str, str]:
    """Those of a circuit for a runtime's arithmetic, which goes on after an overflow. None if there can be none."""
    if model.saturates:
        return {}
    if not isinstance(model, Network) or model.quantisation is None:
        return {"overflow": _SATURATED}
    texts = [_SATURATED] * may_saturate(model.graph) + [_WRAPPED] * may_wrap(model.graph)
    return {"overflow": ", and ".join(texts)} if texts else {}


def literally(model: M, name: str | None, purpose: str) -> M:
    """As `under`, for a question that follows the graph to the letter. What that leaves out joins the caveats."""
    model = under(model, name)
    require_single(model, purpose)
    return (
        model
        if model.saturates
        else replace(model, caveats={**model.caveats, **literal_caveats(model), **overflow_caveats(model)})
    )


def described(network: Network) -> str:
    return f"{network.arithmetic.name}: {network.arithmetic.summary}"


def format_caveats(network: Network) -> dict[str, str]:
    if sums_as_if_stored(network):
        return dict(_AS_IF_STORED)
    name, home = network.arithmetic.name, network.arithmetic.runs_in
    if home in (None, network.stored_format.name):
        return {}
    return {"runtime format": f"the order of {name} is applied in {network.format}, while that runtime sums in {home}"}


def unmodelled(network: Network) -> str | None:
    """The first nodes that a runtime may compute otherwise than the graph spells out, if there are any."""
    graph = network.graph
    if not graph.has_leeway:
        return None
    nodes = dict.fromkeys(graph.words["node"][graph.words["leeway"] != 0].tolist())
    more = f" and {len(nodes) - 1:,} more" * (len(nodes) > 1)
    first = quote(network.names[next(iter(nodes))])
    return f"no exact recipe of {network.arithmetic.name} is known for the node {first}{more}"


def rewriting_caveats(network: Network) -> dict[str, str]:
    """For bounds. They allow for the roundings of a rewritten layer, but its factors may meet in another order."""
    if network.saturates or not (network.kinds == SumKind.INEXACT).any():
        return {}
    return {
        "rewritten layers": "a runtime that merges layers or scales a sum is taken not to overflow or underflow by it"
    }


def literal_caveats(network: Model) -> dict[str, str]:
    """For an answer that follows the graph to the letter, and so makes no allowance for its leeway."""
    if not isinstance(network, Network) or not network.arithmetic.is_runtime:
        return {}
    caveats = format_caveats(network)
    if missing := unmodelled(network):
        caveats["no recipe"] = f"{missing}, so the runtime's low bits may differ from ours"
    return caveats
