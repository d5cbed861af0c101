"""The forms that count in floats, and the simplest of them: a cost for each placement.

Their quick bound lets each task take its cheapest placement in a linear minorant, as if there were
no rows or precedences.
"""

import math
from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from typing import Self

import numpy as np

from ..bounds.arrays import Floats
from ..integer.problem import Job, Placement, Plan, Problem
from ..integer.time_indexed import Assignment, JobPlacement
from ..lattice import common_step
from ..terms.goal import Terms
from ..terms.subproblem import RootRelaxation, Subproblem
from .form import Form, Report, ShouldStop

MOST_STEPS = 2**40  # of granularity in a value; a sum in floats cannot tell more apart
FLOAT_BITS = 44  # of the largest cost, that are kept where the costs have no granularity
ROUNDING = 1e-11  # of the terms' total size; far more than summing them in floats can lose

# The sizes of model for which the Lagrangian relaxation comes sooner than an engine's root.
FEWEST_RELAXED_TERMS = 100_000
MOST_RELAXED_TERMS = 20_000_000
RELAXED_TERMS_A_SECOND = 1_000_000


class CostForm(Form):
    """A cost for each placement plus a cost for each period, in floats in the objective's unit.

    Args:
        periods: The length of the horizon.
        placement_costs: What the placements cost by themselves, where that is not all there is.

    Attributes:
        periods: Those that count. The data of a form always cover the whole horizon.
    """

    in_floats = True

    def __init__(self, periods: int, placement_costs: "PlacementCosts | None" = None) -> None:
        self.horizon = periods
        self.periods = range(periods)
        self.placement_costs = placement_costs

    @abstractmethod
    def value(self, placements: Assignment) -> float:
        """The objective when the tasks at these positions are placed so, and no others are out."""

    def minorant(self) -> "PlacementCosts | None":
        """Costs of single placements whose sum is never above the objective, if any are known."""
        return None

    def subgradient(self, placements: Assignment) -> "PlacementCosts | None":
        """Costs whose change from these placements to any others is never above the objective's."""
        return None

    def during(self, periods: range) -> Self:
        """The same data, of which only these periods count."""
        part = copy(self)
        part.periods = periods
        part.placement_costs = self.placement_costs and self.placement_costs.during(periods)
        return part

    def base_objective(self, problem: Problem, plan: Plan) -> Fraction:
        """`value`, rounded to the granularity if there is one."""
        placements = {job.tasks[0]: placed for job, placed in zip(problem.jobs, plan, strict=True)}
        value = Fraction(self.value(placements))
        if self.granularity is None:
            return value
        return round(value / self.granularity) * self.granularity

    def bound(self, problem: Problem, most_lost: int) -> Fraction | None:
        """The sum of each task's cheapest placement in the minorant."""
        costs = self.minorant()
        return None if costs is None else self.bound_by(costs, problem, most_lost)

    def bound_by(self, costs: "PlacementCosts", problem: Problem, most_lost: int) -> Fraction:
        """The bound that one minorant gives."""
        least_lost, greatest_lost = problem.lost_range
        spare = max((most_lost if problem.lost_work_first else greatest_lost) - least_lost, 0)
        terms = [costs.offset, *(job.count * costs.cheapest(job, spare) for job in problem.jobs)]
        total = Fraction(math.fsum(terms))
        allowance = Fraction(ROUNDING * math.fsum(map(abs, terms)))
        bound = total - allowance
        if self.granularity is not None:
            bound = total - min(allowance, self.granularity / 2)
            bound = math.ceil(bound / self.granularity) * self.granularity
        return bound * problem.factor(least_lost)

    def base_bound(self, problem: Problem, lost_range: tuple[int, int]) -> Fraction:
        """The same, without the factor."""
        _, most_lost = lost_range
        bound = self.bound(problem, most_lost)
        assert bound is not None
        least_lost, _ = problem.lost_range
        return bound / problem.factor(least_lost)

    def marginal_costs(
        self, subproblem: Subproblem, plan: Assignment, most: Fraction
    ) -> dict[JobPlacement, float]:
        """Each placement's cost by a subgradient at the plan."""
        tolerance = self.granularity / 2 if self.granularity else 0
        subgradient = self.subgradient(plan) if self.value(plan) > most + tolerance else None
        if subgradient is None:
            return {}
        jobs = subproblem.problem.jobs
        return {
            placed: subgradient.cost(jobs[placed.job].tasks[0], placed.placement)
            for placed in (*subproblem.placements, *subproblem.count(plan))
        }

    # For subclasses

    def running(self, placements: Assignment) -> list[list[int]]:
        """The tasks that these placements have out in each period."""
        by_period: list[list[int]] = [[] for _ in range(self.horizon)]
        for task, (duration, start) in placements.items():
            for period in range(start, start + duration):
                by_period[period].append(task)
        return by_period

    def own_value(self, placements: Assignment) -> float:
        """What these placements cost by themselves."""
        return self.placement_costs.value(placements) if self.placement_costs else 0.0

    def with_own_costs(self, costs: "PlacementCosts") -> "PlacementCosts":
        """Some costs of the periods, spread over the placements, plus the placements' own."""
        return costs.plus(self.placement_costs) if self.placement_costs else costs

    def add_own_terms(self, terms: Terms) -> Terms:
        """Add what the placements cost by themselves to the periods' terms."""
        if self.placement_costs:
            terms.constant += Fraction(self.placement_costs.offset)
            terms.add_costs(self.placement_costs.cost)
        return terms


