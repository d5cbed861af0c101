"""The descents of a problem's independent parts, as one search for the level of the whole."""

from collections.abc import Callable
from fractions import Fraction

from ..integer.decomposition import join_levels
from .subproblem import Assignment
from .tightening import BoundTightening


class ComponentSearch:
    def __init__(self, to_beat: Callable[[], Fraction | None]) -> None:
        self.descents: list[BoundTightening] = []
        self._to_beat = to_beat  # the level below which the whole would be a new best

    @property
    def best(self) -> Assignment | None:
        if any(each.best is None for each in self.descents):
            return None
        return {
            task: placement
            for each in self.descents
            for task, placement in (each.best or {}).items()
        }

    @property
    def bound(self) -> Fraction:
        return self._join([each.bound for each in self.descents])

    def _join(self, levels: list[Fraction]) -> Fraction:
        return join_levels([each.problem for each in self.descents], levels)

    @property
    def hopeless(self) -> bool:
        """Whether a part has no plan at all, or the whole can no longer be a new best."""
        to_beat = self._to_beat()
        empty = any(each.closed and each.cutoff is None for each in self.descents)
        return empty or (to_beat is not None and self.bound >= to_beat)

    @property
    def closed(self) -> bool:
        return self.hopeless or all(each.closed for each in self.descents)

    def take_turns(self, work: Callable[[BoundTightening, float], None]) -> None:
        """Give each open part, the smallest first, an equal share of the time that is left."""
        waiting = sorted(
            (each for each in self.descents if not each.closed),
            key=lambda d: d.problem.placement_count,
        )
        for index, descent in enumerate(waiting):
            if self.hopeless:
                return
            self._cap(descent)
            work(descent, 1 / (len(waiting) - index))

    def _cap(self, descent: BoundTightening) -> None:
        """A part need only be searched below the level at which the whole could still win."""
        if (to_beat := self._to_beat()) is not None:
            others = self._join(
                [Fraction(0) if each is descent else each.bound for each in self.descents]
            )
            descent.lower_cutoff(
                to_beat if descent.problem.objective == "min_reserve" else to_beat - others
            )
