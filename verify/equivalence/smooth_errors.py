"""Whether a difference that our polynomials show also holds for a runtime's own smooth functions.

The engines for circuits follow the graph to the letter. So their counterexample is run once more, on intervals that
hold whatever the runtime does within its leeway.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...model.execution.kernels import Array
from ...model.networks import Network
from ...model.numbers.doubles import unit_of
from ...model.numbers.values import Values
from ..arithmetics import smooth_activations
from ..networks.agreement import Agreement
from ..results import Equivalence, with_caveats
from .ports.relations import Relation
from .replay import Difference, Stimulus

Range = tuple[Fraction, Fraction]

_WITHIN = "the difference that was found is within the error of the runtime's own smooth functions"
_UNKNOWN = f"{_WITHIN}; use --compare within:EPS for a larger one, or --arithmetic paper to compare our polynomials"
_OF_POLYNOMIALS = f"{_WITHIN}, so it is shown only for our polynomials"


def beyond_smooth_errors(result: Equivalence, difference: Difference, relation: Relation) -> Equivalence:
    """Two networks are refuted only beyond the error. A program or circuit is meant to equal our polynomials, so it
    stays refuted, with a caveat."""
    found, sides = result.counterexample, (relation.pairing.left, relation.pairing.right)
    if found is None or not any(smooth_activations(side.model) for side in sides):
        return result
    if _holds(difference, relation, (found.trace[-1].left, found.trace[-1].right)):
        return result
    if all(side.words for side in sides):
        return replace(result, verdict="unknown", counterexample=None, reason=_UNKNOWN)
    return with_caveats(result, {"counterexample": _OF_POLYNOMIALS})


def netlist_caveats(network: Network, stimulus: Stimulus, round_: int, shown: Values | None) -> dict[str, str]:
    """The same for a netlist that shows these numbers for a round. None is a fault of its timing or its bits."""
    if not smooth_activations(network):
        return {}
    holds = network.output_rounds is not None  # or else its values decide when it prints
    if holds and shown is not None:
        ranges = _printed_ranges(network, stimulus, round_)
        holds = ranges is not None and any(not low <= x <= high for x, (low, high) in zip(shown, ranges, strict=True))
    return {} if holds else {"counterexample": _OF_POLYNOMIALS}


def _holds(difference: Difference, relation: Relation, shown: tuple[Values | None, Values | None]) -> bool:
    """`shown` is what each side printed, as numbers wherever its bits spell some."""
    sides, stimuli = (relation.pairing.left, relation.pairing.right), (difference.left, difference.right)
    smooth = [stimulus.model for stimulus in stimuli if smooth_activations(stimulus.model)]
    if any(model.output_rounds is None for model in smooth):  # its values decide when it prints
        return False
    if difference.untimely or None in difference.outputs[-1]:
        return True
    ranges = []
    for side, stimulus, output, values in zip(sides, stimuli, difference.outputs[-1], shown, strict=True):
        assert output is not None and values is not None
        model = stimulus.model
        if not (isinstance(model, Network) and model.graph.has_leeway):
            ranges.append([(value, value) for value in values])
        elif side.words and (printed := _printed_ranges(model, stimulus, output.round)) is not None:
            ranges.append(printed)
        else:
            return False
    return len(ranges[0]) != len(ranges[1]) or _surely_differ(ranges[0], ranges[1], relation.agreement)


def _surely_differ(left: list[Range], right: list[Range], agreement: Agreement) -> bool:
    gaps = [max(ours[0] - theirs[1], theirs[0] - ours[1]) for ours, theirs in zip(left, right, strict=True)]
    if agreement.tolerance is not None:
        return max(gaps) > agreement.tolerance
    other_label, ranked = any(gaps[k] > 0 for k in agreement.labels), agreement.ranked(len(left))
    if len(ranked) < 2 or (other_label and not agreement.margin):
        return other_label
    winner = max(ranked, key=lambda k: left[k][0])
    lead = left[winner][0] - max(left[k][1] for k in ranked if k != winner)
    is_beaten = max(right[k][0] for k in ranked) > right[winner][1]
    return lead > 0 and lead >= agreement.margin and (other_label or is_beaten)


def _printed_ranges(network: Network, stimulus: Stimulus, rounds: int) -> list[Range] | None:
    """What each output may be after so many rounds. None if that cannot be bounded."""
    from ..networks.bounds.bounder import Bounder
    from ..networks.grid import grid_of
    from ..networks.joint import Joint

    fmt, grid = network.format, grid_of(network.format)
    bounder = Bounder(Joint([network.graph], grid), thorough=True)
    ends = np.zeros((2, len(network.names)))

    def assign(nodes: Array, ordinals: Array) -> None:
        ends[:, nodes] = grid.enclosure(ordinals, False), grid.enclosure(ordinals, True)

    def given(values: Values) -> Array:
        return np.array([fmt.nearest(value) for value in values], np.int64)

    def bounded(words: Array) -> Array | None:
        if not bounder.bound_words(ends[0, network.given], ends[1, network.given]):
            return None
        states = bounder.states[bounder.joint.places[0][words]]
        return np.stack([states["low"], states["high"]])

    if not network.feedforward:
        assign(np.arange(len(network.names)), network.initial)
    assign(network.inputs, given(stimulus.input))
    for round_ in range(0 if network.feedforward else rounds + 1):
        if stimulus.stream:
            assign(network.stream, given(stimulus.row(round_)))
        if round_ < rounds:
            if (after := bounded(network.graph.results[network.held])) is None:
                return None
            ends[:, network.held] = after
    printed = bounded(network.graph.printed) if network.feedforward else ends[:, network.outputs]
    unit = unit_of(network.output_format)
    return (
        None if printed is None else [(Fraction(low) * unit, Fraction(high) * unit) for low, high in printed.T.tolist()]
    )
