"""The cost of dispatch over links and stores: each period is a linear programme.

Its least cost is convex in the limits that the tasks take away, and any prices of the areas and the
stores give a plane under it, by weak duality. A task that runs in part takes that part of all its
unit's limits, the energy as well as the MW, which is exact for whole tasks and tight between them.
"""

import math
import threading
import time
from collections.abc import Hashable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..availability import megawatts_out_by_unit
from ..bounds.arrays import Floats, Ints
from ..system import System
from ..terms.goal import Terms
from ..terms.subproblem import RootRelaxation, Subproblem
from .costs import PlacementCosts
from .form import Report, ShouldStop
from .period_costs import PeriodCosts, Plane, Running

if TYPE_CHECKING:
    from ..grid.flow_model import Flow, FlowModel

ROUNDING = 2e-11  # of a plane's terms: more than floats, and the evaluator's digits, can lose
SLIVER = 1e-5  # of a store that is out, which stays so that its prices say what it is worth
MOST_KEPT_BYTES = 300_000_000  # of the periods' last solutions

CLIMBING_SHARE = 0.6  # of a survey's time
ENGINE_ROUNDS = 64  # of the relaxation
MOST_SAMPLES = 36  # planes of a period, for an engine
SAMPLED_TERMS = 450_000  # of an engine's model, at most
SAMPLED_TERMS_A_SECOND = 10_000  # of its time

SHIFT = 2  # periods
EXPLORED_READINGS = 1_000_000  # of an area, that are dispatched beside one plan
EXPLORED_PLANES = 4  # that one plan adds to a period
UNDERVALUED = 1e-6  # of a period's cost


class DispatchCosts(PeriodCosts):
    """The least cost of each period's dispatch. See `PeriodCosts` for the arguments.

    Attributes:
        relaxed: The planes of the continuous relaxation, once that has been solved.
    """

    description = "a cost of dispatch over links and stores"
    has_terms = True

    def __init__(self, system: System, placement_costs: PlacementCosts | None = None) -> None:
        super().__init__(system, placement_costs)
        self._explored: set[tuple[frozenset[int], ...]] = set()
        self.relaxed: PlacementCosts | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_dispatch"}

    def price(self, period: int, running: Running) -> float:
        """The mean over the weather years."""
        return self._dispatch.cost(period, running)

    def plane(self, period: int, running: Running) -> Plane:
        """Each task costs what the limits that it takes would have earned at the prices here."""
        return self._dispatch.plane(period, running)

    def signature(self, task: int) -> Hashable:
        """The place and the cost of the task's unit or link, and what the task takes of it."""
        name = self.system.tasks[task].unit
        link, unit = self.system.link_by_name.get(name), self.system.unit_by_name.get(name)
        place: Hashable = task
        if link and link.reverse_mw is None:
            place = link.from_area, link.to_area
        elif unit and not unit.is_store and unit.period_energy_mwh is None:
            place = unit.area, unit.marginal_cost
        own = self.placement_costs and self.placement_costs.signature(task)
        return place, self._dispatch.losses[:, task].tobytes(), task in self.movable, own

    def minorant(self) -> PlacementCosts | None:
        """The relaxation's planes, or else the first ones."""
        return self.relaxed or super().minorant()

    def relax(
        self, subproblem: Subproblem, seconds: float, should_stop: ShouldStop, report: Report
    ) -> RootRelaxation | None:
        """The continuous relaxation. It knows no caps, so under those an engine's root follows."""
        terms = min(SAMPLED_TERMS, SAMPLED_TERMS_A_SECOND * seconds)
        samples = min(int(terms / max(self.occupied(subproblem.problem), 1)), MOST_SAMPLES)
        root = self.survey(subproblem, ENGINE_ROUNDS, samples, seconds, should_stop, report)
        return None if subproblem.problem.caps else root

    def survey(
        self,
        subproblem: Subproblem,
        rounds: int,
        samples: int,
        seconds: float,
        should_stop: ShouldStop,
        report: Report = lambda bound: None,
    ) -> RootRelaxation | None:
        """Solve the continuous relaxation, and take planes at plans that are drawn from it.

        Good plans lie near the relaxation's solution, so these planes follow the cost where it
        matters. They become the form's `surveyed`.

        Args:
            subproblem: The plans.
            rounds: Of the relaxation.
            samples: The number of plans.
            seconds: The time for both, which cuts them short.
            should_stop: Ends both at once.
            report: Is given each better bound.
        """
        from .plane_relaxation import PlaneRelaxation  # which imports SciPy

        deadline = time.monotonic() + seconds
        relaxation = PlaneRelaxation.of(subproblem, self)
        if relaxation is None:
            return None
        root = relaxation.climb(rounds, CLIMBING_SHARE * seconds, should_stop, report)
        self.relaxed = relaxation.minorant()
        drawn = relaxation.sample(samples, lambda: should_stop() or time.monotonic() > deadline)
        planes = [relaxation.planes(), *drawn]
        self.surveyed = dict(zip(self.periods, map(list, zip(*planes, strict=True)), strict=True))
        return root

    def terms(self, subproblem: Subproblem) -> Terms:
        """The planes so far, and new ones beside each plan that was not known before.

        A model that has undervalued some outages together would next try them a little earlier or
        later, and a solve of it takes far longer than these planes do.
        """
        for plan in subproblem.known_plans if self.surveyed else ():
            running = tuple(map(frozenset, self._whole(plan)))
            if running not in self._explored:
                self._explored.add(running)
                for period in self.periods:
                    self._explore(period, running)
        return super().terms(subproblem)

    def _explore(self, period: int, running: tuple[frozenset[int], ...]) -> None:
        """Add planes at the most undervalued sets of tasks that small shifts bring to a period."""
        own = running[period]
        near = running[max(period - SHIFT, 0) : period + SHIFT + 1]
        toggled = (own ^ {task} for task in sorted(own.union(*near)))
        sets = list(dict.fromkeys([*near, *toggled]))[
            : EXPLORED_READINGS // self._dispatch.readings
        ]
        planes = self.surveyed[period]
        shortfalls = {
            tasks: self.period_cost(period, tasks) - max(plane.at(tasks) for plane in planes)
            for tasks in sets
        }
        for tasks in sorted(sets, key=shortfalls.__getitem__, reverse=True)[:EXPLORED_PLANES]:
            if shortfalls[tasks] > UNDERVALUED * abs(self.period_cost(period, tasks)):
                planes.append(self.plane(period, dict.fromkeys(sorted(tasks), 1.0)))

    @cached_property
    def _dispatch(self) -> "_Dispatch":
        return _Dispatch(self.system, self.movable)


