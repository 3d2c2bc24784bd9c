"""The exceptions that the library raises."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_PLACES: ContextVar[tuple[object, ...]] = ContextVar("places", default=())


class BnlError(Exception):
    """Base class of everything that bnlkit raises on purpose."""


class InputError(BnlError):
    """A model, option or file is wrong. The message gives the place, what was found and the remedy."""


class InternalError(BnlError):
    """Our own fault, such as a counterexample that does not replay."""


class OutOfBudget(BnlError):
    """Time, memory or effort ran out. Public questions turn this into the verdict `unknown`."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any InputError raised inside with a place, such as a file or a node."""
    outer = _PLACES.get()
    _PLACES.set((*outer, place))
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    finally:
        _PLACES.set(outer)


def placed(text: str) -> str:
    """A notice with the prefix that an InputError would get here."""
    return ": ".join([*map(str, _PLACES.get()), text])


def lack_of_space(error: Exception) -> InputError | None:
    """The error for the user if a disk is full, which is no fault of ours wherever it strikes."""
    if not isinstance(error, OSError) or error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return None
    return InputError(f"cannot write {error.filename or 'a temporary file'}: {error.strerror}; free some space")


def quote(text: object, limit: int = 60) -> str:
    """Users' text for a message: quoted, escaped and cut short."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[:limit] + "...")


def listed(names: Sequence[str], most: int = 4) -> str:
    """The first few of users' names, for a message."""
    return ", ".join(map(quote, names[:most])) + ", ..." * (len(names) > most)


def suggestion(word: str, known: list[str]) -> str:
    """The tail of a message that offers the nearest known word, if one is near."""
    from difflib import get_close_matches

    near = get_close_matches(word, known, n=1)
    return f" (did you mean {quote(near[0])}?)" if near else ""
