"""The periods' side of the Lagrangian relaxation: each sells what pays best at given prices.

A period's net cost is its own cost less what it earns. `FluidPeriods` may sell any amount of MW,
which gives the bound of the linear relaxation. `PatternPeriods` sell whole patterns, which gives
the stronger bound of the Dantzig-Wolfe decomposition by periods.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from scipy import sparse

from ..integer.problem import MW_ROW, JobMode, Problem, stretches
from .arrays import Floats, rounding_error
from .costs import SeparableCosts
from .items import NO_LIMIT, ItemTable, items_of
from .job_subproblem import Choosers, Purchase
from .pattern_tree import PatternFilter, PatternTree, grow_patterns
from .quasi_newton import Evaluation

MOST_ROW_PRICES = 20_000
MOST_PATTERNS = 3_000_000
MOST_PATTERN_ITEMS = 60_000_000  # patterns × items, the size of the dynamic programme's table
WORKING_PATTERNS = 10_000  # those that the search for prices looks at in each step
WORKING_TEMPERATURES = 15  # a pattern this far above the cheapest is seldom one of them
SPREAD = 3.0  # temperatures, over which the chance of being one falls by a factor of e
POOL_GAP = 3  # typical costs; a pool that cannot hold every pattern holds those this cheap


class PeriodSubproblem(Protocol):
    """The periods, facing a table of prices by good and period."""

    first_prices: Floats
    lowest_prices: Floats | None  # None if every price may have either sign
    stiffness: float  # of a quadratic penalty that keeps prices near those of the last `focus`

    def purchases(self, mode: JobMode) -> Iterator[Purchase]:
        """What a job in this mode buys."""

    def focus(self, prices: Floats, temperature: float) -> None:
        """Get ready for calls of `smoothed` near these prices."""

    def smoothed(self, prices: Floats, temperature: float) -> Evaluation:
        """About the least net cost, with soft minima, and its gradient in the prices."""

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """A lower bound on the net cost of any plan's periods, up to rounding."""


