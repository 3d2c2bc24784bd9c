"""Earlier counterexamples, tried before any search. One counts only if it refutes today's models on today's domain."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...model.base import Model
from ...model.errors import InputError, OutOfBudget
from ...model.execution.budget import Budget, without_notices
from ...model.io.domains import parse_domain
from ...model.networks import Network
from ...model.numbers.values import Values, parse_value
from ...model.questions.domains import EVERYWHERE, Domain, Interval
from ...report.blocks import Data
from ...verify.results import Check, Equivalence, with_caveats
from .questions import Options, ask, check_question, equiv_question, under_their_arithmetic

_SHARE, _MOST_SECONDS = 0.25, 60.0  # of the time limit, for all of them together
_METHOD = "a counterexample from an earlier run still holds"


def retried(
    kind: str, models: Sequence[Model], options: Options, earlier: Sequence[Data], budget: Budget
) -> Equivalence | Check | None:
    if kind not in ("equiv", "check"):  # one of `prove` would be a fault of our translator, and not of the model
        return None
    attempt = _difference if kind == "equiv" else _bad_outcome
    short = budget.within(min(budget.remaining * _SHARE, _MOST_SECONDS))
    for found in earlier:
        with suppress(InputError, OutOfBudget):  # if the models or options are at fault, the search will say so
            stream = tuple(map(_values, found.get("stream", ())))
            result = attempt(models, options, _values(found["input"]), stream, found, short)
            if result is not None and result.verdict == "refuted":
                return replace(result, engine="replay", method=_METHOD, seconds=round(budget.elapsed, 3))
    return None


def _values(texts: Sequence[str]) -> Values:
    return tuple(map(parse_value, texts))


def _difference(
    models: Sequence[Model], options: Options, input: Values, stream: tuple[Values, ...], found: Data, budget: Budget
) -> Equivalence | Check | None:
    from ...verify.equivalence.dispatch import retry
    from ...verify.equivalence.ports.fitting import as_numbers

    left, right = under_their_arithmetic(models, options)
    if as_numbers(left, right) and all(isinstance(model, Network) and model.feedforward for model in models):
        return _at_point("equiv", models, options, input, budget)
    question = equiv_question(options)
    result = retry(left, right, question, input, stream, found.get("output_index", 0), budget)
    return None if result is None else replace(result, assumed={**result.assumed, "compare": question.compare})


def _bad_outcome(
    models: Sequence[Model], options: Options, input: Values, stream: tuple[Values, ...], found: Data, budget: Budget
) -> Equivalence | Check | None:
    from ...verify.safety import Safety

    question = check_question(options)
    if isinstance(models[0], Network) or question.property is not None or question.no_saturation:
        return _at_point("check", models, options, input, budget)
    safety = Safety(models[0], question.never, question.domain)
    result = safety.replayed(input, stream, found.get("round", 0) + 1, budget)
    return None if result is None else with_caveats(result, models[0].caveats)


def _at_point(
    kind: str, models: Sequence[Model], options: Options, input: Values, budget: Budget
) -> Equivalence | Check | None:
    """The check itself, on a domain of one point."""
    domain = parse_domain(options.get("domain") or EVERYWHERE)
    if not domain.holds(input, models[0].input_names):
        return None
    if not any((fmt := model.number_format) and tuple(map(fmt.round, input)) == input for model in models):
        return None  # as a domain, a number past today's format would be an overflow that the user did not ask about
    point = Domain(tuple(Interval(x, x) for x in input), file=domain.file)  # the file's shapes must still fit
    with without_notices():  # they would be about the point, and not about the user's domain
        result: Equivalence | Check = ask(kind, models, {**options, "domain": point}, budget)
    if result.counterexample is None or result.counterexample.input != input:
        return None  # today's format lacks the value, and its nearest may lie outside the user's domain
    return replace(result, assumed={key: text for key, text in result.assumed.items() if key != "domain"})
