"""A conflict, and the changes that would end it, in a planner's words."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import permutations

from ...models import Case, Evaluation, Schedule, Task, Violation, evaluate
from ...models.integer.infeasibility_checks import Conflict
from ...models.integer.presolve import greatest_use, restrict
from ...models.integer.problem import Job, JobPrecedence, LimitRow, Problem
from ...models.recurrence import Occurrence
from ...models.text import counted, listing, number
from ..results.figures import sentence_case
from .limits import exact_limits, known_plan, links_into, stated_limits, stated_minimums

MOST_DESCRIBED = 12  # tasks or precedences, one by one
AMOUNT_DECIMALS = 9  # of a way out, which must be enough as it is written


def describe(case: Case, problem: Problem, conflict: Conflict) -> list[str]:
    """A sentence for each row, precedence and task of a conflict."""
    lines: list[str] = []
    for index in conflict.rows:
        lines += _row_clauses(case, problem, conflict, index)
    for index in conflict.precedences[:MOST_DESCRIBED]:
        lines.append(_precedence_clause(case, problem.precedences[index]))
    for index in conflict.jobs[:MOST_DESCRIBED]:
        lines.append(_task_clause(case, case.tasks[index], problem.jobs[index]))
    undescribed = len(conflict.jobs) - MOST_DESCRIBED
    if undescribed > 0:
        lines.append(f"the same goes for {counted(undescribed, 'more task')}")
    lines += _restatements(case, problem, conflict)
    return list(map(sentence, lines))


def changes(case: Case, schedule: Schedule) -> list[str]:
    """The changes to a case that would make a schedule valid, such as "deferring unit A".

    There are none if that would take a change to a known outage, or one that a case cannot state.
    """
    score = evaluate(case, schedule)
    if any(violation.rule in ("fixed", "started") for violation in score.violations):
        return []
    by_rule = defaultdict(list)
    sharing = {}  # for each task that must become a known outage, the one that it overlaps
    for violation in score.violations:
        if violation.rule == "overlap":
            for name, other in permutations(violation.tasks):
                if name not in case.known_outages:
                    sharing[name] = other
        elif violation.rule in ("window", "precedence"):
            by_rule[violation.rule, violation.tasks].append(violation)
        else:
            by_rule[violation.rule, (violation.subject,)].append(violation)
    needed = [_change(case, score, violations) for violations in by_rule.values()]

    # Only known outages may overlap, and they take their normal duration.
    for name, other in sharing.items():
        task, periods = case.task_by_name[name], schedule.by_task[name].periods
        if len(periods) != task.normal_duration(periods.start):
            return []
        start = f"a fixed_start in {case.name_periods([periods.start])}"
        beside = name_tasks(case, [case.task_by_name[other]])
        own = name_tasks(case, [task])
        needed.append(f"giving {own} {start}, so that it can run beside {beside},")
    return needed


def breach_clause(case: Case, rule: str, row: LimitRow, amounts: Collection[Fraction]) -> str:
    """By how much a row is missed in some periods, such as "crew is up to 8 short"."""
    amount = number(max(amounts))
    if len(amounts) > 1:
        amount = f"up to {amount}"
    return {
        "resource": f"{row.name} is {amount} short",
        "resource_min": f"the use of {row.name} is {amount} below its minimum",
        "group": f"group {row.name} has {amount} too many out",
        "group_mw": f"group {row.name} is {amount} MW over its cap",
    }.get(rule, f"{reserve_name(case, row)} is {amount} MW short")


def sentence(clause: str) -> str:
    """A clause with a capital and a full stop."""
    return f"{sentence_case(clause)}."


def name_tasks(case: Case, tasks: Sequence[Task]) -> str:
    """Such as "unit A", "units A and B", "unit A and link L" or "tasks mill and boiler"."""
    if len(tasks) == 1:
        (task,) = tasks
        asset = f"{'link' if task.unit in case.link_by_name else 'unit'} {task.unit}"
        return asset if task.name == task.unit else f"task {task.name} ({asset})"
    if any(task.name != task.unit for task in tasks):
        return f"tasks {listing([task.name for task in tasks])}"
    units = [task.name for task in tasks if task.unit not in case.link_by_name]
    links = [task.name for task in tasks if task.unit in case.link_by_name]
    return " and ".join(filter(None, [_named("unit", units), _named("link", links)]))


def reserve_name(case: Case, row: LimitRow) -> str:
    """Whose reserve a row holds, and the links that limit it."""
    if row.rule != "area_reserve":
        return "the reserve"
    name = f"the reserve of {_areas(case, row.name)}"
    if links := list(links_into(case, row.name)):
        return f"{name}, with all that {_named('link', links)} can bring in,"
    return name


def _named(noun: str, names: Sequence[str]) -> str:
    if not names:
        return ""
    return f"{noun}{'s' if len(names) > 1 else ''} {listing(names)}"


def _areas(case: Case, name: str) -> str:
    """Such as "area North" or "areas North and South"."""
    singles = {each.name for each in case.areas} | {unit.area for unit in case.units}
    return f"area {name}" if name in singles else f"areas {name}"


def _recur(before: Task, after: Task) -> bool:
    """Whether these are occurrences of the same recurring work."""
    if not (isinstance(before, Occurrence) and isinstance(after, Occurrence)):
        return False
    return before.recurrence.name == after.recurrence.name


def _change(case: Case, score: Evaluation, violations: Sequence[Violation]) -> str:
    """The change that allows some violations of one rule."""
    rule, subject = violations[0].rule, violations[0].subject
    periods = [period for violation in violations for period in violation.periods]
    where = case.name_periods(periods)
    worst = max(violation.amount for violation in violations)
    amount = number(worst, AMOUNT_DECIMALS)
    names = dict.fromkeys(name for violation in violations for name in violation.tasks)
    tasks = [case.task_by_name[name] for name in names]
    match rule:
        case "reserve" if min(score.reserve_mw[period - 1] for period in periods) < 0:
            return f"accepting lost load, with the reserve {amount} MW short, at worst, in {where}"
        case "reserve":
            return f"accepting the reserve {amount} MW short, at worst, in {where}"
        case "area_reserve":
            short = f"{amount} MW short, at worst"
            return f"accepting the reserve of {_areas(case, subject)} {short}, in {where}"
        case "resource":
            return f"having {amount} more {subject} in {where}"
        case "resource_min":
            return f"lowering the minimum of {subject} by {amount} in {where}"
        case "group":
            return f"letting {amount} more of group {subject} be out in {where}"
        case "group_mw":
            return f"letting group {subject} have {amount} MW more out in {where}"
        case "blackout":
            return f"lifting the no-outage period for {name_tasks(case, tasks)} in {where}"
        case "window" if isinstance(tasks[0], Occurrence):
            return f"easing the interval so that {name_tasks(case, tasks)} may be out in {where}"
        case "window":
            return f"widening the window of {name_tasks(case, tasks)} to include {where}"
        case "precedence":
            by = counted(int(worst), case.period_noun)
            if _recur(*tasks):
                return f"easing the interval from {tasks[0].name} to {tasks[1].name} by {by}"
            before, after = (name_tasks(case, [task]) for task in tasks)
            return f"easing the precedence from {before} to {after} by {by}"
        case "cap":
            return f"raising the cap on {subject} by {amount}"
    return f"deferring {name_tasks(case, tasks)}"


def _row_clauses(case: Case, problem: Problem, conflict: Conflict, index: int) -> Iterator[str]:
    """What a row allows and demands, and what the conflict's tasks need of it."""
    row = problem.rows[index]
    limits = stated_limits(case, row)
    short = [period for period, limit in enumerate(row.limits, 1) if limit < 0]
    if short and not conflict.jobs:
        yield _shortage_clause(case, row, short, limits)
        return
    needs = {job: _needs(problem.jobs[job], index, row.step) for job in conflict.jobs}
    needs = {job: amounts for job, amounts in needs.items() if amounts}
    movable = [job for job in needs if case.tasks[job].name not in case.known_outages]
    if movable:
        periods = set().union(*(_periods_in_reach(problem.jobs[job]) for job in movable))
        amounts = set().union(*needs.values())
        tasks = [case.tasks[job] for job in needs]
        clash = _clash_clause(case, row, tasks, amounts, {limits[period - 1] for period in periods})
        yield f"{clash}, and {_windows_clause(case, movable, needs)} {case.name_periods(periods)}"
        at_fault = _periods_at_fault(problem, needs, index) & periods
        if at_fault and at_fault != periods:
            yield f"that limit stands in the way in {case.name_periods(at_fault)}"
    elif needs:
        yield from _known_clauses(case, problem, index)
    elif short:
        yield _shortage_clause(case, row, short, limits)
    if row.minimums:
        yield _minimum_clause(case, problem, index)


