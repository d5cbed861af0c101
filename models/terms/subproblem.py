"""A problem with one goal to minimise, and what the search has learnt that tightens its model.

That includes *size classes*, in which jobs of about the same MW are grouped. A period's *count
vector* says how many of each class are running, and the model has a binary variable for each count
vector that some pattern of interest has. There are far fewer count vectors than patterns, however
unlike the units are. They tighten the linear relaxation by the rows of `valid_inequalities`, and
they give an engine better things to branch on than single starts.
"""

from bisect import bisect_right
from collections.abc import Container, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.patterns import Item, Patterns, items_of, size_of
from ..bounds.reserves import ReserveShape
from ..integer.problem import Goal, Problem
from ..integer.time_indexed import Assignment, JobPlacement, TimeIndexed

SPREAD = 0.35  # of the median size: the most by which the sizes in a class differ
MOST_VECTORS = 4_000  # in all periods; with more, the classes are made wider
WIDENINGS = (1, 2, 4)

LONGEST_HORIZON = 110  # for a precedence row in each period, as their terms grow with its square


class CountVectors(NamedTuple):
    """One period's patterns, grouped by their count vector.

    Attributes:
        patterns: Those that a plan of interest can have.
        prices: The Lagrangian price of each of their items, in units of the base objective.
        counts: For each count vector, the running jobs of each class.
        vector_of: For each pattern, its count vector.
    """

    patterns: Patterns
    prices: Floats
    counts: Ints
    vector_of: Ints


@dataclass(frozen=True)
class SizeClasses:
    """The classes of a problem, and the count vectors of its periods.

    Attributes:
        smallest: The least size in each class, ascending. Jobs of no size are in none.
        members: By item and class, 1 if the item is in the class.
        periods: Each period's count vectors.
    """

    smallest: list[int]
    members: Ints
    periods: list[CountVectors]


class Flag(NamedTuple):
    """A binary variable.

    Attributes:
        kind: "vector": the period has the count vector of this number. "count": at least this
            number of the class are running. "rise": that count is reached now, and was not before.
        period: The period.
        number: The count vector's position, or the count.
        size_class: The class, except for a count vector.
    """

    kind: Literal["vector", "count", "rise"]
    period: int
    number: int
    size_class: int = 0


FlagSum = list[tuple[int, Flag]]


def size_classes(
    problem: Problem, patterns: Sequence[Patterns], prices: Floats
) -> SizeClasses | None:
    """Group a problem's jobs and patterns, or return None if the count vectors would be too many.

    Args:
        problem: The jobs.
        patterns: For each period, at least one.
        prices: The Lagrangian price of each item in each period.
    """
    sizes: list[int] = []
    for job in problem.jobs:
        sizes += job.count * list({size for mode in job.modes for size in mode.out if size})
    sizes.sort()
    if not sizes:
        return None
    for widening in WIDENINGS:
        smallest = sizes[:1]
        spread = widening * SPREAD * median(sizes)
        for size in sizes:
            if size > smallest[-1] + spread:
                smallest.append(size)
        classes = [class_of(size_of(item), smallest) for item in patterns[0].items]
        members = np.equal.outer(classes, range(len(smallest))).astype(np.int64)

        periods = []
        for own, own_prices in zip(patterns, prices.T, strict=True):
            counts, vector_of = np.unique(own.counts @ members, axis=0, return_inverse=True)
            periods.append(CountVectors(own, own_prices, counts, vector_of.ravel()))
        if sum(len(each.counts) for each in periods) <= MOST_VECTORS:
            return SizeClasses(smallest, members, periods)
    return None


def class_of(size: int, smallest: list[int]) -> int:
    """The class of a size, or -1 for no size.

    Args:
        size: A job's MW, in steps.
        smallest: The least size in each class, ascending.
    """
    return bisect_right(smallest, size) - 1


class ExcessPlane(NamedTuple):
    """A period's weighted excess is at least `intercept` plus the slopes of the placements made."""

    period: int
    slopes: Mapping[JobPlacement, float]
    intercept: float


