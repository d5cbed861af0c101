"""Writing a case as a folder or a workbook: its checks, its settings and its tables."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from contextvars import Context
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from typing import Any

from ...models import Area, Case, Chronology, InputError, Link, Mode, Task, Unit
from ...models.case import CUT_POLICIES
from ...models.chronology import Readings, Series
from ...models.objectives import OBJECTIVES
from ...models.recurrence import Occurrence, Recurrence, RecurrenceError, series_of
from ...models.system import PERIOD_DAYS
from ...models.validation import validate
from ..layouts import (
    CASE_TABLES,
    FORMAT,
    LINKS,
    LOAD,
    NAME_COLUMNS,
    RENEWABLE_SUFFIX,
    UNITS,
    WITH_RESOURCES,
    Members,
    remark_header,
    season_text,
)
from ..loading import read_tables
from ..notes import InputNote, note
from ..output import cannot_write, new_files
from ..reading.settings import CAP_PREFIX, RESOURCE_PREFIX, TOLERANCE_PREFIX, resource_name_fault
from ..reading.work import COMPANIONS
from ..tables.files import render_delimited
from ..tables.grid import (
    LOAD_SERIES_LIMITS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    Value,
    check_limit,
    tidy,
)
from ..tables.header import Layout, key
from ..tables.numbers import DECIMALS, decimal_text, fits_decimals

Record = dict[str, Value]  # one row, by column; None is an empty cell

_MOST_SHEET_CELLS = MAX_UNPACKED_BYTES // 30  # few cells take fewer bytes of XML


def write_case(case: Case, path: str | Path, *, blanks: bool = False) -> None:
    """Write a case so that `load_case` reads it back the same. Nothing is overwritten.

    Args:
        case: The case.
        path: A name that ends in `.xlsx` gives a workbook, and any other a folder of CSV files.
        blanks: Also write the tables and columns that the case does not use, to be filled in.

    Raises:
        InputError: If the path is taken, or the case is invalid, has no form in a file or
            could not be opened again. Nothing is then left behind.
    """
    path = Path(path)
    check_free(path)
    faults = list(_unwritable(validate(case)))
    if faults:
        raise InputError(*(f"cannot write {path}: {fault}" for fault in faults))
    if not all(map(fits_decimals, _numbers(case))):
        note(f"{path}: numbers are rounded to {DECIMALS} decimals")
    if case.chronology and not case.readings:
        note(f"{path}: the load within each period is left out, as the peaks have been changed")
    tables = _tables(case, blanks=blanks)
    is_workbook = path.suffix.lower() == ".xlsx"
    for name, rows in tables.items():
        place = f"cannot write {path}: table {name}"
        most = LOAD_SERIES_LIMITS.rows if name == "load" and not is_workbook else MAX_ROWS
        check_limit(place, len(rows), most, "rows")
        if is_workbook and len(rows) * len(rows[0]) > _MOST_SHEET_CELLS:
            raise InputError(f"{place} is too large for a workbook; write the case as a folder")
    if is_workbook:
        from ..tables.workbooks import render_workbook

        sheets = {"settings": _settings_sheet(case), **tables}
        files = {path: render_workbook(sheets, NAME_COLUMNS)}
    else:
        files = {path / f"{name}.csv": render_delimited(rows) for name, rows in tables.items()}
        # The settings come last, so that a folder left unfinished is never read as a case.
        files[path / "case.toml"] = _settings_file(case)
    with new_files(files):
        _check_opens(path)


def _check_opens(path: Path) -> None:
    """Read a new case back. Only the reader knows all of its own limits."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputNote)
            Context().run(read_tables, path)  # in which no caller is collecting notes
    except InputError as error:
        reason = f"cannot write {path}, as it could not be opened again"
        raise InputError(*(f"{reason}: {problem}" for problem in error.problems)) from None


