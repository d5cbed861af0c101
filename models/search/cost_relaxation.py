"""A Lagrangian relaxation of a cost for each choice, for problems too large for an engine's root.

Each row gets a price in each period, and every job then takes its cheapest choice by itself. At any
prices that is a bound, and at the best ones it is the bound of the linear relaxation. A quantile's
excess enters in the same way: a share of up to 1 of each period's subset inequality is added to the
costs. Precedences, moves and the cut are left out, which only lowers the bound.

The prices are found by entropic smoothing (Nesterov, 2005): each job's minimum becomes a soft
minimum, which L-BFGS-B can climb, and the temperature falls from round to round. Only the rows that
have a price or are being broken take part in a round.
"""

import math
from array import array
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from ..bounds.arrays import Floats, Ints
from ..objectives.forms import CostForm, ScenarioQuantile
from .engine import RootRelaxation
from .subproblem import Subproblem
from .subset_inequalities import SubsetInequalities

ROUNDS = 16
COOLING = 0.6  # of the temperature, in each round
EVALUATIONS = 40  # in a round
ROUNDS_A_SUBSET = 4  # after so many, the subsets are chosen again
LEAST_SPREAD = 0.03  # of a row's mean coefficient, when its price is scaled
ROUNDING = 1e-12  # of the size of a sum's terms: more than adding them in floats can lose


class _Rows(NamedTuple):
    """Sums of the choices, each with its limit and the highest price that it may have."""

    matrix: sparse.csr_array
    limits: Floats
    highest_prices: Floats

    def only(self, rows: Ints) -> "_Rows":
        return _Rows(self.matrix[rows], self.limits[rows], self.highest_prices[rows])

    def followed_by(self, other: "_Rows") -> "_Rows":
        return _Rows(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.append(self.limits, other.limits),
            np.append(self.highest_prices, other.highest_prices),
        )