def _windows_clause(case: Case, movable: Sequence[int], jobs: Collection[int]) -> str:
    """Words to go before the periods that some jobs can reach. A known outage has no say."""
    if len(movable) < len(jobs):
        return f"{name_tasks(case, [case.tasks[job] for job in movable])} can only be out in"
    if len(movable) == 1:
        return "its window leaves it only"
    return "their windows leave them only"


def _periods_at_fault(problem: Problem, jobs: Collection[int], index: int) -> set[int]:
    """Where some jobs pass a row's limit wherever they start, or else where they can pass it."""
    limits = problem.rows[index].limits
    certain = [0] * problem.periods
    for job in (problem.jobs[position] for position in jobs):
        least = min(min(dict(mode.usage).get(index, [0])) for mode in job.modes)
        for period in job.compulsory_part():
            certain[period] += least
    possible = greatest_use(restrict(problem, list(jobs)))[index]
    for used in (certain, possible):
        over = {period + 1 for period, limit in enumerate(limits) if used[period] > max(limit, 0)}
        if over:
            break
    return over


def _known_clauses(case: Case, problem: Problem, index: int) -> Iterator[str]:
    """Where the known outages alone pass a row's limit, and which of them are out then."""
    row = problem.rows[index]
    plan = known_plan(case, problem)
    used, limits = problem.use(plan)[index], exact_limits(case, row, index)
    over = [period for period, limit in enumerate(row.limits) if used[period] > limit]
    if not over:
        return
    out = [
        task
        for task, job, placement in zip(case.tasks, problem.jobs, plan, strict=True)
        if index in job.peak_usage() and any(placement.start <= at < placement.end for at in over)
    ]
    amounts = {row.step * (used[period] - limits[period]) for period in over}
    where = case.name_periods(period + 1 for period in over)
    clause = f"in {where} {breach_clause(case, row.rule, row, amounts)} with only known outages"
    yield f"{clause}: {name_tasks(case, out)}" if out else clause


