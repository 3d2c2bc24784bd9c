"""What a final Softmax means: the true function of the computed scores, and how far a runtime may be from it.

The errors are measured against the runtimes in tests/verify/networks/test_softmax_error.py.
"""

from dataclasses import dataclass
from fractions import Fraction

from ....model.networks import Network, SoftmaxGroup
from ....model.networks.choosing import is_raw
from ....model.networks.quantisation import Quantiser
from ....model.numbers.fixed import quantised
from ....model.numbers.floats import NAMED, FloatFormat
from ....model.numbers.formats import NumberFormat
from ....model.numbers.values import shortened
from ....model.questions.domains import Interval
from ..softmax import refusal

_ROUNDING = Fraction(1, 2**24)  # of one step in fp32
_STEPS = 64  # roundings beside one for each term of the sum: of differences up to 16, of exp, and of the division
_TAIL = Fraction(1, 2**46)  # covers the rounding of larger differences, whose probabilities are below e^-16
_LOGARITHM_STEPS = 4  # roundings that grow with the size of a LogSoftmax's result
_QUANTISER_STEPS = Fraction(3, 4)  # half a step of rounding, and the error of a kernel's table or fixed point
_LARGEST_GROUP = 2_048
_LARGEST_INTEGER_GROUP = 511  # TFLite's integer kernel shifts by more than 31 bits once its sum reaches 512


@dataclass(frozen=True)
class Softmax:
    """One group. A result is within relative × |t| + absolute of the true one, t, and then clamped to its range."""

    outputs: tuple[int, ...]
    log: bool
    beta: Fraction
    format: NumberFormat  # of its results
    relative: Fraction
    absolute: Fraction
    floor: Fraction
    ceiling: Fraction
    overflows: bool  # a result below the floor is an infinity, and not the floor

    @property
    def range(self) -> Interval:
        return Interval(None if self.overflows else self.floor, self.ceiling)

    @property
    def near_ceiling(self) -> Fraction:
        """The least that a result can be which is clamped to the ceiling, as dequantising it rounds."""
        return self.ceiling * (1 - 2 * _ROUNDING)

    def clamped(self, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
        return min(max(low, self.floor), self.near_ceiling), min(max(high, self.floor), self.ceiling)

    def error_at(self, true: Fraction) -> Fraction:
        return self.relative * abs(true) + self.absolute


def softmaxes_of(network: Network) -> tuple[Softmax, ...]:
    """Refuses a Softmax whose error is not known."""
    return tuple(_softmax_of(group, network) for group in network.softmax)


def output_ranges(network: Network) -> dict[int, Interval]:
    """For each output that a Softmax gives, the numbers that it can be."""
    return {k: softmax.range for softmax in softmaxes_of(network) for k in softmax.outputs}


def are_alike(left: Network, right: Network) -> bool:
    """Whether one kernel normalises the scores of both, so that equal scores in equal groups give equal results."""
    same_kernel = left.arithmetic == right.arithmetic and not left.arithmetic.members
    return same_kernel and (left.output_format, left.stored_format) == (right.output_format, right.stored_format)


def _softmax_of(group: SoftmaxGroup, network: Network) -> Softmax:
    fmt, size, beta = network.stored_format, len(group.outputs), Fraction(group.beta)
    if not isinstance(fmt, FloatFormat):
        raise refusal(f"a final Softmax in {fmt} is a table whose error is not known")
    if size > _LARGEST_GROUP:
        raise refusal(f"the final Softmax has {size:,} outputs, and up to {_LARGEST_GROUP:,} can be bounded")
    if is_raw(network) and (group.quantisers or not isinstance(network.output_format, FloatFormat)):
        raise refusal("probabilities are bounded as real numbers, and not as the stored integers of --raw")
    summing = (size + _STEPS) * _ROUNDING
    if group.quantisers:
        stored = _only_quantiser(group, network)
        step = Fraction(stored.scale)
        results = quantised(stored.low, stored.high, step, stored.zero)
        # onnxruntime multiplies by the whole part of 1 / scale, which loses up to a step.
        steps = _QUANTISER_STEPS + ((1 / step).denominator != 1)
        floor, top = Fraction(0), results.value(min(results.top, -(-1 // step)))
        ceiling = max(top, fmt.round(top))  # dequantising rounds
        return Softmax(group.outputs, False, beta, results, summing, steps * step, floor, ceiling, False)
    relative, absolute = (_LOGARITHM_STEPS * _ROUNDING, summing) if group.log else (summing, _TAIL)
    if fmt != NAMED["fp32"]:
        rounding, near_zero = Fraction(1, 2 * fmt.lead), fmt.value(1) / (2 if fmt.subnormals else 1)
        relative, absolute = relative + rounding * (1 + relative), absolute * (1 + rounding) + near_zero
    floor, ceiling = (-fmt.largest, Fraction(0)) if group.log else (Fraction(0), fmt.round(Fraction(1)))
    overflows = group.log and not network.saturates
    return Softmax(group.outputs, group.log, beta, fmt, relative, absolute, floor, ceiling, overflows)


def _only_quantiser(group: SoftmaxGroup, network: Network) -> Quantiser:
    """Turning int8 into uint8 changes no real number. Any other chain of quantisers is refused."""
    grids = {each and (each.scale, each.low - each.zero, each.high - each.zero) for each in group.quantisers}
    first, size = group.quantisers[0], len(group.outputs)
    if group.log:
        raise refusal("the error of a quantised LogSoftmax is not known")
    if first is None or len(grids) > 1 or first.style != "linear":
        raise refusal("the final Softmax is quantised, but not by one constant scale that all its outputs share")
    if network.quantisation and network.quantisation.origin == "tflite" and size > _LARGEST_INTEGER_GROUP:
        raise refusal(f"an int8 SOFTMAX of more than {_LARGEST_INTEGER_GROUP} outputs can fail in TFLite Micro")
    return first


def described(network: Network) -> str:
    """For `assumed`. Of several groups of one kind, the largest has the greatest error."""
    by_size = sorted(softmaxes_of(network), key=lambda softmax: len(softmax.outputs))
    return "; ".join({(each.log, each.format): _described(each) for each in by_size}.values())


def _described(softmax: Softmax) -> str:
    name, result = ("LogSoftmax", "|result|") if softmax.log else ("Softmax", "result")
    error = f"{_short(softmax.relative)} × {result} + {_short(softmax.absolute)}"
    if isinstance(softmax.format, FloatFormat):
        how = f"computed in fp32 or wider, and stored in {softmax.format}"
    else:
        how = f"the second is {float(softmax.absolute / softmax.format.unit):g} steps of {softmax.format}"
    return f"the true {name} of the computed scores, within {error} ({how})"


def _short(error: Fraction) -> str:
    return f"{float(shortened(error, up=True)):g}"
