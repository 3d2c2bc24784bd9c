"""How results and models show themselves at a prompt and in a notebook."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from fractions import Fraction
from typing import Any, ClassVar, Protocol

from .numbers.values import show_value

_LONGEST = 200  # characters of a repr
_ITEMS = 4


class Renderer(Protocol):
    def summary(self, kind: str, shown: Any) -> str: ...
    def as_html(self, kind: str | None, shown: Any) -> str: ...


class Shown:
    """A dataclass with a short repr, and a table in a notebook."""

    # Reports lie in a layer above this one, so the package hands their loader down with its first public name.
    _renderer: ClassVar[Callable[[], Renderer] | None] = None
    _report: ClassVar[str | None] = None  # the kind of report that states it, if one does

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__repr__ = Shown.__repr__  # type: ignore[method-assign]  # `dataclass` spares only a class's own

    def __repr__(self) -> str:
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in self._summary()[: _LONGEST + 1])
        if len(text) > _LONGEST:  # the cut must not make a verdict look unqualified
            count = len(getattr(self, "caveats", ()))
            text = text[:_LONGEST] + "..." + f" ({count} caveat{'s' * (count > 1)})" * bool(count)
        return f"<{type(self).__name__}: {text}>"

    def _repr_html_(self) -> str | None:
        return Shown._renderer().as_html(self._report, self) if Shown._renderer else None

    def _summary(self) -> str:
        if self._report and Shown._renderer:
            return Shown._renderer().summary(self._report, self)
        return ", ".join(f"{name}={text}" for name, text in self._facts(_ITEMS))

    def _facts(self, items: int) -> list[tuple[str, str]]:
        """Each field that holds something, with so many items of a sequence."""
        values = [(field.name, getattr(self, field.name)) for field in fields(self) if field.repr]  # type: ignore[arg-type]
        return [(name, brief(value, items)) for name, value in values if value is not None and value not in ((), {})]


def brief(value: object, items: int) -> str:
    if isinstance(value, Fraction):
        return show_value(value)
    if isinstance(value, tuple | list):
        more = [f"... {len(value):,} in all"] * (len(value) > items)
        return f"({', '.join([*(brief(item, items) for item in value[:items]), *more])})"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {text}" for key, text in value.items())
    return repr(value) if isinstance(value, Shown) else str(value)
