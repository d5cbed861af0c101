"""The Lagrangian relaxation: a lower bound on a goal, and the reduced costs that go with it.

Jobs and periods are set free of each other. Each job buys what it uses at a price for each period,
and each period sells what pays best. In a real plan the payments cancel, so the sum of both sides'
minima is a lower bound at any prices. A plan's goal is then at least the bound plus the reduced
costs of its choices and patterns: what each costs beyond the cheapest of its job or period.

The search for good prices climbs a smoothed dual, in which every minimum is a log-sum-exp, at
falling temperatures. It affects only how strong the bound is. Precedences are left out.
"""

import logging
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .arrays import Floats, rounding_error
from .costs import SeparableCosts
from .items import tabulate_items
from .job_subproblem import JobSubproblem
from .pattern_tree import PatternTree
from .patterns import Patterns, split_by_period
from .period_subproblems import FluidPeriods, PatternPeriods, PeriodSubproblem, first_pool
from .quasi_newton import Evaluation, QuasiNewton
from .totals import PricedTotals

logger = logging.getLogger(__name__)

COOLING = (0.2, 0.06, 0.02, 0.006, 0.002, 0.0005)  # temperatures, as shares of the typical cost
EVALUATIONS = 15  # between two choices of the working set
ROUNDS = 3  # of so many evaluations, at each temperature
TOLERANCE = 1e-3  # in jobs; supply and demand this close count as equal

Periods = TypeVar("Periods", bound=PeriodSubproblem)


class PricedPatterns(NamedTuple):
    """Patterns and their reduced costs, which are infinite for those below a row's minimum."""

    tree: PatternTree
    reduced_costs: Floats


class Dual(Generic[Periods]):
    """The dual function for one kind of periods, and the best prices found for it.

    Attributes:
        prices: The price of each good in each period.
        multipliers: Those of the goal's totals.
        bound: The lower bound that they prove, or None before any is proven.
    """

    def __init__(self, costs: SeparableCosts, periods: Periods) -> None:
        self.costs, self.periods = costs, periods
        self._jobs = JobSubproblem(costs.problem, periods.purchases, len(periods.first_prices))
        self._own_costs = costs.of_choices()
        self._totals = PricedTotals(costs.totals, len(self._own_costs))
        self.prices = periods.first_prices
        self.multipliers = np.zeros(len(self._totals))
        self.bound: Fraction | None = None

    def climb(self, should_stop: Callable[[], bool], report: Callable[[Fraction], None]) -> None:
        """Look for better prices, and report each better bound."""
        lowest = self.periods.lowest_prices
        if lowest is not None:
            lowest = np.append(lowest, np.full(len(self._totals), -np.inf))
        search = QuasiNewton(lowest)
        point = np.append(self.prices, self.multipliers)
        for share in COOLING:
            temperature = share * self.costs.typical_cost
            for _ in range(ROUNDS):
                point = self._climb_at(temperature, search, point, should_stop)
            if self.certify(*self._split(point), should_stop):
                assert self.bound is not None
                report(self.bound)
                if self.bound > self.costs.offset + self.costs.magnitude:
                    return  # there is no plan, and the dual is unbounded
            if should_stop():
                return

    def certify(self, prices: Floats, multipliers: Floats, should_stop: Callable[[], bool]) -> bool:
        """Compute the bound at these prices. Keep them, and return true, if it is the best yet."""
        problem = self.costs.problem
        value = self._jobs.choosers.least(self._choice_costs(prices, multipliers))
        value += self.periods.least(prices, should_stop) - self._totals.allowance(multipliers)
        payments = 4 * float(np.abs(prices).sum(axis=1) @ self._jobs.turnover)
        size = payments + self._totals.size(multipliers) + float(self.costs.magnitude)
        value -= rounding_error(problem.periods + len(problem.jobs) + len(prices), size)
        if not math.isfinite(value):
            return False
        bound = self.costs.offset + Fraction(value)
        if self.bound is not None and bound <= self.bound:
            return False
        self.prices, self.multipliers, self.bound = prices, multipliers, bound
        return True

    def job_minima(self) -> Floats:
        """The priced cost of each job's cheapest placement."""
        return self._jobs.choosers.minima(self._choice_costs(self.prices, self.multipliers))

    def choice_reduced_costs(self) -> Floats:
        """For each choice, how much more than `bound` a plan must cost for making it."""
        return self._jobs.choosers.reduced_costs(self._choice_costs(self.prices, self.multipliers))

    def _split(self, point: Floats) -> tuple[Floats, Floats]:
        """The prices and the multipliers, out of the one vector that the search moves."""
        return point[: self.prices.size].reshape(self.prices.shape), point[self.prices.size :]

    def _choice_costs(self, prices: Floats, multipliers: Floats) -> Floats:
        """What each choice costs with its payments and charges."""
        costs = self._jobs.payments(prices)
        costs += self._own_costs
        if len(multipliers):
            costs += self._totals.charges(multipliers)
        return costs

    def _climb_at(
        self,
        temperature: float,
        search: QuasiNewton,
        start: Floats,
        should_stop: Callable[[], bool],
    ) -> Floats:
        """One round of the search. In units of the temperature, the curvature is about 1."""

        def smoothed(scaled: Floats) -> Evaluation:
            prices, multipliers = self._split(scaled * temperature)
            choice_costs = self._choice_costs(prices, multipliers)
            paid, usage = self._jobs.choosers.smoothed(choice_costs, temperature)
            periods = self.periods.smoothed(prices, temperature)
            value = paid + periods.value
            gradient = (self._jobs.demand(usage) + periods.gradient).ravel()
            if len(multipliers):
                totals = self._totals.smoothed(multipliers, temperature, usage)
                value += totals.value
                gradient = np.append(gradient, totals.gradient)
            drift = scaled - centre
            penalty = stiffness / 2 * float(drift @ drift)
            return Evaluation(value / temperature - penalty, gradient - stiffness * drift)

        if should_stop():
            return start
        self.periods.focus(self._split(start)[0], temperature)
        centre = start / temperature
        stiffness = self.periods.stiffness * temperature / self.costs.typical_cost
        scaled = search.maximise(smoothed, centre, EVALUATIONS, TOLERANCE, should_stop)
        return scaled * temperature


