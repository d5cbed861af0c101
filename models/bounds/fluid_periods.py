"""Periods that can have any amount of MW out. Their dual is that of the linear relaxation."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from ..certificates import Prices
from ..integer.problem import MW_ROW, Job, JobMode, Problem, stretches
from .arrays import Floats, rounding_error
from .costs import SeparableCosts
from .items import NO_LIMIT
from .job_subproblem import Usage
from .maximiser import ValueAndGradient

MOST_ROW_PRICES = 20_000  # beyond this, the least used rows are left out


class FluidPeriods:
    """Periods that have any amount of MW out at its cost, and of other rows up to their limits.

    Coupling 0 is the MW. Each is counted in units of a typical job's use of it.
    """

    proximal_weight = 0.0

    def __init__(self, costs: SeparableCosts) -> None:
        problem = costs.problem
        self._costs = costs
        self._periods = np.arange(problem.periods)
        self._units = _typical_amounts(problem)
        self._couplings = {row: coupling for coupling, row in enumerate(self._units)}
        limits = [
            [min(limit, NO_LIMIT) for limit in problem.rows[row].limits] for row in self._couplings
        ]
        self._limits = np.array(limits, dtype=float) / np.array([*self._units.values()])[:, None]

        lowest_prices = np.zeros_like(self._limits)
        lowest_prices[0] = -np.inf
        self.lowest_prices: Floats | None = lowest_prices
        self.first_prices = np.zeros_like(self._limits)
        self.first_prices[0] = costs.first_slopes() * self._units[MW_ROW]

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """The mode's use of each row that has a price."""
        for row, profile in mode.usage:
            if row in self._couplings:
                for offset, length, amount in stretches(profile):
                    yield Usage(self._couplings[row], offset, length, amount / self._units[row])

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Nothing to do: `smoothed` holds at any prices."""

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """The least net cost, with a soft minimum where a period's cost has corners."""
        slopes = prices[0] / self._units[MW_ROW]
        outs = self._costs.best_outs(slopes, self._costs.floor)
        net_costs = self._costs.of_periods(self._periods, outs) - slopes * outs
        least = net_costs.min(axis=0)
        shares = np.exp((least - net_costs) / temperature)
        sums = shares.sum(axis=0)

        gradient = -self._limits
        gradient[0] = -(shares * outs).sum(axis=0) / sums / self._units[MW_ROW]
        value = (least - temperature * np.log(sums)).sum() - self._priced_limits(prices)
        return ValueAndGradient(float(value), gradient)

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost."""
        slopes = prices[0] / self._units[MW_ROW]
        net_costs = self._costs.least_net_costs(slopes, self._costs.floor)
        limits = self._priced_limits(prices)
        return math.fsum(net_costs) - limits - rounding_error(prices.size, abs(limits))

    def for_checker(self, prices: Floats) -> Prices:
        """The price of one step of each row."""
        return Prices(
            rows={row: prices[at] / self._units[row] for row, at in self._couplings.items()}
        )

    def _priced_limits(self, prices: Floats) -> float:
        """The limits of the rows other than the MW, at their prices."""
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
