"""What an operator is given: its operands, its attributes and the network under construction."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ..axes.sizes import OpenAxis
from ..graph import Graph, Step
from ..layers import Layers, Wires
from ..weights import TensorRounder

if TYPE_CHECKING:
    from ..axes.traced import Traced

T = TypeVar("T")
Tensor = Array | Wires


@dataclass(frozen=True)
class Reading:
    """One pass over a graph, with every open axis at size 1."""

    graph: Graph
    layers: Layers
    rounder: TensorRounder
    recurrent: bool  # the graph is read as a stream, and not as whole tensors
    passed: set[int]  # the numbers of the steps that have been run
    time: OpenAxis | None = None  # of a stream; None where it has one step
    batch: OpenAxis | None = None  # of a stream
    special_at_one: set[OpenAxis] = field(default_factory=set)  # this pass holds only where these are longer than 1
    kinds: list[SumKind] = field(default_factory=list)  # of each step, once all have been run
    tensors: dict[str, "Traced"] = field(default_factory=dict)  # all that have been computed, by name
    stored: dict[str, np.dtype[Any]] = field(default_factory=dict)  # the types of those that hold quantised integers
    labels: set[str] = field(default_factory=set)  # the names of those that hold the integers of an ArgMax
    notices: list[str] = field(default_factory=list)
    caveats: list[tuple[str, str]] = field(default_factory=list)

    def caveat(self, topic: str, text: str) -> None:
        """For `Source.caveat`, if this pass is the one that gives the network."""
        self.caveats.append((topic, text))


class Call:
    """An attribute that no operator asks for is an error, since ignoring it might misread the model."""

    def __init__(self, reading: Reading, step: Step, operands: list[Tensor | None]) -> None:
        self.reading, self.step, self.operands = reading, step, operands
        self.layers, self.format, self.opset = reading.layers, reading.layers.format, reading.graph.opset
        self.rounded = reading.rounder.tensor
        self.unread = set(step.attributes) - {"consumed_inputs"}
        self.substitutes: dict[str, list[int]] = {}  # for `integers`: lists as they are where open axes have size 1

    def has(self, position: int) -> bool:
        return position < len(self.operands) and self.operands[position] is not None

    def varies(self, position: int) -> bool:
        return self.has(position) and isinstance(self.operands[position], Wires)

    def array(self, position: int) -> Array:
        """An operand's numbers if it is constant, and else its nodes."""
        operand = self.operands[position] if self.has(position) else None
        if operand is None:
            raise InputError(f"operand {position + 1} is missing; export the model again")
        return operand.nodes if isinstance(operand, Wires) else operand

    def constant(self, position: int) -> Array:
        if self.varies(position):
            raise InputError(
                f"operand {position + 1}, {quote(self.step.inputs[position])}, depends on the input, "
                "but a network's weights and wiring are fixed; export it as a constant"
            )
        return self.array(position)

    def nodes(self, position: int) -> Array:
        """An operand's nodes. A constant gets nodes of its own."""
        array = self.array(position)
        if not self.varies(position) and array.dtype.kind in "biu":  # a node would compute with them as with floats
            raise InputError("it is not supported on integers; export the model with constant folding")
        return array if self.varies(position) else self.layers.constants(self.rounded(array))

    def rewired(self, array: Array) -> Tensor:
        """A rearrangement of the first operand, as the same kind of tensor."""
        return Wires(np.asarray(array)) if self.varies(0) else np.asarray(array)

    def attribute(self, name: str, kind: type[T], default: T | None = None) -> T:
        self.unread.discard(name)
        value = self.step.attributes.get(name, default)
        if not isinstance(value, kind):
            raise InputError(f"the attribute {name} is missing or of the wrong type; export the model again")
        return value

    def integers(self, name: str, position: int | None = None, default: list[int] | None = None) -> list[int]:
        """A list that is an attribute in old operator sets and, if `position` is given, an operand in new ones."""
        if name in self.substitutes:
            return self.substitutes[name]
        if position is not None and self.has(position):
            listed: list[Any] = self.constant(position).ravel().tolist()
        else:
            listed = self.attribute(name, list, default)
        if not all(isinstance(number, int) for number in listed):
            raise InputError(f"its {name} are not all integers; export the model again")
        return listed

    def ignore(self, *names: str) -> None:
        self.unread -= set(names)

    def require_inference(self, training: bool) -> None:
        """For operators that also have a mode for training, which before operator set 7 is the default."""
        if training or not self.attribute("is_test", int, 1):
            raise InputError("it is in training mode; export the model for inference")
        if self.opset < 7 and "is_test" not in self.step.attributes:
            self.reading.caveat("operators", f"{self.step.operator} is taken to be in inference mode, without is_test")


Operator = Callable[[Call], Tensor | list[Tensor]]
Table = dict[str, tuple[Operator, int | None]]  # by name: the operator, and the most operands that it takes
