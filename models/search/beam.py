"""Good plans for an engine that gets none from the dynamic programme.

An engine takes far longer to find a nearly optimal plan than to prove one, and every reduction
needs one. So a beam search runs first, over the whole problem and then in a large neighbourhood
search: the tasks in a stretch of the best plan are placed afresh, and the others stay.

The beam goes through the periods and starts jobs in each. A plan's base objective is the
relaxation's bound plus the reduced costs of its placements and patterns. So a partial plan is
ranked by those that it has run up, with the least that its running and waiting jobs will add, and
only the best are kept. That is a heuristic: it offers plans, and proves nothing.
"""

import logging
import math
import random
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints, Mask
from ..bounds.patterns import PatternGraph, items_of, pattern_graph
from ..integer.presolve import merge_identical, without_idle_rows
from ..integer.problem import Job, Placement, Problem
from .tightening import BoundTightening

if TYPE_CHECKING:
    from ..bounds.relaxation import LagrangianRelaxation

logger = logging.getLogger(__name__)

WIDTHS = (100, 800)  # of the passes over the whole problem, each made in both directions
NEIGHBOURHOOD_WIDTH = 300
FREE_SHARES = (0.5, 0.9)  # of the tasks, the least and the most in a neighbourhood
PATIENCE = 2  # neighbourhoods in a row without a better plan, for each task

UNPLACED = -1
NEVER = 1e30  # the cost of waiting for a start that does not come; finite, so that 0 × it is 0
SPARE_WIDTHS = 3  # within a period, the beam is cut back to so many widths once it has twice that
LARGEST_HASH = 2**40

ReducedCosts = Mapping[Placement, float]  # of each placement that a job may take


class _Start(NamedTuple):
    """One placement of one job, with the item that it is in each period, in the search's order."""

    job: int
    position: int
    reduced_cost: float
    items: Ints


class _Beam(NamedTuple):
    """Partial plans, one in each row.

    Attributes:
        rank: The least that the reduced costs of a whole plan can then come to.
        patterns: What runs in this period and the next few, as nodes of the graph.
        waiting: How many tasks of each job have not started.
        taken: The position of the placement that each task has taken, job by job.
    """

    rank: Floats
    patterns: Ints
    waiting: Ints
    taken: Ints

    def only(self, rows: Ints) -> "_Beam":
        """A copy of some rows."""
        return _Beam._make(column.take(rows, axis=0) for column in self)

    def joined(self, other: "_Beam") -> "_Beam":
        """These rows, and then the other's."""
        return _Beam._make(map(np.concatenate, zip(self, other, strict=True)))


