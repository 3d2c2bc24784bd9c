"""The nodes made so far, a layer at a time. Each layer is one tensor, in row-major order."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from ...execution.kernels import Array
from ...logic.formulas import offsets
from ...networks import Network, SumKind
from ...networks.quantisation import QUANTISED_NODE, Kernel, Quantisation, Quantiser
from ...numbers.activations import built_in, clip
from ...numbers.floats import FloatFormat
from ...numbers.polynomials import Activation
from ...numbers.rounder import Rounder

PADDING = -1  # in place of a node: no edge leads from it

Clamp = tuple[float, float]
UNCLAMPED: Clamp = (-math.inf, math.inf)


class Integers(NamedTuple):
    """What an integer kernel computes a layer with. The arrays are broadcast as the layer's weights and biases are."""

    kernel: Kernel
    weights: Array | int = 1
    weight_scales: Array | float = 1.0
    biases: Array | int = 0


class _Layer(NamedTuple):
    degrees: Array
    sources: Array
    weights: Array
    stored_weights: Array
    biases: Array
    kinds: Array
    activation_of: Array
    quantised: Array  # of QUANTISED_NODE


class Layers:
    def __init__(self, fmt: FloatFormat) -> None:
        self.format, self.rounder = fmt, Rounder(fmt)
        self.one = fmt.ordinal(Fraction(1))
        self.quantisers: dict[Quantiser, int] = {}
        self._activations = {built_in("identity", fmt): 0}
        self._layers: list[_Layer] = []
        self._nodes = self._edges = 0

    def afford(self, shape: Sequence[int], fan_in: int) -> None:
        """Call this before making the arrays of a layer."""
        nodes = math.prod(shape)
        if self._nodes + nodes > limits.NODES or self._edges + nodes * fan_in > limits.EDGES:
            raise InputError(
                f"the network is past the limit of {limits.NODES:,} nodes or {limits.EDGES:,} edges; "
                "use a smaller model"
            )

    def rounded(self, numbers: Array) -> Array:
        """The ordinals of a tensor of floats."""
        if not np.isfinite(numbers).all():
            raise InputError("a weight is NaN or infinite, which no number format here holds; train the model again")
        doubles = np.asarray(numbers, np.float64).ravel()
        if self.format.base == 2:
            return self.rounder.doubles(doubles).reshape(np.shape(numbers))
        return np.array([self.rounder(Fraction(x)) for x in doubles.tolist()], np.int64).reshape(np.shape(numbers))

    def given(self, shape: Sequence[int], quantiser: Quantiser | None) -> Array:
        return self.add(np.zeros((*shape, 0), np.int32), 0, 0, SumKind.DENSE, UNCLAMPED, quantiser)

    def copied(self, nodes: Array, quantiser: Quantiser | None) -> Array:
        integers = None if quantiser is None else Integers(Kernel.MAXIMUM)  # the largest of one value
        return self.add(nodes[..., None], self.one, 0, SumKind.ELEMENTWISE, UNCLAMPED, quantiser, integers)

    def paired(self, first: Array, second: Array, shape: Sequence[int], quantiser: Quantiser | None = None) -> Array:
        """The sources of a layer that reads two tensors. A node has at most one edge from another, so x and x are x
        and a copy."""
        second = self.copied(second, quantiser) if second.flat[0] == first.flat[0] else second
        return np.sort(np.stack([np.broadcast_to(term, shape) for term in (first, second)], axis=-1))

    def scaled(self, nodes: Array, weights: Array | int, clamp: Clamp | Activation = UNCLAMPED) -> Array:
        """A layer of floats. `weights` are broadcast to the nodes."""
        return self.add(nodes[..., None], np.asarray(weights)[..., None], 0, SumKind.ELEMENTWISE, clamp, None)

    def constants(self, ordinals: Array) -> Array:
        return self.add(np.zeros((*ordinals.shape, 0), np.int32), 0, ordinals, SumKind.ELEMENTWISE, UNCLAMPED, None)

    def add(
        self,
        sources: Array,
        weights: Array | int,
        biases: Array | int,
        kind: SumKind,
        clamp: Clamp | Activation,
        quantiser: Quantiser | None,
        integers: Integers | None = None,
    ) -> Array:
        """A layer of sums over the last axis of `sources`, along which they ascend. The numbers are ordinals."""
        *shape, fan_in = sources.shape
        self.afford(shape, fan_in)
        present, count = sources != PADDING, math.prod(shape)
        quantised = np.zeros(shape, QUANTISED_NODE)
        quantised["quantiser"] = (
            -1 if quantiser is None else self.quantisers.setdefault(quantiser, len(self.quantisers))
        )
        if integers is not None:
            quantised["kernel"] = integers.kernel
            quantised["weight_scale"], quantised["bias"] = integers.weight_scales, integers.biases
        self._layers.append(
            _Layer(
                degrees=np.ravel(present.sum(axis=-1)),
                sources=sources[present].astype(np.int32),
                weights=np.broadcast_to(weights, sources.shape)[present].astype(np.int64),
                stored_weights=np.broadcast_to(integers.weights if integers else 0, sources.shape)[present],
                biases=np.broadcast_to(biases, shape).ravel().astype(np.int64),
                kinds=np.full(count, kind, np.int8),
                activation_of=np.full(count, self._activation(clamp), np.int32),
                quantised=quantised.ravel(),
            )
        )
        self._nodes, self._edges = self._nodes + count, self._edges + count * fan_in
        return np.arange(self._nodes - count, self._nodes, dtype=np.int32).reshape(shape)

    def network(self, inputs: Array, outputs: Array, integer_outputs: bool) -> Network:
        """Its format is that of its stored numbers, which is not yet that of a quantised input."""
        whole = _Layer(*map(np.concatenate, zip(*self._layers, strict=True)))
        stored = whole.stored_weights.astype(np.int64)
        quantisation = Quantisation("tflite", tuple(self.quantisers), whole.quantised, stored, integer_outputs)
        return Network(
            format=self.format,
            names=self._names(inputs, outputs),
            starts=offsets(whole.degrees),
            sources=whole.sources,
            weights=whole.weights,
            biases=whole.biases,
            initial=np.zeros(self._nodes, np.int64),
            activations=tuple(self._activations),
            activation_of=whole.activation_of,
            inputs=inputs,
            outputs=outputs,
            stream=np.zeros(0, np.int32),
            thresholds={},
            feedforward=True,
            sum_kinds=whole.kinds,
            quantisation=quantisation if self.quantisers else None,
        )

    def _activation(self, clamp: Clamp | Activation) -> int:
        if isinstance(clamp, Activation):
            return self._activations.setdefault(clamp, len(self._activations))
        if clamp == UNCLAMPED:
            return 0
        fmt = self.format
        low, high = (fmt.round(Fraction(e)) if math.isfinite(e) else fmt.largest * (1 if e > 0 else -1) for e in clamp)
        name = f"clip_{clamp[0]:g}_{clamp[1]:g}".replace("-", "minus_")
        return self._activations.setdefault(clip(fmt, low, high, name), len(self._activations))

    def _names(self, inputs: Array, outputs: Array) -> tuple[str, ...]:
        """X_i and Y_i as in VNN-LIB, and L2_i for the nodes of the second layer after the inputs."""
        sizes = np.array([len(layer.degrees) for layer in self._layers])
        computed = sizes[np.cumsum(sizes) > len(inputs)].tolist()
        names = [f"X_{place}" for place in range(len(inputs))]
        names += [f"L{number}_{place}" for number, count in enumerate(computed, 1) for place in range(count)]
        for place, node in enumerate(outputs.tolist()):
            names[node] = f"Y_{place}"
        return tuple(names)
