"""A conflict in a planner's words."""

from collections.abc import Iterable
from fractions import Fraction

from ...models import Case, Precedence, Task
from ...models.integer.infeasibility_checks import Conflict
from ...models.integer.problem import Job, LimitRow, Problem
from ...models.text import counted, listing, number

MOST_TASKS = 12  # to describe one by one


def exact_limits(case: Case, row: LimitRow) -> list[Fraction]:
    """A row's limits in the case's own units, before they were rounded to steps."""
    if row.rule == "resource":
        return next(
            list(resource.limits) for resource in case.resources if resource.name == row.name
        )
    if row.rule == "overlap":
        return [Fraction(1)] * case.periods
    if row.rule in ("group", "group_mw"):
        group = next(group for group in case.groups if group.name == row.name)
        return [
            Fraction((group.max_out if row.rule == "group" else group.max_out_mw) or 0)
        ] * case.periods
    capacity, loads, required = case.capacity_mw, case.load_mw, case.required_reserve_mw
    if row.rule == "area_reserve":
        area = next(area for area in case.areas if area.name == row.name)
        capacity, loads, required = case.area_capacity_mw(area), area.load_mw, area.min_reserve_mw
    return [capacity - load - reserve for load, reserve in zip(loads, required, strict=True)]


def reserve_name(row: LimitRow) -> str:
    return "the reserve" if row.rule == "reserve" else f"the reserve of area {row.name}"


def describe(case: Case, problem: Problem, conflict: Conflict) -> list[str]:
    lines = [_row(case, problem, conflict, index) for index in conflict.rows]
    lines += [
        _precedence(case, case.precedences[index]) for index in conflict.precedences[:MOST_TASKS]
    ]
    lines += [
        _task(case, case.tasks[index], problem.jobs[index]) for index in conflict.jobs[:MOST_TASKS]
    ]
    if len(conflict.jobs) > MOST_TASKS:
        lines.append(f"{counted(len(conflict.jobs) - MOST_TASKS, 'more task')} take part")
    return [f"{line[0].upper()}{line[1:]}." for line in lines]


def name_tasks(tasks: list[Task]) -> str:
    if len(tasks) == 1:
        return tasks[0].label
    noun = "units" if all(task.name == task.unit for task in tasks) else "tasks"
    return f"{noun} {listing([task.name for task in tasks])}"


def _span(values: Iterable[Fraction]) -> str:
    low, *_, high = sorted([*values] * 2)
    return number(low) if low == high else f"{number(low)} to {number(high)}"


def _periods(job: Job) -> set[int]:
    return {
        start + offset + 1 for duration, start in job.placements() for offset in range(duration)
    }


def _row(case: Case, problem: Problem, conflict: Conflict, index: int) -> str:
    row = problem.rows[index]
    limits = exact_limits(case, row)
    if short := [period for period, limit in enumerate(limits, 1) if limit < 0]:
        missing = _span(-limits[period - 1] for period in short)
        return f"in {case.name_periods(short)} {reserve_name(row)} is {missing} MW short even with no unit out"
    needs = {
        job: [
            amount * row.step
            for mode in problem.jobs[job].modes
            for used, profile in mode.usage
            if used == index
            for amount in profile
        ]
        for job in conflict.jobs
    }
    needs = {job: amounts for job, amounts in needs.items() if amounts}
    if not needs:
        return f"the {row.rule} rule '{row.name}' takes part"
    periods = sorted(set().union(*(_periods(problem.jobs[job]) for job in needs)))
    who, limit = (
        name_tasks([case.tasks[job] for job in needs]),
        _span(limits[period - 1] for period in periods),
    )
    amount, one = _span(amount for amounts in needs.values() for amount in amounts), len(needs) == 1
    each = "" if one else "both " if len(needs) == 2 and " to " not in amount else "each "
    need, take = (f"{verb}s" if one else each + verb for verb in ("need", "take"))
    clash = {
        "resource": f"{who} {need} {amount} of the {limit} {row.name}",
        "group": f"{who} {'is' if one else 'are'} in group {row.name}, of which at most {limit} may be out at once",
        "group_mw": f"{who} {take} {amount} MW out of group {row.name}, whose cap is {limit} MW",
        "overlap": f"{who} are on unit {row.name} and cannot overlap",
    }.get(row.rule, f"{who} {take} {amount} MW out, {reserve_name(row)} can spare {limit} MW")
    leave = "its window leaves it" if one else "their windows leave them"
    return f"{clash}, and {leave} only {case.name_periods(periods)}"


def _precedence(case: Case, precedence: Precedence) -> str:
    gaps = [f"at least {counted(precedence.min_gap, case.period_noun)}"] * (precedence.min_gap > 0)
    gaps += (
        []
        if precedence.max_gap is None
        else [f"at most {counted(precedence.max_gap, case.period_noun)}"]
    )
    after, before = (
        case.task_by_name[precedence.after].label,
        case.task_by_name[precedence.before].label,
    )
    return f"{after} must start {' and '.join(gaps)}{' ' * bool(gaps)}after {before} ends"


def _task(case: Case, task: Task, job: Job) -> str:
    shortest = min(mode.duration for mode in task.modes)
    facts = [f"takes {'at least ' * (len(task.modes) > 1)}{counted(shortest, case.period_noun)}"]
    window = case.window(task)
    if started := case.started(task):
        facts = [f"has started and so holds {case.name_periods(started.periods)}"]
    elif case.replan and case.replan.now > window.start:
        facts.append(f"cannot start before {case.name_periods([case.replan.now])}")
    if task.fixed_start is not None:
        facts.append(
            f"is fixed to {case.name_periods(range(task.fixed_start, task.fixed_start + task.duration))}"
        )
    elif not started or not job.modes:
        facts.append(f"must lie in {case.name_periods(window)}")
    if barred := [
        t for each in case.blackouts_of(task.unit) for t in window if each.first <= t <= each.last
    ]:
        facts.append(f"has a blackout in {case.name_periods(barred)}")
    return f"{task.label} {listing(facts)}" + ("" if job.modes else ", which leaves it no start")
