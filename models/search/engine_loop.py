"""Exact answers from an engine that may work in floats, by constraint generation.

The engine is asked for the best plan below the cutoff. If it finds none, or its bound reaches the
cutoff, the subproblem is closed. Otherwise its model was too hopeful, or two values were too close
for it to tell apart. The plan, now checked exactly, is then left out of the next model, which is
also made exact at that plan. There are finitely many plans, so this ends.
"""

import logging
from dataclasses import replace

from ..objectives.forms import CostForm
from ..solver import Monitor
from .cores import Core, Cores
from .engine import Engine, EngineOutcome, RootRelaxation
from .reductions import reduced
from .sizing import size_objection
from .solve_monitor import SolveMonitor
from .subproblem import Assignment, Subproblem
from .tightening import BY_RELAXATION, BoundTightening

logger = logging.getLogger(__name__)

CORE_SHARE = 1 / 3  # of the time that is left, if the whole can be solved afterwards
UNMERGED_SOLVES = 2  # in the textbook formulation
PRODUCT_SOLVES = 3  # after so many, the product is left to the search over the cut


class EngineLoop:
    """An engine's work on one subproblem.

    Args:
        tightening: The subproblem, and what is known about it.
        engine: What solves the models.
        monitor: The clock. Its `should_stop` also brings in other solvers' plans.
        seconds: The time of the whole search, which limits the size of a model.

    Attributes:
        root: The relaxation whose reduced costs make the models smaller, once there is one.
        objection: Why the subproblem is not stated as a whole, or nothing if it is.
    """

    def __init__(
        self, tightening: BoundTightening, engine: Engine, monitor: Monitor, seconds: float
    ) -> None:
        self.root: RootRelaxation | None = None
        self.objection = size_objection(tightening.problem, seconds)
        self._tightening = tightening
        self._engine = engine
        self._monitor = monitor
        self._seconds = seconds
        self._examined: list[Assignment] = []

    def relax(self, deadline: float) -> bool:
        """Take the bound of the engine's root relaxation. Return whether it gave one."""
        tightening = self._tightening
        if self.objection or self._is_over(deadline):
            return False
        subproblem = tightening.subproblem
        if not subproblem.textbook:
            subproblem = tightening.merged
        subproblem = replace(
            subproblem, resolution=tightening.resolution, incumbent=tightening.best
        )
        tightening.method = self._engine.name
        watch = SolveMonitor(tightening, self._monitor, deadline)
        self.root = self._engine.relax(subproblem, watch)
        if self.root is None:
            return False
        logger.info("%s: the root relaxation is %.10g", self._engine.name, self.root.bound)
        tightening.raise_bound(self.root.bound)
        return True

    def run(self, deadline: float) -> None:
        """Solve models until the subproblem is closed or the deadline has come."""
        is_cost = isinstance(self._tightening.problem.form, CostForm)
        may_reduce = not self._tightening.subproblem.textbook
        if is_cost and may_reduce and self.root and self.root.reduced_costs:
            self._solve_cores(self.root, deadline)
        while not self._is_over(deadline):
            if not self._solve_below_cutoff(deadline):
                return
            is_product = self._tightening.subproblem.goal == "product"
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
            if not self.objection and not cores.is_small(core, tightening.cutoff):
                return
            share = 1.0 if self.objection else CORE_SHARE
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
        if size_objection(subproblem.problem, self._seconds):
            return False
        watch = SolveMonitor(tightening, self._monitor, deadline, core.limit)
        return self._solve(subproblem, watch).finished or watch.outdated

    def _solve_below_cutoff(self, deadline: float) -> bool:
        """Solve the model of the plans below the present cutoff. Return whether to go on."""
        tightening = self._tightening
        if self.objection and self.root is None:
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
        self.objection = self.objection and size_objection(subproblem.problem, self._seconds)
        if self.objection:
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
            incumbent=tightening.best,
            examined=examined,
            relaxed=self.root.solution if self.root else None,
        )
        name = self._engine.name
        logger.info("%s: goal %s, %d placements", name, subproblem.goal, len(subproblem.placements))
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
