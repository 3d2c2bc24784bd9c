"""Refusing a construction from its estimated size, before anything is built."""

import os
from contextlib import suppress
from pathlib import Path

from .. import limits
from ..errors import InputError

_BYTES_PER_PREDICATE = 160  # its name, and the index arrays that are alive while rules are put together
_BYTES_PER_TOKEN = 16
_INDICES = 2**31 - 1


def require_room(what: str, predicates: float, tokens: float, remedy: str = "use a smaller model or format") -> None:
    """Raise InputError if a model of about this many predicates (or gates) and symbols could not be held."""
    needed, available = predicates * _BYTES_PER_PREDICATE + tokens * _BYTES_PER_TOKEN, memory()
    if predicates <= limits.GATES and tokens <= _INDICES and needed <= available:
        return
    obstacle = (
        f"need about {needed / 2**30:.3g} GiB of memory, and there are {available / 2**30:.3g} GiB"
        if needed > available
        else f"pass the limits of {limits.GATES:,} predicates and {_INDICES:,} symbols"
    )
    raise InputError(
        f"{what} is too large: an estimated {predicates:.3g} predicates and {tokens:.3g} symbols would {obstacle}; "
        f"{remedy}"
    )


def memory() -> float:
    """The bytes that this process may use: the least of the machine's, its container's and its own limit."""
    bounds = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        bounds.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(bound for bound in bounds if bound > 0)
