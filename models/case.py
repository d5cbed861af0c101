"""The immutable statement of one scheduling problem."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property

from .objectives import Objective, find_objective
from .schedule import Schedule
from .system import System

CUT_POLICIES = ("product", "least")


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
        objective: The name of an objective, or a function of a schedule to minimise.
        title: Any text, for the report.
        cut_policy: How shortening and deferral count: "product" multiplies the objective by
            (cut + 1), and "least" seeks the least cut first.
        reserve_margin: The least reserve, as a share of the load.
        min_reserve_mw: The least reserve of each period, or nothing for none.
        resources: The limited things that outages need.
        precedences: The tasks that must follow others.
        groups: The units that may not all be out at once.
        blackouts: The periods without outages.
        areas: The parts of the system that need a reserve of their own.
        period: The length of a period, "day" or "week", if it is known.
        start_date: The first day of period 1.
        replan: An earlier schedule to stay close to, and the present period.
        chronology: The load, renewable output and price within each period.
        load_uncertainty: The load's standard deviation as a share of it, for the risk.
        value_of_lost_load: Money for each MWh that is not served, for the production cost.
        scenarios: What each outage costs in each scenario, for the objective `scenario_risk`.
    """

    objective: str | Callable[[Schedule], float] = "ssr"
    _: KW_ONLY
    cut_policy: str = "product"

    def __repr__(self) -> str:
        size = f"{len(self.units)} units, {self.periods} periods"
        return f"<Case {self.name}: {size}, {self.objective_name}>"

    @cached_property
    def goal(self) -> Objective:
        """The object behind `objective`, which knows its value, unit, sense and solver form."""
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
        """Whether the least cut is sought first, before the objective counts."""
        return self.cut_policy == "least" or self.goal.cut_first

    def essentials(self) -> "Case":
        """The case without the readings and costs that its objective never looks at.

        Two cases with the same essentials are the same problem to every solver.
        """
        case = self
        if not self.goal.reads_chronology(self):
            case = replace(case, chronology=None)
        if not self.goal.reads_costs:
            units = tuple(replace(unit, marginal_cost=None) for unit in self.units)
            case = replace(case, units=units)
        if not self.goal.reads_requests:
            unasked = [
                replace(task, requested_start=None, request_weight=Fraction(1))
                for task in self.tasks
            ]
            case = replace(case, tasks=tuple(unasked))
        return case
