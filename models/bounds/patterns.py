"""Period patterns: the combinations of running jobs that keep every limit of one period.

An item is what a job uses in one period of its outage. Jobs that use the same amounts of the same
rows are the same item then, whatever their durations and windows.

The patterns of all periods are grown together, one item at a time, into a tree in which each is its
parent plus one item. Where they are too many, a `PatternFilter` keeps those that are cheap or could
grow into a cheap one. It bounds a pattern's supersets by tangents of the period's convex cost, so
every subset of a pattern that is kept is kept too.

A `PatternGraph` links the cheapest patterns, so that a heuristic can add items in any order.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..integer.problem import MW_ROW, JobMode, Problem, stretches
from ..pattern_certificates import Listing, check_all_patterns
from .arrays import Floats, Ints, Mask

GRAPH_PATTERNS = 40_000  # the most in a graph, without their subsets
MOST_ARCS = 10_000_000  # nodes × items
LARGEST_HASH = 2**55  # the hashes of a pattern's items add up within 63 bits

Item = tuple[tuple[int, int], ...]  # each row that is used, and the amount

MOST_ITEMS = 120
MOST_ITEM_PERIODS = 40_000
NO_LIMIT = 2**61  # two of these still add up within 64 bits

KEPT_ON_OVERFLOW = 0.7  # the share of the budget that is left in use after the gap is narrowed


def items_of(mode: JobMode) -> list[Item]:
    """The item that a mode is in each of its periods; empty where it uses nothing."""
    return [
        tuple((row, profile[offset]) for row, profile in mode.usage if profile[offset])
        for offset in range(mode.duration)
    ]


def size_of(item: Item) -> int:
    """The MW that an item takes out, in steps."""
    return dict(item).get(MW_ROW, 0)


@dataclass(frozen=True)
class ItemTable:
    """The items of a problem, from the largest, and the limits on running them together.

    Attributes:
        items: The items.
        sizes: The MW of each item, in steps.
        copies: For each period and item, how many can run at once.
        most_out: For each period, the limit on the MW out.
        needs: For each item, its amount of each other limit that several items share.
        limits: For each period, those limits.
    """

    items: tuple[Item, ...]
    sizes: Ints
    copies: Ints
    most_out: Ints
    needs: Ints
    limits: Ints


def tabulate_items(problem: Problem) -> ItemTable | None:
    """The items of a problem, or None if they are too many for patterns to be of use."""
    copies: dict[Item, Ints] = {}
    jobs_of_size: dict[int, Ints] = {}
    for job in problem.jobs:
        possible: dict[Item, Ints] = {}  # 1 in the periods where this job can be the item
        for mode in job.modes:
            for offset, length, item in stretches(items_of(mode)):
                if item:
                    periods = np.add.outer(mode.starts, np.arange(offset, offset + length))
                    possible.setdefault(item, np.zeros(problem.periods, np.int64))[periods] = 1
        for item, flags in possible.items():
            copies[item] = copies.get(item, 0) + job.count * flags
        for size in {size_of(item) for item in possible}:
            alike = [flags for item, flags in possible.items() if size_of(item) == size]
            jobs_of_size[size] = jobs_of_size.get(size, 0) + job.count * np.max(alike, axis=0)
        if len(copies) > min(MOST_ITEMS, MOST_ITEM_PERIODS // problem.periods):
            return None
    if not copies:
        return None
    return _with_limits(problem, copies, jobs_of_size)


def _with_limits(
    problem: Problem, copies: dict[Item, Ints], jobs_of_size: dict[int, Ints]
) -> ItemTable:
    """Complete the table. A row that only one item uses becomes a limit on that item's copies."""
    items = sorted(copies, key=lambda item: (size_of(item), item), reverse=True)
    sizes = np.array([size_of(item) for item in items], dtype=np.int64)
    users = Counter(row for item in items for row, _ in item)
    row_limits = {
        row: np.array([min(limit, NO_LIMIT) for limit in problem.rows[row].limits], dtype=np.int64)
        for row in {MW_ROW, *users}
    }
    for item in items:
        for row, amount in item:
            copies[item] = np.minimum(copies[item], row_limits[row] // amount)

    needs, limits = [], []
    for row, count in users.items():
        if count > 1 and row != MW_ROW:
            needs.append([dict(item).get(row, 0) for item in items])
            limits.append(row_limits[row])
    # A job is one item at a time, so the items of one size share the jobs of that size.
    for size, jobs in jobs_of_size.items():
        if np.count_nonzero(sizes == size) > 1:
            needs.append((sizes == size).tolist())
            limits.append(jobs)

    return ItemTable(
        items=tuple(items),
        sizes=sizes,
        copies=np.array([copies[item] for item in items]).T,
        most_out=row_limits[MW_ROW],
        needs=np.array(needs, dtype=np.int64).reshape(-1, len(items)).T,
        limits=np.array(limits, dtype=np.int64).reshape(-1, problem.periods).T,
    )


class PatternFilter(NamedTuple):
    """Lower bounds on the reduced cost of a pattern and of all its supersets.

    Each bound is an entry of `empty` for the pattern's period, plus one of `per_item` for each item
    in it. A pattern is dropped if one of its bounds passes `gap`.
    """

    empty: Floats  # by period and bound
    per_item: Floats  # by item, period and bound; never negative
    gap: float


@dataclass(frozen=True)
class PatternTree:
    """The patterns of every period. Pattern number t is the empty one of period t.

    Attributes:
        table: The items.
        period: Each pattern's period.
        parent: The pattern that it extends; an empty one is its own parent.
        item: The item that it adds, or -1.
        out: Its MW out, in steps.
        ends: Where each batch of patterns ends, the empty ones being the first. A batch adds one
            and the same item to patterns of earlier batches.
        gap: No pattern with a reduced cost up to this is missing; infinite if none is.
    """

    table: ItemTable
    period: Ints
    parent: Ints
    item: Ints
    out: Ints
    ends: Ints
    gap: float

    def __len__(self) -> int:
        return len(self.period)

    @property
    def listing(self) -> Listing:
        """The tree as the checker reads it."""
        return Listing(self.period, self.parent, self.item, self.out)

    def batches(self) -> Iterator[tuple[int, slice]]:
        """The item and the patterns of each batch after the empty patterns."""
        for first, end in pairwise(self.ends.tolist()):
            if first < end:
                yield int(self.item[first]), slice(first, end)

    def sums(self, values: Floats) -> Floats:
        """For each pattern, the sum over its items of `values[item, period]`."""
        sums = np.zeros(len(self))
        for item, batch in self.batches():
            sums[batch] = sums.take(self.parent[batch]) + values[item].take(self.period[batch])
        return sums

    def contents(self, patterns: Ints) -> tuple[Ints, Ints]:
        """An entry for each item in these patterns: the position in `patterns`, and the item."""
        positions, items = [], []
        position = np.arange(len(patterns))
        while True:
            filled = self.item[patterns] >= 0
            patterns, position = patterns[filled], position[filled]
            positions.append(position)
            items.append(self.item[patterns])
            if not len(patterns):
                return np.concatenate(positions), np.concatenate(items)
            patterns = self.parent[patterns]

    def meets_minimums(self, problem: Problem) -> Mask:
        """Which patterns use as much as the rows with a minimum demand."""
        meets = np.ones(len(self), dtype=bool)
        for index, row in enumerate(problem.rows):
            if row.minimums:
                amounts = [dict(item).get(index, 0) for item in self.table.items]
                used = self.sums(np.outer(amounts, np.ones(problem.periods)))
                meets &= used >= np.array(row.minimums, dtype=float)[self.period]
        return meets


def grow_patterns(
    table: ItemTable,
    budget: int,
    keep: PatternFilter | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> PatternTree | None:
    """Enumerate the patterns of every period.

    Args:
        table: The items and their limits.
        budget: The most patterns to hold.
        keep: Which patterns may be dropped. Its gap is narrowed if they are still too many.
        should_stop: Is asked after each batch.

    Returns:
        The patterns, or None if it was stopped or even a gap of 0 leaves too many.
    """
    periods = len(table.most_out)
    if periods > budget:
        return None
    if keep is None:
        no_bound = np.zeros((len(table.items), periods, 1))
        keep = PatternFilter(no_bound[0], no_bound, math.inf)
    growth = _Growth(table, budget, keep)
    for item in range(len(table.items)):
        parents = np.arange(growth.count)
        for copy in range(table.copies[:, item].max()):
            first = growth.count
            growth.extend(parents, item, copy)
            added = growth.count - first
            if growth.count > budget:
                added = growth.narrow()
            if growth.gap < 0 or should_stop():
                return None
            if not added:
                break
            parents = np.arange(growth.count - added, growth.count)
    return growth.tree()


class _Columns(NamedTuple):
    """What is known of each pattern while the tree grows."""

    period: Ints
    parent: Ints
    item: Ints
    out: Ints
    spare: Ints  # what is left of each shared limit
    bounds: Floats  # those of the filter


class _Growth:
    """A tree of patterns under construction. A batch can at most double it."""

    def __init__(self, table: ItemTable, budget: int, keep: PatternFilter) -> None:
        self._table, self._budget, self._keep = table, budget, keep
        self.gap = keep.gap
        self._dropped_any = False
        self.count = periods = len(table.most_out)
        self._ends = [periods]
        amount_type = np.min_scalar_type(-1 - int(table.limits.max(initial=0)))
        capacity = 2 * budget
        self._columns = columns = _Columns(
            period=np.empty(capacity, np.int32),
            parent=np.empty(capacity, np.int32),
            item=np.empty(capacity, np.int16),
            out=np.empty(capacity, np.int64),
            spare=np.empty((capacity, table.limits.shape[1]), amount_type),
            bounds=np.empty((capacity, keep.empty.shape[1])),
        )
        columns.period[:periods] = columns.parent[:periods] = np.arange(periods)
        columns.item[:periods] = -1
        columns.out[:periods] = 0
        columns.spare[:periods] = table.limits
        columns.bounds[:periods] = keep.empty

    def extend(self, parents: Ints, item: int, copy: int) -> None:
        """Add a batch: one more of an item, to each of the parents that has room for it."""
        table, columns = self._table, self._columns
        needs = table.needs[item]
        for limit in np.flatnonzero(needs):
            parents = parents[columns.spare[parents, limit] >= needs[limit]]
        most_before = np.where(table.copies[:, item] > copy, table.most_out - table.sizes[item], -1)
        periods = columns.period.take(parents)
        fits = columns.out.take(parents) <= most_before.take(periods)
        parents, periods = parents[fits], periods[fits]

        bounds = columns.bounds.take(parents, axis=0)
        bounds += self._keep.per_item[item].take(periods, axis=0)
        if self.gap < math.inf:
            cheap = _greatest(bounds) <= self.gap
            self._dropped_any |= not cheap.all()
            parents, periods, bounds = parents[cheap], periods[cheap], bounds[cheap]

        batch = slice(self.count, self.count + len(parents))
        columns.period[batch] = periods
        columns.parent[batch] = parents
        columns.item[batch] = item
        columns.out[batch] = columns.out.take(parents) + table.sizes[item]
        columns.spare[batch] = columns.spare.take(parents, axis=0) - needs
        columns.bounds[batch] = bounds
        self.count = batch.stop
        self._ends.append(self.count)

    def narrow(self) -> int:
        """Lower the gap until the patterns fit the budget. Return the size of the last batch."""
        columns = self._columns
        bounds = _greatest(columns.bounds[: self.count])
        bounds[: self._ends[0]] = -math.inf  # the empty patterns always stay
        rank = int(KEPT_ON_OVERFLOW * self._budget)
        self.gap = math.nextafter(np.partition(bounds, rank)[rank], -math.inf)
        self._dropped_any = True
        if self.gap < 0:
            return 0

        stays = bounds <= self.gap
        numbers = np.cumsum(stays) - 1
        kept = np.flatnonzero(stays)
        self.count = len(kept)
        for column in columns:
            column[: self.count] = column.take(kept, axis=0)
        columns.parent[: self.count] = numbers[columns.parent[: self.count]]
        self._ends = np.searchsorted(kept, self._ends).tolist()
        return int(self._ends[-1] - self._ends[-2])

    def tree(self) -> PatternTree:
        """The finished tree."""
        columns, count = self._columns, self.count
        return PatternTree(
            self._table,
            period=columns.period[:count].copy(),
            parent=columns.parent[:count].copy(),
            item=columns.item[:count].copy(),
            out=columns.out[:count].copy(),
            ends=np.array(self._ends),
            gap=self.gap if self._dropped_any else math.inf,
        )


def _greatest(bounds: Floats) -> Floats:
    """The maximum of each row. NumPy's own is slow along a short axis."""
    greatest = bounds[:, 0].copy()
    for column in bounds.T[1:]:
        np.maximum(greatest, column, out=greatest)
    return greatest


@dataclass(frozen=True)
class Patterns:
    """The combinations of running jobs that keep all the rows in one period.

    Attributes:
        items: Every item of the problem.
        counts: For each pattern, how many of each item run.
        out: For each pattern, the MW out in steps.
    """

    items: tuple[Item, ...]
    counts: Ints
    out: Ints

    def only(self, kept: Mask) -> "Patterns":
        """Some of the patterns."""
        return replace(self, counts=self.counts[kept], out=self.out[kept])


def enumerate_patterns(problem: Problem, budget: int) -> list[Patterns] | None:
    """The patterns of each period, or None if there are more than `budget` in all."""
    table = tabulate_items(problem)
    tree = None if table is None else grow_patterns(table, budget)
    if tree is None:
        return None
    kept = tree.meets_minimums(problem)
    check_all_patterns(problem, tree.table.items, tree.listing, kept)
    return split_by_period(tree, np.flatnonzero(kept))


def split_by_period(tree: PatternTree, patterns: Ints) -> list[Patterns]:
    """Some patterns of a tree, as a table for each period."""
    counts = np.zeros((len(patterns), len(tree.table.items)), dtype=np.int16)
    np.add.at(counts, tree.contents(patterns), 1)
    periods, out = tree.period[patterns], tree.out[patterns]
    tables = []
    for period in range(len(tree.table.most_out)):
        own = periods == period
        tables.append(Patterns(tree.table.items, counts[own], out[own]))
    return tables


@dataclass(frozen=True)
class PatternGraph:
    """Cheap patterns and all their subsets, as nodes. An arc adds one item.

    It lets a heuristic check all the rows of a period, and look ahead to its cost, by reading a
    table. The last node is a dead end, which stands for all that are missing. Patterns are told
    apart by a random hash, so no bound may rest on the graph.

    Attributes:
        number_of: The number of each item. The empty item has one too, and changes nothing.
        with_item: By item and node, the node with one more of the item.
        empty: For each period, the node in which nothing runs.
        reduced_cost: Each node's reduced cost; infinite if it is only here as a subset.
        outlook: For each node, the least reduced cost of itself and its supersets.
    """

    number_of: dict[Item, int]
    with_item: Ints
    empty: Ints
    reduced_cost: Floats
    outlook: Floats


class _Layer(NamedTuple):
    """The nodes with one number of items, by ascending hash."""

    hashes: Ints
    counts: Ints
    reduced_cost: Floats
    outlook: Floats


def pattern_graph(tree: PatternTree, reduced_costs: Floats) -> PatternGraph:
    """The graph of a tree's cheapest patterns, as many as fit.

    Args:
        tree: The patterns.
        reduced_costs: What each costs beyond its period's cheapest.
    """
    cheapest = np.argsort(reduced_costs, kind="stable")[:GRAPH_PATTERNS]
    while (graph := _graph_of(tree, cheapest, reduced_costs[cheapest])) is None:
        cheapest = cheapest[: len(cheapest) // 4]
    return graph


def _graph_of(tree: PatternTree, patterns: Ints, reduced_costs: Floats) -> PatternGraph | None:
    """The graph of some patterns, built from the fullest down, or None if it is too large."""
    items = tree.table.items
    rng = np.random.default_rng(0)
    item_hashes = rng.integers(LARGEST_HASH, size=len(items))
    period_hashes = rng.integers(LARGEST_HASH, size=len(tree.table.most_out))
    counts = np.zeros((len(patterns), len(items)), dtype=np.int16)
    np.add.at(counts, tree.contents(patterns), 1)
    hashes = counts @ item_hashes + period_hashes[tree.period[patterns]]
    sizes = counts.sum(axis=1)

    layers = []
    arcs = []
    layer = _Layer(hashes[:0], counts[:0], reduced_costs[:0], reduced_costs[:0])
    first = 0  # the number of the layer's first node
    for size in range(sizes.max(initial=0), -1, -1):
        fuller, removed = np.nonzero(layer.counts)
        subset_hashes = layer.hashes[fuller] - item_hashes[removed]
        own = sizes == size
        own_layer = _Layer(hashes[own], counts[own], reduced_costs[own], reduced_costs[own])
        next_first = first + len(layer.hashes)
        layer = _with_subsets(own_layer, layer, subset_hashes, fuller, removed)
        subsets = np.searchsorted(layer.hashes, subset_hashes)
        arcs.append((removed, next_first + subsets, first + fuller))
        layers.append(layer)
        first = next_first
        if (first + len(layer.hashes)) * len(items) > MOST_ARCS:
            return None

    dead_end = first + len(layer.hashes)
    with_item = np.full((len(items) + 1, dead_end + 1), dead_end, dtype=np.int32)
    with_item[-1] = np.arange(dead_end + 1)
    for added, tails, heads in arcs:
        with_item[added, tails] = heads
    empty_nodes = dict(zip(layer.hashes.tolist(), range(first, dead_end), strict=True))
    return PatternGraph(
        number_of={item: number for number, item in enumerate((*items, ()))},
        with_item=with_item,
        empty=np.array([empty_nodes.get(each, dead_end) for each in period_hashes.tolist()]),
        reduced_cost=np.concatenate([*(each.reduced_cost for each in layers), [np.inf]]),
        outlook=np.concatenate([*(each.outlook for each in layers), [np.inf]]),
    )


def _with_subsets(own: _Layer, above: _Layer, hashes: Ints, fuller: Ints, removed: Ints) -> _Layer:
    """Some patterns of one size, and the subsets of the layer above.

    Args:
        own: The patterns, in any order.
        above: The nodes with one more item.
        hashes: Those of the subsets, which may repeat.
        fuller: For each subset, the node above that it comes from.
        removed: For each subset, the item that it lacks.
    """
    distinct = np.union1d(own.hashes, hashes)
    own_nodes = np.searchsorted(distinct, own.hashes)
    subset_nodes = np.searchsorted(distinct, hashes)

    counts = np.zeros((len(distinct), own.counts.shape[1]), dtype=np.int16)
    nodes, sources = np.unique(subset_nodes, return_index=True)
    counts[nodes] = above.counts[fuller[sources]]
    counts[nodes, removed[sources]] -= 1
    counts[own_nodes] = own.counts

    reduced_cost = np.full(len(distinct), np.inf)
    reduced_cost[own_nodes] = own.reduced_cost
    outlook = reduced_cost.copy()
    np.minimum.at(outlook, subset_nodes, above.outlook[fuller])
    return _Layer(distinct, counts, reduced_cost, outlook)
