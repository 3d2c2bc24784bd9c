"""Seeded random ONNX graphs, for comparing the reader with a runtime.

A graph is drawn at one size of its batch and its sequence, as a tracing exporter would see it. A length that happens
to be a multiple of one of those is then written either as a number or as a computation from the input's shape, so
many graphs do other things at other sizes. `onnx_moves` has the operators.
"""

import math
import random
from functools import cache
from typing import NamedTuple

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

FLOAT, INT64 = TensorProto.FLOAT, TensorProto.INT64
_LARGEST = 700  # elements of a tensor at the drawn sizes


class Value(NamedTuple):
    name: str
    shape: tuple
    element_type: int = FLOAT
    known: np.ndarray | None = None  # at the drawn sizes, for a list that decides a shape

    @property
    def rank(self):
        return len(self.shape)


class Unfit(Exception):
    """The move does not apply to this tensor."""


_schema = cache(onnx.defs.get_schema)


class Drawing:
    """`d.Relu(x)` adds a node, and ONNX's own shape inference gives its result. Arrays become constants."""

    def __init__(self, seed):
        self.random, self.numbers = random.Random(seed), np.random.default_rng(seed)
        self.opset = self.random.choice([*range(7, 30), 11, 13, 13, 17, 18, 20])
        self.nodes, self.constants, self.inputs, self.functions = [], [], [], {}
        self.sized = []  # the axes that may be a batch or time, each as an input and an index
        self.values = []

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def input(self, shape, names):
        """`names` has the axes that are a batch or time, each with its name if it is open, or else None."""
        value = Value(f"x{len(self.inputs)}", tuple(shape))
        declared = [names.get(axis) or length for axis, length in enumerate(shape)]
        self.inputs.append(helper.make_tensor_value_info(value.name, FLOAT, declared))
        self.sized += [(value, axis) for axis in names]
        return value

    def __getattr__(self, operator):
        def add(*operands, outputs=1, known=None, **attributes):
            operands = [each if each is None or isinstance(each, Value) else self.stored(each) for each in operands]
            names = [f"t{len(self.nodes)}_{k}" for k in range(outputs)]
            node = helper.make_node(operator, [each.name if each else "" for each in operands], names, **attributes)
            results = self._inferred(node, list(filter(None, operands)), known)
            self.nodes.append(node)
            return results[0] if outputs == 1 else results

        return add

    def _inferred(self, node, operands, known):
        if known is not None:  # shapes are computed in many small steps, which inference would slow down
            return [Value(node.output[0], np.shape(known), INT64, np.asarray(known))]
        types = {each.name: helper.make_tensor_type_proto(each.element_type, each.shape) for each in operands}
        data = {each.name: numpy_helper.from_array(each.known) for each in operands if each.known is not None}
        try:
            inferred = onnx.shape_inference.infer_node_outputs(_schema(node.op_type, self.opset), node, types, data)
        except (onnx.shape_inference.InferenceError, onnx.checker.ValidationError, onnx.defs.SchemaError):
            raise Unfit from None
        results = []
        for name in node.output:
            tensor = inferred[name].tensor_type if name in inferred else None
            if not tensor or not tensor.HasField("shape"):
                raise Unfit
            shape = tuple(dim.dim_value for dim in tensor.shape.dim)
            if not 0 < math.prod(shape) <= _LARGEST or min(shape, default=1) < 1 or len(shape) > 5:
                raise Unfit
            results.append(Value(name, shape, tensor.elem_type))
        return results

    def stored(self, array):
        array = np.asarray(array)
        array = array.astype(np.float32) if array.dtype == np.float64 else array
        self.constants.append(numpy_helper.from_array(array, f"c{len(self.constants)}"))
        tensor = self.constants[-1]
        return Value(tensor.name, array.shape, tensor.data_type, array if array.dtype == np.int64 else None)

    def uniform(self, *shape):
        return self.numbers.uniform(-1, 1, shape).astype(np.float32)

    def with_lists(self, operator, x, since, lists, **attributes):
        """For lists that are attributes before the operator set `since`, and then operands. The last may be empty."""
        if self.opset < since:
            return getattr(self, operator)(x, **{k: v for k, v in lists.items() if v}, **attributes)
        return getattr(self, operator)(x, *(self.integers(v) for v in lists.values() if v), **attributes)

    def axis(self, x):
        """Mostly an axis that looks like no batch and no time, counted from either end."""
        if not x.rank:
            raise Unfit
        plain = [axis for axis, length in enumerate(x.shape) if not self.is_sized(length)]
        axis = self.pick(*(plain if plain and self.chance(0.85) else range(x.rank)))
        return axis - x.rank * (self.opset >= 11 and self.chance(0.3))

    def is_sized(self, length):
        return any(x.shape[axis] > 1 and length % x.shape[axis] == 0 for x, axis in self.sized)

    def integers(self, values):
        """A list of these integers, some of which are computed from the size of the batch or the sequence."""
        parts = [self._derived(value) for value in values]
        if not any(parts):
            return self.stored(np.array(values, np.int64))
        parts = [part or np.array([value]) for part, value in zip(parts, values, strict=True)]
        return self.Concat(*parts, axis=0, known=values)

    def scalar(self, value):
        return self.Gather(self.integers([value]), 0, known=value)

    def _derived(self, value):
        for x, axis in self.random.sample(self.sized, len(self.sized)):
            size = x.shape[axis]
            if 0 < value < 2**20 and value % size == 0 and self.chance(0.85 if size > 1 else 0.1):
                length = self.length(x, axis)
                return length if value == size else self.Mul(length, [value // size], known=[value])
            if abs(abs(value) - size) == 1 and self.chance(0.5 if value == size - 1 > 3 else 0.03):
                return self.Sub(self.length(x, axis), [size - value], known=[value])
        return None

    def length(self, x, axis):
        """The length of an axis as a list of one, in one of the ways that exporters write it."""
        known, way = [x.shape[axis]], self.random.randrange(12)
        if way == 0 and self.opset >= 15:
            return self.Shape(x, start=axis, end=axis + 1, known=known)
        if way == 1:
            total = self.Reshape(self.Size(x, known=math.prod(x.shape)), [1], known=[math.prod(x.shape)])
            others = (
                self.Gather(self.Shape(x, known=x.shape), [k], known=[x.shape[k]]) for k in range(x.rank) if k != axis
            )
            for other in others:
                total = self.Div(total, other, known=total.known // other.known)
            return total
        length = self.Gather(self.Shape(x, known=x.shape), [axis], known=known)
        if way == 2:
            return self.ReduceProd(self.Concat(length, [1], axis=0, known=[*known, 1]), known=known)
        if way == 3:
            return self.Cast(
                self.Cast(length, to=self.pick(FLOAT, TensorProto.INT32), known=known), to=INT64, known=known
            )
        if way == 4 and self.opset >= 11:
            unknown = self.Equal(length, [self.pick(-1, -1, 3)], known=[0])
            return self.Where(unknown, known, length, known=known)
        if way == 5:
            return self.Add(self.Sub(length, [1], known=[known[0] - 1]), [1], known=known)
        if way == 6 and self.opset >= 12 and self.chance(0.3):  # right at the drawn size, and not at all others
            operator, bound = self.pick(("Min", known[0]), ("Max", min(known[0], 2)), ("Mod", known[0] + 1))
            return getattr(self, operator)(length, [bound], known=known)
        return length

    def model(self, outputs):
        outputs = [helper.make_value_info(y.name, helper.make_tensor_type_proto(y.element_type, None)) for y in outputs]
        graph = helper.make_graph(self.nodes, "random", self.inputs, outputs, self.constants)
        opsets = [helper.make_opsetid("", self.opset), *[helper.make_opsetid("bnlkit", 1)] * bool(self.functions)]
        return helper.make_model(graph, ir_version=8, opset_imports=opsets, functions=self.functions.values())
