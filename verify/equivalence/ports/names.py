"""Whether ports pair by position, as in the paper, or by name, as in gene networks and hardware."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import pairwise

import numpy as np

from ....model.base import Model
from ....model.errors import InputError, listed, quote
from ....model.execution.kernels import Array
from ....model.io.legal_names import BNET, RULES
from ....model.io.verilog import printable_names
from ....model.io.verilog_words import RESERVED
from ....model.logic.boolean import BooleanModel
from ....model.logic.genes import GeneNetwork
from ....model.logic.hardware import READY, VALID, Hardware, aliases
from ....model.logic.programs import former_names
from .sides import Side
from .wiring import Wired

UNPAIRED = -1


class PortKind(IntEnum):
    INPUTS = 0
    STREAMS = 1
    OUTPUTS = 2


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
    _refuse_changed_kinds(models, shared)
    for kind in PortKind:
        what = kind.name.lower()
        ours, theirs = (PortNames.of(model, kind, shared) for model in models)
        partners = ours.partners(theirs)
        if len(partners) == len(ours.names) == len(theirs.names):
            orders.append(as_order(partners, len(partners)))
            caveats |= _renamed_species(models, ours, theirs, partners)
        else:
            _refuse_near_miss(models, what, ours, theirs, partners)
            orders.append(None)
            caveats |= ours.misplaced(theirs, what)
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
    are_outputs: bool = False

    @staticmethod
    def of(model: Model, kind: PortKind, inputs: int | None = None) -> "PortNames":
        names = (model.input_names[:inputs], model.stream_names, model.output_names)[kind]
        if not isinstance(model, Hardware | Wired):
            return PortNames(model, names, kind == PortKind.OUTPUTS)
        symbols = set((model.hardware if isinstance(model, Wired) else model).symbols.values())
        return PortNames(model, [name if name in symbols else None for name in names], kind == PortKind.OUTPUTS)

    @staticmethod
    def given(model: Model, inputs: int) -> "PortNames":
        """So many inputs, and then the streams."""
        return PortNames(
            model, [*PortNames.of(model, PortKind.INPUTS, inputs).names, *PortNames.of(model, PortKind.STREAMS).names]
        )

    def partners(self, right: "PortNames") -> Partners:
        """Equal names pair first. The ports that are left over may then pair by the other names that they go by."""
        found: Partners = {}
        for ours, theirs in self._rounds_of_matching(right):
            found |= _one_to_one(ours, theirs, found)
            if len(found) == min(len(self.names), len(right.names)):
                break
        return found

    def misplaced(self, right: "PortNames", what: str) -> dict[str, str]:
        """For ports that pair by position, a caveat if that parts two of one name. Repeated names have no partners."""
        agreeing, parted = set[int](), dict[int, str]()
        for ours, theirs in self._rounds_of_matching(right):
            known = {name for names in ours for name in names}
            for port, (our, their) in enumerate(zip(ours, theirs, strict=True)):
                if not set(our).isdisjoint(their):
                    agreeing.add(port)
                elif borne := known.intersection(their):
                    parted.setdefault(port, min(borne))
        names = [name for port, name in parted.items() if port not in agreeing]
        text = "the {} are paired by position, although the two sides have {} in different places"
        return {"port order": text.format(what, quote(names[0]))} if names else {}

    def _rounds_of_matching(self, right: "PortNames") -> Iterator[tuple[_Keys, _Keys]]:
        yield self._own(), right._own()
        yield self._aliases(), right._own()
        yield self._own(), right._aliases()
        for naming in (BNET, RULES):  # one file may have been written from the other
            yield [[name] for name in naming.legalised([name or "" for name in self.names])], right._own()
            yield self._own(), [[name] for name in naming.legalised([name or "" for name in right.names])]
        yield self._aliases(), right._aliases()
        for spelling in (list, printable_names):
            ours, theirs = (side._own(spelling([name or "" for name in side.names])) for side in (self, right))
            yield ours, right._before_export(ours)
            yield self._before_export(theirs), theirs

    def _before_export(self, others: _Keys) -> _Keys:
        """For a circuit's ports, those of the other side's names that an export turns into their symbols."""
        if not isinstance(self.model, Hardware | Wired):
            return [[] for _ in self.names]
        wanted, kept = {name for names in others for name in names}, set(self.names)

        def source(symbol: str) -> Iterator[str]:
            name: str | None = symbol
            while name and (name not in wanted or (name != symbol and name in kept)):
                name = _without_suffix(name, self.are_outputs)
            yield from [name] if name else []

        symbols = ({name, *aliases(name)} if name else set() for name in self.names)
        return [[name for symbol in each for name in source(symbol.removeprefix("\\"))] for each in symbols]

    def _own(self, spelled: Sequence[str] = ()) -> _Keys:
        """The names as they are, or in another spelling."""
        return [[spelled[port] if spelled else name] if name else [] for port, name in enumerate(self.names)]

    def _aliases(self) -> _Keys:
        """The names in an AIGER symbol, the id of an SBML species, and an input's names before translations to SC."""
        if isinstance(self.model, Hardware | Wired):
            given = [list(aliases(name or "")) for name in self.names]
        else:
            ids = self.model.ids if isinstance(self.model, GeneNetwork) else {}
            given = [[ids[name]] if name and name in ids else [] for name in self.names]
        if self.are_outputs:
            return given
        return [[*others, *former_names(name or "")] for name, others in zip(self.names, given, strict=True)]

    def before_translation(self) -> "PortNames":
        """With the names that the inputs of an SC program had in BNL, less their leading underscores."""
        return replace(self, names=[name and [name, *former_names(name)][-1].lstrip("_") for name in self.names])


