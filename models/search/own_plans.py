"""Good plans for an engine that gets none from the dynamic programme.

An engine takes far longer to find a nearly optimal plan than to prove one, and every reduction
needs one. So a beam search runs first, over the whole problem and then in a large neighbourhood
search: the tasks in a stretch of the best plan are placed afresh, and the others stay.
"""

import logging
import math
import random
from collections.abc import Callable, Container
from dataclasses import replace
from typing import TYPE_CHECKING

from ..bounds.pattern_graph import PatternGraph, pattern_graph
from ..integer.presolve import merge_identical, without_idle_rows
from ..integer.problem import Job, Placement
from .beam import BeamSearch
from .tightening import BoundTightening

if TYPE_CHECKING:
    from ..bounds.relaxation import LagrangianRelaxation

logger = logging.getLogger(__name__)

WIDTHS = (100, 800)  # of the passes over the whole problem, each made in both directions
NEIGHBOURHOOD_WIDTH = 300
FREE_SHARES = (0.5, 0.9)  # of the tasks, the least and the most in a neighbourhood
PATIENCE = 2  # neighbourhoods in a row without a better plan, for each task


def find_plans(
    tightening: BoundTightening, should_stop: Callable[[], bool], *, is_handed: bool = False
) -> None:
    """Offer good plans to a subproblem, if its Lagrangian relaxation has patterns.

    Args:
        tightening: The subproblem. Its best plan, if it has one, says how much each task is cut.
        should_stop: Is asked many times a second.
        is_handed: Whether that plan is another solver's. If a narrow beam cannot beat such a plan,
            the time is better spent on the proof.
    """
    relaxation = tightening.relaxation
    if relaxation is None or tightening.subproblem.most_moves is not None or should_stop():
        return
    priced = relaxation.known_patterns()
    if priced is None:
        return
    graph = pattern_graph(priced.tree, priced.reduced_costs)
    _PlanFinder(tightening, relaxation, graph, should_stop).run(is_handed)


class _PlanFinder:
    """The beam searches of one subproblem."""

    def __init__(
        self,
        tightening: BoundTightening,
        relaxation: "LagrangianRelaxation",
        graph: PatternGraph,
        should_stop: Callable[[], bool],
    ) -> None:
        assert relaxation.by_patterns is not None
        self._tightening = tightening
        self._graph = graph
        self._should_stop = should_stop
        self._bound = relaxation.by_patterns.bound
        self._problem = without_idle_rows(tightening.problem)
        self._rng = random.Random(0)

        merged = tightening.merged
        costs = relaxation.by_patterns.choice_reduced_costs().tolist()
        self._reduced_costs: dict[tuple[int, Placement], float] = {}  # by task and placement
        for placed, cost in zip(merged.placements, costs, strict=True):
            for task in merged.problem.jobs[placed.job].tasks:
                self._reduced_costs[task, placed.placement] = cost

    def run(self, is_handed: bool) -> None:
        """Search until more is unlikely to help."""
        tightening = self._tightening
        every_task = {job.tasks[0] for job in self._problem.jobs}
        first_value = tightening.value
        for width in WIDTHS:
            for backwards in (False, True):
                if not self._search(every_task, width, backwards=backwards):
                    return
            if is_handed and first_value is not None and tightening.value == first_value:
                return
        patience = PATIENCE * len(every_task)
        failures = 0
        while failures < patience and tightening.best is not None and not self._should_stop():
            value = tightening.value
            backwards = self._rng.random() < 1 / 2
            self._search(self._neighbourhood(), NEIGHBOURHOOD_WIDTH, backwards=backwards)
            failures += 1
            if tightening.value != value:
                failures = 0

    def _neighbourhood(self) -> set[int]:
        """Tasks that follow one another in the best plan, with the first after the last."""
        best = self._tightening.best
        assert best is not None
        tasks = sorted(best, key=lambda task: best[task].start + best[task].duration / 2)
        first = self._rng.randrange(len(tasks))
        size = round(self._rng.uniform(*FREE_SHARES) * len(tasks))
        return set((tasks[first:] + tasks[:first])[:size])

    def _search(self, free: Container[int], width: int, *, backwards: bool) -> bool:
        """Place some tasks afresh. Return whether a wider beam might have done better."""
        tightening = self._tightening
        jobs = tuple(self._restricted(job, job.tasks[0] in free) for job in self._problem.jobs)
        problem = merge_identical(replace(self._problem, jobs=jobs))
        options = [
            {each: self._reduced_costs[job.tasks[0], each] for each in job.placements()}
            for job in problem.jobs
        ]
        gap = math.inf
        if tightening.cutoff is not None:
            gap = float(tightening.cutoff - tightening.resolution / 2 - self._bound)

        search = BeamSearch(problem, options, self._graph, backwards=backwards)
        plan = search.run(width, gap, self._should_stop)
        if plan is not None:
            tightening.offer(plan)
            tightening.beam_searched = tightening.best is not None
            logger.debug(
                "A beam of %d found a plan; the best is %.10g", width, tightening.value or 0
            )
        return search.overflowed

    def _restricted(self, job: Job, is_free: bool) -> Job:
        """A job that stays as in the best plan or, if it is free, only keeps its cut."""
        best = self._tightening.best
        if best is None:
            return replace(job, can_defer=job.can_defer and not job.modes)
        placed = best[job.tasks[0]]
        if not is_free or not placed.duration:
            return job.only([placed])
        cut = job.cut(placed.duration)
        modes = tuple(mode for mode in job.modes if job.cut(mode.duration) == cut)
        return replace(job, modes=modes, can_defer=False)
