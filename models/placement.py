"""Where a solver puts a task. In the solvers, periods count from 0."""

from typing import NamedTuple


class Placement(NamedTuple):
    """A task's duration, and the period in which it starts."""

    duration: int
    start: int

    @property
    def end(self) -> int:
        """The first period after the outage."""
        return self.start + self.duration


DEFERRED = Placement(0, 0)
