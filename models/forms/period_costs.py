"""Any cost for each period that Python can give, with its planes if it is convex.

The colony asks for values, and remembers them. The engines get an outer approximation: each period
costs at least each of its planes, and a plane is added wherever a model has undervalued a solution.
"""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..availability import megawatts_out, megawatts_out_by_unit, reserves
from ..bounds.arrays import Floats
from ..errors import DeclinedError
from ..integer.problem import Problem
from ..integer.time_indexed import Assignment, JobPlacement
from ..objectives import PeriodCost
from ..schedule import Outage
from ..system import System
from ..terms.goal import Allowance, Amount, PeakTerm, Terms
from ..terms.subproblem import Subproblem
from .costs import CostForm, PlacementCosts, fine_step

MOST_REMEMBERED = 200_000  # values
MOST_PLANES = 40  # of a period, from relaxations; those of whole plans all stay
USUAL_PLANES = 10
PLANE_TOLERANCE = 1e-9  # of a period's cost, by which rounding may lift a plane above it

Running = Mapping[int, float]  # how far each task runs in a period, from 0 to 1, by its position


class Plane(NamedTuple):
    """A period costs at least `intercept` plus the slope of each task that runs in it."""

    intercept: float
    slopes: Mapping[int, float]

    @classmethod
    def through(cls, value: float, running: Running, slopes: Mapping[int, float]) -> "Plane":
        """The plane with these slopes that has this value at one point."""
        rise = [slopes.get(task, 0.0) * share for task, share in running.items()]
        return cls(value - math.fsum(rise), slopes)

    def at(self, tasks: Iterable[int]) -> float:
        """Its value where these tasks run."""
        return math.fsum([self.intercept, *(self.slopes.get(task, 0.0) for task in tasks)])


