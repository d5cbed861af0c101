"""The format of cases and schedules: its version, the tables' columns, and cells with lists."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from ..models import InputError
from ..models.text import runs
from .notes import quoted
from .tables.grid import CellError
from .tables.header import Column, Kind, Layout, misspelling_of

# The version of the file formats. A file of any version up to this one opens in later releases.


FORMAT = 1


def check_format(given: str, place: object) -> None:
    """Refuse a file that states a version which this release cannot read."""
    given = given.removesuffix(".0")
    if given in map(str, range(1, FORMAT + 1)):
        return
    if given.isdecimal() and given.strip("0"):
        fault = f"format {given} is newer than format {FORMAT}, which this release reads"
        raise InputError(f"{place}: {fault}; upgrade ppmso")
    raise InputError(f"{place}: the format must be a whole number, such as {FORMAT}")


# The tables of a case and of a schedule: their columns, and the other headers for each.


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
_LOG_WORDS = "start end from to begin finish stop status resource asset facility mrid version"
_MIN_RESERVE = Column(
    "min_reserve_mw", Kind.POWER, "min reserve, minimum reserve, required reserve, reserve"
)


def _later(name: str, kind: Kind, aliases: str = "", *, required: bool = False) -> Column:
    """A column that format 1 has not always had, and that must not make an older file unreadable.

    A header close to its name, such as "country" to "count", is no error. A resource may have its
    name, and then takes its place.
    """
    return Column(name, kind, aliases, required, near_miss_is_error=False)


# What the tables of units, links and tasks all say of a task.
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
    _later("available_mw", Kind.POWER),
    _later("cost", Kind.AMOUNT),
    _later("overrun_chance", Kind.SHARE),
    _later("overrun", Kind.SPAN),
    _later("max_interval", Kind.INTERVAL, "maximum interval"),
    _later("min_interval", Kind.INTERVAL, "minimum interval"),
    _later("last_done", Kind.MOMENT),
    _later("durations", Kind.INTERVAL),
)
# What the tables of units and links both say of the plant itself.
_SERVICE = (
    _later("first_in_service", Kind.MOMENT),
    _later("last_in_service", Kind.MOMENT),
    _later("repair_hours", Kind.SPAN),
)
_FORCED_OUTAGE_RATE = Column("forced_outage_rate", Kind.SHARE, "for, efor, eford")

UNITS = Layout(
    "units",
    (
        Column("unit", Kind.TEXT, f"{_UNIT_HEADERS}, plant, plant name, station", required=True),
        Column("capacity_mw", Kind.POWER, _CAPACITY_HEADERS, required=True),
        *_WORK,
        _FORCED_OUTAGE_RATE,
        Column("area", Kind.TEXT, _AREA_HEADERS),
        _later("marginal_cost", Kind.AMOUNT),
        _later("count", Kind.AMOUNT, _COUNT_HEADERS),
        *_SERVICE,
        _later("hours_per_year", Kind.AMOUNT, "running hours per year"),
        _later("firm_mw", Kind.POWER),
        _later("energy_mwh", Kind.POWER),
        _later("efficiency", Kind.SHARE),
        _later("period_energy_mwh", Kind.POWER),
    ),
    may_have_totals=True,
)
LINKS = Layout(
    "links",
    (
        _later("link", Kind.TEXT, "link name, line, interface, name, id", required=True),
        _later("from", Kind.TEXT, "from area, from zone, from region", required=True),
        _later("to", Kind.TEXT, "to area, to zone, to region", required=True),
        Column("capacity_mw", Kind.POWER, f"{_CAPACITY_HEADERS}, limit, forward", required=True),
        _later("reverse_mw", Kind.POWER, "reverse, reverse capacity, reverse limit"),
        _FORCED_OUTAGE_RATE,
        *_WORK,
        *_SERVICE,
    ),
    may_have_totals=True,
)
RATINGS = Layout(
    "ratings",
    (
        Column("unit", Kind.TEXT, f"{_UNIT_HEADERS}, link", required=True),
        Column("first", Kind.MOMENT, _FIRST_HEADERS, required=True),
        Column("last", Kind.MOMENT, _LAST_HEADERS, required=True),
        Column("capacity_mw", Kind.POWER, _CAPACITY_HEADERS, required=True),
    ),
)
TASKS = Layout(
    "tasks",
    (
        Column("task", Kind.TEXT, _TASK_HEADERS),
        Column("unit", Kind.TEXT, _UNIT_HEADERS, required=True),
        *_WORK,
    ),
    may_have_totals=True,
    # An operator's log may have none of our headers, while "Maintenance" stands in its rows.
    header_words=frozenset(_LOG_WORDS.split()),
)
LOGGED = "logged"  # beside the tasks, what the last import of an outage log put among them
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
        _later("start", Kind.MOMENT, _START_HEADERS, required=True),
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
        _later("weather", Kind.TEXT, "weather year"),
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
    RATINGS,
    LINKS,
)
# Format 1 has not always had these, so an older case may have a file of its own by such a name.
LATER_TABLES = (RATINGS, LINKS)
# These have a column for each resource.
WITH_RESOURCES = (UNITS, LOAD, TASKS, SHORTENED, BY_START, LINKS)
RENEWABLE_SUFFIX = " renewable_mw"  # after an area's name, it heads a column of the load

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
# The columns that a workbook must keep as text.
NAME_COLUMNS = {
    each.name for table in CASE_TABLES for each in table.columns if each.kind is Kind.TEXT
}


def remark_header(title: str, layout: Layout) -> str:
    """The header for a column of remarks, which must not be read as one of the layout's own."""
    if layout.match(title) or misspelling_of(title, layout.guarded):
        return f"remark on {title}"
    return title


