"""The tables of a case and of a schedule: their columns, and the other headers for each."""

from dataclasses import replace

from .tables.layout import Column, Kind, Layout

_UNIT_HEADERS = (
    "unit name, unit id, gen uid, generator, generator name, generator id, gen id, unit no, duid, "
    "name, id"
)
_TASK_HEADERS = "task name, task id, job, work order"
_DURATION_HEADERS = (
    "outage duration, maintenance duration, maint duration, scheduled maint, "
    "scheduled maintenance, maintenance, maint, outage length, length, outage weeks, outage days, "
    "outage hours, weeks, days, periods"
)
_CAPACITY_HEADERS = (
    "capacity, pmax, net capacity, installed capacity, max capacity, rated capacity, "
    "nameplate capacity, nameplate, p nom, rating, size, mw"
)
_COUNT_HEADERS = "number of units, number units, no of units, num units, unit count, units count"
_START_HEADERS = "start period, start week, start day, start date"
_FIRST_HEADERS = "first period, from, start, start date"
_LAST_HEADERS = "last period, to, until, end, end date"
_AREA_HEADERS = "region, zone, area name"
_LOAD_HEADERS = (
    "load, demand, peak load, peak demand, peak, system load, system demand, total load, "
    "total demand"
)
_MIN_RESERVE = Column(
    "min_reserve_mw", Kind.POWER, "min reserve, minimum reserve, required reserve, reserve"
)


def _later(name: str, kind: Kind, aliases: str = "") -> Column:
    """A column that format 1 has not always had, and that must not make an older file unreadable.

    A header close to its name, such as "country" to "count", is no error. A resource may have its
    name, and then takes its place.
    """
    return Column(name, kind, aliases, near_miss_is_error=False)


# What the units and the tasks tables both say of a task.
_WORK = (
    Column("duration", Kind.SPAN, _DURATION_HEADERS),
    Column(
        "earliest",
        Kind.MOMENT,
        "earliest start, earliest start date, earliest date, window start, not before",
    ),
    Column(
        "latest",
        Kind.MOMENT,
        "latest finish, latest end, latest finish date, latest date, window end, deadline",
    ),
    Column("fixed_start", Kind.MOMENT, "fixed start date, fixed"),
    _later("fixed_end", Kind.MOMENT, "fixed end date, fixed finish"),
    Column("can_defer", Kind.FLAG, "deferrable, may defer, defer"),
    Column("outage_mw", Kind.POWER, "mw out, derate, derating, outage capacity"),
    _later("requested_start", Kind.MOMENT, "requested start date, requested date, requested"),
    _later("request_weight", Kind.AMOUNT),
)

