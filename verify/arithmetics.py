"""What a result says of the arithmetic that it is about."""

from collections.abc import Callable
from dataclasses import replace

from ..model.base import Model
from ..model.networks import Network
from ..model.networks.arithmetics.allowances import operand_limit
from ..model.networks.caveats import described, format_caveats, literal_caveats, rewriting_caveats, unmodelled
from ..model.networks.graph import Leeway, Operator
from ..model.networks.subnormals import FLUSHED, is_flushed, shows_subnormals
from ..model.numbers.deviation import Deviation, deviation
from ..model.numbers.polynomials import Activation
from .results import Equivalence, Result, with_caveats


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
    by_structure = isinstance(result, Equivalence) and result.engine == "structure" and len(networks) == 2
    runs_alike = by_structure and last.arithmetic == first.arithmetic
    if not runs_alike and (flushed := list(filter(is_flushed, networks))):
        (caveats if any(map(shows_subnormals, flushed)) else assumed)["subnormals"] = FLUSHED
    if smooth := [activation for network in networks for activation in smooth_activations(network)]:
        if by_bounds:
            assumed["smooth functions"] = _allowed_errors(smooth)
        else:
            caveats["smooth functions"] = _stand_ins(smooth)
    return with_caveats(replace(result, assumed={**result.assumed, **assumed}), caveats)


def smooth_activations(model: Model) -> list[Activation]:
    """Those for which a runtime has functions of its own. Under `paper` there are none: ours are the definition."""
    if not isinstance(model, Network) or not model.arithmetic.is_runtime:
        return []
    if all(activation.error is None for activation in model.activations):
        return []
    words = model.graph.words
    shapes = words["detail"][(words["operator"] == Operator.PIECEWISE) & (words["leeway"] != Leeway.NONE)]
    used = [model.graph.activations[shape] for shape in sorted(set(shapes.tolist()))]
    return [activation for activation in used if activation.error is not None]


def _allowed_errors(smooth: list[Activation]) -> str:
    errors = _distances(smooth, lambda found: found.runtime)
    return f"the runtime's own are taken to be this close to the true functions: {errors}"


def _stand_ins(smooth: list[Activation]) -> str:
    errors = _distances(smooth, lambda found: found.total)
    limit = min(map(operand_limit, smooth))
    overflow = f", and may overflow on operands past {limit:.2g}" * (limit < min(a.format.largest for a in smooth))
    return (
        f"our polynomials stand in for the runtime's own functions, which may be this far from them: {errors}{overflow}"
    )


def _distances(smooth: list[Activation], factor: Callable[[Deviation], float]) -> str:
    from ..model.numbers.smooth import describe_distance

    return ", ".join(dict.fromkeys(f"{a.name} {describe_distance(a, factor(deviation(a)))}" for a in smooth))
