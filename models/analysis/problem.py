"""A case in whole numbers, as the back ends see it.

Windows, blackouts, fixed outages and a replan's past become the starts that a way allows. Reserve, resources, groups,
areas and one-task-at-a-time become rows: a limit for each period on what the running jobs use. Periods count from 0.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

Placement = tuple[int, int]  # duration and start
Plan = Sequence[Placement]  # one placement for each job
DEFERRED: Placement = (0, 0)
MW_ROW = 0  # the system's reserve; what is out in this row is what the objective levels


@dataclass(frozen=True)
class Row:
    rule: str  # the evaluator's name for it
    name: str
    step: Fraction  # what one whole number stands for
    limits: tuple[int, ...]


@dataclass(frozen=True)
class Way:
    """One duration of a job, where it may start, and its profile in each row that it uses."""

    duration: int
    starts: Sequence[int]  # ascending; a range where there is no hole
    usage: tuple[tuple[int, tuple[int, ...]], ...]


@dataclass(frozen=True)
class Job:
    """One task, or several identical ones."""

    tasks: tuple[int, ...]  # positions in the case
    size: int  # the MW out, in steps of MW_ROW
    duration: int
    ways: tuple[Way, ...]
    can_defer: bool
    planned: Placement | None = None  # anything else counts as a move

    @property
    def count(self) -> int:
        return len(self.tasks)

    def placements(self) -> Iterator[Placement]:
        yield from ((way.duration, start) for way in self.ways for start in way.starts)
        if self.can_defer:
            yield DEFERRED

    def durations(self) -> list[int]:
        return [way.duration for way in self.ways] + [0] * self.can_defer

    def moves(self, placement: Placement) -> bool:
        return self.planned is not None and placement != self.planned

    def only(self, placements: Iterable[Placement]) -> "Job":
        kept = set(placements)
        ways = [replace(way, starts=tuple(s for s in way.starts if (way.duration, s) in kept)) for way in self.ways]
        return replace(
            self, ways=tuple(way for way in ways if way.starts), can_defer=self.can_defer and DEFERRED in kept
        )


@dataclass(frozen=True)
class Link:
    before: int
    after: int
    min_gap: int
    max_gap: int | None


@dataclass(frozen=True)
class Problem:
    objective: str
    cut_first: bool
    jobs: tuple[Job, ...]
    rows: tuple[Row, ...]
    links: tuple[Link, ...]
    headroom: tuple[Fraction, ...]  # each period's reserve with nothing out, in steps of MW_ROW

    @property
    def periods(self) -> int:
        return len(self.headroom)

    @property
    def step(self) -> Fraction:
        return self.rows[MW_ROW].step

    @cached_property
    def placement_count(self) -> int:
        return sum(len(way.starts) for job in self.jobs for way in job.ways)

    @cached_property
    def cut_range(self) -> tuple[int, int]:
        least = sum(job.count * (job.duration - max(job.durations(), default=0)) for job in self.jobs)
        return least, sum(job.count * (job.duration - min(job.durations(), default=0)) for job in self.jobs)

    @cached_property
    def energy_range(self) -> tuple[int, int]:
        """The least and the most that can be out, summed over the periods."""
        least = sum(job.count * job.size * min(job.durations(), default=0) for job in self.jobs)
        return least, sum(job.count * job.size * max(job.durations(), default=0) for job in self.jobs)

    @cached_property
    def is_replan(self) -> bool:
        return any(job.planned is not None for job in self.jobs)

    def out(self, plan: Plan) -> list[int]:
        """What a plan with one task to each job has out in each period."""
        out = [0] * self.periods
        for job, (duration, start) in zip(self.jobs, plan, strict=True):
            for period in range(start, start + duration):
                out[period] += job.size
        return out
