"""Exact answers from an engine that may work in floats, by constraint generation.

The engine is asked for the best plan below the cutoff. If it finds none, or its bound reaches the
cutoff, the subproblem is closed. Otherwise its model was too hopeful, or two values were too close
for it to tell apart. The plan, now checked exactly, is then left out of the next model, which is
also made exact at that plan. There are finitely many plans, so this ends.
"""

import logging
import threading
from dataclasses import replace
from fractions import Fraction

from ..objectives.forms import CostForm
from ..solver import Monitor
from .engine import Engine, EngineOutcome, RootRelaxation
from .reductions import reduced
from .subproblem import Assignment, Subproblem
from .tightening import BY_RELAXATION, BoundTightening

logger = logging.getLogger(__name__)

COST_TOLERANCE = Fraction(1, 10**7)  # of a cost in floats: a solved model may leave this much gap
COST_RESOLUTION = Fraction(1, 10**9)  # of such a cost: what the engine is asked to tell apart
CORE_GAP = Fraction(1, 100)  # of the root bound: the greatest reduced cost in a first model
CORE_SHARE = 0.5  # of the time, for that model
UNMERGED_SOLVES = 2  # in the textbook formulation
PRODUCT_SOLVES = 3  # after so many, the product is left to the search over the cut


class EngineLoop:
    """An engine's work on one subproblem.

    Args:
        tightening: The subproblem, and what is known about it.
        engine: What solves the models.
        monitor: The clock. Its `should_stop` also brings in other solvers' plans.
    """

    def __init__(self, tightening: BoundTightening, engine: Engine, monitor: Monitor) -> None:
        self._tightening = tightening
        self._engine = engine
        self._monitor = monitor
        self._root: RootRelaxation | None = None
        self._examined: list[Assignment] = []
        in_floats = isinstance(tightening.problem.form, CostForm)
        self._counts_costs = in_floats and tightening.subproblem.counts_level

    def relax(self, deadline: float) -> bool:
        """Take the bound of the engine's root relaxation. Return whether it gave one."""
        tightening = self._tightening
        subproblem = tightening.subproblem
        if not subproblem.textbook:
            subproblem = tightening.merged
        subproblem = replace(subproblem, resolution=self._resolution(), incumbent=tightening.best)
        tightening.method = self._engine.name
        self._root = self._engine.relax(subproblem, _Solve(tightening, self._monitor, deadline))
        if self._root is None:
            return False
        logger.info("%s: the root relaxation is %.10g", self._engine.name, self._root.bound)
        tightening.raise_bound(self._root.bound)
        return True

    def run(self, deadline: float) -> None:
        """Solve models until the subproblem is closed or the deadline has come."""
        tightening = self._tightening
        if self._root and tightening.cutoff is None and self._counts_costs:
            self._solve_core(self._root, deadline)
        while not self._monitor.should_stop() and self._monitor.seconds < deadline:
            if tightening.closed:
                return
            solve = _Solve(tightening, self._monitor, deadline)
            outcome = self._solve(solve)
            if not outcome.finished and not solve.outdated:
                return
            if tightening.subproblem.goal == "product" and len(self._examined) >= PRODUCT_SOLVES:
                return

    def _solve_core(self, root: RootRelaxation, deadline: float) -> None:
        """Without a cutoff, begin with the choices that are cheap by their reduced costs.

        That model is smaller, and it has none of the outlying costs that widen an engine's margin.
        Any plan outside it lies above the limit, so its bounds hold as far as that.
        """
        tightening = self._tightening
        limit = root.bound + CORE_GAP * abs(root.bound)
        subproblem = reduced(tightening, root, limit, merge=True)
        if subproblem is None or len(subproblem.choices) == len(tightening.merged.choices):
            return
        now = self._monitor.seconds
        solve = _Solve(tightening, self._monitor, now + CORE_SHARE * (deadline - now), limit)
        self._take(self._run_engine(subproblem, solve), solve)

    def _solve(self, solve: "_Solve") -> EngineOutcome:
        """Solve the model of the plans below the present cutoff, and take what it shows."""
        tightening = self._tightening
        at_most = None
        if tightening.cutoff is not None:
            at_most = tightening.lattice.below(tightening.cutoff)
        # Exchanging identical tasks gives ties, which would otherwise be examined one by one.
        merge = len(self._examined) >= UNMERGED_SOLVES
        subproblem = reduced(tightening, self._root, at_most, merge=merge)
        if subproblem is None:
            tightening.method = self._fixed_by()
            outcome = EngineOutcome(finished=True)
        else:
            outcome = self._run_engine(replace(subproblem, at_most=at_most), solve)
        self._take(outcome, solve)
        return outcome

    def _run_engine(self, subproblem: Subproblem, solve: "_Solve") -> EngineOutcome:
        tightening = self._tightening
        subproblem = replace(
            subproblem,
            resolution=self._resolution(),
            incumbent=tightening.best,
            examined=list(self._examined),
            relaxed=self._root.solution if self._root else None,
        )
        name = self._engine.name
        logger.info("%s: goal %s, %d choices", name, subproblem.goal, len(subproblem.choices))
        tightening.method = name
        return self._engine.solve(subproblem, solve)

    def _take(self, outcome: EngineOutcome, solve: "_Solve") -> None:
        """Enter what a solve has shown."""
        tightening = self._tightening
        if outcome.found is not None:
            tightening.offer(outcome.found)
        if outcome.exhausted:
            tightening.exhaust(solve.limit)
        elif outcome.bound is not None:
            solve.bounded(outcome.bound)
        if outcome.finished and outcome.found is not None:
            self._examined.append(outcome.found)
        if outcome.finished and self._within_tolerance():
            tightening.closed = True

    def _fixed_by(self) -> str:
        """The method to credit when the reductions alone leave no plan."""
        if self._tightening.survivors is not None:
            return self._tightening.bound_by
        return BY_RELAXATION

    def _resolution(self) -> Fraction:
        """The least difference in the goal that the engine is to tell apart."""
        granularity = self._tightening.lattice.granularity
        if self._counts_costs:
            return max(granularity, COST_RESOLUTION * abs(self._tightening.bound))
        return granularity

    def _within_tolerance(self) -> bool:
        """Whether the goal is a cost in floats, and no more of its gap is left than may be."""
        cutoff, bound = self._tightening.cutoff, self._tightening.bound
        if cutoff is None or not self._counts_costs:
            return False
        return cutoff - bound <= COST_TOLERANCE * abs(bound)


