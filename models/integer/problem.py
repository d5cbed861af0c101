"""A case in whole numbers, as the solvers see it. Periods count from 0.

Windows, blackouts, fixed outages and a replan's past become the starts that a job's modes allow.
Reserves, resources, groups and one task at a time on a unit become rows: a limit in each period on
what the running jobs use. With the precedences, that is a multi-mode resource-constrained project.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from operator import ge, le
from typing import TYPE_CHECKING

from .jobs import DEFERRED, MW_ROW, Job, JobMode, Placement, stretches

if TYPE_CHECKING:
    from ..forms.form import Form

__all__ = [
    "ANY_PLAN",
    "BASE",
    "DEFERRED",
    "LOST_WORK",
    "MOVES",
    "MW_ROW",
    "PRODUCT",
    "Cap",
    "Goal",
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
        cut_first: Whether the least lost work ranks before the cost.
        jobs: At first one for each task, in the case's order.
        rows: The limits in each period.
        precedences: The orders between jobs.
        full_reserve: Each period's reserve with no job out, in steps of the reserve's row.
        pinned_mean: In a component, the mean reserve of the whole problem, in the same steps.
        caps: The limits on other objectives.
    """

    form: "Form"
    cut_first: bool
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
        return [*goals, LOST_WORK, BASE] if self.cut_first else [*goals, PRODUCT]

    def base_objective(self, plan: Plan) -> Fraction:
        """A plan's base objective, for any form but a black box."""
        return self.form.base_objective(self, plan)

    def factor(self, lost_work: int) -> int:
        """What a base objective is multiplied by at this much lost work."""
        return lost_work + 1 if self.form.has_factor and not self.cut_first else 1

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
        if plan is not None and self.cut_first and not self.moves(plan):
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
