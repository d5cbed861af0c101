"""The tables of units, links and ratings. A row with a `count` stands for that many alike units."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from ...models import Link, Rating, Unit
from ...models.text import number
from ..notes import quoted
from ..tables.dates import YEARS, YearlyDays
from ..tables.grid import MAX_ROWS, check_limit
from ..tables.table import Table, TableRow
from .timeline import NO_LIMIT, Edge, Timeline, is_dated

# Stands in for a capacity that could not be read, so that no outage is blamed for exceeding it.
_UNREAD_CAPACITY = Fraction(10**15)


@dataclass(frozen=True)
class UnitRow:
    """A row of the units table, with the name in it and the number of units that it stands for."""

    row: TableRow
    name: str
    count: int


def count_units(rows: Sequence[TableRow], resources: Collection[str]) -> list[UnitRow]:
    """Read each row's name and count, which is enough to check the fleet's size."""
    counted = []
    for row in rows:
        name = row.text("unit", needed=True)
        count = None if "count" in resources else row.whole("count")
        if count == 0:
            row.remark("count", "left out, with a count of 0", quoted(name))
        else:
            counted.append(UnitRow(row, name, count or 1))
    return counted


class Units:
    """The fleet's units and links, each with the row that gave it.

    The units of a row "Alder" with a count of 3 are Alder-1, Alder-2 and Alder-3. Further rows of
    that name go on with the numbering. In the other tables, "Alder" stands for all of them.

    Attributes:
        alike: The name in each row that has a count, and the units that it stands for.
    """

    def __init__(self, rows: Sequence[UnitRow]) -> None:
        self.units: list[Unit] = []
        self.rows: list[TableRow] = []
        self.links: list[Link] = []
        self.link_rows: list[TableRow] = []
        self.names_in: dict[TableRow, list[str]] = {}
        self.alike: dict[str, list[str]] = {
            each.name: [] for each in rows if each.name and each.count > 1
        }
        for each in rows:
            self._add(each.row, each.name, each.count)
        for unit in self.units:
            self.alike.pop(unit.name, None)  # a unit's own name always means that unit

    @property
    def names(self) -> set[str]:
        """Every name by which another table may refer to units or links."""
        return {asset.name for asset in self.assets} | set(self.alike)

    @property
    def assets(self) -> list[Unit | Link]:
        """The units, and then the links."""
        return [*self.units, *self.links]

    @property
    def areas(self) -> list[str]:
        """The areas that the units are in, and then any others that the links join."""
        ends = [end for link in self.links for end in (link.from_area, link.to_area)]
        return list(dict.fromkeys(filter(None, [*(unit.area for unit in self.units), *ends])))

    def named(self, name: str) -> Sequence[str]:
        """The units that a name stands for."""
        return self.alike.get(name, [name])

    def add_links(self, rows: Iterable[TableRow]) -> None:
        """Add the links table."""
        for row in rows:
            name, source, target = (row.text(each, needed=True) for each in ("link", "from", "to"))
            link = Link(name, source, target, **_plant(row), **row.numbers("reverse_mw"))
            self.names_in[row] = [name]
            if name:
                self.links.append(link)
                self.link_rows.append(row)

    def add_service(self, timeline: Timeline, horizon: int) -> None:
        """Read the dates of service, for which the load table may have given the calendar."""
        given = {row: _service(row, timeline, horizon) for row in self.names_in}
        units = zip(self.units, self.rows, strict=True)
        self.units = [replace(unit, **given[row]) if given[row] else unit for unit, row in units]
        links = zip(self.links, self.link_rows, strict=True)
        self.links = [replace(link, **given[row]) for link, row in links]

    def _add(self, row: TableRow, stem: str, count: int) -> None:
        names = self.names_in[row] = self._new_names(row, stem, count)
        given = _plant(row)
        given["area"] = row.text("area") or None
        given |= row.numbers("marginal_cost", signed=True) | _storage(row)
        if stem:
            self.units += [Unit(name, **given) for name in names]
            self.rows += [row] * len(names)

    def _new_names(self, row: TableRow, stem: str, count: int) -> list[str]:
        if stem not in self.alike:
            return [stem]
        first = len(self.alike[stem]) + 1
        names = [f"{stem}-{each}" for each in range(first, first + count)]
        self.alike[stem] += names
        if count > 1 and row.table.hints.foreign:
            what = "read as that many units, each with the row's capacity"
            row.remark("count", what, f"{names[0]} to {names[-1]}")
        return names


def _plant(row: TableRow) -> dict[str, Any]:
    """The capacity of a unit or a link, and its forced outage rate."""
    capacity = row.number("capacity_mw", needed=True)
    column = "forced_outage_rate"
    rate = row.number(column)
    if rate is not None and 1 <= rate < 100 and not row.has_measure(column):
        row.fail(
            column,
            f"a rate is below 1, such as 0.05 or 5%. Did you mean {number(rate)}%? "
            "If the whole column is in percent, add (%) to its header.",
        )
        rate = Fraction(0)  # so that the rate is not reported as missing too
    return {"capacity_mw": _UNREAD_CAPACITY if capacity is None else capacity, column: rate}


def _storage(row: TableRow) -> dict[str, Any]:
    """What a row says of a unit's energy, and of what it counts for in the reserve."""
    given = row.numbers("energy_mwh", "period_energy_mwh", "firm_mw", "efficiency")
    if given.get("energy_mwh") == 0:
        row.remark("energy_mwh", "read as no store", "0")
        del given["energy_mwh"]
    if "efficiency" in given and "energy_mwh" not in given:
        row.remark("efficiency", "ignored, as the unit is no store", row.raw("efficiency"))
        del given["efficiency"]
    return given


