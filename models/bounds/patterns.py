"""Period patterns as the engines' models take them: a table of item counts for each period."""

from dataclasses import dataclass, replace

import numpy as np

from ..certificates import check_all_patterns
from ..integer.problem import Problem
from .arrays import Ints, Mask
from .items import Item, tabulate_items
from .pattern_tree import PatternTree, grow_patterns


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
