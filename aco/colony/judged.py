"""A nest for an objective that can only be asked about a whole schedule: LOLE, or a user's own function."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...models import Case, InputError, Monitor
from ...models.integer.problem import Problem
from ...models.integer.translate import to_schedule
from ..rng import new_stream
from . import columns as c
from .ant import Ant
from .lole import LoleJudge
from .nest import Find, Nest, Trip, collect
from .settings import Settings
from .tables import Ints
from .wander import take_back, wander

REPAIR_STEPS = 20  # for each job, in each of the rounds below
REPAIR_ROUNDS = 30
LEVELLING_STEPS = 300  # for each job
JUDGED_SHARE = 0.1  # of a trip's steps, as each now costs a call of the objective
HEAT = 0.05  # the first temperature, as a share of the mean worsening that a move brings


class JudgedNest(Nest):
    """The compiled search only supplies feasible schedules and neighbours. An evaluation is a call of the objective."""

    def __init__(
        self,
        case: Case,
        problem: Problem,
        settings: Settings,
        keys: tuple[int, int],
        halt: Ints,
        monitor: Monitor,
    ) -> None:
        super().__init__(problem, settings, keys, halt, monitor)
        self._case = case
        self._lole = LoleJudge(case, self.packed) if case.objective == "lole" else None
        self.patience = len(problem.jobs) * (5000 if self._lole else 1000)

    def plan_trips(self, count: int) -> list[Trip]:
        return [
            replace(trip, steps=int(trip.steps * JUDGED_SHARE))
            for trip in super().plan_trips(count)
        ]

    def improve(self, ant: Ant, trip: Trip) -> Find:
        jobs, scales = len(trip.order), self.scales
        if trip.number % 8 == 1:  # a level reserve is a fair guess at what the objective wants
            self.walk(ant, c.EVERY_MOVE, LEVELLING_STEPS * jobs, scales.hot, scales.cold)
        ant.sums[c.URGENT_FROM] = 0
        for _ in range(REPAIR_ROUNDS):
            if ant.sums[c.EXCESS] > 0:
                self.walk(ant, c.EVERY_MOVE, REPAIR_STEPS * jobs, scales.cold, scales.cold)
        if ant.sums[c.EXCESS] > 0:
            ant.sums[c.BEST_COST] = math.inf
            return collect(ant, trip.number, trip.steps + 1)
        return self._anneal(ant, trip, self._lole.for_one_ant() if self._lole else self._ask_user)

    def _anneal(self, ant: Ant, trip: Trip, judge: Callable[[Ints], float]) -> Find:
        tables, chance = (
            self.packed.tables,
            np.random.default_rng(new_stream(*self._keys, trip.number, 1)),
        )

        def rank() -> tuple[float, float, float, float]:
            cut, level = ant.sums[c.TOTAL_CUT], judge(ant.plan)
            cost = level * (cut + 1) if self._lole and not tables.cut_first else level
            return 0.0, ant.sums[c.MOVES], cut if tables.cut_first else 0.0, cost

        current = rank()
        best = Find(trip.number, current, ant.plan.copy(), 1, 1, ant.weights.copy())
        worsening, step = 0.0, 0
        while step < trip.steps and not self.halt[0]:
            step += 1
            if not (count := wander(tables, ant)):
                continue
            tried = rank()
            worsening += (
                min(abs(tried[3] - current[3]), 10 * worsening or math.inf) - worsening
            ) / min(step, 50)
            tolerance = HEAT * worsening * (1 - step / trip.steps) ** 2 * chance.exponential()
            if (*tried[:3], tried[3] - tolerance) > current:
                take_back(tables, ant, count)
                continue
            current = tried
            if current < best.rank:
                best = replace(
                    best, rank=current, plan=ant.plan.copy(), evaluations_to_best=step + 1
                )
        return replace(best, evaluations=step + 1)

    def _ask_user(self, plan: Ints) -> float:
        assert callable(self._case.objective)
        value = float(self._case.objective(to_schedule(self._case, self.packed.unpack(plan))))
        if not math.isfinite(value):
            raise InputError(
                f"the objective function returned {value}; it must return a finite number"
            )
        return value
