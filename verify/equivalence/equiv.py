"""The options of `equiv`, checked before any work."""

from ...model.errors import InputError, quote
from ...model.io.domains import DomainLike, parse_domain
from ...model.numbers.encodings import ENCODINGS
from ..engines.names import require_engine
from .question import EquivOptions


def checked_question(
    encoding: str | None, engine: str, domain: DomainLike | None, compare: str, strong: bool, scores: bool = False
) -> EquivOptions:
    require_engine(engine)
    if encoding is not None and encoding not in ENCODINGS:
        raise InputError(f"unknown encoding {quote(encoding)}; use onehot or binary")
    if strong and compare != "exact":
        raise InputError("strong equivalence compares exactly; leave out --compare or --strong")
    return EquivOptions(encoding, engine, None if domain is None else parse_domain(domain), compare, strong, scores)
