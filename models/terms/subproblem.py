"""A problem with one goal to minimise, and what the search has learnt that tightens its model."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ..bounds.patterns import Item, Patterns, items_of
from ..bounds.shape import ReserveShape
from ..integer.problem import Goal
from ..integer.time_indexed import Assignment, JobPlacement, TimeIndexed
from .size_classes import SizeClasses

LONGEST_HORIZON = 110  # for a precedence row in each period, as their terms grow with its square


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
    """

    bound: Fraction
    reduced_costs: Mapping[JobPlacement, float]
    solution: Mapping[JobPlacement, float] | None = None
