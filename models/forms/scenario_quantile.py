"""A mean over scenarios, which is linear, plus the excess of a quantile, which is not.

The mean is a cost for each placement. The excess of each period is a `QuantileTerm`, which outside
the textbook formulation is strengthened in two ways:

- A scenario's deviation passes the excess by no more than it passes that of any scenario under the
  quantile, which gives a smaller big-M.
- *Subset inequalities.* Among any scenarios that are one more than may lie above the quantile, one
  lies under it. So the excess is at least the sum, over the placements made, of each one's least
  deviation from its mean in those scenarios.

With many scenarios those are weak, and the bound comes from `quantile_relaxation`.
"""

import math
import time
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from ..bounds.arrays import Floats
from ..errors import DeclinedError
from ..integer.problem import Placement, Problem
from ..lattice import common_step
from ..scenarios import Scenarios
from ..system import System
from ..terms.goal import Minorant, PeriodRisks, QuantileTerm, ScenarioRow, Terms
from ..terms.subproblem import RootRelaxation, Subproblem
from .costs import CostForm, PlacementCosts, resolvable, suits_cost_relaxation
from .form import Report, ShouldStop

RISKS_A_TERM = 15  # risks are handled in bulk, and enter a model only as far as it has space
MOST_DECIMALS = 6  # of a risk, for the objective to have a granularity

MODEL_RISKS = 1_000_000  # with more, only the scenarios that are high in a known plan are stated
MOST_COMPARISONS = 3_000_000  # of risks in a period, to find its big-Ms
MOST_SUBSETS = 20  # in a period, for all of them to be stated

MANY_SCENARIOS = 20  # in a period on average; with more, an engine's root is of little use
ITEMS_A_SECOND = 3_000  # with more, the decomposition has too few rounds to gain anything
DECOMPOSITION_SHARE = 0.55  # of the time; the engine then branches on its planes


