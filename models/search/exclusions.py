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

from ..objectives.forms import CostForm
from .subproblem import Assignment, Choice, ChoiceSum, Subproblem


class Condition(NamedTuple):
    """At least `tasks` of a job's tasks, of which it has `job_tasks`, make one of these choices."""

    choices: list[Choice]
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
    in_model = set(subproblem.choices).issuperset(counts)
    overused = _overused(subproblem, counts) if in_model else None
    if overused:
        return _no_less(subproblem, {choice: amount for amount, choice in overused}, counts)
    costs = _marginal_costs(subproblem, assignment)
    if costs:
        return _no_less(subproblem, costs, counts)
    if not in_model:
        return []
    jobs = subproblem.problem.jobs
    return [Condition([choice], tasks, jobs[choice.job].count) for choice, tasks in counts.items()]


def _marginal_costs(subproblem: Subproblem, assignment: Assignment) -> dict[Choice, float]:
    """Each choice's cost by a subgradient at a plan, if there is one and the plan is too dear."""
    problem, form = subproblem.problem, subproblem.problem.form
    if not isinstance(form, CostForm) or subproblem.goal != "level" or subproblem.at_most is None:
        return {}
    if form.value(assignment) <= subproblem.at_most + (form.granularity or 0) / Fraction(2):
        return {}
    subgradient = form.subgradient(assignment)
    if subgradient is None:
        return {}
    return {
        choice: subgradient.cost(problem.jobs[choice.job].tasks[0], choice.placement)
        for choice in (*subproblem.choices, *subproblem.count(assignment))
    }


def _overused(subproblem: Subproblem, counts: Counter[Choice]) -> ChoiceSum | None:
    """The use of some row in a period in which the plan passes its limit."""
    problem = subproblem.problem
    used: Counter[tuple[int, int]] = Counter()
    for choice, tasks in counts.items():
        mode = problem.jobs[choice.job].mode_at(choice.placement)
        if mode is None:
            continue
        for row, profile in mode.usage:
            for period, amount in enumerate(profile, choice.start):
                used[row, period] += tasks * amount
    for (row, period), amount in used.items():
        if amount > problem.rows[row].limits[period]:
            return subproblem.uses.get((row, period))
    return None


def _no_less(
    subproblem: Subproblem, amounts: Mapping[Choice, float], counts: Counter[Choice]
) -> list[Condition]:
    """The conditions that each job's tasks make choices of no smaller amounts than in a plan."""
    planned = [choice for choice in counts if choice in amounts]
    conditions = []
    for job, least in sorted({(choice.job, amounts[choice]) for choice in planned}):
        own = subproblem.choices_by_job[job]
        choices = [choice for choice in own if amounts.get(choice, -math.inf) >= least]
        tasks = sum(counts[each] for each in planned if each.job == job and amounts[each] >= least)
        conditions.append(Condition(choices, tasks, subproblem.problem.jobs[job].count))
    return conditions
