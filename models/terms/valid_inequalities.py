"""Rows that tighten a model's linear relaxation, in a form that both engines state.

*Precedence rows* state Eq. 5 in each period, in place of once on the starts.

*Class rows* tie the size classes to the placements. Each period takes one count vector. Another
variable says whether at least k jobs of a class are running. Each of those that turns on needs a
job of the class to start, as in the start-up rows of unit commitment. Without that, a relaxation
can mix 0 and 4 running jobs in one period and have 2 in the next, with no start.

*Period planes* lie under the deviation of each period, lifted by its count vector. Put any price on
each item. A period's cost is then at least the prices of the items that run, plus the least by
which the cost exceeds the prices in any pattern with the same count vector. With the prices of the
Lagrangian relaxation, these rows give the linear relaxation the Dantzig-Wolfe bound without a
variable for each pattern. The prices are rounded first and the least is found in whole numbers, so
the planes are exact whatever the prices are.
"""

from collections.abc import Iterator
from fractions import Fraction
from statistics import mode
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Ints
from ..bounds.patterns import size_of
from ..integer.problem import JobPrecedence
from ..integer.time_indexed import JobPlacement, PlacementSum
from .goal import ConvexTerm, PeriodPlane
from .subproblem import Flag, FlagSum, SizeClasses, Subproblem, class_of

PRICE_BITS = 14  # of the price of the largest job, at the slope of the deviation
LARGEST_PRICE = 2 ** (PRICE_BITS + 2)


class LinearRow(NamedTuple):
    """A sum of placements and flags that is at most `limit`, or exactly that if `is_equation`."""

    placements: PlacementSum
    flags: FlagSum
    limit: int = 0
    is_equation: bool = True


def precedence_rows(subproblem: Subproblem, precedence: JobPrecedence) -> Iterator[LinearRow]:
    """Sets of the two jobs' placements, of which a plan takes at most one."""

    def at_most_one(placements: list[JobPlacement]) -> LinearRow:
        return LinearRow([(1, each) for each in placements], [], limit=1, is_equation=False)

    before = subproblem.outages_of(precedence.before)
    after = subproblem.outages_of(precedence.after)
    for period in sorted({each.start for each in after}):
        # The successor cannot have started while the predecessor is still running.
        unfinished = [each for each in before if each.end + precedence.min_gap > period]
        if unfinished:
            yield at_most_one(unfinished + [each for each in after if each.start <= period])
        if precedence.max_gap is None:
            continue
        # Nor can it still be waiting when the longest gap has run out.
        long_ended = [each for each in before if each.end + precedence.max_gap < period]
        if long_ended:
            yield at_most_one(long_ended + [each for each in after if each.start >= period])


def class_rows(subproblem: Subproblem) -> Iterator[LinearRow]:
    """The rows of a subproblem's size classes.

    Args:
        subproblem: Without size classes, it has no such rows.
    """
    classes = subproblem.size_classes
    if classes is None:
        return
    for period, vectors in enumerate(classes.periods):
        one_vector = [(1, Flag("vector", period, each)) for each in range(len(vectors.counts))]
        yield LinearRow([], one_vector, limit=1)

    for size_class in range(len(classes.smallest)):
        running = _running_in_class(subproblem, classes, size_class)
        own_jobs = {each.job for placements in running for each in placements}
        has_several = sum(subproblem.problem.jobs[job].count for job in own_jobs) > 1
        earlier: list[Flag] = []
        for period, vectors in enumerate(classes.periods):
            most = int(vectors.counts[:, size_class].max())
            counts = [Flag("count", period, number, size_class) for number in range(1, most + 1)]
            yield from _count_rows(classes, counts)
            if running[period] or counts:
                placements = [(-1, each) for each in running[period]]
                yield LinearRow(placements, [(1, each) for each in counts])
            if period and counts and has_several:
                # A job also enters a class when its unit's rating changes.
                before = set(running[period - 1])
                entering = [(-1, each) for each in running[period] if each not in before]
                yield from _start_up_rows(earlier, counts, entering)
            earlier = counts


def _running_in_class(
    subproblem: Subproblem, classes: SizeClasses, size_class: int
) -> list[list[JobPlacement]]:
    """For each period, the placements whose MW out then belong to a class."""
    return [
        sorted(
            each
            for size, each in subproblem.out_sum(period)
            if class_of(size, classes.smallest) == size_class
        )
        for period in range(len(classes.periods))
    ]


def _count_rows(classes: SizeClasses, counts: list[Flag]) -> Iterator[LinearRow]:
    """At least k jobs are running if exactly k are, or at least k + 1."""
    above: FlagSum = []
    for count in reversed(counts):
        running = classes.periods[count.period].counts[:, count.size_class]
        exactly = np.flatnonzero(running == count.number).tolist()
        vectors = [(1, Flag("vector", count.period, each)) for each in exactly]
        yield LinearRow([], [*vectors, *above, (-1, count)])
        above = [(1, count)]


def _start_up_rows(
    earlier: list[Flag], counts: list[Flag], starting: PlacementSum
) -> Iterator[LinearRow]:
    """No more counts are newly reached than jobs start."""
    rises: FlagSum = []
    for before, count in zip(earlier, counts, strict=False):
        rise = count._replace(kind="rise")
        yield LinearRow([], [(1, count), (-1, before), (-1, rise)], is_equation=False)
        rises.append((1, rise))
    rises += [(1, count) for count in counts[len(earlier) :]]
    yield LinearRow(starting, rises, is_equation=False)


def period_planes(
    subproblem: Subproblem, term: ConvexTerm, slope: int, step: Fraction
) -> Iterator[PeriodPlane]:
    """The planes of a period: one for each slope of its deviation, one at Lagrangian prices.

    Args:
        subproblem: Without size classes, it has no planes.
        term: The period's deviation, as a function of its MW out.
        slope: What one more step out adds to the deviation, beyond its knee.
        step: The base objective that a cost of 1 stands for.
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
