"""A case in whole numbers, as the solvers see it. Periods count from 0.

Windows, no-outage periods, fixed outages and a replan's past become the starts that a job's modes
allow. Reserves, resources, groups and one task at a time on a unit become rows: a limit in each
period on what the running jobs use. With the precedences, that is a multi-mode
resource-constrained project.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from operator import ge, le
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from ..forms.form import Form

MW_ROW = 0  # the system's reserve; what is used of this row is the MW out

_Value = TypeVar("_Value")


class Placement(NamedTuple):
    """A task's duration, and the period in which it starts."""

    duration: int
    start: int

    @property
    def end(self) -> int:
        """The first period after the outage."""
        return self.start + self.duration


DEFERRED = Placement(0, 0)


def stretches(values: Iterable[_Value]) -> Iterator[tuple[int, int, _Value]]:
    """The offset, length and value of each run of equal values."""
    offset = 0
    for value, run in groupby(values):
        length = len(list(run))
        yield offset, length, value
        offset += length


@dataclass(frozen=True)
class JobMode:
    """One way to carry out a job.

    Attributes:
        duration: Its length in periods.
        starts: Where it may start, ascending; a range if there is no hole.
        usage: Each row that it uses, with its amount in each of its periods.
    """

    duration: int
    starts: Sequence[int]
    usage: tuple[tuple[int, tuple[int, ...]], ...]

    @property
    def out(self) -> tuple[int, ...]:
        """The steps of MW that it takes out in each of its periods."""
        if self.usage and self.usage[0][0] == MW_ROW:
            return self.usage[0][1]
        return (0,) * self.duration


@dataclass(frozen=True)
class Job:
    """One task, or several identical ones.

    Attributes:
        tasks: Their positions in the case.
        size: The most MW that each takes out in a period, in steps of the reserve's row.
        duration: The normal duration.
        modes: The longest first. Modes of one duration have no start in common.
        can_defer: Whether it may be left out.
        planned: Where a replan had it. Any other placement counts as a move.
        by_start: Whether its mode follows from its start, so that a shorter one is no lost work.
    """

    tasks: tuple[int, ...]
    size: int
    duration: int
    modes: tuple[JobMode, ...]
    can_defer: bool
    planned: Placement | None = None
    by_start: bool = False

    @property
    def count(self) -> int:
        """The number of its tasks."""
        return len(self.tasks)

    @property
    def least_size(self) -> int:
        """The least MW that it takes out in a period in which it runs."""
        return min((min(mode.out) for mode in self.modes), default=self.size)

    def energies(self) -> list[int]:
        """What each mode takes out, summed over its periods, and 0 for deferral."""
        return [sum(mode.out) for mode in self.modes] + [0] * self.can_defer

    def placements(self) -> Iterator[Placement]:
        """Every placement that it may take, mode by mode, with deferral last."""
        for mode in self.modes:
            for start in mode.starts:
                yield Placement(mode.duration, start)
        if self.can_defer:
            yield DEFERRED

    def durations(self) -> list[int]:
        """The durations that it may take, the longest first, with 0 for deferral."""
        durations = list(dict.fromkeys(mode.duration for mode in self.modes))
        if self.can_defer:
            durations.append(0)
        return durations

    def lost_work(self, duration: int) -> int:
        """The periods of work that one of its tasks loses at this duration."""
        if self.by_start and duration:
            return 0
        return self.duration - duration

    def reach(self) -> range:
        """From the first period in which the job can be out to the last."""
        first = min((mode.starts[0] for mode in self.modes), default=0)
        stop = max((mode.starts[-1] + mode.duration for mode in self.modes), default=0)
        return range(first, stop)

    def compulsory_part(self) -> range:
        """The periods in which it is out wherever it starts."""
        if self.can_defer or not self.modes:
            return range(0)
        latest_start = max(mode.starts[-1] for mode in self.modes)
        earliest_end = min(mode.starts[0] + mode.duration for mode in self.modes)
        return range(latest_start, earliest_end)

    def peak_usage(self) -> dict[int, int]:
        """For each row that it can use, the most that one of its tasks needs in a period."""
        peaks: dict[int, int] = {}
        for mode in self.modes:
            for row, profile in mode.usage:
                peaks[row] = max(peaks.get(row, 0), *profile)
        return peaks

    def mode_at(self, placement: Placement) -> JobMode | None:
        """The mode of a placement; None if it is deferral or is not allowed."""
        duration, start = placement
        for mode in self.modes:
            if mode.duration == duration and start in mode.starts:
                return mode
        return None

    def allows(self, placement: Placement) -> bool:
        """Whether it may take this placement."""
        duration, _ = placement
        if not duration:
            return self.can_defer
        return self.mode_at(placement) is not None

    def moves(self, placement: Placement) -> bool:
        """Whether this placement counts as a move in a replan."""
        return self.planned is not None and placement != self.planned

    def only(self, placements: Iterable[Placement]) -> "Job":
        """The job with none of its placements but these."""
        kept = set(placements)
        modes = []
        for mode in self.modes:
            starts = tuple(start for start in mode.starts if (mode.duration, start) in kept)
            if starts:
                modes.append(replace(mode, starts=starts))
        return replace(self, modes=tuple(modes), can_defer=self.can_defer and DEFERRED in kept)


