"""The precedence, groups and blackouts tables. Each rule comes with its row."""

from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction

from ...models import Blackout, Group, Precedence
from ..members import Members
from ..tables.numbers import is_number
from ..tables.row import Row
from ..timeline import Edge, Timeline


def read_precedences(rows: Iterable[Row], timeline: Timeline) -> Iterator[tuple[Precedence, Row]]:
    for row in rows:
        before, after = row.text("before", needed=True), row.text("after", needed=True)
        least, most = (
            timeline.read_span(row, "min_gap"),
            timeline.read_span(row, "max_gap", down=True),
        )
        if before and after:
            yield Precedence(before, after, least or 0, most), row


def read_groups(rows: Iterable[Row], units: Collection[str]) -> Iterator[tuple[Group, Row]]:
    members = Members(units)
    for row in rows:
        name, names = row.text("group", needed=True), row.read("units", members.split, needed=True)
        most, most_mw = row.whole("max_out"), row.number("max_out_mw")
        if name:
            yield (
                Group(
                    name,
                    tuple(names or ()),
                    most,
                    Fraction(0) if "max_out_mw" in row.failed else most_mw,
                ),
                row,
            )


def read_blackouts(
    rows: Iterable[Row], timeline: Timeline, units: Collection[str]
) -> Iterator[tuple[Blackout, Row]]:
    for row in rows:
        unit = row.text("unit")
        for_all = not unit or (unit not in units and unit.lower() in ("all", "*"))
        first = timeline.read_period(row, "first", Edge.FIRST, needed=True)
        last = timeline.read_period(row, "last", Edge.LAST, needed=True)
        if first is None or last is None:
            first = last = 1  # the row has failed; its unit is still checked
        elif first < 1 and first <= last and not is_number(row.raw("first")):
            if last < 1:
                row.remark("last", "ignored, as it ends before the case begins", row.raw("last"))
                continue
            first = 1
        yield Blackout(first, last, None if for_all else unit), row
