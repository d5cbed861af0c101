"""The areas table: the load and the reserve requirement of each area."""

from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from ...models import Area
from ...models.text import listing, runs
from ..notes import quoted
from ..tables.layout import key
from ..tables.row import Row
from ..timeline import Edge
from .load import Load

_EVERY_PERIOD = None


class _Values(NamedTuple):
    load_mw: Fraction | None = None
    min_reserve_mw: Fraction | None = None
    reserve_margin: Fraction | None = None


def read_areas(rows: Iterable[Row], load: Load) -> Iterator[tuple[Area, Row]]:
    """A row without a period holds for every period. An area without a load takes its column of the load table."""
    areas: dict[str, dict[int | None, _Values]] = {}
    rows_of: dict[str, list[Row]] = {}
    for row in rows:
        name, period = (
            row.text("area", needed=True),
            load.timeline.read_period(row, "period", Edge.WITHIN),
        )
        values = _Values(*map(row.number, _Values._fields))
        rows_of.setdefault(name, []).append(row)
        given = areas.setdefault(name, {})
        if not name or "period" in row.failed:
            continue
        if period in given:
            row.fail(
                "period",
                f"area {name} appears twice for {f'period {period}' if period else 'every period'}",
            )
        elif period is not None and load.peaks and not 1 <= period <= len(load.peaks):
            row.fail(
                "period", f"{row.raw('period')} is outside the load's periods, 1-{len(load.peaks)}"
            )
        given[period] = values
    for name, given in areas.items():
        if name and load.peaks:
            yield _area(name, given, load, rows_of[name]), rows_of[name][0]


def remark_on_lookalikes(unit_rows: Iterable[Row], areas: Collection[str]) -> None:
    """A slip in a unit's area would take the unit out of that area's rule."""
    by_key = {key(area): area for area in areas}
    for row in unit_rows if areas else ():
        if (given := row.raw("area")) not in areas and given and (meant := by_key.get(key(given))):
            row.remark(
                "area", "read as an area of its own", f"{quoted(given)}, which is not '{meant}'"
            )


def _area(name: str, given: dict[int | None, _Values], load: Load, rows: list[Row]) -> Area:
    loads, reserves, missing = [], [], []
    for period in range(1, len(load.peaks) + 1):
        peak = load.area_peaks[name][period - 1] if name in load.area_peaks else None
        layers = given.get(period, _Values()), given.get(_EVERY_PERIOD, _Values()), _Values(peak)
        demand, floor, margin = (
            next((v for v in each if v is not None), None) for each in zip(*layers, strict=True)
        )
        if demand is None:
            missing.append(period)
        loads.append(demand or Fraction(0))
        reserves.append(max(floor or Fraction(0), (margin or 0) * loads[-1]))
    if missing and not any(row.failed for row in rows):
        periods = listing(
            [f"{first}-{last}" if first < last else f"{first}" for first, last in runs(missing)]
        )
        rows[0].fail(
            "load_mw", f"area {name} has no load for period{'s' * (len(missing) > 1)} {periods}"
        )
    return Area(name, tuple(loads), tuple(reserves))
