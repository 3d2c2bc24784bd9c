"""A network against a netlist that has the ports of its RTL: both links of the chain, and what the verdict assumes."""

from dataclasses import replace

import numpy as np

from ...model.errors import InputError, InternalError
from ...model.execution.budget import Budget, notice
from ...model.execution.kernels import Array
from ...model.networks.caveats import overflow_caveats
from ..engines.names import BACK_ENDS
from ..engines.patterns import first_lane, lane_bits
from ..engines.portfolio import decide
from ..engines.problems import Trace
from ..equivalence.options import EquivOptions
from ..equivalence.ports.pairing import Pairing, pair
from ..equivalence.ports.relations import Relation
from ..evidence import Evidence
from ..results import Equivalence, with_caveats
from ..vacuity import silence
from ..words.prover import Prover
from .feedforward import guessed_latency, pipeline_doubts, wrong_combinational
from .link import Link, Translator
from .monitor import Monitor
from .pins import Netlist
from .question import NetlistQuestion, Run
from .recurrent import Induction
from .replay import Fault, modest_fault, replayed

_PIPELINE = (
    "a pipeline with a latency of {0}; after a reset, out_valid is in_valid of {0} cycle{1} before unless rst was high "
    "since, and whenever it is 1 the outputs are the network's on that cycle's input"
)
_RECURRENT = (
    "a cycle with rst high starts the network, and each later one with in_valid high and rst low is one round; "
    "out_valid is 1 just where the network prints, and the outputs are then the network's"
)
_BAD_STATES = "the netlist has none, so its bad states stand for them, as ABC writes it"
_FROM_THE_FILE = "the proof needs the latches to start as the file says, which a chip's may not"


def prove_netlist(
    netlist: Netlist,
    options: EquivOptions,
    budget: Budget,
    evidence: Evidence,
    translator: Translator,
) -> tuple[Equivalence, Pairing]:
    """The verdict, and the pairing of the network with its translation, which says what inputs were covered."""
    _require_answerable(options, evidence)
    network, hardware, network_is_left, pins, has_outputs = netlist
    program = translator(network, pins.words.name, True)
    left, right = (network, program) if network_is_left else (program, network)
    pairing = pair(left, right, pins.words.name, options.domain, budget)
    Relation.of(pairing, options.compare)  # refuses all but an exact comparison
    kept = {topic: text for topic, text in pairing.assumed.items() if not topic.endswith(" stream")}
    kept |= {"ports": "paired by name"} | ({} if has_outputs else {"outputs": _BAD_STATES})
    caveats = pairing.caveats | ({"ports": pins.guess} if pins.guess else {})
    pairing = replace(pairing, assumed=kept, caveats=caveats)
    prover = Prover(options.engine, budget, evidence.record)
    link = Link.proved(network, program, pins.words, pairing.bounds, prover)
    if isinstance(link, str):
        return Equivalence("unknown", options.engine, reason=link), pairing
    question = NetlistQuestion(link, hardware, pins, options.engine, budget, evidence.record)
    latency = guessed_latency(question) if pins.control and network.feedforward else 0
    result = _clocked(question, latency) if pins.control else combinational(question)
    if isinstance(result, Fault):
        result = _refutation(result, latency, network_is_left, evidence)
    if result.verdict == "proved" and (text := silence(pairing, budget)):
        notice(text)
        result = with_caveats(result, {"printing": text})
    form = _PIPELINE.format(latency, "s" * (latency != 1)) if network.feedforward else _RECURRENT
    result = replace(result, assumed={"netlist": form if pins.control else "combinational", **result.assumed})
    return with_caveats(result, overflow_caveats(network)), pairing


