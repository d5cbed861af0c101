"""The ants of one independent component: what each is to do, and what is learnt from them."""

from collections.abc import Sequence

from .pheromone import Pheromone
from .protocol import Assignment, LocalSearch, Outcome
from .settings import Settings

FIRST_STEPS = 30.0  # for each job; the first ants are quick, so that there is soon a schedule
GROWTH = 3  # of the steps from batch to batch, until they reach the usual number
RESTART_ANTS = 32  # without a better schedule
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
        self._ants_sent = 0
        self._restarted_at = 0
        self._ants_without_gain = 0
        self._steps_per_job = FIRST_STEPS

    @property
    def has_feasible(self) -> bool:
        """Whether some schedule has kept every rule."""
        return self.best is not None and self.best.feasible

    def begin_from(self, start: Outcome) -> None:
        """Take a given schedule as the best so far."""
        self.best = start
        self._leader = start
        self._pheromone.reinforce([start])

    def assign(self, count: int) -> list[Assignment]:
        """The work of the next ants."""
        trails = self._pheromone.trails()
        steps = 0
        if self._settings.local_search:
            steps = int(self._steps_per_job * len(self.search.problem.jobs))
        repair_from = LATE_REPAIR
        if not self.has_feasible:
            repair_from = 0.5 - FIRST_STEPS / self._steps_per_job
        numbers = range(self._ants_sent + 1, self._ants_sent + 1 + count)
        self._ants_sent += count
        return [Assignment(number, steps, trails, self._leader, repair_from) for number in numbers]

    def learn(self, assignment: Assignment, outcomes: Sequence[Outcome]) -> None:
        """Reward a batch's best ant and the leader, and restart if the colony has stalled.

        Args:
            assignment: That of any ant of the batch.
            outcomes: What the batch found.
        """
        winner = min(outcomes, key=lambda outcome: outcome.rank)
        if winner.beats(self.best):
            self.best = winner
        if assignment.number <= self._restarted_at:
            return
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
        self._pheromone.reinforce([winner, self._leader])
        if self._ants_without_gain >= RESTART_ANTS:
            self._restart()

    def _restart(self) -> None:
        self._pheromone.reset()
        self._leader = None
        self._ants_without_gain = 0
        self._restarted_at = self._ants_sent
        most_steps = MOST_GROWTH * self.search.usual_steps
        self._steps_per_job = min(self._steps_per_job * RESTART_GROWTH, most_steps)
