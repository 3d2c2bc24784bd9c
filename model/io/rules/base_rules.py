"""The base rules of a document, matched with their predicates."""

import numpy as np

from ...errors import quote
from ...execution.kernels import Array
from ...logic.boolean import INPUT
from ...logic.formulas import Formulas
from .document import Document
from .scanner import BASE


def base_rules(
    document: Document, predicates: int, complaint: str, readable: int | None = None
) -> tuple[Array, Formulas]:
    """Which predicates have a base rule, and the rules. Bodies may use only the names from index `readable` on."""
    statements = document.statements(BASE)
    heads = document.head_indices(statements)
    for row in np.flatnonzero((heads < 0) | (heads >= predicates))[:1]:
        name = document.heads(statements[row : row + 1])[0]
        raise document.error(statements[row, 1], f"{quote(name)} has a base rule but no induction rule; add one")
    for head in np.flatnonzero(np.bincount(heads) > 1)[:1]:
        raise document.duplicate(document.names[head], "has a base rule", *statements[heads == head, 1][:2])
    bodies = document.bodies(statements)
    limit = len(document.names) if readable is None else readable
    for at in np.flatnonzero((bodies.code >= 0) & (bodies.code < limit))[:1]:
        offset = statements[np.searchsorted(bodies.starts, at, "right") - 1, 1]
        raise document.error(offset, f"the base rule reads {quote(document.names[bodies.code[at]])}; {complaint}")
    return heads, bodies


def initial_values(document: Document, predicates: int) -> Array:
    heads, bodies = base_rules(document, predicates, "it must be true or false (an .sc file allows propositions)")
    initial = np.full(predicates, INPUT, np.int8)
    initial[heads] = bodies.evaluate(np.zeros(0))
    return initial
