"""Building the first decision diagram, by a forward pass through the periods.

A state is a *profile*: the pattern that the jobs started so far make in this period and in each of
the next. Within a period the jobs are offered a start one after another, and then the period closes
at the cost of its pattern. A path through the profiles therefore keeps every row, but may start a
job any number of times.

A plan's goal is at least the Lagrangian bound plus the reduced costs of its placements and
patterns. So a profile is dropped as soon as the reduced costs on the way to it, and the least that
are still to come, pass the gap.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.dual import Dual
from ..bounds.patterns import PatternTree, items_of
from ..bounds.relaxation import PatternPeriods, PricedPatterns
from . import kernels
from .diagram import DecisionDiagram, Labels
from .kernels import DEAD, END, NODE, NONE, TERMINALS, PatternMoves, Profiles

PROFILE_BYTES = 250_000_000  # for those of one period

ROUNDING = 1e-9  # of a gap: more than a path's sum of reduced costs can be wrong by
WINDOW = 52  # the most periods through which a suffix bound follows the paths


class PatternTable:
    """The patterns within a gap and their subsets, numbered by period and then from the cheapest.

    One more pattern, numbered last, stands for any period beyond the horizon. One more item,
    numbered last, stands for a job that uses nothing.

    Args:
        patterns: A tree of patterns, and their reduced costs.
        gap: The greatest reduced cost of interest.
        check: Is called now and then, and raises to stop the work.

    Attributes:
        gap: No pattern with a reduced cost up to this is missing; infinite if none is.
        out: Each pattern's MW out, in steps.
    """

    def __init__(self, patterns: PricedPatterns, gap: float, check: Callable[[], None]) -> None:
        tree, reduced_costs = patterns
        periods = len(tree.table.most_out)
        supersets = _link_supersets(tree, check)
        least_growing = _least_of_supersets(tree, reduced_costs, supersets, check)
        within = least_growing <= gap
        within[:periods] = True  # the empty patterns, which the stable sort puts first
        self.gap = tree.gap if within.all() else min(gap, tree.gap)
        kept = np.flatnonzero(within)
        kept = kept[np.lexsort((least_growing[kept], tree.period[kept].astype(np.int16)))]
        self._firsts = np.searchsorted(tree.period[kept], np.arange(periods + 1)).tolist()
        self.out = tree.out[kept]

        numbers = np.full(len(tree) + 1, NONE, dtype=np.int32)  # NONE itself indexes the last
        numbers[kept] = np.arange(len(kept))
        with_item = np.full((len(supersets) + 1, len(kept) + 1), NONE, dtype=np.int32)
        for item, larger in enumerate(supersets):
            with_item[item, :-1] = numbers.take(larger.take(kept))
            check()
        with_item[-1] = np.arange(len(kept) + 1)
        self.moves = PatternMoves(
            with_item, np.append(reduced_costs[kept], 0.0), np.append(least_growing[kept], 0.0)
        )

    def empty_pattern(self, period: int) -> int:
        """The pattern of a period in which nothing runs."""
        return int(self._firsts[min(period, len(self._firsts) - 1)])

    def of_period(self, period: int, gap: float = np.inf) -> slice:
        """The patterns of one period that are within a gap, or may grow into one that is."""
        first, end = self._firsts[period : period + 2]
        within = self.moves.least_growing[first:end].searchsorted(gap, side="right")
        return slice(first, first + int(within))


def _link_supersets(tree: PatternTree, check: Callable[[], None]) -> Ints:
    """For each item and pattern, the pattern with one more of the item.

    The tree adds items in order, so it has the links for a pattern's last item and later ones. To
    add an earlier item, add it to the parent, and then add the last item again.
    """
    # A spare last column, which NONE indexes, makes NONE lead to NONE.
    with_item = np.full((len(tree.table.items), len(tree) + 1), NONE, dtype=np.int32)
    for item, batch in tree.batches():
        with_item[item, tree.parent[batch]] = np.arange(batch.start, batch.stop)
    for item, batch in tree.batches():
        parents = tree.parent[batch].astype(np.intp)
        for earlier in range(item):
            with_item[earlier, batch] = with_item[item].take(with_item[earlier].take(parents))
        check()
    return with_item


def _least_of_supersets(
    tree: PatternTree, costs: Floats, with_item: Ints, check: Callable[[], None]
) -> Floats:
    """For each pattern, the least of these costs among itself and its supersets."""
    least = costs.copy()
    for item, larger in enumerate(with_item):
        smaller = np.flatnonzero(larger != NONE)
        supersets = larger.take(smaller)
        for _ in range(tree.table.copies[:, item].max()):
            least[smaller] = np.minimum(least.take(smaller), least.take(supersets))
        check()
    return least


class Start(NamedTuple):
    """A placement, with what a forward pass needs to know of it."""

    label: int  # its position among the placements
    items: Ints  # what the job is in each of its periods
    reduced_cost: float
    copies: int  # how often a plan can make it


class Starts:
    """The starts of each period, the largest jobs first. Deferrals count as starts in period 0.

    Args:
        dual: The prices, which give the reduced costs.

    Attributes:
        span: The periods in a profile. It is one more than the longest outage, so that the period
            which comes into view is always empty.
    """

    def __init__(self, dual: Dual[PatternPeriods]) -> None:
        problem, couplings = dual.costs.problem, dual.periods.couplings
        self._most_copies = dual.periods.table.copies.max(axis=0).tolist()
        self._nothing = nothing = len(couplings)  # the item of a job that uses nothing
        reduced_costs = iter(enumerate(dual.placement_reduced_costs().tolist()))
        self._by_period: list[list[Start]] = [[] for _ in range(problem.periods)]
        self.span = 2
        for job in problem.jobs:
            modes = [
                ([couplings.get(item, nothing) for item in items_of(mode)], mode.starts)
                for mode in job.modes
            ]
            if job.can_defer:
                modes.append(([nothing], [0]))
            for items, periods in modes:
                self.span = max(self.span, len(items) + 1)
                item_array = np.array(items, dtype=np.int32)
                copies = self._that_fit(job.count, items[0])
                for period in periods:
                    label, reduced_cost = next(reduced_costs)
                    self._by_period[period].append(Start(label, item_array, reduced_cost, copies))
        for starts in self._by_period:
            starts.sort(key=_largest_first)

    def of_period(self, period: int) -> list[Start]:
        """The starts of one period."""
        return self._by_period[period]

    def with_unfinished(self, period: int) -> list[Start]:
        """Those starts, and at no cost the rest of every outage that may be under way by then."""
        rests: Counter[tuple[int, ...]] = Counter()
        for earlier in range(max(0, period - self.span), period):
            for start in self._by_period[earlier]:
                rests[tuple(start.items[period - earlier :].tolist())] += start.copies
        del rests[()]
        unfinished = [
            Start(NONE, np.array(items, dtype=np.int32), 0.0, self._that_fit(copies, items[0]))
            for items, copies in rests.items()
        ]
        return sorted(unfinished + self._by_period[period], key=_largest_first)

    def _that_fit(self, copies: int, item: int) -> int:
        """So many copies, or as many of an item as any period can hold, but at least one."""
        if item == self._nothing:
            return copies
        return max(1, min(copies, int(self._most_copies[item])))


def _largest_first(start: Start) -> tuple[int, int]:
    """The order of the starts. Items are numbered from the largest."""
    return int(start.items[0]), -len(start.items)


class TooLargeError(Exception):
    """The work would pass its budget of memory."""


class Arcs(NamedTuple):
    """Steps between profiles. The arrays are only good until the pass goes on."""

    sources: Ints
    targets: Ints


class ForwardPass:
    """The profiles of one period. `begin` starts a pass, and may be called again for another.

    Args:
        table: The patterns.
        span: The periods in a profile.
        suffix_bounds: For each period, a lower bound on the reduced costs from then on. It goes on
            with zeros for `span` + 1 periods beyond the horizon.
        check: Is called many times a second, and raises to stop the work.

    Attributes:
        period: The period that is open.
        count: The number of its profiles.
        patterns: Those with which it may close.
        gap_reached: The pass has every path whose reduced costs are up to this. It is below the
            gap only if the table lacks patterns.
    """

    def __init__(
        self, table: PatternTable, span: int, suffix_bounds: Floats, check: Callable[[], None]
    ) -> None:
        self._table, self._span = table, span
        self._suffix_bounds, self._check = suffix_bounds, check
        capacity = PROFILE_BYTES // (4 * span + 20)  # memory is only taken as it is filled
        self._profiles = _no_profiles(capacity, span)
        self._following = _no_profiles(capacity, span)
        self._sources = np.empty(capacity, np.int32)
        self._targets = np.empty(capacity, np.int32)
        self._starting_costs = np.empty(len(table.moves.reduced_costs))
        self._closing_costs = np.empty(len(table.moves.reduced_costs))
        self.period = self.count = 0
        self.patterns = slice(0, 0)
        self._gap = self.gap_reached = 0.0

    def begin(self, period: int, gap: float) -> None:
        """Open a period with nothing running, for paths whose reduced costs are up to `gap`."""
        self._profiles = first = self._profiles._replace(slots=_empty_slots(1))
        empty_patterns = map(self._table.empty_pattern, range(period, period + self._span))
        first.patterns[0] = list(empty_patterns)
        first.current[0] = first.patterns[0, 0]
        first.so_far[0] = 0.0
        first.onward[0] = self._suffix_bounds[period + 1]
        kernels.rehash(first, 1)
        self.period, self.count = period, 1
        self._gap = self.gap_reached = gap

    def start_jobs(self, starts: list[Start]) -> Iterator[tuple[Start, Arcs]]:
        """Offer the open period's starts to every profile that is there by then. Yield the arcs."""
        gap_left = self._narrow_patterns()
        starts = [start for start in starts if start.reduced_cost <= gap_left]
        # The current pattern is judged by what closing it can cost after the remaining starts.
        moves = self._table.moves._replace(reduced_costs=self._closing_costs)
        later = self._later(self.period)
        for start, closing in zip(starts, self._least_closing_costs(starts), strict=True):
            self._closing_costs[self.patterns] = closing[:-1]
            self._starting_costs[self.patterns] = self._by_starting(start, closing)
            sources = self._affordable(self._starting_costs)
            for _ in range(start.copies):
                if not len(sources):
                    break
                self._reserve(len(sources))
                targets = self._targets[: len(sources)]
                self.count = kernels.start_job(
                    self._profiles,
                    self.count,
                    sources,
                    moves,
                    start.items,
                    start.reduced_cost,
                    later,
                    self._gap,
                    targets,
                )
                started = targets != NONE
                arcs = Arcs(sources[started], targets[started])
                yield start, arcs
                sources = arcs.targets  # a further copy can only follow this one
                self._check()

    def close_period(self) -> tuple[Arcs, Ints]:
        """Go on to the next period. Return the arcs, and the pattern that each of them closes."""
        table, profiles = self._table, self._profiles
        sources = self._affordable(table.moves.reduced_costs)
        targets = self._targets[: len(sources)]
        slots = _empty_slots(max(len(sources), self.count // 2))
        following = self._following._replace(slots=slots)
        empty_pattern = table.empty_pattern(self.period + self._span)
        self.period += 1
        later = self._later(self.period)
        self.count = kernels.close_period(
            profiles, sources, table.moves, empty_pattern, later, following, targets
        )
        self._profiles, self._following = following, profiles
        self._check()
        return Arcs(sources, targets), profiles.current.take(sources)

    def least_total(self) -> float:
        """Just after a period has closed, a lower bound on the reduced costs of a whole path."""
        profiles, count = self._profiles, self.count
        by_patterns = self._table.moves.least_growing.take(profiles.current[:count])
        rest = np.maximum(by_patterns + profiles.onward[:count], self._suffix_bounds[self.period])
        return float((profiles.so_far[:count] + rest).min(initial=self.gap_reached))

    def _narrow_patterns(self) -> float:
        """Leave out the patterns that no profile can afford. Return the most that one can."""
        so_far = float(self._profiles.so_far[: self.count].min(initial=np.inf))
        gap_left = self._gap - so_far - self._suffix_bounds[self.period + 1]
        self.patterns = self._table.of_period(self.period, gap_left)
        every_pattern = self._table.of_period(self.period)
        self._starting_costs[every_pattern] = self._closing_costs[every_pattern] = np.inf

        # What a path costs at least, if a pattern that the table lacks is now in its view.
        beyond_view = self._suffix_bounds[self.period + self._span + 1]
        self.gap_reached = min(self.gap_reached, so_far + self._table.gap + beyond_view)
        return float(gap_left)

    def _later(self, period: int) -> Floats:
        """For each period of a profile, the bound on the reduced costs after it."""
        return self._suffix_bounds[period + 1 : period + 1 + self._span]

    def _least_closing_costs(self, starts: list[Start]) -> list[Floats]:
        """For each start, the least that closing each pattern can cost once it has been made.

        That is the reduced cost of a pattern that it may grow into, with those of the starts that
        this takes. Each array ends with an infinite cost, for the patterns out of reach.
        """
        closing = np.append(self._table.moves.reduced_costs[self.patterns], np.inf)
        backwards = []
        for start in reversed(starts):
            for copy in range(start.copies):
                if copy == start.copies - 1:
                    backwards.append(closing)
                by_starting = self._by_starting(start, closing)
                closing = closing.copy()
                np.minimum(closing[:-1], by_starting, out=closing[:-1])
        return backwards[::-1]

    def _by_starting(self, start: Start, closing: Floats) -> Floats:
        """For each pattern of the period, what it costs to make a start and then to close."""
        larger = self._table.moves.with_item[start.items[0], self.patterns] - self.patterns.start
        larger[larger < 0] = len(closing)
        return start.reduced_cost + closing.take(larger, mode="clip")

    def _affordable(self, pattern_costs: Floats) -> Ints:
        """The profiles that stay within the gap at these costs of their current pattern."""
        found = kernels.affordable(
            self._profiles, self.count, pattern_costs, self._gap, self._sources
        )
        return self._sources[:found]

    def _reserve(self, more: int) -> None:
        """Make room in the hash table for more profiles."""
        needed = self.count + more
        if needed >= len(self._targets):
            raise TooLargeError
        if 2 * needed > len(self._profiles.slots):
            self._profiles = self._profiles._replace(slots=_empty_slots(2 * needed))
            kernels.rehash(self._profiles, self.count)


def _no_profiles(capacity: int, span: int) -> Profiles:
    """Room for the profiles of one period."""
    return Profiles(
        patterns=np.empty((capacity, span), np.int32),
        current=np.empty(capacity, np.int32),
        so_far=np.empty(capacity),
        onward=np.empty(capacity),
        slots=_empty_slots(1),
    )


def _empty_slots(profiles: int) -> Ints:
    """The slots of a hash table that so many profiles fill by less than half."""
    return np.full(1 << (2 * profiles + 64).bit_length(), NONE, dtype=np.int32)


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
