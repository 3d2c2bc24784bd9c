"""The arithmetics by name. Each is one small file, and nothing after it knows a runtime's name."""

from typing import TYPE_CHECKING

from ...errors import InputError, quote, suggestion
from ...numbers.fixed import FixedFormat
from .any_order import ANY
from .hls4ml import HLS4ML
from .onnxruntime import AVX2, ONNXRUNTIME, UNFUSED
from .paper import PAPER
from .qonnx import QONNX
from .rules import Arithmetic
from .sequential import SEQUENTIAL
from .tflite_micro import TFLITE_MICRO
from .xnnpack import XNNPACK

if TYPE_CHECKING:
    from ..network import Network

__all__ = ["ARITHMETICS", "PAPER", "Arithmetic", "applies", "arithmetic_named", "names_for"]

ARITHMETICS = {
    arithmetic.name: arithmetic
    for arithmetic in (
        PAPER,
        SEQUENTIAL,
        ONNXRUNTIME,
        AVX2,
        UNFUSED,
        XNNPACK,
        TFLITE_MICRO,
        QONNX,
        HLS4ML,
        ANY,
    )
}


def applies(arithmetic: Arithmetic, network: "Network") -> bool:
    if network.quantisation is not None:
        return arithmetic.recipes is not None and arithmetic.recipes.origin == network.quantisation.origin
    if isinstance(network.format, FixedFormat):
        return arithmetic.takes == "fixed point"
    return arithmetic.takes == "floats" and (
        network.format.base == 2 or not arithmetic.fuses or bool(arithmetic.members)
    )


def names_for(network: "Network | None", single: bool = False) -> str:
    """For a message: the arithmetics that apply to a network; with `single`, only those that give one result."""
    fitting = [each for each in ARITHMETICS.values() if network is None or applies(each, network)]
    return ", ".join(each.name for each in fitting if not (single and each.members))


def arithmetic_named(name: str, network: "Network | None" = None) -> Arithmetic:
    key = name.strip().lower() if isinstance(name, str) else ""
    if key not in ARITHMETICS:
        raise InputError(
            f"unknown arithmetic {quote(name)}{suggestion(key, list(ARITHMETICS))}; use {names_for(network)}"
        )
    if network is not None and not applies(ARITHMETICS[key], network):
        origin = network.quantisation and network.quantisation.origin
        what = f"a quantised .{origin} file" if origin else f"a network in {network.format}"
        raise InputError(f"the arithmetic {key} does not apply to {what}; use {names_for(network)}")
    return ARITHMETICS[key]
