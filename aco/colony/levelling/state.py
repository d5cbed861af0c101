"""One ant's working memory. Threads each have their own, and share only tables and trails."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...rng import Stream
from ...structs import Flags, Floats, Ints, Table, blank_table, column, padded_zeros
from ..protocol import Outcome, Rank
from .tables import PackedProblem

LONGEST_MOVE = 8  # in jobs
LIFTED = -1  # the mode of a job that is not in the schedule


@dataclass
class Position:
    """Where a job is."""

    mode: int
    start: int


@dataclass
class Change:
    """One job's part in a move."""

    job: int
    new_mode: int
    new_start: int
    old_mode: int
    old_start: int


@dataclass
class Totals:
    """The running sums of a schedule."""

    level: float  # the periods' costs, measured from the centre
    penalty: float  # the excess, weighted by row
    excess: float  # over the limits of rows and the gaps of precedences
    cut: float
    moves: float
    energy: float  # size times duration, over all jobs
    centre: float  # the reserve that counts as a surplus of 0


@dataclass
class Terms:
    """How an ant weighs the totals against each other."""

    level_offset: float  # turns squares about the centre into squares of the reserves
    free_cut: float  # the cut up to this costs nothing
    free_moves: float
    cut_price: float
    move_price: float
    repair_from: float  # the step after which feasibility matters more than cost


@dataclass
class BestSeen:
    """The rank of the best feasible schedule of an ant's search."""

    moves: float
    cut: float
    cost: float  # infinite until there is one
    step: int  # at which it was found
    changed_count: int  # how many jobs have changed since


class Ant(NamedTuple):
    """A schedule, all that is kept up to date with it, and room for scratch work."""

    plan: Table[Position]
    surplus: Floats  # each period's reserve less the centre
    slack: Floats  # each row's limit less its use, by period
    weights: Floats  # the penalty for a unit of excess in each row; the last is for precedences
    totals: Totals
    saved: Totals  # from before the move
    terms: Terms
    move: Table[Change]
    best: BestSeen
    best_plan: Table[Position]
    changed: Ints  # the jobs in which the plan may differ from the best plan
    is_changed: Flags
    start_costs: Floats
    period_costs: Floats
    rng: Stream


def new_ant(packed: PackedProblem) -> Ant:
    """The memory for one ant. It must be cleared before each use."""
    jobs = len(packed.order)
    rows, periods = packed.limits.shape
    return Ant(
        plan=blank_table(Position, jobs),
        surplus=padded_zeros(periods),
        slack=padded_zeros(rows * periods).reshape(rows, periods),
        weights=padded_zeros(rows + 1),
        totals=blank_table(Totals, 1)[0],
        saved=blank_table(Totals, 1)[0],
        terms=blank_table(Terms, 1)[0],
        move=blank_table(Change, LONGEST_MOVE),
        best=blank_table(BestSeen, 1)[0],
        best_plan=blank_table(Position, jobs),
        changed=padded_zeros(jobs, np.int64),
        is_changed=padded_zeros(jobs, np.bool_),
        start_costs=padded_zeros(periods + 1),
        period_costs=padded_zeros(periods + 1),
        rng=padded_zeros(8, np.uint64),
    )


def clear(ant: Ant, packed: PackedProblem, centre: float) -> None:
    """Empty the ant's schedule, and forget its best."""
    column(ant.plan, "mode")[:] = LIFTED
    np.subtract(packed.full_reserve, centre, out=ant.surplus)
    ant.slack[:] = packed.limits
    totals = ant.totals
    totals.level = totals.penalty = totals.cut = totals.moves = totals.energy = 0.0
    totals.excess = -np.minimum(packed.limits, 0).sum()
    totals.centre = centre
    ant.terms.repair_from = math.inf
    ant.best.moves = ant.best.cut = ant.best.cost = math.inf
    ant.best.step = 0
    ant.best.changed_count = 0
    ant.is_changed[:] = False


def outcome_of(ant: Ant, packed: PackedProblem, evaluations: int) -> Outcome:
    """The best feasible schedule of the ant's search or, failing that, where it ended."""
    best, totals = ant.best, ant.totals
    if math.isfinite(best.cost):
        plan = ant.best_plan
        rank = Rank(0.0, best.moves, best.cut, best.cost)
    else:
        plan = ant.plan
        rank = Rank(totals.excess, totals.moves, totals.cut, totals.level)
    modes = column(plan, "mode").copy()
    placements = column(packed.tables.modes, "offset")[modes] + column(plan, "start")
    rank = Rank(*map(float, rank))
    return Outcome(rank, modes, placements, evaluations, 1 + int(best.step), ant.weights.copy())
