"""The immutable statement of one scheduling problem."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from .lattice import exact
from .objectives import OBJECTIVES, Objective, PeriodCost, SumOverPeriods, find_objective
from .schedule import Schedule
from .system import System

CUT_POLICIES = ("product", "least")


class Cap(NamedTuple):
    """The most that one measure may come to in some periods.

    Attributes:
        measure: The objective whose shares are summed.
        limit: The most.
        periods: Those of one calendar year, or the whole horizon.
        year: That year, if it is one.
    """

    measure: SumOverPeriods
    limit: Fraction
    periods: range
    year: int | None = None


@dataclass(frozen=True, repr=False)
class Case(System):
    """A fleet, its tasks, its load, its rules and an objective.

    A case never changes; make another with `dataclasses.replace`. Numbers may be given as floats,
    strings or fractions, and are kept as exact decimals.

    Args:
        name: What messages and results call it.
        units: The fleet.
        tasks: The maintenance that is due.
        load_mw: Each period's peak net load. Its length is the number of periods.
        objective: The name of an objective, or a `PeriodCost` or function of a schedule to
            minimise.
        title: Any text, for the report.
        cut_policy: How shortening and deferral count: "product" multiplies the objective by
            (lost work + 1), and "least" seeks the least lost work first.
        caps: The most that each of some objectives may be, by its name: in each calendar year of a
            dated case that is longer than a year, and otherwise over the horizon.
        reserve_margin: The least reserve, as a share of the load.
        min_reserve_mw: The least reserve of each period, or nothing for none.
        resources: The limited things that outages need.
        precedences: The tasks that must follow others.
        groups: The units that may not all be out at once.
        blackouts: The no-outage periods.
        areas: The parts of the system that need a reserve of their own.
        period: The length of a period, "day" or "week", if it is known.
        start_date: The first day of period 1.
        replan: An earlier schedule to stay close to, and the present period.
        chronology: The load, renewable output and price within each period.
        load_uncertainty: The load's standard deviation as a share of it, for the risk.
        value_of_lost_load: Money for each MWh that is not served, for the production cost.
        scenarios: What each outage costs in each scenario, for the objective `scenario_risk`.
        ratings: The capacities that differ by period.
        links: The transfer limits between the areas. Without any, the system is one bus.
    """

    objective: str | PeriodCost | Callable[[Schedule], float] = "ssr"
    _: KW_ONLY
    cut_policy: str = "product"
    caps: tuple[tuple[str, Fraction], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        caps = [(name, exact(limit)) for name, limit in dict(self.caps).items()]
        object.__setattr__(self, "caps", tuple(caps))

    def __repr__(self) -> str:
        size = f"{len(self.units)} units, {self.periods} periods"
        return f"<Case {self.name}: {size}, {self.objective_name}>"

    @cached_property
    def goal(self) -> Objective:
        """The object behind `objective`, which knows its value, unit and sense."""
        return find_objective(self.objective)

    @property
    def objective_name(self) -> str:
        """The name of the objective, or "custom" for a function."""
        if isinstance(self.objective, str):
            return self.objective
        return self.goal.name

    @property
    def maximise(self) -> bool:
        """Whether a greater objective is a better one."""
        return self.goal.maximise

    @property
    def cut_first(self) -> bool:
        """Whether the least lost work is sought first, before the objective counts."""
        return self.cut_policy == "least" or self.goal.lost_work_first

    @cached_property
    def measures(self) -> tuple[Objective, ...]:
        """The objective, and then each that is capped."""
        return (self.goal, *(OBJECTIVES[name] for name, _ in self.caps))

    def yearly_caps(self) -> Iterator[Cap]:
        """Each cap, once for each calendar year in which it holds."""
        horizon = range(1, self.periods + 1)
        for name, limit in self.caps:
            measure = OBJECTIVES[name]
            assert isinstance(measure, SumOverPeriods)
            if not self.calendar_years:
                yield Cap(measure, limit, horizon)
            for year, periods in self.calendar_years.items():
                yield Cap(measure, limit, periods, year)

    def essentials(self) -> "Case":
        """The case without the readings and costs that its objective and rules never look at.

        Two cases with the same essentials are the same problem to every solver.
        """
        units, tasks, chronology = self.units, self.tasks, self.chronology
        if not self.links and not any(each.reads_chronology(self) for each in self.measures):
            chronology = None
        if not any(each.reads_costs for each in self.measures):
            units = tuple(replace(unit, marginal_cost=None) for unit in units)
        unread: dict[str, Any] = {"remarks": (), "requested_date": None}
        unread |= {"overrun_chance": 0, "overrun": 0}
        if not any(each.reads_requests for each in self.measures):
            unread |= {"requested_start": None, "request_weight": 1}
        if not any(each.reads_work_costs for each in self.measures):
            unread |= {"cost": 0, "start_costs": ()}
        tasks = tuple(replace(task, **unread) for task in tasks)
        return replace(self, units=units, tasks=tasks, chronology=chronology)
