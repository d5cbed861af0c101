"""Greedy construction with steepest descent, and plain simulated annealing."""

import math
from dataclasses import replace

import numpy as np

from ...models import Monitor
from ..colony.levelling.annealing import BEST_STARTS, SIMPLE_MOVES
from ..colony.levelling.tables import DEVIATION, SHORTFALL, SQUARES
from .trajectory import Trajectory

RIGID = 1e6  # the factor that makes greedy's penalties and choices absolute
IDLE_PASSES = 10  # a pass tries one duration of each job, so it takes several to be sure
SLICE_STEPS = 20_000  # at one temperature
ANNEAL_SECONDS = 10.0  # without a time limit

# Factors on an ant's scales. One long annealing has to do the fine work that an ant leaves to
# refinement, and has the time to pass through schedules that break rules.
COOLER_START = 0.5
COLDER_END = {DEVIATION: 0.4, SQUARES: 0.12, SHORTFALL: 0.12}
SOFTER_PENALTIES = 0.6


def descend(trajectory: Trajectory, monitor: Monitor) -> None:
    """Construct greedily, then move each job to its best start until none gains."""
    search = trajectory.search
    jobs = len(search.problem.jobs)
    penalties = search.scales.penalty_floors * RIGID
    trajectory.workspace.scales = replace(search.scales, penalty_floors=penalties)
    largest_first = np.arange(jobs, dtype=np.int64)
    tactics = replace(search.draw_tactics(None), order=largest_first, penalties=penalties)
    trajectory.begin(tactics, search.scales.greed * RIGID**2, cut_appeal=1 / RIGID)

    idle_passes = 0
    while idle_passes < IDLE_PASSES:
        idle_passes += 1
        if trajectory.advance(BEST_STARTS, jobs, search.scales.cold / RIGID):
            idle_passes = 0
        if monitor.should_stop():
            return


def cool(trajectory: Trajectory, monitor: Monitor) -> None:
    """Anneal with shifts and swaps, at a temperature that falls geometrically with the time."""
    search = trajectory.search
    hot = search.scales.hot * COOLER_START
    cold = search.scales.cold * COLDER_END[search.packed.tables.cost_kind]
    penalties = search.scales.penalty_floors * SOFTER_PENALTIES
    trajectory.workspace.scales = replace(search.scales, penalty_floors=penalties)
    trajectory.begin(replace(search.draw_tactics(None), penalties=penalties), search.scales.greed)

    seconds = max(monitor.seconds_left, 1e-3)
    if math.isinf(seconds):
        seconds = ANNEAL_SECONDS
    clock = Monitor(seconds)
    while True:
        temperature = cold * (hot / cold) ** (clock.seconds_left / seconds)
        trajectory.advance(SIMPLE_MOVES, SLICE_STEPS, temperature)
        if clock.should_stop() or monitor.should_stop():
            return