Plan = Sequence[Placement]  # one placement for each job


@dataclass(frozen=True)
class LimitRow:
    """A limit in each period on what the running jobs use of one thing.

    Attributes:
        rule: The evaluator's name for the rule.
        name: The resource, group, area or unit.
        step: What one whole number stands for.
        limits: The most that may be used in each period. A limit below 0 can never be kept.
        minimums: The least that must be used in each period, or nothing if no period has a minimum.
    """

    rule: str
    name: str
    step: Fraction
    limits: tuple[int, ...]
    minimums: tuple[int, ...] = ()

    def allows(self, used: Sequence[int]) -> bool:
        """Whether these amounts, one for each period, keep the row."""
        return all(map(le, used, self.limits)) and all(map(ge, used, self.minimums))


@dataclass(frozen=True)
class JobPrecedence:
    """One job follows another, unless either is deferred.

    Attributes:
        before: The position of the first job.
        after: That of the second.
        min_gap: The fewest free periods between them.
        max_gap: The most, if there is a most.
        source: The rule's position among the case's precedences.
    """

    before: int
    after: int
    min_gap: int
    max_gap: int | None
    source: int = field(default=0, compare=False)

    def allows(self, before: Placement, after: Placement) -> bool:
        """Whether the two jobs may be placed so."""
        if DEFERRED in (before, after):
            return True
        gap = Placement(*after).start - Placement(*before).end
        return self.min_gap <= gap and (self.max_gap is None or gap <= self.max_gap)


@dataclass(frozen=True)
class Goal:
    """One thing to minimise: a total over the horizon, or else the objective.

    Attributes:
        name: What a log calls it.
        amount: For a total, what one of a job's tasks adds to it at a placement.
        has_factor: For the objective, whether it is multiplied by (lost work + 1).
    """

    name: str
    amount: Callable[[Job, Placement], int] | None = None
    has_factor: bool = False

    def value(self, problem: "Problem", plan: Plan) -> Fraction:
        """What a plan comes to."""
        if self.amount:
            return Fraction(sum(map(self.amount, problem.jobs, plan)))
        return problem.base_objective(plan) * (
            problem.lost_work(plan) + 1 if self.has_factor else 1
        )


ANY_PLAN = Goal("any plan", lambda job, placement: 0)
MOVES = Goal("moves", Job.moves)
LOST_WORK = Goal("lost work", lambda job, placement: job.lost_work(placement.duration))
BASE = Goal("base objective")
PRODUCT = Goal("base objective × (lost work + 1)", has_factor=True)


@dataclass(frozen=True, eq=False)
class Cap:
    """A goal that is not minimised, but held to a limit.

    Attributes:
        name: The objective that is capped. The caps of its several years share their form's data.
        form: That objective's share of `periods`, in floats and in its own unit.
        limit: The most that it may be.
        periods: Those of one calendar year, or all.
        total: What a plan of the whole case comes to, to the evaluator's last digit.
    """

    name: str
    form: "Form"
    limit: Fraction
    periods: range
    total: Callable[[Plan], Fraction]

    def allows(self, plan: Plan) -> bool:
        """Whether a plan of the whole case keeps it."""
        return self.total(plan) <= self.limit


