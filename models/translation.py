"""From a case to its problem in whole numbers, and from a plan back to a schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from .availability import reserves
from .case import Cap as YearlyCap
from .case import Case
from .fleet import Mode, Task
from .integer.problem import (
    DEFERRED,
    MW_ROW,
    Cap,
    Job,
    JobMode,
    JobPrecedence,
    LimitRow,
    Placement,
    Plan,
    Problem,
)
from .integer.rows import RowBuilder
from .objectives import OBJECTIVES, SumOverPeriods
from .schedule import Outage, Schedule


def to_problem(case: Case) -> Problem:
    """The case in whole numbers. It is built once, and then kept with the case.

    Raises:
        DeclinedError: If a rule's amounts have too many digits to be summed exactly.
    """
    return case.derived(_translate)


def with_area_rows(case: Case, sets: Sequence[frozenset[int]]) -> Case:
    """The same case, whose problem also has the reserve rows of these sets of linked areas."""
    return case.rederived(_translate, _translate(case, sets, to_problem(case)))


def to_schedule(case: Case, plan: Plan) -> Schedule:
    """The schedule of a plan that has one job for each task."""
    return Schedule(
        Outage(task.unit, start + 1, duration, task.name)
        for task, (duration, start) in zip(case.tasks, plan, strict=True)
    )


def to_plan(case: Case, schedule: Schedule) -> list[Placement]:
    """The plan of a scorable schedule. An outage begun in mid-period moves to its start."""
    return [_placement(schedule.by_task[task.name]) for task in case.tasks]


def _placement(outage: Outage) -> Placement:
    if outage.start is None:
        return DEFERRED
    return Placement(int(outage.work), int(outage.start) - 1)


def _translate(
    case: Case, area_sets: Sequence[frozenset[int]] = (), earlier: Problem | None = None
) -> Problem:
    from .forms import form_of  # which imports NumPy

    builder = RowBuilder(case, area_sets)
    jobs = tuple(_job(case, index, task, builder) for index, task in enumerate(case.tasks))
    rows = builder.rows
    if case.replan:
        rows = _forgiving_the_past(case, jobs, rows, case.replan.now)
    full_reserve = reserves(case, ())
    for period, megawatts in builder.counted_twice.items():
        full_reserve[period] += megawatts
    problem = Problem(
        form=earlier.form if earlier else form_of(case.goal, case),
        lost_work_first=case.cut_first,
        jobs=jobs,
        rows=tuple(rows),
        precedences=tuple(_precedences(case)),
        full_reserve=tuple(reserve / rows[MW_ROW].step for reserve in full_reserve),
    )
    return replace(problem, caps=earlier.caps if earlier else tuple(_caps(case, problem)))


def _caps(case: Case, problem: Problem) -> Iterator[Cap]:
    """The caps, less those of the years that a replan has behind it."""
    from .forms import Form, form_of

    forms: dict[str, Form] = {}
    for cap in case.yearly_caps():
        if case.replan and cap.periods[-1] < case.replan.now:
            continue
        name = cap.measure.name
        if name not in forms:
            forms[name] = form_of(cap.measure, case).as_cap(case, problem)
        periods = range(cap.periods.start - 1, cap.periods.stop - 1)
        form = forms[name].during(periods) if len(periods) < case.periods else forms[name]
        total = partial(_capped_total, case, name, periods)
        if cap.measure.is_sampled(case):
            total = partial(_cautious_total, case, cap)
        yield Cap(name, form, cap.limit, periods, total)


def _capped_total(case: Case, name: str, periods: range, plan: Plan) -> Fraction:
    """What a capped objective comes to in some periods, by its own definition."""
    measure = OBJECTIVES[name]
    assert isinstance(measure, SumOverPeriods)
    # The caps of all the years ask about one plan in turn.
    latest = case.derived(_latest_shares)
    asked, shares = latest.get(name, (None, []))
    if asked != list(plan):
        shares = measure.by_period(case, to_schedule(case, plan))
        latest[name] = list(plan), shares
    return measure.total(shares[periods.start : periods.stop])


def _cautious_total(case: Case, cap: YearlyCap, plan: Plan) -> Fraction:
    """A sampled total raised by two standard errors, so that the true one keeps the cap too.

    That margin takes at most half of what the cap leaves for maintenance.
    """
    schedule, known = to_schedule(case, plan), Schedule(case.known_outages.values())
    least, total = (
        cap.measure.total(cap.measure.by_period(case, each)[cap.periods[0] - 1 : cap.periods[-1]])
        for each in (known, schedule)
    )
    error = Fraction(cap.measure.error(case, schedule, cap.periods) or 0)
    return total + min(2 * error, max(cap.limit - least, Fraction(0)) / 2)


def _latest_shares(case: Case) -> dict[str, tuple[Plan, list[Fraction]]]:
    return {}


def _job(case: Case, index: int, task: Task, builder: RowBuilder) -> Job:
    modes = [
        JobMode(mode.duration, alike, builder.usage(task, mode, alike[0]))
        for mode, starts in _modes_with_starts(case, task)
        for alike in _by_ratings(case, task, mode, starts, builder)
    ]
    profiles = [dict(mode.usage).get(MW_ROW, (0,)) for mode in modes]
    planned = case.planned(task)
    return Job(
        tasks=(index,),
        size=max(map(max, profiles), default=0),
        duration=task.duration,
        modes=tuple(sorted(_merged(modes), key=lambda mode: -mode.duration)),
        can_defer=task.can_defer and task.name not in case.known_outages,
        planned=_placement(planned) if planned else None,
        by_start=bool(task.by_start),
    )


def _by_ratings(
    case: Case, task: Task, mode: Mode, starts: Sequence[int], builder: RowBuilder
) -> Iterable[Sequence[int]]:
    """The starts, parted so that those of one part meet the same ratings."""
    if task.unit not in case.varying_ratings:
        return [starts] if starts else []
    parts: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for start in starts:
        # By id, as hashing a Fraction is slow. Parts that are equal all the same are merged later.
        parts[tuple(map(id, builder.ratings(task, mode.duration, start)))].append(start)
    return map(tuple, parts.values())


def _modes_with_starts(case: Case, task: Task) -> Iterator[tuple[Mode, Sequence[int]]]:
    """The task's modes, each with the starts, counted from 0, at which it may be taken."""
    known = case.known_outages.get(task.name)
    if known is not None:
        start = known.periods.start
        mode = task.mode_at(start, known.duration)
        if mode and _keeps_own_rules(case, task, known):
            yield mode, (start - 1,)
    elif task.by_start:
        open_starts = {length: set(_starts(case, task, length)) for length in task.durations}
        starts_of: dict[int, list[int]] = defaultdict(list)  # by the mode's id, as hashing is slow
        for start, mode in task.by_start:
            if start - 1 in open_starts[mode.duration]:
                starts_of[id(mode)].append(start - 1)
        for mode in {id(mode): mode for _, mode in task.by_start}.values():
            yield mode, tuple(starts_of[id(mode)])
    else:
        for mode in task.modes:
            yield mode, _starts(case, task, mode.duration)


