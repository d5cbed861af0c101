"""The Lagrangian relaxation: a lower bound on a goal, and the reduced costs that go with it.

A *coupling* constraint says that the jobs running in a period use what that period provides for.
The couplings are dualised, each with a multiplier or *price*, which splits the problem into one
subproblem for each job and one for each period. In a real plan the prices cancel, so the sum of
their minima is a lower bound at any prices. A plan's goal is then at least the bound plus the
reduced costs of its placements and patterns: what each costs beyond the cheapest of its job or
period. Precedences and the rows' minimums are left out.

Where the periods take whole patterns, the dual is that of the Dantzig-Wolfe decomposition. It is
stronger than the linear relaxation, as it knows which totals of MW a period can reach.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..certificates import Prices
from ..integer.problem import Job, JobMode, stretches
from .arrays import Floats, rounding_error, sparse_matrix
from .costs import SeparableCosts
from .dual import ContinuousPeriods, Cooling, Dual, GroupMinima, Usage
from .maximiser import ValueAndGradient
from .patterns import (
    ItemTable,
    PatternFilter,
    Patterns,
    PatternTree,
    grow_patterns,
    items_of,
    split_by_period,
    tabulate_items,
)

logger = logging.getLogger(__name__)

MOST_PATTERNS = 3_000_000
MOST_PATTERN_ITEMS = 60_000_000  # patterns × items, the size of the dynamic programme's table
WORKING_PATTERNS = 10_000  # those that the search for prices looks at in each step
WORKING_TEMPERATURES = 15  # a pattern this far above the cheapest is seldom one of them
SPREAD = 3.0  # temperatures, over which the chance of being one falls by a factor of e
POOL_GAP = 3  # typical costs; a pool that cannot hold every pattern holds those this cheap
FEW_PATTERNS = 250_000  # are priced as quickly as the continuous dual, which is then left out

TO_THE_TOP = Cooling([0.002 / 4**step for step in range(6)], rounds=1, evaluations=300)
FROM_NEARBY = Cooling([0.02, 0.006, 0.002, 0.0005, 0.0001], rounds=3, evaluations=15)


class PatternPeriods:
    """Periods that each take one pattern. The couplings are the items.

    This is column generation in two tiers. A pool holds every pattern or, where they are too many,
    those that were near the cheapest when it was last renewed. The search for prices looks only at
    the cheapest of the pool, the working set.

    Args:
        costs: The goal.
        pool: The first patterns, as `first_pool` gives them.
    """

    lowest_prices: Floats | None = None
    proximal_weight = 0.02

    def __init__(self, costs: SeparableCosts, pool: PatternTree) -> None:
        self._costs = costs
        self.table = pool.table
        self.couplings = {item: coupling for coupling, item in enumerate(pool.table.items)}
        self.first_prices = np.outer(pool.table.sizes, costs.first_slopes())
        self._cheapest: Floats | None = None
        self._adopt(pool)

    @property
    def pool(self) -> PatternTree:
        """The patterns that are at hand."""
        return self._pool

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """The items that the mode is, in turn."""
        for offset, length, item in stretches(items_of(mode)):
            if item:
                yield Usage(self.couplings[item], offset, length, 1.0)

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Choose the working set.

        Where a period has too many cheap patterns, it gets an importance sample of them. It always
        has those of one item or none, so that no price can rise without limit.
        """
        pool, periods = self._pool, prices.shape[1]
        reduced_costs = self.reduced_costs(prices)
        ranks = reduced_costs - temperature * self._sampling_noise
        quota = max(50, WORKING_PATTERNS // periods)
        limits = np.full(periods, WORKING_TEMPERATURES * temperature)
        for period, patterns in enumerate(self._by_period):
            if len(patterns) > quota:
                limits[period] = min(limits[period], np.partition(ranks[patterns], quota)[quota])
        simple = pool.parent < periods
        chosen = simple | (ranks <= limits.take(pool.period))
        working = np.concatenate([patterns[chosen[patterns]] for patterns in self._by_period])

        period = pool.period[working]
        positions, items = pool.contents(working)
        couplings = items.astype(np.int32) * periods + period[positions]
        self._by_pattern = sparse_matrix(
            (np.ones(len(couplings)), (positions, couplings)), (len(working), prices.size)
        )
        self._by_price = self._by_pattern.T
        # A pattern that was drawn by chance stands for those like it that were not.
        discounts = np.maximum(reduced_costs[working] - limits[period], 0) / SPREAD
        discounts[simple[working]] = 0
        self._working_costs = self._pool_costs[working] - discounts
        self._working_by_period = GroupMinima(np.bincount(period), np.ones(periods))

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """The soft minimum of the net costs in the working set."""
        net_costs = self._working_costs - self._by_pattern @ prices.ravel()
        value, shares = self._working_by_period.smoothed(net_costs, temperature)
        return ValueAndGradient(value, -(self._by_price @ shares).reshape(prices.shape))

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost of all patterns. A pool that lacks some is renewed to find it."""
        if self.patterns_within(prices, POOL_GAP * self._costs.typical_cost, should_stop) is None:
            return -math.inf
        self._cheapest = self._minima(self._pool_costs - self._pool.sums(prices))
        return math.fsum(self._cheapest)

    def for_checker(self, prices: Floats) -> Prices:
        """The price of each item."""
        items = dict(zip(self.table.items, prices, strict=True))
        return Prices(items=items, cheapest=self._cheapest)

    def patterns_within(
        self, prices: Floats, gap: float, should_stop: Callable[[], bool]
    ) -> PatternTree | None:
        """Make the pool hold the patterns with a reduced cost up to `gap`, or as far as they fit.

        Returns:
            The pool, or None if it could not be shown to hold even each period's cheapest.
        """
        if self._pool.gap < math.inf:
            # These minima are no lower than the true ones, so no pattern within the gap is lost.
            minima = self._minima(self._pool_costs - self._pool.sums(prices))
            keep = _tangent_filter(self._costs, self.table, prices, minima, gap)
            pool = grow_patterns(self.table, _pattern_budget(self.table), keep, should_stop)
            if pool is None:
                return None
            self._adopt(pool)
        return self._pool

    def reduced_costs(self, prices: Floats) -> Floats:
        """What each pattern of the pool costs beyond its period's cheapest."""
        net_costs = self._pool_costs - self._pool.sums(prices)
        return net_costs - self._minima(net_costs).take(self._pool.period)

    def _adopt(self, pool: PatternTree) -> None:
        """Make these patterns the pool."""
        self._pool = pool
        self._pool_costs = self._costs.of_periods(pool.period, pool.out)
        self._sampling_noise = np.random.default_rng(0).exponential(SPREAD, len(pool))
        order = np.argsort(pool.period.astype(np.int16), kind="stable")
        self._by_period = np.split(order, np.cumsum(np.bincount(pool.period))[:-1])

    def _minima(self, net_costs: Floats) -> Floats:
        """The least in each period, of a value for each pattern of the pool."""
        minima = np.full(self._costs.problem.periods, np.inf)
        np.minimum.at(minima, self._pool.period, net_costs)
        return minima


def first_pool(
    costs: SeparableCosts, table: ItemTable, should_stop: Callable[[], bool]
) -> PatternTree | None:
    """All patterns, or else those that are cheapest at the first prices; None if too many tie."""
    slopes = costs.first_slopes()
    prices = np.outer(table.sizes, slopes)
    minima = costs.least_net_costs(slopes, costs.floor)
    keep = _tangent_filter(costs, table, prices, minima, math.inf)
    return grow_patterns(table, _pattern_budget(table), keep, should_stop)


def _pattern_budget(table: ItemTable) -> int:
    """The most patterns that a pool may hold."""
    return min(MOST_PATTERNS, MOST_PATTERN_ITEMS // len(table.items))


def _tangent_filter(
    costs: SeparableCosts, table: ItemTable, prices: Floats, minima: Floats, gap: float
) -> PatternFilter:
    """A filter that keeps every pattern whose net cost is within `gap` of `minima`.

    Under a tangent of the period's cost, an item loses the slope times its size, less its price.
    No superset of a pattern then does better than to bear the losses of the pattern's own items
    and to collect the gains of all items.
    """
    per_step = prices / np.maximum(table.sizes, 1)[:, None]
    slopes = costs.tangent_slopes(np.median(per_step, axis=0))
    losses = table.sizes[:, None, None] * slopes.T - prices[:, :, None]
    gains = (table.copies.T[:, :, None] * np.maximum(-losses, 0)).sum(axis=0)
    nothing = np.zeros_like(costs.floor)
    intercepts = np.array([costs.least_net_costs(each, nothing) for each in slopes]).T

    price_sums = (table.copies.T * np.abs(prices)).sum(axis=0)
    sizes = np.abs(slopes.T) * costs.ceiling[:, None] + gains + price_sums[:, None]
    error = rounding_error(
        int(table.copies.sum(axis=1).max()), sizes.max() + float(costs.magnitude)
    )
    return PatternFilter(intercepts - gains - minima[:, None] - error, np.maximum(losses, 0), gap)


class PricedPatterns(NamedTuple):
    """Patterns and their reduced costs, which are infinite for those below a row's minimum."""

    tree: PatternTree
    reduced_costs: Floats


class LagrangianRelaxation:
    """The better of two duals: the quick continuous one, and that by patterns where they fit.

    Args:
        costs: The goal, of a problem that has at least one job.

    Attributes:
        by_patterns: The dual whose couplings are items, once it has proven a bound.
    """

    def __init__(self, costs: SeparableCosts) -> None:
        self.costs = costs
        self._continuous = Dual(costs, ContinuousPeriods(costs))
        self._continuous.certify(
            self._continuous.prices, self._continuous.multipliers, lambda: False
        )
        self.by_patterns: Dual[PatternPeriods] | None = None

    @property
    def bound(self) -> Fraction:
        """No plan has a lower goal."""
        return self._best().bound

    def improve(
        self,
        should_stop: Callable[[], bool],
        report: Callable[[Fraction], None],
        *,
        patterns: bool = True,
    ) -> None:
        """Search for better prices.

        Args:
            should_stop: Is asked many times a second.
            report: Is called with each bound that is proven on the way.
            patterns: Whether to use the dual by patterns where it can be.
        """
        table = tabulate_items(self.costs.problem) if patterns else None
        pool = None if table is None else grow_patterns(table, FEW_PATTERNS)
        # On a large fleet, the last digits of a bound of the reserves are much of the gap.
        is_large = patterns and pool is None and self.costs.goal.measure == "reserves"
        if pool is None:
            self._continuous.maximise(should_stop, report)
            if is_large and not should_stop():
                self._continuous.maximise(should_stop, report, cooling=TO_THE_TOP)
            if table is not None and not should_stop():
                pool = first_pool(self.costs, table, should_stop)
        if pool is None:
            return
        logger.debug("Pricing %d period patterns", len(pool))
        dual = Dual(self.costs, PatternPeriods(self.costs, pool))
        dual.maximise(should_stop, report)
        if is_large and dual.bound < self._continuous.bound and not should_stop():
            self._climb_again(dual, should_stop, report)
        if dual.certificate:
            self.by_patterns = dual

    def _climb_again(
        self,
        dual: Dual[PatternPeriods],
        should_stop: Callable[[], bool],
        report: Callable[[Fraction], None],
    ) -> None:
        """Begin afresh from the continuous dual's prices.

        A search that sees only samples of the patterns can end far below the top. At the prices of
        their rows, the items bound no worse than the continuous dual does.
        """
        continuous = self._continuous
        rows = continuous.periods.for_checker(continuous.prices).rows
        prices = np.zeros_like(dual.prices)
        for item, coupling in dual.periods.couplings.items():
            for row, amount in item:
                prices[coupling] += amount * rows.get(row, 0.0)
        if dual.certify(prices, continuous.multipliers, should_stop):
            report(dual.bound)
        dual.maximise(should_stop, report, cooling=FROM_NEARBY)

    def placement_reduced_costs(self) -> Floats:
        """For each placement, how much more than `bound` a plan must cost for making it."""
        return self._best().placement_reduced_costs()

    def priced_patterns(self, gap: float, should_stop: Callable[[], bool]) -> PricedPatterns | None:
        """The patterns with a reduced cost up to `gap` in `by_patterns`, and perhaps others.

        The tree's own gap says how far they are complete, which may fall short of what was asked.
        """
        dual = self.by_patterns
        if dual is None:
            return None
        if dual.periods.patterns_within(dual.prices, gap, should_stop) is None:
            return None
        known = self.known_patterns()
        assert known and dual.certificate and dual.certificate.patterns
        tree, reduced_costs = known
        checked_gap = dual.certificate.patterns.check_listing(
            tree.listing, reduced_costs, min(gap, tree.gap), should_stop
        )
        if checked_gap is None:
            return None
        return PricedPatterns(replace(tree, gap=checked_gap), reduced_costs)

    def known_patterns(self) -> PricedPatterns | None:
        """The patterns that `by_patterns` has at hand. They are unchecked, and so only a guide."""
        dual = self.by_patterns
        if dual is None:
            return None
        tree = dual.periods.pool
        reduced_costs = dual.periods.reduced_costs(dual.prices)
        reduced_costs[~tree.meets_minimums(self.costs.problem)] = np.inf
        return PricedPatterns(tree, reduced_costs)

    def patterns(self, at_most: Fraction | None, budget: int) -> list[Patterns] | None:
        """For each period, the patterns that plans with a goal up to `at_most` can use.

        Args:
            at_most: The greatest goal of interest, or None for any.
            budget: The most patterns wanted.

        Returns:
            The patterns, or None if they are more than the budget or are not known.
        """
        if self.by_patterns is None:
            return None
        if at_most is None:
            at_most = self.costs.offset + self.costs.magnitude
        gap = float(at_most - self.by_patterns.bound)
        known = self.by_patterns.periods.reduced_costs(self.by_patterns.prices)
        if np.count_nonzero(known <= gap) > budget and not self.costs.problem.has_minimums:
            return None  # without the time that it takes to find the rest
        priced = self.priced_patterns(max(gap, 0.0), lambda: False)
        if priced is None or priced.tree.gap < gap:
            return None
        kept = np.flatnonzero(priced.reduced_costs <= gap)
        if len(kept) > budget:
            return None
        return split_by_period(priced.tree, kept)

    def _best(self) -> Dual[ContinuousPeriods] | Dual[PatternPeriods]:
        """The dual with the higher bound."""
        if self.by_patterns is not None and self.by_patterns.bound >= self._continuous.bound:
            return self.by_patterns
        return self._continuous
