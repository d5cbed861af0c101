"""Two Lagrangian bounds of a quantile over scenarios. The second begins where the first ends.

An **item** is a job's deviations from its mean risk in one period. Both bounds put a price on each
item, such that the prices in a period are a plane under its excess. Each job then takes its
cheapest placement and pays for its items. The rows are priced as for any cost.

*Subset inequalities* give such prices at once. But no linear sum follows a quantile closely at
fractions of outages, so with many scenarios they leave a wide gap.

*The decomposition by period* lets the prices be anything. Each period then takes the **pattern** of
whole items whose excess, less the prices, is least, and that is the intercept of its plane. At good
prices this is the bound of Dantzig-Wolfe decomposition.

The pattern is found by branch and bound. A job that is still undecided adds, in each
scenario, the least that any of its choices would. The quantile of those totals is a bound, as a
quantile never falls when a total rises. The search keeps only so many nodes at each depth, and the
lowest node that it drops bounds all the others. So it gives a bound in any time, and the least cost
itself in enough. It counts in whole numbers, in which nothing is lost to rounding.

The dual is climbed on the patterns of the latest searches, within a trust region. That affects only
how strong the bound is, as each bound comes from a search of its own.
"""

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..bounds.arrays import Floats, Ints, Mask
from ..bounds.dual import GroupMinima
from ..bounds.maximiser import Smoothed, ValueAndGradient, maximise_dual
from ..terms.goal import PeriodRisks
from ..terms.subproblem import ExcessPlane, RootRelaxation, Subproblem
from .cost_relaxation import EVALUATIONS, CostRelaxation
from .costs import PlacementCosts
from .form import Report, ShouldStop

TOTAL_BITS = 28  # of any sum of deviations; with the prices, the search then stays within 32
ROUNDING = 1e-12  # of an item's largest risk: more than taking its mean in floats can lose
TAIL_SHARE, SPREADS_BETWEEN_TAILS = 0.05, 3.3  # a standard deviation that outliers do not sway

ROUNDS_A_SUBSET = 4  # after so many, the subsets are chosen again
LEAST_SHARE = 0.02  # of an item, for it to have a say in the subsets
DROPPED_SHARE = 0.2  # of the spare scenarios, in each step of the greedy search

FIRST_WIDTH = 8  # nodes at each depth
MOST_TOTALS = 2**24  # of all the nodes at one depth, which limits the memory
PATTERNS_A_SEARCH = 48
SCENARIOS_A_NODE = 4  # in each of which a dropped node gives a pattern
ROUNDS_KEPT = 8  # for which a pattern stays in the dual

MOST_ROUNDS = 60
LEAST_GAIN = 0.001  # of the bound's gain over the means, for it to cool again
COOLING_SHARE = 0.7  # of the time
WIDENING_SHARE = 0.2  # of a round: searches that take less are widened even if time is short
FIRST_HEAT, LAST_HEAT = 0.03, 0.0005  # temperatures, as shares of a task's spread of risk
FIRST_RADIUS, LAST_RADIUS = 0.5, 0.1  # of the trust region, as shares of an item's spread
TRUST_RISE, TRUST_FALL = 1.3, 0.7  # of that radius, after a step that gains and one that does not
FIRST_TRUST, LEAST_TRUST = 0.5, 0.1
SETBACK = 0.25  # of the bound's gain over the means, that a step may lose and still be taken
SLACK_SHARE = 0.8  # of a placement's reduced cost, by which its items' prices are lowered
ENGINE_PLANES = 8  # for each period
LEAST_USE = 0.1  # of a mean coefficient, when a price is scaled