def _shortage_clause(
    case: Case, row: LimitRow, periods: Sequence[int], limits: Sequence[Fraction]
) -> str:
    """A reserve that is short whatever is out."""
    missing = _span(-limits[period - 1] for period in periods)
    where = case.name_periods(periods)
    clause = f"in {where} {reserve_name(case, row)} is {missing} MW short even with no unit out"
    if row.rule == "reserve" and case.reserve_margin:
        return f"{clause}, as the margin is {number(100 * case.reserve_margin)}% of the load"
    return clause


def _clash_clause(
    case: Case, row: LimitRow, tasks: Sequence[Task], needs: set[Fraction], limits: set[Fraction]
) -> str:
    """What some tasks need of a row, beside its limit."""
    who, amount, limit = name_tasks(case, tasks), _span(needs), _span(limits)
    if len(tasks) == 1:
        need, take, are = "needs", "takes", "is"
    elif len(tasks) == 2 and len(needs) == 1:
        need, take, are = "both need", "both take", "are"
    else:
        need, take, are = "each need", "each take", "are"
    match row.rule:
        case "resource":
            return f"{who} {need} {amount} of the {limit} {row.name}"
        case "group":
            rule = f"of which at most {limit} may be out at once{_season(case, row)}"
            return f"{who} {are} in group {row.name}, {rule}"
        case "group_mw":
            rule = f"whose cap is {limit} MW{_season(case, row)}"
            return f"{who} {take} {amount} MW out of group {row.name}, {rule}"
        case "overlap":
            noun = "link" if row.name in case.link_by_name else "unit"
            return f"{who} are on {noun} {row.name} and cannot overlap"
    return f"{who} {take} {amount} MW out, {reserve_name(case, row)} can spare {limit} MW"


def _season(case: Case, row: LimitRow) -> str:
    """When a group's limit holds, unless that is always."""
    season = next(group.season for group in case.groups if group.name == row.name)
    if season is None:
        return ""
    return f" in {case.name_periods(season)}"


def _minimum_clause(case: Case, problem: Problem, index: int) -> str:
    """A resource's minimum, where it is out of reach if it is so anywhere."""
    row = problem.rows[index]
    most = greatest_use(problem).get(index, [0] * problem.periods)
    due = [period for period, least in enumerate(row.minimums, 1) if least]
    beyond = [period for period in due if row.minimums[period - 1] > most[period - 1]]
    periods = beyond or due
    minimums = stated_minimums(case, row)
    least = _span(minimums[period - 1] for period in periods)
    clause = f"at least {least} {row.name} must be used in {case.name_periods(periods)}"
    if not beyond:
        return clause
    reached = _span(most[period - 1] * row.step for period in beyond)
    return f"{clause}, but all the tasks that can be out then need only {reached}"


