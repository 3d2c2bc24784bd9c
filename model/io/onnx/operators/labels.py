"""ArgMax and ArgMin, and what may be done with the integers that they give.

A node holds its label as a number of the format, so every label must be one. Integers are only moved, cast and looked
up in tables: a node would compute with them as with floats.
"""

from fractions import Fraction
from functools import partial

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ....errors import InputError
from ....execution.kernels import Array
from ....networks import SumKind
from ..graph import MEASURING
from ..layers import ZERO, Wires
from ..tensors import FLOAT_TYPES, element_type
from ..weights import finite
from .call import Call, Table
from .quantisers import quantisers_of, require_unquantised

CHOOSING = ("ArgMax", "ArgMin")
_KEEP_LABELS = (
    *("Cast", "Concat", "Expand", "Flatten", "Gather", "Identity", "Reshape", "Slice", "Split", "Squeeze", "Tile"),
    *("Transpose", "Unsqueeze"),
)
_TIES = "the {} of a Softmax is taken from its scores, though rounded probabilities can tie where scores do not"


def follow_labels(call: Call) -> None:
    """Note which results hold labels as integers, and refuse a step that would compute with them."""
    step, labels = call.step, call.reading.labels
    if labels.isdisjoint(step.inputs) or step.operator in MEASURING:
        return
    if step.operator not in _KEEP_LABELS or (step.operator == "Concat" and not labels.issuperset(step.inputs)):
        raise InputError(
            "it computes with the integers of an ArgMax, which are only moved, cast and looked up in a constant table; "
            "cast them to floats first, or export the model up to the ArgMax"
        )
    if step.operator != "Cast" and (call.varies(0) or call.array(0).dtype.kind in "biu"):  # see `cast_labels`
        labels.update(filter(None, step.outputs))


def chosen_axis(call: Call) -> int:
    return normalize_axis_index(call.attribute("axis", int, 0), call.array(0).ndim)


def _choose(call: Call, greatest: bool) -> Wires | Array:
    axis, keep = chosen_axis(call), call.attribute("keepdims", int, 1)
    order = slice(None, None, -1 if call.attribute("select_last_index", int, 0) else 1)
    rows = np.moveaxis(call.array(0), axis, -1)[..., order]
    places = np.arange(rows.shape[-1], dtype=np.int64)[order]
    if not len(places):
        raise ValueError("its axis is empty")
    if not call.varies(0):
        _require_known(call, rows)
        found = np.asarray(places[rows.argmax(-1) if greatest else rows.argmin(-1)])
        return np.expand_dims(found, axis) if keep else found
    if call.step.inputs[0] in call.reading.stored and [bool(each) for each in quantisers_of(call, rows)] != [True]:
        raise InputError("it compares integers of no one scale; put a DequantizeLinear in front of it")
    scores = _scores(call, rows)
    made = call.layers.label_of_greatest(scores if greatest else call.layers.negated(scores), _ordinals(call, places))
    call.reading.labels.update(filter(None, call.step.outputs))
    return Wires(np.expand_dims(made, axis) if keep else made)


def _scores(call: Call, rows: Array) -> Array:
    """A Softmax keeps the order of the scores in one group, so they can stand in for it."""
    known = call.layers.probabilities
    if not known or not np.isin(rows, list(known)).any():
        return rows
    for row in rows.reshape(-1, rows.shape[-1]).tolist():
        group = known[row[0]].group if row[0] in known else None
        if group is None or sorted(row) != list(range(group.first, group.first + group.size)):
            raise InputError(
                "it reads a Softmax, but not along exactly the scores that are normalised together; "
                "export the model with it in front of the Softmax"
            )
    call.reading.caveat("ties", _TIES.format(call.step.operator))
    return np.array([known[node].score for node in rows.ravel().tolist()], np.int32).reshape(rows.shape)