class PeriodItems:
    """The items of one period, in whole steps that are rounded down.

    Placements of one job that have the same risks share an item. A certain risk needs none.

    Args:
        period: The placements' risks.
        jobs: The job of each placement of the subproblem.
        counts: The number of tasks of each job.

    Attributes:
        taken_by: By item and placement, 1 if the placement takes the item.
        deviations: A row for each item and a column for each scenario.
        step: What a deviation of 1 stands for.
        job_of: Each item's job, numbered among those that have items here.
        firsts: Each of those jobs' first item.
        counts: Its number of tasks.
    """

    def __init__(self, period: PeriodRisks, jobs: Ints, counts: Ints) -> None:
        self.period, self.rank = period.period, period.rank
        is_uncertain = np.ptp(period.risks, axis=1) > 0
        placements, risks = period.placements[is_uncertain], period.risks[is_uncertain]
        numbers: dict[tuple[int, bytes], int] = {}
        keys = zip(jobs[placements].tolist(), map(np.ndarray.tobytes, risks), strict=True)
        items = np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)
        shape = len(numbers), len(jobs)
        self.taken_by = sparse.csr_array((np.ones(len(items)), (items, placements)), shape)

        _, examples = np.unique(items, return_index=True)
        item_jobs, risks = jobs[placements[examples]], risks[examples]
        present, self.firsts, self.job_of = np.unique(
            item_jobs, return_index=True, return_inverse=True
        )
        self.counts = counts[present]
        deviations = risks - (risks.mean(axis=1) + ROUNDING * np.abs(risks).max(axis=1))[:, None]
        largest = np.maximum.reduceat(np.abs(deviations).max(axis=1), self.firsts) @ self.counts
        _, exponent = math.frexp(largest)
        self.step = math.ldexp(1.0, exponent - TOTAL_BITS)
        self.deviations: Ints = np.floor(deviations / self.step).astype(np.int32)

    def spreads(self) -> Floats:
        """About how far each item's price can move the excess."""
        ordered = np.sort(self.deviations, axis=1) * self.step
        tail = int(TAIL_SHARE * ordered.shape[1])
        spreads = (ordered[:, -1 - tail] - ordered[:, tail]) / SPREADS_BETWEEN_TAILS
        reach: Floats = np.maximum(spreads, np.abs(ordered[:, self.rank]))
        return reach

    def subset_prices(self, shares: Floats) -> Floats:
        """A subset inequality that is strong where the items are taken so far."""
        taken = shares >= LEAST_SHARE
        size = self.deviations.shape[1] - self.rank
        subset = strong_subset(shares[taken, None] * self.deviations[taken], size)
        prices: Floats = self.deviations[:, subset].min(axis=1) * self.step
        return prices


def strong_subset(risks: Floats, size: int) -> Ints:
    """So many scenarios, chosen for a high sum of each row's least risk among them.

    It starts from twice as many with the highest totals, and drops those that hold the sum down.

    Args:
        risks: A row for each item and a column for each scenario.
        size: The number of scenarios to keep.
    """
    by_total = np.argsort(risks.sum(axis=0))
    kept = by_total[-2 * size :]
    while len(kept) > size:
        among = risks[:, kept]
        least, next_least = np.partition(among, 1, axis=1)[:, :2].T
        gains = np.bincount(among.argmin(axis=1), next_least - least, len(kept))
        dropped = max(1, int(DROPPED_SHARE * (len(kept) - size)))
        kept = np.delete(kept, np.argsort(-gains, kind="stable")[:dropped])
    highest = by_total[-size:]
    return max(kept, highest, key=lambda subset: risks[:, subset].min(axis=1).sum())


