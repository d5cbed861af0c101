"""Scouts: many quick ants that look for good places for the large outages.

Those places decide most of a schedule's worth, and neither a longer annealing nor refining is good
at finding them. So hundreds of ants each anneal briefly, drawn by the pheromone towards what the
best schedules share. Only the best of their schedules are refined.
"""

from .elite import Elite
from .protocol import Outcome, Scouting

SCOUTED_ELITE = 16  # schedules
REFINED_ELITE = 4
UNGUIDED_SCOUTS = 16  # after a restart, so that the first trails are not laid by chance

# Two schedules are alike within this distance. Among the scouts' it shrinks, so that they settle.
FIRST_DISTANCE = 0.5
HALVING_SCOUTS = 150
REFINED_DISTANCE = 0.3

FIRST_SCOUTS = 30  # before any refining
MOST_SHARE = 2 / 3  # of the steps that go to scouts
LEAST_SHARE = 0.05
FIRST_SHARE = 0.4  # until it is known what refining gains
LATE_FACTOR = 0.2  # on that share, near the end of a run


class Scouts:
    """Keeps the elites that lay the pheromone, and shares the steps between scouting and refining.

    Args:
        scouting: What the local search says of its problem.
        scout_steps: The usual steps of one scout.
        batch: How many ants are sent out together.
    """

    def __init__(self, scouting: Scouting, scout_steps: int, batch: int) -> None:
        self.refining_steps = scouting.refining_steps
        self._least_cost = scouting.least_cost
        self._scouted = Elite(SCOUTED_ELITE, scouting.job_weights)
        self._refined = Elite(REFINED_ELITE, scouting.job_weights)
        self._unrefined: list[Outcome] = []
        self._best_scouted: Outcome | None = None
        self._batch = batch
        self._refiners_sent = 0
        self._returned = 0  # since the last restart
        self._steps_owed: float = FIRST_SCOUTS * scout_steps

    @property
    def rewarded(self) -> list[Outcome]:
        """The schedules that lay the trails. The best that was refined counts twice."""
        if self._returned < UNGUIDED_SCOUTS:
            return []
        refined = self._refined.members
        return [*self._scouted.members, *refined, *refined[:1]]

    @property
    def candidate(self) -> Outcome | None:
        """The best feasible schedule of the scouts' elite that no ant has taken up yet."""
        return self._unrefined[0] if self._unrefined else None

    def take_candidate(self) -> Outcome:
        """Hand out the candidate, once."""
        return self._unrefined.pop(0)

    def claim_turn(self, steps: int, *, is_late: bool) -> bool:
        """Whether the next ant is to be a scout. If so, its steps count as spent."""
        # Ants that refine take far longer. They go out together, so that no thread waits for one.
        if self._steps_owed <= 0 or self._refiners_sent % self._batch:
            return False
        if is_late:
            self._steps_owed -= steps / LATE_FACTOR
        else:
            self._steps_owed -= steps
        return True

    def match_refining(self, steps: int) -> None:
        """Give the scouts their share of steps beside those of an ant that refines."""
        self._refiners_sent += 1
        share = self._share()
        self._steps_owed += steps * share / (1 - share)

    def note_scouted(self, outcome: Outcome) -> None:
        """Take in a scout's schedule."""
        self._returned += 1
        if outcome.beats(self._best_scouted):
            self._best_scouted = outcome
        self._scouted.consider(outcome, FIRST_DISTANCE * 0.5 ** (self._returned / HALVING_SCOUTS))
        untaken = {outcome, *self._unrefined}
        members = self._scouted.members
        self._unrefined = [member for member in members if member.feasible and member in untaken]

    def note_refined(self, outcome: Outcome) -> None:
        """Take in a schedule that an ant has refined, or that the user gave."""
        self._refined.consider(outcome, REFINED_DISTANCE)

    def restart(self) -> None:
        """Forget the scouts' elite."""
        self._scouted.members = []
        self._returned = 0

    def _share(self) -> float:
        """The scouts' share of the steps. It is the less, the further they lag behind refining."""
        if self._best_scouted is None or not self._refined.members:
            return FIRST_SHARE
        scouted_excess = self._best_scouted.rank.cost - self._least_cost
        refined_excess = max(self._refined.members[0].rank.cost - self._least_cost, 0)
        if refined_excess >= scouted_excess:
            return MOST_SHARE
        return max(LEAST_SHARE, MOST_SHARE * refined_excess / scouted_excess)
