"""A case as settings and tables, ready to be written as a folder or as a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from ...models import Case, Chronology, InputError, Mode, Task
from ...models.chronology import Series
from ...models.system import PERIOD_DAYS
from ..layouts import CASE_TABLES, FORMAT, LOAD, WITH_RESOURCES, Members, season_text
from ..reading.settings import RESOURCE_PREFIX
from ..tables.grid import MAX_FILE_BYTES, Value
from ..tables.header import Layout, key
from ..tables.numbers import decimal_text

# The rows of the two tables that hold a case's long series: the load, and the risks.


Record = dict[str, Value]  # one row, by column; None is an empty cell

_HOURS_IN_A_DAY = 24
_MOST_RISKS = MAX_FILE_BYTES // 4  # few risks take less than four characters


def resource_key(name: str) -> str:
    """A resource's key in a record, which no other column has."""
    return RESOURCE_PREFIX + name


def series_faults(case: Case) -> Iterator[str]:
    """Why the load or the risks have no form in a table, if they have none."""
    if case.scenarios:
        count = sum(len(risk.values) for risk in case.scenarios.risks.values())
        if count > _MOST_RISKS:
            yield f"its {count:,} risk values are more than a table holds"
    readings = _chronology(case)
    if readings and not _fills_periods(case, readings):
        yield "the chronology's readings must fill the case's days or weeks"


def _chronology(case: Case) -> Chronology | None:
    """The case's chronology, unless its peaks have since been changed."""
    if case.chronology is None:
        return None
    return case.readings


def _fills_periods(case: Case, readings: Chronology) -> bool:
    if set(readings.load.counts) == {1}:
        return True
    if case.period is None:
        return False
    days = PERIOD_DAYS[case.period]
    if readings.days:
        return all(len(counts) == days for counts in readings.days)
    hours = _HOURS_IN_A_DAY * days
    return all(count * readings.hours == hours for count in readings.load.counts)


def load_records(case: Case) -> Iterator[Record]:
    """A row for each reading of the load, or for each period if the case has only their peaks."""
    by_period: dict[str, tuple[Fraction, ...]] = {}
    if case.min_reserve_mw:
        by_period["min_reserve_mw"] = case.min_reserve_mw
    for resource in case.resources:
        if len(set(resource.limits)) > 1:
            by_period[resource_key(resource.name)] = resource.limits
    readings = _chronology(case)
    by_reading: dict[str, Series] = {"load_mw": [(peak,) for peak in case.load_mw]}
    times: Iterator[Record] = ({"period": period} for period in range(1, case.periods + 1))
    if readings:
        names = ("load_mw", "renewable_mw", "price")
        by_reading = {name: getattr(readings, name) for name in names if getattr(readings, name)}
        times = _times(readings)

    for index, columns in enumerate(zip(*by_reading.values(), strict=True)):
        steady: Record = {name: values[index] for name, values in by_period.items()}
        for values in zip(*columns, strict=True):
            yield next(times) | dict(zip(by_reading, values, strict=True)) | steady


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


def risk_records(case: Case) -> Iterator[Record]:
    """A row for each period of each start that has risks."""
    if case.scenarios is None:
        return
    counts = case.scenarios.counts
    for name, risk in case.scenarios.risks.items():
        for start in range(1, case.periods + 1):
            if not case.task_by_name[name].modes_at(start):
                continue
            values = risk.at(start).tolist()
            period = start
            while values:
                cell = "+".join(map(_risk_text, values[: counts[period - 1]]))
                yield {"task": name, "start": start, "period": period, "risk": cell}
                del values[: counts[period - 1]]
                period += 1


def _risk_text(value: float) -> str:
    return repr(value).removesuffix(".0")


# The columns of a blank table, where it does not offer all that can be read.
_OFFERED = {
    "load": ("load_mw", "min_reserve_mw"),
    "shortened": ("unit", "duration"),
    "by_start": ("task", "start", "duration", "cost"),
    "scenario_risks": ("task", "start", "period", "risk"),
}


