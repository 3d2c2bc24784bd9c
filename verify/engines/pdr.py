"""Property-directed reachability, after Bradley, and Eén, Mishchenko and Brayton.

A cube is a sorted tuple of the latches' literals. Frame k holds the cubes that are known to be unreachable within k
rounds, but not within more. Every latch starts false, so a cube excludes the start if it has a plain literal.
"""

import heapq
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...model.errors import InternalError
from ...model.execution.budget import progress
from ...model.execution.kernels import Array
from ...model.logic.aig import Builder
from .combinational import satisfy
from .invariants import record_invariant
from .problems import Job, Outcome, Problem, Trace
from .sat.solver import Solver
from .transforms import zero_started

Cube = tuple[int, ...]

_SPENT_SWITCHES = 400  # a solver is rebuilt after so many one-off clauses
_FAILED_DROPS = 8  # in a row, before a cube counts as general enough


@dataclass(frozen=True, eq=False)
class _Path:
    """Under `stream`, every state of the cube goes to `onward`'s cube, or is bad if there is none."""

    cube: Cube
    stream: Array
    onward: "_Path | None"


def reach_by_frames(problem: Problem, job: Job) -> Outcome:
    plain, back = zero_started(problem)
    frames = _Frames(plain, job)
    depth = 0
    cubes: list[Cube] | None = None
    while cubes is None:
        progress(f"PDR: frame {depth}, {sum(map(len, frames.cubes)):,} clauses")
        while (solver := frames.solver(depth)).solve([plain.bad]):
            if path := frames.block(frames.lifted(solver.sources(), None), depth):
                rows = []
                while path:
                    rows.append(path.stream)
                    path = path.onward
                return Outcome("refuted", "pdr", trace=back(Trace(np.zeros(0, np.uint8), np.array(rows))))
        job.cleared(depth + 1)
        cubes, depth = frames.propagate(), depth + 1
    _confirm(plain, cubes, job)
    return Outcome("proved", "pdr", f"an inductive invariant of {len(cubes)} clauses", statistics={"frames": depth})


def _confirm(problem: Problem, cubes: list[Cube], job: Job) -> None:
    """Check the invariant afresh, so that a slip in the search cannot become a proof."""

    def invariant(builder: Builder, _: Array, latches: Array) -> int:
        first = 1 + problem.streams
        return builder.any_(builder.all_(latches[(bit >> 1) - first] ^ bit & 1 for bit in cube) for cube in cubes) ^ 1

    obligations = []
    record_invariant(problem, invariant, lambda *obligation: obligations.append(obligation))
    for name, aig, goal in obligations:
        if satisfy(aig, goal, job.budget) is not None:
            raise InternalError(f"PDR's invariant fails its check that {name}")
        if job.record:
            job.record(name, aig, goal)


def _excludes_start(cube: Iterable[int]) -> bool:
    return any(not literal & 1 for literal in cube)


