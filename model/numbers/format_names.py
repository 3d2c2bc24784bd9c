"""What NumPy, PyTorch and ml_dtypes call the number formats. A name stands for one of ours only if the values agree."""

import re

_LIBRARY = re.compile(r"(?:np|numpy|jnp|jax\.numpy|torch|tf|ml_dtypes)\.")
_OURS = {
    "float16": "fp16",
    "half": "fp16",
    "float32": "fp32",
    "single": "fp32",
    "float": "fp32",
    "bfloat16": "bf16",
    "float8_e4m3fn": "e4m3",
    "float8_e5m2": "e5m2",
    "float6_e2m3fn": "e2m3",
    "float6_e3m2fn": "e3m2",
    "float4_e2m1fn": "e2m1",
}
_NUMPY_DOUBLES = ("np.float", "numpy.float")  # unlike the float of C, ONNX and PyTorch
_REFUSED = {
    r"float64|fp64|double|float_": "has 64 bits, and the widest IEEE format here is fp32",
    r"float8_e4m3": "has infinities and ends at 240, whereas e4m3 is float8_e4m3fn, which ends at 448",
    r".*fnuz": "has another exponent bias than e4m3 (float8_e4m3fn) and e5m2 (float8_e5m2), and so other values",
    r"float8_e3m4|float8_e8m0fnu": "has the values of no format here; those of 8 bits are e4m3 and e5m2",
    r"float8|fp8": "names several formats; write e4m3 or e5m2",
    r"q?u?int\d{1,2}": "needs a scale and a zero point for each tensor, which only a quantiser can choose. Make a "
    "quantised file with onnxruntime.quantization.quantize_static or the LiteRT converter, and give that .onnx or "
    ".tflite file with no format. For plain fixed point, write fixed(W,I)",
}


def own_name(name: str) -> str:
    """Our name for a library's type, which is given in lower case. Any other name is returned as it is."""
    return _OURS.get(_bare(name), name)


def refusal(name: str) -> str | None:
    """Why a well-known type is no format here, as the rest of a sentence about it."""
    return next((why for pattern, why in _REFUSED.items() if re.fullmatch(pattern, _bare(name))), None)


def _bare(name: str) -> str:
    if name in _NUMPY_DOUBLES:
        return "float64"
    return name[prefix.end() :] if (prefix := _LIBRARY.match(name)) else name
