"""The paper's theorems "from NN to BNL", recurrent and feedforward."""

from ...model.logic.programs import Program
from ...model.networks import Network
from ..arithmetic.blocks import OperatorsFactory
from ..arithmetic.compact.operators import CompactOperators
from ..translation import Translation
from .assembly import Assembly
from .feedforward import feedforward_program
from .recurrent import recurrent_program


def network_to_bnl(
    network: Network, encoding: str | None = None, operators: OperatorsFactory | None = None
) -> Translation[Program]:
    """An equivalent program whose inputs and printed bits are words of the encoding."""
    words = network.words(encoding)
    assembly = Assembly(words, operators or CompactOperators)
    return (feedforward_program if network.feedforward else recurrent_program)(network, assembly)
