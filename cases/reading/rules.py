"""The tables of rules. Each rule comes with the row that gave it, so that a fault can be placed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from ...models import Area, Blackout, Group, Precedence
from ...models.text import near_match
from ..layouts import NEVER, Members, split_season
from ..notes import quoted, spans
from ..tables.grid import MAX_ROWS, CellError, check_limit
from ..tables.header import key
from ..tables.table import TableRow
from .fleet import Units
from .periods import Load
from .settings import margin_doubt
from .tasks import Tasks
from .timeline import Edge, Timeline, is_dated

_EVERY_UNIT = ("all", "*")


def read_precedences(
    rows: Iterable[TableRow], tasks: Tasks
) -> Iterator[tuple[Precedence, TableRow]]:
    """A row that names alike units holds for each pair of them."""
    count = 0
    for row in rows:
        before = row.text("before", needed=True)
        after = row.text("after", needed=True)
        min_gap = tasks.timeline.read_span(row, "min_gap") or 0
        max_gap = tasks.timeline.read_span(row, "max_gap", down=True)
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
                what = "ignored, as one of them is not due"
                row.remark("before", what, f"{first} before {second}")
            elif first in tasks.outside or second in tasks.outside:
                _account_for_outside(precedence, row, tasks)
            else:
                yield precedence, row


def _account_for_outside(precedence: Precedence, row: TableRow, tasks: Tasks) -> None:
    """A precedence with an outage outside the horizon is left out only if it cannot be broken."""
    first, second = precedence.before, precedence.after
    outside, horizon = tasks.outside, tasks.horizon
    holds = precedence.max_gap is None
    if first in outside and second in outside:
        holds = True
    elif first in outside and second in tasks.by_name:
        task = tasks.by_name[second].task
        holds &= outside[first].stop + precedence.min_gap <= (task.fixed_start or task.earliest)
    elif second in outside and first in tasks.by_name:
        last = min(tasks.by_name[first].task.latest or horizon, horizon)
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
        by_period = minimums.setdefault(name, [Fraction(0)] * horizon)
        for index in range(max(1, first or 1) - 1, horizon if last is None else min(horizon, last)):
            by_period[index] = max(by_period[index], amount)
    return minimums


# The areas table: the load and the reserve requirement of each area.


_ByPeriod = dict[int | None, dict[str, Fraction]]  # the values of each row; None is every period


def read_areas(
    rows: Iterable[TableRow], load: Load, *, linked: bool
) -> Iterator[tuple[Area, TableRow]]:
    """Each area with its first row.

    A row without a period holds for every period. An area without a load takes its column of the
    load table. With links, those columns are the only load if there are any.
    """
    rows_of: dict[str, list[TableRow]] = defaultdict(list)
    given: dict[str, _ByPeriod] = defaultdict(dict)
    periods = len(load.peaks)
    for row in rows:
        name = row.text("area", needed=True)
        period = load.timeline.read_period(row, "period", Edge.WITHIN)
        values = row.numbers("load_mw", "min_reserve_mw", "reserve_margin")
        doubt = margin_doubt(values.get("reserve_margin", 0))
        if doubt and not row.has_measure("reserve_margin"):
            row.remark("reserve_margin", "a margin without a % sign", doubt)
        if not name:
            continue
        has_column = any(load.area_peaks.get(name, ()))
        if linked and load.area_peaks and values.get("load_mw") and not has_column:
            row.fail("load_mw", f"give area {name} a column of the load table, as the others have")
        rows_of[name].append(row)
        if "period" in row.failed:
            continue
        if period in given[name]:
            when = "every period" if period is None else f"period {period}"
            row.fail("period", f"area {name} appears twice for {when}")
        elif periods and period is not None and not 1 <= period <= periods:
            row.fail("period", f"{row.raw('period')} is outside the load's periods, 1-{periods}")
        given[name][period] = values
    if periods:
        for name, own in rows_of.items():
            yield _area(name, given[name], own, load), own[0]


def _area(name: str, given: _ByPeriod, rows: list[TableRow], load: Load) -> Area:
    """A period's own row comes first, then the row for every period, then the load table."""
    loads, reserves, missing = [], [], []
    for period in range(1, len(load.peaks) + 1):
        values = given.get(None, {}) | given.get(period, {})
        if name in load.area_peaks:
            values.setdefault("load_mw", load.area_peaks[name][period - 1])
        if "load_mw" not in values:
            missing.append(period)
        loads.append(values.get("load_mw", Fraction(0)))
        by_margin = loads[-1] * values.get("reserve_margin", 0)
        reserves.append(max(values.get("min_reserve_mw", Fraction(0)), by_margin))
    if missing and not any(row.failed for row in rows):
        noun = "periods" if len(missing) > 1 else "period"
        rows[0].fail("load_mw", f"area {name} has no load for {noun} {spans(missing)}")
    return Area(name, tuple(loads), tuple(reserves))


def remark_on_lookalikes(units: Units, areas: Collection[str]) -> None:
    """Remark on a slip in a unit's area, which would take the unit out of that area's rule."""
    by_key = {key(area): area for area in areas}
    for row in units.names_in:
        given = row.raw("area")
        if given and given not in areas and key(given) in by_key:
            change = f"{quoted(given)}, which is not '{by_key[key(given)]}'"
            row.remark("area", "read as an area of its own", change)


def unlisted_areas(units: Units, load: Load, listed: Collection[str]) -> Iterator[Area]:
    """The other areas of a case with links, in which every area has a rule."""
    ends = Counter(end for link in units.links for end in (link.from_area, link.to_area))
    loaded = {name for name, peaks in load.area_peaks.items() if any(peaks)}
    # A slip in a unit's area would leave it with no load and no link to serve.
    served = {*ends, *loaded, *listed}
    for row in dict.fromkeys(units.rows):
        given = row.raw("area")
        if given and given not in served:
            hint = near_match(given, sorted(served))
            row.fail("area", f"area {quoted(given)} has no load and no link. {hint}")
    # A slip in a link's end would make an area with nothing in it. Validation names that.
    own = load.chronology.areas if load.chronology else ()
    real = {*loaded, *(unit.area for unit in units.units)}
    real |= {name for name, readings in own if any(readings.renewable_mw)}
    nothing = (Fraction(0),) * len(load.peaks)
    for name in units.areas:
        if (name in real or ends[name] > 1) and name not in listed:
            yield Area(name, load.area_peaks.get(name, nothing), nothing)
