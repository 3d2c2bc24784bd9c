"""Which steps of a QDQ graph onnxruntime's optimiser makes integer kernels of, on x86-64.

It fuses a step whose operands all come from a DequantizeLinear, and whose result goes only into a QuantizeLinear.
Before that it drops a Relu or Clip that the quantiser makes idle, carries quantisers across reshapes and MaxPool, turns
int8 into uint8 where a pair has one reader, and rounds float biases. It does much else besides, so each question here
has three answers: yes, no, and `Unpredictable` for every pattern that the tests do not hold to the runtime.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ....execution.kernels import Array
from ....networks import SumKind
from ....networks.quantisation import Kernel
from ..graph import Step
from ..operators.call import Call, Reading
from ..sum_kinds import Neighbours

PRODUCTS = ("Conv", "Gemm", "MatMul")
POOLS = ("AveragePool", "GlobalAveragePool")
_CROSSED = ("MaxPool", "Reshape", "Slice", "Squeeze", "Transpose", "Unsqueeze")  # by a quantiser, either way
_CLAMPS = ("Clip", "Relu")
_Q, _DQ = "QuantizeLinear", "DequantizeLinear"


class Unpredictable(InputError):
    """Says what the optimiser may do to a step."""


class Fusion(NamedTuple):
    kernel: Kernel
    bias: str = ""  # the tensor, for a product
    unsigned_by: int | None = None  # as in `Filter`
    rounds_bias: bool = False


class _Link(NamedTuple):
    """A QuantizeLinear or DequantizeLinear beside a step."""

    step: Step
    type: str  # of its integers, once optimised
    clamp: Step | None = None  # a Relu or Clip in between, which stays


class Optimiser:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.around = reading, Neighbours(reading.graph, reading.tensors)
        self.kinds = {step.outputs: kind for step, kind in zip(reading.graph.steps, reading.kinds, strict=True)}

    def call(self, step: Step) -> Call:
        return Call(self.reading, step, [self.reading.tensors[name].tensor if name else None for name in step.inputs])

    def dequantiser(self, name: str) -> Step | None:
        """The DequantizeLinear that makes this very tensor."""
        step = self.around.maker.get(name)
        return step if step and step.operator == _DQ else None

    def fusion(self, step: Step) -> Fusion:
        """For a step that depends on the input."""
        if step.in_kernel:
            return self._declared(step)
        if step.operator in PRODUCTS:
            return self._product(step)
        if step.operator == _Q:
            self._require_single_pair(step)
        if step.operator not in (*POOLS, "Add", "Mul"):
            return Fusion(Kernel.NONE)  # the other kernels are tables of what the floats give
        links = [self._before(name) for name in step.inputs]
        after = self._after(step) if all(links) else None
        if not after or after.clamp or {link.type for link in (*links, after) if link} not in ({"uint8"}, {"int8"}):
            return Fusion(Kernel.NONE)
        if step.operator == "Mul" or "dilations" in step.attributes or self.kinds[step.outputs] == SumKind.UNORDERED:
            raise Unpredictable("may give it a kernel for which no recipe is known")
        self._require_plain([*links, after])
        return Fusion(Kernel.ADD if step.operator == "Add" else Kernel.AVERAGE)

    def _declared(self, step: Step) -> Fusion:
        if step.operator not in PRODUCTS:
            return Fusion({"Add": Kernel.ADD, **dict.fromkeys(POOLS, Kernel.AVERAGE)}.get(step.operator, Kernel.NONE))
        source, weights = (self._stored_type(self.around.maker[name].inputs[0]) for name in step.inputs[:2])
        if not self._has_filters(step) or not {source, weights} <= {"int8", "uint8"}:
            raise InputError(
                "only a product of 8-bit integers with constant filters, a scale for each, and no alpha or transA "
                "is supported; quantise the model again in the QDQ format"
            )
        quantised = any(each.in_kernel and each.operator == _Q for each in self.around.readers[step.outputs[0]])
        unsigned_by = 0 if (source, weights) == ("uint8", "int8") else None
        return Fusion(_kernel(step, quantised), "".join(step.inputs[2:]), unsigned_by)

    def _product(self, step: Step) -> Fusion:
        around, weights = self.around, self.dequantiser(step.inputs[1])
        if weights is None or around.varies(step.inputs[1]):
            if any(self._is_dequantised(name) for name in step.inputs if name and not around.varies(name)):
                raise Unpredictable("may fuse it, though its weights are not dequantised right in front of it")
            source = self._before(step.inputs[0])
            last, bias = self._with_bias(step) if source else (step, "")
            if source and (step.operator != "MatMul" or bias) and self._after(last):
                raise Unpredictable("quantises its float weights")
            return Fusion(Kernel.NONE)
        (last, bias), source = self._with_bias(step), self._before(step.inputs[0])
        after, floats = self._after(last), Fusion(Kernel.FLOAT_PRODUCT)
        if source is None:
            if step.operator != "Conv" and not step.attributes.get("transB"):
                raise Unpredictable("may quantise its float operand dynamically")
            return floats
        self._require_plain([source, after, _Link(weights, "")])
        if not self._has_filters(step) or around.varies(bias) or self.kinds[step.outputs] == SumKind.INEXACT:
            raise Unpredictable("may fuse it in a way for which no recipe is known")
        width = around.tensors[step.outputs[0]].array.shape[1 if step.operator == "Conv" else -1]
        rounds = bool(bias) and not self.dequantiser(bias)
        if bias and (around.tensors[bias].array.shape != (width,) or (rounds and self._is_dequantised(bias))):
            raise Unpredictable("may fuse it, though its bias is no plain vector")
        if rounds and not after:
            return floats
        floats = Fusion(Kernel.FLOAT_PRODUCT, bias, rounds_bias=rounds)
        weight_type, is_gemm = self._stored_type(weights.inputs[0]), step.operator == "Gemm" or last is not step
        allowed = [("uint8", "uint8"), ("uint8", "int8"), *[("int8", "int8")] * is_gemm]
        if source.type == "int8" and step.operator == "MatMul" and not is_gemm and not after:
            raise Unpredictable("may fuse it in a way for which no recipe is known")
        if (source.type, weight_type) not in allowed or (after and (after.clamp or after.type != source.type)):
            return floats
        if bias and not rounds and self._stored_type(around.maker[bias].inputs[0]) != "int32":
            return floats
        if step.operator == "Conv" and not after:
            return floats
        shift = 128 * (self._stored_type(source.step.inputs[0]) == "int8")
        unsigned_by = shift if (source.type, weight_type) == ("uint8", "int8") else None
        return Fusion(_kernel(step, bool(after)), bias, unsigned_by, rounds)

    def _has_filters(self, step: Step) -> bool:
        """Whether each result is a plain sum with constant weights of one scale."""
        around, attributes = self.around, step.attributes
        if around.varies(step.inputs[1]) or attributes.get("transA") or not around.varies(step.inputs[0]):
            return False
        weights = self.call(around.maker[step.inputs[1]])
        rank, channels = weights.array(0).ndim, 0 if step.operator == "Conv" or attributes.get("transB") else 1
        if weights.array(1).size > 1 and weights.attribute("axis", int, 1) % rank != channels:
            return False
        return (rank == 2 or step.operator == "Conv") and attributes.get("alpha", 1) == attributes.get("beta", 1) == 1

    def _with_bias(self, step: Step) -> tuple[Step, str]:
        """A product's last step and its bias. A MatMul of matrices becomes one Gemm with its Add."""
        around, bias = self.around, "".join(step.inputs[2:])
        adders = [other for other in around.after(step) if other.operator in ("Add", "Sum")]
        if bias or not adders or step.operator == "Conv":
            return step, bias
        add = around.only_reader(step)
        is_matrix = around.tensors[step.inputs[0]].array.ndim == 2 and self._has_known_rank(step.inputs[0])
        if step.operator != "MatMul" or add is None or add.operator != "Add" or not is_matrix:
            raise Unpredictable("may merge it with the sum that follows")
        if around.changes_nothing(add) or step.outputs[0] in self.reading.graph.idle_reads:
            raise Unpredictable("may merge it with the sum that follows")
        return add, next(
            name for name in (*add.inputs, step.outputs[0]) if name != step.outputs[0] or len({*add.inputs}) < 2
        )

    def _has_known_rank(self, name: str) -> bool:
        """A Reshape to a computed shape, or an operator of another domain, may hide it."""
        return not any(
            step.in_kernel
            or (
                step.operator in ("Reshape", "Squeeze", "Expand")
                and not all(map(self.around.is_stored, step.inputs[1:] or [""]))
            )
            for step in self._ancestors(name)
        )

    def _before(self, name: str) -> _Link | None:
        """The DequantizeLinear that will be right in front of a step that reads this tensor."""
        around, crossed, at = self.around, [], name
        while (step := around.maker.get(at)) and (step.operator in _CROSSED or around.changes_nothing(step)):
            if not step.inputs or (step.operator == "Concat" and len(step.inputs) > 1):
                return None
            crossed.append(step)
            at = next(filter(around.varies, step.inputs), step.inputs[0])
        if step is None or step.operator != _DQ:
            return None
        stored = self._stored_type(step.inputs[0])
        if not crossed:
            return _Link(step, self._optimised_type(step))
        if not around.varies(name):
            raise Unpredictable("may fuse it, though a constant is not dequantised right in front of it")
        if not self._is_crossed(crossed):
            return None
        if any(self._uses(each.outputs[0]) != 1 for each in (step, *crossed)):
            raise Unpredictable("may carry a quantiser up to it, along a tensor with several readers")
        return _Link(step, stored.replace("int8", "uint8") if stored == "int8" else stored)

    def _after(self, step: Step) -> _Link | None:
        """The QuantizeLinear that will be a step's only reader, but for a Relu or Clip."""
        around = self.around
        near = around.after(step, lambda other: other.operator in (*_CROSSED, *_CLAMPS))
        if not any(other.operator == _Q and not other.in_kernel for other in near):
            if (
                self._uses(step.outputs[0]) != 1
                and step.operator in ("Gemm", "MatMul", "Add")
                and step.outputs[0] in self.reading.graph.idle_reads
            ):
                raise Unpredictable("may see a reader of it that no output needs")
            return None
        path = [step]
        while path[-1].operator != _Q:
            if self._uses(path[-1].outputs[0]) != 1:
                raise Unpredictable("may fuse it, though its result has several readers")
            path.append(around.readers[path[-1].outputs[0]][0])
        *between, quantiser = path[1:]
        clamp = between.pop(0) if between and between[0].operator in _CLAMPS else None
        if between and not self._is_crossed(between):
            return None
        stored = self._stored_type(quantiser.outputs[0])
        made = "uint8" if stored == "int8" and (between or self._is_lone_pair(quantiser)) else stored
        return _Link(quantiser, made, clamp if clamp and not self._is_idle(clamp, quantiser) else None)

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
        if not all(map(self.around.is_stored, filter(None, clamp.inputs[1:]))):
            raise Unpredictable("may or may not drop the Clip that follows")
        scale, zero = np.float32(of.array(1).item()), of.array(2).item() if of.has(2) else 0
        held = np.iinfo(self._stored_type(quantiser.outputs[0]))
        if clamp.operator == "Relu":
            return bool(zero == held.min)
        low, high = (
            np.float32(ends.array(k).item() if ends.has(k) else ends.attribute(name, float, idle))
            for k, name, idle in ((1, "min", -np.inf), (2, "max", np.inf))
        )
        with np.errstate(over="ignore"):
            inside = float(max(low / scale + zero - held.min, held.max - zero - high / scale))  # in steps
        if abs(inside - 0.5) < 0.01 or scale < 1e-6 or (inside > 1e-6 and self.reading.graph.opset < 11):
            raise Unpredictable("may or may not drop the Clip that follows")
        return inside < 0.5

    def _optimised_type(self, dequantiser: Step) -> str:
        name = dequantiser.inputs[0]
        stored, maker = self._stored_type(name), self.around.maker.get(name)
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
        if name in graph.idle_reads or any(step.operator in ("Shape", "Size") for step in readers):
            raise Unpredictable("may or may not remove a reader of a tensor beside it")
        if len({step.operator for step in readers}) < len({step.outputs for step in readers}) and self._has_twins(
            readers
        ):
            raise Unpredictable("may merge two readers of a tensor beside it")
        return len(readers) + graph.outputs.count(name)

    def _has_twins(self, steps: list[Step]) -> bool:
        def value(name: str) -> str | bytes:
            return name if not name or self.around.varies(name) else self.around.tensors[name].array.tobytes()

        keys = {step.outputs: (step.operator, *map(value, step.inputs)) for step in steps}
        return len(set(keys.values())) < len(keys)

    def _require_plain(self, links: list[_Link | None]) -> None:
        numbers = [name for link in links if link for name in link.step.inputs if not self.around.varies(name)]
        numbers += [name for each in numbers for earlier in self._ancestors(each) for name in earlier.inputs]
        if not self.reading.graph.defaults.isdisjoint(numbers):
            raise Unpredictable("does not take a number for a constant if it is also an input")
        if any(link and not any(link.step.inputs[2:]) for link in links):
            raise Unpredictable("may not fuse it, since a zero point is left out")

    def _require_single_pair(self, quantiser: Step) -> None:
        """Two pairs in a row become one, with a scale of its own."""
        name = quantiser.inputs[0]
        while (step := self.around.maker.get(name)) and self.around.changes_nothing(step):
            name = next(filter(self.around.varies, step.inputs))
            if step.operator == "Concat" and len(step.inputs) > 1:
                return
        if step is None or step.operator != _DQ or step.in_kernel:
            return
        alike = [array.tolist() for array in self._parameters(step)] == [
            a.tolist() for a in self._parameters(quantiser)
        ]
        first = self.around.maker.get(step.inputs[0])
        if not alike and first and not first.in_kernel:
            raise Unpredictable("may merge it with the quantiser in front of it")

    def _parameters(self, step: Step) -> list[Array]:
        return [self.around.tensors[name].array.ravel() for name in step.inputs[1:] if name]

    def _stored_type(self, name: str) -> str:
        return str(self.reading.stored.get(name, self.around.tensors[name].array.dtype).name)

    def _is_dequantised(self, name: str) -> bool:
        return any(step.operator == _DQ for step in self._ancestors(name))

    def _ancestors(self, name: str) -> Iterator[Step]:
        seen, waiting = {name}, [name]
        while waiting:
            if step := self.around.maker.get(waiting.pop()):
                yield step
                waiting += set(step.inputs) - seen
                seen.update(step.inputs)


def _kernel(product: Step, quantised: bool) -> Kernel:
    if product.operator == "Conv":
        return Kernel.CONVOLUTION
    return Kernel.DENSE if quantised else Kernel.DENSE_TO_FLOAT
