"""A case as flat arrays, with the one schedule that they hold at the moment.

Periods count from 0 here. Power counts in whole steps, so that moving a task and moving it back
leaves no trace, and a score depends on the schedule alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from ..native.bundle import Bundle
from ..native.structs import Flags, Floats, Ints

NORMAL = -1  # in place of a duration: that of the task when it is not shortened
NONE = -1  # in place of a position

# How a measure, which is the objective or one that is capped, is computed.
SQUARES, DEVIATION, LEAST_RESERVE, REQUESTS, LOST_PROFIT, DISPATCH, DISPATCH_AND_WORK = range(7)
LOST_LOAD, LOST_ENERGY, SCENARIOS, IN_PYTHON = range(7, 11)

# What compiled code can ask of Python.
SHARES, VIOLATIONS = range(2)


@dataclass(frozen=True, eq=False, repr=False)
class State(Bundle):
    """What `place` and `score` work on. It belongs to one thread at a time."""

    # By task
    normal_duration: Ints  # and start
    full_duration: Ints
    by_start: Flags
    deferral_breach: Floats
    known_mode: Ints  # where a fixed or started outage is
    known_start: Ints
    planned_duration: Ints  # where a replan had it
    planned_start: Ints
    first_mode: Ints

    # By mode, which is a task at one of its durations
    mode_duration: Ints
    placement_breach: Floats  # and start
    profile_at: Ints  # and start; NONE where `evaluate` would give no objective

    # The rules
    first_use: Ints  # by profile
    uses: Ints  # row, offset from the start, amount
    limits: Ints  # by row and period
    minimums: Ints
    row_weight: Floats
    precedences: Ints  # before, after, least gap, greatest gap
    caps: Ints  # measure, first period, the period after the last
    cap_limit: Floats
    lacks_rows: bool  # whether linked areas have too many sets for a row each

    # The fleet, in the order of its marginal costs
    step_mw: float
    full_reserve: Ints  # by period, to the nearest step
    reserve_remainder: Floats  # kept apart, so that a small reserve keeps its digits
    rating: Ints  # by period and unit
    most_firm: Ints
    task_unit: Ints  # NONE for a link
    lost: Ints  # by task and period
    first_task: Ints  # by unit
    unit_tasks: Ints

    # The measures, the objective first. What none of them reads is empty.
    kinds: Ints
    has_factor: bool
    worst: float
    requests: Floats  # by task and start
    work_costs: Floats
    margins: Floats  # by period and unit
    marginal_cost: Floats  # by unit, and last that of lost load
    outage_rate: Floats  # by unit
    first_load: Ints  # by measure and period
    loads: Floats  # steps, the whole steps that meet them, weight
    first_scenario: Ints  # by period
    quantile_rank: Ints
    mean_weight: float
    risk_spans: Ints  # by task: where each start's risks begin, and where the last ones end
    risks: Floats
    ask: Callable[[int, int], float]

    # The schedule that is held, and what follows from it
    start: Ints  # by task
    duration: Ints  # 0 unless it is placed
    mode: Ints
    own_breach: Floats
    unscorable: Flags
    used: Ints  # by row and period
    excess: Ints  # by row
    out: Ints  # by period and unit
    firm_out: Ints  # by period
    stale: Flags  # the periods that have changed since their shares were computed
    shares: Floats  # by measure and period
    scratch: Floats  # two rows

    def __reduce__(self) -> NoReturn:
        # A copy would keep the addresses of the original's arrays.
        raise TypeError("a state cannot be copied or pickled; do that to its ArrayEvaluator")
