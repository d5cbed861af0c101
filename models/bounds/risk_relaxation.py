"""The Lagrangian relaxation of an expected loss.

It is the relaxation of `relaxation`, with other periods. On a small fleet each takes one of its
`RiskPatterns`, and on a large one any tasks at the cost of its `RiskPieces`. Besides, it takes any
amount of each row up to its limit. Precedences and minimums are left out.

Risks span many powers of ten, so the search for prices begins at the marginal risks of a rough
plan. Every pattern or piece is priced for each bound, so that plan and the working sets affect only
how strong a bound is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ..certificates import Prices, RiskTable, try_risk_pieces, try_risk_table
from ..integer.presolve import merge_identical, without_idle_rows
from ..integer.problem import MW_ROW, Job, JobMode, Problem
from .arrays import Floats, Ints, rounding_error
from .costs import SeparableCosts
from .dual import NEGLIGIBLE, ContinuousPeriods, Dual, PeriodSubproblem, Usage
from .maximiser import ValueAndGradient
from .risk_patterns import RiskPatterns
from .risk_pieces import TINY, RiskPieces

WORKING_COMBINATIONS = 15_000  # in all periods together
FEWEST_COMBINATIONS = 30  # in one period
SUM_OFFSETS = (-16, -6, -2, 0, 2, 6, 16)  # from a combination's cheapest sum, in the working set

EFFORTS = (3, 8, 16)  # of each search for prices; the first is soon over, to give an early bound
REHEATING = 0.45  # each search's temperatures, as a share of those of the one before
CLOSE_ENOUGH = 1e-3  # a search that gains a smaller share of what maintenance adds is the last
# The ranks of a period's working pieces. A few dear ones keep the prices from running away.
WORKING_RANKS = (0, 1, 2, 3, 4, 5, 6, 8, 11, 14, 19, 25, 34, 45)
PIECE_HEAT = 0.12  # of the usual temperatures, as the first prices of pieces are good
PIECE_TEMPERATURE = 4  # times that of the tasks, as two pieces differ in many of them
LEVY = 25.0  # the length of the change in the tasks' prices that a levy of 1 makes
HEADROOM = 1e3  # a bound so many times the first guess is not raised further

CURVE_POINTS = 200
CURVE_PATTERNS = 20_000  # in each period, from which its curve is estimated


class RiskRelaxation(ABC):
    """The relaxation of one problem, with some minorant of each period's risk."""

    _problem: Problem
    _minorant: RiskTable | RiskPieces
    _floor: float  # the risk with no maintenance
    _magnitude: float  # no bound is raised beyond this
    _typical_cost: float  # the scale of the temperatures: about what a job adds to one period

    @abstractmethod
    def _periods(self, costs: SeparableCosts) -> PeriodSubproblem:
        """The periods' side of the dual."""

    def bound(
        self, most_lost: int, should_stop: Callable[[], bool], report: Callable[[Fraction], None]
    ) -> Fraction:
        """A bound on the risk of the plans that lose up to so much work.

        Args:
            most_lost: The greatest lost work.
            should_stop: Is asked many times a second.
            report: Is called with each bound that is proven on the way.
        """
        if self._typical_cost <= rounding_error(0, self._magnitude):
            return Fraction(0)  # maintenance adds too little to be told from rounding
        least_lost, _ = self._problem.lost_range
        costs = SeparableCosts(self._problem, (least_lost, most_lost), None)
        costs.goal = costs.goal._replace(measure=self._minorant)
        costs.magnitude, costs.typical_cost = Fraction(self._magnitude), self._typical_cost

        dual = Dual(costs, self._periods(costs))
        for effort in EFFORTS:
            before = dual.bound
            dual.maximise(should_stop, report, effort)
            costs.typical_cost *= REHEATING
            added = abs(dual.bound - self._floor)
            if should_stop() or dual.bound - before <= CLOSE_ENOUGH * added:
                break
        return max(dual.bound, Fraction(0))


