"""The loop of Fig. 2, cut into steps so that it can hand back to Python between any two of them."""

from typing import NamedTuple

import numpy as np

from ..jit import inline, kernel, routine
from ..rng import Stream, below
from .ant import PATH, WAY, Ant, book, copy
from .construction import Taste, visit
from .cost import Cost, price, search_rank, true_rank
from .graph import DURATION, FIRST_PATH, FIRST_WAY, Floats, Graph, Ints, Rules
from .pheromone import Trails, reward
from .precedence import set_out
from .two_opt import exchange

# The plans kept: the iteration's and the run's least by cost, and the best feasible one.
OF_ITERATION, OF_RUN, FEASIBLE = range(3)
# The columns of Records.marks, after the three of a rank.
OFC, CUT, EVALUATION = range(3, 6)
# The entries of Records.counts. The first three start again with each iteration.
VISITED, ANTS, PAIRS, EVALUATIONS = range(4)


class Budget(NamedTuple):
    ants: int
    pairs: int  # for local search in each iteration
    evaluations: int
    stagnation: int  # evaluations without a lower cost


class Records(NamedTuple):
    plans: Ints
    marks: Floats  # infinite until the plan exists
    counts: Ints


def new_records(jobs: int) -> Records:
    return Records(np.zeros((3, jobs, 2), np.int64), np.full((3, 6), np.inf), np.zeros(4, np.int64))


@kernel
def advance(
    graph: Graph,
    rules: Rules,
    trails: Trails,
    taste: Taste,
    budget: Budget,
    stream: Stream,
    ant: Ant,
    records: Records,
    work: int,
) -> bool:
    """Take steps until about `work` array entries have been touched. False once the budget is spent."""
    counts, jobs = records.counts, len(ant.plan)
    while work > 0:
        stagnant = counts[EVALUATIONS] - records.marks[OF_RUN, EVALUATION] >= budget.stagnation
        if counts[EVALUATIONS] >= budget.evaluations or stagnant:
            return False
        if counts[ANTS] < budget.ants:
            if counts[VISITED] == 0:
                copy(rules.limits, ant.spare)
                set_out(graph, ant.plan, ant.bounds, rules.limits.shape[1])
            if counts[VISITED] < jobs:
                job = _next_job(stream, ant.order, counts[VISITED])
                visit(graph, rules, trails, taste, stream, ant, job)
                counts[VISITED] += 1
                work -= _effort(graph.jobs, graph.modes, job)
            if counts[VISITED] == jobs:
                _record(
                    rules.cut_first, records, ant.plan, price(graph, rules, ant.plan, ant.spare)
                )
                counts[VISITED] = 0
                counts[ANTS] += 1
                work -= ant.spare.size + jobs
        elif counts[PAIRS] < budget.pairs:
            if counts[PAIRS] == 0:
                copy(rules.limits, ant.spare)
                copy(records.plans[OF_ITERATION], ant.plan)
                for job in range(jobs):
                    book(graph, ant.spare, ant.plan[job, WAY], ant.plan[job, PATH], 1.0)
            one = below(stream, jobs)
            other = (one + 1 + below(stream, jobs - 1)) % jobs
            if exchange(graph, ant, one, other):
                cost = price(graph, rules, ant.plan, ant.spare)
                if not (
                    cost.keeps_direct_rules and _record(rules.cut_first, records, ant.plan, cost)
                ):
                    exchange(graph, ant, one, other)
            counts[PAIRS] += 1
            work -= ant.spare.size + jobs
        else:
            reward(graph, trails, records.plans[OF_ITERATION], records.marks[OF_ITERATION, OFC])
            records.marks[OF_ITERATION, 0] = np.inf
            counts[ANTS] = counts[PAIRS] = 0
            work -= len(trails.paths)
    return True


@inline
def _next_job(stream: Stream, order: Ints, visited: int) -> int:
    """The chapter gives no order. A random one for each ant reproduces its tables."""
    drawn = visited + below(stream, len(order) - visited)
    order[visited], order[drawn] = order[drawn], order[visited]
    return int(order[visited])


@inline
def _effort(jobs: Ints, modes: Ints, job: int) -> int:
    mode = jobs[job, FIRST_WAY]
    paths = modes[jobs[job + 1, FIRST_WAY], FIRST_PATH] - modes[mode, FIRST_PATH]
    return int((paths + 1) * (modes[mode, DURATION] + 4))


@routine
def _record(cut_first: bool, records: Records, plan: Ints, cost: Cost) -> bool:
    """Count an evaluation, keep the plan wherever it is the best, and tell whether it is the iteration's."""
    records.counts[EVALUATIONS] += 1
    for kept in range(FEASIBLE + cost.feasible):
        rank = true_rank(cut_first, cost) if kept == FEASIBLE else search_rank(cut_first, cost)
        marks = records.marks[kept]
        if rank < (marks[0], marks[1], marks[2]):
            marks[0], marks[1], marks[2] = rank
            marks[OFC], marks[CUT], marks[EVALUATION] = (
                cost.ofc,
                cost.cut,
                records.counts[EVALUATIONS],
            )
            copy(plan, records.plans[kept])
    return bool(records.marks[OF_ITERATION, EVALUATION] == records.counts[EVALUATIONS])
