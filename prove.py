"""The main job: translate a model, then prove each translation equivalent to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .model.arguments import FormatLike, ModelLike, checks_arguments
from .model.base import Model
from .model.errors import InputError, OutOfBudget, quote, suggestion
from .model.execution.budget import Budget, progress
from .model.io import Source, parse
from .model.io.files import Where
from .model.io.given import as_source
from .model.networks import Network
from .model.networks.choosing import under
from .model.numbers.polynomials import Activation
from .model.numbers.processor import with_standard_floats
from .translate.plug_ins import ARITHMETIC_OR_CIRCUITS
from .translate.routes import BLOCK_KINDS, KINDS, circuits_of_blocks, source_and_circuits, translate_model
from .verify.certificates import folder as certificate_folder
from .verify.certificates import no_certificate
from .verify.equivalence.dispatch import answer
from .verify.equivalence.options import EquivOptions, checked_question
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

    _report = "prove"

    verdict: Verdict
    checks: tuple[TranslationCheck, ...]
    seconds: float
    reason: str | None = None
    caveats: tuple[str, ...] = ()  # those of all checks
    arithmetic: str | None = None  # the source's, if it is a network


@dataclass(frozen=True, kw_only=True)
class Translating:
    """The options of `translate_model`, as the user gave them."""

    encoding: str | None
    format: Any
    activation: str | Activation | None
    form: str | None
    arithmetic: "str | IntegerArithmetic | None"
    circuits: "str | IntegerArithmetic | None"
    raw: bool
    blocks: bool | None  # None leaves it to the network's size


@dataclass(frozen=True)
class Certifying:
    """What is asked for beside the verdict."""

    folder: Where = None
    recheck: bool = False
    source: Where = None  # the model's file, which must not be replaced

    def __bool__(self) -> bool:
        return self.recheck or self.folder is not None


@with_standard_floats
@checks_arguments(arithmetic=ARITHMETIC_OR_CIRCUITS, circuits=ARITHMETIC_OR_CIRCUITS)
def prove(
    model: ModelLike,
    *,
    to: str | Sequence[str] | None = None,
    encoding: str | None = None,
    format: "FormatLike | None" = None,
    activation: str | Activation | None = None,
    form: str | None = None,
    arithmetic: "str | IntegerArithmetic | None" = None,
    engine: str = "auto",
    timeout: float | None = None,
    circuits: "str | IntegerArithmetic | None" = None,
    raw: bool = False,
    blocks: bool | None = None,
    certificate: Where = None,
    certify: bool = False,
) -> Proof:
    """Translate a model to each kind in `to`, and prove that it prints the same outputs on every input, for ever.

    The default kinds are bnl, sc and sfc; or network with an activation; or sfc for the shallow form. The options
    from `encoding` to `arithmetic`, `circuits`, `raw` and `blocks` are those of `translate_model`. By default, all but
    small networks are translated into blocks. `certificate` and `certify` are as for `equiv`, and imply bnl in blocks.
    """
    options = Translating(
        encoding=encoding,
        format=format,
        activation=activation,
        form=form,
        arithmetic=arithmetic,
        circuits=circuits,
        raw=raw,
        blocks=blocks,
    )
    source = as_source(model, format)
    certifying = Certifying(certificate, certify, source.origin)
    return prove_loaded(lambda: source, to, engine, Budget.of(timeout), options, certifying)


def prove_loaded(
    load: Callable[[], Model],
    to: str | Sequence[str] | None,
    engine: str,
    budget: Budget,
    options: Translating,
    certifying: Certifying,
    interruptible: bool = False,
) -> Proof:
    """`prove`, with the loading inside the time limit. Checks that finished before the limit are kept."""
    if certifying:
        to, options = _certifiable_route(to, options), replace(options, blocks=True)
    if certifying.folder is not None:
        certificate_folder.require_place(certifying.folder, [certifying.source])
    kinds, question = _kinds(to, options), checked_question(None, engine, None, "exact", False, scores=True)
    checks: list[TranslationCheck] = []
    files: dict[str, bytes] = {}
    try:
        files = (isolated if interruptible else limited)(
            lambda report: _check_all(load(), kinds, options, question, certifying, budget, report),
            budget,
            checks.append,
        )
    except OutOfBudget as spent:
        checks += [TranslationCheck("unknown", engine, reason=str(spent), to=kind) for kind in kinds[len(checks) :]]
    if certifying.folder is not None:
        certificate_folder.write(certifying.folder, files, [certifying.source])
    return _concluded(checks, budget)


def _check_all(
    loaded: Model,
    kinds: list[str],
    options: Translating,
    question: EquivOptions,
    certifying: Certifying,
    budget: Budget,
    report: Report,
) -> dict[str, bytes]:
    """Reports a check for each kind. Returns the files of a certificate, if one is to be written."""
    model, circuits = source_and_circuits(under(loaded, None, options.raw), options.arithmetic, options.circuits)
    if certifying and not isinstance(model, Network):
        raise no_certificate(f"a model of kind {model.kind}", "it is for a network against its BNL program")
    files: dict[str, bytes] = {}
    proved: set[Lemma] = set()  # the translations share their operators
    for kind in kinds:
        progress(f"translating to {kind}")
        chosen = _options_for(model, kind, kinds, options, circuits)
        translation = translate_model(model, kind, **vars(chosen))
        if certifying:
            result, files = _certified(model, translation.model, question, certifying.recheck, budget)
        else:
            result = answer(model, _with_caveats_of(model, translation.model), question, budget, proved=proved)
        if len(kinds) == 1 and translation.model is model:
            result = with_caveats(result, {"translation": _UNTRANSLATED})
        if result.delay is None:
            result = replace(result, delay=translation.delay, precomputation=translation.precomputation)
        report(TranslationCheck(**vars(result), to=kind, blocks=bool(chosen.blocks)))
        del translation  # before the next is built
    return files if certifying.folder is not None else {}


def _options_for(
    model: Model, kind: str, kinds: list[str], options: Translating, circuits: "str | IntegerArithmetic | None"
) -> Translating:
    """For one of the kinds. The model is under its arithmetic already, and `circuits` are those of flat rules."""
    if blocks := _uses_blocks(model, kind, options):
        circuits = circuits_of_blocks(options.arithmetic, options.circuits) or circuits
    if kind != "network" and "network" in kinds:  # these two then describe that network
        options = replace(options, activation=None, format=None)
    return replace(options, arithmetic=None, circuits=circuits, blocks=blocks)


def _concluded(checks: list[TranslationCheck], budget: Budget) -> Proof:
    verdicts = {check.verdict for check in checks}
    verdict: Verdict = "refuted" if "refuted" in verdicts else "proved" if verdicts == {"proved"} else "unknown"
    reason = next(check.reason for check in checks if check.verdict == verdict)
    caveats = tuple(dict.fromkeys(text for check in checks for text in check.caveats))
    return Proof(verdict, tuple(checks), round(budget.elapsed, 3), reason, caveats, checks[0].arithmetic)


def _certifiable_route(to: str | Sequence[str] | None, options: Translating) -> str:
    if others := [kind for kind in ([] if to is None else _kinds(to, options)) if kind != "bnl"]:
        raise no_certificate(f"a translation to {others[0]}", "use --to bnl")
    if options.blocks is False or options.form or options.activation:
        raise no_certificate("a flat translation", "leave out --flat, --form and --activation")
    return "bnl"


def _certified(
    source: Model, translated: Model, question: EquivOptions, recheck: bool, budget: Budget
) -> tuple[Equivalence, dict[str, bytes]]:
    """It is the certificate's file that is proved, as it reads back."""
    from .model.io.blocks.writer import write_blocks
    from .verify.certificates.certifying import certifiable, certified

    written = parse(b"".join(write_blocks(translated)), ".bnl", Source("program.bnl"))
    network, program = certifiable(source, _with_caveats_of(source, written), question)
    result = answer(network, program, question, budget)
    return certified(result, network, program, question, recheck, budget, is_ours=True)


def _uses_blocks(model: Model, kind: str, options: Translating) -> bool:
    if options.blocks is not None:
        return options.blocks
    is_large = isinstance(model, Network) and len(model.sources) > _FLAT_WEIGHTS
    return is_large and kind in BLOCK_KINDS and options.form is None


def _with_caveats_of(source: Model, translated: Model) -> Model:
    """What a reader left out of the source is missing from its translation too."""
    if source.caveats.items() <= translated.caveats.items():
        return translated
    return replace(translated, caveats={**source.caveats, **translated.caveats})


def _kinds(to: str | Sequence[str] | None, options: Translating) -> list[str]:
    if to is None:
        return ["network"] if options.activation else ["sfc"] if options.form == "shallow" else ["bnl", "sc", "sfc"]
    names = [name.strip().lower().removeprefix(".") for name in (to.split(",") if isinstance(to, str) else to)]
    kinds = list(dict.fromkeys(_ALIASES.get(name, name) for name in names))
    for kind in kinds or [""]:
        if kind not in KINDS:
            raise InputError(
                f"cannot translate to {quote(kind)}{suggestion(kind, list(KINDS))}; use {', '.join(KINDS)}"
            )
    return kinds
