"""What both searches construct with: a problem in flat tables, and the draw of a placement.

Amounts are whole numbers held in floats. A pair of fields `first_x` and `stop_x` is a slice of the
table of x. Placements are numbered job by job, mode by mode and start by start.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...models.integer.problem import DEFERRED, Job, JobMode, Problem, stretches
from ...models.native.jit import macro, routine
from ...models.native.rng import Stream, uniform
from ...models.native.structs import Floats, Ints, column, table_of

# The planned mode of a job that has no plan, and of one that cannot stay where it was.
UNPLANNED, PLAN_LOST = -1, -2


@dataclass
class JobEntry:
    """A job, with the placement that it has in the plan being revised."""

    size: float
    first_mode: int
    stop_mode: int
    first_placement: int
    stop_placement: int
    first_link: int
    stop_link: int
    planned_mode: int
    planned_start: int


@dataclass
class ModeEntry:
    """The placements of a job that lose the same work. A deferral is a mode of duration 0."""

    lost_work: int
    first_placement: int
    stop_placement: int
    # The rest describes its first variant. It has others only if its needs depend on its start.
    duration: int
    earliest: int  # start
    latest: int
    first_segment: int
    stop_segment: int
    offset: int  # where windows are filled, this plus a start is the number of that placement


@dataclass
class Segment:
    """A stretch of an outage in which it uses a constant amount of a limit row."""

    row: int
    offset: int
    length: int
    amount: float


@dataclass
class Link:
    """A precedence, as one of its two jobs sees it."""

    precedence: int  # its place among the problem's
    other: int
    follows: bool  # whether this job comes after the other
    min_gap: int
    max_gap: int


@dataclass(frozen=True)
class Variant:
    """The starts of a mode at which its duration and its needs are the same."""

    job: int
    mode: int
    source: JobMode
    segments: range


class Layout:
    """A problem in flat tables, which all the ants share and none writes to.

    Args:
        problem: The problem.
        order: For each job of the tables, its position in the problem.
        first_placement: The number of the first placement.
        fills_windows: Whether the starts that a window holds, but does not allow, get numbers too.

    Attributes:
        variants: Those of one mode after another.
        placement_count: One more than the number of the last placement.
        mode_lost_work: The periods of work that each mode loses.
    """

    def __init__(
        self, problem: Problem, order: Sequence[int], *, first_placement: int, fills_windows: bool
    ) -> None:
        self.problem = problem
        self.order = order
        self.variants: list[Variant] = []
        self.placement_count = first_placement
        self._fills_windows = fills_windows
        self._jobs: list[JobEntry] = []
        self._modes: list[ModeEntry] = []
        self._segments: list[Segment] = []
        self._links: list[Link] = []
        links = _links_by_job(problem, order)
        for position in order:
            self._add_job(problem.jobs[position], links[position])
        self.jobs = table_of(JobEntry, self._jobs)
        self.modes = table_of(ModeEntry, self._modes)
        self.segments = table_of(Segment, self._segments)
        self.links = table_of(Link, self._links)
        self.mode_lost_work = column(self.modes, "lost_work")

    def _add_job(self, job: Job, links: list[Link]) -> None:
        first_mode, first_placement = len(self._modes), self.placement_count
        planned_mode = UNPLANNED if job.planned is None else PLAN_LOST
        planned = job.planned if job.planned and job.allows(job.planned) else None
        for lost_work, sources in _modes_by_lost_work(job):
            if planned and job.lost_work(planned.duration) == lost_work:
                planned_mode = len(self._modes)
            self._add_mode(lost_work, sources)
        entry = JobEntry(
            size=job.size,
            first_mode=first_mode,
            stop_mode=len(self._modes),
            first_placement=first_placement,
            stop_placement=self.placement_count,
            first_link=len(self._links),
            stop_link=len(self._links) + len(links),
            planned_mode=planned_mode,
            planned_start=job.planned.start if job.planned else 0,
        )
        self._jobs.append(entry)
        self._links += links

    def _add_mode(self, lost_work: int, sources: list[JobMode]) -> None:
        variants = [self._variant(source) for source in sources]
        self.variants += variants
        earliest, latest = sources[0].starts[0], sources[0].starts[-1]
        count = sum(len(source.starts) for source in sources)
        if self._fills_windows:
            count = latest - earliest + 1
        entry = ModeEntry(
            lost_work=lost_work,
            first_placement=self.placement_count,
            stop_placement=self.placement_count + count,
            duration=sources[0].duration,
            earliest=earliest,
            latest=latest,
            first_segment=variants[0].segments.start,
            stop_segment=variants[0].segments.stop,
            offset=self.placement_count - earliest,
        )
        self._modes.append(entry)
        self.placement_count += count

    def _variant(self, source: JobMode) -> Variant:
        first = len(self._segments)
        for row, profile in source.usage:
            for offset, length, amount in stretches(profile):
                if amount:
                    self._segments.append(Segment(row, offset, length, amount))
        return Variant(len(self._jobs), len(self._modes), source, range(first, len(self._segments)))


def _modes_by_lost_work(job: Job) -> Iterator[tuple[int, list[JobMode]]]:
    """A job's modes, with deferral as one, in groups that lose the same work."""
    modes = list(job.modes)
    if job.can_defer:
        modes.append(JobMode(DEFERRED.duration, (DEFERRED.start,), ()))
    for lost_work, group in groupby(modes, lambda mode: job.lost_work(mode.duration)):
        yield lost_work, list(group)


