"""Seeded random quantised ONNX graphs, inputs at rounding ties, and the comparison with a runtime's outputs."""

import math
import random
from typing import NamedTuple

import numpy as np
from onnx import TensorProto, helper
from onnx_models import Sketch

from bnlkit.model.numbers.doubles import to_doubles, to_ordinals, unit_of
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint

F = np.float32
MICROSOFT = "com.microsoft"


class Value(NamedTuple):
    """`name` holds floats. If they are dequantised, `stored` is the operands of that step."""

    name: str
    shape: tuple  # without the batch
    stored: tuple | None = None


def finished(s, outputs):
    model = s.model(outputs)
    model.opset_import.extend(helper.make_opsetid(name, 1) for name in {node.domain for node in s.nodes} - {""})
    return model


class Drawing:
    """Most steps are as a quantiser writes them. With the chance `odd`, each detail is not."""

    def __init__(self, seed):
        self.random, self.numbers = random.Random(seed), np.random.default_rng(seed)
        self.odd, self.fused = self.pick(0, 0.05, 0.15, 0.3), self.pick(0, 0, 0, 1, 0.5)
        self.type = self.pick(np.uint8, np.int8)
        image = self.pick(1, 2, 3, 4), *self.pick((4, 4), (3, 5), (6,), (2, 2))
        shape = self.pick(image, image, (self.pick(1, 2, 5, 8, 33),), (self.pick(3, 16),), (2, 3))
        self.batch = self.pick("batch", "batch", "batch", 1)
        port = helper.np_dtype_to_tensor_dtype(np.dtype(self.type)) if self.chance(0.15) else TensorProto.FLOAT
        self.s = Sketch(self.batch, *shape, opset=self.pick(13, 17, 19, 21), element_type=port)
        self.s.element_type, self.values = TensorProto.FLOAT, []
        self.first = self.parameters()
        x = self.s.x if port != TensorProto.FLOAT else self.s.QuantizeLinear(self.s.x, *self.first)
        self.x = self.dequantised(x, shape, self.first)

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def scale(self, size):
        """Round numbers have ratios that put many results on a tie, or a rounding away from one."""
        return F(size * self.pick(0.5, 1, 1, 2, 1.5, self.random.uniform(0.5, 2)))

    def parameters(self, size=0.02):
        kind = self.pick(np.uint8, np.int8, np.int16) if self.chance(self.odd / 2) else self.type
        low = max(np.iinfo(kind).min, -128)
        return self.scale(size), kind(low + self.pick(0, 0, 128, 128, self.random.randrange(256)))

    def dequantised(self, stored, shape, parameters):
        self.values.append(Value(self.s.DequantizeLinear(stored, *parameters), shape, (stored, *parameters)))
        return self.values[-1]

    def quantised(self, x, parameters=None):
        if self.chance(self.odd):
            return x
        scale, zero = parameters or self.parameters()
        stored = self.s.QuantizeLinear(x.name, scale, zero)
        if self.chance(self.odd) and zero.itemsize == 1:
            stored = self.s.Clip(stored, *(type(zero)(np.iinfo(zero).min + end) for end in (self.pick(0, 90), 200)))
        return self.dequantised(stored, x.shape, (scale, zero))

    def activated(self, x):
        if self.chance(self.odd) and len(x.shape) > 1:
            x = Value(self.s.BatchNormalization(x.name, *(self.s.w(x.shape[0]) + k for k in (0, 0, 0, 2))), x.shape)
        if self.chance(0.7):
            return x
        ends = self.pick(0.0, -9.0), self.pick(1.0, 6.0, 20.0)
        name = self.pick(lambda: self.s.Relu(x.name), lambda: self.s.Clip(x.name, *ends))()
        return Value(self.s.LeakyRelu(name, alpha=0.1) if self.chance(self.odd) else name, x.shape)

    def fuses(self, *operands):
        return self.chance(self.fused) and all(x.stored and x.stored[2].dtype == self.type for x in operands)

    def kernel(self, operator, shape, *operands, after=(), **attributes):
        parameters = self.parameters()
        domain = "" if operator in ("QLinearConv", "QLinearMatMul") else MICROSOFT
        stored = getattr(self.s, operator)(*operands, *parameters, *after, domain=domain, **attributes)
        return self.dequantised(stored, shape, parameters)

    def weights(self, shape, axis):
        kind = np.uint8 if self.chance(0.15) else np.int8
        low, channels = np.iinfo(kind).min, (shape[axis],) * self.chance(0.5)
        stored = self.numbers.integers(low, low + 256, shape).astype(kind)
        size = self.pick(0.01, 0.01, 0.05) / 2 ** round(math.log(stored.size / shape[axis], 4))
        scales = np.array([self.scale(size) for _ in range(math.prod(channels))]).reshape(channels)
        return stored, scales, np.full(channels, low + 128 + self.pick(0, 0, 0, 0, 7), kind)

    def real_weights(self, weights, axis):
        stored, scales, zeros = weights
        if self.chance(self.odd / 2):
            return self.s.w(*stored.shape)
        if self.chance(self.odd):
            stored = self.s.QuantizeLinear(self.s.w(*stored.shape), scales, zeros, axis=axis)
        if self.chance(self.odd):
            stored = self.s.Clip(stored, zeros.dtype.type(1), zeros.dtype.type(120))
        return self.s.DequantizeLinear(stored, scales, *[zeros][self.chance(self.odd / 2) :], axis=axis)

    def bias(self, width):
        return self.numbers.integers(-2000, 2000, width).astype(np.int32)

    def real_bias(self, x, weights, width):
        if self.chance(2 * self.odd) or not x.stored:
            return self.s.w(width)
        zeros = [np.zeros(weights[1].shape, np.int32)] * self.chance(0.7)
        scales = x.stored[1] * weights[1] * F(3 if self.chance(self.odd / 2) else 1)
        return self.s.DequantizeLinear(self.bias(width), scales, *zeros, axis=0)

    def dense(self, x):
        width, turned = self.pick(1, 2, 4, 9), self.pick(0, 1)
        shape = (*x.shape[:-1], width)
        if len(shape) == 1 and self.chance(0.6):
            weights = self.weights((x.shape[-1], width)[:: 1 - 2 * turned], 1 - turned)
            if self.fuses(x):
                operands = *x.stored, *weights, self.bias(width) if self.chance(0.8) else ""
                if self.chance(0.2):
                    return Value(self.s.QGemm(*operands, domain=MICROSOFT, transB=turned), shape)
                return self.kernel("QGemm", shape, *operands, transB=turned)
            bias = [self.real_bias(x, weights, width)] if self.chance(0.8) else []
            name = self.s.Gemm(x.name, self.real_weights(weights, 1 - turned), *bias, transB=turned)
            return self.quantised(self.activated(Value(name, shape)))
        weights = self.weights((x.shape[-1], width), 1)
        if self.fuses(x):
            return self.shifted(self.kernel("QLinearMatMul", shape, *x.stored, *weights))
        name = self.s.MatMul(x.name, self.real_weights(weights, 1))
        if self.chance(2 * self.odd):
            return self.quantised(self.activated(Value(self.s.Add(name, self.real_bias(x, weights, width)), shape)))
        return self.shifted(self.quantised(self.activated(Value(name, shape))))

    def shifted(self, x):
        shape = self.pick(x.shape[-1:], x.shape[-1:], (1,), (x.shape[0], *[1] * (len(x.shape) - 1)))
        low = np.iinfo(self.type).min
        stored = self.numbers.integers(low, low + 256, shape).astype(self.type), self.scale(0.005), self.type(low + 99)
        return self.added(x, Value(self.s.DequantizeLinear(*stored), shape, stored)) if self.chance(0.7) else x

    def added(self, x, other):
        a, b = self.pick((x, other), (other, x))
        operator = self.pick("Add", "Add", "Mul")
        if self.fuses(a, b):
            return self.kernel(f"QLinear{operator}", x.shape, *a.stored, *b.stored)
        operator = self.pick("Sub", "Sum") if self.chance(self.odd) else operator
        return self.quantised(self.activated(Value(getattr(self.s, operator)(a.name, b.name), x.shape)))

    def residual(self, x):
        return self.added(x, self.pick(*[each for each in self.values if each.shape == x.shape] or [x]))

    def joined(self, x):
        other = self.pick(*[each for each in self.values if each.shape == x.shape] or [x])
        shape = 2 * x.shape[0], *x.shape[1:]
        if self.fuses(x, other):
            parameters = self.parameters()
            stored = self.s.QLinearConcat(*parameters, *x.stored, *other.stored, axis=1, domain=MICROSOFT)
            return self.dequantised(stored, shape, parameters)
        return self.quantised(Value(self.s.Concat(x.name, other.name, axis=1), shape))

    def window(self, x):
        size = [self.random.randint(1, min(3, length)) for length in x.shape[1:]]
        pads, stride = [self.random.randrange(k) * self.chance(0.5) for k in size * 2], self.pick(1, 1, 2, 3)
        places = [(n + pads[k] + pads[k + len(size)] - size[k]) // stride + 1 for k, n in enumerate(x.shape[1:])]
        return places, {"kernel_shape": size, "pads": pads, "strides": [stride] * len(size)}

    def convolution(self, x):
        (places, window), groups = self.window(x), self.pick(1, 1, x.shape[0])
        width = groups * self.pick(1, 1, 2, 8 if groups == 1 else 1)
        weights, shape = self.weights((width, x.shape[0] // groups, *window["kernel_shape"]), 0), (width, *places)
        if self.fuses(x):
            bias = [self.bias(width)] * self.chance(0.8)
            return self.kernel("QLinearConv", shape, *x.stored, *weights, after=bias, group=groups, **window)
        bias = [self.real_bias(x, weights, width)] if self.chance(0.8) else []
        name = self.s.Conv(x.name, self.real_weights(weights, 0), *bias, group=groups, **window)
        return self.quantised(self.activated(Value(name, shape)))

    def average(self, x):
        places, window = self.window(x)
        operator, window = "AveragePool", window | {"count_include_pad": self.pick(0, 1)}
        if self.chance(0.3):
            operator, places, window = "GlobalAveragePool", [1] * len(places), {}
        if self.fuses(x):
            return self.kernel(f"QLinear{operator}", (x.shape[0], *places), *x.stored, **window)
        y = Value(getattr(self.s, operator)(x.name, **window), (x.shape[0], *places))
        return self.quantised(y, x.stored[1:] if x.stored and self.chance(0.5) else None)

    def moved(self, x, shape, step):
        if self.fuses(x):
            return self.dequantised(step(x.stored[0]), shape, x.stored[1:])
        y = Value(step(x.name), shape)
        same = x.stored[1:] if x.stored and self.chance(0.8) else None
        return y if self.chance(2 * self.odd) else self.quantised(y, same)

    def maximum(self, x):
        places, window = self.window(x)
        return self.moved(x, (x.shape[0], *places), lambda name: self.s.MaxPool(name, **window))

    def padded(self, x):
        pads = [0] * (len(x.shape) * 2 + 1) + [1]

        def step(name):
            return self.s.Pad(name, pads, *([] if name == x.name else [x.stored[2]]))

        return self.moved(x, (*x.shape[:-1], x.shape[-1] + 1), step)

    def reshaped(self, x):
        flat, order = (math.prod(x.shape),), [0, *range(len(x.shape), 0, -1)]
        return self.pick(
            lambda: self.moved(x, flat, self.s.Flatten),
            lambda: self.moved(x, flat, lambda name: self.s.Reshape(name, [-1, *flat])),
            lambda: self.moved(x, x.shape[::-1], lambda name: self.s.Transpose(name, perm=order)),
            lambda: self.moved(x, x.shape, self.s.Identity),
            lambda: self.moved(x, (*x.shape[:-1], 1), lambda name: self.s.Slice(name, [0], [1], [-1])),
            lambda: self.moved(x, (1, *x.shape), lambda name: self.s.Unsqueeze(name, [1])),
        )()

    def elementwise(self, x):
        operator = self.pick("Relu", "Relu", "LeakyRelu", "Sigmoid", "Neg")
        if operator in ("LeakyRelu", "Sigmoid") and self.fuses(x):
            return self.kernel(f"QLinear{operator}", x.shape, *x.stored)
        return self.quantised(Value(getattr(self.s, operator)(x.name), x.shape))

    def paired(self, x):
        other = self.pick(*[each for each in self.values if each.shape == x.shape] or [x])
        name = self.pick(
            lambda: getattr(self.s, self.pick("Max", "Min", "Mul"))(x.name, other.name),
            lambda: getattr(self.s, self.pick("Max", "Min"))(x.name, self.s.w(x.shape[-1])),
            lambda: getattr(self.s, self.pick("Elu", "HardSwish" if self.s.opset > 13 else "Softplus"))(x.name),
            lambda: self.s.Pow(x.name, self.pick(2.0, 3.0)),
        )()
        return self.quantised(Value(name, x.shape), x.stored[1:] if x.stored and self.chance(0.5) else None)

    def extreme(self, x):
        operator = getattr(self.s, self.pick("ReduceMax", "ReduceMin"))
        y = Value(operator(x.name, axes=[-1]) if self.s.opset < 18 else operator(x.name, [-1]), (*x.shape[:-1], 1))
        if len(x.shape) > 1 and self.chance(0.3):
            y = Value(self.s.GlobalMaxPool(x.name), (x.shape[0], *[1] * len(x.shape[1:])))
        return self.quantised(y, x.stored[1:] if x.stored and self.chance(0.7) else None)

    def label(self, x):
        operand = x.stored[0] if x.stored and self.chance(0.3) else x.name
        return getattr(self.s, self.pick("ArgMax", "ArgMin"))(operand, axis=-1, select_last_index=self.pick(0, 1))

    def model(self):
        x = self.x
        for _ in range(self.random.randint(1, 4)):
            moves = [self.dense] * 3 + [self.residual, self.reshaped, self.reshaped, self.elementwise, self.joined]
            moves += [self.paired, self.extreme]
            if 1 < len(x.shape) < 4:
                moves += [self.convolution] * 4 + [self.average, self.average, self.maximum, self.maximum, self.padded]
            x = self.pick(*moves)(x)
        outputs = [x.stored[0] if x.stored and self.chance(0.15) else x.name]
        outputs = [self.label(x), *outputs[self.pick(0, 1) :]] if self.chance(0.1) else outputs
        outputs += [self.pick(*self.values).name] * self.chance(self.odd)
        needed = set(outputs)
        for node in reversed(self.s.nodes):
            needed.update(node.input if node.output[0] in needed else ())
        self.s.nodes = [node for node in self.s.nodes if node.output[0] in needed]
        model = finished(self.s, list(dict.fromkeys(outputs)))
        if self.chance(self.odd):  # as Brevitas lists its biases
            listed = [tensor for tensor in self.s.constants if len(tensor.dims) == 1 and self.chance(0.5)]
            listed = [tensor for tensor in listed if tensor.data_type != TensorProto.INT64 and tensor.name in needed]
            model.graph.input.extend(helper.make_tensor_value_info(t.name, t.data_type, t.dims) for t in listed)
        return model

    def inputs(self, rows):
        shape, (scale, zero) = (rows if self.batch != 1 else 1, *self.x.shape), self.first
        if self.s.inputs[0].type.tensor_type.elem_type != TensorProto.FLOAT:
            return self.numbers.integers(np.iinfo(self.type).min, np.iinfo(self.type).max + 1, shape).astype(self.type)
        return near_ties(self.numbers, shape, scale, max(np.iinfo(zero).min, -128) - int(zero))


def near_ties(numbers, shape, scale, first, count=256):
    """Floats halfway between two multiples of the scale, or one float to either side."""
    ties = ((numbers.integers(first - 2, first + count + 1, shape) + 0.5) * scale).astype(F)
    return np.nextafter(ties, ties + numbers.integers(-1, 2, shape).astype(F))


def compared(network, inputs, outputs):
    """`exact`, `within leeway` or `differs`, for a network with raw ports and a runtime's output tensors."""
    rows, graph = inputs.reshape(len(inputs), -1).astype(np.float64), network.graph
    wanted = np.concatenate([y.reshape(len(rows), -1) for y in outputs], axis=1).astype(np.float64)
    found = network.batch.run(to_ordinals(network.format, rows).T, graph.printed)[0].T
    differing = np.flatnonzero((to_doubles(network.output_format, found) != wanted).any(axis=1))
    if not len(differing) or not graph.has_leeway:
        return "differs" if len(differing) else "exact"
    joint = Joint([graph], grid_of(network.format))
    bounder = Bounder(joint)
    for row in differing:
        assert bounder.bound_words(rows[row], rows[row])
        states, values = bounder.states[joint.outputs(0)], wanted[row] / float(unit_of(network.output_format))
        if not ((states["low"] <= values) & (values <= states["high"])).all():
            return "differs"
    return "within leeway"
