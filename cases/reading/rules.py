"""The tables of rules. Each rule comes with the row that gave it, so that a fault can be placed."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import product
from typing import NamedTuple

from ...models import Area, Blackout, Group, Precedence, Task
from ...models.text import near_match, runs
from ..layouts import NEVER, Members, split_season
from ..notes import quoted
from ..tables.grid import MAX_ROWS, CellError, check_limit
from ..tables.header import key, named
from ..tables.row import TableRow
from .fleet import Units
from .periods import Load
from .settings import read_margin
from .tasks import Tasks
from .timeline import Edge, Timeline, is_dated

_EVERY_UNIT = ("all", "*")


def read_precedences(
    rows: Iterable[TableRow], timeline: Timeline, tasks: Tasks, horizon: int
) -> Iterator[tuple[Precedence, TableRow]]:
    """A row that names alike units holds for each pair of them."""
    by_name = {entry.task.name: entry.task for entry in tasks.entries}
    count = 0
    for row in rows:
        before = row.text("before", needed=True)
        after = row.text("after", needed=True)
        min_gap = timeline.read_span(row, "min_gap") or 0
        max_gap = timeline.read_span(row, "max_gap", down=True)
        for column, name in (("before", before), ("after", after)):
            if tasks.recurs(name):
                example = next(iter(tasks.named(name)), f"{name} 1")
                row.fail(column, f"{name} recurs, so name one occurrence, such as '{example}'")
        if row.failed & {"before", "after"}:
            continue
        count += len(tasks.named(before)) * len(tasks.named(after))
        check_limit(row.table.grid.place, count, MAX_ROWS, "pairs of tasks")
        for first, second in product(tasks.named(before), tasks.named(after)):
            precedence = Precedence(first, second, min_gap, max_gap)
            if first in tasks.not_due or second in tasks.not_due:
                row.remark(
                    "before", "ignored, as one of them is not due", f"{first} before {second}"
                )
            elif first in tasks.outside or second in tasks.outside:
                _account_for_outside(precedence, row, tasks.outside, by_name, horizon)
            else:
                yield precedence, row


def _account_for_outside(
    precedence: Precedence,
    row: TableRow,
    outside: dict[str, range],
    tasks: dict[str, Task],
    horizon: int,
) -> None:
    """A precedence with an outage outside the horizon is left out only if it cannot be broken."""
    first, second = precedence.before, precedence.after
    holds = precedence.max_gap is None
    if first in outside and second in outside:
        holds = True
    elif first in outside and second in tasks:
        task = tasks[second]
        holds &= outside[first].stop + precedence.min_gap <= (task.fixed_start or task.earliest)
    elif second in outside and first in tasks:
        last = min(tasks[first].latest or horizon, horizon)
        holds &= last + precedence.min_gap < outside[second].start
    else:
        holds = False
    if holds:
        what = "ignored, as it holds in any schedule for an outage outside the horizon"
        row.remark("before", what, f"{first} before {second}")
    else:
        row.fail(
            "before",
            f"one of {first} and {second} is a known outage outside the horizon. "
            "Remove this row, and give the other task an earliest or a latest instead.",
        )


def read_groups(
    rows: Iterable[TableRow], timeline: Timeline, units: Units, horizon: int
) -> Iterator[tuple[Group, TableRow]]:
    """A group that names alike units holds all of them."""
    members = Members(units.names)
    count = 0
    for row in rows:
        name = row.text("group", needed=True)
        listed = row.read("units", members.split, needed=True) or []
        names = tuple(unit for each in listed for unit in units.named(each))
        count += len(names) - len(listed)
        check_limit(row.table.grid.place, count, MAX_ROWS, "alike units in groups")
        max_out = row.whole("max_out")
        max_out_mw = row.number("max_out_mw")
        if "max_out_mw" in row.failed:
            max_out_mw = Fraction(0)  # so that the group is not also blamed for having no limit
        season = row.read("only_in", partial(_parse_season, row, timeline, horizon))
        if name:
            yield Group(name, names, max_out, max_out_mw, season=season), row


def _parse_season(row: TableRow, timeline: Timeline, horizon: int, cell: str) -> tuple[int, ...]:
    """Every period of the horizon that the cell's stretches touch."""
    periods: set[int] = set()
    for first_text, last_text in split_season(cell):
        first = timeline.parse_period(row, "only_in", first_text, Edge.FIRST)
        last = timeline.parse_period(row, "only_in", last_text, Edge.LAST)
        if first is None or last is None:
            continue
        if last < first:
            raise CellError(
                f"{first_text} to {last_text} ends before it starts. "
                "Write a season that spans the new year in two parts: 1 to 13+44 to 52."
            )
        periods.update(range(max(1, first), min(horizon, last) + 1))
    if not periods and cell.lower() != NEVER:
        row.remark("only_in", "the limit never holds, as this is outside the horizon", cell)
    return tuple(sorted(periods))


def read_blackouts(
    rows: Iterable[TableRow], timeline: Timeline, units: Units
) -> Iterator[tuple[Blackout, TableRow]]:
    """A no-outage period covers every period that it touches."""
    known = units.names
    count = 0
    for row in rows:
        name = row.text("unit")
        first = timeline.read_period(row, "first", Edge.FIRST, needed=True)
        last = timeline.read_period(row, "last", Edge.LAST, needed=True)
        if first is None or last is None:
            first = last = 1  # the row has failed, but its unit is still checked
        elif first < 1 and first <= last and is_dated(row, "first"):
            if last < 1:
                row.remark("last", "ignored, as it ends before the case begins", row.raw("last"))
                continue
            first = 1
        if not name or (name not in known and name.lower() in _EVERY_UNIT):
            yield Blackout(first, last), row
        else:
            count += len(units.named(name))
            check_limit(row.table.grid.place, count, MAX_ROWS, "no-outage periods")
            for unit in units.named(name):
                yield Blackout(first, last, unit), row


