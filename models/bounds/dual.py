"""The Lagrangian dual function: the jobs' cheapest placements plus the periods' least net costs.

The prices are a table of couplings by periods. A coupling is a row or an item, as the periods' side
decides, and a running job is charged for what it uses of each. A period's net cost is its own cost
less the price of what it provides for. The simplest periods are here, and those that take patterns
are in `relaxation` and `risk_relaxation`.

Each bound comes from the true minima at the prices, less a margin for the rounding of floats, and
is then recomputed by the checker in `certificates`.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..certificates import Certificate, Prices
from ..integer.problem import MW_ROW, Job, JobMode, Problem, stretches
from .arrays import Floats, Ints, rounding_error, sparse_matrix
from .costs import PricedTotals, SeparableCosts
from .maximiser import Smoothed, ValueAndGradient, maximise_dual
from .patterns import NO_LIMIT

NEGLIGIBLE = 40.0  # temperatures above the cheapest entry; exp is slow far beyond this

MOST_ROW_PRICES = 20_000  # beyond this, the least used rows are left out

COOLING = (0.2, 0.06, 0.02, 0.006, 0.002, 0.0005)  # temperatures, as shares of the typical cost
EVALUATIONS = 15  # between two placements of the working set
ROUNDS = 3  # of so many evaluations, at each temperature

Periods = TypeVar("Periods", bound="PeriodSubproblem")


class Cooling(NamedTuple):
    """How a search for prices goes on. The temperatures are shares of the typical cost."""

    temperatures: Sequence[float]
    rounds: int  # at each temperature
    evaluations: int  # in each round


class Usage(NamedTuple):
    """An amount of a coupling that a mode uses in each of several periods in a row."""

    coupling: int
    offset: int  # from the start of the outage
    length: int
    amount: float


class GroupMinima:
    """The minimum of each group of consecutive entries.

    Args:
        lengths: The number of entries in each group.
        weights: How many times each group's minimum counts.
    """

    def __init__(self, lengths: Ints, weights: Floats) -> None:
        self._lengths, self._weights = lengths, weights
        self._firsts = np.cumsum(lengths) - lengths

    def minima(self, costs: Floats) -> Floats:
        """The cost of each group's cheapest entry."""
        return np.minimum.reduceat(costs, self._firsts)

    def least(self, costs: Floats) -> float:
        """The least total cost."""
        return float(self.minima(costs) @ self._weights)

    def reduced_costs(self, costs: Floats) -> Floats:
        """What each entry costs beyond its group's cheapest."""
        return costs - self.minima(costs).repeat(self._lengths)

    def smoothed(self, costs: Floats, temperature: float) -> tuple[float, Floats]:
        """The total of the soft minima (log-sum-exp), and how often each entry is then taken."""
        minima = self.minima(costs)
        shares = minima.repeat(self._lengths)
        shares -= costs
        shares *= 1 / temperature
        np.exp(np.maximum(shares, -NEGLIGIBLE, out=shares), out=shares)
        sums = np.add.reduceat(shares, self._firsts)
        shares *= (self._weights / sums).repeat(self._lengths)
        return float((minima - temperature * np.log(sums)) @ self._weights), shares


