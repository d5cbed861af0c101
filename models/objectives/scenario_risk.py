"""The objective `scenario_risk`, which is that of the ROADEF/EURO 2020 challenge."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ..lattice import exact
from ..schedule import Schedule
from ..system import System
from .objective import SumOverPeriods


class PeriodRisk(NamedTuple):
    """The risk of one period's outages together, over that period's scenarios."""

    mean: float
    quantile: float


def period_risks(system: System, schedule: Schedule) -> list[PeriodRisk]:
    """Each period's mean and quantile under a scorable schedule."""
    import numpy as np

    scenarios = system.scenarios
    assert scenarios is not None
    edges = scenarios.edges
    totals = np.zeros(edges[-1])
    for task in system.tasks:
        periods = schedule.by_task[task.name].periods
        if periods and task.name in scenarios.risks:
            first, stop = edges[periods.start - 1], edges[periods.stop - 1]
            risk = scenarios.risks[task.name].at(periods.start)[: stop - first]
            totals[first : first + len(risk)] += risk
    risks = []
    for index, rank in enumerate(scenarios.ranks):
        ordered = sorted(totals[edges[index] : edges[index + 1]].tolist())
        risks.append(PeriodRisk(math.fsum(ordered) / len(ordered), ordered[rank]))
    return risks


class ScenarioRisk(SumOverPeriods):
    """The mean risk and a quantile's excess over it, weighted and averaged over the periods."""

    name = "scenario_risk"
    description = "mean risk and excess at the quantile"
    reads_starts = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """Each period's share of the average."""
        assert system.scenarios is not None
        weight = float(system.scenarios.mean_weight)
        terms = [
            weight * risk.mean + (1 - weight) * max(0.0, risk.quantile - risk.mean)
            for risk in period_risks(system, schedule)
        ]
        return [Fraction(term) / system.periods for term in terms]

    def total(self, shares: list[Fraction]) -> Fraction:
        """The sum, without the noise of adding decimals in floats, so that ties are ties."""
        return exact(f"{float(sum(shares)):.14g}")

    def lacks(self, system: System) -> Iterator[str]:
        """The risks."""
        if system.scenarios is None:
            yield "the tasks' risks in each scenario"
