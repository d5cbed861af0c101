"""The Lagrangian relaxation: a lower bound on a goal, and the reduced costs that go with it.

A *coupling* constraint says that the jobs running in a period use what that period provides for.
The couplings are dualised, each with a multiplier or *price*, which splits the problem into one
subproblem for each job and one for each period. In a real plan the prices cancel, so the sum of
their minima is a lower bound at any prices. A plan's goal is then at least the bound plus the
reduced costs of its choices and patterns: what each costs beyond the cheapest of its job or period.
Precedences and the rows' minimums are left out.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .costs import SeparableCosts
from .dual import Dual
from .fluid_periods import FluidPeriods
from .items import tabulate_items
from .pattern_periods import PatternPeriods, first_pool
from .pattern_tree import PatternTree, grow_patterns
from .patterns import Patterns, split_by_period

logger = logging.getLogger(__name__)

FEW_PATTERNS = 250_000  # so many are priced as quickly as the fluid dual, which is then left out


class PricedPatterns(NamedTuple):
    """Patterns and their reduced costs, which are infinite for those below a row's minimum."""

    tree: PatternTree
    reduced_costs: Floats


class LagrangianRelaxation:
    """The best bound of two duals: the quick fluid one, and the one by patterns where they fit.

    Args:
        costs: The goal, of a problem that has at least one job.

    Attributes:
        by_patterns: The dual whose couplings are items, once it has proven a bound.
    """

    def __init__(self, costs: SeparableCosts) -> None:
        self.costs = costs
        self._fluid = Dual(costs, FluidPeriods(costs))
        self._fluid.certify(self._fluid.prices, self._fluid.multipliers, lambda: False)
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
        if pool is None:
            self._fluid.maximise(should_stop, report)
            if table is not None and not should_stop():
                pool = first_pool(self.costs, table, should_stop)
        if pool is None:
            return
        logger.debug("Pricing %d period patterns", len(pool))
        dual = Dual(self.costs, PatternPeriods(self.costs, pool))
        dual.maximise(should_stop, report)
        if dual.certificate:
            self.by_patterns = dual

    def choice_reduced_costs(self) -> Floats:
        """For each choice, how much more than `bound` a plan must cost for making it."""
        return self._best().choice_reduced_costs()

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

    def _best(self) -> Dual[FluidPeriods] | Dual[PatternPeriods]:
        """The dual with the higher bound."""
        if self.by_patterns is not None and self.by_patterns.bound >= self._fluid.bound:
            return self.by_patterns
        return self._fluid
