"""The colony of one independent part: it sends out ants, and learns from what they bring back."""

import math
import queue
from dataclasses import dataclass

import numpy as np

from ...models import Monitor
from ...models.bounds.water_filling import WaterFilling
from ...models.integer.problem import Problem
from ..rng import new_stream
from . import columns as c
from .ant import Ant, clear, new_ant
from .construction import construct
from .pheromone import Pheromone
from .scales import measure
from .settings import Settings
from .tables import Floats, Ints, Packed
from .walk import walk

FIRST_STEPS = 30.0  # for each job; the first ants are quick, so that there is soon a schedule
GROWTH = 3
RESTART_ANTS = 32  # without a better schedule
PATIENCE = 200_000  # evaluations for each job without a better schedule, after which a run may end
SLICE_STEPS = 200_000  # between two looks at the clock


def usual_steps(jobs: int) -> float:
    """For each job. Many short walks serve a small fleet best, and a few long ones a large fleet."""
    return float(300 * max(1, jobs / 25) ** 2.5)


@dataclass(frozen=True)
class Trip:
    """What one ant is to do. It is fixed beforehand, so the result does not depend on which thread runs it."""

    number: int
    steps: int
    hot: float
    centre: float
    free_cut: float
    free_moves: float
    order: Ints
    trails: tuple[Floats, Floats]
    weights: Floats
    urgent_from: (
        float  # the share of the walk after which a feasible plan matters more than a good one
    )


@dataclass(frozen=True)
class Find:
    trip: int
    rank: tuple[float, float, float, float]  # excess, moves, the cut if it ranks first, cost
    plan: Ints
    evaluations: int
    evaluations_to_best: int
    weights: Floats

    @property
    def feasible(self) -> bool:
        return self.rank[0] == 0

    def beats(self, other: "Find | None") -> bool:
        return (
            other is None or (*self.rank[:3], self.rank[3] + 1e-13 * abs(self.rank[3])) < other.rank
        )


