"""The tables of rules. Each rule comes with the row that gave it, so that a fault can be placed."""

from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from ...models import Blackout, Group, Precedence, Task
from ...models.text import near_match
from ..members import Members
from ..notes import quoted
from ..seasons import NEVER, split_season
from ..tables.grid import CellError
from ..tables.limits import MAX_ROWS, check_limit
from ..tables.row import TableRow
from .tasks import Tasks
from .timeline import Edge, Timeline, is_dated
from .units import Units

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
        if not before or not after:
            continue
        count += len(tasks.named(before)) * len(tasks.named(after))
        check_limit(row.table.grid.place, count, MAX_ROWS, "pairs of tasks")
        for first, second in product(tasks.named(before), tasks.named(after)):
            precedence = Precedence(first, second, min_gap, max_gap)
            if first in tasks.outside or second in tasks.outside:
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
