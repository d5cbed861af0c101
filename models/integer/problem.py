"""A case in whole numbers, as the back ends see it.

Windows, blackouts, fixed outages and a replan's past become the starts that a mode allows. Reserve, resources, groups,
areas and one-task-at-a-time become rows: a limit for each period on what the running jobs use. Periods count from 0.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from operator import le
from typing import TypeVar

Placement = tuple[int, int]  # duration and start
Plan = Sequence[Placement]  # one placement for each job
LEVELS = ("ssr", "lvl", "min_reserve")  # the objectives that are functions of the reserves alone
DEFERRED: Placement = (0, 0)
MW_ROW = 0  # the system's reserve; what is out in this row is what the objective levels

_Value = TypeVar("_Value")


def stretches(values: Iterable[_Value]) -> Iterator[tuple[int, int, _Value]]:
    """The offset, length and value of each run of equal values."""
    offset = 0
    for value, run in groupby(values):
        length = len(list(run))
        yield offset, length, value
        offset += length


@dataclass(frozen=True)
class LimitRow:
    rule: str  # the evaluator's name for it
    name: str
    step: Fraction  # what one whole number stands for
    limits: tuple[int, ...]


@dataclass(frozen=True)
class JobMode:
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
    modes: tuple[JobMode, ...]
    can_defer: bool
    planned: Placement | None = None  # anything else counts as a move

    @property
    def count(self) -> int:
        return len(self.tasks)

    def placements(self) -> Iterator[Placement]:
        yield from ((mode.duration, start) for mode in self.modes for start in mode.starts)
        if self.can_defer:
            yield DEFERRED

    def durations(self) -> list[int]:
        return [mode.duration for mode in self.modes] + [0] * self.can_defer

    def reach(self) -> range:
        """From the first period in which the job can be out to the last."""
        first = min((mode.starts[0] for mode in self.modes), default=0)
        return range(
            first, max((mode.starts[-1] + mode.duration for mode in self.modes), default=0)
        )

    def core(self) -> range:
        """The periods in which it is out wherever it starts."""
        if self.can_defer or not self.modes:
            return range(0)
        return range(
            max(mode.starts[-1] for mode in self.modes),
            min(mode.starts[0] + mode.duration for mode in self.modes),
        )

    def allows(self, placement: Placement) -> bool:
        duration, start = placement
        return (
            any(mode.duration == duration and start in mode.starts for mode in self.modes)
            if duration
            else self.can_defer
        )

    def moves(self, placement: Placement) -> bool:
        return self.planned is not None and placement != self.planned

    def only(self, placements: Iterable[Placement]) -> "Job":
        kept = set(placements)
        modes = [
            replace(mode, starts=tuple(s for s in mode.starts if (mode.duration, s) in kept))
            for mode in self.modes
        ]
        return replace(
            self,
            modes=tuple(mode for mode in modes if mode.starts),
            can_defer=self.can_defer and DEFERRED in kept,
        )


@dataclass(frozen=True)
class JobPrecedence:
    before: int
    after: int
    min_gap: int
    max_gap: int | None

    def allows(self, before: Placement, after: Placement) -> bool:
        gap = after[1] - sum(before)
        return DEFERRED in (before, after) or (
            self.min_gap <= gap and (self.max_gap is None or gap <= self.max_gap)
        )


@dataclass(frozen=True)
class Problem:
    objective: str
    cut_first: bool
    jobs: tuple[Job, ...]
    rows: tuple[LimitRow, ...]
    precedences: tuple[JobPrecedence, ...]
    full_reserve: tuple[Fraction, ...]  # each period's reserve with nothing out, in steps of MW_ROW
    pinned_mean: Fraction | None = None  # in a part, the mean reserve of the whole, in steps

    @property
    def periods(self) -> int:
        return len(self.full_reserve)

    @property
    def step(self) -> Fraction:
        return self.rows[MW_ROW].step

    @cached_property
    def placement_count(self) -> int:
        return sum(len(mode.starts) for job in self.jobs for mode in job.modes)

    @cached_property
    def cut_range(self) -> tuple[int, int]:
        least = sum(
            job.count * (job.duration - max(job.durations(), default=0)) for job in self.jobs
        )
        return least, sum(
            job.count * (job.duration - min(job.durations(), default=0)) for job in self.jobs
        )

    @cached_property
    def energy_range(self) -> tuple[int, int]:
        """The least and the most that can be out, summed over the periods."""
        least = sum(job.count * job.size * min(job.durations(), default=0) for job in self.jobs)
        return least, sum(
            job.count * job.size * max(job.durations(), default=0) for job in self.jobs
        )

    @cached_property
    def is_replan(self) -> bool:
        return any(job.planned is not None for job in self.jobs)

    @cached_property
    def mean(self) -> Fraction | None:
        """The mean reserve in steps, unless it depends on what is cut."""
        least, most = self.energy_range
        return (
            self.pinned_mean
            if self.pinned_mean is not None or least != most
            else self.mean_with(most)
        )

    def mean_with(self, energy: int) -> Fraction:
        return (sum(self.full_reserve, Fraction(0)) - energy) / self.periods

    def level(self, out: Sequence[int]) -> Fraction:
        """The objective without its cut factor, in steps. It is always minimised, so `min_reserve` is negated."""
        reserve = [room - lost for room, lost in zip(self.full_reserve, out, strict=True)]
        if self.objective == "min_reserve":
            return -min(reserve)
        if self.objective == "lvl":
            mean = self.mean_with(sum(out)) if self.pinned_mean is None else self.pinned_mean
            return sum((abs(value - mean) for value in reserve), Fraction(0))
        return sum((value * value for value in reserve), Fraction(0))

    def factor(self, cut: int) -> int:
        return 1 if self.cut_first else cut + 1

    @property
    def scale(self) -> Fraction:
        """What turns a level times its factor into the case's objective."""
        return {"lvl": self.step / self.periods, "min_reserve": -self.step}.get(
            self.objective, self.step**2
        )

    def cut(self, plan: Plan) -> int:
        return sum(
            job.duration - duration for job, (duration, _) in zip(self.jobs, plan, strict=True)
        )

    def moves(self, plan: Plan) -> int:
        return sum(job.moves(placement) for job, placement in zip(self.jobs, plan, strict=True))

    def rival_cut(self, plan: Plan | None) -> int:
        """The greatest cut that a better plan can have. One with fewer moves may cut more."""
        return (
            self.cut(plan)
            if plan is not None and self.cut_first and not self.moves(plan)
            else self.cut_range[1]
        )

    def cost(self, plan: Plan) -> Fraction:
        return self.level(self.out(plan)) * self.factor(self.cut(plan))

    def use(self, plan: Plan) -> list[list[int]]:
        """What a plan uses of each row in each period."""
        used = [[0] * self.periods for _ in self.rows]
        for job, (duration, start) in zip(self.jobs, plan, strict=True):
            for row, profile in (
                use for mode in job.modes if mode.duration == duration for use in mode.usage
            ):
                for period, amount in enumerate(profile, start):
                    used[row][period] += amount
        return used

    def allows(self, plan: Plan) -> bool:
        """Whether a plan of allowed placements keeps every row and precedence."""
        within = all(
            all(map(le, used, row.limits))
            for used, row in zip(self.use(plan), self.rows, strict=True)
        )
        return within and all(
            precedence.allows(plan[precedence.before], plan[precedence.after])
            for precedence in self.precedences
        )

    def out(self, plan: Plan) -> list[int]:
        """What a plan with one task to each job has out in each period."""
        out = [0] * self.periods
        for job, (duration, start) in zip(self.jobs, plan, strict=True):
            for period in range(start, start + duration):
                out[period] += job.size
        return out
