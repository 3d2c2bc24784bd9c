"""An activation that ONNX has no operator for, as a function of the model that is built from standard operators.

The reader believes no name: it takes the tables, and accepts the function only if its body is the one written here.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...execution.kernels import Array
from ...numbers.activations import BUILT_IN, built_in
from ...numbers.polynomials import Activation, Piece, pairwise_sum, piecewise, powers
from .graph import Step, step_of
from .schema import Message
from .tensors import INT64
from .weights import TensorRounder, finite

OPSET = 13


def body(bounds: Array, coefficients: Array) -> list[Step]:
    """The steps from `x` to `y`. `coefficients` has a row for each power and a column for each piece."""
    steps, numbers = [], count()

    def add(operator: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        steps.append(Step("", operator, inputs, (output or f"t{next(numbers)}",), attributes))
        return steps[-1].outputs[0]

    add("Constant", output="bounds", value=bounds)
    add("Constant", output="coefficients", value=coefficients)
    last, zero = add("Constant", value=np.array([2], np.int64)), add("Constant", value=np.zeros((), bounds.dtype))
    passed = add("Cast", add("Greater", add("Unsqueeze", "x", last), "bounds"), to=INT64)
    piece = add("ReduceSum", passed, last, keepdims=0)
    rows = (
        add("Gather", "coefficients", add("Constant", value=np.array(k, np.int64))) for k in range(len(coefficients))
    )
    chosen = [add("Gather", row, piece) for row in rows]
    power = powers("x", len(chosen) - 1, lambda left, right: add("Mul", left, right))
    terms = [  # a runtime's power may be infinite, and zero times that is NaN
        add("Where", add("Equal", chosen[k], zero), zero, add("Mul", chosen[k], power[k]))
        for k in range(len(chosen) - 1, 0, -1)
    ]
    add("Identity", pairwise_sum([*terms, chosen[0]], lambda left, right: add("Add", left, right)), output="y")
    return steps


def activation_in(function: Message | None, rounder: TensorRounder) -> Activation:
    tables = None if function is None else _tables(function)
    if function is None or tables is None:
        raise InputError("its function is missing, or is not one that bnlkit wrote; export the network again")
    fmt = rounder.format
    bounds: list[Fraction | None] = [fmt.value(ordinal) for ordinal in rounder.tensor(tables[0]).tolist()]
    columns = [tuple(map(fmt.value, column)) for column in rounder.tensor(tables[1]).T.tolist()]
    activation = piecewise("piecewise", fmt, [Piece(*piece) for piece in zip([*bounds, None], columns, strict=True)])
    if function.name in BUILT_IN and activation == built_in(function.name, fmt).polynomial:
        return built_in(function.name, fmt)
    return activation


def _tables(function: Message) -> tuple[Array, Array] | None:
    steps = [replace(step_of(node, index, None), place="") for index, node in enumerate(function.node)]
    tables = [step.attributes.get("value") for step in steps[:2]]
    if (
        len(tables) < 2
        or not isinstance(bounds := tables[0], np.ndarray)
        or not isinstance(rows := tables[1], np.ndarray)
    ):
        return None
    if bounds.ndim != 1 or rows.shape[1:] != (len(bounds) + 1,) or not 0 < len(rows) <= limits.POLYNOMIAL_ORDER + 1:
        return None
    interface = list(function.input), list(function.output), [(o.domain, o.version) for o in function.opset_import]
    written = interface == (["x"], ["y"], [("", OPSET)]) and _plain(steps) == _plain(body(bounds, rows))
    return (bounds, rows) if written and (np.diff(finite(bounds)) > 0).all() else None


def _plain(steps: list[Step]) -> list[Step]:
    """Steps that compare with `==`."""
    return [replace(step, attributes={k: np.asarray(v).tolist() for k, v in step.attributes.items()}) for step in steps]
