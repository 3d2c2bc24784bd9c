"""The QuantizeLinear and DequantizeLinear that will stand beside a step once onnxruntime has tidied the graph.

It drops a Relu or Clip that the quantiser makes idle, carries quantisers across reshapes and MaxPool, and turns int8
into uint8 where a pair has one reader. It does much else besides, so each question here has three answers: yes, no, and
`Unpredictable` for every pattern that the tests do not hold to the runtime.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ..graph import MEASURING, Step
from ..operators.call import Call, Reading
from ..sum_kinds import Neighbours

_CROSSED = ("MaxPool", "Reshape", "Slice", "Squeeze", "Transpose", "Unsqueeze")  # by a quantiser, either way
CLAMPS = ("Clip", "Relu")
_Q, _DQ = "QuantizeLinear", "DequantizeLinear"
_LEAST_SCALE = 1e-6  # below this, a step is within the tolerance by which the optimiser finds a Clip idle


class Unpredictable(InputError):
    """Says what the optimiser may do to a step."""


class Link(NamedTuple):
    """A QuantizeLinear or DequantizeLinear beside a step."""

    step: Step
    type: str  # of its integers, once optimised
    clamp: Step | None = None  # a Relu or Clip in between, which stays


class Links:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.around = reading, Neighbours(reading.graph, reading.tensors)

    def call(self, step: Step) -> Call:
        return Call(self.reading, step, [self.reading.tensors[name].tensor if name else None for name in step.inputs])

    def dequantiser(self, name: str) -> Step | None:
        """The DequantizeLinear that makes this very tensor."""
        step = self.around.maker.get(name)
        return step if step and step.operator == _DQ else None

    def shift(self, link: Link) -> int:
        name = link.step.inputs[0] if link.step.operator == _DQ else link.step.outputs[0]
        return 128 * (self.stored_type(name) != link.type)

    def before(self, name: str) -> Link | None:
        """The DequantizeLinear that will be right in front of a step that reads this tensor."""
        around, crossed, at = self.around, [], name
        while (step := around.maker.get(at)) and (step.operator in _CROSSED or around.changes_nothing(step)):
            if not step.inputs or (step.operator == "Concat" and len(step.inputs) > 1):
                return None
            crossed.append(step)
            at = next(filter(around.varies, step.inputs), step.inputs[0])
        if step is None or step.operator != _DQ:
            return None
        stored = self.stored_type(step.inputs[0])
        if not crossed:
            return Link(step, self._optimised_type(step))
        if not around.varies(name):
            raise Unpredictable("may fuse it, though a constant is not dequantised right in front of it")
        if not self._is_crossed(crossed):
            return None
        if any(self._uses(each.outputs[0]) != 1 for each in (step, *crossed)):
            raise Unpredictable("may carry a quantiser up to it, along a tensor with several readers")
        return Link(step, "uint8" if stored == "int8" else stored)

    def after(self, step: Step) -> Link | None:
        """The QuantizeLinear that will be a step's only reader, but for a Relu or Clip."""
        around = self.around
        near = around.after(step, lambda other: other.operator in (*_CROSSED, *CLAMPS))
        if not any(other.operator == _Q and not other.in_kernel for other in near):
            self._uses(step.outputs[0])  # which raises if the optimiser may change its readers
            return None
        path = [step]
        while path[-1].operator != _Q:
            if self._uses(path[-1].outputs[0]) != 1:
                raise Unpredictable("may fuse it, though its result has several readers")
            path.append(around.readers[path[-1].outputs[0]][0])
        *between, quantiser = path[1:]
        clamp = between.pop(0) if between and between[0].operator in CLAMPS else None
        if between and not self._is_crossed(between):
            return None
        stored = self.stored_type(quantiser.outputs[0])
        made = "uint8" if stored == "int8" and (between or self._is_lone_pair(quantiser)) else stored
        return Link(quantiser, made, clamp if clamp and not self._is_idle(clamp, quantiser) else None)

    def has_inner_clamp(self, step: Step) -> bool:
        """Whether a step goes only into a Relu or Clip, and that only into another step. It is then not fused."""
        around, clamp = self.around, self.around.only_reader(step)
        if not any(other.operator in CLAMPS for other in around.after(step)):
            return False
        if clamp and clamp.operator in CLAMPS and self._uses(step.outputs[0]) == self._uses(clamp.outputs[0]) == 1:
            reader = around.only_reader(clamp)
            if reader is None or not (reader.operator in CLAMPS or around.changes_nothing(reader)):
                return reader is not None
        raise Unpredictable("may or may not fuse it, for the activation that follows")

    def _is_crossed(self, steps: list[Step]) -> bool:
        """Whether a quantiser is carried across these steps. Others that change nothing may be removed first."""
        operators = [step.operator for step in steps]
        if operators in (["Flatten"], ["Flatten", "MaxPool"], ["MaxPool", "Flatten"]):
            return False
        if not set(operators) <= set(_CROSSED) or ("MaxPool" in operators and self.reading.graph.opset < 12):
            raise Unpredictable("may remove or move the steps between it and its quantiser")
        return True

    def _is_idle(self, clamp: Step, quantiser: Step) -> bool:
        """Whether the quantiser itself clamps as much."""
        ends, of = self.call(clamp), self.call(quantiser)
        if not all(self.around.is_stored(x) and self.around.tensors[x].array.size == 1 for x in clamp.inputs[1:] if x):
            raise Unpredictable("may or may not drop the Clip that follows")
        scale, zero = np.float32(of.array(1).item()), of.array(2).item() if of.has(2) else 0
        held = np.iinfo(self.stored_type(quantiser.outputs[0]))
        if clamp.operator == "Relu":
            return bool(zero == held.min)
        low, high = (
            np.float32(ends.array(k).item() if ends.has(k) else ends.attribute(name, float, idle))
            for k, name, idle in ((1, "min", -np.inf), (2, "max", np.inf))
        )
        with np.errstate(over="ignore"):
            inside = float(max(low / scale + zero - held.min, held.max - zero - high / scale))  # in steps
        if abs(inside - 0.5) < 0.01 or scale < _LEAST_SCALE or (inside > 1e-6 and self.reading.graph.opset < 11):
            raise Unpredictable("may or may not drop the Clip that follows")
        return inside < 0.5

    def _optimised_type(self, dequantiser: Step) -> str:
        name = dequantiser.inputs[0]
        stored, maker = self.stored_type(name), self.around.maker.get(name)
        if stored != "int8" or maker is None:
            return stored
        if not self.around.varies(name):  # it is folded, but perhaps only after it was turned
            if maker.operator == _Q:
                raise Unpredictable("may turn its quantised constant into uint8")
            return stored
        return "uint8" if maker.operator == _Q and self._is_lone_pair(maker) else stored

    def _is_lone_pair(self, quantiser: Step) -> bool:
        """Whether an int8 QuantizeLinear becomes uint8. Each reader of a DequantizeLinear gets a copy of its own."""
        name, around = quantiser.outputs[0], self.around
        if quantiser.in_kernel or self._uses(name) != 1 or (reader := around.only_reader(quantiser)) is None:
            return False
        return reader.operator == _DQ and not reader.in_kernel and self._uses(reader.outputs[0]) == 1

    def _uses(self, name: str) -> int:
        readers, graph = self.around.readers[name], self.reading.graph
        if name in graph.idle_reads or any(step.operator in MEASURING for step in readers):
            raise Unpredictable("may or may not remove a reader of a tensor beside it")
        shares_an_operator = len({step.operator for step in readers}) < len({step.outputs for step in readers})
        if shares_an_operator and self._has_twins(readers):
            raise Unpredictable("may merge two readers of a tensor beside it")
        return len(readers) + graph.outputs.count(name)

    def _has_twins(self, steps: list[Step]) -> bool:
        def value(name: str) -> str | bytes:
            return name if not name or self.around.varies(name) else self.around.tensors[name].array.tobytes()

        keys = {step.outputs: (step.operator, *map(value, step.inputs)) for step in steps}
        return len(set(keys.values())) < len(keys)

    def require_plain(self, links: list[Link | None]) -> None:
        numbers = [name for link in links if link for name in link.step.inputs if not self.around.varies(name)]
        numbers += [name for each in numbers for earlier in self.ancestors(each) for name in earlier.inputs]
        if not self.reading.graph.defaults.isdisjoint(numbers):
            raise Unpredictable("does not take a number for a constant if it is also an input")
        if any(link and not any(link.step.inputs[2:]) for link in links):
            raise Unpredictable("may not fuse it, since a zero point is left out")

    def require_lasting_clip(self, quantiser: Step) -> None:
        """A Clip is dropped if the quantiser's range passes it by about 1e-7 at most, which can be whole steps."""
        if self.call(quantiser).array(1).min() < _LEAST_SCALE:
            near = self.around.before(quantiser, lambda other: other.operator in (*_CROSSED, *CLAMPS))
            if any(step.operator == "Clip" for step in near):
                raise Unpredictable("may or may not drop the Clip in front of it")

    def require_single_constant_pair(self, quantiser: Step) -> None:
        """Pairs in a row are merged before constants are folded."""
        earlier = [step for step in self.ancestors(quantiser.inputs[0]) if step.operator == _Q]
        if any(self._parameters(step) != self._parameters(quantiser) for step in earlier):
            raise Unpredictable("may merge it with the quantiser in front of it")

    def require_single_pair(self, quantiser: Step) -> None:
        """Two pairs in a row become one, with a scale of its own."""
        name = quantiser.inputs[0]
        while (step := self.around.maker.get(name)) and self.around.changes_nothing(step):
            name = next(filter(self.around.varies, step.inputs))
            if step.operator == "Concat" and len(step.inputs) > 1:
                return
        if step is None or step.operator != _DQ or step.in_kernel:
            return
        first, tensors = self.around.maker.get(step.inputs[0]), self.around.tensors
        if self._parameters(step) != self._parameters(quantiser):
            if first and not first.in_kernel and not self._stays_between(step, quantiser):
                raise Unpredictable("may merge it with the quantiser in front of it")
        elif np.array_equal(tensors[name].array, tensors[quantiser.inputs[0]].array):
            stays_signed = self.stored_type(quantiser.outputs[0]) == "int8" and not self._is_lone_pair(quantiser)
            if stays_signed != (self._optimised_type(step) == "int8"):
                raise Unpredictable("may drop it with the step in front of it, which changes what else it fuses")

    def _stays_between(self, dequantiser: Step, quantiser: Step) -> bool:
        """Whether one step parts the two, and gives a shape that no earlier move had, so that nothing cancels it."""
        around, step = self.around, self.around.maker[quantiser.inputs[0]]
        if step.operator == "Transpose" or dequantiser.outputs[0] not in step.inputs:
            return False
        shape, name = around.tensors[step.outputs[0]].array.shape, dequantiser.outputs[0]
        while around.tensors[name].array.shape != shape:
            earlier = around.maker.get(name)
            if earlier is None or not (earlier.operator in (_Q, _DQ) or around.changes_nothing(earlier)):
                return True
            name = next(filter(around.varies, earlier.inputs))
        return False

    def _parameters(self, step: Step) -> list[list[float]]:
        return [self.around.tensors[name].array.ravel().tolist() for name in step.inputs[1:] if name]

    def stored_type(self, name: str) -> str:
        return str(self.reading.stored.get(name, self.around.tensors[name].array.dtype).name)

    def is_dequantised(self, name: str) -> bool:
        return any(step.operator == _DQ for step in self.ancestors(name))

    def ancestors(self, name: str) -> Iterator[Step]:
        seen, waiting = {name}, [name]
        while waiting:
            if step := self.around.maker.get(waiting.pop()):
                yield step
                waiting += set(step.inputs) - seen
                seen.update(step.inputs)
