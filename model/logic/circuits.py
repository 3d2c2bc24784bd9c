"""Self-feeding circuits (SFC)."""

from dataclasses import dataclass

import numpy as np

from ..base import Machine
from ..execution.kernels import Array
from ..numbers.values import Values
from .boolean import InitialisedModel
from .graphs import layering
from .machines import CircuitMachine


@dataclass(frozen=True, eq=False)
class Circuit(InitialisedModel):
    """A circuit whose k outputs are fed back to its k input gates. `names` and `initial` describe the positions.

    Nodes 0 to k - 1 are the input gates. Node k + g has the label `labels[g]` (AND, OR or NOT of `formulas`) and reads
    `operands[starts[g]:starts[g + 1]]`, all of them earlier nodes. AND of nothing is true, and OR of nothing false.
    """

    labels: Array  # int8
    operands: Array  # int32
    starts: Array  # int64
    outputs: Array  # int32: for each position, the node that gives its next value

    @property
    def kind(self) -> str:
        return "sfc"

    def heights(self) -> Array:
        """For each node, the length of the longest path to it from a gate with no operands."""
        return layering(self.operands, np.concatenate((np.zeros(len(self.outputs), np.int64), self.starts)))[1]

    def start(self, input: Values) -> Machine:
        return CircuitMachine(
            self.labels, self.operands, self.starts, self.outputs, self.ports, self.first_state(input)
        )

    def measures(self) -> dict[str, int | str | float]:
        return {
            "positions": len(self.outputs),
            "size": len(self.outputs) + len(self.labels),
            "depth": int(self.heights().max()),
            "edges": len(self.operands),
            "fan_in": int(np.diff(self.starts).max(initial=0)),
        }
