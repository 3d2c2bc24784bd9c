"""Operators that make an image larger by rewiring alone."""

from numpy.lib.array_utils import normalize_axis_tuple

from ....errors import InputError, quote
from .call import Call, Table, Tensor
from .quantisers import require_unquantised

_ROUNDED = ("round_prefer_floor", "round_prefer_ceil")
# With a whole scale s, each of these takes place i from place i // s. The rounded ones never meet a tie.
_REPEATING = {"asymmetric": ("floor",), "half_pixel": _ROUNDED, "pytorch_half_pixel": _ROUNDED}
_LONGEST = 2**20  # a runtime finds the places in float32, which could miss one along a longer axis


def resized_axes(call: Call) -> tuple[int, ...]:
    """Those that a Resize has a scale or a size for."""
    rank = call.array(0).ndim
    return normalize_axis_tuple(call.integers("axes", default=list(range(rank))), rank)


def scales_of(call: Call) -> dict[int, int]:
    """By axis, how often a Resize repeats each place."""
    shape, axes, position = call.array(0).shape, resized_axes(call), 1 if call.opset < 11 else 2
    scales = call.constant(position).ravel().tolist() if call.has(position) else []
    if call.has(3):
        if scales:
            raise ValueError("it has both scales and sizes")
        scales = [size / shape[axis] for size, axis in zip(call.integers("sizes", 3), axes, strict=True)]
    if any(scale < 1 or scale % 1 or scale * shape[axis] > _LONGEST for scale, axis in zip(scales, axes, strict=True)):
        raise InputError(f"its scales are {quote(scales)}; only whole ones are supported, up to {_LONGEST:,} places")
    return dict(zip(axes, map(int, scales), strict=True))


def _resize(call: Call) -> Tensor:
    require_unquantised(call, "a Resize")
    call.ignore("cubic_coeff_a", "extrapolation_value")  # these are for other modes
    old = call.opset < 11
    origin = call.attribute("coordinate_transformation_mode", str, "asymmetric" if old else "half_pixel")
    rounding = call.attribute("nearest_mode", str, "floor" if old else "round_prefer_floor")
    plain = not call.attribute("antialias", int, 0) and not call.attribute("exclude_outside", int, 0)
    plain &= call.attribute("keep_aspect_ratio_policy", str, "stretch") == "stretch"
    if call.attribute("mode", str, "nearest") != "nearest" or rounding not in _REPEATING.get(origin, ()) or not plain:
        raise InputError("it must repeat each value; upsample in the mode nearest, or with a transposed convolution")
    data, scales = call.array(0), scales_of(call)
    call.layers.afford([data.size, *scales.values()])
    for axis, scale in scales.items():
        data = data.repeat(scale, axis)
    return call.rewired(data)


def _depth_to_space(call: Call) -> Tensor:
    require_unquantised(call, "a DepthToSpace")
    rows, channels, height, width = call.array(0).shape
    if (block := call.attribute("blocksize", int)) < 1:
        raise ValueError(f"the blocksize is {block}")
    if (mode := call.attribute("mode", str, "DCR")) not in ("CRD", "DCR"):
        raise InputError(f"the mode is {quote(mode)}; use CRD or DCR")
    depth = channels // block**2
    if mode == "CRD":
        parts = call.array(0).reshape(rows, depth, block, block, height, width).transpose(0, 1, 4, 2, 5, 3)
    else:
        parts = call.array(0).reshape(rows, block, block, depth, height, width).transpose(0, 3, 4, 1, 5, 2)
    return call.rewired(parts.reshape(rows, depth, height * block, width * block))


OPERATORS: Table = {"DepthToSpace": (_depth_to_space, 1), "Resize": (_resize, 4)}
