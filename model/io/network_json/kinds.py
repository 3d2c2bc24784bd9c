"""The nodes of a `.json` network that are no sums: their names in a file, and what each must look like."""

from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError, quote, suggestion
from ...networks import SumKind


class _Form(NamedTuple):
    name: str
    sources: int | None  # None for any number from one on
    has_labels: bool = False  # its weights are the values that it gives; otherwise they are 1


FORMS = {
    SumKind.MAXIMUM: _Form("maximum", None),
    SumKind.PRODUCT: _Form("product", 2),
    SumKind.ARGMAX: _Form("argmax", None, has_labels=True),
    SumKind.QUOTIENT: _Form("quotient", 2),
    SumKind.ROOT: _Form("root", 1),
}


def kind_named(name: str, written: list[Fraction], rounded: list[Fraction], has_bias: bool) -> SumKind:
    """Refuses a node with numbers that its kind would ignore or change. The lists hold its weights."""
    kinds = {"sum": SumKind.DENSE} | {form.name: kind for kind, form in FORMS.items()}
    if name not in kinds:
        raise InputError(f"unknown kind {quote(name)}{suggestion(name, list(kinds))}; use {', '.join(kinds)}")
    if (form := FORMS.get(kinds[name])) is None:
        return kinds[name]
    if not written or form.sources not in (None, len(written)):
        wanted = "at least 1" if form.sources is None else form.sources
        raise InputError(f'"from" names {len(written)} of its sources, but the kind {name} takes {wanted}')
    if has_bias:
        raise InputError(f'the kind {name} has no "bias"; add it in a node that reads this one')
    if not form.has_labels and set(written) != {1}:
        raise InputError(f'the kind {name} has no weights; give each node in "from" the weight 1')
    if written != rounded:
        raise InputError(f"the format lacks one of its {'labels' if form.has_labels else 'weights'}; use a wider one")
    return kinds[name]
