"""The operators that onnxruntime's optimiser leaves in a saved model, as the steps that it fused."""

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ..graph import Graph
from ..quantised.expansion import is_quantised
from .drafts import Replacement, expanding, single

_REMEDY = "use the file from before it was optimised"
_PLAIN = {"Relu": (), "Sigmoid": (), "Tanh": (), "LeakyRelu": ("alpha",), "HardSigmoid": ("alpha", "beta")}
_OF_CONV = {**_PLAIN, "Clip": ("min", "max"), "HardSwish": ()}  # each activation, with its parameters in their order
_STRETCHED = {"ParametricSoftplus": "Softplus", "ScaledTanh": "Tanh"}  # alpha × f(beta × x)
_OF_GEMM = {
    **_PLAIN,
    **dict.fromkeys(_STRETCHED, ("alpha", "beta")),
    **{"Elu": ("alpha",), "Selu": ("alpha", "gamma"), "Softplus": (), "Softsign": ()},
}


def without_fusions(graph: Graph) -> Graph:
    return expanding(graph, _FUSED)


def _gemm(new: Replacement) -> None:
    """It shares its kernel with Gemm, and so its order of summing."""
    operands, activation = _factors(new, 3), new.attribute("activation", str)
    parameters = {name: new.attribute(f"activation_{name}", float) for name in _parameters(activation, _OF_GEMM)}
    sums = new.add("Gemm", *operands, attributes=new.other_attributes())
    if activation in _STRETCHED:
        inner = new.add(_STRETCHED[activation], new.add("Mul", sums, single(parameters["beta"])))
        new.gives(new.add("Mul", inner, single(parameters["alpha"])))
    else:
        new.gives(new.add(activation, sums, attributes=parameters))


def _conv(new: Replacement) -> None:
    """The fourth operand is added before the activation."""
    *operands, addend = _factors(new, 4)
    activation = new.attribute("activation", str, "")
    names, values = _parameters(activation, _OF_CONV) if activation else (), new.listed("activation_params", float, [])
    if names and len(values) != len(names):  # without parameters, the kernel never looks at the list
        raise InputError(f"{activation} takes {len(names)} activation_params; {_REMEDY}")
    result = new.add("Conv", *operands, attributes=new.other_attributes())
    result = new.add("Add", result, addend) if addend else result
    new.gives(new.add(activation, result, attributes=dict(zip(names, values, strict=False))) if activation else result)


def _parameters(activation: str, known: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
    if activation not in known:
        raise InputError(f"the activation {quote(activation)} is not supported; use one of {', '.join(sorted(known))}")
    return known[activation]


def _matmul(new: Replacement) -> None:
    left, right = (_turned(new, operand, side) for operand, side in zip(_factors(new, 2), "AB", strict=True))
    if (alpha := new.attribute("alpha", float, 1.0)) == 1:
        new.gives(new.add("MatMul", left, right))
    else:  # the kernel scales each block of the sum
        product = new.add("MatMul", left, right, sum_kind=SumKind.INEXACT)
        new.gives(new.add("Mul", product, single(alpha), sum_kind=SumKind.INEXACT))


def _turned(new: Replacement, operand: str, side: str) -> str | Array:
    """A claimed rank is checked by the Transpose that is made from it."""
    last_two, batch = new.attribute(f"trans{side}", int, 0), new.attribute(f"transBatch{side}", int, 0)
    if not last_two and not batch:
        return operand
    graph, stored = new.draft.graph, new.known.stored(operand)
    rank = graph.ranks.get(operand, 0) if stored is None else stored.ndim
    if rank < (3 if batch else 2):
        raise InputError(f"it transposes an operand whose axes the file does not give; {_REMEDY}")
    order = [*range(1, rank - 1), 0, rank - 1] if batch else list(range(rank))
    order[-2:] = order[-2:][:: -1 if last_two else 1]
    if stored is None or operand in graph.defaults:
        return new.add("Transpose", operand, perm=order)
    return stored.transpose(order)  # the kernel packs it as it does any stored matrix


def _factors(new: Replacement, most: int) -> tuple[str, ...]:
    operands = new.operands(2, most)
    if new.known.stored(operands[1]) is None and is_quantised(new.draft.graph):
        # As a standard operator, it would be taken for one that becomes an integer kernel.
        raise InputError(f"in a quantised file its weights must be stored floats; {_REMEDY}")
    return operands


def _gelu(new: Replacement) -> None:
    new.gives(new.add("Gelu", *new.operands(1)))


def _bias_gelu(new: Replacement) -> None:
    new.gives(new.add("Gelu", new.add("Add", *new.operands(2))))


def _fast_gelu(new: Replacement) -> None:
    operand, bias = new.operands(1, 2)
    new.gives(new.add("Gelu", new.add("Add", operand, bias) if bias else operand, approximate="tanh"))


def _quick_gelu(new: Replacement) -> None:
    new.gives(new.add("Swish", *new.operands(1), alpha=new.attribute("alpha", float, single(1.702).item())))


_FUSED = {
    "com.microsoft.BiasGelu": _bias_gelu,
    "com.microsoft.FastGelu": _fast_gelu,
    "com.microsoft.FusedConv": _conv,
    "com.microsoft.FusedGemm": _gemm,
    "com.microsoft.FusedMatMul": _matmul,
    "com.microsoft.Gelu": _gelu,
    "com.microsoft.QuickGelu": _quick_gelu,
}
