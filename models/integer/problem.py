"""A case in whole numbers, as the solvers see it. Periods count from 0.

Windows, blackouts, fixed outages and a replan's past become the starts that a job's modes allow.
Reserves, resources, groups and one task at a time on a unit become rows: a limit in each period on
what the running jobs use. With the precedences, that is a multi-mode resource-constrained project.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from operator import ge, le

from ..objectives.forms import (
    BlackBox,
    CostForm,
    Form,
    ReserveForm,
)
from ..placement import DEFERRED, Placement
from .jobs import MW_ROW, Job, JobMode, stretches

__all__ = [
    "DEFERRED",
    "MW_ROW",
    "Job",
    "JobMode",
    "JobPrecedence",
    "LimitRow",
    "Placement",
    "Plan",
    "Problem",
    "stretches",
]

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
class Problem:
    """What every solver works on.

    A plan's **level** is its objective without the cut factor, always to be minimised. Its **cost**
    is the level times that factor, and the cost times `scale` is the case's objective.

    Attributes:
        form: The objective.
        cut_first: Whether the least cut ranks before the cost.
        jobs: At first one for each task, in the case's order.
        rows: The limits in each period.
        precedences: The orders between jobs.
        full_reserve: Each period's reserve with no job out, in steps of the reserve's row.
        pinned_mean: In a component, the mean reserve of the whole problem, in the same steps.
    """

    form: Form
    cut_first: bool
    jobs: tuple[Job, ...]
    rows: tuple[LimitRow, ...]
    precedences: tuple[JobPrecedence, ...]
    full_reserve: tuple[Fraction, ...]
    pinned_mean: Fraction | None = None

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
    def cut_range(self) -> tuple[int, int]:
        """The least and the greatest total cut that the jobs' durations allow."""
        least = most = 0
        for job in self.jobs:
            durations = job.durations() or [0]
            least += job.count * job.cut(durations[0])
            most += job.count * job.cut(durations[-1])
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

    # The objective

    def level(self, out: Sequence[int]) -> Fraction:
        """For a form of the reserves, the level when so many steps are out in each period."""
        assert isinstance(self.form, ReserveForm)
        reserves = [full - lost for full, lost in zip(self.full_reserve, out, strict=True)]
        if self.pinned_mean is not None:
            return self.form.level(reserves, self.pinned_mean)
        return self.form.level(reserves, self.mean_with(sum(out)))

    def level_of(self, plan: Plan) -> Fraction:
        """A plan's level, for any form but a black box. Without a granularity it is a float's."""
        if not isinstance(self.form, CostForm):
            return self.level(self.out(plan))
        placements = {job.tasks[0]: placed for job, placed in zip(self.jobs, plan, strict=True)}
        level = Fraction(self.form.value(placements))
        granularity = self.form.granularity
        if granularity is None:
            return level
        return round(level / granularity) * granularity

    def factor(self, cut: int) -> int:
        """What a level is multiplied by at this total cut."""
        if self.cut_first or isinstance(self.form, BlackBox):
            return 1
        return cut + 1

    @property
    def scale(self) -> Fraction:
        """What turns a cost into the case's objective."""
        if isinstance(self.form, ReserveForm):
            return self.form.scale(self.step, self.periods)
        return Fraction(1)

    # A plan, which has one task to each job

    def cost(self, plan: Plan) -> Fraction:
        """A plan's level times its cut factor."""
        return self.level_of(plan) * self.factor(self.cut(plan))

    def cut(self, plan: Plan) -> int:
        """The periods of work that a plan loses."""
        return sum(job.cut(duration) for job, (duration, _) in zip(self.jobs, plan, strict=True))

    def moves(self, plan: Plan) -> int:
        """The number of jobs that a plan moves in a replan."""
        return sum(job.moves(placement) for job, placement in zip(self.jobs, plan, strict=True))

    def rival_cut(self, plan: Plan | None) -> int:
        """The greatest cut that a better plan can have. One with fewer moves may cut more."""
        if plan is not None and self.cut_first and not self.moves(plan):
            return self.cut(plan)
        _, greatest = self.cut_range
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
        """Whether a plan of allowed placements keeps every row and precedence."""
        if not all(map(LimitRow.allows, self.rows, self.use(plan))):
            return False
        return all(rule.allows(plan[rule.before], plan[rule.after]) for rule in self.precedences)
