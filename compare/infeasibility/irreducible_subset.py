"""Shrinking a conflict to an irreducible infeasible subset, in which every part is needed.

This is the deletion filter, with batches that halve. A part is dropped only when the rest is proven
infeasible without it, so the conflict is a true one whenever the time runs out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from ...cp.feasibility_relaxation import find_any_plan, lifted
from ...models import Blackout, Case
from ...models.integer.decomposition import restrict
from ...models.integer.infeasibility_checks import Conflict, find_infeasibility
from ...models.integer.presolve import binding_rows, greatest_use
from ...models.integer.problem import Problem
from ...models.integer.translate import to_problem
from .budget import Budget

TRIAL_SHARE = 0.15  # of the time that is left, for one solve


class _Part(NamedTuple):
    """One job, row or precedence of a conflict."""

    kind: Literal["job", "row", "precedence"]
    position: int


def everything(problem: Problem) -> Conflict:
    """The conflict of an infeasible problem, before anything is known about its cause."""
    jobs = [
        index for index, job in enumerate(problem.jobs) if problem.has_minimums or not job.can_defer
    ]
    rows = sorted(binding_rows(problem))
    return Conflict(tuple(jobs), tuple(rows), tuple(range(len(problem.precedences))))


def only(problem: Problem, conflict: Conflict) -> Problem:
    """The problem with nothing but a conflict's parts. It has a plan if the whole problem has."""
    precedences = tuple(problem.precedences[index] for index in conflict.precedences)
    kept = replace(_with_minimums_helped(problem, conflict.jobs), precedences=precedences)
    other_rows = set(range(len(problem.rows))) - set(conflict.rows)
    return lifted(restrict(kept, conflict.jobs), other_rows)


def shrink(problem: Problem, conflict: Conflict, budget: Budget) -> Conflict:
    """Drop what a conflict does not need: rules first, and then the smallest jobs."""
    jobs = sorted(conflict.jobs, key=lambda index: problem.jobs[index].size)
    parts = [_Part("row", index) for index in conflict.rows]
    parts += [_Part("precedence", index) for index in conflict.precedences]
    parts += [_Part("job", index) for index in jobs]
    batch = len(parts)
    while batch > 1:
        batch = (batch + 1) // 2
        first = 0
        while first < len(parts) and not budget.should_stop():
            rest = parts[:first] + parts[first + batch :]
            if _is_infeasible(only(problem, _conflict_of(rest)), budget):
                parts = rest
            else:
                first += batch
    return _conflict_of(parts)


def without_idle_rules(case: Case, conflict: Conflict, budget: Budget) -> Case:
    """The case less the blackouts and resource minimums that a conflict does not need.

    Those are no parts of their own in a problem, so they are dropped from the case.
    """
    for blackout in _blackouts_in_reach(case, conflict):
        rest = tuple(each for each in case.blackouts if each != blackout)
        case = _if_still_infeasible(case, replace(case, blackouts=rest), conflict, budget)
    problem = to_problem(case)
    for row in (problem.rows[index] for index in conflict.rows):
        if row.minimums:
            resources = [
                replace(each, minimums=()) if each.name == row.name else each
                for each in case.resources
            ]
            looser = replace(case, resources=tuple(resources))
            case = _if_still_infeasible(case, looser, conflict, budget)
    return case


def _blackouts_in_reach(case: Case, conflict: Conflict) -> Iterator[Blackout]:
    """Each blackout that falls in the window of one of a conflict's tasks."""
    tasks = [case.tasks[index] for index in conflict.jobs]
    for blackout in case.blackouts:
        windows = [case.window(task) for task in tasks if blackout.unit in (None, task.unit)]
        if any(blackout.first < each.stop and blackout.last >= each.start for each in windows):
            yield blackout


def _if_still_infeasible(case: Case, looser: Case, conflict: Conflict, budget: Budget) -> Case:
    """The looser case if the conflict holds in it too, and otherwise the case itself."""
    if not budget.should_stop() and _is_infeasible(only(to_problem(looser), conflict), budget):
        return looser
    return case


def _with_minimums_helped(problem: Problem, kept: Sequence[int]) -> Problem:
    """The problem with each minimum lowered by the most that the other jobs could add to it."""
    if not problem.has_minimums:
        return problem
    others = sorted(set(range(len(problem.jobs))) - set(kept))
    rows = list(problem.rows)
    for index, added in greatest_use(restrict(problem, others)).items():
        pairs = zip(rows[index].minimums, added, strict=False)  # most rows have no minimums
        rows[index] = replace(rows[index], minimums=tuple(max(0, due - by) for due, by in pairs))
    return replace(problem, rows=tuple(rows))


def _conflict_of(parts: Sequence[_Part]) -> Conflict:
    def positions(kind: str) -> tuple[int, ...]:
        return tuple(sorted(part.position for part in parts if part.kind == kind))

    return Conflict(positions("job"), positions("row"), positions("precedence"))


def _is_infeasible(problem: Problem, budget: Budget) -> bool:
    """Whether counting or CP-SAT proves that a problem has no plan."""
    if find_infeasibility(problem):
        return True
    trial = find_any_plan(problem, budget.part(TRIAL_SHARE), budget.threads)
    return trial.proven and trial.plan is None
