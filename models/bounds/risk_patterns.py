"""Period patterns for an expected loss, each with a lower bound on its cost.

A period's risk depends on which units are out, and those sets are too many to list. So the fleet is
split in two:

- The largest units are **counted**: a pattern says how many of each kind are out, and their part of
  the convolution is exact.
- The rest form a **pool**, of which a pattern says only how much is out, as a sum of whole weights
  in proportion to each outage's expected MW.

For each such sum, dynamic programming over the pool's units takes the lowest distribution function
of available capacity that any set of outages with that sum has, point by point. That envelope
dominates every one of them stochastically, convolution preserves the dominance, and the loss falls
as capacity rises. The cost is therefore a lower bound, with no appeal to convexity.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..integer.problem import MW_ROW, Problem
from ..objectives.forms.expected_loss import LossTable

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MOST_ENTRIES = 60_000_000  # of an array, before the reserve rules out about half
MOST_PRODUCTS = 1.2e11  # in the matrix products, a few seconds
MOST_ENVELOPE_WORK = 1e9  # units × pool sums × steps of capacity
POOL_SUMS = 128  # about how many sums the pool's weights are scaled to


class OutOfTimeError(Exception):
    """The work was stopped before it had a result."""


class Purchase(NamedTuple):
    """What a job takes of a pattern in each period that it runs."""

    good: int  # a counted kind's position, or one more than the last for the pool
    amount: int


@dataclass(frozen=True)
class RiskPatterns:
    """The patterns of every period. A pattern is a row of `counts` together with a pool sum.

    Attributes:
        counts: For each combination, how many units of each counted kind are out.
        pool_sums: The sums of weights that the pool can have out.
        costs: By period, combination and pool sum; infinite where that cannot occur.
        purchases: For each job, what it takes while it runs.
    """

    counts: Ints
    pool_sums: Ints
    costs: Floats
    purchases: Sequence[Purchase]


class _Kind(NamedTuple):
    """Alike units, each with one alike job."""

    jobs: list[int]
    steps: int  # of a unit in service
    lost: int  # of those, in its outage
    rate: float
    size: int  # of the outage, in steps of the reserve's row


def risk_patterns(
    problem: Problem, table: LossTable, should_stop: Callable[[], bool]
) -> RiskPatterns:
    """The patterns of a problem with one job for each task, from an optimistic table.

    Raises:
        OutOfTimeError: If `should_stop` turns true first.
    """
    # A unit with a known outage differs from period to period. It is taken as it is, without its
    # jobs.
    steady = (table.in_service == table.in_service[0]).all(axis=0)
    jobs_on: dict[int, list[int]] = defaultdict(list)
    for job, unit in enumerate(table.task_units.tolist()):
        if steady[unit] and table.task_steps[job]:
            jobs_on[unit].append(job)

    kinds = _counted_kinds(problem, table, jobs_on)
    counted_units = {int(table.task_units[job]) for kind in kinds for job in kind.jobs}
    pooled = {unit: jobs for unit, jobs in jobs_on.items() if unit not in counted_units}
    pool = _Pool(problem, table, pooled)
    pool_sums, pool_odds = pool.envelope(should_stop)
    counts, support, counted_odds = _combinations(kinds, max(problem.rows[MW_ROW].limits))

    others = [unit for unit in range(len(table.rates)) if unit not in jobs_on]
    counted_size = counts @ np.array([kind.size for kind in kinds], float)
    least_out = np.add.outer(counted_size, pool.least_size[pool_sums])
    costs = np.empty((problem.periods, *least_out.shape))
    for period, limit in enumerate(problem.rows[MW_ROW].limits):
        if should_stop():
            raise OutOfTimeError
        losses = _with_units(table, period, others)
        windows = np.lib.stride_tricks.sliding_window_view(losses, pool_odds.shape[1])
        costs[period] = counted_odds @ (windows[support] @ pool_odds.T)
        costs[period][least_out > limit + 1e-9 * abs(limit)] = np.inf

    purchases = [Purchase(len(kinds), weight) for weight in pool.weights.tolist()]
    for good, kind in enumerate(kinds):
        for job in kind.jobs:
            purchases[job] = Purchase(good, 1)
    return RiskPatterns(counts, pool_sums, costs, purchases)


def _counted_kinds(
    problem: Problem, table: LossTable, jobs_on: dict[int, list[int]]
) -> list[_Kind]:
    """The kinds with the largest outages, as many as the budgets of time and memory allow."""
    alike: dict[Hashable, _Kind] = {}
    for unit, (job, *further_jobs) in jobs_on.items():
        if not further_jobs:
            steps, lost = int(table.in_service[0, unit]), int(table.task_steps[job])
            kind = _Kind([], steps, lost, float(table.rates[unit]), problem.jobs[job].size)
            alike.setdefault(kind[1:], kind).jobs.append(job)

    kinds = sorted(alike.values(), key=lambda kind: -kind.lost)
    pool_choices = math.prod(len(kind.jobs) + 1 for kind in kinds)
    pool_choices *= math.prod(len(jobs) + 1 for jobs in jobs_on.values() if len(jobs) > 1)
    affordable = 0
    pool_steps = int(table.in_service[0, list(jobs_on)].sum())
    combinations = outcomes = 1
    for number, kind in enumerate(kinds, 1):
        units = len(kind.jobs)
        combinations *= units + 1
        outcomes *= units + 1 if kind.lost == kind.steps else (units + 1) ** 2
        pool_steps -= units * kind.steps
        pool_choices //= units + 1
        rows = problem.periods * min(pool_choices, POOL_SUMS)
        support = min(outcomes, table.losses.shape[1])
        entries = combinations * max(rows, support)
        products = rows * support * (combinations + pool_steps)
        if entries > MOST_ENTRIES or products > MOST_PRODUCTS:
            break
        affordable = number
    return kinds[:affordable]


def _combinations(kinds: Sequence[_Kind], limit: int) -> tuple[Ints, Ints, Floats]:
    """The counts out that keep a limit on the reserve's row, with their distributions.

    Returns:
        The counts, the amounts of capacity that can be available, and for each combination of
        counts the probability of each of those amounts.
    """
    counts = np.zeros((1, 0), dtype=np.int64)
    size_out = np.zeros(1, dtype=np.int64)
    odds = np.zeros((1, 1 + sum(kind.steps * len(kind.jobs) for kind in kinds)))
    odds[0, 0] = 1.0
    for kind in kinds:
        units = len(kind.jobs)
        all_counts, all_sizes, all_odds = [], [], []
        for out in range(units + 1):
            kept = size_out + out * kind.size <= max(limit, 0)
            convolved = odds[kept]
            for steps in [kind.steps - kind.lost] * out + [kind.steps] * (units - out):
                convolved = _convolved(convolved, steps, kind.rate)
            all_counts.append(np.column_stack([counts[kept], np.full(kept.sum(), out)]))
            all_sizes.append(size_out[kept] + out * kind.size)
            all_odds.append(convolved)
        counts, size_out, odds = map(np.concatenate, (all_counts, all_sizes, all_odds))
    support = np.flatnonzero(odds.any(axis=0))
    return counts, support, odds[:, support]


def _convolved(rows: Floats, steps: int, rate: float) -> Floats:
    """Each row, a distribution or a distribution function of capacity, with one more unit."""
    result = rate * rows
    result[:, steps:] += (1 - rate) * rows[:, : rows.shape[1] - steps]
    return result


def _with_units(table: LossTable, period: int, units: Sequence[int]) -> Floats:
    """A period's expected loss, by the capacity available from all units but these."""
    losses: Floats = table.losses[period]
    for unit in units:
        steps, rate = table.in_service[period, unit], table.rates[unit]
        losses = rate * losses[: len(losses) - steps] + (1 - rate) * losses[steps:]
    return losses


