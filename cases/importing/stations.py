"""Rows that are a station's total, in a table that lists the station's units as well.

Such a row has a name like any other. It shows by how the table marks it off from the rows next to
it, and by having their sum for its capacity.
"""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from ...models import InputError
from ..notes import note, quoted
from ..tables.header import named
from ..tables.row import TableRow
from ..tables.table import Table
from .cells import capacity_in, count_in

Stations = dict[TableRow, list[TableRow]]  # each row that may be a total, and the rows of its units


class _Reading(NamedTuple):
    """What one way of marking stations off would make of the table.

    Attributes:
        sums: How many totals are the sum of several units.
        is_plain: Whether the marks are plain ones, and every marked row is a total.
        totals: The marked rows that have the MW of their units.
        others: Those that have not.
    """

    sums: int
    is_plain: bool
    totals: list[TableRow]
    others: list[TableRow]


def drop_station_totals(table: Table, answer: str | None) -> None:
    """Leave such rows out, or ask if they are in doubt. `answer` is "skip" or "keep", if given."""
    if answer == "keep" or "capacity_mw" not in table:
        return
    readings = list(_readings(table, is_asked_for=answer == "skip"))
    if not readings:
        if answer:
            note(f"{table.grid.place}: --station-totals: no row is the sum of those next to it")
        return
    best = max(readings, key=lambda reading: (reading.is_plain, reading.sums))
    rows = _rows_named(best.totals)
    if not answer and not best.is_plain:
        raise InputError(
            f"{table.grid.place}: {rows} may be a station's total, as the units next to it have "
            "the same MW together. Add --station-totals skip to leave such rows out, or "
            "--station-totals keep if they are units."
        )
    note(
        f"{table.grid.place}: skipped {rows}: a station's total, whose units are listed too. "
        "--station-totals keep reads such rows as units."
    )
    if best.others:
        note(f"{table.grid.place}: kept {_rows_named(best.others)}: no sum of the rows next to it")
    totals = set(best.totals)
    table.keep([row for row in table if row not in totals])


def _readings(table: Table, *, is_asked_for: bool) -> Iterator[_Reading]:
    """Each reading that the capacities bear out, with the totals above their units or below."""
    mw = {row: count_in(row) * capacity_in(row) for row in table}
    for rows in (table.rows, table.rows[::-1]):
        for stations, mark in _markings(table, rows):
            sizes = {row: _units_in(mw[row], units, mw) for row, units in stations.items() if units}
            sums = sum(size > 1 for size in sizes.values())
            # One sum may well be chance, unless the names agree with it.
            if sums < (1 if is_asked_for or mark == "name" else 2):
                continue
            if 2 * sums < sum(len(units) > 1 for units in stations.values()):
                continue
            totals = sorted(filter(sizes.get, sizes), key=lambda row: row.line)
            others = [row for row, size in sizes.items() if not size]
            is_plain = sums > 1 and not others and mark != "label"
            yield _Reading(sums, is_plain, totals, others)


def _markings(table: Table, rows: Sequence[TableRow]) -> Iterator[tuple[Stations, str]]:
    """The stations by a name that their units' begin with, by a blank cell, or by a label."""
    yield _by_name(rows), "name"
    for position in range(len(table.header.titles)):
        cells = [row.at(position) for row in rows]
        yield _sections(rows, [not cell for cell in cells]), "blank"
        yield _sections(rows, list(map(bool, cells))), "label"
        yield _sections(rows, [cell == cells[0] for cell in cells]), "label"


def _sections(rows: Sequence[TableRow], marks: Sequence[bool]) -> Stations:
    """Each marked row, and the rows up to the next."""
    stations: Stations = {}
    if all(marks):
        return stations
    units: list[TableRow] = []
    for row, is_marked in zip(rows, marks, strict=True):
        if is_marked:
            units = stations[row] = []
        else:
            units.append(row)
    return stations


def _by_name(rows: Sequence[TableRow]) -> Stations:
    """Each row such as "Alder", and the rows such as "Alder B1" that follow it."""
    stations: Stations = {}
    station = rows[0]
    for row in rows[1:]:
        stem, name = station.raw("unit"), row.raw("unit")
        if stem and name.startswith(stem) and re.match(r"[\W_]", name[len(stem) :]):
            stations.setdefault(station, []).append(row)
        else:
            station = row
    return stations


def _units_in(total: Fraction, units: Sequence[TableRow], mw: dict[TableRow, Fraction]) -> int:
    """How many of the first units add up to the total, give or take their rounding; or 0."""
    for count, running in enumerate(accumulate(map(mw.__getitem__, units)), 1):
        if total and abs(running - total) <= min(total / 100, Fraction(count, 2)):
            return count
        if running > total:
            break
    return 0


def _rows_named(rows: Sequence[TableRow]) -> str:
    return named("row", [f"{row.line} ({quoted(row.raw('unit'))})" for row in rows], most=4)
