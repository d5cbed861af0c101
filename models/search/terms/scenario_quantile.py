"""The terms of a mean over scenarios plus the excess of a quantile.

The mean is a cost for each placement. The excess of each period is a `QuantileTerm`, which outside
the textbook formulation is strengthened in two ways:

- A scenario's deviation passes the excess by no more than it passes that of any scenario under the
  quantile, which gives a smaller big-M.
- Subset inequalities, which `search.subset_inequalities` explains.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...objectives.forms import ScenarioQuantile
from ..subproblem import JobPlacement, Subproblem
from .level import LevelTerms
from .placement_costs import placement_terms
from .quantile import QuantileTerm, ScenarioRow

Floats = NDArray[np.float64]

MODEL_RISKS = 1_000_000  # with more, only the scenarios that are high in a known plan are stated
MOST_COMPARISONS = 3_000_000  # of risks in a period, to find its big-Ms
MOST_SUBSETS = 20  # in a period, for all of them to be stated


def scenario_terms(subproblem: Subproblem, form: ScenarioQuantile) -> LevelTerms:
    """The means, and each period's excess if it can have one."""
    terms = placement_terms(subproblem, form.minorant())
    if form.is_linear:
        return terms
    periods = list(_period_risks(subproblem, form, form.excess_weight / float(terms.step)))
    in_full = subproblem.exact or sum(each.risks.size for each in periods) <= MODEL_RISKS
    for period in periods:
        term = period.term(in_full)
        if term is not None:
            terms.quantiles.append(term)
    return terms


class _PeriodRisks:
    """The risks of one period, with a row for each placement and a column for each scenario."""

    def __init__(
        self,
        subproblem: Subproblem,
        placements: list[JobPlacement],
        risks: Floats,
        rank: int,
        known: Sequence[Floats],
    ) -> None:
        self.risks = risks
        self._subproblem = subproblem
        self._placements = placements
        self._deviations = risks - risks.mean(axis=1, keepdims=True)
        self._scenarios = risks.shape[1]
        self._exempt = self._scenarios - 1 - rank
        # In each known plan, the scenarios from the quantile up.
        self._highest = [tuple(np.sort(np.argsort(totals)[rank:]).tolist()) for totals in known]

        job_of = np.array([placed.job for placed in placements])
        jobs, self._first_placements = np.unique(job_of, return_index=True)
        self._job_counts = np.array([subproblem.problem.jobs[job].count for job in jobs])

    def term(self, in_full: bool) -> QuantileTerm | None:
        """The period's term, or None if the model would leave its excess at 0."""
        stated = sorted({scenario for highest in self._highest for scenario in highest})
        if in_full:
            stated = list(range(self._scenarios))
        upper = self._greatest(self._deviations)
        rows = [ScenarioRow(self._deviations[:, s], self._big_m(s, upper[s])) for s in stated]
        minorants = [self._deviations[:, list(subset)].min(axis=1) for subset in self._subsets()]
        minorants = [minorant for minorant in minorants if minorant.max() > 0]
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
            return max(float(upper), float(self._greatest(self.risks[:, [scenario]])[0]))
        if not self._exempt or self.risks.size * self._scenarios > MOST_COMPARISONS:
            return float(upper)
        leads = self._greatest(self.risks[:, [scenario]] - self.risks)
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


def _period_risks(
    subproblem: Subproblem, form: ScenarioQuantile, weight: float
) -> Iterator[_PeriodRisks]:
    """The weighted risks of each period that has several scenarios and some risk."""
    edges = form.edges
    periods = [period for period in range(len(form.ranks)) if edges[period + 1] > edges[period] + 1]
    if not periods:
        return
    placements: dict[int, list[JobPlacement]] = {period: [] for period in periods}
    rows: dict[int, list[Floats]] = {period: [] for period in periods}
    for placed in subproblem.placements:
        risks = _risks_of(subproblem, form, placed)
        first = edges[placed.start]
        for period in range(placed.start, placed.end):
            if period in rows and edges[period + 1] - first <= len(risks):
                placements[period].append(placed)
                rows[period].append(risks[edges[period] - first : edges[period + 1] - first])

    totals = [
        _total_risks(subproblem, form, subproblem.count(plan)) for plan in subproblem.known_plans
    ]
    for period in periods:
        if placements[period]:
            known = [each[edges[period] : edges[period + 1]] for each in totals]
            risks = weight * np.array(rows[period])
            yield _PeriodRisks(subproblem, placements[period], risks, form.ranks[period], known)


def _risks_of(subproblem: Subproblem, form: ScenarioQuantile, placed: JobPlacement) -> Floats:
    return form.risks(subproblem.problem.jobs[placed.job].tasks[0], placed.placement)


def _total_risks(
    subproblem: Subproblem, form: ScenarioQuantile, counts: Counter[JobPlacement]
) -> Floats:
    """A plan's risk in every scenario of every period."""
    totals = np.zeros(form.edges[-1])
    for placed, tasks in counts.items():
        risks = _risks_of(subproblem, form, placed)
        first = form.edges[placed.start]
        totals[first : first + len(risks)] += tasks * risks
    return totals
