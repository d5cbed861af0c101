"""The built-in objectives: of the reserve, of risk, of requests, of money and of scenarios."""

import math
from collections.abc import Iterator
from fractions import Fraction
from operator import add
from typing import ClassVar, NamedTuple

from ..availability import reserves
from ..lattice import exact
from ..money import lost_profits, production_costs, work_costs
from ..reliability import Basis
from ..schedule import Schedule
from ..system import System
from ..text import listing, number
from .objective import Objective, SumOverPeriods, lacks_readings

# A level reserve


class SumOfSquares(SumOverPeriods):
    """The sum of the periods' squared reserves, which is least when they are level."""

    name = "ssr"
    description = "sum of squared reserves"
    lost_work_first = False

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The squares."""
        return [reserve * reserve for reserve in reserves(system, schedule)]

    def unit(self, system: System) -> str:
        """MW squared."""
        return "MW²"


class MeanDeviation(SumOverPeriods):
    """How far a period's reserve is from the mean reserve, on average."""

    name = "lvl"
    description = "mean deviation of reserve"
    lost_work_first = False

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """Each period's share of the mean absolute deviation."""
        by_period = reserves(system, schedule)
        mean = sum(by_period, Fraction(0)) / system.periods
        return [abs(reserve - mean) / system.periods for reserve in by_period]

    def unit(self, system: System) -> str:
        """MW."""
        return "MW"


class SmallestReserve(Objective):
    """The reserve of the tightest period, which is to be as great as it can."""

    name = "min_reserve"
    description = "smallest reserve"
    maximise = True

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The least of the reserves."""
        return min(reserves(system, schedule))

    def unit(self, system: System) -> str:
        """MW."""
        return "MW"


_MOST_HOURS = {Basis.DAILY_PEAKS: 24, Basis.HOURS: 1}  # that one reading of the load may stand for


# The risk of lost load


class LossOfLoad(SumOverPeriods):
    """An expectation, over the units' forced outages, of the load that is not met.

    Attributes:
        basis: Which loads count.
        energy: Whether the MW short count, and not only whether there are any.
    """

    description = "loss-of-load expectation"
    basis: ClassVar[Basis]
    energy: ClassVar[bool] = False

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The expected losses."""
        from ..reliability.convolution import expected_losses

        (losses,) = expected_losses(system, schedule, [self.basis])
        return list(map(Fraction, losses.shortfall if self.energy else losses.probability))

    def is_sampled(self, system: System) -> bool:
        """With links, unless the case is small."""
        if not system.links:
            return False
        from ..reliability.linked import is_sampled

        return is_sampled(system)

    def error(self, system: System, schedule: Schedule, periods: range) -> float | None:
        """The periods are sampled apart, so their variances add."""
        from ..reliability.convolution import expected_losses

        if not self.is_sampled(system):
            return None
        (losses,) = expected_losses(system, schedule, [self.basis])
        assert losses.error is not None
        errors = losses.error.shortfall if self.energy else losses.error.probability
        return math.hypot(*errors[periods.start - 1 : periods.stop - 1])

    def total(self, shares: list[Fraction]) -> Fraction:
        """The sum, to a float's precision, which is all that its terms have."""
        return exact(math.fsum(shares))

    def lacks(self, system: System) -> Iterator[str]:
        """Forced outage rates, and a load that is fine enough."""
        if all(asset.forced_outage_rate is None for asset in system.asset_by_name.values()):
            yield "a forced_outage_rate for the units"
        if self.basis in _MOST_HOURS:
            yield from lacks_readings(system, _MOST_HOURS[self.basis])

    def reads_chronology(self, system: System) -> bool:
        """Even a period's peak depends on the weather year, and under uncertainty on the wind."""
        peaks_differ = bool(system.load_uncertainty or system.weather)
        return self.basis is not Basis.PERIOD_PEAKS or peaks_differ


class LossOfLoadPeriods(LossOfLoad):
    """The expected number of periods whose peak load is not met."""

    name = "lole"
    basis = Basis.PERIOD_PEAKS
    lost_work_first = False

    def unit(self, system: System) -> str:
        """The case's periods."""
        return f"{system.period_noun}s"


