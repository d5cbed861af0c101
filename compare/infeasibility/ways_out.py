"""The least changes that give an infeasible case a schedule. Each is shown to work by finding that schedule."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...cp.feasibility_relaxation import find_any_plan, least_relief, lifted
from ...models import Case, Monitor
from ...models.integer.infeasibility_checks import Conflict, find_infeasibility
from ...models.integer.presolve import binding_rows
from ...models.integer.problem import Problem
from ...models.integer.translate import to_problem
from ...models.text import counted, listing, number
from .wording import exact_limits, name_tasks, reserve_name

TRIAL_SHARE = 0.4  # of the time that is left, for one solve
MOST_TRIED = 6  # rules to loosen, or tasks to defer


def ways_out(case: Case, problem: Problem, conflict: Conflict, monitor: Monitor) -> Iterator[str]:
    loosenable = [row for row in conflict.rows if problem.rows[row].rule != "overlap"][:MOST_TRIED]
    alone = False
    for row in loosenable:
        if relief := _relieve(case, problem, row, monitor):
            alone = True
            least = "the least that does" if relief[2] else "less may also do"
            yield f"{relief[0][0].upper()}{relief[0][1:]} gives a schedule ({least})."
    if not alone and loosenable and (changes := _relieve_together(case, problem, monitor)):
        yield f"No one change of a limit was found to be enough. Together, these give a schedule: {listing(changes)}."
    if conflict.jobs and (periods := _widening(case, conflict, monitor)):
        windows = f"window{'s' * (len(conflict.jobs) > 1)} of {name_tasks([case.tasks[job] for job in conflict.jobs])}"
        yield f"Widening the {windows} by {counted(periods, case.period_noun)} at each end gives a schedule."
    for index in sorted(
        conflict.jobs, key=lambda job: problem.jobs[job].size * problem.jobs[job].duration
    )[:MOST_TRIED]:
        jobs = [
            replace(job, can_defer=True) if at == index else job
            for at, job in enumerate(problem.jobs)
        ]
        if not case.started(case.tasks[index]) and _has_plan(
            replace(problem, jobs=tuple(jobs)), monitor
        ):
            yield f"Deferring {case.tasks[index].label} gives a schedule."
            return


def _has_plan(problem: Problem, monitor: Monitor) -> bool:
    if monitor.should_stop() or find_infeasibility(problem):
        return False
    return find_any_plan(problem, TRIAL_SHARE * monitor.seconds_left).found is not None


def _relieve(
    case: Case, problem: Problem, index: int, monitor: Monitor
) -> tuple[str, Problem, bool] | None:
    """The change to one row (empty if none is needed), the problem after it, and whether it is proven least."""
    row = problem.rows[index]
    if monitor.should_stop() or find_infeasibility(lifted(problem, {index})):
        return None
    limits = [limit / row.step for limit in exact_limits(case, row)]
    trial = least_relief(problem, index, limits, TRIAL_SHARE * monitor.seconds_left)
    if trial.found is None:
        return None
    used = problem.use([trial.found[job.tasks[0]] for job in problem.jobs])[index]
    extra = max(Fraction(0), *(amount - limit for amount, limit in zip(used, limits, strict=True)))
    where = case.name_periods(
        t for t, pair in enumerate(zip(used, limits, strict=True), 1) if pair[0] > pair[1]
    )
    amount = number(extra * row.step, 9)
    change = {
        "resource": f"having {amount} more {row.name} in {where}",
        "group": f"letting {amount} more of group {row.name} be out in {where}",
        "group_mw": f"letting group {row.name} have {amount} MW more out in {where}",
    }.get(row.rule, f"accepting {reserve_name(row)} {amount} MW short, at worst, in {where}")
    raised = replace(row, limits=tuple(min((limit + extra) // 1, 2**52) for limit in limits))
    rows = (*problem.rows[:index], raised, *problem.rows[index + 1 :])
    return change if extra else "", replace(problem, rows=rows), trial.proven


def _relieve_together(case: Case, problem: Problem, monitor: Monitor) -> list[str]:
    """With all limits lifted, bring them back one at a time, reserve first, each as far as it will go."""
    broken = {index for index, row in enumerate(problem.rows) if min(row.limits) < 0}
    rows = sorted(
        row
        for row in binding_rows(problem) | broken
        if problem.rows[row].rule in ("reserve", "area_reserve", "resource")
    )
    changes = []
    for at, index in enumerate(rows):
        relief = _relieve(case, lifted(problem, set(rows[at + 1 :])), index, monitor)
        if relief is None:
            return []
        changes.append(relief[0])
        problem = replace(
            problem, rows=(*problem.rows[:index], relief[1].rows[index], *problem.rows[index + 1 :])
        )
    return list(filter(None, changes))


def _widening(case: Case, conflict: Conflict, monitor: Monitor) -> int:
    """By how few periods it was found enough to widen the conflict's windows; 0 if no widening helps."""

    def enough(periods: int) -> bool:
        tasks = list(case.tasks)
        for index in conflict.jobs:
            window = case.window(tasks[index])
            tasks[index] = replace(
                tasks[index], earliest=max(1, window[0] - periods), latest=window[-1] + periods
            )
        return _has_plan(to_problem(replace(case, tasks=tuple(tasks))), monitor)

    low, high = 0, case.periods
    if not enough(high):
        return 0
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 1)
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
