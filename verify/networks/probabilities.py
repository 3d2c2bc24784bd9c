"""Whether different scores make different probabilities, and a search for an input on which they do."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...model.errors import InputError
from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.networks import Network
from ...model.numbers.doubles import to_double, to_doubles
from ...model.numbers.values import Values
from ..results import Counterexample
from .agreement import Agreement
from .coverage import Coverage
from .softmax import refusal

_NOISE = 2.0**-17  # a hundred roundings in fp32, for the steps of a runtime's own Softmax
_FLUSHED = 2.0**-100  # a runtime may give 0 for less
_GENERATIONS, _PARENTS = 16, 8
_PRODUCTS = 2e7  # for one generation


def confirmed(found: Counterexample, left: Network, right: Network, agreement: Agreement) -> Counterexample | None:
    """A counterexample on the scores, with a note of the real outputs, if those break the agreement beyond doubt."""
    if found.left is None or found.right is None:
        return found  # one side prints, and the other never does
    ours, theirs = _outputs(left, _shifted(left, found.left)), _outputs(right, _shifted(right, found.right))
    if not _clearness(ours, theirs, (left, right), agreement)[0] > 1:
        return None
    names = left.output_names
    if agreement.tolerance is None:
        fact = f"the maximum is {names[int(ours.argmax())]} on the left, {names[int(theirs.argmax())]} on the right"
    else:
        k = int(_gaps(ours, theirs, (left, right), agreement.tolerance).argmax())
        fact = f"{names[k]} is about {ours[0, k]:.7g} on the left, {theirs[0, k]:.7g} on the right"
    return replace(found, note=f"these are the scores; after the Softmax, {fact}")


def unconfirmed(agreement: Agreement) -> InputError:
    return refusal(
        f"the scores differ, but no input was found on which that breaks --compare {agreement} after the final "
        "Softmax, which is left off"
    )


def clearest_input(
    left: Network, right: Network, coverage: Coverage, start: Values, agreement: Agreement, budget: Budget
) -> Values:
    """Of the inputs tried, a small one on which the real outputs disagree, or else the nearest to that.

    The scores differ at `start`.
    """
    grid, (low, high), random = coverage.grid, coverage.box, np.random.default_rng(0)
    count = int(np.clip(_PRODUCTS / (len(left.sources) + len(right.sources) + 1), 16, 512))
    least, most = grid.enclosure(low, False), grid.enclosure(high, True)

    def scattered(centres: Array) -> Array:
        scale = np.minimum(most - least, 16 + np.abs(centres)) * 2.0 ** random.uniform(-16, 0, (count, 1))
        return np.asarray(centres + scale * random.normal(size=(count, len(low))))

    first = np.array([[to_double(x) for x in start]])
    modest = np.clip(random.normal(size=(count, len(low))) * 2.0 ** random.uniform(-4, 8, (count, 1)), least, most)
    even = least + (most - least) * random.random((count, len(low)))
    tried = np.concatenate([first * 2.0 ** -np.arange(0, 128, 4)[:, None], scattered(first), modest, even])
    for _ in range(_GENERATIONS):
        budget.check()
        points = np.clip(grid.near(tried), low, high)
        outputs = [_outputs(network, _scores(network, coverage, points)) for network in (left, right)]
        clearness = np.nan_to_num(_clearness(outputs[0], outputs[1], (left, right), agreement))
        if len(clear := points[clearness > 2]):
            return grid.values(clear[np.abs(clear).max(axis=1, initial=0).argmin()])
        best = points[np.argsort(-clearness, kind="stable")[:_PARENTS]]
        tried = np.concatenate([grid.doubles(best), scattered(grid.doubles(random.choice(best, count)))])
    return grid.values(best[0])


def _scores(network: Network, coverage: Coverage, points: Array) -> Array:
    state = np.zeros((len(points), len(network.names)), np.int64)
    state[:, network.inputs] = coverage.grid.ordinals(coverage.grid.formats.index(network.format), points)
    return to_doubles(network.format, network.next_states(state)[:, network.outputs])


def _shifted(network: Network, scores: Values) -> Array:
    """One row, each group less its maximum. That is done exactly, since float64 could lose the differences."""
    shifted = list(scores)
    for group in network.softmax:
        greatest = max(scores[k] for k in group.outputs)
        for k in group.outputs:
            shifted[k] -= greatest
    return np.clip([[to_double(x) for x in shifted]], -1e300, 1e300)


def _outputs(network: Network, scores: Array) -> Array:
    """What the file gives, for rows of scores."""
    outputs = scores.copy()
    for group in network.softmax:
        own = scores[:, group.outputs]
        own = own - own.max(axis=1, keepdims=True)
        logarithms = own - np.log(np.exp(own).sum(axis=1, keepdims=True))
        outputs[:, group.outputs] = logarithms if group.log else np.exp(logarithms)
    largest = to_double(network.format.largest)
    saturated: Array = np.clip(outputs, -largest, largest)
    return saturated


def _doubt(network: Network, outputs: Array) -> Array:
    """How far rounding into the format, and a runtime's own error, could move each output."""
    fmt = network.float_format("a Softmax")
    doubt: Array = np.abs(outputs) * 2.0**-50 + 1e-300
    for group in network.softmax:
        absolute = max(to_double(fmt.value(1)), _NOISE if group.log else _FLUSHED)
        doubt[:, group.outputs] = np.abs(outputs[:, group.outputs]) * (0.5 / fmt.lead + _NOISE) + absolute
    return doubt


def _gaps(ours: Array, theirs: Array, networks: tuple[Network, Network], tolerance: Fraction) -> Array:
    gaps: Array = np.abs(ours - theirs) / (
        to_double(tolerance) + _doubt(networks[0], ours) + _doubt(networks[1], theirs)
    )
    return gaps


def _clearness(ours: Array, theirs: Array, networks: tuple[Network, Network], agreement: Agreement) -> Array:
    """For each row, a number that is above 1 only if the agreement is broken beyond doubt."""
    if agreement.tolerance is not None:
        widest: Array = _gaps(ours, theirs, networks, agreement.tolerance).max(axis=1)
        return widest
    leads: list[Array] = []
    for network, outputs in zip(networks, (ours, theirs), strict=True):
        ranked = np.sort(outputs, axis=1)
        margin = 0.0 if leads else to_double(agreement.margin)
        leads.append((ranked[:, -1] - ranked[:, -2]) / (margin + 2 * _doubt(network, outputs).max(axis=1)))
    return np.where(ours.argmax(axis=1) != theirs.argmax(axis=1), np.minimum(*leads), 0)