UNITS = Layout(
    "units",
    (
        Column("unit", Kind.TEXT, f"{_UNIT_HEADERS}, plant, plant name, station", required=True),
        Column("capacity_mw", Kind.POWER, _CAPACITY_HEADERS, required=True),
        *_WORK,
        Column("forced_outage_rate", Kind.SHARE, "for, efor, eford"),
        Column("area", Kind.TEXT, _AREA_HEADERS),
        _later("marginal_cost", Kind.AMOUNT),
        _later("count", Kind.AMOUNT, _COUNT_HEADERS),
    ),
    may_have_totals=True,
)
TASKS = Layout(
    "tasks",
    (
        Column("task", Kind.TEXT, _TASK_HEADERS),
        Column("unit", Kind.TEXT, _UNIT_HEADERS, required=True),
        *_WORK,
    ),
    may_have_totals=True,
)
# A table that says more of a task names it in either of these.
_WHICH_TASK = (
    Column("unit", Kind.TEXT, f"{_TASK_HEADERS}, {_UNIT_HEADERS}"),
    Column("task", Kind.TEXT),
)
SHORTENED = Layout(
    "shortened", (*_WHICH_TASK, Column("duration", Kind.SPAN, _DURATION_HEADERS, required=True))
)
BY_START = Layout(
    "by_start",
    (
        *_WHICH_TASK,
        replace(_later("start", Kind.MOMENT, _START_HEADERS), required=True),
        Column("duration", Kind.SPAN, _DURATION_HEADERS),
        _later("cost", Kind.AMOUNT),
    ),
)
SCENARIO_RISKS = Layout(
    "scenario_risks",
    (
        *_WHICH_TASK,
        Column("start", Kind.MOMENT, _START_HEADERS),
        Column("period", Kind.MOMENT, "week, day, date", required=True),
        Column("risk", Kind.AMOUNT, "risks, cost", required=True),
    ),
)
TIME_COLUMNS = (
    Column("period", Kind.MOMENT, "period no, period number, interval, settlement period"),
    Column(
        "date",
        Kind.MOMENT,
        "datetime, timestamp, start date, week starting, week start, week commencing",
    ),
    Column("year", Kind.MOMENT),
    Column("month", Kind.MOMENT),
    Column("week", Kind.MOMENT, "week no, week number, wk"),
    Column("day", Kind.MOMENT, "day no, day number, day of year"),
    Column("hour", Kind.MOMENT, "hour ending, hour of day, hour of year, hr, he, time"),
    Column("minute", Kind.MOMENT),
)
LOAD = Layout(
    "load",
    (
        *TIME_COLUMNS,
        Column("load_mw", Kind.POWER, f"{_LOAD_HEADERS}, total, sum, system, mw"),
        _MIN_RESERVE,
        _later("renewable_mw", Kind.POWER),
        _later("price", Kind.AMOUNT),
    ),
    may_have_totals=True,
)
PRECEDENCE = Layout(
    "precedence",
    (
        Column("before", Kind.TEXT, "predecessor, before task, before unit, first", required=True),
        Column(
            "after", Kind.TEXT, "successor, after task, after unit, then, second", required=True
        ),
        Column("min_gap", Kind.SPAN, "minimum gap, least gap, min lag"),
        Column("max_gap", Kind.SPAN, "maximum gap, greatest gap, max lag"),
    ),
)
GROUPS = Layout(
    "groups",
    (
        Column("group", Kind.TEXT, "group name, name", required=True),
        Column("units", Kind.TEXT, "members, unit names", required=True),
        Column("max_out", Kind.AMOUNT, "max units out, maximum out, max units"),
        Column("max_out_mw", Kind.POWER, "max mw out, maximum out mw, max mw"),
        _later("only_in", Kind.TEXT),
    ),
)
BLACKOUTS = Layout(
    "blackouts",
    (
        Column("unit", Kind.TEXT, "unit name, unit id, generator, units"),
        Column("first", Kind.MOMENT, _FIRST_HEADERS, required=True),
        Column("last", Kind.MOMENT, _LAST_HEADERS, required=True),
    ),
)
AREAS = Layout(
    "areas",
    (
        Column("area", Kind.TEXT, _AREA_HEADERS, required=True),
        Column("period", Kind.MOMENT, "week, day, date"),
        Column("load_mw", Kind.POWER, _LOAD_HEADERS),
        _MIN_RESERVE,
        Column("reserve_margin", Kind.SHARE, "margin"),
    ),
)
RESOURCE_MINIMUMS = Layout(
    "resource_minimums",
    (
        Column("resource", Kind.TEXT, "resource name, name", required=True),
        Column("first", Kind.MOMENT, _FIRST_HEADERS),
        Column("last", Kind.MOMENT, _LAST_HEADERS),
        Column("minimum", Kind.AMOUNT, "min, least", required=True),
    ),
)
CASE_TABLES = (
    UNITS,
    LOAD,
    TASKS,
    SHORTENED,
    PRECEDENCE,
    GROUPS,
    BLACKOUTS,
    AREAS,
    BY_START,
    RESOURCE_MINIMUMS,
    SCENARIO_RISKS,
)
WITH_RESOURCES = (UNITS, LOAD, TASKS, SHORTENED, BY_START)  # these have a column for each resource

SCHEDULE = Layout(
    "schedule",
    (
        Column("unit", Kind.TEXT, _UNIT_HEADERS),
        Column(
            "start",
            Kind.MOMENT,
            "start period, start week, start day, outage start, begin, first, from, week",
        ),
        Column("duration", Kind.SPAN, _DURATION_HEADERS),
        Column("task", Kind.TEXT, _TASK_HEADERS),
        Column("start_date", Kind.MOMENT, "first day, from date, date"),
        Column("end_date", Kind.MOMENT, "finish date, last day, to date"),
        Column("end", Kind.MOMENT, "end period, outage end, finish, last, to, until"),
        _later("spills", Kind.FLAG),
        _later("as_written", Kind.MOMENT),
    ),
    may_have_totals=True,
)


def _name_columns() -> set[str]:
    names: set[str] = set()
    for layout in CASE_TABLES:
        names.update(column.name for column in layout.columns if column.kind is Kind.TEXT)
    return names


NAME_COLUMNS = _name_columns()  # which a workbook must keep as text
