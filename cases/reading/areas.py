"""The areas table: the load and the reserve requirement of each area."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ...models import Area
from ...models.text import runs
from ..notes import quoted
from ..tables.header import named
from ..tables.layout import key
from ..tables.row import TableRow
from .periods import Load
from .shares import read_margin
from .timeline import Edge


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


def read_areas(rows: Iterable[TableRow], load: Load) -> Iterator[tuple[Area, TableRow]]:
    """Each area with its first row.

    A row without a period holds for every period. An area without a load takes its column of the
    load table.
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
    spans = []
    for first, last in runs(periods):
        if first == last:
            spans.append(str(first))
        else:
            spans.append(f"{first}-{last}")
    if len(spans) == 1 and len(periods) > 1:
        return f"periods {spans[0]}"
    return named("period", spans)