class ScenarioQuantile(CostForm):
    """The sum over periods of `mean_weight` × mean + `excess_weight` × max(quantile − mean, 0).

    All the periods' scenarios lie in one row, and a placement adds its risks to a slice of it.

    Attributes:
        edges: Where each period's scenarios begin in the row, and where the last ones end.
        ranks: For each period, the position of the quantile among its sorted scenarios, from 0.
        mean_weight: The weight of a period's mean, already divided by the number of periods.
        excess_weight: That of its excess.
        task_risks: Each task's `TaskRisk`, whose starts count from 1, or None if it has no risk.
    """

    description = "a quantile over scenarios"
    has_terms = True

    def __init__(self, system: System) -> None:
        super().__init__(system.periods)
        scenarios = system.scenarios
        assert scenarios is not None
        self.edges = scenarios.edges
        self.ranks = scenarios.ranks
        self.mean_weight = float(scenarios.mean_weight / system.periods)
        self.excess_weight = float((1 - scenarios.mean_weight) / system.periods)
        self.task_risks = [scenarios.risks.get(task.name) for task in system.tasks]
        self.granularity = _granularity(scenarios)
        self._tasks = system.tasks

    @property
    def is_linear(self) -> bool:
        """Whether no excess can count, so that the objective is its minorant."""
        return not self.excess_weight or self.edges[-1] == len(self.ranks)

    def risks(self, task: int, placement: Placement) -> Floats:
        """What a placement adds to the row from `edges[start]` on. Without risk it is empty."""
        duration, start = placement
        risk = self.task_risks[task]
        if risk is None:
            return np.zeros(0)
        return risk.at(start + 1)[: self.edges[start + duration] - self.edges[start]]

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The weighted means and excesses."""
        row = np.zeros(self.edges[-1])
        for task, placement in placements.items():
            _, start = placement
            risks = self.risks(task, placement)
            row[self.edges[start] : self.edges[start] + len(risks)] += risks
        terms = []
        for period, rank in enumerate(self.ranks):
            totals = row[self.edges[period] : self.edges[period + 1]]
            mean = float(totals.mean())
            excess = max(float(np.partition(totals, rank)[rank]) - mean, 0.0)
            terms.append(self.mean_weight * mean + self.excess_weight * excess)
        return math.fsum(terms)

    def minorant(self) -> PlacementCosts:
        """The weighted means alone, as an excess is never negative."""
        return self._means

    def subgradient(self, placements: Mapping[int, Placement]) -> PlacementCosts:
        """The weighted means where a move leaves every excess as it is, and otherwise −∞."""
        if self.is_linear:
            return self._means
        costs = []
        for task, means in enumerate(self._means.costs):
            own = {duration: by_start.copy() for duration, by_start in means.items()}
            may_move = self._is_certain(task, placements[task])
            for duration, by_start in own.items():
                for start in range(len(by_start) - duration + 1):
                    other = Placement(duration, start)
                    stays = other == placements[task]
                    if not stays and not (may_move and self._is_certain(task, other)):
                        by_start[start] = -math.inf
            costs.append(own)
        return PlacementCosts(costs, self.horizon)

    def signature(self, task: int) -> Hashable:
        """The task's risks."""
        return self.task_risks[task]

    def during(self, periods: range) -> Self:
        """Its value is an average over the whole horizon, which has no parts."""
        raise DeclinedError(f"{self.description} cannot be capped year by year")

    def relax(
        self, subproblem: Subproblem, seconds: float, should_stop: ShouldStop, report: Report
    ) -> RootRelaxation | None:
        """The relaxation by subsets and then, with many scenarios, the decomposition by period."""
        if self.is_linear:
            return self._means.relax(subproblem, seconds, should_stop, report)
        has_many = self.edges[-1] > MANY_SCENARIOS * len(self.ranks)
        if not suits_cost_relaxation(subproblem.problem, seconds, if_small=has_many):
            return None
        deadline = time.monotonic() + DECOMPOSITION_SHARE * seconds
        from .quantile_relaxation import PatternRelaxation, SubsetRelaxation  # which import SciPy

        periods = self.period_risks(subproblem, self.excess_weight)
        subsets = SubsetRelaxation(subproblem, self._means, periods)
        root = subsets.solve(should_stop, report)
        is_in_reach = 0 < len(subsets.item_prices) <= ITEMS_A_SECOND * seconds
        if not has_many or not is_in_reach or should_stop():
            return root
        patterns = PatternRelaxation(subproblem, self._means, subsets)
        return patterns.climb(deadline, should_stop, report)

    def term_count(self, problem: Problem) -> int:
        """A share of the risks of all the placements."""
        modes = (mode for job in problem.jobs for mode in job.modes)
        periods_out = sum(len(mode.starts) * mode.duration for mode in modes)
        return periods_out * self.edges[-1] // (problem.periods * RISKS_A_TERM)

    def terms(self, subproblem: Subproblem) -> Terms:
        """The means, and each period's excess if it can have one."""
        terms = self._means.terms(subproblem)
        if self.is_linear:
            return terms
        periods = list(self.period_risks(subproblem, self.excess_weight / float(terms.step)))
        is_small = sum(each.risks.size for each in periods) <= MODEL_RISKS
        in_full = subproblem.exact or (is_small and not subproblem.planes)
        for period in periods:
            term = _PeriodExcess(subproblem, period).term(in_full, float(terms.step))
            if term is not None:
                terms.quantiles.append(term)
        return terms

    def period_risks(self, subproblem: Subproblem, weight: float) -> Iterator[PeriodRisks]:
        """The weighted risks of each period that has several scenarios and some risk."""
        jobs = subproblem.problem.jobs
        by_period: list[dict[int, Floats]] = [{} for _ in self.ranks]
        for position, placed in enumerate(subproblem.placements):
            risks = self.risks(jobs[placed.job].tasks[0], placed.placement)
            first = self.edges[placed.start]
            for period in range(placed.start, placed.end):
                begin, end = self.edges[period] - first, self.edges[period + 1] - first
                if begin + 1 < end <= len(risks):
                    by_period[period][position] = risks[begin:end]
        for period, (rows, rank) in enumerate(zip(by_period, self.ranks, strict=True)):
            if rows:
                yield PeriodRisks(
                    period, np.array(list(rows)), weight * np.array([*rows.values()]), rank
                )

    def _is_certain(self, task: int, placement: Placement) -> bool:
        """Whether a placement's risk in each period is the same in all scenarios."""
        duration, start = placement
        risks = self.risks(task, placement)
        changes = (risks[1:] != risks[:-1]).nonzero()[0] + 1 + self.edges[start]
        return set(self.edges[start : start + duration]).issuperset(changes.tolist())

    @cached_property
    def _means(self) -> PlacementCosts:
        counts = np.diff(self.edges)
        weights = np.repeat(self.mean_weight / counts, counts)
        costs = []
        for index, task in enumerate(self._tasks):
            by_duration = {duration: np.zeros(len(counts)) for duration in task.durations}
            for start in range(len(counts)):
                first = self.edges[start]
                for mode in task.modes_at(start + 1):
                    if start + mode.duration <= len(counts):
                        risks = self.risks(index, Placement(mode.duration, start))
                        mean = risks @ weights[first : first + len(risks)]
                        by_duration[mode.duration][start] = mean
            costs.append(by_duration)
        return PlacementCosts(costs, self.horizon)