def check_free(path: Path) -> None:
    """Refuse a path that a new case cannot take."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".toml", ".json", ".xls", ".xlsm", ".ods"):
        raise InputError(
            f"cannot write {path}: a case is a folder, or a workbook whose name ends in .xlsx"
        )
    try:
        is_empty_folder = path.is_dir() and suffix != ".xlsx" and not any(path.iterdir())
    except OSError as error:
        raise cannot_write(path, error) from error
    if os.path.lexists(path) and not is_empty_folder:
        raise InputError(f"{path} already exists, and is left as it is. Choose another name.")


def _unwritable(case: Case) -> Iterator[str]:
    """Whatever would not be read back as it is."""
    if callable(case.objective):
        yield "an objective that is a Python function has no form in a file"
    if case.replan:
        yield "a replan has no form in a file; write the case without it, and its schedule apart"
    yield from _series_faults(case)
    for resource in case.resources:
        fault = resource_name_fault(resource.name)
        if fault:
            yield fault
    for group in case.groups:
        if not group.units:
            yield f"group {group.name} has no units"
    for name in dict.fromkeys(_names(case)):
        if not name or name != tidy(name):
            yield f"the name {name!a} is empty, or would be read back as {tidy(name)!a}"
    for text in (case.title, *_names(case)):
        if re.search("[\ud800-\udfff]", text):
            yield f"{text!a} holds a byte that is no character"


def _names(case: Case) -> Iterator[str]:
    for collection in (case.units, case.links, case.tasks, case.resources, case.groups):
        yield from (each.name for each in collection)
    yield from (unit.area for unit in case.units if unit.area is not None)
    yield from case.weather


def _numbers(case: Case) -> Iterator[Fraction]:
    """Every exact number that is written of the case."""
    parts: list[Any] = [case]
    while parts:
        part = parts.pop()
        if type(part) is Fraction:
            yield part
        elif type(part) is tuple:
            parts += part
        elif type(part) is Chronology:
            series = filter(None, (part.load_mw, part.renewable_mw, part.price))
            parts += [Readings.of(each).step for each in series]
        elif is_dataclass(part):
            # An overrun that is no round share of a period is written in hours.
            parts += [getattr(part, each.name) for each in fields(part) if each.name != "overrun"]


# The settings.


# The settings in the order in which they are written, and the third column of their sheet.
_MEANINGS = {
    "format": "The version of this layout. Leave it as it is.",
    "title": "Any text.",
    "objective": f"One of {', '.join(OBJECTIVES)}.",
    "cut_policy": f"How shortening and deferral count: {' or '.join(CUT_POLICIES)}.",
    "reserve_margin": "The least reserve as a share of the load, such as 0.15 or 15%.",
    "min_reserve_mw": "The least reserve in every period. The load sheet may ask for more.",
    "period": f"The length of a period: {' or '.join(PERIOD_DAYS)}.",
    "start_date": "The first day of period 1.",
    "load_uncertainty": "The load's standard deviation as a share of it, for the risk.",
    "value_of_lost_load": "Money for each MWh that is not served; 10,000 if this is empty.",
    "quantile": "The quantile of the scenarios whose excess over the mean risk counts.",
    "mean_weight": "The weight of the mean risk. The excess has the rest.",
}
_SECTION_MEANINGS = {
    "resources": "The most that may be used in a period, unless the load sheet says otherwise.",
    "tolerances": "By how much the resource's limit or minimum may be missed.",
    "caps": "The most that this objective may be; in each calendar year, if there are several.",
}


def _settings(case: Case) -> Record:
    """The settings, with None for those at their default. One in a section is "caps.lole_days"."""
    stated = _stated(case)
    settings: Record = {name: stated.get(name) for name in _MEANINGS if hasattr(case, name)}
    settings = {"format": FORMAT, **settings, "objective": case.objective_name}
    is_constant = len(set(case.min_reserve_mw)) == 1
    settings["min_reserve_mw"] = case.min_reserve_mw[0] if is_constant else None
    if case.reserve_margin >= 1:
        # Without the sign, the reader would ask whether a percentage was meant.
        settings["reserve_margin"] = f"{decimal_text(100 * case.reserve_margin)}%"
    if case.scenarios:
        settings |= {"quantile": case.scenarios.quantile, "mean_weight": case.scenarios.mean_weight}
    for resource in case.resources:
        settings[RESOURCE_PREFIX + resource.name] = max(resource.limits)
        if resource.tolerance:
            settings[TOLERANCE_PREFIX + resource.name] = resource.tolerance
    caps: Sequence[tuple[str, Value]] = case.caps or [("lole_days", None)]
    return settings | {CAP_PREFIX + name: limit for name, limit in caps}


def _settings_file(case: Case) -> bytes:
    import tomli_w

    document: dict[str, Any] = {}
    for name, value in _settings(case).items():
        if value is not None:
            section, dot, inner = name.partition(".")
            table = document.setdefault(section, {}) if dot else document
            table[inner or name] = _toml_value(value)
    return tomli_w.dumps(document).encode()


def _toml_value(value: Value) -> object:
    if not isinstance(value, Fraction):
        return value
    return value.numerator if value.denominator == 1 else Decimal(decimal_text(value))


def _settings_sheet(case: Case) -> list[Sequence[Value]]:
    meanings = _MEANINGS | _SECTION_MEANINGS
    settings = _settings(case).items()
    rows = [(name, value, meanings[name.partition(".")[0]]) for name, value in settings]
    return [("setting", "value", "meaning"), *rows]


# The tables.


# The columns of periods that are written as their first days, and as their last.
_STARTS = {"earliest", "fixed_start", "requested_start", "start", "first", "first_in_service"}
_ENDS = {"latest", "last", "last_in_service"}
_REMARK_PREFIX = "remarks."
_HOURS_IN_A_DAY = 24
_MOST_RISKS = MAX_FILE_BYTES // 4  # few risks take less than four characters
# The columns of a blank table, where it does not offer all that can be read.
_OFFERED = {
    "shortened": ("unit", "duration"),
    "by_start": ("task", "start", "duration", "cost"),
    "scenario_risks": ("task", "start", "period", "risk"),
}


def _tables(case: Case, *, blanks: bool) -> dict[str, list[Sequence[Value]]]:
    """The rows of each table, its header first.

    Tables and columns that the case does not use are left out, unless `blanks`.
    """
    case = _folded(case)
    own, further = _split_tasks(case)
    records: dict[str, Iterable[Record]] = {
        "units": _units(case, own),
        "tasks": ({"task": task.name} | _work(case, task) for task in further),
        "shortened": _shortened(case),
        "precedence": map(_stated, case.precedences),
        "groups": _groups(case),
        "blackouts": (_dated(case, _stated(each)) for each in case.blackouts),
        "areas": _areas(case),
        "by_start": _starts(case),
        "resource_minimums": _minimums(case),
        "scenario_risks": _risks(case),
        "ratings": (_dated(case, _stated(each)) for each in case.ratings),
        "links": _links(case, own),
    }
    tables: dict[str, list[Sequence[Value]]] = {}
    for layout in CASE_TABLES:
        if layout is LOAD:
            tables[layout.name] = _load_table(case, blanks=blanks)
            continue
        filled = list(records[layout.name])
        if filled or blanks:
            columns = _columns(case, layout, filled, blanks)
            rows = [list(map(record.get, columns)) for record in filled]
            tables[layout.name] = [list(columns.values()), *rows]
    return tables


def _columns(case: Case, layout: Layout, records: list[Record], blanks: bool) -> dict[str, str]:
    """The keys of the records that the table shows, in order, and the header of each."""
    resources = [resource.name for resource in case.resources if layout in WITH_RESOURCES]
    used = {name: None for record in records for name in record if record[name] is not None}
    used |= {COMPANIONS[name]: None for name in used if name in COMPANIONS}
    columns = {name: name for name in layout.by_name if name in used}
    if resources:
        _refuse_taken(case, columns)
    columns |= {RESOURCE_PREFIX + name: name for name in resources}
    for name in used:
        if name.startswith(_REMARK_PREFIX):
            title = name.removeprefix(_REMARK_PREFIX)
            columns[name] = remark_header(title, layout.with_amounts(resources))
    if blanks:
        taken = set(map(key, resources))
        offered = _OFFERED.get(layout.name, layout.by_name)
        empty = {name: name for name in offered if key(name) not in taken}
        columns = columns | empty if records else empty | columns
    return columns


def _refuse_taken(case: Case, columns: Iterable[str]) -> None:
    taken = {key(resource.name) for resource in case.resources}
    for name in columns:
        if key(name) in taken:
            raise InputError(f"a resource cannot be named {name} in a case that has that column")


def _folded(case: Case) -> Case:
    """The case with one task for each piece of recurring work that is still as it was spelled out.

    Such a task has the work's own name, by which `_work` knows it.
    """
    tasks: dict[str, Task | None] = dict(case.task_by_name)
    precedences = dict.fromkeys(case.precedences)
    risky = case.scenarios.risks if case.scenarios else {}
    for recurrence, occurrences in series_of(case).items():
        model = replace(
            occurrences[-1],
            name=recurrence.name,
            earliest=recurrence.earliest,
            latest=recurrence.latest,
            fixed_start=None,
        )
        if occurrences[0].fixed_start and not case.start_date:
            continue  # only a date can put last_done inside the horizon
        intervals = recurrence.precedences(occurrences)
        with suppress(RecurrenceError):
            is_whole = recurrence.spell_out(model, case.service(model.unit)) == occurrences
            has_risks = any(each.name in risky for each in occurrences)
            is_plain = not (model.by_start or model.start_costs or has_risks)
            if is_whole and is_plain and all(each in precedences for each in intervals):
                tasks |= {each.name: None for each in occurrences} | {occurrences[0].name: model}
                for each in intervals:
                    del precedences[each]
    if all(tasks[task.name] is task for task in case.tasks):
        return case
    return replace(case, tasks=tuple(filter(None, tasks.values())), precedences=tuple(precedences))


def _split_tasks(case: Case) -> tuple[dict[str, Task], Sequence[Task]]:
    """The tasks that go in their unit's row, and the rest. Read back, they keep their order."""
    positions = {name: at for at, name in enumerate([*case.unit_by_name, *case.link_by_name])}
    own = {}
    previous = -1
    for task in case.tasks:
        if task.name != task.unit or positions[task.unit] < previous:
            break
        layout = LINKS if task.unit in case.link_by_name else UNITS
        if any(remark_header(title, layout) != title for title, _ in task.remarks):
            break
        own[task.unit] = task
        previous = positions[task.unit]
    return own, case.tasks[len(own) :]


