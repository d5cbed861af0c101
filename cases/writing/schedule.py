"""Writing a schedule: as a table, as JSON, as iCalendar (RFC 5545) and for Microsoft Project."""

import json
import re
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

from ...models import Case, InputError, Outage, Precedence, Schedule, Task
from ...models.system import PERIOD_DAYS
from ...models.text import counted, number, printable
from ...models.violations import unscorable
from ..layouts import FORMAT, NAME_COLUMNS, SCHEDULE, remark_header
from ..output import write_atomically
from ..reading.schedule import as_written
from ..roadef import can_hold, render_solution
from ..tables.files import render_delimited
from ..tables.grid import MAX_COLUMNS, Value

_DATED_FORMATS = {".ics": "a calendar", ".xml": "a Microsoft Project file"}
SCHEDULE_SUFFIXES = (".csv", ".xlsx", ".txt", ".json", *_DATED_FORMATS)


def write_schedule(case: Case, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule, replacing an old file in one step.

    Args:
        case: The schedule's case, which gives its periods their dates.
        schedule: The schedule.
        path: A name that ends in `.xlsx` gives a workbook, `.json` JSON, `.ics` iCalendar, `.xml`
            Microsoft Project XML, and any other CSV. For a ROADEF/EURO 2020 instance, `.txt` gives
            the challenge's solution file.

    Raises:
        InputError: If the file cannot be written, or needs dates that the case does not have.
    """
    path = Path(path)
    if path.suffix.lower() in (".xls", ".xlsm", ".ods", ".mpp") or not path.name:
        endings = ".csv, .xlsx or .json, or in .ics or .xml"
        raise InputError(f"cannot write {path}: a schedule's name ends in {endings}")
    write_atomically(path, render_schedule(case, schedule, path.suffix))


def render_schedule(
    case: Case,
    schedule: Schedule,
    suffix: str,
    *,
    sheets: Mapping[str, Sequence[Sequence[Value]]] | None = None,
) -> bytes:
    """The content of a schedule's file.

    Args:
        case: The schedule's case.
        schedule: The schedule.
        suffix: The end of the file's name, such as ".csv".
        sheets: Further sheets for a workbook, each with its header first. No reader looks at them.
    """
    suffix = suffix.lower()
    if suffix in _DATED_FORMATS:
        check_dated(case, suffix)
        faults = [str(fault) for fault in unscorable(case, schedule)]
        if faults:
            raise InputError(*faults)
        return _calendar(case, schedule) if suffix == ".ics" else _project(case, schedule)
    if suffix == ".json":
        records = zip(schedule.to_records(), schedule, strict=True)
        rows = [record | _remarks(case, outage) for record, outage in records]
        document = {"format": FORMAT, "schedule": rows}
        return json.dumps(document, indent=1, default=int).encode()
    if suffix == ".txt" and _is_challenge_instance(case) and can_hold(schedule):
        return render_solution(schedule)
    if suffix == ".xlsx":
        from ..tables.workbooks import render_workbook

        tables = {SCHEDULE.name: _rows(case, schedule), **(sheets or {})}
        return render_workbook(tables, NAME_COLUMNS)
    return render_delimited(_rows(case, schedule))


def _is_challenge_instance(case: Case) -> bool:
    """Whether the case is of the ROADEF/EURO 2020 kind, in which a start settles the duration."""
    return case.scenarios is not None and all(task.by_start for task in case.tasks)


def _rows(case: Case, schedule: Schedule) -> list[Sequence[Value]]:
    header = ["unit", "start", "duration"]
    if any(outage.task != outage.unit for outage in schedule):
        header.append("task")
    if case.start_date:
        header += ["start_date", "end_date", "as_written"]
    if any(outage.spills for outage in schedule):
        header.append("spills")
    header += dict.fromkeys(title for outage in schedule for title in _remarks(case, outage))
    rows: list[Sequence[Value]] = [header]
    for outage in schedule:
        cells = _cells(case, outage) | _remarks(case, outage)
        rows.append([cells.get(column) for column in header])
    return rows


def _remarks(case: Case, outage: Outage) -> dict[str, Value]:
    task = case.task_by_name.get(outage.task)
    return {_header(title): text for title, text in task.remarks} if task else {}


@lru_cache(maxsize=MAX_COLUMNS)
def _header(title: str) -> str:
    return remark_header(title, SCHEDULE)


def _cells(case: Case, outage: Outage) -> dict[str, Value]:
    cells: dict[str, Value] = {
        "unit": outage.unit,
        "start": outage.start,
        "duration": outage.duration,
        "task": outage.task,
    }
    if outage.periods:
        cells["start_date"] = case.first_day(outage.periods[0])
        cells["end_date"] = case.last_day(outage.periods[-1])
        cells["as_written"] = as_written(outage)
    if outage.spills:
        cells["spills"] = "yes"
    return cells


# What the two formats with dates share.


def check_dated(case: Case, suffix: str) -> None:
    """Refuse a format that needs dates for a case that has none."""
    kind = _DATED_FORMATS.get(suffix.lower())
    if kind and case.first_day(1) is None:
        raise InputError(
            f"{kind} ({suffix}) needs dates, and the case {case.name} has none. Give its settings "
            "a start_date and a period (day or week), or write a .csv or .xlsx file."
        )


def _days(case: Case, periods: range) -> tuple[date, date]:
    """The first day of some periods, and the last."""
    first, last = case.first_day(periods[0]), case.last_day(periods[-1])
    assert first and last
    return first, last


def _title(task: Task) -> str:
    is_named_after_unit = f"{task.name} ".startswith(f"{task.unit} ")
    return task.name if is_named_after_unit else f"{task.unit}: {task.name}"


def _details(case: Case, task: Task, outage: Outage) -> Iterator[str]:
    """The lines that describe an outage, ending with its remarks."""
    yield f"{'Link' if task.unit in case.link_by_name else 'Unit'}: {task.unit}"
    if outage.periods and case.has_load:
        yield f"MW out: {number(max(case.lost_mw(task, each) for each in outage.periods))}"
    if not outage.periods:
        yield "Deferred"
    elif task.cut(outage.work):
        yield f"Shortened from {counted(task.duration, case.period_noun)}"
    yield from (f"{title}: {text}" for title, text in task.remarks if text)


def _legible(text: str) -> str:
    """Text with whatever neither format can hold spelled out."""
    text = printable(text.replace("\r\n", "\n"))
    return re.sub("[\ud800-\udfff\ufffe\uffff]", lambda found: ascii(found[0])[1:-1], text)


# iCalendar


_NAMESPACE = uuid.UUID("6f0c1d5e-8a53-4c0b-9d3e-2b7a41f5c9e8")  # another would duplicate each event
_FIRST_REVISION = datetime(2026, 1, 1, tzinfo=UTC)
_LINE_OCTETS = 75


def _calendar(case: Case, schedule: Schedule) -> bytes:
    now = datetime.now(UTC)
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//ppmso//Maintenance plan//EN"]
    lines.append(f"X-WR-CALNAME:{_escaped(case.title or case.name)}")
    for outage in schedule:
        lines += _event(case, outage, now)
    lines.append("END:VCALENDAR")
    return b"".join(map(_folded, lines))


def _event(case: Case, outage: Outage, now: datetime) -> list[str]:
    """An all-day event. A deferred task's is cancelled, which clears one that was sent before."""
    task = case.task_by_name[outage.task]
    opening = min(max(task.earliest, 1), case.periods)
    first, last = _days(case, outage.periods or range(opening, opening + 1))
    # The id leaves out the case's name, which changes whenever its folder is copied.
    identity = uuid.uuid5(_NAMESPACE, ascii([task.unit, task.name]))
    details = "\n".join(_details(case, task, outage))
    return [
        "BEGIN:VEVENT",
        f"UID:{identity}",
        f"DTSTAMP:{now:%Y%m%dT%H%M%SZ}",
        # A calendar takes an event again only if this has risen.
        f"SEQUENCE:{max(int((now - _FIRST_REVISION).total_seconds()), 0)}",
        f"DTSTART;VALUE=DATE:{first:%Y%m%d}",
        f"DTEND;VALUE=DATE:{last + date.resolution:%Y%m%d}",  # the first day back in service
        f"SUMMARY:{_escaped(_title(task))}",
        f"DESCRIPTION:{_escaped(details)}",
        f"STATUS:{'CONFIRMED' if outage.periods else 'CANCELLED'}",
        "TRANSP:TRANSPARENT",  # its reader is not shown as busy
        "END:VEVENT",
    ]


def _escaped(text: str) -> str:
    return re.sub(r"[\\;,]", r"\\\g<0>", _legible(text)).replace("\n", r"\n")


def _folded(line: str) -> bytes:
    """A line in pieces of at most 75 octets, none of which splits a character."""
    pieces = [b""]
    for octets in map(str.encode, line):
        if len(pieces[-1]) + len(octets) > _LINE_OCTETS:
            pieces.append(b" ")
        pieces[-1] += octets
    return b"\r\n".join([*pieces, b""])


# Microsoft Project. Its schema fixes the order of the elements.


_DAY_BEGINS, _DAY_ENDS, _DAY_HOURS = "08:00:00", "16:00:00", 8
_IN_DAYS, _FIXED_DURATION, _FINISH_TO_START = 7, 1, 1  # the codes of Project's schema
_MUST_START_ON, _START_NO_EARLIER_THAN = 2, 4
_LONGEST_NAME = 255


def _project(case: Case, schedule: Schedule) -> bytes:
    first, last = _days(case, range(1, case.periods + 1))
    project = ElementTree.Element("Project", xmlns="http://schemas.microsoft.com/project")
    _fill(
        project,
        SaveVersion=14,
        Title=(case.title or case.name)[:_LONGEST_NAME],
        ScheduleFromStart=1,
        StartDate=f"{first}T{_DAY_BEGINS}",
        FinishDate=f"{last}T{_DAY_ENDS}",
        CurrencyCode="XXX",  # the schema requires one, and this is ISO 4217's for none
        CalendarUID=1,
        DefaultStartTime=_DAY_BEGINS,
        DefaultFinishTime=_DAY_ENDS,
        MinutesPerDay=60 * _DAY_HOURS,
        MinutesPerWeek=7 * 60 * _DAY_HOURS,
        DaysPerMonth=30,
    )
    _add_working_week(_add(project, "Calendars"))
    ids = {task.name: position for position, task in enumerate(case.tasks, 1)}
    placed = [outage for outage in schedule if outage.periods]
    rules = defaultdict(list)
    for rule in case.precedences:
        if schedule.by_task[rule.before].periods:
            rules[rule.after].append(rule)
    tasks = _add(project, "Tasks")
    for row, outage in enumerate(placed, 1):
        task = _add(tasks, "Task", UID=ids[outage.task], ID=row)
        _describe_task(task, case, schedule, outage, rules[outage.task])
        _link_task(task, case, rules[outage.task], ids)
    ElementTree.indent(project)
    content: bytes = ElementTree.tostring(project, "UTF-8", xml_declaration=True)
    return content + b"\n"


def _add_working_week(calendars: ElementTree.Element) -> None:
    """Every day is worked, so that Project's days and lags are those of the calendar."""
    calendar = _add(calendars, "Calendar", UID=1, Name="Every day", IsBaseCalendar=1)
    week = _add(calendar, "WeekDays")
    for weekday in range(1, 8):
        times = _add(_add(week, "WeekDay", DayType=weekday, DayWorking=1), "WorkingTimes")
        _add(times, "WorkingTime", FromTime=_DAY_BEGINS, ToTime=_DAY_ENDS)


def _describe_task(
    element: ElementTree.Element,
    case: Case,
    schedule: Schedule,
    outage: Outage,
    rules: list[Precedence],
) -> None:
    task = case.task_by_name[outage.task]
    first, last = _days(case, outage.periods)
    length = f"PT{((last - first).days + 1) * _DAY_HOURS}H0M0S"
    notes = list(_details(case, task, outage))
    is_held = task.name in case.known_outages
    for rule in rules:
        # Project would quietly move an outage that breaks a precedence.
        is_held |= outage.periods.start < schedule.by_task[rule.before].periods.stop + rule.min_gap
        if rule.max_gap is not None:  # a link has only a least lag
            notes.append(f"At most {counted(rule.max_gap, case.period_noun)} after {rule.before}")
    _fill(
        element,
        Name=_title(task)[:_LONGEST_NAME],
        Manual=0,
        Type=_FIXED_DURATION,
        OutlineLevel=1,
        Start=f"{first}T{_DAY_BEGINS}",
        Finish=f"{last}T{_DAY_ENDS}",
        Duration=length,
        DurationFormat=_IN_DAYS,
        Estimated=0,
        RemainingDuration=length,
        ConstraintType=_MUST_START_ON if is_held else _START_NO_EARLIER_THAN,
        ConstraintDate=f"{first}T{_DAY_BEGINS}",
        Notes="\n".join(notes),
    )


def _link_task(
    element: ElementTree.Element, case: Case, rules: list[Precedence], ids: Mapping[str, int]
) -> None:
    """Project takes one link between two tasks, so of several rules the longest gap counts."""
    assert case.period is not None
    gaps = {rule.before: rule.min_gap for rule in sorted(rules, key=lambda rule: rule.min_gap)}
    for before, gap in gaps.items():
        _add(
            element,
            "PredecessorLink",
            PredecessorUID=ids[before],
            Type=_FINISH_TO_START,
            LinkLag=gap * PERIOD_DAYS[case.period] * _DAY_HOURS * 600,  # in tenths of a minute
            LagFormat=_IN_DAYS,
        )


def _add(parent: ElementTree.Element, tag: str, **fields: object) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag)
    _fill(element, **fields)
    return element


def _fill(element: ElementTree.Element, **fields: object) -> None:
    for tag, value in fields.items():
        ElementTree.SubElement(element, tag).text = _legible(str(value))
