"""Which steps of a QDQ graph onnxruntime's optimiser makes integer kernels of, on x86-64.

It fuses a step whose operands all come from a DequantizeLinear, and whose result goes only into a QuantizeLinear, if a
kernel has those types. A Gemm or MatMul needs no QuantizeLinear. In front of one, it first rounds a float bias.
"""

from typing import NamedTuple

from ....errors import InputError
from ....networks import SumKind
from ....networks.quantisation import Kernel
from ..graph import Step
from ..operators.call import Reading
from .links import CLAMPS, Link, Links, Unpredictable

PRODUCTS = ("Conv", "Gemm", "MatMul")
POOLS = ("AveragePool", "GlobalAveragePool")
_PLAIN_KERNELS = {"Add": Kernel.ADD, "Mul": Kernel.MULTIPLY, **dict.fromkeys(POOLS, Kernel.AVERAGE)}
_TAKEN_IN = ("Add", "BatchNormalization", "Mul", "Sum")


class Fusion(NamedTuple):
    kernel: Kernel
    bias: str = ""  # the tensor, for a product
    unsigned_by: int | None = None  # as in `Filter`
    rounds_bias: bool = False
    shifts: tuple[int, ...] = (0, 0, 0)  # as in `Addition`


class Optimiser:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.links = reading, Links(reading)
        self.around = self.links.around
        self.kinds = {step.outputs: kind for step, kind in zip(reading.graph.steps, reading.kinds, strict=True)}

    def fusion(self, step: Step) -> Fusion:
        """For a step that depends on the input, or that quantises a constant."""
        if not any(map(self.around.varies, step.outputs)):
            self.links.require_single_constant_pair(step)
            return Fusion(Kernel.NONE)
        if step.in_kernel:
            return self._declared(step)
        if step.operator in PRODUCTS:
            return self._product(step)
        if step.operator == "QuantizeLinear":
            self.links.require_single_pair(step)
            self.links.require_lasting_clip(step)
        if step.operator not in _PLAIN_KERNELS:
            return Fusion(Kernel.NONE)  # the other kernels are tables of what the floats give
        links = [self.links.before(name) for name in step.inputs]
        after = self.links.after(step) if all(links) else None
        if after:
            self.links.require_plain([*links, after])
        if not after or after.clamp or {link.type for link in (*links, after) if link} not in ({"uint8"}, {"int8"}):
            return Fusion(Kernel.NONE)
        if "dilations" in step.attributes:
            raise Unpredictable("may give it a kernel for which no recipe is known")
        shifts = tuple(self.links.shift(link) for link in (*links, after) if link)
        return Fusion(_PLAIN_KERNELS[step.operator], shifts=shifts)

    def _declared(self, step: Step) -> Fusion:
        if step.operator not in PRODUCTS:
            return Fusion(_PLAIN_KERNELS.get(step.operator, Kernel.NONE))
        source, weights = (self.links.stored_type(self.around.maker[name].inputs[0]) for name in step.inputs[:2])
        if not self._has_filters(step) or not {source, weights} <= {"int8", "uint8"}:
            raise InputError(
                "only a product of 8-bit integers with constant filters, a scale for each, and no alpha or transA "
                "is supported; quantise the model again in the QDQ format"
            )
        quantised = any(
            each.in_kernel and each.operator == "QuantizeLinear" for each in self.around.readers[step.outputs[0]]
        )
        unsigned_by = 0 if (source, weights) == ("uint8", "int8") else None
        return Fusion(_kernel(step, quantised), "".join(step.inputs[2:]), unsigned_by)

    def _product(self, step: Step) -> Fusion:
        around, weights = self.around, self.links.dequantiser(step.inputs[1])
        if weights is None or around.varies(step.inputs[1]):
            return self._with_float_weights(step)
        (last, bias), source = self._with_bias(step), self.links.before(step.inputs[0])
        after, floats = self.links.after(last), Fusion(Kernel.FLOAT_PRODUCT)
        has_bytes = source is not None and source.type in ("int8", "uint8")
        if not has_bytes and step.operator != "Conv" and not step.attributes.get("transB"):
            raise Unpredictable("may quantise its float operand dynamically")
        if source is None or (step.operator == "Conv" and not after):
            return floats
        self.links.require_plain([source, after, Link(weights, "")])
        if not self._has_filters(step) or around.varies(bias) or self.kinds[step.outputs] == SumKind.INEXACT:
            raise Unpredictable("may fuse it in a way for which no recipe is known")
        width = around.tensors[step.outputs[0]].array.shape[1 if step.operator == "Conv" else -1]
        rounds = bool(bias) and not self.links.dequantiser(bias)
        if bias and (around.tensors[bias].array.shape != (width,) or (rounds and self.links.is_dequantised(bias))):
            raise Unpredictable("may fuse it, though its bias is no plain vector")
        if not after and (rounds or self.links.has_inner_clamp(last)):
            return floats
        floats = Fusion(Kernel.FLOAT_PRODUCT, bias, rounds_bias=rounds)
        weight_type, is_gemm = self.links.stored_type(weights.inputs[0]), step.operator == "Gemm" or last is not step
        allowed = [("uint8", "uint8"), ("uint8", "int8"), *[("int8", "int8")] * is_gemm]
        if source.type == "int8" and step.operator == "MatMul" and not is_gemm and not after:
            raise Unpredictable("may fuse it in a way for which no recipe is known")
        if (source.type, weight_type) not in allowed or (after and (after.clamp or after.type != source.type)):
            return floats
        if bias and not rounds and self.links.stored_type(around.maker[bias].inputs[0]) != "int32":
            return floats
        unsigned_by = self.links.shift(source) if (source.type, weight_type) == ("uint8", "int8") else None
        return Fusion(_kernel(step, bool(after)), bias, unsigned_by, rounds)

    def _with_float_weights(self, step: Step) -> Fusion:
        """Between two quantisers, a Gemm or Conv has its weights quantised, once it has taken in what follows it."""
        around = self.around
        if any(self.links.is_dequantised(name) for name in step.inputs if name and not around.varies(name)):
            raise Unpredictable("may fuse it, though its weights are not dequantised right in front of it")
        near = around.after(step, lambda other: other.operator in (*_TAKEN_IN, *CLAMPS, "MaxPool"))
        operators = {other.operator for other in near}
        stays_matmul = step.operator == "MatMul" and operators.isdisjoint(_TAKEN_IN)
        if "QuantizeLinear" in operators and not stays_matmul and self.links.before(step.inputs[0]):
            raise Unpredictable("quantises its float weights, or may")
        return Fusion(Kernel.NONE)

    def _has_filters(self, step: Step) -> bool:
        """Whether each result is a plain sum with constant weights of one scale."""
        around, attributes = self.around, step.attributes
        if around.varies(step.inputs[1]) or attributes.get("transA") or not around.varies(step.inputs[0]):
            return False
        weights = self.links.call(around.maker[step.inputs[1]])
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
        return add, next(name for name in add.inputs if name != step.outputs[0])

    def _has_known_rank(self, name: str) -> bool:
        """A Reshape to a computed shape, or an operator of another domain, may hide it."""
        earlier = list(self.links.ancestors(name))
        lists = [step.inputs[1:] for step in earlier if step.operator in ("Expand", "Reshape", "Squeeze")]
        stored = all(names and self.around.is_stored(names[0]) for names in lists)
        return stored and not any(step.in_kernel for step in earlier)


def _kernel(product: Step, quantised: bool) -> Kernel:
    if product.operator == "Conv":
        return Kernel.CONVOLUTION
    return Kernel.DENSE if quantised else Kernel.DENSE_TO_FLOAT
