"""Two programs of blocks, where the answer needs no expansion: they are the same, or a few runs tell them apart."""

import random
from contextlib import suppress
from fractions import Fraction

import numpy as np

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.blocks import Block, BlockProgram
from ...model.numbers.encodings import Encoding
from ...model.numbers.values import BITS, Values
from ..equivalence.ports.legal_inputs import Bounds, LegalInputs
from ..equivalence.ports.relations import Relation
from ..equivalence.replay import Difference, Stimulus, first_difference

_SAMPLED_FROM = 100_000  # predicates; a smaller expansion is quickly searched by the engines
_SIZES = (1, 4, 100, None) * 8  # of the numbers in each run; None stands for any bits
_OUTPUTS = 8  # of each run
_SECONDS = 30.0


def are_twins(left: BlockProgram, right: BlockProgram) -> bool:
    """Whether the expansions are one program but for their names.

    Everything that `expansion.py` reads is compared, except for names and the claim about the encoding.
    """
    ours, theirs = ((each.logic, each.period, each.feedforward, len(each.blocks)) for each in (left, right))
    return (
        ours == theirs
        and (left.output_rounds, left.stream_rounds) == (right.output_rounds, right.stream_rounds)
        and all(map(np.array_equal, _tables(left), _tables(right)))
    )


def _tables(program: BlockProgram) -> list[Array]:
    def of_block(block: Block) -> list[Array]:
        return [block.widths, np.array(block.result.width), block.rules.code, block.rules.starts, block.is_predicate]

    words, ports = program.words, program.ports
    wiring = [words.roles, words.widths, words.blocks, words.starts, words.operands, words.initial]
    return [*wiring, ports.printed, ports.attention, *(table for block in program.blocks for table in of_block(block))]


def sampled_difference(
    left: BlockProgram, right: BlockProgram, relation: Relation, budget: Budget
) -> Difference | None:
    """Of the two sides of `relation`, by their own simulators. A stream keeps one value, so its pace is no matter."""
    if not (left.settles and right.settles) or all(
        int(p.measures()["predicates"]) < _SAMPLED_FROM for p in (left, right)
    ):
        return None
    progress("running both programs of blocks")
    pairing, rng, allowed = relation.pairing, random.Random(0), budget.within(min(_SECONDS, budget.remaining / 2))
    legal, encoding = pairing.legal_inputs()[0], pairing.words or left.ports.encoding
    inputs = len(left.input_names) // pairing.words.width if pairing.words else 0
    bounds = pairing.bounds[:inputs], pairing.bounds[inputs:]
    with suppress(OutOfBudget):
        for size in _SIZES:
            input, row = (_drawn(rng, *each, encoding, size) for each in zip(legal, bounds, strict=True))
            stream = (row,) if row else ()
            if pairing.allows(input, stream):
                stimuli = Stimulus(left, input, stream), Stimulus(right, input, stream)
                if difference := first_difference(*stimuli, relation, _OUTPUTS, allowed):
                    return difference
    return None


def _drawn(
    rng: random.Random, legal: LegalInputs, bounds: Bounds, encoding: Encoding | None, size: int | None
) -> Values:
    """Random bits spell huge and tiny numbers, which hide most weights. So most runs take moderate ones."""
    if size is None or encoding is None or len(legal.bits) % encoding.width:
        bits = legal.of(np.array(rng.choices((0, 1), k=legal.aig.sources), np.uint8))
    else:
        fmt, bits = encoding.format, []
        for low, high in bounds or [(fmt.bottom, fmt.top)] * (len(legal.bits) // encoding.width):
            bits += encoding.encode(min(high, max(low, fmt.nearest(Fraction(rng.uniform(-size, size))))))
    return tuple(BITS[bit] for bit in bits)
