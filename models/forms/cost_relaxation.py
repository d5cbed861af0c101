"""A Lagrangian relaxation of placements' costs, for problems too large for an engine's root.

Each row gets a price in each period, and every job then takes its cheapest placement. At any
prices that is a bound, and at the best ones it is the bound of the linear relaxation.
Precedences, moves and the lost work are left out, which only lowers the bound.
"""

import math
from array import array
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import sparse

from ..bounds.arrays import Floats, Ints
from ..bounds.dual import GroupMinima
from ..bounds.maximiser import Smoothed, ValueAndGradient, maximise_dual
from ..certificates import Certificate, Checker, Goal, Prices
from ..integer.problem import Placement
from ..terms.subproblem import RootRelaxation, Subproblem

TEMPERATURES = 16  # each with one round
COOLING = 0.6  # of the temperature, in each round
EVALUATIONS = 50  # in a round
LEAST_SPREAD = 0.03  # of a row's mean coefficient, when its price is scaled
ROUNDING = 1e-12  # of the size of a sum's terms: more than adding them in floats can lose


class CostRelaxation:
    """The relaxation of a subproblem whose form is a cost for each placement.

    Its prices are those of each row's limit in each period, then those of the minimums above 0, and
    last the share of each period's plane, for a subclass that adds planes to the costs.

    Args:
        subproblem: Each of its jobs must have a placement.
        cost_of: What a task costs at a placement, in the form's minorant.
        offset: The minorant's constant.
    """

    def __init__(
        self, subproblem: Subproblem, cost_of: Callable[[int, Placement], float], offset: float
    ) -> None:
        problem = subproblem.problem
        jobs, periods = problem.jobs, problem.periods
        self._subproblem = subproblem
        self._checker = Checker(problem, Goal("placements", problem.lost_range))
        self._offset = offset
        self._costs = np.array(
            [cost_of(jobs[each.job].tasks[0], each.placement) for each in subproblem.placements]
        )
        self._tasks = np.array([job.count for job in jobs], float)
        widths = np.array([len(placements) for placements in subproblem.placements_by_job])
        self._by_job = GroupMinima(widths, self._tasks)

        uses = _uses_of(subproblem)
        limits = np.array([row.limits for row in problem.rows], float).ravel()
        minimums = np.array([row.minimums or (0,) * periods for row in problem.rows], float).ravel()
        self._needed = np.flatnonzero(minimums > 0)
        self._rules = sparse.vstack([uses, -uses[self._needed]], format="csr")
        self._excess = sparse.csr_array((periods, len(self._costs)))
        self._matrix = sparse.vstack([self._rules, self._excess], format="csr")
        self._limits = np.concatenate([limits, -minimums[self._needed], np.zeros(periods)])
        self.lowest: Floats | None = np.zeros(len(self._limits))
        self.highest: Floats | None = np.append(
            np.full(self._rules.shape[0], np.inf), [1] * periods
        )

        self._best = self._certified(np.zeros(len(self._limits)))

    def solve(
        self, should_stop: Callable[[], bool], report: Callable[[Fraction], None]
    ) -> RootRelaxation:
        """Search for the best prices.

        Args:
            should_stop: Is asked many times a second.
            report: Is given each better bound.
        """
        self._report = report
        differences = self._best.reduced_costs[self._best.reduced_costs > 0]
        first = float(np.quantile(differences, 0.25)) if len(differences) else 1.0
        temperatures = (first * COOLING**step for step in range(TEMPERATURES))
        maximise_dual(self, np.zeros(len(self._limits)), temperatures, 1, EVALUATIONS, should_stop)
        return self._root()

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual with soft minima, in the rows that have a price or are being broken."""
        shares = self._shares_at(prices, temperature)
        active = np.flatnonzero((prices > 0) | (self._matrix @ shares > self._limits))
        return self._smoothed_in(active, shares, temperature, LEAST_SPREAD)

    def prove(self, prices: Floats) -> bool:
        """Keep and report the bound at these prices if it is the best so far."""
        self._keep(self._certified(prices))
        return True

    def _keep(self, certificate: Certificate) -> bool:
        """Keep and report a bound if it is the best so far. Return whether it is."""
        if certificate.bound <= self._best.bound:
            return False
        self._best = certificate
        self._report(certificate.bound)
        return True

    def _root(self) -> RootRelaxation:
        """The best bound so far, with its reduced costs."""
        placements, reduced_costs = self._subproblem.placements, self._best.reduced_costs.tolist()
        return RootRelaxation(self._best.bound, dict(zip(placements, reduced_costs, strict=True)))

    def _shares_at(self, prices: Floats, temperature: float) -> Floats:
        """How far the soft minima take each placement."""
        _, shares = self._by_job.smoothed(self._costs + prices @ self._matrix, temperature)
        return shares

    def _smoothed_in(
        self, active: Ints, shares: Floats, temperature: float, least_spread: float
    ) -> Smoothed:
        """The smoothed dual in these prices, with all others at 0."""
        matrix, limits = self._matrix[active], self._limits[active]
        by_placement = matrix.T

        def function(trial: Floats) -> ValueAndGradient:
            value, made = self._by_job.smoothed(self._costs + by_placement @ trial, temperature)
            return ValueAndGradient(value - float(trial @ limits), matrix @ made - limits)

        mean_coefficient = abs(matrix).sum(axis=1) / np.maximum(1, np.diff(matrix.indptr))
        spread = np.sqrt(matrix.power(2) @ shares) + least_spread * mean_coefficient
        return Smoothed(function, active, 1 / np.where(spread > 0, spread, 1.0))

    def _certified(self, prices: Floats) -> Certificate:
        """The bound and the reduced costs at some prices, as the checker confirms them."""
        priced = np.flatnonzero(prices)
        matrix = self._matrix[priced]
        sizes = np.abs(self._costs) + np.abs(prices[priced]) @ abs(matrix)
        costs = self._costs + prices[priced] @ matrix - ROUNDING * sizes
        terms = [self._offset, *(self._tasks * self._by_job.minima(costs))]
        terms += (-prices * self._limits)[priced].tolist()
        bound = math.fsum(terms) - ROUNDING * math.fsum(map(abs, terms))

        periods, rules = self._subproblem.problem.periods, self._rules.shape[0]
        net, of_minimums, shares = np.split(prices.copy(), [rules - len(self._needed), rules])
        net[self._needed] -= of_minimums
        stated = Prices(rows=dict(enumerate(net.reshape(-1, periods))))
        if shares.any():
            stated.excess = shares @ self._excess - ROUNDING * (abs(shares) @ abs(self._excess))
        certificate = self._checker.check(
            stated, Fraction(bound), self._by_job.reduced_costs(costs)
        )
        assert certificate is not None
        return certificate


def _uses_of(subproblem: Subproblem) -> sparse.csr_array:
    """For each row in each period, what each placement uses of it."""
    problem = subproblem.problem
    periods = problem.periods
    amounts, cells, edges = array("d"), array("q"), [0]
    for job in problem.jobs:
        for mode in job.modes:
            for start in mode.starts:
                for row, profile in mode.usage:
                    first = row * periods + start
                    cells.extend(range(first, first + len(profile)))
                    amounts.extend(profile)
                edges.append(len(cells))
        if job.can_defer:
            edges.append(len(cells))
    shape = len(problem.rows) * periods, len(subproblem.placements)
    return sparse.csc_array((np.asarray(amounts), np.asarray(cells), edges), shape).tocsr()