def _service(row: TableRow, timeline: Timeline, horizon: int) -> dict[str, Any]:
    """When a unit or link is in service, in whole periods, and how long it takes to repair."""
    service: dict[str, Any] = {}
    for name, edge in (("first_in_service", Edge.OPENS), ("last_in_service", Edge.CLOSES)):
        period = timeline.read_period(row, row.table.own(name), edge)
        if period is None or (period == NO_LIMIT and edge.is_end):
            continue
        if period > horizon and period in YEARS and not is_dated(row, name):
            day = f"{period}-12-31" if edge.is_end else f"{period}-01-01"
            row.fail(name, f"{period} would be a period's number. For the year, write {day}.")
        else:
            service[name] = period if edge.is_end else max(1, period)
    repair = row.read(row.table.own("repair_hours"), partial(row.quantity, "repair_hours"))
    if repair:
        value, measure = repair
        service["repair_hours"] = value * 24 * measure.size if measure else value
    return service


def read_ratings(
    table: Table, timeline: Timeline, units: Units, horizon: int
) -> Iterator[tuple[Rating, TableRow]]:
    """Each rating with its row. Days without a year give one in each year."""
    days = YearlyDays(row.raw(column) for row in table for column in ("first", "last"))
    capacities = {asset.name: asset.capacity_mw for asset in units.assets}
    count = 0
    for row in table:
        name = row.text("unit", needed=True)
        capacity = row.number("capacity_mw", needed=True)
        names = units.named(name)
        # A period that is only partly inside the dates takes the lower capacity.
        is_higher = (capacity or 0) > capacities.get(names[0], _UNREAD_CAPACITY)
        edges = (Edge.OPENS, Edge.CLOSES) if is_higher else (Edge.FIRST, Edge.LAST)
        stretches = timeline.read_stretches(row, edges, days, horizon)
        if capacity is None or row.failed:
            continue
        if not stretches:
            what = f"ignored, as it holds in no {timeline.noun} of the horizon"
            row.remark("first", what, f"{row.raw('first')} to {row.raw('last')}")
        count += len(names) * len(stretches)
        check_limit(table.grid.place, count, MAX_ROWS, "ratings of single units and years")
        for unit in names:
            for periods in stretches:
                yield Rating(unit, periods[0], periods[-1], capacity), row
