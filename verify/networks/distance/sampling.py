"""The difference between two networks at sampled inputs, for a picture. It proves nothing."""

from dataclasses import dataclass

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks import Network
from ....model.networks.choosing import under
from ....model.numbers.doubles import to_double, unit_of
from ....model.numbers.floats import FloatFormat
from ....model.questions.domains import EVERYWHERE, Domain
from ...results import Gap
from ..coverage import cover
from ..grid import grid_of
from ..probabilities.allowance import softmaxes_of
from ..runners import Runner

_PRODUCTS = 3e8  # for each of the ranking, the slice and the profiles
_LEAST_SAMPLES, _MOST_SAMPLES = 256, 160**2
_CURVE, _SWEEP, _BINS, _PROFILES = 2_000, 33, 32, 4
_BATCH = 2**21  # numbers in the inputs of one run
HUGE = 1e150  # sizes are cut here, so that sums and scales of them stay finite


@dataclass(frozen=True)
class Axis:
    """An input that varies."""

    name: str
    values: Array  # those that were sampled, ascending
    witness: float
    stretched: bool  # they are spread over the powers of ten, as the range reaches an end of the format


@dataclass(frozen=True)
class Landscape:
    """Each difference is the largest over the outputs."""

    axes: tuple[Axis, ...]  # at most two; all other inputs are as in the witness
    differences: Array  # with a dimension for each axis
    varying: int  # how many inputs the domain lets vary
    ranked: int  # how many of them were tried as axes
    profiles: tuple[tuple[Axis, Array], ...]  # by an input's value, the most among random inputs from all the domain
    random_inputs: int


def landscape(left: Network, right: Network, domain: Domain | None, witness: Gap, scores: bool) -> Landscape:
    """The networks are feedforward, and run in the witness's arithmetics. The same question gets the same samples."""
    sampler = _Sampler(left, right, domain, witness, scores)
    varying = np.flatnonzero(sampler.low < sampler.high)
    ranked = sampler.by_influence(varying) if len(varying) > 2 else varying
    steps = min(_CURVE, sampler.samples) if len(varying) == 1 else int(sampler.samples**0.5)
    shown = np.sort(ranked[:2])
    ticks = [sampler.ticks(input, steps) for input in shown]
    moved = np.array([each.ravel() for each in np.meshgrid(*ticks, indexing="ij")], np.int64)
    differences = sampler.moving(shown, moved).reshape([len(each) for each in ticks]) if ticks else np.zeros(())
    profiles = sampler.profiles(ranked[:_PROFILES]) if len(varying) > 2 else ()
    axes = tuple(map(sampler.axis, shown, ticks))
    return Landscape(axes, differences, len(varying), len(ranked), profiles, sampler.samples * bool(profiles))


