"""The Lagrangian dual function.

Each bound comes from the true minima at the prices, less a margin for the rounding of floats, and
is then recomputed by the checker in `certificates`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from ..certificates import Certificate
from .arrays import Floats, rounding_error
from .costs import SeparableCosts
from .job_subproblem import JobSubproblem
from .period_subproblem import PeriodSubproblem
from .maximiser import Smoothed, ValueAndGradient, maximise_dual
from .totals import PricedTotals

COOLING = (0.2, 0.06, 0.02, 0.006, 0.002, 0.0005)  # temperatures, as shares of the typical cost
EVALUATIONS = 15  # between two choices of the working set
ROUNDS = 3  # of so many evaluations, at each temperature

Periods = TypeVar("Periods", bound=PeriodSubproblem)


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
        self._own_costs = costs.of_choices()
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
    ) -> None:
        """Look for better prices, beginning with the best so far.

        Args:
            should_stop: Is asked many times a second.
            report: Is called with each better bound.
            effort: Multiplies the evaluations of the smoothed dual.
        """
        self._should_stop, self._report = should_stop, report
        temperatures = [share * self.costs.typical_cost for share in COOLING]
        point = np.append(self.prices, self.multipliers)
        maximise_dual(self, point, temperatures, ROUNDS, effort * EVALUATIONS, should_stop)

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual with soft minima, over the periods' working set at these prices."""

        def function(point: Floats) -> ValueAndGradient:
            prices, multipliers = self._split(point)
            choice_costs = self._choice_costs(prices, multipliers)
            jobs_value, usage = self._jobs.by_job.smoothed(choice_costs, temperature)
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
        choice_costs = self._choice_costs(prices, multipliers)
        value = self._jobs.by_job.least(choice_costs)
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
        reduced_costs = self._jobs.by_job.reduced_costs(choice_costs)
        certificate = self.costs.checker.check(stated, bound, reduced_costs, should_stop)
        if certificate is None or (self.certificate and certificate.bound <= self.bound):
            return False
        self.prices, self.multipliers = prices, multipliers
        self.certificate, self.bound = certificate, certificate.bound
        return True

    def job_minima(self) -> Floats:
        """The priced cost of each job's cheapest placement."""
        return self._jobs.by_job.minima(self._choice_costs(self.prices, self.multipliers))

    def choice_reduced_costs(self) -> Floats:
        """For each choice, how much more than `bound` a plan must cost for making it."""
        assert self.certificate is not None
        return self.certificate.reduced_costs

    def _split(self, point: Floats) -> tuple[Floats, Floats]:
        """The prices and the multipliers, out of the one vector that the search moves."""
        return point[: self.prices.size].reshape(self.prices.shape), point[self.prices.size :]

    def _choice_costs(self, prices: Floats, multipliers: Floats) -> Floats:
        """What each choice costs with the charges of the couplings and the totals."""
        costs = self._jobs.charges(prices)
        costs += self._own_costs
        if len(multipliers):
            costs += self._totals.charges(multipliers)
        return costs
