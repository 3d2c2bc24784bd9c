"""The `Quantisation` of a network: each node's quantiser and kernel, and the integers that the kernel needs."""

import math
from dataclasses import replace

import numpy as np

from ....errors import InputError, located, quote
from ....execution.kernels import Array
from ....networks import Network, SumKind
from ....networks.arithmetics.onnxruntime import ONNXRUNTIME
from ....networks.arithmetics.qonnx import QONNX as QONNX_ARITHMETIC
from ....networks.arithmetics.quantised import port_format
from ....networks.quantisation import QUANTISED_NODE, Addition, Filter, Kernel, Pool, Quantisation, Quantiser
from ..graph import Step
from ..layers import COPY, ZERO
from ..operators.call import Reading
from ..operators.quantisers import QONNX, linear_parameters
from ..operators.windows import divisors
from .links import Unpredictable
from .optimiser import POOLS, PRODUCTS, Fusion, Optimiser
from .types import integer_inputs

_FILTERED = (Kernel.DENSE, Kernel.DENSE_TO_FLOAT, Kernel.CONVOLUTION, Kernel.DEPTHWISE)


def with_quantisation(network: Network, reading: Reading, kept: Array) -> Network:
    """`kept` has the place in the layers of each of the network's nodes."""
    records, is_qonnx = reading.layers.nodes[kept], any(step.operator in QONNX for step in reading.graph.steps)
    quantisers = tuple(each for each in reading.layers.quantisers if each is not None)
    kernels = _Kernels(reading, optimised=not is_qonnx)
    nodes = kernels.by_origin[records["origin"]]
    nodes[records["given"]] = np.zeros((), QUANTISED_NODE)
    nodes["quantiser"] = records["quantiser"] - 1
    _share_input_quantiser(network, reading, nodes)
    _keep_stored_values(network, quantisers, nodes, records["step"] == COPY)
    terms, weights = reading.layers.edges_of(kept)["term"], np.zeros(len(network.sources), np.int64)
    for node in np.flatnonzero(np.isin(nodes["kernel"], _FILTERED)).tolist():
        span, found = slice(*network.starts[node : node + 2]), kernels.details[nodes["detail"][node]]
        assert isinstance(found, Filter)
        weights[span] = found.weights.ravel()[terms[span]]
    about = Quantisation(
        "onnx",
        quantisers,
        nodes,
        weights,
        _has_integer_outputs(reading, nodes["quantiser"][network.outputs]),
        details=tuple(kernels.details),
        terms=terms.copy(),
        unpredictable=kernels.unpredictable,
    )
    return replace(
        network,
        format=port_format(about.quantiser(network.inputs[0]), raw=False),
        quantisation=about,
        arithmetic=QONNX_ARITHMETIC if is_qonnx else ONNXRUNTIME,
    )


def _share_input_quantiser(network: Network, reading: Reading, nodes: Array) -> None:
    """An element of an integer input that nothing reads is like the others."""
    if ports := integer_inputs(reading.graph):
        found = set(nodes["quantiser"][network.inputs].tolist()) - {-1}
        if len(found) != 1 or len({port.element_type for port in reading.graph.inputs}) > 1:
            raise InputError(
                f"input {quote(ports[0].name)}: the inputs are not all dequantised with one type, scale and zero "
                "point; export the network with float inputs"
            )
        nodes["quantiser"][network.inputs] = found.pop()


def _has_integer_outputs(reading: Reading, quantisers: Array) -> bool:
    integers = [name for name in reading.graph.outputs if name in reading.stored]
    if integers and (
        len(integers) < len(reading.graph.outputs) or len(set(quantisers.tolist()) | {-1}) != 2 or quantisers.min() < 0
    ):
        raise InputError(
            f"output {quote(integers[0])}: the outputs are not all of one type, scale and zero point; "
            "export the network with float outputs"
        )
    return bool(integers)