class FluidPeriods:
    """Periods that sell any amount of MW at its cost, and of each other row up to its limit.

    Good 0 is the MW. Every good is counted in units of a typical job's use of it.
    """

    stiffness = 0.0

    def __init__(self, costs: SeparableCosts) -> None:
        problem = costs.problem
        self._costs = costs
        self._periods = np.arange(problem.periods)
        self._units = _typical_amounts(problem)
        self._goods = {row: good for good, row in enumerate(self._units)}
        limits = [
            [min(limit, NO_LIMIT) for limit in problem.rows[row].limits] for row in self._goods
        ]
        self._limits = np.array(limits, dtype=float) / np.array([*self._units.values()])[:, None]

        lowest_prices = np.zeros_like(self._limits)
        lowest_prices[0] = -np.inf
        self.lowest_prices: Floats | None = lowest_prices
        self.first_prices = np.zeros_like(self._limits)
        self.first_prices[0] = costs.first_slopes() * self._units[MW_ROW]

    def purchases(self, mode: JobMode) -> Iterator[Purchase]:
        """The mode's use of each row that has a price."""
        for row, profile in mode.usage:
            if row in self._goods:
                for offset, length, amount in stretches(profile):
                    yield Purchase(self._goods[row], offset, length, amount / self._units[row])

    def focus(self, prices: Floats, temperature: float) -> None:
        """Nothing to do: `smoothed` holds at any prices."""

    def smoothed(self, prices: Floats, temperature: float) -> Evaluation:
        """The least net cost, with a soft minimum where a period's cost has corners."""
        slopes = prices[0] / self._units[MW_ROW]
        outs = self._costs.best_outs(slopes, self._costs.floor)
        net_costs = self._costs.of_periods(self._periods, outs) - slopes * outs
        least = net_costs.min(axis=0)
        shares = np.exp((least - net_costs) / temperature)
        sums = shares.sum(axis=0)

        gradient = -self._limits
        gradient[0] = -(shares * outs).sum(axis=0) / sums / self._units[MW_ROW]
        value = (least - temperature * np.log(sums)).sum() - self._row_earnings(prices)
        return Evaluation(float(value), gradient)

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost."""
        slopes = prices[0] / self._units[MW_ROW]
        net_costs = self._costs.least_net_costs(slopes, self._costs.floor)
        earnings = self._row_earnings(prices)
        return math.fsum(net_costs) - earnings - rounding_error(prices.size, abs(earnings))

    def _row_earnings(self, prices: Floats) -> float:
        """What the rows other than the MW earn, each being sold up to its limit."""
        return float((prices[1:] * self._limits[1:]).sum())


def _typical_amounts(problem: Problem) -> dict[int, float]:
    """The rows to price, MW first and then the most used, each with its mean amount."""
    uses: Counter[int] = Counter({MW_ROW: 0})
    amounts: Counter[int] = Counter()
    for job in problem.jobs:
        for mode in job.modes:
            for row, profile in mode.usage:
                uses[row] += len(profile)
                amounts[row] += sum(profile)
    rows = sorted(uses, key=lambda row: (row != MW_ROW, -uses[row]))
    priced = rows[: max(2, MOST_ROW_PRICES // problem.periods)]
    return {row: max(1.0, amounts[row] / max(1, uses[row])) for row in priced}


class PatternPeriods:
    """Periods that each sell one pattern. The goods are the items.

    This is column generation in two tiers. A pool holds every pattern or, where they are too many,
    those that were near the cheapest when it was last renewed. The search for prices looks only at
    the cheapest of the pool, the working set.

    Args:
        costs: The goal.
        pool: The first patterns, as `first_pool` gives them.
    """

    lowest_prices: Floats | None = None
    stiffness = 0.02

    def __init__(self, costs: SeparableCosts, pool: PatternTree) -> None:
        self._costs = costs
        self.table = pool.table
        self.goods = {item: good for good, item in enumerate(pool.table.items)}
        self.first_prices = np.outer(pool.table.sizes, costs.first_slopes())
        self._adopt(pool)

    def purchases(self, mode: JobMode) -> Iterator[Purchase]:
        """The items that the mode is, in turn."""
        for offset, length, item in stretches(items_of(mode)):
            if item:
                yield Purchase(self.goods[item], offset, length, 1.0)

    def focus(self, prices: Floats, temperature: float) -> None:
        """Choose the working set.

        Where a period has too many cheap patterns, it gets an importance sample of them. It always
        has those of one item or none, so that no price can rise without limit.
        """
        pool, periods = self._pool, prices.shape[1]
        reduced_costs = self.reduced_costs(prices)
        ranks = reduced_costs - temperature * self._luck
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
        goods = items.astype(np.int32) * periods + period[positions]
        self._by_pattern = sparse.csr_array(
            (np.ones(len(goods)), (positions, goods)), shape=(len(working), prices.size)
        )
        self._by_price = self._by_pattern.T
        # A pattern that was drawn by luck stands for those like it that were not.
        discounts = np.maximum(reduced_costs[working] - limits[period], 0) / SPREAD
        discounts[simple[working]] = 0
        self._working_costs = self._pool_costs[working] - discounts
        self._choosers = Choosers(np.bincount(period), np.ones(periods))

    def smoothed(self, prices: Floats, temperature: float) -> Evaluation:
        """The soft minimum of the net costs in the working set."""
        net_costs = self._working_costs - self._by_pattern @ prices.ravel()
        value, shares = self._choosers.smoothed(net_costs, temperature)
        return Evaluation(value, -(self._by_price @ shares).reshape(prices.shape))

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost of all patterns. A pool that lacks some is renewed to find it."""
        if self.patterns_within(prices, POOL_GAP * self._costs.typical_cost, should_stop) is None:
            return -math.inf
        return math.fsum(self._minima(self._pool_costs - self._pool.sums(prices)))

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
        self._luck = np.random.default_rng(0).exponential(SPREAD, len(pool))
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

    earnings = (table.copies.T * np.abs(prices)).sum(axis=0)
    sizes = np.abs(slopes.T) * costs.ceiling[:, None] + gains + earnings[:, None]
    error = rounding_error(
        int(table.copies.sum(axis=1).max()), sizes.max() + float(costs.magnitude)
    )
    return PatternFilter(intercepts - gains - minima[:, None] - error, np.maximum(losses, 0), gap)
