"""Breaking the symmetry of periods that are all alike, as under a flat load.

Cut a plan wherever no outage runs across from one period into the next. If the periods are alike
and every job may start anywhere, those blocks can be put in any order at the same cost, and an
engine would prove the same thing for each order. A *solitary* job, which shares a pattern with no
other, is always a block by itself. So the solitary jobs can be fixed one after another at the end.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..bounds.patterns import Patterns, items_of
from ..integer.problem import Placement, Problem
from ..integer.time_indexed import Assignment
from ..terms.subproblem import Subproblem


def with_solitary_jobs_last(
    subproblem: Subproblem, patterns: Sequence[Patterns], incumbent: Assignment | None
) -> Subproblem:
    """The subproblem less some plans, each of which has a twin of the same cost that stays.

    Args:
        subproblem: Of a form of the reserves. It is returned as it is if its periods differ.
        patterns: For each period, all that a plan of interest can have.
        incumbent: The best plan so far, whose twin the result has as its incumbent.
    """
    problem = subproblem.problem
    span = _interchangeable_periods(problem)
    if not span:
        return subproblem
    shared = set()
    for own in patterns:
        in_company = own.counts[own.counts.sum(axis=1) > 1].any(axis=0)
        shared |= {item for item, flag in zip(own.items, in_company, strict=True) if flag}

    fixed: dict[int, Placement] = {}  # by task
    end = span.stop
    for job in problem.jobs:
        if len(job.durations()) == len(job.modes) == 1 and shared.isdisjoint(
            items_of(job.modes[0])
        ):
            for task in job.tasks:
                end -= job.modes[0].duration
                fixed[task] = Placement(job.modes[0].duration, end)
    jobs = tuple(
        job.only(fixed[task] for task in job.tasks)
        if job.tasks[0] in fixed
        else job.only(each for each in job.placements() if not each.duration or each.end <= end)
        for job in problem.jobs
    )
    if not fixed or end < span.start or not all(job.durations() for job in jobs):
        return subproblem
    twin = None if incumbent is None else _twin(incumbent, fixed, span)
    return replace(subproblem, problem=replace(problem, jobs=jobs), incumbent=twin)


def _interchangeable_periods(problem: Problem) -> range:
    """The periods that the jobs can reach, if nothing tells one from another. Otherwise none."""
    modes = [mode for job in problem.jobs for mode in job.modes]
    if not modes or problem.precedences or problem.is_replan or problem.caps:
        return range(0)
    first = min(mode.starts[0] for mode in modes)
    stop = max(mode.starts[-1] + mode.duration for mode in modes)
    by_period = [each for row in problem.rows for each in (row.limits, row.minimums)]
    alike = all(len(set(each[first:stop])) <= 1 for each in (problem.full_reserve, *by_period))
    free = all(len(mode.starts) == stop - first - mode.duration + 1 for mode in modes)
    # A pattern does not show a job in a period in which it uses nothing.
    seen = all(all(items_of(mode)) for mode in modes)
    return range(first, stop) if alike and free and seen else range(0)


def _twin(plan: Assignment, fixed: Assignment, span: range) -> Assignment | None:
    """A plan with its solitary tasks taken to the end, or None if one of them is not alone."""
    outages = {task: placed for task, placed in plan.items() if placed.duration}
    if any(plan[task].duration != placed.duration for task, placed in fixed.items()):
        return None
    twin = {**plan, **fixed}
    for task, placed in outages.items():
        if placed.start < span.start or placed.end > span.stop:
            return None
        earlier = [plan[each] for each in fixed if each != task and plan[each].start < placed.end]
        if any(other.end > placed.start for other in earlier):
            return None
        if task not in fixed:
            shift = sum(other.duration for other in earlier)
            twin[task] = Placement(placed.duration, placed.start - shift)
    return twin
