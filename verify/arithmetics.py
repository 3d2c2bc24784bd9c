"""What a result says of the arithmetic that it is about."""

from dataclasses import replace

from ..model.base import Model
from ..model.networks import Network
from ..model.networks.choosing import described, format_caveats, literal_caveats, rewriting_caveats, unmodelled
from .results import Result, with_caveats


def with_arithmetics(result: Result, left: Model, right: Model | None = None, *, by_bounds: bool) -> Result:
    """`by_bounds` says that the method allowed for the networks' leeway. Otherwise any leeway is a caveat.

    A network that only runs a program, bit by bit, is left out where the other side computes with numbers.
    """
    networks = [model for model in (left, right) if isinstance(model, Network)]
    networks = [network for network in networks if not network.bits] or networks
    if not networks:
        return result
    first, last = networks[0], networks[-1]
    assumed, caveats = {"arithmetic": described(first)}, dict[str, str]()
    result = replace(result, arithmetic=first.arithmetic.name)
    if last.arithmetic != first.arithmetic:
        assumed["right_arithmetic"] = described(last)
        result = replace(result, right_arithmetic=last.arithmetic.name)
    for network in reversed(networks):
        caveats |= format_caveats(network) | rewriting_caveats(network) if by_bounds else literal_caveats(network)
        if by_bounds and not network.arithmetic.members and (missing := unmodelled(network)):
            assumed["no recipe"] = f"{missing}, so the verdict allows for any order of operations there"
    return with_caveats(replace(result, assumed={**result.assumed, **assumed}), caveats)
