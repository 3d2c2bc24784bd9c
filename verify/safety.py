"""That a program or circuit never reaches a bad state."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ..model.aig import FALSE, TRUE, Builder, mapped, source_literals
from ..model.base import Model
from ..model.boolean import BooleanModel, Ports
from ..model.budget import Budget, notice
from ..model.domains import Domain
from ..model.errors import InputError, InternalError, located, quote, suggestion
from ..model.formulas import Formulas
from ..model.hardware import Hardware
from ..model.io import aiger
from ..model.io.rules.document import NAME, Document
from ..model.io.rules.scanner import INDUCTION
from ..model.io.vcd import Probe, waveform
from ..model.kernels import Array
from ..model.names import Names, numbered
from ..model.numbers.values import Values
from ..model.programs import SCProgram
from ..model.sequential import SequentialBuilder
from .engines.portfolio import decide
from .engines.problems import Problem
from .equivalence.ports.pairing import pair
from .equivalence.strong import exposed
from .evidence import Evidence
from .lowering.boolean import lower_boolean
from .results import Check, Witness


class Safety:
    """`view` is the model printing the signals that `condition` reads, and last its constraints."""

    def __init__(self, model: Model, never: str | None, domain: Domain | None) -> None:
        self.model, self.never, self.view = model, never, _view(model, never)
        self.constraints = len(model.constraints) if isinstance(model, Hardware) else 0
        self.names = list(self.view.output_names[: len(self.view.output_names) - self.constraints])
        self.names += self.view.input_names if isinstance(model, SCProgram) else []
        self.condition = None if never is None else _parsed(never, _positions(self.view, self.names))
        self.pairing = pair(self.view, self.view, None, domain, Budget())
        self.assumed = {
            key: text for key, text in self.pairing.assumed.items() if key in ("format", "encoding", "domain")
        }
        self.assumed["never"] = never or (
            "a bad state" if isinstance(model, Hardware) and len(model.bad) else "an output"
        )
        if self.constraints:
            self.assumed["constraints"] = f"all {self.constraints} hold up to and in the bad round"
        if isinstance(model, Hardware) and len(model.uninitialised):
            self.assumed["latches"] = f"{len(model.uninitialised)} start uninitialised, each with any value"

    def check(self, engine: str, budget: Budget, evidence: Evidence) -> Check:
        side, (inputs, streams) = self.pairing.left, self.pairing.legal_inputs()[0]
        problem, allowed = self._problem()
        outcome = decide(problem, engine, budget, evidence.record)
        evidence.add_problem(problem, outcome.trace)
        if outcome.verdict == "proved":
            if self.constraints and decide(allowed, "auto", budget.within(1)).verdict == "proved":
                notice("the constraints cannot hold even in round 0, so the proof says nothing")
            return Check(
                "proved", outcome.engine, assumed=self.assumed, method=outcome.method, statistics=outcome.statistics
            )
        if outcome.trace is None:
            cleared = f"; no bad state in the first {outcome.cleared:,} rounds" if outcome.cleared else ""
            return Check("unknown", outcome.engine, reason=outcome.method + cleared, assumed=self.assumed)
        given = side.values(inputs.of(outcome.trace.input))
        stream = tuple(side.values(streams.of(row)) for row in outcome.trace.stream) if side.ports[1] else ()
        result = self.replayed(given, stream, len(outcome.trace), budget, evidence)
        if result is None:
            raise InternalError(f"a counterexample from the {outcome.engine} engine does not replay on the model")
        return replace(result, engine=outcome.engine)

    def replayed(
        self, input: Values, stream: tuple[Values, ...], rounds: int, budget: Budget, evidence: Evidence | None = None
    ) -> Check | None:
        """The refutation, if these values fit the model and reach a bad state within so many rounds."""
        if not self.pairing.allows(input, stream):
            return None
        machines = self.view.start(input), self.model.start(input)
        for round_ in range(min(rounds, len(stream)) if stream else rounds):
            budget.check()
            for machine in machines if stream else ():
                machine.feed(stream[round_])
            shown = [int(bit) for bit in machines[0].printed()]
            if not all(shown[len(shown) - self.constraints :]):
                return None
            signals = np.array((shown + [int(bit) for bit in input])[: len(self.names)], np.uint8)
            if (self.condition.evaluate(signals) if self.condition else signals).any():
                witness = Witness(input, machines[1].printed(), stream[: round_ + 1] or None, round_)
                return self._refutation(witness, signals, evidence or Evidence())
            for machine in machines:
                machine.advance(1)
        return None

    def _refutation(self, witness: Witness, signals: Array, evidence: Evidence) -> Check:
        assert witness.round is not None
        model, rounds = self.model, witness.round + 1
        if self.condition is None:
            note = f"{self.names[int(signals.argmax())]} is 1"
        else:
            read = np.unique(self.condition.code[self.condition.code >= 0]).tolist()
            note = ", ".join(f"{self.names[k]} = {signals[k]}" for k in read) or "the formula is always true"
        if evidence.wants_vcd:
            watched = model if self.condition is None else self.view
            evidence.vcd = waveform({"top": Probe(watched, witness.input, witness.stream or (), rounds)})
        if isinstance(model, Hardware) and self.condition is None:
            state = model.reset.copy()
            state[model.uninitialised] = [int(bit) for bit in witness.input]
            rows = [[int(bit) for bit in row] for row in witness.stream or [()] * rounds]
            evidence.witness = aiger.witness(int(signals.argmax()), state.tolist(), rows)
        return Check("refuted", "replay", counterexample=replace(witness, note=note), assumed=self.assumed)

    def _problem(self) -> tuple[Problem, Problem]:
        """The question, and the question whether any round meets the constraints."""
        legal_inputs = self.pairing.legal_inputs()[0]
        system = self.pairing.left.lowered(*legal_inputs)
        builder = SequentialBuilder(system.inputs + system.streams, system.latches + 1)
        state = builder.latches(np.zeros(system.latches, np.int32))
        image = builder.embed(system.aig, source_literals(0, system.aig.sources))
        builder.initial[: system.latches] = mapped(image, system.initial)
        builder.connect(state, mapped(image, system.next))
        shown = mapped(image, system.printed[:-1])
        signals = np.concatenate((shown, legal_inputs[0](builder, system.input_literals)))[: len(self.names)]
        bad = _as_gates(builder, self.condition, signals) if self.condition else builder.any_(signals)
        allowed = TRUE
        if self.constraints:
            broken = builder.flag()
            allowed = builder.all_([broken ^ 1, *shown[-self.constraints :]])
            builder.connect([broken], [allowed ^ 1])
        bad = builder.and_(allowed, bad)
        return Problem.built(builder, system.inputs, bad), Problem.built(builder, system.inputs, allowed)


def _view(model: Model, never: str | None) -> Model:
    if isinstance(model, BooleanModel):
        if never is None:
            raise InputError("say what must never hold, as in --never 'X & !Y'")
        view = exposed(model)
        assert isinstance(view, BooleanModel)
        return replace(view, ports=replace(view.ports, encoding=model.ports.encoding))
    assert isinstance(model, Hardware)
    sections = "ilob" if never is not None else "b" if len(model.bad) else "o"
    every = {"i": source_literals(0, model.pins), "l": source_literals(model.pins, len(model.next))}
    every |= {"o": model.outputs, "b": model.bad}
    if not (names := model.names(sections)):
        raise InputError("the circuit has no bad states and no outputs, so there is nothing to check")
    symbols = {key: name for key, name in model.symbols.items() if key[0] in "ilc"}
    symbols |= {("o", k): name for k, name in enumerate(names)}
    return replace(model, outputs=np.concatenate([every[s] for s in sections]), bad=model.bad[:0], symbols=symbols)


def _positions(view: Model, names: Sequence[str]) -> dict[str, int | None]:
    """Where each name is, or None for an AIGER symbol that stands for two different signals."""
    positions: dict[str, int | None] = {}
    for k, name in enumerate(names):
        first = positions.setdefault(name, k)
        if isinstance(view, Hardware) and first is not None and view.outputs[first] != view.outputs[k]:
            positions[name] = None
    return positions


def _parsed(text: str, position: dict[str, int | None]) -> Formulas:
    """A formula in the syntax of rules, over these names. One that rules could not spell may stand in double quotes."""
    with located("--never"):
        if not text.strip() or not text.replace("\t", " ").isprintable():
            raise InputError("write one formula on one line, such as 'X & !Y'")
        aliases: dict[str, int] = {}
        parts = text.split('"')
        for at in range(1, len(parts) - 1, 2):
            fresh = (f"_{number}" for number in count())
            parts[at], name = next(n for n in fresh if n not in position and n not in aliases), parts[at]
            aliases[parts[at]] = _position(name, position)
            parts[at] = parts[at].ljust(len(name) + 2)
        text = "".join(parts) if len(parts) % 2 else text
        for name in NAME.findall(text):
            if name not in aliases and name not in ("true", "false"):
                aliases[name] = _position(name, position)
        head = "X :- "
        try:
            document = Document((head + text.replace("#", "?")).encode())
            document.declare(Names.of(aliases), np.zeros(len(aliases), np.int64))
            return document.bodies(document.statements(INDUCTION)).renamed(np.array(list(aliases.values()), np.int32))
        except InputError as error:
            place, _, fault = str(error).partition(": ")
            column = place.rpartition("column ")[2]
            raise InputError(f"column {int(column) - len(head)}: {fault}" if column.isdigit() else fault) from None


def _position(name: str, position: dict[str, int | None]) -> int:
    if name not in position:
        near = suggestion(name, list(position)[:5000])
        raise InputError(f"unknown name {quote(name)}{near}; use the model's own, in double quotes if need be")
    if (found := position[name]) is None:
        raise InputError(f"{quote(name)} names two different signals of the circuit; rename one in its symbol table")
    return found


def _as_gates(builder: Builder, formula: Formulas, signals: Array) -> int:
    """Through the base rule of a one-predicate SC program, whose propositions are the signals."""
    shifted = formula.renamed(1 + np.arange(len(signals)))
    program = SCProgram(Names.of(["X"]), Ports(np.zeros(1)), tuple(numbered("p", len(signals))), shifted, shifted)
    system = lower_boolean(program)
    return int(mapped(builder.embed(system.aig, np.append(signals, FALSE)), system.initial)[0])