class _Sampler:
    """Points are columns of indices of the grid."""

    def __init__(self, left: Network, right: Network, domain: Domain | None, witness: Gap, scores: bool) -> None:
        coverage = cover(domain or EVERYWHERE, [left.format], left.input_names)
        self.grid, (self.low, self.high) = coverage.grid, coverage.box
        self.names, self.scores, self.unit = left.input_names, scores, to_double(unit_of(left.format))
        self.witness = np.array([left.format.ordinal(value) for value in witness.input], np.int64)
        at_an_end = np.maximum(-self.low, self.high) == self.grid.top
        self.stretched = at_an_end & (isinstance(left.format, FloatFormat) and left.format.largest > 1_000)
        sides = under(left, witness.arithmetic), under(right, witness.right_arithmetic)
        self.runners = [Runner(network, self.grid) for network in sides]
        cost = sum(runner.cost(overhead=1) for runner in self.runners)
        self.samples = int(np.clip(_PRODUCTS / cost, _LEAST_SAMPLES, _MOST_SAMPLES))

    def at_shares(self, inputs: Array, shares: Array) -> Array:
        """For each input, the indices at these shares of its range."""
        low, high, stretched = self.low[inputs, None], self.high[inputs, None], self.stretched[inputs, None]
        first, last = (np.clip(self.grid.doubles(end), -HUGE, HUGE) for end in (low, high))
        wide = np.sinh(np.arcsinh(first) * (1 - shares) + np.arcsinh(last) * shares)
        return np.clip(self.grid.near(np.where(stretched, wide, first * (1 - shares) + last * shares)), low, high)

    def ticks(self, input: int, count: int) -> Array:
        spread = self.at_shares(np.array([input]), np.linspace(0, 1, count))
        return np.unique(np.append(spread, [self.low[input], self.witness[input], self.high[input]]))

    def axis(self, input: int, ticks: Array) -> Axis:
        values = np.clip(self.grid.doubles(np.append(ticks, self.witness[input])) * self.unit, -HUGE, HUGE)
        return Axis(self.names[input], values[:-1], float(values[-1]), bool(self.stretched[input]))

    def by_influence(self, inputs: Array) -> Array:
        """Those first that, moved alone, change the witness's difference most on average. Of very many, only some."""
        steps = int(np.clip(self.samples // len(inputs), 2, _SWEEP))
        inputs = inputs[:: -(-len(inputs) * steps // (8 * self.samples))]
        sweeps = self.at_shares(inputs, np.linspace(0, 1, steps)).reshape(1, -1)
        changes = self.moving(np.repeat(inputs, steps)[None], sweeps) - self.differences(self.witness[:, None])
        ranked: Array = inputs[np.argsort(-np.abs(changes).reshape(-1, steps).mean(axis=1), kind="stable")]
        return ranked

    def moving(self, inputs: Array, moved: Array) -> Array:
        """The differences at the witness, with the `inputs` changed to each column of `moved`."""
        rows, found = np.broadcast_to(inputs.reshape(len(moved), -1), moved.shape), []
        for batch in self._batches(moved.shape[1]):
            points = np.repeat(self.witness[:, None], len(batch), axis=1)
            points[rows[:, batch], np.arange(len(batch))] = moved[:, batch]
            found.append(self.differences(points))
        return np.concatenate(found)

    def profiles(self, inputs: Array) -> tuple[tuple[Axis, Array], ...]:
        random, every = np.random.default_rng(0), np.arange(len(self.witness))
        ticks = [self.ticks(input, _BINS) for input in inputs]
        greatest = [np.full(len(each), np.nan) for each in ticks]
        for batch in self._batches(self.samples):
            points = self.at_shares(every, random.random((len(every), len(batch))))
            bins = [random.integers(len(each), size=len(batch)) for each in ticks]
            points[inputs] = [each[chosen] for each, chosen in zip(ticks, bins, strict=True)]
            differences = self.differences(points)
            for most, chosen in zip(greatest, bins, strict=True):
                np.fmax.at(most, chosen, differences)
        return tuple(zip(map(self.axis, inputs, ticks), greatest, strict=True))

    def differences(self, points: Array) -> Array:
        ours, theirs = (self._outputs(runner, points) for runner in self.runners)
        largest: Array = np.abs(ours - theirs).max(axis=0, initial=0)
        return largest

    def _batches(self, count: int) -> list[Array]:
        return np.array_split(np.arange(count), min(count, -(-count * len(self.witness) // _BATCH)))

    def _outputs(self, runner: Runner, points: Array) -> Array:
        printed, network = runner.graph.printed, runner.network
        ordinals, _ = runner.batch.run(self.grid.ordinals(0, points), printed)
        outputs = runner.batch.doubles(printed, ordinals) * to_double(unit_of(network.output_format))
        outputs = np.clip(outputs, -HUGE, HUGE)
        for softmax in () if self.scores else softmaxes_of(network):
            rows, grid, unit = list(softmax.outputs), grid_of(softmax.format), to_double(unit_of(softmax.format))
            shifted = (outputs[rows] - outputs[rows].max(axis=0)) * float(softmax.beta)
            logarithms = shifted - np.log(np.exp(shifted).sum(axis=0))
            outputs[rows] = grid.doubles(grid.near((logarithms if softmax.log else np.exp(logarithms)) / unit)) * unit
        return np.asarray(outputs)
