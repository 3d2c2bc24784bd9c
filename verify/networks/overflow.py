"""Overflow in a feedforward network: under a runtime's arithmetic it has to be ruled out, or it is the answer."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...model.errors import InternalError, quote
from ...model.networks import Network
from ...model.networks.choosing import under
from ...model.networks.machine import end_of
from ...model.numbers.decimals import roughly
from ...model.numbers.values import Values, show_value
from ..side_names import side_phrases
from .boxes import Boxes
from .cells.coarse import coarsened
from .coverage import Coverage
from .grid import grid_of
from .question import BoxQuestion
from .scheduling.cases import Case


def first_overflow(network: Network, input: Values) -> str | None:
    """Where a feedforward network first overflows on an input, which need not be of its format."""
    fmt = network.format
    for name, value in zip(network.input_names, input, strict=True):
        if fmt.overflows(value):
            return f"input {quote(name)} overflows: it is {roughly(value)}, and {end_of(fmt, value)}"
    return network.start(tuple(map(fmt.round, input))).overflow


def overflow_cases(networks: Sequence[Network], coverage: Coverage) -> Iterator[Case]:
    """One for each network that does not saturate, over all values of the widest format in the covered box."""
    grid = grid_of(coverage.grid.formats[0])
    box = coverage.grid.ordinals(0, coverage.box[0]), coverage.grid.ordinals(0, coverage.box[1])
    for network in networks:
        if not network.saturates:
            own_grid, own_box = coarsened([network], grid, box)
            yield Case(partial(BoxQuestion, [network], own_grid, own_box, None), Boxes.of(own_box))


def past_the_format(networks: Sequence[Network], coverage: Coverage) -> Values | None:
    """An input of the domain that is itself too large for a network which does not saturate."""
    formats = [network.format for network in networks if not network.saturates]
    if not formats:
        return None
    modest, ends = coverage.grid.values(np.clip(0, *coverage.box)), map(coverage.grid.values, coverage.box)
    for place, number in (pair for end in ends for pair in enumerate(end)):
        if any(fmt.overflows(number) for fmt in formats):
            return (*modest[:place], number, *modest[place + 1 :])
    input = coverage.overflowing()
    return input if input is not None and any(fmt.overflows(x) for fmt in formats for x in input) else None


def replayed_overflow(left: Network, right: Network, input: Values, arithmetic: str | None, coverage: Coverage) -> str:
    """`arithmetic` is the one in which the search saw it, which matters only under `any`."""
    for side, network in zip(side_phrases(left, right), (left, right), strict=True):
        shown = under(network, arithmetic or "sequential") if network.arithmetic.members else network
        if not network.saturates and (found := first_overflow(shown, input)) and coverage.asks_for(input):
            return f"{side}{f', under {shown.arithmetic.name}' * (shown is not network)}, {found}"
    raise InternalError(f"the overflow on {', '.join(map(show_value, input))} does not replay")
