"""The main job: translate a model, then prove each translation equivalent to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .model.base import Model
from .model.errors import InputError, OutOfBudget, quote, suggestion
from .model.execution.budget import Budget, progress
from .model.networks import Network
from .model.networks.choosing import under
from .model.numbers.floats import FloatFormat
from .model.numbers.polynomials import Activation
from .translate.routes import BLOCK_KINDS, KINDS, circuits_of_blocks, source_and_circuits, translate_model
from .verify.equivalence.dispatch import answer
from .verify.equivalence.equiv import checked_question
from .verify.results import Equivalence, TrueIfProved, Verdict, with_caveats
from .verify.workers import Report, isolated, limited

if TYPE_CHECKING:
    from .translate.halting.integers import IntegerArithmetic
    from .verify.words.lemmas import Lemma

_ALIASES = {"json": "network", "nn": "network", "aig": "aiger"}
_FLAT_WEIGHTS = 500  # up to here a flat program is proved in seconds, and that is the file that `translate` writes
_UNTRANSLATED = "the model is of that kind already, so it is compared with itself"


@dataclass(frozen=True)
class TranslationCheck(Equivalence):
    """The source against one translation. `delay` and `precomputation` are the translator's where a proof gave none."""

    to: str = field(kw_only=True)
    blocks: bool = field(default=False, kw_only=True)  # whether the translation was kept as blocks and instances


@dataclass(frozen=True)
class Proof(TrueIfProved):
    """Refuted if any check is, and otherwise proved only if all are."""

    verdict: Verdict
    checks: tuple[TranslationCheck, ...]
    seconds: float
    reason: str | None = None
    caveats: tuple[str, ...] = ()  # those of all checks
    arithmetic: str | None = None  # the source's, if it is a network


def prove(
    model: Model,
    *,
    to: str | Sequence[str] | None = None,
    encoding: str | None = None,
    format: str | FloatFormat | None = None,
    activation: str | Activation | None = None,
    form: str | None = None,
    arithmetic: "str | IntegerArithmetic | None" = None,
    engine: str = "auto",
    timeout: float | None = None,
    circuits: "str | IntegerArithmetic | None" = None,
    raw: bool = False,
    blocks: bool | None = None,
) -> Proof:
    """Translate a model to each kind in `to`, and prove that it prints the same outputs on every input, for ever.

    The default kinds are bnl, sc and sfc; or network with an activation; or sfc for the shallow form. The options
    from `encoding` to `arithmetic`, `circuits`, `raw` and `blocks` are those of `translate_model`. By default, all but
    small networks are translated into blocks.
    """
    options = {"encoding": encoding, "format": format, "activation": activation, "form": form, "arithmetic": arithmetic}
    more = {"circuits": circuits, "raw": raw, "blocks": blocks}
    return prove_loaded(lambda: model, to, engine, Budget.of(timeout), options | more)


def prove_loaded(
    load: Callable[[], Model],
    to: str | Sequence[str] | None,
    engine: str,
    budget: Budget,
    options: dict[str, Any],
    interruptible: bool = False,
) -> Proof:
    """`prove`, with the loading inside the time limit. Checks that finished before the limit are kept."""
    kinds, question = _kinds(to, options), checked_question(None, engine, None, "exact", False, scores=True)

    def check_all(report: Report) -> None:
        source = under(load(), None, options["raw"])
        model, circuits = source_and_circuits(source, options["arithmetic"], options["circuits"])
        chosen: dict[str, Any] = options | {"arithmetic": None, "circuits": circuits}
        proved: set[Lemma] = set()
        for kind in kinds:
            progress(f"translating to {kind}")
            others: dict[str, Any] = (
                {"activation": None, "format": None} if kind != "network" and "network" in kinds else {}
            )
            blocks = _uses_blocks(model, kind, options)
            others["blocks"] = blocks
            if blocks:
                others["circuits"] = circuits_of_blocks(options["arithmetic"], options["circuits"]) or circuits
            translation = translate_model(model, kind, **(chosen | others))
            result = answer(model, _with_caveats_of(model, translation.model), question, budget, proved=proved)
            if len(kinds) == 1 and translation.model is model:
                result = with_caveats(result, {"translation": _UNTRANSLATED})
            if result.delay is None:
                result = replace(result, delay=translation.delay, precomputation=translation.precomputation)
            report(TranslationCheck(**vars(result), to=kind, blocks=blocks))
            del translation  # before the next is built

    checks: list[TranslationCheck] = []
    try:
        (isolated if interruptible else limited)(check_all, budget, checks.append)
    except OutOfBudget as spent:
        checks += [TranslationCheck("unknown", engine, reason=str(spent), to=kind) for kind in kinds[len(checks) :]]
    verdicts = {check.verdict for check in checks}
    verdict: Verdict = "refuted" if "refuted" in verdicts else "proved" if verdicts == {"proved"} else "unknown"
    reason = next(check.reason for check in checks if check.verdict == verdict)
    caveats = tuple(dict.fromkeys(text for check in checks for text in check.caveats))
    return Proof(verdict, tuple(checks), round(budget.elapsed, 3), reason, caveats, checks[0].arithmetic)


def _uses_blocks(model: Model, kind: str, options: dict[str, Any]) -> bool:
    if options["blocks"] is not None:
        return bool(options["blocks"])
    is_large = isinstance(model, Network) and len(model.sources) > _FLAT_WEIGHTS
    return is_large and kind in BLOCK_KINDS and options["form"] is None


def _with_caveats_of(source: Model, translated: Model) -> Model:
    """What a reader left out of the source is missing from its translation too."""
    if source.caveats.items() <= translated.caveats.items():
        return translated
    return replace(translated, caveats={**source.caveats, **translated.caveats})


def _kinds(to: str | Sequence[str] | None, options: dict[str, Any]) -> list[str]:
    if to is None:
        return (
            ["network"] if options["activation"] else ["sfc"] if options["form"] == "shallow" else ["bnl", "sc", "sfc"]
        )
    names = [name.strip().lower().removeprefix(".") for name in (to.split(",") if isinstance(to, str) else to)]
    kinds = list(dict.fromkeys(_ALIASES.get(name, name) for name in names))
    for kind in kinds or [""]:
        if kind not in KINDS:
            raise InputError(
                f"cannot translate to {quote(kind)}{suggestion(kind, list(KINDS))}; use {', '.join(KINDS)}"
            )
    return kinds