class PlacementCosts(CostForm):
    """A constant, plus a cost for each task that depends on its own placement alone.

    A cost falls in the period of its start, unless it was made `from_periods`.

    Args:
        costs: For each task and each of its durations, the cost of every start in the horizon. A
            deferred task costs nothing.
        periods: The length of the horizon.
        offset: The constant.
        step: A number of which the constant and every cost are exact multiples, if one is known.
    """

    description = "a cost for each start"
    has_terms = True

    def __init__(
        self,
        costs: Sequence[Mapping[int, Floats]],
        periods: int,
        offset: float = 0.0,
        step: Fraction | None = None,
    ) -> None:
        super().__init__(periods)
        self.costs = costs
        self.offset = offset
        self.step = step
        self._by_period: tuple[Floats, Floats] | None = None
        if step is not None:
            self.granularity = resolvable(step, self.largest)

    @classmethod
    def from_periods(
        cls,
        by_period: Floats,
        durations: Sequence[Sequence[int]],
        constants: Floats | None = None,
        step: Fraction | None = None,
    ) -> Self:
        """The costs of tasks that pay for each period in which they are out.

        Args:
            by_period: A row for each task, with its cost in each period.
            durations: For each task, the durations that it can take.
            constants: What each period costs besides.
            step: A number of which every constant and cost is an exact multiple.
        """
        _, periods = by_period.shape
        constants = np.zeros(periods) if constants is None else constants
        costs = []
        for prices, lengths in zip(by_period, durations, strict=True):
            # Running totals would lose a small cost's digits, so each window is summed afresh.
            sums = {length: np.convolve(prices, np.ones(length)) for length in lengths}
            costs.append({length: sums[length][length - 1 :] for length in lengths})
        form = cls(costs, periods, math.fsum(constants), step)
        form._by_period = by_period, constants
        return form

    @property
    def largest(self) -> float:
        """No value is further from 0 than this."""
        dearest = [max(abs(each).max() for each in task.values()) for task in self.costs]
        return abs(self.offset) + float(sum(dearest))

    def cost(self, task: int, placement: Placement) -> float:
        """What one task costs at a placement."""
        duration, start = placement
        if not duration:
            return 0.0
        return float(self.costs[task][duration][start])

    def cheapest(self, job: Job, spare: int) -> float:
        """The least cost of one of a job's tasks, if it may lose `spare` more work than it must."""
        allowed = job.lost_work(max(job.durations())) + spare
        by_duration = self.costs[job.tasks[0]]
        candidates = [
            float(by_duration[mode.duration][list(mode.starts)].min())
            for mode in job.modes
            if job.lost_work(mode.duration) <= allowed
        ]
        if job.can_defer and job.lost_work(0) <= allowed:
            candidates.append(0.0)
        return min(candidates)

    def plus(self, other: "PlacementCosts") -> "PlacementCosts":
        """The sum of two costs of the same tasks."""
        costs = [
            {duration: mine[duration] + theirs[duration] for duration in mine}
            for mine, theirs in zip(self.costs, other.costs, strict=True)
        ]
        step = common_step([self.step, other.step]) if self.step and other.step else None
        return PlacementCosts(costs, self.horizon, self.offset + other.offset, step)

    def during(self, periods: range) -> Self:
        """The costs that fall in these periods."""
        counts = np.isin(np.arange(self.horizon), periods)
        if self._by_period is not None:
            by_period, constants = self._by_period
            durations = list(map(list, self.costs))
            return self.from_periods(by_period * counts, durations, constants * counts, self.step)
        costs = [{length: each * counts for length, each in task.items()} for task in self.costs]
        return type(self)(costs, self.horizon, self.offset, self.step)

    def value(self, placements: Assignment) -> float:
        """The constant plus the tasks' costs."""
        return math.fsum([self.offset, *(self.cost(*placed) for placed in placements.items())])

    def minorant(self) -> "PlacementCosts":
        """The costs themselves."""
        return self

    def subgradient(self, placements: Assignment) -> "PlacementCosts":
        """The costs themselves."""
        return self

    def signature(self, task: int) -> Hashable:
        """The task's costs."""
        return tuple((duration, costs.tobytes()) for duration, costs in self.costs[task].items())

    def relax(
        self, subproblem: Subproblem, seconds: float, should_stop: ShouldStop, report: Report
    ) -> RootRelaxation | None:
        """The Lagrangian relaxation of the rows, for a large problem."""
        if not suits_cost_relaxation(subproblem.problem, seconds):
            return None
        from .cost_relaxation import CostRelaxation  # which imports SciPy

        return CostRelaxation(subproblem, self.cost, self.offset).solve(should_stop, report)

    def terms(self, subproblem: Subproblem) -> Terms:
        """The costs in whole granularities, which is exact, or else rounded down to a fine step."""
        jobs = subproblem.problem.jobs
        costs = {
            placed: self.cost(jobs[placed.job].tasks[0], placed.placement)
            for placed in subproblem.placements
        }
        if self.granularity is not None:
            terms = Terms(subproblem, self.granularity)
            step = float(terms.step)
            terms.constant = round(self.offset / step) * terms.step
            terms.add_linear(1, ((round(cost / step), placed) for placed, cost in costs.items()))
            return terms

        step = fine_step(max(map(abs, costs.values()), default=0.0))
        terms = Terms(subproblem, Fraction(step), from_floats=True)
        terms.constant = Fraction(self.offset)
        terms.add_costs(self.cost)
        return terms


def suits_cost_relaxation(problem: Problem, seconds: float, *, if_small: bool = False) -> bool:
    """Whether the Lagrangian relaxation can bound a cost in time, and sooner than an engine.

    Args:
        problem: The problem.
        seconds: The time of the whole search.
        if_small: Whether it is wanted even where an engine's root would come sooner.
    """
    most = min(MOST_RELAXED_TERMS, RELAXED_TERMS_A_SECOND * max(1.0, seconds))
    if problem.caps or problem.row_terms > most:
        return False
    return if_small or problem.row_terms + problem.form.term_count(problem) >= FEWEST_RELAXED_TERMS


def resolvable(step: Fraction | None, largest: float) -> Fraction | None:
    """The step as a granularity, if floats can resolve it in values up to `largest`."""
    if step is None or largest > MOST_STEPS * step:
        return None
    return step


def fine_step(largest: float) -> float:
    """A power of two in which to count floats up to `largest`, with next to no loss."""
    _, exponent = math.frexp(largest)
    return math.ldexp(1.0, exponent - FLOAT_BITS)
