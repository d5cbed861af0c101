"""The main loop of ant colony optimisation, as in Fig. 2 of the paper.

In each iteration the ants build their schedules, local search works on the best of them, and that
one is rewarded. The loop is cut into small steps with all its state in arrays, so that it can
return to Python between any two steps, and the result does not depend on where it does.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...models import Case, Unit
from ...models.integer.problem import DEFERRED, MW_ROW, Placement, Plan, Problem
from ...models.native.jit import compiling, inline, kernel, routine
from ...models.native.rng import Stream, below, new_stream
from ...models.native.structs import Floats, Ints, Table, blank_table, column
from ...models.translation import to_problem
from .construction import NO_EDGE, Exponents, precedence_violation, reset_windows, visit
from .graph import (
    LOAD,
    NO_MODE,
    RESOURCE,
    Ant,
    Graph,
    PlacementRecord,
    Rules,
    Shape,
    Trails,
    build_graph,
    build_rules,
    change_slack,
    copy_placements,
    new_ant,
    new_trails,
    reset_slack,
    update_trails,
)

# Eqs. 27, 40, 43 and 45: the objective function cost (OFC) of a trial schedule.
#
# It is a penalty function. The objective is multiplied by (violation + 1) for each kind of rule,
# and by (lost work + 1), so a feasible schedule's cost is its true objective.

# In steps. A base objective of 0 would hide every violation, and Eq. 18 would divide by it.
LEAST_BASE = 1e-3


class Cost(NamedTuple):
    """The cost of a trial schedule, and its factors."""

    ofc: float
    base: float  # the objective without its factor of lost work, in steps, to be minimised
    lost_work: float
    penalty: float  # the product of the (violation + 1) factors
    feasible: bool
    keeps_direct_rules: bool


class Rank(NamedTuple):
    """Schedules are compared on these fields in turn, and the least is the best."""

    penalty: float
    lost_work: float
    value: float


@routine
def cost_of(graph: Graph, rules: Rules, placements: Table[PlacementRecord], slack: Floats) -> Cost:
    """Score a complete schedule, given the slack that it leaves."""
    load_violation = 0.0
    resource_violation = 0.0
    direct_violation = float(precedence_violation(graph, placements))
    for row in range(len(slack)):
        shortfall = 0.0
        for left in slack[row]:
            shortfall += max(-left, 0.0)
        shortfall *= rules.steps[row]
        if rules.kinds[row] == LOAD:
            load_violation += shortfall
        elif rules.kinds[row] == RESOURCE:
            resource_violation += shortfall
        else:
            direct_violation += shortfall

    lost_work = 0
    for job in range(len(placements)):
        lost_work += graph.jobs[job].duration
        if placements[job].mode != NO_MODE:
            lost_work -= graph.modes[placements[job].mode].duration

    base = _base(rules, slack[MW_ROW])
    penalty = (load_violation + 1) * (resource_violation + 1) * (direct_violation + 1)
    ofc = max(base, LEAST_BASE) * rules.scale * penalty * (lost_work + 1)
    feasible = load_violation + resource_violation + direct_violation == 0
    return Cost(ofc, base, float(lost_work), penalty, feasible, direct_violation == 0)


@inline
def _base(rules: Rules, mw_slack: Floats) -> float:
    """How far from level the reserves are, by the problem's objective."""
    periods = len(mw_slack)
    required = rules.required_reserve

    if rules.base == Shape.SQUARES:
        squares = 0.0
        for period in range(periods):
            reserve = mw_slack[period] + required[period]
            squares += reserve * reserve
        return squares

    if rules.base == Shape.DEVIATION:
        total = 0.0
        for period in range(periods):
            total += mw_slack[period] + required[period]
        mean = total / periods
        deviation = 0.0
        for period in range(periods):
            deviation += abs(mw_slack[period] + required[period] - mean)
        return deviation

    # The paper only minimises, so this is what the outages take from the least reserve, plus 1.
    least = least_with_nothing_out = float("inf")
    for period in range(periods):
        least = min(least, mw_slack[period] + required[period])
        full_reserve = rules.limits[MW_ROW, period] + required[period]
        least_with_nothing_out = min(least_with_nothing_out, full_reserve)
    return least_with_nothing_out - least + 1


