"""The memory of a beam search. Periods count from the first of its window, in its direction."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....models.native.bundle import Bundle
from .....models.native.structs import Floats, Ints, Table, blank_table, padded_zeros
from ..tables import Segment

MOST_JOBS = 62  # a set of jobs is the bits of a number
MOST_WIDTH = 4096
LOOKAHEAD = 3  # periods


@dataclass
class FreeJob:
    """A job that the search is to place. They are sorted by falling size."""

    size: float
    duration: int
    first_segment: int
    stop_segment: int
    mark: int  # a random number, the same for jobs of one size and duration


@dataclass
class Partial:
    """A schedule in which all that starts up to some period is decided."""

    score: float  # the cost, and an estimate of what the rest will cost
    cost: float  # what every completion must pay
    imbalance: float  # the surplus left in the periods so far, less that of water-filling
    placed: int  # a set of jobs
    key: int  # the same for partial schedules that have the same future
    parent: int  # its place in the beam of the period before
    next_choice: int  # while it is being extended
    last_job: int


@dataclass
class Choice:
    """A job that can start in the period at hand."""

    job: int
    size: float
    gain: float  # how much starting it now lowers the estimate for the rest
    later_rate: float  # the most gain for a unit of size among the choices after it


@dataclass
class Ranked:
    """An entry of the heap of children."""

    score: float
    slot: int


@dataclass
class BeamTerms:
    """The settings of one search, and its counters.

    A surplus of x costs `curvature` × x² + `surplus_price` × x in a period, and a deficit of x
    costs `curvature` × x² + `deficit_price` × x.
    """

    periods: int
    jobs: int
    width: int
    branching: int  # the most sets of jobs tried on one partial schedule in one period
    curvature: float
    surplus_price: float
    deficit_price: float
    imbalance_price: float
    temperature: float  # the cost that is worth e times as many completions
    size_weight: float
    row_weight: float
    cutoff: float  # a schedule must cost less than this
    smallest: float  # size
    shortest: int  # duration
    evaluations_left: int  # extending one partial schedule is an evaluation


@dataclass(frozen=True)
class Beam(Bundle):
    """The subproblem, the beam, and room for scratch work."""

    terms: BeamTerms
    jobs: Table[FreeJob]
    segments: Table[Segment]  # of every row but the reserve's
    appeal: Floats  # by job and start; 0 where it may not start
    surplus: Floats  # what the jobs should take from each period
    least_surplus: Floats  # at which the reserve's rule is just kept
    ideal_surplus: Floats  # what water-filling leaves
    slack: Floats  # by row and period
    end_marks: Ints  # a random number for each period

    later_appeal: Floats  # by job and period: the sum over its starts from there on
    urgency: Floats  # for each job, the estimated cost of leaving it to a later period
    start_gain: Floats  # for each job, the gain of starting it now; -inf if it cannot
    row_room: Floats  # each row's slack, summed over the later periods
    row_demand: Floats
    choices: Table[Choice]
    stack: Table[Partial]

    parents: Table[Partial]
    children: Table[Partial]
    heap: Table[Ranked]  # the worst child is at its top
    slot_by_key: Ints
    starts: NDArray[Any]  # by parent and job, twice over: periods take turns with the halves
    result: Ints


def new_beam(rows: int, periods: int, segments: int) -> Beam:
    """The memory for one thread's searches on a problem of this shape."""
    length = periods + LOOKAHEAD + 1

    def matrix(height: int, width: int, dtype: Any = np.float64) -> NDArray[Any]:
        return padded_zeros(height * width, dtype).reshape(height, width)

    return Beam(
        terms=blank_table(BeamTerms, 1)[0],
        jobs=blank_table(FreeJob, MOST_JOBS),
        segments=blank_table(Segment, segments),
        appeal=matrix(MOST_JOBS, length),
        surplus=padded_zeros(length),
        least_surplus=padded_zeros(length),
        ideal_surplus=padded_zeros(length),
        slack=matrix(rows, length),
        end_marks=np.random.default_rng(0).integers(2**63, size=length),
        later_appeal=matrix(MOST_JOBS, length),
        urgency=padded_zeros(MOST_JOBS),
        start_gain=padded_zeros(MOST_JOBS),
        row_room=padded_zeros(rows),
        row_demand=padded_zeros(rows),
        choices=blank_table(Choice, MOST_JOBS),
        stack=blank_table(Partial, MOST_JOBS + 3),
        parents=blank_table(Partial, MOST_WIDTH),
        children=blank_table(Partial, MOST_WIDTH),
        heap=blank_table(Ranked, MOST_WIDTH),
        slot_by_key=padded_zeros(8 * MOST_WIDTH, np.int64),
        starts=matrix(2 * MOST_WIDTH, MOST_JOBS, np.int32),
        result=padded_zeros(MOST_JOBS, np.int64),
    )