class _Dispatch:
    """Solves each period from its last solution, with the known outages out.

    Attributes:
        readings: How many there are, of all the areas.
        losses: By period and task, the limits that the task takes.
    """

    def __init__(self, system: System, movable: list[int]) -> None:
        from ..grid.dispatch import flow_model  # which loads compiled code

        self._model: FlowModel = flow_model(system)
        known: list[list[tuple[str, Fraction]]] = [[] for _ in range(system.periods)]
        for name, out in megawatts_out_by_unit(system, system.known_outages.values()).items():
            for period, lost in out.items():
                known[period - 1].append((name, lost))
        self._limits = [self._model.limits(*each) for each in enumerate(known)]
        self.readings = sum(loads.size for loads in self._model.loads)
        self._rows = np.array([self._model.row_of[task.unit] for task in system.tasks], int)

        self.losses = np.zeros((system.periods, len(system.tasks), self._limits[0].shape[1]))
        may_run = np.zeros(self.losses.shape[:2], bool)
        for index in movable:
            task = system.tasks[index]
            for periods, rating in system.rated_stretches(task.unit):
                whole, left = (
                    self._model.row(task.unit, mw) for mw in (rating, rating - task.takes(rating))
                )
                self.losses[periods.start - 1 : periods.stop - 1, index] = whole - left
            window = system.window(task)
            may_run[window.start - 1 : window.stop - 1, index] = True
        self._candidates: list[Ints] = list(map(np.flatnonzero, may_run))
        self._kept: dict[int, list[Flow]] = {}
        self._kept_bytes = 0
        self._lock = threading.Lock()

    def cost(self, period: int, running: Running) -> float:
        """A period's cost while each task runs so far."""
        with self._lock:
            costs, _ = self._solve(period, running, sliver=0.0)
        return math.fsum(costs) / len(costs)

    def plane(self, period: int, running: Running) -> Plane:
        """A plane under that cost, which all but touches it here."""
        with self._lock:
            _, flows = self._solve(period, running, SLIVER)
            paid, earnings = self._model.plane(period, flows)
        earned = float(np.sum(earnings * self._limits[period]))
        tasks = self._candidates[period]
        slopes = np.sum(earnings[self._rows[tasks]] * self.losses[period, tasks], axis=1)
        intercept = paid - earned - ROUNDING * (abs(paid) + earned)
        return Plane(intercept, dict(zip(tasks.tolist(), slopes.tolist(), strict=True)))

    def _solve(
        self, period: int, running: Running, sliver: float
    ) -> tuple[list[float], "list[Flow]"]:
        from ..grid.flow_model import STORED_MWH

        tasks = np.fromiter(running, int, len(running))
        losses = self.losses[period, tasks]
        shares = np.fromiter(running.values(), float, len(running))
        shares[losses[:, STORED_MWH:].any(axis=1)] *= 1 - sliver
        limits: Floats = self._limits[period].copy()
        np.subtract.at(limits, self._rows[tasks], shares[:, None] * losses)

        flows = self._kept.get(period, [])
        costs = self._model.dispatch(period, limits.clip(0), flows)
        if period not in self._kept and self._kept_bytes < MOST_KEPT_BYTES:
            self._kept[period] = flows
            self._kept_bytes += sum(flow.nbytes for flow in flows)
        return costs, flows
