"""Loading once, before the forks, what each check would otherwise load for itself."""

from collections.abc import Collection
from contextlib import suppress
from importlib import import_module

from ...model.execution.kernels import preload_numba

MODULES = {
    "distance": ("verify.distance", "verify.networks.distance.answer"),
    "equiv": ("chains", "verify.equivalence.general", "verify.networks.compare"),
    "check": ("verify.checking", "verify.safety", "verify.networks.properties"),
    "prove": ("prove", "verify.words.proof", "translate.network_to_bnl"),
    "attractors": ("verify.attractors.search",),
}


def preload(kinds: Collection[str]) -> None:
    with suppress(ImportError):  # a broken dependency is to fail only the checks that need it
        for name in (name for kind in kinds for name in MODULES[kind]):
            import_module(f"...{name}", __package__)
        if set(kinds) != {"attractors"}:  # which mostly does without Numba
            preload_numba()
