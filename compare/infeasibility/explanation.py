"""Why a case has no schedule, and the smallest changes that give it one.

A conflict is shrunk to an irreducible infeasible subset, in which every part is needed. The ways
out then ease each of its parts in turn.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from ...cp.feasibility_relaxation import (
    ElasticModel,
    ExactRow,
    Goal,
    Trial,
    find_any_plan,
    is_too_large,
    lifted,
)
from ...models import Blackout, Case, Monitor
from ...models.integer.infeasibility_checks import Conflict, find_infeasibility
from ...models.integer.presolve import binding_rows, greatest_use, restrict
from ...models.integer.problem import LimitRow, Plan, Problem
from ...models.text import listing
from ...models.translation import to_problem, to_schedule
from .limits import AreaRows, exact_limits, exact_minimums, with_rows_of
from .relaxation import Budget, LexicographicSearch, Relaxation
from .wording import changes, name_tasks, sentence

SHRINKING_TRIAL_SHARE = 0.15  # of the time that is left, for one solve

TRIAL_SHARE = 0.3  # of the time that is left, for one solve
MOST_TRIED = 6  # limits, precedences, or tasks to defer
TOGETHER = "No one change was found to be enough. Together, these give a schedule"


class _Part(NamedTuple):
    """One job, row or precedence of a conflict."""

    kind: Literal["job", "row", "precedence"]
    position: int


def any_valid_plan(area_rows: AreaRows, monitor: Monitor, threads: int) -> Trial:
    """Look for a plan that keeps every rule but the caps, adding the rows that it takes."""
    while True:
        trial = find_any_plan(to_problem(area_rows.case), monitor, threads)
        if trial.plan is None or not area_rows.learn_from(to_schedule(area_rows.case, trial.plan)):
            return trial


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
    """Drop what a conflict does not need: rules first, and then the smallest jobs.

    This is the deletion filter, with batches that halve. A part is dropped only when the rest is
    proven infeasible without it, so the conflict is a true one whenever the time runs out.
    """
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
    return _blaming_overlaps(problem, _conflict_of(parts), budget)


def _blaming_overlaps(problem: Problem, conflict: Conflict, budget: Budget) -> Conflict:
    """The conflict with a unit's own row in place of a limit, if that will do.

    A row of MW adds up two tasks of one unit, and so seems to be what keeps them apart.
    """
    users = Counter(row for job in conflict.jobs for row in problem.jobs[job].peak_usage())
    shared = {row for row in users if users[row] > 1 and problem.rows[row].rule == "overlap"}
    if shared <= set(conflict.rows):
        return conflict
    for limit in (row for row in conflict.rows if problem.rows[row].rule != "overlap"):
        rows = tuple(sorted(shared.union(conflict.rows) - {limit}))
        swapped = Conflict(conflict.jobs, rows, conflict.precedences)
        if not budget.should_stop() and _is_infeasible(only(problem, swapped), budget):
            return shrink(problem, swapped, budget)
    return conflict


def without_idle_rules(case: Case, conflict: Conflict, budget: Budget) -> Case:
    """The case less the no-outage periods and resource minimums that a conflict does not need.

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
    """Each no-outage period that falls in the window of one of a conflict's tasks."""
    tasks = [case.tasks[index] for index in conflict.jobs]
    for blackout in case.blackouts:
        windows = [case.window(task) for task in tasks if blackout.unit in (None, task.unit)]
        if any(blackout.first < each.stop and blackout.last >= each.start for each in windows):
            yield blackout


def _if_still_infeasible(case: Case, looser: Case, conflict: Conflict, budget: Budget) -> Case:
    """The looser case if the conflict holds in it too, and otherwise the case itself."""
    looser = with_rows_of(case, looser)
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
    trial = find_any_plan(problem, budget.part(SHRINKING_TRIAL_SHARE), budget.threads)
    return trial.proven and trial.plan is None


