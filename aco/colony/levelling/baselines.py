"""Greedy construction with steepest descent, and plain annealing, each of a single schedule."""

import math
from dataclasses import replace

import numpy as np

from ....models import Answer, Monitor
from ....models.integer.problem import Plan, Problem
from ....models.native.structs import Floats
from ...record import Record
from ..protocol import Outcome, SearchContext
from ..subcolony import Pheromone
from .annealing import BEST_STARTS, SIMPLE_MOVES, Tactics
from .search import LevellingSearch
from .tables import DEVIATION, SHORTFALL, SQUARES


class Trajectory:
    """One ant's memory without a colony around it.

    Attributes:
        search: The compiled search that moves it.
        workspace: The schedule.
    """

    def __init__(self, problem: Problem, seed: int, record: Record, start: Plan | None) -> None:
        self.search = LevellingSearch(problem, SearchContext.standalone(seed))
        self.workspace = self.search.new_workspace()
        self._record = record
        self._start = start
        self._best: Outcome | None = None
        self._reported: Outcome | None = None
        self._evaluations = 0
        self._evaluations_to_best = 0

    def begin(self, tactics: Tactics, greed: Floats, lost_work_bias: float = 1.0) -> None:
        """Take the user's start or, without one, construct a schedule.

        Args:
            tactics: The order of the jobs and the first penalties.
            greed: For each job, how much a unit of cost deters it from a start.
            lost_work_bias: A factor on the usual bias towards shortened and deferred modes.
        """
        search = self.search
        self.workspace.begin(1, tactics)
        if self._start is None:
            trails = Pheromone(search, search.context.settings).trails()
            trails.modes[search.mode_lost_work > 0] *= lost_work_bias
            self.workspace.construct(tactics.order, trails, greed)
        else:
            self.workspace.load(self._start)

    def advance(self, neighbourhood: int, steps: int, temperature: float) -> bool:
        """Try some moves, and return whether they led to a better schedule."""
        tried = self.workspace.anneal(steps, temperature, temperature, neighbourhood)
        outcome = self.workspace.outcome(tried)
        is_better = outcome.beats(self._best)
        if is_better:
            self._best = outcome
            self._evaluations_to_best = self._evaluations + outcome.evaluations_to_best
        self._evaluations += tried
        if self._record.is_due:
            self._report()
        return is_better

    def answer(self) -> Answer:
        """The best schedule so far."""
        self._report()
        return self._record.answer(self._statistics())

    def _statistics(self) -> dict[str, float]:
        return {"evaluations": self._evaluations, "evaluations_to_best": self._evaluations_to_best}

    def _report(self) -> None:
        best = self._best
        if best is not None and best.feasible and best is not self._reported:
            self._record.report(self.search.to_plan(best), self._statistics())
            self._reported = best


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
    trajectory.begin(tactics, search.scales.greed * RIGID**2, lost_work_bias=1 / RIGID)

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