class PeriodCosts(CostForm):
    """The sum over the periods of `price`, with the known outages always out.

    A subclass gives `price` and, if that is convex, `plane` and `has_terms`.

    Args:
        system: The case.
        placement_costs: What the placements cost by themselves, if anything.

    Attributes:
        movable: The positions of the tasks that are no known outages.
        surveyed: For each period, planes that every model is to state.
    """

    description = "a cost for each period that has no planes"
    has_lazy_planes = True

    def __init__(self, system: System, placement_costs: PlacementCosts | None = None) -> None:
        super().__init__(system.periods, placement_costs)
        self.system = system
        known = system.known_outages
        self.movable = [index for index, task in enumerate(system.tasks) if task.name not in known]
        self.surveyed: dict[int, list[Plane]] = {}
        self._values: dict[tuple[int, frozenset[int]], float] = {}
        self._planes: dict[int, dict[frozenset[tuple[int, float]], Plane]] = defaultdict(dict)

    @abstractmethod
    def price(self, period: int, running: Running) -> float:
        """What a period costs while some of the movable tasks run."""

    def plane(self, period: int, running: Running) -> Plane:
        """A plane that touches `price` here, and lies above it for no set of tasks."""
        raise NotImplementedError

    def period_cost(self, period: int, tasks: Iterable[int]) -> float:
        """`price` for whole tasks, which is asked once about each set of them."""
        key = period, frozenset(tasks) & self._is_movable
        if key not in self._values:
            if len(self._values) >= MOST_REMEMBERED:
                self._values.clear()
            self._values[key] = self.price(period, dict.fromkeys(sorted(key[1]), 1.0))
        return self._values[key]

    def value(self, placements: Assignment) -> float:
        """The periods' costs, and the placements' own."""
        running = self.running(placements)
        costs = [self.period_cost(period, running[period]) for period in self.periods]
        return math.fsum([*costs, self.own_value(placements)])

    def minorant(self) -> PlacementCosts | None:
        """The planes at the point where each task is spread evenly over its window."""
        return self._planes_at(self._even_spread) if self.has_terms else None

    def bound(self, problem: Problem, most_lost: int) -> Fraction | None:
        """The better of the bounds by that minorant and by the planes with nothing out."""
        if not problem.jobs:
            return self.base_objective(problem, [])
        spread = super().bound(problem, most_lost)
        if spread is None:
            return None
        return max(spread, self.bound_by(self._planes_at(self._whole({})), problem, most_lost))

    def subgradient(self, placements: Assignment) -> PlacementCosts | None:
        """The planes at these placements."""
        return self._planes_at(self._whole(placements)) if self.has_terms else None

    def term_count(self, problem: Problem) -> int:
        """Each plane has a coefficient for every placement that occupies its period."""
        return USUAL_PLANES * self.occupied(problem) * len(self.periods) // self.horizon

    @staticmethod
    def occupied(problem: Problem) -> int:
        """The periods that all the placements occupy."""
        return sum(len(mode.starts) * mode.duration for job in problem.jobs for mode in job.modes)

    def first_planes(self) -> list[Plane]:
        """Each period's plane where every task is spread evenly over its window."""
        return [self._plane(period, self._even_spread[period]) for period in self.periods]

    def tabulate(self, planes: Iterable[Plane]) -> tuple[Floats, Floats]:
        """A plane for each period that counts, as intercepts and slopes by period and task."""
        intercepts, slopes = (
            np.zeros(self.horizon),
            np.zeros((self.horizon, len(self.system.tasks))),
        )
        for period, plane in zip(self.periods, planes, strict=True):
            intercepts[period] = plane.intercept
            slopes[period, list(plane.slopes)] = list(plane.slopes.values())
        return intercepts, slopes

    def as_placement_costs(self, planes: Iterable[Plane]) -> PlacementCosts:
        """The same planes as costs of the placements, with the placements' own."""
        intercepts, slopes = self.tabulate(planes)
        durations = [task.durations for task in self.system.tasks]
        return self.with_own_costs(PlacementCosts.from_periods(slopes.T, durations, intercepts))

    def terms(self, subproblem: Subproblem) -> Terms:
        """Each period's plane at the latest relaxation, and the most by which another passes it.

        Raises:
            DeclinedError: If the model must be exact, or if a plane proves to lie above the cost.
        """
        if subproblem.exact:
            raise DeclinedError(
                "a cost of linked areas or stores, a cost of your own or a cap on risk is solved "
                "in rounds, and fits no single model file"
            )
        centre = self._even_spread
        if subproblem.relaxed is not None:
            centre = self._shares(subproblem.problem, subproblem.relaxed)
        plans = [self._whole(plan) for plan in subproblem.known_plans]
        planes = {
            period: self._planes_of(period, centre[period], [plan[period] for plan in plans])
            for period in self.periods
        }
        slopes = (each.slopes.values() for own in planes.values() for each in own)
        step = fine_step(max((abs(slope) for each in slopes for slope in each), default=0.0))
        terms = Terms(subproblem, Fraction(step), from_floats=True)
        for period, own in planes.items():
            _add_planes(terms, subproblem, subproblem.in_progress[period], own)
        return self.add_own_terms(terms)

    def _planes_of(self, period: int, centre: Running, plans: list[Running]) -> list[Plane]:
        """The planes that a model states for a period, the one at the centre first."""
        wanted = [self._plane(period, running) for running in (centre, {}, *plans)]
        earlier = list(self._planes[period].values())[-MOST_PLANES:]
        earlier += self.surveyed.get(period, [])
        planes = list({id(plane): plane for plane in (*wanted, *earlier)}.values())
        for running in ({}, *plans):
            cost = self.period_cost(period, running)
            for plane in planes:
                if plane.at(running) > cost + PLANE_TOLERANCE * (abs(cost) + abs(plane.intercept)):
                    raise DeclinedError(
                        f"a plane lies above the cost of period {period + 1}, so it is not convex"
                    )
        return planes

    def _plane(self, period: int, running: Running) -> Plane:
        key = frozenset(running.items())
        if key not in self._planes[period]:
            self._planes[period][key] = self.plane(period, running)
        return self._planes[period][key]

    def _planes_at(self, running: list[Running]) -> PlacementCosts:
        return self.as_placement_costs(self._plane(each, running[each]) for each in self.periods)

    def _whole(self, placements: Assignment) -> list[Running]:
        running = (sorted(self._is_movable.intersection(each)) for each in self.running(placements))
        return [dict.fromkeys(tasks, 1.0) for tasks in running]

    def _shares(self, problem: Problem, taken: Mapping[JobPlacement, float]) -> list[Running]:
        """How far each task runs in each period, when each placement is taken so far."""
        shares: list[dict[int, float]] = [defaultdict(float) for _ in range(self.horizon)]
        for placed, count in taken.items():
            job = problem.jobs[placed.job]
            for task in self._is_movable.intersection(job.tasks) if count > 0 else ():
                for period in range(placed.start, placed.end):
                    shares[period][task] = min(shares[period][task] + count / job.count, 1.0)
        return [dict(each) for each in shares]

    @cached_property
    def _even_spread(self) -> list[Running]:
        shares: list[dict[int, float]] = [{} for _ in range(self.horizon)]
        for index in self.movable:
            task = self.system.tasks[index]
            window = self.system.window(task)
            for period in window:
                shares[period - 1][index] = min(task.duration / len(window), 1.0)
        return list(shares)

    @cached_property
    def _is_movable(self) -> frozenset[int]:
        return frozenset(self.movable)


