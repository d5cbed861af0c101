"""An ant that constructs with Lagrangian costs as its heuristic information (Maniezzo, 1999).

Once a small fleet's schedule is nearly optimal, a better one seldom resembles it, so no local
search leads there. It takes a construction that looks far ahead. By the relaxation of
`models.bounds`, a schedule costs a bound plus its reduced costs, and those are the look-ahead.

The relaxation is weakest on the largest outages, which it splits between periods. The colony is
good at placing just those. So every other ant has **candidate lists**: the larger a job, the fewer
of its starts are open, and those are the ones with the most pheromone.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from operator import sub
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.bounds.costs import reserve_costs
from ....models.bounds.maximiser import Smoothed, ValueAndGradient, maximise_dual
from ....models.bounds.patterns import (
    PatternGraph,
    grow_patterns,
    items_of,
    pattern_graph,
    tabulate_items,
)
from ....models.bounds.relaxation import LagrangianRelaxation
from ....models.bounds.reserves import ReserveShape
from ....models.integer.presolve import merge_identical, without_idle_rows
from ....models.integer.problem import MW_ROW, JobMode, Placement, Plan, Problem
from ....models.native.structs import Floats, Ints
from ..protocol import Assignment
from .tables import PackedProblem

FEWEST_CANDIDATES = 4  # the starts of the largest job
CANDIDATES_EXPONENT = 2.0  # of how many times smaller another is
MOST_PATTERNS = 1_000_000


def has_few_patterns(problem: Problem) -> bool:
    """Whether the sets of jobs that can run together are few enough to price in a moment."""
    table = tabulate_items(problem)
    return table is not None and grow_patterns(table, MOST_PATTERNS) is not None


def priced_plan(
    packed: PackedProblem, assignment: Assignment, should_stop: Callable[[], bool]
) -> Plan:
    """The parent's plan or, if the search finds one, a better plan that loses the same work."""
    parent, turn = assignment.parent, assignment.pricing_turn
    assert parent is not None and turn is not None
    problem = packed.problem
    plan = list(packed.to_plan(parent.modes, parent.placements))
    linked = {job for rule in problem.precedences for job in (rule.before, rule.after)}
    largest = max(problem.jobs[job].size * placed.duration for job, placed in enumerate(plan))

    free = {}
    for position, offset in zip(packed.order, packed.offsets[parent.modes], strict=True):
        job, placed = problem.jobs[position], plan[position]
        mode = job.mode_at(placed)
        if mode is None or position in linked:
            continue
        if turn % 2 == 0:
            smaller_by = largest / max(1, job.size * placed.duration)
            count = math.ceil(FEWEST_CANDIDATES * smaller_by**CANDIDATES_EXPONENT)
            trails = assignment.trails.placements[offset + np.array(mode.starts)]
            mode = _with_candidates(mode, placed.start, trails, count)
        free[position] = mode

    part = _subproblem(problem, plan, free)
    cost = part.base_objective([plan[job.tasks[0]] for job in part.jobs])
    backwards = turn // 2 % 2 == 1
    found = _beat(merge_identical(part), cost, assignment.steps, should_stop, backwards=backwards)
    return [found.get(position, placed) for position, placed in enumerate(plan)]


def _with_candidates(mode: JobMode, own_start: int, trails: Floats, count: int) -> JobMode:
    """A mode with the parent's start and those of the strongest trails. Of equals, the nearest."""
    starts = np.array(mode.starts)
    order = np.lexsort((np.abs(starts - own_start), -trails, starts != own_start))
    return replace(mode, starts=tuple(np.sort(starts[order[:count]]).tolist()))