def _links_by_job(problem: Problem, order: Sequence[int]) -> list[list[Link]]:
    """The links of each job of the problem. They name the other job as the tables do."""
    number = {position: job for job, position in enumerate(order)}
    by_job: list[list[Link]] = [[] for _ in order]
    for place, rule in enumerate(problem.precedences):
        gaps = rule.min_gap, problem.periods if rule.max_gap is None else rule.max_gap
        by_job[rule.before].append(Link(place, number[rule.after], False, *gaps))
        by_job[rule.after].append(Link(place, number[rule.before], True, *gaps))
    return by_job


# How an ant builds a schedule: the order of the jobs, and the draw for each

FORBIDDEN = 1e300  # a placement that costs this much is never drawn
LEAST_EXPONENT = -600.0  # keeps the weight of every other above 0


def rough_order(rng: np.random.Generator, jobs: int) -> Ints:
    """The ranks from 0, each out of its place by at most a quarter of them."""
    return np.argsort(np.arange(jobs) + rng.random(jobs) * jobs / 4).astype(np.int64)


@routine
def draw(rng: Stream, weights: Floats, count: int) -> int:
    """Draw one of the first `count` indices, in proportion to its weight."""
    total = 0.0
    for index in range(count):
        total += weights[index]
    left = total * uniform(rng)
    chosen = 0
    for index in range(count):
        if weights[index] > 0 and left >= 0:
            chosen = index
            left -= weights[index]
    return chosen


@macro
def draw_placement(
    rng: Stream, costs: Floats, first: int, count: int, trails: Floats, greed: float
) -> int:
    """Draw a placement in proportion to its trail × exp(−greed × its cost).

    Args:
        rng: The ant's random numbers.
        costs: Those of the placements to draw among. They are overwritten.
        first: The number of the first of them.
        count: How many there are.
        trails: The pheromone on every placement.
        greed: How much a unit of cost deters the ant.
    """
    least = math.inf
    for index in range(count):
        least = min(least, costs[index])
    for index in range(count):
        weight = 0.0
        if costs[index] < FORBIDDEN:
            exponent = max(greed * (least - costs[index]), LEAST_EXPONENT)
            weight = trails[first + index] * math.exp(exponent)
        costs[index] = weight
    return first + draw(rng, costs, count)
