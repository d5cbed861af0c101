"""Building the first decision diagram, period by period.

A state is a *profile*: the pattern that the jobs started so far make in this period and in each of
the next. Within a period the jobs are offered a start one after another, and then the period
closes at the cost of its pattern. A path therefore keeps every row, but may start a job any number
of times.

A plan's goal is at least the Lagrangian bound plus the reduced costs of its choices and patterns.
So a profile is dropped as soon as the reduced costs on the way to it, and the least that its
patterns can still come to, pass the gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.items import items_of
from ..bounds.period_subproblems import PatternPeriods
from ..bounds.relaxation import Dual
from . import kernels
from .diagram import DecisionDiagram
from .kernels import DEAD, END, NODE, NONE, TERMINALS, Profiles
from .labels import Labels
from .pattern_table import PatternTable

PROFILE_BYTES_PER_ARC = 4  # the profiles of one period may take this much for each arc allowed


class TooLargeError(Exception):
    """The diagram would pass its budget."""


class _Start(NamedTuple):
    """A choice, as the construction offers it."""

    label: int
    items: Ints  # what the job is in each of its periods
    reduced_cost: float
    copies: int  # the job's number of tasks


class _PeriodArcs(NamedTuple):
    """Where the arcs of one period lie."""

    first: int
    first_closing: int
    end: int
    profiles: int


def build_diagram(
    dual: Dual[PatternPeriods],
    table: PatternTable,
    gap: float,
    most_arcs: int,
    check: Callable[[], None],
) -> tuple[DecisionDiagram, Labels]:
    """Build a diagram in which every plan within a gap of the dual's bound is a path.

    Args:
        dual: The prices.
        table: The patterns within the gap.
        gap: The most that a path's reduced costs may add up to.
        most_arcs: The budget.
        check: Is called many times a second, and raises to stop the work.

    Raises:
        TooLargeError: If the budget is too small.
    """
    labels = Labels(dual.costs)
    if not table.complete:
        return DecisionDiagram(np.zeros(TERMINALS, NODE), DEAD), labels
    starts = _starts_by_period(dual, gap)
    # One more than the longest, so that the period which comes into view is always empty.
    span = 1 + max((len(start.items) for period in starts for start in period), default=1)
    builder = _Builder(table, span, gap, most_arcs, check)
    for period, offered in enumerate(starts):
        builder.start_jobs(period, offered)
        builder.close_period(period, labels)
    return builder.diagram(), labels


def _starts_by_period(dual: Dual[PatternPeriods], gap: float) -> list[list[_Start]]:
    """The choices within the gap, the largest jobs first. Deferrals are offered in period 0."""
    problem, goods = dual.costs.problem, dual.periods.goods
    nothing = len(goods)
    reduced_costs = dual.choice_reduced_costs().tolist()
    starts: list[list[_Start]] = [[] for _ in range(problem.periods)]
    label = 0
    for job in problem.jobs:
        options = [
            ([goods.get(item, nothing) for item in items_of(mode)], mode.starts)
            for mode in job.modes
        ]
        if job.can_defer:
            options.append(([nothing], [0]))
        for items, periods in options:
            item_array = np.array(items, dtype=np.int32)
            for period in periods:
                if reduced_costs[label] <= gap:
                    starts[period].append(
                        _Start(label, item_array, reduced_costs[label], job.count)
                    )
                label += 1
    for offered in starts:
        offered.sort(key=lambda start: (start.items[0], -len(start.items)))
    return starts


class _Builder:
    """The arcs so far, and the profiles of the period that is open."""

    def __init__(
        self, table: PatternTable, span: int, gap: float, most_arcs: int, check: Callable[[], None]
    ) -> None:
        self._table, self._span, self._gap, self._check = table, span, gap, check
        self._arcs = np.empty(TERMINALS + most_arcs, NODE)  # memory is only taken as it is filled
        self._arcs[:TERMINALS] = 0
        self._arc_count = self._period_began = TERMINALS
        self._periods: list[_PeriodArcs] = []

        capacity = 1000 + max(most_arcs, 10**7) * PROFILE_BYTES_PER_ARC // (4 * span + 12)
        self._profiles, self._spare = (
            Profiles(
                np.empty((capacity, span), np.int32),
                np.empty(capacity, np.int32),
                np.empty(capacity),
                _empty_slots(1),
            )
            for _ in range(2)
        )
        self._sources = np.empty(capacity + 1, np.int32)
        self._targets = np.empty(capacity, np.int32)
        self._pattern_costs = np.zeros(len(table.moves.reduced_costs))
        self._closing_costs = self._pattern_costs.copy()

        empty = [table.empty_pattern(period) for period in range(span)]
        self._profiles.patterns[0] = empty
        self._profiles.current[0] = empty[0]
        self._profiles.estimates[0] = 0.0  # each period's cheapest pattern has no reduced cost
        self._count = 1
        kernels.rehash(self._profiles, self._count)

    def start_jobs(self, period: int, starts: list[_Start]) -> None:
        """Offer each start of a period to every profile that is there by then."""
        if not self._count:
            return
        patterns = self._table.of_period(period)
        # The kernel judges the current pattern by what closing it can cost after the later starts.
        moves = self._table.moves._replace(reduced_costs=self._closing_costs)
        for start, closing in zip(starts, self._least_closing_costs(period, starts), strict=True):
            self._closing_costs[patterns] = closing[:-1]
            self._pattern_costs[patterns] = start.reduced_cost + self._after(
                start, patterns, closing
            )
            sources = self._affordable(self._pattern_costs)
            for _ in range(start.copies):
                if not len(sources):
                    break
                self._reserve(len(sources))
                targets = self._targets[: len(sources)]
                self._count = kernels.start_job(
                    self._profiles,
                    self._count,
                    sources,
                    moves,
                    start.items,
                    start.reduced_cost,
                    self._gap,
                    targets,
                )
                started = targets != NONE
                sources, targets = sources[started], targets[started]
                self._add_arcs(start.label, sources, targets)
                if start.copies > 1:
                    larger = moves.with_item[start.items[0]].take(self._profiles.current[targets])
                    sources = targets[larger != NONE]
                self._check()

    def close_period(self, period: int, labels: Labels) -> None:
        """Let every profile that can afford its pattern go on to the next period."""
        table, profiles = self._table, self._profiles
        first_closing = self._arc_count
        sources = self._affordable(table.moves.reduced_costs)
        targets = self._targets[: len(sources)]
        following = self._spare._replace(slots=_empty_slots(max(len(sources), self._count // 2)))
        empty_pattern = table.empty_pattern(period + self._span)
        count = kernels.close_period(
            profiles, sources, table.moves, empty_pattern, following, targets
        )

        patterns = table.of_period(period)
        label_of_pattern = labels.closing(period, table.out[patterns])
        closed = profiles.current.take(sources) - patterns.start
        self._add_arcs(label_of_pattern.take(closed), sources, targets)
        self._periods.append(
            _PeriodArcs(self._period_began, first_closing, self._arc_count, self._count)
        )
        self._period_began = self._arc_count
        self._profiles, self._spare, self._count = following, profiles, count
        self._check()

    def diagram(self) -> DecisionDiagram:
        """Link the arcs into nodes, once every period is closed."""
        nodes = self._arcs[: self._arc_count]
        later_heads = np.full(self._count, END, np.int32)
        for period in reversed(self._periods):
            heads = np.full(period.profiles, DEAD, np.int32)
            kernels.link_arcs(nodes, period.first_closing, period.end, heads, later_heads)
            kernels.link_arcs(nodes, period.first, period.first_closing, heads, heads)
            later_heads = heads
            self._check()
        return DecisionDiagram(nodes, root=int(later_heads[0]))

    def _least_closing_costs(self, period: int, starts: list[_Start]) -> list[Floats]:
        """For each start, the least that closing each pattern can cost from then on.

        That is the reduced cost of the pattern it may grow into, with those of the starts needed.
        Each array ends with an infinite cost for NONE.
        """
        patterns = self._table.of_period(period)
        closing = np.append(self._table.moves.reduced_costs[patterns], np.inf)
        backwards = []
        for start in reversed(starts):
            for copy in range(start.copies):
                if copy == start.copies - 1:
                    backwards.append(closing)
                by_starting = start.reduced_cost + self._after(start, patterns, closing)
                closing = closing.copy()
                np.minimum(closing[:-1], by_starting, out=closing[:-1])
        return backwards[::-1]

    def _after(self, start: _Start, patterns: slice, costs: Floats) -> Floats:
        """For each pattern of the period, the cost of the one that it becomes with a start."""
        larger = self._table.moves.with_item[start.items[0], patterns] - patterns.start
        return costs.take(np.maximum(larger, NONE))

    def _affordable(self, pattern_costs: Floats) -> Ints:
        """The profiles that stay within the gap at these costs of their current pattern."""
        found = kernels.affordable(
            self._profiles, self._count, pattern_costs, self._gap, self._sources
        )
        return self._sources[:found]

    def _reserve(self, more: int) -> None:
        """Make room in the hash table for more profiles."""
        needed = self._count + more
        if needed >= len(self._targets):
            raise TooLargeError
        if 2 * needed > len(self._profiles.slots):
            self._profiles = self._profiles._replace(slots=_empty_slots(2 * needed))
            kernels.rehash(self._profiles, self._count)

    def _add_arcs(self, labels: int | Ints, sources: Ints, targets: Ints) -> None:
        """Record arcs in the way that `link_arcs` reads them."""
        end = self._arc_count + len(sources)
        if end > len(self._arcs):
            raise TooLargeError
        arcs = self._arcs[self._arc_count : end]
        arcs["label"], arcs["skipped"], arcs["taken"] = labels, sources, targets
        self._arc_count = end


def _empty_slots(profiles: int) -> Ints:
    """The slots of a hash table that so many profiles fill by less than half."""
    return np.full(1 << (2 * profiles + 64).bit_length(), NONE, dtype=np.int32)
