"""Shrinking a conflict until each of its parts is needed. Only a proof of infeasibility ever removes one."""

from collections.abc import Sequence
from dataclasses import replace

from ...cp.feasibility_relaxation import find_any_plan, lifted
from ...models import Monitor
from ...models.integer.decomposition import restrict
from ...models.integer.infeasibility_checks import Conflict, find_infeasibility
from ...models.integer.presolve import binding_rows
from ...models.integer.problem import Problem

Part = tuple[str, int]  # a field of Conflict, and a position
TRIAL_SHARE = 0.15  # of the time that is left, for one solve


def everything(problem: Problem) -> Conflict:
    due = tuple(index for index, job in enumerate(problem.jobs) if not job.can_defer)
    return Conflict(
        due, tuple(sorted(binding_rows(problem))), tuple(range(len(problem.precedences)))
    )


def only(problem: Problem, conflict: Conflict) -> Problem:
    linked = replace(
        problem, precedences=tuple(problem.precedences[index] for index in conflict.precedences)
    )
    return lifted(
        restrict(linked, conflict.jobs), set(range(len(problem.rows))) - set(conflict.rows)
    )


def shrink(problem: Problem, conflict: Conflict, monitor: Monitor) -> Conflict:
    """Drop parts in ever smaller batches: rules first, then the smallest jobs."""
    jobs = sorted(conflict.jobs, key=lambda index: problem.jobs[index].size)
    parts = [
        *(("rows", n) for n in conflict.rows),
        *(("precedences", n) for n in conflict.precedences),
        *(("jobs", n) for n in jobs),
    ]
    batch = len(parts)
    while batch > 1 and not monitor.should_stop():
        batch, index = (batch + 1) // 2, 0
        while index < len(parts) and not monitor.should_stop():
            rest = parts[:index] + parts[index + batch :]
            if _infeasible(only(problem, _gather(rest)), TRIAL_SHARE * monitor.seconds_left):
                parts = rest
            else:
                index += batch
    return _gather(parts)


def _gather(parts: Sequence[Part]) -> Conflict:
    return Conflict(
        *(
            tuple(sorted(n for kind, n in parts if kind == name))
            for name in ("jobs", "rows", "precedences")
        )
    )


def _infeasible(problem: Problem, seconds: float) -> bool:
    if find_infeasibility(problem):
        return True
    trial = find_any_plan(problem, seconds)
    return trial.proven and trial.found is None