def _without_suffix(name: str, is_output: bool) -> str | None:
    """An export sets apart an output that is named like an input, an input named like its own ports, and a keyword."""
    if is_output and name.endswith("_out"):
        return name.removesuffix("_out")
    if name in (f"{VALID}$in", f"{READY}$in"):
        return name.removesuffix("$in")
    return name[:-1] if name.endswith("_") and (name[:-1] in RESERVED or name == "top_") else None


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
    left, right = (model.titles if isinstance(model, GeneNetwork) else {} for model in models)
    pairs = [(ours.names[our] or "", theirs.names[their] or "") for their, our in sorted(partners.items())]
    titled = [(left[a], right[b]) for a, b in pairs if a in left and b in right]
    renamed = [(a.name, b.name) for a, b in titled if a.id == b.id and a.name != b.name]
    if not renamed:
        return {}
    more = f", and {len(renamed) - 1} more pairs likewise" * (len(renamed) > 1)
    return {"ids": f"{quote(renamed[0][0])} is paired with {quote(renamed[0][1])} by their id alone{more}"}


def _refuse_changed_kinds(models: tuple[Model, Model], inputs: int) -> None:
    """Neither name nor position can pair an input of one side with the stream of that name on the other."""
    if not inputs or not models[0].stream_names:
        return
    ours, theirs = (PortNames.given(model, inputs) for model in models)
    for their, our in sorted(ours.partners(theirs).items()):
        if (our < inputs) != (their < inputs):
            kinds = ("an input", "a stream")[:: 1 if our < inputs else -1]
            raise InputError(
                f"the models' ports are paired by name, but {quote(ours.names[our] or '')} is {kinds[0]} on the left "
                f"and {kinds[1]} on the right; give the ports the same names, once each"
            )


def with_pins_of(wired: Wired, other: Model) -> Wired:
    """A circuit's pins are all of one kind. If they bear the other's names, those say which ones are its streams."""
    inputs = len(other.input_names)
    if wired.held != inputs or not inputs or not other.stream_names:
        return wired
    partners = PortNames.given(wired, inputs).partners(PortNames.given(other, inputs))
    if len(partners) < wired.hardware.pins or all(partners[port] < inputs for port in range(inputs)):
        return wired
    return wired.reordered(as_order(partners, len(partners)), np.arange(len(wired.hardware.outputs)))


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
    if goes_by_name(left) or goes_by_name(right):
        return {}
    lists = [(kind.name.lower(), PortNames.of(left, kind), PortNames.of(right, kind)) for kind in PortKind]
    if left.stream_names:
        given = [PortNames.given(model, len(model.input_names)) for model in (left, right)]
        lists.append(("inputs and streams", given[0], given[1]))
    if any(former_names(name) for model in (left, right) for name in model.input_names[:1]):
        lists += [(what, ours.before_translation(), theirs.before_translation()) for what, ours, theirs in lists]
    for what, ours, theirs in lists:
        position = {name: k for k, name in enumerate(theirs.names)}
        for first, second in pairwise(name for name in ours.names if name in position):
            if position[first] > position[second]:
                return {
                    "port order": f"the {what} are paired by position, although the left has {quote(first)} before "
                    f"{quote(second)} and the right has it after"
                }
    return {}
