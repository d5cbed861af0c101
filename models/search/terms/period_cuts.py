"""Cutting planes under the deviation of each period, lifted by the period's count vector.

Put any price on each item. A period's cost is then at least the prices of the items that run, plus
the least by which the cost exceeds the prices in any pattern with the same count vector. With the
prices of the Lagrangian relaxation, these rows give the linear relaxation the Dantzig-Wolfe bound
without a variable for each pattern. The prices are rounded first and the least is found in whole
numbers, so the planes are exact whatever the prices are.
"""

from collections.abc import Iterator
from fractions import Fraction
from statistics import mode
from typing import NamedTuple

import numpy as np

from ...bounds.arrays import Ints
from ...bounds.items import size_of
from ...integer.time_indexed import PlacementSum
from ..size_classes import SizeClasses
from ..subproblem import Subproblem
from ..valid_inequalities import Flag, FlagSum
from .convex import ConvexTerm

PRICE_BITS = 14  # of the price of the largest job, at the slope of the deviation
LARGEST_PRICE = 2 ** (PRICE_BITS + 2)


class PeriodPlane(NamedTuple):
    """The convex term of a period, or 0 if it has none, is at least `unit` × these two sums."""

    period: int
    unit: int
    placements: PlacementSum
    flags: FlagSum


def period_planes(
    subproblem: Subproblem, term: ConvexTerm, slope: int, step: Fraction
) -> Iterator[PeriodPlane]:
    """The planes of a period: one for each slope of its deviation, one at Lagrangian prices.

    Args:
        subproblem: Without size classes, it has no planes.
        term: The period's deviation, as a function of its MW out.
        slope: What one more step out adds to the deviation, beyond its knee.
        step: The level that a cost of 1 stands for.
    """
    classes = subproblem.size_classes
    if classes is None:
        return
    vectors = classes.periods[term.period]
    sizes = np.array([size_of(item) for item in vectors.patterns.items], dtype=float)
    unit = 1 << max(0, (slope * int(sizes.max())).bit_length() - PRICE_BITS)
    outs, out_of = np.unique(vectors.patterns.out, return_inverse=True)
    costs = np.array([term.at(out) // unit for out in outs.tolist()])[out_of]

    price_lists = [vectors.prices / float(step) - float(term.linear_part.slope) * sizes]
    if term.greatest:
        price_lists += [0 * sizes, float(slope) * sizes]
    for prices in price_lists:
        rounded = np.rint(prices / float(unit)).clip(-LARGEST_PRICE, LARGEST_PRICE).astype(np.int64)
        yield PeriodPlane(
            term.period, unit, *_sums(subproblem, classes, term.period, costs, rounded)
        )


def _sums(
    subproblem: Subproblem, classes: SizeClasses, period: int, costs: Ints, prices: Ints
) -> tuple[PlacementSum, FlagSum]:
    """The two sums of a plane, from the cost of each pattern and the price of each item."""
    vectors = classes.periods[period]
    # A price that a whole class shares can be left to the count vector, which shortens the row.
    shared = [mode(prices[members > 0].tolist() or [0]) for members in classes.members.T]
    prices = prices - classes.members @ shared

    least = np.full(len(vectors.counts), np.iinfo(np.int64).max)
    np.minimum.at(least, vectors.vector_of, costs - vectors.patterns.counts @ prices)
    flags = [(cost, Flag("vector", period, vector)) for vector, cost in enumerate(least.tolist())]
    placements: PlacementSum = []
    for item, price in zip(vectors.patterns.items, prices.tolist(), strict=True):
        placements += [(price, placed) for placed in subproblem.running[period].get(item, [])]
    return placements, flags
