"""A case with its schedule, if it has one, and the figures that the page and the terminal share."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, SupportsFloat

from ...models import Area, Case, Evaluation, InputError, Risk, Schedule, Task, Violation, evaluate
from ...models.availability import firm_mw, megawatts_out
from ...models.money import (
    has_costs,
    has_prices,
    has_work_costs,
    lost_profits,
    production_costs,
    work_costs,
)
from ...models.objectives.scenario_risk import period_risks
from ...models.risk import assess_risk, has_outage_rates
from ...models.violations import unscorable
from ..infeasibility.obstacles import request_obstacles
from ..results.figures import figure, no_maintenance
from .wording import chance, money

LOLP = "Loss-of-load probability (LOLP)"


class Reserve(NamedTuple):
    """The MW of each period, in one area or, if that is None, in the whole system.

    Attributes:
        spare: The capacity less the peak load.
        known: What the known outages take.
        out: What all outages take, the known ones among them.
    """

    area: str | None
    spare: Sequence[Fraction]
    known: Sequence[Fraction]
    out: Sequence[Fraction]
    required: Sequence[Fraction]

    @property
    def before_maintenance(self) -> list[Fraction]:
        """The reserve with the known outages alone."""
        return _less(self.spare, self.known)

    @property
    def maintenance(self) -> list[Fraction]:
        """What the other outages take."""
        return _less(self.out, self.known)

    @property
    def left(self) -> list[Fraction]:
        """The reserve with the outages."""
        return _less(self.spare, self.out)

    @property
    def margins(self) -> list[Fraction]:
        """The reserve above what is required."""
        return _less(self.left, self.required)

    @property
    def smallest(self) -> int:
        """The index of the period with the least reserve."""
        return self.left.index(min(self.left))

    @property
    def tightest(self) -> int:
        """That of the period with the least margin, which differs if the requirement varies."""
        return self.margins.index(min(self.margins))


def _less(wholes: Sequence[Fraction], parts: Sequence[Fraction]) -> list[Fraction]:
    return [whole - part for whole, part in zip(wholes, parts, strict=True)]


class PeriodSum(NamedTuple):
    """A figure that adds up over the periods, with the schedule and with no maintenance.

    Attributes:
        write: Turns a value into text, without its unit.
        objective: The name of the objective that is this sum, if there is one.
    """

    name: str
    unit: str
    by_period: Sequence[float]
    baseline: Sequence[float]
    write: Callable[[float], str]
    objective: str = ""

    @property
    def total(self) -> float:
        """The sum with the schedule."""
        return math.fsum(self.by_period)

    @property
    def baseline_total(self) -> float:
        """The sum with no maintenance."""
        return math.fsum(self.baseline)

    @property
    def heading(self) -> str:
        """The name with its unit, such as "LOLE (hours)"."""
        if self.unit:
            return f"{self.name} ({self.unit})"
        return self.name

    def quantity(self, value: float) -> str:
        """A value with its unit."""
        return f"{self.write(value)} {self.unit}".rstrip()


class RiskOverScenarios(NamedTuple):
    """Each period's mean risk over its scenarios, and its risk at the case's quantile."""

    means: list[float]
    quantiles: list[float]


class ScheduleView:
    """What there is to show of a schedule. Each figure is worked out once, when it is asked for.

    Args:
        case: The problem.
        schedule: A schedule, which may break rules, or None to show the case alone.
        score: The schedule's evaluation, if the caller has it.

    Raises:
        InputError: If the schedule lacks a task or leaves the horizon.
    """

    def __init__(
        self, case: Case, schedule: Schedule | None, score: Evaluation | None = None
    ) -> None:
        self.case = case
        self.schedule = schedule
        self._given_score = score
        if schedule is not None:
            faults = [str(fault) for fault in unscorable(case, schedule)]
            if faults:
                raise InputError(*faults)

    @cached_property
    def score(self) -> Evaluation | None:
        """The evaluation, for all but its objective, which may be a slow simulation to repeat."""
        if self._given_score or self.schedule is None:
            return self._given_score
        return evaluate(replace(self.case, objective="ssr"), self.schedule)

    @property
    def _baseline(self) -> Schedule:
        return self.case.derived(no_maintenance)

    @property
    def _planned(self) -> Schedule:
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
    def obstacles(self) -> dict[str, list[Violation]]:
        """For each task whose request was moved, the rules that its requested start would break."""
        if self.schedule is None:
            return {}
        return request_obstacles(self.case, self.schedule)

    @cached_property
    def reserves(self) -> list[Reserve]:
        """The system's reserve, and then each area's."""
        case = self.case
        known, planned = list(case.known_outages.values()), list(self._planned)

        def reserve(area: Area | None) -> Reserve:
            units = [unit for unit in case.units if area is None or unit.area == area.name]
            own = {unit.name for unit in units}
            return Reserve(
                area.name if area else None,
                _less(firm_mw(case, units), (area or case).load_mw),
                megawatts_out(case, [each for each in known if each.unit in own], firm=True),
                megawatts_out(case, [each for each in planned if each.unit in own], firm=True),
                area.min_reserve_mw if area else case.required_reserve_mw,
            )

        return list(map(reserve, (None, *case.areas)))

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
    def peak_risks(self) -> list[PeriodSum]:
        """The probability and the expected size of a shortfall at each period's peak."""
        risk, baseline = self.risk, self.risk_before_maintenance
        if risk is None or baseline is None:
            return []
        short, short_before = risk.expected_short_mw, baseline.expected_short_mw
        return [
            PeriodSum(LOLP, "", risk.lolp, baseline.lolp, chance, "lole"),
            PeriodSum("Expected MW short", "", short, short_before, chance),
        ]

    @cached_property
    def risk_indices(self) -> list[PeriodSum]:
        """LOLE in days and hours, and unserved energy, where the load is finer than the periods."""
        risk, baseline = self.risk, self.risk_before_maintenance
        if risk is None or baseline is None:
            return []
        if self.case.period == "day" and not risk.lost_hours:
            return []  # LOLE at the periods' peaks is already in days
        indices = [
            PeriodSum("LOLE", "days", risk.lost_days, baseline.lost_days, figure, "lole_days"),
            PeriodSum("LOLE", "hours", risk.lost_hours, baseline.lost_hours, figure, "lole_hours"),
            PeriodSum(
                "Unserved energy", "MWh", risk.unserved_mwh, baseline.unserved_mwh, figure, "eue"
            ),
        ]
        return [index for index in indices if index.by_period]

    @cached_property
    def production_cost(self) -> PeriodSum | None:
        """The cost of serving the load, if the units have marginal costs."""
        if not self.case.units or not has_costs(self.case):
            return None
        return self._money("Production cost", production_costs, "production_cost")

    @cached_property
    def lost_profit(self) -> PeriodSum | None:
        """What the units would have earned while they are out, if the case has prices."""
        if not has_prices(self.case):
            return None
        return self._money("Lost profit", lost_profits, "lost_profit")

    @cached_property
    def start_costs(self) -> PeriodSum | None:
        """What the chosen starts cost, if the case gives that and does not call it a risk."""
        if has_work_costs(self.case):
            return self._money("Cost of the work", work_costs)
        if self.case.scenarios is None or self._has_scenario_risk:
            return None
        return self._money("Cost of the work", _start_costs)

    @property
    def money(self) -> list[PeriodSum]:
        """Those of the sums of money that the case has the data for."""
        return [each for each in (self.production_cost, self.lost_profit, self.start_costs) if each]

    def _money(
        self,
        name: str,
        by_period: Callable[[Case, Schedule], Iterable[SupportsFloat]],
        objective: str = "",
    ) -> PeriodSum:
        planned = list(map(float, by_period(self.case, self._planned)))
        baseline = list(map(float, by_period(self.case, self._baseline)))
        return PeriodSum(name, "", planned, baseline, money, objective)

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


def _start_costs(case: Case, schedule: Schedule) -> list[float]:
    return [period.mean for period in period_risks(case, schedule)]
