"""What the search asks of an engine, and what it gets back.

An engine's model may admit too many plans or understate their goal, but never the reverse. So its
bounds hold, while its plans are only candidates that the search checks in exact arithmetic.

A cutting plane then keeps the engine from returning a plan that has been checked:

- A plan that broke a limit, as it can where the row was rounded, gets a cover inequality. That bars
  every plan with those jobs out together.
- Under a convex cost, a plan bars all that it dominates: those in which no task is cheaper at its
  marginal prices, as none of them costs less. Most ties are of this kind.
- Any other plan gets a no-good inequality, which bars it alone.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from ..integer.problem import BASE, Problem
from ..integer.time_indexed import Assignment, JobPlacement, PlacementSum
from ..terms.subproblem import RootRelaxation, Subproblem

MOST_TERMS = 2_000_000  # past this a model needs gigabytes, and no engine gets through its root
TERMS_A_SECOND = 100_000  # of the time limit, to leave most of it for solving

CAP_ROUNDING = Fraction(1, 10**12)  # a plan that is this near a cap may keep it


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


class Condition(NamedTuple):
    """At least `tasks` of a job's `job_tasks` tasks take one of these placements."""

    placements: list[JobPlacement]
    tasks: int
    job_tasks: int


def exclusions(subproblem: Subproblem) -> Iterator[list[Condition]]:
    """For each examined plan that needs them, conditions that may not all hold."""
    for assignment in subproblem.examined:
        conditions = exclusion(subproblem, assignment)
        if conditions:
            yield conditions


def exclusion(subproblem: Subproblem, assignment: Assignment) -> list[Condition]:
    """Conditions that a checked plan meets, and that no plan of interest meets together.

    There are none if the model has no need of them, as it lacks the plan.
    """
    counts = subproblem.count(assignment)
    in_model = set(subproblem.placements).issuperset(counts)
    overused = _overused(subproblem, counts) if in_model else None
    if overused:
        return _no_less(subproblem, {placed: amount for amount, placed in overused}, counts)
    costs = _marginal_costs(subproblem, assignment)
    if costs:
        return _no_less(subproblem, costs, counts)
    if not in_model:
        return []
    jobs = subproblem.problem.jobs
    return [Condition([placed], tasks, jobs[placed.job].count) for placed, tasks in counts.items()]


def _marginal_costs(subproblem: Subproblem, assignment: Assignment) -> dict[JobPlacement, float]:
    """Each placement's cost by a subgradient at a plan that is too dear or passes a cap."""
    problem = subproblem.problem
    limits = [(cap.form, cap.limit + CAP_ROUNDING * abs(cap.limit)) for cap in problem.caps]
    if subproblem.goal == BASE and subproblem.at_most is not None:
        limits.append((problem.form, subproblem.at_most))
    costs = (form.marginal_costs(subproblem, assignment, most) for form, most in limits)
    return next(filter(None, costs), {})


def _overused(subproblem: Subproblem, counts: Counter[JobPlacement]) -> PlacementSum | None:
    """The use of some row in a period in which the plan passes its limit."""
    problem = subproblem.problem
    used: Counter[tuple[int, int]] = Counter()
    for placed, tasks in counts.items():
        mode = problem.jobs[placed.job].mode_at(placed.placement)
        if mode is None:
            continue
        for row, profile in mode.usage:
            for period, amount in enumerate(profile, placed.start):
                used[row, period] += tasks * amount
    for (row, period), amount in used.items():
        if amount > problem.rows[row].limits[period]:
            return subproblem.uses.get((row, period))
    return None


def _no_less(
    subproblem: Subproblem, amounts: Mapping[JobPlacement, float], counts: Counter[JobPlacement]
) -> list[Condition]:
    """The conditions that each job's tasks make placements of no smaller amounts than in a plan."""
    planned = [placed for placed in counts if placed in amounts]
    conditions = []
    for job, least in sorted({(placed.job, amounts[placed]) for placed in planned}):
        own = subproblem.placements_by_job[job]
        placements = [placed for placed in own if amounts.get(placed, -math.inf) >= least]
        tasks = sum(counts[each] for each in planned if each.job == job and amounts[each] >= least)
        conditions.append(Condition(placements, tasks, subproblem.problem.jobs[job].count))
    return conditions
