"""Seeded .tflite models for each operator, with inputs. Each case takes a generator, and whether to use int8.

Half of the scales are small whole numbers times a power of two, or a float next to one. Their ratios put many results
on a rounding tie or just beside it, where recipes that are nearly right go wrong.
"""

import numpy as np
import tflite
from tflite_models import RELU6, RELU_N1_TO_1, SAME, VALID, Lite, integers


def scale(rng, about):
    if rng.random() < 0.5:
        return np.float32(about * 2 ** rng.uniform(-1, 1))
    plain = np.float32(2.0 ** np.round(np.log2(about)) * rng.choice([1, 1, 1, 0.75, 1.25, 1.5, 0.8, 1.2]))
    return np.nextafter(plain, plain * np.float32(rng.choice([1, 1, 1, 0, 2])))


def quantiser(rng, about=0.05):
    return scale(rng, about), int(rng.choice([-128, 0, rng.integers(-128, 128), rng.integers(-20, 20)]))


def random_rows(rng, model, count=100):
    """Floats lie on or beside the ties of the first quantiser, if there is one."""
    shape = count, sum(int(np.prod(model.shape(port))) for port in model.inputs)
    if model.q(model.inputs[0]):
        return rng.integers(-128, 128, shape) + 128 * (model.tensors[model.inputs[0]]["Type"] == 3)
    if not (first := next(filter(None, map(model.q, range(len(model.tensors)))), None)):
        return rng.normal(0, 2, shape).astype(np.float32)
    ties = ((rng.integers(-135, 135, shape) - first[1] + 0.5) * first[0]).astype(np.float32)
    return (ties.view(np.int32) + rng.integers(-1, 2, shape, np.int32)).view(np.float32)


def _numbers(rng, model, x, shape, channels):
    """Weights, biases, the weights' scales and the result's quantiser."""
    if not model.q(x):
        return rng.normal(0, 0.5, shape).astype(np.float32), rng.normal(0, 1, channels).astype(np.float32), None, None
    most = int(rng.choice([2, 8, 128]))
    weights, biases = rng.integers(-most, most, shape, np.int8), rng.integers(-50 * most, 50 * most, channels, np.int32)
    about = 2 / most / (weights.size / channels) ** 0.5
    scales = [scale(rng, about) for _ in range(rng.choice([1, channels]))]
    return weights, biases, scales, quantiser(rng, model.q(x)[0])


def dense(rng, model, x):
    width, fan_in = int(rng.integers(1, 20)), int(rng.choice([model.shape(x)[-1], np.prod(model.shape(x))]))
    weights, biases, scales, q = _numbers(rng, model, x, (width, fan_in), width)
    return model.dense(x, weights, biases if rng.random() < 0.8 else None, scales, q, int(rng.integers(4)))


def _window(rng, model, x, dilated):
    window, strides, dilations = (rng.integers(1, most + 1, 2).tolist() for most in (3, 2, 1 + dilated))
    padding = VALID if rng.random() < 0.5 and min(model.slid(x, window, strides, VALID, dilations)) else SAME
    if dilated and min(model.shape(x)[1:3]) < 3:
        dilations = [1, 1]
    options = {"Padding": padding, "StrideH": strides[0], "StrideW": strides[1]}
    options["FusedActivationFunction"] = int(rng.integers(4))
    if dilated:
        options |= {"DilationHFactor": dilations[0], "DilationWFactor": dilations[1]}
    return window, model.slid(x, window, strides, padding, dilations), options