class SubsetRelaxation(CostRelaxation):
    """The relaxation in which each period's last price is the share of a subset inequality.

    Args:
        subproblem: Each of its jobs must have a placement.
        means: The part of the objective that is linear.
        periods: The risks of the periods that have several scenarios.

    Attributes:
        periods: The items of each period that has any.
        takes: By item and placement, 1 if the placement takes the item.
        row_prices: The prices of the rows at the best bound so far.
        item_prices: Those of the items.
    """

    def __init__(
        self, subproblem: Subproblem, means: PlacementCosts, periods: Iterable[PeriodRisks]
    ) -> None:
        super().__init__(subproblem, means.cost, means.offset)
        jobs = np.array([placed.job for placed in subproblem.placements])
        counts = self._tasks.astype(int)
        uncertain = (each for each in periods if np.ptp(each.risks, axis=1).any())
        self.periods = [PeriodItems(period, jobs, counts) for period in uncertain]
        no_items = sparse.csr_array((0, len(jobs)))
        self.takes = sparse.vstack([no_items, *(each.taken_by for each in self.periods)], "csr")
        self.row_prices = np.zeros(self._rules.shape[0])
        self.item_prices = np.zeros(self.takes.shape[0])
        self._planes = sparse.csr_array((subproblem.problem.periods, len(self.item_prices)))
        self._rounds = 0

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual with soft minima. Now and then the subsets are chosen again."""
        if self.periods and self._rounds % ROUNDS_A_SUBSET == 0:
            shares = self._shares_at(prices, temperature)
            planes = [each.subset_prices(each.taken_by @ shares)[None] for each in self.periods]
            planes.append(np.zeros((self._planes.shape[0] - len(planes), 0)))
            self._planes = sparse.block_diag(list(map(sparse.csr_array, planes)), "csr")
            self._excess = self._planes @ self.takes
            self._matrix = sparse.vstack([self._rules, self._excess], format="csr")
        self._rounds += 1
        return super().smoothed_near(prices, temperature)

    def prove(self, prices: Floats) -> bool:
        """Keep the bound at these prices, and the prices too, if it is the best so far."""
        if self._keep(self._certified(prices)):
            self.row_prices, shares = np.split(prices, [len(self.row_prices)])
            self.item_prices = shares @ self._planes
        return True


class _Nodes(NamedTuple):
    """Some nodes of a search, with a row for each."""

    bounds: Ints
    totals: Ints  # by scenario, less the prices
    taken: Ints  # how often each item is
    undecided: Ints  # how many of each job's tasks are

    def at(self, rows: Ints | slice) -> "_Nodes":
        return _Nodes(*(column[rows] for column in self))


class PeriodSearch:
    """Bounds one period's least excess less the prices, over all patterns.

    A scenario without any deviation is put first. It stands for the excess being at least 0.

    Attributes:
        width: The most nodes that a search keeps at each depth.
        is_exact: Whether the latest search found the least cost itself.
        seconds: How long it took.
        patterns: Those that it found, with a column for each item.
        costs: What that search took each one's excess to be.
    """

    def __init__(self, items: PeriodItems) -> None:
        self._items = items
        self._firsts, self._job_of, self._rank = items.firsts, items.job_of, items.rank
        self.width = FIRST_WIDTH
        self.is_exact = False
        self.seconds = 0.0
        self.patterns: Ints = np.zeros((0, len(items.job_of)), np.int16)
        self.costs: Floats = np.zeros(0)

    def widen(self) -> bool:
        """Keep twice as many nodes from now on, if the memory allows. Return whether it does."""
        children = np.bincount(self._job_of).max() + 1
        if 2 * self.width * children * self._items.deviations.shape[1] > MOST_TOTALS:
            return False
        self.width *= 2
        return True

    def search(self, prices: Floats) -> tuple[Floats, float]:
        """A plane under the excess of every pattern.

        Returns:
            Its slopes, which are about these prices, and its intercept.
        """
        began = time.monotonic()
        step, counts = self._items.step, self._items.counts
        deviations = np.pad(self._items.deviations, [(0, 0), (1, 0)])
        # Past an item's deviations a price gains nothing, as it is then always taken or never.
        steps = np.rint(prices / step).clip(deviations.min(axis=1), deviations.max(axis=1))
        net = deviations - steps.astype(np.int32)[:, None]
        least = np.minimum(np.minimum.reduceat(net, self._firsts), 0)
        root = (counts[:, None] * least).sum(axis=0, dtype=np.int32, keepdims=True)
        undecided = counts * least.any(axis=1)
        nodes = _Nodes(self._bounds(root), root, np.zeros((1, len(net)), np.int16), undecided[None])

        is_of_use = net.min(axis=1) < 0
        leaves, lowest_dropped = [], np.iinfo(np.int32).max
        order = self._branching_order(net, least, nodes)
        for job in order.repeat(undecided[order]).tolist():
            items = np.flatnonzero(is_of_use & (self._job_of == job))
            rises = np.vstack([net[items] - least[job], -least[job]])
            nodes = self._lowest_children(nodes, job, items, rises)
            kept = min(self.width, int(np.searchsorted(nodes.bounds, lowest_dropped)))
            leaves.append(nodes.at(np.arange(kept, len(nodes.bounds))[:PATTERNS_A_SEARCH]))
            lowest_dropped = leaves[-1].bounds.min(initial=lowest_dropped)
            nodes = nodes.at(slice(kept))
            if not kept:
                break

        leaves.insert(0, nodes.at(slice(PATTERNS_A_SEARCH)))
        nodes = _Nodes(*map(np.concatenate, zip(*leaves, strict=True)))
        nodes = nodes.at(np.argsort(nodes.bounds, kind="stable")[:PATTERNS_A_SEARCH])
        self.is_exact = not nodes.undecided[0].any()
        self.patterns, net_costs = self._complete(nodes, (net < 0) & (net == least[self._job_of]))
        slopes = steps * step
        self.costs = net_costs * step + self.patterns @ slopes
        self.seconds = time.monotonic() - began
        return slopes, float(nodes.bounds[0]) * step

    def _bounds(self, totals: Ints) -> Ints:
        quantiles = np.partition(totals[:, 1:], self._rank, axis=1)[:, self._rank]
        bounds: Ints = np.maximum(quantiles, totals[:, 0])
        return bounds

    def _branching_order(self, net: Ints, least: Ints, root: _Nodes) -> Ints:
        """First the jobs that gain most by choosing anew in each scenario near the quantile."""
        totals = root.totals[0]
        from_quantile = len(totals) - 1 - self._rank
        first, stop = max(0, self._rank - from_quantile), self._rank + from_quantile // 2 + 1
        near = 1 + np.argsort(totals[1:])[first:stop]
        if totals[0] == root.bounds[0]:
            near = np.append(near, np.zeros_like(near))
        by_one_choice = np.minimum(np.minimum.reduceat(net[:, near].mean(axis=1), self._firsts), 0)
        return np.lexsort((least.mean(axis=1), least[:, near].mean(axis=1) - by_one_choice))

    def _lowest_children(self, nodes: _Nodes, job: int, items: Ints, rises: Ints) -> _Nodes:
        """The nodes in which a task of the job takes each of these items, or none, in order."""
        totals = (nodes.totals[:, None] + rises).reshape(-1, rises.shape[1])
        bounds = self._bounds(totals)
        lowest = np.argsort(bounds)[: self.width + PATTERNS_A_SEARCH]
        parents, choices = np.divmod(lowest, len(rises))
        taken, undecided = nodes.taken[parents], nodes.undecided[parents]
        takers = np.flatnonzero(choices < len(items))
        taken[takers, items[choices[takers]]] += 1
        undecided[:, job] -= 1
        return _Nodes(bounds[lowest], totals[lowest], taken, undecided)

    def _complete(self, nodes: _Nodes, is_best: Mask) -> tuple[Ints, Ints]:
        """The patterns that give these nodes their bounds or come close, and their net costs.

        In each, the undecided tasks take what is best in one scenario from the quantile up.
        """
        ranks = slice(self._rank, self._rank + SCENARIOS_A_NODE)
        scenarios = 1 + np.argsort(nodes.totals[:, 1:], axis=1)[:, ranks]
        scenarios[np.take_along_axis(nodes.totals, scenarios, 1) < nodes.totals[:, :1]] = 0
        is_new = np.any(nodes.undecided, axis=1, keepdims=True) | (
            np.arange(scenarios.shape[1]) == 0
        )
        rows, scenarios = is_new.nonzero()[0], scenarios[is_new]
        lowest = np.argsort(nodes.totals[rows, scenarios], kind="stable")[:PATTERNS_A_SEARCH]
        rows, scenarios = rows[lowest], scenarios[lowest]
        rest = nodes.undecided[rows][:, self._job_of] * is_best[:, scenarios].T
        return (nodes.taken[rows] + rest).astype(np.int16), nodes.totals[rows, scenarios]


class _Pool:
    """The patterns of a period's latest searches, each at the cost that it was last given."""

    def __init__(self) -> None:
        self._rounds: list[dict[bytes, float]] = []

    def add(self, search: PeriodSearch) -> None:
        costs = zip(map(np.ndarray.tobytes, search.patterns), search.costs.tolist(), strict=True)
        self._rounds = [*self._rounds[1 - ROUNDS_KEPT :], dict(costs)]

    def table(self) -> tuple[sparse.csr_array, Floats]:
        costs = {pattern: cost for found in self._rounds for pattern, cost in found.items()}
        patterns = np.frombuffer(b"".join(costs), np.int16).reshape(len(costs), -1)
        return sparse.csr_array(patterns, dtype=float), np.array(list(costs.values()))


