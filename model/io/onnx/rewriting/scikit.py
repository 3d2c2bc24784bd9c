"""The operators of ai.onnx.ml that skl2onnx writes for linear models, scalers and the heads of classifiers."""

import numpy as np

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ..graph import Graph
from .drafts import Replacement, expanding, single
from .labels import listed_labels, name_classes, numbered, with_texts_numbered

DOMAIN, _NEWEST = "ai.onnx.ml", 5
_ONE_ROW = "with one row of coefficients, the scores are 1 - s and s as in onnxruntime; others give -s and s"


def without_scikit_learn(graph: Graph) -> Graph:
    if graph.versions.get(DOMAIN, 1) > _NEWEST and any(step.operator.startswith(DOMAIN) for step in graph.steps):
        raise InputError(f"bnlkit knows the operator sets of {DOMAIN} only up to {_NEWEST}; export the model with one")
    return expanding(with_texts_numbered(graph), _OPERATORS)


def _scaler(new: Replacement) -> None:
    """(x - offset) × scale, in the type of x, with both steps rounded."""
    (features,) = new.operands(1)
    offset, scale = (np.array(new.listed(name, float), np.float32) for name in ("offset", "scale"))
    scaled = new.add("Mul", new.add("Sub", features, offset), scale)
    if max(offset.size, scale.size) > 1:  # one feature must not be broadcast into several
        scaled = new.add("Reshape", scaled, new.add("Shape", features))
    new.gives(new.as_float32(scaled, features))


def _regressor(new: Replacement) -> None:
    (features,) = new.operands(1)
    targets = new.attribute("targets", int, 1)
    scores = _scores(new, features, targets, new.listed("intercepts", float, []))
    transform = new.attribute("post_transform", str, "NONE")
    if targets == 1 and transform != "NONE":
        raise _ambiguous(transform, "of one target")
    new.gives(_transformed(new, scores, transform))


def _classifier(new: Replacement) -> None:
    """The label is that of the first greatest score before the transform. One row gives the second label if s > 0."""
    (features,) = new.operands(1, results=2)
    new.attribute("multi_class", int, 0)  # it says how the model was trained
    intercepts, labels = new.listed("intercepts", float), listed_labels(new, "classlabels_ints")
    transform, one_row = new.attribute("post_transform", str, "NONE"), len(intercepts) == 1
    if len(labels) != len(intercepts) + one_row:
        raise InputError(f"it has {len(labels)} labels for {len(intercepts)} intercepts; export the model again")
    scores = row = _scores(new, features, len(intercepts), intercepts)
    if one_row:
        scores = new.add("Concat", new.add("Neg", row), row, axis=1)
    if new.known.is_needed(new.step.outputs[0]):
        table = numbered(new.draft, labels, new.step.outputs[0])
        new.gives(new.add("Gather", table, new.add("ArgMax", scores, axis=1, keepdims=0)))
    if not new.known.is_needed(new.step.outputs[1]):
        return
    if one_row and transform == "NONE":
        new.caveat("operators", _ONE_ROW)
        scores = new.add("Concat", new.add("Sub", single(1), row), row, axis=1)
    elif one_row and transform != "LOGISTIC":
        raise _ambiguous(transform, "of one row of coefficients")
    new.gives(_transformed(new, scores, transform), 1)


def _scores(new: Replacement, features: str, rows: int, intercepts: list[float]) -> str:
    """onnxruntime does not pack these weights, so its order of summing differs between one sample and several."""
    weights = np.array(new.listed("coefficients", float), np.float32)
    if rows < 1 or not weights.size or weights.size % rows or len(intercepts) not in (0, rows):
        raise InputError(
            f"{weights.size} coefficients and {len(intercepts)} intercepts do not make {rows} rows; "
            "export the model again"
        )
    samples = new.add("Flatten", new.with_rank(new.as_float32(features, features), 2), axis=1)
    bias: list[Array] = [np.array(intercepts, np.float32)] if intercepts else []
    return new.add("Gemm", samples, weights.reshape(rows, -1), *bias, transB=1, sum_kind=SumKind.UNORDERED)


def _transformed(new: Replacement, scores: str, transform: str) -> str:
    if transform == "NONE":
        return scores
    if transform == "LOGISTIC":
        return new.add("Sigmoid", scores)
    if transform == "SOFTMAX":
        return new.add("Softmax", scores, axis=1)
    raise InputError(f"the post_transform {quote(transform)} is not supported; export the model with raw_scores=True")


def _ambiguous(transform: str, of: str) -> InputError:
    return InputError(f"runtimes differ on the post_transform {quote(transform)} {of}; export the model without it")


def _feature_extractor(new: Replacement) -> None:
    """It picks along the last axis, by the indices as one list, and gives at least a matrix."""
    data, indices = new.operands(2)
    if (stored := new.known.stored(indices)) is not None and (stored < 0).any():
        raise InputError("an index is negative; export the model again")
    picked = new.add("Gather", data, new.add("Reshape", indices, np.array([-1])), axis=-1)
    new.gives(new.with_rank(picked, 2))


def _zip_map(new: Replacement) -> None:
    """Its maps are read as their values, in the order of the columns."""
    (columns,) = new.operands(1)
    if new.known.readers.get(new.step.outputs[0]):
        raise InputError("its maps can only be an output of the graph; export the model with zipmap=False")
    keys = listed_labels(new, "classlabels_int64s")
    if len(set(keys)) < len(keys):
        raise InputError("a label is listed twice, so a map would lose a column; export the model with zipmap=False")
    name_classes(new.draft, keys, new.step.outputs, are_keys=True)
    # Only a matrix with a column for each key has a meaning, and only that passes these two steps.
    matrix = new.add("Transpose", new.with_rank(columns, 2), perm=[0, 1])
    new.gives(new.add("Reshape", matrix, np.array([0, len(keys)])))


_OPERATORS = {
    f"{DOMAIN}.ArrayFeatureExtractor": _feature_extractor,
    f"{DOMAIN}.LinearClassifier": _classifier,
    f"{DOMAIN}.LinearRegressor": _regressor,
    f"{DOMAIN}.Scaler": _scaler,
    f"{DOMAIN}.ZipMap": _zip_map,
}
