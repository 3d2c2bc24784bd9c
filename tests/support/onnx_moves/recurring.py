"""Graphs that start with a sequence."""

import numpy as np
from onnx import TensorProto
from onnx_graphs import Unfit

from .comparing import extremum
from .computing import activation, arithmetic, matmul, product
from .moving import concat, gather, reshape, slice_
from .operands import moved, weights


def start_stream(d):
    time, batch = d.pick("time", "time", None), d.pick("batch", "batch", None)
    steps, rows = 7 if time else d.pick(1, 2, 7), d.pick(5, 5, 1) if batch else d.pick(1, 1, 2, 5)
    order = d.pick((0, 1, 2), (0, 1, 2), (1, 0, 2), (1, 2, 0))
    shape = [(steps, rows, d.pick(1, 2, 3))[role] for role in order]
    x = d.input(shape, {order.index(0): time, order.index(1): batch})
    d.values.append(x := d.Transpose(x, perm=np.argsort(order).tolist()) if order != (0, 1, 2) else x)
    if d.chance(0.3):
        x = moved(d, x, [activation, arithmetic, matmul, slice_, gather, reshape, concat, extremum, product])
    for _ in range(d.pick(1, 1, 1, 2)):
        x = moved(d, x, [lambda d, x: rnn(d, x, batch)])
    return x, {"time": steps, "batch": rows}


def rnn(d, x, batch):
    if x.rank != 3:
        raise Unfit
    (steps, rows, width), size = x.shape, d.pick(1, 2, 3)
    lengths = state = None
    if d.chance(0.08) and d.opset >= 8:
        lengths = d.Cast(d.Expand(d.integers([steps]), d.integers([rows])), to=TensorProto.INT32)
    if d.chance(0.15):
        state = d.input([1, rows, size], {1: batch})
    elif d.chance(0.3):
        state = d.Tile(d.uniform(1, 1, size) * d.pick(0, 1), d.integers([1, rows, 1]))
    elif d.chance(0.1):
        state = weights(d, 1, rows, size)
    cell, gates = d.pick(("RNN", 1), ("RNN", 1), ("GRU", 3), ("LSTM", 4))
    operands = d.uniform(1, gates * size, width), d.uniform(1, gates * size, size)
    biases = d.uniform(1, 2 * gates * size) if d.chance(0.7) else None
    attributes = {"activations": [d.pick("Relu", "Tanh", "Tanh", "Sigmoid")]} if cell == "RNN" else {}
    attributes["direction"] = "reverse" if d.chance(0.1) else "forward"
    every, last = getattr(d, cell)(x, *operands, biases, lengths, state, hidden_size=size, outputs=2, **attributes)
    d.values.append(last)
    return last if d.chance(0.15) else d.with_lists("Squeeze", every, 13, {"axes": [1]})
