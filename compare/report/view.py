"""A case with its schedule, if it has one, and the figures that the page and the terminal share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from operator import add, sub
from statistics import mean
from typing import NamedTuple, SupportsFloat

from ...models import Case, Evaluation, InputError, Risk, Schedule, Task, Violation, evaluate
from ...models.case import Cap
from ...models.money import (
    full_link_hours,
    has_costs,
    has_prices,
    has_work_costs,
    lost_profits,
    production_costs,
    work_costs,
)
from ...models.objectives import Objective, SumOverPeriods
from ...models.objectives.built_in import LossOfLoad, period_risks
from ...models.risk import assess_risk, has_outage_rates
from ...models.violations import cap_violations, is_unavoidable, unscorable
from ..infeasibility.requests import rules_against_requests
from ..results.figures import amount, chance, figure, money, no_maintenance, rules_alone, with_error
from .reserves import Reserves

LOLP = "Loss-of-load probability (LOLP)"

Money = Callable[[Case, Schedule], Sequence[Fraction]]  # for each period


@dataclass(frozen=True)
class PeriodSum:
    """A figure that adds up over the periods, with the schedule and with no maintenance.

    Attributes:
        key: What the JSON calls it, if it is there.
        write: Turns a value into text, without its unit.
        objective: The name of the objective that is this sum, if there is one.
        by_weather: The same in each weather year, of which it is the mean. Only the figures with
            the schedule are to be read there.
        errors: If it is sampled, each period's standard error. The periods are sampled apart.
        baseline_errors: The same with no maintenance.
    """

    name: str
    unit: str
    key: str
    by_period: Sequence[float]
    baseline: Sequence[float]
    write: Callable[[float], str]
    objective: str = ""
    by_weather: Mapping[str, "PeriodSum"] = field(default_factory=dict)
    errors: Sequence[float] = ()
    baseline_errors: Sequence[float] = ()

    def during(self, periods: range) -> "PeriodSum":
        """The same for some of the periods, such as those of one calendar year."""
        part = slice(periods.start - 1, periods.stop - 1)
        series = ("by_period", "baseline", "errors", "baseline_errors")
        by_weather = {name: each.during(periods) for name, each in self.by_weather.items()}
        return replace(
            self, by_weather=by_weather, **{name: getattr(self, name)[part] for name in series}
        )

    def plus(self, other: "PeriodSum") -> "PeriodSum":
        """This with an exact sum that does not depend on the weather."""
        return replace(
            self,
            by_period=list(map(add, self.by_period, other.by_period)),
            baseline=list(map(add, self.baseline, other.baseline)),
            by_weather={name: each.plus(other) for name, each in self.by_weather.items()},
        )

    def over_baseline(self) -> "PeriodSum":
        """What the schedule adds to an exact sum."""
        return replace(self, by_period=list(map(sub, self.by_period, self.baseline)))

    @property
    def total(self) -> float:
        """The sum with the schedule."""
        return math.fsum(self.by_period)

    @property
    def error(self) -> float:
        """Its standard error, which is 0 if it is exact."""
        return math.hypot(*self.errors)

    @property
    def baseline_total(self) -> float:
        """The sum with no maintenance."""
        return math.fsum(self.baseline)

    @property
    def worst_weather(self) -> str | None:
        """The weather year with the highest total, if the years differ."""
        totals = {name: each.total for name, each in self.by_weather.items()}
        if len(set(totals.values())) < 2:
            return None
        return max(totals, key=totals.__getitem__)

    @property
    def heading(self) -> str:
        """The name with its unit, such as "LOLE (hours)"."""
        if self.unit:
            return f"{self.name} ({self.unit})"
        return self.name

    @property
    def written_total(self) -> str:
        """The sum with the schedule as text, with its error if it has one."""
        return self.written(self.total, self.error)

    @property
    def written_baseline(self) -> str:
        """Likewise with no maintenance."""
        return self.written(self.baseline_total, math.hypot(*self.baseline_errors))

    @property
    def written_periods(self) -> list[str]:
        """Likewise each period's figure with the schedule."""
        return list(map(self.written, self.by_period, self.errors or [0] * len(self.by_period)))

    def written(self, value: float, error: float) -> str:
        """Any of its values as text, without its unit."""
        return with_error(value, error) if error else self.write(value)

    def with_unit(self, text: str) -> str:
        """Such a text with the unit."""
        return f"{text} {self.unit}".rstrip()


