"""Periods that can have any amount of MW out. Their dual is that of the linear relaxation."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from ..integer.problem import MW_ROW, JobMode, Problem, stretches
from .arrays import Floats, rounding_error
from .costs import SeparableCosts
from .items import NO_LIMIT
from .job_subproblem import Purchase
from .quasi_newton import Evaluation

MOST_ROW_PRICES = 20_000  # beyond this, the least used rows are left out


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