def read_minimums(
    rows: Iterable[TableRow], timeline: Timeline, resources: Collection[str], horizon: int
) -> dict[str, list[Fraction]]:
    """The least use of each listed resource in each period. Where rows overlap, the most holds."""
    minimums: dict[str, list[Fraction]] = {}
    for row in rows:
        name = row.text("resource", needed=True)
        amount = row.number("minimum", needed=True)
        first = timeline.read_period(row, "first", Edge.FIRST)
        last = timeline.read_period(row, "last", Edge.LAST)
        if name and name not in resources:
            row.fail("resource", f"unknown resource {quoted(name)}. {near_match(name, resources)}")
        if first is not None and last is not None and last < first:
            row.fail("last", "it ends before it starts")
        if amount is None or row.failed:
            continue
        if last is None:
            last = horizon
        by_period = minimums.setdefault(name, [Fraction(0)] * horizon)
        for index in range(max(1, first or 1) - 1, min(horizon, last)):
            by_period[index] = max(by_period[index], amount)
    return minimums


# The areas table: the load and the reserve requirement of each area.


class _AreaValues(NamedTuple):
    """What one row gives. None stands for an empty cell."""

    load_mw: Fraction | None = None
    min_reserve_mw: Fraction | None = None
    reserve_margin: Fraction | None = None

    def filled_from(self, defaults: "_AreaValues") -> "_AreaValues":
        """These values, with the defaults in place of those not given."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return defaults._replace(**given)


@dataclass
class _AreaRows:
    """The rows of one area, and their values by period. Under None are those for every period."""

    rows: list[TableRow] = field(default_factory=list)
    by_period: dict[int | None, _AreaValues] = field(default_factory=dict)


def read_areas(
    rows: Iterable[TableRow], load: Load, *, linked: bool
) -> Iterator[tuple[Area, TableRow]]:
    """Each area with its first row.

    A row without a period holds for every period. An area without a load takes its column of the
    load table. With links, those columns are the only load if there are any.
    """
    areas: dict[str, _AreaRows] = {}
    for row in rows:
        name = row.text("area", needed=True)
        period = load.timeline.read_period(row, "period", Edge.WITHIN)
        values = _AreaValues(
            row.number("load_mw"), row.number("min_reserve_mw"), read_margin(row, "reserve_margin")
        )
        if not name:
            continue
        if linked and load.area_peaks and values.load_mw and not any(load.area_peaks.get(name, ())):
            row.fail("load_mw", f"give area {name} a column of the load table, as the others have")
        area = areas.setdefault(name, _AreaRows())
        area.rows.append(row)
        if "period" not in row.failed:
            _check_period(row, name, period, area, len(load.peaks))
            area.by_period[period] = values
    if load.peaks:
        for name, area in areas.items():
            yield _area(name, area, load), area.rows[0]


def remark_on_lookalikes(unit_rows: Iterable[TableRow], areas: Collection[str]) -> None:
    """Remark on a slip in a unit's area, which would take the unit out of that area's rule."""
    by_key = {key(area): area for area in areas}
    for row in unit_rows:
        given = row.raw("area")
        if given and given not in areas and key(given) in by_key:
            change = f"{quoted(given)}, which is not '{by_key[key(given)]}'"
            row.remark("area", "read as an area of its own", change)


def refuse_stranded(units: Units, load: Load, listed: Collection[str]) -> None:
    """With links, a slip in a unit's area would leave it with no load and no link to serve."""
    served = {end for link in units.links for end in (link.from_area, link.to_area)}
    served |= {name for name, peaks in load.area_peaks.items() if any(peaks)} | set(listed)
    for row in dict.fromkeys(units.rows):
        given = row.raw("area")
        if given and given not in served:
            hint = near_match(given, sorted(served))
            row.fail("area", f"area {quoted(given)} has no load and no link. {hint}")


def _check_period(
    row: TableRow, name: str, period: int | None, area: _AreaRows, periods: int
) -> None:
    """Report a period that the area has already, or that the load does not have."""
    if period is None:
        if period in area.by_period:
            row.fail("period", f"area {name} appears twice for every period")
    elif period in area.by_period:
        row.fail("period", f"area {name} appears twice for period {period}")
    elif periods and not 1 <= period <= periods:
        row.fail("period", f"{row.raw('period')} is outside the load's periods, 1-{periods}")


def _area(name: str, area: _AreaRows, load: Load) -> Area:
    """A period's own row comes first, then the row for every period, then the load table."""
    for_every_period = area.by_period.get(None, _AreaValues())
    loads = []
    reserves = []
    missing = []
    for period in range(1, len(load.peaks) + 1):
        values = area.by_period.get(period, _AreaValues()).filled_from(for_every_period)
        if name in load.area_peaks:
            values = values.filled_from(_AreaValues(load.area_peaks[name][period - 1]))
        if values.load_mw is None:
            missing.append(period)
        demand = values.load_mw or Fraction(0)
        by_margin = demand * (values.reserve_margin or 0)
        loads.append(demand)
        reserves.append(max(values.min_reserve_mw or Fraction(0), by_margin))
    if missing and not any(row.failed for row in area.rows):
        area.rows[0].fail("load_mw", f"area {name} has no load for {_periods_named(missing)}")
    return Area(name, tuple(loads), tuple(reserves))


def _periods_named(periods: list[int]) -> str:
    """Write "period 2", or "periods 1 and 3-6"."""
    spans = ["-".join(map(str, dict.fromkeys(run))) for run in runs(periods)]
    if len(spans) == 1 and len(periods) > 1:
        return f"periods {spans[0]}"
    return named("period", spans)
