"""A network of floats, cast into fixed point as hls4ml casts it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..errors import InputError, quote
from ..execution.kernels import Array
from ..numbers.activations import built_in
from ..numbers.doubles import to_doubles
from ..numbers.fixed import FixedFormat
from ..numbers.floats import FloatFormat, paper_format
from ..numbers.polynomials import Activation
from .arithmetics.hls4ml import HLS4ML
from .graph import NO_SUMS
from .network import Network
from .sums import SumKind

READING_FORMAT = paper_format(52, 9, 2)
"""What a file is read in first: it holds every float32, and any other number far closer than fixed point needs."""


def in_fixed_point(network: Network, fmt: FixedFormat) -> tuple[Network, int]:
    """Also returns how many of its numbers lay past the format, and wrapped."""
    source = network.float_format("fixed point")
    activations = tuple(_activation(activation, source, fmt) for activation in network.activations)
    for node in np.flatnonzero(network.kinds == SumKind.INEXACT).tolist():
        raise InputError(
            f"node {quote(network.names[node])} is a mean, a division or a batch normalisation, or is merged with one, "
            "and no recipe of hls4ml is known for that; fold it into the weights before exporting"
        )
    _refuse_other_operators(network)
    _refuse_scalings(network)
    weights, wrapped_weights = _cast(_as_printed(to_doubles(source, network.weights), fmt), fmt)
    # Adding two tensors multiplies by nothing, so it works even in a format that lacks 1.
    plain = np.repeat(np.isin(network.kinds, (SumKind.ELEMENTWISE, SumKind.MAXIMUM)), np.diff(network.starts))
    plain &= np.abs(network.weights) == source.ordinal(Fraction(1))
    weights[plain] = np.sign(network.weights[plain]) << fmt.shift
    biases, wrapped_biases = _cast(_as_printed(to_doubles(source, network.biases), fmt), fmt)
    initial, wrapped_initial = _cast(to_doubles(source, network.initial), fmt)
    thresholds = {node: -(-source.value(at) // fmt.unit) for node, at in network.thresholds.items()}
    if any(at > fmt.top for at in thresholds.values()):
        raise InputError(f"a threshold is past the largest value of {fmt}; use more bits before the point")
    cast = replace(
        network,
        format=fmt,
        weights=weights,
        biases=biases,
        initial=initial,
        activations=activations,
        thresholds={node: max(at, fmt.bottom) for node, at in thresholds.items()},
        arithmetic=HLS4ML,
        bits=None,
        encoding=None,
    )
    return cast, int((wrapped_weights & ~plain).sum() + wrapped_biases.sum() + wrapped_initial.sum())


def _refuse_other_operators(network: Network) -> None:
    for node in np.flatnonzero(np.isin(network.kinds, list(NO_SUMS.keys() - {SumKind.MAXIMUM}))).tolist():
        kind = SumKind(network.kinds[node])
        remedy = "export the model up to its scores" if kind == SumKind.ARGMAX else "use a float format"
        raise InputError(
            f"fixed point has only sums and maxima, but node {quote(network.names[node])} is of the kind "
            f"{kind.name.lower()}, for which no recipe of hls4ml is known; {remedy}"
        )


def _refuse_scalings(network: Network) -> None:
    """hls4ml merges a Mul, Add or Sub of a constant with the layer before it or moves it past the next, uncast."""
    singles = np.flatnonzero((network.kinds == SumKind.ELEMENTWISE) & (np.diff(network.starts) == 1))
    scales = network.weights[network.starts[singles]] != network.format.ordinal(Fraction(1))
    for node in singles[scales | (network.biases[singles] != 0)].tolist():
        raise InputError(
            f"node {quote(network.names[node])} scales or shifts by a constant (as a Min does, by -1), "
            "which hls4ml merges with a neighbour "
            "before it casts; fold it into the weights before exporting"
        )


def _as_printed(numbers: Array, fmt: FixedFormat) -> Array:
    """hls4ml writes a weight with one decimal for each bit after the point. That lifts one just below a step to it."""
    near = np.flatnonzero(np.mod(-numbers, float(fmt.unit)) < 10.0**-fmt.shift)
    printed = numbers.copy()
    printed[near] = [float(f"{number:.{fmt.shift}f}") for number in numbers[near].tolist()]
    return printed


def _cast(numbers: Array, fmt: FixedFormat) -> tuple[Array, Array]:
    floors = np.floor(numbers / float(fmt.unit))
    wrapped = np.mod(floors, fmt.count).astype(np.int64)
    return np.where(wrapped > fmt.top, wrapped - fmt.count, wrapped), (floors < fmt.bottom) | (floors > fmt.top)


def _activation(activation: Activation, source: FloatFormat, fmt: FixedFormat) -> Activation:
    if not activation.is_identity and activation != built_in("relu", source):
        raise InputError(
            f"fixed point has only ReLU and the identity, but the network has the activation {quote(activation.name)}, "
            "which hls4ml reads from a table or rounds in its own way; use a float format"
        )
    return replace(activation, format=fmt)