class _Frames:
    def __init__(self, problem: Problem, job: Job) -> None:
        self.problem, self.budget = problem, job.budget
        self.latches = problem.latch_literals
        pairs = list(zip(self.latches.tolist(), problem.next.tolist(), strict=True))
        self.following = {latch ^ sign: literal ^ sign for latch, literal in pairs for sign in (0, 1)}
        self.cubes: list[set[Cube]] = [set()]
        self.clauses: dict[Cube, list[int]] = {}
        self.solvers: dict[int, Solver] = {}  # by frame; that of frame -1 knows no cube
        self.switches: Counter[int] = Counter()
        self.activity: Counter[int] = Counter()

    def solver(self, frame: int) -> Solver:
        if frame not in self.solvers or self.switches[frame] > _SPENT_SWITCHES:
            solver = self.solvers[frame] = Solver(self.problem.aig, self.budget)
            self.switches[frame] = 0
            numbers = solver.numbers(self.latches.tolist())  # asked for first, so the same in every solver
            if frame == 0:
                for number in numbers:
                    solver.backend.add_clause([-number])
            elif frame > 0:
                for cubes in self.cubes[frame:]:
                    for cube in cubes:
                        solver.backend.add_clause(self.clauses[cube])
        return self.solvers[frame]

    def lifted(self, sources: Array, onward: _Path | None) -> _Path:
        """A model's state, cut down to the latches that force it onward."""
        stream, state = sources[: self.problem.streams], (self.latches ^ 1 ^ sources[self.problem.streams :]).tolist()
        target = [self.following[literal] for literal in onward.cube] if onward else [self.problem.bad]
        fixed = (self.problem.stream_literals ^ 1 ^ stream).tolist()
        state.sort(key=lambda literal: -self.activity[literal])
        core = self._core(-1, fixed + state, target)
        assert isinstance(core, set), "a state and a stream decide the next state"
        return _Path(tuple(sorted(core.intersection(state))), stream, onward)

    def block(self, bad: _Path, depth: int) -> _Path | None:
        """Exclude a cube from frame `depth`, or return a path to it from the start."""
        order = count(0, -1)
        queue = [(depth, next(order), bad)]
        while queue:
            frame, _, path = heapq.heappop(queue)
            if not _excludes_start(path.cube):
                return path
            reached = self._known_until(path.cube, frame)
            if reached < frame:
                answer = self._relative(path.cube, frame, model=True)
                if isinstance(answer, np.ndarray):
                    heapq.heappush(queue, (frame, next(order), path))
                    heapq.heappush(queue, (frame - 1, next(order), self.lifted(answer, path)))
                    continue
                assert answer is not None
                cube, reached = self._generalised(answer, frame), frame
                while reached < depth and isinstance(further := self._relative(cube, reached + 1), tuple):
                    cube, reached = further, reached + 1
                self._add(cube, reached)
            if reached < depth:  # looking on finds traces that are longer than the frames are many
                heapq.heappush(queue, (reached + 1, next(order), path))
        return None

    def propagate(self) -> list[Cube] | None:
        """Open a frame and push cubes forward. If a frame empties, the later cubes are an invariant."""
        self.cubes.append(set())
        for frame in range(1, len(self.cubes) - 1):
            for cube in sorted(self.cubes[frame], key=len):
                if cube in self.cubes[frame] and isinstance(further := self._relative(cube, frame + 1), tuple):
                    self._add(further, frame + 1, frame + 1 if further == cube else 1)
            if not self.cubes[frame]:
                return sorted(cube for cubes in self.cubes[frame:] for cube in cubes)
        return None

    def _known_until(self, cube: Cube, frame: int) -> int:
        covers = frozenset(cube).issuperset
        return next((k for k in range(len(self.cubes) - 1, frame - 1, -1) if any(map(covers, self.cubes[k]))), 0)

    def _relative(self, cube: Cube, frame: int, model: bool = False) -> Cube | Array | None:
        """If no state of the frame before enters the cube, a part of it for which that is so; else how one does."""
        answer = self._core(frame - 1, [self.following[literal] for literal in cube], cube, model)
        if not isinstance(answer, set):
            return answer
        part = [literal for literal in cube if self.following[literal] in answer]
        if not _excludes_start(part):
            part.append(next(literal for literal in cube if not literal & 1))
        return tuple(sorted(part))

    def _core(
        self, frame: int, assumed: list[int], excluded: Iterable[int], model: bool = False
    ) -> set[int] | Array | None:
        """Assume some literals, and that not all of `excluded` hold. Gives the assumptions that clash, or a model."""
        solver = self.solver(frame)
        clause, numbers, switch = solver.numbers(excluded), solver.numbers(assumed), solver.fresh()
        solver.backend.add_clause([-switch, *(-number for number in clause)])
        self.switches[frame] += 1
        answer: set[int] | Array | None
        if solver.solve_numbers([switch, *numbers]):
            answer = solver.sources() if model else None
        else:
            core = set(solver.backend.get_core() or ())
            answer = {literal for literal, number in zip(assumed, numbers, strict=True) if number in core}
        solver.backend.add_clause([-switch])
        return answer

    def _generalised(self, cube: Cube, frame: int) -> Cube:
        failures = 0
        for literal in sorted(cube, key=self.activity.__getitem__):
            smaller = tuple(other for other in cube if other != literal)
            if len(smaller) < len(cube) and _excludes_start(smaller):
                if isinstance(part := self._relative(smaller, frame), tuple):
                    cube, failures = part, 0
                elif (failures := failures + 1) >= _FAILED_DROPS:
                    break
        self.activity.update(cube)
        return cube

    def _add(self, cube: Cube, frame: int, new_from: int = 1) -> None:
        literals = frozenset(cube)
        clause = self.clauses[cube] = self.solver(0).numbers(literal ^ 1 for literal in cube)
        for k in range(max(1, new_from - 1), frame + 1):
            if self.cubes[k]:
                self.cubes[k].difference_update([other for other in self.cubes[k] if literals.issubset(other)])
            if k >= new_from and k in self.solvers:
                self.solvers[k].backend.add_clause(clause)
        self.cubes[frame].add(cube)
