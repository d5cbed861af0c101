"""The ants of one independent component: what each is to do, and what is learnt from them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .builders import Builders, Founders
from .lineages import Lineage
from .pheromone import Pheromone
from .protocol import Assignment, LocalSearch, Outcome
from .scouts import Scouts
from .settings import Settings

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

    def __init__(self, search: LocalSearch, settings: Settings) -> None:
        self.search = search
        self.best: Outcome | None = None
        self._settings = settings
        self._pheromone = Pheromone(search, settings)
        self._leader: Outcome | None = None  # the best since the last restart
        self._builders = _builders_for(search, settings)
        self._lineage_of_ant: dict[int, Lineage] = {}
        self._ants_sent = 0
        self._restarted_at = 0
        self._ants_without_gain = 0
        self._steps_per_job = FIRST_STEPS

    @property
    def has_feasible(self) -> bool:
        """Whether some schedule has kept every rule."""
        return self.best is not None and self.best.feasible

    @property
    def keeps_lineages(self) -> bool:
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
            if steps and self.keeps_lineages:
                assignment = self._with_lineage(assignment, is_late)
            assignments.append(assignment)
        return assignments

    def learn(self, results: Sequence[tuple[Assignment, Outcome]]) -> None:
        """Take in what the ants of a batch found."""
        constructed = []
        for assignment, outcome in results:
            if outcome.beats(self.best):
                self.best = outcome
            lineage = self._lineage_of_ant.pop(assignment.number, None)
            self._builders.hand_back(lineage, assignment, outcome, is_best=outcome is self.best)
            if lineage is None and assignment.number > self._restarted_at:
                constructed.append(outcome)
        if constructed:
            self._reinforce(constructed)

    def _with_lineage(self, assignment: Assignment, is_late: bool) -> Assignment:
        """The assignment with a schedule to refine, unless it is the ant's turn to construct."""
        refinement = self._builders.next_refinement(assignment.steps, is_late=is_late)
        if refinement is None:
            return assignment
        lineage = refinement.lineage
        self._lineage_of_ant[assignment.number] = lineage
        return replace(
            assignment, steps=refinement.steps, parent=lineage.best, effort=lineage.effort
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


def _builders_for(search: LocalSearch, settings: Settings) -> Builders:
    full_length = int(search.usual_steps * len(search.problem.jobs))
    if search.scouting:
        return Scouts(search.scouting, full_length, batch=max(1, settings.ants // 2))
    return Founders(full_length if search.refines else math.inf)
