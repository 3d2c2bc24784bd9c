"""The arithmetics by name. Each is one small file, and nothing after it knows a runtime's name."""

from ...errors import InputError, quote, suggestion
from ...numbers.floats import FloatFormat
from .any_order import ANY
from .onnxruntime import ONNXRUNTIME, UNFUSED
from .paper import PAPER
from .rules import Arithmetic
from .sequential import SEQUENTIAL
from .xnnpack import XNNPACK

__all__ = ["ARITHMETICS", "PAPER", "Arithmetic", "applies", "arithmetic_named", "names_for"]

ARITHMETICS = {arithmetic.name: arithmetic for arithmetic in (PAPER, SEQUENTIAL, ONNXRUNTIME, UNFUSED, XNNPACK, ANY)}


def applies(arithmetic: Arithmetic, fmt: FloatFormat) -> bool:
    return fmt.base == 2 or not arithmetic.fuses or bool(arithmetic.members)


def names_for(fmt: FloatFormat | None, single: bool = False) -> str:
    """For a message: the arithmetics that apply to a format; with `single`, only those that give one result."""
    fitting = [a for a in ARITHMETICS.values() if (fmt is None or applies(a, fmt)) and not (single and a.members)]
    return ", ".join(arithmetic.name for arithmetic in fitting)


def arithmetic_named(name: str, fmt: FloatFormat | None = None) -> Arithmetic:
    key = name.strip().lower() if isinstance(name, str) else ""
    if key not in ARITHMETICS:
        raise InputError(f"unknown arithmetic {quote(name)}{suggestion(key, list(ARITHMETICS))}; use {names_for(fmt)}")
    if fmt is not None and not applies(ARITHMETICS[key], fmt):
        raise InputError(f"the arithmetic {key} is for binary formats, and {fmt} is not one; use {names_for(fmt)}")
    return ARITHMETICS[key]
