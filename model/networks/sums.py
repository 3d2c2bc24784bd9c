"""What a file says of how a runtime computes each node."""

from enum import IntEnum


class SumKind(IntEnum):
    """What a network's file says of how a runtime computes a node's sum, which is all before its activation.

    What is said of onnxruntime is about its CPU kernels for float32. There a *block* is 256 consecutive terms in
    `term_order`, summed from 0 by fused multiply-adds. A recurrent node may have a last term that the file lacks, which
    is 0 from the node's first step on, and until then cancels the bias.
    """

    DENSE = 0
    """A Gemm of the file's own weights. onnxruntime gives ((bias + block₀) + block₁) + …, optimised or not."""
    MATMUL_ADD = 1
    """A MatMul and the Add of its bias, if any. onnxruntime gives ((block₀ + block₁) + …) + bias, optimised or not."""
    MATMUL_ADD_FUSABLE = 2
    """The same steps, which onnxruntime sums as DENSE with its default optimisations and as MATMUL_ADD with none."""
    ELEMENTWISE = 3
    """At most one operation rounds: a constant, a copy, x × w, ±x + b or ±x ± y. Every order gives the same result."""
    UNORDERED = 4
    """The terms and the bias are the file's own, but a runtime may order, group and fuse them in any way."""
    INEXACT = 5
    """Right over the reals, but for rounded weights. A runtime may use other weights or operations, or may compute this
    node as one with its INEXACT neighbours, so that the value between them never exists."""
    MAXIMUM = 6
    """No sum: the largest of its sources. Its weights are 1, and its bias is 0."""
    CONVOLUTION = 7
    """A convolution of a .tflite file. TFLite Micro sums it as it does a dense layer; for others it is UNORDERED."""
    PRODUCT = 8
    """No sum: its two sources multiplied, and rounded once. Its weights are 1, and its bias is 0."""
    ARGMAX = 9
    """No sum: the weight of the first source, in node order, that is the largest. Its bias is 0."""
    QUOTIENT = 10
    """No sum: its first source, in node order, divided by its second, or by 1 if that is 0. Weights 1, bias 0."""
    ROOT = 11
    """No sum: the square root of its one source, or 0 if that is negative. Its weight is 1, and its bias is 0."""
