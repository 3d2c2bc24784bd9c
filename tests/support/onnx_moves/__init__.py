"""The steps that random ONNX graphs are made of. To cover another operator, add a function with `@move`."""

from onnx import helper
from onnx_graphs import Drawing

from .comparing import label
from .computing import softmax
from .exported import MICROSOFT, ML
from .moving import concat, gather, reshape, slice_, tile, transpose
from .operands import moved
from .recurring import start_stream


def random_graph(seed):
    """A model, and the sizes of its open axes at which it was drawn."""
    d = Drawing(seed)
    x, sizes = start_stream(d) if d.chance(0.3) else _start_feedforward(d)
    for _ in range(d.random.randint(1, 5)):
        x = moved(d, x if d.chance(0.9) else d.pick(*d.values))
    outputs = [x, d.pick(*d.values)] if d.chance(0.15) else [x]
    if d.chance(0.2):
        outputs[0] = moved(d, outputs[0], [softmax])
        if d.chance(0.4):
            outputs[0] = moved(d, outputs[0], [transpose, reshape, concat, gather, tile, slice_])
        if d.chance(0.3):
            outputs = [moved(d, outputs[0], [label]), *outputs[d.pick(0, 1) :]]
    elif d.chance(0.1):
        outputs[0] = moved(d, outputs[0], [label])
    model = d.model(dict.fromkeys(outputs))
    domains = sorted({node.domain for node in model.graph.node} & {ML, MICROSOFT})
    model.opset_import.extend(helper.make_opsetid(domain, 1) for domain in domains)
    return model, sizes


def _start_feedforward(d):
    name = d.pick("batch", "batch", None)
    rows = d.pick(5, 5, 5, 2, 1) if name else d.pick(1, 1, 2, 3, 5, 8)
    shape = [d.pick(1, 2, 3, 4) for _ in range(d.pick(0, 1, 1, 1, 2, 2, 2, 3))]
    axis = d.random.randint(0, len(shape)) if d.chance(0.1) else 0
    d.values.append(d.input([*shape[:axis], rows, *shape[axis:]], {axis: name}))
    if d.chance(0.15):
        d.values.append(d.input([rows, *shape], {0: name}) if d.chance(0.7) else d.input([1, *shape], {}))
    return d.values[0], {"batch": rows}
