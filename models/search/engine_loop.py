"""Exact answers from an engine that may work in floats, by constraint generation.

The engine is asked for the best plan below the cutoff. If it finds none, or its bound reaches the
cutoff, the subproblem is closed. Otherwise its model was too hopeful, or two values were too close
for it to tell apart. The plan, now checked exactly, is then left out of the next model, which is
also made exact at that plan. There are finitely many plans, so this ends.

For a cost with many placements, *core problems* (Balas and Zemel, 1980) come first: the placements
that are cheap by their reduced costs. A core is quick to solve, and its best plan is often the best
of all. It holds every plan up to some limit, so its bounds hold as far as that.
"""

import logging
import threading
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..integer.time_indexed import Assignment, JobPlacement
from ..solver import Monitor
from ..terms.subproblem import RootRelaxation, Subproblem
from .engine import Engine, EngineOutcome, too_large
from .reductions import reduced
from .tightening import BY_RELAXATION, BoundTightening

logger = logging.getLogger(__name__)

CORE_SHARE = 1 / 3  # of the time that is left, if the whole can be solved afterwards
UNMERGED_SOLVES = 2  # in the textbook formulation
PRODUCT_SOLVES = 3  # after so many, the product is left to the search over the lost work

MOST_ROOT_ROUNDS = 40
STALLED_ROUNDS = 3
STALLED_GAIN = Fraction(1, 1000)  # of all that the rounds have gained

FIRST_WIDTH = 12  # placements for each job
FEWEST_PLACEMENTS = 2_000
GROWTH = 2  # from one core to the next, and at least from the last to the whole