def settings_of(case: Case) -> Record:
    """The settings but for the resources, with None for those at their default."""
    settings: Record = {
        "format": FORMAT,
        "title": case.title or None,
        "objective": case.objective_name,
        "cut_policy": None,
        "reserve_margin": case.reserve_margin or None,
        "period": case.period,
        "start_date": case.start_date,
        "load_uncertainty": case.load_uncertainty or None,
        "value_of_lost_load": None,
    }
    if case.value_of_lost_load != Case.value_of_lost_load:
        settings["value_of_lost_load"] = case.value_of_lost_load
    if case.scenarios:
        settings["quantile"] = case.scenarios.quantile
        settings["mean_weight"] = case.scenarios.mean_weight
    if case.cut_policy != "product":
        settings["cut_policy"] = case.cut_policy
    if case.reserve_margin >= 1:
        # Without the sign, the reader would ask whether a percentage was meant.
        settings["reserve_margin"] = f"{decimal_text(100 * case.reserve_margin)}%"
    return settings


def tables_of(case: Case, *, blanks: bool) -> dict[str, list[Sequence[Value]]]:
    """The rows of each table, its header first.

    Tables and columns that the case does not use are left out, unless `blanks`.
    """
    own, further = _split_tasks(case)
    records: dict[str, Iterable[Record]] = {
        "units": _units(case, own),
        "load": load_records(case),
        "tasks": _tasks(case, further),
        "shortened": _shortened(case),
        "precedence": _precedences(case),
        "groups": _groups(case),
        "blackouts": _blackouts(case),
        "areas": _areas(case),
        "by_start": _starts(case),
        "resource_minimums": _minimums(case),
        "scenario_risks": risk_records(case),
    }
    tables: dict[str, list[Sequence[Value]]] = {}
    for layout in CASE_TABLES:
        filled = list(records[layout.name])
        if filled or blanks:
            columns = _columns(case, layout, filled, blanks)
            header = [name.removeprefix(RESOURCE_PREFIX) for name in columns]
            rows = [list(map(record.get, columns)) for record in filled]
            tables[layout.name] = [header, *rows]
    return tables


def _columns(case: Case, layout: Layout, records: list[Record], blanks: bool) -> list[str]:
    """The keys of the records that the table shows, in order."""
    resources = []
    if layout in WITH_RESOURCES:
        resources = [resource.name for resource in case.resources]
    shown: set[str] = set()
    for record in records:
        shown.update(name for name, value in record.items() if value is not None)
    taken = set(map(key, resources))
    for name in layout.by_name:
        if name in shown and key(name) in taken:
            raise InputError(f"a resource cannot be named {name} in a case that has that column")
    if blanks:
        shown.update(_OFFERED.get(layout.name, layout.by_name))
    if blanks or layout is not LOAD:
        shown.update(map(resource_key, resources))
    columns = [name for name in layout.by_name if key(name) not in taken]
    if layout is LOAD and "day" in shown:
        columns.sort(key=lambda name: name != "day")  # its periods are parts of the day
    return [name for name in [*columns, *map(resource_key, resources)] if name in shown]


def _split_tasks(case: Case) -> tuple[dict[str, Task], Sequence[Task]]:
    """The tasks that go in their unit's row, and the rest. Read back, they keep their order."""
    positions = {unit.name: position for position, unit in enumerate(case.units)}
    own = {}
    previous = -1
    for task in case.tasks:
        if task.name != task.unit or positions[task.unit] < previous:
            break
        own[task.unit] = task
        previous = positions[task.unit]
    return own, case.tasks[len(own) :]


def _units(case: Case, own: dict[str, Task]) -> Iterator[Record]:
    for unit in case.units:
        record: Record = {
            "unit": unit.name,
            "capacity_mw": unit.capacity_mw,
            "forced_outage_rate": unit.forced_outage_rate,
            "area": unit.area,
            "marginal_cost": unit.marginal_cost,
            "duration": 0,
        }
        if unit.name in own:
            record |= _work(case, own[unit.name])
        yield record


