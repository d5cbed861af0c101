"""An independent check of what a Lagrangian relaxation claims.

`dp`, `mip` and `cp` all rest on the bounds and reduced costs of `bounds`, so a fault there would
make them agree on a false result. This module recomputes each claim from the prices and the
`Problem` alone, and shares no code with the solvers. A claim is lowered to what the check proves,
and one that is higher by more than rounding raises `CertificateError`.

The arithmetic is directed. The prices are first moved to a grid on which their running sums are
exact, as any prices give a bound. Every other result is lowered by the most that its roundings can
have added. Two inputs are too dear to recompute, and are only tried on samples: the table of a
risk's patterns, and the inequalities under a quantile's excess.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .integer.problem import MW_ROW, Job, JobMode, Problem
from .objectives.forms import CostForm, ExpectedLoss, ReserveDeviation, SquaredReserve

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Item = tuple[tuple[int, int], ...]  # each row that a running job uses in a period, and the amount

EPSILON = 2.0**-52  # twice the relative error of one operation
TOLERANCE = 2.0**-38  # of the terms' size; a claim that is too high by more is a fault
BUCKETS = 256  # of the MW out, in the bound that prunes the search for patterns
CHUNK = 200_000  # partial patterns that are extended together
UNINTERRUPTED = 5_000_000  # partial patterns; a search that is no longer than this is finished
RISK_SAMPLES = 8


class CertificateError(RuntimeError):
    """A relaxation claimed more than its prices prove. The fault is in this program."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"a bound failed its independent check, and was not used: {fault}")


class RiskTable(NamedTuple):
    """Lower bounds on a period's risk, by the large units out and a sum of weights."""

    counts: Ints  # by combination and kind
    sums: Ints
    costs: Floats  # by period, combination and sum
    shares: Sequence[tuple[int, int]]  # each task's kind and amount; the last kind is the sum


class Goal(NamedTuple):
    """What is minimised, and over which plans."""

    measure: Literal["nothing", "lost work", "moves", "reserves", "placements"] | RiskTable
    lost_range: tuple[int, int]
    most_moves: int | None = None
    saving: int | None = None  # if given, the steps × periods that every plan's outages fall short
    least_saving: int = 0  # that any of the plans has, which is checked
    centre: int = 0  # a typical reserve, about which squares lose few digits; any value will do


@dataclass
class Prices:
    """A point of the dual. Each array has an entry for each period.

    Attributes:
        rows: The price of one step of a row.
        items: That of an item. If there are any, the periods take whole patterns.
        cheapest: With items, each period's least net cost, which only shortens the search for it.
        kinds: That of a share of 1 in each kind of a `RiskTable`.
        totals: The multipliers of the "lost work", the "moves" and the "saving".
        excess: For each placement, what it is claimed to add to the form's minorant at least.
    """

    rows: Mapping[int, Floats] = field(default_factory=dict)
    items: Mapping[Item, Floats] = field(default_factory=dict)
    cheapest: Floats | None = None
    kinds: Mapping[int, Floats] = field(default_factory=dict)
    totals: Mapping[str, float] = field(default_factory=dict)
    excess: Floats | None = None


class Certificate(NamedTuple):
    """A plan's goal is at least `bound` plus the reduced costs of its placements and patterns."""

    bound: Fraction
    reduced_costs: Floats  # of the placements, job by job
    patterns: "PatternSearch | None"


class Listing(NamedTuple):
    """Patterns that each add an item to a parent. Number t is the empty one of period t."""

    period: Ints
    parent: Ints
    item: Ints
    out: Ints


