"""What the search asks of an engine, and what it gets back.

An engine's model may admit too many plans or understate their goal, but never the reverse. So its
bounds hold, while its plans are only candidates that the search checks in exact arithmetic.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from ..integer.problem import Problem
from ..integer.time_indexed import Assignment
from ..terms.subproblem import RootRelaxation, Subproblem

MOST_TERMS = 2_000_000  # past this a model needs gigabytes, and no engine gets through its root
TERMS_A_SECOND = 100_000  # of the time limit, to leave most of it for solving


@dataclass(frozen=True)
class EngineOutcome:
    """How one solve ended.

    Attributes:
        finished: Whether the engine solved its model to the end.
        found: The best plan that it found, if any.
        bound: A bound of the goal for every plan in the model.
    """

    finished: bool
    found: Assignment | None = None
    bound: Fraction | None = None

    @property
    def exhausted(self) -> bool:
        """Whether the model has no plan."""
        return self.finished and self.found is None


class EngineMonitor(Protocol):
    """An engine's clock, and its line to the search. Any thread may use it."""

    @property
    def seconds_left(self) -> float:
        """The time that this solve may still take."""

    @property
    def assisted(self) -> bool:
        """Whether a heuristic supplies good plans, so that the engine's work is the proof."""

    def should_stop(self) -> bool:
        """Whether the engine must end this solve now."""

    def found(self, assignment: Assignment) -> None:
        """Take a plan that the engine has found."""

    def bounded(self, bound: Fraction) -> None:
        """Take a bound of the goal for every plan in the model."""

    def better_plan(self) -> Assignment | None:
        """A plan from elsewhere that beats all that the engine knows. Each is handed out once."""


class Engine(Protocol):
    """A general-purpose solver, with the code that states a subproblem for it."""

    name: str  # what `Answer.proven_by` calls it

    def relax(self, subproblem: Subproblem, monitor: EngineMonitor) -> RootRelaxation | None:
        """Bound the goal quickly and without branching, if the engine can."""

    def solve(self, subproblem: Subproblem, monitor: EngineMonitor) -> EngineOutcome:
        """Minimise the goal over the plans that reach `subproblem.at_most`."""


def too_large(problem: Problem, seconds: float) -> str:
    """Why a model of this problem is not worth building in this time, or nothing if it is."""
    forms = [problem.form, *(cap.form for cap in problem.caps)]
    terms = problem.row_terms + sum(form.term_count(problem) for form in forms)
    if terms > MOST_TERMS:
        return f"the model would be too large ({terms:,} terms; the limit is {MOST_TERMS:,})"
    if terms > TERMS_A_SECOND * max(1.0, seconds):
        return f"the model would be too large for the time limit ({terms:,} terms)"
    return ""