class BeamSearch:
    """One pass through the periods.

    Args:
        problem: The jobs and their precedences.
        allowed: For each job, what it may do. Only a job with no other placement may be deferred.
        graph: The patterns that a plan may use.
        backwards: Whether to go from the last period to the first.

    Attributes:
        overflowed: Whether a partial plan was dropped for lack of width.
    """

    def __init__(
        self,
        problem: Problem,
        allowed: Sequence[ReducedCosts],
        graph: PatternGraph,
        *,
        backwards: bool,
    ) -> None:
        self.overflowed = False
        self._problem = problem
        self._graph = graph
        self._backwards = backwards
        self._placements = [list(each) for each in allowed]
        self._counts = np.array([job.count for job in problem.jobs], dtype=np.int16)
        self._first_task = np.cumsum(self._counts) - self._counts
        self._fixed = np.array([len(each) == 1 for each in allowed])
        self._fixed_cost = 0.0
        self._fixed_patterns = graph.empty[:: -1 if backwards else 1].astype(np.int32)

        self._starts: list[list[_Start]] = [[] for _ in range(problem.periods)]
        start_costs = np.full((len(allowed), problem.periods + 1), NEVER)
        for job in sorted(range(len(allowed)), key=lambda job: -problem.jobs[job].size):
            for position, (placement, reduced_cost) in enumerate(allowed[job].items()):
                period = problem.periods - placement.end if backwards else placement.start
                start = _Start(job, position, reduced_cost, self._items(job, placement))
                if self._fixed[job]:
                    self._fix(start, period)
                else:
                    self._starts[period].append(start)
                    start_costs[job, period] = min(start_costs[job, period], reduced_cost)
        # By job and period, the reduced cost of its cheapest start from then on.
        self._waiting_costs = np.minimum.accumulate(start_costs[:, ::-1], axis=1)[:, ::-1]

    def run(
        self, width: int, gap: float, should_stop: Callable[[], bool]
    ) -> dict[int, Placement] | None:
        """The best plan that the search reaches, by task, or None if it reaches none.

        Args:
            width: The partial plans to keep from one period to the next.
            gap: The most that a plan's reduced costs may add up to.
            should_stop: Is asked in each period.
        """
        lengths = (len(start.items) for starts in self._starts for start in starts)
        reach = max(lengths, default=1)
        coming = np.pad(self._fixed_patterns, (0, reach), mode="edge")
        beam = self._first_beam(coming[:reach])
        gap = min(gap, NEVER / 2)
        for period, starts in enumerate(self._starts):
            if not np.any(beam.rank <= gap) or should_stop():
                return None
            limit = gap
            for start in starts:
                beam = self._with_start(beam, start, period, limit)
                if len(beam.rank) > 2 * SPARE_WIDTHS * width:
                    kept = SPARE_WIDTHS * width
                    beam = beam.only(np.argpartition(beam.rank, kept)[:kept])
                    limit = float(beam.rank.max())
                    self.overflowed = True
            beam = self._best_of(self._after(beam, period, coming[period + reach]), width, gap)
        if not len(beam.rank):
            return None
        taken = iter(beam.taken[0].tolist())
        return {
            task: placements[next(taken)]
            for job, placements in zip(self._problem.jobs, self._placements, strict=True)
            for task in job.tasks
        }

    def _items(self, job: int, placement: Placement) -> Ints:
        mode = self._problem.jobs[job].mode_at(placement)
        numbers = [self._graph.number_of[item] for item in items_of(mode)] if mode else []
        if self._backwards:
            numbers.reverse()
        return np.array(numbers, dtype=np.int64)

    def _fix(self, start: _Start, period: int) -> None:
        """Place a job that has no other placement, ahead of the search."""
        patterns = self._fixed_patterns[period : period + len(start.items)]
        for _ in range(self._counts[start.job]):
            patterns[:] = self._graph.with_item[start.items, patterns]
            self._fixed_cost += start.reduced_cost

    def _first_beam(self, patterns: Ints) -> _Beam:
        """The plan in which only the fixed jobs are placed."""
        waiting = np.where(self._fixed, 0, self._counts)
        rank = self._fixed_cost + waiting @ self._waiting_costs[:, 0]
        rank += self._graph.outlook[self._fixed_patterns].sum()
        taken = np.where(self._fixed, 0, UNPLACED).repeat(self._counts).astype(np.int32)
        return _Beam(np.array([rank]), patterns[None], waiting[None], taken[None])

    def _with_start(self, beam: _Beam, start: _Start, period: int, limit: float) -> _Beam:
        """The beam, and its plans with one or more tasks taking this start, up to a rank."""
        graph, job = self._graph, start.job
        duration = len(start.items)
        extra_cost = start.reduced_cost - self._waiting_costs[job, period]
        grown = beam
        rows = np.flatnonzero((beam.waiting[:, job] > 0) & self._keeps_precedences(beam, start))
        while len(rows):
            before = grown.patterns[rows, :duration]
            after = graph.with_item[start.items, before]
            rise = graph.outlook.take(after) - graph.outlook.take(before)
            rank = grown.rank.take(rows) + extra_cost + rise.sum(axis=1)
            cheap = rank <= limit

            grown = grown.only(rows[cheap])
            grown.rank[:] = rank[cheap]
            grown.patterns[:, :duration] = after[cheap]
            grown.waiting[:, job] -= 1
            tasks = self._first_task[job] + grown.waiting[:, job]
            grown.taken[np.arange(len(tasks)), tasks] = start.position
            beam = beam.joined(grown)
            rows = np.flatnonzero(grown.waiting[:, job])
        return beam

    def _keeps_precedences(self, beam: _Beam, start: _Start) -> Mask:
        """In which plans a job may take this start."""
        keeps = np.ones(len(beam.rank), dtype=bool)
        placement = self._placements[start.job][start.position]
        for rule in self._problem.precedences:
            if rule.before == start.job:
                other, may_wait = rule.after, not self._backwards
                allowed = [rule.allows(placement, each) for each in self._placements[other]]
            elif rule.after == start.job:
                other, may_wait = rule.before, self._backwards
                allowed = [rule.allows(each, placement) for each in self._placements[other]]
            else:
                continue
            # The entry at the end is the one that UNPLACED picks.
            keeps &= np.array([*allowed, may_wait])[beam.taken[:, self._first_task[other]]]
        return keeps

    def _after(self, beam: _Beam, period: int, coming: int) -> _Beam:
        """The plans once a period is over, with the next pattern that comes into reach."""
        ended = beam.patterns[:, 0]
        rank = beam.rank + self._graph.reduced_cost[ended] - self._graph.outlook[ended]
        rank += beam.waiting @ (self._waiting_costs[:, period + 1] - self._waiting_costs[:, period])
        patterns = np.roll(beam.patterns, -1, axis=1)
        patterns[:, -1] = coming
        return beam._replace(rank=rank, patterns=patterns)

    def _best_of(self, beam: _Beam, width: int, gap: float) -> _Beam:
        """The best plans within the gap, in order. Of those with the same future, one is kept."""
        order = np.argsort(beam.rank)[: np.count_nonzero(beam.rank <= gap)]
        futures = self._futures(beam).take(order, axis=0)
        weights = np.random.default_rng(0).integers(LARGEST_HASH, size=futures.shape[1])
        _, distinct = np.unique(futures @ weights, return_index=True)
        self.overflowed |= len(distinct) > width
        return beam.only(order[np.sort(distinct)[:width]])

    def _futures(self, beam: _Beam) -> Ints:
        """What decides how each plan can go on. A placement counts while a precedence is open."""
        columns = [beam.patterns, beam.waiting]
        for rule in self._problem.precedences:
            taken = beam.taken[:, self._first_task[[rule.before, rule.after]]]
            is_open = (taken == UNPLACED).any(axis=1, keepdims=True)
            columns.append(taken * is_open)
        return np.hstack(columns)