class Checker:
    """Checks the claims about one goal. Every job must have a placement."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self._problem, self._goal = problem, goal
        self._counts = np.array([job.count for job in problem.jobs], float)
        totals, widths = _placement_totals(problem)
        self._totals, self._widths = totals, widths
        self._firsts = np.cumsum(widths) - widths
        self._ranges = {
            "lost work": goal.lost_range,
            "moves": (0, goal.most_moves),
            "saving": (goal.saving, goal.saving),
        }
        self._uses: dict[str, _Uses] = {}
        self._offset, self._own_costs, self._period_cost = self._terms()

    def check(
        self,
        prices: Prices,
        bound: Fraction,
        reduced_costs: Floats,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Certificate | None:
        """As much of a claim as the prices prove, or None if a long check was stopped.

        Raises:
            CertificateError: If they prove less, by more than rounding.
        """
        rows, items, kinds = map(_on_grid, (prices.rows, prices.items, prices.kinds))
        costs, sizes = self._placement_costs(prices, {"rows": rows, "items": items, "kinds": kinds})
        minima = np.minimum.reduceat(costs, self._firsts)
        terms = [minima * self._counts, *self._row_terms(rows, with_cost=not items)]
        for name, multiplier in prices.totals.items():
            least, most = self._ranges[name]
            limit = most if multiplier > 0 else least
            terms.append(np.array([-math.inf if limit is None else -multiplier * limit]))
        size = float(np.maximum.reduceat(sizes, self._firsts) @ self._counts)
        size += float(self._period_cost.sizes(self._ceiling).sum())

        search = None
        if items:
            search = PatternSearch(self._space, items, self._period_cost)
            if not search.find_minima(prices.cheapest, should_stop):
                return None
            terms.append(search.minima)
        if isinstance(self._goal.measure, RiskTable):
            terms.append(_least_risks(self._goal.measure, kinds))
        if prices.excess is not None:
            self._try_excess(prices.excess, costs)

        all_terms = np.concatenate(terms)
        total_size = float(np.abs(all_terms).sum())
        _require(math.isfinite(total_size), "a price has no limit to go with it")
        proven = self._offset + Fraction(math.fsum(all_terms.tolist()))
        proven -= Fraction(3 * EPSILON * total_size)
        tolerance = TOLERANCE * (size + total_size)
        _require(
            bound <= proven + Fraction(tolerance),
            f"its prices prove {float(proven):.12g}, and not {float(bound):.12g}",
        )
        beyond = (costs - minima.repeat(self._widths)) * (1 - 2 * EPSILON)
        _require((reduced_costs <= beyond + tolerance).all(), "a start's reduced cost is too high")
        return Certificate(min(bound, proven), np.minimum(reduced_costs, beyond), search)

    def _terms(self) -> tuple[Fraction, Floats, "_PeriodCost"]:
        """The goal, or less, as a constant, a cost for each placement and one for each period."""
        problem, goal, form = self._problem, self._goal, self._problem.form
        free = np.zeros(self._widths.sum())
        no_cost = _PeriodCost(np.zeros(problem.periods), 0)
        if goal.measure in ("lost work", "moves"):
            return Fraction(0), self._totals[str(goal.measure)], no_cost
        if goal.measure == "placements" and isinstance(form, CostForm):
            linear = form.minorant()
            own = [linear.cost(j.tasks[0], each) for j in problem.jobs for each in j.placements()]
            return Fraction(linear.offset), np.array(own), no_cost
        if goal.measure != "reserves":
            return Fraction(0), free, no_cost

        _, energy = problem.energy_range
        left = sum(problem.full_reserve, Fraction(0)) - energy  # the reserves, if nothing is saved
        if isinstance(form, SquaredReserve):
            # r² = (r − c)² + 2cr − c²
            knees = np.array([full - goal.centre for full in problem.full_reserve], float)
            offset = goal.centre * (2 * left - goal.centre * problem.periods)
            return offset, 2.0 * goal.centre * self._totals["saving"], _PeriodCost(knees, 2)
        assert isinstance(form, ReserveDeviation)
        # |r − m| = (r − m) + 2 max(m − r, 0), and the mean m is least at the least saving.
        if problem.pinned_mean is None:
            mean, offset = (left + self._least_saving()) / problem.periods, Fraction(0)
        else:
            mean, offset = problem.pinned_mean, left - problem.pinned_mean * problem.periods
        knees = np.array([full - mean for full in problem.full_reserve], float)
        return offset, free, _PeriodCost(knees, 1)

    def _least_saving(self) -> int:
        """The goal's least saving, once a knapsack over the lost work has confirmed it."""
        goal = self._goal
        if goal.saving is not None or goal.least_saving <= 0:
            return goal.least_saving if goal.saving is None else goal.saving
        amounts = np.arange(goal.lost_range[0] + 1)
        least = np.where(amounts == 0, 0.0, np.inf)  # for each amount or more, of the tasks so far
        table = np.column_stack([self._totals["lost work"], self._totals["saving"]])
        for job, own in zip(self._problem.jobs, np.split(table, self._firsts[1:]), strict=True):
            lost, saved = np.unique(own, axis=0).T
            before = np.maximum(amounts[:, None] - lost.astype(int), 0)
            for _ in job.tasks:
                least = (least[before] + saved).min(axis=1)
        _require(goal.least_saving <= least[-1] * (1 + TOLERANCE), "its least saving is too high")
        return goal.least_saving

    def _placement_costs(
        self, prices: Prices, tables: Mapping[str, Mapping[Any, Floats]]
    ) -> tuple[Floats, Floats]:
        """Each placement's cost with its charges, rounded down, and the size of its terms."""
        parts = [self._own_costs]
        parts += [multiplier * self._totals[name] for name, multiplier in prices.totals.items()]
        if prices.excess is not None:
            parts.append(prices.excess)
        costs, sizes = np.sum(parts, axis=0), np.abs(parts).sum(axis=0)
        operations = len(parts) + 4
        for name, table in tables.items():
            if table:
                if name not in self._uses:
                    self._uses[name] = _Uses(self._problem, getattr(self, f"_{name}_of"))
                uses = self._uses[name]
                charges, charge_sizes = uses.charges(table)
                costs += charges
                sizes += charge_sizes
                operations += uses.most_terms
        return costs - operations * EPSILON * sizes, sizes

    def _rows_of(self, job: Job, mode: JobMode) -> Iterable[tuple[Hashable, Sequence[int]]]:
        return mode.usage

    def _items_of(self, job: Job, mode: JobMode) -> Iterable[tuple[Hashable, Sequence[int]]]:
        items = _items(mode)
        return [(item, [each == item for each in items]) for item in dict.fromkeys(items) if item]

    def _kinds_of(self, job: Job, mode: JobMode) -> Iterable[tuple[Hashable, Sequence[int]]]:
        assert isinstance(self._goal.measure, RiskTable)
        kind, amount = self._goal.measure.shares[job.tasks[0]]
        return [(kind, [amount] * mode.duration)]

    def _row_terms(self, prices: Mapping[int, Floats], *, with_cost: bool) -> Iterator[Floats]:
        """The least of each period's cost less what it is paid for the use of the rows."""
        problem, cost = self._problem, self._period_cost
        has_cost = with_cost and cost.power > 0
        if has_cost:
            slopes = prices.get(MW_ROW, np.zeros(problem.periods))
            most = np.maximum(self._ceiling, self._floor)
            turns = [self._floor, most, cost.knees, cost.knees + slopes / 2]
            outs = np.clip(turns, self._floor, most)
            least = (cost(slice(None), outs) - slopes * outs).min(axis=0)
            yield least - 8 * EPSILON * (cost.sizes(most) + np.abs(slopes) * most)
        for index, paid in prices.items():
            row = problem.rows[index]
            if index != MW_ROW:
                yield -paid * np.where(paid > 0, np.array(row.limits, float), row.minimums or 0)
            elif not has_cost:
                yield -paid * np.where(paid > 0, self._ceiling, self._floor)

    def _try_excess(self, excess: Floats, costs: Floats) -> None:
        """Hold the excess to the form's own value, where each job takes its cheapest placement."""
        problem, claimed, placements = self._problem, [float(self._offset)], {}
        assert isinstance(problem.form, CostForm)
        for job, first, width in zip(problem.jobs, self._firsts, self._widths, strict=True):
            cheapest = int(costs[first : first + width].argmin())
            placements.update(dict.fromkeys(job.tasks, list(job.placements())[cheapest]))
            claimed += [self._own_costs[first + cheapest], excess[first + cheapest]] * job.count
        value = problem.form.value(placements) + 1e-9 * math.fsum(map(abs, claimed))
        _require(math.fsum(claimed) <= value, "an inequality overstates the quantile")

    @cached_property
    def _floor(self) -> Floats:
        return _steps_out(self._problem, lambda job: (job.compulsory_part(), job.least_size))

    @cached_property
    def _ceiling(self) -> Floats:
        limits = np.array(self._problem.rows[MW_ROW].limits, float)
        return np.minimum(_steps_out(self._problem, lambda job: (job.reach(), job.size)), limits)

    @cached_property
    def _space(self) -> "_PatternSpace":
        return _PatternSpace(self._problem)


