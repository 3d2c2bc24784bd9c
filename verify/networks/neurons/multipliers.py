"""Finding good multipliers, for many cases at once. Nothing here is trusted: `proof` evaluates what it finds.

A hinge is replaced by its chord where the bound grows with it, and else by a line through 0 whose slope is free. A sum
that is held to one side of 0 gets a price. Slopes and prices then follow the bound's gradient, by Adam's rule. This is
the method of α,β-CROWN (Xu et al., 2021; Wang et al., 2021). Arrays have a row for each unit and a column a case.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from .network import Ends, Relaxed

_SLOPE_STEP, _PRICE_STEP = 0.25, 0.15
_LAST_STEP = 0.15  # as a share of the first
_MOMENTUM, _MEMORY = 0.6, 0.95
_NUMBERS_AT_ONCE = 60_000  # in one array of a batch, so that all of them stay in the cache
REAL = np.float32

_thread_pools = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    """Work is spread over processes, so BLAS gets no threads. A number that overflows only spoils a suggestion."""
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


class Setting(NamedTuple):
    slopes: Array
    prices: Array


class Tuned(NamedTuple):
    """The best that was seen for each case, and the state of the last step."""

    estimates: Array  # of the bounds
    multipliers: Array
    setting: Setting
    pulls: Array  # how fast the bound grows with each unit's value
    sums: Array  # on average, where the relaxation was greatest
    values: Array
    corners: Array  # the free variables there, from 0 to 1


class Dense:
    """A relaxed network in float32, with its free variables running from 0 to 1."""

    def __init__(self, network: Relaxed) -> None:
        self.network, self.free = network, network.free
        self.batch = int(np.clip(_NUMBERS_AT_ONCE // (network.units + network.free // 8), 32, 512))
        scale = np.concatenate([network.free_high - network.free_low, np.ones(network.units)])
        start = np.concatenate([network.free_low, np.zeros(network.units)])
        self.layers = [k._replace(weights=(k.weights * scale[k.reads]).astype(REAL)) for k in network.layers]
        moved = np.concatenate([layer.weights @ start[layer.reads] for layer in network.layers])
        self.constant = (network.constant + moved).astype(REAL)[:, None]
        self.part: tuple[Array, Array] | None = None  # where each case's free variables start, and how far they go
        self._relax(network.ends)

    def within(self, ends: Ends) -> "Dense":
        """The same with narrower ends, which may differ from case to case."""
        narrow, own = copy(self), self.network.ends
        width = np.maximum(own.free_high - own.free_low, 1e-300)
        start, length = (ends.free_low - own.free_low) / width, (ends.free_high - ends.free_low) / width
        narrow.part = start.astype(REAL), length.astype(REAL)
        narrow._relax(ends)
        return narrow

    def _relax(self, ends: Ends) -> None:
        low, high, self.error = (end.astype(REAL) for end in (ends.low, ends.high, ends.error))
        self.is_on = ~self.network.is_hinge[:, None] | (low >= 0)
        self.unstable = ~self.is_on & (high > 0)
        self.chord = np.where(self.unstable, high / np.where(self.unstable, high - low, 1), self.is_on)
        self.height = -low * self.chord * self.unstable  # of the chord, at 0

    def first_setting(self, cases: int) -> Setting:
        zeros = np.zeros((len(self.chord), cases), REAL)
        return Setting(zeros + self.chord.round(), zeros)

    def pull_back(self, layer: int, multipliers: Array, pulls: Array) -> None:
        _, reads, weights = self.layers[layer]
        if any(reads.start < later.reads.stop and later.reads.start < reads.stop for later in self.layers[layer + 1 :]):
            pulls[reads] += weights.T @ multipliers
        else:
            np.matmul(weights.T, multipliers, out=pulls[reads])

    def clear(self, pulls: Array) -> None:
        """Ready for `pull_back`. Where the first layer alone reads the free variables, it overwrites theirs."""
        alone = all(layer.reads.start >= self.free for layer in self.layers[1:])
        pulls[self.free if alone and self.layers[0].reads == slice(0, self.free) else 0 :] = 0


class _Cases:
    def __init__(self, dense: Dense, aims: Array, sides: Array) -> None:
        self.dense, self.aims, self.sides = dense, aims.astype(REAL), sides.astype(REAL)
        loose = dense.unstable & (sides == 0)
        self.least = (dense.is_on | (dense.unstable & (sides > 0))).astype(REAL)
        self.most = self.least + loose
        self.chord, self.height = self.least + loose * dense.chord, loose * dense.height
        self.pulls = np.zeros((dense.free + len(aims), aims.shape[1]), REAL)
        self.variables = np.zeros_like(self.pulls)
        self.multipliers, self.sums, self.slopes, self.rising = (np.zeros(aims.shape, REAL) for _ in range(4))

    def estimate(self, setting: Setting) -> Array:
        """Substitute backwards, and then run the chosen lines forwards from the corner where the bound is reached."""
        dense, free = self.dense, self.dense.free
        direct, pulls = self.aims + setting.prices * self.sides, self.pulls
        dense.clear(pulls)
        to_chord = self.chord - setting.slopes
        for number in reversed(range(len(dense.layers))):
            own = dense.layers[number].units
            pull, slopes, multipliers = pulls[free:][own], self.slopes[own], self.multipliers[own]
            np.greater(pull, 0, out=self.rising[own], casting="unsafe")
            np.multiply(self.rising[own], to_chord[own], out=slopes)
            slopes += setting.slopes[own]
            np.multiply(slopes, pull, out=multipliers)
            multipliers += direct[own]
            dense.pull_back(number, multipliers, pulls)
        np.greater(pulls[:free], 0, out=self.variables[:free], casting="unsafe")
        if dense.part is not None:
            self.variables[:free] = dense.part[0] + dense.part[1] * self.variables[:free]
        shifts = (self.multipliers > 0) * (2 * dense.error) + (dense.constant - dense.error)
        heights = self.rising * self.height
        for own, reads, weights in dense.layers:
            sums, values = self.sums[own], self.variables[free:][own]
            np.matmul(weights, self.variables[reads], out=sums)
            sums += shifts[own]
            np.multiply(sums, self.slopes[own], out=values)
            values += heights[own]
        estimates: Array = np.einsum("uc,uc->c", direct, self.sums)
        return estimates

    def price_scale(self) -> Array:
        """About how large a useful price is: as large as the pulls in its layer."""
        scale = np.abs(self.pulls[self.dense.free :]) + np.abs(self.aims)
        for layer in self.dense.layers:
            own = scale[layer.units]
            own += np.sqrt((own * own).mean(axis=0))
        return scale


class _Adam:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean, self.square, self.count = np.zeros(shape, REAL), np.full(shape, 1e-30, REAL), 0

    def step(self, gradient: Array, size: float) -> Array:
        """Overwrites the gradient."""
        self.count += 1
        self.mean *= _MOMENTUM
        self.mean += gradient
        self.square *= _MEMORY
        self.square += np.square(gradient, out=gradient)
        size *= (1 - _MOMENTUM) / (1 - _MOMENTUM**self.count) * ((1 - _MEMORY**self.count) / (1 - _MEMORY)) ** 0.5
        step = np.divide(self.mean, np.sqrt(self.square, out=gradient), out=gradient)
        step *= size
        return step


def tuned(dense: Dense, aims: Array, sides: Array, start: Setting, steps: int, pace: float, budget: Budget) -> Tuned:
    """Multipliers for `proved_bounds`, with the same aims and sides."""
    cases, is_priced = _Cases(dense, aims, sides), bool(sides.any())
    setting = Setting(np.clip(start.slopes.astype(REAL), cases.least, cases.most), start.prices.astype(REAL))
    best = cases.estimate(setting)
    multipliers, scale = cases.multipliers.copy(), cases.price_scale() if is_priced and steps else 0.0
    sums, values = cases.sums.copy(), cases.variables[dense.free :].copy()
    for_slopes, for_prices = _Adam(aims.shape), _Adam(aims.shape)
    for step in range(steps):
        if not budget.remaining:
            break
        size = pace * _LAST_STEP ** (step / steps)
        slopes, prices = setting
        slopes -= for_slopes.step(np.minimum(cases.pulls[dense.free :], 0) * cases.sums, size * _SLOPE_STEP)
        np.minimum(np.maximum(slopes, cases.least, out=slopes), cases.most, out=slopes)
        if is_priced:
            prices -= for_prices.step(cases.sides * cases.sums, size * _PRICE_STEP) * scale
            np.maximum(prices, 0, out=prices)
        estimates = cases.estimate(setting)
        np.copyto(multipliers, cases.multipliers, where=estimates < best)
        best = np.fmin(best, estimates)
        if 2 * step >= steps:
            share = 1 / (step - (steps + 1) // 2 + 1)
            sums += share * (cases.sums - sums)
            values += share * (cases.variables[dense.free :] - values)
    return Tuned(best, multipliers, setting, cases.pulls[dense.free :], sums, values, cases.variables[: dense.free])