def _keep_stored_values(network: Network, quantisers: tuple[Quantiser, ...], nodes: Array, copies: Array) -> None:
    """A maximum or a copy that stays in its sources' scale needs no floats. A copy is the maximum of one."""
    for node in np.flatnonzero((copies | (network.kinds == SumKind.MAXIMUM)) & (nodes["quantiser"] >= 0)).tolist():
        indices = set(nodes["quantiser"][network.sources[network.starts[node] : network.starts[node + 1]]].tolist())
        if len(indices) == 1 and -1 not in indices and network.activation(node).is_identity:
            own, given = quantisers[nodes["quantiser"][node]], quantisers[indices.pop()]
            linear = own.style == "linear" and own._replace(low=given.low, high=given.high) == given
            if linear or (own == given and not copies[node]):  # QONNX's Quant may change what it gave itself
                nodes["kernel"][node] = Kernel.MAXIMUM


class _Kernels:
    """What each step's kernel needs, for the nodes that the step made first. Later copies have the same origin."""

    def __init__(self, reading: Reading, optimised: bool) -> None:
        self.optimiser, self.layers = Optimiser(reading), reading.layers
        self.around = self.optimiser.around
        self.by_origin = np.zeros(len(reading.layers.nodes), QUANTISED_NODE)
        self.details: list[Filter | Pool | Addition] = []
        self.unpredictable: str | None = None
        for step in reading.graph.steps:
            is_computed = any(map(self.around.varies, step.outputs))
            quantises_constant = not is_computed and step.operator == "QuantizeLinear" and not step.in_kernel
            if (is_computed or quantises_constant) and (optimised or step.in_kernel):
                with located(step.place), np.errstate(all="ignore"):
                    self._describe(step)

    def _describe(self, step: Step) -> None:
        result = self.around.tensors[step.outputs[0]].array
        about = np.zeros(result.shape, QUANTISED_NODE)
        try:
            fusion = self.optimiser.fusion(step)
            about["kernel"] = fusion.kernel
            if fusion.kernel not in (Kernel.NONE, Kernel.FLOAT_PRODUCT):
                self._require_quantised(step)
            if step.operator in PRODUCTS and (fusion.kernel in _FILTERED or fusion.rounds_bias):
                self._product(step, fusion, np.moveaxis(about, 1, -1) if step.operator == "Conv" else about)
            elif fusion.kernel == Kernel.ADD:
                self._add(step, fusion, about)
            elif fusion.kernel == Kernel.MULTIPLY:
                about["detail"] = fusion.shifts[-1]
                self._elementwise_operands(step, about)
        except Unpredictable as reason:
            if step.in_kernel:
                raise InputError(f"onnxruntime {reason}; quantise the model again in the QDQ format") from None
            self.unpredictable = self.unpredictable or (
                f"{step.place}: onnxruntime's optimiser {reason}; "
                "run the model with graph optimisations off, and use --arithmetic onnxruntime-unfused"
            )
            fusion = Fusion(Kernel.FLOAT_PRODUCT if step.operator in PRODUCTS else Kernel.NONE)
            about["kernel"] = fusion.kernel
        if step.operator in POOLS:
            self._pool(step, fusion, about)
        about["by_optimiser"] = not step.in_kernel
        if about["kernel"].any():
            self.by_origin[self.layers.nodes["origin"][result]] = about

    def _require_quantised(self, step: Step) -> None:
        operands = [self.around.tensors[name].array for name in step.inputs if self.around.varies(name)]
        if not operands or not all(self.layers.nodes["quantiser"][nodes[nodes != ZERO]].all() for nodes in operands):
            raise Unpredictable("gives it a kernel, though it reads constants in place of quantised values")

    def _constant(self, name: str) -> tuple[Array, Array, Array]:
        """The stored integers, scales and zero points of a dequantised constant."""
        call = self.optimiser.links.call(self.around.maker[name])
        return call.array(0).astype(np.int64), *linear_parameters(call, call.array(0).dtype)

    def _product(self, step: Step, fusion: Fusion, about: Array) -> None:
        """`about` has the channels on its last axis."""
        stored, scales, zeros = self._constant(step.inputs[1])
        about["weight_scale"], about["weight_zero"] = scales.ravel(), zeros.ravel()
        units = np.float32(self._source_quantiser(step).scale) * scales.ravel()
        if fusion.rounds_bias:
            whole = np.rint(self.around.tensors[fusion.bias].array / units)
            if not (np.abs(whole) < 2**31).all():
                raise Unpredictable("rounds its bias to an int32, which does not hold it")
            about["bias"] = whole
        elif fusion.bias:
            about["bias"], _, bias_zeros = self._constant(fusion.bias)
            real = self.around.tensors[fusion.bias].array
            if bias_zeros.any() or not np.allclose(about["bias"] * units, real, rtol=1e-5, atol=0):
                raise Unpredictable("may take its bias in another scale than the file gives")
        if fusion.kernel == Kernel.FLOAT_PRODUCT:
            about["detail"] = 1  # for this kernel, it says that the bias is the rounded one
            return
        filters = stored if step.operator == "Conv" or step.attributes.get("transB") else stored.T
        filters = filters.reshape(*filters.shape[:2], -1)
        if step.operator == "Conv" and filters.shape[1] == 1 and step.attributes.get("group", 1) == len(filters):
            about["kernel"] = Kernel.DEPTHWISE
        about["detail"] = len(self.details) + np.arange(len(filters))
        self.details += [Filter(each, fusion.unsigned_by) for each in filters]

    def _source_quantiser(self, step: Step) -> Quantiser:
        nodes = self.around.tensors[step.inputs[0]].array
        found = list(self.layers.quantisers)[int(self.layers.nodes["quantiser"][nodes[nodes != ZERO]].max(initial=0))]
        if found is None:
            raise Unpredictable("would sum nothing but padding")
        return found

    def _add(self, step: Step, fusion: Fusion, about: Array) -> None:
        """The kernel works along the last axis, and swaps its operands where the first does not vary along that."""
        around = self.around
        result, first = around.tensors[step.outputs[0]], around.tensors[step.inputs[0]].array
        self._elementwise_operands(step, about)
        shared = max(1, min(around.tensors[name].array.ndim for name in step.inputs))  # it looks no further
        lengths = list(enumerate(result.lengths))[-shared:]
        axis = max((axis for axis, length in lengths if length != 1), default=None)
        shape = (1,) * (about.ndim - first.ndim) + first.shape
        turned = not around.varies(step.inputs[0])  # a constant is summed last
        firsts = (int((shape[axis] == 1) != turned),) if axis is not None and about.shape[axis] > 1 else (0, 1)
        a, b, y = fusion.shifts
        about["detail"] = len(self.details)
        self.details.append(Addition(firsts, (b, a, y) if turned else (a, b, y)))

    def _elementwise_operands(self, step: Step, about: Array) -> None:
        """The stored integers of a constant operand go into `bias`."""
        around = self.around
        if any(around.varies(name) and (around.tensors[name].array == ZERO).any() for name in step.inputs):
            raise Unpredictable("reads padding in a kernel for which no recipe is known")
        for name in (name for name in step.inputs if not around.varies(name)):
            about["bias"], scales, zeros = self._constant(name)
            if scales.size > 1:
                raise Unpredictable("may fuse it, though its constant has several scales")
            about["weight_scale"], about["weight_zero"] = scales, zeros

    def _pool(self, step: Step, fusion: Fusion, about: Array) -> None:
        call = self.optimiser.links.call(step)
        image = call.array(0).shape[2:]
        shape = tuple(call.integers("kernel_shape")) if step.operator == "AveragePool" else image
        counts = divisors(call)[..., 0] if step.operator == "AveragePool" else np.array(math.prod(image))
        is_whole = shape == image and math.prod(about.shape[2:]) == 1 and not any(call.integers("pads", default=[]))
        is_fused = fusion.kernel == Kernel.AVERAGE
        distinct, which = np.unique(counts, return_inverse=True)
        about["detail"] = len(self.details) + which.reshape(counts.shape)
        self.details += [Pool(shape, count, is_whole, is_fused, fusion.shifts[-1]) for count in distinct.tolist()]
        about["kernel"] = Kernel.AVERAGE
