"""A bound on an expected loss, by column generation over period patterns.

The linear programme mixes placements for each job and patterns for each period, and a period's
patterns must cover the jobs that run in it. Its rows of resources and groups are kept, and
precedences dropped. All patterns are priced at each round. The bound that is reported is the
Lagrangian one at that round's prices, which holds for any prices, so it owes nothing to the
tolerances of the LP solver.
"""

import logging
import math
from collections.abc import Callable, Iterator

import highspy
import numpy as np
from scipy import sparse

from ..integer.presolve import binding_rows
from ..integer.problem import MW_ROW, Problem
from .risk_patterns import Floats, RiskPatterns

logger = logging.getLogger(__name__)

ROUNDING = 1e-10  # of the terms' total size; far more than the convolutions and sums can lose
CLOSE_ENOUGH = 1e-5  # of the programme's value; the bound cannot rise by more than this
SMOOTHING = 0.7  # the weight of the best prices so far in those that are tried (Wentges)
MOST_TERMS = 6_000_000  # in the placements' columns


class RiskRelaxation:
    """The programme of one problem whose identical jobs are merged.

    Its priced rows all have the form "at most": for each period and good what the jobs take less
    what the pattern offers, then the binding limits, and last the total cut.
    """

    def __init__(self, problem: Problem, patterns: RiskPatterns) -> None:
        self._problem = problem
        self._patterns = patterns
        self._goods = patterns.counts.shape[1] + 1
        self._covers = problem.periods * self._goods
        self._sums = patterns.pool_sums
        self._counts = np.array([job.count for job in problem.jobs], float)
        self._limited = sorted(binding_rows(problem) - {MW_ROW})
        limits = [np.array(problem.rows[row].limits) / self._scale(row) for row in self._limited]
        self._limits = np.concatenate([np.zeros(self._covers), *limits, [0.0]])
        self._placements = self._placement_matrix()
        options = [len(list(job.placements())) for job in problem.jobs]
        self._firsts = np.cumsum(options) - options
        self._known: set[tuple[int, int]] = set()
        self._unit = 1.0
        self._highs = self._master(options)

    def bounds(self, max_cut: int, seconds_left: Callable[[], float]) -> Iterator[float]:
        """Ever greater bounds on the level of the plans with a cut of at most `max_cut`."""
        self._limits[-1] = max_cut
        self._highs.changeRowBounds(len(self._limits) - 1, -np.inf, max_cut)
        best_prices = np.zeros(len(self._limits))
        best_bound, cheapest = self._price(best_prices)
        yield best_bound
        self._add_patterns(cheapest)
        while seconds_left() > 0:
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds_left())
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return
            value = self._highs.getInfo().objective_function_value * self._unit
            duals = np.array(self._highs.getSolution().row_dual[: len(self._limits)])
            prices = np.maximum(-duals, 0.0) * self._unit
            added = 0
            for weight in (SMOOTHING, 0.0):
                tried = weight * best_prices + (1 - weight) * prices
                bound, cheapest = self._price(tried)
                if bound > best_bound:
                    best_bound, best_prices = bound, tried
                    yield bound
                added += self._add_patterns(cheapest)
            logger.debug("risk programme %.9g, bound %.9g", value, best_bound)
            if not added or value - best_bound <= CLOSE_ENOUGH * value:
                return

    def _price(self, prices: Floats) -> tuple[float, list[int]]:
        """The Lagrangian bound at these prices, and each period's cheapest pattern."""
        counts = self._patterns.counts
        terms = [-float(prices @ self._limits)]
        terms += list(self._counts * np.minimum.reduceat(self._placements @ prices, self._firsts))
        cheapest = []
        for costs, paid in zip(self._patterns.costs, self._by_period(prices), strict=True):
            net = costs - paid[-1] * self._sums
            sums = net.argmin(axis=1)
            least = net[np.arange(len(net)), sums] - counts @ paid[:-1]
            combination = int(least.argmin())
            cheapest.append(combination * len(self._sums) + int(sums[combination]))
            cost = float(costs.flat[cheapest[-1]])
            terms += [cost, float(least[combination]) - cost]
        return math.fsum(terms) - ROUNDING * math.fsum(map(abs, terms)), cheapest

    def _by_period(self, prices: Floats) -> Floats:
        return prices[: self._covers].reshape(-1, self._goods)

    def _add_patterns(self, chosen: list[int]) -> int:
        """Give the programme one pattern of each period. Return how many are new to it."""
        before = len(self._known)
        for period, pattern in enumerate(chosen):
            if (period, pattern) in self._known:
                continue
            self._known.add((period, pattern))
            combination, pool_sum = divmod(pattern, len(self._sums))
            offered = np.append(self._patterns.counts[combination], self._sums[pool_sum])
            goods = np.flatnonzero(offered)
            one_pattern_row = len(self._limits) + len(self._counts) + period
            rows = np.append(period * self._goods + goods, one_pattern_row)
            cost = self._patterns.costs[period].flat[pattern] / self._unit
            self._highs.addCol(cost, 0, np.inf, len(rows), rows, np.append(-offered[goods], 1.0))
        return len(self._known) - before

    def _scale(self, row: int) -> float:
        return float(max(*self._problem.rows[row].limits, 1))

    def _placement_matrix(self) -> sparse.csr_array:
        """What each placement of each job takes of the priced rows."""
        periods = self._problem.periods
        first_row = {row: self._covers + at * periods for at, row in enumerate(self._limited)}
        cut_row = len(self._limits) - 1
        blocks = []
        for job in self._problem.jobs:
            good, amount = self._patterns.purchases[job.tasks[0]]
            for mode in job.modes:
                running = np.add.outer(np.array(mode.starts), np.arange(mode.duration))
                rows = [running * self._goods + good, np.full((len(running), 1), cut_row)]
                values = [np.full(mode.duration, amount), np.array([job.cut(mode.duration)])]
                for row, profile in mode.usage:
                    if row in first_row:
                        rows.append(first_row[row] + running)
                        values.append(np.array(profile) / self._scale(row))
                blocks.append(self._block(np.hstack(rows), np.concatenate(values)))
            if job.can_defer:
                blocks.append(self._block(np.array([[cut_row]]), np.array([job.cut(0)])))
        matrix = sparse.vstack(blocks, "csr")
        matrix.eliminate_zeros()
        return matrix

    def _block(self, rows: Floats, values: Floats) -> sparse.csr_array:
        """Placements that each take the same values, in rows of their own."""
        count, width = rows.shape
        parts = (np.tile(values.astype(float), count), rows.ravel(), np.arange(count + 1) * width)
        return sparse.csr_array(parts, shape=(count, len(self._limits)))

    def _master(self, options: list[int]) -> highspy.Highs:
        """The programme without patterns. A dear slack on each cover keeps it feasible."""
        costs = self._patterns.costs
        self._unit = self._typical_cost()
        dearest = max(float(costs[np.isfinite(costs)].max()), self._unit)

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue(
            "simplex_strategy", 4
        )  # primal, as new columns keep the basis feasible
        exactly = np.append(self._counts, np.ones(len(costs)))
        lower = np.append(np.full(len(self._limits), -np.inf), exactly)
        highs.addRows(len(lower), lower, np.append(self._limits, exactly), 0, [], [], [])

        job_of = np.repeat(np.arange(len(options)), options)
        one_each = sparse.csr_array((np.ones(len(job_of)), job_of, np.arange(len(job_of) + 1)))
        _add_columns(highs, sparse.hstack([self._placements, one_each], "csr"), 0.0)
        slacks = -sparse.eye_array(self._covers, format="csr")
        _add_columns(highs, slacks, min(dearest / self._unit, 1e6))
        return highs

    def _typical_cost(self) -> float:
        """About what the dearest period costs with nothing out, to scale the LP by."""
        costs = self._patterns.costs
        positive = costs[np.isfinite(costs) & (costs > 0)]
        if not len(positive):
            return 1.0
        return max(float(costs[:, 0, 0].max()), float(np.quantile(positive[::7], 0.01)))


def is_too_large(problem: Problem) -> bool:
    """Whether the programme's placements alone would take more memory than the bound is worth."""
    modes = [mode for job in problem.jobs for mode in job.modes]
    terms = sum(len(mode.starts) * mode.duration * max(len(mode.usage), 1) for mode in modes)
    return terms > MOST_TERMS


def _add_columns(highs: highspy.Highs, columns: sparse.csr_array, cost: float) -> None:
    """Add a column from 0 up for each row of a matrix."""
    count = columns.shape[0]
    bounds = np.zeros(count), np.full(count, np.inf)
    entries = columns.nnz, columns.indptr[:-1], columns.indices, columns.data
    highs.addCols(count, np.full(count, cost), *bounds, *entries)
