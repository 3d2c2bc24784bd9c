"""How a file groups a network's flat inputs and outputs into tensors."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tensor:
    """Consecutive ports, in row-major order. A network is one row of a batch, so a batch axis has size 1."""

    name: str | None  # in the ONNX graph
    shape: tuple[int, ...]
    element_type: str | None = None  # by the name of our format, such as fp32
