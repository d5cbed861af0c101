"""The Lagrangian relaxation of an expected loss, over period patterns.

It is the relaxation of `relaxation`, with `RiskPeriods` on the periods' side. The rows' limits are
priced, and precedences and minimums are left out. Risks span many powers of ten, so the search for
prices begins at the marginal risks of a rough plan. No bound depends on that plan for its validity.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..certificates import RiskTable, try_risk_table
from ..integer.presolve import merge_identical, without_idle_rows
from ..integer.problem import Job, Problem
from .arrays import Floats, rounding_error
from .costs import SeparableCosts
from .dual import Dual
from .risk_patterns import RiskPatterns
from .risk_periods import RiskPeriods

EFFORTS = (3, 8, 16)  # of each search for prices; the first is soon over, to give an early bound
CLOSE_ENOUGH = 1e-3  # a search that raises the bound by a smaller share is the last
CURVE_POINTS = 200
CURVE_PATTERNS = 20_000  # in each period, from which its curve is estimated


class RiskRelaxation:
    """The relaxation of one problem.

    Args:
        problem: The problem, with one job for each task.
        patterns: Its patterns.
    """

    def __init__(self, problem: Problem, patterns: RiskPatterns) -> None:
        self._problem = merge_identical(without_idle_rows(problem))
        self._patterns = patterns
        self._table = RiskTable(patterns.counts, patterns.sums, patterns.costs, patterns.shares)
        try_risk_table(problem, self._table)
        dearest = [costs[np.isfinite(costs)].max() for costs in patterns.costs]
        self._magnitude = 2 * math.fsum(dearest)
        self._rough_plan = _RoughPlan(self._problem, patterns)

    def bound(
        self, max_cut: int, should_stop: Callable[[], bool], report: Callable[[Fraction], None]
    ) -> Fraction:
        """A bound on the level of the plans with a cut of up to `max_cut`.

        Args:
            max_cut: The greatest total cut.
            should_stop: Is asked many times a second.
            report: Is called with each bound that is proven on the way.
        """
        least_cut, _ = self._problem.cut_range
        costs = SeparableCosts(self._problem, (least_cut, max_cut), None)
        costs.goal = costs.goal._replace(measure=self._table)
        costs.magnitude = Fraction(self._magnitude)
        costs.typical_cost = self._rough_plan.typical_cost()
        if costs.typical_cost <= rounding_error(0, self._magnitude):
            return Fraction(0)  # maintenance adds too little to be told from rounding

        dual = Dual(costs, RiskPeriods(costs, self._patterns, self._rough_plan.first_slopes()))
        for effort in EFFORTS:
            before = dual.bound
            dual.maximise(should_stop, report, effort)
            if should_stop() or dual.bound - before <= CLOSE_ENOUGH * abs(dual.bound):
                break
        return max(dual.bound, Fraction(0))


class _RoughPlan:
    """The jobs placed greedily from the largest, with no regard to the rows.

    It knows a period's risk only as a curve in the expected steps of capacity that are out.
    """

    def __init__(self, problem: Problem, patterns: RiskPatterns) -> None:
        self._patterns = patterns
        self._spacing, self._curves = _risk_curves(patterns)
        self._out = out = np.zeros(problem.periods)
        task_periods = 0
        jobs = [job for job in problem.jobs if job.modes]
        for job in sorted(jobs, key=self._size_of, reverse=True):
            longest, size = job.modes[0], self._size_of(job)
            running = np.add.outer(longest.starts, np.arange(longest.duration))
            for _ in range(job.count):
                added = self._risks(out + size) - self._risks(out)
                out[running[added[running].sum(axis=1).argmin()]] += size
                task_periods += longest.duration

        self._typical_size = max(1.0, float(out.sum()) / max(task_periods, 1))
        less_out = out - self._typical_size
        self._slopes = (self._risks(out) - self._risks(less_out)) / self._typical_size

    def typical_cost(self) -> float:
        """What one job adds to the risk of one period, on average."""
        typical_slope = float(self._slopes @ self._out) / max(float(self._out.sum()), 1.0)
        return typical_slope * self._typical_size

    def first_slopes(self) -> Floats:
        """Each period's marginal risk, or the highest that an outage pays if that is less."""
        highest = self._slopes[self._out > 0].max(initial=0)
        slopes: Floats = np.clip(self._slopes, 0, highest)
        return slopes

    def _size_of(self, job: Job) -> float:
        """The expected steps that one of a job's tasks takes out."""
        kind, amount = self._patterns.shares[job.tasks[0]]
        return float(self._patterns.expected_steps[kind] * amount)

    def _risks(self, out: Floats) -> Floats:
        """Each period's risk with so much out. A curve goes straight on beyond its ends."""
        position = out / self._spacing
        below = np.clip(position.astype(int), 0, CURVE_POINTS - 2)
        periods = np.arange(len(out))
        lower, upper = self._curves[periods, below], self._curves[periods, below + 1]
        risks: Floats = lower + (upper - lower) * (position - below)
        return risks


def _risk_curves(patterns: RiskPatterns) -> tuple[float, Floats]:
    """A spacing, and each period's least risk with at least 0, 1, 2 and so on times that out."""
    *counted_steps, steps_per_weight = patterns.expected_steps
    out = np.add.outer(patterns.counts @ counted_steps, patterns.sums * steps_per_weight).ravel()
    drawn = np.random.default_rng(0).integers(len(out), size=min(4 * len(out), CURVE_PATTERNS))
    sample = np.union1d(drawn, [0])  # with the empty pattern, which every period has
    sample = sample[np.argsort(out[sample], kind="stable")]
    spacing = max(float(out.max()), 1.0) / (CURVE_POINTS - 1)
    grid = spacing * np.arange(CURVE_POINTS)

    curves = []
    for costs in patterns.costs:
        possible = sample[np.isfinite(costs.take(sample))]
        least = np.minimum.accumulate(costs.take(possible)[::-1])[::-1]
        beyond_reserve = np.maximum(grid - out[possible[-1]], 0) / spacing
        curves.append(np.interp(grid, out[possible], least) * (1 + beyond_reserve))
    return spacing, np.array(curves)
