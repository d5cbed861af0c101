"""A case as settings and tables, ready to be written as a folder or as a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from ...models import Area, Case, Chronology, InputError, Link, Mode, Task, Unit
from ...models.chronology import Readings, Series
from ...models.recurrence import Occurrence, Recurrence, RecurrenceError, series_of
from ...models.system import PERIOD_DAYS
from ..layouts import (
    CASE_TABLES,
    FORMAT,
    LINKS,
    LOAD,
    RENEWABLE_SUFFIX,
    UNITS,
    WITH_RESOURCES,
    Members,
    remark_header,
    season_text,
)
from ..reading.remarks import COMPANIONS
from ..reading.settings import RESOURCE_PREFIX
from ..tables.grid import MAX_FILE_BYTES, Value
from ..tables.header import Layout, key
from ..tables.numbers import DECIMALS, decimal_text, fits_decimals

# The rows of the two tables that hold a case's long series: the load, and the risks.


Record = dict[str, Value]  # one row, by column; None is an empty cell

_REMARK_PREFIX = "remarks."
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
    for task in case.tasks:
        if task.start_costs and len(task.modes) > 1:
            yield f"{task.label} has both shortened durations and costs by start"


def _chronology(case: Case) -> Chronology | None:
    """The case's chronology, unless its peaks have since been changed."""
    if case.chronology is None:
        return None
    return case.readings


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
    _, under = readings.step.as_integer_ratio()
    if (
        fits_decimals(readings.step)
        and under <= 10_000
        and readings.largest * readings.step < 10**6
    ):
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


def risk_records(case: Case) -> Iterator[Record]:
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
                    cell = "+".join(map(_risk_text, risks))
                    yield {"task": name, "start": start, "period": period, "risk": cell}
                period += 1


def _less(total: float, cost: float) -> float:
    """The difference, without binary noise if the sum then comes out the same."""
    tidied = round(total - cost, DECIMALS)
    return tidied if tidied + cost == total else total - cost


def _risk_text(value: float) -> str:
    return repr(value).removesuffix(".0")


# The columns of a blank table, where it does not offer all that can be read.
_OFFERED = {
    "shortened": ("unit", "duration"),
    "by_start": ("task", "start", "duration", "cost"),
    "scenario_risks": ("task", "start", "period", "risk"),
}


