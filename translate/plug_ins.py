"""The arguments that take a name, or a user's own circuits for integers."""

from ..model.arguments import Parameter, WrongType


def _name_or_plug_in(value: object) -> object:
    if isinstance(value, str):
        return value
    from .halting.integers import IntegerArithmetic

    if not isinstance(value, IntegerArithmetic):
        raise WrongType(value)
    return value


ARITHMETIC_OR_CIRCUITS = Parameter("a name, or a plug-in such as bnlkit.paper.IntegerPrograms", _name_or_plug_in)