def _tasks(case: Case, tasks: Iterable[Task]) -> Iterator[Record]:
    for task in tasks:
        yield {"task": task.name, "unit": task.unit} | _work(case, task)


def _work(case: Case, task: Task) -> Record:
    """What the units and the tasks tables both say of a task."""
    record = _mode(task.modes[0])
    record["outage_mw"] = task.outage_mw
    if task.earliest != 1 or task.latest is not None:
        record["earliest"] = _first_day(case, task.earliest)
    if task.latest is not None:
        record["latest"] = _last_day(case, task.latest)
    if task.fixed_start is not None:
        record["fixed_start"] = _first_day(case, task.fixed_start)
    if task.requested_start is not None:
        record["requested_start"] = _requested_day(case, task, task.requested_start)
    if task.request_weight != 1:
        record["request_weight"] = task.request_weight
    if task.can_defer:
        record["can_defer"] = "yes"
    return record


def _requested_day(case: Case, task: Task, period: int) -> Value:
    """The very day that was asked for, if it still lies in the requested period."""
    first, last, day = case.first_day(period), case.last_day(period), task.requested_date
    if first and last and day and first <= day <= last:
        return day
    return _first_day(case, period)


def _shortened(case: Case) -> Iterator[Record]:
    for task in case.tasks:
        for mode in task.modes[1:]:
            yield {"unit": task.name} | _other_mode(task, mode)


def _starts(case: Case) -> Iterator[Record]:
    for task in case.tasks:
        for start, mode in task.by_start:
            yield {"task": task.name, "start": _first_day(case, start)} | _other_mode(task, mode)


def _other_mode(task: Task, mode: Mode) -> Record:
    """A mode beside the normal one. It states a 0 for what only the normal one needs."""
    no_needs: Record = {resource_key(resource): 0 for resource, _ in task.modes[0].usage}
    return no_needs | _mode(mode)


def _mode(mode: Mode) -> Record:
    record: Record = {"duration": mode.duration}
    for resource, amounts in mode.usage:
        record[resource_key(resource)] = _profile(amounts)
    return record


def _profile(amounts: tuple[Fraction, ...]) -> Value:
    if amounts.count(amounts[0]) == len(amounts):
        return amounts[0]
    return "+".join(map(decimal_text, amounts))


def _precedences(case: Case) -> Iterator[Record]:
    for precedence in case.precedences:
        yield {
            "before": precedence.before,
            "after": precedence.after,
            "min_gap": precedence.min_gap or None,
            "max_gap": precedence.max_gap,
        }


def _groups(case: Case) -> Iterator[Record]:
    members = Members(case.unit_by_name)
    for group in case.groups:
        record: Record = {
            "group": group.name,
            "units": members.join(group.units),
            "max_out": group.max_out,
            "max_out_mw": group.max_out_mw,
        }
        if group.season is not None:
            record["only_in"] = season_text(group.season)
        yield record


def _blackouts(case: Case) -> Iterator[Record]:
    for blackout in case.blackouts:
        yield {
            "unit": blackout.unit,
            "first": _first_day(case, blackout.first),
            "last": _last_day(case, blackout.last),
        }


def _areas(case: Case) -> Iterator[Record]:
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
                yield {
                    "resource": resource.name,
                    "first": _first_day(case, first),
                    "last": _last_day(case, last),
                    "minimum": minimum,
                }
            first = last + 1


def _first_day(case: Case, period: int) -> Value:
    """The period's first day, or its number if it has no date or lies past the horizon."""
    if period > case.periods:
        return period
    return case.first_day(period) or period


def _last_day(case: Case, period: int) -> Value:
    """Likewise its last day."""
    if period > case.periods:
        return period
    return case.last_day(period) or period
