"""An independent check of what a Lagrangian relaxation claims.

`dp`, `mip` and `cp` all rest on the bounds and reduced costs of `bounds`, so a fault there would
make them agree on a false result. This module recomputes each claim from the prices and the
`Problem` alone, and shares no code with the solvers. A claim is lowered to what the check proves,
and one that is higher by more than rounding raises `CertificateError`.

The arithmetic is directed. The prices are first moved to a grid on which their running sums are
exact, as any prices give a bound. Every other result is lowered by the most that its roundings can
have added. Two inputs are too dear to recompute, and are only tried on samples: the minorant of
a risk, and the inequalities under a quantile's excess.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Any, Literal, NamedTuple, Protocol, cast, runtime_checkable

import numpy as np

from .integer.problem import MW_ROW, Job, JobMode, Problem
from .pattern_certificates import (
    EPSILON,
    TOLERANCE,
    Floats,
    Ints,
    Item,
    PatternSearch,
    PatternSpace,
    PeriodCost,
    items_in_turn,
    require,
)

RISK_SAMPLES = 8


class RiskTable(NamedTuple):
    """Lower bounds on a period's risk, by the large units out and a sum of weights."""

    counts: Ints  # by combination and kind
    sums: Ints
    costs: Floats  # by period, combination and sum
    shares: Sequence[tuple[int, int]]  # each task's kind and amount; the last kind is the sum


@runtime_checkable
class RiskPieces(Protocol):
    """A period's risk is at least the least of max(floor, exp(intercept + the tasks' slopes))."""

    @property
    def floors(self) -> Floats: ...  # by period and piece
    @property
    def intercepts(self) -> Floats: ...
    @property
    def slopes(self) -> Floats: ...  # by period, piece and task


class Goal(NamedTuple):
    """What is minimised, and over which plans."""

    measure: (
        Literal["nothing", "lost work", "moves", "reserves", "placements"] | RiskTable | RiskPieces
    )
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
        kinds: That of a share of 1 in each kind of a `RiskTable`, or of a task of `RiskPieces`.
        tangents: By period and piece, the risk at which a tangent stands for the piece.
        totals: The multipliers of the "lost work", the "moves" and the "saving".
        excess: For each placement, what it is claimed to add to the form's minorant at least.
    """

    rows: Mapping[int, Floats] = field(default_factory=dict)
    items: Mapping[Item, Floats] = field(default_factory=dict)
    cheapest: Floats | None = None
    kinds: Mapping[int, Floats] = field(default_factory=dict)
    tangents: Floats | None = None
    totals: Mapping[str, float] = field(default_factory=dict)
    excess: Floats | None = None


class Certificate(NamedTuple):
    """A plan's goal is at least `bound` plus the reduced costs of its placements and patterns."""

    bound: Fraction
    reduced_costs: Floats  # of the placements, job by job
    patterns: PatternSearch | None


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
        rows, items, kinds = _on_grid(prices.rows), _on_grid(prices.items), _on_grid(prices.kinds)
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
        elif isinstance(self._goal.measure, RiskPieces):
            assert prices.tangents is not None
            terms.append(_least_of_pieces(self._goal.measure, kinds, prices.tangents))
        if prices.excess is not None:
            self._try_excess(prices.excess, costs)

        all_terms = np.concatenate(terms)
        total_size = float(np.abs(all_terms).sum())
        require(math.isfinite(total_size), "a price has no limit to go with it")
        proven = self._offset + Fraction(math.fsum(all_terms.tolist()))
        proven -= Fraction(3 * EPSILON * total_size)
        tolerance = TOLERANCE * (size + total_size)
        require(
            bound <= proven + Fraction(tolerance),
            f"its prices prove {float(proven):.12g}, and not {float(bound):.12g}",
        )
        beyond = (costs - minima.repeat(self._widths)) * (1 - 2 * EPSILON)
        require((reduced_costs <= beyond + tolerance).all(), "a start's reduced cost is too high")
        return Certificate(min(bound, proven), np.minimum(reduced_costs, beyond), search)

    def _terms(self) -> tuple[Fraction, Floats, PeriodCost]:
        """The goal, or less, as a constant, a cost for each placement and one for each period."""
        problem, goal, form = self._problem, self._goal, self._problem.form
        free = np.zeros(self._widths.sum())
        no_cost = PeriodCost(np.zeros(problem.periods), 0)
        if goal.measure in ("lost work", "moves"):
            return Fraction(0), self._totals[str(goal.measure)], no_cost
        if goal.measure == "placements":
            linear = cast(Any, form).minorant()
            own = [linear.cost(j.tasks[0], each) for j in problem.jobs for each in j.placements()]
            return Fraction(linear.offset), np.array(own), no_cost
        if goal.measure != "reserves":
            return Fraction(0), free, no_cost

        _, energy = problem.energy_range
        left = sum(problem.full_reserve, Fraction(0)) - energy  # the reserves, if nothing is saved
        if form.reserve_kind == "squares":
            # r² = (r − c)² + 2cr − c²
            knees = np.array([full - goal.centre for full in problem.full_reserve], float)
            offset = goal.centre * (2 * left - goal.centre * problem.periods)
            return offset, 2.0 * goal.centre * self._totals["saving"], PeriodCost(knees, 2)
        assert form.reserve_kind == "deviation"
        # |r − m| = (r − m) + 2 max(m − r, 0), and the mean m is least at the least saving.
        if problem.pinned_mean is None:
            mean, offset = (left + self._least_saving()) / problem.periods, Fraction(0)
        else:
            mean, offset = problem.pinned_mean, left - problem.pinned_mean * problem.periods
        knees = np.array([full - mean for full in problem.full_reserve], float)
        return offset, free, PeriodCost(knees, 1)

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
        require(goal.least_saving <= least[-1] * (1 + TOLERANCE), "its least saving is too high")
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
        items = items_in_turn(mode)
        return [(item, [each == item for each in items]) for item in dict.fromkeys(items) if item]

    def _kinds_of(self, job: Job, mode: JobMode) -> Iterable[tuple[Hashable, Sequence[int]]]:
        kind, amount = job.tasks[0], 1
        if isinstance(self._goal.measure, RiskTable):
            kind, amount = self._goal.measure.shares[kind]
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
        for job, first, width in zip(problem.jobs, self._firsts, self._widths, strict=True):
            cheapest = int(costs[first : first + width].argmin())
            placements.update(dict.fromkeys(job.tasks, list(job.placements())[cheapest]))
            claimed += [self._own_costs[first + cheapest], excess[first + cheapest]] * job.count
        value = cast(Any, problem.form).value(placements) + 1e-9 * math.fsum(map(abs, claimed))
        require(math.fsum(claimed) <= value, "an inequality overstates the quantile")

    @cached_property
    def _floor(self) -> Floats:
        return _steps_out(self._problem, lambda job: (job.compulsory_part(), job.least_size))

    @cached_property
    def _ceiling(self) -> Floats:
        limits = np.array(self._problem.rows[MW_ROW].limits, float)
        reach = _steps_out(self._problem, lambda job: (job.reach(), job.size))
        ceiling: Floats = np.minimum(reach, limits)
        return ceiling

    @cached_property
    def _space(self) -> PatternSpace:
        return PatternSpace(self._problem)


