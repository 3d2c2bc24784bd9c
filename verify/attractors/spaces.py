"""A model as a Boolean network: which variables make up its state, how that changes, and where it may start."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...model.base import Model
from ...model.errors import InputError, InternalError, quote, suggestion
from ...model.execution.budget import notice
from ...model.execution.kernels import Array
from ...model.logic.aig import Builder, mapped, source_literals
from ...model.logic.blocks import flat
from ...model.logic.boolean import INPUT, Ports
from ...model.logic.circuits import Circuit
from ...model.logic.genes import GeneNetwork, names_by_id
from ...model.logic.programs import Program, SCProgram
from ...model.networks import Network
from ...model.networks.exact import Evaluator
from ...model.numbers.encodings import Encoding
from ...model.numbers.values import BITS, Number, Values, show_value
from ...model.run import accepted
from ..lowering.boolean import lower_boolean
from ..system import System
from .choices import legal_values
from .logic import Logic, State, as_rows

Stateful = Program | SCProgram | Circuit | Network


def stateful(model: Model) -> Stateful:
    model = flat(model)
    if not isinstance(model, Stateful):
        raise InputError(f"a model of kind {model.kind} cannot be searched; give a program, an .sfc file or a network")
    if isinstance(model, Program | Network) and model.feedforward:
        raise InputError("the model is feedforward, so it has no state that could cycle; give a recurrent model")
    return model


def state_space(model: Model, inputs: int | None, pins: Mapping[str, Number], all_states: bool) -> "StateSpace":
    model = stateful(model)
    if isinstance(model, Network):
        return _Numbers(model, inputs, pins, all_states)
    return _Bits(model, inputs, pins, all_states)


def _by_name(model: Model, pins: Mapping[str, Number]) -> dict[str, Number]:
    names, named = names_by_id(model), dict[str, Number]()
    for key, value in pins.items():
        if (name := names.get(key, key)) in named:
            raise InputError(f"{quote(name)} is set twice, by its name and by its id; keep one")
        named[name] = value
    return named


class StateSpace(ABC):
    """A pinned variable has one value in every round, so it is shown but takes no bits of a `State`."""

    variables: tuple[str, ...]
    dynamics: Logic
    system: System

    def __init__(self, model: Stateful, inputs: int | None, pins: Mapping[str, Number], all_states: bool) -> None:
        self.model, self.all_states = model, all_states
        self.assumed = {"update": "synchronous", "initial states": "all" if all_states else "legal"}
        self.pinned: dict[str, Fraction] = {}
        self.starting: dict[str, Fraction] = {}  # fixed in round 0 only
        if inputs is not None:
            held, given = self._inputs()
            self.pinned, self.starting = dict.fromkeys(held, BITS[inputs]), dict.fromkeys(given, BITS[inputs])
            self.assumed["inputs"] = str(inputs)
            if not held and not given:
                notice("--inputs fixes nothing, as the model has no inputs; hold a gene that has a rule with --set")
        pins = _by_name(model, pins)
        for name, value in pins.items():
            if name not in (known := [*self.variables, *model.input_names]):
                raise InputError(f"cannot set {quote(name)}: the model has no such variable{suggestion(name, known)}")
            [self.pinned[name]] = accepted(model, [value], [name], f"the value for {quote(name)}")
        self.held = {name: self.pinned[name] for name in pins}
        if self.held:
            self.assumed["set"] = ", ".join(f"{name}={show_value(value)}" for name, value in self.held.items())
        self.caveats = dict(model.caveats)
        if set(model.stream_names) - self.pinned.keys():
            self.caveats["streams"] = "each stream input is held at one value, any value, for the whole run"
            notice(self.caveats["streams"])
        self.free = [index for index, name in enumerate(self.variables) if name not in self.pinned]
        self.pins = {index: self.pinned[name] for index, name in enumerate(self.variables) if name in self.pinned}

    @property
    def starts_anywhere(self) -> bool:
        """Whether every state on a cycle is an initial state."""
        return self.all_states and self.starting.keys() <= self.pinned.keys()

    @cached_property
    def start(self) -> Logic | None:
        """As in `CycleSearch`; None if the initial states are exactly all states."""
        model, fixed = self.model, self.starting | self.pinned
        if self.starts_anywhere and model.number_format is None:
            return None
        names = self.variables if self.all_states else [*model.input_names, *model.stream_names]
        legal, assumed, caveats = legal_values(model, names, fixed, claims=not self.all_states)
        self.assumed |= assumed
        self.caveats |= caveats
        builder = Builder(legal.size)
        bits = mapped(builder.embed(legal.aig, source_literals(0, legal.size)), legal.outputs)
        words = bits[:-1].reshape(len(self.variables), -1) if self.all_states else self._initial(builder, bits[:-1])
        state = self._packed(builder, words[self.free])
        return Logic.of(builder.graph(), [*state, int(bits[-1])])

    @abstractmethod
    def replayed(self, cycle: Sequence[State]) -> tuple[Values, ...] | None:
        """The states as users see them, if they form a cycle by the model's own simulator and not just the lowering."""

    def _inputs(self) -> tuple[Sequence[str], Sequence[str]]:
        """The inputs that keep their values, and those that only give a value for round 0."""
        return self.model.stream_names, self.model.input_names

    def _initial(self, builder: Builder, given: Array) -> Array:
        """From the bits of the inputs and streams, a row of literals for each variable."""
        system = self.system
        sources = np.concatenate((given, np.zeros(system.latches, np.int32)))
        latches = mapped(builder.embed(system.aig, sources, system.aig.cone(system.initial)), system.initial)
        words: Array = np.concatenate((given, latches))[self._sources]
        return words

    @property
    @abstractmethod
    def _sources(self) -> Array:
        """For each variable, a row of the system's sources that hold it."""

    @abstractmethod
    def _packed(self, builder: Builder, words: Array) -> list[int]:
        """The bits of a state, from a row of literals for each free variable."""


