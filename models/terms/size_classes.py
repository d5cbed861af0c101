"""Size classes: a model of which numbers of small, middling and large jobs run in each period.

Jobs of about the same MW form a class. A period's *count vector* says how many of each class are
running, and the model has a binary variable for each count vector that some pattern of interest
has. There are far fewer count vectors than patterns, however unlike the units are. They tighten the
linear relaxation by the class rows and the period planes of `valid_inequalities`,
and they give an engine better things to branch on than single starts.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.patterns import Patterns, size_of
from ..integer.problem import Problem

SPREAD = 0.35  # of the median size: the most by which the sizes in a class differ
MOST_VECTORS = 4_000  # in all periods; with more, the classes are made wider
WIDENINGS = (1, 2, 4)


class CountVectors(NamedTuple):
    """One period's patterns, grouped by their count vector.

    Attributes:
        patterns: Those that a plan of interest can have.
        prices: The Lagrangian price of each of their items, in units of the base objective.
        counts: For each count vector, the running jobs of each class.
        vector_of: For each pattern, its count vector.
    """

    patterns: Patterns
    prices: Floats
    counts: Ints
    vector_of: Ints


@dataclass(frozen=True)
class SizeClasses:
    """The classes of a problem, and the count vectors of its periods.

    Attributes:
        smallest: The least size in each class, ascending. Jobs of no size are in none.
        members: By item and class, 1 if the item is in the class.
        periods: Each period's count vectors.
    """

    smallest: list[int]
    members: Ints
    periods: list[CountVectors]


def size_classes(
    problem: Problem, patterns: Sequence[Patterns], prices: Floats
) -> SizeClasses | None:
    """Group a problem's jobs and patterns, or return None if the count vectors would be too many.

    Args:
        problem: The jobs.
        patterns: For each period, at least one.
        prices: The Lagrangian price of each item in each period.
    """
    sizes: list[int] = []
    for job in problem.jobs:
        sizes += job.count * list({size for mode in job.modes for size in mode.out if size})
    sizes.sort()
    if not sizes:
        return None
    for widening in WIDENINGS:
        smallest = sizes[:1]
        spread = widening * SPREAD * median(sizes)
        for size in sizes:
            if size > smallest[-1] + spread:
                smallest.append(size)
        classes = [class_of(size_of(item), smallest) for item in patterns[0].items]
        members = np.equal.outer(classes, range(len(smallest))).astype(np.int64)

        periods = []
        for own, own_prices in zip(patterns, prices.T, strict=True):
            counts, vector_of = np.unique(own.counts @ members, axis=0, return_inverse=True)
            periods.append(CountVectors(own, own_prices, counts, vector_of.ravel()))
        if sum(len(each.counts) for each in periods) <= MOST_VECTORS:
            return SizeClasses(smallest, members, periods)
    return None


def class_of(size: int, smallest: list[int]) -> int:
    """The class of a size, or -1 for no size.

    Args:
        size: A job's MW, in steps.
        smallest: The least size in each class, ascending.
    """
    return bisect_right(smallest, size) - 1
