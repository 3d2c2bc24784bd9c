"""The constructions of Ahvonen, Heiman and Kuusisto, "Descriptive complexity for neural networks via Boolean networks".

Translations and normal forms are reached through `bnlkit.translate_model`. This module has the rest.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .model.arguments import (
    ACTIVATION,
    FLAG,
    FORMAT,
    MODEL,
    NUMBER,
    TEXT,
    WHOLE,
    Parameter,
    checks_arguments,
    instance_of,
)
from .model.errors import InputError
from .model.io.given import as_model
from .model.logic.blocks import flat
from .model.logic.programs import Program, SCProgram
from .model.networks import Network
from .model.numbers.integers import IntegerFormat
from .model.numbers.processor import with_standard_floats
from .translate import axiom
from .translate.axiom import Regularity
from .translate.feedforward import skeletons
from .translate.halting import programs
from .translate.halting.black_box import IntegerPrograms
from .translate.logic import fully_open, tools
from .translate.logic import parity as parity_circuits
from .translate.plug_ins import ARITHMETIC_OR_CIRCUITS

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

_Result = TypeVar("_Result")


def _model(takes: str, *kinds: type) -> Parameter:
    """The paper knows flat programs only, so a program of blocks is passed on as the one that it stands for."""

    def read(value: Any) -> Any:
        model = flat(as_model(MODEL.read(value)))
        if not isinstance(model, kinds):
            raise InputError(f"this takes {takes}, but got a model of kind {model.kind}; translate it to bnl first")
        return model

    return Parameter(f"{takes} or its path", read)


_PROGRAM = _model("a BNL program", Program)
_PARAMETERS = {
    **dict.fromkeys(["program", "main"], _PROGRAM),
    **dict.fromkeys(["predicate", "condition", "then", "otherwise", "name"], TEXT),
    **dict.fromkeys(["bits", "exponent", "states", "terms"], WHOLE),
    **dict.fromkeys(["x0", "d"], NUMBER),
    "arithmetic": ARITHMETIC_OR_CIRCUITS,
    "body": instance_of("a list of names", Iterable),
    "function": ACTIVATION,
    "helpers": Parameter("BNL programs or their paths", lambda values: tuple(map(_PROGRAM.read, values))),
    "model": _model("a BNL program or a network", Program, Network),
    "source": FORMAT,
    "stops": FLAG,
}
_INTEGERS = instance_of("an IntegerFormat, or text such as 'Z(3,10)'", IntegerFormat, str)


def _public(function: Callable[..., _Result], **own: Parameter) -> Callable[..., _Result]:
    """It takes its arguments as the functions of `bnlkit` do."""
    checked = with_standard_floats(checks_arguments(**(_PARAMETERS | own))(function))
    checked.__module__ = __name__  # where pickle finds it, when it is a plug-in that goes to a worker
    return checked


conditional_rule = _public(tools.conditional_rule)
float_addition = _public(programs.float_addition)
float_multiplication = _public(programs.float_multiplication)
float_power = _public(programs.float_power)
float_sum = _public(programs.float_sum)
integer_addition = _public(programs.integer_addition, format=_INTEGERS)
integer_comparison = _public(programs.integer_comparison, format=_INTEGERS)
integer_multiplication = _public(programs.integer_multiplication, format=_INTEGERS)
is_balanced = _public(skeletons.is_balanced)
is_fully_open = _public(fully_open.is_fully_open, program=_model("a BNL or SC program", Program, SCProgram))
is_pure = _public(skeletons.is_pure)
is_synchronous = _public(skeletons.is_synchronous)
layers = _public(skeletons.layers)
normalisation = _public(programs.normalisation)
one_hot_counter = _public(tools.one_hot_counter)
parity = _public(parity_circuits.parity)
piecewise_polynomial = _public(programs.piecewise_polynomial)
regularity = _public(axiom.regularity)
regularity_at = _public(axiom.regularity_at)
rounding = _public(programs.rounding)
shift_left = _public(programs.shift_left)
shift_right = _public(programs.shift_right)
side_by_side = _public(tools.side_by_side)
skeleton = _public(skeletons.skeleton)
while_loop = _public(tools.while_loop, otherwise=instance_of("a dict from names to schemata", Mapping))