def _stated(item: Any) -> dict[str, Any]:
    """A dataclass's fields that are not at their defaults. Most columns have a field's name."""
    values = ((field, getattr(item, field.name)) for field in fields(item))
    return {field.name: value for field, value in values if value != field.default}


def _dated(case: Case, record: dict[str, Any]) -> Record:
    """The record with days for its periods, if they have dates. A late one stays a number."""
    for names, day_of in ((_STARTS, case.first_day), (_ENDS, case.last_day)):
        for name in record.keys() & names:
            if record[name] <= case.periods or name.endswith("in_service"):
                record[name] = day_of(record[name]) or record[name]
    return record


def _asset(case: Case, asset: Unit | Link, own: dict[str, Task]) -> Record:
    """What the tables of units and links both say."""
    work = _work(case, own[asset.name]) if asset.name in own else {}
    return _dated(case, _stated(asset)) | work


def _units(case: Case, own: dict[str, Task]) -> Iterator[Record]:
    for unit in case.units:
        record: Record = {"unit": unit.name, "duration": 0}
        yield record | _asset(case, unit, own)


def _links(case: Case, own: dict[str, Task]) -> Iterator[Record]:
    for link in case.links:
        record: Record = {"link": link.name, "from": link.from_area, "to": link.to_area}
        yield record | _asset(case, link, own)


