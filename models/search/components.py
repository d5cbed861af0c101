"""The independent components of a problem, searched as one for the level of the whole."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from ..integer.decomposition import join_levels
from ..integer.problem import Placement
from ..objectives.forms import LeastReserve
from .subproblem import Assignment
from .tightening import BoundTightening


class ComponentSearch:
    """Joins the plans and bounds of the components, and shares the time out among them.

    Args:
        to_beat: Gives the level below which the whole would be a new best, or None for any.

    Attributes:
        tightenings: One for each component. The caller fills the list.
    """

    def __init__(self, to_beat: Callable[[], Fraction | None]) -> None:
        self.tightenings: list[BoundTightening] = []
        self._to_beat = to_beat

    @property
    def best(self) -> Assignment | None:
        """The components' best plans together, once each has one."""
        joined: dict[int, Placement] = {}
        for tightening in self.tightenings:
            if tightening.best is None:
                return None
            joined.update(tightening.best)
        return joined

    @property
    def bound(self) -> Fraction:
        """A bound of the level of the whole."""
        return self._join([tightening.bound for tightening in self.tightenings])

    @property
    def hopeless(self) -> bool:
        """Whether a component has no plan at all, or the whole can no longer be a new best."""
        if any(tightening.infeasible for tightening in self.tightenings):
            return True
        to_beat = self._to_beat()
        return to_beat is not None and self.bound >= to_beat

    @property
    def closed(self) -> bool:
        """Whether nothing is left to search for."""
        return self.hopeless or all(tightening.closed for tightening in self.tightenings)

    def offer(self, assignment: Assignment) -> None:
        """Hand each component its part of a plan of the whole."""
        for tightening in self.tightenings:
            tightening.offer(assignment)
        for tightening in self.tightenings:
            self._lower_cutoff(tightening)

    def turns(self) -> Iterator[tuple[BoundTightening, float]]:
        """Each open component, the smallest first, with its share of the time that is then left."""
        waiting = [tightening for tightening in self.tightenings if not tightening.closed]
        waiting.sort(key=lambda tightening: tightening.problem.placement_count)
        for index, tightening in enumerate(waiting):
            if self.hopeless:
                return
            self._lower_cutoff(tightening)
            if not tightening.closed:
                yield tightening, 1 / (len(waiting) - index)

    def _lower_cutoff(self, tightening: BoundTightening) -> None:
        """A component need only be searched below the level at which the whole could still win."""
        to_beat = self._to_beat()
        if to_beat is None:
            return
        if not isinstance(tightening.problem.form, LeastReserve):
            # The levels add up, and the others' are at least their bounds.
            to_beat -= self.bound - tightening.bound
        tightening.lower_cutoff(to_beat)

    def _join(self, levels: list[Fraction]) -> Fraction:
        return join_levels([tightening.problem for tightening in self.tightenings], levels)
