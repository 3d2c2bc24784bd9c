"""Quantised graphs: their fused operators spelt out, and which kernel onnxruntime gives each node."""
