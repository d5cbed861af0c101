"""Period patterns for an expected loss, each with a lower bound on its cost.

A period's risk depends on which units are out, and those sets are too many to list. So the fleet is
split in two:

- The largest units are **counted**: a pattern says how many of each kind are out, and their part of
  the convolution is exact.
- The rest form an **aggregate**, of which a pattern says only how much is out, as a sum of whole
  weights in proportion to each outage's expected MW.

For each such sum, dynamic programming over those units takes the lowest distribution function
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

from ..machine import memory_limit
from .arrays import Floats, Ints
from .loss_table import LossTable, OutOfTimeError

ROUNDING = 1e-10  # of a cost; far more than the convolutions can lose
MOST_ENTRIES = 60_000_000  # of an array, before the reserve rules out about half
BYTES_PER_ENTRY = 24  # at the peak, with the array's copies
MOST_PRODUCTS = 3e11  # in the matrix products, about ten seconds
FULL_EFFORT_SECONDS = 50  # with less time the work shrinks in proportion, to still give a bound
PRODUCTS_PER_COPY = 100  # that take as long as gathering one entry for them
MOST_ENVELOPE_WORK = 1.5e9  # units × sums × steps of capacity
ROUNDING_UP = 0.2  # of a weight. Rounding up more would let a few small units stand for many
COST_RANGE = 1e4  # a pattern that is so much dearer than a point is no part of its mixture
NO_PRESOLVE = {"presolve": False}
SCALES_TRIED = np.linspace(1, 1.3, 60)
USUAL_SUMS = 400  # about how many sums the aggregate's weights are scaled to


class Share(NamedTuple):
    """What a job takes of a pattern in each period that it runs."""

    kind: int  # a counted kind's position, or one more than the last for the aggregate
    amount: int


@dataclass(frozen=True)
class RiskPatterns:
    """The patterns of every period. A pattern is a row of `counts` together with one of `sums`.

    Attributes:
        counts: For each combination, how many units of each counted kind are out.
        sums: The sums of weights that the aggregate can have out.
        costs: By period, combination and sum; infinite where that cannot occur.
        shares: For each job, what it takes while it runs.
        expected_steps: About what a share of 1 in each kind takes of the expected capacity.
    """

    counts: Ints
    sums: Ints
    costs: Floats
    shares: Sequence[Share]
    expected_steps: Floats

    def plane(self, period: int, running: Floats) -> tuple[float, Floats]:
        """The intercept and slopes of the highest plane at a point, under a period's costs."""
        from scipy.optimize import linprog

        combination, total = np.nonzero(np.isfinite(self.costs[period]))
        patterns = np.column_stack([self.counts[combination], self.sums[total]])
        costs = self.costs[period, combination, total]
        kinds, amounts = np.array(self.shares).T
        point = np.bincount(kinds, amounts * running, patterns.shape[1])
        point = np.minimum(point, patterns.max(axis=0))

        # The cheapest mixture of patterns with that much out. Its prices are the slopes.
        covering = costs[(patterns >= point).all(axis=1)]
        unit = covering.min() if len(covering) else costs.max()
        prices = np.zeros(len(point))
        if unit > 0:
            near = costs <= COST_RANGE * unit
            rows, every = -patterns[near].T, np.ones((1, near.sum()))
            mixture = linprog(costs[near] / unit, rows, -point, every, [1], options=NO_PRESOLVE)
            if mixture.success:
                prices = -unit * mixture.ineqlin.marginals
        paid = patterns @ prices
        return float((costs - paid - ROUNDING * np.abs(paid)).min()), amounts * prices[kinds]


class _Kind(NamedTuple):
    """Alike units, each with one alike job."""

    jobs: list[int]
    steps: int  # of a unit in service
    lost: int  # of those, in its outage
    rate: float
    size: int  # of the outage, in steps of the reserve's row


