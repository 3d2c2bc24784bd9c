"""The smooth functions beside Sigmoid and Tanh. Each becomes a fitted activation."""

from fractions import Fraction

import numpy as np

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....numbers.activations import built_in, elu
from ....numbers.polynomials import Activation
from ....numbers.smooth import describe_error, is_correctly_rounded
from ..layers import Wires
from ..weights import finite
from .call import Call, Table

_PLAIN = {"Erf": "erf", "HardSwish": "hardswish", "Mish": "mish", "Softplus": "softplus", "Softsign": "softsign"}
_GELUS = {"none": "gelu", "tanh": "gelu_tanh"}


def _plain(call: Call) -> Wires:
    return _fitted(call, call.nodes(0), built_in(_PLAIN[call.step.operator], call.format))


def _elu(call: Call) -> Wires:
    return _fitted(call, call.nodes(0), elu(call.format, _constant(call, "alpha", 1)))


def _selu(call: Call) -> Wires:
    alpha, gamma = (1.6732, 1.0507) if call.opset < 6 else (1.67326319217681884765625, 1.05070102214813232421875)
    if (factor := _constant(call, "alpha", alpha)) < 0:  # some take the least of 0 and the exponential part
        raise InputError("runtimes differ on a negative alpha; export the model with a positive one")
    return _fitted(call, call.nodes(0), elu(call.format, factor, _constant(call, "gamma", gamma)))


def _celu(call: Call) -> Wires:
    alpha = _constant(call, "alpha", 1)
    return _fitted(call, call.nodes(0), elu(call.format, alpha, stretch=alpha))


def _constant(call: Call, name: str, default: float) -> Fraction:
    """It is part of the function that is fitted, and so is not rounded into the format."""
    return Fraction(finite(np.array(call.attribute(name, float, float(np.float32(default))))).item())


def _gelu(call: Call) -> Wires:
    if (form := call.attribute("approximate", str, "none")) not in _GELUS:
        raise InputError(f"approximate is {quote(form)}; export the model with none or tanh")
    return _fitted(call, call.nodes(0), built_in(_GELUS[form], call.format))


def _swish(call: Call) -> Wires:
    nodes, alpha = call.nodes(0), call.attribute("alpha", float, 1.0)
    if alpha == 1:
        return _fitted(call, nodes, built_in("silu", call.format))
    gate = _fitted(call, call.layers.scaled(nodes, call.rounded(np.array(alpha))), built_in("sigmoid", call.format))
    return Wires(call.layers.product(nodes, gate.nodes))


def _fitted(call: Call, nodes: Array, activation: Activation) -> Wires:
    """A correctly rounded function is what the format means by it. A fitted one is not."""
    if activation.error is not None and not is_correctly_rounded(call.format):
        call.reading.caveat("activations", describe_error(activation))
    return Wires(call.layers.activated(nodes, [activation]))


OPERATORS: Table = {
    **dict.fromkeys(_PLAIN, (_plain, 1)),
    "Celu": (_celu, 1),
    "Elu": (_elu, 1),
    "Gelu": (_gelu, 1),
    "Selu": (_selu, 1),
    "Swish": (_swish, 1),
}
