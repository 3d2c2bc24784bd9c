"""A damaged graph is read or refused, and never crashes a pass. REWRITTEN_GRAPHS sets how many are tried."""

import os

import numpy as np
from onnx_damage import refusals
from onnx_exports import MICROSOFT, ML, with_domains
from onnx_models import Sketch, read

GRAPHS = int(os.environ.get("REWRITTEN_GRAPHS", 150))


def of_everything():
    s = Sketch("N", 2)
    x = s.Scaler(s.x, offset=[1.0, 2.0], scale=[3.0, 4.0], **ML)
    x = s.FusedGemm(x, s.w(2, 2), s.w(2), activation="LeakyRelu", activation_alpha=0.5, **MICROSOFT)
    x = s.FusedMatMul(x, s.w(2, 2), transB=1, alpha=0.5, **MICROSOFT)
    x = s.Div(s.Mul(x, s.Clip(s.Add(x, s.CastLike(3.0, x)), 0.0, 6.0)), 6.0)
    x = s.Where(s.Greater(x, 20.0), x, s.Softplus(x))
    weights = {"coefficients": s.w(4).tolist(), "intercepts": [0.0, 1.0], "post_transform": "SOFTMAX"}
    label, scores = s.LinearClassifier(x, outputs=2, classlabels_strings=["a", "b"], **weights, **ML)
    named = s.ArrayFeatureExtractor(np.array(["a", "b"]), s.ArgMax(x, axis=1), **ML)
    return with_domains(
        s, [label, named, s.ZipMap(s.Normalizer(scores, norm="L1", **ML), classlabels_int64s=[4, 2], **ML)]
    )


def test_read_or_refused():
    assert len(read(of_everything()).outputs) == 4
    refused = refusals((of_everything() for _ in range(GRAPHS)), read)
    assert GRAPHS / 2 < refused < GRAPHS