def check_all_patterns(
    problem: Problem, items: Sequence[Item], listing: Listing, kept: Any
) -> None:
    """Raise CertificateError unless every pattern of the problem is listed, and marked as kept."""
    free = np.zeros(problem.periods)
    search = PatternSearch(_PatternSpace(problem), dict.fromkeys(items, free), _PeriodCost(free, 0))
    search.check_listing(listing, np.where(kept, 0.0, np.inf), math.inf)


def try_risk_table(problem: Problem, table: RiskTable) -> None:
    """Hold a table to the exact risk of some sets of outages. Each job must be one task."""
    assert isinstance(problem.form, ExpectedLoss)
    rng = random.Random(0)
    for sample in range(RISK_SAMPLES):
        period = rng.randrange(problem.periods)
        out = [job for job in problem.jobs if period in job.compulsory_part()]
        others = [job for job in problem.jobs if period in job.reach() and job not in out]
        used: Counter[int] = sum((Counter(job.peak_usage()) for job in out), Counter())
        for job in rng.sample(others, min(sample, len(others))):
            more = used + Counter(job.peak_usage())
            if all(amount <= problem.rows[row].limits[period] for row, amount in more.items()):
                out, used = [*out, job], more
        if any(amount > problem.rows[row].limits[period] for row, amount in used.items()):
            continue

        pattern = np.zeros(table.counts.shape[1] + 1, int)
        for job in out:
            kind, amount = table.shares[job.tasks[0]]
            pattern[kind] += amount
        listed = np.ix_((table.counts == pattern[:-1]).all(axis=1), table.sums == pattern[-1])
        claimed = table.costs[period][listed].min(initial=np.inf)
        risk = problem.form.period_costs(job.tasks[0] for job in out)[period]
        _require(claimed <= risk * (1 + 1e-6) + 1e-12, "the risk of a pattern is too high")


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise CertificateError(fault)