def _refutation(fault: Fault, latency: int, network_is_left: bool, evidence: Evidence) -> Equivalence:
    """With modest numbers in place of extreme ones, unless those bring a caveat."""
    caveats, modest = fault.caveats(), modest_fault(fault, latency)
    if modest is not fault and (plainer := modest.caveats()).keys() <= caveats.keys():
        fault, caveats = modest, plainer
    evidence.vcd = fault.waveform() if evidence.wants_vcd else None
    return with_caveats(Equivalence("refuted", "sat", counterexample=fault.counterexample(network_is_left)), caveats)


def combinational(question: NetlistQuestion) -> Equivalence | Fault:
    run = wrong_combinational(question)
    return _proved(question, "word by word") if run is None else _certain(question, run, 0)


def _clocked(question: NetlistQuestion, latency: int) -> Equivalence | Fault:
    """Simulation first, then a proof from any state, and only if that fails one from the states that can be reached."""
    monitor = Monitor.of(question, latency)
    simulated = _simulated(monitor)
    if isinstance(simulated, Run):
        return _certain(question, simulated, latency)
    if question.link.network.feedforward:
        holds, how = True, "word by word, unrolled from any state"
        for run in pipeline_doubts(question, latency):
            holds = False
            if fault := replayed(question, run, latency):
                return fault
    else:
        induction, how = Induction(question, simulated), "word by word, by induction over the cycles"
        if fault := next(filter(None, (replayed(question, run) for run in induction.doubts())), None):
            return fault
        holds = induction.holds
    if holds:
        return replace(_proved(question, how), assumed={"power-up": "any state"})
    return _by_engines(monitor, latency)


def _by_engines(monitor: Monitor, latency: int) -> Equivalence | Fault:
    """For a netlist that goes wrong from some state: whether it can get there."""
    question = monitor.question
    outcome = decide(monitor.problem, question.engine, question.budget, question.record)
    if outcome.trace:
        return _certain(question, monitor.run(outcome.trace), latency)
    if outcome.verdict != "proved":
        cleared = f"; no fault in the first {outcome.cleared:,} cycles" * bool(outcome.cleared)
        reason = f"{outcome.method}; the netlist goes wrong from a state that it may never reach{cleared}"
        return Equivalence("unknown", outcome.engine, reason=reason)
    result = replace(_proved(question, f"by {outcome.method}"), engine=outcome.engine)
    if len(question.hardware.uninitialised) < len(question.hardware.next):
        return with_caveats(result, {"power-up": _FROM_THE_FILE})
    return replace(result, assumed={"power-up": "any state"})


def _simulated(monitor: Monitor) -> Run | Array:
    """A run that goes wrong, or else patterns of the states that were reached."""
    history, states = [], []
    for inputs, streams, faults, state in monitor.simulated(0):
        history.append(streams)
        states.append(state)
        if (lane := first_lane(faults)) is not None:
            return monitor.run(Trace(lane_bits(inputs, lane), lane_bits(np.array(history), lane)))
    return np.hstack(states)


def _proved(question: NetlistQuestion, how: str) -> Equivalence:
    first = question.link.finding
    method = f"the network equals its translation ({first.method}), and that equals the netlist ({how})"
    sizes = {"gates": len(question.hardware.aig.gates), "latches": len(question.hardware.next)}
    return Equivalence("proved", first.engine, method=method, statistics={**first.statistics, **sizes})


def _certain(question: NetlistQuestion, run: Run, latency: int) -> Fault:
    if (fault := replayed(question, run, latency)) is None:
        raise InternalError("a counterexample does not replay on the network and the netlist")
    return fault


def _require_answerable(options: EquivOptions, evidence: Evidence) -> None:
    what = "a netlist with the ports of a network's RTL"
    if options.strong:
        raise InputError(f"{what} has neither its rounds nor its state; leave out --strong")
    if options.engine not in BACK_ENDS:
        raise InputError(f"{what} is proved in a chain; use the engine {', '.join(BACK_ENDS)}")
    if evidence.wants_witness:
        raise InputError(f"{what} is proved without one miter, so there is no witness; use --vcd")
