"""The continuous relaxation of a convex cost for each period, by way of its Lagrangian dual.

Any weighted mean of a period's planes is a plane too. With one such mean for each period the cost
is linear, and `CostRelaxation` bounds it. Each round here asks for the planes at a running mean of
that relaxation's smoothed solutions, and mixes in as much of each as raises the dual most. So it
needs no linear programme over the placements, and it does not swing from one corner to another as
Kelley's method does.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from ..bounds.arrays import Floats
from ..bounds.maximiser import Smoothed, maximise_dual
from ..certificates import Certificate, Checker, Goal
from ..integer.presolve import within_lost_work
from ..terms.subproblem import RootRelaxation, Subproblem
from .cost_relaxation import EVALUATIONS, CostRelaxation
from .costs import PlacementCosts
from .form import Report, ShouldStop
from .period_costs import PeriodCosts, Plane

# Temperatures, as shares of what a task costs on average.
FIRST_HEAT = 0.15
LAST_HEAT = 0.001
INERTIA = 0.75  # the weight of the earlier rounds in the solution
ROUNDS_A_PROOF = 8
LEAST_SHARE = 1e-6  # a task that runs less is left out of the point at which planes are taken
SAMPLE_REACH = (1.0, 1.0, 0.5)  # in turn: how far a sample lies from the solution towards its plan


class PlaneRelaxation(CostRelaxation):
    """The relaxation in which each period's last price is the weight of its newest plane.

    Args:
        subproblem: Each of its jobs must have a placement.
        form: Its cost, which must have planes.
    """

    def __init__(self, subproblem: Subproblem, form: PeriodCosts) -> None:
        self._form = form
        problem = subproblem.problem
        self._shape = problem.periods, len(problem.jobs)
        cells = [
            (period * len(problem.jobs) + placed.job, index)
            for index, placed in enumerate(subproblem.placements)
            for period in range(placed.start, placed.end)
        ]
        shape = math.prod(self._shape), len(subproblem.placements)
        places = np.array(cells, int).reshape(-1, 2).T
        self._runs = sparse.csr_array((np.ones(len(cells)), tuple(places)), shape)

        # The mixed planes, with a slope for each job. Those at the even spread come first.
        self._job_of = np.full(len(form.system.tasks), -1)
        for index, job in enumerate(problem.jobs):
            self._job_of[list(job.tasks)] = index
        self._leading = [job.tasks[0] for job in problem.jobs]
        self._intercepts, self._slopes = self._tabulate(form.first_planes())
        self._newest = self._intercepts, self._slopes

        linear = self.minorant()
        super().__init__(_with_form(subproblem, linear), linear.cost, linear.offset)
        self._own_costs = self._costs - self._slopes.ravel() @ self._runs
        self._own_offset = form.placement_costs.offset if form.placement_costs else 0.0
        self._widths = list(map(len, subproblem.placements_by_job))
        self._shares: Floats = np.repeat(self._tasks / self._widths, self._widths)
        self._prices = np.zeros(len(self._limits))

    @classmethod
    def of(cls, subproblem: Subproblem, form: PeriodCosts) -> Self | None:
        """That of the placements which do not lose too much work, if every job has one."""
        _, most_lost = subproblem.lost_range
        subproblem = replace(subproblem, problem=within_lost_work(subproblem.problem, most_lost))
        if not subproblem.problem.jobs or not all(subproblem.placements_by_job):
            return None
        return cls(subproblem, form)

    def climb(
        self, rounds: int, seconds: float, should_stop: ShouldStop, report: Report
    ) -> RootRelaxation:
        """Search for the best planes and prices, and report each better bound.

        It cools over so many rounds, or over the seconds if those run out first.
        """
        self._report = report
        began = time.monotonic()
        for done in range(1, rounds + 1):
            cooled = min(max(done / rounds, (time.monotonic() - began) / max(seconds, 1e-9)), 1)
            temperature = FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** cooled * self._typical_cost()
            maximise_dual(self, self._prices, [temperature], 1, EVALUATIONS, should_stop)
            is_over = should_stop() or cooled == 1
            if is_over or done % ROUNDS_A_PROOF == 0:
                super().prove(self._prices)
            if is_over:
                break
        placements = self._subproblem.placements
        return RootRelaxation(
            self._best.bound,
            dict(zip(placements, self._best.reduced_costs.tolist(), strict=True)),
            dict(zip(placements, self._shares.tolist(), strict=True)),
        )

    def planes(self) -> list[Plane]:
        """The mixed plane of each period that counts."""
        tasks = np.flatnonzero(self._job_of >= 0)
        planes = []
        for period in self._form.periods:
            slopes = zip(
                tasks.tolist(), self._slopes[period, self._job_of[tasks]].tolist(), strict=True
            )
            intercept = float(self._intercepts[period])
            planes.append(Plane(intercept, {task: slope for task, slope in slopes if slope}))
        return planes

    def minorant(self) -> PlacementCosts:
        """Those planes as costs of the placements, with the placements' own."""
        return self._form.as_placement_costs(self.planes())

    def sample(self, count: int, should_stop: ShouldStop) -> Iterator[list[Plane]]:
        """The periods' planes at or towards each of some plans, drawn by the solution's shares."""
        rng = np.random.default_rng(0)
        by_job = np.split(self._shares, np.cumsum(self._widths)[:-1])
        counts = self._tasks.astype(int)
        for number in range(count):
            if should_stop():
                return
            pairs = zip(counts, by_job, strict=True)
            drawn = np.concatenate(
                [rng.multinomial(tasks, own / own.sum()) for tasks, own in pairs]
            )
            reach = SAMPLE_REACH[number % len(SAMPLE_REACH)]
            yield self._planes_at(reach * drawn + (1 - reach) * self._shares)

    # What the maximiser calls

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual in which each period may mix in its plane at the solution so far."""
        periods, jobs = self._shape
        charges = prices[:-periods] @ self._rules
        _, latest = self._by_job.smoothed(self._costs + charges, temperature)
        self._shares = INERTIA * self._shares + (1 - INERTIA) * latest
        self._newest = intercepts, slopes = self._tabulate(self._planes_at(self._shares))
        edges = np.arange(periods + 1) * jobs
        rises = sparse.csr_array(((slopes - self._slopes).ravel(), np.arange(edges[-1]), edges))
        self._excess = rises @ self._runs
        self._matrix = sparse.vstack([self._rules, self._excess], format="csr")
        self._limits[-periods:] = self._intercepts - intercepts
        return super().smoothed_near(prices, temperature)

    def prove(self, prices: Floats) -> bool:
        """Mix in the newest planes by their weights. `climb` proves the bound now and then."""
        periods, _ = self._shape
        weights = prices[-periods:].clip(0, 1)
        intercepts, slopes = self._newest
        self._intercepts = self._intercepts + weights * (intercepts - self._intercepts)
        self._slopes = self._slopes + weights[:, None] * (slopes - self._slopes)
        self._costs = self._own_costs + self._slopes.ravel() @ self._runs
        self._offset = self._own_offset + math.fsum(self._intercepts)
        self._prices = np.append(prices[:-periods], np.zeros(periods))
        return True

    def _certified(self, prices: Floats) -> Certificate:
        """The checker is given the mixed planes as the form, and confirms the rest."""
        problem = replace(self._subproblem.problem, form=self.minorant())
        self._checker = Checker(problem, Goal("placements", problem.lost_range))
        return super()._certified(prices)

    def _typical_cost(self) -> float:
        """What a task costs at the solution, beyond the least of its own costs."""
        costs = self._costs - self._by_job.minima(self._own_costs).repeat(self._widths)
        least = 1e-9 * abs(self._offset) or 1.0
        return max(float(costs @ self._shares), least) / float(self._tasks.sum())

    def _planes_at(self, shares: Floats) -> list[Plane]:
        """Each period's plane where the placements are taken so far."""
        by_job = (self._runs @ shares).reshape(self._shape) / self._tasks
        by_task = np.where(self._job_of >= 0, by_job[:, self._job_of], 0.0).clip(0, 1)
        planes = []
        for period in self._form.periods:
            tasks = np.flatnonzero(by_task[period] > LEAST_SHARE)
            running = dict(zip(tasks.tolist(), by_task[period, tasks].tolist(), strict=True))
            planes.append(self._form.plane(period, running))
        return planes

    def _tabulate(self, planes: list[Plane]) -> tuple[Floats, Floats]:
        intercepts, slopes = self._form.tabulate(planes)
        return intercepts, slopes[:, self._leading]


def _with_form(subproblem: Subproblem, form: PlacementCosts) -> Subproblem:
    return replace(subproblem, problem=replace(subproblem.problem, form=form))
