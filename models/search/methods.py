"""The methods that close a subproblem, in the order in which they get their turn.

1. The reducer, which is the dynamic programme. Where it applies, it is the quickest.
2. The engine's root relaxation, so that an engine that is stopped early has a bound of its own.
   A form may have a relaxation of its own that takes its place.
3. The Lagrangian relaxation of the reserves, whose reduced costs make the engine's model smaller.
4. Without a reducer, a beam search for good plans, which those reduced costs guide.
5. The engine.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..integer.problem import BASE
from ..integer.time_indexed import JobPlacement
from ..solver import Monitor
from .beam import find_plans
from .engine import Engine
from .engine_loop import EngineLoop
from .record import SearchRecord
from .tightening import BY_RELAXATION, BoundTightening, Reducer

# Shares of a subproblem's time that each method may take, of what the earlier ones have left.
REDUCER_SHARE = 0.6
ROOT_SHARE = 0.8
LAGRANGIAN_SHARE = 0.8
BEAM_SHARE = 0.2

MOST_DRAWS = 20  # of a first plan from a relaxation
QUICK_ROOT_PLACEMENTS = 4_000  # with more, the Lagrangian bound comes sooner than the engine's

Turns = Callable[[], Iterable[tuple[BoundTightening, float]]]


class Methods:
    """A reducer and an engine, of which either may be missing, and the clock that they share.

    Args:
        record: Where to note that the root is solved, or that a model is too large.
        monitor: The clock.
        engine: HiGHS, CP-SAT or another engine.
        reducer: The dynamic programme.
    """

    def __init__(
        self, record: SearchRecord, monitor: Monitor, engine: Engine | None, reducer: Reducer | None
    ) -> None:
        self._record = record
        self._monitor = monitor
        self._engine = engine
        self._reducer = reducer
        self._seconds = monitor.seconds_left

    def close(self, turns: Turns) -> None:
        """Try to close some subproblems.

        Args:
            turns: Gives the open subproblems in turn, each with its share of the time then left.
        """
        loops = self._engine_loops(tightening for tightening, _ in turns())
        for tightening, share in turns():
            self._reduce(tightening, share)
        if self._engine is None:
            return

        for tightening, share in turns():
            self._solve_root(tightening, loops[tightening], self._deadline(ROOT_SHARE * share))
        for tightening, share in turns():
            tightening.method = BY_RELAXATION
            tightening.relax(self._monitor, self._deadline(LAGRANGIAN_SHARE * share))
            if tightening.subproblem.counts_base:
                self._record.update(root_solved=True)
        if self._reducer is None:
            for tightening, share in turns():
                deadline = self._deadline(BEAM_SHARE * share)
                should_stop = tightening.stopping_rule(self._monitor, deadline)
                find_plans(tightening, should_stop, is_handed=self._monitor.incumbent is not None)
        # A component that runs out of its share gets a second turn with what the others leave.
        for _ in range(min(2, len(loops))):
            for tightening, share in turns():
                loops[tightening].run(self._deadline(share))
        self._note_oversize(loops)

    def credit(self, final: Sequence[BoundTightening], earlier: Sequence[BoundTightening]) -> str:
        """The method that made a proof.

        It is the strongest that closed a final subproblem. Where relaxations closed all of those,
        it is still the reducer if that settled an earlier goal and the engine settled none.

        Args:
            final: The subproblems of the objective itself.
            earlier: Those of the moves and the lost work.
        """
        of_final = {tightening.bound_by for tightening in final}
        of_all = of_final | {tightening.bound_by for tightening in earlier}
        engine = self._engine and self._engine.name
        reducer = self._reducer and self._reducer.name
        if engine and engine in of_final:
            return engine
        if reducer and (reducer in of_final or (reducer in of_all and engine not in of_all)):
            return reducer
        return BY_RELAXATION

    def _engine_loops(
        self, tightenings: Iterable[BoundTightening]
    ) -> dict[BoundTightening, EngineLoop]:
        """The engine's work on each subproblem."""
        if self._engine is None:
            return {}
        loops = {
            tightening: EngineLoop(tightening, self._engine, self._monitor, self._seconds)
            for tightening in tightenings
        }
        self._note_oversize(loops)
        return loops

    def _note_oversize(self, loops: Mapping[BoundTightening, EngineLoop]) -> None:
        """Tell the user if a subproblem is still open for being too large."""
        message = ""
        for tightening, loop in loops.items():
            if loop.reason_to_decline and not tightening.closed:
                message = f"{loop.reason_to_decline}, so the bound is a looser one"
        if loops:
            self._record.update(message=message)

    def _solve_root(self, tightening: BoundTightening, loop: EngineLoop, deadline: float) -> None:
        """Solve the form's own relaxation if it has a better one, or else the engine's root."""
        subproblem = tightening.subproblem
        if subproblem.goal == BASE and not subproblem.textbook:
            tightening.method = BY_RELAXATION
            should_stop = tightening.stopping_rule(self._monitor, deadline)
            loop.root = tightening.problem.form.relax(
                tightening.merged, self._seconds, should_stop, tightening.raise_bound
            )
            if loop.root and loop.root.solution:
                _draw_a_plan(tightening, loop.root.solution)
        if loop.root is None and _wants_root(tightening) and loop.relax(deadline):
            self._record.update(root_solved=True)

    def _reduce(self, tightening: BoundTightening, share: float) -> None:
        if self._reducer is None:
            return
        if self._engine is not None:
            share *= REDUCER_SHARE
        tightening.method = self._reducer.name
        self._reducer.reduce(tightening, self._monitor, self._deadline(share))
        if self._engine is None and tightening.subproblem.counts_base:
            self._record.update(root_solved=True)

    def _deadline(self, share: float) -> float:
        return self._monitor.seconds + share * self._monitor.seconds_left


def _draw_a_plan(tightening: BoundTightening, shares: Mapping[JobPlacement, float]) -> None:
    """If there is no plan yet, look for one by randomised rounding of a relaxation's solution."""
    merged, rng = tightening.merged, random.Random(0)
    for _ in range(MOST_DRAWS):
        if tightening.best is not None:
            return
        drawn: Counter[JobPlacement] = Counter()
        for job, placements in zip(merged.problem.jobs, merged.placements_by_job, strict=True):
            weights = [shares.get(placed, 0.0) for placed in placements]
            drawn.update(rng.choices(placements, weights, k=job.count))
        tightening.offer(merged.assign(drawn))


def _wants_root(tightening: BoundTightening) -> bool:
    """Whether the engine's root relaxation is worth a solve of its own."""
    if not tightening.subproblem.counts_base:
        return False
    if tightening.problem.placement_count <= QUICK_ROOT_PLACEMENTS:
        return True
    # For a cost in floats it is also the only source of reduced costs.
    return tightening.problem.form.in_floats and not tightening.subproblem.textbook
