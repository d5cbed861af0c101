"""A case's load table: its readings, and each period's peak, reserve and resource limits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from statistics import median_high

from ...models.chronology import Chronology, Readings
from ..notes import note, quoted
from ..tables.grid import collector_paused
from ..tables.measures import MWH
from ..tables.numbers import is_ambiguous, is_number, parse_number
from ..tables.row import TableRow
from ..tables.table import Table
from .clock import TimedRows, rows_by_period
from .load_columns import claim_load_columns
from .timeline import Timeline

_ZERO = Fraction(0)

ByRow = dict[TableRow, Fraction]
PeriodRows = Sequence[Sequence[TableRow]]


@dataclass(frozen=True)
class Load:
    """What a load table gives a case.

    Attributes:
        timeline: The case's calendar, with what the table adds to it.
        peaks: Each period's peak net load. Empty if the periods could not be read.
        min_reserve_mw: The least reserve in each period.
        limits: For each resource that has a column, its limit in each period.
        area_peaks: For each area that has a column, its peak in each period.
        chronology: The readings, if they say more than the peaks do.
    """

    timeline: Timeline
    peaks: tuple[Fraction, ...] = ()
    min_reserve_mw: tuple[Fraction, ...] = ()
    limits: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    area_peaks: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    chronology: Chronology | None = None


@collector_paused()
def read_load(
    table: Table, timeline: Timeline, limits: Mapping[str, Fraction], areas: Collection[str]
) -> Load:
    """Read a load table. Where a period has several rows, the strictest of each value holds.

    Args:
        table: The table, opened with a column for each resource.
        timeline: The calendar that the settings give.
        limits: Each resource's limit where the table gives none.
        areas: The units' areas, whose columns are kept apart as well.
    """
    columns = claim_load_columns(table, areas)
    timed = rows_by_period(table, timeline)
    periods = [list(chain.from_iterable(steps)) for steps in timed.periods]
    if any(table.header.bindings[column].measure == MWH for column in columns.parts):
        _check_hourly(table, periods, timed.timeline)

    load_columns = dict.fromkeys([*columns.parts, *columns.of_area.values()])
    loads = {column: _values(table, column, needed=True, signed=True) for column in load_columns}
    total = _added_up(table, [loads[column] for column in columns.parts])
    peaks = _peaks(total, periods, next(iter(columns.parts), "load_mw"))
    chronology = _chronology(table, timed, periods, total, limits)
    if chronology and chronology.renewable_mw:
        peaks = chronology.peaks_mw

    reserves = (_ZERO,) * len(periods)
    if "min_reserve_mw" in table:
        reserves = tuple(map(max, _grouped(_values(table, "min_reserve_mw"), periods)))
    lowest_limits = {
        name: tuple(map(min, _grouped(_values(table, name, default=limit), periods)))
        for name, limit in limits.items()
        if name in table
    }
    area_peaks = {
        area: _peaks(loads[column], periods, column) for area, column in columns.of_area.items()
    }
    return Load(timed.timeline, peaks, reserves, lowest_limits, area_peaks, chronology)


def _values(
    table: Table,
    column: str,
    *,
    needed: bool = False,
    signed: bool = False,
    default: Fraction = _ZERO,
) -> ByRow:
    """A column's number in each row, with the default for one that is empty or unreadable."""
    values = dict.fromkeys(table, default)
    for row, value in zip(table, table.numbers(column, needed=needed, signed=signed), strict=True):
        if value is not None:
            values[row] = value
    return values


def _added_up(table: Table, parts: list[ByRow]) -> ByRow:
    if len(parts) == 1:
        return parts[0]
    return {row: sum((part[row] for part in parts), _ZERO) for row in table}


def _grouped(values: ByRow, periods: PeriodRows) -> Readings:
    """The values of each period's rows."""
    return tuple(tuple(values[row] for row in rows) for rows in periods)


def _peaks(values: ByRow, periods: PeriodRows, column: str) -> tuple[Fraction, ...]:
    """Each period's highest value. Load may dip below zero in some hours, but not throughout."""
    peaks = []
    for rows in periods:
        row = max(rows, key=values.__getitem__)
        if values[row] < 0 and column not in row.failed:
            row.fail(column, "the load must not be negative")
        peaks.append(max(values[row], _ZERO))
    return tuple(peaks)


def _chronology(
    table: Table, timed: TimedRows, periods: PeriodRows, load: ByRow, resources: Collection[str]
) -> Chronology | None:
    """The readings. The usual number of rows in a step says how long each lasts."""
    renewable: Readings = ()
    if "renewable_mw" in table and "renewable_mw" not in resources:
        renewable = _grouped(_values(table, "renewable_mw"), periods)
    price: Readings = ()
    if "price" in table and "price" not in resources:
        price = _prices(table, periods)
    has_detail = any(len(rows) > 1 for rows in periods) and timed.timeline.period is not None
    if not periods or not (has_detail or renewable or price):
        return None

    counts = tuple(tuple(map(len, steps)) for steps in timed.periods)
    usual = median_high(chain.from_iterable(counts))
    days: tuple[tuple[int, ...], ...] = ()
    if timed.step_days == 1 and any(count != usual for count in chain.from_iterable(counts)):
        days = counts
    floored = load | {row: _ZERO for row, value in load.items() if value.numerator < 0}
    return Chronology(
        _grouped(floored, periods),
        Fraction(24 * timed.step_days, usual),
        renewable_mw=renewable,
        price=price,
        days=days,
    )


def _prices(table: Table, periods: PeriodRows) -> Readings:
    """The prices, or none if one is not a bare number: the case may have no use for them."""
    for row in chain.from_iterable(periods):
        cell = row.raw("price")
        is_open = is_ambiguous(cell) and table.decimal_mark is None
        if not is_number(cell) or is_open or parse_number(cell, ".")[1]:
            note(
                f"{table.place_of('price')}: ignored, as {quoted(cell)} in row {row.line} "
                "is not a plain number"
            )
            return ()
    return _grouped(_values(table, "price", signed=True), periods)


def _check_hourly(table: Table, periods: PeriodRows, timeline: Timeline) -> None:
    """Energy is the mean power only over one hour."""
    if periods and abs(len(periods[0]) - 24 * timeline.days) > 1:
        table.problems.add(
            f"{table.header.place}: the load is in MWh, which gives MW only if each row is one hour"
        )
