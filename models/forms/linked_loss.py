"""The risk of linked areas, as a cost for each period.

Where it is sampled, solvers see a sample of their own, which is the same for every plan. They never
see the evaluator's, so a plan cannot be fitted to the figure that is reported for it.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..bounds.arrays import Floats
from ..integer.problem import Problem
from ..reliability import Basis
from ..reliability.area_sets import least_loss
from ..reliability.linked import AIM, SOLVERS_STREAM, LinkedRisk, is_sampled
from ..reliability.states import MEASURES_OF, PEAKS, SYSTEM
from ..system import System
from .costs import PlacementCosts
from .period_costs import PeriodCosts, Running

# A sampled risk may lie below the true one, so the bound is lowered by this many standard errors.
ALLOWED_ERRORS = 5


class LinkedLoss(PeriodCosts):
    """The sum over periods of an expected loss, with links that limit and fail.

    Args:
        system: The case.
        basis: Which loads count.
        energy: Whether the loss is the MW short, and not only whether there are any.
    """

    description = "the risk of linked areas"

    def __init__(self, system: System, basis: Basis, energy: bool) -> None:
        super().__init__(system)
        self.basis = basis
        self.energy = energy
        self.exact = not is_sampled(system)
        self.risk = LinkedRisk(system, SOLVERS_STREAM)
        self._measure = MEASURES_OF[basis][energy]
        self._least: dict[int, float] = {}  # which the forms of all the years share

    @cached_property
    def in_service(self) -> Floats:
        """By period and part, the MW with only the known outages. A store has none."""
        grid = self.risk.grid
        return grid.in_service(self.system.known_outages.values()) * grid.generates

    @cached_property
    def taken(self) -> dict[int, dict[int, Floats]]:
        """For each movable task and each part of its asset, the MW that it takes by period."""
        return {task: self.risk.grid.taken_by(self.system.tasks[task]) for task in self.movable}

    def price(self, period: int, running: Running) -> float:
        """The period's loss: exact, or from a small sample."""
        left = self.in_service[period].copy()
        for task in running:
            for part, megawatts in self.taken[task].items():
                left[part] = max(left[part] - megawatts[period], 0.0)
        return float(self.risk.of_period(period, left)[SYSTEM, self._measure])

    def without_maintenance(self) -> tuple[Floats, Floats]:
        """With only the known outages, each period's loss and the chance that it has any."""
        means, _ = self.risk.figures(self.system.known_outages.values())
        return means[:, SYSTEM, self._measure], means[:, SYSTEM, PEAKS]

    def minorant(self) -> PlacementCosts:
        """A bound on the risk with only the known outages. Maintenance can only add to it."""
        for period in set(self.periods) - set(self._least):
            if self.exact:
                self._least[period] = self.period_cost(period, ())
            else:
                left = self.in_service[period]
                least = least_loss(self.risk.grid, period, left, self.basis, self.energy)
                self._least[period] = least * (1 - ALLOWED_ERRORS * AIM)
        free = np.zeros(self.horizon)
        costs = [dict.fromkeys(task.durations, free) for task in self.system.tasks]
        least = math.fsum(self._least[period] for period in self.periods)
        return PlacementCosts(costs, self.horizon, least)

    def bound(self, problem: Problem, most_lost: int) -> Fraction | None:
        """That of the minorant. A sample that finds no loss must not seem to meet a bound of 0."""
        bound = self.bound_by(self.minorant(), problem, most_lost)
        return bound if bound or self.exact else None