class WaysOut:
    """Tries the changes that touch one conflict of a case.

    Each lets one kind of rule be broken, finds the plan that breaks it least, and has the evaluator
    say what that plan breaks. So a way out is known to work on the whole case.

    Args:
        case: A case that has no schedule.
        conflict: Rules of it that collide.
        budget: The time and the cores for all the trials.
    """

    def __init__(self, case: Case, conflict: Conflict, budget: Budget) -> None:
        self._area_rows = AreaRows(case)
        self._conflict = conflict
        self._rows = [self._problem.rows[index] for index in conflict.rows]
        self._budget = budget

    @property
    def _case(self) -> Case:
        return self._area_rows.case

    @property
    def _problem(self) -> Problem:
        return to_problem(self._case)

    def __iter__(self) -> Iterator[str]:
        """A sentence for each way out, as soon as it is found."""
        is_found = False
        for way_out in filter(None, map(self._on_all_rows, self._single_changes())):
            is_found = True
            yield way_out
        if not is_found and (together := self._on_all_rows(self._several_changes)):
            yield together

    def _on_all_rows(self, trial: Callable[[], str | None]) -> str | None:
        """Repeat a trial for as long as its plan shows that a set of areas lacks its row."""
        while True:
            stated = self._case
            way_out = trial()
            if self._case is stated:
                return way_out

    def _single_changes(self) -> Iterator[Callable[[], str | None]]:
        for row in self._rows[:MOST_TRIED]:
            yield partial(self._ease_limit, row)
        tasks = [self._case.tasks[index] for index in self._conflict.jobs]
        if any(self._case.blackouts_of(task.unit) for task in tasks):
            yield partial(self._ease_elastic, ["blackout"], widened=())
        if tasks:
            yield partial(self._ease_elastic, ["window", "distance"], widened=self._conflict.jobs)
        for precedence in self._conflict.precedences[:MOST_TRIED]:
            yield partial(self._ease_precedence, precedence)
        yield self._defer_one

    def _ease_limit(self, row: LimitRow) -> str | None:
        """The least amount that one limit must give in any period, in the fewest periods."""
        case, index = self._case, self._problem.rows.index(row)
        if row.rule == "overlap":
            return self._ease_elastic(["overlap"], widened=())
        exact = ExactRow(exact_limits(case, row, index), exact_minimums(case, row))
        model = self._model(self._problem, {index: exact})
        if model is None:
            return None
        worst = model.worst_breach(index)
        by_amount = model.minimise(worst, self._trial_budget())
        if by_amount.plan is None:
            return None
        model.limit(worst, by_amount.value)
        periods = model.broken_periods(index)
        by_periods = model.minimise(periods, self._trial_budget(), hint=by_amount.plan)

        if not by_amount.proven:
            remark = "less may also do"
        elif not by_periods.proven:
            remark = f"the least amount; fewer {case.period_noun}s may also do"
        else:
            remark = "the least that does"
        return self._way_out(by_periods.plan or by_amount.plan, f" ({remark})")

    def _ease_elastic(self, rules: Collection[str], widened: Collection[int]) -> str | None:
        """The least overlap or work in a no-outage period, or the nearest outside a window."""
        if self._budget.should_stop():
            return None
        relaxation = Relaxation(self._case, widened)
        rows = relaxation.rows_of(*rules)
        # The reserve covers the load, except where a replan takes a shortage as fact.
        model = self._model(lifted(relaxation.problem, relaxation.rows_of("load")), rows)
        if model is None or not rows:
            return None
        return self._least_way_out(model, model.total_breach(rows))

    def _ease_precedence(self, index: int) -> str | None:
        """The fewest periods by which one precedence must give."""
        model = self._model(self._problem, {}, [index])
        if model is None:
            return None
        return self._least_way_out(model, model.missed_gaps())

    def _defer_one(self) -> str | None:
        """The smallest task that is enough to defer. A known outage is a fact, and never is."""
        case, problem = self._case, self._problem
        movable = [job for job in self._conflict.jobs if case.known(case.tasks[job]) is None]
        movable.sort(key=lambda job: problem.jobs[job].size * problem.jobs[job].duration)
        for index in movable[:MOST_TRIED]:
            jobs = list(problem.jobs)
            jobs[index] = replace(jobs[index], modes=(), can_defer=True)
            without = replace(problem, jobs=tuple(jobs))
            if find_infeasibility(without):
                continue
            plan = find_any_plan(without, self._trial_budget(), self._budget.threads).plan
            if plan is not None:
                self._area_rows.learn_from(to_schedule(case, plan))
                deferred = name_tasks(case, [case.tasks[index]])
                return sentence(f"deferring {deferred} gives a schedule")
        return None

    def _several_changes(self) -> str | None:
        """What the plan that breaks least, with its tasks in their windows, would need."""
        if self._budget.should_stop():
            return None
        relaxation = Relaxation(self._case)
        if is_too_large(relaxation.problem, self._budget.seconds_left):
            return None
        search = LexicographicSearch(relaxation, None, self._budget)
        search.minimise_breaches()
        if search.plan is not None and (needed := self._changes(search.plan)):
            return f"{TOGETHER}: {needed.rstrip(',')}."
        return None

    def _model(
        self, problem: Problem, rows: Mapping[int, ExactRow], precedences: Collection[int] = ()
    ) -> ElasticModel | None:
        """The model in which these rules may be broken, unless it is not worth solving."""
        if self._budget.should_stop() or is_too_large(problem, self._budget.seconds_left):
            return None
        if not precedences and find_infeasibility(lifted(problem, rows)):
            return None
        if not all(job.durations() for job in problem.jobs):
            return None
        return ElasticModel(problem, rows, precedences, self._budget.threads)

    def _trial_budget(self) -> Budget:
        return self._budget.part(TRIAL_SHARE)

    def _changes(self, plan: Plan) -> str:
        """What a plan needs, or nothing if the case cannot be changed so."""
        schedule = to_schedule(self._case, plan)
        self._area_rows.learn_from(schedule)
        return listing(changes(self._case, schedule), most=20)

    def _least_way_out(self, model: ElasticModel, goal: Goal) -> str | None:
        """The sentence for the plan with the least of a goal, if there is one."""
        trial = model.minimise(goal, self._trial_budget())
        if trial.plan is None:
            return None
        if trial.proven:
            return self._way_out(trial.plan, "")
        return self._way_out(trial.plan, " (less may also do)")

    def _way_out(self, plan: Plan, remark: str) -> str | None:
        needed = self._changes(plan)
        return sentence(f"{needed} gives a schedule{remark}") if needed else None