# For each series of a `Risk`: its name, unit, key, way of writing, and objective.
_RISK_SERIES: dict[str, tuple[str, str, str, Callable[[float], str], str]] = {
    "lolp": (LOLP, "", "lole", chance, "lole"),
    "expected_short_mw": ("Expected MW short", "", "", chance, ""),
    "lost_days": ("LOLE", "days", "lole_days", figure, "lole_days"),
    "lost_hours": ("LOLE", "hours", "lole_hours", figure, "lole_hours"),
    "unserved_mwh": ("Unserved energy", "MWh", "eue_mwh", figure, "eue"),
}


def risk_sums(risk: Risk, baseline: Risk) -> list[PeriodSum]:
    """Each series that a risk has: the two at the periods' peaks, and then the finer ones."""
    return [_risk_sum(series, risk, baseline) for series in _RISK_SERIES if getattr(risk, series)]


def _risk_sum(series: str, risk: Risk, baseline: Risk) -> PeriodSum:
    name, unit, key, write, objective = _RISK_SERIES[series]
    own, before, errors, errors_before = (
        getattr(each, series, ()) for each in (risk, baseline, risk.error, baseline.error)
    )
    years = {year: _risk_sum(series, each, baseline) for year, each in risk.by_weather.items()}
    return PeriodSum(name, unit, key, own, before, write, objective, years, errors, errors_before)


class CapUse(NamedTuple):
    """A cap, and what its measure comes to under a schedule."""

    cap: Cap
    value: Fraction
    error: float  # of a sampled value

    @property
    def is_kept(self) -> bool:
        """Whether the value is within the cap."""
        return self.value <= self.cap.limit


class RiskOverScenarios(NamedTuple):
    """Each period's mean risk over its scenarios, and its risk at the case's quantile."""

    means: list[float]
    quantiles: list[float]