def _on_grid(prices: Mapping[Any, Floats]) -> dict[Any, Floats]:
    """The nearest prices whose sums over any periods are exact in floats."""
    rounded = {}
    for key, row in prices.items():
        _, exponent = math.frexp(float(np.abs(row).sum()))
        spacing = math.ldexp(1.0, max(exponent - 52, -900))
        rounded[key] = np.round(row / spacing) * spacing
    return rounded


def _placement_totals(problem: Problem) -> tuple[dict[str, Floats], Ints]:
    """What each placement adds to each total, and the number of each job's placements."""
    lost, savings, lengths, moves, widths = [], [], [], [], []
    for job in problem.jobs:
        runs = [(mode.duration, len(mode.starts)) for mode in job.modes] + [(0, 1)] * job.can_defer
        energies = job.energies()
        greatest = max(energies)
        for (duration, length), energy in zip(runs, energies, strict=True):
            lost.append(job.cut(duration))
            savings.append(greatest - energy)
            lengths.append(length)
        widths.append(sum(length for _, length in runs))
        moves += [False] * widths[-1] if job.planned is None else map(job.moves, job.placements())
    totals = {
        "lost work": np.repeat(lost, lengths),
        "saving": np.repeat(savings, lengths),
        "moves": moves,
    }
    return {name: np.array(each, float) for name, each in totals.items()}, np.array(widths)


def _steps_out(problem: Problem, outage_of: Callable[[Job], tuple[range, int]]) -> Floats:
    """What is out in each period, given for each job some periods and its size in them."""
    out = np.zeros(problem.periods)
    for job in problem.jobs:
        periods, size = outage_of(job)
        out[periods.start : periods.stop] += job.count * size
    return out


def _items(mode: JobMode) -> list[Item]:
    """What a mode uses in each of its periods."""
    return [
        tuple((row, amounts[offset]) for row, amounts in mode.usage if amounts[offset])
        for offset in range(mode.duration)
    ]


def _size(item: Item) -> int:
    return dict(item).get(MW_ROW, 0)


def _least_risks(table: RiskTable, prices: Mapping[int, Floats]) -> Floats:
    """For each period, the least risk of a pattern less its price, rounded down."""
    *counted, weight = (prices[kind] for kind in range(table.counts.shape[1] + 1))
    by_kind = np.reshape(counted, (len(counted), len(weight)))
    least = np.empty(len(weight))
    for period, costs in enumerate(table.costs):
        by_sum = (costs - weight[period] * table.sums).min(axis=1)
        least[period] = (by_sum - table.counts @ by_kind[:, period]).min()
    paid = table.counts.max(axis=0) @ np.abs(by_kind) + table.sums.max() * np.abs(weight)
    lowered: Floats = least - (len(counted) + 4) * EPSILON * (np.abs(least) + 2 * paid)
    return lowered


