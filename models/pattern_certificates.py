"""The part of `certificates` that searches the patterns of each period for itself.

It finds each period's least net cost, and every pattern within a gap of that, which the solvers'
own list must hold. Like `certificates`, it shares no code with the solvers.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .integer.problem import MW_ROW, JobMode, Problem

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Item = tuple[tuple[int, int], ...]  # each row that a running job uses in a period, and the amount

EPSILON = 2.0**-52  # twice the relative error of one operation
TOLERANCE = 2.0**-38  # of the terms' size; a claim that is too high by more is a fault
BUCKETS = 256  # of the MW out, in the bound that prunes the search for patterns
CHUNK = 200_000  # partial patterns that are extended together
UNINTERRUPTED = 5_000_000  # partial patterns; a search that is no longer than this is finished


class CertificateError(RuntimeError):
    """A relaxation claimed more than its prices prove. The fault is in this program."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"a bound failed its independent check, and was not used: {fault}")


def require(holds: Any, fault: str) -> None:
    if not holds:
        raise CertificateError(fault)


class Listing(NamedTuple):
    """Patterns that each add an item to a parent. Number t is the empty one of period t."""

    period: Ints
    parent: Ints
    item: Ints
    out: Ints


def check_all_patterns(
    problem: Problem, items: Sequence[Item], listing: Listing, kept: NDArray[Any]
) -> None:
    """Raise CertificateError unless every pattern of the problem is listed, and marked as kept."""
    free = np.zeros(problem.periods)
    search = PatternSearch(PatternSpace(problem), dict.fromkeys(items, free), PeriodCost(free, 0))
    search.check_listing(listing, np.where(kept, 0.0, np.inf), math.inf)


def items_in_turn(mode: JobMode) -> list[Item]:
    """What a mode uses in each of its periods."""
    return [
        tuple((row, amounts[offset]) for row, amounts in mode.usage if amounts[offset])
        for offset in range(mode.duration)
    ]


def _size(item: Item) -> int:
    return dict(item).get(MW_ROW, 0)


class PeriodCost(NamedTuple):
    """Nothing (power 0), twice what is out beyond a knee (1), or the square of the distance (2)."""

    knees: Floats
    power: int

    def __call__(self, periods: Any, out: Any) -> Floats:
        beyond: Floats = out - self.knees[periods]
        return beyond * beyond if self.power == 2 else 2 * self.power * np.maximum(beyond, 0.0)

    def sizes(self, most_out: Any) -> Floats:
        """For each period, a limit on the cost and on what it is computed from."""
        furthest: Floats = np.maximum(np.abs(self.knees), np.abs(most_out - self.knees))
        return furthest * furthest if self.power == 2 else 2 * self.power * furthest


class PatternSpace:
    """What can run together in each period.

    Attributes:
        copies: For each item, how many can run in each period.
        needs: For each item, its amount of each limit that is followed.
        limits: By period, those limits: the MW, the other rows that matter to more than one item,
            and the number of jobs of each size, as a job is one item at a time.
        minimums: The least that must be used of them.
    """

    def __init__(self, problem: Problem) -> None:
        periods = problem.periods
        self.copies: dict[Item, Ints] = defaultdict(lambda: np.zeros(periods, np.int64))
        jobs_of_size: dict[int, Ints] = defaultdict(lambda: np.zeros(periods, np.int64))
        for job in problem.jobs:
            can_be: dict[Item, Any] = defaultdict(lambda: np.zeros(periods, bool))
            for mode in job.modes:
                starts = np.array(mode.starts)
                for offset, item in enumerate(items_in_turn(mode)):
                    if item:
                        can_be[item][starts + offset] = True
            for item, flags in can_be.items():
                self.copies[item] += job.count * flags
            for size in set(map(_size, can_be)):
                of_size = [flags for item, flags in can_be.items() if _size(item) == size]
                jobs_of_size[size] += job.count * np.any(of_size, axis=0)

        users = Counter(row for item in self.copies for row, _ in item)
        rows = [
            index
            for index, row in enumerate(problem.rows)
            if index == MW_ROW or users[index] > 1 or row.minimums
        ]
        alike = Counter(map(_size, self.copies))
        sizes = [size for size, items in alike.items() if items > 1]
        self.needs = {}
        for item, copies in self.copies.items():
            for row, amount in item:
                fitting = np.array(problem.rows[row].limits) // amount
                np.clip(fitting, 0, copies, out=copies)
            needs = [dict(item).get(row, 0) for row in rows]
            self.needs[item] = np.array(needs + [needs[0] == size for size in sizes], np.int64)
        limits = [problem.rows[row].limits for row in rows]
        self.limits = np.array([*limits, *(jobs_of_size[size] for size in sizes)], np.int64).T
        self.minimums = np.zeros_like(self.limits)
        for column, row in enumerate(rows):
            self.minimums[:, column] = problem.rows[row].minimums or 0