def _precedence_clause(case: Case, precedence: JobPrecedence) -> str:
    rule = case.precedences[precedence.source]
    before, after = case.task_by_name[rule.before], case.task_by_name[rule.after]
    recurs = _recur(before, after)
    offset = before.duration if recurs else 0  # an interval runs from one start to the next
    gaps = []
    if rule.min_gap:
        gaps.append(f"at least {counted(rule.min_gap + offset, case.period_noun)}")
    if precedence.max_gap is not None:
        gaps.append(f"at most {counted(precedence.max_gap + offset, case.period_noun)}")
    if recurs and gaps:
        interval = f"the interval from the start of {before.name} to that of {after.name}"
        return f"{interval} must be {listing(gaps)}"
    first, second = name_tasks(case, [before]), name_tasks(case, [after])
    return " ".join(filter(None, [second, "must start", listing(gaps), f"after {first} ends"]))


def _task_clause(case: Case, task: Task, job: Job) -> str:
    """What limits a task's own placement."""
    window = case.window(task)
    known = case.known_outages.get(task.name)
    if known is None:
        facts = [_duration_fact(case, task), f"must lie in {case.name_periods(window)}"]
        if isinstance(task, Occurrence):
            facts[-1] += " to keep its interval"
        service = case.service(task.unit)
        if window.start == service.start > 1 or window.stop == service.stop <= case.periods:
            facts[-1] += f" (it is in service in {case.name_periods(service)})"
        if case.replan and case.replan.now > window.start:
            facts.append(f"cannot start before {case.name_periods([case.replan.now])}")
    elif case.started(task):
        facts = [f"has started and so holds {case.name_periods(known.periods)}"]
    else:
        facts = [f"is fixed to {case.name_periods(known.periods)}"]

    reach = known.periods if known else window
    blackouts = case.blackouts_of(task.unit)
    barred = [period for period in reach if any(b.first <= period <= b.last for b in blackouts)]
    if barred and not case.is_under_way(task):
        facts.append(f"may not be out in {case.name_periods(barred)}")
    clause = f"{name_tasks(case, [task])} {listing(facts)}"
    if not job.modes:
        return f"{clause}, which leaves it no start"
    return clause


def _restatements(case: Case, problem: Problem, conflict: Conflict) -> Iterator[str]:
    """Known outages that may stand for a rating or a retirement, which would be in no one's way."""
    rules = {problem.rows[index].rule for index in conflict.rows}
    for task in (case.tasks[job] for job in conflict.jobs[:MOST_DESCRIBED]):
        known = case.known_outages.get(task.name)
        if known is None or case.started(task):
            continue
        if task.outage_mw is not None and rules & {"overlap", "group", "group_mw"}:
            yield f"if {task.name} is a lower rating and no work, move it to the table ratings"
        elif known.periods.stop > case.periods and rules & {"group", "group_mw"}:
            yield f"if {task.unit} has retired, give it a last_in_service in place of that outage"


def _duration_fact(case: Case, task: Task) -> str:
    longest, shortest = task.durations[0], task.durations[-1]
    if longest == shortest:
        return f"takes {counted(shortest, case.period_noun)}"
    if task.by_start:
        return f"takes {shortest} to {counted(longest, case.period_noun)}, depending on its start"
    return f"takes at least {counted(shortest, case.period_noun)}"


def _needs(job: Job, row: int, step: Fraction) -> set[Fraction]:
    """Each amount of a row that a job can need in one period, in the case's units."""
    profiles = [dict(mode.usage).get(row, ()) for mode in job.modes]
    return {amount * step for amount in set().union(*profiles)}


def _periods_in_reach(job: Job) -> set[int]:
    """The periods, counted from 1, in which a job can be out."""
    return {period + 1 for each in job.placements() for period in range(each.start, each.end)}


def _span(values: Iterable[Fraction]) -> str:
    """Such as "15" or "10 to 20"."""
    ordered = sorted(values)
    if ordered[0] == ordered[-1]:
        return number(ordered[0])
    return f"{number(ordered[0])} to {number(ordered[-1])}"
