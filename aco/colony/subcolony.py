"""The ants of one independent component: what each is to do, and the pheromone that they lay.

Trails evaporate, good schedules reinforce them, and a floor keeps every placement possible, as in
the MAX-MIN Ant System of Stützle and Hoos (2000).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...models.native.structs import Floats
from .elite import Builders, EliteTrajectory, Founders, ShortRuns
from .protocol import Assignment, Outcome, Search, Trails
from .settings import Settings

LOST_WORK_BIAS = 0.05  # of a mode that loses one period, beside the normal one
LEAST_BIAS = 1e-30


class Pheromone:
    """The trails of one subcolony."""

    def __init__(self, search: Search, settings: Settings) -> None:
        self._settings = settings
        self._jobs = len(search.problem.jobs)
        lost_work = search.mode_lost_work
        # Losing work starts out unattractive, but a trail of its own can outweigh that.
        self._mode_bias = np.where(lost_work > 0, LOST_WORK_BIAS / np.maximum(lost_work, 1), 1.0)
        self._modes = np.empty(len(lost_work))
        self._placements = np.empty(search.placement_count)
        self.reset()

    def reset(self) -> None:
        """Forget all that was learnt."""
        self._placements[:] = self._settings.tau0
        self._modes[:] = self._settings.tau0 * self._mode_bias

    def reinforce(self, outcomes: Sequence[Outcome]) -> None:
        """Evaporate, then share one reward among these schedules."""
        settings = self._settings
        self._modes *= settings.rho
        self._placements *= settings.rho
        reward = settings.q / len(outcomes)
        for outcome in outcomes:
            self._modes[outcome.modes] += reward
            self._placements[outcome.placements] += reward

        # At these floors, a settled colony rebuilds its best with a chance of about p_best.
        highest = settings.q / (1 - settings.rho)
        stray_odds = settings.p_best ** (-1 / self._jobs) - 1
        placement_floor = highest * min(1, stray_odds * self._jobs / len(self._placements))
        mode_floors = highest * min(1, stray_odds) * self._mode_bias
        np.maximum(self._placements, placement_floor, out=self._placements)
        np.maximum(self._modes, mode_floors, out=self._modes)

    def trails(self) -> Trails:
        """A copy of the trails, to the power alpha."""
        alpha = self._settings.alpha
        if alpha == 0:
            return Trails(self._mode_bias, np.ones_like(self._placements))
        if alpha == 1:
            return Trails(self._modes.copy(), self._placements.copy())
        return Trails(_to_power(self._modes, alpha), _to_power(self._placements, alpha))


def _to_power(trails: Floats, alpha: float) -> Floats:
    """Scaled so that a high power neither overflows nor leaves a job without a placement."""
    weights: Floats = np.maximum((trails / trails.max()) ** alpha, LEAST_BIAS)
    return weights


FIRST_STEPS = 30.0  # for each job; the first ants are quick, so that there is soon a schedule
GROWTH = 3  # of the steps from batch to batch, until they reach the usual number
RESTART_GROWTH = 1.3
MOST_GROWTH = 4  # beyond the usual steps
LATE_REPAIR = 0.85  # of an ant's steps


class Subcolony:
    """Assigns work to the ants of one local search, and keeps their pheromone.

    Attributes:
        search: The local search that the ants run.
        best: The best schedule so far, if any.
    """

    def __init__(self, search: Search, settings: Settings) -> None:
        self.search = search
        self.best: Outcome | None = None
        self._settings = settings
        self._pheromone = Pheromone(search, settings)
        self._leader: Outcome | None = None  # the best since the last restart
        self._builders = _builders_for(search, settings)
        self._trajectory_of_ant: dict[int, EliteTrajectory] = {}
        self._ants_sent = 0
        self._restarted_at = 0
        self._ants_without_gain = 0
        self._steps_per_job = FIRST_STEPS

    @property
    def has_feasible(self) -> bool:
        """Whether some schedule has kept every rule."""
        return self.best is not None and self.best.feasible

    @property
    def keeps_trajectories(self) -> bool:
        """Whether ants refine each other's schedules, which begins once they run at full length."""
        is_under_way = self._steps_per_job >= self.search.usual_steps
        return self.search.refines and is_under_way

    def begin_from(self, start: Outcome) -> None:
        """Take a given schedule as the best so far."""
        self.best = start
        self._leader = start
        self._pheromone.reinforce([start])
        if start.feasible:
            self._builders.begin_from(start)

    def assign(self, count: int, *, is_late: bool) -> list[Assignment]:
        """The work of the next ants. A run is late once it is near its limit."""
        trails = self._pheromone.trails()
        steps = 0
        if self._settings.local_search:
            steps = int(self._steps_per_job * len(self.search.problem.jobs))
        repair_from = LATE_REPAIR
        if not self.has_feasible:
            repair_from = 0.5 - FIRST_STEPS / self._steps_per_job
        assignments = []
        for _ in range(count):
            self._ants_sent += 1
            assignment = Assignment(self._ants_sent, steps, trails, self._leader, repair_from)
            if steps and self.keeps_trajectories:
                assignment = self._with_trajectory(assignment, is_late)
            assignments.append(assignment)
        return assignments

    def learn(self, results: Sequence[tuple[Assignment, Outcome]]) -> None:
        """Take in what the ants of a batch found."""
        constructed = []
        for assignment, outcome in results:
            if outcome.beats(self.best):
                self.best = outcome
            trajectory = self._trajectory_of_ant.pop(assignment.number, None)
            self._builders.hand_back(trajectory, assignment, outcome, is_best=outcome is self.best)
            if trajectory is None and assignment.number > self._restarted_at:
                constructed.append(outcome)
        if constructed:
            self._reinforce(constructed)

    def _with_trajectory(self, assignment: Assignment, is_late: bool) -> Assignment:
        """The assignment with a schedule to refine, unless it is the ant's turn to construct."""
        refinement = self._builders.next_refinement(assignment.steps, is_late=is_late)
        if refinement is None:
            return assignment
        trajectory = refinement.trajectory
        self._trajectory_of_ant[assignment.number] = trajectory
        return replace(
            assignment, steps=refinement.steps, parent=trajectory.best, effort=trajectory.effort
        )

    def _reinforce(self, outcomes: Sequence[Outcome]) -> None:
        """Learn from new schedules, lay the trails, and restart if the colony has stalled."""
        winner = min(outcomes, key=lambda outcome: outcome.rank)
        self._ants_without_gain += len(outcomes)
        if self._leader is None or winner.beats(self._leader):
            self._leader = winner
            self._ants_without_gain = 0
        self.search.learn(winner)
        usual_steps = self.search.usual_steps
        if self._steps_per_job < usual_steps:
            # Each batch searches longer than the last, so what earlier ones found is no guide.
            self._steps_per_job = min(GROWTH * self._steps_per_job, usual_steps)
            self._pheromone.reset()

        rewarded = self._builders.choose_rewarded(outcomes, self._leader)
        if rewarded:
            self._pheromone.reinforce(rewarded)
        if self._ants_without_gain >= self._builders.restart_after:
            self._restart()

    def _restart(self) -> None:
        self._pheromone.reset()
        self._builders.restart()
        self._leader = None
        self._ants_without_gain = 0
        self._restarted_at = self._ants_sent
        most_steps = MOST_GROWTH * self.search.usual_steps
        self._steps_per_job = min(self._steps_per_job * RESTART_GROWTH, most_steps)


def _builders_for(search: Search, settings: Settings) -> Builders:
    full_length = int(search.usual_steps * len(search.problem.jobs))
    if search.short_runs:
        return ShortRuns(search.short_runs, full_length, batch=max(1, settings.ants // 2))
    return Founders(full_length if search.refines else math.inf)
