"""The colony's elite schedules, which ants take up again and refine.

A lineage is a schedule and all that refining has made of it. The best is the champion, and half
of the ants refine it. But refining seldom moves the largest outages, and a new schedule cannot
beat the champion until it has had some refining of its own. So the other ants each follow a
challenger, which lives while it is among the best that have reached its age. That is successive
halving, as used for tuning algorithms (Li et al., 2020).
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from .protocol import Outcome, Rank

SURVIVING_SHARE = 1 / 3  # of the challengers, at each review
REVIEW_FACTOR = 3  # between the ages at which a challenger is reviewed
CHAMPIONS_TURN = 2  # one ant in so many refines the champion
SPENT_CHAMPIONS_TURN = 5
LEAST_IDLE_TO_BE_SPENT = 10  # ants

# The older a lineage, the harder it is to improve, so its ants search wider and longer.
EFFORT_PER_ANT = 0.05
EFFORT_PER_IDLE_ANT = 0.2
MOST_EFFORT = 50
STEPS_EXPONENT = 0.7  # of the effort


@dataclass(eq=False)
class Lineage:
    """A schedule under refinement.

    Attributes:
        best: The best that it has been.
        age: How many ants have worked on it.
        idle: How many of the last of those failed to improve it.
    """

    best: Outcome
    age: int = 0
    idle: int = 0

    @property
    def effort(self) -> float:
        """How hard it has proved to improve, from 1 up."""
        return min(1 + EFFORT_PER_ANT * self.age + EFFORT_PER_IDLE_ANT * self.idle, MOST_EFFORT)

    def refinement(self, first_steps: int) -> "Refinement":
        """The work of its next ant, given the steps of an ant that takes up a new lineage."""
        return Refinement(self, int(first_steps * self.effort**STEPS_EXPONENT))


class Refinement(NamedTuple):
    """An ant's work on a lineage."""

    lineage: Lineage
    steps: int


class Lineages:
    """The champion, and the challengers that wait for an ant."""

    def __init__(self) -> None:
        self._champion: Lineage | None = None
        self._waiting: list[Lineage] = []
        self._ranks_by_age: dict[int, list[Rank]] = defaultdict(list)
        self._turns = 0

    def take(self, *, is_late: bool) -> Lineage | None:
        """The lineage for the next ant, or None if that ant is to found a new one.

        Args:
            is_late: Whether the run will end before a new lineage could catch up.
        """
        champion = self._champion
        if champion is None:
            return None
        self._turns += 1
        # A champion that has been idle for most of its life gets fewer ants.
        is_spent = champion.idle > max(LEAST_IDLE_TO_BE_SPENT, champion.age - champion.idle)
        if is_late and not is_spent:
            return champion
        champions_turn = SPENT_CHAMPIONS_TURN if is_spent else CHAMPIONS_TURN
        if self._turns % champions_turn == 0:
            return champion
        if self._waiting:
            return self._waiting.pop()
        return None

    def hand_back(self, lineage: Lineage | None, outcome: Outcome) -> None:
        """Take in what an ant made of the lineage that it was given."""
        if not outcome.feasible:
            return
        if lineage is None:
            lineage = Lineage(outcome)
        elif outcome.beats(lineage.best):
            lineage.best = outcome
            lineage.idle = 0
        else:
            lineage.idle += 1
            if not lineage.best.beats(outcome):  # move along a plateau
                lineage.best = outcome
        lineage.age += 1

        is_promising = self._review(lineage)
        if self._champion is None or lineage.best.beats(self._champion.best):
            self._champion = lineage
        if lineage is self._champion:
            self._waiting = [each for each in self._waiting if each is not lineage]
        elif is_promising and lineage not in self._waiting:
            self._waiting.append(lineage)

    def crown(self, start: Outcome) -> None:
        """Make a feasible schedule from elsewhere the champion."""
        self._champion = Lineage(start)

    def _review(self, lineage: Lineage) -> bool:
        """Whether a lineage deserves more ants."""
        age = lineage.age
        while age % REVIEW_FACTOR == 0:
            age //= REVIEW_FACTOR
        if age > 1:  # no review is due
            return lineage.idle <= lineage.age / 2
        ranks = self._ranks_by_age[lineage.age]
        ranks.append(lineage.best.rank)
        better = sum(rank < lineage.best.rank for rank in ranks)
        return better < SURVIVING_SHARE * len(ranks)
