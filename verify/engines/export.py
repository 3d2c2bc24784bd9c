"""Problems and obligations in the formats that other solvers read."""

import numpy as np

from ...model.io.aiger import binary as aiger
from ...model.io.aiger.sections import number_lines
from ...model.logic.aig import TRUE, Aig
from ...model.logic.hardware import Hardware
from .problems import Problem, Trace
from .sat.solver import Cnf
from .transforms import closed_loop, without_liveness, zero_started


def as_dimacs(aig: Aig, goal: int) -> bytes:
    """A formula that is satisfiable just if the literal can be true."""
    cnf = Cnf()
    blocks = (*cnf.clauses(aig, [goal]), np.array([[cnf.number(TRUE)], [cnf.number(goal)]]))
    header = f"p cnf {cnf.count} {sum(map(len, blocks))}\n".encode()
    return header + b"".join(number_lines(*block.T, np.zeros(len(block), np.int32)) for block in blocks)


def as_aiger(problem: Problem, trace: Trace | None) -> tuple[bytes, bytes | None]:
    """A circuit whose one output can never be 1 just if the problem has no fault, and a witness for the trace.

    Its primary inputs are the problem's inputs, which count in round 0 only, then its streams.
    """
    circuit = zero_started(without_liveness(problem)[0])[0] if problem.latches or len(problem.stuck) else problem
    none = np.zeros(circuit.latches, np.int8)
    hardware = Hardware(circuit.aig, circuit.next, none, np.array([circuit.bad], np.int32), symbols={("o", 0): "fault"})
    miter = b"".join(aiger.write(hardware))
    if trace is None:
        return miter, None
    stream = closed_loop(trace).stream if len(problem.stuck) else trace.stream
    rows = np.hstack((np.tile(trace.input, (len(stream), 1)), stream))
    return miter, aiger.witness(0, none.tolist(), rows.tolist())
