"""Shifts and swaps, tried by scanning a run of candidates for one job.

A scan draws random numbers once, screens each candidate in a few nanoseconds, and stops at the
first that could be accepted. The loops avoid branches that the processor could not predict.
"""

import math
from typing import NamedTuple

import numpy as np

from ....models.jit import inline, routine
from ...rng import below, uniform
from .guidance import guide_cost
from .moves import into_window, is_allowed, write_change
from .screening import Shift, shift_bound, swap_bound
from .state import Ant
from .tables import Tables

SCAN_LENGTH = 16
NEAR_SHARE = 0.5  # of the scans of starts begin beside the job's own
SWAP_REACH = 60  # in ranks by size, the most by which a scan of partners is off centre
TWIN_ODDS = 8  # against swapping jobs of one size and duration, which only matters to the rules
OVERLAP_ODDS = 2  # against trying the swaps that cannot be screened

# A move may raise the cost by the temperature times an exponential variate. These are its
# quantiles, shuffled, so that a scan can take consecutive ones.
_QUANTILES = 2048
_VARIATES = -np.log((np.random.default_rng(0).permutation(_QUANTILES) + 0.5) / _QUANTILES)


class Proposal(NamedTuple):
    """The move that is now in `ant.move`."""

    jobs: int  # in the move; 0 if there is none
    tolerance: float  # by how much it may raise the cost


@inline
def _most_gain(ant: Ant) -> float:
    """At best, a move also mends every broken rule and puts its jobs back as planned."""
    return ant.totals.penalty + min(2.0, ant.totals.moves) * ant.terms.move_price


@routine
def scan_shifts(tables: Tables, ant: Ant, job: int, temperature: float) -> Proposal:
    """Try some consecutive starts of a job: those beside its own, or any."""
    mode = ant.plan[job].mode
    old_start = ant.plan[job].start
    mode_data = tables.modes[mode]
    duration = mode_data.duration
    size = tables.jobs[job].size
    direction = 2 * below(ant.rng, 2) - 1
    length = SCAN_LENGTH
    if uniform(ant.rng) < NEAR_SHARE:
        length = min(length, 1 + duration // 4)
        first = old_start + direction * (1 + int(duration * uniform(ant.rng) ** 3))
    else:
        first = mode_data.earliest + below(ant.rng, mode_data.latest - mode_data.earliest + 1)
    to_edge = first - mode_data.earliest
    if direction > 0:
        to_edge = mode_data.latest - first
    length = min(length, to_edge + 1)

    most_gain = _most_gain(ant) + guide_cost(tables, ant, mode, old_start)
    first_variate = below(ant.rng, _QUANTILES - SCAN_LENGTH)
    for index in range(length):
        start = first + direction * index
        tolerance = temperature * _VARIATES[first_variate + index]
        shift = Shift(size, old_start, old_start + duration, start, start + duration)
        change = shift_bound(tables, ant, shift) + guide_cost(tables, ant, mode, start)
        could_pass = change <= tolerance + most_gain
        if could_pass and start != old_start and is_allowed(tables, mode, start):
            return Proposal(write_change(ant, 0, job, mode, start), tolerance)
    return Proposal(0, 0.0)


@routine
def scan_swaps(tables: Tables, ant: Ant, rank: int, temperature: float) -> Proposal:
    """Try to exchange the active job of this rank with some others of about its size.

    Each of the two is aligned with the other's start or end.
    """
    job = ant.active[rank]
    mode = ant.plan[job].mode
    old_start = ant.plan[job].start
    duration = tables.modes[mode].duration
    size = tables.jobs[job].size

    count = ant.terms.active_count
    length = min(SCAN_LENGTH, count)
    reach = length + int(SWAP_REACH * uniform(ant.rng) ** 2)
    first = rank - length // 2 + below(ant.rng, reach) - reach // 2
    first = min(max(first, 0), count - length)
    direction = 1
    if below(ant.rng, 2):
        first, direction = first + length - 1, -1
    ends_align = below(ant.rng, 2)
    other_ends_align = below(ant.rng, 2)
    swaps_twins = below(ant.rng, TWIN_ODDS) == 0
    if_unknown = math.inf
    if below(ant.rng, OVERLAP_ODDS) == 0:
        if_unknown = -math.inf

    most_gain = _most_gain(ant) + guide_cost(tables, ant, mode, old_start)
    first_variate = below(ant.rng, _QUANTILES - SCAN_LENGTH)
    for index in range(length):
        other = ant.active[first + direction * index]
        other_mode = ant.plan[other].mode
        other_start = ant.plan[other].start
        other_duration = tables.modes[other_mode].duration
        other_size = tables.jobs[other].size
        longer_by = duration - other_duration
        wanted = other_start - longer_by * ends_align
        other_wanted = old_start + longer_by * other_ends_align
        start = into_window(tables, mode, wanted)
        to_start = into_window(tables, other_mode, other_wanted)

        one = Shift(size, old_start, old_start + duration, start, start + duration)
        other_stop = other_start + other_duration
        two = Shift(other_size, other_start, other_stop, to_start, to_start + other_duration)
        tolerance = temperature * _VARIATES[first_variate + index]
        change = swap_bound(tables, ant, one, two, if_unknown)
        change += guide_cost(tables, ant, mode, start)
        change += guide_cost(tables, ant, other_mode, to_start)
        change -= guide_cost(tables, ant, other_mode, other_start)
        could_pass = change <= tolerance + most_gain
        could_pass &= (start == wanted) & (to_start == other_wanted) & (job != other)
        could_pass &= swaps_twins | (longer_by != 0) | (size != other_size)
        if not could_pass:
            continue
        if is_allowed(tables, mode, start) and is_allowed(tables, other_mode, to_start):
            write_change(ant, 0, job, mode, start)
            write_change(ant, 1, other, other_mode, to_start)
            return Proposal(2, tolerance)
    return Proposal(0, 0.0)