class JobSubproblem:
    """What each placement is charged. A usage costs a difference of two running sums.

    Args:
        problem: The problem.
        usages: What a mode of a job uses.
        couplings: The number of couplings.

    Attributes:
        by_job: The placements, grouped by their job.
        total_usage: For each coupling, no less than the sum of the amounts in any plan's usages.
    """

    def __init__(
        self, problem: Problem, usages: Callable[[Job, JobMode], Iterable[Usage]], couplings: int
    ) -> None:
        self._sums_shape = couplings, problem.periods + 1
        self.total_usage = np.zeros(couplings)
        columns = [np.zeros(0, np.int32)]
        amounts = [np.zeros(0)]
        entries = [np.zeros(1, np.int32)]  # in each row of the matrix, after a leading 0
        widths = []
        for job in problem.jobs:
            for mode in job.modes:
                ends, signed_amounts = [], []
                for coupling, offset, length, amount in usages(job, mode):
                    first = coupling * (problem.periods + 1) + offset
                    ends += [first, first + length]
                    signed_amounts += [-amount, amount]
                    self.total_usage[coupling] += job.count * amount
                starts = np.array(mode.starts, dtype=np.int32)
                columns.append(np.add.outer(starts, np.array(ends, dtype=np.int32)).ravel())
                amounts.append(np.tile(signed_amounts, len(starts)))
                entries.append(np.full(len(starts), len(ends), np.int32))
            if job.can_defer:
                entries.append(np.zeros(1, np.int32))
            widths.append(sum(len(mode.starts) for mode in job.modes) + job.can_defer)

        pointers = np.cumsum(np.concatenate(entries), dtype=np.int32)
        self._by_placement = sparse_matrix(
            (np.concatenate(amounts), np.concatenate(columns), pointers),
            shape=(sum(widths), couplings * (problem.periods + 1)),
        )
        self._by_sum = self._by_placement.T
        counts = np.array([job.count for job in problem.jobs], dtype=float)
        self.by_job = GroupMinima(np.array(widths), counts)

    def charges(self, prices: Floats) -> Floats:
        """What each placement is charged."""
        running_sums = np.zeros(self._sums_shape)
        np.cumsum(prices, axis=1, out=running_sums[:, 1:])
        charges: Floats = self._by_placement @ running_sums.ravel()
        return charges

    def used(self, usage: Floats) -> Floats:
        """What is used of each coupling in each period, if each placement is made this often."""
        changes = (self._by_sum @ usage).reshape(self._sums_shape)
        used: Floats = -np.cumsum(changes[:, :-1], axis=1)
        return used


class PeriodSubproblem(Protocol):
    """The periods, facing a table of prices by coupling and period."""

    first_prices: Floats
    lowest_prices: Floats | None  # None if every price may have either sign
    proximal_weight: float  # of a quadratic penalty that keeps prices where the working set holds

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """What a job in this mode uses of the couplings."""

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Get ready for calls of `smoothed` near these prices."""

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """About the least net cost, with soft minima, and its gradient in the prices."""

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """A lower bound on the net cost of any plan's periods, up to rounding."""

    def for_checker(self, prices: Floats) -> Prices:
        """The prices of the last call of `least`, by what they are the prices of."""


class ContinuousPeriods:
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