class LagrangianRelaxation:
    """The best bound of two duals: the quick fluid one, and the one by patterns where they fit.

    Args:
        costs: The goal, of a problem that has at least one job.

    Attributes:
        by_patterns: The dual whose goods are items, once it has proven a bound.
    """

    def __init__(self, costs: SeparableCosts) -> None:
        self.costs = costs
        self._fluid = fluid = Dual(costs, FluidPeriods(costs))
        fluid.certify(fluid.prices, fluid.multipliers, lambda: False)
        self.by_patterns: Dual[PatternPeriods] | None = None

    @property
    def bound(self) -> Fraction:
        """No plan has a lower goal."""
        bound = self._best().bound
        assert bound is not None
        return bound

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
            patterns: Whether to go on from the fluid dual to the one by patterns.
        """
        self._fluid.climb(should_stop, report)
        if not patterns or should_stop():
            return
        table = tabulate_items(self.costs.problem)
        pool = table and first_pool(self.costs, table, should_stop)
        if not pool:
            logger.info("The period patterns are too many to price")
            return
        logger.info("Pricing %d period patterns", len(pool))
        dual = Dual(self.costs, PatternPeriods(self.costs, pool))
        dual.climb(should_stop, report)
        if dual.bound is not None:
            self.by_patterns = dual

    def choice_reduced_costs(self) -> Floats:
        """For each choice, how much more than `bound` a plan must cost for making it."""
        return self._best().choice_reduced_costs()

    def priced_patterns(
        self, at_most: Fraction, should_stop: Callable[[], bool]
    ) -> PricedPatterns | None:
        """The patterns that plans with a goal up to `at_most` can use, and perhaps others.

        The reduced costs count from the bound of `by_patterns`. The tree's own gap says how far
        the patterns are complete, which may fall short of what was asked for.
        """
        dual = self.by_patterns
        if dual is None or dual.bound is None:
            return None
        gap = max(0.0, float(at_most - dual.bound))
        tree = dual.periods.patterns_within(dual.prices, gap, should_stop)
        if tree is None:
            return None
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
        if self.by_patterns is None or self.by_patterns.bound is None:
            return None
        if at_most is None:
            at_most = self.costs.offset + self.costs.magnitude
        priced = self.priced_patterns(at_most, lambda: False)
        gap = float(at_most - self.by_patterns.bound)
        if priced is None or priced.tree.gap < gap:
            return None
        kept = np.flatnonzero(priced.reduced_costs <= gap)
        if len(kept) > budget:
            return None
        return split_by_period(priced.tree, kept)

    def _best(self) -> Dual[FluidPeriods] | Dual[PatternPeriods]:
        """The dual with the higher bound."""
        dual = self.by_patterns
        if dual and dual.bound is not None and self._fluid.bound is not None:
            if dual.bound >= self._fluid.bound:
                return dual
        return self._fluid