class SolveMonitor:
    """The `EngineMonitor` of one solve.

    Args:
        tightening: The subproblem, which is given the engine's plans and bounds.
        monitor: The search's clock.
        deadline: When the solve must end, on that clock.
        limit: Where the model ends, if that is not at the cutoff.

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
        return self._monitor.incumbent is not None or self._tightening.beam_searched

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


class Core(NamedTuple):
    """The placements that a plan up to `limit` can make, and these `placements` too."""

    limit: Fraction
    placements: list[JobPlacement]


class Cores:
    """Chooses the core problems of a subproblem.

    Args:
        root: A relaxation with the reduced cost of every placement.
        jobs: The number of jobs.
    """

    def __init__(self, root: RootRelaxation, jobs: int) -> None:
        self._bound = root.bound
        self._jobs = jobs
        self._placements = sorted(root.reduced_costs, key=root.reduced_costs.__getitem__)
        self._reduced_costs = sorted(root.reduced_costs.values())

    def growing(self) -> Iterator[Core]:
        """Ever larger cores. Half of each is the cheapest of all, and half each job's cheapest."""
        size = max(FEWEST_PLACEMENTS, FIRST_WIDTH * self._jobs)
        while size < len(self._placements):
            limit = self._bound + Fraction(self._reduced_costs[size // 2])
            yield Core(limit, self._cheapest_of_each_job(size // (2 * self._jobs)))
            size *= GROWTH

    def is_small(self, core: Core, cutoff: Fraction | None) -> bool:
        """Whether a core is far smaller than the model of all the plans below a cutoff."""
        whole = len(self._placements) if cutoff is None else self._count_up_to(cutoff)
        size = self._count_up_to(core.limit) + len(core.placements)
        return GROWTH * size <= whole

    def _count_up_to(self, limit: Fraction) -> int:
        return bisect_right(self._reduced_costs, float(limit - self._bound))

    def _cheapest_of_each_job(self, width: int) -> list[JobPlacement]:
        taken: Counter[int] = Counter()
        cheapest = []
        for placed in self._placements:
            taken[placed.job] += 1
            if taken[placed.job] <= width:
                cheapest.append(placed)
        return cheapest


class EngineLoop:
    """An engine's work on one subproblem.

    Args:
        tightening: The subproblem, and what is known about it.
        engine: What solves the models.
        monitor: The clock. Its `should_stop` also brings in other solvers' plans.
        seconds: The time of the whole search, which limits the size of a model.

    Attributes:
        root: The relaxation whose reduced costs make the models smaller, once there is one.
        reason_to_decline: Why the subproblem is not stated as a whole, or nothing if it is.
    """

    def __init__(
        self, tightening: BoundTightening, engine: Engine, monitor: Monitor, seconds: float
    ) -> None:
        self.root: RootRelaxation | None = None
        self.reason_to_decline = too_large(tightening.problem, seconds)
        self._tightening = tightening
        self._engine = engine
        self._monitor = monitor
        self._seconds = seconds
        self._examined: list[Assignment] = []

    def relax(self, deadline: float) -> bool:
        """Take the bound of the engine's root relaxation. Return whether it gave one."""
        tightening = self._tightening
        if self.reason_to_decline or self._is_over(deadline):
            return False
        subproblem = tightening.subproblem
        if not subproblem.textbook:
            subproblem = tightening.merged
        subproblem = replace(
            subproblem, resolution=tightening.resolution, incumbent=tightening.best
        )
        tightening.method = self._engine.name
        problem = tightening.problem
        forms = [problem.form, *(cap.form for cap in problem.caps)]
        bounds = [tightening.bound]
        # Kelley's method: each round adds the planes at the solution of the one before.
        for _ in range(MOST_ROOT_ROUNDS if any(form.has_lazy_planes for form in forms) else 1):
            root = self._engine.relax(subproblem, SolveMonitor(tightening, self._monitor, deadline))
            if root is None:
                break
            self.root = root
            logger.info("%s: the root relaxation is %.10g", self._engine.name, root.bound)
            tightening.raise_bound(root.bound)
            bounds.append(tightening.bound)
            if root.solution is None or _has_stalled(bounds) or self._is_over(deadline):
                break
            subproblem = replace(subproblem, relaxed=root.solution)
        return self.root is not None

    def run(self, deadline: float) -> None:
        """Solve models until the subproblem is closed or the deadline has come."""
        is_cost = self._tightening.problem.form.in_floats
        may_reduce = not self._tightening.subproblem.textbook
        if is_cost and may_reduce and self.root and self.root.reduced_costs:
            self._solve_cores(self.root, deadline)
        while not self._is_over(deadline):
            if not self._solve_below_cutoff(deadline):
                return
            is_product = self._tightening.subproblem.goal.has_factor
            if is_product and len(self._examined) >= PRODUCT_SOLVES:
                return

    def _is_over(self, deadline: float) -> bool:
        should_stop = self._tightening.stopping_rule(self._monitor, deadline)
        return should_stop()

    def _solve_cores(self, root: RootRelaxation, deadline: float) -> None:
        """Solve ever larger core problems, for as long as they are far smaller than the whole."""
        tightening = self._tightening
        cores = Cores(root, len(tightening.merged.problem.jobs))
        for core in cores.growing():
            if self._is_over(deadline):
                return
            if not self.reason_to_decline and not cores.is_small(core, tightening.cutoff):
                return
            share = 1.0 if self.reason_to_decline else CORE_SHARE
            now = self._monitor.seconds
            if not self._solve_core(core, now + share * (deadline - now)):
                return

    def _solve_core(self, core: Core, deadline: float) -> bool:
        """Solve a core problem, whose bounds hold as far as its limit. Return whether to go on."""
        tightening = self._tightening
        if tightening.cutoff is not None and core.limit >= tightening.cutoff:
            return False
        also = set(core.placements)
        if tightening.best is not None:
            also.update(tightening.merged.count(tightening.best))
        subproblem = reduced(tightening, self.root, core.limit, merge=True, also=also)
        if subproblem is None:
            return True
        if too_large(subproblem.problem, self._seconds):
            return False
        watch = SolveMonitor(tightening, self._monitor, deadline, core.limit)
        return self._solve(subproblem, watch).finished or watch.outdated

    def _solve_below_cutoff(self, deadline: float) -> bool:
        """Solve the model of the plans below the present cutoff. Return whether to go on."""
        tightening = self._tightening
        if self.reason_to_decline and self.root is None:
            return False
        watch = SolveMonitor(tightening, self._monitor, deadline)
        at_most = None
        if tightening.cutoff is not None:
            at_most = tightening.lattice.below(tightening.cutoff)
        # Exchanging identical tasks gives ties, which would otherwise be examined one by one.
        merge = len(self._examined) >= UNMERGED_SOLVES
        subproblem = reduced(tightening, self.root, at_most, merge=merge)
        if subproblem is None:
            tightening.method = self._fixed_by()
            tightening.exhaust(watch.limit)
            return False
        self.reason_to_decline = self.reason_to_decline and too_large(
            subproblem.problem, self._seconds
        )
        if self.reason_to_decline:
            return False
        return self._solve(replace(subproblem, at_most=at_most), watch).finished or watch.outdated

    def _solve(self, subproblem: Subproblem, watch: SolveMonitor) -> EngineOutcome:
        """Run the engine on one model, and enter what it shows."""
        tightening = self._tightening
        examined = list(self._examined)
        if tightening.best in examined:
            examined.remove(tightening.best)  # an engine sets it aside itself, unless it came back
        subproblem = replace(
            subproblem,
            resolution=tightening.resolution,
            incumbent=subproblem.incumbent or tightening.best,
            examined=examined,
            relaxed=self.root.solution if self.root else None,
            planes=self.root.planes if self.root else (),
        )
        name = self._engine.name
        logger.info(
            "%s: goal %s, %d placements", name, subproblem.goal.name, len(subproblem.placements)
        )
        tightening.method = name
        outcome = self._engine.solve(subproblem, watch)

        if outcome.found is not None:
            tightening.offer(outcome.found)
        if outcome.exhausted:
            tightening.exhaust(watch.limit)
        elif outcome.bound is not None:
            watch.bounded(outcome.bound)
        if outcome.finished and outcome.found is not None:
            self._examined.append(outcome.found)
        return outcome

    def _fixed_by(self) -> str:
        """The method to credit when the reductions alone leave no plan."""
        if self._tightening.survivors is not None:
            return self._tightening.bound_by
        return BY_RELAXATION


def _has_stalled(bounds: list[Fraction]) -> bool:
    """Whether the last few rounds have gained next to nothing."""
    if len(bounds) <= STALLED_ROUNDS + 1:
        return False
    return bounds[-1] - bounds[-1 - STALLED_ROUNDS] <= STALLED_GAIN * (bounds[-1] - bounds[0])