class LossOfLoadDays(LossOfLoad):
    """The expected number of days whose peak net load is not met."""

    name = "lole_days"
    basis = Basis.DAILY_PEAKS

    def unit(self, system: System) -> str:
        """Days."""
        return "days"


class LossOfLoadHours(LossOfLoad):
    """The expected number of hours whose net load is not met."""

    name = "lole_hours"
    basis = Basis.HOURS

    def unit(self, system: System) -> str:
        """Hours."""
        return "hours"


class UnservedEnergy(LossOfLoad):
    """The expected energy that is not served."""

    name = "eue"
    description = "expected unserved energy"
    basis = Basis.HOURS
    energy = True

    def unit(self, system: System) -> str:
        """MWh."""
        return "MWh"


# The owners' requests


class Requests(SumOverPeriods):
    """How far the tasks start from where their owners asked, each period at the request's weight.

    A deferred task has no start and adds nothing. The least lost work ranks first, so deferring
    is no way out.
    """

    name = "requests"
    description = "weighted distance from the requested starts"
    reads_requests = True
    reads_starts = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The weighted distances of the tasks that start in each period."""
        totals = [Fraction(0)] * system.periods
        for task in system.tasks:
            start = schedule.by_task[task.name].start
            if task.requested_start is not None and start is not None:
                totals[start - 1] += task.request_weight * abs(start - task.requested_start)
        return totals

    def unit(self, system: System) -> str:
        """The case's periods."""
        return f"{system.period_noun}s"

    def lacks(self, system: System) -> Iterator[str]:
        """At least one request."""
        if all(task.requested_start is None for task in system.tasks):
            yield "a requested_start for at least one task"


# Money


class ProductionCost(SumOverPeriods):
    """The least cost of serving the net load, with what is not served at the value of lost load."""

    name = "production_cost"
    description = "production cost"
    reads_costs = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The cost of each period's dispatch."""
        return production_costs(system, schedule)

    def lacks(self, system: System) -> Iterator[str]:
        """Every unit's marginal cost, the hours of the load, and lost load that is the dearest."""
        generators = [unit for unit in system.units if not unit.is_store]
        costless = [unit.name for unit in generators if unit.marginal_cost is None]
        if costless:
            yield f"a marginal_cost for {listing(costless)}"
        dearest = max((unit.marginal_cost or 0 for unit in system.units), default=0)
        if system.value_of_lost_load < dearest:
            yield f"a value_of_lost_load of at least the highest marginal cost, {number(dearest)}"
        yield from lacks_readings(system)

    def reads_chronology(self, system: System) -> bool:
        """Every reading is dispatched."""
        return True


class TotalCost(ProductionCost):
    """The production cost and the cost of the work, which falls in the period of its start."""

    name = "total_cost"
    description = "cost of production and of the work"
    reads_work_costs = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """Both costs of each period."""
        return list(map(add, production_costs(system, schedule), work_costs(system, schedule)))


class LostProfit(SumOverPeriods):
    """The sum, over the hours of the outages, of the MW out × the price above marginal cost."""

    name = "lost_profit"
    description = "lost profit"
    reads_costs = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The profit that is lost in each period."""
        return lost_profits(system, schedule)

    def lacks(self, system: System) -> Iterator[str]:
        """Prices, and the marginal cost of each unit that has work."""
        due = {task.unit for task in system.tasks}
        costless = [unit.name for unit in system.units if unit.marginal_cost is None]
        costless = [name for name in costless if name in due]
        if costless:
            yield f"a marginal_cost for {listing(costless)}"
        if system.chronology is None or not system.chronology.price:
            yield "a price beside the load, and the length of a period"
        else:
            yield from lacks_readings(system)

    def reads_chronology(self, system: System) -> bool:
        """The prices are part of it."""
        return True


# Risk over scenarios, as in the ROADEF/EURO 2020 challenge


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
