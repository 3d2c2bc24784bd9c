"""The constructions of Ahvonen, Heiman and Kuusisto, "Descriptive complexity for neural networks via Boolean networks".

Translations and normal forms are reached through `bnlkit.translate_model`. This module has the rest.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from .model.logic.blocks import BlockProgram
from .model.numbers.integers import IntegerFormat
from .translate.axiom import Regularity, regularity, regularity_at
from .translate.feedforward import skeletons
from .translate.halting.black_box import IntegerPrograms
from .translate.halting.programs import (
    float_addition,
    float_multiplication,
    float_power,
    float_sum,
    integer_addition,
    integer_comparison,
    integer_multiplication,
    normalisation,
    piecewise_polynomial,
    rounding,
    shift_left,
    shift_right,
)
from .translate.logic import fully_open, tools
from .translate.logic.parity import parity
from .translate.logic.tools import one_hot_counter

__all__ = [
    "IntegerFormat",
    "IntegerPrograms",
    "Regularity",
    "conditional_rule",
    "float_addition",
    "float_multiplication",
    "float_power",
    "float_sum",
    "integer_addition",
    "integer_comparison",
    "integer_multiplication",
    "is_balanced",
    "is_fully_open",
    "is_pure",
    "is_synchronous",
    "layers",
    "normalisation",
    "one_hot_counter",
    "parity",
    "piecewise_polynomial",
    "regularity",
    "regularity_at",
    "rounding",
    "shift_left",
    "shift_right",
    "side_by_side",
    "skeleton",
    "while_loop",
]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _on_expansions(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The paper knows flat programs only, so a program of blocks is passed on as the one that it stands for."""

    def flat(argument: Any) -> Any:
        return argument.expansion if isinstance(argument, BlockProgram) else argument

    @wraps(function)
    def expanding(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        return function(*map(flat, given), **{name: flat(argument) for name, argument in named.items()})

    return expanding


is_balanced = _on_expansions(skeletons.is_balanced)
is_pure = _on_expansions(skeletons.is_pure)
is_synchronous = _on_expansions(skeletons.is_synchronous)
layers = _on_expansions(skeletons.layers)
skeleton = _on_expansions(skeletons.skeleton)
is_fully_open = _on_expansions(fully_open.is_fully_open)
conditional_rule = _on_expansions(tools.conditional_rule)
side_by_side = _on_expansions(tools.side_by_side)
while_loop = _on_expansions(tools.while_loop)