class PatternRelaxation(CostRelaxation):
    """The decomposition. Its prices are those of the rows, then the items', and last an intercept.

    Args:
        subproblem: Each of its jobs must have a placement.
        means: The part of the objective that is linear.
        start: The solved relaxation of the same subproblem, which must have items.
    """

    def __init__(
        self, subproblem: Subproblem, means: PlacementCosts, start: SubsetRelaxation
    ) -> None:
        super().__init__(subproblem, means.cost, means.offset)
        self._searches = list(map(PeriodSearch, start.periods))
        self._pools = [_Pool() for _ in self._searches]
        self._takes = start.takes
        self._item_edges = np.cumsum([len(each.job_of) for each in start.periods])[:-1]
        self._spreads = np.concatenate([each.spreads() for each in start.periods])

        # The first job pays the sum of the periods' intercepts, whatever its placement.
        is_first_job = np.array([placed.job == 0 for placed in subproblem.placements])
        pays_intercept = sparse.csr_array([is_first_job / self._tasks[0]])
        self._excess = sparse.vstack([self._takes, pays_intercept], format="csr")
        self._matrix = sparse.vstack([self._rules, self._excess], format="csr")
        self._items = slice(self._rules.shape[0], -1)
        self._limits = np.append(self._limits[: self._items.start], np.zeros(self._excess.shape[0]))

        self._prices = np.concatenate([start.row_prices, start.item_prices, [0]])
        self._bound_of_means = self._best.bound
        self._best = self._certified(self._prices)
        self._periods = start.periods
        self._planes: list[list[tuple[Floats, float]]] = []  # at each bound that was the best
        self._radius, self._trust = FIRST_RADIUS, FIRST_TRUST
        self._should_stop: ShouldStop = lambda: False

    def climb(self, deadline: float, should_stop: ShouldStop, report: Report) -> RootRelaxation:
        """Search for the best prices, and report each better bound.

        It cools once, and again from halfway for as long as that gains. The rest of the time, up
        to a deadline on `time.monotonic`, goes into ever wider searches at the last prices.
        """
        self._report, self._should_stop = report, should_stop
        cooling_end = deadline - (1 - COOLING_SHARE) * (deadline - time.monotonic())
        self.prove(self._prices)
        cooled, has_gained = 0.0, True
        while has_gained and time.monotonic() < cooling_end:
            before = self._best.bound
            self._cool(cooled, cooling_end)
            has_gained = self._best.bound - before > LEAST_GAIN * (before - self._bound_of_means)
            cooled = 0.5
        while not should_stop() and self._widen((deadline - time.monotonic()) / 2):
            self.prove(self._prices)
        return self._root()._replace(planes=list(self._engine_planes()))

    def _engine_planes(self) -> Iterator[ExcessPlane]:
        """The planes at the best bound, and at some that were the best along the way."""
        placements = self._subproblem.placements
        for planes in self._planes[:: -(1 + len(self._planes) // ENGINE_PLANES)]:
            for items, (slopes, intercept) in zip(self._periods, planes, strict=True):
                taken, positions = items.taken_by.nonzero()
                takers = map(placements.__getitem__, positions)
                by_placement = dict(zip(takers, slopes[taken].tolist(), strict=True))
                yield ExcessPlane(items.period, by_placement, intercept)

    def _cool(self, cooled: float, end: float) -> None:
        """Make the rest of the rounds, from this share of them, or fewer if time is short."""
        typical_spread = self._by_job.minima(self._spreads @ self._takes).mean()
        typical_spread = max(typical_spread, np.median(self._spreads)) or 1.0
        while cooled < 1 and not self._should_stop():
            began = time.monotonic()
            self._radius = FIRST_RADIUS * (LAST_RADIUS / FIRST_RADIUS) ** cooled
            temperature = FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** cooled * typical_spread
            maximise_dual(self, self._prices, [temperature], 1, EVALUATIONS, self._should_stop)
            now = time.monotonic()
            if now >= end:
                return
            cooled += max(1 / MOST_ROUNDS, (1 - cooled) * (now - began) / (end - began))
            to_spare = (end - now) / max(1, (1 - cooled) * MOST_ROUNDS) - (now - began)
            self._widen(max(to_spare / 2, WIDENING_SHARE * (now - began)))

    # What the maximiser calls

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The dual with soft minima, in which the periods have only their latest patterns."""
        tables, period_costs = zip(*(pool.table() for pool in self._pools), strict=True)
        patterns, costs = sparse.block_diag(tables, format="csr"), np.concatenate(period_costs)
        by_period = GroupMinima(np.array(list(map(len, period_costs))), np.ones(len(tables)))

        reach = self._trust * (self._radius * self._spreads + temperature)
        self.lowest, self.highest = np.zeros(len(prices)), np.full(len(prices), np.inf)
        self.lowest[self._items] = prices[self._items] - reach
        self.highest[self._items] = prices[self._items] + reach

        shares = self._shares_at(prices, temperature)
        of_jobs = self._smoothed_in(np.arange(len(prices) - 1), shares, temperature, LEAST_USE)
        items = slice(-len(reach), None)
        by_item = patterns.T

        def function(trial: Floats) -> ValueAndGradient:
            value, gradient = of_jobs.function(trial)
            least, taken = by_period.smoothed(costs - patterns @ trial[items], temperature)
            gradient[items] -= by_item @ taken
            return ValueAndGradient(value + least, gradient)

        return of_jobs._replace(function=function)

    def prove(self, prices: Floats) -> bool:
        """Search every period at about these prices, and keep the bound if it is the best."""
        # A dear placement's items may be cheaper at no loss, which makes the searches shorter.
        slack = self._by_job.reduced_costs(self._costs + prices @ self._matrix)
        slack /= np.maximum(self._takes.sum(axis=0), 1)
        spared = np.minimum.reduceat(slack[self._takes.indices], self._takes.indptr[:-1])
        by_period = np.split(prices[self._items] - SLACK_SHARE * spared, self._item_edges)

        planes = []
        for search, pool, own_prices in zip(self._searches, self._pools, by_period, strict=True):
            if self._should_stop():
                return False
            planes.append(search.search(own_prices))
            pool.add(search)
        slopes, intercepts = zip(*planes, strict=True)
        intercept = math.fsum(intercepts)
        proven = self._certified(
            np.concatenate([prices[: self._items.start], *slopes, [intercept]])
        )
        is_best = self._keep(proven)
        if is_best:
            self._planes.append(planes)

        # Where the patterns so far have misled a step, the next is shorter.
        self._trust *= TRUST_RISE if is_best else TRUST_FALL
        self._trust = min(max(self._trust, LEAST_TRUST), 1.0)
        if proven.bound >= self._best.bound - SETBACK * (self._best.bound - self._bound_of_means):
            self._prices = prices
        return True

    def _widen(self, seconds: float) -> bool:
        """Widen the searches that were cut short, if they took under so long in all."""
        cut_short = [search for search in self._searches if not search.is_exact]
        if sum(search.seconds for search in cut_short) > seconds:
            return False
        return sum(search.widen() for search in cut_short) > 0