class _Partial(NamedTuple):
    """Patterns in which the first few items are decided."""

    period: Ints
    used: Ints  # of each limit; the first is the MW out
    gain: Floats
    listed: Ints  # the number in a listing, or -1

    def only(self, kept: NDArray[Any]) -> "_Partial":
        return _Partial._make(column.take(kept, axis=0) for column in self)


class PatternSearch:
    """Branch and bound over the patterns of all periods, one item after another.

    A pattern's net cost is its period's cost less the prices of its items. The search is pruned by
    a knapsack over buckets of the MW out, which ignores the other rows.

    Attributes:
        minima: For each period, a lower bound on the net cost of every pattern.
    """

    def __init__(
        self, space: PatternSpace, prices: Mapping[Item, Floats], cost: PeriodCost
    ) -> None:
        require(prices.keys() == space.copies.keys(), "its items are not those of the problem")
        self._space, self._cost, self._items = space, cost, list(prices)
        sizes = np.array([space.needs[item][0] for item in prices])
        copies = np.array([space.copies[item] for item in prices])
        paid = np.array([*prices.values()])
        self._most_out = np.clip(space.limits[:, 0], 0, sizes @ copies)
        self._bucket = int(self._most_out.max()) // BUCKETS + 1

        # The usual price of a step is taken off both sides, so that a bucket's width costs little.
        self._slopes = np.median(paid / np.maximum(sizes, 1)[:, None], axis=0)
        self._gains = paid - np.outer(sizes, self._slopes)
        size = cost.sizes(self._most_out) + (copies * np.abs(paid)).sum(axis=0)
        size += 2 * np.abs(self._slopes) * self._most_out
        self._error = (copies.sum(axis=0) + 8) * EPSILON * size
        self._tolerance = TOLERANCE * float(size.sum())
        self._onward = self._knapsack(sizes.tolist(), copies)
        self._cheapest = self.minima = np.zeros(len(size))

    def find_minima(self, guess: Floats | None, should_stop: Callable[[], bool]) -> bool:
        """Search for patterns below a guess at each period's least. Return whether it ended."""
        cheapest = np.full(len(self.minima), np.inf) if guess is None else guess.copy()
        for found in self._patterns_up_to(cheapest, None, should_stop):
            if found is None:
                return False
            np.minimum.at(cheapest, found.period, self._net_costs(found))
        self._cheapest, self.minima = cheapest, cheapest - 2 * self._error
        return True

    def check_listing(
        self,
        listing: Listing,
        reduced_costs: Floats,
        gap: float,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> float | None:
        """Check that every pattern within a gap is listed, at no more than its reduced cost.

        Args:
            listing: The patterns, with the items numbered in the order of their prices.
            reduced_costs: Theirs. Any that rounding has made too high are lowered in place.
            gap: The greatest reduced cost of interest.
            should_stop: Is asked during a long check.

        Returns:
            The gap, or a hair less, up to which that holds; None if the check was stopped.
        """
        limits = self._cheapest + gap * (1 + 2 * EPSILON)
        for found in self._patterns_up_to(limits, listing, should_stop):
            if found is None:
                return None
            valid = (found.used >= self._space.minimums.take(found.period, axis=0)).all(axis=1)
            beyond = self._net_costs(found) - self._cheapest.take(found.period)
            beyond = np.maximum(beyond, 0.0) * (1 - 2 * EPSILON)
            missing = beyond[valid & (found.listed < 0)].min(initial=np.inf)
            if missing <= gap and missing < math.inf:
                require(missing >= gap - self._tolerance, "a pattern was left out")
                gap = math.nextafter(missing, -math.inf)

            kept = np.flatnonzero(valid & (found.listed >= 0))
            found, beyond = found.only(kept), beyond.take(kept)
            same = listing.out.take(found.listed) == found.used[:, 0]
            same &= listing.period.take(found.listed) == found.period
            require(same.all(), "a pattern has the wrong period or MW out")
            claimed = reduced_costs.take(found.listed)
            fair = claimed <= beyond + self._tolerance
            require(fair.all(), "a pattern's reduced cost is too high")
            reduced_costs[found.listed] = np.minimum(claimed, beyond)
        return gap

    def _net_costs(self, patterns: _Partial) -> Floats:
        period, out = patterns.period, patterns.used[:, 0]
        net: Floats = self._cost(period, out) - self._slopes.take(period) * out - patterns.gain
        return net

    def _knapsack(self, sizes: list[int], copies: Ints) -> list[Floats]:
        """For each item, period and bucket, the least net cost that the later items can lead to."""
        lowest = self._bucket * np.arange(BUCKETS)[:, None]  # by bucket and period from here on
        highest = np.minimum(lowest + self._bucket - 1, self._most_out)
        least = self._cost(slice(None), np.clip(self._cost.knees, lowest, highest))
        least -= np.maximum(self._slopes * lowest, self._slopes * highest)
        tables = [np.where(lowest <= self._most_out, least, np.inf)]
        for item in range(len(sizes) - 1, 0, -1):
            later, table = tables[-1], tables[-1].copy()
            either = later.copy()  # an addition may carry into the next bucket
            np.minimum(later[:-1], later[1:], out=either[:-1])
            for count in range(1, copies[item].max() + 1):
                shift, rest = divmod(count * sizes[item], self._bucket)
                gain = np.where(copies[item] >= count, count * self._gains[item], -np.inf)
                after = (either if rest else later)[shift:] - gain
                np.minimum(table[: len(after)], after, out=table[: len(after)])
            tables.append(table)
        return tables[::-1]

    def _patterns_up_to(
        self, limits: Floats, listing: Listing | None, should_stop: Callable[[], bool]
    ) -> Iterator[_Partial | None]:
        """Batches with every pattern whose net cost is up to `limits`, and None if stopped."""
        periods = np.arange(len(limits))
        arcs = None
        if listing is not None:  # ascending in a tree that was grown in the order of the items
            arcs = listing.item.astype(np.int64) * len(listing.item) + listing.parent
        empty = _Partial(periods, np.zeros_like(self._space.limits), np.zeros(len(limits)), periods)
        pending, work = [(0, empty)], 0
        while pending:
            item, partial = pending.pop()
            work += len(partial.period)
            if work > UNINTERRUPTED and should_stop():
                yield None
            elif item == len(self._items):
                yield partial
            else:
                grown = self._decide(item, partial, limits, arcs)
                for first in range(0, len(grown.period), CHUNK):
                    chunk = _Partial._make(column[first : first + CHUNK] for column in grown)
                    pending.append((item + 1, chunk))

    def _decide(self, item: int, partial: _Partial, limits: Floats, arcs: Ints | None) -> _Partial:
        """These patterns with each number of one more item that may keep them within the limits."""
        space = self._space
        needs, copies = space.needs[self._items[item]], space.copies[self._items[item]]
        grown: list[_Partial] = []
        while len(partial.period):
            period, used, gain, listed = partial
            onward = self._onward[item].take(used[:, 0] // self._bucket * len(limits) + period)
            grown.append(partial.only(np.flatnonzero(onward - gain <= limits.take(period))))

            fits = copies.take(period) >= len(grown)
            for limit in np.flatnonzero(needs):
                fits &= used[:, limit] <= (space.limits[:, limit] - needs[limit]).take(period)
            period, used, gain, listed = partial.only(np.flatnonzero(fits))
            if arcs is not None:
                wanted = item * len(arcs) + listed
                child = np.minimum(arcs.searchsorted(wanted), len(arcs) - 1)
                listed = np.where((listed >= 0) & (arcs.take(child) == wanted), child, -1)
            partial = _Partial(period, used + needs, gain + self._gains[item].take(period), listed)
        return _Partial(*map(np.concatenate, zip(*grown, strict=True)))