@dataclass(frozen=True)
class Subproblem(TimeIndexed):
    """One goal to minimise over the plans of a problem.

    Attributes:
        problem: The jobs, the rows and the form of the base objective.
        goal: What to minimise.
        lost_range: The least and the greatest lost work that a plan may have.
        most_moves: The most jobs that a plan may move in a replan, if that is limited.
        formulation: "auto", "reduced" or "plain".
        at_most: No plan with a greater goal is of interest.
        resolution: The least difference in the goal that the engine should tell apart.
        patterns: If given, each period's patterns stand for its limits and its cost.
        size_classes: If given, their rows tighten the model.
        incumbent: The best plan so far, for an engine to start from.
        examined: Plans that an engine has returned before. A model leaves them out.
        relaxed: How far the root relaxation takes each placement, if that is known.
        planes: Those that the root relaxation has found under a quantile.
        exact: Whether the model must be exact everywhere, as nothing will check its answer.
    """

    goal: Goal
    lost_range: tuple[int, int]
    _: KW_ONLY
    most_moves: int | None = None
    formulation: str = "auto"
    at_most: Fraction | None = None
    resolution: Fraction = Fraction(1)
    patterns: Sequence[Patterns] | None = None
    size_classes: SizeClasses | None = None
    incumbent: Assignment | None = None
    examined: Sequence[Assignment] = ()
    relaxed: Mapping[JobPlacement, float] | None = None
    planes: Sequence[ExcessPlane] = ()
    exact: bool = False

    @property
    def textbook(self) -> bool:
        """Whether the model is to be stated without reductions or strengthening."""
        return self.formulation == "plain"

    @property
    def counts_base(self) -> bool:
        """Whether the base objective is part of the goal."""
        return self.goal.amount is None

    @property
    def known_plans(self) -> list[Assignment]:
        """The plans at which a model that approximates the base objective is exact, the incumbent
        last.
        """
        if self.incumbent is None:
            return list(self.examined)
        return [*self.examined, self.incumbent]

    @property
    def has_precedence_rows(self) -> bool:
        """Whether a precedence is to be stated by a row for each period."""
        return not self.textbook and self.problem.periods <= LONGEST_HORIZON

    @cached_property
    def shape(self) -> ReserveShape:
        """For a form of the reserves, the base objective as a sum over periods."""
        return ReserveShape(self.problem, self.lost_range)

    def only(self, kept: Container[JobPlacement]) -> "Subproblem":
        """The subproblem with none of its placements but these. The jobs keep their positions."""
        jobs = []
        for job, placements in zip(self.problem.jobs, self.placements_by_job, strict=True):
            jobs.append(job.only(placed.placement for placed in placements if placed in kept))
        return replace(self, problem=replace(self.problem, jobs=tuple(jobs)))

    @cached_property
    def running(self) -> list[dict[Item, list[JobPlacement]]]:
        """For each period, the placements that run in it, by what the job then uses."""
        running: list[dict[Item, list[JobPlacement]]] = [{} for _ in range(self.problem.periods)]
        for index, job in enumerate(self.problem.jobs):
            for mode in job.modes:
                placements = [JobPlacement(index, mode.duration, start) for start in mode.starts]
                for offset, item in enumerate(items_of(mode)):
                    if not item:
                        continue
                    for placed in placements:
                        running[placed.start + offset].setdefault(item, []).append(placed)
        return running


class RootRelaxation(NamedTuple):
    """The bound of a model before any branching.

    Attributes:
        bound: A bound of the goal.
        reduced_costs: How far above the bound a plan must be if it takes each placement. It is
            empty if the engine cannot say.
        solution: How far the relaxation takes each placement, if the engine can say.
        planes: Any that it has found under a quantile, for the models to come.
    """

    bound: Fraction
    reduced_costs: Mapping[JobPlacement, float]
    solution: Mapping[JobPlacement, float] | None = None
    planes: Sequence[ExcessPlane] = ()
