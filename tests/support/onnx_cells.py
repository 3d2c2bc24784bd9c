"""Random graphs of RNN, GRU and LSTM cells."""

import random

import numpy as np
from onnx_models import Sketch

GATES = {"RNN": 1, "GRU": 3, "LSTM": 4}


def cell(s, operator, x, width, size, states=(), peepholes=False, biased=True, **attributes):
    """Every step's state as [time, batch, size], and then the final states as [1, batch, size]."""
    rows = GATES[operator] * size
    operands = [s.w(1, rows, width), s.w(1, rows, size), s.w(1, 2 * rows) if biased else "", "", *states]
    if peepholes:
        operands += [""] * (7 - 1 - len(operands)) + [s.w(1, 3 * size)]
    count = 3 if operator == "LSTM" else 2
    every, *finals = getattr(s, operator)(x, *operands, hidden_size=size, outputs=count, **attributes)
    return s.Squeeze(every, [2 if attributes.get("layout") else 1]), *finals


def random_cells(seed, length="time", batch="batch"):
    """Stacked cells with layers around them. A state may be an input, in any place among the inputs."""
    draw = random.Random(seed)
    width, batch_first = draw.randint(1, 3), draw.random() < 0.5
    s = Sketch(*((batch, length) if batch_first else (length, batch)), width)
    s.random = np.random.default_rng(seed)
    x, finals = s.Transpose(s.x, perm=[1, 0, 2]) if batch_first else s.x, []
    for _ in range(draw.choice((1, 1, 2, 3))):
        if draw.random() < 0.3:
            x, width = getattr(s, draw.choice(("Relu", "Sigmoid", "Identity")))(s.dense(x, width, 2)), 2
        operator, size = draw.choice(("GRU", "GRU", "LSTM", "LSTM", "RNN")), draw.randint(1, 3)
        states = [_state(s, draw, batch, batch_first, size) for _ in range(2 if operator == "LSTM" else 1)]
        x, *last = cell(s, operator, x, width, size, states, biased=draw.random() < 0.8, **_options(draw, operator))
        finals, width = finals + last, size
    y = s.dense(x, width, 2) if draw.random() < 0.6 else x
    every = s.Transpose(y, perm=[1, 0, 2]) if batch_first else y
    outputs = [draw.choice((every, s.Gather(y, -1))), *draw.sample(finals, draw.randint(0, 1))]
    draw.shuffle(outputs)
    draw.shuffle(s.inputs)
    return s.model(outputs)


def _state(s, draw, batch, batch_first, size):
    if draw.random() < 0.5:
        return ""
    if draw.random() < 0.5:
        return s.input(1, batch, size)
    return s.Expand(s.w(1, 1, size), s.Concat([1], s.Gather(s.Shape(s.x), [0 if batch_first else 1]), [size], axis=0))


def _options(draw, operator):
    options = {
        "RNN": {},
        "GRU": {"linear_before_reset": draw.randint(0, 1)},
        "LSTM": {"input_forget": int(draw.random() < 0.2), "peepholes": draw.random() < 0.3},
    }[operator]
    if operator != "RNN" and draw.random() < 0.3:
        others = [draw.choice(("Relu", "Sigmoid", "Tanh")) for _ in range(GATES[operator] - 2)]
        options["activations"] = [draw.choice(("HardSigmoid", "Sigmoid", "Tanh")), *others]
        if options["activations"][0] == "HardSigmoid" and draw.random() < 0.7:
            options |= {"activation_alpha": [0.3], "activation_beta": [0.4]}
    return options
