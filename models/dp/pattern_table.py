"""The patterns that a forward pass moves between, and which becomes which as an item is added."""

from collections.abc import Callable

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.pattern_tree import PatternTree
from ..bounds.relaxation import PricedPatterns
from .kernels import NONE, PatternMoves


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