@dataclass(frozen=True)
class Problem:
    """What every solver works on.

    A plan's **base objective** is its objective without the factor for lost work, always to be
    minimised. Its **cost** is the base objective times that factor, and the cost times `scale` is
    the case's objective.

    Attributes:
        form: The objective.
        lost_work_first: Whether the least lost work ranks before the cost.
        jobs: At first one for each task, in the case's order.
        rows: The limits in each period.
        precedences: The orders between jobs.
        full_reserve: Each period's reserve with no job out, in steps of the reserve's row.
        pinned_mean: In a component, the mean reserve of the whole problem, in the same steps.
        caps: The limits on other objectives.
    """

    form: "Form"
    lost_work_first: bool
    jobs: tuple[Job, ...]
    rows: tuple[LimitRow, ...]
    precedences: tuple[JobPrecedence, ...]
    full_reserve: tuple[Fraction, ...]
    pinned_mean: Fraction | None = None
    caps: tuple[Cap, ...] = ()

    # The problem's dimensions

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.full_reserve)

    @property
    def step(self) -> Fraction:
        """The MW that one step of a job's size stands for."""
        return self.rows[MW_ROW].step

    @cached_property
    def placement_count(self) -> int:
        """The number of modes and starts of all the jobs."""
        return sum(len(mode.starts) for job in self.jobs for mode in job.modes)

    @cached_property
    def row_terms(self) -> int:
        """The number of coefficients in the rows of a time-indexed model."""
        modes = (mode for job in self.jobs for mode in job.modes)
        return sum(len(mode.starts) * mode.duration * max(1, len(mode.usage)) for mode in modes)

    @cached_property
    def lost_range(self) -> tuple[int, int]:
        """The least and the greatest lost work that the jobs' durations allow."""
        least = most = 0
        for job in self.jobs:
            durations = job.durations() or [0]
            least += job.count * job.lost_work(durations[0])
            most += job.count * job.lost_work(durations[-1])
        return least, most

    @cached_property
    def energy_range(self) -> tuple[int, int]:
        """The least and the most that can be out, summed over the periods."""
        least = most = 0
        for job in self.jobs:
            energies = job.energies() or [0]
            least += job.count * min(energies)
            most += job.count * max(energies)
        return least, most

    @cached_property
    def is_replan(self) -> bool:
        """Whether moving a job counts."""
        return any(job.planned is not None for job in self.jobs)

    @cached_property
    def has_minimums(self) -> bool:
        """Whether some row must be used. Taking a job away can then break a rule."""
        return any(row.minimums for row in self.rows)

    @cached_property
    def depends_on_start(self) -> bool:
        """Whether some job's duration or usage follows from its start, as it does by a rating."""
        if self.has_ratings or any(job.by_start for job in self.jobs):
            return True
        return any(len({mode.duration for mode in job.modes}) < len(job.modes) for job in self.jobs)

    @cached_property
    def has_ratings(self) -> bool:
        """Whether some job's MW differ by period."""
        return any(job.least_size != job.size for job in self.jobs)

    @cached_property
    def mean(self) -> Fraction | None:
        """The mean reserve in steps, unless it depends on the durations that a plan takes."""
        if self.pinned_mean is not None:
            return self.pinned_mean
        least, most = self.energy_range
        return self.mean_with(most) if least == most else None

    def mean_with(self, energy: int) -> Fraction:
        """The mean reserve when this much is out, summed over the periods."""
        return (sum(self.full_reserve, Fraction(0)) - energy) / self.periods

    # The goals

    @property
    def goals(self) -> list[Goal]:
        """What is minimised, in order. Each is held at its least while the next one is."""
        least_lost, most_lost = self.lost_range
        goals = [MOVES] if self.is_replan else []
        if least_lost == most_lost:
            return [*goals, BASE]
        return [*goals, LOST_WORK, BASE] if self.lost_work_first else [*goals, PRODUCT]

    def base_objective(self, plan: Plan) -> Fraction:
        """A plan's base objective, for any form but a black box."""
        return self.form.base_objective(self, plan)

    def factor(self, lost_work: int) -> int:
        """What a base objective is multiplied by at this much lost work."""
        return lost_work + 1 if self.form.has_factor and not self.lost_work_first else 1

    @property
    def scale(self) -> Fraction:
        """What turns a cost into the case's objective."""
        return self.form.scale(self)

    # A plan, which has one task to each job

    def cost(self, plan: Plan) -> Fraction:
        """A plan's base objective times its factor for lost work."""
        return self.base_objective(plan) * self.factor(self.lost_work(plan))

    def lost_work(self, plan: Plan) -> int:
        """The periods of work that a plan loses."""
        return sum(
            job.lost_work(duration) for job, (duration, _) in zip(self.jobs, plan, strict=True)
        )

    def moves(self, plan: Plan) -> int:
        """The number of jobs that a plan moves in a replan."""
        return sum(job.moves(placement) for job, placement in zip(self.jobs, plan, strict=True))

    def incumbent_lost_work(self, plan: Plan | None) -> int:
        """The most work that a better plan can lose. One with fewer moves may lose more."""
        if plan is not None and self.lost_work_first and not self.moves(plan):
            return self.lost_work(plan)
        _, greatest = self.lost_range
        return greatest

    def out(self, plan: Plan) -> list[int]:
        """The steps that a plan has out in each period."""
        out = [0] * self.periods
        for job, (duration, start) in zip(self.jobs, plan, strict=True):
            mode = job.mode_at(Placement(duration, start)) if self.has_ratings else None
            for period, lost in enumerate(mode.out if mode else [job.size] * duration, start):
                out[period] += lost
        return out

    def use(self, plan: Plan) -> list[list[int]]:
        """What a plan of allowed placements uses of each row in each period."""
        used = [[0] * self.periods for _ in self.rows]
        for job, placement in zip(self.jobs, plan, strict=True):
            mode = job.mode_at(placement)
            if mode is None:
                continue
            _, start = placement
            for row, profile in mode.usage:
                for period, amount in enumerate(profile, start):
                    used[row][period] += amount
        return used

    def allows(self, plan: Plan) -> bool:
        """Whether a plan of allowed placements keeps every row, precedence and cap."""
        return (
            all(map(LimitRow.allows, self.rows, self.use(plan)))
            and all(rule.allows(plan[rule.before], plan[rule.after]) for rule in self.precedences)
            and all(cap.allows(plan) for cap in self.caps)
        )
