"""Choosing which jobs of a schedule to place afresh."""

from typing import NamedTuple

import numpy as np

from .....models.native.structs import Ints, column
from ..tables import PackedProblem
from .state import MOST_JOBS, MOST_WIDTH

SHORTEST_WINDOW = 6  # times the mean duration
WINDOW_RANGE = 6  # the longest window over the shortest
OVERHANG = 0.7  # of its length, by which a window may be drawn past either end of the year
FEWEST_FREED = 22  # jobs
SMALL_JOB_PREFERENCE = (-1.0, 3.0)  # its range; at 0, every job is as likely to be freed
FIRST_WIDTH = 110
WIDTH_EXPONENT = 0.7  # of the effort
TEMPERATURE = 1.4  # the typical one of the beam's estimates


class Neighbourhood(NamedTuple):
    """Jobs to place afresh within a window of periods, and how to search for their starts.

    Attributes:
        jobs: Their numbers, ascending.
        first: The window's first period.
        stop: The period after its last.
        direction: 1 to go through it forwards, or -1 backwards.
        width: The width of the beam.
        temperature: That of the beam's estimates, in units of the window's avoidable cost for
            one period.
        tolerance: By how much the result may be worse than the schedule, in the same units.
    """

    jobs: Ints
    first: int
    stop: int
    direction: int
    width: int
    temperature: float
    tolerance: float


def draw_neighbourhood(
    packed: PackedProblem,
    rng: np.random.Generator,
    modes: Ints,
    starts: Ints,
    effort: float,
    heat: float,
) -> Neighbourhood:
    """Draw a window, and some of the jobs that lie within it.

    Args:
        packed: The problem.
        rng: The ant's random numbers.
        modes: Each job's mode.
        starts: Each job's start.
        effort: A factor on the width of the beam.
        heat: The mean tolerance.
    """
    periods = len(packed.full_reserve)
    durations = packed.durations[modes]
    shortest = min(periods, int(SHORTEST_WINDOW * durations.mean()) + 1)
    longest = min(periods, WINDOW_RANGE * shortest)
    length = round(_favouring_low(rng, shortest, longest))
    overhang = int(OVERHANG * length)  # else the first and last periods would seldom be in a window
    first = int(rng.integers(-overhang, periods - length + overhang + 1))
    first = min(max(first, 0), periods - length)
    stop = first + length

    jobs = np.flatnonzero((starts >= first) & (starts + durations <= stop) & (durations > 0))
    # Small jobs fit in more ways, so they are mostly preferred. A job's number grows as size falls.
    preference = rng.uniform(*SMALL_JOB_PREFERENCE) * jobs / len(modes)
    jobs = jobs[np.argsort(rng.random(len(jobs)) - preference)]
    count = int(_favouring_low(rng, FEWEST_FREED, MOST_JOBS))
    return Neighbourhood(
        jobs=np.sort(_without_linked(packed, jobs)[:count]),
        first=first,
        stop=stop,
        direction=int(2 * rng.integers(2) - 1),
        width=min(int(FIRST_WIDTH * effort**WIDTH_EXPONENT), MOST_WIDTH),
        temperature=float(TEMPERATURE * np.exp(rng.uniform(-1, 1))),
        tolerance=float(rng.exponential(heat)),
    )


def _favouring_low(rng: np.random.Generator, low: float, high: float) -> float:
    """A random number between two, on a logarithmic scale and more often near the lower."""
    return float(low * (high / low) ** rng.random() ** 1.5)


def _without_linked(packed: PackedProblem, jobs: Ints) -> Ints:
    """The jobs, less each that has a precedence with an earlier one of them."""
    tables = packed.tables
    if not len(tables.precedences):
        return jobs
    others = column(tables.precedences, "other")
    firsts = column(tables.jobs, "first_precedence")
    stops = column(tables.jobs, "stop_precedence")
    barred: set[int] = set()
    kept = []
    for job in jobs.tolist():
        if job not in barred:
            kept.append(job)
            barred.update(others[firsts[job] : stops[job]].tolist())
    return np.array(kept, dtype=np.int64)