def _granularity(scenarios: Scenarios) -> Fraction | None:
    """The step of every value, if the risks have few decimals and floats can resolve it."""
    periods = len(scenarios.counts)
    weights = common_step([scenarios.mean_weight, 1 - scenarios.mean_weight])
    step = weights / (periods * math.lcm(*scenarios.counts))
    largest = 0.0
    decimals = 0
    for risk in scenarios.risks.values():
        most_periods = (risk.edges[1:] - risk.edges[:-1]).max(initial=0) / min(scenarios.counts)
        largest += float(abs(risk.values).max(initial=0) * most_periods / periods)
        if not resolvable(step / 10**decimals, largest):
            return None
        while (risk.values.round(decimals) != risk.values).any():
            decimals += 1
            if decimals > MOST_DECIMALS:
                return None
    return resolvable(step / 10**decimals, largest)


class _PeriodExcess:
    """States the excess of one period for the engines."""

    def __init__(self, subproblem: Subproblem, period: PeriodRisks) -> None:
        self._subproblem = subproblem
        self._period = period.period
        self._risks = risks = period.risks
        self._placements = placements = [subproblem.placements[each] for each in period.placements]
        self._deviations = risks - risks.mean(axis=1, keepdims=True)
        self._scenarios = risks.shape[1]
        self._exempt = self._scenarios - 1 - period.rank
        # In each known plan, the scenarios from the quantile up.
        self._highest = []
        for counts in map(subproblem.count, subproblem.known_plans):
            totals = np.array([counts[placed] for placed in placements]) @ risks
            self._highest.append(tuple(np.sort(np.argsort(totals)[period.rank :]).tolist()))

        job_of = np.array([placed.job for placed in placements])
        jobs, self._first_placements = np.unique(job_of, return_index=True)
        self._job_counts = np.array([subproblem.problem.jobs[job].count for job in jobs])

    def term(self, in_full: bool, step: float) -> QuantileTerm | None:
        """The period's term, or None if the model would leave its excess at 0."""
        stated = sorted({scenario for highest in self._highest for scenario in highest})
        if in_full:
            stated = list(range(self._scenarios))
        upper = self._greatest(self._deviations)
        rows = [ScenarioRow(self._deviations[:, s], self._big_m(s, upper[s])) for s in stated]
        least = (self._deviations[:, list(subset)].min(axis=1) for subset in self._subsets())
        minorants = [Minorant(slopes) for slopes in least if slopes.max() > 0]
        for period, slopes, intercept in self._subproblem.planes:
            if period == self._period:
                own = np.array([slopes.get(placed, 0.0) for placed in self._placements])
                minorants.append(Minorant(own / step, intercept / step))
        if upper.max() <= 0 or not (rows or minorants):
            return None
        greatest = math.ceil(max(upper.max(), *(row.big_m for row in rows), 0.0)) + 1
        return QuantileTerm(self._placements, self._exempt, rows, minorants, greatest)

    def _greatest(self, coefficients: Floats) -> Floats:
        """For each column, its sum if every task is placed where it adds most, or stays away."""
        by_job = np.maximum.reduceat(coefficients, self._first_placements)
        sums: Floats = self._job_counts @ np.maximum(by_job, 0.0)
        return sums

    def _big_m(self, scenario: int, upper: float) -> float:
        """How far a scenario's deviation can pass the excess."""
        if self._subproblem.textbook:
            return max(float(upper), float(self._greatest(self._risks[:, [scenario]])[0]))
        if not self._exempt or self._risks.size * self._scenarios > MOST_COMPARISONS:
            return float(upper)
        leads = self._greatest(self._risks[:, [scenario]] - self._risks)
        # While it is exempt, one of any `exempt` others is not. Its lead on itself sorts first.
        return float(min(upper, np.sort(leads)[self._exempt]))

    def _subsets(self) -> set[tuple[int, ...]]:
        """The sets of scenarios for which to state a subset inequality."""
        if self._subproblem.textbook or not self._exempt:
            return set()
        if math.comb(self._scenarios, self._exempt + 1) <= MOST_SUBSETS:
            return set(combinations(range(self._scenarios), self._exempt + 1))
        usually_highest = np.argsort(self._deviations.sum(axis=0))[-self._exempt - 1 :]
        return {tuple(np.sort(usually_highest).tolist()), *self._highest}
