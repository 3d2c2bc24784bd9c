"""What a verdict has to say about a network's arithmetic: where the runtime may differ from the graph."""

from ..base import Model
from ..errors import quote
from .arithmetics.onnxruntime_integers import sums_as_if_stored
from .headroom import may_saturate, may_wrap
from .network import Network
from .sums import SumKind

_SATURATED = "a result that overflows is taken to saturate, where the runtime gives an infinity"
_WRAPPED = "an accumulator that overflows is taken to wrap"
_AS_IF_STORED = {
    "dequantised weights": "dequantised weights are summed in the order of stored ones, "
    "while onnxruntime's order for them depends on the shapes and the batch"
}


def overflow_caveats(model: Model) -> dict[str, str]:
    """Those of a circuit for a runtime's arithmetic, which goes on after an overflow. None if there can be none."""
    if model.saturates:
        return {}
    if not isinstance(model, Network) or model.quantisation is None:
        return {"overflow": _SATURATED}
    texts = [_SATURATED] * may_saturate(model.graph) + [_WRAPPED] * may_wrap(model.graph)
    return {"overflow": ", and ".join(texts)} if texts else {}


def described(network: Network) -> str:
    return f"{network.arithmetic.name}: {network.arithmetic.summary}"


def format_caveats(network: Network) -> dict[str, str]:
    if sums_as_if_stored(network):
        return dict(_AS_IF_STORED)
    name, home = network.arithmetic.name, network.arithmetic.runs_in
    if home == network.stored_format.name and network.file_types:
        types = " and ".join(network.file_types)
        return {"runtime format": f"the network is read in {home}, while {name} keeps to its file's {types}"}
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