class RiskPeriods:
    """The couplings are the counted kinds, then the aggregate's weight, and then the rows.

    Args:
        costs: The problem and its totals.
        patterns: The patterns and their costs.
        slopes: For each period, a first guess at the price of one expected step out.
    """

    proximal_weight = 0.002

    def __init__(self, costs: SeparableCosts, patterns: RiskPatterns, slopes: Floats) -> None:
        self._patterns = patterns
        self._rows = ContinuousPeriods(costs)
        self._kinds = patterns.counts.shape[1]
        self._first_row = self._kinds + 1

        # The aggregate is counted in typical jobs, so that all the prices are of one size.
        weights = [amount for kind, amount in patterns.shares if kind == self._kinds and amount]
        self._typical_weight = float(np.mean(weights or [1]))
        self._sums = patterns.sums / self._typical_weight
        self._counts = patterns.counts.astype(float)
        sizes = patterns.expected_steps.copy()
        sizes[self._kinds] *= self._typical_weight
        self.first_prices = np.vstack([np.outer(sizes, slopes), self._rows.first_prices])
        self.lowest_prices: Floats | None = np.zeros_like(self.first_prices)

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """The job's share of a pattern, and its use of the rows."""
        kind, amount = self._patterns.shares[job.tasks[0]]
        unit = self._typical_weight if kind == self._kinds else 1.0
        yield Usage(kind, 0, mode.duration, amount / unit)
        for usage in self._rows.usages(job, mode):
            yield usage._replace(coupling=self._first_row + usage.coupling)

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Take each period's cheapest combinations, each with a few sums around its cheapest."""
        periods, combinations, sums = self._patterns.costs.shape
        quota = min(combinations, max(FEWEST_COMBINATIONS, WORKING_COMBINATIONS // periods))
        chosen = np.empty((periods, quota), np.intp)
        centres = np.empty_like(chosen)
        for period in range(periods):
            net_costs, cheapest_sums = self._net_costs(period, prices)
            net_costs[0] = -np.inf  # with nothing out in the set, no price can fall without limit
            chosen[period] = np.argpartition(net_costs, quota - 1)[:quota]
            centres[period] = cheapest_sums[chosen[period]]

        around = np.clip(np.add.outer(SUM_OFFSETS, centres), 0, sums - 1)
        self._working_costs = self._patterns.costs[np.arange(periods)[:, None], chosen, around]
        self._working_sums = self._sums[around]  # by offset, period and combination, as the costs
        self._working_counts = self._counts[chosen]  # by period, combination and kind

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """The soft minimum of the net costs in the working set."""
        net_costs = self._working_costs - prices[self._kinds, :, None] * self._working_sums
        net_costs -= np.einsum("pck,kp->pc", self._working_counts, prices[: self._kinds])
        least = net_costs.min(axis=(0, 2))
        shares = np.exp(np.maximum((least[:, None] - net_costs) / temperature, -NEGLIGIBLE))
        totals = shares.sum(axis=(0, 2))
        value = float((least - temperature * np.log(totals)).sum())

        counts = np.einsum("pc,pck->kp", shares.sum(axis=0), self._working_counts) / totals
        weight = np.einsum("opc,opc->p", shares, self._working_sums) / totals
        rows = self._rows.smoothed(prices[self._first_row :], temperature)
        return ValueAndGradient(value + rows.value, np.vstack([-counts, -weight, rows.gradient]))

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost of all patterns."""
        minima = []
        for period in range(prices.shape[1]):
            net_costs, _ = self._net_costs(period, prices)
            minima.append(net_costs.min())
        return math.fsum(minima) + self._rows.least(prices[self._first_row :], should_stop)

    def for_checker(self, prices: Floats) -> Prices:
        """The price of a share of 1 in each kind, and of one step of each row."""
        stated = self._rows.for_checker(prices[self._first_row :])
        aggregate = prices[self._kinds] / self._typical_weight
        stated.kinds = dict(enumerate([*prices[: self._kinds], aggregate]))
        return stated

    def _net_costs(self, period: int, prices: Floats) -> tuple[Floats, Ints]:
        """Each combination's least net cost in a period, and the position of its cheapest sum."""
        by_sum = self._patterns.costs[period] - prices[self._kinds, period] * self._sums
        cheapest = by_sum.argmin(axis=1)
        least = by_sum[np.arange(len(by_sum)), cheapest]
        return least - self._counts @ prices[: self._kinds, period], cheapest


class PatternRelaxation(RiskRelaxation):
    """The relaxation over patterns.

    Args:
        problem: The problem, with one job for each task.
        patterns: Its patterns.
    """

    def __init__(self, problem: Problem, patterns: RiskPatterns) -> None:
        self._problem = merge_identical(without_idle_rows(problem))
        self._patterns = patterns
        self._minorant = RiskTable(patterns.counts, patterns.sums, patterns.costs, patterns.shares)
        try_risk_table(problem, self._minorant)
        self._floor = math.fsum(patterns.costs[:, 0, 0])
        dearest = [costs[np.isfinite(costs)].max() for costs in patterns.costs]
        self._magnitude = 2 * math.fsum(dearest)
        self._rough_plan = _RoughPlan(self._problem, patterns)
        self._typical_cost = self._rough_plan.typical_cost()

    def _periods(self, costs: SeparableCosts) -> PeriodSubproblem:
        return RiskPeriods(costs, self._patterns, self._rough_plan.first_slopes())


class PiecePeriods:
    """The couplings are the tasks, then a levy on all of them by their size, and then the rows.

    The levy adds no strength. But the dual is nearly flat where all of a period's prices rise
    together, and with a variable of its own the search goes that way much faster.

    Args:
        costs: The problem, with one job for each task, and its totals.
        pieces: The minorant of each period's risk.
        first_prices: A guess at each task's price, by period and task.
    """

    proximal_weight = 0.002

    def __init__(self, costs: SeparableCosts, pieces: RiskPieces, first_prices: Floats) -> None:
        self._pieces = pieces
        self._rows = ContinuousPeriods(costs)
        self._tasks = len(costs.problem.jobs)
        self._first_row = self._tasks + 1
        self._may_run = np.zeros_like(first_prices)
        for job in costs.problem.jobs:
            self._may_run[job.reach(), job.tasks[0]] = 1
        sizes = first_prices.sum(axis=0) / np.maximum(self._may_run.sum(axis=0), 1)
        sizes /= max(sizes.max(), TINY)
        self._levied = LEVY * sizes / max(float(np.linalg.norm(sizes)), 1.0)
        no_levy = np.zeros(len(first_prices))
        self.first_prices = np.vstack([first_prices.T, no_levy, self._rows.first_prices])
        lowest_prices = np.zeros_like(self.first_prices)
        lowest_prices[: self._first_row] = -np.inf
        self.lowest_prices: Floats | None = lowest_prices

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """The job's own task, its part in the levy, and its use of the rows."""
        yield Usage(job.tasks[0], 0, mode.duration, 1.0)
        yield Usage(self._tasks, 0, mode.duration, self._levied[job.tasks[0]])
        for usage in self._rows.usages(job, mode):
            yield usage._replace(coupling=self._first_row + usage.coupling)

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Take each period's cheapest pieces, and a few others."""
        net = self._pieces.net_costs(self._of_tasks(prices), temperature)
        ranks = [rank for rank in WORKING_RANKS if rank < net.costs.shape[1]]
        chosen = np.argsort(net.costs, axis=1)[:, ranks]
        self._working = self._pieces.only(chosen)
        self._tangents = np.take_along_axis(net.tangents, chosen, axis=1)

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """The soft minimum of the net costs in the working set."""
        net = self._working.net_costs(self._of_tasks(prices), temperature, self._tangents)
        self._tangents = net.tangents
        least, softness = net.costs.min(axis=1), PIECE_TEMPERATURE * temperature
        shares = np.exp(np.maximum((least[:, None] - net.costs) / softness, -NEGLIGIBLE))
        totals = shares.sum(axis=1)
        value = float((least - softness * np.log(totals)).sum())
        running = np.einsum("pg,pgk->kp", shares / totals[:, None], net.running)
        running *= self._may_run.T
        rows = self._rows.smoothed(prices[self._first_row :], temperature)
        gradient = np.vstack([-running, -self._levied @ running, rows.gradient])
        return ValueAndGradient(value + rows.value, gradient)

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """The least net cost of all pieces."""
        minima, self._proof = self._pieces.least_net_costs(self._of_tasks(prices))
        return math.fsum(minima) + self._rows.least(prices[self._first_row :], should_stop)

    def for_checker(self, prices: Floats) -> Prices:
        """The price of each task and of one step of each row, and where each piece is touched."""
        stated = self._rows.for_checker(prices[self._first_row :])
        stated.kinds = dict(enumerate(self._of_tasks(prices).T))
        stated.tangents = self._proof
        return stated

    def _of_tasks(self, prices: Floats) -> Floats:
        """By period and task, its price with the levy, or 0 where it cannot run."""
        levies = np.outer(prices[self._tasks], self._levied)
        of_tasks: Floats = (prices[: self._tasks].T + levies) * self._may_run
        return of_tasks


class PieceRelaxation(RiskRelaxation):
    """The relaxation over the pieces of a minorant.

    Args:
        problem: The problem, with one job for each task.
        pieces: Its minorant.
    """

    def __init__(self, problem: Problem, pieces: RiskPieces) -> None:
        self._problem = without_idle_rows(problem)
        sizes = np.array([job.least_size for job in problem.jobs], float)
        self._pieces = pieces.limited(sizes, np.array(problem.rows[MW_ROW].limits, float))
        self._minorant = self._pieces
        try_risk_pieces(problem, self._pieces)
        work = np.array([max(job.durations(), default=0) for job in problem.jobs], float)
        self._first_prices = pieces.level_prices(work)
        paid = float(self._first_prices.max(axis=0) @ work)
        self._floor = math.fsum(pieces.floors.min(axis=1))
        self._magnitude = HEADROOM * paid + 2 * self._floor
        self._typical_cost = PIECE_HEAT * paid / max(work.sum(), 1)

    def _periods(self, costs: SeparableCosts) -> PeriodSubproblem:
        return PiecePeriods(costs, self._pieces, self._first_prices)


class _RoughPlan:
    """The jobs placed greedily from the largest, with no regard to the rows.

    It knows a period's risk only as a curve in the expected steps of capacity that are out.
    """

    def __init__(self, problem: Problem, patterns: RiskPatterns) -> None:
        self._patterns = patterns
        self._spacing, self._curves = _risk_curves(patterns)
        self._out = out = np.zeros(problem.periods)
        task_periods = 0
        jobs = [job for job in problem.jobs if job.modes]
        for job in sorted(jobs, key=self._size_of, reverse=True):
            longest, size = job.modes[0], self._size_of(job)
            running = np.add.outer(longest.starts, np.arange(longest.duration))
            for _ in range(job.count):
                added = self._risks(out + size) - self._risks(out)
                out[running[added[running].sum(axis=1).argmin()]] += size
                task_periods += longest.duration

        self._typical_size = max(1.0, float(out.sum()) / max(task_periods, 1))
        less_out = out - self._typical_size
        self._slopes = (self._risks(out) - self._risks(less_out)) / self._typical_size

    def typical_cost(self) -> float:
        """What one job adds to the risk of one period, on average."""
        typical_slope = float(self._slopes @ self._out) / max(float(self._out.sum()), 1.0)
        return typical_slope * self._typical_size

    def first_slopes(self) -> Floats:
        """Each period's marginal risk, or the highest that an outage pays if that is less."""
        highest = self._slopes[self._out > 0].max(initial=0)
        slopes: Floats = np.clip(self._slopes, 0, highest)
        return slopes

    def _size_of(self, job: Job) -> float:
        """The expected steps that one of a job's tasks takes out."""
        kind, amount = self._patterns.shares[job.tasks[0]]
        return float(self._patterns.expected_steps[kind] * amount)

    def _risks(self, out: Floats) -> Floats:
        """Each period's risk with so much out. A curve goes straight on beyond its ends."""
        position = out / self._spacing
        below = np.clip(position.astype(int), 0, CURVE_POINTS - 2)
        periods = np.arange(len(out))
        lower, upper = self._curves[periods, below], self._curves[periods, below + 1]
        risks: Floats = lower + (upper - lower) * (position - below)
        return risks


def _risk_curves(patterns: RiskPatterns) -> tuple[float, Floats]:
    """A spacing, and each period's least risk with at least 0, 1, 2 and so on times that out."""
    *counted_steps, steps_per_weight = patterns.expected_steps
    out = np.add.outer(patterns.counts @ counted_steps, patterns.sums * steps_per_weight).ravel()
    drawn = np.random.default_rng(0).integers(len(out), size=min(4 * len(out), CURVE_PATTERNS))
    sample = np.union1d(drawn, [0])  # with the empty pattern, which every period has
    sample = sample[np.argsort(out[sample], kind="stable")]
    spacing = max(float(out.max()), 1.0) / (CURVE_POINTS - 1)
    grid = spacing * np.arange(CURVE_POINTS)

    curves = []
    for costs in patterns.costs:
        possible = sample[np.isfinite(costs.take(sample))]
        least = np.minimum.accumulate(costs.take(possible)[::-1])[::-1]
        beyond_reserve = np.maximum(grid - out[possible[-1]], 0) / spacing
        curves.append(np.interp(grid, out[possible], least) * (1 + beyond_reserve))
    return spacing, np.array(curves)