def risk_patterns(
    table: LossTable,
    sizes: Sequence[int],
    limits: Sequence[int],
    seconds: float,
    should_stop: Callable[[], bool] = lambda: False,
    most_patterns: int | None = None,
) -> RiskPatterns:
    """The patterns of the tasks of an optimistic table, each of which is one job.

    Args:
        table: The losses.
        sizes: What each job takes of the reserve's row, at least.
        limits: That row's limit in each period.
        seconds: The time that is left. With less, fewer units are counted.
        should_stop: Is asked many times a second.
        most_patterns: In one period, if that is to be fewer than time and memory allow.

    Raises:
        OutOfTimeError: If `should_stop` turns true first.
    """
    # A unit with a known outage differs from period to period, so its jobs' risk is left out.
    steady = (table.in_service == table.in_service[0]).all(axis=0)
    steady[table.task_units[(table.task_steps != table.task_steps[0]).any(axis=0)]] = False
    jobs_on: dict[int, list[int]] = defaultdict(list)
    for job, unit in enumerate(table.task_units.tolist()):
        if steady[unit] and 0 < table.task_steps[0, job] <= table.in_service[0, unit]:
            jobs_on[unit].append(job)

    effort = min(1.0, seconds / FULL_EFFORT_SECONDS)
    kinds = _counted_kinds(table, sizes, jobs_on, effort * MOST_PRODUCTS, most_patterns)
    counted_units = {int(table.task_units[job]) for kind in kinds for job in kind.jobs}
    aggregated = {unit: jobs for unit, jobs in jobs_on.items() if unit not in counted_units}
    aggregate = _Aggregate(table, sizes, max(*limits, 0), aggregated, effort * MOST_ENVELOPE_WORK)
    sums, aggregate_chances = aggregate.envelope(should_stop)
    counts, support, counted_chances = _combinations(kinds, max(limits), should_stop)

    others = [unit for unit in range(len(table.rates)) if unit not in jobs_on]
    counted_size = counts @ np.array([kind.size for kind in kinds], float)
    least_out = np.add.outer(counted_size, aggregate.least_size[sums])
    costs = np.empty((len(limits), *least_out.shape))
    for period, limit in enumerate(limits):
        if should_stop():
            raise OutOfTimeError
        losses = _with_units(table, period, others)
        windows = np.lib.stride_tricks.sliding_window_view(losses, aggregate_chances.shape[1])
        costs[period] = counted_chances @ (windows[support] @ aggregate_chances.T) * (1 - ROUNDING)
        costs[period][least_out > limit + 1e-9 * abs(limit)] = np.inf

    shares = [Share(len(kinds), weight) for weight in aggregate.weights.tolist()]
    for position, kind in enumerate(kinds):
        for job in kind.jobs:
            shares[job] = Share(position, 1)
    expected_steps = [kind.lost * (1 - kind.rate) for kind in kinds] + [aggregate.steps_per_weight]
    return RiskPatterns(counts, sums, costs, shares, np.array(expected_steps))