def settings_of(case: Case) -> Record:
    """The settings but for the resources and caps, with None for those at their default."""
    settings: Record = {
        "format": FORMAT,
        "title": case.title or None,
        "objective": case.objective_name,
        "cut_policy": None,
        "reserve_margin": case.reserve_margin or None,
        "min_reserve_mw": case.min_reserve_mw[0] if len(set(case.min_reserve_mw)) == 1 else None,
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
    case = _folded(case)
    own, further = _split_tasks(case)
    records: dict[str, Iterable[Record]] = {
        "units": _units(case, own),
        "tasks": _tasks(case, further),
        "shortened": _shortened(case),
        "precedence": _precedences(case),
        "groups": _groups(case),
        "blackouts": _blackouts(case),
        "areas": _areas(case),
        "by_start": _starts(case),
        "resource_minimums": _minimums(case),
        "scenario_risks": risk_records(case),
        "ratings": _ratings(case),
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
    resources = []
    if layout in WITH_RESOURCES:
        resources = [resource.name for resource in case.resources]
    used = {name: None for record in records for name in record if record[name] is not None}
    used |= {COMPANIONS[name]: None for name in used if name in COMPANIONS}
    if resources:
        _refuse_taken(case, used)
    columns = {name: name for name in layout.by_name if name in used}
    columns |= {resource_key(name): name for name in resources}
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
            is_plain = not (
                model.by_start
                or model.start_costs
                or any(each.name in risky for each in occurrences)
            )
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


def _units(case: Case, own: dict[str, Task]) -> Iterator[Record]:
    for unit in case.units:
        record: Record = {
            "unit": unit.name,
            "capacity_mw": unit.capacity_mw,
            "forced_outage_rate": unit.forced_outage_rate,
            "area": unit.area,
            "marginal_cost": unit.marginal_cost,
            "firm_mw": unit.firm_mw,
            "energy_mwh": unit.energy_mwh,
            "efficiency": unit.efficiency if unit.efficiency != 1 else None,
            "period_energy_mwh": unit.period_energy_mwh,
            "duration": 0,
        }
        yield record | _service_and_work(case, unit, own)


def _links(case: Case, own: dict[str, Task]) -> Iterator[Record]:
    for link in case.links:
        record: Record = {
            "link": link.name,
            "from": link.from_area,
            "to": link.to_area,
            "capacity_mw": link.capacity_mw,
            "reverse_mw": link.reverse_mw,
            "forced_outage_rate": link.forced_outage_rate,
        }
        yield record | _service_and_work(case, link, own)


def _service_and_work(case: Case, asset: Unit | Link, own: dict[str, Task]) -> Record:
    """What the tables of units and links both say."""
    record = _work(case, own[asset.name]) if asset.name in own else {}
    first, last = asset.first_in_service, asset.last_in_service
    if first != 1:
        record["first_in_service"] = case.first_day(first) or first
    if last is not None:
        record["last_in_service"] = case.last_day(last) or last
    if asset.repair_hours != Unit.repair_hours:
        record["repair_hours"] = asset.repair_hours
    return record


def _ratings(case: Case) -> Iterator[Record]:
    for rating in case.ratings:
        yield {
            "unit": rating.unit,
            "first": _first_day(case, rating.first),
            "last": _last_day(case, rating.last),
            "capacity_mw": rating.capacity_mw,
        }


def _tasks(case: Case, tasks: Iterable[Task]) -> Iterator[Record]:
    for task in tasks:
        yield {"task": task.name, "unit": task.unit} | _work(case, task)


def _work(case: Case, task: Task) -> Record:
    """What the tables of units, links and tasks all say of a task."""
    record = _mode(task.modes[0])
    record["outage_mw"] = task.outage_mw
    record["available_mw"] = task.available_mw
    record["cost"] = task.cost or None
    record["overrun_chance"] = task.overrun_chance or None
    record["overrun"] = task.overrun or None
    if case.period and not fits_decimals(task.overrun):
        hours = task.overrun * PERIOD_DAYS[case.period] * _HOURS_IN_A_DAY
        record["overrun"] = f"{decimal_text(hours)} hours"
    record |= {_REMARK_PREFIX + title: text for title, text in task.remarks}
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
    if isinstance(task, Occurrence) and task.name == task.recurrence.name:
        record |= _recurrence(case, task.recurrence)
    return record


def _recurrence(case: Case, recurrence: Recurrence) -> Record:
    record: Record = {"duration": recurrence.duration(1)}
    for name in ("max_interval", "min_interval"):
        periods = getattr(recurrence, name)
        if periods:
            # A long one without its measure would be taken for running hours.
            record[name] = (
                f"{periods} {case.period}s" if case.period and periods >= 1000 else periods
            )
    if len(recurrence.durations) > 1:
        record |= {"duration": None, "durations": "+".join(map(str, recurrence.durations))}
    if recurrence.last_done is not None:
        record["last_done"] = case.first_day(recurrence.last_done) or recurrence.last_done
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
        costs = dict(task.start_costs)
        starts = task.by_start
        if costs and not starts:  # a listed task may take no other start
            starts = tuple((start, task.modes[0]) for start in range(1, case.periods + 1))
        for start, mode in starts:
            record: Record = {"task": task.name, "start": _first_day(case, start)}
            yield record | {"cost": costs.get(start)} | _other_mode(task, mode)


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
    members = Members(case.asset_by_name)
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
    readings = _chronology(case)
    linked = readings.areas if readings and case.links else ()
    implied = [Area(name, own.peaks_mw, (Fraction(0),) * case.periods) for name, own in linked]
    of_units = list(dict.fromkeys(unit.area for unit in case.units))
    is_plain = [area.name for area in implied] == of_units and all(
        any(area.load_mw) for area in implied
    )
    if is_plain and list(case.areas) == implied:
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
