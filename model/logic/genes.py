"""Gene networks: the paper's BNL₀, programs with no base rules, as biologists publish them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base import Model
from ..errors import listed
from ..execution.budget import notice
from .boolean import INPUT, Ports
from .formulas import Formulas
from .names import Names
from .programs import Program


class Title(NamedTuple):
    """An SBML species with a name other than its id."""

    id: str
    name: str


@dataclass(frozen=True, eq=False)
class GeneNetwork(Program):
    """Every variable is printed in every round.

    The variables in `unregulated` were given no rule and keep their values. They are what biologists call the inputs,
    which a gene whose own rule happens to be a self-loop is not.
    """

    unregulated: tuple[int, ...] = ()
    ids: Mapping[str, str] = field(default_factory=dict)  # by name, the SBML ids that are not the names themselves
    shared_names: Mapping[str, str] = field(default_factory=dict)  # by id, the SBML names that tell no species apart

    @property
    def titles(self) -> dict[str, Title]:
        """By variable, whether that goes by its name or by its id."""
        by_name = {name: Title(key, name) for name, key in self.ids.items()}
        return by_name | {key: Title(key, name) for key, name in self.shared_names.items()}

    @staticmethod
    def of(rules: Mapping[str, Sequence[int]], inputs: Sequence[str], file: str) -> "GeneNetwork":
        """The variables are the targets of the rules and then the inputs; the postfix code numbers them so."""
        size = len(rules) + len(inputs)
        unregulated = tuple(range(len(rules), size))
        if inputs:
            names = listed(inputs, 5)
            notice(
                f"{file}: {names} has no rule, so it is an input that keeps its value"
                if len(inputs) == 1
                else f"{file}: {len(inputs)} names have no rule, so they are inputs that keep their values: {names}"
            )
        return GeneNetwork(
            Names.of([*rules, *inputs]),
            Ports(np.arange(size), by_name=True),
            np.full(size, INPUT, np.int8),
            Formulas.of([*rules.values(), *([v] for v in unregulated)]),
            unregulated=unregulated,
        )


def names_by_id(model: Model) -> dict[str, str]:
    """Wherever users name a variable, the id of an SBML species will do."""
    return {key: name for name, key in model.ids.items()} if isinstance(model, GeneNetwork) else {}
