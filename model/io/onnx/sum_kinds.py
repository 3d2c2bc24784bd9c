"""How much each step of a graph says about the sums that a runtime really computes.

onnxruntime's optimiser first removes, moves and merges steps that change no value, and then fuses what has become
adjacent. So two steps count as neighbours here whenever only such steps lie between them. A fusion is ruled in or out
only where none do. Everything in between gets the weaker kind.
"""

from collections.abc import Callable, Mapping

from ...networks import SumKind
from .axes.traced import Traced
from .graph import Graph, Step
from .layers import Wires
from .operators import MOVING, activations, extrema, key_of, labels, norms, reductions, smooth
from .operators.dense import BLOCK
from .operators.quantisers import LINEAR, QONNX
from .operators.recurrence import RECURRENT

_ADDING, _SCALING = ("Add", "Sum"), ("Div", "Mul")
_FOLDED_INTO_CONV = (*_ADDING, "BatchNormalization", "Mul")
_ALONE = {  # a maximum, a product and an ArgMax have kinds of their own, whatever their step's is
    **dict.fromkeys((*MOVING, "Add", "Mul", "Neg", "Sub"), SumKind.ELEMENTWISE),
    **dict.fromkeys(
        (*activations.OPERATORS, *extrema.OPERATORS, *labels.OPERATORS, *smooth.OPERATORS), SumKind.ELEMENTWISE
    ),
    **dict.fromkeys(("Conv", "ConvTranspose", "HardSigmoid", "ReduceSum"), SumKind.UNORDERED),
    **dict.fromkeys(("AveragePool", "BatchNormalization", "Div", "GlobalAveragePool", "ReduceMean"), SumKind.INEXACT),
    **dict.fromkeys((*LINEAR, *QONNX), SumKind.ELEMENTWISE),
    **dict.fromkeys(norms.OPERATORS, SumKind.ELEMENTWISE),  # but for the sum of a norm, which has a kind of its own
    **dict.fromkeys(("Pow", *reductions.NORMS), SumKind.INEXACT),
}


def kinds_of_steps(graph: Graph, tensors: Mapping[str, Traced]) -> list[SumKind]:
    """For each step, the kind of the sums that it makes. `tensors` has all of the graph's, by name."""
    around = Neighbours(graph, tensors)
    kinds = [_kind(around, s) if any(map(around.varies, s.outputs)) else SumKind.ELEMENTWISE for s in graph.steps]
    if any(step.operator in QONNX for step in graph.steps):  # no optimiser takes such a file
        return kinds
    merged = {other.outputs for step in graph.steps for other in _merged_with(around, step)}
    return [SumKind.INEXACT if step.outputs in merged else kind for step, kind in zip(graph.steps, kinds, strict=True)]


