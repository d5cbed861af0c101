"""Cuts that keep an engine from returning a plan again once it has been checked exactly.

A plan that keeps the rows gets a no-good cut, which bars it alone. One that broke a limit, as it
can where the row was rounded, gets a cover cut, which bars every plan with those jobs out together.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from .subproblem import Choice, ChoiceSum, Subproblem


class Condition(NamedTuple):
    """At least `tasks` of a job's tasks, of which it has `job_tasks`, make one of these choices."""

    choices: list[Choice]
    tasks: int
    job_tasks: int


def exclusions(subproblem: Subproblem) -> Iterator[list[Condition]]:
    """For each examined plan that the model still has, conditions that may not all hold."""
    if not subproblem.examined:
        return
    jobs = subproblem.problem.jobs
    available = set(subproblem.choices)
    for assignment in subproblem.examined:
        counts = subproblem.count(assignment)
        if not available.issuperset(counts):
            continue
        overused = _overused(subproblem, counts)
        if overused:
            yield _cover(subproblem, overused, counts)
        else:
            yield [Condition([each], tasks, jobs[each.job].count) for each, tasks in counts.items()]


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


def _cover(subproblem: Subproblem, use: ChoiceSum, counts: Counter[Choice]) -> list[Condition]:
    """The conditions that each job uses at least as much as it does in the plan."""
    needs = {(choice.job, amount) for amount, choice in use if choice in counts}
    conditions = []
    for job, need in sorted(needs):
        choices = [choice for amount, choice in use if choice.job == job and amount >= need]
        tasks = sum(counts[choice] for choice in choices)
        conditions.append(Condition(choices, tasks, subproblem.problem.jobs[job].count))
    return conditions
