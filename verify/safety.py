"""That a program or circuit never reaches a bad state."""

from dataclasses import replace

import numpy as np

from ..model.base import Model
from ..model.errors import InternalError
from ..model.execution.budget import Budget, notice
from ..model.execution.kernels import Array
from ..model.io.aiger import binary as aiger
from ..model.io.vcd import waveform
from ..model.logic.aig import FALSE, Builder, mapped, source_literals
from ..model.logic.blocks import flat
from ..model.logic.boolean import Ports
from ..model.logic.formulas import Formulas
from ..model.logic.hardware import Hardware
from ..model.logic.names import Names, numbered
from ..model.logic.programs import SCProgram
from ..model.logic.sequential import SequentialBuilder
from ..model.numbers.values import Values
from ..model.questions.domains import Domain
from .bad_states import bad_states
from .engines.combinational import satisfy
from .engines.portfolio import decide
from .engines.problems import Problem
from .equivalence.ports.pairing import pair
from .evidence import Evidence
from .lowering.boolean import lower_boolean
from .results import Check, Witness, with_caveats
from .vacuity import failing_constraints, met_so_far
from .waveforms import probe


class Safety:
    """The model's `view` prints the signals `names`, which `condition` reads, and last its constraints."""

    def __init__(self, model: Model, never: str | None, domain: Domain | None) -> None:
        model = flat(model)
        self.model, bad = model, bad_states(model, never)
        self.view, self.names, self.condition, self.caveats = bad.view, bad.names, bad.condition, bad.caveats
        self.constraints = len(model.constraints) if isinstance(model, Hardware) else 0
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
        problem = self._problem()
        outcome = decide(problem, engine, budget, evidence.record)
        evidence.add_problem(problem, outcome.trace)
        if outcome.verdict == "proved":
            proof = Check(
                "proved", outcome.engine, assumed=self.assumed, method=outcome.method, statistics=outcome.statistics
            )
            return with_caveats(proof, {**self.caveats, **self._emptiness(budget)})
        if outcome.trace is None:
            cleared = f"; no bad state in the first {outcome.cleared:,} rounds" if outcome.cleared else ""
            unknown = Check("unknown", outcome.engine, reason=outcome.method + cleared, assumed=self.assumed)
            return with_caveats(unknown, self.caveats)
        given = side.values(inputs.of(outcome.trace.input))
        stream = tuple(side.values(streams.of(row)) for row in outcome.trace.stream) if side.ports.streams else ()
        result = self.replayed(given, stream, len(outcome.trace), budget, evidence)
        if result is None:
            raise InternalError(f"a counterexample from the {outcome.engine} engine does not replay on the model")
        return replace(result, engine=outcome.engine)

    def _emptiness(self, budget: Budget) -> dict[str, str]:
        """Caveats for a proof that would hold whatever the model did."""
        caveats = {}
        if self.condition is not None:
            builder = Builder(len(self.names))
            holds = _as_gates(builder, self.condition, source_literals(0, len(self.names)))
            if satisfy(builder.graph(), holds, budget) is None:
                caveats["outcome"] = "the formula contradicts itself, so the outcome is impossible in any model"
        elif isinstance(self.view, Hardware) and not self.view.outputs.any():
            caveats["outcome"] = "every bad state is the constant 0 in the file, so the outcome is impossible"
        if isinstance(self.model, Hardware) and self.constraints and (text := failing_constraints(self.model, budget)):
            notice(text)
            caveats["rounds"] = text
        return caveats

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
            shown = model if isinstance(model, Hardware) else self.view
            evidence.vcd = waveform({"top": probe(shown, witness.input, witness.stream or (), rounds)})
        if isinstance(model, Hardware) and self.condition is None:
            latches = replace(model, outputs=model.latch_literals).start(witness.input)
            latches.feed(witness.stream[0] if witness.stream else ())  # reset functions may read the inputs
            state = [int(bit) for bit in latches.printed()[: len(model.next)]]
            rows = [[int(bit) for bit in row] for row in witness.stream or [()] * rounds]
            evidence.witness = aiger.witness(int(signals.argmax()), state, rows)
        refutation = Check("refuted", "replay", counterexample=replace(witness, note=note), assumed=self.assumed)
        return with_caveats(refutation, self.caveats)

    def _problem(self) -> Problem:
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
        if self.constraints:
            bad = builder.and_(met_so_far(builder, shown[-self.constraints :].tolist()), bad)
        return Problem.built(builder, system.inputs, bad)


def _as_gates(builder: Builder, formula: Formulas, signals: Array) -> int:
    """Through the base rule of a one-predicate SC program, whose propositions are the signals."""
    shifted = formula.renamed(1 + np.arange(len(signals)))
    program = SCProgram(Names.of(["X"]), Ports(np.zeros(1)), tuple(numbered("p", len(signals))), shifted, shifted)
    system = lower_boolean(program)
    return int(mapped(builder.embed(system.aig, np.append(signals, FALSE)), system.initial)[0])
