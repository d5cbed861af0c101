"""Two heuristics without pheromone, on the same compiled costs as the colony, for fair comparisons."""

import math
from dataclasses import replace

import numpy as np

from ...models import Answer, Monitor
from ...models.integer.presolve import without_idle_rows
from ...models.integer.problem import Problem
from ..record import Record
from . import columns as c
from .ant import new_ant
from .nest import SLICE_STEPS, Find, Nest, collect
from .settings import Settings

RIGID = 1e6  # what makes greedy's penalties and choices absolute
IDLE_SWEEPS = (
    10  # a sweep tries one duration of each job, so it takes several without a gain to be sure
)
ANNEAL_SECONDS = 10.0  # without a time limit
TIMED_SWEEPS = 300


class Walker:
    def __init__(self, problem: Problem, seed: int, record: Record) -> None:
        self.nest = Nest(problem, Settings(), (seed, 0), np.zeros(1, dtype=np.int64), Monitor())
        self.ant, self.trip = new_ant(self.nest.packed), self.nest.plan_trips(1)[0]
        self._record = record
        self._best: Find | None = None
        self._reported: Find | None = None
        self._statistics = {"evaluations": 0, "evaluations_to_best": 0}

    def walk(self, style: int, steps: int, temperature: float) -> bool:
        """Return whether that found a better plan."""
        tried = self.nest.walk(self.ant, style, steps, temperature, temperature)
        find = collect(self.ant, 0, tried)
        if improved := find.beats(self._best):
            self._best = find
            self._statistics["evaluations_to_best"] = (
                self._statistics["evaluations"] + find.evaluations_to_best
            )
        self._statistics["evaluations"] += tried
        if self._record.is_due:
            self._report()
        return improved

    def _report(self) -> None:
        if self._best and self._best.feasible and self._best is not self._reported:
            self._record.report(self.nest.packed.unpack(self._best.plan), dict(self._statistics))
            self._reported = self._best

    def answer(self) -> Answer:
        self._report()
        return self._record.answer(self._statistics)


def greedy(walker: Walker, monitor: Monitor) -> Answer:
    nest, jobs = walker.nest, len(walker.trip.order)
    nest.scales = replace(nest.scales, weight_floors=nest.scales.weight_floors * RIGID)
    modes, starts = walker.trip.trails
    normal_ways = np.where(nest.packed.tables.modes[:, c.CUT] > 0, modes / RIGID, modes)
    largest_first = np.arange(jobs, dtype=np.int64)
    trip = replace(
        walker.trip,
        order=largest_first,
        weights=nest.scales.weight_floors,
        trails=(normal_ways, starts),
    )
    nest.build(walker.ant, trip, nest.scales.greed * RIGID**2)
    idle = 0
    while idle < IDLE_SWEEPS and not (idle and monitor.should_stop()):
        idle = (
            0
            if walker.walk(c.SWEEPS, jobs, nest.scales.cold / RIGID) and not monitor.should_stop()
            else idle + 1
        )
    return walker.answer()


def anneal(walker: Walker, monitor: Monitor) -> Answer:
    scales = walker.nest.scales
    # With no restarts to move the largest jobs, one run needs a hotter start where costs grow only in line with size.
    hot = scales.hot * (3 if walker.nest.packed.tables.kind == c.DEVIATION else 1)
    walker.nest.build(walker.ant, walker.trip, scales.greed)
    clock = (
        Monitor(ANNEAL_SECONDS)
        if math.isinf(monitor.seconds_left)
        else Monitor(monitor.seconds_left)
    )
    seconds = max(clock.seconds_left, 1e-3)
    while True:
        walker.walk(
            c.SIMPLE_MOVES,
            SLICE_STEPS,
            scales.cold * (hot / scales.cold) ** (clock.seconds_left / seconds),
        )
        if clock.should_stop() or monitor.should_stop():
            return walker.answer()


def sweep_seconds(problem: Problem) -> list[float]:
    """The time of one move for each job, after some settling: for best-start moves, and for the colony's own mix."""
    nest = Nest(
        without_idle_rows(problem), Settings(), (1, 0), np.zeros(1, dtype=np.int64), Monitor()
    )
    ant, scales, steps = new_ant(nest.packed), nest.scales, TIMED_SWEEPS * len(problem.jobs)
    nest.build(ant, nest.plan_trips(1)[0], scales.greed)
    times = []
    for style in (c.EVERY_MOVE, c.SWEEPS, c.EVERY_MOVE):
        clock = Monitor()
        nest.walk(ant, style, steps, scales.hot, scales.cold)
        times.append(clock.seconds / TIMED_SWEEPS)
    return times[1:]
