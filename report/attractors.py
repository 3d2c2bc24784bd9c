"""Attractors in words and as CSV."""

import csv
import io
from dataclasses import replace

from ..model.numbers.values import show_value
from ..model.results import to_json
from ..verify.attractors.results import Attractor, Attractors
from .headlines import headline

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def attractors_headline(result: Attractors) -> str:
    return headline("attractors", to_json(replace(result, attractors=())))  # the list is long, and no part of it


def basin_share(result: Attractors, attractor: Attractor) -> str:
    assert attractor.basin is not None and result.initial_states
    share = attractor.basin / result.initial_states
    if share < 0.001:
        return "<0.1%"
    return ">99.9%" if attractor.basin < result.initial_states and share > 0.999 else f"{share:.1%}"


def attractors_csv(result: Attractors) -> bytes:
    """A row for each state of each listed attractor. A name that a spreadsheet would run gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    names = ["'" * name.startswith(_FORMULA_STARTS) + name for name in result.variables]
    writer.writerow(["attractor", "length", "basin", "round", *names])
    for number, attractor in enumerate(result.attractors, 1):
        for step, state in enumerate(attractor.states):
            writer.writerow([number, attractor.length, attractor.basin, step, *map(show_value, state)])
    return text.getvalue().encode()
