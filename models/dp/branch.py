"""The dynamic programme's view of the search that it works for."""

from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction

from ..bounds.costs import SeparableCosts
from ..search.tightening import BoundTightening
from ..solver import Monitor


class StoppedError(Exception):
    """The time is up, or the branch is closed."""


class Branch:
    """Some of a subproblem's plans, usually all, and the lower bound on their goal so far.

    Args:
        tightening: The search, which has the cutoff and takes the plans that are found.
        costs: The goal and the totals of the branch's plans.
        monitor: The clock.
        deadline: When to stop, on that clock.
        bound: What is known already.
        improved: Is called whenever the bound has risen.
    """

    def __init__(
        self,
        tightening: BoundTightening,
        costs: SeparableCosts,
        monitor: Monitor,
        deadline: float,
        bound: Fraction,
        improved: Callable[[], None],
    ) -> None:
        self.costs, self.lattice, self.bound = costs, tightening.lattice, bound
        self._tightening, self._monitor, self._deadline = tightening, monitor, deadline
        self._improved = improved
        self._beyond_all = self.lattice.above(costs.offset + costs.magnitude)
        self.survivors: list[int] | None = None  # the placements of the plans below the cutoff

    @property
    def cutoff(self) -> Fraction:
        """Only plans with a goal below this are of interest. It may fall at any time."""
        cutoff = self._tightening.cutoff
        if cutoff is None:
            return self._beyond_all
        return min(cutoff, self._beyond_all)

    @property
    def at_most(self) -> Fraction:
        """The greatest goal of interest."""
        return self.lattice.below(self.cutoff)

    @property
    def closed(self) -> bool:
        """Whether the branch is known to hold no plan of interest."""
        return self.bound >= self.cutoff

    @property
    def seconds_left(self) -> float:
        """The time until the deadline."""
        return min(self._monitor.seconds_left, self._deadline - self._monitor.seconds)

    def should_stop(self) -> bool:
        """Whether more work on the branch is of no use."""
        return self._monitor.should_stop() or self.seconds_left <= 0 or self.closed

    def check(self) -> None:
        """Raise StoppedError if the work should stop."""
        if self.should_stop():
            raise StoppedError

    def raise_bound(self, bound: Fraction) -> None:
        """Note that no plan of the branch has a lower goal than this."""
        bound = self.lattice.up(bound)
        if bound > self.bound:
            self.bound = bound
            self._improved()

    def offer(self, placements: Iterable[int]) -> None:
        """Hand the search a plan, as positions in the table of placements."""
        merged = self._tightening.merged
        self._tightening.offer(
            merged.assign(Counter(merged.placements[each] for each in placements))
        )
