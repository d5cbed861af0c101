"""Cutting planes that keep an engine from returning a plan that has been checked exactly.

- A plan that broke a limit, as it can where the row was rounded, gets a cover cut. That bars every
  plan with those jobs out together.
- Under a convex cost, a plan gets a dominance cut. That bars every plan in which no task is cheaper
  at the first plan's marginal prices, as none of those costs less. Most ties are of this kind.
- Any other plan gets a no-good cut, which bars it alone.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..integer.problem import BASE
from ..integer.time_indexed import Assignment, JobPlacement, PlacementSum
from ..terms.subproblem import Subproblem

CAP_ROUNDING = Fraction(1, 10**12)  # a plan that is this near a cap may keep it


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
