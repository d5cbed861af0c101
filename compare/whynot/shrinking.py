"""Shrinking a conflict until each of its parts is needed. Only a proof of infeasibility ever removes one."""

from collections.abc import Sequence
from dataclasses import replace

from ...cp.relief import find_plan, lifted
from ...models import Monitor
from ...models.analysis.obstacles import Conflict, find_obstacle
from ...models.analysis.parts import restrict
from ...models.analysis.problem import Problem
from ...models.analysis.simplify import binding_rows

Part = tuple[str, int]  # a field of Conflict, and a position
TRIAL_SHARE = 0.15  # of the time that is left, for one solve


def everything(problem: Problem) -> Conflict:
    due = tuple(index for index, job in enumerate(problem.jobs) if not job.can_defer)
    return Conflict(due, tuple(sorted(binding_rows(problem))), tuple(range(len(problem.links))))


def only(problem: Problem, conflict: Conflict) -> Problem:
    linked = replace(problem, links=tuple(problem.links[index] for index in conflict.links))
    return lifted(restrict(linked, conflict.jobs), set(range(len(problem.rows))) - set(conflict.rows))


def shrink(problem: Problem, conflict: Conflict, monitor: Monitor) -> Conflict:
    """Drop parts in ever smaller batches: rules first, then the smallest jobs."""
    jobs = sorted(conflict.jobs, key=lambda index: problem.jobs[index].size)
    parts = [
        *(("rows", n) for n in conflict.rows),
        *(("links", n) for n in conflict.links),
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
    return Conflict(*(tuple(sorted(n for kind, n in parts if kind == name)) for name in ("jobs", "rows", "links")))


def _infeasible(problem: Problem, seconds: float) -> bool:
    if find_obstacle(problem):
        return True
    trial = find_plan(problem, seconds)
    return trial.proven and trial.found is None
