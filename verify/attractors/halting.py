"""The paper's halting: every input leads to a fixed point, and the model outputs exactly there.

The run is unrolled for as long as the slowest input seen so far takes. An input that is not done by then, or that
outputs at the wrong time, is simulated: it is a counterexample, or it is slower still.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ...model.arguments import FormatLike, ModelLike, checks_arguments
from ...model.base import Model
from ...model.errors import InputError, InternalError, OutOfBudget, quote, suggestion
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.io.given import as_model
from ...model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from ...model.logic.genes import names_by_id
from ...model.networks import Network
from ...model.networks.caveats import described
from ...model.networks.choosing import literally
from ...model.numbers.encodings import Encoding
from ...model.numbers.processor import with_standard_floats
from ...model.numbers.values import BITS, Values
from ...model.rounds import EVERY_ROUND
from ..engines.combinational import satisfy
from ..engines.names import BACK_ENDS
from ..lowering.boolean import lower_boolean
from ..lowering.network import lower_network
from ..results import with_caveats
from ..workers import limited
from .choices import legal_values
from .results import Halting, HaltingWitness
from .spaces import Stateful, stateful


@with_standard_floats
@checks_arguments()
def halting(
    model: ModelLike,
    *,
    one_hot: Sequence[Sequence[str]] = (),
    engine: str = "auto",
    timeout: float | None = None,
    format: "FormatLike | None" = None,
    arithmetic: str | None = None,
) -> Halting:
    """Whether a model is halting, with its computation time or an input on which it is not.

    Each group in `one_hot` names inputs of which exactly one is true. A model without attention need only reach fixed
    points: it then halts with respect to the rounds in which it has.
    """
    model, budget = stateful(literally(as_model(model, format), arithmetic, "halting")), Budget.of(timeout)
    if engine not in BACK_ENDS:
        raise InputError(f"halting has no engine {quote(engine)}; use {', '.join(BACK_ENDS)}")
    if model.stream_names:
        raise InputError("the model has stream inputs, and halting is defined only for an input that is given once")
    groups = _groups(model, one_hot)
    try:
        result = limited(lambda _: _decide(model, groups, engine, budget), budget)
    except OutOfBudget as spent:
        result = Halting("unknown", reason=str(spent))
    result = replace(result, input_names=tuple(model.input_names), engine=engine, seconds=round(budget.elapsed, 4))
    if isinstance(model, Network):
        assumed = {**result.assumed, "arithmetic": described(model)}
        result = replace(result, assumed=assumed, arithmetic=model.arithmetic.name)
    return with_caveats(result, model.caveats)


def _groups(model: Model, one_hot: Sequence[Sequence[str]]) -> list[list[int]]:
    if one_hot and model.number_format:
        raise InputError("one_hot groups are for inputs that are bits, and a network's are numbers")
    places = {name: index for index, name in enumerate(model.input_names)}
    places |= {key: places[name] for key, name in names_by_id(model).items()}
    for name in (name for group in one_hot for name in group if name not in places):
        raise InputError(f"one_hot names {quote(name)}, which is no input{suggestion(name, list(places))}")
    groups = [[places[name] for name in group] for group in one_hot]
    for number, group in enumerate(groups, 1):
        # An input that is counted twice could never be the one that is true, and so would go unchecked.
        for place in (place for place, times in Counter(group).items() if times > 1):
            raise InputError(f"one_hot group {number} has the input {quote(model.input_names[place])} twice; keep one")
    return groups


def _decide(model: Stateful, groups: list[list[int]], engine: str, budget: Budget) -> Halting:
    run = _Run(model, groups)
    if (slowest := run.input_where(TRUE, engine, budget)) is None:
        raise InputError("no input meets all the one_hot groups; check them")
    while True:
        outcome = _simulate(model, slowest, budget)
        if isinstance(outcome, HaltingWitness):
            return Halting("refuted", counterexample=outcome, assumed=run.assumed)
        if outcome <= run.round:
            raise InternalError(f"an input that should not be done by round {run.round} is done in round {outcome}")
        while run.round < outcome:
            budget.check()
            run.advance()
        progress(f"does every input halt by round {outcome}?")
        if (other := run.input_where(run.builder.or_(run.mistimed, run.moving), engine, budget)) is None:
            return with_caveats(Halting("proved", outcome, slowest, assumed=run.assumed), run.caveats)
        slowest = other


class _Run:
    """All runs at once, up to `round`. `moving` says that this round is no fixed point; `mistimed`, that in some round
    so far the model's output and its being at a fixed point did not go together."""

    def __init__(self, model: Stateful, groups: list[list[int]]) -> None:
        self.encoding, self.attends = None, model.output_rounds is None
        if isinstance(model, Network):
            self.encoding = Encoding(model.format, "binary")
            system = lower_network(model, self.encoding)
        else:
            system = lower_boolean(model)
        legal, self.assumed, self.caveats = legal_values(model, model.input_names, {}, claims=not groups)
        self.system, self.builder = system, Builder(legal.size)
        self.inputs = mapped(self.builder.embed(legal.aig, source_literals(0, legal.size)), legal.outputs[:-1])
        self.allowed = self.builder.all_(self._exactly_one(self.inputs[group].tolist()) for group in groups)
        self.following = mapped(self._embed(np.zeros(system.latches, np.int32)), system.initial)
        self.round, self.moving, self.mistimed = -1, TRUE, FALSE
        if self.encoding:
            self.assumed["format"] = self.encoding.format.name
        if groups:
            self.assumed["input values"] = f"{len(groups)} one-hot groups"
            self.caveats["one hot"] = "the inputs are only those with exactly one true name in each one_hot group"
        if not self.attends:
            self.assumed["output rounds"] = "those at a fixed point, since the model has no attention"
        if model.output_rounds not in (None, EVERY_ROUND):
            self.caveats["rounds"] = f"the file's output rounds, {model.output_rounds}, need not be at a fixed point"

    def advance(self) -> None:
        state, image = self.following, self._embed(self.following)
        self.round, self.following = self.round + 1, mapped(image, self.system.next)
        changed = state != self.following
        self.moving = self.builder.differ(state[changed].tolist(), self.following[changed].tolist())
        if self.attends:
            silent = int(mapped(image, [self.system.now])[0]) ^ 1
            self.mistimed = self.builder.or_(self.mistimed, self.builder.xor(silent, self.moving))

    def input_where(self, literal: int, engine: str, budget: Budget) -> Values | None:
        goal = self.builder.and_(self.allowed, literal)
        aig = self.builder.graph()
        if (choices := satisfy(aig, goal, budget, engine=engine)) is None:
            return None
        bits = mapped(Builder(0).embed(aig, choices, aig.cone(self.inputs)), self.inputs).tolist()
        values = self.encoding.decode_values(bits) if self.encoding else tuple(BITS[bit] for bit in bits)
        assert values is not None
        return values

    def _embed(self, latches: Array) -> Array:
        return self.builder.embed(self.system.aig, np.concatenate((self.inputs, latches)))

    def _exactly_one(self, literals: list[int]) -> int:
        some = several = FALSE
        for literal in literals:
            some, several = self.builder.or_(some, literal), self.builder.or_(several, self.builder.and_(some, literal))
        return self.builder.and_(some, several ^ 1)


def _simulate(model: Stateful, input: Values, budget: Budget) -> HaltingWitness | int:
    """How the model fails to halt on this input, or the round in which it reaches its fixed point."""
    machine, attends = model.start(input), model.output_rounds is None
    seen = {machine.state(): 0}
    for now in count():
        budget.check()
        outputs = machine.attends()
        machine.advance(1)
        first = seen.setdefault(machine.state(), now + 1)
        if first == now:
            return HaltingWitness(input, "no output", now) if attends and not outputs else now
        if first < now:
            return HaltingWitness(input, "cycle", first, now + 1 - first)
        if attends and outputs:
            return HaltingWitness(input, "early output", now)
    raise AssertionError("the count is endless")
