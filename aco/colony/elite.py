"""A few of the best schedules that are not alike, to lay the pheromone together.

Trails that only the best schedule lays soon lead every ant to it. Laid by several that differ, they
are strong where good schedules agree, and leave the rest open. The literature calls this
population-based ACO, and the rule that keeps the population apart crowding.
"""

import numpy as np

from ...models.native.structs import Floats
from .protocol import Outcome


class Elite:
    """The best schedules, of which two that are alike compete for one place.

    Args:
        size: The most that are kept.
        job_weights: How much each job counts in the distance between two schedules.

    Attributes:
        members: The schedules, from the best.
    """

    def __init__(self, size: int, job_weights: Floats) -> None:
        self.members: list[Outcome] = []
        self._size = size
        self._job_shares = job_weights / job_weights.sum()

    def consider(self, outcome: Outcome, least_distance: float) -> None:
        """Let a schedule replace its nearest like, or else the worst, if it is the better.

        Args:
            outcome: The schedule.
            least_distance: Two schedules are alike if the jobs in which they differ have less than
                this share of the weight.
        """
        members = self.members
        distances = [self._distance(outcome, member) for member in members]
        if members and min(distances) < least_distance:
            rival = members[int(np.argmin(distances))]
        elif len(members) == self._size:
            rival = members[-1]
        else:
            rival = None
        if not outcome.beats(rival):
            return
        kept = [member for member in members if member is not rival]
        self.members = sorted([*kept, outcome], key=lambda member: member.rank)

    def _distance(self, one: Outcome, other: Outcome) -> float:
        return float(self._job_shares @ (one.placements != other.placements))
