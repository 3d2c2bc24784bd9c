"""Translate neural networks to Boolean programs and circuits, and prove them equivalent.

The public API is the names in `__all__`, `bnlkit.paper` and `bnlkit.testing`. The names load on first use, so that a
small job starts fast.
"""

import sys
from types import ModuleType

__version__ = "0.1.0"

TYPE_CHECKING = False  # `bnl` loads this module before it is ready for Ctrl-C, and importing typing takes milliseconds
if TYPE_CHECKING:
    from typing import Any

    from .api import attractors, distance, info, recheck, translate_model
    from .chains import equiv
    from .gate.runner import run_gate
    from .model.errors import BnlError, InputError, InternalError
    from .model.io import load, save
    from .model.run import run
    from .prove import prove
    from .verify.attractors.halting import halting
    from .verify.checking import check

_HOMES = {
    "attractors": "api",
    "check": "verify.checking",
    "distance": "api",
    "equiv": "chains",
    "halting": "verify.attractors.halting",
    "BnlError": "model.errors",
    "InputError": "model.errors",
    "InternalError": "model.errors",
    "info": "api",
    "load": "model.io",
    "save": "model.io",
    "prove": "prove",
    "recheck": "api",
    "run": "model.run",
    "run_gate": "gate.runner",
    "translate_model": "api",
}

__all__ = [
    "BnlError",
    "InputError",
    "InternalError",
    "attractors",
    "check",
    "distance",
    "equiv",
    "halting",
    "info",
    "load",
    "prove",
    "recheck",
    "run",
    "run_gate",
    "save",
    "translate_model",
]


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module 'bnlkit' has no attribute {name!r}")
    from .model.display import Shown

    Shown._renderer = lambda: import_module(".report.notebook", __name__)
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)


class _Package(ModuleType):
    """Python binds each submodule that it imports to its package, and `prove.py` would then hide the function."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
