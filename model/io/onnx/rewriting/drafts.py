"""A graph in the making, in which some steps of another are replaced by several."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ....errors import InputError, located, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ..graph import SECOND_MEANING, Graph, Step, with_steps
from ..tensors import FLOAT32
from .known import Known

T = TypeVar("T")


class Draft:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.known = graph, Known(graph)
        self.steps: list[Step] = []
        self.constants, self.caveats = dict(graph.constants), list(graph.caveats)
        self.classes = dict(graph.classes)
        self._taken = {*graph.constants, *graph.texts, *(port.name for port in graph.inputs), *self.known.maker}

    def fresh(self, stem: str) -> str:
        name = f"{stem}/{len(self._taken)}"
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def finished(self) -> Graph:
        graph = replace(self.graph, constants=self.constants, caveats=tuple(self.caveats), classes=self.classes)
        return with_steps(graph, self.steps)


class Replacement:
    """Writes the steps that stand for one. An attribute that nothing asks for is an error, as it is for an operator."""

    def __init__(self, draft: Draft, step: Step) -> None:
        self.draft, self.step, self.known = draft, step, draft.known
        self.unread = dict(step.attributes)
        self._origin = step.operator if "." in step.operator else step.origin

    def operands(self, least: int, most: int | None = None, results: int = 1) -> tuple[str, ...]:
        """Always `most` of them, with "" for those that are left out."""
        inputs, most = self.step.inputs, most or least
        if not least <= len(inputs) <= most or not all(inputs[:least]) or len(self.step.outputs) != results:
            raise InputError("it has too many operands or results, or too few; export the model again")
        return (*inputs, *[""] * (most - len(inputs)))

    def attribute(self, name: str, kind: type[T], default: T | None = None) -> T:
        value = self.unread.pop(name, default)
        if not isinstance(value, kind):
            raise InputError(f"the attribute {name} is missing or of the wrong type; export the model again")
        return value

    def listed(self, name: str, kind: type[T], default: list[T] | None = None) -> list[T]:
        values = self.attribute(name, list, default)
        if not all(isinstance(value, kind) for value in values):
            raise InputError(f"the attribute {name} is of the wrong type; export the model again")
        return values

    def other_attributes(self) -> dict[str, Any]:
        """Those not yet asked for, which the operator that gets them will check."""
        others, self.unread = self.unread, {}
        return others

    def add(
        self,
        operator: str,
        *operands: str | Array,
        sum_kind: SumKind | None = None,
        attributes: Mapping[str, Any] | None = None,
        **named: Any,
    ) -> str:
        """A new step's result. Arrays among the operands become constants."""
        inputs = tuple(operand if isinstance(operand, str) else self._constant(operand) for operand in operands)
        result, given = self.draft.fresh(self.step.outputs[0]), {**(attributes or {}), **named}
        self.draft.steps.append(
            Step(self.step.place, operator, inputs, (result,), given, origin=self._origin, sum_kind=sum_kind)
        )
        return result

    def with_rank(self, tensor: str, least: int) -> str:
        """With axes of size 1 in front, where it has fewer."""
        return self.add("Expand", tensor, np.ones(least, np.int64)) if least else tensor

    def as_float32(self, tensor: str, like: str) -> str:
        """Cast, unless `like` is known to be of that type, as `tensor` then is."""
        return tensor if self.known.types.get(like) == FLOAT32 else self.add("Cast", tensor, to=FLOAT32)

    def gives(self, tensor: str, position: int = 0) -> None:
        """Make a tensor this result of the step. Nothing that is added later may read it."""
        steps, name = self.draft.steps, self.step.outputs[position]
        if tensor in self.known.maker or not steps or steps[-1].outputs != (tensor,):
            self.add("Identity", tensor)
        steps[-1] = replace(steps[-1], outputs=(name,))

    def caveat(self, topic: str, text: str) -> None:
        self.draft.caveats.append((topic, text))

    def _constant(self, array: Array) -> str:
        name = self.draft.fresh(self.step.outputs[0])
        self.draft.constants[name] = array
        return name


def expanding(graph: Graph, table: Mapping[str, Callable[[Replacement], None]]) -> Graph:
    """The graph with each step replaced whose operator is in the table."""
    if not any(step.operator in table for step in graph.steps):
        return graph
    draft = Draft(graph)
    for step in graph.steps:
        if step.operator not in table:
            draft.steps.append(step)
            continue
        with located(step.place):
            if step.operator in graph.functions:
                raise InputError(SECOND_MEANING)
            table[step.operator](new := Replacement(draft, step))
            for name in sorted(map(str, new.unread)):
                raise InputError(f"the attribute {quote(name)} is not supported; export the model without it")
    return draft.finished()


def replacing(graph: Graph, matches: Callable[[Known, Step], bool], write: Callable[[Replacement], None]) -> Graph:
    """The graph with each step replaced that matches. `matches` answers for the step's attributes."""
    draft = Draft(graph)
    for step in graph.steps:
        if matches(draft.known, step):
            write(Replacement(draft, step))
        else:
            draft.steps.append(step)
    return draft.finished()


def single(number: float) -> Array:
    """An attribute's number as a constant."""
    return np.array(number, np.float32)