@inline
def penalised_rank(lost_work_first: bool, cost: Cost) -> Rank:
    """The order that guides the search. No product can put the lost work first, but a rank can."""
    if lost_work_first:
        return Rank(cost.penalty, cost.lost_work, cost.ofc)
    return Rank(0.0, 0.0, cost.ofc)


@inline
def feasible_rank(lost_work_first: bool, cost: Cost) -> Rank:
    """The case's own order among feasible schedules."""
    if lost_work_first:
        return Rank(0.0, cost.lost_work, cost.base)
    return Rank(0.0, 0.0, cost.base * (cost.lost_work + 1))


# PPMSO-2-opt (section 3.2.4): local search whose move exchanges the starts of two jobs.

MOST_EXCHANGES = 1_000  # on a large fleet, trying every pair would take the whole budget


def exchanges_to_try(jobs: int) -> int:
    """How many random pairs are drawn in one iteration."""
    pairs = jobs * (jobs - 1) // 2
    return min(pairs, MOST_EXCHANGES)


@routine
def exchange_starts(
    graph: Graph, placements: Table[PlacementRecord], slack: Floats, one: int, other: int
) -> bool:
    """Exchange the starts of two jobs. A second call undoes the first.

    Returns:
        Whether it was done, which needs two different starts that are each open to the other job.
    """
    first, second = placements[one], placements[other]
    if first.mode == NO_MODE or second.mode == NO_MODE:
        return False
    first_path = _path_starting_at(graph, first.mode, graph.starts[second.path])
    second_path = _path_starting_at(graph, second.mode, graph.starts[first.path])
    if first_path == NO_EDGE or second_path == NO_EDGE or first_path == first.path:
        return False
    for job, new_path in ((one, first_path), (other, second_path)):
        placement = placements[job]
        change_slack(graph, slack, placement.mode, placement.path, 1.0)
        change_slack(graph, slack, placement.mode, new_path, -1.0)
        placement.path = new_path
    return True


@inline
def _path_starting_at(graph: Graph, mode: int, start: int) -> int:
    for path in range(graph.modes[mode].first_path, graph.modes[mode].end_path):
        if graph.starts[path] == start:
            return path
    return NO_EDGE


# The main loop


@dataclass
class Score:
    """A schedule's rank and cost, and the evaluation that found it, which is 0 until one has."""

    rank_penalty: float
    rank_lost_work: float
    rank_value: float
    ofc: float
    lost_work: float
    evaluation: int


@dataclass
class Counters:
    """How far a run has come."""

    visited: int  # jobs, by the current ant
    ants: int  # in this iteration
    exchanges: int  # in this iteration
    evaluations: int


class Budget(NamedTuple):
    """The size of an iteration, and when to stop."""

    ants: int
    exchanges: int  # tried by local search in each iteration
    evaluations: int
    stagnation: int  # evaluations without a lower cost


class Best(NamedTuple):
    """The best schedule so far by some rank."""

    score: Table[Score]  # a single row
    placements: Table[PlacementRecord]


class History(NamedTuple):
    """What a run has done and found."""

    counters: Table[Counters]  # a single row
    iteration_best: Best  # by penalised cost
    run_best: Best  # by penalised cost
    best_feasible: Best


def new_history(jobs: int) -> History:
    """The history of a run that has not begun."""
    return History(blank_table(Counters, 1), _no_best(jobs), _no_best(jobs), _no_best(jobs))


def _no_best(jobs: int) -> Best:
    """A best schedule that any other will replace."""
    score = blank_table(Score, 1)
    score[0].rank_penalty = np.inf
    return Best(score, blank_table(PlacementRecord, jobs))