# A group's units in one cell, such as 15+16. A name with a + may stand in quotation marks.


class Members:
    """Writes and reads lists of units. It needs the fleet's names, as a name may hold a +."""

    def __init__(self, units: Collection[str]) -> None:
        self._units = units
        self._most_parts = 1 + max((name.count("+") for name in units), default=0)

    def join(self, names: Sequence[str]) -> str:
        """The cell that lists the names."""
        needs_quotes = self._most_parts > 1 or re.search('["\r\n]', "".join(names))
        if needs_quotes:
            names = ['"' + name.replace('"', '""') + '"' for name in names]
        return "+".join(names)

    def split(self, cell: str) -> list[str]:
        """The names in a cell. Unknown ones are returned as they are, for validation to name."""
        readings = self._readings(cell.split("+"))
        if len(readings) > 1:
            one, other = map(self.join, readings)
            raise CellError(
                f"{quoted(cell)} is ambiguous, as some units have a + in their name. "
                f"Write {one} or {other}."
            )
        if readings:
            return list(readings[0])
        listed = [name.strip() for name in re.split("[,;\n]", cell)]
        if all(name in self._units for name in listed):
            return listed
        try:
            names = next(csv.reader([cell], delimiter="+", skipinitialspace=True))
        except csv.Error:
            raise CellError(f"{quoted(cell)} is not a list of units such as 15+16") from None
        return [name.strip() for name in names]

    def _readings(self, parts: list[str]) -> list[tuple[str, ...]]:
        """Up to two ways to join the parts into known names (the word-break problem)."""
        # readings_of[n] holds the ways to read the first n parts.
        readings_of: list[list[tuple[str, ...]]] = [[()]]
        for end in range(1, len(parts) + 1):
            readings: list[tuple[str, ...]] = []
            for start in range(max(0, end - self._most_parts), end):
                name = "+".join(parts[start:end]).strip()
                if name in self._units:
                    readings += [(*earlier, name) for earlier in readings_of[start]]
            readings_of.append(readings[:2])
            if end >= self._most_parts:
                # No later name reaches back this far, and a large group's readings are large.
                readings_of[end - self._most_parts] = []
        return readings_of[-1]


# A set of periods in one cell, such as "1 to 13+44 to 52".


NEVER = "never"  # no period at all; an empty cell means every period
# A hyphen parts two numbers. Dates have hyphens of their own, so they need a word or spaces.
_RANGE_MARK = re.compile(r"\s+(?:to|-|–)\s+|\.\.|–", re.IGNORECASE)
_NUMBER_RANGE = re.compile(r"(\d+)-(\d+)")


def season_text(periods: Iterable[int]) -> str:
    """The cell for these periods. A spreadsheet would take 1-13 for a date."""
    stretches = [f"{first} to {last}" for first, last in runs(periods)]
    return "+".join(stretches) or NEVER


def split_season(cell: str) -> Iterator[tuple[str, str]]:
    """The text of the first and of the last period of each stretch."""
    if cell.lower() == NEVER:
        return
    for stretch in map(str.strip, re.split("[+;]", cell)):
        numbers = _NUMBER_RANGE.fullmatch(stretch)
        if numbers:
            yield numbers[1], numbers[2]
        else:
            ends = _RANGE_MARK.split(stretch, maxsplit=1)
            yield ends[0], ends[-1]