class ScheduleView:
    """What there is to show of a schedule. Each figure is worked out once, when it is asked for.

    Args:
        case: The problem.
        schedule: A schedule, which may break rules, or None to show the case alone.
        score: The schedule's evaluation, if the caller has it and so knows that it can be scored.

    Raises:
        InputError: If the schedule lacks a task or leaves the horizon.
    """

    def __init__(
        self, case: Case, schedule: Schedule | None, score: Evaluation | None = None
    ) -> None:
        self.case = case
        self.schedule = schedule
        self._given_score = score
        self._shares: dict[str, list[Fraction]] = {}
        if schedule is not None and score is None:
            faults = [str(fault) for fault in unscorable(case, schedule)]
            if faults:
                raise InputError(*faults)

    @cached_property
    def score(self) -> Evaluation | None:
        """The evaluation, for all but its objective, which may be a slow simulation to repeat."""
        if self._given_score or self.schedule is None:
            return self._given_score
        case, schedule = self.case, self.schedule
        score = evaluate(case.derived(rules_alone), schedule)
        passed = list(cap_violations(case, self.shares_of))
        past = [each for each in passed if is_unavoidable(case, schedule, each)]
        return replace(
            score,
            violations=(*score.violations, *(each for each in passed if each not in past)),
            unavoidable=(*score.unavoidable, *past),
        )

    @cached_property
    def caps(self) -> list[CapUse]:
        """Each cap in each year in which it holds, with its measure's value."""
        uses = []
        for cap in self.case.yearly_caps():
            shares = self.shares_of(cap.measure)[cap.periods.start - 1 : cap.periods.stop - 1]
            risk = self._risk_named(cap.measure)
            error = risk.during(cap.periods).error if risk else 0.0
            uses.append(CapUse(cap, cap.measure.total(shares), error))
        return uses

    def shares_of(self, measure: SumOverPeriods) -> list[Fraction]:
        """Each period's share of a measure. A risk's are at hand, as every page shows them."""
        if risk := self._risk_named(measure):
            return list(map(Fraction, risk.by_period))
        if measure.name not in self._shares:
            self._shares[measure.name] = measure.by_period(self.case, self.planned)
        return self._shares[measure.name]

    @property
    def _baseline(self) -> Schedule:
        return self.case.derived(no_maintenance)

    @property
    def planned(self) -> Schedule:
        """The schedule, or without one the known outages."""
        return self._baseline if self.schedule is None else self.schedule

    @property
    def violations(self) -> Sequence[Violation]:
        """The rules that the schedule breaks."""
        return self.score.violations if self.score else ()

    @property
    def unavoidable(self) -> Sequence[Violation]:
        """The rules that a replan cannot keep."""
        return self.score.unavoidable if self.score else ()

    @cached_property
    def requests(self) -> list[Task]:
        """The tasks whose owners asked for a start."""
        return [task for task in self.case.tasks if task.requested_start is not None]

    @property
    def requests_granted(self) -> int:
        """How many of those start when they were asked to."""
        starts = {outage.task: outage.start for outage in self.schedule or ()}
        return sum(starts.get(task.name) == task.requested_start for task in self.requests)

    @cached_property
    def in_the_way(self) -> dict[str, list[Violation]]:
        """For each task whose request was moved, the rules that its requested start would break."""
        if self.schedule is None:
            return {}
        return rules_against_requests(self.case, self.schedule)

    @cached_property
    def reserves(self) -> Reserves:
        """The reserve of the system, of each area, and of the tightest set of areas."""
        score = self._given_score
        return Reserves(self.case, self.planned, score.reserve_mw if score else ())

    @cached_property
    def risk(self) -> Risk | None:
        """The risk of losing load, if the units have forced outage rates."""
        if self.schedule is None or not has_outage_rates(self.case):
            return self.risk_before_maintenance
        return assess_risk(self.case, self.schedule)

    @property
    def risk_before_maintenance(self) -> Risk | None:
        """The same with no maintenance."""
        if not has_outage_rates(self.case):
            return None
        return self.case.derived(_risk_with_no_maintenance)

    @cached_property
    def _risk_sums(self) -> list[PeriodSum]:
        risk, baseline = self.risk, self.risk_before_maintenance
        return risk_sums(risk, baseline) if risk and baseline else []

    @property
    def peak_risks(self) -> list[PeriodSum]:
        """The probability and the expected size of a shortfall at each period's peak."""
        return self._risk_sums[:2]

    @property
    def risk_indices(self) -> list[PeriodSum]:
        """LOLE in days and hours, and unserved energy, where the load is finer than the periods."""
        if self.risk and self.case.period == "day" and not self.risk.lost_hours:
            return []  # LOLE at the periods' peaks is already in days
        return self._risk_sums[2:]

    @property
    def lole(self) -> list[PeriodSum]:
        """LOLE at the periods' peaks, if there is a risk. It is the sum of their LOLP."""
        return [self._as_lole(lolp) for lolp in self._risk_sums[:1]]

    @property
    def risk_totals(self) -> list[PeriodSum]:
        """That, and every finer index, whether or not it says anything more."""
        return [*self.lole, *self._risk_sums[2:]]

    @property
    def risks(self) -> list[PeriodSum]:
        """The risks that head a page: the finer indices, or else LOLE at the periods' peaks."""
        named = {measure.name for measure in self.case.measures}
        shown = self.risk_indices or self.lole
        return [each for each in self.risk_totals if each in shown or each.objective in named]

    @cached_property
    def area_risks(self) -> dict[str, list[PeriodSum]]:
        """The same risks for each area, if the areas are linked."""
        risk, baseline = self.risk, self.risk_before_maintenance
        if risk is None or baseline is None:
            return {}
        keys = [each.key for each in self.risks]
        by_area = {}
        for area, own in risk.by_area.items():
            lolp, _, *finer = risk_sums(own, baseline.by_area[area])
            by_area[area] = [each for each in (self._as_lole(lolp), *finer) if each.key in keys]
        return by_area

    def _as_lole(self, lolp: PeriodSum) -> PeriodSum:
        is_ambiguous = self.case.period == "day" and self.risk_indices
        return replace(
            lolp, name="LOLE", unit="peaks" if is_ambiguous else f"{self.case.period_noun}s"
        )

    def _risk_named(self, measure: Objective) -> PeriodSum | None:
        """The risk that an objective is, if it is one."""
        if not isinstance(measure, LossOfLoad):
            return None
        return next(each for each in self._risk_sums if each.objective == measure.name)

    @cached_property
    def production_cost(self) -> PeriodSum | None:
        """The cost of serving the load, if the units have marginal costs."""
        if not self.case.units or not has_costs(self.case):
            return None
        return self._money("Production cost", "production_cost", production_costs)

    @cached_property
    def lost_profit(self) -> PeriodSum | None:
        """What the units would have earned while they are out, if the case has prices."""
        if not has_prices(self.case):
            return None
        return self._money("Lost profit", "lost_profit", lost_profits)

    @cached_property
    def work_cost(self) -> PeriodSum | None:
        """What the work costs at its starts, if the case gives that and does not call it a risk."""
        costs: Callable[[Case, Schedule], Iterable[SupportsFloat]] = work_costs
        if not has_work_costs(self.case):
            if self.case.scenarios is None or self._has_scenario_risk:
                return None
            costs = _start_costs
        planned, baseline = (
            _floats(costs(self.case, each)) for each in (self.planned, self._baseline)
        )
        return PeriodSum("Cost of the work", "", "work_cost", planned, baseline, money)

    @cached_property
    def total_cost(self) -> PeriodSum | None:
        """The production cost and the cost of the work together."""
        production, work = self.production_cost, self.work_cost
        if production is None:
            return None
        total = replace(production, name="Total cost", key="total_cost", objective="total_cost")
        if work is None or not has_work_costs(self.case):
            return total if "total_cost" in (each.name for each in self.case.measures) else None
        return total.plus(work)

    @property
    def money(self) -> list[PeriodSum]:
        """Those of the sums of money that the case has the data for."""
        sums = (self.production_cost, self.lost_profit, self.work_cost, self.total_cost)
        return [each for each in sums if each]

    def _money(self, name: str, objective: str, costs: Money) -> PeriodSum:
        """An objective of money. With weather years it is the mean of their own figures."""
        case = self.case
        baselines = case.derived(_baseline_money)
        if objective not in baselines:
            baselines[objective] = _floats(costs(case, self._baseline))
        by_weather = _by_weather(case, self.planned, costs)
        if by_weather:
            planned = [mean(each) for each in zip(*by_weather.values(), strict=True)]
        else:
            planned = list(costs(case, self.planned))
        mean_sum = PeriodSum(
            name, "", objective, _floats(planned), baselines[objective], money, objective
        )
        years = {
            year: replace(mean_sum, by_period=_floats(own)) for year, own in by_weather.items()
        }
        return replace(mean_sum, by_weather=years)

    @cached_property
    def full_links(self) -> list[PeriodSum]:
        """For each link, the hours in which more of it would have made the dispatch cheaper."""
        if self.production_cost is None:
            return []
        before = self.case.derived(_full_links_with_no_maintenance)
        return [
            PeriodSum(f"Link {link} is full", "hours", link, hours, before[link], amount)
            for link, hours in full_link_hours(self.case, self.planned).items()
        ]

    @cached_property
    def scenario_risk(self) -> RiskOverScenarios | None:
        """The outages' own risk, if the case gives it by scenario."""
        if not self._has_scenario_risk or self.schedule is None:
            return None
        risks = period_risks(self.case, self.schedule)
        return RiskOverScenarios([each.mean for each in risks], [each.quantile for each in risks])

    @property
    def _has_scenario_risk(self) -> bool:
        """A case holds the costs of starts as a single scenario, which is no risk unless named."""
        scenarios = self.case.scenarios
        if scenarios is None:
            return False
        return self.case.objective_name == "scenario_risk" or max(scenarios.counts) > 1


def _risk_with_no_maintenance(case: Case) -> Risk:
    return assess_risk(case, no_maintenance(case))


def _full_links_with_no_maintenance(case: Case) -> dict[str, list[float]]:
    return full_link_hours(case, no_maintenance(case))


def _baseline_money(case: Case) -> dict[str, list[float]]:
    """Each sum of money with no maintenance, once a view has worked it out."""
    return {}


def _by_weather(case: Case, schedule: Schedule, costs: Money) -> dict[str, Sequence[Fraction]]:
    """Each period's money in each weather year."""
    if case.weather and costs is production_costs and not case.is_copper_plate:
        from ...models.grid.dispatch import dispatches

        by_year = zip(*(period.by_weather for period in dispatches(case, schedule)), strict=True)
        return dict(zip(case.weather, by_year, strict=True))
    return {name: costs(year, schedule) for name, year in case.derived(_weather_years).items()}


def _weather_years(case: Case) -> dict[str, Case]:
    return {name: case.in_weather(name) for name in case.weather}


def _floats(values: Iterable[SupportsFloat]) -> list[float]:
    return list(map(float, values))


def _start_costs(case: Case, schedule: Schedule) -> list[float]:
    return [period.mean for period in period_risks(case, schedule)]
