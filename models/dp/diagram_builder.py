"""Building the first decision diagram, from the arcs of one forward pass over all periods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Ints
from ..bounds.dual import Dual
from ..bounds.relaxation import PatternPeriods
from . import kernels
from .diagram import DecisionDiagram, Labels
from .forward_pass import Arcs, ForwardPass, PatternTable, Starts, TooLargeError
from .kernels import DEAD, END, NODE, TERMINALS

ROUNDING = 1e-9  # of a gap: more than a path's sum of reduced costs can be wrong by
WINDOW = 52  # the most periods through which a suffix bound follows the paths


class FirstDiagram(NamedTuple):
    """A diagram whose paths keep the rows and nothing else."""

    diagram: DecisionDiagram
    labels: Labels
    gap: float  # every plan that is this near the dual's bound is a path


class DiagramBuilder:
    """Builds diagrams for one set of prices.

    Args:
        dual: The prices.
        check: Is called many times a second, and raises to stop the work.
    """

    def __init__(self, dual: Dual[PatternPeriods], check: Callable[[], None]) -> None:
        self._costs, self._check = dual.costs, check
        self._periods = dual.costs.problem.periods
        self._starts = Starts(dual)
        self._suffix_bounds = np.zeros(self._periods + self._starts.span + 1)

    @property
    def least_gap(self) -> float:
        """No plan is nearer than this to the dual's bound."""
        return float(self._suffix_bounds[0]) * (1 - ROUNDING)

    def build(self, table: PatternTable, gap: float, most_arcs: int) -> FirstDiagram:
        """Build a diagram in which every plan within a gap of the dual's bound is a path.

        Args:
            table: The patterns. If it lacks some, the diagram may fall short of the gap.
            gap: The most that a path's reduced costs may add up to.
            most_arcs: The budget.

        Raises:
            TooLargeError: If the budget is too small.
        """
        forward = ForwardPass(table, self._starts.span, self._suffix_bounds, self._check)
        forward.begin(0, gap * (1 + 2 * ROUNDING))
        labels, store = Labels(self._costs), _ArcStore(most_arcs)
        for period in range(self._periods):
            for start, arcs in forward.start_jobs(self._starts.of_period(period)):
                store.add(start.label, arcs)
            profiles, first_pattern = forward.count, forward.patterns.start
            arcs, closed = forward.close_period()
            out = table.out[first_pattern : closed.max(initial=first_pattern) + 1]
            store.close_period(labels.closing(out).take(closed - first_pattern), arcs, profiles)
        gap = min(gap, forward.gap_reached * (1 - ROUNDING))
        return FirstDiagram(store.diagram(forward.count, self._check), labels, gap)

    def bound_suffixes(
        self, table: PatternTable, step: float, most: float, most_profiles: int
    ) -> None:
        """Bound a plan's reduced costs from each period on, by Russian doll search.

        From the last period back, a pass begins with any outages under way (Verfaillie et al.,
        1996). The bounds that are known by then let it do with a narrow gap. Every later diagram
        is the smaller for them.

        Args:
            table: The patterns.
            step: About how much one pass should try to raise the bound.
            most: No bound need be higher than this.
            most_profiles: About how many profiles the passes from one period may make.
        """
        bounds = self._suffix_bounds
        forward = ForwardPass(table, self._starts.span, bounds, self._check)
        for first in reversed(range(self._periods)):
            profiles_left, rise = most_profiles, step
            while profiles_left > 0 and bounds[first] < most:
                gap = bounds[first] + rise
                forward.begin(first, gap)
                least, profiles = self._least_onward(forward, profiles_left)
                np.maximum(bounds[: first + 1], least, out=bounds[: first + 1])
                profiles_left -= 2 * profiles  # the next pass would be larger than this one
                if profiles_left <= 0 and rise == step:
                    step *= 0.7
                if least < gap:
                    break
                rise *= 1.5

    def _least_onward(self, forward: ForwardPass, most_profiles: int) -> tuple[float, int]:
        """A bound on the reduced costs from a pass's first period on, and the profiles it took."""
        end = min(forward.period + WINDOW, self._periods)
        least, profiles = 0.0, 0
        starts = self._starts.with_unfinished(forward.period)
        while True:
            for _ in forward.start_jobs(starts):
                if forward.count > most_profiles:
                    return least, profiles + forward.count
            profiles += forward.count
            forward.close_period()
            least = max(least, forward.least_total())
            if forward.period == end or not forward.count or profiles > most_profiles:
                return least, profiles
            starts = self._starts.of_period(forward.period)


class _PeriodArcs(NamedTuple):
    """Where the arcs of one period lie, and between how many profiles."""

    first: int
    first_closing: int
    end: int
    profiles: int


class _ArcStore:
    """The arcs of a pass, in the array in which they become the diagram's nodes."""

    def __init__(self, most_arcs: int) -> None:
        self._arcs = np.empty(TERMINALS + most_arcs, NODE)  # memory is only taken as it is filled
        self._arcs[:TERMINALS] = 0
        self._count = self._period_began = TERMINALS
        self._periods: list[_PeriodArcs] = []

    def add(self, labels: int | Ints, arcs: Arcs) -> None:
        """Record arcs in the way that `link_arcs` reads them."""
        end = self._count + len(arcs.sources)
        if end > len(self._arcs):
            raise TooLargeError
        added = self._arcs[self._count : end]
        added["label"], added["skipped"], added["taken"] = labels, arcs.sources, arcs.targets
        self._count = end

    def close_period(self, labels: Ints, arcs: Arcs, profiles: int) -> None:
        """Record the arcs that lead out of a period with so many profiles."""
        first_closing = self._count
        self.add(labels, arcs)
        self._periods.append(_PeriodArcs(self._period_began, first_closing, self._count, profiles))
        self._period_began = self._count

    def diagram(self, final_profiles: int, check: Callable[[], None]) -> DecisionDiagram:
        """Link the arcs into nodes, once every period is closed."""
        nodes = self._arcs[: self._count]
        later_heads = np.full(final_profiles, END, np.int32)
        for period in reversed(self._periods):
            heads = np.full(period.profiles, DEAD, np.int32)
            kernels.link_arcs(nodes, period.first_closing, period.end, heads, later_heads)
            kernels.link_arcs(nodes, period.first, period.first_closing, heads, heads)
            later_heads = heads
            check()
        return DecisionDiagram(nodes, root=int(later_heads[0]))
