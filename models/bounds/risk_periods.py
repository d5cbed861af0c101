"""The periods' side of the Lagrangian relaxation, for an expected loss.

Each period takes one of its `RiskPatterns`, and any amount of each row up to its limit. All the
patterns are priced for every bound, so the working set affects only how strong a bound is.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..certificates import Prices
from ..integer.problem import Job, JobMode
from .arrays import Floats, Ints
from .costs import SeparableCosts
from .fluid_periods import FluidPeriods
from .job_subproblem import NEGLIGIBLE, Usage
from .maximiser import ValueAndGradient
from .risk_patterns import RiskPatterns

WORKING_COMBINATIONS = 15_000  # in all periods together
FEWEST_COMBINATIONS = 30  # in one period
SUM_OFFSETS = (-16, -6, -2, 0, 2, 6, 16)  # from a combination's cheapest sum, in the working set


class RiskPeriods:
    """The couplings are the counted kinds, then the aggregate's weight, and then the rows.

    Args:
        costs: The problem and its totals.
        patterns: The patterns and their costs.
        slopes: For each period, a first guess at the price of one expected step out.
    """

    proximal_weight = 0.002

    def __init__(self, costs: SeparableCosts, patterns: RiskPatterns, slopes: Floats) -> None:
        self._patterns = patterns
        self._rows = FluidPeriods(costs)
        self._kinds = patterns.counts.shape[1]
        self._first_row = self._kinds + 1

        # The aggregate is counted in typical jobs, so that all the prices are of one size.
        weights = [amount for kind, amount in patterns.shares if kind == self._kinds and amount]
        self._typical_weight = float(np.mean(weights or [1]))
        self._sums = patterns.sums / self._typical_weight
        self._counts = patterns.counts.astype(float)
        sizes = patterns.expected_steps.copy()
        sizes[self._kinds] *= self._typical_weight
        self.first_prices = np.vstack([np.outer(sizes, slopes), self._rows.first_prices])
        self.lowest_prices: Floats | None = np.zeros_like(self.first_prices)

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """The job's share of a pattern, and its use of the rows."""
        kind, amount = self._patterns.shares[job.tasks[0]]
        unit = self._typical_weight if kind == self._kinds else 1.0
        yield Usage(kind, 0, mode.duration, amount / unit)
        for usage in self._rows.usages(job, mode):
            yield usage._replace(coupling=self._first_row + usage.coupling)

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Take each period's cheapest combinations, each with a few sums around its cheapest."""
        periods, combinations, sums = self._patterns.costs.shape
        quota = min(combinations, max(FEWEST_COMBINATIONS, WORKING_COMBINATIONS // periods))
        chosen = np.empty((periods, quota), np.intp)
        centres = np.empty_like(chosen)
        for period in range(periods):
            net_costs, cheapest_sums = self._net_costs(period, prices)
            net_costs[0] = -np.inf  # with nothing out in the set, no price can fall without limit
            chosen[period] = np.argpartition(net_costs, quota - 1)[:quota]
            centres[period] = cheapest_sums[chosen[period]]

        around = np.clip(np.add.outer(SUM_OFFSETS, centres), 0, sums - 1)
        self._working_costs = self._patterns.costs[np.arange(periods)[:, None], chosen, around]
        self._working_sums = self._sums[around]  # by offset, period and combination, as the costs
        self._working_counts = self._counts[chosen]  # by period, combination and kind

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """The soft minimum of the net costs in the working set."""
        net_costs = self._working_costs - prices[self._kinds, :, None] * self._working_sums
        net_costs -= np.einsum("pck,kp->pc", self._working_counts, prices[: self._kinds])
        least = net_costs.min(axis=(0, 2))
        shares = np.exp(np.maximum((least[:, None] - net_costs) / temperature, -NEGLIGIBLE))
        totals = shares.sum(axis=(0, 2))
        value = float((least - temperature * np.log(totals)).sum())

        counts = np.einsum("pc,pck->kp", shares.sum(axis=0), self._working_counts) / totals
        weight = np.einsum("opc,opc->p", shares, self._working_sums) / totals
        rows = self._rows.smoothed(prices[self._first_row :], temperature)
        return ValueAndGradient(value + rows.value, np.vstack([-counts, -weight, rows.gradient]))

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost of all patterns."""
        minima = []
        for period in range(prices.shape[1]):
            net_costs, _ = self._net_costs(period, prices)
            minima.append(net_costs.min())
        return math.fsum(minima) + self._rows.least(prices[self._first_row :], should_stop)

    def for_checker(self, prices: Floats) -> Prices:
        """The price of a share of 1 in each kind, and of one step of each row."""
        stated = self._rows.for_checker(prices[self._first_row :])
        aggregate = prices[self._kinds] / self._typical_weight
        stated.kinds = dict(enumerate([*prices[: self._kinds], aggregate]))
        return stated

    def _net_costs(self, period: int, prices: Floats) -> tuple[Floats, Ints]:
        """Each combination's least net cost in a period, and the position of its cheapest sum."""
        by_sum = self._patterns.costs[period] - prices[self._kinds, period] * self._sums
        cheapest = by_sum.argmin(axis=1)
        least = by_sum[np.arange(len(by_sum)), cheapest]
        return least - self._counts @ prices[: self._kinds, period], cheapest