class Dual(Generic[Periods]):
    """The dual function for one kind of periods, and the best prices found for it.

    Attributes:
        prices: The price of each coupling in each period.
        multipliers: Those of the goal's totals.
        bound: The lower bound that they prove.
        certificate: What the checker has confirmed. Until it has, `bound` is the least possible.
    """

    def __init__(self, costs: SeparableCosts, periods: Periods) -> None:
        self.costs, self.periods = costs, periods
        self._jobs = JobSubproblem(costs.problem, periods.usages, len(periods.first_prices))
        self._own_costs = costs.of_placements()
        self._totals = PricedTotals(costs.totals, len(self._own_costs))
        self.prices = periods.first_prices
        self.multipliers = np.zeros(len(self._totals))
        self.bound = costs.offset - costs.magnitude
        self.certificate: Certificate | None = None
        self.lowest: Floats | None = None
        self.highest: Floats | None = None
        if periods.lowest_prices is not None:
            self.lowest = np.append(periods.lowest_prices, np.full(len(self._totals), -np.inf))

    def maximise(
        self,
        should_stop: Callable[[], bool],
        report: Callable[[Fraction], None],
        effort: int = 1,
        cooling: Cooling | None = None,
    ) -> None:
        """Look for better prices, beginning with the best so far.

        Args:
            should_stop: Is asked many times a second.
            report: Is called with each better bound.
            effort: Multiplies the evaluations of the smoothed dual.
            cooling: In place of the usual one, which suits prices that are far from the best.
        """
        self._should_stop, self._report = should_stop, report
        shares, rounds, evaluations = cooling or Cooling(COOLING, ROUNDS, EVALUATIONS)
        temperatures = [share * self.costs.typical_cost for share in shares]
        point = np.append(self.prices, self.multipliers)
        maximise_dual(self, point, temperatures, rounds, effort * evaluations, should_stop)

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual with soft minima, over the periods' working set at these prices."""

        def function(point: Floats) -> ValueAndGradient:
            prices, multipliers = self._split(point)
            placement_costs = self._placement_costs(prices, multipliers)
            jobs_value, usage = self._jobs.by_job.smoothed(placement_costs, temperature)
            periods = self.periods.smoothed(prices, temperature)
            value = jobs_value + periods.value
            gradient = (self._jobs.used(usage) + periods.gradient).ravel()
            if len(multipliers):
                totals = self._totals.smoothed(multipliers, temperature, usage)
                value += totals.value
                gradient = np.append(gradient, totals.gradient)
            return ValueAndGradient(value, gradient)

        self.periods.choose_working_set(self._split(prices)[0], temperature)
        weight = self.periods.proximal_weight * temperature / self.costs.typical_cost
        return Smoothed(function, proximal_weight=weight)

    def prove(self, prices: Floats) -> bool:
        """Report a better bound. Beyond every goal there is no plan, and the dual is unbounded."""
        if self.certify(*self._split(prices), self._should_stop):
            self._report(self.bound)
        return self.bound <= self.costs.offset + self.costs.magnitude

    def certify(self, prices: Floats, multipliers: Floats, should_stop: Callable[[], bool]) -> bool:
        """Compute the bound at these prices. Keep them, and return true, if it is the best yet."""
        problem = self.costs.problem
        placement_costs = self._placement_costs(prices, multipliers)
        value = self._jobs.by_job.least(placement_costs)
        value += self.periods.least(prices, should_stop) - self._totals.allowance(multipliers)
        charges = 4 * float(np.abs(prices).sum(axis=1) @ self._jobs.total_usage)
        size = charges + self._totals.size(multipliers) + float(self.costs.magnitude)
        value -= rounding_error(problem.periods + len(problem.jobs) + len(prices), size)
        if not math.isfinite(value):
            return False
        bound = self.costs.offset + Fraction(value)
        if self.certificate and bound <= self.bound:
            return False
        stated = self.periods.for_checker(prices)
        stated.totals = self._totals.by_name(multipliers)
        reduced_costs = self._jobs.by_job.reduced_costs(placement_costs)
        certificate = self.costs.checker.check(stated, bound, reduced_costs, should_stop)
        if certificate is None or (self.certificate and certificate.bound <= self.bound):
            return False
        self.prices, self.multipliers = prices, multipliers
        self.certificate, self.bound = certificate, certificate.bound
        return True

    def job_minima(self) -> Floats:
        """The priced cost of each job's cheapest placement."""
        return self._jobs.by_job.minima(self._placement_costs(self.prices, self.multipliers))

    def placement_reduced_costs(self) -> Floats:
        """For each placement, how much more than `bound` a plan must cost for making it."""
        assert self.certificate is not None
        return self.certificate.reduced_costs

    def _split(self, point: Floats) -> tuple[Floats, Floats]:
        """The prices and the multipliers, out of the one vector that the search moves."""
        return point[: self.prices.size].reshape(self.prices.shape), point[self.prices.size :]

    def _placement_costs(self, prices: Floats, multipliers: Floats) -> Floats:
        """What each placement costs with the charges of the couplings and the totals."""
        costs = self._jobs.charges(prices)
        costs += self._own_costs
        if len(multipliers):
            costs += self._totals.charges(multipliers)
        return costs
