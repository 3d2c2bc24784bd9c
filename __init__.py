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

    from .chains import equiv
    from .gate.runner import run_gate
    from .model.errors import BnlError, InputError, InternalError
    from .model.info import info
    from .model.io import load, save
    from .model.run import run
    from .prove import prove
    from .translate.routes import translate_model
    from .verify.attractors.halting import halting
    from .verify.attractors.search import attractors
    from .verify.certificates.rechecking import recheck
    from .verify.checking import check
    from .verify.distance import distance

_HOMES = {
    "attractors": "verify.attractors.search",
    "check": "verify.checking",
    "distance": "verify.distance",
    "equiv": "chains",
    "halting": "verify.attractors.halting",
    "BnlError": "model.errors",
    "InputError": "model.errors",
    "InternalError": "model.errors",
    "info": "model.info",
    "load": "model.io",
    "save": "model.io",
    "prove": "prove",
    "recheck": "verify.certificates.rechecking",
    "run": "model.run",
    "run_gate": "gate.runner",
    "translate_model": "translate.routes",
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
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)


class _Package(ModuleType):
    """Python binds each submodule that it imports to its package, and `prove.py` would then hide the function."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
