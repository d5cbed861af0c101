"""The two ways in which new schedules feed the pheromone and the lineages.

`Founders` search at length, and each of their schedules founds a lineage. `Scouts` are many and
quick, and only the best of their schedules are refined.
"""

from collections.abc import Sequence
from typing import Protocol

from .lineages import Lineage, Lineages, Refinement
from .protocol import Assignment, Outcome

RESTART_FOUNDERS = 32


class Builders(Protocol):
    """Decides when an ant builds a new schedule, and what becomes of it.

    Attributes:
        restart_after: After so many new schedules without a better one, the colony starts afresh.
    """

    restart_after: int

    def begin_from(self, start: Outcome) -> None:
        """Take a feasible schedule from elsewhere as the best so far."""
        ...

    def next_refinement(self, steps: int, *, is_late: bool) -> Refinement | None:
        """What the next ant is to refine, or None if it is to build in so many steps."""
        ...

    def hand_back(
        self, lineage: Lineage | None, assignment: Assignment, outcome: Outcome, *, is_best: bool
    ) -> None:
        """Take in what an ant made of a lineage or, if it was given none, what it built."""
        ...

    def choose_rewarded(self, built: Sequence[Outcome], leader: Outcome) -> list[Outcome]:
        """The schedules that lay the trails, now that a batch has built these."""
        ...

    def restart(self) -> None:
        """Forget what the ants have built."""
        ...


class Founders:
    """The `Builders` of a search whose every new schedule may be worth refining.

    Args:
        founding_steps: The fewest steps of an ant whose schedule founds a lineage. It is infinite
            where ants do not refine.
    """

    restart_after = RESTART_FOUNDERS

    def __init__(self, founding_steps: float) -> None:
        self._founding_steps = founding_steps
        self._lineages = Lineages()

    def begin_from(self, start: Outcome) -> None:
        """Make the schedule the champion."""
        self._lineages.crown(start)

    def next_refinement(self, steps: int, *, is_late: bool) -> Refinement | None:
        """The lineage whose turn it is, if any."""
        lineage = self._lineages.take(is_late=is_late)
        if lineage is None:
            return None
        return lineage.refinement(steps)

    def hand_back(
        self, lineage: Lineage | None, assignment: Assignment, outcome: Outcome, *, is_best: bool
    ) -> None:
        """Let the schedule continue its lineage, or found one."""
        if lineage or assignment.steps >= self._founding_steps:
            self._lineages.hand_back(lineage, outcome)
        elif is_best and outcome.feasible:
            self._lineages.crown(outcome)

    def choose_rewarded(self, built: Sequence[Outcome], leader: Outcome) -> list[Outcome]:
        """The best of the batch, and the best since the last restart."""
        return [min(built, key=lambda outcome: outcome.rank), leader]

    def restart(self) -> None:
        """There is nothing to forget: the lineages outlive a restart."""
