"""The options of `equiv`, checked before any work."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...model.errors import InputError, quote
from ...model.io.domains import DomainLike, parse_domain
from ...model.numbers.encodings import ENCODINGS
from ...model.questions.domains import Domain
from ..engines.names import BACK_ENDS, require_engine

if TYPE_CHECKING:
    from ..evidence import Evidence


@dataclass(frozen=True)
class EquivOptions:
    encoding: str | None = None
    engine: str = "auto"
    domain: Domain | None = None
    compare: str = "exact"
    strong: bool = False
    scores: bool = False

    def needs_product(self, evidence: "Evidence") -> bool:
        """Whether only the general engines, on one product of the two models, can give what is asked for."""
        return self.strong or self.engine not in BACK_ENDS or evidence.wants_witness


def checked_question(
    encoding: str | None, engine: str, domain: DomainLike | None, compare: str, strong: bool, scores: bool = False
) -> EquivOptions:
    require_engine(engine)
    if encoding is not None and encoding not in ENCODINGS:
        raise InputError(f"unknown encoding {quote(encoding)}; use onehot or binary")
    if strong and compare != "exact":
        raise InputError("strong equivalence compares exactly; leave out --compare or --strong")
    return EquivOptions(encoding, engine, None if domain is None else parse_domain(domain), compare, strong, scores)
