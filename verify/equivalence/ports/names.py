"""Whether ports pair by position, as in the paper, or by name, as in gene networks and hardware."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ....model.base import Model
from ....model.errors import InputError, listed, quote
from ....model.execution.kernels import Array
from ....model.io.legal_names import BNET, RULES
from ....model.logic.boolean import BooleanModel
from ....model.logic.genes import GeneNetwork
from ....model.logic.hardware import Hardware, aliases
from .sides import Side
from .wiring import Wired

UNPAIRED = -1

_KINDS = ("inputs", "streams", "outputs")

Partners = dict[int, int]  # for some ports of the right, the left's port of the same name
_Keys = Sequence[Iterable[str]]  # for each port, some names that it goes by


@dataclass(frozen=True, eq=False)
class PortOrders:
    """For each kind of port, the left position of each right port, or None if they are the same."""

    inputs: Array | None = None
    streams: Array | None = None
    outputs: Array | None = None
    how: str = "paired by position"
    by_name: bool = False  # whether any kind is
    caveats: dict[str, str] = field(default_factory=dict)


def port_orders(left: Side, right: Side, shared: int) -> PortOrders:
    """Of the inputs, only the first `shared` count."""
    models = left.model, right.model
    if left.words or right.words or not any(map(goes_by_name, models)):
        return PortOrders()
    orders: list[Array | None] = []
    kinds: dict[str, list[str]] = {"name": [], "position": []}
    caveats: dict[str, str] = {}
    for kind, what in enumerate(_KINDS):
        ours, theirs = (PortNames.of(model, kind, shared) for model in models)
        partners = ours.partners(theirs)
        if len(partners) == len(ours.names) == len(theirs.names):
            orders.append(as_order(partners, len(partners)))
            caveats |= _renamed_species(models, ours, theirs, partners)
        else:
            _refuse_near_miss(models, what, ours, theirs, partners)
            orders.append(None)
        if ours.names:
            kinds["position" if orders[-1] is None else "name"].append(what)
    used = [(way, " and ".join(paired)) for way, paired in kinds.items() if paired]
    how = f"paired by {used[0][0]}" if len(used) == 1 else ", ".join(f"{what} paired by {way}" for way, what in used)
    return PortOrders(orders[0], orders[1], orders[2], how, bool(kinds["name"]), caveats)


def as_order(partners: Partners, ports: int) -> Array:
    return np.array([partners.get(k, UNPAIRED) for k in range(ports)], np.int64)


def goes_by_name(model: Model) -> bool:
    return model.ports.by_name if isinstance(model, BooleanModel) else isinstance(model, Hardware | Wired)


@dataclass(frozen=True)
class PortNames:
    """One kind of port of a model. An AIGER port without a symbol has no name."""

    model: Model
    names: Sequence[str | None]

    @staticmethod
    def of(model: Model, kind: int, inputs: int | None = None) -> "PortNames":
        names = (model.input_names[:inputs], model.stream_names, model.output_names)[kind]
        if not isinstance(model, Hardware | Wired):
            return PortNames(model, names)
        symbols = set((model.hardware if isinstance(model, Wired) else model).symbols.values())
        return PortNames(model, [name if name in symbols else None for name in names])

    def partners(self, right: "PortNames") -> Partners:
        """Equal names pair first. The ports that are left over may then pair by the other names that they go by."""
        found: Partners = {}
        for ours, theirs in self._rounds_of_matching(right):
            found |= _one_to_one(ours, theirs, found)
            if len(found) == min(len(self.names), len(right.names)):
                break
        return found

    def _rounds_of_matching(self, right: "PortNames") -> Iterator[tuple[_Keys, _Keys]]:
        yield self._own(), right._own()
        yield self._aliases(), right._own()
        yield self._own(), right._aliases()
        for naming in (BNET, RULES):  # one file may have been written from the other
            yield [[name] for name in naming.legalised([name or "" for name in self.names])], right._own()
            yield self._own(), [[name] for name in naming.legalised([name or "" for name in right.names])]
        yield self._aliases(), right._aliases()

    def _own(self) -> _Keys:
        return [[name] if name else [] for name in self.names]

    def _aliases(self) -> _Keys:
        """Those that the file gives: the names in an AIGER symbol, or the id of an SBML species."""
        if isinstance(self.model, Hardware | Wired):
            return [aliases(name or "") for name in self.names]
        ids = self.model.ids if isinstance(self.model, GeneNetwork) else {}
        return [[ids[name]] if name and name in ids else [] for name in self.names]


def _one_to_one(ours: _Keys, theirs: _Keys, found: Partners) -> Partners:
    """New partners. A name that several ports bear identifies none, and a port with two candidates takes neither."""
    left, right, taken = _bearers(ours), _bearers(theirs), set(found.values())
    pairs = {(right[name], left[name]) for name in left.keys() & right.keys()}
    pairs = {(their, our) for their, our in pairs if their not in found and our not in taken}
    right_uses, left_uses = Counter(their for their, _ in pairs), Counter(our for _, our in pairs)
    return {their: our for their, our in pairs if right_uses[their] == left_uses[our] == 1}


def _bearers(keys: _Keys) -> dict[str, int]:
    borne = [(name, port) for port, names in enumerate(keys) for name in set(names)]
    uses = Counter(name for name, _ in borne)
    return {name: port for name, port in borne if uses[name] == 1}


def _renamed_species(
    models: tuple[Model, Model], ours: PortNames, theirs: PortNames, partners: Partners
) -> dict[str, str]:
    """Ids are often serial numbers, so two species with one id and different names may be unrelated."""
    left, right = (model.ids if isinstance(model, GeneNetwork) else {} for model in models)
    pairs = [(ours.names[our] or "", theirs.names[their] or "") for their, our in sorted(partners.items())]
    renamed = [(a, b) for a, b in pairs if a != b and a in left and left[a] == right.get(b)]
    if not renamed:
        return {}
    more = f", and {len(renamed) - 1} more pairs likewise" * (len(renamed) > 1)
    return {"ids": f"{quote(renamed[0][0])} is paired with {quote(renamed[0][1])} by their id alone{more}"}


def _refuse_near_miss(
    models: tuple[Model, Model], what: str, ours: PortNames, theirs: PortNames, partners: Partners
) -> None:
    """Position is no safe fallback between gene networks, or where it would part two ports of one name."""
    if any(their != our for their, our in partners.items()) or all(isinstance(model, GeneNetwork) for model in models):
        left, right = (
            listed([name for port, name in enumerate(side.names) if name and port not in paired]) or "none"
            for side, paired in ((ours, set(partners.values())), (theirs, set(partners)))
        )
        raise InputError(
            f"the models' {what} are paired by name, but the names do not match: only the left has {left}, and only "
            f"the right has {right}; give the ports the same names, once each"
        )


def crossed_names(left: Model, right: Model) -> dict[str, str]:
    """A caveat if models that pair by position list two ports of the same names in opposite orders."""
    for kind, what in enumerate(_KINDS) if not (goes_by_name(left) or goes_by_name(right)) else ():
        ours, theirs = (PortNames.of(model, kind).names for model in (left, right))
        position = {name: k for k, name in enumerate(theirs)}
        for first, second in pairwise(name for name in ours if name in position):
            if position[first] > position[second]:
                return {
                    "port order": f"the {what} are paired by position, although the left has {quote(first)} before "
                    f"{quote(second)} and the right has it after"
                }
    return {}
