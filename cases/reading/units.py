"""The units table. A row with a `count` stands for that many alike units."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...models import Unit
from ..notes import quoted
from ..tables.row import TableRow
from .shares import read_rate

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
        count = None
        if "count" not in resources:
            count = row.whole("count")
        if count is None:
            counted.append(UnitRow(row, name, 1))
        elif count == 0:
            row.remark("count", "left out, with a count of 0", quoted(name))
        else:
            counted.append(UnitRow(row, name, count))
    return counted


class Units:
    """The fleet's units, each with the row that gave it.

    The units of a row "Alder" with a count of 3 are Alder-1, Alder-2 and Alder-3. Further rows of
    that name go on with the numbering. In the other tables, "Alder" stands for all of them.
    """

    def __init__(self, rows: Sequence[UnitRow]) -> None:
        self.units: list[Unit] = []
        self.rows: list[TableRow] = []
        self.names_in: dict[TableRow, list[str]] = {}
        self._alike: dict[str, list[str]] = {
            each.name: [] for each in rows if each.name and each.count > 1
        }
        for each in rows:
            self._add(each)
        for unit in self.units:
            self._alike.pop(unit.name, None)  # a unit's own name always means that unit

    @property
    def alike(self) -> Mapping[str, Sequence[str]]:
        """The name in each row that has a count, and the units that it stands for."""
        return self._alike

    @property
    def names(self) -> set[str]:
        """Every name by which another table may refer to units."""
        return {unit.name for unit in self.units} | set(self._alike)

    def named(self, name: str) -> Sequence[str]:
        """The units that a name stands for."""
        return self._alike.get(name, [name])

    def _add(self, unit_row: UnitRow) -> None:
        row = unit_row.row
        capacity = row.number("capacity_mw", needed=True)
        if capacity is None:
            capacity = _UNREAD_CAPACITY
        rate = read_rate(row, "forced_outage_rate")
        area = row.text("area") or None
        cost = row.number("marginal_cost", signed=True)
        self.names_in[row] = self._new_names(unit_row)
        if unit_row.name:
            for name in self.names_in[row]:
                self.units.append(Unit(name, capacity, rate, area, marginal_cost=cost))
                self.rows.append(row)

    def _new_names(self, unit_row: UnitRow) -> list[str]:
        stem = unit_row.name
        if stem not in self._alike:
            return [stem]
        first = len(self._alike[stem]) + 1
        names = [f"{stem}-{number}" for number in range(first, first + unit_row.count)]
        self._alike[stem] += names
        if unit_row.count > 1 and unit_row.row.table.hints.foreign:
            what = "read as that many units, each with the row's capacity"
            unit_row.row.remark("count", what, f"{names[0]} to {names[-1]}")
        return names