@kernel
def advance(
    graph: Graph,
    rules: Rules,
    trails: Trails,
    exponents: Exponents,
    budget: Budget,
    rng: Stream,
    ant: Ant,
    history: History,
    work: int,
) -> bool:
    """Take steps until about `work` array entries have been touched.

    Returns:
        Whether the budget allows more steps.
    """
    done = history.counters[0]
    jobs = len(ant.placements)
    work_of_evaluation = ant.slack.size + jobs
    while work > 0:
        since_improvement = done.evaluations - history.run_best.score[0].evaluation
        if done.evaluations >= budget.evaluations or since_improvement >= budget.stagnation:
            return False

        if done.ants < budget.ants:
            if done.visited == 0:
                reset_slack(rules.limits, ant.slack)
                reset_windows(graph, ant)
            if done.visited < jobs:
                job = _draw_next_job(rng, ant.order, done.visited)
                visit(graph, rules, trails, exponents, rng, ant, job)
                done.visited += 1
                work -= _work_of_visit(graph, job)
            if done.visited == jobs:
                cost = cost_of(graph, rules, ant.placements, ant.slack)
                _record(history, rules.lost_work_first, ant.placements, cost)
                done.visited = 0
                done.ants += 1
                work -= work_of_evaluation
        elif done.exchanges < budget.exchanges:
            if done.exchanges == 0:
                _restore(graph, rules, ant, history.iteration_best.placements)
            _try_exchange(graph, rules, rng, ant, history)
            done.exchanges += 1
            work -= work_of_evaluation
        else:
            score = history.iteration_best.score[0]
            update_trails(graph, trails, history.iteration_best.placements, score.ofc)
            score.rank_penalty = np.inf  # the next iteration's first ant replaces it
            done.ants = 0
            done.exchanges = 0
            work -= len(trails.paths)
    return True


@inline
def _draw_next_job(rng: Stream, order: Ints, visited: int) -> int:
    """One step of a Fisher-Yates shuffle. The paper gives no order; a random one fits its means."""
    drawn = visited + below(rng, len(order) - visited)
    order[visited], order[drawn] = order[drawn], order[visited]
    return int(order[visited])


@inline
def _work_of_visit(graph: Graph, job: int) -> int:
    """Roughly how many array entries a visit touches."""
    first_mode, end_mode = graph.jobs[job].first_mode, graph.jobs[job].end_mode
    if first_mode == end_mode:
        return 1
    longest, shortest = graph.modes[first_mode], graph.modes[end_mode - 1]
    paths = shortest.end_path - longest.first_path
    return (paths + 1) * (longest.duration + 4)


@inline
def _restore(graph: Graph, rules: Rules, ant: Ant, placements: Table[PlacementRecord]) -> None:
    """Make a kept schedule the ant's."""
    copy_placements(placements, ant.placements)
    reset_slack(rules.limits, ant.slack)
    for job in range(len(placements)):
        change_slack(graph, ant.slack, placements[job].mode, placements[job].path, -1.0)


@inline
def _try_exchange(graph: Graph, rules: Rules, rng: Stream, ant: Ant, history: History) -> None:
    """Exchange the starts of two random jobs, and undo that unless it lowers the cost."""
    jobs = len(ant.placements)
    one = below(rng, jobs)
    other = (one + 1 + below(rng, jobs - 1)) % jobs
    if not exchange_starts(graph, ant.placements, ant.slack, one, other):
        return
    cost = cost_of(graph, rules, ant.placements, ant.slack)
    if cost.keeps_direct_rules and _record(history, rules.lost_work_first, ant.placements, cost):
        return
    exchange_starts(graph, ant.placements, ant.slack, one, other)


@routine
def _record(
    history: History, lost_work_first: bool, placements: Table[PlacementRecord], cost: Cost
) -> bool:
    """Count an evaluation, and keep the schedule wherever it is the best.

    Returns:
        Whether it is the best of its iteration.
    """
    history.counters[0].evaluations += 1
    evaluation = history.counters[0].evaluations
    if cost.feasible:
        _offer(
            history.best_feasible,
            placements,
            cost,
            feasible_rank(lost_work_first, cost),
            evaluation,
        )
    rank = penalised_rank(lost_work_first, cost)
    _offer(history.run_best, placements, cost, rank, evaluation)
    return _offer(history.iteration_best, placements, cost, rank, evaluation)