class CostRelaxation:
    """The relaxation of a subproblem whose form is a cost for each choice or a quantile.

    Args:
        subproblem: Each of its jobs must have a choice.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        form, jobs = subproblem.problem.form, subproblem.problem.jobs
        assert isinstance(form, CostForm)
        self._subproblem = subproblem
        minorant = form.minorant()
        self._offset = minorant.offset
        self._costs = np.array(
            [minorant.cost(jobs[each.job].tasks[0], each.placement) for each in subproblem.choices]
        )
        self._tasks = np.array([job.count for job in jobs])
        self._widths = np.array([len(choices) for choices in subproblem.choices_by_job])
        self._firsts = np.cumsum(self._widths) - self._widths

        self._rules = _rules_of(subproblem)
        self._subsets = None
        if isinstance(form, ScenarioQuantile) and not form.is_linear:
            self._subsets = SubsetInequalities(subproblem, form)

    def solve(
        self, should_stop: Callable[[], bool], report: Callable[[Fraction], None]
    ) -> RootRelaxation:
        """Search for the best prices.

        Args:
            should_stop: Is asked before each round.
            report: Is given each better bound.
        """
        rows = self._rules
        prices = np.zeros(len(rows.limits))
        best_bound, best_reduced_costs = self._bound(rows, prices)
        temperature = self._first_temperature(best_reduced_costs)
        _, shares = self._soft_minimum(self._costs, temperature)

        for round_number in range(ROUNDS):
            if should_stop():
                break
            if self._subsets and round_number % ROUNDS_A_SUBSET == 0:
                rows = self._rules.followed_by(self._excess_rows(self._subsets, shares))
                prices = np.append(prices, np.zeros(len(rows.limits) - len(prices)))
            active = np.flatnonzero((prices > 0) | (rows.matrix @ shares > rows.limits))
            if len(active):
                prices[active] = self._climb(rows.only(active), prices[active], shares, temperature)

            bound, reduced_costs = self._bound(rows, prices)
            if bound > best_bound:
                best_bound, best_reduced_costs = bound, reduced_costs
                report(Fraction(bound))
            temperature *= COOLING
            _, shares = self._soft_minimum(reduced_costs, temperature)

        by_choice = zip(self._subproblem.choices, best_reduced_costs.tolist(), strict=True)
        return RootRelaxation(Fraction(best_bound), dict(by_choice))

    def _bound(self, rows: _Rows, prices: Floats) -> tuple[float, Floats]:
        """The bound at some prices, and the reduced costs, both safe from rounding."""
        sizes = np.abs(self._costs) + prices @ abs(rows.matrix)
        priced = self._costs + prices @ rows.matrix - ROUNDING * sizes
        cheapest = np.minimum.reduceat(priced, self._firsts)
        terms = [self._offset, *(self._tasks * cheapest), *(-prices * rows.limits)]
        bound = math.fsum(terms) - ROUNDING * math.fsum(map(abs, terms))
        return bound, priced - np.repeat(cheapest, self._widths)

    def _first_temperature(self, reduced_costs: Floats) -> float:
        """A small difference in cost between two choices of a job."""
        differences = reduced_costs[reduced_costs > 0]
        if not len(differences):
            return 1.0
        return float(np.quantile(differences, 0.25))

    def _soft_minimum(self, priced: Floats, temperature: float) -> tuple[float, Floats]:
        """The sum of the jobs' soft minima, and how many tasks they put on each choice."""
        cheapest = np.minimum.reduceat(priced, self._firsts)
        weights = np.exp((np.repeat(cheapest, self._widths) - priced) / temperature)
        totals = np.add.reduceat(weights, self._firsts)
        value = float(self._tasks @ (cheapest - temperature * np.log(totals)))
        return value, weights * np.repeat(self._tasks / totals, self._widths)

    def _climb(self, rows: _Rows, prices: Floats, shares: Floats, temperature: float) -> Floats:
        """Better prices for the smoothed bound. Each is scaled to a curvature of about 1."""
        matrix = rows.matrix
        mean_coefficient = abs(matrix).sum(axis=1) / np.maximum(1, np.diff(matrix.indptr))
        spread = np.sqrt(matrix.power(2) @ shares) + LEAST_SPREAD * mean_coefficient
        units = temperature / np.where(spread > 0, spread, 1.0)
        first_value, _ = self._soft_minimum(self._costs + prices @ matrix, temperature)
        first_value -= float(prices @ rows.limits)

        def loss(scaled: Floats) -> tuple[float, Floats]:
            trial = scaled * units
            value, made = self._soft_minimum(self._costs + trial @ matrix, temperature)
            gain = value - float(trial @ rows.limits) - first_value
            return -gain / temperature, (rows.limits - matrix @ made) * units / temperature

        result = optimize.minimize(
            loss,
            prices / units,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, rows.highest_prices / units),
            options={"maxfun": EVALUATIONS},
        )
        better: Floats = np.clip(result.x * units, 0, rows.highest_prices)
        return better

    def _excess_rows(self, subsets: SubsetInequalities, shares: Floats) -> _Rows:
        """For each period, a sum that its excess is not below. A price is the share that counts."""
        periods = self._subproblem.problem.periods
        return _Rows(subsets.strongest_at(shares), np.zeros(periods), np.ones(periods))


def _rules_of(subproblem: Subproblem) -> _Rows:
    """Each row's limit in each period, and then each minimum above 0, negated."""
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
    shape = len(problem.rows) * periods, len(subproblem.choices)
    uses = sparse.csc_array((np.asarray(amounts), np.asarray(cells), edges), shape).tocsr()

    limits = np.array([row.limits for row in problem.rows], float).ravel()
    minimums = np.array([row.minimums or (0,) * periods for row in problem.rows], float).ravel()
    needed = np.flatnonzero(minimums > 0)
    at_most = _Rows(uses, limits, np.full(len(limits), np.inf))
    at_least = _Rows(-uses[needed], -minimums[needed], np.full(len(needed), np.inf))
    return at_most.followed_by(at_least)
