"""The `qonnx` package's executor: each node alone, in float32, with sums in an order that it does not promise."""

from dataclasses import replace

from .onnxruntime import UNFUSED

QONNX = replace(
    UNFUSED,
    name="qonnx",
    summary="the file's nodes one by one in fp32, with sums that round in any order",
    orders_sums=False,
)
