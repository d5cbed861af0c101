"""The tables of a case and of a schedule: their columns, and the other headers that people give them."""

from .tables.layout import Column, Kind, Layout

_UNIT_ALIASES = "unit name, unit id, gen uid, generator, generator name, generator id, gen id, unit no, duid, name, id"
_DURATION_ALIASES = (
    "outage duration, maintenance duration, maint duration, scheduled maint, scheduled maintenance, maintenance, "
    "maint, outage length, length, outage weeks, outage days, outage hours, weeks, days, periods"
)
_TASK = Column("task", Kind.TEXT, "task name, task id, job, work order")
_DURATION = Column("duration", Kind.SPAN, _DURATION_ALIASES, required=True)
_AREA_ALIASES = "region, zone, area name"
_LOAD_ALIASES = "load, demand, peak load, peak demand, peak, system load, system demand, total load, total demand"
_MIN_RESERVE = Column(
    "min_reserve_mw", Kind.POWER, "min reserve, minimum reserve, required reserve, reserve"
)

_WORK = (
    _DURATION,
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
    Column("can_defer", Kind.FLAG, "deferrable, may defer, defer"),
    Column("outage_mw", Kind.POWER, "mw out, derate, derating, outage capacity"),
)

UNITS = Layout(
    "units",
    (
        Column("unit", Kind.TEXT, f"{_UNIT_ALIASES}, plant, plant name, station", required=True),
        Column(
            "capacity_mw",
            Kind.POWER,
            "capacity, pmax, net capacity, installed capacity, max capacity, rated capacity, nameplate capacity, "
            "nameplate, p nom, rating, size, mw",
            required=True,
        ),
        *_WORK,
        Column("forced_outage_rate", Kind.SHARE, "for, efor, eford"),
        Column("area", Kind.TEXT, _AREA_ALIASES),
    ),
    may_have_totals=True,
)
TASKS = Layout(
    "tasks",
    (
        Column("task", Kind.TEXT, _TASK.aliases, required=True),
        Column("unit", Kind.TEXT, _UNIT_ALIASES, required=True),
        *_WORK,
    ),
    may_have_totals=True,
)
SHORTENED = Layout(
    "shortened",
    (
        Column("unit", Kind.TEXT, f"{_TASK.aliases}, {_UNIT_ALIASES}"),
        Column("task", Kind.TEXT),
        _DURATION,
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
        Column("load_mw", Kind.POWER, f"{_LOAD_ALIASES}, total, sum, system, mw"),
        _MIN_RESERVE,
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
    ),
)
BLACKOUTS = Layout(
    "blackouts",
    (
        Column("unit", Kind.TEXT, "unit name, unit id, generator, units"),
        Column("first", Kind.MOMENT, "first period, from, start, start date", required=True),
        Column("last", Kind.MOMENT, "last period, to, until, end, end date", required=True),
    ),
)
AREAS = Layout(
    "areas",
    (
        Column("area", Kind.TEXT, _AREA_ALIASES, required=True),
        Column("period", Kind.MOMENT, "week, day, date"),
        Column("load_mw", Kind.POWER, _LOAD_ALIASES),
        _MIN_RESERVE,
        Column("reserve_margin", Kind.SHARE, "margin"),
    ),
)
CASE_TABLES = (UNITS, LOAD, TASKS, SHORTENED, PRECEDENCE, GROUPS, BLACKOUTS, AREAS)
WITH_RESOURCES = (UNITS, LOAD, TASKS, SHORTENED)

SCHEDULE = Layout(
    "schedule",
    (
        Column("unit", Kind.TEXT, _UNIT_ALIASES),
        Column(
            "start",
            Kind.MOMENT,
            "start period, start week, start day, outage start, begin, first, from, week",
        ),
        Column("duration", Kind.SPAN, _DURATION_ALIASES),
        _TASK,
        Column("start_date", Kind.MOMENT, "first day, from date, date"),
        Column("end_date", Kind.MOMENT, "finish date, last day, to date"),
        Column("end", Kind.MOMENT, "end period, outage end, finish, last, to, until"),
    ),
    may_have_totals=True,
)

NAME_COLUMNS = {
    column.name for layout in CASE_TABLES for column in layout.columns if column.kind is Kind.TEXT
}
