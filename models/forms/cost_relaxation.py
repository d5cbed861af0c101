"""A Lagrangian relaxation of placements' costs, for problems too large for an engine's root.

Each row gets a price in each period, and every job then takes its cheapest placement. At any
prices that is a bound, and at the best ones it is the bound of the linear relaxation. A quantile's
excess enters in the same way: a share of up to 1 of each period's subset inequality is added to the
costs. Precedences, moves and the lost work are left out, which only lowers the bound.
"""

import math
from array import array
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import sparse

from ..bounds.arrays import Floats
from ..bounds.dual import GroupMinima
from ..bounds.maximiser import Smoothed, ValueAndGradient, maximise_dual
from ..certificates import Certificate, Checker, Goal, Prices
from ..integer.problem import Placement
from ..terms.subproblem import RootRelaxation, Subproblem

TEMPERATURES = 16  # each with one round
COOLING = 0.6  # of the temperature, in each round
EVALUATIONS = 50  # in a round
ROUNDS_A_SUBSET = 4  # after so many, the subsets are chosen again
LEAST_SPREAD = 0.03  # of a row's mean coefficient, when its price is scaled
ROUNDING = 1e-12  # of the size of a sum's terms: more than adding them in floats can lose


class CostRelaxation:
    """The relaxation of a subproblem whose form is a cost for each placement or a quantile.

    Its prices are those of each row's limit in each period, then those of the minimums above 0, and
    last the share of each period's subset inequality.

    Args:
        subproblem: Each of its jobs must have a placement.
        cost_of: What a task costs at a placement, in the form's minorant.
        offset: The minorant's constant.
        excess_at: For a quantile, a subset inequality for each period that is strong when the
            placements are taken in these shares.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        cost_of: Callable[[int, Placement], float],
        offset: float,
        excess_at: Callable[[Floats], sparse.csr_array] | None = None,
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

        self._excess_at = excess_at
        self._rounds = 0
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
        reduced_costs = zip(
            self._subproblem.placements, self._best.reduced_costs.tolist(), strict=True
        )
        return RootRelaxation(self._best.bound, dict(reduced_costs))

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual with soft minima, in the rows that have a price or are being broken."""
        _, shares = self._by_job.smoothed(self._costs + prices @ self._matrix, temperature)
        if self._excess_at and self._rounds % ROUNDS_A_SUBSET == 0:
            self._excess = self._excess_at(shares)
            self._matrix = sparse.vstack([self._rules, self._excess], format="csr")
        self._rounds += 1
        active = np.flatnonzero((prices > 0) | (self._matrix @ shares > self._limits))
        matrix, limits = self._matrix[active], self._limits[active]
        by_placement = matrix.T

        def function(trial: Floats) -> ValueAndGradient:
            value, made = self._by_job.smoothed(self._costs + by_placement @ trial, temperature)
            return ValueAndGradient(value - float(trial @ limits), matrix @ made - limits)

        mean_coefficient = abs(matrix).sum(axis=1) / np.maximum(1, np.diff(matrix.indptr))
        spread = np.sqrt(matrix.power(2) @ shares) + LEAST_SPREAD * mean_coefficient
        return Smoothed(function, active, 1 / np.where(spread > 0, spread, 1.0))

    def prove(self, prices: Floats) -> bool:
        """Keep and report the bound at these prices if it is the best so far."""
        certificate = self._certified(prices)
        if certificate.bound > self._best.bound:
            self._best = certificate
            self._report(certificate.bound)
        return True

    def _certified(self, prices: Floats) -> Certificate:
        """The bound and the reduced costs at some prices, as the checker confirms them."""
        priced = np.flatnonzero(prices)
        matrix = self._matrix[priced]
        sizes = np.abs(self._costs) + prices[priced] @ abs(matrix)
        costs = self._costs + prices[priced] @ matrix - ROUNDING * sizes
        terms = [self._offset, *(self._tasks * self._by_job.minima(costs))]
        terms += (-prices * self._limits)[priced].tolist()
        bound = math.fsum(terms) - ROUNDING * math.fsum(map(abs, terms))

        periods = self._subproblem.problem.periods
        net, of_minimums, shares = np.split(prices.copy(), [-periods - len(self._needed), -periods])
        net[self._needed] -= of_minimums
        stated = Prices(rows=dict(enumerate(net.reshape(-1, periods))))
        if shares.any():
            stated.excess = shares @ self._excess - ROUNDING * (shares @ abs(self._excess))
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