def _work(case: Case, task: Task) -> Record:
    """What the tables of units, links and tasks all say of a task."""
    stated = _stated(task)
    if task.latest is not None:
        stated["earliest"] = task.earliest
    record = _dated(case, stated) | _mode(task.modes[0])
    record |= {_REMARK_PREFIX + title: text for title, text in task.remarks}
    if task.can_defer:
        record["can_defer"] = "yes"
    if case.period and not fits_decimals(task.overrun):
        hours = task.overrun * PERIOD_DAYS[case.period] * _HOURS_IN_A_DAY
        record["overrun"] = f"{decimal_text(hours)} hours"
    if task.requested_start is not None:
        # The very day that was asked for is kept, if it still lies in the requested period.
        first, last = case.first_day(task.requested_start), case.last_day(task.requested_start)
        if first and last and task.requested_date and first <= task.requested_date <= last:
            record["requested_start"] = task.requested_date
    if isinstance(task, Occurrence) and task.name == task.recurrence.name:
        record |= _recurrence(case, task.recurrence)
    return record


def _recurrence(case: Case, recurrence: Recurrence) -> Record:
    record: Record = {"duration": recurrence.duration(1)}
    for name in ("max_interval", "min_interval"):
        periods = getattr(recurrence, name)
        # A long one without its measure would be taken for running hours.
        is_long = case.period and periods >= 1000
        record[name] = f"{periods} {case.period}s" if is_long else periods or None
    if len(recurrence.durations) > 1:
        record |= {"duration": None, "durations": "+".join(map(str, recurrence.durations))}
    if recurrence.last_done is not None:
        record["last_done"] = case.first_day(recurrence.last_done) or recurrence.last_done
    return record