def find_plans(
    tightening: BoundTightening, should_stop: Callable[[], bool], *, is_handed: bool = False
) -> None:
    """Offer good plans to a subproblem, if its Lagrangian relaxation has patterns.

    Args:
        tightening: The subproblem. Its best plan, if it has one, gives each task's lost work.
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
        costs = relaxation.by_patterns.placement_reduced_costs().tolist()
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
        allowed = [
            {each: self._reduced_costs[job.tasks[0], each] for each in job.placements()}
            for job in problem.jobs
        ]
        gap = math.inf
        if tightening.cutoff is not None:
            gap = float(tightening.cutoff - tightening.resolution / 2 - self._bound)

        search = BeamSearch(problem, allowed, self._graph, backwards=backwards)
        plan = search.run(width, gap, self._should_stop)
        if plan is not None:
            tightening.offer(plan)
            tightening.beam_searched = tightening.best is not None
            logger.debug(
                "A beam of %d found a plan; the best is %.10g", width, tightening.value or 0
            )
        return search.overflowed

    def _restricted(self, job: Job, is_free: bool) -> Job:
        """A job that stays as in the best plan or, if it is free, only keeps its lost work."""
        best = self._tightening.best
        if best is None:
            return replace(job, can_defer=job.can_defer and not job.modes)
        placed = best[job.tasks[0]]
        if not is_free or not placed.duration:
            return job.only([placed])
        lost_work = job.lost_work(placed.duration)
        modes = tuple(mode for mode in job.modes if job.lost_work(mode.duration) == lost_work)
        return replace(job, modes=modes, can_defer=False)