class _Pool:
    """The units of which a pattern knows only the total weight that is out.

    Attributes:
        weights: Each job's weight; 0 outside the pool.
        least_size: For each sum of weights, a lower bound on what it takes of the reserve's row.
    """

    def __init__(self, problem: Problem, table: LossTable, jobs_on: dict[int, list[int]]) -> None:
        self._table = table
        self._jobs_on = jobs_on
        self._entries = 1 + int(table.in_service[0, list(jobs_on)].sum())
        jobs = [job for on_unit in jobs_on.values() for job in on_unit]
        sizes = np.array([problem.jobs[job].size for job in jobs], float)
        expected = table.task_steps[jobs] * (1 - table.rates[table.task_units[jobs]])
        limit = max(*problem.rows[MW_ROW].limits, 0)

        sums = min(POOL_SUMS, MOST_ENVELOPE_WORK / (len(jobs) + 1) / self._entries)
        most_expected = expected.sum() * min(1.0, (limit + 1) / (sizes.sum() + 1))
        weights = np.round(expected * sums / (most_expected + 1e-9))
        weights[sizes > limit] = 0  # such a job can never run
        self.weights = np.zeros(len(problem.jobs), dtype=np.int64)
        self.weights[jobs] = weights

        # The fractional knapsack: taking the jobs of most weight for their size first.
        weighty = np.flatnonzero(weights)
        order = weighty[np.argsort(sizes[weighty] / weights[weighty])]
        total_weights = np.append(0.0, np.cumsum(weights[order]))
        total_sizes = np.append(0.0, np.cumsum(sizes[order]))
        greatest_sum = math.floor(np.interp(limit, total_sizes, total_weights) + 1e-6)
        self.least_size = np.interp(np.arange(greatest_sum + 1), total_weights, total_sizes)

    def envelope(self, should_stop: Callable[[], bool]) -> tuple[Ints, Floats]:
        """The sums that can be out, and for each the best distribution of available capacity."""
        table = self._table
        sums = len(self.least_size)
        # Row n is P(available ≤ a). A sum that nothing reaches has 2, which any real row undercuts.
        at_most = np.full((sums, self._entries), 2.0)
        at_most[0] = 1.0
        reachable = np.arange(sums) == 0
        for unit, jobs in self._jobs_on.items():
            if should_stop():
                raise OutOfTimeError
            steps, rate = int(table.in_service[0, unit]), float(table.rates[unit])
            before = np.flatnonzero(reachable)
            previous = at_most[before]
            at_most[before] = _convolved(previous, steps, rate)
            for job in jobs:
                fits = before + self.weights[job] < sums
                after = before[fits] + self.weights[job]
                during = _convolved(previous[fits], steps - int(table.task_steps[job]), rate)
                at_most[after] = np.minimum(at_most[after], during)
                reachable[after] = True
        odds = np.maximum(np.diff(at_most[reachable], axis=1, prepend=0.0), 0.0)
        return np.flatnonzero(reachable), odds