def _shortened(case: Case) -> Iterator[Record]:
    for task in case.tasks:
        for mode in task.modes[1:]:
            yield {"unit": task.name} | _other_mode(task, mode)


def _starts(case: Case) -> Iterator[Record]:
    for task in case.tasks:
        costs = dict(task.start_costs)
        starts = task.by_start
        if costs and not starts:  # a listed task may take no other start
            starts = tuple((start, task.modes[0]) for start in range(1, case.periods + 1))
        for start, mode in starts:
            record = {"task": task.name, "start": start, "cost": costs.get(start)}
            yield _dated(case, record) | _other_mode(task, mode)


def _other_mode(task: Task, mode: Mode) -> Record:
    """A mode beside the normal one. It states a 0 for what only the normal one needs."""
    no_needs: Record = {RESOURCE_PREFIX + resource: 0 for resource, _ in task.modes[0].usage}
    return no_needs | _mode(mode)


def _mode(mode: Mode) -> Record:
    record: Record = {"duration": mode.duration}
    for resource, amounts in mode.usage:
        is_even = amounts.count(amounts[0]) == len(amounts)
        profile = amounts[0] if is_even else "+".join(map(decimal_text, amounts))
        record[RESOURCE_PREFIX + resource] = profile
    return record


def _groups(case: Case) -> Iterator[Record]:
    members = Members(case.asset_by_name)
    for group in case.groups:
        season = None if group.season is None else season_text(group.season)
        cells = {"group": group.name, "units": members.join(group.units), "only_in": season}
        yield _stated(group) | cells


def _areas(case: Case) -> Iterator[Record]:
    readings = _chronology(case)
    linked = readings.areas if readings and case.links else ()
    implied = [Area(name, own.peaks_mw, (Fraction(0),) * case.periods) for name, own in linked]
    of_units = list(dict.fromkeys(unit.area for unit in case.units))
    is_plain = [area.name for area in implied] == of_units and list(case.areas) == implied
    if is_plain and all(any(area.load_mw) for area in implied):
        return  # the load table says it all
    for area in case.areas:
        for index in range(case.periods):
            yield {
                "area": area.name,
                "period": index + 1,
                "load_mw": area.load_mw[index],
                "min_reserve_mw": area.min_reserve_mw[index],
            }


def _minimums(case: Case) -> Iterator[Record]:
    """A row for each stretch of periods with the same minimum."""
    for resource in case.resources:
        first = 1
        for minimum, stretch in groupby(resource.minimums):
            last = first + len(list(stretch)) - 1
            if minimum:
                record: Record = {"resource": resource.name, "minimum": minimum}
                yield record | _dated(case, {"first": first, "last": last})
            first = last + 1


# The two tables that hold a case's long series: the load, and the risks.


def _series_faults(case: Case) -> Iterator[str]:
    """Why the load or the risks have no form in a table, if they have none."""
    if case.scenarios:
        count = sum(len(risk.values) for risk in case.scenarios.risks.values())
        if count > _MOST_RISKS:
            yield f"its {count:,} risk values are more than a table holds"
    readings = _chronology(case)
    if readings and not _fills_periods(case, readings):
        yield "the chronology's readings must fill the case's days or weeks"
    for task in case.tasks:
        if task.start_costs and len(task.modes) > 1:
            yield f"{task.label} has both shortened durations and costs by start"


def _chronology(case: Case) -> Chronology | None:
    """The case's chronology, unless its peaks have since been changed."""
    return case.readings if case.chronology else None


def _fills_periods(case: Case, readings: Chronology) -> bool:
    if set(readings.load.counts) == {readings.years}:
        return True
    if case.period is None:
        return False
    days = PERIOD_DAYS[case.period]
    if readings.days:
        return all(len(counts) == days for counts in readings.days)
    hours = _HOURS_IN_A_DAY * days
    return all(count * readings.weight == hours for count in readings.load.counts)


