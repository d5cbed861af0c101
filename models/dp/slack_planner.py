"""Choosing the gap of each diagram. No bound depends on this for its validity.

A diagram's *slack* is the part of its gap that is not known to be spent by every plan. Its size
cannot be told beforehand, but grows roughly as a power of the slack. So the first diagram is
small, and each later one is planned to be several times the last, until one reaches the cutoff.
"""

import math
from typing import NamedTuple

SMALL_ARCS = 4_000_000  # a diagram may always be tried with this budget
GROWTH = 4.0  # of the arcs, from one diagram to the next
LEAP = 12.0  # the growth that is accepted in order to reach the cutoff
LEAST_GROWTH = 1.25  # for which another diagram is worth building
LEAST_POWER, USUAL_POWER, MOST_POWER = 1.5, 2.5, 6.0
MEMORY_SHARE = 0.85  # of the most arcs, that a diagram is planned to have
TIME_SHARE = 0.6  # of the time left, that one step is planned to take
OVERRUN = 5  # times the expected arcs, at which a diagram is given up
MOST_FAILURES = 6


class Target(NamedTuple):
    """The next diagram to build."""

    slack: float
    expected_arcs: float
    most_arcs: int


class _Size(NamedTuple):
    """What is known or guessed of a diagram."""

    slack: float
    arcs: float


class SlackPlanner:
    """The sizes of the diagrams so far, and what they say about the next.

    Args:
        first_slack: The slack to begin with, above 0.
        most_arcs: The size of the largest diagram that may be built.
    """

    def __init__(self, first_slack: float, most_arcs: int) -> None:
        self._first_slack, self._most_arcs = first_slack, most_arcs
        self._built: list[_Size] = []
        self._failed: list[_Size] = []
        self._seconds_per_arc = 0.0

    def built(self, slack: float, arcs: int, seconds: float) -> None:
        """Note a diagram, and how long it took."""
        self._built.append(_Size(max(slack, self._first_slack / 1000), arcs))
        if arcs > SMALL_ARCS / 10:  # a smaller one's time says little about a large one's
            self._seconds_per_arc = seconds / arcs

    def failed(self, target: Target) -> None:
        """Note that a diagram passed its budget."""
        self._failed.append(_Size(target.slack, 2 * target.most_arcs))

    def next_target(self, to_cutoff: float, seconds_left: float) -> Target | None:
        """The next diagram, or None if none that is worth building is within reach.

        Args:
            to_cutoff: The slack that would settle the matter.
            seconds_left: The time for building and refining it.
        """
        if len(self._failed) > MOST_FAILURES:
            return None
        small = min(SMALL_ARCS, self._most_arcs)
        if not self._built:
            slack = min([self._first_slack, to_cutoff] + [size.slack / 3 for size in self._failed])
            return Target(slack, 0, small)

        last = self._built[-1]
        reach = MEMORY_SHARE * self._most_arcs
        if self._seconds_per_arc:
            reach = min(reach, TIME_SHARE * seconds_left / self._seconds_per_arc)
        most_growth = reach / last.arcs
        power = self._power()

        growth = (max(to_cutoff, last.slack) / last.slack) ** power
        slack = to_cutoff
        if growth > min(LEAP, most_growth):
            growth = most_growth
            if most_growth > 1.5 * GROWTH:
                growth = min(GROWTH, math.sqrt(most_growth))
            if growth < LEAST_GROWTH:
                return None
            slack = min(to_cutoff, last.slack * growth ** (1 / power))
        expected = growth * last.arcs
        return Target(slack, expected, min(self._most_arcs, max(small, round(OVERRUN * expected))))

    def _power(self) -> float:
        """The power of the slack by which the arcs grow beyond the last diagram."""
        last = self._built[-1]
        larger = [size for size in self._failed if size.slack > last.slack]
        if larger and min(larger).arcs > last.arcs:
            return max(1.0, _power_between(last, min(larger)))
        if len(self._built) > 1 and self._built[-2].slack < last.slack:
            return min(max(_power_between(self._built[-2], last), LEAST_POWER), MOST_POWER)
        return USUAL_POWER


def _power_between(smaller: _Size, larger: _Size) -> float:
    """The power law through two sizes."""
    return math.log(larger.arcs / smaller.arcs) / math.log(larger.slack / smaller.slack)