def _keeps_own_rules(case: Case, task: Task, known: Outage) -> bool:
    """Whether a known outage may stand. One that is under way need only lie in the horizon."""
    periods = known.periods
    if case.is_under_way(task):
        return periods.start >= 1 and periods[-1] <= case.periods
    return periods.start - 1 in _starts(case, task, known.duration)


def _starts(case: Case, task: Task, duration: int) -> Sequence[int]:
    """The starts, from 0, that keep the task's window and no-outage periods, and are not past."""
    window = case.window(task)
    first = window.start
    if case.replan:
        first = max(first, case.replan.now)
    starts = range(first - 1, window.stop - duration)
    barred: set[int] = set()
    for blackout in case.blackouts_of(task.unit):
        first_barred = max(blackout.first - duration, starts.start)
        barred.update(range(first_barred, min(blackout.last, starts.stop)))
    if not barred:
        return starts
    return tuple(start for start in starts if start not in barred)


def _merged(modes: Sequence[JobMode]) -> list[JobMode]:
    """One mode for all that have the same duration and usage."""
    alike: dict[JobMode, list[JobMode]] = defaultdict(list)
    for mode in modes:
        alike[JobMode(mode.duration, (), mode.usage)].append(mode)
    if len(alike) == len(modes):
        return list(modes)
    return [
        replace(kind, starts=tuple(sorted(start for mode in members for start in mode.starts)))
        for kind, members in alike.items()
    ]


def _precedences(case: Case) -> Iterator[JobPrecedence]:
    """The precedences, less what a replan can no longer keep."""
    position = {task.name: index for index, task in enumerate(case.tasks)}
    for index, rule in enumerate(case.precedences):
        before, after = case.task_by_name[rule.before], case.task_by_name[rule.after]
        max_gap = rule.max_gap
        if case.is_under_way(after):
            continue
        if case.replan and case.is_under_way(before):
            if after.name in case.known_outages:
                continue
            ended = case.known_outages[before.name].periods.stop
            if max_gap is not None and ended + max_gap < case.replan.now:
                max_gap = None
        # A gap as long as the horizon says all that a longer one could.
        min_gap = min(rule.min_gap, case.periods)
        if max_gap is not None and max_gap >= case.periods:
            max_gap = None
        yield JobPrecedence(position[rule.before], position[rule.after], min_gap, max_gap, index)


def _forgiving_the_past(
    case: Case, jobs: Sequence[Job], rows: Sequence[LimitRow], now: int
) -> list[LimitRow]:
    """The rows, with room for the known outages in the past and wherever one is under way."""
    known_use: dict[int, list[int]] = defaultdict(lambda: [0] * case.periods)
    under_way: dict[int, set[int]] = defaultdict(set)
    for task, job in zip(case.tasks, jobs, strict=True):
        if task.name not in case.known_outages or not job.modes:
            continue
        (mode,) = job.modes
        for index, profile in mode.usage:
            for period, amount in enumerate(profile, mode.starts[0]):
                known_use[index][period] += amount
                if amount and case.is_under_way(task):
                    under_way[index].add(period)

    past = range(min(now - 1, case.periods))
    forgiving = []
    for index, row in enumerate(rows):
        limits = list(row.limits)
        for period in under_way[index].union(past):
            limits[period] = max(limits[period], known_use[index][period])
        minimums: tuple[int, ...] = ()
        if any(row.minimums[len(past) :]):
            minimums = (0,) * len(past) + row.minimums[len(past) :]
        forgiving.append(replace(row, limits=tuple(limits), minimums=minimums))
    return forgiving