class _Solve:
    """The `EngineMonitor` of one solve.

    Attributes:
        limit: The model holds every unexamined plan below this. If it is None, it holds them all.
        outdated: Whether another solver's plan has halved the gap since the model was built, so
            that a smaller model is worth starting afresh.
    """

    def __init__(
        self,
        tightening: BoundTightening,
        monitor: Monitor,
        deadline: float,
        limit: Fraction | None = None,
    ) -> None:
        self.limit = tightening.cutoff if limit is None else limit
        self.outdated = False
        self._tightening = tightening
        self._monitor = monitor
        self._deadline = deadline
        self._lock = threading.RLock()  # CP-SAT calls from several threads
        self._model_cutoff = tightening.cutoff
        self._known_plan = tightening.best

    @property
    def seconds_left(self) -> float:
        return max(0.0, min(self._monitor.seconds_left, self._deadline - self._monitor.seconds))

    @property
    def assisted(self) -> bool:
        return self._monitor.incumbent is not None

    def should_stop(self) -> bool:
        with self._lock:
            tightening = self._tightening
            cutoff = tightening.cutoff
            stopped = self._monitor.should_stop()
            if tightening.cutoff != cutoff and self._gap_has_halved():
                self.outdated = True
            return stopped or self.outdated or tightening.closed or self.seconds_left <= 0

    def found(self, assignment: Assignment) -> None:
        with self._lock:
            best = self._tightening.best
            self._tightening.offer(assignment)
            if self._tightening.best is not best:
                self._known_plan = self._tightening.best

    def bounded(self, bound: Fraction) -> None:
        if self.limit is not None:
            bound = min(bound, self.limit)
        with self._lock:
            self._tightening.raise_bound(bound)

    def better_plan(self) -> Assignment | None:
        with self._lock:
            if self._tightening.best is self._known_plan:
                return None
            self._known_plan = self._tightening.best
            return self._known_plan

    def _gap_has_halved(self) -> bool:
        cutoff, bound = self._tightening.cutoff, self._tightening.bound
        if self._model_cutoff is None or cutoff is None:
            return True
        return 2 * (cutoff - bound) <= self._model_cutoff - bound
