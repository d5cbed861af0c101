"""What an ant keeps up to date as it changes its schedule."""

from dataclasses import dataclass

from ....models.native.bundle import Bundle
from ....models.native.structs import Flags, Floats, Ints, Table
from ...rng import Stream
from .tables import Cell
from .terms import Change

LONGEST_MOVE = 7  # in jobs

# The first two tallies. In a search for the least breach, the tiers of rules follow.
CUT = 0
MOVES = 1


@dataclass
class Tally:
    """A total that ranks before the objective: the cut, the moves, or a tier's breach."""

    value: float
    price: float  # of each unit, in the stage that minimises it
    cap: float  # more than this is a broken rule
    weight: float  # of the penalty for passing the cap
    scale: float  # turns its value into typical jobs' worth
    tolerance: float  # a smaller difference is rounding
    best: float  # its value in the best schedule


@dataclass
class Charge:
    """What an option adds to the objective."""

    cost: float
    mark: int  # random, and the same for all options of one kind
    first_term: int
    stop_term: int


@dataclass
class Term:
    """One term of the objective. Its key is the sum of its own mark and those of its options."""

    key: int
    cost: float
    priced_key: int  # the key of which `cost` is the cost
    kept_cost: float  # from before the move
    is_touched: bool  # by the move


@dataclass
class Memo:
    """An entry of the hash table of the terms' costs."""

    key: int
    cost: float


@dataclass
class LogEntry:
    """A job that the move has changed."""

    job: int
    old_option: int


@dataclass
class Totals:
    """The schedule's sums, and the lengths of the ant's lists."""

    level: float  # the options' costs and the terms
    kept_level: float  # from before the move
    penalty: float  # what the move has added so far to the penalties and the prices
    toll: float  # and to the tolls
    broken: int  # cells
    hard_broken: int
    logged: int
    touched: int
    waiting: int
    decay: float  # every weight counts as this much of itself
    least_weight: float
    best_cost: float  # infinite until a schedule has kept every rule
    best_step: int
    steps: int
    last_feasible_step: int
    next_round: int  # the step at which the weights next adapt


@dataclass(frozen=True)
class Ant(Bundle):
    """A schedule under search, in one stage."""

    counts_cost: bool  # else only the rules and the tallies matter
    counts_tallies: bool  # whether any has a price or a cap
    multiplies_by_cut: bool  # whether the cost is the level times (cut + 1)
    stops_on_change: bool  # whether any other schedule that keeps the rules ends the search
    enough: float  # the search ends once the last of the ranked tallies is down to this
    trust: float  # the higher it is, the rarer a scan that doubts the estimates much
    rebuilding: float  # the share of the moves that ruin and recreate
    offset: float  # of the level
    chosen: Ints  # each job's option
    best: Ints
    ranked: Ints  # the tallies by which schedules are compared, in order, before their cost
    tallies: Table[Tally]
    cells: Table[Cell]
    broken: Ints  # the cells that are
    charges: Table[Charge]  # by option
    estimates: Floats  # what each option cost when last priced; infinite if it is barred
    tolls: Floats  # by option; they count in a move, but not in the level
    obstacles: Ints  # for each option, which of its uses last ruled it out
    floors: Floats  # about the least that each option can cost
    cheapest: Floats  # for each job, the least of its options' own costs and tolls
    by_size: Ints  # the jobs, from the one that matters most
    terms: Table[Term]
    touched: Ints  # the terms that are
    memo: Table[Memo]  # its length is a power of two
    log: Table[LogEntry]
    is_logged: Flags  # by job
    waiting: Ints  # the jobs that the move has lifted, and has yet to place
    changes: Table[Change]  # shared with the terms
    prices: Floats  # of one job's options
    totals: Totals
    rng: Stream
    halt: Ints