def try_risk_table(problem: Problem, table: RiskTable) -> None:
    """Hold a table to the exact risk of some sets of outages. Each job must be one task."""
    for period, tasks, risk in _sampled_risks(problem):
        pattern = np.zeros(table.counts.shape[1] + 1, int)
        for task in tasks:
            kind, amount = table.shares[task]
            pattern[kind] += amount
        listed = np.ix_((table.counts == pattern[:-1]).all(axis=1), table.sums == pattern[-1])
        claimed = table.costs[period][listed].min(initial=np.inf)
        require(claimed <= risk * (1 + 1e-6) + 1e-12, "the risk of a pattern is too high")


def try_risk_pieces(problem: Problem, pieces: RiskPieces) -> None:
    """The same for the pieces of a minorant."""
    for period, tasks, risk in _sampled_risks(problem):
        logs = pieces.intercepts[period] + pieces.slopes[period][:, tasks].sum(axis=1)
        claimed = np.maximum(pieces.floors[period], np.exp(np.minimum(logs, 700))).min()
        require(claimed <= risk * (1 + 1e-6) + 1e-200, "the minorant of a risk is too high")


def _sampled_risks(problem: Problem) -> Iterator[tuple[int, list[int], float]]:
    """Periods, each with ever more tasks that can run together then, and their exact risk."""
    rng = random.Random(0)
    for sample in range(RISK_SAMPLES):
        period = rng.randrange(problem.periods)
        out = [job for job in problem.jobs if period in job.compulsory_part()]
        others = [job for job in problem.jobs if period in job.reach() and job not in out]
        used: Counter[int] = sum((Counter(job.peak_usage()) for job in out), Counter())
        for job in rng.sample(others, min(sample * (1 + len(others) // 40), len(others))):
            more = used + Counter(job.peak_usage())
            if all(amount <= problem.rows[row].limits[period] for row, amount in more.items()):
                out, used = [*out, job], more
        if all(amount <= problem.rows[row].limits[period] for row, amount in used.items()):
            tasks = [job.tasks[0] for job in out]
            yield period, tasks, cast(Any, problem.form).period_costs(tasks)[period]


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
    lost, savings, lengths, widths = [], [], [], []
    moves: list[bool] = []
    for job in problem.jobs:
        runs = [(mode.duration, len(mode.starts)) for mode in job.modes] + [(0, 1)] * job.can_defer
        energies = job.energies()
        greatest = max(energies)
        for (duration, length), energy in zip(runs, energies, strict=True):
            lost.append(job.lost_work(duration))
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


def _least_of_pieces(pieces: RiskPieces, prices: Mapping[int, Floats], tangents: Floats) -> Floats:
    """For each period, the least of a piece less the price of its tasks, rounded down.

    With h = max(κ, floor), the line h + κ(y − log h) is nowhere above max(floor, exp y).
    """
    paid = np.array([prices[task] for task in range(len(prices))]).T
    require((tangents >= 0).all(), "a tangent to a risk falls")
    least = np.empty(len(paid))
    for period, slope in enumerate(tangents):
        height = np.maximum(slope, pieces.floors[period])
        logs, intercepts = np.log(height), pieces.intercepts[period]
        rises = slope[:, None] * pieces.slopes[period]
        gains = np.maximum(paid[period] - rises, 0)
        sizes = height + slope * (np.abs(intercepts) + np.abs(logs))
        sizes += np.minimum(np.abs(rises), gains + 2 * np.abs(paid[period])).sum(axis=1)
        sizes += np.abs(paid[period]).sum()
        net = height + slope * (intercepts - logs) - gains.sum(axis=1)
        least[period] = (net - (len(prices) + 8) * EPSILON * sizes).min()
    return least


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

        cells, lengths, uses, firsts, repeats = np.array(stretches, np.int64).reshape(-1, 5).T
        self._placements = np.arange(repeats.sum())
        self._placements += (firsts - (np.cumsum(repeats) - repeats)).repeat(repeats)
        self._begins = cells.repeat(repeats) + np.array(starts)[self._placements]
        self._ends = self._begins + lengths.repeat(repeats)
        self._amounts = uses.astype(float).repeat(repeats)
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
