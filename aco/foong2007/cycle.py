"""The main loop of ant colony optimisation, as in Fig. 2 of the paper.

In each iteration the ants build their schedules, local search works on the best of them, and that
one is rewarded. The loop is cut into small steps with all its state in arrays, so that it can
return to Python between any two steps, and the result does not depend on where it does.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models.native.jit import inline, kernel, routine
from ...models.native.structs import Ints, Table, blank_table
from ..rng import Stream, below
from .ant import Ant, Choice, change_slack, copy_choices, reset_slack
from .choice import Exponents
from .construction import visit
from .cost import Cost, Rank, cost_of, feasible_rank, penalised_rank
from .graph import Graph, Rules
from .pheromone import Trails, update_trails
from .precedence import reset_windows
from .two_opt import exchange_starts


@dataclass
class Score:
    """A schedule's rank and cost, and the evaluation that found it, which is 0 until one has."""

    rank_penalty: float
    rank_cut: float
    rank_value: float
    ofc: float
    cut: float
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
    choices: Table[Choice]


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
    return Best(score, blank_table(Choice, jobs))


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
    jobs = len(ant.choices)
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
                cost = cost_of(graph, rules, ant.choices, ant.slack)
                _record(history, rules.cut_first, ant.choices, cost)
                done.visited = 0
                done.ants += 1
                work -= work_of_evaluation
        elif done.exchanges < budget.exchanges:
            if done.exchanges == 0:
                _restore(graph, rules, ant, history.iteration_best.choices)
            _try_exchange(graph, rules, rng, ant, history)
            done.exchanges += 1
            work -= work_of_evaluation
        else:
            score = history.iteration_best.score[0]
            update_trails(graph, trails, history.iteration_best.choices, score.ofc)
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
def _restore(graph: Graph, rules: Rules, ant: Ant, choices: Table[Choice]) -> None:
    """Make a kept schedule the ant's."""
    copy_choices(choices, ant.choices)
    reset_slack(rules.limits, ant.slack)
    for job in range(len(choices)):
        change_slack(graph, ant.slack, choices[job].mode, choices[job].path, -1.0)


@inline
def _try_exchange(graph: Graph, rules: Rules, rng: Stream, ant: Ant, history: History) -> None:
    """Exchange the starts of two random jobs, and undo that unless it lowers the cost."""
    jobs = len(ant.choices)
    one = below(rng, jobs)
    other = (one + 1 + below(rng, jobs - 1)) % jobs
    if not exchange_starts(graph, ant.choices, ant.slack, one, other):
        return
    cost = cost_of(graph, rules, ant.choices, ant.slack)
    if cost.keeps_direct_rules and _record(history, rules.cut_first, ant.choices, cost):
        return
    exchange_starts(graph, ant.choices, ant.slack, one, other)


@routine
def _record(history: History, cut_first: bool, choices: Table[Choice], cost: Cost) -> bool:
    """Count an evaluation, and keep the schedule wherever it is the best.

    Returns:
        Whether it is the best of its iteration.
    """
    history.counters[0].evaluations += 1
    evaluation = history.counters[0].evaluations
    if cost.feasible:
        _offer(history.best_feasible, choices, cost, feasible_rank(cut_first, cost), evaluation)
    rank = penalised_rank(cut_first, cost)
    _offer(history.run_best, choices, cost, rank, evaluation)
    return _offer(history.iteration_best, choices, cost, rank, evaluation)


@inline
def _offer(best: Best, choices: Table[Choice], cost: Cost, rank: Rank, evaluation: int) -> bool:
    """Replace a best schedule if this one ranks before it, and tell whether it did."""
    score = best.score[0]
    if not rank < Rank(score.rank_penalty, score.rank_cut, score.rank_value):
        return False
    score.rank_penalty, score.rank_cut, score.rank_value = rank
    score.ofc = cost.ofc
    score.cut = cost.cut
    score.evaluation = evaluation
    copy_choices(choices, best.choices)
    return True