def convolution(rng, model, x):
    (window, shape, options), depth = _window(rng, model, x, True), model.shape(x)[3]
    groups = 2 if depth % 2 == 0 and rng.random() < 0.3 else 1
    channels = groups * int(rng.integers(1, 4))
    weights, biases, scales, q = _numbers(rng, model, x, (channels, *window, depth // groups), channels)
    return model.weighted("CONV_2D", x, weights, biases, scales, [*shape, channels], q, **options)


def depthwise(rng, model, x):
    window, shape, options = _window(rng, model, x, True)
    options["DepthMultiplier"] = int(rng.integers(1, 3))
    channels = model.shape(x)[3] * options["DepthMultiplier"]
    weights, biases, scales, q = _numbers(rng, model, x, (1, *window, channels), channels)
    return model.weighted("DEPTHWISE_CONV_2D", x, weights, biases, scales, [*shape, channels], q, **options)


def _pool(operator, rng, model, x):
    (height, width), shape, options = _window(rng, model, x, False)
    shape.append(model.shape(x)[3])
    return model.apply(operator, [x], shape, model.q(x), FilterHeight=height, FilterWidth=width, **options)


def max_pool(rng, model, x):
    return _pool("MAX_POOL_2D", rng, model, x)


def average_pool(rng, model, x):
    return _pool("AVERAGE_POOL_2D", rng, model, x)


def _sum(rng, model, x, other):
    q = model.q(x) and quantiser(rng, 2 * model.q(x)[0])
    operands = [x, other][:: rng.choice([1, -1])]
    return model.apply("ADD", operands, model.shape(x), q, FusedActivationFunction=int(rng.integers(4)))


def add_constant(rng, model, x):
    shape = model.shape(x)[rng.integers(len(model.shape(x)) + 1) :]
    if not model.q(x):
        return _sum(rng, model, x, model.constant(np.array(rng.normal(0, 1, shape), np.float32)))
    return _sum(rng, model, x, model.constant(rng.integers(-128, 128, shape, np.int8), quantiser(rng, model.q(x)[0])))


def add_itself(rng, model, x):
    return _sum(rng, model, x, x)


def add_branch(rng, model, x):
    """The branch has one value for each channel, and is broadcast."""
    width = model.shape(x)[-1]
    weights, biases, scales, q = _numbers(rng, model, x, (width, int(np.prod(model.shape(x)))), width)
    return _sum(rng, model, x, model.dense(x, weights, biases, scales, q))


def relu(rng, model, x):
    return model.apply("RELU", [x], q=model.q(x) and [model.q(x), quantiser(rng, model.q(x)[0])][rng.integers(2)])


def relu6(rng, model, x):
    return model.apply("RELU6", [x], q=model.q(x))


def requantise(rng, model, x):
    return model.apply("QUANTIZE", [x], q=quantiser(rng, model.q(x)[0])) if model.q(x) else relu(rng, model, x)


def through_floats(rng, model, x):
    """As a converter leaves an operator that it cannot quantise."""
    if not (q := model.q(x)):
        return relu(rng, model, x)
    x = model.apply("DEQUANTIZE", [x])
    for layer in [[], [dense], [add_constant], [add_itself], [relu6], [reshape]][rng.integers(6)]:
        x = layer(rng, model, x)
    return model.apply("QUANTIZE", [x], q=quantiser(rng, q[0]))


def flatten(rng, model, x):
    """As Keras writes it for an open batch."""
    size = int(np.prod(model.shape(x)[1:]))
    shape = model.apply("SHAPE", [x], [len(model.shape(x))], type="int32", OutType=2)
    ends = [model.constant(integers([k])) for k in (0, 1, 1)]
    batch = model.apply("STRIDED_SLICE", [shape, *ends], [], type="int32", ShrinkAxisMask=1)
    packed = model.apply("PACK", [batch, model.constant(integers(size))], [2], type="int32", ValuesCount=2)
    return model.apply("RESHAPE", [x, packed], [model.shape(x)[0], size], model.q(x))


def reshape(rng, model, x):
    shape, q = model.shape(x), model.q(x)
    x = model.apply("EXPAND_DIMS", [x, model.constant(integers(-1))], [*shape, 1], q)
    x = model.apply("SQUEEZE", [x], shape, q, SqueezeDims=integers([-1]))
    return model.apply("RESHAPE", [x, model.constant(integers([-1, *shape[:0:-1]]))], [shape[0], *shape[:0:-1]], q)


def reduce_max(rng, model, x):
    shape, keeps = model.shape(x), bool(rng.integers(2))
    axes = rng.choice(np.arange(-len(shape), len(shape)), rng.integers(1, 3))
    kept = np.zeros(shape).max(tuple(set(axes % len(shape))), keepdims=keeps).shape
    return model.apply("REDUCE_MAX", [x, model.constant(integers(axes))], kept, model.q(x), KeepDims=keeps)


def arg_max(rng, model, x, type="int32"):
    shape = model.shape(x)
    del shape[axis := int(rng.integers(-len(shape), len(shape)))]
    code = getattr(tflite.TensorType, type.upper())
    return model.apply("ARG_MAX", [x, model.constant(integers(axis))], shape, type=type, OutputType=code)


def _of_two(operator, rng, model, x, **options):
    """The other operand is a number, a tensor of them, x itself, or a branch."""
    shape, kind = model.shape(x), rng.integers(4)
    if kind < 2:
        other = model.constant(np.array(rng.normal(0, 1, shape[-2:] if kind else ()), np.float32))
    else:
        other = x if kind == 2 else model.dense(x, *_numbers(rng, model, x, (shape[-1], np.prod(shape)), shape[-1]))
    return model.apply(operator, [x, other][:: rng.choice([1, -1])], shape, **options)


def multiply(rng, model, x):
    return _of_two("MUL", rng, model, x, FusedActivationFunction=int(rng.choice([0, 0, 0, 1, 2, 3])))


def maximum(rng, model, x):
    return _of_two("MAXIMUM", rng, model, x)


def minimum(rng, model, x):
    return _of_two("MINIMUM", rng, model, x)


ON_FLOATS = [multiply, maximum, minimum]
ON_IMAGES = [convolution, depthwise, max_pool, average_pool]
ON_ANYTHING = [dense, add_constant, add_itself, add_branch, relu, relu6, requantise, through_floats, flatten, reshape]


def chain(rng, layers, ports="int8"):
    """`ports` is int8 or uint8; float32 round int8 layers; or floats for a model without integers."""
    model, q = Lite(), quantiser(rng)
    shape, unsigned = [1, *rng.integers(3, 6, 2).tolist(), int(rng.integers(1, 5))], (q[0], q[1] + 128)
    x = model.input(shape, {"int8": q, "uint8": unsigned}.get(ports), "uint8" if ports == "uint8" else None)
    if ports in ("float32", "uint8"):
        x = model.apply("QUANTIZE", [x], q=q)
    for layer in layers:
        x = layer(rng, model, x)
    if ports == "float32":
        model.apply("DEQUANTIZE", [x])
    if ports == "uint8":
        model.apply("QUANTIZE", [x], q=(model.q(x)[0], model.q(x)[1] + 128), type="uint8")
    return model


def mixture(rng, ports, without=()):
    pools = [[layer for layer in pool if layer not in without] for pool in (ON_IMAGES, ON_ANYTHING)]
    return chain(rng, [pools[k][rng.integers(len(pools[k]))] for k in (0, 0, 1, 1)[rng.integers(3) :]], ports)


EVERY_INT8 = np.arange(-128, 128)[:, None]


def at_ties(rng, operator, per_channel, channels=24):
    """One input, whose 256 values carry each channel's sum across a tie.

    The sums are so large that the last bit of a multiplier moves the tie by several steps.
    """
    model, (given, result) = Lite(), (quantiser(rng) for _ in range(2))
    x = model.input([1, 1] if operator == "FULLY_CONNECTED" else [1, 1, 1, 1], (given[0], 0))
    scales = (2.0 ** rng.uniform(-21, -17, channels if per_channel else 1)).astype(np.float32)
    ties = rng.integers(-127, 127, channels) + 0.5 - result[1]
    biases = integers(ties * float(result[0]) / float(given[0]) / scales)
    shape = {"FULLY_CONNECTED": (channels, 1), "CONV_2D": (channels, 1, 1, 1)}.get(operator, (1, 1, 1, channels))
    options = {} if operator == "FULLY_CONNECTED" else {"StrideH": 1, "StrideW": 1}
    options |= {"DepthMultiplier": channels} if operator == "DEPTHWISE_CONV_2D" else {}
    weights = np.ones(shape, np.int8)
    model.weighted(operator, x, weights, biases, scales, [*model.shape(x)[:-1], channels], result, **options)
    return model


def clamping_at_a_tie(rng, operator):
    """The end of the activation lies on or beside a tie of the result's quantiser."""
    activation = int(rng.choice([RELU_N1_TO_1, RELU6]))
    tie = np.float32((6 if activation == RELU6 else 1) / (rng.integers(1, 100) + 0.5))
    model, q = Lite(), (np.nextafter(tie, tie * np.float32(rng.choice([1, 1, 0, 2]))), int(rng.integers(-25, 25)))
    x, options = model.input([1, 1, 1, 1], q), {"FusedActivationFunction": activation}
    if operator == "FULLY_CONNECTED":
        model.dense(x, np.ones((1, 1), np.int8), None, [1], q, activation)
    elif operator == "ADD":
        model.apply(operator, [x, x], q=q, **options)
    elif operator == "RELU6":
        model.apply(operator, [x], q=q)
    else:
        x = model.apply("ADD", [x, model.constant(np.zeros((1, 2, 2, 1), np.int8), q)], [1, 2, 2, 1], q)
        window = {"FilterHeight": 2, "FilterWidth": 2, "StrideH": 2, "StrideW": 2}
        model.apply(operator, [x], [1, 1, 1, 1], q, **window, **options)
    return model


def rescaling(rng, operator, given="int8", result="int8", spread=3):
    """One operator on 35 values, so that a vector loop and its remainder both run. The scales differ by 2^±spread."""
    model, (scale_in, zero_in) = Lite(), quantiser(rng)
    scale_out, zero_out = quantiser(rng, scale_in * 2 ** rng.uniform(-spread, spread))
    x = model.input([1, 35], (scale_in, zero_in + 128 * (given == "uint8")), given)
    operands = [x]
    if operator == "ADD":
        other = quantiser(rng, scale_in * 2 ** rng.uniform(-spread, spread))
        operands.append(model.constant(rng.integers(-128, 128, (1, 35), np.int8), other))
    model.apply(operator, operands, q=(scale_out, zero_out + 128 * (result == "uint8")), type=result)
    return model
