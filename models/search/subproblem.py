"""One model for an exact back end to build and solve, and what comes back from it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

from ..bounds.patterns import Item, Patterns, items_of
from ..bounds.shape import LevelShape
from ..integer.presolve import binding_rows
from ..integer.problem import MW_ROW, Placement, Problem
from ..solver import Monitor

Assignment = Mapping[int, Placement]  # by a task's position in the case
Goal = Literal[
    "any", "moves", "cut", "level", "product"
]  # what to minimise; the product is level × (cut + 1)


class Choice(NamedTuple):
    """One placement of one job. The models count how many of the job's tasks make each choice."""

    job: int
    duration: int
    start: int


@dataclass(frozen=True)
class Subproblem:
    problem: Problem
    goal: Goal
    cuts: tuple[int, int]  # the least and the greatest total cut
    _: KW_ONLY
    most_moves: int | None = None
    at_most: Fraction | None = None  # no plan with a greater goal is of interest
    granularity: Fraction = Fraction(1)  # two values of the goal differ by at least this
    patterns: Sequence[Patterns] | None = (
        None  # if given, they stand for all rows and the period costs
    )
    secant_cuts: Sequence[
        Sequence[int]
    ] = ()  # for each period, the MW out from which to draw a chord of its square
    excluded: Sequence[Assignment] = ()  # only where no jobs are merged
    formulation: str = "auto"
    unrounded: bool = False  # for a model whose answers will not be checked here

    @property
    def textbook(self) -> bool:
        return self.formulation == "plain"

    @cached_property
    def shape(self) -> LevelShape:
        return LevelShape(self.problem, self.cuts)

    @cached_property
    def choices(self) -> list[Choice]:
        return [
            Choice(index, *placement)
            for index, job in enumerate(self.problem.jobs)
            for placement in job.placements()
        ]

    def only(self, choices: Container[Choice]) -> "Subproblem":
        jobs = (
            job.only(placement for placement in job.placements() if (index, *placement) in choices)
            for index, job in enumerate(self.problem.jobs)
        )
        return replace(self, problem=replace(self.problem, jobs=tuple(jobs)))

    def choices_of(self, job: int) -> list[Choice]:
        return [Choice(job, *placement) for placement in self.problem.jobs[job].placements()]

    @cached_property
    def running(self) -> list[dict[Item, list[Choice]]]:
        """For each period, the choices that have a job running in it, by what the job then uses."""
        running: list[dict[Item, list[Choice]]] = [
            defaultdict(list) for _ in range(self.problem.periods)
        ]
        for index, job in enumerate(self.problem.jobs):
            for mode in job.modes:
                for offset, item in enumerate(items_of(mode)):
                    for start in mode.starts if item else ():
                        running[start + offset][item].append(Choice(index, mode.duration, start))
        return running

    @cached_property
    def uses(self) -> dict[tuple[int, int], list[tuple[int, Choice]]]:
        """For a row and a period, each amount and the choice that uses it."""
        uses: dict[tuple[int, int], list[tuple[int, Choice]]] = defaultdict(list)
        for period, running in enumerate(self.running):
            for item, choices in running.items():
                for row, amount in item:
                    uses[row, period] += [(amount, choice) for choice in choices]
        return dict(uses)

    def megawatt_terms(self, period: int) -> list[tuple[int, Choice]]:
        return self.uses.get((MW_ROW, period), [])

    def limited_uses(self) -> Iterator[tuple[int, int, list[tuple[int, Choice]], int]]:
        """LimitRow, period, terms and limit, wherever a limit has to be stated."""
        rows = set() if self.patterns else binding_rows(self.problem)
        for (row, period), terms in sorted(self.uses.items()):
            if row in rows:
                yield row, period, terms, self.problem.rows[row].limits[period]

    def cut_terms(self) -> list[tuple[int, Choice]]:
        jobs = self.problem.jobs
        return [
            (cut, choice)
            for choice in self.choices
            if (cut := jobs[choice[0]].duration - choice[1])
        ]

    def saving_terms(self) -> list[tuple[int, Choice]]:
        """The steps × periods by which each choice falls short of its job's longest outage."""
        jobs = self.problem.jobs
        longest = [max(job.durations()) for job in jobs]
        return [
            (saved, c) for c in self.choices if (saved := jobs[c[0]].size * (longest[c[0]] - c[1]))
        ]

    def move_terms(self) -> list[tuple[int, Choice]]:
        return [
            (1, choice) for choice in self.choices if self.problem.jobs[choice[0]].moves(choice[1:])
        ]

    def count(self, assignment: Assignment) -> Counter[Choice]:
        return Counter(
            Choice(index, *assignment[task])
            for index, job in enumerate(self.problem.jobs)
            for task in job.tasks
        )

    def assign(self, counts: Mapping[Choice, int]) -> Assignment:
        waiting = [iter(job.tasks) for job in self.problem.jobs]
        return {
            next(waiting[job]): (duration, start)
            for (job, duration, start), n in counts.items()
            for _ in range(n)
        }


@dataclass(frozen=True)
class EngineOutcome:
    """`bound` holds for the goal of every plan that the subproblem admits. If exhausted, it admits none."""

    finished: bool
    found: Assignment | None = None
    bound: Fraction | None = None
    exhausted: bool = False


@dataclass(frozen=True)
class EngineMonitor:
    """An engine's time, and where it sends what it finds on the mode."""

    monitor: Monitor
    deadline: float  # on the monitor's clock
    found: Callable[[Assignment], None]
    bounded: Callable[[Fraction], None]

    @property
    def seconds_left(self) -> float:
        return max(0.0, min(self.monitor.seconds_left, self.deadline - self.monitor.seconds))


class Engine(Protocol):
    def solve(self, subproblem: Subproblem, watch: EngineMonitor) -> EngineOutcome: ...