class Nest:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        keys: tuple[int, int],
        halt: Ints,
        monitor: Monitor,
    ) -> None:
        self.packed = Packed(problem)
        self.scales = measure(self.packed)
        self.best: Find | None = None
        self.halt, self._monitor = halt, monitor
        self.usual_steps = usual_steps(len(problem.jobs))
        self.patience = PATIENCE * len(problem.jobs)
        self._settings, self._keys = settings, keys
        self._pheromone = Pheromone(self.packed.tables, settings)
        self._chance = np.random.default_rng(new_stream(*keys))
        self._idle_ants: queue.SimpleQueue[Ant] = queue.SimpleQueue()
        self._weights = self.scales.weight_floors
        self._leader: Find | None = None  # the best since the last restart
        self._trips = self._restarted_at = self._stalled = 0
        self._steps_per_job = FIRST_STEPS
        self._reserve_bound = 0.0
        if problem.objective == "min_reserve":
            self._reserve_bound = -float(WaterFilling(problem).level(*problem.cut_range))

    def plan_trips(self, count: int) -> list[Trip]:
        trails = self._pheromone.appeal()
        return [self._plan_trip(trails) for _ in range(count)]

    def _plan_trip(self, trails: tuple[Floats, Floats]) -> Trip:
        self._trips += 1
        scales, chance, tables, leader = self.scales, self._chance, self.packed.tables, self._leader
        jobs, hot = len(tables.jobs), scales.hot
        if leader and leader.feasible:
            hot = scales.cold * (scales.hot / scales.cold) ** chance.uniform(0.45, 1)
        # An ant for which the leader's cut is free levels without being drawn to a smaller one that it cannot reach.
        free_cut = free_moves = 0.0
        reached = self._reserve_bound
        if leader and leader.feasible:
            cut = int(tables.modes[leader.plan[:, c.WAY], c.CUT].sum())
            free_cut = max(
                0, cut + (-math.inf, -1, 0, 0, 0, 1 - tables.cut_first)[chance.integers(6)]
            )
            free_moves = max(0, leader.rank[1] - (math.inf, 1, 0)[chance.integers(3)])
            reached = -leader.rank[3]
        centre = self.packed.centre
        if (
            tables.kind == c.SHORTFALL
        ):  # aim somewhere between one step more reserve and the most there can be
            centre = reached + 1 + max(0, self._reserve_bound - reached) * chance.random() ** 2
        order = np.argsort(np.arange(jobs) + chance.random(jobs) * jobs / 4).astype(np.int64)
        steps = int(self._steps_per_job * jobs) if self._settings.local_search else 0
        urgent_from = (
            0.85 if self.best and self.best.feasible else 0.5 - FIRST_STEPS / self._steps_per_job
        )
        return Trip(
            self._trips,
            steps,
            hot,
            centre,
            free_cut,
            free_moves,
            order,
            trails,
            self._weights,
            urgent_from,
        )

    def travel(self, trip: Trip) -> Find:
        """Build a schedule and improve it. Any number of threads may do this at once."""
        try:
            ant = self._idle_ants.get_nowait()
        except queue.Empty:
            ant = new_ant(self.packed)
        self.build(ant, trip, self.scales.greed * self._settings.beta)
        find = self.improve(ant, trip)
        self._idle_ants.put(ant)
        return find

    def build(self, ant: Ant, trip: Trip, greed: Floats) -> None:
        clear(ant, self.packed, trip.centre)
        ant.stream[:] = new_stream(*self._keys, trip.number)
        ant.weights[:] = trip.weights
        ant.sums[c.FREE_CUT : c.MOVE_PRICE + 1] = (
            trip.free_cut,
            trip.free_moves,
            self.scales.cut_price,
            self.scales.move_price,
        )
        construct(self.packed.tables, ant, trip.order, *trip.trails, greed)

    def walk(self, ant: Ant, style: int, steps: int, hot: float, cold: float) -> int:
        return walk(
            self.packed.tables, ant, self.scales.weight_floors, style, steps, hot, cold, self.halt
        )

    def improve(self, ant: Ant, trip: Trip) -> Find:
        """Cool over the trip's steps or, if the clock would cut them short, over the time that is left."""
        done, cooled, to_best, seconds = 0, 0.0, 0, max(self._monitor.seconds_left, 1e-9)
        ratio = self.scales.cold / trip.hot
        while True:
            steps = min(SLICE_STEPS, trip.steps - done)
            share = (done + steps) / max(trip.steps, 1)
            hurried = (
                1 - self._monitor.seconds_left / seconds if done and math.isfinite(seconds) else 0.0
            )
            goal = min(1.0, max(share, hurried / 0.95 if hurried > 0.05 else 0.0))
            ant.sums[c.BEST_AT] = -1
            ant.sums[c.URGENT_FROM] = (
                0 if cooled >= trip.urgent_from else trip.urgent_from * trip.steps - done
            )
            tried = self.walk(
                ant, c.EVERY_MOVE, steps, trip.hot * ratio**cooled, trip.hot * ratio**goal
            )
            to_best = to_best if ant.sums[c.BEST_AT] < 0 else done + int(ant.sums[c.BEST_AT])
            done, cooled = done + tried, goal
            if done >= trip.steps or self.halt[0]:
                ant.sums[c.BEST_AT] = to_best
                return collect(ant, trip.number, 1 + done)

    def learn(self, finds: list[Find]) -> None:
        winner = min(finds, key=lambda find: find.rank)
        if winner.beats(self.best):
            self.best = winner
        if winner.trip <= self._restarted_at:
            return
        self._stalled += len(finds)
        if self._leader is None or winner.beats(self._leader):
            self._leader, self._stalled = winner, 0
        self._weights = np.sqrt(winner.weights * self.scales.weight_floors)
        if self._steps_per_job < self.usual_steps:
            # Each batch walks further than the last, so what the earlier ones found is no guide.
            self._steps_per_job = min(GROWTH * self._steps_per_job, self.usual_steps)
            self._pheromone.reset()
        self._pheromone.reinforce([winner.plan, self._leader.plan])
        if self._stalled >= RESTART_ANTS:
            self._pheromone.reset()
            self._leader, self._stalled, self._restarted_at = None, 0, self._trips
            self._steps_per_job = min(self._steps_per_job * 1.3, 4 * self.usual_steps)


def collect(ant: Ant, trip: int, evaluations: int) -> Find:
    """The best feasible plan of the ant's walk or, failing that, where it ended."""
    sums = ant.sums.tolist()
    if math.isfinite(sums[c.BEST_COST]):
        rank, plan = (0.0, sums[c.BEST_MOVES], sums[c.BEST_CUT], sums[c.BEST_COST]), ant.best
    else:
        rank, plan = (sums[c.EXCESS], sums[c.MOVES], sums[c.TOTAL_CUT], sums[c.LEVEL]), ant.plan
    return Find(trip, rank, plan.copy(), evaluations, 1 + int(sums[c.BEST_AT]), ant.weights.copy())