class Neighbours:
    """A graph's steps, by the tensors that join them."""

    def __init__(self, graph: Graph, tensors: Mapping[str, Traced]) -> None:
        self.graph, self.tensors = graph, tensors
        self.maker, self.readers = graph.maker, graph.readers
        self.inferred = {*graph.constants, *(port.name for port in graph.inputs)}  # a runtime knows their shapes
        for step in graph.steps:
            operands = list(filter(None, step.inputs))
            bare_squeeze = step.operator == "Squeeze" and len(operands) == 1 and not step.attributes.get("axes")
            known = all(self.is_stored(name) or (self.varies(name) and name in self.inferred) for name in operands)
            if known and not bare_squeeze and "." not in step.operator and not step.origin:
                self.inferred.update(step.outputs)

    def varies(self, name: str) -> bool:
        return name in self.tensors and isinstance(self.tensors[name].tensor, Wires)

    def is_stored(self, name: str) -> bool:
        """Whether a runtime holds this as a constant even with its optimiser off."""
        if name in self.maker:
            return self.maker[name].operator == "Constant"
        return name in self.graph.constants and name not in self.graph.defaults

    def scalar(self, step: Step) -> float | None:
        """The constant of a step that combines a tensor with one number."""
        arrays = [self.tensors[name].array for name in step.inputs if name and not self.varies(name)]
        return float(arrays[0].item()) if len(step.inputs) == 2 and [array.size for array in arrays] == [1] else None

    def changes_nothing(self, step: Step) -> bool:
        if step.operator in MOVING or (step.operator == "Sum" and len(step.inputs) == 1):
            return True
        return step.operator in ("Add", "Sub", *_SCALING) and self.scalar(step) == (step.operator in _SCALING)

    def scales(self, step: Step) -> bool:
        return step.operator in _SCALING and not step.origin and self.scalar(step) is not None

    def after(self, step: Step, through: Callable[[Step], bool] = lambda _: False) -> list[Step]:
        """The steps that read this one, looking on past those that change nothing or that `through` accepts."""
        return self._reached(step, through, lambda of: [r for name in of.outputs for r in self.readers.get(name, ())])

    def before(self, step: Step, through: Callable[[Step], bool]) -> list[Step]:
        return self._reached(step, through, lambda of: [self.maker[name] for name in of.inputs if name in self.maker])

    def only_reader(self, step: Step) -> Step | None:
        readers = self.readers.get(step.outputs[0], [])
        return readers[0] if len(readers) == 1 and step.outputs[0] not in self.graph.outputs else None

    def _reached(self, start: Step, through: Callable[[Step], bool], near: Callable[[Step], list[Step]]) -> list[Step]:
        found: dict[tuple[str, ...], Step] = {}
        waiting = [start]
        while waiting:
            for step in near(waiting.pop()):
                if step.outputs not in found and any(map(self.varies, step.outputs)):
                    found[step.outputs] = step
                    waiting += [step] if self.changes_nothing(step) or through(step) else []
        return list(found.values())


def _kind(around: Neighbours, step: Step) -> SumKind:
    if step.sum_kind is not None:
        return step.sum_kind
    if step.operator in ("Gemm", "MatMul"):
        return _product_kind(around, step)
    if step.operator == "Sum":
        return SumKind.ELEMENTWISE if len(step.inputs) <= 2 else SumKind.UNORDERED
    if step.operator in RECURRENT:  # onnxruntime's order depends on the size of the batch
        directions = len(around.tensors[step.inputs[1]].array)
        biases = around.tensors[step.inputs[3]].array.reshape(directions, 2, -1) if any(step.inputs[3:4]) else None
        return SumKind.INEXACT if biases is not None and (biases != 0).all(axis=1).any() else SumKind.UNORDERED
    return _ALONE[key_of(step)]


def _product_kind(around: Neighbours, step: Step) -> SumKind:
    addend = "".join(step.inputs[2:])
    if around.varies(step.inputs[0]) == around.varies(step.inputs[1]):  # a runtime may leave our products unrounded
        return SumKind.INEXACT
    if step.attributes.get("alpha", 1) != 1 or (
        addend and (step.attributes.get("beta", 1) != 1 or around.varies(addend))
    ):
        return SumKind.INEXACT
    if not _has_recipe(around, step):
        return SumKind.UNORDERED
    if addend or not (adders := _adders(around, step)):
        return SumKind.DENSE if step.operator == "Gemm" else SumKind.MATMUL_ADD
    fuses = _fuses(around, step, adders)
    if fuses is None and _terms(around, step) > BLOCK:
        return SumKind.UNORDERED
    return SumKind.MATMUL_ADD_FUSABLE if fuses else SumKind.MATMUL_ADD


def _has_recipe(around: Neighbours, step: Step) -> bool:
    """onnxruntime packs a stored matrix on the right. With any other, its order depends on the shapes."""
    weights = step.inputs[1]
    # Dequantised weights count too, since `onnxruntime-unfused` is defined so, and says it. The others add leeway.
    dequantised = weights in around.maker and around.maker[weights].operator == "DequantizeLinear"
    if (
        not (around.is_stored(weights) or (dequantised and not around.varies(weights)))
        or around.tensors[weights].array.ndim != 2
    ):
        return False
    # A Gemm without a bias takes in a Transpose of its result, by swapping its operands.
    bare = step.operator == "Gemm" and not any(step.inputs[2:])
    return not (bare and _may_be_transposed(around, step))


