"""One ant's working memory. Threads each have their own, and share only tables and trails."""

from dataclasses import dataclass

import numpy as np

from ....models.native.blocks import WIDTH
from ....models.native.bundle import Bundle
from ....models.native.structs import Flags, Floats, Ints, Table, blank_table, padded_zeros
from ...rng import Stream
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
    guidance: float  # what the trails and the smoothing add; only its changes mean anything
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
    chain_share: float  # of the steps
    shift_share: float
    active_count: int  # how many jobs may move
    guided_above: float  # the temperature at which the guidance ends
    smoothing: float  # the power of the temperature with which the stiffness grows
    trail_weight: float  # of a placement's appeal
    jump_share: float  # the weight of the squared jumps, as a share of the stiffness
    jump_weight: float  # of the squared jumps, at the present temperature


@dataclass
class BestSeen:
    """The rank of the best feasible schedule of an ant's search."""

    moves: float
    cut: float
    cost: float  # infinite until there is one
    step: int  # at which it was found
    changed_count: int  # how many jobs have changed since


@dataclass(frozen=True)
class Ant(Bundle):
    """A schedule, all that is kept up to date with it, and room for scratch work."""

    plan: Table[Position]
    kept: Table[Position]  # what a construction begins from
    active: Ints  # the jobs that may move, ascending
    surplus: Floats  # each period's reserve less the centre
    potential: Floats  # at the start of each period, for screening moves under a sum of squares
    slack: Floats  # each row's limit less its use, by period
    weights: Floats  # the penalty for a unit of excess in each row; the last is for precedences
    appeal: Floats  # for each placement, how many temperatures its trail takes off its cost
    mean_surplus: Floats  # each period's running mean
    price_sums: Floats  # of the prices that this mean sets, over the periods before each
    jumps: Floats  # into each period, of the surplus less that mean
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
    """The memory for one ant. A `Workspace` fills it."""
    jobs = len(packed.order)
    rows, periods = packed.limits.shape
    placements = len(packed.tables.allowed)
    return Ant(
        plan=blank_table(Position, jobs),
        kept=blank_table(Position, jobs),
        active=padded_zeros(jobs, np.int64),
        surplus=padded_zeros(periods),
        potential=padded_zeros(periods + 1),
        slack=padded_zeros(rows * periods).reshape(rows, periods),
        weights=padded_zeros(rows + 1),
        appeal=padded_zeros(placements),
        mean_surplus=padded_zeros(periods),
        price_sums=padded_zeros(periods + 1),
        jumps=padded_zeros(periods + 1),
        totals=blank_table(Totals, 1)[0],
        saved=blank_table(Totals, 1)[0],
        terms=blank_table(Terms, 1)[0],
        move=blank_table(Change, LONGEST_MOVE),
        best=blank_table(BestSeen, 1)[0],
        best_plan=blank_table(Position, jobs),
        changed=padded_zeros(jobs, np.int64),
        is_changed=padded_zeros(jobs, np.bool_),
        start_costs=padded_zeros(periods + WIDTH),
        period_costs=padded_zeros(periods + 1),
        rng=padded_zeros(8, np.uint64),
    )
