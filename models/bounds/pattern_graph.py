"""Cheap period patterns as a graph, in which an arc adds one item to a pattern.

The graph also holds every subset of those patterns, so that items can be added in any order. It
lets a heuristic check all the rows of a period, and look ahead to its cost, by reading a table.
Patterns are told apart by a random hash, so no bound may rest on the graph.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .patterns import Item, PatternTree

MOST_PATTERNS = 40_000  # without their subsets
MOST_ARCS = 10_000_000  # nodes × items
LARGEST_HASH = 2**55  # the hashes of a pattern's items add up within 63 bits


@dataclass(frozen=True)
class PatternGraph:
    """Nodes that stand for patterns. The last is a dead end, which stands for all that are missing.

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
    cheapest = np.argsort(reduced_costs, kind="stable")[:MOST_PATTERNS]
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
