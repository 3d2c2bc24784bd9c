"""From bounds on the differences of a group's scores to bounds on its results, in float64.

The first axis of every array counts boxes or samples. Scores are real numbers here, already multiplied by any beta.
"""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from ....model.numbers.doubles import to_double
from .allowance import Softmax
from .doubles import SLACK, exp, greatest_mean, log, log_sum_exp, raised

_LOWEST_FLOOR = -1e250
_WIDEST_SHIFT = 100.0  # of a probability's logit; one further says no more than the ranges do


class Results(NamedTuple):
    """A group's true results t lie from `least` to `most`, and what the runtime gives from `low` to `high`.

    That is at most up × t + over, and at least down × t - under. Nothing is known where it may have `overflowed`.
    """

    log_low: Array  # of the true probabilities
    log_high: Array
    least: Array
    most: Array
    low: Array
    high: Array
    up: float
    down: float
    over: Array
    under: Array
    overflowed: Array


def results_between(softmax: Softmax, log_low: Array, log_high: Array) -> Results:
    """The error is widened a little, so that it covers float64's own in these steps."""
    relative, absolute = float(softmax.relative) + SLACK, float(softmax.absolute) * (1 + SLACK)
    floor, ceiling = max(to_double(softmax.floor), _LOWEST_FLOOR), float(softmax.ceiling)
    near_ceiling = float(softmax.near_ceiling) * (1 - SLACK)
    log_low, log_high = np.maximum(log_low, 2 * _LOWEST_FLOOR), np.clip(log_high, 2 * _LOWEST_FLOOR, 0.0)
    least, most = (log_low, log_high) if softmax.log else (exp(log_low), exp(log_high))
    up, down = (1 - relative, 1 + relative) if softmax.log else (1 + relative, 1 - relative)
    low, high = least * down - absolute, most * up + absolute
    over = absolute + np.maximum(floor - least * up, 0.0) + SLACK * abs(floor) * (least < floor / 2)
    under = absolute + np.maximum(most * (down + SLACK) - near_ceiling, 0.0) * (not softmax.log)
    may_overflow = softmax.overflows or floor == _LOWEST_FLOOR
    overflowed = np.asarray((~(low >= floor) if may_overflow else np.isnan(low)).any(axis=-1))
    low, high = np.clip(low, floor, near_ceiling), np.clip(high, floor, ceiling)
    return Results(log_low, log_high, least, most, low, high, up, down, over, under, overflowed)


def results_of_scores(softmax: Softmax, differences: Array, doubt: Array) -> Results:
    """`differences` are the scores less the greatest, each within `doubt` and a few roundings."""
    logarithms = differences - log_sum_exp(differences)[..., None]
    return results_between(softmax, -raised(2 * doubt - logarithms), raised(logarithms + 2 * doubt))


def results_of_rises(softmax: Softmax, rises: Array) -> Results:
    """Score j less score i is at most rises[:, i, j]. Probability i is 1 / Σ exp(that), which falls with each."""
    return results_between(softmax, -raised(log_sum_exp(rises)), raised(-log_sum_exp(falls_of(rises))))


def falls_of(rises: Array) -> Array:
    """At [:, i, j], the least that score j less score i can be."""
    falls: Array = -rises.swapaxes(-1, -2)
    return falls


def greatest_lead(is_log: bool, ahead: Array, behind: Array, gains: Array) -> Array:
    """By how much each true result of one network can exceed that of another, given the rises of both.

    gains[:, i, j] bounds how much more score j less score i is in the network behind than in the one ahead. So the sum
    under probability i is larger there by at most the mean of exp(gain), weighted by the terms of the one ahead.
    That bounds the difference of the logarithms; and without the term i, that of the logits.
    """
    own = np.eye(gains.shape[-1], dtype=bool) & (not is_log)

    def others(powers: Array) -> Array:
        return np.where(own, -np.inf, powers)

    greatest = others(gains).max(axis=-1)
    factors = exp(np.maximum(others(gains) - greatest[..., None], -300.0))
    mean = greatest_mean(factors, others(falls_of(ahead)), others(ahead))
    shift = raised(greatest + log(np.maximum(mean, 1e-200)))
    if is_log:
        return shift
    low, high = -raised(log_sum_exp(others(behind))), raised(-log_sum_exp(others(falls_of(behind))))
    top, step = raised(-log_sum_exp(others(falls_of(ahead)))), np.clip(shift, 0.0, _WIDEST_SHIFT)
    # A step of the logit moves a probability most where it straddles 0, and gains nothing past the top.
    worst = np.clip(np.minimum(-step / 2, top - step), low, high)
    return np.where(shift < _WIDEST_SHIFT, _sigmoid(np.minimum(worst + step, top)) - _sigmoid(worst), 1.0) + SLACK


def _sigmoid(logits: Array) -> Array:
    probabilities: Array = 1 / (1 + exp(-logits))
    return probabilities