class _Uses:
    """Each stretch of periods in which a placement uses one amount of something with a price."""

    def __init__(
        self,
        problem: Problem,
        usage: Callable[[Job, JobMode], Iterable[tuple[Hashable, Sequence[int]]]],
    ) -> None:
        self._periods = problem.periods
        self._keys: dict[Hashable, int] = {}
        self.most_terms = 0
        stretches: list[int] = []  # five numbers for each; the placements of a mode share them
        starts: list[int] = []
        for job in problem.jobs:
            for mode in job.modes:
                before = len(stretches)
                for key, amounts in usage(job, mode):
                    cell = self._keys.setdefault(key, len(self._keys)) * (problem.periods + 1)
                    for amount, run in groupby(amounts):
                        length = len(list(run))
                        if amount:
                            stretches += cell, length, amount, len(starts), len(mode.starts)
                        cell += length
                self.most_terms = max(self.most_terms, len(stretches[before:]) // 5)
                starts += mode.starts
            starts += [0] * job.can_defer

        cells, lengths, amounts, firsts, repeats = np.array(stretches, np.int64).reshape(-1, 5).T
        self._placements = np.arange(repeats.sum())
        self._placements += (firsts - (np.cumsum(repeats) - repeats)).repeat(repeats)
        self._begins = cells.repeat(repeats) + np.array(starts)[self._placements]
        self._ends = self._begins + lengths.repeat(repeats)
        self._amounts = amounts.astype(float).repeat(repeats)
        self._count = len(starts)

    def charges(self, prices: Mapping[Any, Floats]) -> tuple[Floats, Floats]:
        """What each placement pays at prices that are on a grid, and the size of the terms."""
        sums = np.zeros((len(self._keys), self._periods + 1))
        for key, position in self._keys.items():
            if key in prices:
                sums[position, 1:] = np.cumsum(prices[key])
        terms = (sums.take(self._ends) - sums.take(self._begins)) * self._amounts
        charges: Any = np.bincount(self._placements, terms, self._count)
        sizes: Any = np.bincount(self._placements, np.abs(terms), self._count)
        return charges, sizes


class _PeriodCost(NamedTuple):
    """Nothing (power 0), twice what is out beyond a knee (1), or the square of the distance (2)."""

    knees: Floats
    power: int

    def __call__(self, periods: Any, out: Any) -> Floats:
        beyond: Floats = out - self.knees[periods]
        return beyond * beyond if self.power == 2 else 2 * self.power * np.maximum(beyond, 0.0)

    def sizes(self, most_out: Any) -> Floats:
        """For each period, a limit on the cost and on what it is computed from."""
        furthest: Floats = np.maximum(np.abs(self.knees), np.abs(most_out - self.knees))
        return furthest * furthest if self.power == 2 else 2 * self.power * furthest


class _PatternSpace:
    """What can run together in each period.

    Attributes:
        copies: For each item, how many can run in each period.
        needs: For each item, its amount of each limit that is followed.
        limits: By period, those limits: the MW, the other rows that matter to more than one item,
            and the number of jobs of each size, as a job is one item at a time.
        minimums: The least that must be used of them.
    """

    def __init__(self, problem: Problem) -> None:
        periods = problem.periods
        self.copies: dict[Item, Ints] = defaultdict(lambda: np.zeros(periods, np.int64))
        jobs_of_size: dict[int, Ints] = defaultdict(lambda: np.zeros(periods, np.int64))
        for job in problem.jobs:
            can_be: dict[Item, Any] = defaultdict(lambda: np.zeros(periods, bool))
            for mode in job.modes:
                starts = np.array(mode.starts)
                for offset, item in enumerate(_items(mode)):
                    if item:
                        can_be[item][starts + offset] = True
            for item, flags in can_be.items():
                self.copies[item] += job.count * flags
            for size in set(map(_size, can_be)):
                of_size = [flags for item, flags in can_be.items() if _size(item) == size]
                jobs_of_size[size] += job.count * np.any(of_size, axis=0)

        users = Counter(row for item in self.copies for row, _ in item)
        rows = [
            index
            for index, row in enumerate(problem.rows)
            if index == MW_ROW or users[index] > 1 or row.minimums
        ]
        alike = Counter(map(_size, self.copies))
        sizes = [size for size, items in alike.items() if items > 1]
        self.needs = {}
        for item, copies in self.copies.items():
            for row, amount in item:
                fitting = np.array(problem.rows[row].limits) // amount
                np.clip(fitting, 0, copies, out=copies)
            needs = [dict(item).get(row, 0) for row in rows]
            self.needs[item] = np.array(needs + [needs[0] == size for size in sizes], np.int64)
        limits = [problem.rows[row].limits for row in rows]
        self.limits = np.array([*limits, *(jobs_of_size[size] for size in sizes)], np.int64).T
        self.minimums = np.zeros_like(self.limits)
        for column, row in enumerate(rows):
            self.minimums[:, column] = problem.rows[row].minimums or 0


class _Partial(NamedTuple):
    """Patterns in which the first few items are decided."""

    period: Ints
    used: Ints  # of each limit; the first is the MW out
    gain: Floats
    listed: Ints  # the number in a listing, or -1

    def only(self, kept: Any) -> "_Partial":
        return _Partial(*(column.take(kept, axis=0) for column in self))


class PatternSearch:
    """Branch and bound over the patterns of all periods, one item after another.

    A pattern's net cost is its period's cost less the prices of its items. The search is pruned by
    a knapsack over buckets of the MW out, which ignores the other rows.

    Attributes:
        minima: For each period, a lower bound on the net cost of every pattern.
    """

    def __init__(
        self, space: _PatternSpace, prices: Mapping[Item, Floats], cost: _PeriodCost
    ) -> None:
        _require(prices.keys() == space.copies.keys(), "its items are not those of the problem")
        self._space, self._cost, self._items = space, cost, list(prices)
        sizes = np.array([space.needs[item][0] for item in prices])
        copies = np.array([space.copies[item] for item in prices])
        paid = np.array([*prices.values()])
        self._most_out = np.clip(space.limits[:, 0], 0, sizes @ copies)
        self._bucket = int(self._most_out.max()) // BUCKETS + 1

        # The usual price of a step is taken off both sides, so that a bucket's width costs little.
        self._slopes = np.median(paid / np.maximum(sizes, 1)[:, None], axis=0)
        self._gains = paid - np.outer(sizes, self._slopes)
        size = cost.sizes(self._most_out) + (copies * np.abs(paid)).sum(axis=0)
        size += 2 * np.abs(self._slopes) * self._most_out
        self._error = (copies.sum(axis=0) + 8) * EPSILON * size
        self._tolerance = TOLERANCE * float(size.sum())
        self._onward = self._knapsack(sizes.tolist(), copies)
        self._cheapest = self.minima = np.zeros(len(size))

    def find_minima(self, guess: Floats | None, should_stop: Callable[[], bool]) -> bool:
        """Search for patterns below a guess at each period's least. Return whether it ended."""
        cheapest = np.full(len(self.minima), np.inf) if guess is None else guess.copy()
        for found in self._patterns_up_to(cheapest, None, should_stop):
            if found is None:
                return False
            np.minimum.at(cheapest, found.period, self._net_costs(found))
        self._cheapest, self.minima = cheapest, cheapest - 2 * self._error
        return True

    def check_listing(
        self,
        listing: Listing,
        reduced_costs: Floats,
        gap: float,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> float | None:
        """Check that every pattern within a gap is listed, at no more than its reduced cost.

        Args:
            listing: The patterns, with the items numbered in the order of their prices.
            reduced_costs: Theirs. Any that rounding has made too high are lowered in place.
            gap: The greatest reduced cost of interest.
            should_stop: Is asked during a long check.

        Returns:
            The gap, or a hair less, up to which that holds; None if the check was stopped.
        """
        limits = self._cheapest + gap * (1 + 2 * EPSILON)
        for found in self._patterns_up_to(limits, listing, should_stop):
            if found is None:
                return None
            valid = (found.used >= self._space.minimums.take(found.period, axis=0)).all(axis=1)
            beyond = self._net_costs(found) - self._cheapest.take(found.period)
            beyond = np.maximum(beyond, 0.0) * (1 - 2 * EPSILON)
            missing = beyond[valid & (found.listed < 0)].min(initial=np.inf)
            if missing <= gap and missing < math.inf:
                _require(missing >= gap - self._tolerance, "a pattern was left out")
                gap = math.nextafter(missing, -math.inf)

            kept = np.flatnonzero(valid & (found.listed >= 0))
            found, beyond = found.only(kept), beyond.take(kept)
            same = listing.out.take(found.listed) == found.used[:, 0]
            same &= listing.period.take(found.listed) == found.period
            _require(same.all(), "a pattern has the wrong period or MW out")
            claimed = reduced_costs.take(found.listed)
            fair = claimed <= beyond + self._tolerance
            _require(fair.all(), "a pattern's reduced cost is too high")
            reduced_costs[found.listed] = np.minimum(claimed, beyond)
        return gap

    def _net_costs(self, patterns: _Partial) -> Floats:
        period, out = patterns.period, patterns.used[:, 0]
        net: Floats = self._cost(period, out) - self._slopes.take(period) * out - patterns.gain
        return net

    def _knapsack(self, sizes: list[int], copies: Ints) -> list[Floats]:
        """For each item, period and bucket, the least net cost that the later items can lead to."""
        lowest = self._bucket * np.arange(BUCKETS)[:, None]  # by bucket and period from here on
        highest = np.minimum(lowest + self._bucket - 1, self._most_out)
        least = self._cost(slice(None), np.clip(self._cost.knees, lowest, highest))
        least -= np.maximum(self._slopes * lowest, self._slopes * highest)
        tables = [np.where(lowest <= self._most_out, least, np.inf)]
        for item in range(len(sizes) - 1, 0, -1):
            later, table = tables[-1], tables[-1].copy()
            either = later.copy()  # an addition may carry into the next bucket
            np.minimum(later[:-1], later[1:], out=either[:-1])
            for count in range(1, copies[item].max() + 1):
                shift, rest = divmod(count * sizes[item], self._bucket)
                gain = np.where(copies[item] >= count, count * self._gains[item], -np.inf)
                after = (either if rest else later)[shift:] - gain
                np.minimum(table[: len(after)], after, out=table[: len(after)])
            tables.append(table)
        return tables[::-1]

    def _patterns_up_to(
        self, limits: Floats, listing: Listing | None, should_stop: Callable[[], bool]
    ) -> Iterator[_Partial | None]:
        """Batches with every pattern whose net cost is up to `limits`, and None if stopped."""
        periods = np.arange(len(limits))
        arcs = None
        if listing is not None:  # ascending in a tree that was grown in the order of the items
            arcs = listing.item.astype(np.int64) * len(listing.item) + listing.parent
        empty = _Partial(periods, np.zeros_like(self._space.limits), np.zeros(len(limits)), periods)
        pending, work = [(0, empty)], 0
        while pending:
            item, partial = pending.pop()
            work += len(partial.period)
            if work > UNINTERRUPTED and should_stop():
                yield None
            elif item == len(self._items):
                yield partial
            else:
                grown = self._decide(item, partial, limits, arcs)
                for first in range(0, len(grown.period), CHUNK):
                    chunk = _Partial(*(column[first : first + CHUNK] for column in grown))
                    pending.append((item + 1, chunk))

    def _decide(self, item: int, partial: _Partial, limits: Floats, arcs: Ints | None) -> _Partial:
        """These patterns with each number of one more item that may keep them within the limits."""
        space = self._space
        needs, copies = space.needs[self._items[item]], space.copies[self._items[item]]
        grown: list[_Partial] = []
        while len(partial.period):
            period, used, gain, listed = partial
            onward = self._onward[item].take(used[:, 0] // self._bucket * len(limits) + period)
            grown.append(partial.only(np.flatnonzero(onward - gain <= limits.take(period))))

            fits = copies.take(period) >= len(grown)
            for limit in np.flatnonzero(needs):
                fits &= used[:, limit] <= (space.limits[:, limit] - needs[limit]).take(period)
            period, used, gain, listed = partial.only(np.flatnonzero(fits))
            if arcs is not None:
                wanted = item * len(arcs) + listed
                child = np.minimum(arcs.searchsorted(wanted), len(arcs) - 1)
                listed = np.where((listed >= 0) & (arcs.take(child) == wanted), child, -1)
            partial = _Partial(period, used + needs, gain + self._gains[item].take(period), listed)
        return _Partial(*map(np.concatenate, zip(*grown, strict=True)))
