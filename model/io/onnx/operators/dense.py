"""Matrix products."""

import numpy as np

from ....execution.kernels import Array
from ..layers import TAKES_BIAS, Wires
from ..weights import exact, finite
from .call import Call, Table, Tensor
from .folding import summed_products
from .quantisers import require_unquantised

BLOCK = 256  # onnxruntime sums this many products, one after another, before it adds them to anything else


def _matmul(call: Call) -> Tensor:
    product = _product(call, call.array(0), call.array(1), 1.0)
    return Wires(product) if call.varies(0) or call.varies(1) else product


def flattens(call: Call) -> bool:
    """Whether a Gemm's first operand is no matrix although it must be. MATLAB's old exporter counts on flattening."""
    return call.opset < 29 and call.array(0).ndim != 2


def _gemm(call: Call) -> Tensor:
    call.ignore("broadcast")
    left, right = call.array(0), call.array(1)
    if flattens(call):
        left = left.reshape(len(left) if left.ndim > 2 else 1, -1)
        if call.opset >= 7:  # runtimes read these sets, and do not flatten
            call.reading.caveat("operators", "a Gemm's operand that is no matrix is taken to be flattened")
    if right.ndim != 2:
        raise ValueError(f"operand 2 has shape {right.shape}, which is no matrix")
    left = left.swapaxes(-1, -2) if call.attribute("transA", int, 0) and left.ndim != 1 else left
    right = right.T if call.attribute("transB", int, 0) else right
    product, beta = _product(call, left, right, call.attribute("alpha", float, 1.0)), call.attribute("beta", float, 1.0)
    is_constant = not call.varies(0) and not call.varies(1)
    if not call.has(2):
        return product if is_constant else Wires(product)
    addend = call.array(2)
    if addend.ndim > 2 and call.opset < 29:
        addend = addend.reshape(addend.shape[-2:])
    np.broadcast_to(addend, product.shape)
    if is_constant and call.varies(2):
        return Wires(call.layers.scaled(addend, call.rounded(np.array(beta)), call.rounded(product)))
    if is_constant:
        return summed_products(call, product[..., None], np.ones((), product.dtype), addend=beta * finite(addend))
    if not call.varies(2):
        return Wires(call.layers.biased(product, call.rounded(_times(addend, beta))))
    terms = np.stack(np.broadcast_arrays(product, addend), -1)
    return Wires(call.layers.weighted(terms, call.rounded(np.array([1.0, beta]))))


def _product(call: Call, left: Array, right: Array, factor: float) -> Array:
    """Numbers if both operands are constant, and else nodes."""
    if not left.ndim or not right.ndim:
        raise ValueError("a scalar is no matrix")
    added = (-2,) * (left.ndim == 1) + (-1,) * (right.ndim == 1)
    left, right = np.atleast_2d(left), right[:, None] if right.ndim == 1 else right
    if left.shape[-1] != right.shape[-2]:
        raise ValueError(f"a {left.shape} and a {right.shape} matrix do not multiply")
    rows, columns = left[..., :, None, :], np.swapaxes(right, -1, -2)[..., None, :, :]
    if not call.varies(0) and not call.varies(1):
        return np.squeeze(summed_products(call, rows, columns, factor), added)
    if call.varies(0) and call.varies(1):
        require_unquantised(call, "a product of two computed matrices")  # an optimiser may make an integer kernel of it
        sources, weights = call.layers.product(rows, columns), call.rounded(np.array(factor))
    elif call.varies(0):
        sources, weights = rows, np.swapaxes(call.rounded(_times(right, factor)), -1, -2)[..., None, :, :]
    else:
        sources, weights = columns, call.rounded(_times(left, factor))[..., :, None, :]
    return np.squeeze(call.layers.weighted(sources, weights, stage=TAKES_BIAS), added)


def _times(numbers: Array, factor: float) -> Array:
    """The exact products. A double holds that of two singles."""
    if factor == 1:
        return numbers
    convert = finite if numbers.itemsize <= 4 and numbers.dtype.kind not in "iu" else exact
    return np.asarray(convert(numbers) * convert(np.array(factor)))


OPERATORS: Table = {
    "Gemm": (_gemm, 3),
    "MatMul": (_matmul, 2),
}