def look_up(call: Call) -> Wires:
    """A Gather by labels. Each result is the same ArgMax, with entries of the table in place of its labels."""
    if call.varies(0) or call.step.inputs[1] not in call.reading.labels:
        raise InputError(
            "it picks places that depend on the input, and only a constant table can be read so, by an ArgMax; "
            "export the model up to this node"
        )
    table, chosen = call.array(0), call.array(1)
    _require_known(call, table)
    if table.dtype.kind not in "biu" and table.dtype != np.float32:
        require_unquantised(call, f"a table of {table.dtype}")
    axis = normalize_axis_index(call.attribute("axis", int, 0), table.ndim)
    shape = (*table.shape[:axis], *chosen.shape, *table.shape[axis + 1 :])
    call.layers.afford(shape)
    columns = np.moveaxis(table, axis, -1).reshape(-1, table.shape[axis])
    nodes = np.tile(chosen.ravel(), len(columns))
    column = np.repeat(np.arange(len(nodes)) // max(chosen.size, 1), call.layers.nodes["degree"][nodes])
    places = _labels(call, nodes)
    if ((places < -columns.shape[1]) | (places >= columns.shape[1])).any():
        raise ValueError(f"its table has {columns.shape[1]} entries, and an index may be past them")
    made = call.layers.relabelled(nodes, _ordinals(call, columns[column, places]))
    made = made.reshape(*table.shape[:axis], *table.shape[axis + 1 :], *chosen.shape)
    return Wires(np.moveaxis(made, range(table.ndim - 1, made.ndim), range(axis, axis + chosen.ndim)))


def are_whole_labels(call: Call, nodes: Array) -> bool:
    """Whether these are the whole numbers of an ArgMax, as after a cast to floats and nothing but moves."""
    layers = call.layers
    if (nodes == ZERO).any() or not layers.probabilities.keys().isdisjoint(nodes.ravel().tolist()):
        return False
    records = layers.nodes[nodes.ravel()]
    if (records["kind"] != SumKind.ARGMAX).any() or records["activation"].any() or records["quantiser"].any():
        return False
    ordinals = np.unique(layers.edges_of(np.unique(nodes))["weight"])
    return all(call.format.value(ordinal).denominator == 1 for ordinal in ordinals.tolist())


def cast_labels(call: Call, target: int) -> Wires:
    if target not in FLOAT_TYPES:
        call.reading.labels.update(filter(None, call.step.outputs))
    labels, dtype = _labels(call, np.unique(call.array(0))), element_type(target)
    for label in labels[labels.astype(dtype).astype(np.float64) != labels][:1].tolist():
        raise InputError(f"the label {label} is no value of {dtype}; cast it to a wider type")
    return Wires(call.array(0))


def _labels(call: Call, nodes: Array) -> Array:
    """The integers beside all edges of these nodes."""
    distinct, which = np.unique(call.layers.edges_of(nodes)["weight"], return_inverse=True)
    return np.array([int(call.format.value(ordinal)) for ordinal in distinct.tolist()], np.int64)[which]


def _ordinals(call: Call, labels: Array) -> Array:
    """A whole number must be exact. Other entries of a table are rounded, but must stay fractions, and apart."""
    fmt = call.format
    distinct, which = np.unique(labels if labels.dtype.kind in "biu" else finite(labels), return_inverse=True)
    owners: dict[int, float] = {}
    for label in distinct.tolist():
        exact = Fraction(label)
        ordinal = fmt.ordinal(exact)
        is_whole = exact.denominator == 1 or fmt.value(ordinal).denominator == 1
        if (is_whole and fmt.value(ordinal) != exact) or owners.setdefault(ordinal, label) != label:
            raise InputError(f"the label {label} is no value of {fmt}; choose a wider format with --format")
        if fmt.value(ordinal) != exact:
            call.reading.rounder(exact)  # for its notice
    return np.array(list(owners), np.int64)[which.reshape(labels.shape)]


def _require_known(call: Call, numbers: Array) -> None:
    """No bound could allow for a choice that a runtime makes otherwise."""
    if call.layers.estimated or np.isnan(numbers.astype(np.float64)).any():
        raise InputError("its constants are NaN, or depend on how a runtime rounds; export it with constant folding")


OPERATORS: Table = {"ArgMax": (partial(_choose, greatest=True), 1), "ArgMin": (partial(_choose, greatest=False), 1)}