@inline
def _offer(
    best: Best, placements: Table[PlacementRecord], cost: Cost, rank: Rank, evaluation: int
) -> bool:
    """Replace a best schedule if this one ranks before it, and tell whether it did."""
    score = best.score[0]
    if not rank < Rank(score.rank_penalty, score.rank_lost_work, score.rank_value):
        return False
    score.rank_penalty, score.rank_lost_work, score.rank_value = rank
    score.ofc = cost.ofc
    score.lost_work = cost.lost_work
    score.evaluation = evaluation
    copy_placements(placements, best.placements)
    return True


# One run of a colony: the arrays of the compiled loop, and what Python reads from them.

BATCH_WORK = 2_000_000  # array entries touched, which takes a few milliseconds
ABOVE_ANY_BOUND = 1e150  # so that MMAS's first update leaves every trail at its upper bound


class ColonyRun:
    """A colony at work on one problem.

    Args:
        problem: The problem, with one task to each job.
        settings: A value for each parameter. With `p_best` the colony is MMAS, and otherwise EAS.
        seed: The seed of its random numbers.
    """

    def __init__(self, problem: Problem, settings: Mapping[str, Any], seed: int) -> None:
        self._graph = build_graph(problem)
        self._rules = build_rules(problem)
        self.trails = new_trails(
            problem,
            self._graph,
            rho=settings["rho"],
            q=settings["q"],
            tau0=settings.get("tau0", ABOVE_ANY_BOUND),
            p_best=settings.get("p_best"),
        )
        self._exponents = Exponents(settings["alpha"], settings["beta"])
        self._budget = Budget(
            ants=settings["ants"],
            exchanges=exchanges_to_try(len(problem.jobs)) if settings["local_search"] else 0,
            evaluations=settings["evaluations"],
            stagnation=settings["stagnation"] or settings["evaluations"],
        )
        self._rng = new_stream(seed)
        self._ant = new_ant(self._graph, self._rules)
        self._history = new_history(len(problem.jobs))

    def advance(self, work: int = BATCH_WORK) -> bool:
        """Search a little further. False once the evaluations are spent or the cost stagnates."""
        return advance(
            self._graph,
            self._rules,
            self.trails,
            self._exponents,
            self._budget,
            self._rng,
            self._ant,
            self._history,
            work,
        )

    @property
    def found_at(self) -> int:
        """The evaluation that gave the best feasible plan, or 0 if there is none."""
        return int(self._history.best_feasible.score[0].evaluation)

    def best_plan(self) -> Plan:
        """The best feasible plan. Ask only once `found_at` is above 0."""
        placements = self._history.best_feasible.placements
        modes = column(placements, "mode").tolist()
        paths = column(placements, "path").tolist()
        durations = column(self._graph.modes, "duration")
        plan = []
        for mode, path in zip(modes, paths, strict=True):
            if mode == NO_MODE:
                plan.append(DEFERRED)
            else:
                plan.append(Placement(int(durations[mode]), int(self._graph.starts[path])))
        return plan

    def statistics(self) -> dict[str, float]:
        """Counts of evaluations, and the least penalised cost, which is what the paper reports."""
        evaluations = float(self._history.counters[0].evaluations)
        statistics = {"evaluations": evaluations}
        if self.found_at:
            statistics["evaluations_to_best"] = self.found_at
        if evaluations:
            least = self._history.run_best.score[0]
            statistics["ofc"] = float(least.ofc)
            statistics["ofc_cut"] = float(least.lost_work)
            statistics["evaluations_to_ofc"] = float(least.evaluation)
        return statistics


def compile_loop(settings: Mapping[str, Any]) -> None:
    """Compile the loop, or load it from the cache, by starting it on a case with no tasks."""
    empty = to_problem(Case("empty", (Unit("unit", Fraction(1)),), (), (Fraction(0),)))
    with compiling(advance):
        ColonyRun(empty, settings, seed=0).advance(work=0)