def _streams_first(count: int, stream: Array) -> Array:
    """The place of each position, when the streams are moved to the front."""
    is_latch = np.ones(count, np.bool_)
    is_latch[stream] = False
    return is_latch.argsort(kind="stable").argsort()


class _Bits(StateSpace):
    """The propositions of an SC program belong to its state if induction rules read them."""

    model: Program | SCProgram | Circuit

    def __init__(
        self, model: Program | SCProgram | Circuit, inputs: int | None, pins: Mapping[str, Number], all_states: bool
    ) -> None:
        self.system, self.variables = lower_boolean(model), tuple(model.names)
        self.propositions: list[int] = []
        if isinstance(model, SCProgram):
            read = np.unique(model.rules.code) - len(model.names)
            self.propositions = read[read >= 0].tolist()
            self.variables += tuple(model.propositions[index] for index in self.propositions)
        # Like a gene network, such a program has no base rules, so every state is a start.
        self.is_gene_like = isinstance(model, Program) and not model.ports.encoding and model.initial.max() == INPUT
        super().__init__(model, inputs, pins, all_states or self.is_gene_like)
        system, sources = self.system, self._sources[:, 0].tolist()
        outputs = [*range(2, 2 * (system.inputs + system.streams) + 2, 2), *system.next.tolist()]
        self.dynamics = Logic.of(system.aig, outputs).substituted(
            [sources[index] for index in self.free], {sources[index]: int(bit) for index, bit in self.pins.items()}
        )

    def _inputs(self) -> tuple[Sequence[str], Sequence[str]]:
        model = self.model
        if isinstance(model, GeneNetwork) and self.is_gene_like:
            return [self.variables[index] for index in model.unregulated], ()
        if isinstance(model, SCProgram):
            return [*model.stream_names, *model.propositions], ()
        if isinstance(model, Program) and self.is_gene_like:
            loops = [name for index, name in enumerate(model.names) if model.rules[index].tolist() == [index]]
            return [*model.stream_names, *loops], ()
        return super()._inputs()

    @cached_property
    def _sources(self) -> Array:
        places = self.system.inputs + _streams_first(len(self.model.names), self.model.ports.stream)
        return np.array([*places.tolist(), *self.propositions])[:, None]

    def _packed(self, builder: Builder, words: Array) -> list[int]:
        return list(words.ravel().tolist())

    def replayed(self, cycle: Sequence[State]) -> tuple[Values, ...] | None:
        blank, free, computed = self._layout
        rows = blank.repeat(len(cycle), axis=0)
        rows[:, free] = as_rows(cycle)
        for index, row in enumerate(rows):
            following = row.copy()
            following[computed] = self._simulated(row)[computed]
            if following.tobytes() != rows[(index + 1) % len(rows)].tobytes():
                return None
        return tuple([tuple([BITS[bit] for bit in row]) for row in rows.tolist()])

    @cached_property
    def _layout(self) -> tuple[Array, Array, Array]:
        """A row with only the pinned values, the free variables, and those of them that have a rule to follow."""
        blank, stream = np.zeros((1, len(self.variables)), np.uint8), set(self.model.ports.stream.tolist())
        blank[0, [index for index, value in self.pins.items() if value]] = 1
        positions = len(self.model.names)
        computed = [index for index in self.free if index < positions and index not in stream]
        return blank, np.array(self.free, np.intp), np.array(computed, np.intp)

    def _simulated(self, bits: Array) -> Array:
        model, count = self.model, len(self.model.names)
        if isinstance(model, Circuit):
            opened = replace(model, initial=np.full(count, INPUT), ports=Ports(np.arange(count)))
            machine = opened.start(tuple(BITS[bit] for bit in bits))
            machine.advance(1)
            return np.array([bool(value) for value in machine.printed()])
        if isinstance(model, SCProgram):
            given = np.zeros(len(model.propositions), np.uint8)
            given[self.propositions] = bits[count:]
            bits = np.concatenate((bits[:count], given))
        return model.rules.evaluate(bits)


