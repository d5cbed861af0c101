"""Turning a case and an old schedule into the case of a replan."""

import math
import re
from dataclasses import replace
from datetime import date, datetime

from ..models import Case, InputError, Mode, Outage, Replan, Schedule, Task
from ..models.recurrence import Occurrence, Recurrence, series_of
from ..models.system import PERIOD_DAYS
from ..models.text import listing
from .notes import note


def replan_case(case: Case, previous: Schedule, now: int | date) -> Case:
    """The case in which outages that have started are kept, and as few others as possible move.

    Args:
        case: The case as it is now.
        previous: The old schedule.
        now: The first period that may still change, or a date.

    Raises:
        InputError: If `now` is outside the horizon, or the old schedule is ambiguous.
    """
    if isinstance(now, date):
        now = _first_open_period(case, now)
    if not 1 <= now <= case.periods + 1:
        raise InputError(
            f"now must be a {case.period_noun} from 1 to {case.periods + 1}, not {now}"
        )
    previous = renumbered(case, previous)
    _check_previous(case, previous)
    case = replace(case, replan=Replan(previous, now))

    tasks = dict(case.task_by_name)
    outages = dict(previous.by_task)
    for task in case.tasks:
        started = case.started(task)
        if started is None or task.fixed_start is not None or task.by_start:
            continue
        mode = _mode_as_it_runs(case, task, started, spills=outages[task.name].spills)
        if mode != task.mode(started.duration):
            tasks[task.name] = _with_mode(task, mode, lost=task.cut(started.duration))
            outages[task.name] = Outage(task.unit, started.start, mode.duration, task.name)
    return replace(
        case, tasks=tuple(tasks.values()), replan=Replan(Schedule(outages.values()), now)
    )


def _first_open_period(case: Case, day: date) -> int:
    """The first period that begins on or after a day. One that is under way has started."""
    if isinstance(day, datetime):
        day = day.date()
    if case.start_date is None or case.period is None:
        raise InputError(
            f"now is a date ({day}), but the case has no start_date; give a period's number"
        )
    periods_gone = math.ceil((day - case.start_date).days / PERIOD_DAYS[case.period])
    if periods_gone > case.periods:
        raise InputError(f"now ({day}) is after the case's last day, {case.last_day(case.periods)}")
    return 1 + max(0, periods_gone)


def renumbered(case: Case, previous: Schedule) -> Schedule:
    """The old schedule under the names that recurring work has after a new `last_done`."""
    numbered: dict[str, list[Outage]] = {}
    for outage in previous:
        found = re.fullmatch(r"(.*) \d+", outage.task)
        task = case.task_by_name.get(outage.task)
        if found and outage.periods and (task is None or isinstance(task, Occurrence)):
            numbered.setdefault(found[1], []).append(outage)

    renamed: dict[Outage, Outage | None] = {}
    for recurrence, occurrences in series_of(case).items():
        planned = sorted(numbered.get(recurrence.name, ()), key=lambda each: each.periods.start)
        done = _count_done(recurrence, [outage.periods.start for outage in planned])
        if not done:
            continue
        renamed |= dict.fromkeys(planned[:done])
        renamed[planned[done - 1]] = case.known_outages.get(occurrences[0].name)
        for number, outage in enumerate(planned[done:], 1):
            renamed[outage] = replace(outage, task=f"{recurrence.name} {number}")
        if planned[done - 1].task != f"{recurrence.name} 0":
            note(f"{planned[done - 1].task} is done, by last_done; those after it count from 1")
    return Schedule(filter(None, (renamed.get(outage, outage) for outage in previous)))


def _count_done(recurrence: Recurrence, starts: list[int]) -> int:
    """How many planned occurrences `last_done` covers. The last may have been a little early."""
    last_done = recurrence.last_done
    if last_done is None:
        return 0
    # Work that was done before the horizon is not what was planned inside it.
    past = [start for start in starts if start < 1 or last_done >= 1]
    nearest = min(past, key=lambda start: abs(start - last_done), default=last_done)
    if 2 * abs(nearest - last_done) > recurrence.max_interval:
        nearest = last_done
    return sum(start <= max(nearest, last_done) for start in starts)


def _check_previous(case: Case, previous: Schedule) -> None:
    """Refuse an ambiguous old schedule, and note its tasks that the case no longer has."""
    twice = [outage.task for outage in previous if previous.by_task[outage.task] is not outage]
    if twice:
        raise InputError(f"the schedule lists {listing(twice)} more than once")
    undated = [outage.task for outage in previous if outage.duration and outage.start is None]
    if undated:
        raise InputError(f"the schedule gives {listing(undated)} a duration but no start")
    gone = [outage.task for outage in previous if outage.task not in case.task_by_name]
    if gone:
        note(f"the case has no task {listing(gone)}; left out of the new schedule")


def _mode_as_it_runs(case: Case, task: Task, started: Outage, *, spills: bool) -> Mode:
    """A started outage's mode over every period that it touches inside the horizon."""
    mode = task.mode(started.duration)
    assert mode is not None  # `Case.planned` falls back on the normal duration
    if spills:
        mode = mode.spilled()
    periods_left = case.periods + 1 - started.periods.start
    if mode.duration <= periods_left:
        return mode
    note(
        f"{task.label} has started and runs past the end of the horizon; "
        f"it is planned as out until {case.name_periods([case.periods])}"
    )
    usage = tuple((resource, profile[:periods_left]) for resource, profile in mode.usage)
    return Mode(periods_left, usage)


def _with_mode(task: Task, mode: Mode, lost: int) -> Task:
    """The task with this mode in place of its own. If it was shortened, it loses as much work."""
    if lost:
        return replace(task, modes=(Mode(mode.duration + lost), mode))
    return replace(task, modes=(mode,))
