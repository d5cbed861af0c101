"""A problem with one goal to minimise, and the sums from which an engine builds its model."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from ..bounds.items import Item, items_of
from ..bounds.patterns import Patterns
from ..bounds.shape import LevelShape
from ..integer.presolve import binding_rows
from ..integer.problem import MW_ROW, Placement, Problem
from .size_classes import SizeClasses

Assignment = Mapping[int, Placement]  # each task's placement, by the task's position in the case

# "any" asks only for a plan, and "product" is the level × (cut + 1).
Goal = Literal["any", "moves", "cut", "level", "product"]


class Choice(NamedTuple):
    """One placement of one job. The models count how many of the job's tasks make each choice."""

    job: int
    duration: int
    start: int

    @property
    def end(self) -> int:
        """The first period after the outage."""
        return self.start + self.duration

    @property
    def placement(self) -> Placement:
        """The choice without its job."""
        return Placement(self.duration, self.start)


# A linear sum: each coefficient, and the choice that it counts.
ChoiceSum = list[tuple[int, Choice]]


class RowBound(NamedTuple):
    """A limit or a minimum on what is used of one row in one period."""

    row: int
    use: ChoiceSum
    amount: int


@dataclass(frozen=True)
class Subproblem:
    """One goal to minimise over the plans of a problem.

    Attributes:
        problem: The jobs, the rows and the form of the level.
        goal: What to minimise.
        cuts: The least and the greatest total cut that a plan may have.
        most_moves: The most jobs that a plan may move in a replan, if that is limited.
        formulation: "auto", "reduced" or "plain".
        at_most: No plan with a greater goal is of interest.
        resolution: The least difference in the goal that the engine should tell apart.
        patterns: If given, each period's patterns stand for its limits and its cost.
        size_classes: If given, their rows tighten the model.
        incumbent: The best plan so far, for an engine to start from.
        examined: Plans that an engine has returned before. A model leaves them out.
        relaxed: How far the root relaxation makes each choice, if that is known.
        exact: Whether the model must be exact everywhere, as nothing will check its answer.
    """

    problem: Problem
    goal: Goal
    cuts: tuple[int, int]
    _: KW_ONLY
    most_moves: int | None = None
    formulation: str = "auto"
    at_most: Fraction | None = None
    resolution: Fraction = Fraction(1)
    patterns: Sequence[Patterns] | None = None
    size_classes: SizeClasses | None = None
    incumbent: Assignment | None = None
    examined: Sequence[Assignment] = ()
    relaxed: Mapping[Choice, float] | None = None
    exact: bool = False

    @property
    def textbook(self) -> bool:
        """Whether the model is to be stated without reductions or strengthening."""
        return self.formulation == "plain"

    @property
    def counts_level(self) -> bool:
        """Whether the level is part of the goal."""
        return self.goal in ("level", "product")

    @property
    def rival(self) -> Assignment | None:
        """The incumbent, if only better plans are of interest."""
        return None if self.at_most is None else self.incumbent

    @property
    def known_plans(self) -> list[Assignment]:
        """The plans at which a model that approximates the level is exact, the incumbent last."""
        if self.incumbent is None:
            return list(self.examined)
        return [*self.examined, self.incumbent]

    @cached_property
    def shape(self) -> LevelShape:
        """For a form of the reserves, the level as a sum over periods."""
        return LevelShape(self.problem, self.cuts)

    # Choices and plans

    @cached_property
    def choices_by_job(self) -> list[list[Choice]]:
        """For each job, the choices that it has."""
        by_job = []
        for index, job in enumerate(self.problem.jobs):
            by_job.append([Choice(index, *placement) for placement in job.placements()])
        return by_job

    @cached_property
    def choices(self) -> list[Choice]:
        """All the choices, job by job."""
        return [choice for choices in self.choices_by_job for choice in choices]

    def only(self, kept: Container[Choice]) -> "Subproblem":
        """The subproblem with none of its choices but these. The jobs keep their positions."""
        jobs = []
        for job, choices in zip(self.problem.jobs, self.choices_by_job, strict=True):
            jobs.append(job.only(choice.placement for choice in choices if choice in kept))
        return replace(self, problem=replace(self.problem, jobs=tuple(jobs)))

    def count(self, assignment: Assignment) -> Counter[Choice]:
        """How many tasks make each choice."""
        counts: Counter[Choice] = Counter()
        for index, job in enumerate(self.problem.jobs):
            counts.update(Choice(index, *assignment[task]) for task in job.tasks)
        return counts

    def assign(self, counts: Mapping[Choice, int]) -> Assignment:
        """Share out the counted choices among each job's tasks."""
        unplaced = [iter(job.tasks) for job in self.problem.jobs]
        assignment = {}
        for (job, duration, start), count in counts.items():
            for _ in range(count):
                assignment[next(unplaced[job])] = Placement(duration, start)
        return assignment

    # Linear sums of the choices

    @cached_property
    def running(self) -> list[dict[Item, list[Choice]]]:
        """For each period, the choices that have a job running in it, by what the job then uses."""
        running: list[dict[Item, list[Choice]]] = [{} for _ in range(self.problem.periods)]
        for index, job in enumerate(self.problem.jobs):
            for mode in job.modes:
                choices = [Choice(index, mode.duration, start) for start in mode.starts]
                for offset, item in enumerate(items_of(mode)):
                    if not item:
                        continue
                    for choice in choices:
                        running[choice.start + offset].setdefault(item, []).append(choice)
        return running

    @cached_property
    def uses(self) -> dict[tuple[int, int], ChoiceSum]:
        """What is used of each row in each period, by row and period."""
        uses: dict[tuple[int, int], ChoiceSum] = defaultdict(list)
        for period, running in enumerate(self.running):
            for item, choices in running.items():
                for row, amount in item:
                    uses[row, period] += [(amount, choice) for choice in choices]
        return dict(uses)

    def out_sum(self, period: int) -> ChoiceSum:
        """The steps of MW that are out in a period."""
        return self.uses.get((MW_ROW, period), [])

    def cut_sum(self) -> ChoiceSum:
        """The total cut."""
        jobs = self.problem.jobs
        cuts = [(jobs[choice.job].cut(choice.duration), choice) for choice in self.choices]
        return [(cut, choice) for cut, choice in cuts if cut]

    def move_sum(self) -> ChoiceSum:
        """The number of tasks that a replan moves."""
        jobs = self.problem.jobs
        return [(1, choice) for choice in self.choices if jobs[choice.job].moves(choice.placement)]

    # The rows, as a model states them

    def limits(self, largest_amount: float) -> Iterator[RowBound]:
        """Each limit that a plan could break and that no patterns stand for.

        Args:
            largest_amount: A row with larger amounts is counted in coarser steps and rounded down,
                which admits more plans and never fewer.
        """
        if self.patterns:
            return
        binding = binding_rows(self.problem)
        for (row, period), use in sorted(self.uses.items()):
            limit = self.problem.rows[row].limits[period]
            if row in binding and self._greatest(use) > limit:
                step = _coarse_step(use, largest_amount)
                rounded = [(amount // step, choice) for amount, choice in use]
                yield RowBound(row, rounded, limit // step)

    def minimums(self, largest_amount: float) -> Iterator[RowBound]:
        """Each minimum above 0.

        Args:
            largest_amount: A row with larger amounts is counted in coarser steps and rounded up.
        """
        for row, limit_row in enumerate(self.problem.rows):
            for period, minimum in enumerate(limit_row.minimums):
                if minimum > 0:
                    use = self.uses.get((row, period), [])
                    step = _coarse_step(use, largest_amount)
                    rounded = [(_divide_up(amount, step), choice) for amount, choice in use]
                    yield RowBound(row, rounded, _divide_up(minimum, step))

    def _greatest(self, use: ChoiceSum) -> int:
        """The value of a sum if every task makes the choice that adds most to it."""
        peaks: dict[int, int] = {}
        for amount, choice in use:
            if amount > peaks.get(choice.job, 0):
                peaks[choice.job] = amount
        return sum(peak * self.problem.jobs[job].count for job, peak in peaks.items())


def _coarse_step(use: ChoiceSum, largest_amount: float) -> int:
    """The least step in which no amount is above `largest_amount`."""
    largest = max((amount for amount, _ in use), default=0)
    if largest <= largest_amount:
        return 1
    return _divide_up(largest, int(largest_amount))


def _divide_up(amount: int, step: int) -> int:
    return -(-amount // step)
