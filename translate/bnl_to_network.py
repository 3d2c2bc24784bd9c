"""The theorems that take BNL programs, recurrent or feedforward, to networks with one regular activation."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..model import limits
from ..model.errors import InputError
from ..model.execution.kernels import Array
from ..model.logic.formulas import AND, FALSE, NOT, TRUE, Formulas, offsets
from ..model.logic.names import numbered
from ..model.logic.programs import Program
from ..model.networks import Network
from ..model.numbers.polynomials import Activation
from .arithmetic.blocks import BlockRequest, Operators
from .axiom import Regularity, regularity
from .feedforward.fully_open import fully_open_feedforward
from .logic.fully_open import MODULE, fully_open, is_fully_open
from .rows import copies, spliced
from .translation import Translation

_ZERO, _ONE, _COPY, _NEGATION, _CONJUNCTION = range(5)


def opened(program: Program) -> Translation[Program]:
    """The program itself if it is fully-open, and otherwise a small fully-open form."""
    if is_fully_open(program):
        return Translation(program)
    return (fully_open_feedforward if program.feedforward else fully_open)(program, lean=True)


def bnl_to_network(program: Program, activation: Activation) -> Translation[Network]:
    """One node for each predicate of the fully-open form, with at most two in-neighbours."""
    witness, step = regularity(activation), opened(program)
    if witness.h < 0 and len(program.ports.attention):
        step = step.then(_attending_to_negations(step.model))
    _require_nodes(len(step.model.rules), "")
    return step.then(Translation(_network(step.model, activation, witness), bits=witness.bits))


def require_few_additions(source: Network, operators: Operators) -> None:
    """Refuse, before its program is built, a network whose adders alone would give its translation too many nodes."""
    additions = int(np.maximum(np.diff(source.starts)[source.computed] - 1, 0).sum())
    connectives = int(np.count_nonzero(operators.block(BlockRequest("add", (None, None))).own.code <= AND))
    _require_nodes(additions * connectives * (1 if source.feedforward else len(MODULE)), "more than ")


def _require_nodes(nodes: int, qualifier: str) -> None:
    if nodes > limits.NODES:
        raise InputError(
            f"the network is too large: it would have {qualifier}{nodes:,} nodes, past the limit of {limits.NODES:,}; "
            "use a smaller model or format"
        )


def _gates(witness: Regularity) -> list[tuple[Fraction, Fraction]]:
    """The bias, and the weight of each edge, for each kind of rule."""
    x0, d = witness.x0, witness.d
    constants = [(x0, Fraction(0)), (x0 + d, Fraction(0))]
    if witness.case == 1:
        slope = d / witness.h
        shift = slope * witness.y0
        return [*constants, (x0 - shift, slope), (x0 + shift, -slope), (x0 - shift, slope / 2)]
    weight = d if witness.y0 > 0 else -d  # the value of 0 times this saturates to d
    return [*constants, (x0 + d, -weight), (x0, weight), (x0 + d, -weight)]


def _classified(rules: Formulas) -> tuple[Array, Array, Array]:
    """The kind of each fully-open rule, and the lower and higher predicate that it reads, or a negative number.

    Y & Y is a copy of Y: as a conjunction it would have only one edge, with half the weight that it needs.
    """
    first, lengths = rules.code[rules.starts[:-1]], rules.lengths
    second = rules.code[rules.starts[:-1] + (lengths == 3)]
    low, high = np.where(first == second, TRUE, np.minimum(first, second)), np.maximum(first, second)
    negated = lengths == 2
    kinds = np.select(
        [low >= 0, (high >= 0) & negated, high >= 0, (high == FALSE) | negated],
        [_CONJUNCTION, _NEGATION, _COPY, _ZERO],
        _ONE,
    )
    return kinds, low, high


def _network(program: Program, activation: Activation, witness: Regularity) -> Network:
    fmt, ports = activation.format, program.ports
    zero, one = (fmt.ordinal(value) for value in witness.bits)
    gates = np.array([[fmt.ordinal(number) for number in gate] for gate in _gates(witness)], np.int64)
    kinds, low, high = _classified(program.rules)
    read = np.stack((low, high), axis=1)
    degrees = (read >= 0).sum(axis=1)
    return Network(
        format=fmt,
        names=tuple(program.names),
        starts=offsets(degrees),
        sources=read[read >= 0].astype(np.int32),
        weights=np.repeat(gates[kinds, 1], degrees),
        biases=gates[kinds, 0],
        initial=np.where(program.initial == 1, one, zero).astype(np.int64),
        activations=(activation,),
        activation_of=np.zeros(len(kinds), np.int32),
        inputs=program.inputs,
        outputs=ports.printed,
        stream=ports.stream,
        thresholds=dict.fromkeys(ports.attention.tolist(), max(zero, one)),
        rounds=ports.rounds,
        feedforward=program.feedforward,
        reads=ports.reads,
        bits=(zero, one),
        encoding=ports.encoding,
    )


def _attending_to_negations(program: Program) -> Translation[Program]:
    """Where 1 is the lower value no threshold can single it out, so the network attends to negated copies.

    They are a round late, and so are the new print predicates. The ports of the result mean "attend when false".
    """
    count, printed, attention = len(program.rules), program.ports.printed, program.ports.attention
    names = program.names + copies(program.names, printed, np.ones(len(printed), np.int64), ".late")
    names += numbered(names.fresh_prefix("quiet."), len(attention))
    rules = Formulas.join([program.rules, Formulas.atoms(printed), spliced(len(attention), attention, NOT)])
    initial = np.concatenate((program.initial, np.zeros(len(printed), np.int8), np.ones(len(attention), np.int8)))
    added = np.arange(count, len(rules))
    ports = replace(program.ports, printed=added[: len(printed)], attention=added[len(printed) :])
    return Translation(Program(names, ports, initial, rules), 1, 1)