def _subproblem(problem: Problem, plan: Plan, free: Mapping[int, JobMode]) -> Problem:
    """Some jobs, from the largest and each in one mode, in what the others leave.

    A job's task is its position in the whole problem.
    """
    fixed = [position for position in range(len(plan)) if position not in free]
    others = replace(problem, jobs=tuple(problem.jobs[position] for position in fixed))
    used = others.use([plan[position] for position in fixed])
    rows = tuple(
        replace(row, limits=tuple(map(sub, row.limits, amounts)))
        for row, amounts in zip(problem.rows, used, strict=True)
    )
    jobs = [
        replace(problem.jobs[position], tasks=(position,), modes=(mode,), can_defer=False)
        for position, mode in free.items()
    ]
    jobs.sort(key=lambda job: -job.size * job.modes[0].duration)
    full_reserve = tuple(map(sub, problem.full_reserve, used[MW_ROW]))
    part = replace(problem, jobs=tuple(jobs), rows=rows, precedences=(), full_reserve=full_reserve)
    return without_idle_rows(part)


def _beat(
    part: Problem, cost: Fraction, arcs: int, should_stop: Callable[[], bool], *, backwards: bool
) -> dict[int, Placement]:
    """Each task's placement in a plan under this base objective, or nothing if none is found."""
    priced = _reduced_costs(part, cost, should_stop)
    if priced is None:
        return {}
    start_costs, patterns = priced
    step = -1 if backwards else 1
    jobs = []
    for job, costs in zip(part.jobs, start_costs, strict=True):
        items = [patterns.number_of[item] for item in items_of(job.modes[0])]
        jobs.append(PricedJob(job.count, items[::step], costs[::step]))
    patterns = replace(patterns, empty=patterns.empty[::step])
    starts = best_starts(jobs, patterns, 1 + arcs // part.periods, should_stop)

    found = {}
    for job, own_starts in zip(part.jobs, starts, strict=False):
        duration = job.modes[0].duration
        for task, start in zip(job.tasks, own_starts, strict=True):
            mirrored = part.periods - duration - start
            found[task] = Placement(duration, mirrored if backwards else start)
    return found


def _reduced_costs(
    part: Problem, cost: Fraction, should_stop: Callable[[], bool]
) -> tuple[list[Floats], PatternGraph] | None:
    """Those of each job's starts and of the patterns, as shares of the gap of a base objective.

    There are none if there is nothing to place, or the gap is closed.
    """
    if not part.jobs:
        return None
    costs = reserve_costs(ReserveShape(part, part.lost_range), part.lost_range)
    assert costs is not None
    relaxation = LagrangianRelaxation(costs)
    relaxation.improve(should_stop, lambda bound: None)
    dual, priced = relaxation.by_patterns, relaxation.known_patterns()
    if dual is None or priced is None or cost <= dual.bound or should_stop():
        return None
    gap = float(cost - dual.bound)
    by_start = np.full((len(part.jobs), part.periods), np.inf)
    by_start[costs.placements.job, costs.placements.start] = dual.placement_reduced_costs() / gap
    start_costs = [
        own[: part.periods - job.modes[0].duration + 1]
        for job, own in zip(part.jobs, by_start, strict=True)
    ]
    return start_costs, pattern_graph(priced.tree, priced.reduced_costs / gap)


# The construction graph. Its costs are reduced costs, as shares of the **gap** of the schedule to
# beat, so a better one is a path that costs less than 1. Periods count in the ant's direction.
#
# 1. It is laid out period by period. A node is what the running jobs will use from then on, and an
#    arc starts some jobs. A node does not know which jobs are done, which keeps the nodes few.
# 2. Each job gets a multiplier, so that the short paths start it about once. The shortest path
#    through an arc then tells well how good a schedule it can be part of.
# 3. Job by job from the largest, the nodes are split by whether the job is done, until every path
#    is a schedule.
#
# Each step keeps only the most promising arcs of each period, as a beam does. So it proves nothing.

Array = NDArray[Any]

WHOLE_GAP = 1 - 1e-5  # what a path may cost. It is less than 1 by more than its rounding.
SPLITTING_SHARE = 0.25  # of the budget of arcs, while nodes are split


class PricedJob(NamedTuple):
    """Tasks that are alike in every respect.

    Attributes:
        tasks: How many there are.
        items: The number of the item that one is in each period of its outage.
        reduced_costs: That of each start that fits the horizon; infinite where it is not allowed.
    """

    tasks: int
    items: list[int]
    reduced_costs: Floats


def _count_fields(jobs: list[PricedJob]) -> Ints:
    """Where each job's field begins in a count vector, which is one number, and where all end."""
    return np.cumsum([0, *(job.tasks.bit_length() for job in jobs)])


class Layer(NamedTuple):
    """The arcs of one period. The nodes on either side of it are numbered from 0."""

    tails: Array
    heads: Array
    starts: Array  # the set of jobs that each starts
    costs: Array

    def only(self, arcs: Ints) -> "Layer":
        """Some of the arcs."""
        return Layer._make(column.take(arcs) for column in self)


def best_starts(
    jobs: list[PricedJob], patterns: PatternGraph, budget: int, should_stop: Callable[[], bool]
) -> list[list[int]]:
    """The starts of each job's tasks in a schedule within the gap, or nothing if none is found.

    Args:
        jobs: The jobs, from the one whose place matters most. They have at most 62 tasks.
        patterns: What can run together in each period, and at what cost.
        budget: The most arcs in a period.
        should_stop: Is asked many times a second.
    """
    layers = list(_lay_out(jobs, patterns, budget, should_stop))
    if len(layers) < len(patterns.empty):
        return []
    layers = _within(layers, [layer.costs for layer in layers])
    return _Graph(jobs, layers).best_starts(math.ceil(SPLITTING_SHARE * budget), should_stop)


# Laying out the graph


class _Arcs:
    """The arcs of a period, while sets of jobs are added to them. Only the cheapest are kept.

    Args:
        ranks: The least that a path through each node can cost, by the outlooks of its patterns.
        patterns: By period from this one on, and by node: what is running.
        budget: The most arcs to keep.
    """

    def __init__(self, ranks: Array, patterns: Array, budget: int) -> None:
        self._budget = budget
        self._count = count = len(ranks)
        self._limit = WHOLE_GAP
        capacity = 4 * budget
        self._ranks = np.empty(capacity, np.float32)
        self._tails = np.empty(capacity, np.int32)
        self._starts = np.empty(capacity, np.int64)
        self._patterns = np.empty((len(patterns), capacity), np.int32)
        self._ranks[:count] = ranks
        self._tails[:count] = np.arange(count)
        self._starts[:count] = 0
        self._patterns[:, :count] = patterns

    def branch(
        self, job: PricedJob, unit: int, cost: float, with_item: Array, rises: Array
    ) -> None:
        """Add a copy of each arc that also starts one task of a job, then two, and so on."""
        first = 0
        for _ in range(job.tasks):
            stop = self._count
            self._start_one(first, job.items, unit, cost, with_item, rises)
            first = stop
            if self._count > 2 * self._budget:
                first = int(np.searchsorted(self._keep_cheapest(), stop))

    def close(self, closing_costs: Array) -> tuple[Array, Array, Array, Array]:
        """Pay for the period's patterns as they are, and return the arcs' columns."""
        count = self._count
        self._ranks[:count] += closing_costs.take(self._patterns[0, :count])
        count = len(self._keep_cheapest())
        later = self._patterns[1:, :count]
        return self._ranks[:count], self._tails[:count].copy(), self._starts[:count].copy(), later

    def _start_one(
        self, first: int, items: list[int], unit: int, cost: float, with_item: Array, rises: Array
    ) -> None:
        patterns, limit = self._patterns, self._limit - cost
        old = slice(first, self._count)
        ranks = self._ranks[old] + rises[items[0]].take(patterns[0, old])
        arcs = np.flatnonzero(ranks < limit)
        ranks = ranks.take(arcs)
        arcs += first
        for delay, item in enumerate(items[1:], 1):
            ranks += rises[item].take(patterns[delay].take(arcs))
        cheap = np.flatnonzero(ranks < limit)
        arcs = arcs.take(cheap)

        new = slice(self._count, self._count + len(arcs))
        self._count = new.stop
        self._ranks[new] = ranks.take(cheap) + cost
        self._tails[new] = self._tails.take(arcs)
        self._starts[new] = self._starts.take(arcs) + unit
        for delay, running in enumerate(patterns):
            before = running.take(arcs)
            running[new] = with_item[items[delay]].take(before) if delay < len(items) else before

    def _keep_cheapest(self) -> Ints:
        """Lower the limit until the arcs under it fit the budget. Return where those were."""
        ranks = self._ranks[: self._count]
        if self._count > self._budget:
            self._limit = min(self._limit, float(np.partition(ranks, self._budget)[self._budget]))
        kept = np.flatnonzero(ranks < self._limit)
        self._count = len(kept)
        columns: list[Array] = [self._ranks, self._tails, self._starts, *self._patterns]
        for column in columns:
            column[: self._count] = column.take(kept)
        return kept


def _lay_out(
    jobs: list[PricedJob], patterns: PatternGraph, budget: int, should_stop: Callable[[], bool]
) -> Iterator[Layer]:
    """The layers of the graph, each of at most `budget` arcs. Their starts are count vectors."""
    with_item = patterns.with_item
    outlooks = np.minimum(patterns.outlook, 2).astype(np.float32)
    rises = outlooks.take(with_item) - outlooks
    closing_costs = np.minimum(patterns.reduced_cost, 2).astype(np.float32) - outlooks
    reach = 1 + max(len(job.items) for job in jobs)
    coming = np.pad(patterns.empty, (0, reach), mode="edge")
    marks = np.random.default_rng(0).integers(2**62, size=reach - 1)
    units = (2 ** _count_fields(jobs)[:-1]).tolist()

    running = coming[:reach, np.newaxis]
    node_ranks = outlooks.take(patterns.empty).sum(keepdims=True)
    paid = np.zeros(1, np.float32)
    for period in range(len(patterns.empty)):
        arcs = _Arcs(node_ranks, running, budget)
        for job, unit in zip(jobs, units, strict=True):
            if period < len(job.reduced_costs) and job.reduced_costs[period] < WHOLE_GAP:
                arcs.branch(job, unit, float(job.reduced_costs[period]), with_item, rises)
        ranks, tails, starts, later = arcs.close(closing_costs)
        if not len(ranks) or should_stop():
            return
        heads, examples = _number_alike(sum(map(np.multiply, marks, later)))
        yield Layer(tails, heads, starts, ranks - paid.take(tails))

        paid = node_ranks = np.full(len(examples), np.inf, np.float32)
        np.minimum.at(node_ranks, heads, ranks)
        running = np.full((reach, len(examples)), coming[period + reach], np.int32)
        running[:-1] = later.take(examples, axis=1)


def _number_alike(hashes: Any) -> tuple[Array, Ints]:
    """A number for each entry, which equal ones share, and the first entry that has each number."""
    # Sorting numbers is far quicker than sorting indices, so the index goes in the low bits.
    low_bits = 2 ** len(hashes).bit_length() - 1
    ordered = np.sort(hashes & ~low_bits | np.arange(len(hashes)))
    entries = ordered & low_bits
    is_first = np.ones(len(hashes), dtype=bool)
    is_first[1:] = np.diff(ordered - entries) != 0
    numbers = np.empty(len(hashes), np.int32)
    numbers[entries] = np.cumsum(is_first, dtype=np.int32) - 1
    return numbers, entries[is_first]


# From paths to schedules

TEMPERATURES = (0.05, 0.035, 0.02, 0.01, 0.005)
EVALUATIONS = 10  # of the smoothed dual, at each temperature
WORKING_TEMPERATURES = 8  # the multipliers are tuned on the paths this near the shortest
PROXIMAL_WEIGHT = 0.2
FAR = 1000.0  # the distance where there is no path
MIXER = -0x61C8864680B583EB  # spreads a number over all the bits of a hash


class _Graph:
    """Paths that may start a job twice or never, and the Lagrangian dual of forbidding that.

    Args:
        jobs: The jobs, from the one whose place matters most.
        layers: One for each period, as `_lay_out` gives them.
    """

    lowest: Floats | None = None
    highest: Floats | None = None

    def __init__(self, jobs: list[PricedJob], layers: list[Layer]) -> None:
        self._tasks = np.array([job.tasks for job in jobs])
        self._multipliers = np.zeros(len(jobs))

        # From here on, an arc's starts are a row of `_sets`, which has a count for each job.
        vectors = np.concatenate([np.zeros(1, np.int64), *(layer.starts for layer in layers)])
        rows, examples = _number_alike(vectors * MIXER)
        fields = _count_fields(jobs)
        counts = vectors[examples, np.newaxis] % 2 ** fields[1:] >> fields[:-1]
        self._sets = counts.astype(np.float32)
        by_layer = np.split(rows[1:], np.cumsum([len(layer.starts) for layer in layers]))
        self._layers = [
            layer._replace(starts=own) for layer, own in zip(layers, by_layer, strict=False)
        ]

    def best_starts(self, budget: int, should_stop: Callable[[], bool]) -> list[list[int]]:
        """Tune the multipliers, split the nodes within a budget, and take the shortest path."""
        if self._layers:
            maximise_dual(self, self._multipliers, TEMPERATURES, 1, EVALUATIONS, should_stop)
        for job in range(len(self._tasks)):
            if not self._layers or should_stop():
                return []
            layers = self._split_by(job)
            self._layers = _within(layers, self._costs(layers, self._multipliers), budget=budget)
        if not self._layers:
            return []
        starting = self._sets[_shortest_path(self._layers)].astype(np.int64)
        return [np.arange(len(counts)).repeat(counts).tolist() for counts in starting.T]

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The soft minimum over the paths that are nearly the shortest at these multipliers."""
        margin = WORKING_TEMPERATURES * temperature
        near = _within(self._layers, self._costs(self._layers, prices), margin=margin)
        costs = self._costs(near, prices)
        to_go = _distances_to_end(near, costs)
        odds = [
            np.exp((before[layer.tails] - after[layer.heads] - own) / temperature, dtype=float)
            for layer, own, before, after in zip(near, costs, to_go, to_go[1:], strict=False)
        ]

        @np.errstate(all="ignore")
        def function(multipliers: Floats) -> ValueAndGradient:
            change = multipliers - prices
            boosts = np.exp(self._sets @ (change / temperature).astype(np.float32), dtype=float)
            weights = [own * boosts.take(arcs.starts) for arcs, own in zip(near, odds, strict=True)]
            total, shares = _path_shares(near, weights, len(boosts))
            if not 0 < total < math.inf:  # a step so long that it is of no use
                return ValueAndGradient(-math.inf, np.zeros_like(prices))
            value = float(to_go[0][0] + change @ self._tasks) - temperature * math.log(total)
            return ValueAndGradient(value, self._tasks - shares.astype(np.float32) @ self._sets)

        return Smoothed(function, proximal_weight=PROXIMAL_WEIGHT)

    def prove(self, prices: Floats) -> bool:
        """Adopt multipliers, and prune by them. Return whether any path is left."""
        self._multipliers = prices
        self._layers = _within(self._layers, self._costs(self._layers, prices))
        return bool(self._layers)

    def _costs(self, layers: list[Layer], multipliers: Floats) -> list[Array]:
        """The arcs' costs with the multipliers, which cancel on a path that is a schedule."""
        by_set = self._sets @ multipliers.astype(np.float32)
        costs = [layer.costs - by_set.take(layer.starts) for layer in layers]
        costs[0] += float(multipliers @ self._tasks)
        return costs

    def _split_by(self, job: int) -> list[Layer]:
        """The layers with a copy of each node for each number of the job's tasks that are done."""
        tasks = int(self._tasks[job])
        by_set = self._sets[:, job].astype(np.int32)
        last = len(self._layers) - 1
        layers = []
        for period, layer in enumerate(self._layers):
            copies = []
            for before in range(tasks + 1 if period else 1):
                after = before + by_set.take(layer.starts)
                arcs = np.flatnonzero(after == tasks if period == last else after <= tasks)
                copy = layer.only(arcs)
                copy.tails[:] = copy.tails * (tasks + 1) + before
                copy.heads[:] = copy.heads * (tasks + 1) + after.take(arcs)
                copies.append(copy)
            layers.append(Layer._make(map(np.concatenate, zip(*copies, strict=True))))
        return layers


# Paths through layers


def _least_by_node(nodes: Array, values: Array, count: int) -> Array:
    least = np.full(count, FAR, np.float32)
    np.minimum.at(least, nodes, values)
    return least


def _distances_to_end(layers: list[Layer], costs: list[Array]) -> list[Array]:
    """The shortest path from each node, before each layer and after the last."""
    arriving = [0, *(int(layer.heads.max(initial=0)) for layer in layers)]
    distances = [np.zeros(1 + arriving.pop(), np.float32)]
    for layer, own in zip(layers[::-1], costs[::-1], strict=True):
        lengths = own + distances[-1].take(layer.heads)
        count = 1 + int(layer.tails.max(initial=arriving.pop()))
        distances.append(_least_by_node(layer.tails, lengths, count))
    return distances[::-1]


def _within(
    layers: list[Layer], costs: list[Array], *, margin: float | None = None, budget: int = 2**31
) -> list[Layer]:
    """The arcs of the paths that are short enough, or no layers if there are none.

    Args:
        layers: The graph.
        costs: Those of each layer's arcs.
        margin: By how much a path may be longer than the shortest. None admits the whole gap.
        budget: The most arcs in a layer.
    """
    to_go = _distances_to_end(layers, costs)
    limit = WHOLE_GAP if margin is None else float(to_go[0][0]) + margin
    reached, numbers = np.zeros(1, np.float32), np.zeros(1, np.int32)
    kept_layers = []
    for layer, own, after in zip(layers, costs, to_go[1:], strict=True):
        lengths = own + reached.take(layer.tails)
        through = lengths + after.take(layer.heads)
        arcs = np.flatnonzero(through < limit)
        if len(arcs) > budget:
            arcs = arcs[np.argpartition(through.take(arcs), budget)[:budget]]
        if not len(arcs):
            return []
        kept = layer.only(arcs)
        reached = _least_by_node(kept.heads, lengths.take(arcs), len(after))
        # The nodes that are left are numbered afresh.
        tails = numbers.take(kept.tails)
        numbers = np.cumsum(reached < FAR, dtype=np.int32) - 1
        kept_layers.append(kept._replace(tails=tails, heads=numbers.take(kept.heads)))
    return kept_layers


def _shortest_path(layers: list[Layer]) -> list[int]:
    """The starts of each of its arcs."""
    to_go = _distances_to_end(layers, [layer.costs for layer in layers])
    node, path = 0, []
    for layer, after in zip(layers, to_go[1:], strict=True):
        leaving = layer.only(np.flatnonzero(layer.tails == node))
        arc = np.argmin(leaving.costs + after.take(leaving.heads))
        node = leaving.heads[arc]
        path.append(int(leaving.starts[arc]))
    return path


def _path_shares(layers: list[Layer], weights: list[Floats], sets: int) -> tuple[float, Floats]:
    """The sum over all paths of their arcs' product, and how often a path then starts each set."""
    reaching: Array = np.ones(1)
    flows, counts = [], []
    for layer, own in zip(layers, weights, strict=True):
        counts.append(len(reaching))
        flows.append(own * reaching.take(layer.tails))
        reaching = np.bincount(layer.heads, flows[-1])
    total = float(reaching.sum())
    leaving: Array = np.ones_like(reaching) / total
    shares = np.zeros(sets)
    for layer, own in zip(layers[::-1], weights[::-1], strict=True):
        onward = leaving.take(layer.heads)
        np.add.at(shares, layer.starts, flows.pop() * onward)
        leaving = np.bincount(layer.tails, own * onward, counts.pop())
    return total, shares