class _Numbers(StateSpace):
    """A node is a binary word with the sign flipped, and a negative magnitude too, so that bits sort as numbers."""

    model: Network

    def __init__(self, model: Network, inputs: int | None, pins: Mapping[str, Number], all_states: bool) -> None:
        from ..lowering.network import lower_network
        from ..reference.arithmetic import reference_of

        self.variables = tuple(model.names[node] for node in model.given.tolist())  # an instant node holds nothing
        self.encoding = Encoding(model.format, "binary")
        super().__init__(model, inputs, pins, all_states)
        self.assumed["format"] = model.format.name
        self.system = system = lower_network(model, self.encoding)
        builder = Builder(len(self.free) * self.encoding.width)
        sources = np.zeros(system.aig.sources, np.int32)
        for index, value in self.pins.items():
            sources[self._sources[index]] = self.encoding.encode_values([value])
        rows = source_literals(0, builder.sources).reshape(-1, self.encoding.width)
        for index, bits in zip(self.free, rows, strict=True):
            word = [bits[0] ^ 1, *(builder.xor(self._flip(bits[0] ^ 1), bit) for bit in bits[1:])]
            # Bits that spell no number are read as one that does, so that they lie on no cycle.
            sources[self._sources[index]] = reference_of(self.encoding).any_word(builder, word) if all_states else word
        latches = mapped(builder.embed(system.aig, sources, system.aig.cone(system.next)), system.next)
        following = np.concatenate((sources[: system.inputs + system.streams], latches))[self._sources]
        outputs = self._packed(builder, following[self.free])
        self.dynamics = Logic.of(builder.graph(), outputs)

    @cached_property
    def _sources(self) -> Array:
        width = self.encoding.width
        streams = np.searchsorted(self.model.given, self.model.stream)
        places = len(self.model.inputs) + _streams_first(len(self.variables), streams)
        return np.asarray(places[:, None] * width + np.arange(width))

    def _packed(self, builder: Builder, words: Array) -> list[int]:
        return [
            bit
            for sign, *rest in words.tolist()
            for bit in (sign ^ 1, *(builder.xor(self._flip(sign), b) for b in rest))
        ]

    def _flip(self, sign: int) -> int:
        """Whether the bits after this sign are flipped. Those of two's complement ascend as they are."""
        return sign if self.model.is_of_floats else 0

    def replayed(self, cycle: Sequence[State]) -> tuple[Values, ...] | None:
        states, graph = tuple(map(self._values, cycle)), self.model.graph
        for state, expected in zip(states, [*states[1:], states[0]], strict=True):
            words = Evaluator(graph).values(state)
            following = (words[word] for word in graph.results[self.model.given].tolist())
            if dict(enumerate(following)) | self.pins != dict(enumerate(expected)):
                return None
        return states

    def _values(self, state: State) -> Values:
        width, values = self.encoding.width, dict(self.pins)
        for index, at in zip(self.free, range(0, len(state), width), strict=True):
            sign = state[at] ^ 1
            ordinal = self.encoding.decode([sign, *(bit ^ self._flip(sign) for bit in state[at + 1 : at + width])])
            if ordinal is None:
                raise InternalError(f"an attractor gives node {quote(self.variables[index])} bits that are no number")
            values[index] = self.model.format.value(ordinal)
        return tuple(values[index] for index in range(len(self.variables)))