def _counted_kinds(
    table: LossTable,
    sizes: Sequence[int],
    jobs_on: dict[int, list[int]],
    most_products: float,
    most_patterns: int | None,
) -> list[_Kind]:
    """The kinds with the largest outages, as many as the budgets of time and memory allow."""
    alike: dict[Hashable, _Kind] = {}
    for unit, (job, *further_jobs) in jobs_on.items():
        if not further_jobs:
            steps, lost = int(table.in_service[0, unit]), int(table.task_steps[0, job])
            figures = steps, lost, float(table.rates[unit]), sizes[job]
            alike.setdefault(figures, _Kind([], *figures)).jobs.append(job)

    kinds = sorted(alike.values(), key=lambda kind: -kind.lost)
    aggregate_sets = math.prod(len(kind.jobs) + 1 for kind in kinds)
    aggregate_sets *= math.prod(len(jobs) + 1 for jobs in jobs_on.values() if len(jobs) > 1)
    most_entries = min(MOST_ENTRIES, memory_limit() // 2 // BYTES_PER_ENTRY)
    periods = len(table.losses)
    affordable = counted_steps = 0
    aggregate_steps = int(table.in_service[0, list(jobs_on)].sum())
    combinations = outcomes = 1
    for number, kind in enumerate(kinds, 1):
        units = len(kind.jobs)
        combinations *= units + 1
        outcomes *= units + 1 if kind.lost == kind.steps else (units + 1) ** 2
        counted_steps += units * kind.steps
        aggregate_steps -= units * kind.steps
        aggregate_sets //= units + 1
        rows = periods * min(aggregate_sets, USUAL_SUMS)
        support = min(outcomes, counted_steps + 1)
        entries = max(combinations * rows, combinations * counted_steps, support * aggregate_steps)
        products = rows * support * (combinations + aggregate_steps)
        products += PRODUCTS_PER_COPY * periods * support * aggregate_steps
        if entries > most_entries or products > most_products:
            break
        if most_patterns is not None and combinations * rows > most_patterns * periods:
            break
        affordable = number
    return kinds[:affordable]


def _combinations(
    kinds: Sequence[_Kind], limit: int, should_stop: Callable[[], bool]
) -> tuple[Ints, Ints, Floats]:
    """The counts out that keep a limit on the reserve's row, with their distributions.

    Returns:
        The counts, the amounts of capacity that can be available, and for each combination of
        counts the probability of each of those amounts.
    """
    counts = np.zeros((1, 0), dtype=np.int64)
    size_out = np.zeros(1, dtype=np.int64)
    chances = np.zeros((1, 1 + sum(kind.steps * len(kind.jobs) for kind in kinds)))
    chances[0, 0] = 1.0
    for kind in kinds:
        units = len(kind.jobs)
        all_counts, all_sizes, all_chances = [], [], []
        for out in range(units + 1):
            if should_stop():
                raise OutOfTimeError
            kept = size_out + out * kind.size <= max(limit, 0)
            convolved = chances[kept]
            for steps in [kind.steps - kind.lost] * out + [kind.steps] * (units - out):
                convolved = _convolved(convolved, steps, kind.rate)
            all_counts.append(np.column_stack([counts[kept], np.full(kept.sum(), out)]))
            all_sizes.append(size_out[kept] + out * kind.size)
            all_chances.append(convolved)
        counts, size_out, chances = map(np.concatenate, (all_counts, all_sizes, all_chances))
    support = np.flatnonzero(chances.any(axis=0))
    return counts, support, chances[:, support]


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


def _weights(expected: Floats, scale: float) -> Floats:
    """Whole weights for these expected steps, at so many steps to a weight."""
    return np.floor(expected / scale + ROUNDING_UP)


def _best_scale(expected: Floats, finest: float) -> float:
    """A scale a little above the finest, at which the weights are most nearly in proportion.

    The envelope takes the outages with the fewest steps for their weight, so every other outage
    counts as no more than that.
    """

    def steps_counted(scale: float) -> float:
        weights = _weights(expected, scale)
        if not weights.any():
            return 0.0
        steps_per_weight = expected[weights > 0] / weights[weights > 0]
        return float(weights.sum() * steps_per_weight.min())

    return float(max(finest * SCALES_TRIED, key=steps_counted))


class _Aggregate:
    """The units of which a pattern knows only the total weight that is out.

    Attributes:
        weights: Each job's weight; 0 outside the aggregate.
        steps_per_weight: The expected steps of capacity that a weight of 1 stands for.
        least_size: For each sum of weights, a lower bound on what it takes of the reserve's row.
    """

    def __init__(
        self,
        table: LossTable,
        row_sizes: Sequence[int],
        limit: int,
        jobs_on: dict[int, list[int]],
        most_work: float,
    ) -> None:
        self._table = table
        self._jobs_on = jobs_on
        self._entries = 1 + int(table.in_service[0, list(jobs_on)].sum())
        jobs = [job for on_unit in jobs_on.values() for job in on_unit]
        sizes = np.array([row_sizes[job] for job in jobs], float)
        expected = table.task_steps[0, jobs] * (1 - table.rates[table.task_units[jobs]])

        sums = max(1, min(USUAL_SUMS, most_work / (len(jobs) + 1) / self._entries))
        most_expected = expected.sum() * min(1.0, (limit + 1) / (sizes.sum() + 1))
        self.steps_per_weight = _best_scale(expected, (most_expected + 1e-9) / sums)
        weights = _weights(expected, self.steps_per_weight)
        weights[sizes > limit] = 0  # such a job can never run
        self.weights = np.zeros(len(row_sizes), dtype=np.int64)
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
        # Row n is P(available ≤ a). It is 1 beyond the units so far, and until the sum is reached.
        whole = np.ones((sums, self._entries))
        entries = 1
        reachable = np.arange(sums) == 0
        for unit in sorted(self._jobs_on, key=lambda unit: table.in_service[0, unit]):
            if should_stop():
                raise OutOfTimeError
            steps, rate = int(table.in_service[0, unit]), float(table.rates[unit])
            entries += steps
            at_most = whole[:, :entries]
            before = np.flatnonzero(reachable)
            previous = at_most[before]
            at_most[before] = _convolved(previous, steps, rate)
            for job in self._jobs_on[unit]:
                fits = before + self.weights[job] < sums
                after = before[fits] + self.weights[job]
                during = _convolved(previous[fits], steps - int(table.task_steps[0, job]), rate)
                at_most[after] = np.minimum(at_most[after], during)
                reachable[after] = True
        chances = np.maximum(np.diff(whole[reachable], axis=1, prepend=0.0), 0.0)
        return np.flatnonzero(reachable), chances
