"""Scouts: many quick ants that look for good places for the large outages.

Those places decide most of a schedule's worth, and neither a longer annealing nor refining is good
at finding them. So hundreds of ants each anneal briefly, drawn by the pheromone towards what the
best schedules share. Only the best of their schedules are refined.
"""

from collections.abc import Sequence

from .elite import Elite
from .lineages import Lineage, Lineages, Refinement
from .protocol import Assignment, Outcome, Scouting

SCOUTED_ELITE = 12  # schedules
REFINED_ELITE = 4
UNGUIDED_SCOUTS = 16  # after a restart, so that the first trails are not laid by chance
RESTART_SCOUTS_PER_JOB = 2  # without a better schedule
MOST_RESTART_SCOUTS = 120

# Two schedules are alike within this distance. Among the scouts' it shrinks, so that they settle.
FIRST_DISTANCE = 0.6
HALVING_SCOUTS = 150
REFINED_DISTANCE = 0.3

FIRST_SCOUTS = 30  # before any refining
MOST_SHARE = 2 / 3  # of the steps that go to scouts
LEAST_SHARE = 0.05
FIRST_SHARE = 0.4  # until it is known what refining gains
LATE_FACTOR = 0.2  # on that share, near the end of a run


class Scouts:
    """The `Builders` that keep two elites, and share the steps between scouting and refining.

    Args:
        scouting: What the local search says of its problem.
        scout_steps: The usual steps of one scout.
        batch: How many ants are sent out together.
    """

    def __init__(self, scouting: Scouting, scout_steps: int, batch: int) -> None:
        jobs = len(scouting.job_weights)
        self.restart_after = min(RESTART_SCOUTS_PER_JOB * jobs, MOST_RESTART_SCOUTS)
        self._scouting = scouting
        self._scouted = Elite(SCOUTED_ELITE, scouting.job_weights)
        self._refined = Elite(REFINED_ELITE, scouting.job_weights)
        self._lineages = Lineages()
        self._unrefined: list[Outcome] = []  # the feasible ones of the elite, from the best
        self._best_scouted: Outcome | None = None
        self._batch = batch
        self._refiners_sent = 0
        self._returned = 0  # since the last restart
        self._steps_owed: float = FIRST_SCOUTS * scout_steps

    def begin_from(self, start: Outcome) -> None:
        """Treat the schedule as a refined one."""
        self._lineages.crown(start)
        self._refined.consider(start, REFINED_DISTANCE)

    def next_refinement(self, steps: int, *, is_late: bool) -> Refinement | None:
        """What the next ant is to refine, once the scouts have had their share of the steps."""
        lineage = None
        # Ants that refine take far longer. They go out together, so that no thread waits for one.
        if self._steps_owed <= 0 or self._refiners_sent % self._batch:
            lineage = self._next_lineage(is_late)
        if lineage is None:
            self._steps_owed -= steps / LATE_FACTOR if is_late else steps
            return None
        refinement = lineage.refinement(self._scouting.refining_steps)
        self._refiners_sent += 1
        share = self._share()
        self._steps_owed += refinement.steps * share / (1 - share)
        return refinement

    def hand_back(
        self, lineage: Lineage | None, assignment: Assignment, outcome: Outcome, *, is_best: bool
    ) -> None:
        """Take in a refined schedule. A scout's founds a lineage only once it is chosen."""
        if lineage:
            self._refined.consider(outcome, REFINED_DISTANCE)
            self._lineages.hand_back(lineage, outcome)

    def choose_rewarded(self, built: Sequence[Outcome], leader: Outcome) -> list[Outcome]:
        """Both elites, in which the best refined schedule counts twice."""
        for outcome in built:
            self._note_scouted(outcome)
        if self._returned < UNGUIDED_SCOUTS:
            return []
        refined = self._refined.members
        return [*self._scouted.members, *refined, *refined[:1]]

    def restart(self) -> None:
        """Forget the scouts' elite."""
        self._scouted.members = []
        self._returned = 0

    def _note_scouted(self, outcome: Outcome) -> None:
        self._returned += 1
        if outcome.beats(self._best_scouted):
            self._best_scouted = outcome
        self._scouted.consider(outcome, FIRST_DISTANCE * 0.5 ** (self._returned / HALVING_SCOUTS))
        untaken = {outcome, *self._unrefined}
        members = self._scouted.members
        self._unrefined = [member for member in members if member.feasible and member in untaken]

    def _next_lineage(self, is_late: bool) -> Lineage | None:
        """The lineage whose turn it is, or a new one of the best schedule that has none."""
        if not self._unrefined:
            return self._lineages.take(is_late=is_late)
        refined = self._refined.members
        if refined and not self._unrefined[0].beats(refined[0]):
            lineage = self._lineages.take(is_late=is_late)
            if lineage:
                return lineage
        return Lineage(self._unrefined.pop(0))

    def _share(self) -> float:
        """The scouts' share of the steps. It is the less, the further they lag behind refining."""
        if self._best_scouted is None or not self._refined.members:
            return FIRST_SHARE
        scouted_excess = self._best_scouted.rank.cost - self._scouting.least_cost
        refined_excess = max(self._refined.members[0].rank.cost - self._scouting.least_cost, 0)
        if refined_excess >= scouted_excess:
            return MOST_SHARE
        return max(LEAST_SHARE, MOST_SHARE * refined_excess / scouted_excess)
