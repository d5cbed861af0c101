"""The patterns within a gap, and which one becomes which when an item is added."""

from collections.abc import Callable

import numpy as np

from ..bounds.arrays import Ints
from ..bounds.pattern_tree import PatternTree
from ..bounds.relaxation import PricedPatterns
from .kernels import NONE, PatternMoves


class PatternTable:
    """Every pattern that is within a gap or is a subset of one that is, numbered period by period.

    One more pattern, numbered last, stands for any period beyond the horizon. One more item,
    numbered last, stands for a job that uses nothing.

    Args:
        lattice: The patterns to choose from.
        gap: The greatest reduced cost of interest.

    Attributes:
        firsts: The number of each period's first pattern, which is its empty one, and then that of
            the pattern beyond the horizon.
        complete: Whether every period has a pattern. If not, nothing else is of use.
        out: Each pattern's MW out, in steps.
    """

    def __init__(self, lattice: "PatternLattice", gap: float) -> None:
        tree = lattice.tree
        periods = len(tree.table.most_out)
        kept = np.flatnonzero(lattice.least_growing <= gap)
        kept = kept[np.argsort(tree.period[kept].astype(np.int16), kind="stable")]
        self.firsts = np.searchsorted(tree.period[kept], np.arange(periods + 1))
        self.complete = bool(np.diff(self.firsts).all())
        self.out = tree.out[kept]

        numbers = np.full(len(tree) + 1, NONE, dtype=np.int32)  # NONE itself indexes the last
        numbers[kept] = np.arange(len(kept))
        with_item = np.full((len(lattice.with_item) + 1, len(kept) + 1), NONE, dtype=np.int32)
        for item, larger in enumerate(lattice.with_item):
            with_item[item, :-1] = numbers.take(larger.take(kept))
        with_item[-1] = np.arange(len(kept) + 1)
        self.moves = PatternMoves(
            with_item,
            np.append(lattice.reduced_costs[kept], 0.0),
            np.append(lattice.least_growing[kept], 0.0),
        )

    def empty_pattern(self, period: int) -> int:
        """The pattern of a period in which nothing runs."""
        return int(self.firsts[min(period, len(self.firsts) - 1)])

    def of_period(self, period: int) -> slice:
        """The patterns of one period."""
        return slice(self.firsts[period], self.firsts[period + 1])


class PatternLattice:
    """A tree of patterns with the links that make it a lattice of subsets.

    Args:
        patterns: The tree, and its reduced costs.
        check: Is called now and then, and raises to stop the work.

    Attributes:
        with_item: By item and pattern, the pattern with one more of the item, or NONE.
        least_growing: The least reduced cost of each pattern or of any superset.
    """

    def __init__(self, patterns: PricedPatterns, check: Callable[[], None]) -> None:
        self.tree, self.reduced_costs = patterns
        self.with_item = _link_supersets(self.tree, check)
        least = np.append(self.reduced_costs, np.inf)  # NONE indexes the last
        for item, larger in enumerate(self.with_item):
            smaller = np.flatnonzero(larger != NONE)
            supersets = larger.take(smaller)
            for _ in range(self.tree.table.copies[:, item].max()):
                least[smaller] = np.minimum(least.take(smaller), least.take(supersets))
            check()
        self.least_growing = least[:-1]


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