def _may_be_transposed(around: Neighbours, step: Step) -> bool:
    """To push a Transpose past a step that joins branches, the optimiser puts its inverse on each other branch."""
    after = around.after(step)
    if any(other.operator == "Transpose" for other in after):
        return True
    joins = any(sum(not around.is_stored(name) for name in other.inputs if name) > 1 for other in after)
    return joins and any(other.operator == "Transpose" for other in around.graph.steps)


def _terms(around: Neighbours, step: Step) -> int:
    return int(around.tensors[step.inputs[1]].array.shape[1 if step.attributes.get("transB") else 0])


def _adders(around: Neighbours, step: Step) -> list[Step]:
    return [other for other in around.after(step) if other.operator in _ADDING]


def _fuses(around: Neighbours, step: Step, adders: list[Step]) -> bool | None:
    """Whether the optimiser makes one Gemm of a product and the Add of a bias after it; None where that is in doubt."""
    add = around.only_reader(step)
    if add is None or add.operator != "Add" or len(adders) > 1 or around.changes_nothing(add):
        return None
    if step.origin or add.origin:  # the optimiser knows only the standard operators
        return False
    operand, bias = around.tensors[step.inputs[0]], next(name for name in add.inputs if name != step.outputs[0])
    if not around.is_stored(bias) or len(around.readers[step.inputs[1]]) > 1:  # twin products are merged first
        return None
    matrix, width = operand.array.ndim == 2, around.tensors[step.outputs[0]].array.shape[-1]
    if step.operator == "Gemm" or (not matrix and any(axis.size is None for axis in operand.open_axes)):
        return False
    fixed = all(isinstance(size, int) for port in around.graph.inputs for size in port.shape)
    fitting = [(width,), (1, width)] if matrix else [(width,)] * fixed
    return True if step.inputs[0] in around.inferred and around.tensors[bias].array.shape in fitting else None


def _merged_with(around: Neighbours, step: Step) -> list[Step]:
    """The steps whose sums the optimiser may compute as one with this step's, which is then among them."""
    merged: list[Step] = []
    if not any(map(around.varies, step.outputs)):
        return merged
    if step.operator in ("Conv", "ConvTranspose"):
        after = around.after(step, lambda other: other.operator in _FOLDED_INTO_CONV)
        merged = [other for other in after if other.operator in _FOLDED_INTO_CONV]
        if len(merged) == 1 and not any(step.inputs[2:]) and _is_its_bias(around, step, merged[0]):
            merged = []
    if step.operator == "BatchNormalization" and around.tensors[step.outputs[0]].array.ndim == 4:
        # In the blocked layout of images it becomes a Conv, which takes in an added branch before its bias.
        merged = [other for other in _adders(around, step) if all(map(around.varies, other.inputs))]
    if step.operator == "MatMul":
        near = around.before(step, around.scales) + around.after(step, around.scales)
        merged = [other for other in near if around.scales(other)]
        merged += [other for other in around.after(step) if other.operator == "BatchNormalization"]
    if step.operator in ("Gemm", "MatMul") and not any(step.inputs[2:]):
        # Whatever is added next may become the start of the sum. After one block of a recipe that changes nothing.
        adders = _adders(around, step)
        one_block = _has_recipe(around, step) and _terms(around, step) <= BLOCK
        just_a_bias = len(adders) == 1 and _is_its_bias(around, step, adders[0])
        harmless = (one_block and all(len(adder.inputs) <= 2 for adder in adders)) or just_a_bias
        merged += [] if harmless else adders
    # The bounds follow a merged sum from node to node, and a step between that changes nothing makes a node too.
    idle = [other for other in around.after(step) if other.operator not in MOVING and around.changes_nothing(other)]
    return [step, *merged, *idle] if merged else []


def _is_its_bias(around: Neighbours, product: Step, step: Step) -> bool:
    """Whether the step adds a constant to the product with no layer between, so that the two are one node."""
    others = (other for other in around.after(product) if other is not step and other.operator not in MOVING)
    between = any(map(around.changes_nothing, others))
    return step.operator in _ADDING and sorted(map(around.varies, step.inputs)) == [False, True] and not between