def _add_planes(
    terms: Terms, subproblem: Subproblem, running: list[JobPlacement], planes: list[Plane]
) -> None:
    """Add one period's cost: its first plane, and a peak over how far each other is above that."""
    jobs, step = subproblem.problem.jobs, float(terms.step)
    tasks = {placed.job: jobs[placed.job].tasks[0] for placed in running}

    def whole_slopes(plane: Plane) -> dict[int, int]:
        return {job: math.floor(plane.slopes.get(task, 0.0) / step) for job, task in tasks.items()}

    first, *others = planes
    base = whole_slopes(first)
    terms.constant += Fraction(first.intercept)
    terms.add_linear(1, ((base[placed.job], placed) for placed in running))
    allowances = {}
    for plane in others:
        rises = {job: slope - base[job] for job, slope in whole_slopes(plane).items()}
        low = sum(jobs[job].count * min(rise, 0) for job, rise in rises.items())
        high = sum(jobs[job].count * max(rise, 0) for job, rise in rises.items())
        free = math.ceil((Fraction(first.intercept) - Fraction(plane.intercept)) / terms.step)
        if high > free:
            amount = [(rises[placed.job], placed) for placed in running if rises[placed.job]]
            allowances[free, *rises.values()] = Allowance(Amount(amount, low, high), free)
    if allowances:
        terms.peaks.append(PeakTerm(1, list(allowances.values())))


class OutageCosts(PeriodCosts):
    """A `PeriodCost`, which knows of units and their MW out, and not of tasks.

    Args:
        system: The case.
        cost: The cost of one period.
    """

    def __init__(self, system: System, cost: PeriodCost) -> None:
        super().__init__(system)
        self._cost = cost
        self._known: list[dict[str, float]] = [{} for _ in range(system.periods)]
        for name, out in megawatts_out_by_unit(system, system.known_outages.values()).items():
            for period, lost in out.items():
                self._known[period - 1][name] = float(lost)
        self.has_terms = cost.plane(1, self._out_mw(0, {})) is not None

    def price(self, period: int, running: Running) -> float:
        """The cost of the MW that these tasks take out."""
        return float(self._cost.checked_value(period + 1, self._out_mw(period, running)))

    def plane(self, period: int, running: Running) -> Plane:
        """The slope of each task's unit, times the MW that the task takes."""
        out = self._out_mw(period, running)
        by_unit = self._cost.plane(period + 1, out)
        if by_unit is None or not all(map(math.isfinite, by_unit.values())):
            raise DeclinedError(f"the cost of period {period + 1} has no plane with finite slopes")
        tasks = self.system.tasks
        slopes = {
            index: by_unit[tasks[index].unit] * self._lost(index, period)
            for index in self.movable
            if tasks[index].unit in by_unit
        }
        # Tasks that together would take more than their unit has are counted at what it has.
        beyond = sum(slope * running.get(index, 0.0) for index, slope in slopes.items())
        known = self._known[period]
        taken = sum(
            slope * (out.get(name, 0) - known.get(name, 0)) for name, slope in by_unit.items()
        )
        return Plane.through(self.price(period, running) + beyond - taken, running, slopes)

    def _lost(self, task: int, period: int) -> float:
        return float(self.system.lost_mw(self.system.tasks[task], period + 1))

    def _out_mw(self, period: int, running: Running) -> dict[str, float]:
        out = dict(self._known[period])
        for task, share in running.items():
            unit = self.system.tasks[task].unit
            rating = float(self.system.rating_mw(unit, period + 1))
            out[unit] = min(out.get(unit, 0.0) + share * self._lost(task, period), rating)
        return {name: lost for name, lost in out.items() if lost}


class ReserveCosts(PeriodCosts):
    """`ssr` or `lvl` in floats, as a cap needs them beside another objective.

    Args:
        system: The case.
        mean: For `lvl`, the mean reserve in MW, which no plan may change. None is `ssr`.
    """

    has_terms = True

    def __init__(self, system: System, mean: Fraction | None) -> None:
        super().__init__(system)
        self._mean = None if mean is None else float(mean)
        self._reserves = np.array(reserves(system, system.known_outages.values()), float)
        self._lost = {}
        for index in self.movable:
            task = system.tasks[index]
            always = Outage(task.unit, 1, system.periods, task.name)
            self._lost[index] = list(map(float, megawatts_out(system, [always], firm=True)))

    def price(self, period: int, running: Running) -> float:
        """The square of the reserve, or its share of the mean deviation."""
        reserve = self._reserve(period, running)
        return reserve**2 if self._mean is None else abs(reserve - self._mean) / self.horizon

    def plane(self, period: int, running: Running) -> Plane:
        """The tangent."""
        reserve = self._reserve(period, running)
        slope = -2 * reserve
        if self._mean is not None:
            slope = math.copysign(1 / self.horizon, self._mean - reserve)
        slopes = {task: slope * lost[period] for task, lost in self._lost.items()}
        return Plane.through(self.price(period, running), running, slopes)

    def _reserve(self, period: int, running: Running) -> float:
        lost = (share * self._lost[task][period] for task, share in running.items())
        return float(self._reserves[period]) - math.fsum(lost)