def _load_table(case: Case, *, blanks: bool) -> list[Sequence[Value]]:
    """A row for each reading of the load, or for each period if the case has only their peaks."""
    by_period: dict[str, Sequence[Value]] = {}
    if len(set(case.min_reserve_mw)) > 1:
        by_period["min_reserve_mw"] = case.min_reserve_mw
    elif blanks:
        by_period["min_reserve_mw"] = [None] * case.periods
    for resource in case.resources:
        if len(set(resource.limits)) > 1:
            by_period[resource.name] = resource.limits
        elif blanks:
            by_period[resource.name] = [None] * case.periods

    readings = _chronology(case)
    if readings is None:
        columns = {"period": range(1, case.periods + 1), "load_mw": case.load_mw, **by_period}
        return [list(columns), *zip(*columns.values(), strict=True)]
    rows: list[Sequence[Value]] = []
    for name in readings.weather or [""]:
        year = readings.in_weather(name) if name else readings
        times = list(_times(year))
        columns = {"weather": [name] * len(times)} if name else {}
        columns |= {column: [time[column] for time in times] for column in times[0]}
        columns |= {title: _values(each) for title, each in _series(year) if each}
        _refuse_taken(case, columns)
        for title, values in by_period.items():
            counted = zip(values, year.load.counts, strict=True)
            columns[title] = [value for value, count in counted for _ in range(count)]
        rows = rows or [list(columns)]
        rows += zip(*columns.values(), strict=True)
    return rows


def _series(readings: Chronology) -> Iterator[tuple[str, Series]]:
    """The header and the readings of each column. Those of areas stand for the system's."""
    for area, own in readings.areas:
        yield area, own.load_mw
        yield area + RENEWABLE_SUFFIX, own.renewable_mw
    if not readings.areas:
        yield "load_mw", readings.load_mw
        yield "renewable_mw", readings.renewable_mw
    yield "price", readings.price


def _values(series: Series) -> list[Value]:
    readings = Readings.of(series)
    if readings.step.denominator == 1:
        return list(readings.in_steps(Fraction(1)).tolist())
    is_short = readings.step.denominator <= 10_000 and readings.largest * readings.step < 10**6
    if is_short and fits_decimals(readings.step):
        # Each prints as its decimal, and many times sooner.
        return [int(each) if each.is_integer() else each for each in readings.floats().tolist()]
    whole = readings.whole.tolist()
    distinct = {each: each * readings.step for each in set(whole)}
    return [distinct[each] for each in whole]


def _times(readings: Chronology) -> Iterator[Record]:
    """The cells that say when each reading is: a running count, or a day and a part of it."""
    count = sum(readings.load.counts)
    column = None
    if count == len(readings.load_mw):
        column = "period"
    elif readings.hours == _HOURS_IN_A_DAY:
        column = "day"
    elif readings.hours == 1 and not readings.days:
        column = "hour"
    if column:
        for number in range(1, count + 1):
            yield {column: number}
        return
    day = 0
    for index in range(len(readings.load_mw)):
        for part in readings.day_slices(index):
            day += 1
            for number in range(1, part.stop - part.start + 1):
                yield {"day": day, "period": number}


def _risks(case: Case) -> Iterator[Record]:
    """A row for each period of each start that has risks."""
    if case.scenarios is None:
        return
    counts = case.scenarios.counts
    for name, risk in case.scenarios.risks.items():
        costs = dict(case.task_by_name[name].start_costs)
        for start in range(1, case.periods + 1):
            if not case.task_by_name[name].modes_at(start):
                continue
            values = risk.at(start).tolist()
            period = start
            while values:
                risks = values[: counts[period - 1]]
                del values[: len(risks)]
                if period == start and start in costs:  # which the reader adds to them again
                    risks = [_less(risk, float(costs[start])) for risk in risks]
                if start not in costs or risks != [0]:
                    cell = "+".join(repr(each).removesuffix(".0") for each in risks)
                    yield {"task": name, "start": start, "period": period, "risk": cell}
                period += 1


def _less(total: float, cost: float) -> float:
    """The difference, without binary noise if the sum then comes out the same."""
    tidied = round(total - cost, DECIMALS)
    return tidied if tidied + cost == total else total - cost
